"""Elements that act on polarisation. Angles are in degrees, or carry their unit, and count from x towards y."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import units
from ..config import Array
from ..support import validation as check
from .elements import Element
from .states import angle_of, rotation

__all__ = ["Polarizer", "WavePlate"]


def _along(angle: float, first: complex, second: complex) -> Array:
    """Multiplies the field along `angle` by `first`, and that across it by `second`."""
    return rotation(angle) @ np.diag([first, second]) @ rotation(-angle)


class WavePlate(Element):
    """Delays the light on its slow axis, which lies at `angle`, by the phase `retardance` at all wavelengths.

    >>> np.abs(WavePlate.half("45 deg").jones).round(12).tolist()  # swaps x and y
    [[0.0, 1.0], [1.0, 0.0]]
    """

    def __init__(self, retardance: Any, angle: Any = 0.0) -> None:
        if not units.unit_of(retardance) and retardance != 0:
            raise ValueError(
                f'retardance needs its unit, as in "90 deg" or "0.25 turn" for a quarter wave; got {retardance!r}.'
            )
        self._retardance, self._angle = angle_of(retardance, "retardance"), angle_of(angle, "angle")
        self.jones = _along(self._angle, np.exp(0.5j * self._retardance), np.exp(-0.5j * self._retardance))

    @classmethod
    def half(cls, angle: Any = 0.0) -> WavePlate:
        """Mirrors the polarisation in its axis."""
        return cls("180 deg", angle)

    @classmethod
    def quarter(cls, angle: Any = 0.0) -> WavePlate:
        """Makes circular light of light that is linear at 45° to its axis."""
        return cls("90 deg", angle)

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        return "WavePlate", [
            ("retardance", f"{self._retardance / math.tau:.6g} waves"),
            ("slow axis", f"{math.degrees(self._angle):.6g}°"),
        ]


class Polarizer(Element):
    """Passes the light that is polarised at `angle`. The rest is lost, or only weakened by `extinction`, as "30 dB".

    >>> Polarizer("60 deg").jones[0].round(3).tolist()
    [0.25, 0.433]
    """

    def __init__(self, angle: Any = 0.0, *, extinction: Any = None) -> None:
        self._angle, self._extinction = angle_of(angle, "angle"), math.inf
        if extinction is not None:
            if "dB" not in str(extinction) and "decibel" not in str(extinction):
                raise ValueError(f'extinction needs its unit, as in "30 dB"; got {extinction!r}.')
            self._extinction = check.positive(
                units.convert(extinction, "attenuation", "extinction"), "extinction"
            )
        self.jones = _along(self._angle, 1.0, math.exp(-self._extinction / 2))

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        leak = [("extinction", f"{self._extinction / units.DB:.4g} dB")] * (self._extinction < math.inf)
        return "Polarizer", [("passes", f"{math.degrees(self._angle):.6g}°"), *leak]
