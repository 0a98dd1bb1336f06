"""Results on disk are drawn from a few of their slices. The limits are lowered, so that a small one counts as large."""

import dask.array as da
import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb import plots
from fmas_nb.plots import overview, slices
from fmas_nb.plots.elements import panel_option, redraw_of
from fmas_nb.plots.light import Light
from fmas_nb.results import analyser, correlators, profiles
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


@pytest.fixture(scope="module")
def stretched():
    """A Gaussian of t₀ = 100 fs and 1 W, 1000 dispersion lengths on, and then compressed again."""
    fiber = fm.Fiber("500 m", ["20 ps^2/km"], gamma=0, wavelength="1030 nm")
    pulse = fm.Pulse.gaussian(wavelength="1030 nm", t0=100, peak_power=1)
    grid = fm.Grid(t_max=8e5, t_num=2**16)
    return fm.simulate(pulse, fiber, model="NSE", n_save=5, grid=grid)


def test_a_map_that_would_be_black_scales_each_slice(stretched):
    time, spectrum = plots.evolution(stretched, dynamic_range=20)
    assert "each slice" in panel_option(time, "title") and "each slice" not in panel_option(spectrum, "title")
    assert time.data.max(axis=1) == pytest.approx(0, abs=0.01)
    asked = plots.evolution(stretched, show="time", dynamic_range=20, normalize="run")
    assert asked.data[0].max() == pytest.approx(-30, abs=0.01)


def test_the_input_does_not_flatten_a_stretched_pulse(stretched):
    plot = plots.profiles(stretched, show="time", units="W")
    assert panel_option(plot, "ylim") == pytest.approx((0, 1.05e-3), rel=1e-3)


@pytest.mark.parametrize("most", [2**23, 2**17])
def test_a_deep_zoom_is_exact_although_it_reads_an_excerpt(stretched, monkeypatch, most):
    monkeypatch.setattr(overview, "MOST_LOADED", most)
    t, power = Light(stretched, "time").between((-300, 300), 500)
    assert power[0] == pytest.approx(np.exp(-((t / 100) ** 2)), abs=1e-6) and t.size == 500
    w, density = Light(stretched, "spectrum", "rad/fs").between((1.835, 1.8351), 500)
    exact = 100**2 * np.exp(-((100 * (w - stretched.w0)) ** 2))
    assert density == pytest.approx(np.tile(exact, (5, 1)), rel=1e-5) and w.size == 500


def test_the_chirp_from_the_samples_alone(stretched, monkeypatch):
    monkeypatch.setattr(slices, "_MOST_REFINED", 2**10)
    t, shift = plots.profiles(stretched, show="chirp", initial=False, units="fs").array().T
    lit = np.isfinite(shift)
    assert lit.sum() > 100 and shift[lit] == pytest.approx(t[lit] / 1e7 / (2e-3 * np.pi), abs=1e-3)


def test_instruments_on_a_stretched_pulse(stretched, monkeypatch):
    monkeypatch.setattr(correlators, "_MANY", 2**10)
    trace = stretched.fmas.autocorrelation()
    assert trace.size < 1000 and trace.values == pytest.approx(
        np.exp(-((trace.delay.values / 1e5) ** 2) / 2), abs=1e-5
    )
    monkeypatch.setattr(correlators, "_MOST_DETAIL", 2**10)
    with pytest.raises(fm.errors.TooLargeError, match="spectrogram"):
        stretched.fmas.frog()
    quick = stretched.fmas.analyser("2 nm")
    monkeypatch.setattr(analyser, "_GATHERED", 2**20)
    assert quick.values == pytest.approx(stretched.fmas.analyser("2 nm").values, rel=3e-3, abs=0)
    assert float(stretched.fmas.fwhm_bandwidth[-1]) == pytest.approx(np.sqrt(np.log(16)) / 100, rel=1e-5)


@pytest.mark.parametrize("start", [-6.1e5, -6.003e5])
def test_a_short_pulse_does_not_slip_between_the_delays_of_a_wide_frame(stretched, start):
    frame = {"t_lim": (start, 7e5), "spectrum": "rad/fs", "units": "fs", "marginals": False}
    plot = plots.spectrogram(stretched, 0, width=30, **frame)
    t, w, level = plot.array()[plot.array()[:, 2].argmax()]
    assert abs(t) < 1e4 and w == pytest.approx(stretched.w0, abs=1e-3) and level > -0.1
    assert "to fit the frame" in panel_option(plot, "title")


def test_the_peak_of_a_short_pulse_in_a_window_too_long_to_refine(stretched, monkeypatch):
    monkeypatch.setattr(profiles, "_MOST_POINTS", 2**12)
    start = stretched.isel(z=0)
    assert float(start.fmas.peak_power) == pytest.approx(1, rel=1e-5)
    assert float(start.fmas.fwhm) == pytest.approx(100 * np.sqrt(np.log(16)), rel=1e-5)
