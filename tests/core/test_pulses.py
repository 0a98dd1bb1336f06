import math

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb import Fiber, Pulse

SHAPES = [Pulse.sech, Pulse.gaussian, Pulse.super_gaussian, Pulse.lorentzian]
EMPTY = Fiber("1 mm", [0.0], 0, wavelength=1.55)


@pytest.mark.parametrize("shape", SHAPES)
def test_100_fs_measures_100_fs(shape):
    pulse = shape(wavelength="1550 nm", fwhm="100 fs", peak_power="2 kW")
    assert np.abs(pulse.field([-50.0, 0.0, 50.0])) ** 2 == pytest.approx([1e3, 2e3, 1e3], rel=1e-6)
    start = fm.simulate(pulse, EMPTY, n_save=2).isel(z=0)
    assert pulse.fwhm == pytest.approx(100, rel=1e-4)
    assert float(start.fmas.fwhm) == pytest.approx(100, rel=1e-4)
    assert float(start.fmas.peak_power) == pytest.approx(2e3, rel=1e-4)


@pytest.mark.parametrize(
    ("shape", "area"),
    [(Pulse.sech, 2), (Pulse.gaussian, math.sqrt(math.pi)), (Pulse.lorentzian, math.pi / 2)],
)
def test_energy_is_the_closed_form(shape, area):
    assert shape(w0=2.0, t0=30, peak_power=7).energy == pytest.approx(area * 30 * 7, rel=1e-7)
    assert shape(w0=2.0, t0=30, energy="1 nJ").peak_power == pytest.approx(1e6 / (area * 30), rel=1e-7)


@given(st.floats(-5, 5), st.floats(-3000, 3000), st.floats(-500, 500))
def test_chirp_and_gdd_stretch_a_gaussian_as_in_the_textbook(chirp, gdd, delay):
    t0, gdd, delay = 40.0, round(gdd, 3), round(delay, 3)
    pulse = Pulse.gaussian(w0=2.0, t0=t0, peak_power=1, chirp=chirp, gdd=gdd, delay=delay)
    stretch = math.hypot(1 + chirp * gdd / t0**2, gdd / t0**2)
    assert pulse.fwhm == pytest.approx(2 * math.sqrt(math.log(2)) * t0 * stretch, rel=1e-4)
    assert abs(pulse.field(delay)) ** 2 == pytest.approx(1 / stretch, rel=1e-8)


def test_a_long_late_pulse_takes_no_more_points_than_a_short_one():
    short, long = (Pulse.sech(wavelength=1.0, fwhm=fwhm, peak_power=1, delay=10 * fwhm) for fwhm in (50, 1e6))
    assert long._whole.c.size < 1.1 * short._whole.c.size


def test_tod_delays_the_mean_time_by_half_the_spectral_variance():
    pulse = Pulse.gaussian(w0=2.0, t0=20, peak_power=1, tod="5e4 fs^3")
    ds = fm.simulate(pulse, EMPTY, n_save=2)
    assert float(ds.fmas.t_centroid[0]) == pytest.approx(5e4 / 2 / (2 * 20**2), rel=1e-6)


def test_sum_is_the_sum_of_the_fields():
    one = Pulse.sech(wavelength=1.55, fwhm=80, peak_power=3)
    other = Pulse.gaussian(wavelength=1.2, fwhm=50, peak_power=1, delay="0.3 ps")
    start = fm.simulate(sum([one, other]), EMPTY, n_save=2).isel(z=0)
    t = start.t.values
    expected = math.sqrt(3) / np.cosh(t / one.t0) * np.exp(-1j * one.w0 * t)
    expected += np.exp(-((t - 300) ** 2) / (2 * other.t0**2) - 1j * other.w0 * t)
    assert np.abs(start.u - expected).max() < 1e-5
    assert (one + other).energy == pytest.approx(one.energy + other.energy)


def test_arrays_give_the_named_shape():
    named, t = Pulse.gaussian(w0=2.0, t0=30, peak_power=4, chirp=1), np.linspace(-300, 300, 2001)
    envelope = Pulse.from_envelope(t[::10], 2 * np.exp(-(1 + 1j) * t[::10] ** 2 / 1800), w0=2.0)
    real = Pulse.from_field(t, named.field(t).real)
    for pulse in envelope, real:
        assert np.abs(pulse.field(t[::7] + 0.1) - named.field(t[::7] + 0.1)).max() < 1e-9
    assert real.w0 == pytest.approx(2.0)


def test_scales_of_the_supercontinuum():
    scenario = fm.examples.supercontinuum()
    scales, beta = scenario.fiber.scales(scenario.pulse), scenario.fiber.dispersion
    assert scales.dispersion_length == pytest.approx(28.4**2 / 0.01183, rel=1e-4)
    assert scales.nonlinear_length == pytest.approx(1 / 1.1e-3)
    assert scales.soliton_order == pytest.approx(8.66, abs=0.005)
    assert scales.fission_length == pytest.approx(scales.dispersion_length / scales.soliton_order)
    w0, w = scenario.pulse.w0, scales.dispersive_wave
    assert beta.beta(w) - beta.beta(w0) - beta.beta1(w0) * (w - w0) == pytest.approx(1.1e-3 / 2, rel=1e-6)


def test_units_of_every_spelling_agree():
    quantity = pint.UnitRegistry().Quantity
    fibers = [
        Fiber("15 cm", ["-11.83 ps^2/km"], "0.11 /W/m", wavelength="835 nm", loss="0.2 dB/km"),
        Fiber(
            quantity(0.15, "m"),
            ["-1.183e-26 s^2/m"],
            quantity(110, "1/W/km"),
            w0="359.0329 THz",
            loss="2e-4 dB/m",
        ),
        Fiber(15e4, [-0.01183], 0.11e-6, wavelength=0.835, loss=0.2e-9 * math.log(10) / 10),
    ]
    facts = np.array([[f.length, f.w0, f.gamma, f.loss, f.dispersion.beta2(f.w0)] for f in fibers])
    np.testing.assert_allclose(facts, np.tile(facts[-1], (3, 1)), rtol=1e-6)


def test_d_and_slope_give_the_published_betas():
    for beta in (
        fm.PropConst.from_D("17 ps/nm/km", slope="0.058 ps/nm^2/km", wavelength="1550 nm"),
        Fiber.preset("smf28").dispersion,
    ):
        w0 = fm.units.frequency_of(1.55)
        assert beta.beta2(w0) * 1e3 == pytest.approx(-21.68, abs=0.005)
        assert beta.beta3(w0) == pytest.approx(0.130, abs=0.0005)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Pulse.sech(wavelength=835, fwhm=50, peak_power=1), 'wavelength=835.*"835 nm"'),
        (lambda: Pulse.sech(wavelength=835e-9, fwhm=50, peak_power=1), "wavelength.*e-07 m"),
        (lambda: Pulse.sech(wavelength=0.835, fwhm=50e-15, peak_power=1), "fwhm.*5e-14 s"),
        (lambda: Pulse.sech(wavelength=0.835, fwhm=0.05, peak_power=1), "fwhm.*ps"),
        (lambda: Pulse.sech(wavelength="835 fs", fwhm=50, peak_power=1), "wavelength.*dimension"),
        (lambda: Pulse.sech(wavelength=0.835, fwhm=50, t0=30, peak_power=1), "one of fwhm or t0"),
        (lambda: Pulse.sech(wavelength=0.835, fwhm=50, peak_power=-1), "peak_power.*negative"),
        (lambda: Pulse.sech(wavelength=0.835, fwhm=math.nan, peak_power=1), "fwhm.*finite"),
        (lambda: Pulse.from_envelope(np.arange(9.0), np.ones(9), w0=2), "envelope is cut off"),
        (lambda: Pulse.soliton(Fiber("1 m", [0.02], 1e-9, w0=2), t0=50), "anomalous"),
        (lambda: Fiber(0.15, [0.02], 1e-9, w0=2), 'length=0.15.*"0.15 m"'),
        (lambda: Fiber("1 m", [0.02], 0.11, w0=2), 'gamma=0.11.*"0.11 /W/m"'),
        (lambda: Fiber("1 m", [0.02], 0, w0=2, loss=0.2), "loss=0.2.*dB/km"),
        (lambda: Fiber("1 m", [0.02], w0=2), "gamma"),
        (lambda: Fiber("1 m", [0.02], 0, w0=2, raman="silica"), "blow_wood"),
        (lambda: Fiber.preset("smf"), "pcf_835.*smf28"),
        (lambda: fm.Splice(0.5), "0.5 dB"),
    ],
)
def test_bad_input_names_the_argument_and_the_remedy(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("name", Fiber.presets())
def test_presets_state_source_and_range_and_run_silently(name):
    fiber = Fiber.preset(name)
    low, high = fiber.dispersion.valid
    assert low < fiber.w0 < high
    assert Fiber.presets()[name] in repr(fiber)
    ds = fm.simulate(Pulse.sech(w0=fiber.w0, fwhm="2 ps", peak_power=0.5), fiber, n_save=3)
    transmitted = math.exp(-fiber.loss_at(fiber.w0) * fiber.length)
    assert float(ds.fmas.energy[-1] / ds.fmas.energy[0]) == pytest.approx(transmitted, rel=1e-5)


def test_summaries_show_text_as_text():
    fiber = Fiber("1 m", [0.02], 1e-9, w0=2, name="<b>mine</b>")
    assert "&lt;b&gt;mine" in fiber._repr_html_()
    assert "835 nm" in Pulse.sech(wavelength=0.835, fwhm=50, peak_power=1)._repr_html_()


def test_a_wrong_keyword_gets_the_right_ones():
    with pytest.raises(TypeError, match=r"^power is no option of a pulse. Did you mean peak_power\?"):
        fm.Pulse.sech(w0=2, fwhm=50, power=1)
