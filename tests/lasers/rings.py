"""The cavities that the tests share, and the same for the plain solver."""

import math

import numpy as np

import fmas_nb as fm

from .plain_laser import Span, absorber

FIBER = fm.Fiber("8 m", ["-20 ps^2/km"], "1.3 /W/km", wavelength="1550 nm")
GAIN = fm.Gain("1 /m", saturation_energy="30 pJ", bandwidth="5 THz")
SEED = fm.Pulse.gaussian(wavelength="1550 nm", fwhm="1 ps", energy="1 pJ")


def soliton_laser(**gain):
    active = FIBER.replace(length="2 m", gain=GAIN.replace(**gain))
    return [active, FIBER, fm.Absorber(0.3, saturation_power=200), fm.Coupler(0.2)]


def plain_soliton_laser(ring, steps):
    active = Span(2e6, -0.02, 1.3e-9, steps // 5, 1e-6, 3e4, 2 * math.pi * 5e-3)
    passive = Span(8e6, -0.02, 1.3e-9, steps - steps // 5)
    return [ring.fibre(active), ring.fibre(passive), absorber(0.3, 200), lambda u: u * math.sqrt(0.8)]


def logistic(rate):
    """Takes the energy x, in units of 10 pJ, to rate·x·(1 - x), and leaves the pulse's shape alone."""
    return [fm.Element(lambda u, t: u * np.sqrt(rate * (1 - np.sum(abs(u) ** 2) * (t[1] - t[0]) / 1e4)))]


def run(chain, start=SEED, **options):
    return fm.cavity(chain, start, **{"model": "NSE", **options})


def figures(ds):
    """The energy, peak power and FWHM of the last output."""
    light = ds.fmas.at().fmas
    return np.array([light.energy, light.peak_power, light.fwhm])
