"""Finds where the nonlinear term is about to put light.

The tails of a spectrum do not announce an idler or a harmonic that is born far away; this does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..config import Array
from ..field.patch import Patch
from ..kernels.compile import compiled
from ..kernels.fft import fast_size
from ..kernels.loops import density_of, lit_range, squared_norm
from .extent import ABOVE_NOISE, Range
from .medium import Medium, NoiseAt

_FOLDED = 0.01  # a product that folds back may be phase-matched where it lands, so it must be fainter still
_MISSED = 100.0  # light that is worth going back for, in cutoffs


class Drive(NamedTuple):
    driven: Range | None = None
    """The band that the nonlinear term can light."""
    products: Range | None = None
    """The band in which it is felt at all."""
    missed: bool = False
    """Whether it should already have lit frequencies that the patch lacks."""


@compiled
def _built_up(source: Array, turning: Array, distance: float, weight: Array, floor: Array) -> Array:
    """The density that a source leaves over `distance`, or over the length in which it turns by a radian."""
    density = np.empty(source.size)
    for i in range(source.size):
        amplitude = weight[i] * source[i] / (np.sqrt(turning[i]) + np.sqrt(source[i]) / distance + 1e-300)
        density[i] = max(amplitude * amplitude - floor[i], 0.0)
    return density


class Probe:
    """Evaluates the nonlinear term on a band that holds every product of three waves on `patch`."""

    def __init__(self, medium: Medium, patch: Patch, allowed: Range, noise: NoiseAt, z: float) -> None:
        wide = patch.bins(patch.first - patch.size, patch.last + patch.size)
        wide = patch.bins(1, 3 * patch.last) if medium.real_field else wide
        self.patch, self._w, vacuum = patch, wide.w, noise(wide, z)
        self._inner = slice(patch.first - wide.first, patch.last + 1 - wide.first)
        self._equation = medium.equation(wide, fast_size((1 + medium.real_field) * (wide.size + 1)))
        self._allowed = 1.0 * ((self._w >= allowed[0]) & (self._w <= allowed[1]))
        self._beyond = self._allowed * wide.outside(patch)
        self.noisy = vacuum is not None
        self._floor = np.zeros(wide.size) if vacuum is None else ABOVE_NOISE * density_of(vacuum)
        self._work = tuple(np.zeros((4, *self._equation.shape), complex))

    def __call__(self, z: float, c: Array, h: float, horizon: float, since: float, cutoff: float) -> Drive:
        """What the term does in a step `h`, within `horizon`, and has done in the last distance `since`."""
        equation, inner, (u, rate, forward, backward) = self._equation, (..., self._inner), self._work
        u[inner], delta, budget = c, 0.01 * h, cutoff * squared_norm(c)
        equation.nonlinear(z, u, rate)
        equation.propagator_and_inverse(z, delta, forward, backward)
        u[inner] = forward[inner] * (c + delta * rate[inner])
        source = density_of(rate)
        later = equation.nonlinear(z + delta, u, forward, backward)
        turning = density_of(np.subtract(later, rate, out=later)) / delta**2
        driven = _built_up(source, turning, horizon, self._allowed, self._floor)
        missed = since > 0 and driven @ self._beyond > (worth := _MISSED * budget)
        missed = missed and _built_up(source, turning, since, self._beyond, self._floor).sum() > worth
        products = self._lit(np.maximum(source * h**2 - self._floor, 0.0), _FOLDED * budget)
        return Drive(self._lit(driven, budget), products, missed)

    def _lit(self, density: Array, budget: float) -> Range | None:
        first, last = lit_range(density, budget)
        return (self._w.item(first), self._w.item(last)) if density.sum() > 2 * budget else None
