"""The rate equations against converged values, the closed form, the photon balance and a plain solver."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson, solve_bvp
from scipy.optimize import brentq

import fmas_nb as fm
from fmas_nb import Fiber, Pulse, RareEarth
from fmas_nb.config import HBAR
from fmas_nb.units import frequency_of

SIGNAL = Pulse.gaussian(wavelength=1.03, fwhm="20 ps", average_power="10 mW", repetition_rate="80 MHz")
YB = RareEarth("Yb", core_diameter=6, density="2e25 /m^3", pump="500 mW", pump_overlap=0.85)
ER = RareEarth("Er", core_diameter=3, density="1e25 /m^3", pump="200 mW")
# The benchmark's cross sections, flat round its two wavelengths.
ROWS = [0.97, 0.98, 1.02, 1.04]
FLAT = YB.replace(
    absorption=(ROWS, np.repeat([2.583186e-12, 5.315768e-14], 2)),
    emission=(ROWS, np.repeat([2.603496e-12, 6.371681e-13], 2)),
    ase=False,
)


def run(gain, pulse=SIGNAL, length="1 m", gamma=0.0, loss=0.0, **options):
    fiber = Fiber(length, [0.02], gamma, wavelength=pulse.wavelength, gain=gain, loss=loss)
    return fm.simulate(pulse, fiber, **{"model": "NSE", "n_save": 3, **options})


@pytest.mark.parametrize(
    ("pumps", "middle", "inversion", "figure"),
    [
        ({}, (98.5444, 371.2168), (0.495320, 0.481722, 0.077647), 3.3599),
        ({"pump": 0, "backward_pump": 0.5}, (53.0618, 73.1085), (0.088246, 0.451977, 0.454035), 3.6699),
    ],
    ids=["forward", "backward"],
)
def test_the_benchmark(pumps, middle, inversion, figure):
    ds = run(FLAT.replace(**pumps))
    pump = 1e3 * (ds.pump_forward + ds.pump_backward).values
    np.testing.assert_allclose(1e3 * ds.fmas.average_power, [10, middle[0], 426.5977], rtol=1e-4)
    np.testing.assert_allclose(ds.signal_power, ds.fmas.average_power, rtol=1e-6)
    np.testing.assert_allclose(np.sort(pump), [0.387620, middle[1], 500], rtol=1e-4)
    np.testing.assert_allclose(ds.inversion, inversion, rtol=1e-4)
    assert float(ds.noise_figure) == pytest.approx(figure, abs=1e-3) and ds.error_estimate < 1e-3


def tables(shared):
    rows = (np.loadtxt(shared / "gain" / f"{name}.csv", delimiter=",", skiprows=1) for name in NAMES)
    return {name: (one[:, 0] / 1e3, one[:, 1] * 1e12) for name, one in zip(NAMES, rows, strict=True)}


NAMES = "absorption", "emission"


def test_the_benchmark_from_the_measured_tables(shared):
    ds = run(YB.replace(**tables(shared), ase=False), Pulse.cw(wavelength=1.03, power="10 mW"))
    assert float(ds.signal_power[-1]) == pytest.approx(0.4265977, rel=1e-4)
    assert float(ds.pump_forward[-1]) == pytest.approx(0.387620e-3, rel=1e-3)


def test_the_fit_for_ytterbium_is_near_its_tables(shared):
    for name, (lengths, values) in tables(shared).items():
        np.testing.assert_allclose(getattr(YB, name)(frequency_of(lengths)), values, rtol=0.07, atol=8e-15)


@pytest.mark.parametrize(
    ("ion", "lengths"), [(YB, [0.976, 1.0, 1.03, 1.05]), (ER, np.arange(1.49, 1.57, 0.01))]
)
def test_the_cross_sections_obey_mccumber(ion, lengths):
    w = frequency_of(np.array(lengths))
    level = np.log(ion.emission(w) / ion.absorption(w)) + HBAR * w / (1.380649e-8 * 295)
    assert np.ptp(level) < 0.45


def test_the_summary_and_the_result_name_the_source():
    assert "Paschotta" in repr(YB) and "Desurvire" in repr(Fiber(1e6, [0], 0, w0=1.2, gain=ER))
    assert "your tables" in run(FLAT).cross_sections


@settings(max_examples=12)
@given(st.floats(-2, 1.5), st.floats(0, 1), st.floats(-6, 0), st.floats(-1, 1.2), st.booleans())
def test_any_pumping_follows_salehs_closed_form(watts, backward, signal, metres, cladding):
    pumps = {"pump": 10**watts * (1 - backward), "backward_pump": 10**watts * backward}
    ion = YB.replace(**pumps, ase=False, pump_overlap=None, cladding_diameter=60 if cladding else None)
    length, w = 10 ** (6 + metres), frequency_of(np.array([0.976, 1.04]))
    ds = run(ion, Pulse.cw(wavelength=1.04, power=10**signal), length)
    overlap, flux = np.array([0.01 if cladding else 0.8, 0.8]), 10 ** np.array([watts, signal]) / (HBAR * w)

    def leaving(mean):
        folds = (
            overlap
            * ion.density
            * length
            * ((ion.absorption(w) + ion.emission(w)) * mean - ion.absorption(w))
        )
        return flux * np.exp(np.minimum(folds, 300))

    decay = ion.area * ion.density * length / ion.lifetime
    mean = brentq(lambda n: (flux - leaving(n)).sum() - decay * n, 0, 1, xtol=1e-15)
    left, out = leaving(mean) * HBAR * w
    assert float(ds.fmas.average_power[-1]) == pytest.approx(out, rel=2e-4)
    assert float(ds.pump_forward[-1] + ds.pump_backward[0]) == pytest.approx(left, rel=1e-3, abs=1e-9)


def test_photons_balance_while_the_spectrum_broadens():
    """A linear guess of the signal would be off by several per cent here."""
    short = Pulse.gaussian(wavelength=1.03, fwhm=200, average_power="50 mW", repetition_rate="40 MHz")
    ion = YB.replace(pump=0.3, backward_pump=1.0, ase=False)
    ds, linear = run(ion, short, gamma=5e-9, n_save=101), run(ion, short)
    signal = (abs(ds.u_w) ** 2 / ds.w).sum("w").values * 2 * ds.t_max * short.repetition_rate
    pump = (1.3 - ds.pump_forward[-1] - ds.pump_backward[0]) / frequency_of(0.976)
    decayed = ion.area * ion.density / ion.lifetime * simpson(ds.inversion, x=ds.z)
    assert float(pump - signal[-1] + signal[0]) / HBAR == pytest.approx(decayed, rel=2e-3)
    assert abs(ds.inversion / linear.inversion - 1).max() > 0.05


def test_ase_both_ways_agrees_with_a_plain_solver():
    ion, length, loss = ER.replace(backward_pump=0.05, backward_wavelength=1.48), 6e6, 2e-8
    ds = run(ion, Pulse.cw(wavelength=1.55, power=1e-5), length, loss=loss, n_save=7)
    x = np.linspace(-3.3, 3.1, 48)  # bins that crowd round the peak
    bins, step = frequency_of(1.531) + 0.006 * np.sinh(x), 0.006 * np.cosh(x) * (x[1] - x[0])
    w = np.r_[frequency_of(np.array([1.55, 0.98, 1.48])), bins, bins][:, None]
    way, modes = np.r_[1, 1, -1, [1] * 48, [-1] * 48], np.r_[0, 0, 0, step, step][:, None] / math.pi
    absorption, emission = 0.8 * ion.absorption(w), 0.8 * ion.emission(w)
    launched = np.r_[1e-5, 0.2, 0.05, [0] * 96]

    def inversion(power):
        flux = np.abs(power) / (HBAR * w * ion.area)
        return (absorption * flux).sum(0) / (1 / ion.lifetime + ((absorption + emission) * flux).sum(0))

    def slope(x, y):  # of asinh(P/µW), which keeps Newton's method on its way
        n = inversion(power := 1e-6 * np.sinh(y))
        change = ion.density * (emission * n * (power + HBAR * w * modes) - absorption * (1 - n) * power)
        return way[:, None] * length * (change - loss * power) / (1e-6 * np.cosh(y))

    x = np.linspace(0, 1, 25)
    guess = np.arcsinh(1e6 * (launched + 1e-4 * (modes[:, 0] > 0)))[:, None] * np.ones(x.size)
    plain = solve_bvp(
        slope, lambda a, b: np.where(way > 0, a, b) - np.arcsinh(1e6 * launched), x, guess, tol=2e-2
    )
    power = 1e-6 * np.sinh(plain.sol(ds.z.values / length))
    assert plain.success and power[51:, 0].sum() > 0.02
    expected = *power[:3], power[3:51].sum(0), power[51:].sum(0), inversion(power)
    names = "signal_power", "pump_forward", "pump_backward", "ase_forward", "ase_backward", "inversion"
    for name, values in zip(names, expected, strict=True):
        np.testing.assert_allclose(ds[name], values, rtol=1e-2, atol=1e-7, err_msg=name)
    spectrum = simpson(ds.ase_spectrum_backward, x=1e3 * ds.ase_wavelength)  # the bins are uneven
    assert spectrum == pytest.approx(float(ds.ase_backward[0]), rel=1e-3)


def test_the_noise_in_the_field_is_that_of_the_noise_figure():
    """Vacuum counts as one photon, so K·F of them leave. The pump from behind lets the ions absorb too."""
    t = np.linspace(-2e6, 2e6, 4096, endpoint=False)
    signal = Pulse.from_envelope(
        t, 0.1 + 1e-4 * np.cos(2000 * math.pi * t / 2e6), wavelength=1.03, periodic=True
    )
    ion = FLAT.replace(pump=0, backward_pump=0.5)
    ds = run(ion, signal, noise=True, seed=1)
    photons = (abs(ds.u_w[-1]) ** 2 * 4e6 / (HBAR * ds.w)).sel(w=slice(ds.w0 + 1e-4, ds.w0 + 3e-3))
    assert float(photons.mean()) == pytest.approx(1 + 2 * 49.157, rel=0.06)


def test_full_inversion_reaches_the_limit_of_three_decibels():
    weak = Pulse.gaussian(wavelength=1.55, fwhm="20 ps", average_power=1e-4, repetition_rate="1 GHz")
    options = {"pulse": weak, "length": "2 m", "grid": fm.Grid(16e6, 2**13), "n_save": 2, "seed": 1}
    quiet, noisy = (run(ER.replace(pump=2), noise=noise, **options) for noise in (False, True))
    gain = float(quiet.fmas.energy[-1]) / weak.energy
    assert gain > 50 and 0 < float(quiet.noise_figure) - 10 * math.log10(2 - 1 / gain) < 0.03
    photons = abs(noisy.u_w[-1] - quiet.u_w[-1]) ** 2 * 32e6 / (HBAR * quiet.w)
    assert float(photons.mean()) / gain == pytest.approx(2, rel=0.04)


def test_a_chain_has_each_amplifier_and_is_saved(tmp_path):
    first, second = (Fiber("1 m", [0.02], 0, w0=SIGNAL.w0, gain=FLAT.replace(pump=x)) for x in (0.5, 2.0))
    ds = fm.simulate(SIGNAL, [first, fm.Coupler(0.9), first.replace(gain=None), second], n_save=14)
    alone = run(second.gain, SIGNAL.scaled(energy=SIGNAL.energy * 4.265977))
    assert float(ds.signal_power[-1]) == pytest.approx(float(alone.signal_power[-1]), rel=1e-4)
    assert ds.amplifier.values.tolist() == [0, 3] and ds.inversion.isnull().sum() == 4
    np.testing.assert_allclose(ds.noise_figure, [3.3599, alone.noise_figure], atol=1e-3)
    fm.save(ds, tmp_path / "chain.h5")
    assert fm.load(tmp_path / "chain.h5").identical(ds)


@pytest.mark.parametrize(("rate", "text"), [("100 kHz", "saturation energy"), ("1 kHz", "lifetimes apart")])
def test_a_low_repetition_rate_is_reported(rate, text):
    with pytest.warns(fm.AccuracyWarning, match=f"{rate} is too low.*{text}"):
        run(FLAT, Pulse.gaussian(wavelength=1.03, fwhm="20 ps", average_power="10 mW", repetition_rate=rate))


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: YB.replace(ion="Nd"), "Yb, Er"),
        (lambda: YB.replace(density=2e25), "/m\\^3"),
        (lambda: YB.replace(pump_absorption="4 dB/m"), "exactly one"),
        (lambda: YB.replace(core_diameter=6e-6), "core_diameter"),
        (lambda: YB.replace(pump_wavelength="1480 nm"), "does not absorb"),
        (lambda: YB.replace(pump="-1 W"), "pump must"),
        (lambda: YB.replace(lifetime=0.8e-3), "lifetime"),
        (lambda: YB.replace(overlap=80), "overlap"),
        (lambda: YB.replace(cladding_diameter=125), "exactly one"),
        (lambda: YB.replace(absorption={1.0: 1e-12, 1.1: 1e-12}), "emission must be a table"),
        (lambda: FLAT.replace(ion="Tm"), "lifetime and pump_wavelength"),
        (lambda: FLAT.replace(emission={1.0: 1e-24, 1.1: 1e-24}), "m\\^2"),
        (lambda: run(YB, Pulse.sech(wavelength=1.03, fwhm=200, peak_power=1)), "repetition_rate"),
    ],
)
def test_bad_arguments_are_named(make, text):
    with pytest.raises((TypeError, ValueError), match=text):
        make()
