"""Divides a spectrum into colours, so that a faint one can be judged by its own size."""

import numpy as np

from ..config import Array
from ..kernels.compile import compiled

_CONTRAST = 100.0  # between a colour's peak and the valleys beside it
_FULLEST = 0.8  # a fringe is lit nearly from one valley to the next; a colour has darkness beside it
_ROUND_OFF = 1e-26  # of the highest density


@compiled
def _islands(density: Array, labels: Array) -> int:
    """Number the stretches between deep, wide valleys from 1, and return the highest number."""
    n, black = density.size, _ROUND_OFF * density.max()
    level = np.empty(n)
    for i in range(n):
        level[i] = max(density[max(i - 1, 0)], density[i], density[min(i + 1, n - 1)], black)
    count, start, lowest, peak, last_peak, last_apart = 0, 0, 0, 0.0, 0.0, False
    for i in range(n + 1):
        if i == n or min(level[i], peak) > _CONTRAST * level[lowest]:
            end, lit = n if i == n else lowest, 0
            for j in range(start, end):
                lit += _CONTRAST * level[j] > peak
            apart = lit <= _FULLEST * (end - start)
            count += count == 0 or (apart if peak < last_peak else last_apart)
            labels[start:end] = count
            start, last_peak, last_apart, peak = end, peak, apart, 0.0
        if i < n and level[i] > peak:
            peak, lowest = level[i], i
        elif i < n and level[i] < level[lowest]:
            lowest = i
    return count


def colours(density: Array) -> Array:
    """The number of each bin's colour.

    A colour is a peak of the density that stands 20 dB above the valleys on its sides. The highest bin is colour 0 if
    it stands as far above both its neighbours: that is a continuous wave, and what rides on it is another colour.
    """
    labels, top = np.ones(density.size, np.int64), int(density.argmax())
    beside = max(density[top - 1], density[(top + 1) % density.size])
    line = density[top] > _CONTRAST * beside
    if line:
        beside, density = max(beside, _ROUND_OFF * density[top]), density.copy()
        density[top] = beside
    _islands(density, labels)
    labels[top] *= not line
    return labels


def faintest_colour(density: Array, floor: float) -> float:
    """The least share of the energy that a colour has, among those above `floor`."""
    shares = np.bincount(colours(density), density) / (density.sum() or 1.0)
    return float(shares[shares >= floor].min(initial=1.0))


def worst_error(deviation: Array, density: Array, floor: float) -> float:
    """The largest relative error of the whole field and of each colour above `floor`. Both arrays hold squares."""
    labels, total = colours(density), density.sum()
    if not total > 0:
        return 0.0
    energies = np.bincount(labels, density)
    counted = energies >= floor * total
    each = np.bincount(labels, deviation)[counted] / energies[counted]
    return float(np.sqrt(max(each.max(initial=0.0), deviation.sum() / total)))
