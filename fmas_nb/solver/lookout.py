"""Decides which frequencies the working band must hold."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..kernels.fft import fast_size
from .medium import Gain, Medium
from .survey import Probe, Range, Survey, hull

NEAR, SPOILED = 0.03, 0.008
"""Distances from an edge, as shares of the band or window."""
_STEPS, _STEPS_ON_ALERT, _STEPS_ON_NEW_PATCH, _FEWEST_STEPS = 24, 12, 8, 4  # between probes
_MARGIN = 0.08  # on each side, of the light's bandwidth
_LONG_PUMP = 100.0  # its duration times the band that it amplifies; a soliton stays below
_LEAP = 0.3  # of the light's bandwidth
_CHEAP_BINS = 32  # a margin of this many bins costs next to nothing

Sides = tuple[bool, bool]


class Lookout:
    """Light keeps its frequency unless something drives it, so only the `active` band needs room to grow.

    This matters for speed: long steps leave a little error at the far, fast-turning ends of the band. A band that
    made room for that too would turn faster still, and force ever shorter steps.
    """

    def __init__(
        self, medium: Medium, allowed: Range, slack: float, noise: Callable[[Patch, float], Array | None]
    ) -> None:
        self._noise, self._slack = noise, slack
        self._medium, self._allowed = medium, allowed
        self._least_margin = _MARGIN * slack
        self._margins = [self._least_margin] * 2
        self._probe: Probe | None = None
        self._driven: Range | None = None
        self._products: Range | None = None
        self._kept: Range | None = None
        self._z, self._steps, self._h, self._alerted = 0.0, 0, math.inf, False
        self._cascading = self.missed = self._noisy = False
        self.gain: Gain | None = None
        """Set while a long pump amplifies noise."""
        self._outside, self._interval = math.nan, float(_STEPS)

    def keep(self, band: Range) -> None:
        """Never drop `band`."""
        self._kept = band

    def due(self, z: float, steps: int, h: float, survey: Survey, patch: Patch) -> bool:
        """Whether to look again: after many steps, or when something may have begun."""
        since, alert = steps - self._steps, any(self.near(survey.tails, patch, NEAR))
        met = (z - self._z) * survey.walk_off > 2 * survey.duration and since >= _FEWEST_STEPS
        return (
            met
            or self._cascading
            or h < 0.5 * self._h
            or since >= self._interval
            or (alert and since >= (_STEPS_ON_ALERT if self._alerted else 1))
        )

    @property
    def calm(self) -> bool:
        """Whether new light grows only from the tails, and not in leaps, as harmonics and idlers do."""
        return not self._cascading

    def rewind(self, z: float, steps: int) -> None:
        """The run has gone back. What was seen ahead still holds."""
        self._z, self._steps = min(self._z, z), min(self._steps, steps)

    def fresh(self, steps: int) -> bool:
        return steps == self._steps

    def look(self, z: float, steps: int, h: float, light: Light, survey: Survey, darkness: float) -> None:
        medium, patch = self._medium, light.patch
        since, passed = max(z - self._z, 0.0), steps - self._steps
        self._z, self._steps, self._h = z, steps, h
        self._alerted = any(self.near(survey.tails, patch, NEAR))
        if not medium.nonlinear_rate(survey.peak_power):
            return
        if self._probe is None or not self._probe.serves(patch):
            self._outside = math.nan
            extra = patch.size
            wide = (
                patch.bins(1, 3 * patch.last)
                if medium.real_field
                else patch.bins(patch.first - extra, patch.last + extra)
            )
            noise = self._noise(wide, z)
            equation = medium.equation(wide, fast_size(2 * wide.size + 2 if medium.real_field else wide.size))
            self._probe = Probe(
                patch,
                wide,
                equation,
                self._allowed,
                np.zeros(wide.size) if noise is None else np.abs(noise) ** 2,
            )
            self._noisy = noise is not None
        horizon = min(max(z, _STEPS * h), medium.length)
        self._driven, self._products, outside, self.missed = self._probe(
            z, light.c, h, horizon, since, darkness
        )
        self._schedule(max(outside, 1e-30), passed)
        low, high = survey.tails
        reach = hull(self._driven, survey.tails) or survey.tails
        self._cascading = self.missed or max(low - reach[0], reach[1] - high) > _LEAP * (high - low)
        if self._noisy:
            gain = medium.gain(light, survey)
            self._driven = hull(self._driven, gain and gain.band)
            self.gain = (
                gain if gain and (gain.band[1] - gain.band[0]) * survey.duration > _LONG_PUMP else None
            )

    def _schedule(self, outside: float, passed: int) -> None:
        """Look again well before the drive beyond the patch, growing as it has, counts as light.

        The next line of a comb needs this: the band's edge, which lies in a gap, stays dark while it grows.
        """
        growth, self._outside = math.log(outside / self._outside), outside
        if math.isnan(growth) or passed <= 0:
            self._interval = _STEPS_ON_NEW_PATCH
        elif growth > 0:
            self._interval = min(max(-0.7 * math.log(outside) * passed / growth, _FEWEST_STEPS), _STEPS)
        else:
            self._interval = _STEPS

    def patch_changed(self) -> None:
        self._interval = min(self._interval, _STEPS_ON_NEW_PATCH)

    def active(self, survey: Survey) -> Range | None:
        """Where light can grow. Gain that depends on frequency can raise any of it."""
        return hull(self._driven, survey.band if self._medium.selective else None)

    def near(self, band: Range | None, patch: Patch, share: float) -> Sides:
        """Whether `band` is within `share` of the patch's lower and upper edge, or past them, where these can move."""
        if band is None:
            return False, False
        (low, high), dw = patch.band, patch.dw
        near = max(share * (high - low), dw) - 0.01 * dw
        below, above = self.movable(patch)
        return below and band[0] - low < near, above and high - band[1] < near

    def movable(self, patch: Patch) -> Sides:
        """Whether the band can grow downwards and upwards."""
        (low, high), step = patch.band, 1.01 * patch.dw
        return low - step > self._allowed[0], high + step < self._allowed[1]

    def adapt(self, hurried: Sides, calm: bool) -> None:
        """A side that keeps outgrowing its margin gets a wider one, until things are `calm`."""
        for side, margin in enumerate(self._margins):
            if hurried[side] or calm:
                self._margins[side] = (
                    min(1.5 * margin, 1.0) if hurried[side] else max(0.9 * margin, self._least_margin)
                )

    def band(self, survey: Survey) -> Range:
        """The band to work on next."""
        active = self.active(survey)
        low, high = hull(survey.band, active, self._kept) or survey.band
        width = high - low
        cheap = min(_CHEAP_BINS * 2 * math.pi / (survey.window[1] - survey.window[0]), width / 2)
        low, high = low - 1.5 * NEAR * width, high + 1.5 * NEAR * width
        if active is not None:
            below, above = (max(margin * width, cheap) for margin in self._margins)
            low, high = min(low, active[0] - below), max(high, active[1] + above)
        return max(low, self._allowed[0]), min(high, self._allowed[1])

    def span(self, low: float, high: float, survey: Survey) -> float:
        """How wide the FFT's band must be for no product to fold back between `low` and `high`."""
        if self._medium.real_field:
            return 4 * high
        products = self._products or (low, high)
        # A beat faster than half the span meets the response of a slower one, with the wrong sign.
        lit = hull(survey.band, self._driven) or survey.band
        beat = max(survey.core[1] - max(lit[0], low), min(lit[1], high) - survey.core[0])
        delayed = beat + min(beat, self._medium.clearance * self._slack)
        return max(high - low, products[1] - low, high - products[0], delayed)
