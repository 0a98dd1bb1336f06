"""Time from a step of `explore`'s z slider to the painted picture, on the supercontinuum, live and in a page.

Run it on a quiet machine: python tests/benchmarks/slider_to_paint.py
"""

import runpy
import statistics
import tempfile
from pathlib import Path

import fmas_nb as fm

STEPS = 60
CELLS = [
    "import fmas_nb as fm\nds = fm.examples.supercontinuum().run()",
    "fm.explore(ds)",
    'fm.workbench("soliton")',
]
# A key press on the slider's handle, until the frame after the canvas has drawn the new values.
STEP = """(explorer, [slider, key]) => new Promise((resolve) => {
  const start = performance.now()
  const done = () => requestAnimationFrame(() => resolve(performance.now() - start))
  explorer.addEventListener("painted", done, { once: true })
  const handle = explorer.querySelectorAll(".noUi-handle, input[type=range]")[slider]
  handle.stepDown?.()  // a page's own slider takes no made-up keys
  handle.dispatchEvent(handle.stepDown ? new Event("input") : new KeyboardEvent("keydown", { key, bubbles: true }))
})"""


def measure(tab, output, slider, name):
    picture = tab.drawn(output)
    tab.page.wait_for_timeout(20_000)  # the kernel sends the slices
    times = []
    for _ in range(STEPS + 5):
        tab.page.wait_for_timeout(150)
        times.append(output.locator(".fmas-explorer").evaluate(STEP, [slider, "ArrowLeft"]))
        picture = tab.changed(output, picture)
    deciles = statistics.quantiles(times[5:], n=10)
    print(f"{name}: median {deciles[4]:.0f} ms, 90 % within {deciles[8]:.0f} ms ({STEPS} steps)")


def main():
    harness = runpy.run_path(str(Path(__file__).parents[1] / "widgets" / "conftest.py"))
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        harness["jupyter_lab"](folder) as lab,
        harness["chromium"]() as browser,
    ):
        notebook = harness["Notebook"](browser, lab, CELLS)
        notebook.run_all()
        notebook.drawn(notebook.output(2))
        measure(notebook, notebook.output(1), 0, "explore, supercontinuum, z slider")
        measure(
            notebook, notebook.output(2), 3, "workbench, third-order soliton, power slider (with the run)"
        )
        assert not notebook.problems, notebook.problems
        notebook.page.close()
        page = fm.plots.save(fm.explore(fm.examples.supercontinuum().run()), Path(folder, "run.html"))
        tab = harness["Tab"](browser)
        tab.page.goto(page.as_uri())
        measure(tab, tab.page, 0, f"the same as a page of {page.stat().st_size / 1e6:.1f} MB, z slider")


if __name__ == "__main__":
    main()
