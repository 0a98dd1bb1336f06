"""Controls for a fibre's geometry."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import ipywidgets as ipw

from .. import units
from ..optics.fiber import Fiber
from ..optics.geometry.capillary import GASES
from ..optics.geometry.materials import built_in
from ..optics.geometry.pcf import RATIOS
from ..plots.axes import SPECTRAL
from .base import menu, row
from .controls import Quantity, wide

SHAPES: dict[str, tuple[str, dict[str, Any]]] = {
    "step index": ("step_index", {"core_diameter": "8.2 µm", "na": 0.12, "cladding": "silica"}),
    "rod": ("step_index", {"core_diameter": "2 µm", "core": "silica", "cladding": "air"}),
    "PCF": ("pcf", {"pitch": "2 µm", "hole_ratio": 0.6}),
    "capillary": ("capillary", {"core_diameter": "250 µm", "gas": "Ar", "pressure": "1 bar"}),
}
"""For each, the method of `Fiber` and the arguments to start from."""
POWERS = {False: ("1 kW", 0.1, 1e5), True: ("1 GW", 1e6, 1e11)}
"""A usual peak power, and the ends of its slider in W, by whether the core is hollow."""
_GLASSES = [name for name in built_in() if name != "air"]
_REACH = 4.0  # a diameter's slider runs this factor to either side of where it starts


def call_of(shape: str, values: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The method of `Fiber` and its arguments, from the values of the controls."""
    method, start = SHAPES[shape]
    return method, {name: first if first == "air" else values[name] for name, first in start.items()}


def fiber_of(shape: str) -> Fiber:
    """A metre of this shape, as it starts."""
    method, start = SHAPES[shape]
    return getattr(Fiber, method)("1 m", **start)


def beyond_validity(fiber: Fiber, pump: float) -> str:
    """A warning if the fibre's dispersion is not known at the frequency `pump`; else empty."""
    low, high = fiber.dispersion.valid or (0.0, math.inf)
    if low <= pump <= high:
        return ""
    nm = SPECTRAL["nm"].text
    return f"The pump lies outside {nm(high)} to {nm(low)}, where this fibre's data are valid."


class Ranged(Quantity):
    """A `Quantity` whose slider can be given other ends."""

    def start(self, value: str, low: float, high: float) -> None:
        self._low, self._ratio = low, math.log(high / low)
        self.value = ""  # so that the slider follows, whatever it was
        self.value = value


class GeometryControls(ipw.Box):
    """The `controls` have the names of the arguments that they set. Only those of one geometry are on show."""

    def __init__(self) -> None:
        self.controls: dict[str, Any] = {
            "core_diameter": Ranged("diameter", "diameter", 1.0, 100.0, positive=True),
            "na": ipw.FloatSlider(0.12, min=0.04, max=0.6, step=0.001, readout_format=".3f", **wide("NA")),
            "core": menu("core", _GLASSES),
            "cladding": menu("glass", _GLASSES),
            "pitch": Ranged("pitch", "diameter", 0.5, 8.0, positive=True),
            "hole_ratio": ipw.FloatSlider(
                0.6, min=RATIOS[0], max=RATIOS[1], step=0.001, readout_format=".3f", **wide("hole / pitch")
            ),
            "pressure": Quantity("pressure", "pressure", 0.02, 30.0),
            "gas": menu("gas", list(GASES)),
        }
        for control in self.controls.values():
            if isinstance(control, Quantity):
                control.layout.flex = "1 1 280px"
        super().__init__([row(*self.controls.values())], layout={"display": "none", "overflow": "visible"})
        self.children[0].layout.width = "100%"
        self._start: dict[str, Any] = {}

    def show(self, shape: str | None) -> None:
        """Start from one of `SHAPES`; or with None, show nothing."""
        self._set(SHAPES[shape][1] if shape else {})

    def adopt(self, fiber: Any) -> None:
        """Start from the geometry of `fiber`, if it is a uniform one that has any."""
        arguments = dict(fiber.design.arguments) if hasattr(fiber, "geometry") else {}
        if "pitch" in arguments:
            arguments["hole_ratio"] = round(min(max(fiber.geometry.ratio, RATIOS[0]), RATIOS[1]), 12)
        if "gas" in arguments:
            arguments["gas"] = next(name for name, gas in GASES.items() if gas == fiber.geometry.gas)
        if arguments.get("na") is None:
            arguments.pop("cladding", None)
            if "core" in arguments and arguments["core"] is None:
                arguments["core"] = fiber.geometry.core.name
        self._set(arguments)

    def _set(self, arguments: Mapping[str, Any]) -> None:
        self._start = {}
        for name, control in self.controls.items():
            value = arguments.get(name)
            if isinstance(control, ipw.Dropdown) and not (
                isinstance(value, str) and value in control.options
            ):
                value = None
            control.layout.display = "none" if value is None else None
            if value is None:
                continue
            if isinstance(control, Quantity):
                kind, unit = ("pressure", "bar") if name == "pressure" else ("diameter", "µm")
                number = units.convert(value, kind, name)
                value = f"{number:.12g} {unit}"
            if isinstance(control, Ranged):
                control.start(value, number / _REACH, number * _REACH)
            elif name == "na":
                control.min, control.max = min(control.min, value), max(control.max, value)
            control.value = self._start[name] = value
        self.layout.display = None if self._start else "none"

    @property
    def values(self) -> dict[str, Any]:
        """Of the controls on show."""
        return {name: self.controls[name].value for name in self._start}
