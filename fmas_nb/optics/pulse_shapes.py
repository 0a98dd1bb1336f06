"""Pulse shapes, as amplitudes of x = t/t0 that peak at 1."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..config import Array


class Shape(NamedTuple):
    name: str
    amplitude: Callable[[Array], Array]
    fwhm: float  # of the power, in t0
    reach: float  # in t0, beyond which it is dark
    parabola: Callable[[Array], Array] = np.square  # the phase of a chirp


def super_gaussian(order: float) -> Shape:
    return Shape(
        "Gaussian" if order == 1 else f"super-Gaussian of order {order:g}",
        lambda x: np.exp(-0.5 * np.abs(x) ** (2 * order)),
        2 * math.log(2) ** (0.5 / order),
        72 ** (0.5 / order),
    )


SECH = Shape("sech", lambda x: 1 / np.cosh(x), 2 * math.acosh(math.sqrt(2)), 32.0)
# Its wings never end. They fade out round 300 t0, beyond which lies 1e-8 of the energy, and a chirp levels off
# round 12 t0, or they would hold every colour.
LORENTZIAN = Shape(
    "Lorentzian",
    lambda x: np.exp(-((x / 300) ** 8)) / (1 + x * x),
    2 * math.sqrt(math.sqrt(2) - 1),
    450.0,
    lambda x: x * x / (1 + (x / 12) ** 8) ** (1 / 8),
)
