"""Finds lines of loss, gain or phase that are narrow enough to hide between the frequencies of a grid."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..config import Array

_SAMPLES = 2**17
_NOTICED = 0.02  # in nepers or radians: what a line must stand out by
_OPAQUE = -10.0  # nepers, below which a line's shape is of no account


class Lines:
    """Scans `exponent(w)`, the logarithm of what multiplies the spectrum. None has no lines."""

    def __init__(self, exponent: Callable[[Array], Array] | None) -> None:
        self._exponent = exponent
        self._range, self._w, self._periods = (0.0, 0.0), np.zeros(0), np.zeros(0)

    def period(self, low: float, high: float) -> float:
        """The shortest window whose frequencies resolve each line from `low` to `high`; 0 if there is none."""
        (start, end), width = self._range, high - low
        if self._exponent and width > 0 and not (start <= low and high <= end and 8 * width > end - start):
            self._scan(self._exponent, low - width / 2, high + width / 2)
        return float(self._periods[(self._w >= low) & (self._w <= high)].max(initial=0.0))

    def _scan(self, function: Callable[[Array], Array], low: float, high: float) -> None:
        """A line stands out from the values on both its sides, which a slope or an edge never does."""
        w, dw = np.linspace(low, high, _SAMPLES, retstep=True)
        exponent, periods = function(w), np.zeros(w.size)
        size, slope = np.maximum(exponent.real, _OPAQUE), np.gradient(exponent.imag)
        reach = w.size // 128
        while reach:
            narrow = np.zeros(w.size - 2 * reach, bool)
            for values, scale in (size, 1.0), (slope, reach):
                left = values[reach:-reach] - values[: -2 * reach]
                right = values[reach:-reach] - values[2 * reach :]
                narrow |= (left * right > 0) & (np.minimum(np.abs(left), np.abs(right)) > _NOTICED / scale)
            if not narrow.any():
                break
            periods[reach:-reach][narrow] = 2 * math.pi / (reach * dw)
            reach //= 2
        self._range, self._w, self._periods = (low, high), w[periods > 0], periods[periods > 0]
