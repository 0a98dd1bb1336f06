"""A laser's lumped parts against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import jv

import fmas_nb as fm
from fmas_nb import Absorber, GratingPair, Pulse
from fmas_nb.config import C_EXACT

PULSE = Pulse.sech(wavelength=1.03, t0=200, peak_power=500)


def passed(element, pulse=PULSE, **options):
    """The times, and the field behind `element` over that before it, where there is light."""
    ds = fm.simulate(pulse, [element], **options)
    lit = ds.isel(t=abs(ds.u[0]).values > 1e-2 * math.sqrt(pulse.peak_power))
    return lit.t.values, lit.u.values[-1] / lit.u.values[0]


def test_a_fast_absorber_follows_the_power():
    t, ratio = passed(Absorber("30 %", saturation_power="200 W"))
    np.testing.assert_allclose(ratio**2, 1 - 0.3 / (1 + 2.5 / np.cosh(t / 200) ** 2), atol=1e-4)


@settings(max_examples=8)
@given(st.floats(-1, 5), st.floats(-1.5, 1))
def test_a_slow_absorber_follows_its_equation(recovery, saturation):
    tau = 10**recovery
    energy = 10**saturation * 500 * min(tau, 400)
    t, ratio = passed(Absorber(0.4, saturation_energy=energy, recovery_time=tau))

    def slope(t, q):
        return (0.4 - q) / tau - q * 500 / np.cosh(t / 200) ** 2 / energy

    plain = solve_ivp(slope, (-3e3, t[-1]), [0.4], "LSODA", t, rtol=1e-9, atol=1e-11, max_step=50)
    np.testing.assert_allclose(ratio**2, 1 - plain.y[0], atol=2e-4)


def test_a_continuous_wave_meets_a_slow_absorbers_steady_state():
    _, ratio = passed(Absorber(0.4, saturation_power=1, recovery_time="1 ns"), Pulse.cw(w0=1.2, power=3))
    np.testing.assert_allclose(ratio**2, 0.9, rtol=1e-6)


def test_the_powers_of_components_add_in_an_absorber():
    axes, u = fm.Axes(-2e3, 4e3, 128, 1.2), 20 / np.cosh(np.linspace(-10, 10, 128)) + 0j
    for absorber in (Absorber(0.4, saturation_power=100, recovery_time=tau) for tau in (None, 300)):
        shares = np.array([[0.6], [0.8j]])
        np.testing.assert_allclose(absorber.apply(shares * u, axes), shares * absorber.apply(u, axes))


def test_a_coupler_passes_the_rest():
    np.testing.assert_allclose(passed(fm.Coupler(0.2))[1], math.sqrt(0.8))


def test_modulators_make_their_sidebands():
    wave, options = Pulse.cw(w0=math.tau * 0.2, power=1), {"grid": fm.Grid("50 ps", 128)}
    ds = fm.simulate(wave, [fm.PhaseModulator("180 deg", "10 GHz")], **options)
    orders = np.rint((ds.w.values - wave.w0) / (math.tau * 1e-5))
    np.testing.assert_allclose(abs(ds.u_w[-1]), abs(jv(orders, math.pi)), atol=1e-6)
    power = fm.simulate(wave, [fm.AmplitudeModulator(0.75, "10 GHz", delay="25 ps")], **options).fmas.power[
        -1
    ]
    np.testing.assert_allclose(power.sel(t=[25e3, -25e3, 0], method="nearest"), [1, 0.25, 0.75**2], rtol=1e-6)


@pytest.mark.parametrize("degrees", [None, 20.0, 50.0])
def test_a_grating_pair_has_the_delays_of_its_rays(degrees):
    pair = GratingPair("1200 /mm", "5 cm", angle=degrees and f"{degrees} deg", transmission=0.8)
    incidence = math.radians(degrees) if degrees else math.asin(0.6 * 1.03)
    w = PULSE.w0 + np.linspace(-0.05, 0.05, 101)
    out = np.arcsin(1.2 * fm.units.wavelength_of(w) - math.sin(incidence))
    path = 2 * 5e4 * (1 + np.cos(incidence - out)) / np.cos(out)  # Treacy's
    turn = pair.response(w + 1e-8, PULSE.w0) / pair.response(w - 1e-8, PULSE.w0)
    np.testing.assert_allclose(np.angle(turn) / 2e-8, (path - path[50]) / C_EXACT, atol=1e-2)
    assert pair.gdd(1.03) == pytest.approx(np.gradient(path / C_EXACT, w)[50], rel=1e-4)
    assert abs(pair.response(w, PULSE.w0)) ** 2 == pytest.approx(0.8)


def test_the_best_grating_pair_undoes_a_stretcher():
    ds = fm.simulate(PULSE, [GratingPair("1200 /mm", "-20 cm"), GratingPair("1200 /mm")])
    assert ds.grating_separation == pytest.approx(2e5, rel=1e-5) and ds.fmas.fwhm[1] > 30 * PULSE.fwhm
    assert float(ds.fmas.peak_power[-1]) == pytest.approx(500, rel=1e-4)


def test_elements_that_know_their_lines_are_not_scanned(monkeypatch):
    monkeypatch.setattr("fmas_nb.simulation.elements.Lines", None)
    narrow = fm.Filter.band_pass("1030.7 nm", "0.01 nm", order=2)
    ds = fm.simulate(PULSE, [fm.Splice("0 dB"), fm.Compressor(500), fm.Filter.long_pass("1 um"), narrow])
    w = fm.units.frequency_of(np.linspace(1.03072, 1.03068, 201))
    density = 500 * math.pi * 200**2 / 2 / np.cosh(math.pi * 100 * (w - PULSE.w0)) ** 2
    assert float(ds.fmas.energy[-1]) == pytest.approx(
        np.trapezoid(density * narrow.transmission(w), w), rel=1e-3
    )


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: Absorber(30, saturation_power=1), "depth"),
        (lambda: Absorber(0.3), "exactly one"),
        (lambda: Absorber(0.3, saturation_energy="1 pJ"), "recovery_time"),
        (lambda: fm.Coupler(20), "output"),
        (lambda: fm.Coupler("3 dB"), "output"),
        (lambda: fm.PhaseModulator(1, 1e10), "frequency"),
        (lambda: fm.Drive("1 pJ", 0.1), "pump"),
        (lambda: GratingPair(1000), "/mm"),
        (lambda: GratingPair("1000 /mm", 0.1), "separation"),
        (lambda: GratingPair("1000 /mm", angle=30), "angle"),
        (lambda: GratingPair("2400 /mm", "1 cm").gdd(1.03), "no first order"),
    ],
)
def test_bad_arguments_are_named(make, text):
    with pytest.raises((TypeError, ValueError), match=text):
        make()


def test_a_drive_adds_its_pulse_in_a_single_pass():
    pump = fm.Pulse.sech(wavelength=1.55, t0=200, peak_power=500)
    ds = fm.simulate(pump, [fm.Drive(pump, 0.1)])
    assert float(ds.fmas.peak_power[-1]) == pytest.approx(500 * (0.1**0.5 + 0.9**0.5) ** 2, rel=1e-5)
