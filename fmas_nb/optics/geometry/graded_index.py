"""A round core whose n² falls as a parabola, from the core's on the axis to the cladding's at the rim."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import units
from ...config import Array
from .base import FIRST_ZERO, Mode
from .step_index import StepIndex

_SECOND_MODE = 3.518  # the V at which a parabola in a cladding guides it


class GradedIndex(StepIndex):
    model = "the scalar modes of a parabola without end"
    error = (
        "the cladding is left out, which matters for the highest two groups that the core guides. A real profile "
        "differs from a parabola, and that sets the delays between its modes; no loss is known"
    )

    def __init__(self, core_diameter: float, na: Any, core: Any, cladding: Any) -> None:
        super().__init__(core_diameter, na, core, cladding)
        self.name = self.name.replace("step-index", "graded-index")
        require_weak_guidance(self, "graded_index")

    def mode(self, wavelength: Array, group: int = 0) -> Mode:
        v, ka = frequency(self, wavelength), 2 * np.pi * self.radius / wavelength
        index = np.sqrt(self.indices(wavelength)[0] ** 2 - 2 * v * (group + 1) / ka**2)
        return Mode(
            index - 1, 2 * np.pi * self.radius**2 / v, v - 2 * (group + 1), v * FIRST_ZERO / _SECOND_MODE
        )


def frequency(geometry: StepIndex, wavelength: Any) -> Array:
    """V"""
    core, cladding = geometry.indices(wavelength)
    square = geometry.na**2 or np.maximum((core - cladding) * (core + cladding), 1e-12)
    return 2 * np.pi * geometry.radius / wavelength * np.sqrt(square)


def require_weak_guidance(geometry: StepIndex, name: str) -> None:
    length = np.sqrt(np.prod(geometry.span))
    core, cladding = geometry.indices(length)
    if cladding < 0.93 * core:
        raise ValueError(
            f"{name} takes the modes as scalar, so the cladding's index must lie within 7 % of the core's; got "
            f"{cladding:.3f} and {core:.3f} at {units.pretty(length, 'wavelength')}. Give a mode solver's dispersions "
            "and profiles to Fiber."
        )
