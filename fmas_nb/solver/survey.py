"""Finds where a field is in time and frequency, and where its nonlinear term is about to put light."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..config import Array
from ..field.patch import Patch
from ..kernels.fft import fast_size, transform
from ..kernels.loops import brightest, lit_range, product, squared_norm
from .equation import Equation

ABOVE_NOISE = 20.0
"""How many times the mean power of the noise counts as light. Noise gets there in one sample out of e²⁰."""
_STRONG = 1e3  # light that matters in a collision, in units of darkness
_FOLDED = 0.01  # a product that folds back may be phase-matched where it lands, so it must be darker still
_MISSED = 100.0  # light that is worth going back for, in units of darkness

Range = tuple[float, float]


def hull(*ranges: Range | None) -> Range | None:
    """The smallest range that holds those given."""
    given = [one for one in ranges if one is not None]
    return (min(low for low, _ in given), max(high for _, high in given)) if given else None


class Survey(NamedTuple):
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


class Surveyor:
    """Measures fields on one patch."""

    def __init__(self, patch: Patch, L: Array) -> None:
        slopes = np.gradient(np.atleast_2d(L.imag), patch.dw, axis=1)
        self._delays = [
            (np.argsort(row), np.sort(row))
            for row in ([slopes[0]] if L.ndim == 1 else [slopes.min(0), slopes.max(0)])
        ]
        self._field = np.zeros(fast_size(patch.size + 1), complex)
        self.set_window(patch)
        self.set_noise(np.zeros(patch.size))

    def set_window(self, patch: Patch) -> None:
        self.patch, self._from_start = patch, patch.phase_from_start()

    def set_noise(self, noise: Array) -> None:
        """`noise` is the mean of |c|² in each bin."""
        self._floor = ABOVE_NOISE * noise
        self._floor_in_time = np.full(self._field.size, self._floor.sum())
        self._sorted_floors = [self._floor[order] for order, _ in self._delays]

    def __call__(self, c: Array, darkness: float, faint: float, ringing: float = 0.0) -> Survey:
        """`ringing` is a share of the energy that no window can hold."""
        patch, field = self.patch, self._field
        product(c, self._from_start, field[: c.size])
        field[c.size :] = 0
        transform(field, field, to_time=True)
        first, last = lit_range(field, self._floor_in_time, max(darkness, ringing), 0)
        dt, peak = patch.period / field.size, brightest(field)
        bins = (lit_range(c, self._floor, share, 0) for share in (darkness, faint, math.sqrt(darkness)))
        band, tails, core = (
            ((patch.first + low) * patch.dw, (patch.first + high) * patch.dw) for low, high in bins
        )
        delays: list[float] = []
        strong: list[float] = []
        for (order, values), floor in zip(self._delays, self._sorted_floors, strict=True):
            ordered = c.take(order)
            delays += [values[i] for i in lit_range(ordered, floor, max(darkness, ringing), 0)]
            strong += [values[i] for i in lit_range(ordered, floor, _STRONG * darkness, 0)]
        return Survey(
            (patch.start + first * dt, patch.start + (last + 1) * dt),
            band,
            tails,
            core,
            (min(delays), max(delays)),
            max(strong) - min(strong),
            peak,
            squared_norm(c) * patch.period / peak if peak else math.inf,
        )


class Drive(NamedTuple):
    driven: Range | None
    """The band that the nonlinear term can light."""
    products: Range | None
    """The band in which it is felt at all."""
    outside: float
    """How much it can light beyond the patch, in units of darkness."""
    missed: bool
    """Whether it should already have lit frequencies that the patch lacks."""


class Probe:
    """Evaluates the nonlinear term on a band so `wide` that it holds every product.

    The tails of a spectrum do not announce an idler or a harmonic that is born far away; this does.
    """

    def __init__(self, patch: Patch, wide: Patch, equation: Equation, allowed: Range, noise: Array) -> None:
        self._bins = patch.period, patch.first, patch.size
        self._inner = slice(patch.first - wide.first, patch.last + 1 - wide.first)
        self._w, self._equation = wide.w, equation
        self._allowed = (self._w >= allowed[0]) & (self._w <= allowed[1])
        self._floor = ABOVE_NOISE * noise
        self._u, self._rate, self._later, self._forward, self._backward = np.zeros((5, wide.size), complex)

    def serves(self, patch: Patch) -> bool:
        return self._bins == (patch.period, patch.first, patch.size)

    def __call__(self, z: float, c: Array, h: float, horizon: float, since: float, darkness: float) -> Drive:
        """What the term does in a step `h`, within `horizon`, and has done in the last distance `since`."""
        equation, inner, u, rate = self._equation, self._inner, self._u, self._rate
        u[inner] = c
        equation.nonlinear(z, u, rate)
        delta = 0.01 * h
        equation.propagator_and_inverse(z, delta, self._forward, self._backward)
        u[inner] = self._forward[inner] * (c + delta * rate[inner])
        turning = np.abs(equation.nonlinear(z + delta, u, self._later, self._backward) - rate) / delta
        # A source that turns against the wave it drives adds up only over the length in which it turns by a radian.
        strength = np.abs(rate)
        driven = rate * (self._allowed * strength / (turning + strength / horizon + 1e-300))
        budget = darkness * squared_norm(c)
        band, outside, missed = self._lit(driven, budget), 0.0, 0.0
        beyond = band is not None and (band[0] < self._w[inner][0] or band[1] > self._w[inner][-1])
        for side in slice(inner.start), slice(inner.stop, None):
            outside += squared_norm(driven[side]) / (budget + self._floor[side].sum() + 1e-300)
            if beyond and since:
                size = strength[side] * self._allowed[side]
                size *= size / (turning[side] + size / since + 1e-300)
                missed += float(np.maximum(size * size - self._floor[side], 0.0).sum())
        return Drive(band, self._lit(rate * h, _FOLDED * budget), outside, missed > _MISSED * budget)

    def _lit(self, amplitude: Array, budget: float) -> Range | None:
        energy = squared_norm(amplitude)
        if not energy > 2 * budget + self._floor.sum():
            return None
        first, last = lit_range(amplitude, self._floor, budget / energy, 0)
        return float(self._w[first]), float(self._w[last])
