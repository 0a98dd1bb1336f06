"""A silica fibre with a triangular lattice of air holes, of which one is missing."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import units
from ...config import Array
from ...support import validation as check
from .base import Geometry, Mode
from .materials import built_in

# Saitoh and Koshiba, Opt. Express 13, 267 (2005). Each row is p₀ … p₃ and q₁ … q₃ of p₀ + Σ pᵢ·(d/Λ)^qᵢ.
_V = np.array(
    [
        (0.54808, 5.00401, -10.43248, 8.22992, 5, 7, 9),
        (0.71041, 9.73491, 47.41496, -437.50962, 1.8, 7.32, 22.8),
        (0.16904, 1.85765, 18.96849, -42.4318, 1.7, 10, 14),
        (-1.52736, 1.06745, 1.93229, 3.89, -0.84, 1.02, 13.4),
    ]
)
_W = np.array(
    [
        (-0.0973, -16.70566, 67.13845, -50.25518, 7, 9, 10),
        (0.53193, 6.70858, 52.04855, -540.66947, 1.49, 6.58, 24.8),
        (0.24876, 2.72423, 13.28649, -36.80372, 3.85, 10, 15),
        (5.29801, 0.05142, -5.18302, 2.7641, -2, 0.41, 6),
    ]
)
_FITTED_INDEX = 1.45
RATIOS = (0.2, 0.8)
"""The d/Λ for which the fit holds."""
_LONGEST, _LEAST_V, _LEAST_W = 1.5, 0.85, 0.1  # λ/Λ, V and W where it holds
_COMPUTED = 2.5  # the λ/Λ up to which it stays tame


def _fitted(table: Array, ratio: float, x: Array) -> Array:
    floor, height, scale, rate = table[:, 0] + (table[:, 1:4] * ratio ** table[:, 4:]).sum(axis=1)
    return floor + height / (1 + scale * np.exp(rate * x))


class Pcf(Geometry):
    sizes = {"pitch": "diameter", "hole_diameter": "diameter", "hole_ratio": ""}
    alternatives = ("hole_diameter", "hole_ratio")
    model = "the empirical fit of Saitoh and Koshiba (2005), with Marcuse's A_eff"
    error = (
        "about 7 nm in zero dispersion, 5 ps/nm/km in D and 10 % in A_eff; 15 % in D where the holes are largest "
        "and the wavelength nears the pitch; no loss is known"
    )
    needs = (
        f"wavelength/pitch < {_LONGEST}, V > {_LEAST_V} and W > {_LEAST_W}: a larger pitch or larger holes"
    )

    def __init__(self, pitch: float, hole_diameter: Any, hole_ratio: Any) -> None:
        given = check.one_of(hole_diameter=hole_diameter, hole_ratio=hole_ratio)
        self.pitch, self.ratio = pitch, hole_ratio if given == "hole_ratio" else hole_diameter / pitch
        size, hole = (units.pretty(x * pitch, "diameter") for x in (1, self.ratio))
        if not RATIOS[0] - 1e-9 <= self.ratio <= RATIOS[1] + 1e-9:
            least, most = (units.pretty(x * pitch, "diameter") for x in RATIOS)
            raise ValueError(
                f"The fit holds for hole_diameter/pitch (hole_ratio) from {RATIOS[0]} to {RATIOS[1]}, which at a "
                f"pitch of {size} is from {least} to {most}; got {self.ratio:.4g}. "
                'For larger holes, a rod is the closer model: Fiber.step_index(..., cladding="air").'
            )
        self._glass = glass = built_in()["silica"]
        self.name = f"photonic crystal fibre of pitch {size}, holes of {hole} (d/Λ = {self.ratio:.3g})"
        self.span = glass.wavelengths[0], float(np.clip(_COMPUTED * pitch, 0.3, glass.wavelengths[1]))
        self.n2, self.raman = glass.n2, glass.raman

    def mode(self, wavelength: Array) -> Mode:
        x, radius = wavelength / self.pitch, self.pitch / np.sqrt(3)
        v, w = (_fitted(table, self.ratio, np.minimum(x, 2 * _COMPUTED)) for table in (_V, _W))
        square = _FITTED_INDEX**2 - (v**2 - w**2) * (wavelength / (2 * np.pi * radius)) ** 2
        index = np.sqrt(np.maximum(square, 0.0)) + self._glass.index(wavelength) - _FITTED_INDEX
        area = np.pi * (radius * (0.65 + 1.619 * v**-1.5 + 2.879 * v**-6)) ** 2
        return Mode(index - 1, area, np.min([_LONGEST - x, v - _LEAST_V, w - _LEAST_W], axis=0), v)
