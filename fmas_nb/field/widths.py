"""Peaks and widths of sampled profiles."""

import math

import numpy as np

from ..config import Array


def peak_of(density: Array) -> float:
    """The top of the parabola through the highest sample and its neighbours."""
    i = int(density.argmax())
    if not 0 < i < density.size - 1:
        return float(density[i])
    before, top, after = density[i - 1 : i + 2]
    curvature = 2 * top - before - after
    return float(top + (after - before) ** 2 / (8 * curvature) if curvature > 0 else top)


def full_width(axis: Array, density: Array) -> float:
    """The distance between the outermost crossings of half the peak; NaN if one lies outside the even `axis`."""
    half = peak_of(density) / 2
    above = np.flatnonzero(density > half)
    if above.size == 0 or above[0] == 0 or above[-1] == density.size - 1:
        return math.nan

    def beyond(inner: int, outer: int) -> float:
        """How far from `inner` towards `outer` the crossing lies, in samples, on a cubic through four."""
        near = np.clip(inner + (outer - inner) * np.arange(-1, 3), 0, density.size - 1)
        x = np.linspace(0, 1, 33)
        cubic = np.polyval(np.linalg.solve(np.vander(np.arange(-1.0, 3.0)), density[near]), x)
        return float(np.interp(-half, -np.minimum.accumulate(cubic), x))

    first, last = above[[0, -1]]
    return float(last - first + beyond(first, first - 1) + beyond(last, last + 1)) * float(axis[1] - axis[0])
