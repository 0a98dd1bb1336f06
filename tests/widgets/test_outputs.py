"""What a cell's output holds outside JupyterLab, which test_in_jupyterlab.py covers."""

import io
from base64 import b64decode

import holoviews as hv
import nbformat
import numpy as np
import pytest
from jupyter_client.manager import start_new_kernel
from nbconvert import HTMLExporter
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image

import fmas_nb as fm
from fmas_nb.cli import main
from fmas_nb.plots.printing import Sheet
from fmas_nb.widgets.base import sheet_of
from fmas_nb.widgets.pictures import png


def has_a_map(text):
    pixels = np.array(Image.open(io.BytesIO(b64decode(text))).convert("RGB"))
    return (np.ptp(pixels, axis=2) > 80).mean() > 0.02


def test_a_notebook_run_with_no_browser_holds_pictures_that_nbconvert_shows(tmp_path):
    sources = [
        "import fmas_nb as fm\nds = fm.examples.soliton(2).run(n_save=5, progress=True)",
        "ds.fmas.plot()",
        "fm.plots.show(fm.explore(ds))",
        "fm.workbench()",
        "fm.tools.plot_evolution(ds.z, ds.t, ds.u)",
        "fm.plots.to_matplotlib(ds.fmas.plot())",
    ]
    nbformat.write(new_notebook(cells=list(map(new_code_cell, sources))), path := tmp_path / "book.ipynb")
    assert main(["refresh", str(path)]) == 0
    book = nbformat.read(path, as_version=4)
    assert [len(cell.outputs) for cell in book.cells] == [0, 1, 1, 1, 1, 1] and book.metadata == {}
    pictures = [cell.outputs[0].data["image/png"] for cell in book.cells[1:]]
    page, _ = HTMLExporter().from_notebook_node(book)
    assert all(has_a_map(picture) and picture.strip() in page for picture in pictures)


def test_any_other_front_end_gets_the_widget_and_its_picture_to_choose_from():
    manager, client = start_new_kernel()
    messages = []
    try:
        code = "import fmas_nb as fm\nfm.examples.soliton().run(n_save=3).fmas.plot()"
        client.execute_interactive(code, allow_stdin=True, output_hook=messages.append, timeout=300)
        client.execute_interactive(code, store_history=False, output_hook=messages.append, timeout=300)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    bundle, unsaved = [
        m["content"]["data"] for m in messages if m["msg_type"] in ("display_data", "execute_result")
    ]
    assert "application/vnd.jupyter.widget-view+json" in bundle and has_a_map(bundle["image/png"])
    assert set(unsaved) == set(bundle) - {"image/png"}  # as under nbval, which would throw a picture away


def test_an_explorers_picture_tells_its_settings_and_its_doubts():
    ds = fm.examples.soliton().run(n_save=3).assign_attrs(findings=["window: too short"])
    sheet = sheet_of(fm.interact(lambda length="2 m", raman=True: ds, length=("1 m", "3 m"), raman=True))
    assert (
        " ".join(sheet.above.split()) == "length (m) = 2, raman = on" and "window: too short" in sheet.below
    )


@pytest.mark.parametrize("plot", [hv.Bars([("a", 1)]), hv.Curve([1, 2]).opts(color="no colour")])
def test_a_plot_that_matplotlib_cannot_draw_gets_a_line_of_text(plot):
    picture = Image.open(io.BytesIO(png(Sheet(plot))))
    assert picture.width > 8 * picture.height > 0
