"""The explorers under a mouse and a keyboard. One notebook serves all tests; each compares with its own start."""

import io
import re
from base64 import b64decode

import nbformat
import pytest
from PIL import Image, ImageStat

CELLS = {
    "setup": "import fmas_nb as fm\nds = fm.examples.soliton(3).run(n_save=31)",
    "plot": "ds.fmas.plot()",
    "explore": "browser = fm.explore(ds)\nbrowser",
    "again": "browser",
    "workbench": 'bench = fm.workbench("dispersion")\nbench',
    "dispersion": "matching = fm.explore_dispersion()\nmatching",
    "interact": """
def lesson(n=2):
    if n == 1:
        raise ValueError("<img src=x onerror=alert(1)> $x$")
    return fm.plots.lines({"<b>bold</b>": ([0, 1], [0, n])}, x="$$x$$")
fm.interact(lesson, n=(1, 9))""",
    "paper": 'fm.tools.plot_details_prop_const([1, 2], [3, 4], [-1, 1])\nprint("done")',
    "loop": """
from IPython.display import clear_output
for n in range(1, 5):
    clear_output(wait=True)
    display(fm.plots.lines({"a": ([0, 1], [0, n])}))""",
}
DRAWING = list(CELLS)[1:]
OVERFLOW = """area => [area, ...area.querySelectorAll(".jp-OutputArea-output, .widget-box, .fmas-canvas")]
  .filter((el) => el.scrollWidth > el.clientWidth + 2).map((el) => el.className)"""


@pytest.fixture(scope="module")
def opened(open_notebook):
    notebook = open_notebook(list(CELLS.values()))
    notebook.run_all()
    return notebook


@pytest.fixture
def notebook(opened):
    yield opened
    problems, opened.problems[:] = list(opened.problems), []
    assert not problems


def cell(notebook, name):
    return notebook.output(list(CELLS).index(name))


def nudge(output, key="ArrowLeft", slider=0):
    output.locator(".noUi-handle").nth(slider).press(key)


def enter(output, label, text):
    box = output.locator(f'.widget-hbox:has(> .widget-label:text-is("{label}")) input')
    box.fill(text)
    box.press("Enter")


@pytest.mark.parametrize("name", DRAWING)
def test_after_run_all_each_is_drawn_within_the_page(notebook, name):
    output = cell(notebook, name)
    assert all(any(figure["data"]) for figure in notebook.drawn(output))
    notebook.until(lambda: output.evaluate(OVERFLOW) == [])
    assert (output.locator(".fmas-canvas").count(), output.locator("img:visible").count()) == (1, 0)


def test_zooming_a_plot_links_z_and_brings_detail_until_a_double_click(notebook):
    output = cell(notebook, "plot")
    whole = notebook.drawn(output)
    notebook.zoom(output, 0, (0.4, 0.2), (0.6, 0.5))
    time, spectrum = notebook.showing(output, lambda now: now[0]["extent"] < 0.3 * whole[0]["extent"])
    assert time["y"] == spectrum["y"] != whole[1]["y"] and spectrum["x"] == whole[1]["x"]
    # On a loaded machine two clicks can lie too far apart to count as one.
    notebook.until(
        lambda: notebook.double_click(output, 0) or notebook.drawn(output)[0]["x"] == whole[0]["x"]
    )
    notebook.showing(output, lambda now: now == whole)


def test_the_z_slider_moves_both_views_and_keeps_the_zoom(notebook):
    output = cell(notebook, "explore")
    whole = notebook.drawn(output)
    notebook.zoom(output, 0, (0.3, 0.1), (0.7, 0.9))
    notebook.until(lambda: notebook.ask("browser._canvas.zoom"))
    zoomed = notebook.settled(output, "browser")
    nudge(output)
    after = notebook.changed(output, zoomed)
    assert after[0] == zoomed[0] and after[2]["x"] == after[0]["x"] != whole[0]["x"]
    assert all(after[i]["data"] != zoomed[i]["data"] for i in (2, 3, 4))
    notebook.showing(cell(notebook, "again"), lambda now: now == after)


def test_a_click_on_a_map_selects_z_and_play_runs_to_the_end(notebook):
    output = cell(notebook, "explore")
    low, high = notebook.drawn(output)[1]["y"]
    notebook.page.mouse.click(*notebook.point(output, 1, 0.5, 0.7))
    notebook.until(lambda: abs(notebook.ask("float(browser.selection.z)") / 1e6 - 0.3 * low - 0.7 * high) < 2)
    before = notebook.settled(output, "browser")
    output.get_by_title("Play").click()
    notebook.until(lambda: notebook.ask("bool(browser.selection.z == ds.z[-1])"))
    output.get_by_title("Play").wait_for()
    notebook.changed(output, before)


def test_the_z_slider_needs_no_answer_from_the_kernel(notebook):
    output = cell(notebook, "explore")
    seen = []
    for key in ("End", "ArrowLeft"):
        nudge(output, key)
        notebook.until(lambda: notebook.ask("browser.controls['z'].index") == 30 - len(seen))
        seen.append((notebook.settled(output, "browser"), output.locator(".fmas-figures").inner_text()))
    assert seen[0][1] != seen[1][1] and notebook.ask("browser.figures['FWHM']") in seen[1][1]
    notebook.ask("vars(browser._canvas).update(send_state=lambda *_, **__: None, _heard=lambda _: None)")
    nudge(output, "End")
    notebook.showing(output, seen[0][0].__eq__)
    assert output.locator(".fmas-figures").inner_text() == seen[0][1]
    notebook.ask("[bool(vars(browser._canvas).pop(name)) for name in ('send_state', '_heard')]")
    notebook.ask("browser._canvas.send_state()")


def test_the_workbench_reruns_and_survives_a_bad_value(notebook):
    output = cell(notebook, "workbench")
    before = notebook.drawn(output)
    nudge(output, "PageUp", slider=2)
    notebook.changed(output, before)
    good = notebook.settled(output, "bench")
    enter(output, "FWHM", "<i>long</i>")
    output.locator(".fmas-error").get_by_text("<i>long</i>").wait_for()
    assert notebook.drawn(output) == good
    enter(output, "FWHM", "1 ps")
    output.locator(".fmas-error").wait_for(state="hidden")
    output.get_by_role("button", name="Show code").click()
    output.locator(".fmas-code").get_by_text('fwhm="1 ps"').wait_for()


@pytest.mark.parametrize("name", ["explore", "workbench", "dispersion", "interact"])
def test_an_explorer_fits_a_laptop_and_each_control_has_a_name_of_its_own(notebook, name):
    output = cell(notebook, name)
    notebook.drawn(output)
    # At 1366 x 768 JupyterLab leaves a notebook 645 px. An open drawer is not counted.
    drawers = sum(part.bounding_box()["height"] for part in output.locator(".fmas-code:visible").all())
    assert output.bounding_box()["height"] - drawers < 645
    controls = re.findall(r'- (slider|textbox|combobox|checkbox|button)(?: "(.+?)")?', output.aria_snapshot())
    assert controls and all(label for _, label in controls) and len(set(controls)) == len(controls)
    assert name != "explore" or ("slider", "z") in controls


def test_the_plots_follow_the_theme(notebook):
    output = cell(notebook, "workbench")
    notebook.drawn(output)

    def brightness():
        return ImageStat.Stat(Image.open(io.BytesIO(output.locator(".fmas-canvas").screenshot()))).median[0]

    change = "theme => jupyterapp.commands.execute('apputils:change-theme', {theme}).then(() => null)"
    notebook.page.evaluate(change, "JupyterLab Dark")
    notebook.until(lambda: brightness() < 40)
    notebook.page.evaluate(change, "JupyterLab Light")
    notebook.until(lambda: brightness() == 255)
    notebook.page.locator("#jupyterlab-splash").wait_for(state="detached")


def test_the_workbench_takes_a_file(notebook):
    output = cell(notebook, "workbench")
    rows = "\n".join(f"{nm},{2.0 ** -((nm - 1550) ** 2)}" for nm in range(1540, 1561))
    output.get_by_role("button", name="Your files").click()
    with notebook.page.expect_file_chooser() as chooser:
        output.get_by_role("button", name="measured spectrum").click()
    content = f"wavelength (nm),intensity\n{rows}".encode()
    chooser.value.set_files({"name": "osa.csv", "mimeType": "text/csv", "buffer": content})
    notebook.showing(output, lambda now: "measured (scaled)" in now[3]["legend"])


def test_a_long_run_grows_until_stop(notebook):
    output = cell(notebook, "workbench")
    output.locator("select").first.select_option("soliton")
    output.locator(".fmas-figures").get_by_text("1.651 m").wait_for()
    enter(output, "peak power", "51.8 W")
    enter(output, "loss", "0 dB/km")
    enter(output, "length", "1e4 km")
    first = notebook.showing(output, lambda now: now[0]["y"][1] == pytest.approx(1e4))
    notebook.changed(output, first)
    output.get_by_role("button", name="Stop").click()
    output.locator(".fmas-warning").get_by_text("Stopped").wait_for()
    assert 0 < notebook.ask("float(bench.result.z[-1])") < 1e13


def test_the_pump_moves_by_slider_and_by_click(notebook):
    output = cell(notebook, "dispersion")
    before = notebook.drawn(output)
    nudge(output, "PageUp")
    assert notebook.changed(output, before)[2]["data"] != before[2]["data"]
    notebook.page.mouse.click(*notebook.point(output, 0, 0.2, 0.5))
    output.get_by_text("none, as there is no soliton").wait_for()


def test_a_lecturers_function_reruns_and_its_fault_is_text(notebook):
    output = cell(notebook, "interact")
    before = notebook.drawn(output)
    nudge(output)
    output.get_by_text("<img src=x onerror=alert(1)> $x$").wait_for()
    assert output.locator(".fmas-explorer img").count() == 0 and notebook.drawn(output) == before
    nudge(output, "End")
    assert notebook.changed(output, before)[0]["y"][1] > 9


def test_a_rerun_cell_works(notebook):
    before = notebook.drawn(cell(notebook, "plot"))
    for name in ("plot", "interact"):
        notebook.rerun(list(CELLS).index(name))
    assert notebook.drawn(cell(notebook, "plot")) == before
    output = cell(notebook, "interact")
    before = notebook.showing(output, lambda now: now[0]["y"][1] < 3)
    nudge(output, "ArrowRight")
    notebook.changed(output, before)


def pictures(book):
    """The one picture of each drawing cell, by its name."""
    found = {}
    for name, held in zip(CELLS, book.cells, strict=False):
        bundles = [output.data for output in held.outputs if "data" in output]
        assert [set(bundle) for bundle in bundles] == [{"image/png", "text/plain"}] * (name in DRAWING)
        if bundles:
            found[name] = b64decode(bundles[0]["image/png"])
    return found


def test_the_picture_follows_the_controls_and_leaves_the_live_view_alone(notebook):
    output = cell(notebook, "dispersion")
    output.locator(".fmas-canvas").evaluate("el => { el.dataset.same = true }")
    before = pictures(notebook.saved())["dispersion"]
    nudge(output, "PageUp")
    notebook.until(lambda: pictures(notebook.saved())["dispersion"] != before)
    assert (
        output.locator(".fmas-canvas").get_attribute("data-same")
        and not output.locator("img:visible").count()
    )


def test_of_a_loop_that_clears_its_output_only_the_last_plot_gets_a_picture(notebook):
    notebook.drawn(cell(notebook, "loop"))
    held = "__import__('fmas_nb.widgets.outputs').widgets.outputs._outputs.values()"
    sizes = notebook.ask(f"[len(output._picture) for output in {held}]")
    assert sum(size < 1000 for size in sizes) == 3


@pytest.mark.parametrize("trusted", [True, False])
def test_a_saved_notebook_shows_its_pictures_with_no_kernel(notebook, trusted):
    def complete():
        book = notebook.saved()
        widths = [Image.open(io.BytesIO(png)).width for png in pictures(book).values()]
        return min(widths) > 400 and book

    book = notebook.until(complete)
    if not trusted:
        book.metadata["title"] = "its signature no longer fits"
    nbformat.write(book, copy := notebook.path.with_name(f"{trusted}.ipynb"))
    execute = "([name, options]) => window.jupyterapp.commands.execute(name, options).then(() => null)"
    preference = {"shouldStart": False, "canStart": False}
    notebook.page.evaluate(execute, ["docmanager:open", {"path": copy.name, "kernelPreference": preference}])
    panel = notebook.page.get_by_role("tabpanel", name=copy.name)
    notebook.until(lambda: "No Kernel" in panel.inner_text())
    for name in DRAWING:
        (shown := panel.locator(".jp-CodeCell").nth(list(CELLS).index(name))).scroll_into_view_if_needed()
        assert shown.locator(".jp-OutputArea img").bounding_box()["width"] > 400
    assert "widget" not in panel.text_content() and not panel.locator(".fmas-canvas").count()
    assert notebook.page.evaluate("jupyterapp.shell.currentWidget.model.cells.get(1).trusted") == trusted
    notebook.page.evaluate("jupyterapp.shell.currentWidget.dispose()")
    # ipywidgets' own extension stumbles over any notebook that has no kernel.
    notebook.problems[:] = [
        text for text in notebook.problems if not ("'kernel'" in text and "jupyterlab-manager" in text)
    ]


def test_a_reloaded_page_is_current_and_alive(notebook):
    nudge(cell(notebook, "explore"))
    names = {"explore": "browser", "workbench": "bench", "dispersion": "matching"}
    before = {name: notebook.settled(cell(notebook, name), explorer) for name, explorer in names.items()}
    notebook.reload()
    assert notebook.drawn(cell(notebook, "plot"))
    for name, picture in before.items():
        notebook.showing(cell(notebook, name), picture.__eq__)
    nudge(output := cell(notebook, "explore"))
    notebook.changed(output, before["explore"])


def test_a_bokeh_that_cannot_draw_gives_way_to_pictures_that_still_follow_the_slider(notebook):
    notebook.page.evaluate(
        """async () => {
          for (const Bokeh of await Promise.all(Object.values(fmasBokeh))) Bokeh.require = () => undefined
        }"""
    )
    output = cell(notebook, "explore")
    nudge(output, "Home")
    output.get_by_text("so this is its picture").wait_for()
    picture = output.locator(".fmas-canvas img")
    notebook.until(lambda: picture.evaluate("image => image.naturalWidth") > 400)
    before = picture.screenshot()
    nudge(output, "PageUp")
    notebook.until(lambda: picture.screenshot() != before)


def test_a_restart_of_the_kernel_brings_the_pictures_back(notebook):
    notebook.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    for name in DRAWING:
        cell(notebook, name).locator(".jp-RenderedImage img").wait_for()
    assert not notebook.page.locator(".fmas-canvas").count()
