"""Watches a run for light too strong for a geometry's model."""

from __future__ import annotations

from ... import units
from ...config import C0
from ...field.light import Light
from ..fiber import Fiber
from ..taper import Taper, cross_sections


class Overloads:
    """Keeps the worst sighting of each kind."""

    def __init__(self) -> None:
        self._worst: dict[str, tuple[float, str]] = {}

    def look(self, stage: Fiber | Taper, z: float, origin: float, light: Light) -> None:
        """`light` is at `z` of a `stage` that begins at `origin`."""
        if not any(hasattr(one, "geometry") for one in cross_sections(stage)) or not light.density.any():
            return
        fiber = stage.section(z) if isinstance(stage, Taper) else stage
        if (geometry := getattr(fiber, "geometry", None)) is None or (w := light.centroid) <= 0:
            return
        n2 = float(fiber.gamma_at(w) * fiber.a_eff_at(w)) * C0 / w
        power, where = light.peak_power, units.pretty(origin + z, "length")
        for kind, size, what, remedy in geometry.overloads(power, units.wavelength_of(w), n2, z):
            if size > self._worst.get(kind, (1.0,))[0]:
                self._worst[kind] = size, f"{kind}: {what} at z = {where}. {remedy}"

    @property
    def findings(self) -> list[str]:
        return [text for _, text in self._worst.values()]
