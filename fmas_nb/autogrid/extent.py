"""Measures where a field is in time and frequency."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..config import Array
from ..field.patch import Patch
from ..kernels.compile import compiled
from ..kernels.fft import fast_size
from ..kernels.loops import density_of, lit_range, squared_norm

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


@compiled
def _ends(density: Array, rows: Array, orders: Array, budgets: Array) -> Array:
    """For each budget, the least and greatest value of `rows` at which there is light. `orders` sorts each row."""
    ends = np.empty((len(rows), budgets.size, 2))
    for m in range(len(rows)):
        ordered = density[orders[m]]
        for i in range(budgets.size):
            first, last = lit_range(ordered, budgets[i])
            ends[m, i, 0], ends[m, i, 1] = rows[m, orders[m, first]], rows[m, orders[m, last]]
    return ends


class Meter:
    """Measures fields on one patch. `L` may have a row for each component, and for each cross-section of a taper."""

    noise: Array | None = None
    """Its density in each bin."""

    def __init__(self, patch: Patch, L: Array) -> None:
        slopes = np.diff(L.imag.reshape(-1, patch.size)) / patch.dw
        slopes = np.concatenate([slopes, slopes[:, -1:]], axis=1)
        self._rows = np.array([patch.w, *(slopes if len(slopes) == 1 else (slopes.min(0), slopes.max(0)))])
        self._phase = patch.phase_from_start
        self._patch, self._points, self._orders = (
            patch,
            fast_size(patch.size + 1),
            self._rows.argsort(kind="stable"),
        )

    def __call__(self, c: Array, cutoff: float, driven_cutoff: float, ringing: float = 0.0) -> Extent:
        """`ringing` is a share of the energy that no window can hold."""
        patch, n, noise, energy = self._patch, self._points, self.noise, squared_norm(c)
        power, density = density_of(patch.envelope(c, n, self._phase)), above_noise(density_of(c), noise)
        peak, dt, spilt = power.item(power.argmax()), patch.period / n, max(cutoff, ringing)
        first, last = lit_range(
            above_noise(power, None if noise is None else noise.sum()), n * spilt * energy
        )
        budgets = [share * energy for share in (cutoff, driven_cutoff, cutoff**0.5, spilt, _STRONG * cutoff)]
        (band, tails, core, *_), *delays = _ends(
            density, self._rows, self._orders, np.array(budgets)
        ).tolist()
        lit, strong = (hull(delays[0][i], delays[-1][i]) for i in (3, 4))
        window = patch.start + first * dt, patch.start + (last + 1) * dt
        duration, edge = energy * patch.period / peak if peak else math.inf, 1 + int(NEAR * patch.size)
        lower, _, upper = (np.add.reduceat(density, (0, edge, patch.size - edge)) / (energy or 1.0)).tolist()
        return Extent(window, band, tails, core, lit, strong[1] - strong[0], peak, duration, (lower, upper))
