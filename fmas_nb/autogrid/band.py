"""Decides which frequencies the working band must hold."""

from __future__ import annotations

import math

from ..field.light import Light
from ..field.patch import Patch
from .extent import NEAR, Extent, Range, common, hull
from .medium import Gain, Medium, NoiseAt
from .probe import Drive, Probe

_STEPS = 24  # between probes; half as many after a change of patch
_RISE = 4.0  # of the light near an edge, that calls for a probe
_MARGIN = 0.06  # on each side, of the light's bandwidth
_LONG_PUMP = 100.0  # its duration times the band that it amplifies; a soliton stays below
_LEAP = 0.3  # of the light's bandwidth
_CHEAP_BINS = 32  # a margin of this many bins costs next to nothing

Sides = tuple[bool, bool]


class BandForecast:
    """Light keeps its frequency unless something drives it, so only the `active` band needs room to grow.

    This matters for speed: long steps leave a little error at the far, fast-turning ends of the band. A band that
    made room for that too would turn faster still, and force ever shorter steps.
    """

    def __init__(self, medium: Medium, allowed: Range, noise: NoiseAt) -> None:
        self._medium, self._allowed, self._noise = medium, allowed, noise
        self._probe: Probe | None = None
        self._probed: Patch | None = None
        self._z, self.steps, self._alarms = 0.0, 0, [0.0, 0.0]
        self._cutoff = 0.0
        self.drive, self.cascading = Drive(), False
        """Whether new light comes in leaps, as harmonics and idlers do, and not only from the tails."""
        self.kept: Range | None = None
        """A band that is never dropped."""
        self.gain: Gain | None = None
        """Set while a long pump amplifies noise."""

    def due(self, z: float, steps: int, extent: Extent, patch: Patch) -> bool:
        """Whether to probe again: after some steps, when pulses may have met, or when an edge has brightened."""
        since, met = steps - self.steps, (z - self._z) * extent.walk_off > 2 * extent.duration
        new = self._probe is None or self._probe.patch != patch
        alarms = [self._cutoff] * 2 if new else self._alarms
        risen = extent.edges[0] > alarms[0] or extent.edges[1] > alarms[1]
        return self.cascading or risen or since >= (_STEPS // 4 if met else _STEPS // 2 if new else _STEPS)

    def revive(self, z: float) -> None:
        """Make the probe again, which a checkpoint leaves out."""
        if self._probed is not None:
            self._probe = Probe(self._medium, self._probed, self._allowed, self._noise, z)

    def rewind(self, z: float, steps: int) -> None:
        """The run has gone back. What was seen ahead still holds."""
        self._z, self.steps = min(self._z, z), min(self.steps, steps)

    def update(self, z: float, steps: int, h: float, light: Light, extent: Extent, cutoff: float) -> None:
        medium, patch = self._medium, light.patch
        since, self._z, self.steps = max(z - self._z, 0.0), z, steps
        self._cutoff, self._alarms = cutoff, [max(cutoff, _RISE * edge) for edge in extent.edges]
        if not medium.nonlinear_rate(extent.peak_power):
            return
        if self._probe is None or self._probe.patch != patch:
            self._probe, self._probed = None, patch
            self._probe = Probe(medium, patch, self._allowed, self._noise, z)
        self.drive = drive = self._probe(z, light.c, h, min(max(z, _STEPS * h), medium.length), since, cutoff)
        (low, high), reach = extent.tails, hull(extent.tails, drive.driven)
        self.cascading = drive.missed or max(low - reach[0], reach[1] - high) > _LEAP * (high - low)
        if self._probe.noisy:
            gain = medium.gain(light, extent)
            self.drive = drive._replace(driven=hull(gain.band, drive.driven)) if gain else drive
            long = gain and (gain.band[1] - gain.band[0]) * extent.duration > _LONG_PUMP
            self.gain = gain if long else None

    def active(self, extent: Extent) -> Range | None:
        """Where light can grow. Gain that depends on frequency can raise any of it."""
        return hull(extent.band, self.drive.driven) if self._medium.selective else self.drive.driven

    def near(self, band: Range | None, patch: Patch, share: float) -> Sides:
        """Whether `band` is within `share` of the patch's lower and upper edge, or past them, where these can move."""
        if band is None:
            return False, False
        (low, high), (below, above) = patch.band, self.movable(patch)
        near = max(share * (high - low), patch.dw) - 0.01 * patch.dw
        return below and band[0] - low < near, above and high - band[1] < near

    def movable(self, patch: Patch) -> Sides:
        """Whether the band can grow downwards and upwards."""
        (low, high), step = patch.band, 1.01 * patch.dw
        return low - step > self._allowed[0], high + step < self._allowed[1]

    def band(self, extent: Extent) -> Range:
        """The band to work on next."""
        active = self.active(extent)
        low, high = hull(extent.band, active, self.kept)
        width = high - low
        cheap = min(_CHEAP_BINS * 2 * math.pi / (extent.window[1] - extent.window[0]), width / 2)
        margin = max(_MARGIN * width, cheap)
        band = low - 1.5 * NEAR * width, high + 1.5 * NEAR * width
        return common(hull(band, active and (active[0] - margin, active[1] + margin)), self._allowed)

    def span(self, band: Range, extent: Extent) -> float:
        """How wide the FFT's band must be for no product to fold back into `band`."""
        if self._medium.real_field:
            return 4 * band[1]
        products, lit = hull(band, self.drive.products), common(band, hull(extent.band, self.drive.driven))
        # A beat faster than half the span meets the delayed response of a slower one, with the wrong sign.
        beat = max(extent.core[1] - lit[0], lit[1] - extent.core[0])
        delayed = beat + min(beat, self._medium.clearance)
        return max(products[1] - band[0], band[1] - products[0], delayed)
