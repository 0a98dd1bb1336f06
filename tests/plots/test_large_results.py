"""Results on disk are drawn from a few of their slices. The limits are lowered, so that a small one counts as large."""

import dask.array as da
import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb import plots
from fmas_nb.plots import overview
from fmas_nb.plots.elements import panel_option, redraw_of
from fmas_nb.results.dataset import mark_original


@pytest.fixture
def on_disk(needle, monkeypatch):
    """The needle as lazy slices, and the set of those that have been read."""
    for name, value in (
        ("MOST_LOADED", 2**17),
        ("_MOST_READ", 0),
        ("_FEWEST_ROWS", 5),
        ("_MOST_KEPT", 2**14),
    ):
        monkeypatch.setattr(overview, name, value)
    read = set()

    def lazily(array):
        def row(block_id=None):
            read.add(block_id[0])
            return array.values[[block_id[0]]]

        chunks = (1,) * len(array), array.shape[1:]
        name = f"{array.name}-{np.random.default_rng().random()}"
        return array.copy(data=da.map_blocks(row, chunks=chunks, meta=np.empty((0, 0), complex), name=name))

    return mark_original(needle.assign(u=lazily(needle.u), u_w=lazily(needle.u_w))), read


def test_a_map_reads_some_slices_and_a_zoom_the_others(needle, on_disk):
    ds, read = on_disk
    options = {"show": "time", "scale": "linear", "t_lim": (-7000, 7000), "units": ("fs", "m", "W")}
    rough, exact = plots.evolution(ds, **options), plots.evolution(needle, **options)
    assert read == {0, 8, 16, 24, 32}
    assert "overview of 5 slices" in panel_option(rough, "title")
    peaks = rough.data.max(axis=1)
    assert peaks == pytest.approx(exact.data[::8].max(axis=1), rel=1e-6)
    assert abs(rough.data.argmax(axis=1) - exact.data[::8].argmax(axis=1)).max() <= 1
    for zoom in (((-3000, -2000), (1.6, 2.0)), ((-4000, -1000), (0.8, 2.2)), (None, (1.6, 1.8))):
        ours, theirs = (redraw_of(plot)(*zoom) for plot in (rough, exact))
        assert ours.data[[0, -1]] == pytest.approx(theirs.data[[0, -1]], rel=1e-5)


def test_other_plots_and_the_explorer_read_what_they_show(on_disk):
    ds, read = on_disk
    ds = ds.assign_attrs(v0=0.2, v_pulse=0.2)  # as of a run in the laboratory's frame
    plots.profiles(ds, ds.z[3], chirp=True)
    plots.analyser(ds, "5 nm", ds.z[3])
    assert read == {0, 3}
    browser = fm.explore(ds, detail="autocorrelation")
    browser.controls["z"].index = 5
    assert (browser.error, read) == ("", {0, 3, 5, 8, 16, 24, 32})
    assert browser.result.u.chunks and not browser._frames.steering["ahead"]
    browser.close()
