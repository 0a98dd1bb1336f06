"""`Noise`: what makes one shot differ from the next."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import units
from ..config import HBAR, Array
from ..field.patch import Patch
from ..support import validation as check
from ..support.summary import Summarised
from .pulse import Pulse, jittered

__all__ = ["Noise"]

_BLOCK = 1024  # modes that share a random stream


class Noise(Summarised):
    """The noise of the input. `simulate(..., noise=True)` means `Noise()`.

    `one_photon` adds one photon of random phase to each mode, and more wherever light is lost or amplified.
    `intensity` is the relative standard deviation of the power from shot to shot, and `timing` that of the
    arrival time.

    >>> Noise(intensity=0.01, timing="5 fs").timing
    5.0
    """

    def __init__(self, one_photon: bool = True, *, intensity: float = 0.0, timing: Any = 0.0) -> None:
        if not isinstance(one_photon, bool):
            raise TypeError(f"one_photon must be True or False; got {one_photon!r}.")
        self.one_photon, self.intensity = one_photon, check.fraction(intensity, "intensity")
        self.timing = check.number(units.convert(timing, "time", "timing"), "timing")
        if self.timing < 0:
            raise ValueError(f"timing is a standard deviation and must not be negative; got {timing!r}.")

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        return "Noise", [
            ("one photon per mode", "yes" if self.one_photon else "no"),
            ("intensity", f"{100 * self.intensity:g} %"),
            ("timing", units.pretty(self.timing, "time")),
        ]


def one_shot(pulse: Pulse, noise: Noise, seed: int, shot: int) -> Pulse:
    """`pulse` with the power and arrival time of one shot."""
    level, lateness = _stream(seed, shot, 0).standard_normal(2)
    return jittered(pulse, max(1 + noise.intensity * level, 0.0), noise.timing * lateness)


def _stream(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _photons(patch: Patch, *key: int) -> Array:
    """One photon in each mode of positive frequency. A mode's phase does not depend on the band that is asked for."""
    index = np.maximum(np.arange(patch.first, patch.last + 1), 0)
    blocks = range(index[0] // _BLOCK, index[-1] // _BLOCK + 1)
    turns = np.concatenate([_stream(*key, block).random(_BLOCK) for block in blocks])
    return np.sqrt(HBAR * index * patch.dw / patch.period) * np.exp(
        2j * np.pi * turns[index - blocks[0] * _BLOCK]
    )


@dataclass(frozen=True)
class Passage:
    """A `response`, for which the photons that it `admits` to each mode don't follow from its size."""

    response: Callable[[Array], Array]
    admits: Callable[[Array], Array]

    def __call__(self, w: Array) -> Array:
        return self.response(w)


def photons_let_in(response: Callable[[Array], Array], w: Array, factor: Array) -> Array:
    """By a `response` that is `factor` at `w`: 1 - T by a loss, and T - 1 by a gain at the quantum limit."""
    photons = response.admits(w) if isinstance(response, Passage) else np.abs(1 - np.abs(factor) ** 2)
    return photons * (photons > 1e-12)


class Vacuum:
    """The noise of one shot on any patch, as it is behind the linear `responses`, which are functions of ω.

    Each of the `rows` of a field with components has noise of its own.
    """

    def __init__(
        self, seed: int, shot: int, responses: tuple[Callable[[Array], Array], ...] = (), rows: int = 0
    ) -> None:
        self._key, self._responses, self._rows = (seed, shot), responses, rows
        self._recent: dict[tuple[float, int, int], tuple[int, Array]] = {}

    def behind(self, response: Callable[[Array], Array]) -> Vacuum:
        later = Vacuum(*self._key, (*self._responses, response), self._rows)
        later._recent = self._recent
        return later

    def admitted(self, patch: Patch) -> Array:
        """What the last response lets in."""
        return self._fresh(patch, len(self._responses), self._responses[-1](patch.w))

    def _fresh(self, patch: Patch, number: int, response: Array) -> Array:
        photons = photons_let_in(self._responses[number - 1], patch.w, response)
        return np.sqrt(photons) * self._photons(patch, 1 + number)

    def _photons(self, patch: Patch, number: int) -> Array:
        first = _photons(patch, *self._key, number)
        others = [_photons(patch, *self._key, number, row) for row in range(1, self._rows)]
        return np.array([first, *others]) if others else first

    def __call__(self, patch: Patch) -> Array:
        bins, count = (patch.period, patch.first, patch.size), len(self._responses)
        done, noise = self._recent.pop(bins, (count + 1, np.zeros(0)))
        if done > count:
            done, noise = 0, self._photons(patch, 1)
        for number, response in enumerate(self._responses[done:], done + 1):
            factor = response(patch.w)
            noise = noise * factor + self._fresh(patch, number, factor)
        if len(self._recent) > 1:
            del self._recent[next(iter(self._recent))]
        self._recent[bins] = count, noise
        return noise
