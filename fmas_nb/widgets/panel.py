"""The workbench's settings as controls: the pulse and the fibre in view, gain and polarisation a tab away."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import ipywidgets as ipw
import traitlets

from .. import units
from ..optics.fiber import Fiber
from .base import switch
from .controls import Quantity, caption, is_bare, wide
from .geometry import POWERS, GeometryControls, Ranged
from .geometry import SHAPES as GEOMETRIES
from .presets import EFFECTS, GAIN, POLARISATION, PRESETS, completed
from .recipes import SHAPES

_TITLES = "Basics", "Gain", "Polarisation"
_HINTS = (
    "The gain of a weak pulse over the whole fibre. It falls to half its decibels at the saturation energy.",
    "The angle counts from the slow axis x. An ellipticity of ±45° is circular.",
)


def _number(label: str, low: float, high: float, step: float) -> ipw.FloatSlider:
    made = ipw.FloatSlider(min=low, max=high, step=step, readout_format=".1f", **wide(label))
    made.layout.flex = "none"
    return made


def _controls() -> dict[str, Any]:
    flexible = {"flex": "1 1 90px", "width": "auto", "min_width": "0"}
    return {
        "shape": ipw.Dropdown(options=SHAPES, layout=flexible, tooltip="pulse shape"),
        "wavelength": Quantity("wavelength", "wavelength", 0.45, 3.0, positive=True),
        "fwhm": Quantity("FWHM", "time", 5.0, 1e5, positive=True),
        "peak_power": Ranged("peak power", "power", *POWERS[False][1:], positive=True),
        "chirp": _number("chirp", -10, 10, 0.1),
        "fiber": ipw.Dropdown(options=[*Fiber.presets(), *GEOMETRIES], layout=flexible, tooltip="fibre"),
        "length": Quantity("length", "length", 1e3, 1e11, positive=True),
        "gamma": Quantity("γ", "gamma", 1e-10, 1e-6, blank="as the fibre"),
        "loss": Quantity("loss", "loss", 1e-11 * units.DB, 1e-4 * units.DB, blank="as the fibre"),
        **{name: switch(label, True) for name, label in EFFECTS.items()},
        "gain": _number("gain (dB)", 0, 40, 0.1),
        "saturation_energy": Quantity("saturation", "energy", 1e3, 1e10, blank="none", positive=True),
        "bandwidth": Quantity("bandwidth", "wavelength", 2e-3, 0.3, blank="flat", positive=True),
        "polarized": switch("two polarisations", False),
        "angle": _number("angle (°)", -90, 90, 0.5),
        "ellipticity": _number("ellipticity (°)", -45, 45, 0.5),
        "beat_length": Quantity("beat length", "length", 1e3, 1e8, blank="none", positive=True),
        "walk_off": Quantity("walk-off", "walk_off", 1e-6, 1e-2, blank="none", unit="ps/m"),
    }


class Panel(ipw.Tab):
    """`controls` has every setting by name, and `values` those that count at present."""

    def __init__(self) -> None:
        self._geometry = GeometryControls()
        self.controls = controls = _controls() | self._geometry.controls

        def heading(label: str, name: str) -> ipw.HBox:
            return ipw.HBox([caption(label), controls[name]]).add_class("fmas-heading")

        basics = [
            heading("pulse", "shape"),
            *(controls[name] for name in ("wavelength", "fwhm", "peak_power", "chirp")),
            heading("fibre", "fiber"),
            self._geometry,
            *(controls[name] for name in ("length", "gamma", "loss")),
            ipw.GridBox([controls[name] for name in EFFECTS], layout={"grid_template_columns": "1fr 1fr"}),
        ]
        further = [
            [*(controls[name] for name in group), ipw.HTML(hint).add_class("fmas-hint")]
            for group, hint in zip((GAIN, POLARISATION), _HINTS, strict=True)
        ]
        super().__init__([ipw.VBox(page) for page in (basics, *further)], titles=_TITLES)
        self.add_class("fmas-panel")
        for group in (GAIN, POLARISATION):
            controls[next(iter(group))].observe(lambda _: self._arrange(), "value")
        self._arrange()

    def show_geometry(self) -> None:
        """Suit the controls to the fibre chosen. A geometry starts from its usual sizes."""
        fiber, power = self.controls["fiber"].value, self.controls["peak_power"]
        self._geometry.show(fiber if fiber in GEOMETRIES else None)
        self.controls["gamma"].layout.display = "none" if fiber in GEOMETRIES else None
        power.start(power.value, *POWERS[fiber == "capillary"][1:])

    def _arrange(self) -> None:
        """What is off is greyed, and what is on shows in its tab's title."""
        titles = [_TITLES[0]]
        for title, (first, *rest) in zip(_TITLES[1:], (GAIN, POLARISATION), strict=True):
            on = bool(self.controls[first].value)
            titles.append(title + " ●" * on)
            for name in rest:
                self.controls[name].disabled = not on
        self.titles = titles

    @property
    def values(self) -> dict[str, Any]:
        names = [name for name in PRESETS["soliton"] if name != "gamma" or not self._geometry.values]
        names += self._geometry.values
        for group in (GAIN, POLARISATION):
            names += group if self.controls[next(iter(group))].value else ()
        return {name: self.controls[name].value for name in names}

    def load(self, values: Mapping[str, Any]) -> None:
        """Take a preset's values, all or none."""
        before = self.values
        try:
            self._set(values)
        except ValueError:
            self._set(before)
            raise

    def _set(self, values: Mapping[str, Any]) -> None:
        for name, value in completed(values).items():
            if name not in self.controls:
                raise ValueError(f"A preset may set {', '.join(self.controls)}; got {name!r}.")
            control = self.controls[name]
            if isinstance(control, Quantity) and is_bare(value):
                raise ValueError(f"The preset's {name} needs a unit; got {value!r}.")
            try:
                control.value = value
                if isinstance(control, ipw.FloatSlider) and control.value != value:
                    raise traitlets.TraitError  # it was clipped
            except traitlets.TraitError:
                raise ValueError(f"The preset's {name} cannot be {value!r}.") from None
            if name == "fiber":
                self.show_geometry()
