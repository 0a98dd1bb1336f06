"""Pulses given by a power meter's reading."""

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb import Pulse

LASER = {"wavelength": "1550 nm", "fwhm": "100 fs", "repetition_rate": "100 MHz"}


@pytest.mark.parametrize("shape", [Pulse.sech, Pulse.gaussian, Pulse.super_gaussian, Pulse.lorentzian])
def test_the_energy_is_the_average_power_over_the_rate(shape):
    pulse = shape(**LASER, average_power="20 dBm", gdd=500)
    assert (pulse.energy, pulse.repetition_rate, pulse.average_power) == pytest.approx((1e6, 1e-7, 0.1))
    assert "100 mW at 100 MHz" in repr(pulse)


def test_the_rate_outlives_sums_and_changes():
    one = Pulse.sech(**LASER, energy="1 nJ")
    assert one.peak_power == pytest.approx(8814, rel=1e-4)
    other = Pulse.gaussian(wavelength="1300 nm", fwhm="100 fs", energy="2 nJ", delay="2 ps")
    assert other.repetition_rate is None and other.average_power is None
    both = (other + one).delayed(50).dispersed(1e3)
    assert both.average_power == pytest.approx(0.3)
    assert both.scaled(average_power="30 mW").energy == pytest.approx(3e5)
    assert both.scaled(repetition_rate="1 GHz").average_power == pytest.approx(3.0)
    assert (one + Pulse.cw(wavelength="1560 nm", average_power="1 W")).average_power == pytest.approx(1.1)
    t = np.linspace(-500, 500, 256)
    sampled = Pulse.from_envelope(t, np.exp(-((t / 50) ** 2)), w0=2, average_power=1, repetition_rate="1 MHz")
    assert sampled.energy == pytest.approx(1e9)
    ds = fm.simulate(both, fm.Splice("3 dB"), n_save=2)
    assert ds.attrs["repetition_rate"] == pytest.approx(1e-7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"repetition_rate": None}, "needs the repetition_rate"),
        ({"repetition_rate": 80e6}, '"8e\\+07 Hz"'),
        ({"repetition_rate": "0 Hz"}, "repetition_rate must be positive"),
        ({"repetition_rate": "12 ns"}, "repetition_rate must be"),
        ({"repetition_rate": "1e8 rad/s"}, "repetition_rate must be"),
        ({"repetition_rate": "80 THz"}, "overlap"),
        ({"energy": "1 nJ"}, "exactly one"),
        ({"average_power": None}, "exactly one"),
    ],
)
def test_bad_amounts_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Pulse.sech(**{**LASER, "average_power": "1 W", **arguments})


def test_pulses_of_two_rates_do_not_add():
    pulse = Pulse.sech(**LASER, energy="1 nJ")
    with pytest.raises(ValueError, match="100 MHz and 80 MHz"):
        pulse + pulse.scaled(repetition_rate="80 MHz")
