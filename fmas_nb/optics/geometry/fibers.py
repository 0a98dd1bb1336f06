"""Fibres and tapers that remember their geometry."""

from __future__ import annotations

import inspect
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import units
from ...support import validation as check
from ..fiber import Fiber, Scales
from ..pulse import Pulse
from ..taper import Taper
from .base import Geometry, curves_of
from .bulk import Bulk
from .capillary import Capillary
from .course import Course, size_or_course
from .graded_index import GradedIndex
from .higher_modes import with_modes
from .pcf import Pcf
from .step_index import StepIndex

GEOMETRIES: dict[str, type[Geometry]] = {
    "step_index": StepIndex,
    "graded_index": GradedIndex,
    "pcf": Pcf,
    "capillary": Capillary,
    "bulk": Bulk,
}
"""By the names of the methods of `Fiber` that make them."""
_LASERS = (0.8, 1.03, 1.55)  # µm: where a summary gives figures, unless the fibre has a wavelength
_LISTED = 5  # of more corners, a summary or plot shows only the ends and extremes
_SURVEY = np.linspace(0, 1, 65)


@dataclass(frozen=True)
class Design:
    """The call that makes a fibre: the geometry's `arguments`, and the `options` of `Fiber`."""

    kind: str
    length: Any
    arguments: dict[str, Any]
    options: dict[str, Any]

    def changed(self, changes: dict[str, Any]) -> Design:
        given = self.arguments | self.options
        for group in (GEOMETRIES[self.kind].alternatives, ("gamma", "n2"), ("wavelength", "w0")):
            if any(changes.get(name) is not None for name in group):
                given |= dict.fromkeys(group)
        given |= changes
        length, arguments = (
            given.pop("length", self.length),
            {name: given.pop(name) for name in self.arguments},
        )
        return Design(self.kind, length, arguments, given)

    def build(self) -> Any:
        """A fibre, or a taper if a size varies."""
        known = dict.fromkeys([*self.arguments, "modes", *inspect.signature(Fiber).parameters])
        check.keywords(self.options, known, f"Fiber.{self.kind}")
        length = units.size_of(self.length, "length", "length")
        sizes = {
            name: size_or_course(self.arguments[name], kind, name, length)
            for name, kind in GEOMETRIES[self.kind].sizes.items()
        }
        if any(isinstance(size, Course) for size in sizes.values()):
            return GeometricTaper(self, sizes)
        return GeometricFiber(self, GEOMETRIES[self.kind](**self.arguments | sizes))


def build(kind: str, length: Any, options: dict[str, Any], **arguments: Any) -> Any:
    return Design(kind, length, arguments, options).build()


class GeometricFiber(Fiber):
    """A `Fiber` whose `replace` also takes the arguments of its geometry."""

    def __init__(self, design: Design, geometry: Geometry) -> None:
        self.design, self.geometry = design, geometry
        dispersion, a_eff, cutoff = curves_of(geometry)
        self.cutoff = cutoff
        """The wavelength in µm below which a second mode is guided: 0 if none ever is, and None without a core."""
        own = {"dispersion": dispersion, "a_eff": a_eff, "loss": geometry.loss, "raman": geometry.raman}
        given = {k: v for k, v in design.options.items() if v is not None or k in ("raman", "loss")}
        own |= with_modes(geometry, dispersion, given.pop("modes", 1))
        arguments = own | {"name": geometry.name} | given
        if not given.keys() & {"gamma", "n2"}:
            if geometry.n2 is None and arguments["a_eff"] is not None:
                raise ValueError(
                    f'The n₂ of this {geometry.name} is not known. Give n2, such as n2="2.6e-20 m^2/W", '
                    "or gamma=0 for a linear fibre."
                )
            # With its unit, since that of a thin gas would be taken for a slip.
            arguments |= {"gamma": 0.0} if arguments["a_eff"] is None else {"n2": f"{geometry.n2} um^2/W"}
        super().__init__(design.length, **arguments)

    def replace(self, **changes: Any) -> Any:
        """A copy with some arguments changed, be they those of its geometry or of `Fiber`."""
        return self.design.changed(changes).build()

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        title, rows = super()._summary()
        place = [label for label, _ in rows].index("dispersion") + 1
        if "dispersion" not in self.design.options:
            rows.insert(place, ("model's error", self.geometry.error))
        if self.name != self.geometry.name:
            rows.insert(place - 1, ("geometry", self.geometry.name))
        if self.cutoff is not None:
            rows.append(("second mode", second_mode(self)))
        low, high = self.dispersion.search_range()
        colours = (
            [self.w0] if self.w0 else [w for w in units.frequency_of(np.array(_LASERS)) if low < w < high]
        )
        return title, rows + [self._figures(w) for w in colours or [np.sqrt(low * high)]]

    def _figures(self, w: float) -> tuple[str, str]:
        length = units.wavelength_of(w)
        figures = [
            ("D", -self.dispersion.beta2(w) * w / length, "D"),
            ("A_eff", self.a_eff_at(w), "area"),
            ("γ", self.gamma_at(w), "gamma"),
            ("loss", self.loss_at(w), "loss"),
        ]
        shown = (f"{label} {units.pretty(x, kind)}" for label, x, kind in figures if x and np.isfinite(x))
        low, high = self.dispersion.search_range()
        outside = ", outside the valid range" * (not low <= w <= high)
        return f"at {units.pretty(length, 'wavelength')}{outside}", ", ".join(shown)


def second_mode(fiber: GeometricFiber, w: float | None = None) -> str:
    """Where a second mode is guided, and whether it is at the frequency `w` or the fibre's own."""
    cutoff, w = fiber.cutoff, w or fiber.w0
    if not cutoff:
        return "none"
    where = "at every wavelength" if np.isinf(cutoff) else f"below {units.pretty(cutoff, 'wavelength')}"
    if w is not None and (length := units.wavelength_of(w)) < cutoff < np.inf:
        where += f", and so at {units.pretty(length, 'wavelength')}"
    return f"guided {where}"


class GeometricTaper(Taper):
    """A `Taper` each of whose cross-sections is solved for the sizes at its z."""

    def __init__(self, design: Design, sizes: dict[str, Any]) -> None:
        self.design, self._sizes = design, sizes
        self._courses = {name: size for name, size in sizes.items() if isinstance(size, Course)}
        corners = np.unique(np.concatenate([course.places for course in self._courses.values()]).round(12))
        drawn = any(course.function for course in self._courses.values())
        places = np.union1d(corners, _SURVEY) if drawn else corners
        survey = np.array([[course(x) for course in self._courses.values()] for x in places.tolist()])
        if len(self._courses) > 1:  # sizes that suit each other at their extremes may not in between
            for row in survey.tolist():
                self._geometry(row)
        extremes = np.unique([0, *survey.argmin(axis=0), *survey.argmax(axis=0), places.size - 1])
        marked = places if places.size <= _LISTED else places[extremes]
        length = units.size_of(design.length, "length", "length")
        super().__init__(design.length, self._at, positions=length * marked)
        self.corners, self._range = length * corners, (float(survey.min()), float(survey.max()))
        if len(self._courses) == 1 and self._range[0] < self._range[1]:
            self.family = self._member, self._place_of

    def _geometry(self, values: list[float]) -> Geometry:
        sizes = self._sizes | dict(zip(self._courses, values, strict=True))
        return GEOMETRIES[self.design.kind](**self.design.arguments | sizes)

    def _at(self, place: float) -> GeometricFiber:
        return self._fiber([course(place) for course in self._courses.values()])

    def _member(self, place: float) -> GeometricFiber:
        """The members stand at even ratios of a diameter, and at even steps of a pressure."""
        low, high = self._range
        return self._fiber(
            [low + place * (high - low) if "pressure" in self._courses else low * (high / low) ** place]
        )

    def _place_of(self, z: float) -> float:
        (course,), (low, high) = self._courses.values(), self._range
        value = course(min(z / self.length, 1.0))
        return (
            (value - low) / (high - low)
            if course.kind == "pressure"
            else math.log(value / low) / math.log(high / low)
        )

    def _fiber(self, values: list[float]) -> GeometricFiber:
        arguments = self.design.arguments | dict(zip(self._courses, values, strict=True))
        return GeometricFiber(replace(self.design, arguments=arguments), self._geometry(values))

    def replace(self, **changes: Any) -> Any:
        """A copy with some arguments changed, be they those of its geometry or of `Fiber`."""
        return self.design.changed(changes).build()

    def scales(self, pulse: Pulse, z: Any = 0.0) -> Scales:
        """Those of the cross-section at `z`."""
        return self.section(z).scales(pulse)

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        title, (length, *rows) = super()._summary()
        fibers: list[Any] = self._ends
        named = [
            (where, f"{one.geometry.name}; {text}") for (where, text), one in zip(rows, fibers, strict=True)
        ]
        errors = max((one.geometry.error for one in fibers), key=len)
        model = f"{fibers[0].geometry.model}; the light stays in that mode"
        return title, [length, *named, ("model", model), ("model's error", errors)]
