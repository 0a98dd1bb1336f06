"""Runs that chose different grids must be the same light on the common one."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb.field.patch import Patch
from fmas_nb.results.dataset import build_dataset


def gaussian(t, width, delay, w0):
    return np.exp(-(((t - delay) / width) ** 2) / 2 - 1j * w0 * t)


def on_own_grid(width, delay, w0, room):
    patch = Patch.covering(delay - room * width, delay + 9 * width, w0 - 9 / width, w0 + room / width)
    t = patch.times(patch.size)
    u_w = np.exp(1j * np.outer(patch.w, t - t[0])) @ gaussian(t, width, delay, w0) / t.size
    return build_dataset([0.0], t, patch.w, u_w[None], optical=True, variables={}, attrs={"periodic": False})


pulses = st.tuples(st.floats(20, 90), st.floats(-900, 900), st.floats(1.5, 2.5), st.floats(9, 30))


@given(st.lists(pulses, min_size=2, max_size=3))
def test_fields_and_densities_are_those_of_the_closed_form(sweep, cases):
    ds = sweep(lambda k: on_own_grid(*cases[k]), {"k": range(len(cases))}).isel(z=0)
    for k, (width, delay, w0, _) in enumerate(cases):
        run = ds.isel(k=k)
        np.testing.assert_allclose(run["u"], gaussian(ds.t.values, width, delay, w0), atol=1e-9)
        density = width**2 * np.exp(-(((ds.w - w0) * width) ** 2))
        np.testing.assert_allclose(run.fmas.spectral_density("rad/fs"), density, atol=1e-9 * width**2)


@pytest.fixture(scope="module")
def varied(sweep, short_run):
    """Runs of different widths, carriers and lengths: their parameters, the sweep, and each by itself."""
    parameters = {
        "fwhm": ["30 fs", "120 fs"],
        "wavelength": ["760 nm", "1000 nm"],
        "length": ["4 mm", "15 mm"],
    }
    alone = {
        place: short_run(
            **{name: values[i] for (name, values), i in zip(parameters.items(), place, strict=True)}
        )
        for place in np.ndindex(2, 2, 2)
    }
    assert len({run.w.values.tobytes() for run in alone.values()}) > 3
    return parameters, sweep(short_run, parameters), alone


def pick(ds, place):
    return ds.isel(dict(zip(("fwhm", "input_wavelength", "length"), place, strict=True)))


def test_every_measure_is_that_of_the_run_alone(varied):
    _, ds, alone = varied
    for place, run in alone.items():
        merged = pick(ds, place)
        np.testing.assert_array_equal(merged.z, run.z)
        for name in ("energy", "w_centroid", "rms_bandwidth", "rms_duration"):
            np.testing.assert_allclose(getattr(merged.fmas, name), getattr(run.fmas, name), rtol=1e-7)
        np.testing.assert_allclose(merged.fmas.t_centroid, run.fmas.t_centroid, atol=1e-6)
        np.testing.assert_allclose(merged.fmas.peak_power, run.fmas.peak_power, rtol=1e-4)
        assert merged["v0"] == run.v0
    np.testing.assert_allclose(ds.wavelength, fm.units.wavelength_of(ds.w.values))
    assert ds.t_num == ds.t.size


def test_the_last_slice_is_each_fibres_end(sweep, short_run):
    ds = sweep(lambda length: short_run(length=length, n_save=length // 2000), {"length": [6000, 10000]})
    assert ds.z.values.tolist() == [[0, 3000, 6000, 6000, 6000], [0, 2500, 5000, 7500, 10000]]
    assert ds.fmas.at().z.values.tolist() == [6000, 10000]
    np.testing.assert_array_equal(ds["u"][0, 2], ds["u"][0, -1])


def test_a_selected_run_is_a_whole_result(varied):
    _, ds, alone = varied
    merged, run = pick(ds, (1, 0, 1)), alone[1, 0, 1]
    assert merged.fmas.at("1 cm").z == 1e4
    assert merged.fmas.pulse().energy == pytest.approx(run.fmas.pulse().energy, rel=1e-7)
    moved = [one.fmas.in_frame(1 / (1 / run.v0 + 5e-3)).fmas.t_centroid for one in (merged, run)]
    np.testing.assert_allclose(*moved, atol=1e-4)


@pytest.mark.parametrize("per", ["THz", "nm", "rad/fs"])
def test_a_kept_density_keeps_its_energy(sweep, short_run, varied, per):
    parameters, whole, _ = varied
    ds = sweep(short_run, parameters, keep=lambda ds: ds.fmas.at().fmas.spectral_density(per))
    axis = {"THz": "frequency", "nm": "wavelength_nm", "rad/fs": "w"}[per]
    energy = abs(np.trapezoid(ds["spectral_density"], ds[axis]))
    np.testing.assert_allclose(energy, whole.fmas.at().fmas.energy, rtol=2e-4)


def test_a_kept_power_keeps_its_energy(sweep, short_run, varied):
    parameters, whole, _ = varied
    ds = sweep(short_run, parameters, keep=lambda ds: ds.fmas.power)
    np.testing.assert_allclose(ds["power"].integrate("t"), whole.fmas.energy, rtol=1e-7)


WIDTHS = {"fwhm": ["30 fs", "120 fs"]}


def test_a_bare_spectrum_keeps_its_phase(sweep, short_run):
    bare = sweep(lambda fwhm: short_run(fwhm)["u_w"][-1], WIDTHS)["u_w"]
    whole = sweep(short_run, WIDTHS)["u_w"][:, -1, : bare.w.size]
    np.testing.assert_allclose(bare, whole, atol=1e-5 * float(abs(whole).max()))


def test_what_was_cut_off_is_unknown_not_dark(sweep, short_run):
    bands = {"30 fs": slice(2.25, 3.0), "120 fs": slice(None)}
    ds = sweep(lambda fwhm: short_run(fwhm)["u_w"].sel(w=bands[fwhm]), WIDTHS)
    cut = ds["u_w"][0, -1]
    assert cut.sel(w=slice(2.24)).isnull().all() and cut.sel(w=slice(2.27, 2.9)).notnull().all()


def test_decibels_are_not_filled_with_zeros(sweep, short_run):
    def level(ds):
        density = ds.fmas.at().fmas.spectral_density()
        return 10 * np.log10(density / density.max() + 1e-30)

    levels = sweep(short_run, WIDTHS, keep=level).to_dataarray()[0]
    assert levels.isnull().any() and levels.where(abs(levels.w - 2.256) > 0.7).max() < -30


@pytest.mark.parametrize(
    ("keep", "message"),
    [(lambda ds: abs(ds["u_w"]) ** 2, "not comparable"), (lambda ds: ds["u"], "phase of u could not")],
)
def test_what_cannot_be_carried_over_is_reported(sweep, short_run, keep, message):
    with pytest.warns(fm.AccuracyWarning, match=message):
        sweep(short_run, WIDTHS, keep=keep)


def test_equal_grids_are_left_alone(sweep, short_run):
    grid = fm.Grid("1 ps", 2048)
    ds = sweep(lambda peak_power: short_run(peak_power=peak_power, grid=grid), {"peak_power": [1e3, 2e3]})
    run = short_run(grid=grid)
    for name in ("u", "u_w", "t", "w", "z"):
        np.testing.assert_array_equal(ds.isel(peak_power=1)[name], run[name])


def test_continuous_light_keeps_its_power_and_its_clean_line(sweep):
    fiber = fm.Fiber("1 m", fm.PropConst.from_taylor(["-20 ps^2/km"], wavelength="1550 nm"), gamma="2 /W/km")

    def run(power):
        return fm.simulate(fm.Pulse.cw(wavelength="1550 nm", power=power), fiber, model="NSE", n_save=2)

    assert run(100).t_max > 1.5 * run(300).t_max
    for keep in (None, "spectrum"):
        ds = sweep(run, {"power": [100, 300]}, keep=keep).fmas.at()
        lines = abs(ds["u_w"]) ** 2
        np.testing.assert_allclose(lines.sum("w"), [100, 300], rtol=1e-6)
        assert ((lines > 1e-10).sum("w") <= 3).all()
        if keep is None:
            np.testing.assert_allclose(abs(ds["u"]) ** 2 / ds["power"], 1, rtol=1e-6)


def test_a_periodic_field_is_continued_exactly(sweep):
    def beat(t, period):
        return np.exp(-2j * np.pi * 40 * t / period) * (1 + 0.5j * np.exp(-2j * np.pi * 3 * t / period))

    def run(period):
        patch = Patch(-0.3 * period, period, 30, 32)
        t = patch.times(32)
        u_w = np.exp(1j * np.outer(patch.w, t - t[0])) @ beat(t, period) / 32
        return build_dataset(
            [0.0], t, patch.w, u_w[None], optical=True, variables={}, attrs={"periodic": True}
        )

    ds = sweep(run, {"period": [100.0, 137.0]}).isel(z=0)
    np.testing.assert_allclose(ds["u"], beat(ds.t, ds.period).T, atol=1e-10)


def test_the_papers_solvers_on_grids_of_their_own(sweep):
    def run(t_num):
        grid = fm.Grid(t_num / 16, t_num)
        solver = fm.solver.IFM_RK4IP(-0.5j * grid.w**2, lambda u_w: 0 * u_w)
        solver.set_initial_condition(grid.w, fm.config.FT(np.exp(-(grid.t**2) / 2 + 0j)))
        return solver.propagate(z_range=1.0, n_steps=2)

    end = sweep(run, {"t_num": [256, 400]}).isel(z=-1)
    expected = np.exp(-(end.t**2) / 2) / np.sqrt(2)
    xr.testing.assert_allclose(
        (abs(end["u"]) ** 2 - expected).reset_coords(drop=True).max(), xr.DataArray(0.0)
    )


def test_runs_too_large_together_come_back_lazily(sweep, short_run, monkeypatch):
    expected = sweep(short_run, WIDTHS)

    def full(n_bytes, remedy):
        if not remedy:
            raise fm.TooLargeError

    monkeypatch.setattr("fmas_nb.support.validation.fits_memory", full)
    ds = sweep(short_run, WIDTHS)
    assert ds["u"].chunks
    xr.testing.assert_identical(ds.compute(), expected)
