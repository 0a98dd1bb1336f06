"""A pulse that dispersion has made far longer than its spectrum demands, kept as a short pulse and a phase."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..config import Array
from ..kernels.fft import fast_size
from ..kernels.loops import rotations
from .light import Light
from .patch import Patch, require_points

_ROOM = 4.0  # the core's window, in its light's durations
_FEWEST_BINS = 512
_FINE = 8  # samples for each bin of the core, between which a spline errs by 1e-7 at most
_BLOCK = 2**15  # frequencies in work at once


def spline(w: Array, values: Array) -> Any:
    """Of the fifth degree, as pieces that are quick to evaluate."""
    from scipy.interpolate import PPoly, make_interp_spline

    curve = make_interp_spline(w, values, k=5)
    return PPoly(np.array([curve(w[:-1], n) / math.factorial(n) for n in range(5, -1, -1)]), w)


@dataclass(frozen=True, eq=False)
class Stretched:
    """The spectrum of `core`, which lies round t = 0, times exp(i·phase(ω)). It answers as a scalar `Light` does."""

    core: Light
    phase: Any
    """A piecewise polynomial. Its slope is the group delay."""
    periodic = False

    @classmethod
    def of(cls, light: Light, known: Callable[[Array], Array], cutoff: float) -> Stretched:
        """`light` less the share `cutoff` at each edge. Its phase is taken to be near `known(ω)` plus a cubic."""
        patch, n, size = light.patch, fast_size(light.patch.size + 1), np.abs(light.c)
        knots = np.linspace(*patch.band, _FEWEST_BINS)
        w, phase = patch.w, spline(knots, known(knots))
        moment = (patch.coefficients(patch.envelope(light.c, n) * patch.times(n)) * light.c.conj()).real
        left = np.polynomial.Polynomial.fit(w, moment / (size**2 + 1e-300) - phase(w, 1), 2, w=size)
        phase = spline(knots, phase(knots) + left.integ()(knots))
        flat = Light(replace(patch, start=-patch.period / 2), light.c * np.exp(-1j * phase(w)))
        return cls(flat, phase).roomy(cutoff)

    def roomy(self, cutoff: float) -> Stretched:
        """With a core that has lost its dark edges, and whose frequencies resolve its spectrum amply."""
        (low, high), reach = self.core.lit_band(cutoff), max(map(abs, self.core.lit_window(cutoff)))
        short = self.core.on(Patch.covering(-reach, reach, *self.core.patch.band))
        reach = max(_ROOM * reach, np.pi * _FEWEST_BINS / max(high - low, self.core.patch.dw))
        require_points(reach * (high - low) / np.pi, "Shorten the pulse or the fibre.")
        return Stretched(short.on(Patch.covering(-reach, reach, low, high)), self.phase)

    def turned(self, angle: Array) -> Stretched:
        """With a further smooth phase, given at the core's frequencies."""
        w = self.core.patch.w
        return Stretched(self.core, spline(w, self.phase(w) + angle))

    def lit_band(self, cutoff: float) -> tuple[float, float]:
        return self.core.lit_band(cutoff)

    def lit_window(self, cutoff: float) -> tuple[float, float]:
        (first, last), (early, late) = self.core.lit_bins(cutoff), self.core.lit_window(max(cutoff, 1e-14))
        delays = self.phase(self.core.patch.w[first : last + 1], 1)
        return early + float(delays.min()), late + float(delays.max())

    @cached_property
    def patch(self) -> Patch:
        """What the whole field would take."""
        return Patch.covering(*self.lit_window(0.0), *self.core.patch.band)

    @property
    def energy(self) -> float:
        return self.core.energy

    @property
    def peak_power(self) -> float:
        """Roughly: by the mean chirp, and no more than the core's."""
        core = self.core
        chirp = np.abs(self.phase(core.patch.w, 2)) @ core.density / (core.density.sum() or 1.0)
        return min(
            core.density.max() * core.patch.period**2 / (2 * math.pi * chirp + 1e-300), core.peak_power
        )

    def on(self, patch: Patch) -> Light:
        """The spectrum at the frequencies of `patch`. The samples are right even if its window is too short."""
        c = np.zeros(patch.size, complex)
        write_spectrum(c, self, patch, 0.0)
        return Light(patch, c)

    def held(self) -> Stretched:
        return self

    def whole(self) -> Light:
        """As an ordinary field, with a little room."""
        (start, end), edge = self.patch.window, 0.02 * self.patch.period
        patch = Patch.covering(start - edge, end + edge, *self.patch.band)
        require_points(
            patch.size,
            "The pulse is stretched too far for what follows, which needs its whole field. "
            "Shorten the fibre, or take a longer pulse.",
        )
        return self.on(patch)


def write_spectrum(out: Array, light: Light | Stretched, patch: Patch, origin: float) -> None:
    """`light` at the frequencies of `patch`, however many, with its phase referred to the time `origin`."""
    core, spare = light.core, np.empty(_BLOCK, complex)
    middle, reach = sum(core.patch.window) / 2, _FINE * core.patch.period / 2
    fine = Patch.covering(middle - reach, middle + reach, *core.patch.band)
    samples = core.on(fine).c * np.exp(-1j * middle * fine.w) * (fine.period / patch.period)
    spectrum = spline(fine.w, samples)
    first, last = (edge / patch.dw - patch.first for edge in core.patch.band)
    end = min(math.floor(last) + 1, patch.size)
    for start in range(max(math.ceil(first), 0), end, _BLOCK):
        block = out[start : min(start + _BLOCK, end)]
        w = (patch.first + start + np.arange(block.size)) * patch.dw
        phase = (middle - origin) * w + (light.phase(w) if isinstance(light, Stretched) else 0.0)
        rotations(phase, 1.0, block, spare[: block.size])
        block *= spectrum(w)
