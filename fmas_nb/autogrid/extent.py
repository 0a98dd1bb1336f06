"""Measures where a field is in time and frequency."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..config import Array
from ..field.patch import Patch
from ..kernels.fft import fast_size
from ..kernels.loops import density_of, lit_range

ABOVE_NOISE = 20.0
"""How many times the mean power of the noise counts as light. Noise gets there in one sample out of e²⁰."""
NEAR, SPOILED = 0.03, 0.008
"""Distances from an edge, as shares of the band or window."""
_STRONG = 1e3  # light that matters in a collision, in cutoffs

Range = tuple[float, float]


def hull(first: Range, *others: Range | None) -> Range:
    """The smallest range that holds those given."""
    low, high = first
    for other in filter(None, others):
        low, high = min(low, other[0]), max(high, other[1])
    return low, high


def common(*ranges: Range) -> Range:
    """What all of `ranges` hold."""
    return max(low for low, _ in ranges), min(high for _, high in ranges)


def above_noise(density: Array, noise: Array | float | None) -> Array:
    """What `density` holds beyond that of the noise."""
    return density if noise is None else np.maximum(density - ABOVE_NOISE * noise, 0.0)


class Extent(NamedTuple):
    window: Range
    band: Range
    tails: Range
    """The band down to the fainter level at which driven light still matters."""
    core: Range
    """The band of the bright light."""
    delays: Range
    """The least and greatest group delay of the light."""
    walk_off: float
    """The spread of group delays of the strong light."""
    peak_power: float
    duration: float
    """Energy over peak power."""
    edges: tuple[float, float]
    """The shares of the energy near the band's lower and upper edge."""


class Meter:
    """Measures fields on one patch. `L` may have a row for each component, and for each cross-section of a taper."""

    noise: Array | None = None
    """Its density in each bin."""

    def __init__(self, patch: Patch, L: Array) -> None:
        slopes = np.diff(L.imag.reshape(-1, patch.size)) / patch.dw
        slopes = np.concatenate([slopes, slopes[:, -1:]], axis=1)
        rows = slopes if len(slopes) == 1 else (slopes.min(axis=0), slopes.max(axis=0))
        self._patch, self._points = patch, fast_size(patch.size + 1)
        self._delays = [(order, row[order]) for row in rows for order in [row.argsort(kind="stable")]]

    def __call__(self, c: Array, cutoff: float, driven_cutoff: float, ringing: float = 0.0) -> Extent:
        """`ringing` is a share of the energy that no window can hold."""
        patch, n, noise, lowest = self._patch, self._points, self.noise, self._patch.band[0]
        power, density = density_of(patch.envelope(c, n)), density_of(c)
        energy, peak, dt = float(density.sum()), float(power.max()), patch.period / n
        spilt, density = energy * max(cutoff, ringing), above_noise(density, noise)
        first, last = lit_range(above_noise(power, None if noise is None else noise.sum()), n * spilt)
        bins = [lit_range(density, share * energy) for share in (cutoff, driven_cutoff, math.sqrt(cutoff))]
        band, tails, core = [(lowest + lo * patch.dw, lowest + hi * patch.dw) for lo, hi in bins]
        delays: list[float] = []
        strong: list[float] = []
        for order, values in self._delays:
            ordered = density.take(order)
            delays += map(values.item, lit_range(ordered, spilt))
            strong += map(values.item, lit_range(ordered, _STRONG * cutoff * energy))
        window = patch.start + first * dt, patch.start + (last + 1) * dt
        duration = energy * patch.period / peak if peak else math.inf
        edge = 1 + int(NEAR * patch.size)
        edges = float(density[:edge].sum()) / (energy or 1.0), float(density[-edge:].sum()) / (energy or 1.0)
        walk_off = max(strong) - min(strong)
        return Extent(window, band, tails, core, (min(delays), max(delays)), walk_off, peak, duration, edges)
