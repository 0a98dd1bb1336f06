"""The band and window that follow the light give the answer of a large fixed grid."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb import Fiber, Pulse
from fmas_nb.field.patch import Patch, move

SC = fm.examples.supercontinuum()


def error(field, exact):
    return float(np.linalg.norm(field - exact) / np.linalg.norm(exact))


@pytest.fixture(scope="module")
def free():
    return SC.run(n_save=11)


def test_supercontinuum_does_not_wrap(free):
    power = free.fmas.power.values
    assert power[:, [0, -1]].max() < 1e-7 * power.max()
    assert free.t[-1] > 5000 > SC.grid.t_max
    assert free.findings == []


def test_supercontinuum_on_the_papers_grid_is_the_periodic_problem(shared):
    with pytest.warns(fm.AccuracyWarning, match="window") as caught:
        ds = SC.run(grid=SC.grid, n_save=3)
    assert len(caught) == 1
    np.testing.assert_allclose(ds.t, SC.grid.t, atol=1e-9)
    assert error(ds.u[-1], np.load(shared / "expected/final_fields.npz")["supercontinuum_converged"]) < 1e-2


def test_four_pulses_over_the_first_stretch(shared):
    pulse, fiber, grid, _, model = fm.examples.four_pulses()
    ds = fm.simulate(pulse, fiber.replace(length="2.2 m"), model=model, grid=grid, n_save=2)
    assert error(ds.u[-1], np.load(shared / "expected/final_fields.npz")["four_pulse_2m2"]) < 1e-2


@pytest.mark.parametrize("points", [2048, 2049])
def test_fixed_steps_on_a_grid_are_the_plain_solver(points, plain):
    pulse, fiber = Pulse.sech(wavelength=0.835, fwhm=60, peak_power=1e3), Fiber.preset("pcf_835", "1 cm")
    ds = fm.simulate(pulse, fiber, grid=fm.Grid(800, points), n_steps=100, n_save=2)
    assert error(ds.u[-1], plain(pulse, fiber, (-800, 800), points, 100, 1e-12).u) < 1e-9


def test_light_wraps_round_a_given_window_as_on_a_fixed_grid():
    pulse = Pulse.sech(wavelength=0.835, fwhm=50, peak_power=2e3)
    with pytest.warns(fm.AccuracyWarning, match="t_max"):
        followed, fixed = (
            fm.simulate(pulse, Fiber.preset("pcf_835", "8 cm"), grid=fm.Grid(400, 1536), n_save=2, **options)
            for options in ({"tol": 1e-8}, {"n_steps": 4000})
        )
    assert error(followed.u[-1], fixed.u[-1]) < 1e-4


def test_a_harmonic_born_between_two_looks_is_not_missed(plain):
    pulse = Pulse.gaussian(w0=1.1, fwhm=30, peak_power=2e5)
    fiber = Fiber(30.0, fm.propagation_constant.define_beta_fun_ZBLAN(), 1e-7, w0=1.1)
    reference = plain(pulse, fiber, (-150, 150), 1536, 600, model="FMAS_THG")
    for tol in 1e-7, 1e-8, 1e-9:
        assert reference.error_of(fm.simulate(pulse, fiber, model="FMAS_THG", tol=tol, n_save=4)) < 3e-5


def test_an_idler_far_from_all_light_is_found(plain):
    fiber = Fiber("20 m", [-2e-4, 0.05, 0.1], 1e-8, wavelength=1.55)
    pulse = Pulse.gaussian(wavelength=1.55, t0=2000, peak_power=10)
    pulse += Pulse.gaussian(w0=pulse.w0 + 0.03, t0=2000, peak_power=0.1)
    reference = plain(pulse, fiber, (-2e4, 2e4), 4096, 400, model="NSE")
    ds = fm.simulate(pulse, fiber, model="NSE", n_save=2, tol=1e-7)
    assert ds.sel(w=slice(None, pulse.w0 - 0.02)).drop_vars("u").fmas.energy[-1] > 1e-3 * pulse.energy
    assert reference.error_of(ds) < 1e-4


def test_a_trace_of_light_near_a_pole_costs_little():
    ds = fm.simulate(
        Pulse.sech(w0=1.5, t0=6.0, peak_power=1e4),
        Fiber.preset("esm", "3 mm"),
        model="FMAS",
        tol=1e-8,
        n_save=3,
    )
    assert ds.steps < 2000 and ds.t.size < 10000


def test_work_grows_no_faster_than_the_length():
    pulse, fiber, *_ = fm.examples.soliton(2)
    short, long = (
        fm.simulate(pulse, fiber.replace(length=n * fiber.length), model="NSE", n_save=2) for n in (1, 10)
    )
    assert long.evaluations < 12 * short.evaluations
    assert long.t.size <= 2 * short.t.size


@given(st.floats(-3e3, 3e3), st.floats(1.0, 3.0), st.floats(0, 1))
def test_moving_a_field_to_another_patch_keeps_it(centre, growth, share):
    def coefficients(patch):
        return (
            np.sqrt(2 * np.pi) * 20 / patch.period * np.exp(-200 * (patch.w - 2) ** 2 + 1j * patch.w * centre)
        )

    old = Patch.covering(centre - 200, centre + 200, 1.5, 2.5)
    start = centre - 200 - share * 400 * (growth - 1)
    new = Patch.covering(start, start + 400 * growth, 1.4, 2.7)
    assert error(move(coefficients(old), old, new), coefficients(new)) < 1e-10


class TestDerivedQuantities:
    def test_each_density_integrates_to_the_energy(self, free):
        for per, axis in ("THz", "frequency"), ("nm", "wavelength_nm"), ("rad/fs", "w"):
            density = free.fmas.spectral_density(per)
            np.testing.assert_allclose(abs(density.integrate(axis)), free.fmas.energy, rtol=1e-5)

    def test_widths_and_centroids_of_a_chirped_gaussian(self):
        pulse = Pulse.gaussian(w0=2.0, t0=50, peak_power=9, chirp=2, delay=70)
        measured = fm.simulate(pulse, Fiber("1 mm", [0.0], 0, w0=2.0), n_save=2).isel(z=0).fmas
        assert float(measured.t_centroid) == pytest.approx(70)
        assert float(measured.w_centroid) == pytest.approx(2.0)
        assert float(measured.rms_duration) == pytest.approx(50 / 2**0.5)
        assert float(measured.rms_bandwidth) == pytest.approx(2.5**0.5 / 50)
        assert float(measured.fwhm_bandwidth) == pytest.approx(2 * (5 * np.log(2)) ** 0.5 / 50, rel=1e-4)
        chirp = measured.instantaneous_frequency.sel(t=slice(0, 140))
        np.testing.assert_allclose(chirp, 2 + 2 * (chirp.t - 70) / 50**2, rtol=1e-7)
        field = measured.real_field()
        np.testing.assert_allclose(field[::9], pulse.field(field.t.values[::9]).real, atol=1e-5)
        trace = measured.spectrogram()
        peak = trace[trace.argmax(...)]
        assert (float(peak.t), float(peak.w)) == pytest.approx((70, 2.0), rel=0.02)

    def test_change_of_frame_shifts_the_time(self, free):
        moved = free.fmas.in_frame(1 / (1 / free.v0 + 1e-3))
        np.testing.assert_allclose(moved.fmas.t_centroid, free.fmas.t_centroid - 1e-3 * free.z, atol=0.05)

    def test_lazy_results_measure_the_same(self, free):
        lazy = free.chunk(z=4, w=1000).fmas.fwhm
        assert lazy.chunks
        np.testing.assert_array_equal(lazy.compute(), free.fmas.fwhm)

    def test_result_is_labelled_and_saves_exactly(self, free, tmp_path):
        assert all({"units", "long_name"} <= set(free[name].attrs) for name in free.variables)
        assert (np.diff(free.w) > 0).all() and free.z[0] == 0 and free.z[-1] == SC.fiber.length
        fm.save(free, tmp_path / "run.h5")
        assert fm.load(tmp_path / "run.h5").identical(free)
