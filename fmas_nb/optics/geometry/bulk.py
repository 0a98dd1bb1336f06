"""A window or plate, crossed by a collimated beam."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import units
from ...config import Array
from .base import Geometry, Mode, Overload
from .materials import material as material_of

_RESHAPED = 0.1  # the change of the beam's area that is reported


class Bulk(Geometry):
    sizes = {"beam_diameter": "diameter"}
    model = "a plane wave in the material"
    error = "that of the material's data. The faces reflect nothing"

    def __init__(self, material: Any, beam_diameter: float | None) -> None:
        self._glass = glass = material_of(material, "material")
        self.name, self.span, self.raman, self._area = (
            f"bulk {glass.name}",
            glass.wavelengths,
            glass.raman,
            None,
        )
        self.n2 = glass.n2
        if beam_diameter is None:
            self.model += ", linear as it has no beam_diameter"
        else:
            self._area = np.pi / 4 * beam_diameter**2
            self.name += f", in a Gaussian beam of {units.pretty(beam_diameter, 'diameter')}"
            self.error += (
                ", and the beam keeps its size. Its nonlinear phase is the mean, half that on the axis"
            )

    def mode(self, wavelength: Array) -> Mode:
        return Mode(self._glass.index(wavelength) - 1, self._area)

    def overloads(self, power: float, wavelength: float, n2: float, z: float) -> Iterator[Overload]:
        if self._area is None:
            return
        rayleigh, share = (
            self._area * self.index(wavelength) / wavelength,
            power / self.critical_power(wavelength, n2),
        )
        change = (1 - share) * (z / rayleigh) ** 2
        yield Overload(
            "self-focusing" if share > 1 else "diffraction",
            abs(change) / _RESHAPED,
            "the beam would have collapsed"
            if change < -1
            else f"the beam's area would have changed by {change:+.0%}",
            "The model keeps its size. Take a thinner plate or a wider beam.",
        )
