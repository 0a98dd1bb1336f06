"""What the workbench shows of a run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import holoviews as hv
import xarray as xr
from bokeh.palettes import Inferno256

from .. import plots, units
from ..optics.fiber import Fiber
from ..optics.pulse import Pulse
from ..plots.axes import Span, axis_of
from ..plots.elements import COLOURS, GREY, layers_of, panel_option, styled
from ..plots.light import Light, View, light_only, prepared
from ..plots.maps import DOMAINS
from ..plots.slices import INPUT_STYLE, Trace, measured_trace, of_modes, one_slice, panels, place
from ..results.modes import has_modes
from .recipes import Recipe

_DYNAMIC_RANGE = 40.0
_PINS = COLOURS[2], COLOURS[3], COLOURS[6]  # none can be taken for a mode's
_MAPS, _LINES, _ENTRY = 225, 215, 18  # px: the heights of a map, of a profile and of a row of its legend


class Shown(NamedTuple):
    """A run, perhaps unfinished, and what it was made from."""

    ds: xr.Dataset
    recipe: Recipe
    pulse: Pulse
    fiber: Fiber

    @property
    def reach(self) -> float:
        """How far the run has come."""
        return float(self.ds["z"][-1])

    @property
    def finished(self) -> bool:
        return self.reach > (1 - 1e-6) * self.fiber.length


def scales(shown: Shown) -> dict[str, str]:
    """The key figures. γ is among them where no control has it, and the energy at the end where there is gain."""
    ds, recipe, pulse, fiber = shown
    found = fiber.scales(pulse)
    order = found.soliton_order
    figures = {
        "L_D": units.pretty(found.dispersion_length, "length"),
        "L_NL": units.pretty(found.nonlinear_length, "length"),
        "N": f"{order:.3g}" if math.isfinite(order) else "–",
        "β₂": units.pretty(fiber.dispersion.beta2(pulse.w0), "beta2"),
        **({} if recipe.values.get("gamma") else {"γ": units.pretty(fiber.gamma_at(pulse.w0), "gamma")}),
        "energy": units.pretty(pulse.energy, "energy"),
    }
    if recipe.values.get("gain"):
        figures["amplified to"] = units.pretty(float(ds.isel(z=-1).fmas.energy.sum()), "energy")
    return figures


def _traces(shown: Shown, pins: Mapping[str, Shown], fixed: list[str]) -> list[Trace]:
    end, recipes = one_slice(shown.ds, None), [pin.recipe for pin in pins.values()]
    traces = [Trace("input", one_slice(shown.ds, 0), INPUT_STYLE)]
    for (label, pin), colour in zip(pins.items(), _PINS, strict=False):
        last = one_slice(pin.ds, None)
        label += pin.recipe.against(shown.recipe, recipes) + ("" if pin.finished else f", {place(last)}")
        traces.append(Trace(label, last, {"color": colour, "line_width": 1.3}))
    output = Trace(place(end, fixed), end, {})
    return traces + (of_modes(output, "each") if has_modes(end) else [output])


def picture(
    shown: Shown, pins: Mapping[str, Shown], measured: xr.DataArray | None, spectrum: str, scale: str
) -> hv.Layout:
    """Maps along z, over the profiles at the end with those of the `pins`."""
    ds, _, pulse, fiber = shown
    # Units that are known beforehand stay put while the picture grows.
    sizes = (25 * pulse.fwhm, "time"), (fiber.length, "position"), (pulse.peak_power, "power")
    options: dict[str, Any] = {
        "dynamic_range": _DYNAMIC_RANGE,
        "units": [units.display_unit(*size)[0] for size in sizes],
    }
    traces = _traces(shown, pins, options["units"])
    traces += (
        [] if measured is None else [measured_trace("measured", measured, COLOURS[7 if has_modes(ds) else 1])]
    )
    view = View(("linear", scale), **options)
    lower = panels(traces, DOMAINS, view, spectrum)
    # A map shares its axis with the panel below, so it must reach as far.
    whole, spans = prepared(light_only(ds), "z"), list[Span]()
    for name, item in zip(DOMAINS, lower, strict=True):
        below = axis_of(layers_of(item)[0].kdims[0]).bare_span(panel_option(item, "xlim"))
        ends = *below, *View(scale, **options).frame([Light(whole, name, spectrum)])[1]
        spans.append((min(ends), max(ends)))
    options |= {"t_lim": spans[0], "w_lim": spans[1], "z_lim": (0, fiber.length)}
    maps = list(plots.evolution(ds, spectrum=spectrum, scale=scale, **options))
    # Beyond the run's window, where a pin may reach, it is dark. Grey is for what is yet to be computed.
    look = {"height": _MAPS, "xlabel": "", "bgcolor": Inferno256[0]}
    styled(layers_of(maps[0])[0], colorbar=scale != "dB", **look)
    styled(layers_of(maps[1])[0], ylabel="", **look)
    ahead = axis_of(layers_of(maps[0])[0].kdims[1]).shown_span((shown.reach, fiber.length))
    maps = [item * styled(hv.HSpan(*ahead), color=GREY, alpha=1, line_alpha=0) for item in maps]
    # The panels are narrow, so they share the legend: the spectrum's has what the run is compared with.
    own = ("input", "z = ", "mode ")
    compared = len(pins) + (measured is not None)
    for item, is_spectrum in zip(lower, (False, True), strict=True):
        styled(layers_of(item)[0], height=_LINES + _ENTRY * max(compared - 1, has_modes(ds)))
        styled(item, show_legend=True)  # else a printed panel would follow its first layer that has none
        for layer in layers_of(item):
            if compared and layer.label.startswith(own) == is_spectrum:
                styled(layer, show_legend=False)
    return hv.Layout([*maps, *lower]).cols(2)
