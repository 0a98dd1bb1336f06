"""Saved plots and exported notebooks, opened from disk with no kernel and no network."""

import json
import re

import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import fmas_nb as fm
from fmas_nb.cli.pages import export_html
from fmas_nb.plots.elements import layers_of

PAINTED = "n => window.Bokeh?.documents.filter((doc) => doc.is_idle).length === n"
IMAGES = "Bokeh.documents.flatMap((doc) => [...doc.all_models]).filter((m) => m.data?.image).length"


def test_a_saved_plot_opens_and_shows_values_on_hover(tab, tmp_path):
    plot = fm.examples.soliton().run(n_save=5).fmas.plot()
    plot = fm.plots.overlay(plot, 0, label="</script><script>throw 1</script>")
    tab.page.goto(fm.plots.save(plot, tmp_path / "µ plot.html").as_uri())
    tab.page.wait_for_function(PAINTED, arg=1)
    assert tab.page.evaluate(IMAGES) == 2
    tab.page.mouse.move(200, 150)
    tab.page.mouse.move(220, 160, steps=5)
    tab.page.get_by_text("power (dB)").first.wait_for()


LINE = """(el, panel) => {
  const { data } = el.bokehDocument.roots()[0].children[panel][0].renderers.findLast((r) => r.data_source).data_source
  const flat = (values) => Array.from(values[0].length ? values[0] : values)
  return Object.fromEntries(Object.entries(data).map(([name, values]) => [name, flat(values)]))
}"""


@pytest.fixture(scope="module")
def saved_explorer(tmp_path_factory):
    ds = (
        fm.examples.soliton(2)
        .run(n_save=9)
        .assign_attrs(error_estimate=3.2e-4, audit="<i>Checked</i> twice.")
    )
    ds = ds.assign(u=ds.u.where(ds.z != ds.z[1]), u_w=ds.u_w.where(ds.z != ds.z[1]))  # it has no spectrogram
    browser = fm.explore(ds)
    return browser, fm.plots.save(browser, tmp_path_factory.mktemp("page") / "run.html")


def test_a_saved_explorer_follows_slider_click_and_play_with_the_right_numbers(tab, saved_explorer):
    browser, path = saved_explorer
    tab.page.goto(path.as_uri())
    canvas, slider = tab.page.locator(".fmas-canvas"), tab.page.get_by_role("slider", name="z")
    end = tab.drawn(tab.page)
    assert "Estimated error 3.2e-4. <i>Checked</i> twice." in canvas.inner_text()
    tab.page.mouse.click(*tab.point(tab.page, 1, 0.5, 0.5))
    tab.changed(tab.page, end)
    browser.controls["z"].index = 4
    assert slider.input_value() == "4" and "39.27 m" in tab.page.inner_text("output")
    assert "160 W" in tab.page.inner_text(".fmas-figures")
    power, trace, spectrum = (layers_of(item)[-1] for item in list(browser.plot)[2:])
    for panel, line in ((2, power), (4, spectrum)):
        for name, values in canvas.evaluate(LINE, panel).items():
            np.testing.assert_allclose(values, line[name], atol=np.ptp(line[name]) / 2**16)
    levels = np.maximum(trace.dimension_values(2, flat=False).ravel(), -40)
    np.testing.assert_allclose(canvas.evaluate(LINE, 3)["image"], levels, atol=40 / 500)
    slider.fill("1")
    tab.showing(tab.page, lambda now: len(now) == 4)
    tab.page.get_by_title("Play").click()
    tab.showing(tab.page, end.__eq__)
    tab.page.get_by_title("Play").wait_for()


def test_a_bokeh_without_the_private_parts_that_are_tuned_still_draws(tab, saved_explorer, tmp_path):
    start, body = saved_explorer[1].read_text(encoding="utf-8").split("// The browser's half", 1)
    for name in ("base_font_size", "_get_css_value", "InlineStyleSheet", "press_threshold"):
        assert name in start
        start = start.replace(name, f"{name}2")
    (path := tmp_path / "later.html").write_text(f"{start}//{body}", encoding="utf-8")
    warned = []
    tab.page.on("console", lambda message: "does without" in message.text and warned.append(message))
    tab.page.goto(path.as_uri())
    assert all(any(figure["data"]) for figure in tab.drawn(tab.page)) and len(warned) == 4


def test_a_page_of_very_many_slices_holds_as_many_as_fit(tmp_path, monkeypatch):
    monkeypatch.setattr("fmas_nb.widgets.still._FRAME_BYTES", 2e5)
    page = fm.plots.save(fm.explore(fm.examples.soliton(2).run(n_save=400)), tmp_path / "run.html")
    data = json.loads(re.findall(r"\), (\{.*\})\)</script>", page.read_text(encoding="utf-8"))[-1])
    assert 1.5e5 < sum(len(frame) for _, frame in data["frames"]) < 2.2e5
    assert (data["labels"][0], data["labels"][-1]) == ("0 m", "78.54 m")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    source, target = tmp_path_factory.mktemp("notebooks"), tmp_path_factory.mktemp("site")
    books = {
        "00_index.ipynb": [new_markdown_cell("# Contents\n[A lesson](course/one.ipynb)")],
        "course/one.ipynb": [
            new_markdown_cell("# Solitons\nThey need $\\beta_2 < 0$:\n$$N^2 = L_D / L_{NL}$$"),
            new_code_cell("import fmas_nb as fm\nds = fm.examples.soliton().run(n_save=5, progress=True)"),
            new_code_cell("ds.fmas.plot()"),
            new_code_cell("fm.workbench()"),
            new_code_cell("fm.explore(ds)"),
        ],
        "broken.ipynb": [new_code_cell("1 / 0")],
        ".ipynb_checkpoints/old.ipynb": [new_code_cell("1 / 0")],
    }
    for name, cells in books.items():
        (source / name).parent.mkdir(exist_ok=True)
        nbformat.write(new_notebook(cells=cells), source / name)
    with pytest.raises(RuntimeError, match=r"2 of 3 .* broken.ipynb \(ZeroDivisionError"):
        export_html(source, target)
    return target


def test_a_failing_notebook_does_not_hold_up_the_others(site):
    pages = sorted(path.relative_to(site).as_posix() for path in site.rglob("*.html"))
    assert pages == ["00_index.html", "course/one.html", "index.html"]


def test_an_exported_page_has_its_plots_explorers_and_equations(tab, site):
    tab.page.goto((site / "index.html").as_uri())
    tab.page.get_by_text("A lesson").click()
    tab.page.wait_for_function(PAINTED, arg=3)
    assert tab.page.title() == "Solitons" and tab.page.evaluate(IMAGES) == 7
    assert tab.page.locator(".symbol > svg, .equation > svg").count() == 2
    assert "peak power 466 W" in tab.page.inner_text("body")
    assert tab.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    before = tab.drawn(explorer := tab.page.locator(".fmas-explorer"))
    explorer.get_by_role("slider").press("ArrowLeft")
    tab.changed(explorer, before)


def test_a_folder_without_notebooks_is_refused(tmp_path):
    with pytest.raises(ValueError, match="holds notebooks"):
        export_html(tmp_path, tmp_path / "site")
