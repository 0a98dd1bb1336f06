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
from ..solver.equation import Equation
from ..solver.medium import Medium
from ..solver.schemes import RK4IP

_FEWEST, _MOST, _STEPS_FOR_EACH = 3, 24, 300  # samples in a fibre
_LONGER = 1.5  # the window
_SUBSTEPS = (4, 16, 64, 256)
_STRETCH = 16  # steps


class Stretch(NamedTuple):
    """The `steps` that took the field from `before` at `z` to `after`, a `length` further on."""

    z: float
    length: float
    steps: int
    before: Light
    after: Light


class Sampler:
    """Keeps a few steps of a run through `medium`, evenly spaced in their count, and the stretches that they begin.

    The model has light only within `band`.
    """

    def __init__(self, medium: Medium, band: tuple[float, float]) -> None:
        self.medium, self.band = medium, band
        self._samples: dict[int, list[Stretch]] = {}
        self._count, self._stride = 0, 1

    def see(self, z: float, h: float, patch: Patch, ring: bool, before: Array, after: Array) -> None:
        samples, self._count = self._samples, self._count + 1
        while samples and samples[next(reversed(samples))][0].z >= z:  # the run has gone back
            samples.popitem()
        if begun := samples.get(self._count + 1 - _STRETCH):
            end = Light(patch, after.copy(), ring)
            begun.append(begun[0]._replace(length=z + h - begun[0].z, steps=_STRETCH, after=end))
        if not samples or self._count - next(reversed(samples)) >= self._stride:
            samples[self._count] = [
                Stretch(z, h, 1, *(Light(patch, c.copy(), ring) for c in (before, after)))
            ]
            if len(samples) > 3 * self._wanted:
                self._samples, self._stride = dict(list(samples.items())[::2]), 2 * self._stride

    @property
    def _wanted(self) -> int:
        return min(_FEWEST + self._count // _STEPS_FOR_EACH, _MOST)

    def chosen(self) -> list[tuple[list[Stretch], float]]:
        """Samples, each with the distance that it stands for. Each is its group's longest, so none was cut short."""
        samples, count = list(self._samples.values()), min(self._wanted, len(self._samples))
        groups = [samples[i * len(samples) // count : (i + 1) * len(samples) // count] for i in range(count)]
        distances = np.diff([group[0][0].z for group in groups], append=self.medium.length)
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
    chosen = [(*one, sampler) for sampler in samplers for one in sampler.chosen()]
    harmless = 0.5 * target / max(len(chosen), 1)
    errors = [_redo(sample[0], distance, sampler, floor, harmless) for sample, distance, sampler in chosen]
    # The error of light that only follows its source does not add up. A longer stretch shows that.
    for index in sorted(range(len(errors)), key=lambda index: -errors[index].steady):
        (sample, distance, sampler), one = chosen[index], errors[index]
        if len(sample) > 1 and _total(*errors) > target and _total(one._replace(missing=0.0)) > 4 * harmless:
            longer = _redo(sample[-1], distance, sampler, floor, harmless)
            errors[index] = Errors(
                min(one.steady, longer.steady), min(one.scattered, longer.scattered), one.missing
            )
    return _total(*errors), len(chosen)


def _redo(stretch: Stretch, distance: float, sampler: Sampler, floor: float, harmless: float) -> Errors:
    """The errors that stretches like this one make over `distance`.

    If they are not `harmless`, the plain solver takes shorter steps until it is sure that they are not its own.
    """
    (z, length, steps, before, after), medium, band = stretch, sampler.medium, sampler.band
    patch = after.patch if after.periodic else Patch.union([before.patch, after.patch])
    wide, points = _generous(patch, after.periodic, medium.real_field)
    wide = _within(wide, min(band[0], patch.band[0]), max(band[1], patch.band[1]))
    equation, start, end = (
        medium.equation(wide, points),
        *(one.wrapped(wide, after.periodic) for one in (before, after)),
    )
    outside, last = (wide.w < patch.band[0] - wide.dw / 2) | (wide.w > patch.band[1] + wide.dw / 2), math.inf
    for count in _SUBSTEPS if steps == 1 else _SUBSTEPS[:1]:
        halfway = _plain(equation, z, start, length / 2, steps * count // 2)
        exact = _plain(equation, z + length / 2, halfway, length / 2, steps * count // 2)
        errors = _compare(end, exact, halfway, outside, max(distance / length, 1.0), floor)
        if _total(errors) <= harmless or abs(_total(errors) / last - 1) < 0.2:
            break
        last = _total(errors)
    return errors


def _generous(patch: Patch, ring: bool, real_field: bool) -> tuple[Patch, int]:
    """A longer window, the band of every product of three waves, and an FFT that folds none of them back."""
    spare = 0.0 if ring else (_LONGER - 1) / 2 * patch.period
    (start, end), (low, high) = patch.window, patch.band
    band = (0.0, 3 * high) if real_field else (2 * low - high, 2 * high - low)
    wide = patch.bins(1, 2) if ring else Patch(start - spare, end - start + 2 * spare, 1, 2)
    wide = wide.bins(math.floor(band[0] / wide.dw), math.ceil(band[1] / wide.dw))
    return wide, fast_size(wide.size * (2 if real_field else 1) + 2)


def _within(patch: Patch, low: float, high: float) -> Patch:
    low, high = max(low, patch.band[0]) / patch.dw, min(high, patch.band[1]) / patch.dw
    return patch.bins(max(math.ceil(low - 1e-6), 1 if low > 0 else patch.first), math.floor(high + 1e-6))


def _plain(equation: Equation, z: float, c: Array, distance: float, count: int) -> Array:
    scheme, h = RK4IP(equation), distance / count
    for i in range(count):
        before, c = c, np.empty_like(c)
        scheme.step(z + i * h, before, h, c)
    return c


def _compare(c: Array, exact: Array, halfway: Array, outside: Array, steps: float, floor: float) -> Errors:
    density, deviation = np.abs(exact) ** 2, (c - exact) * ~outside
    if not density.sum() > 0:
        return Errors(0.0 if np.isfinite(density).all() else math.inf)
    labels, overlap = colours(density), deviation * exact.conj()
    energy, real, imaginary, wrong, beyond, half = (
        np.append(np.bincount(labels, values), values.sum())  # each colour, and the whole field
        for values in (
            density,
            overlap.real,
            overlap.imag,
            np.abs(deviation) ** 2,
            density * outside,
            np.abs(halfway) ** 2 * outside,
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
