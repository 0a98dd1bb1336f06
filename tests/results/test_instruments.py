"""Autocorrelators, FROG and the spectrum analyser, against closed forms and against their defining sums."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb import Pulse


@pytest.mark.parametrize(("shape", "ratio"), [(Pulse.gaussian, 2**0.5), (Pulse.sech, 2.71958 / 1.762747)])
def test_the_widths_of_the_textbook(launched, shape, ratio):
    ds = launched(shape(wavelength="800 nm", fwhm="30 fs", energy="1 nJ", delay=300, chirp=2))
    for kind, peak, background in (("intensity", 1, 0), ("averaged", 3, 1), ("interferometric", 8, 1)):
        trace = ds.fmas.autocorrelation(kind=kind)
        assert (trace.sel(delay=0), trace[0], trace[-1]) == pytest.approx(
            (peak, background, background), abs=1e-3
        )
        assert kind == "interferometric" or trace.fwhm == pytest.approx(30 * ratio, rel=1e-4)


def blobs(seed, count):
    """Functions of time: for each mode, three chirped pulses of other colours that fill much of the window."""
    centre, width, colour, chirp, phase = np.random.default_rng(seed).uniform(-1, 1, (5, count, 3, 1))

    def envelopes(t):
        x = (t - 550 * centre) / (50 + 15 * width)
        return np.exp(-(1 + 1j * chirp) * x**2 / 2 - 0.12j * colour * t + 3j * phase).sum(axis=1)

    return envelopes


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(1, 3))
def test_correlators_equal_their_integrals(made_of, seed, count):
    envelopes = blobs(seed, count)
    ds = made_of(lambda t: envelopes(t)[None], range(count))
    t, delays = np.arange(-2600.0, 2600, 2.0), np.sort(np.random.default_rng(seed).uniform(-1500, 1500, 12))

    def field(shift):
        return envelopes(t - shift) * np.exp(-1j * ds.w0 * (t - shift))

    def power(u):
        return (abs(u) ** 2).sum(axis=0)

    scale = power(field(0)) @ power(field(0))
    expected = {
        "intensity": [power(field(0)) @ power(field(s)) for s in delays],
        "interferometric": [(power(field(0) + field(s)) ** 2).sum() / 2 for s in delays],
        "averaged": [
            np.mean([(power(field(0) + 1j**k * field(s)) ** 2).sum() / 2 for k in range(4)]) for s in delays
        ],
    }
    for kind, values in expected.items():
        assert ds.fmas.autocorrelation(kind=kind, delays=delays).values == pytest.approx(
            values / scale, abs=1e-5
        )
    trace = ds.fmas.frog(t_lim=(-1400, 900), n_t=6, n_w=7)
    kernel = 2 * np.exp(1j * np.outer(t, trace.w))
    sums = [(abs((field(0)[:, None] * field(s)) @ kernel) ** 2).sum((0, 1)) for s in trace.delay.values]
    assert trace.values == pytest.approx(np.transpose(sums), abs=1e-6 * ds.fmas.total.energy.item() ** 2)


def test_the_marginals_of_a_frog_trace(made_of):
    ds = made_of(blobs(1, 1))
    trace = ds.fmas.frog()
    over_w, over_delay = trace.integrate("w"), trace.integrate("delay")
    assert np.allclose(over_w / over_w.max(), ds.fmas.autocorrelation(delays=trace), atol=1e-4)
    fine = ds.fmas.analyser("0.001 nm", unit="fJ/nm")
    density = (fine * fine.wavelength_nm / fine.w).values
    convolved = [
        np.trapezoid(np.interp(w - fine.w, fine.w, density) * density, fine.w) for w in trace.w.values
    ]
    assert np.allclose(over_delay, 2 * np.pi * np.array(convolved), atol=2e-3 * float(over_delay.max()))
    assert over_delay.integrate("w") == pytest.approx(2 * np.pi * ds.fmas.energy.item() ** 2, rel=1e-3)


def test_absolute_spectra(laser):
    assert laser.fmas.average_power.values == pytest.approx(0.1)
    centre = laser.fmas.analyser("0.1 nm", wavelengths="1550 nm")
    assert (centre.item(), centre.units) == (pytest.approx(3.493, abs=1e-3), "mW/nm")
    level = laser.fmas.analyser("0.1 nm", wavelengths=1.55, unit="dBm")
    assert level.item() == pytest.approx(-4.57, abs=0.01)
    for per, axis in (("nm", "wavelength_nm"), ("THz", "frequency")):
        linear, logarithmic = (laser.fmas.at().fmas.spectral_density(f"{x}/{per}") for x in ("mW", "dBm"))
        assert abs(linear.integrate(axis)) == pytest.approx(100, rel=1e-3)
        assert logarithmic.max() == pytest.approx(10 * np.log10(linear.max()))


@pytest.mark.parametrize("slit", ["gaussian", "triangular"])
@pytest.mark.parametrize("resolution", [0.02, 1.0, 3.0, 40.0])
def test_the_analyser_equals_its_integral(launched, resolution, slit):
    """Two pulses far apart make fringes that the run's own frequencies hardly resolve."""
    one = Pulse.gaussian(wavelength="1000 nm", t0=30, peak_power=1, repetition_rate="1 GHz")
    ds = launched(one + one.delayed(1500))
    trace = ds.fmas.analyser(f"{resolution} nm", slit=slit, unit="fJ/nm")
    assert -trace.integrate("wavelength_nm") == pytest.approx(float(ds.fmas.energy[-1]), rel=1e-4)
    x, picked = np.linspace(-4, 4, 8001), trace[:: trace.size // 23]
    weights = np.exp2(-4 * x**2) if slit == "gaussian" else np.maximum(1 - abs(x), 0)
    nm = picked.wavelength_nm.values[:, None] + resolution * x
    w = fm.units.frequency_of(nm / 1e3)
    density = 900 * np.exp(-((30 * (w - one.w0)) ** 2)) * 4 * np.cos(750 * w) ** 2 * w / nm
    tolerance = (1e-4 if slit == "gaussian" else 2e-3) * float(trace.max())
    assert picked.values == pytest.approx(density @ weights / weights.sum(), abs=tolerance)


def test_a_narrow_line_reads_its_whole_power(launched):
    wave = launched(Pulse.cw(wavelength="1550 nm", power="20 mW"))
    long = launched(
        Pulse.gaussian(wavelength="1550 nm", fwhm="1 ns", energy="20 nJ", repetition_rate="1 MHz")
    )
    for ds in (wave, long):
        assert ds.fmas.average_power.values == pytest.approx(0.02)
        for resolution in ("1 nm", "5 nm"):
            assert ds.fmas.analyser(resolution, unit="mW").max() == pytest.approx(20, rel=2e-3)
    assert np.allclose(wave.fmas.autocorrelation(), 1)


def test_slices_and_sweeps_keep_their_dimensions(laser):
    def run(repetition_rate):
        pulse = Pulse.sech(wavelength="1550 nm", fwhm=100, energy="1 nJ", repetition_rate=repetition_rate)
        return fm.simulate(pulse, fm.Splice(transmission=0.5), n_save=2)

    ds = fm.sweep(run, {"repetition_rate": ["100 MHz", "1 GHz"]}, workers=1, progress=False)
    powers = -ds.fmas.analyser("1 nm", "all").integrate("wavelength_nm")
    assert powers.values == pytest.approx(np.array([[100, 50], [1000, 500]]), rel=1e-4)
    assert ds.isel(repetition_rate=1).fmas.pulse().average_power == pytest.approx(0.5)
    assert ds.fmas.autocorrelation().dims == ("repetition_rate", "delay")
    xr.testing.assert_allclose(laser.chunk().fmas.frog(n_t=5), laser.fmas.frog(n_t=5))
    assert laser.fmas.pulse().repetition_rate == pytest.approx(1e-7)


def test_what_cannot_be_measured_is_refused(laser, launched):
    single = laser.assign_attrs(repetition_rate=None)
    assert single.fmas.analyser("1 nm").units == "fJ/nm"
    assert single.assign_attrs(repetition_rate="1 GHz").fmas.average_power[0] == pytest.approx(1)
    riding = launched(laser.fmas.pulse() + Pulse.cw(wavelength="1560 nm", power=1))
    for attempt, message in (
        (lambda: single.fmas.spectral_density("dBm/nm"), "needs the repetition rate"),
        (lambda: riding.fmas.average_power, "continuous background"),
        (lambda: laser.fmas.analyser(0.1), 'Did you mean "0.1 nm"'),
        (lambda: laser.fmas.analyser("-1 nm"), "resolution must be a positive"),
        (lambda: laser.fmas.analyser("1 nm", wavelengths=[1500, 1600]), "surely a slip"),
        (lambda: laser.fmas.autocorrelation(kind="fringes"), "kind must be one of"),
        (lambda: laser.sel(t=slice(0, None)).fmas.autocorrelation(), "whole t and w"),
        (lambda: laser.mean("z").fmas.frog(), "averaged"),
    ):
        with pytest.raises(ValueError, match=message):
            attempt()
