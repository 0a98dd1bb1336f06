"""Keeps one patch round the light of all the places in a cavity, from trip to trip."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...autogrid.extent import Range, hull
from ...autogrid.layout import Bounds
from ...config import Array
from ...errors import TooLargeError
from ...field.light import Light
from ...field.patch import Patch
from ...kernels.fft import fast_size
from ...kernels.loops import lit_range
from .trip import SPARE, Trip

_NEAR, _MARGIN = 0.03, 0.08  # of the band or window: too close to an edge, and what a new patch leaves
_SPOILED = 30.0  # cutoffs near an edge, for which a trip is done again
_HOLD, _WORTH = 8, 0.75  # trips before a patch may shrink, and the share of its points that pays
_DARK = 1e-3  # of the energy in a quarter of a filled window, below which the light counts as pulses
_FEWEST_BINS, _MANY_BINS, _MOST_BINS = 48, 2**15, 2**19


def _lit(shares: Array, cutoff: float, start: float, step: float) -> Range | None:
    first, last = lit_range(shares, cutoff)
    return (start + first * step, start + last * step) if shares.sum() > 2 * cutoff else None


def _close(lit: Range | None, edges: Range) -> tuple[bool, bool]:
    near = _NEAR * (edges[1] - edges[0])
    return (lit[0] - edges[0] < near, edges[1] - lit[1] < near) if lit else (False, False)


def _padded(lit: Range, before: float = _MARGIN, after: float = _MARGIN) -> Range:
    return lit[0] - before * (lit[1] - lit[0]), lit[1] + after * (lit[1] - lit[0])


def darkest(profile: Array, share: float) -> tuple[float, float]:
    """The darkest stretch of a ring that is `share` of it long: its centre from 0 to 1, and its share of the light."""
    count = max(round(share * profile.size), 1)
    sums = np.cumsum(np.r_[0.0, profile, profile[: count - 1]])
    held = sums[count:] - sums[:-count]
    return (held.argmin() + count / 2) / profile.size % 1, float(held.min() / (profile.sum() or 1.0))


def refitted(light: Light, patch: Patch, filled: bool) -> Light:
    """`light` on another patch. Where a ring is cut open, it fades out, since a jump would fill the band."""
    old = light.patch
    if patch.period != old.period:
        n = fast_size(old.size + 1)
        start, end = max(old.start, patch.start), min(old.window[1], patch.window[1])
        inside = np.clip(np.minimum(old.times(n) - start, end - old.times(n)) / (_NEAR * (end - start)), 0, 1)
        light = Light(old, old.coefficients(old.envelope(light.c, n) * np.sin(np.pi / 2 * inside) ** 2))
    return Light(patch, light.wrapped(patch, ring=False), filled)


class Sizing:
    """`limits` bound the band. The window is `fixed`, or holds the light and a `gap` and is at most `longest`.

    While light has `filled` the window, as noise does, that stays as it is.
    """

    def __init__(
        self, limits: Range, cutoff: float, fixed: bool, filled: bool, gap: float, longest: float
    ) -> None:
        self._bounds, self.cutoff, self._gap, self._longest = Bounds(limits), cutoff, gap, longest
        self.fixed, self.filled, self.cramped = fixed, filled or fixed, False
        self._held, self._most = 0, 0
        self._band: Range | None = None
        self._duration = 0.0

    def laid_out(self, window: Range, band: Range, period: float | None = None) -> Patch:
        """Round `window`, whose length is `period` if given. Else it gets what the FFT has to spare."""
        width = band[1] - band[0]
        if period is None:
            bins = max((window[1] - window[0]) * width / math.tau + 12, _FEWEST_BINS)
            period = min(
                (fast_size(SPARE * bins) / SPARE - 12) * math.tau / width, 2 * (window[1] - window[0])
            )
        spare = max(_FEWEST_BINS * math.tau / period - width, 0.0) / 2
        patch = self._bounds.clip(
            Patch((sum(window) - period) / 2, period, 0, 1), band[0] - spare, band[1] + spare
        )
        if patch.size > _MOST_BINS:
            raise TooLargeError(
                f"The light in the cavity needs a grid of {patch.size:.2g} points. Give the gain a bandwidth and a "
                "saturation, add a Filter, or give a shorter window."
            )
        return patch

    def review(self, trip: Trip) -> tuple[Patch, Patch, bool]:
        """The trip's patch with its window placed anew, the next patch, and whether the trip must be redone there."""
        patch, cutoff, spectrum, profile = trip.end.patch, self.cutoff, trip.spectrum, trip.profile
        if self.filled and not (self.fixed or self.cramped) and profile.sum() > 0.5:
            seam, share = darkest(profile, 0.25)
            if share < _DARK:
                profile, self.filled = np.roll(profile, -round(seam * profile.size)), False
                patch = replace(patch, start=patch.start + (seam - (seam > 0.5)) * patch.period)
        band, bright = (_lit(spectrum, x * cutoff, patch.band[0], patch.dw) for x in (1, _SPOILED))
        allowed, step = self._bounds.band, 1.01 * patch.dw
        movable = patch.band[0] - step > allowed[0], patch.band[1] + step < allowed[1]
        sides, lost = (
            [a and b for a, b in zip(_close(x, patch.band), movable, strict=True)] for x in (band, bright)
        )
        window, strong = (
            None if self.filled else _lit(profile, x * cutoff, patch.start, patch.period / profile.size)
            for x in (1, _SPOILED)
        )
        ends, wrapped = any(_close(window, patch.window)), any(_close(strong, patch.window))
        self._band, self._held = hull(band, self._band) if band else self._band, self._held + 1
        self._duration = max(self._duration, window[1] - window[0] if window else 0.0)
        self._most = self._most or (0 if wrapped or any(lost) else max(_MANY_BINS, 4 * patch.size))
        new, redo = patch, wrapped or any(lost)
        if any(sides):
            growth = 0.4 if any(lost) else 0.12
            new = self.laid_out(patch.window, _padded(patch.band, *(growth * x for x in sides)), patch.period)
        if window and ends:
            new = self._longer(new, window, wrapped)
        if new is patch and self._held >= _HOLD:
            new = self._smaller(patch, window)
        if (new.period, new.size) != (patch.period, patch.size) or self._held >= _HOLD:
            self._held, self._band, self._duration = 0, None, 0.0
        return patch, new, redo and new != patch

    def _longer(self, patch: Patch, lit: Range, wrapped: bool) -> Patch:
        """With the window slid or lengthened."""
        if lit[1] - lit[0] < (1 - 2 * _MARGIN) * patch.period:
            return replace(patch, start=(sum(lit) - patch.period) / 2)
        growth = 0.4 if wrapped else 0.15
        longer = self.laid_out(_padded(patch.window, growth, growth), patch.band)
        if longer.period >= self._longest:  # light may fill the whole ring
            self.fixed = self.filled = True
            return self.laid_out(patch.window, patch.band, self._longest)
        if self._most and longer.size > self._most:
            self.cramped = self.filled = True
            return patch
        return longer

    def _smaller(self, patch: Patch, lit: Range | None) -> Patch:
        """One that holds the light of the last trips, if that pays."""
        band = _padded(self._band, 1.5 * _MARGIN, 1.5 * _MARGIN) if self._band else patch.band
        band = max(band[0], patch.band[0]), max(min(band[1], patch.band[1]), band[0] + patch.dw)
        new, least = (
            self.laid_out(patch.window, band, patch.period),
            max(1.4 * self._duration, self._duration + self._gap),
        )
        if lit and least < _WORTH * patch.period:
            new = self.laid_out(((sum(lit) - least) / 2, (sum(lit) + least) / 2), band)
        return new if new.size < _WORTH * patch.size and new.period <= patch.period else patch
