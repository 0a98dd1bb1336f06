"""The statistics of shots, against their definitions and against what is known of supercontinua."""

from itertools import permutations

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb.plots.elements import layers_of
from fmas_nb.plots.rendering import to_bokeh

HERE = {"workers": 1, "progress": False}


def ensemble(u_w):
    w = 2 + 0.01 * np.arange(u_w.shape[-1])
    coords = {"w": w, "wavelength": ("w", fm.units.wavelength_of(w))}
    return xr.Dataset({"u_w": (("shot", "z", "w") if u_w.ndim == 3 else ("shot", "w"), u_w)}, coords)


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def pump(fwhm):
    return fm.Pulse.sech(wavelength="835 nm", fwhm=fwhm, peak_power="10 kW")


@given(st.integers(0, 999), st.integers(2, 7), st.floats(0, 3))
def test_coherence_is_the_mean_over_all_pairs(seed, n, signal):
    u_w = signal * noise(0, 20) + noise(seed, n, 20)
    cross = abs(np.mean([one.conj() * other for one, other in permutations(u_w, 2)], axis=0))
    power = np.mean(abs(u_w) ** 2, axis=0)
    np.testing.assert_allclose(ensemble(u_w).fmas.coherence(), cross / power, atol=1e-13)
    assert ensemble(u_w).fmas.mean_coherence() == pytest.approx(cross.sum() / power.sum())


def test_identical_shots_give_one():
    case = fm.examples.soliton(2)
    ds = fm.shots(case.pulse, case.fiber, 3, noise=fm.Noise(False), n_save=3, **HERE)
    np.testing.assert_allclose(ds.fmas.coherence().fillna(1), 1, atol=1e-14)
    np.testing.assert_allclose(ds.fmas.mean_coherence(), 1, atol=1e-14)
    assert ds.fmas.intensity_noise().max() < 1e-14


@pytest.mark.parametrize("n", [10, 100, 1000])
def test_independent_noise_tends_to_zero_as_one_over_n(n):
    ds = ensemble(noise(1, n, 2000))
    # The mean of |x - 1| for exp(-x).
    assert n * ds.fmas.mean_coherence() == pytest.approx(2 / np.e, rel=0.07)
    assert ds.fmas.intensity_noise().mean() == pytest.approx(1, abs=1 / n + 0.01)  # thermal light


def test_a_signal_in_noise_has_its_share_of_the_power():
    assert ensemble(2 + noise(2, 200, 500)).fmas.mean_coherence() == pytest.approx(4 / 5, abs=0.003)


def test_failed_shots_and_darkness():
    u_w = np.c_[1 + noise(3, 4, 9), np.zeros(4)]
    good, gappy = ensemble(u_w), ensemble(np.insert(u_w, 2, np.nan, axis=0))
    for name in ("coherence", "mean_coherence", "mean_spectrum", "intensity_noise"):
        expected = getattr(good.fmas, name)()
        for ds in (gappy, gappy.chunk(shot=1)):
            xr.testing.assert_allclose(getattr(ds.fmas, name)().compute(), expected)
    assert good.fmas.coherence().isnull().values.tolist() == [False] * 9 + [True]
    assert np.isnan(gappy.isel(shot=[1, 2]).fmas.mean_coherence())


def test_laser_noise_shows_as_theory_says():
    fiber = fm.Fiber("1 mm", fm.PropConst.from_taylor([0.0], wavelength="835 nm"), gamma=0)
    laser = fm.Noise(False, intensity=0.05, timing="2 fs")
    ds = fm.shots(pump("50 fs"), fiber, 12, noise=laser, seed=1, n_save=2, **HERE).fmas.at()
    energy, delay = ds.fmas.energy, ds.fmas.t_centroid
    lit = ds.sel(w=slice(2.2, 2.31))
    np.testing.assert_allclose(lit.fmas.intensity_noise(), energy.std(ddof=1) / energy.mean(), rtol=1e-5)
    assert ds.fmas.mean_spectrum("rad/fs").integrate("w") == pytest.approx(energy.mean())
    assert 0.5 < delay.std() < 4 and lit.fmas.mean_coherence() < 1 - 1e-4


def test_shots_on_different_grids_stay_coherent(sweep, short_run):
    grids = [fm.Grid(700, 2048), fm.Grid(1130, 4096), None]
    ds = sweep(lambda shot: short_run(grid=grids[shot], tol=1e-8), {"shot": range(3)})
    np.testing.assert_allclose(ds.fmas.mean_coherence(), 1, atol=1e-8)


def test_what_holds_no_shots_is_refused(short_run):
    with pytest.raises(ValueError, match="two or more shots along 'shot'"):
        short_run().fmas.coherence()
    with pytest.raises(ValueError, match="complex spectrum"):
        abs(ensemble(noise(0, 3, 5))).fmas.coherence()
    assert ensemble(noise(0, 3, 5)).rename(shot="seed").fmas.coherence("seed").dims == ("w",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 0}, "n must be"),
        ({"shot": 1}, "leave shot out"),
        ({"tol": 2}, "tol is"),
        ({"modle": 1}, "modle"),
    ],
)
def test_shots_refuses_bad_input_before_it_makes_a_store(tmp_path, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fm.shots(pump("50 fs"), fm.Fiber.preset("pcf_835"), **{"n": 2, **options}, store=tmp_path / "store")
    assert not any(tmp_path.iterdir())


@pytest.fixture(scope="module")
def continua():
    fiber = fm.Fiber.preset("pcf_835", length="4 cm")
    return {fwhm: fm.shots(pump(fwhm), fiber, 3, seed=1, n_save=9, **HERE) for fwhm in (50, 150)}


def test_a_50_fs_pump_stays_coherent_and_a_150_fs_pump_does_not(continua):
    """Dudley, Genty and Coen, Rev. Mod. Phys. 78, 1135 (2006), with their fibre and peak power."""
    short, long = (continua[fwhm].fmas.mean_coherence() for fwhm in (50, 150))
    assert short.min() > 0.99
    assert long[:2].min() > 0.99 and long[-1] < 0.6


def test_the_plot_shows_the_numbers(continua):
    ds = continua[150]
    plot = ds.fmas.plot_coherence(show=["spectrum", "coherence", "noise", "map", "average"])
    to_bokeh(plot)
    spectra, line, _, image, average = plot
    assert len(layers_of(spectra)) == 4 and isinstance(image, hv.Image)
    np.testing.assert_allclose(average.dimension_values(1), ds.fmas.mean_coherence())
    x, y = line.dimension_values(0), line.dimension_values(1)
    degree = ds.fmas.at().fmas.coherence().sel(w=fm.units.frequency_of(x / 1e3), method="nearest")
    assert np.isfinite(y).mean() > 0.5
    np.testing.assert_allclose(y[np.isfinite(y)], degree[np.isfinite(y)])
    pixels = image.dimension_values(2, flat=False)
    assert np.nanmin(pixels[0]) > 0.99 and np.isnan(pixels[0, 0]) and np.nanmean(pixels[-1]) < 0.6


def test_the_map_does_not_flatter_noise():
    ds = ensemble(noise(4, 6, 2, 8000)).assign_coords(z=[0.0, 1e4])
    pixels = ds.fmas.plot_coherence(show="map", spectrum="THz").dimension_values(2)
    assert np.nanmean(pixels) == pytest.approx(float(ds.fmas.mean_coherence().mean()), rel=0.03)


def test_the_plot_says_what_it_lacks(continua):
    end = continua[50].fmas.at()
    assert len(fm.plots.coherence(end)) == 2
    with pytest.raises(ValueError, match="kept along z"):
        fm.plots.coherence(end, show="map")
    with pytest.raises(ValueError, match="several along power"):
        fm.plots.coherence(end.expand_dims(power=2))
