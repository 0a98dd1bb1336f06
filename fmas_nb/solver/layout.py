"""Chooses a working patch, and an FFT length, for light whose place is known."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..field.patch import Patch
from ..kernels.fft import fast_size
from .survey import Range

_WINDOW_MARGIN = 0.1  # on each side, of the light's duration
_NEARLY_ALL = 0.8  # of a ring, beyond which a shorter window saves too little
_FEWEST_POINTS = 64
_FEWEST_SPARE_BINS = 4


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
            first = max(
                first,
                math.ceil(self.band[0] / dw - 1e-13 * abs(first) - 1e-9),
                1 if self.band[0] > 0 else first,
            )
        if math.isfinite(self.band[1]):
            last = min(last, math.floor(self.band[1] / dw + 1e-13 * abs(last) + 1e-9))
        return patch.bins(first, max(last, first + 1))


class Need(NamedTuple):
    """`band` and `window` must be held. `span` is the range of frequencies that the FFT must tell apart."""

    band: Range
    span: float
    window: Range
    delays: Range
    gap: float
    """The least dark time after the light, in which the medium forgets it."""

    @property
    def period(self) -> float:
        extent = self.window[1] - self.window[0]
        return extent + max(2 * _WINDOW_MARGIN * extent, self.gap)


def lay_out(need: Need, bounds: Bounds, present: Patch | None) -> tuple[Patch, int]:
    """The patch and FFT length. What the FFT holds beyond the need goes to the window, ahead of the light."""

    def points_for(period: float) -> int:
        return fast_size(max(period * need.span / (2 * math.pi) + 2 * _FEWEST_SPARE_BINS + 3, _FEWEST_POINTS))

    ring, on_ring = bounds.ring, present is not None and bounds.is_ring(present)
    if ring is not None and (bounds.fixed or on_ring or need.period > _NEARLY_ALL * ring.period):
        return bounds.clip(ring, *need.band), int(min(points_for(ring.period), bounds.points))
    points = points_for(need.period)
    if present is not None and present.period >= need.period and points_for(present.period) == points:
        period = present.period
    else:
        period = (points - 2 * _FEWEST_SPARE_BINS - 3.5) * 2 * math.pi / need.span
        period = min(period, 8 * need.period, math.inf if ring is None else 0.99 * ring.period)
    extent = need.window[1] - need.window[0]
    ahead, behind = max(need.delays[1], 0.0), max(-need.delays[0], 0.0)
    share = 0.15 + 0.7 * (behind / (ahead + behind) if ahead + behind else 0.5)
    start = need.window[0] - _WINDOW_MARGIN * extent - share * (period - (1 + 2 * _WINDOW_MARGIN) * extent)
    return bounds.clip(Patch(start, period, 0, 1), *need.band), points
