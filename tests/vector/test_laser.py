"""A laser that mode-locks by polarisation rotation, and one of fibre that holds the polarisation."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fmas_nb as fm

FIBER = fm.Fiber("4 m", ["-20 ps^2/km"], "1.3 /W/km", wavelength="1550 nm")
GAIN = fm.Gain("2.5 /m", saturation_energy="50 pJ", bandwidth="5 THz")
SEED = fm.Pulse.gaussian(wavelength="1550 nm", fwhm="1 ps", energy="10 pJ")


def ring(half, fiber=FIBER):
    fibers = [fiber.replace(length="1 m", gain=GAIN), fiber]
    return [fm.Polarizer(0), fm.WavePlate.quarter(22.5), *fibers, fm.WavePlate.half(half), fm.Coupler(0.2)]


def figures(ds):
    """The energy and peak power of the last output on each axis."""
    light = ds.isel(round_trip=-1).fmas
    return np.array([light.energy, light.peak_power])


def plain_ring(half, trips=70, h=5e4):
    """The same, by split steps on the circular fields. It shares no code with the package."""
    t = np.arange(-512, 512) * 25.0
    w, circular = math.tau * np.fft.fftfreq(t.size, 25.0), np.array([[1, 1j], [1, -1j]]) / math.sqrt(2)
    shape = 0.5 ** ((2 * w / (math.tau * 5e-3)) ** 2)

    def plate(lag, degrees):
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        return np.outer([cos, sin], [cos, sin]) * np.exp(1j * lag) + np.outer([-sin, cos], [-sin, cos])

    def half_step(u, gain):
        c = np.fft.ifft(u)
        density = np.sum(abs(c) ** 2, axis=0) * 25.0 * t.size / 5e4
        folds = gain * h / 2 / (1 + density.sum())
        folds = gain * h / 2 / (1 + density @ np.exp(folds / 2 * shape))
        return np.fft.fft(c * np.exp(folds / 2 * shape - 0.005j * w**2 * h))

    u = np.outer([10, 0], 1 / np.cosh(t / 200))
    for _ in range(trips):
        u = circular @ plate(math.pi / 2, 22.5) @ (u * [[1], [0]])
        for z in np.arange(h / 2, 5e6, h):
            u = half_step(u, 2.5e-6 * (z < 1e6))
            u = u * np.exp(2j / 3 * 1.3e-9 * h * (abs(u) ** 2 + 2 * abs(u[::-1]) ** 2))
            u = half_step(u, 2.5e-6 * (z < 1e6))
        u = plate(math.pi, half) @ circular.conj().T @ u * math.sqrt(0.8)
    power = abs(u) ** 2 / 4
    return np.array([25.0 * power.sum(axis=1), power.max(axis=1)])


@pytest.mark.parametrize("power", [1, 100, 300])
def test_the_ring_passes_more_of_stronger_light(power):
    chain = [fm.WavePlate.quarter(22.5), FIBER, fm.WavePlate.half(32.5), fm.Polarizer(0)]
    ds = fm.simulate(fm.Pulse.cw(wavelength=1.55, power=power), chain, n_save=2)
    turn = -1.3e-9 * power * FIBER.length * math.sqrt(0.5) / 3
    passed = (1 + math.sqrt(0.5) * math.cos(math.radians(45 - 130) - 2 * turn)) / 2
    assert float((abs(ds.u_w[-1]) ** 2).sum()) == pytest.approx(passed * power, rel=1e-5)


def test_polarisation_rotation_locks_the_modes_from_noise():
    ds = fm.cavity(ring(32.5), "noise", seed=2, model="NSE", every=50)
    assert (ds.verdict, ds.pulses) == ("steady", 1) and not ds.findings
    np.testing.assert_allclose(figures(ds), plain_ring(32.5), rtol=2e-3)


def test_the_opposite_bias_favours_faint_light_and_makes_no_pulse():
    ds = fm.cavity(ring(-10), "noise", seed=2, model="NSE", window="15 ps", round_trips=200, every=20)
    power = (abs(ds.u[1:]) ** 2).sum("mode")
    assert ds.verdict == "not settled" and power.mean() > 1 and power.max() < 20  # W; a locked pulse has 200


@pytest.mark.parametrize("axis", [0, 1])
def test_a_ring_that_holds_the_polarisation_is_the_scalar_one_in_the_time_of_its_axis(axis):
    def run(fiber, start, *more):
        active = fiber.replace(length="1 m", gain=GAIN)
        chain = [active, fiber, fm.Absorber(0.3, saturation_power=200), *more, fm.Coupler(0.4)]
        return fm.cavity(chain, start, model="NSE", every=50)

    holding = FIBER.replace(beat_length="3 mm", walk_off="1.5 ps/m")
    ds, alone = run(holding, SEED.polarized(45), fm.Polarizer(90 * axis)), run(FIBER, SEED)
    assert ds.verdict == alone.verdict == "steady" and ds.averaged and abs(ds.drift) < 1
    np.testing.assert_allclose(figures(ds)[:, axis], figures(alone), rtol=2e-3)
    assert ds.steps < 2 * alone.steps


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from(["1 cm", "3 m"]), st.sampled_from([None, "40 cm"]))
def test_some_trips_are_the_chain_as_many_times(seed, beat_length, correlation_length):
    first, second, launch = np.random.default_rng(seed).uniform(10, 170, 3)
    axes = {"beat_length": beat_length, "walk_off": "0.2 ps/m", "correlation_length": correlation_length}
    fiber, pulse = FIBER.replace(length="1 m", **axes), SEED.scaled(peak_power=50).polarized(launch, 0.3)
    chain = [fiber.replace(gain=GAIN), fm.Splice(angle=first), fiber, fm.Polarizer(second, extinction="6 dB")]
    trips, line = (
        fm.cavity(chain, pulse, round_trips=3),
        fm.simulate(pulse, 3 * chain, n_save=2).isel(z=-1).fmas,
    )
    for found, expected in zip(figures(trips), (line.energy, line.peak_power), strict=True):
        np.testing.assert_allclose(found, expected, atol=3e-3 * float(expected.max()))
