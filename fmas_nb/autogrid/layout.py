"""Chooses a working patch, and an FFT length, for light whose place is known."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..field.patch import Patch
from ..kernels.fft import fast_size
from .extent import Extent, Range

_WINDOW_MARGIN = 0.1  # on each side, of the light's duration
_NEARLY_ALL = 0.8  # of a ring, beyond which a shorter window saves too little
_FEWEST_POINTS = 64
_FEWEST_SPARE_BINS = 4


class WindowTooShort(Exception):
    """Light came near the early end of a guarded ring, the late end, or both."""

    def __init__(self, z: float, ends: tuple[bool, bool]) -> None:
        self.z, self.ends = z, ends


class Bounds(NamedTuple):
    """What a working patch may cover.

    Frequencies lie within `band`. If a `ring` is given, time is periodic with its window, and `points` is the
    longest FFT on it. A shorter window may stand in for the ring while the light is short, unless it is `fixed`.
    If `guarded`, light must not reach the ring's ends. If `still`, the patch is the whole ring and band.
    """

    band: Range
    ring: Patch | None = None
    points: float = math.inf
    fixed: bool = False
    guarded: bool = False
    still: bool = False

    def is_ring(self, patch: Patch) -> bool:
        return self.ring is not None and patch.period == self.ring.period

    def clip(self, patch: Patch, low: float, high: float) -> Patch:
        """The window of `patch` with the bins that cover `low` to `high` and are allowed."""
        dw = patch.dw
        first, last = math.floor(low / dw) - _FEWEST_SPARE_BINS, math.ceil(high / dw) + _FEWEST_SPARE_BINS
        if math.isfinite(self.band[0]):
            first = max(first, math.ceil(self.band[0] / dw - 1e-13 * abs(first) - 1e-9))
            first = max(first, 1) if self.band[0] > 0 else first
        if math.isfinite(self.band[1]):
            last = min(last, math.floor(self.band[1] / dw + 1e-13 * abs(last) + 1e-9))
        return patch.bins(first, max(last, first + 1))


def lay_out(
    band: Range, span: float, extent: Extent, gap: float, bounds: Bounds, present: Patch
) -> tuple[Patch, int]:
    """The patch and FFT length. What the FFT holds beyond the need goes to the window, ahead of the light.

    The FFT must tell apart the frequencies within `span`. In the dark `gap` after the light, the medium forgets it.
    """

    def points_for(period: float) -> int:
        return fast_size(max(period * span / (2 * math.pi) + 2 * _FEWEST_SPARE_BINS + 3, _FEWEST_POINTS))

    lit, ring = extent.window[1] - extent.window[0], bounds.ring
    least = lit + max(2 * _WINDOW_MARGIN * lit, gap)
    if ring is not None and (bounds.fixed or least > _NEARLY_ALL * ring.period):
        return bounds.clip(ring, *band), int(min(points_for(ring.period), bounds.points))
    points = points_for(least)
    period = (points - 2 * _FEWEST_SPARE_BINS - 3.5) * 2 * math.pi / span
    period = min(period, 8 * least, math.inf if ring is None else 0.99 * ring.period)
    if present.period >= least and points_for(present.period) == points:  # the field is then merely copied
        period = present.period
    ahead, behind = max(extent.delays[1], 0.0), max(-extent.delays[0], 0.0)
    share = 0.15 + 0.7 * (behind / (ahead + behind) if ahead + behind else 0.5)
    start = extent.window[0] - _WINDOW_MARGIN * lit - share * (period - (1 + 2 * _WINDOW_MARGIN) * lit)
    return bounds.clip(Patch(start, period, 0, 1), *band), points
