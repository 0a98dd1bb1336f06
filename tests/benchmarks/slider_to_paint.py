"""Time from a step of `explore`'s z slider to the painted picture, on the supercontinuum, in JupyterLab.

Run it on a quiet machine: python tests/benchmarks/slider_to_paint.py
"""

import runpy
import statistics
import tempfile
from pathlib import Path

STEPS = 60
CELLS = [
    "import fmas_nb as fm\nds = fm.examples.supercontinuum().run()",
    "fm.explore(ds)",
    'fm.workbench("soliton")',
]
# A key press on the slider's handle, until the frame after the canvas has drawn what the kernel answered.
STEP = """(explorer, [slider, key]) => new Promise((resolve) => {
  const start = performance.now()
  const done = () => requestAnimationFrame(() => resolve(performance.now() - start))
  explorer.addEventListener("painted", done, { once: true })
  const handle = explorer.querySelectorAll(".noUi-handle")[slider]
  handle.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }))
})"""


def measure(notebook, cell, slider, name):
    output = notebook.output(cell)
    picture = notebook.drawn(output)
    times = []
    for _ in range(STEPS + 5):
        notebook.page.wait_for_timeout(150)
        times.append(output.locator(".fmas-explorer").evaluate(STEP, [slider, "ArrowLeft"]))
        picture = notebook.changed(output, picture)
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
        measure(notebook, 1, 0, "explore, supercontinuum, z slider")
        measure(notebook, 2, 3, "workbench, third-order soliton, power slider (with the run)")
        assert not notebook.problems, notebook.problems


if __name__ == "__main__":
    main()
