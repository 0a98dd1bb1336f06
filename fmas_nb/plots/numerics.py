"""How well a run went: its conserved quantity and its steps."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from ..config import Array
from ..results.modes import summed
from .axes import Axis, Span, panel_names, z_axis
from .elements import COLOURS, arranged, curve, padded, panel, zoomable
from .light import as_dataset
from .reduction import thinned, within
from .slices import labelled

_SOURCES = {"drift": "Cp", "error": "Cp_error", "step": "step_size"}
_ROUND_OFF = 1e-16


def _history(ds: xr.Dataset, name: str) -> tuple[Array, Array]:
    values = summed(ds[_SOURCES[name]])
    if values.ndim != 1:
        raise ValueError(f"This plot needs one whole run; {values.name} has the dimensions {values.dims}.")
    if name == "drift":
        conserved = values.values
        return ds["z"].values, (conserved - conserved[0]) / (abs(conserved[0]) or 1.0)
    z = ds["step_z"].values
    taken = np.isfinite(z)
    return z[taken], np.maximum(np.abs(values.values[taken]), _ROUND_OFF)


def _line(z: Array, y: Array, x_axis: Axis, y_axis: Axis, label: str, colour: str) -> hv.Curve:
    def draw(zoom: Span | None, _: Span | None) -> hv.Curve:
        part = slice(None) if zoom is None else within(z, x_axis.bare_span(zoom))
        x, values = thinned(z[part], y[part])
        return curve(
            x_axis.shown(x), y_axis.shown(values), x_axis, y_axis, label, color=colour, line_width=1.4
        )

    return zoomable(draw)


def conservation(runs: Any, *, show: Any = None, units: Any = ()) -> Any:
    """The conserved quantity's drift along the fibre, its relative change in each step, and the step size.

    `runs` is a result, or a dict of them by label. `show` names any of "drift", "error" and "step"; by
    default those that the results hold. Loss and gain change the quantity too, as they should.
    """
    results = {label: as_dataset(ds, "runs") for label, ds in labelled(runs).items()}
    held = [
        name for name, key in _SOURCES.items() if all(key in ds and ds[key].size for ds in results.values())
    ]
    if not held:
        raise ValueError("This Dataset holds neither Cp nor a step history. Give a whole result.")
    optical = next(iter(results.values())).fmas.optical
    ends = np.concatenate([np.ravel(ds["z"]) for ds in results.values()])
    x_axis, panels = z_axis(ends, optical, units), []
    for name in panel_names(held if show is None else show, held):
        histories = [_history(ds, name) for ds in results.values()]
        values = np.concatenate([y for _, y in histories])
        if name == "step":
            size = z_axis(values, optical)
            y_axis = Axis("step_size", "step size", size.unit, size.scale)
        else:
            y_axis = Axis(name, "relative drift of Cp" if name == "drift" else "change of Cp in a step")
        lines = [
            _line(z, y, x_axis, y_axis, label, colour)
            for label, (z, y), colour in zip(results, histories, cycle(COLOURS), strict=False)
        ]
        if name == "drift":
            height = padded(np.r_[-_ROUND_OFF, _ROUND_OFF, values])
        else:
            low, high = padded(np.log10(y_axis.shown(values)))
            height = 10 ** (low - 0.3), 10 ** (high + 0.3)
        panels.append(panel(lines, x_axis.shown_span(padded(ends, 0, 0)), height, logy=name != "drift"))
    return arranged(panels)
