"""Lasers and driven rings against converged values, closed forms and a plain solver."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import fmas_nb as fm
from fmas_nb import Fiber, Gain, Pulse
from fmas_nb.config import HBAR

from .plain_laser import Ring, Span, absorber, go_round
from .rings import FIBER, SEED, figures, plain_soliton_laser, run, soliton_laser

STEADY = 24635.8, 59.448, 362.03


@pytest.fixture(scope="module")
def laser():
    return run(soliton_laser())


def test_the_benchmark(laser):
    assert (laser.verdict, laser.pulses, laser.period, laser.findings) == ("steady", 1, 1, [])
    np.testing.assert_allclose([*figures(laser), laser.phase_shift], [*STEADY, 2.0630], rtol=1e-3)
    energy = laser.fmas.energy
    np.testing.assert_allclose(energy.sel(round_trip=[1, 10]), [870.56, 14780], rtol=1e-4)
    assert energy.round_trip[abs(energy / energy[-1] - 1) > 1e-3][-1] + 1 == 59


def test_the_benchmarks_approach_to_six_digits():
    ds = run(soliton_laser(), accuracy=1e-4, n_save=2)
    energy = ds.fmas.energy
    assert energy.round_trip[abs(energy / energy[-1] - 1) > 1e-6][-1] + 1 == 115
    np.testing.assert_allclose([*figures(ds), ds.phase_shift], [*STEADY, 2.0630], rtol=5e-5)


def test_a_steady_laser_stays_steady_when_it_goes_on(laser):
    ds = run(soliton_laser(), laser, round_trips=88, until_settled=False, every=100)
    assert (ds.verdict, ds.round_trips - laser.round_trips) == ("steady", 88)
    np.testing.assert_allclose(figures(ds), figures(laser), rtol=laser.error_estimate)


def test_a_short_window_leaves_the_pulse_at_rest():
    """Its sidebands wrap round, and must do so alike on both sides."""
    first = run(soliton_laser(), window="40 ps", round_trips=60)
    ds = run(soliton_laser(), first, window="40 ps")
    assert ds.summary == "Steady, with one pulse." and abs(ds.drift) < 0.01
    ring = Ring(4e4, 384)
    found = 2 * ring.output_of(ds)
    assert ring.error_of(found, go_round(found, plain_soliton_laser(ring, 300), 30)) < 1e-3


def test_kelly_sidebands_lie_where_their_formula_puts_them(laser):
    u = laser.u[-1].values * np.exp(1j * laser.w0 * laser.t.values)
    for order, expected in enumerate([1.035, 1.631, 2.062], 1):
        formula = math.sqrt(2 * (math.tau * order - laser.phase_shift) / 0.2e6)
        for offsets in np.outer([1, -1], formula * np.linspace(0.97, 1.03, 241)):
            peak = abs(offsets[abs(np.exp(1j * np.outer(offsets, laser.t)) @ u).argmax()])
            assert peak == pytest.approx(formula, rel=2e-3)
            assert peak * 1e3 / math.tau == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("start", [Pulse.gaussian(wavelength=1.55, fwhm="3 ps", energy="0.01 pJ"), "noise"])
def test_another_start_reaches_the_same_state(start):
    ds = run(soliton_laser(), start, seed=1, every=50)
    assert ds.verdict == "steady"
    np.testing.assert_allclose(figures(ds), STEADY, rtol=1e-3)


def test_the_estimate_covers_the_distance_from_a_plain_solver(laser):
    ring = Ring(24e4, 2560)
    found = 2 * ring.output_of(laser)
    exact = go_round(found, plain_soliton_laser(ring, 400), 35)
    assert laser.error_estimate / 10 < ring.error_of(found, exact) < laser.error_estimate


def test_the_last_trip_leads_from_one_output_to_the_next(laser):
    inside = laser.fmas.last_trip()
    energy = inside.fmas.energy.values
    np.testing.assert_allclose(energy[[0, -1]] / 4, laser.fmas.energy[-2:], rtol=laser.error_estimate)
    assert float(inside.z[-1]) == pytest.approx(1e7) and energy.max() == pytest.approx(energy[-3], rel=1e-4)
    again = fm.simulate(inside.fmas.pulse(0), soliton_laser(), model="NSE", n_save=2)
    np.testing.assert_allclose(figures(again), figures(inside), rtol=laser.error_estimate)


def test_an_all_normal_dispersion_laser_agrees_with_a_plain_solver():
    normal = Fiber("3 m", ["23 ps^2/km"], "4.7 /W/km", wavelength=1.03)
    gain = Gain("9 /m", saturation_energy="0.2 nJ", bandwidth="12 THz")
    width = 2 * math.pi * 2.5e-3
    chain = [
        normal,
        normal.replace(length="0.5 m", gain=gain),
        fm.Absorber(0.7, saturation_power=60),
        fm.Coupler(0.6),
        fm.Filter(lambda w: 0.5 ** ((2 * (w - normal.w0) / width) ** 2)),
    ]
    seed = Pulse.gaussian(wavelength=1.03, fwhm="2 ps", energy="50 pJ")
    ds, ring = run(chain, seed), Ring(4e4, 768)
    spans = Span(3e6, 0.023, 4.7e-9, 120), Span(5e5, 0.023, 4.7e-9, 60, 9e-6, 2e5, math.tau * 12e-3)
    out = [*map(ring.fibre, spans), absorber(0.7, 60)]
    back = [lambda u: u * math.sqrt(0.4), ring.band_pass(width)]
    plain = go_round(go_round(abs(seed.field(ring.t)), out + back, ds.round_trips - 1), out, 1)
    assert ds.verdict == "steady" and ring.error_of(ring.output_of(ds), math.sqrt(0.6) * plain) < 1e-3
    short = fm.simulate(ds.fmas.pulse(), fm.Compressor("best"))
    assert short.compressor_gdd < 0 and figures(short)[2] < figures(ds)[2] / 8


def driven(detuning, **options):
    soliton = Pulse.sech(wavelength=1.55, t0=math.sqrt(1e6 / detuning), peak_power=detuning / 0.065)
    chain = [FIBER.replace(length="100 m"), fm.Drive("30 mW", 0.05, detuning=detuning)]
    return run(chain, soliton, every=100, **options)


def background(detuning):
    def excess(power):
        return power * abs(1 - math.sqrt(0.95) * np.exp(1j * (0.13 * power - detuning))) ** 2 - 0.05 * 0.03

    return brentq(excess, 0, 0.1)


def test_a_cavity_soliton():
    ds = driven(0.25, accuracy=1e-3)
    found = *figures(ds)[1:], ds.fmas.power[-1, 0]
    assert (ds.verdict, ds.pulses) == ("steady", 1) and background(0.25) == pytest.approx(25.16e-3, rel=1e-3)
    np.testing.assert_allclose(found, [4.127, 3333, background(0.25)], rtol=1e-3)
    np.testing.assert_allclose(found[:2], [3.85, 3530], rtol=0.08)  # Lugiato and Lefever's limit


def test_a_cavity_soliton_ends_at_a_detuning():
    kept, lost = driven(0.36), driven(0.38)
    assert (kept.pulses, lost.pulses, lost.verdict) == (1, 0, "steady") and "continuous" in lost.summary
    assert figures(lost)[1] == pytest.approx(background(0.38), rel=1e-3)


def test_a_ring_that_pulses_drive_stores_them_as_its_resonance_says():
    ds = run([fm.Drive(SEED, 0.2, detuning=0.1)], "noise", window="20 ps", seed=1, every=100)
    gain = 0.2 / abs(1 - math.sqrt(0.8) * np.exp(-0.1j)) ** 2
    np.testing.assert_allclose(figures(ds), [gain * SEED.energy, gain * SEED.peak_power, 1e3], rtol=1e-3)


def test_a_modulator_locks_the_modes_into_the_pulse_of_kuizenga_and_siegman():
    active = Fiber("1 m", [0.0], 0.0, wavelength=1.55, gain=Gain("1 /m", saturation_energy="10 pJ"))
    width, depth, frequency = math.tau * 2e-4, 0.75, 1e-5
    band = fm.Filter(lambda w: 0.5 ** ((2 * (w - active.w0) / width) ** 2))
    chain = [active, band, fm.AmplitudeModulator(depth, "10 GHz"), fm.Coupler(0.2)]
    ds = run(chain, "noise", seed=3, every=100)
    # The field exp(-at²) returns as exp(-(a/(1 + 4ab) + m)t²).
    m, b = 0.5 * (math.pi * frequency) ** 2, 2 * math.log(2) / width**2
    a = m / 2 + math.sqrt(m**2 / 4 + m / (4 * b))
    assert ds.verdict == "steady" and figures(ds)[2] == pytest.approx(
        math.sqrt(2 * math.log(2) / a), rel=5e-3
    )


def test_a_ring_of_doped_fibre_has_the_power_of_the_closed_form():
    ion = fm.RareEarth("Yb", core_diameter=6, density="2e25 /m^3", pump="200 mW", ase=False)
    chain = [Fiber("0.5 m", [0.02], 0.0, wavelength=1.03, gain=ion), fm.Coupler(0.5)]
    ds = run(chain, Pulse.cw(wavelength=1.03, power="1 mW"), window="10 ps")
    w = fm.units.frequency_of(np.array([0.976, 1.03]))
    absorbed, both = (0.8 * ion.density * x for x in (ion.absorption(w), ion.absorption(w) + ion.emission(w)))
    excited = (math.log(2) + absorbed[1] * 5e5) / both[1]  # ∫n dz, for which the gain makes up the loss
    taken = 0.2 / (HBAR * w[0]) * -math.expm1(both[0] * excited - absorbed[0] * 5e5)
    output = HBAR * w[1] * (taken - excited * ion.area * ion.density / ion.lifetime)
    assert ds.verdict == "steady" and figures(ds)[1] == pytest.approx(output, rel=1e-3)
    assert float(ds.fmas.last_trip().pump_forward[0]) == pytest.approx(0.2)


def test_a_passive_ring_holds_vacuum_noise_and_no_more():
    ds = run([FIBER, fm.Coupler(0.5)], "noise", window="50 ps", noise=True, seed=1)
    photons = ds.fmas.energy[8:] / (HBAR * ds.w0 * ds.sizes["bin"])
    assert ds.verdict == "died out" and float(photons.mean()) == pytest.approx(0.5, rel=0.05)
