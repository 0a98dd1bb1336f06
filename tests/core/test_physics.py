"""`simulate` against closed forms and conservation laws."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import jv

import fmas_nb as fm
from fmas_nb import Fiber, Pulse
from fmas_nb.solver.methods import METHODS


def fiber(length, betas, gamma=0.0, **more):
    return Fiber(length, betas, gamma, wavelength=1.55, **more)


def error(field, exact):
    return float(np.linalg.norm(field - exact) / np.linalg.norm(exact))


@given(st.floats(20, 2e4), st.floats(-30, 30), st.floats(-2, 2))
def test_dispersion_alone_gives_the_gaussian_of_the_textbook(t0, stretch, chirp):
    beta2 = round(stretch, 3) * t0**2 / 1e9
    pulse = Pulse.gaussian(wavelength=1.55, t0=t0, peak_power=1, chirp=chirp)
    ds = fm.simulate(pulse, fiber(1e9, [f"{beta2} fs^2/um"]), n_save=3)
    t, q = ds.t.values, t0**2 - 1j * beta2 * 1e9 * (1 + 1j * chirp)
    assert (
        error(ds.u[-1], t0 / np.sqrt(q) * np.exp(-(1 + 1j * chirp) * t**2 / (2 * q) - 1j * pulse.w0 * t))
        < 1e-5
    )


def test_blue_arrives_later_in_normal_dispersion():
    end = fm.simulate(Pulse.gaussian(wavelength=1.55, fwhm=100, peak_power=1), fiber("2 m", [0.02])).isel(
        z=-1
    )
    early, late = end.fmas.instantaneous_frequency.sel(t=[-500, 500], method="nearest").values
    assert early < end.w0 < late
    assert (late - early) / 1000 == pytest.approx(4e4 / (4e4**2 + end.t0**4), rel=0.02)


@pytest.mark.parametrize("power", [0.1, 1, 10, 100])
def test_self_phase_modulation_keeps_the_energy_and_has_the_exact_phase(power):
    pulse = Pulse.gaussian(wavelength=1.55, fwhm="5 ps", peak_power=power)
    ds = fm.simulate(pulse, fiber("100 m", [0.0], 2e-9), model="NSE")
    start = pulse.field(ds.t.values)
    np.testing.assert_allclose(ds.fmas.energy, pulse.energy, rtol=1e-5)
    assert error(ds.u[-1], start * np.exp(0.2j * abs(start) ** 2)) < 1e-4


def test_a_kilometre_at_0_2_db_transmits_0_955():
    pulse = Pulse.sech(wavelength=1.55, fwhm="10 ps", peak_power=0.1)
    energy = fm.simulate(pulse, fiber("1 km", [-0.02], 1.3e-9, loss="0.2 dB/km")).fmas.energy
    assert float(energy[-1] / energy[0]) == pytest.approx(10**-0.02, rel=1e-6)


def test_light_that_is_all_absorbed_raises_no_doubt():
    pulse = Pulse.gaussian(wavelength=1.55, fwhm=200, peak_power=1)
    assert fm.simulate(pulse, fiber("100 m", [0.02], 2e-9, loss="100 dB/m")).fmas.energy[-1] == 0


@pytest.mark.parametrize("method", METHODS)
def test_every_method_carries_a_soliton(method):
    pulse, line, *_ = fm.examples.soliton()
    ds = fm.simulate(pulse, line, model="NSE", method=method, n_save=5)
    assert ds.solver == method
    assert error(ds.u[-1], pulse.field(ds.t.values) * np.exp(0.25j * math.pi)) < (
        3e-3 if method == "SiSSM" else 1e-4
    )


@pytest.mark.parametrize(("method", "order"), [("SiSSM", 1), ("SySSM", 2), ("IFM_RK4IP", 4)])
@pytest.mark.parametrize("grid", [None, fm.Grid(3e4, 512)], ids=["free", "given"])
def test_fixed_steps_converge_at_their_order(method, order, grid):
    pulse, line, *_ = fm.examples.soliton()
    runs = [
        fm.simulate(pulse, line, model="NSE", method=method, n_steps=n, grid=grid, tol=1e-11)
        for n in (64, 128)
    ]
    coarse, fine = (error(ds.u[-1], ds.u[0] * np.exp(0.25j * math.pi)) for ds in runs)
    assert [ds.steps for ds in runs] == [64, 128]
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_third_order_soliton_returns_after_a_period():
    ds = fm.examples.soliton(3).run()
    assert error(ds.u[-1], ds.u[0] * np.exp(0.25j * math.pi)) < 1e-4


def test_raman_shift_is_gordons_on_any_time_step():
    line = fiber("200 m", [-0.02], 2e-9, raman="blow_wood")
    pulse = Pulse.soliton(line, t0=500.0)
    runs = [
        fm.simulate(pulse, line, self_steepening=False, n_save=2, grid=grid)
        for grid in (None, fm.Grid(8000, 256), fm.Grid(8000, 1001), fm.Grid(8000, 2**14))
    ]
    shifts = [float(ds.fmas.w_centroid[-1]) - pulse.w0 for ds in runs]
    np.testing.assert_allclose(shifts, shifts[0], rtol=1e-4)
    assert shifts[0] == pytest.approx(-8 * 1.462 * 0.02 * 2e8 / (15 * 500**4), rel=0.01)


def test_self_steepening_moves_the_peak_and_a_shock_is_reported():
    pulse = Pulse.gaussian(wavelength=1.55, t0=30, peak_power=1e4)
    slip = 3 * 1e-8 * 1e4 / pulse.w0  # of the peak, per length
    ds = fm.simulate(pulse, fiber("5 cm", [0.0], 1e-8), n_save=2)
    t = ds.t.values
    assert (
        error(abs(ds.u[-1]) ** 2, 1e4 * np.exp(-(((t - slip * 5e4 * abs(ds.u[-1]) ** 2 / 1e4) / 30) ** 2)))
        < 1e-4
    )
    with pytest.warns(fm.AccuracyWarning, match="shock"):
        fm.simulate(pulse, fiber("17 cm", [0.0], 1e-8), n_save=2, tol=1e-5)


@pytest.mark.parametrize("n_save", [2, 201])
def test_two_lines_make_a_bessel_comb(n_save):
    pump, spacing = Pulse.cw(wavelength=1.55, power=10), 2e-3 * math.pi
    both = pump + Pulse.cw(w0=pump.w0 + spacing, power=10)
    ds = fm.simulate(both, fiber("200 m", [0.0], 1e-9), model="NSE", n_save=n_save)
    n = np.arange(-6, 8)
    lines = abs(ds.u_w[-1].sel(w=ds.w0 + n * spacing, method="nearest")) ** 2
    np.testing.assert_allclose(lines, 10 * (jv(n, 4) ** 2 + jv(n - 1, 4) ** 2), rtol=1e-3)
    assert error(ds.u[-1], ds.u[0] * np.exp(0.2j * abs(ds.u[0]) ** 2)) < 1e-4


def test_a_dark_soliton_pair_is_periodic_and_silent():
    t = np.linspace(-2e4, 2e4, 1024, endpoint=False)
    envelope = math.sqrt(10) * np.tanh((t + 1e4) / 1e3) * np.tanh((t - 1e4) / 1e3)
    pulse = Pulse.from_envelope(t, envelope, wavelength=1.55, periodic=True)
    ds = fm.simulate(pulse, Fiber("200 m", [0.02], 2e-9, w0=pulse.w0), model="NSE", n_save=3)
    assert error(ds.u[-1], ds.u[0] * np.exp(4j)) < 1e-4


@given(st.floats(1.0, 4.0), st.floats(15, 80), st.sampled_from([None, "blow_wood", "hollenbeck_cantrell"]))
def test_photons_are_conserved_and_raman_only_takes_energy(order, t0, raman):
    pcf = Fiber.preset("pcf_835", raman=raman)
    pulse = Pulse.soliton(pcf, order, t0=t0)
    ds = fm.simulate(pulse, pcf.replace(length=pcf.scales(pulse).fission_length), n_save=3)
    photons = (abs(ds.u_w) ** 2 / ds.w).sum("w")
    np.testing.assert_allclose(photons, photons[0], rtol=3e-5)
    np.testing.assert_allclose(ds.Cp, ds.Cp[0], rtol=3e-5)
    kept = float(ds.fmas.energy[-1] / ds.fmas.energy[0])
    assert kept < 1 if raman else kept == pytest.approx(1, abs=3e-5)
