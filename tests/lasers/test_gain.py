"""Saturable gain against closed forms and converged values, and the noise that it adds."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import fmas_nb as fm
from fmas_nb import Fiber, Gain, Pulse
from fmas_nb.config import HBAR

PULSE = Pulse.gaussian(wavelength=1.55, fwhm=200, energy="100 pJ")


def fiber(gain, beta2=0.0, gamma=0.0, length="2 m", **more):
    return Fiber(length, [f"{beta2} ps^2/km"], f"{gamma} /W/km", wavelength=1.55, gain=gain, **more)


def run(pulse, chain, **options):
    return fm.simulate(pulse, chain, **{"model": "NSE", "n_save": 2, **options})


@pytest.mark.parametrize(
    ("bandwidth", "beta2", "gamma", "expected"),
    [
        (None, 0, 0, (2776.297, 13040.78, 200.000, 0.936953)),
        ("5 THz", 0, 0, (2486.044, 9497.61, 243.697, 0.750202)),
        ("5 THz", 25, 5, (1761.438, 1315.53, 1312.142, 2.423484)),
    ],
)
def test_the_benchmark(bandwidth, beta2, gamma, expected):
    end = run(PULSE, fiber(Gain("3 /m", saturation_energy="1 nJ", bandwidth=bandwidth), beta2, gamma))
    end = end.fmas.at().fmas
    found = end.energy / 1e3, end.peak_power, end.fwhm, end.rms_bandwidth * 1e3 / math.tau
    np.testing.assert_allclose(found, expected, rtol=1e-4)


@settings(max_examples=12)
@given(st.floats(0.1, 6), st.floats(-2, 2), st.floats(-30, 30), st.floats(1, 30), st.floats(-2, 2))
def test_linear_fibres_follow_the_closed_form(folds, saturation, beta2, terahertz, offset):
    width, limit = terahertz * math.tau / 1e3, PULSE.energy * 10**saturation
    centre = PULSE.w0 + offset * math.tau / 1e3
    line = {"bandwidth": width, "wavelength": fm.units.wavelength_of(centre)}
    ds = run(PULSE, fiber(Gain(folds / 2e6, saturation_energy=limit, **line), beta2))
    w = PULSE.w0 + np.linspace(-6, 6, 4001) / PULSE.t0
    spectrum = np.exp(-(((w - PULSE.w0) * PULSE.t0) ** 2))
    spectrum *= PULSE.energy / spectrum.sum()
    shape = np.exp(-4 * math.log(2) * ((w - centre) / width) ** 2) + 1e-30
    x = brentq(lambda x: x + spectrum @ (np.expm1(shape * x) / shape) / limit - folds, 0, folds)
    assert float(ds.fmas.energy[-1]) == pytest.approx(spectrum @ np.exp(shape * x), rel=1e-4)


def test_average_power_saturates_pulses_and_waves_alike():
    amplifier = fiber(Gain("3 /m", saturation_power="80 mW"))
    train = Pulse.gaussian(wavelength=1.55, fwhm=200, average_power="8 mW", repetition_rate="80 MHz")
    assert float(run(train, amplifier).fmas.energy[-1]) == pytest.approx(2776.297e3, rel=1e-5)
    wave = run(Pulse.cw(wavelength=1.55, power="8 mW"), amplifier)
    assert float(wave.fmas.peak_power[-1]) == pytest.approx(0.08 * 2.776297, rel=1e-5)


def test_a_narrow_line_in_a_shape_of_ones_own_is_found():
    def line(w):
        return np.exp(-(((w - PULSE.w0 - 3.3e-3) / 1e-5) ** 2))

    ds = run(PULSE, fiber(Gain("3 /m", shape=line)))
    w = PULSE.w0 + 3.3e-3 + np.linspace(-5e-5, 5e-5, 1001)
    density = PULSE.t0 / math.sqrt(math.pi) * np.exp(-(((w - PULSE.w0) * PULSE.t0) ** 2))
    added = np.trapezoid(density * np.expm1(6 * line(w)), w)
    assert float(ds.fmas.energy[-1]) / PULSE.energy - 1 == pytest.approx(added, rel=1e-3)


def test_a_bandwidth_in_nanometres_is_one_at_the_centre():
    assert Gain("1 /m", bandwidth="40.07 nm").line(PULSE.w0)[1] == pytest.approx(math.tau * 5e-3, rel=1e-3)


def test_the_similariton():
    seed = Pulse.gaussian(wavelength=1.55, fwhm=200, energy="12 pJ")
    ds = run(seed, fiber(Gain("1.9 /m"), 25, 5.8, "5 m"), n_save=6).isel(z=[-2, -1])
    np.testing.assert_allclose(ds.fmas.peak_power, [7166, 27347], rtol=1e-3)
    np.testing.assert_allclose(ds.fmas.fwhm, [3595, 6218], rtol=1e-3)
    energy = float(ds.fmas.energy[-1])
    half = 3 * (5.8e-9 * 0.025 * energy / (2 * 1.9e-6**2)) ** (1 / 3)
    parabola = 0.75 * energy / half * np.maximum(1 - (ds.t / half) ** 2, 0)
    assert np.linalg.norm(ds.fmas.power[-1] - parabola) < 0.02 * np.linalg.norm(parabola)
    chirp = ds.fmas.instantaneous_frequency[-1].sel(t=slice(-2e3, 2e3))
    assert np.polyfit(chirp.t, chirp, 1)[0] == pytest.approx(23.4e-6, rel=3e-3)


def test_a_taper_carries_one_gain():
    gain = Gain("3 /m", saturation_energy="1 nJ")
    ds = run(PULSE, fm.Taper("2 m", [fiber(gain, 20, 1), fiber(gain, 5, 2)]))
    assert float(ds.fmas.energy[-1]) == pytest.approx(2776.297e3, rel=1e-4)
    with pytest.raises(ValueError, match="share one gain"):
        run(PULSE, fm.Taper("2 m", lambda x: fiber(gain if 0.3 < x < 0.6 else None)))


def photons(chain, pulse=PULSE):
    """The mean in each mode of the noise behind `chain`."""
    grid = fm.Grid(2e5, 2**13)
    noisy, quiet = (run(pulse, chain, grid=grid, noise=noise, seed=1) for noise in (True, False))
    return float((abs(noisy.u_w[-1] - quiet.u_w[-1]) ** 2 * 4e5 / (HBAR * noisy.w)).mean())


@pytest.mark.parametrize(
    ("chain", "expected"),
    [
        (fiber(Gain("10 dB/m")), 199),
        (fiber(Gain("10 dB/m", noise_figure="6.0206 dB")), 100 + 3 * 99),
        (fiber(Gain("3 /m", saturation_energy="1 nJ")), 2 * 27.76297 - 1),
        (fiber(Gain("1 /m"), loss="1 /m"), 1 + 2 * 2),
        (fiber(None, loss="-10 dB/m"), 199),
        ([fm.Splice("-20 dB")], 199),
        ([fiber(Gain("10 dB/m")), fm.Coupler(0.99)], 1.99 + 0.99),
        ([fm.Absorber(0.8, saturation_power="1 W")], 1),
    ],
)
def test_gain_adds_spontaneous_emission_and_loss_adds_vacuum(chain, expected):
    """At the quantum limit the noise behind a gain K is 2K - 1 times that before it: a noise figure of 3 dB."""
    assert photons(chain) == pytest.approx(expected, rel=0.04)


def test_noise_in_a_nonlinear_amplifier_leaves_the_checks_quiet():
    ds = run(
        PULSE, fiber(Gain("3 /m", saturation_energy="1 nJ", bandwidth="5 THz"), 25, 5), noise=True, seed=1
    )
    assert float(ds.fmas.energy[-1]) == pytest.approx(1761.438e3, rel=1e-3) and not ds.findings


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: Gain(3), '"3 /m"'),
        (lambda: Gain("-3 /m"), "small_signal must not"),
        (lambda: Gain("30 dB"), "small_signal must"),
        (lambda: Gain("3 /m", saturation_energy="1 nJ", saturation_power=1), "exactly one"),
        (lambda: Gain("3 /m", saturation_energy=1e-9), "J"),
        (lambda: Gain("3 /m", bandwidth=40), '"40 nm"'),
        (lambda: Gain("3 /m", wavelength="1 um"), "bandwidth"),
        (lambda: Gain("3 /m", shape=[1, 2]), "shape must"),
        (lambda: Gain("3 /m", noise_figure="2 dB"), "noise_figure"),
        (lambda: Gain("3 /m", noise_figure=5), "noise_figure"),
        (lambda: Gain("3 /m").replace(bandwith=1), "bandwidth"),
        (lambda: fiber("3 /m"), "gain must"),
        (lambda: run(PULSE, fiber(Gain("3 /m", saturation_power=1))), "repetition_rate"),
        (
            lambda: run(Pulse.cw(w0=1.2, power=1), fiber(Gain("3 /m", saturation_energy=1))),
            "saturation_power",
        ),
        (lambda: run(PULSE, fiber(Gain("3 /m", shape=lambda w: w * np.nan))), "shape must be finite"),
    ],
)
def test_bad_arguments_are_named(make, text):
    with pytest.raises((TypeError, ValueError), match=text):
        make()
