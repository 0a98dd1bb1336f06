"""A round core in a cladding without end."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import units
from ...config import Array
from ...support import validation as check
from . import he11
from .base import Geometry, Mode
from .materials import longest_run, material

_LOOSEST = 0.05  # w: the field then falls by 1/e within 20 core radii
_LEAST_V = 1e-3
_FAINTEST = 0.1  # of the largest step in index


class StepIndex(Geometry):
    sizes = {"core_diameter": "diameter"}
    alternatives = ("na", "core")
    model = "the exact HE11 mode, with A_eff from its Poynting flux"
    error = (
        "none in the mode. A real profile differs from a step, which may move zero dispersion by 10 nm or more; "
        "n₂ is good to 20 % at best; no loss is known"
    )
    needs = "a wider core or a larger step in index, to hold the mode"

    def __init__(self, core_diameter: float, na: Any, core: Any, cladding: Any) -> None:
        self.radius, self.cladding = core_diameter / 2, material(cladding, "cladding")
        rod = self.cladding.is_gas
        if rod and na is not None:
            raise ValueError(
                f"na goes with a cladding of glass; got na={na!r} in {self.cladding.name}. "
                "For a rod give na=None, and its glass as core."
            )
        core = "silica" if rod and core is None else core
        if (na is None) == (core is None):
            raise ValueError(
                f"Give exactly one of na or core; got {'none' if na is None else 'both'}. With na, the core is "
                'the cladding\'s glass with a raised index. For a rod, give cladding="air".'
            )
        self.na = 0.0 if na is None else check.positive(na, "na")
        if self.na > 3:
            raise ValueError(f"na is the numerical aperture, such as 0.12; got {self.na:g}.")
        self.core = self.cladding if core is None else material(core, "core")
        lows, highs = zip(self.core.wavelengths, self.cladding.wavelengths, strict=True)
        self.span, self.n2, self.raman = (max(lows), min(highs)), self.core.n2, self.core.raman
        if self.span[0] >= self.span[1]:
            raise ValueError(
                "core and cladding must share a range of wavelengths; theirs are "
                f"{self.core.wavelengths} and {self.cladding.wavelengths} µm."
            )
        self.span, outer = self._guiding(), self.cladding.n2
        self._share = float(not rod) if outer is None or not self.n2 else max(outer / self.n2, 0.0)
        size, inside = (
            units.pretty(core_diameter, "diameter"),
            f"NA {self.na:g}" if self.na else self.core.name,
        )
        self.name = f"{'rod' if rod else 'step-index core'} of {size}, {inside} in {self.cladding.name}"

    def _guiding(self) -> tuple[float, float]:
        """The span, short of where the two indices cross, and the mode is lost from one colour to the next."""
        lengths = np.geomspace(*self.span, 200)
        step = np.subtract(*self.indices(lengths))
        kept = lengths[longest_run(step > max(_FAINTEST * step.max(), 0.0))]
        if kept.size < 10:
            raise ValueError(
                f"A fibre guides only if the core's index lies above the cladding's; got {self.core.name} in "
                f"{self.cladding.name}."
            )
        return float(kept[0]), float(kept[-1])

    def indices(self, wavelength: Array) -> tuple[Array, Array]:
        """Of core and cladding."""
        return np.hypot(self.core.index(wavelength), self.na), self.cladding.index(wavelength)

    def index(self, wavelength: float) -> float:
        return float(self.indices(np.clip(wavelength, *self.span))[0])

    def mode(self, wavelength: Array) -> Mode:
        core, cladding = self.indices(wavelength)
        ka = 2 * np.pi * self.radius / wavelength
        square = self.na**2 if self.na else (core - cladding) * (core + cladding)
        v, rho = np.sqrt(np.maximum(ka**2 * square, _LEAST_V**2)), np.minimum(cladding / core, 1) ** 2
        u, w = he11.eigenvalues(v, rho)
        area = self.radius**2 * he11.area(u, w, rho, self._share)
        return Mode(np.hypot(cladding, w / ka) - 1, area, w - _LOOSEST, v)
