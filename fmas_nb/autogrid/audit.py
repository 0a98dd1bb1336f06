"""Redoes some of a run's steps in a plain way, on a generous grid, and compares colour by colour.

Nothing here asks where the light is or where it is going, so this sees what the choice of grid was blind to.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..config import Array
from ..field.colours import colours
from ..field.light import Light
from ..field.patch import Patch
from ..kernels.fft import fast_size
from ..kernels.loops import density_of
from ..solver.equation import Equation
from ..solver.schemes import RK4IP
from .extent import ABOVE_NOISE, above_noise, common, hull
from .medium import Medium

_FEWEST, _MOST, _STEPS_FOR_EACH = 3, 24, 300  # samples in a fibre
_MOST_POINTS = 2**20  # in all samples, each of which keeps up to nine fields
_LONGER = 1.5  # the window
_SUBSTEPS = (4, 16, 64, 256)
_STRETCH = 16  # steps
_NONE = -math.inf, -math.inf  # the count and the z of the latest sample, before there is one


class Stretch(NamedTuple):
    """The `steps` that took the field from `before` at `z` to `after`, a `length` further on."""

    z: float
    length: float
    steps: int
    before: Light
    after: Light
    noise: float
    """Its mean density."""


class Sampler:
    """Keeps a few steps of a run through `medium`, evenly spaced in their count, and the stretches that they begin."""

    def __init__(self, medium: Medium) -> None:
        self.medium, self.noise, self.end = medium, 0.0, medium.length
        self._samples: dict[int, list[Stretch]] = {}
        self._count, self._stride, self._latest = 0, 1, _NONE
        self._size = 1

    def see(self, z: float, h: float, patch: Patch, on_ring: bool, before: Array, after: Array) -> None:
        samples, self._count = self._samples, self._count + 1
        self._size = after.size
        while z <= self._latest[1]:  # the run has gone back
            samples.popitem()
            self._latest = next(((count, one[0].z) for count, one in reversed(samples.items())), _NONE)
        if begun := samples.get(self._count + 1 - _STRETCH):
            end = Light(patch, after.copy(), on_ring)
            begun.append(begun[0]._replace(length=z + h - begun[0].z, steps=_STRETCH, after=end))
        if self._count - self._latest[0] >= self._stride:
            if len(samples) >= (3 if self._size < _MOST_POINTS else 2) * self._wanted:
                self._samples, self._stride = dict(list(samples.items())[::2]), 2 * self._stride
            pair = (Light(patch, c.copy(), on_ring) for c in (before, after))
            self._samples[self._count] = [Stretch(z, h, 1, next(pair), next(pair), self.noise)]
            self._latest = (self._count, z)

    @property
    def _wanted(self) -> int:
        return min(_FEWEST + self._count // _STEPS_FOR_EACH, _MOST, max(_MOST_POINTS // self._size, _FEWEST))

    def chosen(self) -> list[tuple[list[Stretch], float]]:
        """Samples, each with the distance that it stands for. Each is its group's longest, so none was cut short."""
        samples, count = list(self._samples.values()), min(self._wanted, len(self._samples))
        groups = [samples[i * len(samples) // count : (i + 1) * len(samples) // count] for i in range(count)]
        distances = np.diff([group[0][0].z for group in groups], append=self.end)
        longest = (max(group, key=lambda sample: sample[0].length) for group in groups)
        return list(zip(longest, distances.tolist(), strict=True))


class Errors(NamedTuple):
    """Relative errors of the worst colour over some distance, by the way in which they add up along z."""

    steady: float = 0.0
    """Of the colour's size and phase: these add."""
    scattered: float = 0.0
    """Of its shape: the squares add."""
    missing: float = 0.0
    """Light beyond the working band: the largest counts."""


def _total(*errors: Errors) -> float:
    steady, scattered, missing = zip(Errors(), *errors, strict=True)
    return math.hypot(sum(steady), *scattered, max(missing))


def audit(samplers: list[Sampler], floor: float, target: float) -> tuple[float, int]:
    """The error of a run in the colours above the share `floor` of its energy, and the number of steps redone."""
    chosen = [(*one, sampler.medium) for sampler in samplers for one in sampler.chosen()]
    harmless = 0.5 * target / max(len(chosen), 1)
    errors = [_redo(sample[0], distance, medium, floor, harmless) for sample, distance, medium in chosen]
    # The error of light that only follows its source does not add up, and a band may be about to widen.
    for index in sorted(range(len(errors)), key=lambda index: -_total(errors[index])):
        (sample, distance, medium), one = chosen[index], errors[index]
        if len(sample) > 1 and _total(*errors) > target and _total(one) > 4 * harmless:
            errors[index] = Errors(*map(min, one, _redo(sample[-1], distance, medium, floor, harmless)))
    return _total(*errors), len(chosen)


def _redo(stretch: Stretch, distance: float, medium: Medium, floor: float, harmless: float) -> Errors:
    """The errors that stretches like this one make over `distance`.

    If they are not `harmless`, the plain solver takes shorter steps until it is sure that they are not its own.
    """
    z, length, steps, before, after, noise = stretch
    patch = after.patch if after.periodic else Patch.union([before.patch, after.patch])
    wide, points = _generous(patch, after.periodic, medium)
    start, end = (one.wrapped(wide, after.periodic) for one in (before, after))
    equation, outside, last = medium.equation(wide, points), wide.outside(patch), math.inf
    for count in _SUBSTEPS if steps == 1 else _SUBSTEPS[:1]:
        halfway = _plain(equation, z, start, length / 2, steps * count // 2)
        exact = _plain(equation, z + length / 2, halfway, length / 2, steps * count // 2)
        errors = _compare(end, exact, halfway, outside, max(distance / length, 1.0), floor, noise)
        if _total(errors) <= harmless or abs(_total(errors) / last - 1) < 0.2:
            break
        last = _total(errors)
    return errors


def _generous(patch: Patch, ring: bool, medium: Medium) -> tuple[Patch, int]:
    """A longer window, the band of every product of three waves, and an FFT that folds none of them back."""
    period, (low, high) = patch.period * (1.0 if ring else _LONGER), patch.band
    wide = Patch(patch.start - (period - patch.period) / 2, period, 1, 2)
    products = (0.0, 3 * high) if medium.real_field else (2 * low - high, 2 * high - low)
    low, high = (edge / wide.dw for edge in common(products, hull(patch.band, medium.limits)))
    points = fast_size((products[1] - products[0]) / wide.dw * (1 + medium.real_field) + 6)
    return wide.bins(math.ceil(low * (1 - 1e-12)), math.floor(high + 1e-6)), points


def _plain(equation: Equation, z: float, c: Array, distance: float, count: int) -> Array:
    scheme, h = RK4IP(equation), distance / count
    for i in range(count):
        before, c = c, np.empty_like(c)
        scheme.step(z + i * h, before, h, c)
    return c


def _compare(
    c: Array, exact: Array, halfway: Array, outside: Array, steps: float, floor: float, noise: float
) -> Errors:
    density, deviation = density_of(exact), (c - exact) * ~outside
    if not density.sum() > 0:
        return Errors(0.0 if np.isfinite(density).all() else math.inf)
    labels = colours(density + ABOVE_NOISE * noise)
    overlap = (deviation * exact.conj()).reshape(-1, density.size).sum(axis=0)
    energy, real, imaginary, wrong, beyond, half = (
        np.append(np.bincount(labels, values), values.sum())  # each colour, and the whole field
        for values in (
            density + ABOVE_NOISE * noise * ~outside,
            overlap.real,
            overlap.imag,
            density_of(deviation),
            above_noise(density, noise) * outside,
            density_of(halfway) * outside,
        )
    )
    # Light whose source turns against it by θ in a step grows as sin(θ·z/2h), and so to 2/θ times its first size.
    turn = 4 * np.arccos(np.minimum(np.sqrt(beyond / (4 * half + 1e-300)), 1.0))
    missing = beyond * np.clip(2 / (turn + 1e-300), 1.0, steps) ** 2
    size = energy + missing - beyond
    counted = size >= floor * energy[-1]
    return Errors(
        float((np.hypot(real, imaginary)[counted] / size[counted]).max() * steps),
        math.sqrt((wrong[counted] / size[counted]).max() * steps),
        math.sqrt((missing[counted] / size[counted]).max()),
    )
