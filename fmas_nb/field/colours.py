"""Divides a spectrum into colours, so that a faint one can be judged by its own size."""

import numpy as np

from ..config import Array
from ..kernels.compile import compiled

_CONTRAST = 100.0  # between a colour's peak and the darkness beside it
_ROUND_OFF = 1e-26  # of the highest density


@compiled
def _stands_apart(density: Array, top: int) -> bool:
    """Whether darkness, a quarter as wide as the light round `top`, parts that from all that is higher."""
    peak, first, last, left, right = density[top], top, top, top, top
    while True:
        reach = 3 + (last - first) // 4
        leftwards, rightwards = (
            left > 0 and first - left < reach,
            right < density.size - 1 and right - last < reach,
        )
        left, right = left - leftwards, right + rightwards
        if (leftwards and density[left] >= peak) or density[right] > peak:
            return False
        if not (leftwards or rightwards):
            return True
        first = left if _CONTRAST * density[left] > peak else first
        last = right if _CONTRAST * density[right] > peak else last


@compiled
def _number(density: Array, labels: Array) -> None:
    """Number the colours from 1. Each ends at the darkest point before the next."""
    black, start, count, valley = _ROUND_OFF * density.max(), 0, 0, 0
    for i in range(density.size):
        valley = i if density[i] < density[valley] else valley
        if density[i] > black and _stands_apart(density, i):
            if count:
                labels[start:valley], start = count, valley
            count, valley = count + 1, i
    labels[start:] = max(count, 1)


def colours(density: Array) -> Array:
    """The number of each bin's colour.

    A colour is a peak of the density with darkness, 20 dB below it, on both sides. The highest bin is colour 0 if
    it stands as far above both its neighbours: that is a continuous wave, and what rides on it is another colour.
    """
    labels, top = np.ones(density.size, np.int64), int(density.argmax())
    beside = max(density[top - 1], density[(top + 1) % density.size])
    line = density[top] > _CONTRAST * beside
    if line:
        beside, density = max(beside, _ROUND_OFF * density[top]), density.copy()
        density[top] = beside
    _number(density, labels)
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
