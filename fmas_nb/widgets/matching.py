"""`explore_dispersion`: which colours a pump is matched to."""

from __future__ import annotations

from typing import Any, NamedTuple

import holoviews as hv
import ipywidgets as ipw
import numpy as np

from .. import plots, units
from ..config import Array
from ..optics.fiber import Fiber
from ..optics.geometry.capillary import Capillary
from ..optics.geometry.fibers import GeometricFiber, second_mode
from ..optics.taper import Taper
from ..plots.axes import BETA2, DELAY, SPECTRAL, Axis, D, frequency
from ..plots.elements import COLOURS, curve, layers_of, padded, panel, rule, styled
from ..plots.media import band_of, normal_regions, prop_const
from ..propagation_constant.prop_const import roots
from ..support import validation as check
from .base import Explorer, menu, row
from .bridge import Canvas
from .controls import wide
from .geometry import POWERS, SHAPES, GeometryControls, Ranged, beyond_validity, fiber_of

_NM = SPECTRAL["nm"]
_MISMATCH = Axis("mismatch", "phase mismatch", "rad/mm", 1e-3)
_PUMP, _PARTNER, _WAVE = COLOURS[1], COLOURS[2], COLOURS[6]
_USUAL_PUMP = units.frequency_of(1.03)


class Matches(NamedTuple):
    """Frequencies in rad/fs."""

    pump: float
    zero_dispersion: Array
    partners: Array
    """Those with the pump's group velocity."""
    dispersive_waves: Array
    """Those phase-matched to a soliton at the pump, nearest first; none where no soliton exists."""


class DispersionExplorer(Explorer):
    """What `explore_dispersion` returns. Its `result` is the `Matches` on show."""

    def __init__(self, source: Any, pump: Any) -> None:
        super().__init__(Canvas(on_tap=self._tapped))
        self._fibers: dict[str, Any] = {name: Fiber.preset(name) for name in Fiber.presets()}
        self._fibers |= {shape: fiber_of(shape) for shape in SHAPES}
        if isinstance(source, str):
            name = check.choice(source, "fiber", self._fibers)
        else:
            name = "yours"
            whole = isinstance(source, Fiber | Taper)
            own = source if whole else Fiber(1e6, prop_const(source, "fiber"), gamma=0)
            self._fibers = {name: own, **self._fibers}
        self._geometry, self._hollow = GeometryControls(), False
        self.controls = {
            "fiber": menu("fibre", list(self._fibers), name),
            "pump": ipw.FloatSlider(step=0.1, readout_format=".1f", **wide("pump (nm)")),
            "peak_power": Ranged("peak power", "power", *POWERS[False][1:]),
            "quantity": menu("", {"β₂": "beta2", "D": "D"}, name="measure of dispersion"),
            "z": ipw.FloatSlider(min=0, max=1, step=0.005, readout_format=".3f", **wide("z / length")),
        }
        self.controls["peak_power"].value = "1 kW"
        self.controls["peak_power"].layout.flex = "1 1 280px"
        top = row(*self.controls.values())
        self.children = [top, self._geometry, self._error, self._figures, self._canvas, self._findings]
        self.controls |= self._geometry.controls
        self._change_fiber(None if pump is None else frequency(pump, "pump"))
        self._watch([self.controls["fiber"]], self._change_fiber)
        self._watch([self.controls["z"], *self._geometry.controls.values()], self._reshape)
        self._watch([self.controls[name] for name in ("pump", "peak_power", "quantity")], self._draw)

    @property
    def fiber(self) -> Fiber:
        """The cross-section on show."""
        return self._fiber

    def _change_fiber(self, pump: float | None = None) -> None:
        chosen = self._fibers[self.controls["fiber"].value]
        fiber = chosen.section(0.0) if isinstance(chosen, Taper) else chosen
        hollow = isinstance(getattr(fiber, "geometry", None), Capillary)
        with self._quietly():
            self._geometry.adopt(chosen)
            self.controls["z"].value = 0.0
            self.controls["z"].layout.display = None if isinstance(chosen, Taper) else "none"
            if hollow != self._hollow:
                self.controls["peak_power"].start(*POWERS[hollow])
        self._hollow, self._canvas.zoom = hollow, {}
        low, high = band_of(fiber.dispersion)
        usual = _USUAL_PUMP if hasattr(fiber, "geometry") and low < _USUAL_PUMP < high else (low + high) / 2
        self._show(fiber, pump or fiber.w0 or usual)

    def _reshape(self) -> None:
        chosen = self._fibers[self.controls["fiber"].value]
        if isinstance(chosen, Taper):
            fiber = chosen.section(self.controls["z"].value * chosen.length)
        else:
            fiber = chosen.replace(**self._geometry.values)
        self._show(fiber, float(_NM.bare(self.controls["pump"].value)))

    def _show(self, fiber: Fiber, pump: float) -> None:
        self._fiber, dispersion = fiber, fiber.dispersion
        low, high = band_of(dispersion)
        self._band = min(low, 0.97 * pump), max(high, 1.03 * pump)
        self._zeros = roots(dispersion.beta2, *self._band)
        self._w = w = np.sort(_NM.bare(np.linspace(*_NM.shown_span(self._band), 400)))
        self._beta, self._beta1 = dispersion.beta(w), dispersion.beta1(w)
        self._marks = normal_regions(w, dispersion.beta2(w), _NM)
        self._gvd: dict[str, Any] = {}
        shortest, longest = _NM.shown_span(self._band)
        with self._quietly(), (slider := self.controls["pump"]).hold_trait_notifications():
            slider.min, slider.max, slider.value = (
                np.ceil(shortest),
                np.floor(longest),
                round(float(_NM.shown(pump)), 1),
            )
        self._draw()

    def _tapped(self, index: int, x: float, y: float) -> None:
        self.controls["pump"].value = round(x, 1)

    def _draw(self) -> None:
        dispersion, w, x = self._fiber.dispersion, self._w, _NM.shown(self._w)
        pump = float(_NM.bare(self.controls["pump"].value))
        power = units.convert(self.controls["peak_power"].value, "power", "peak power")
        if power < 0:
            raise ValueError(f"The peak power must not be negative; got {self.controls['peak_power'].value}.")
        shift = self._fiber.gamma_at(pump) * power / 2
        beta0, beta1, beta2, beta3 = dispersion.derivatives(pump, 3)
        partners = roots(lambda v: dispersion.beta1(v) - beta1, *self._band)
        partners = partners[np.abs(partners - pump) > 1e-5 * pump]
        waves = dispersion.dispersive_waves(pump, shift) if beta2 < 0 else np.empty(0)

        def dots(at: Any, y: float, axis: Axis, label: str, colour: str) -> hv.Scatter:
            xs = np.atleast_1d(_NM.shown(at))
            return curve(
                xs, np.full(xs.size, axis.shown(y)), _NM, axis, label, points=True, color=colour, size=10
            )

        span, line = (
            _NM.shown_span(self._band),
            rule(_NM.shown(pump), vertical=True, color=_PUMP, line_dash="solid"),
        )
        delay, level = DELAY.shown(self._beta1 - self._beta1.min()), beta1 - self._beta1.min()
        delays = [
            curve(x, delay, _NM, DELAY),
            *self._marks,
            rule(DELAY.shown(level), vertical=False, color=_PARTNER),
        ]
        delays += [
            dots(pump, level, DELAY, "pump", _PUMP),
            dots(partners, level, DELAY, "as fast as the pump", _PARTNER),
        ]
        mismatch = self._beta - beta0 - beta1 * (w - pump) - shift
        mismatches = [
            curve(x, _MISMATCH.shown(mismatch), _NM, _MISMATCH),
            *self._marks,
            rule(0, vertical=False),
            line,
        ]
        mismatches.append(dots(waves, 0, _MISMATCH, "dispersive wave", _WAVE))
        # Far from the pump the mismatch is huge, so the frame is set by the dip between it and the wave.
        near = np.abs(w - pump) <= max(np.abs(waves[:1] - pump).sum(), 0.08 * (w[-1] - w[0]))
        between = near & ((w - pump) * (waves[0] - pump) >= 0) if waves.size else near
        height = float(_MISMATCH.shown(np.abs(mismatch[between]).max(initial=abs(shift)))) or 1.0
        if (quantity := self.controls["quantity"].value) not in self._gvd:
            self._gvd[quantity] = plots.dispersion(dispersion, show=quantity, w_lim=self._band)
        gvd = self._gvd[quantity]
        styled(layers_of(gvd)[0], height=190, width=920)
        lower = [
            panel(delays, span, padded(delay), height=240),
            panel(mismatches, span, (-2 * height, 2 * height), height=240),
        ]
        self._canvas.show(hv.Layout([gvd * line, *lower]).cols(2), rows=(1, 2))
        self._result = Matches(pump, self._zeros, partners, waves)

        def listed(frequencies: Array) -> str:
            return ", ".join(_NM.text(value) for value in frequencies) or "none"

        self._figures.list(
            {
                "β₂": BETA2.text(beta2),
                "D": D.text(-beta2 * pump / units.wavelength_of(pump)),
                "β₃": units.pretty(beta3, "beta3"),
                "zero dispersion": listed(self._zeros[::-1]),
                "group-velocity partner": listed(partners[::-1]),
                "dispersive wave": listed(waves) if beta2 < 0 else "none, as there is no soliton",
            }
            | _of_mode(self._fiber, pump)
        )
        self._findings.say(beyond_validity(self._fiber, pump))


def _of_mode(fiber: Fiber, pump: float) -> dict[str, str]:
    """The figures that only a geometry tells."""
    if not isinstance(fiber, GeometricFiber) or fiber.a_eff is None:
        return {}
    figures = {
        "A_eff": units.pretty(fiber.a_eff_at(pump), "area"),
        "γ": units.pretty(fiber.gamma_at(pump), "gamma"),
    }
    if loss := fiber.loss_at(pump):
        figures["loss"] = units.pretty(loss, "loss")
    return figures if fiber.cutoff is None else figures | {"second mode": second_mode(fiber, pump)}


def explore_dispersion(fiber: Any = "pcf_835", *, pump: Any = None) -> DispersionExplorer:
    """Move the pump, by slider or click, and see its group-velocity partner and its dispersive wave.

    `fiber` is a `Fiber`, a `Taper`, a preset's name, a `PropConst` or a function β(ω). One made from a geometry gets
    controls for it, as do "step index", "rod", "PCF" and "capillary"; the explorer's `fiber` is the one on show.
    The wave is where β(ω) equals the wave number of a soliton at the pump, β₀ + β₁·(ω - ω₀) + γP/2.

    >>> explorer = explore_dispersion("esm", pump=1.5)
    >>> explorer.result.partners.round(3)
    array([2.019])
    >>> explorer.close()
    """
    return DispersionExplorer(fiber, pump)
