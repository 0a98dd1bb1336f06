"""Saved plots and exported notebooks, opened from disk with no kernel and no network."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import fmas_nb as fm
from fmas_nb.cli.pages import export_html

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
    tab.page.wait_for_function(PAINTED, arg=2)
    assert tab.page.title() == "Solitons" and tab.page.evaluate(IMAGES) == 4
    assert tab.page.locator(".symbol > svg, .equation > svg").count() == 2
    assert "peak power 466 W" in tab.page.inner_text("body")
    assert tab.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_folder_without_notebooks_is_refused(tmp_path):
    with pytest.raises(ValueError, match="holds notebooks"):
        export_html(tmp_path, tmp_path / "site")
