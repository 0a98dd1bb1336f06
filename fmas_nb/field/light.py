"""A field on a patch: what a pulse is made of, and what passes from one element of a chain to the next."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..config import Array
from ..kernels.fft import fast_size
from ..kernels.loops import density_of, lit_range, squared_norm
from .patch import Patch, move, require_points, turn

BLACK = 1e-26
"""A share of the energy that round-off alone does not reach."""


@dataclass(frozen=True, eq=False)
class Light:
    """The coefficients `c` on `patch`. Outside its window the field is zero, or repeats if `periodic`.

    Frequency is the last axis of `c`. Any before it count components, such as polarisations, whose powers add.
    """

    patch: Patch
    c: Array
    periodic: bool = False

    @classmethod
    def sampled(
        cls, start: float, period: float, envelope: Array, w0: float, periodic: bool = False
    ) -> Light:
        """envelope·exp(-i·w0·t), from even samples across a window."""
        n, dw = envelope.size, 2 * math.pi / period
        patch = Patch(start, period, round(w0 / dw) - n // 2, n)
        carrier = turn((patch.first - w0 / dw) / n, np.arange(n)) * np.exp(-1j * w0 * start)
        return cls(patch, patch.coefficients(envelope * carrier), periodic)

    @classmethod
    def resolving(cls, envelope: Callable[[Array], Array], centre: float, reach: float, w0: float) -> Light:
        """From a function of t - `centre` that is dark beyond `reach`, sampled until its spectrum is whole."""
        n = 256
        while True:
            light = cls.sampled(
                centre - reach, 2 * reach, envelope(np.linspace(-reach, reach, n, endpoint=False)), w0
            )
            first, last = light.lit_bins(BLACK if n < 2**16 else 1e-14)
            if first > n // 8 and last < n - n // 8:
                return light.trimmed()
            n *= 2
            require_points(n, "Lower the pulse's chirp or order.")

    def lit_bins(self, cutoff: float) -> tuple[int, int]:
        """The indices on either side of which lies only the share `cutoff` of the energy."""
        density = self.density
        return lit_range(density, cutoff * density.sum())

    def lit_band(self, cutoff: float) -> tuple[float, float]:
        first, last = self.lit_bins(cutoff)
        return (self.patch.first + first) * self.patch.dw, (self.patch.first + last) * self.patch.dw

    def lit_window(self, cutoff: float) -> tuple[float, float]:
        power = density_of(self.patch.envelope(self.c, fast_size(self.patch.size + 1)))
        (first, last), step = lit_range(power, cutoff * power.sum()), self.patch.period / power.size
        return self.patch.start + (first - 1) * step, self.patch.start + (last + 1) * step

    @property
    def peak_power(self) -> float:
        return float(self.power(2)[1].max())

    def trimmed(self, cutoff: float = BLACK) -> Light:
        """Without the dark ends of its band."""
        first, last = self.lit_bins(cutoff)
        patch = self.patch.bins(self.patch.first + first, self.patch.first + last)
        return Light(patch, self.c[..., first : last + 1].copy(), self.periodic)

    def on(self, patch: Patch) -> Light:
        """On another patch. The lines of a periodic field go to the nearest frequencies."""
        if not self.periodic:
            return Light(patch, move(self.c, self.patch, patch))
        index = np.rint(self.patch.w / patch.dw).astype(int) - patch.first
        inside, c = (index >= 0) & (index < patch.size), np.zeros((*self.c.shape[:-1], patch.size), complex)
        np.add.at(c.T, index[inside], self.c.T[inside])
        return Light(patch, c, True)

    def wrapped(self, patch: Patch, ring: bool, noise: Array | None = None) -> Array:
        """The coefficients on `patch`. If that is a `ring`, light beyond one end comes in at the other.

        `noise` fills the bins that this light does not have; it needs an equal period.
        """
        c = move(self.c, self.patch, replace(patch, start=self.patch.start) if ring else patch)
        if noise is not None:
            c += noise * patch.outside(self.patch)
        return c

    def lengthened(self, ring: Patch, noise: Array | None) -> Array:
        """The coefficients on a longer `ring`, whose `noise` fills the times and frequencies that are new."""
        if noise is None:
            return move(self.c, self.patch, ring)
        return noise + move(self.c - move(noise, ring, self.patch), self.patch, ring)

    @property
    def core(self) -> Light:
        """What has this light's spectral density, in the shortest window known."""
        return self

    def whole(self) -> Light:
        """As an ordinary field."""
        return self

    def held(self) -> Light:
        """In memory."""
        return self

    def times(self, factor: complex | Array) -> Light:
        return replace(self, c=self.c * factor)

    def delayed(self, delay: float) -> Light:
        patch = replace(self.patch, start=self.patch.start + delay)
        return Light(patch, self.c * np.exp(1j * delay * patch.w), self.periodic)

    def dispersed(self, gdd: float, tod: float, w0: float, cutoff: float = BLACK) -> Light:
        """With a spectral phase about `w0`, in a window that has grown to hold it."""
        light = self
        if not self.periodic:
            detuning = np.linspace(*self.lit_band(cutoff), 65) - w0
            delays = gdd * detuning + tod / 2 * detuning**2
            early, late = self.patch.window
            wider = Patch.covering(
                early + min(delays.min(), 0), late + max(delays.max(), 0), *self.patch.band
            )
            require_points(wider.size, "Lower gdd and tod.")
            light = self.on(wider)
        detuning = light.patch.w - w0
        return light.times(np.exp(1j * detuning**2 * (gdd / 2 + tod / 6 * detuning)))

    @property
    def density(self) -> Array:
        return density_of(self.c)

    @property
    def energy(self) -> float:
        """Within one window."""
        return squared_norm(self.c) * self.patch.period

    @property
    def centroid(self) -> float:
        """The mean frequency."""
        return float(np.average(self.patch.w, weights=self.density))

    def power(self, oversampling: int = 8) -> tuple[Array, Array]:
        """Times and the power at them."""
        n = fast_size(max(min(oversampling * self.patch.size, 2**22), self.patch.size))
        return self.patch.times(n), density_of(self.patch.envelope(self.c, n))

    def at(self, t: Array) -> Array:
        """The field at any times."""
        field = np.zeros((*self.c.shape[:-1], t.size), complex)
        inside = np.flatnonzero(self.periodic | ((t >= self.patch.start) & (t < self.patch.window[1])))
        for block in np.array_split(inside, 1 + inside.size * self.c.size // 2**20):
            field[..., block] = self.c @ np.exp(-1j * np.outer(self.patch.w, t[block]))
        return field
