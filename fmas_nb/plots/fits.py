"""A fit over its measurements, and the runs of a design."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..support import validation as check
from .axes import Axis, labelled_axis, spectral_axis
from .elements import COLOURS, GREY, arranged, curve, padded, panel, rule

_DOTTED = 400  # points, up to which a measurement is drawn as markers
_FRAMED = 0.01  # of the peak, on a linear scale


def _axis(array: xr.DataArray, spectrum: str) -> Axis:
    (dim,) = map(str, array.dims)
    if dim == "w":
        return spectral_axis(spectrum, "wavelength" in array.coords)
    own = array[dim].attrs
    return labelled_axis(
        "x", own.get("long_name", dim), own.get("units", "fs" if dim == "delay" else "1"), array[dim]
    )


def _trace(
    trace: xr.Dataset, scale: str | None, dynamic_range: float | None, spectrum: str, start: bool
) -> list[Any]:
    measured = trace["measured"]
    x_axis = _axis(measured, spectrum)
    x, peak = x_axis.shown(measured[measured.dims[0]].values), float(np.abs(measured).max())
    depth = dynamic_range or trace.attrs.get("dynamic_range", 40.0)
    decibels = scale == "dB" or (scale is None and "dynamic_range" in trace.attrs)
    title = {"w": "spectral density", "delay": "autocorrelation"}.get(
        str(measured.dims[0]), str(measured.name or "value")
    )
    y_axis = Axis("y", title, "dB" if decibels else "relative")
    shown = {
        name: 10 * np.log10(np.maximum(values / peak, 10 ** (-depth / 10))) if decibels else values / peak
        for name, values in ((name, trace[name].values) for name in ("measured", "fitted", "start"))
    }
    # A trace is often far wider than its light. What the fit leaves unexplained stays in view.
    rest = shown["measured"] - shown["fitted"]
    noise = 0.0 if decibels else 5 * np.median(np.abs(np.diff(shown["measured"])))
    base = -depth if decibels else np.nan_to_num(np.quantile(shown["fitted"], 0.02))
    lit = (shown["fitted"] > base + _FRAMED) | (shown["measured"] > base + max(_FRAMED, 1.5 * noise))
    low, high = padded(x[lit] if lit.sum() > 1 else x, 0.15, 0.15)
    span = max(low, x.min()), min(high, x.max())
    look: dict[str, Any] = (
        {"points": True, "size": 3.5} if ((x >= span[0]) & (x <= span[1])).sum() <= _DOTTED else {}
    )
    layers = [
        curve(x, shown["measured"], x_axis, y_axis, "measured", color=COLOURS[1], **look),
        *(
            [
                curve(
                    x, shown["start"], x_axis, y_axis, "start", color=GREY, line_width=1.2, line_dash="dashed"
                )
            ]
            * start
        ),
        curve(x, shown["fitted"], x_axis, y_axis, "fit", line_width=1.5),
    ]
    rest_axis = Axis("difference", "measured − fit", "dB" if decibels else "% of the peak")
    rest = rest if decibels else 100 * rest
    reach = float(np.nanmax(np.abs(rest), initial=0.0)) or 1.0
    difference = [curve(x, rest, x_axis, rest_axis, color=COLOURS[1], line_width=1), rule(0, vertical=False)]
    return [
        panel(
            layers,
            span,
            padded([shown["measured"], shown["fitted"]], 0.03, 0.08),
            title=trace.attrs["label"],
            legend_position="top",
            legend_cols=3,
        ),
        panel(difference, span, (-1.1 * reach, 1.1 * reach), title=trace.attrs["label"]),
    ]


def _runs(found: Any) -> list[Any]:
    history, y_axis, panels = found.history, Axis("objective", "objective"), []
    for k, (name, row) in enumerate(found.table.iterrows()):
        x, axis = history[list(history)[k]].values, Axis(f"x{k}", name, row["unit"] or None)
        layers = [
            curve(x, history["objective"], axis, y_axis, "runs", points=True, size=4),
            curve(
                [row["value"]],
                [found.objective],
                axis,
                y_axis,
                "best",
                points=True,
                size=10,
                color=COLOURS[1],
            ),
        ]
        panels.append(panel(layers, padded(x), padded(history["objective"])))
    return panels


def fit(
    found: Any,
    *,
    scale: str | None = None,
    dynamic_range: float | None = None,
    spectrum: str = "nm",
    start: bool = True,
) -> Any:
    """The picture of `Fit.plot`."""
    scale = scale and check.choice(scale, "scale", ("linear", "dB"))
    depth = None if dynamic_range is None else check.positive(dynamic_range, "dynamic_range")
    panels = [one for trace in found.traces for one in _trace(trace, scale, depth, spectrum, bool(start))]
    return arranged(panels or _runs(found))
