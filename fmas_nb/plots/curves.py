"""One's own curves: theory over a plot, and plain x-y figures in the same style."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np

from ..config import Array
from . import elements
from .axes import SPECTRAL, Axis, axis_of
from .elements import COLOURS, curve, layers_of, padded, panels_of, rule

_ON_MAPS = ("#5ee7ff", "#ffffff", "#8dff8a")
_ON_LINES = ("#1a1a1a", *COLOURS[1:])


def _numbers(value: Any, name: str) -> Array:
    array = np.asarray(None if hasattr(value, "magnitude") else value)
    if array.dtype.kind not in "iuf" or array.ndim > 1:
        came = f"{array.dtype} of shape {array.shape}" if array.ndim else repr(value)
        raise ValueError(f"{name} must be a bare real number or a one-dimensional array of them; got {came}.")
    return np.atleast_1d(array).astype(float)


def _pair(x: Any, y: Any, names: tuple[str, str] = ("x", "y")) -> tuple[Array, Array]:
    xs, ys = _numbers(x, names[0]), _numbers(y, names[1])
    if xs.size != ys.size and 1 not in (xs.size, ys.size):
        raise ValueError(
            f"{names[0]} and {names[1]} must be equally long; got {xs.size} and {ys.size} values."
        )
    xs, ys = np.broadcast_arrays(xs, ys)
    return xs, ys


def _name(item: Any) -> str:
    x, y = (dimension.name for dimension in layers_of(item)[0].dimensions()[:2])
    if y in ("chirp", "phase", "delay", "beta2", "D", "drift", "error", "step_size"):
        return y.removesuffix("_size")
    return "spectrum" if x in ("shift", *(axis.name for axis in SPECTRAL.values())) else "time"


def _with(plot: Any, old: Any, new: Any) -> Any:
    """`plot` with the panel `old` replaced."""
    if plot is old:
        return new
    if isinstance(plot, hv.Layout):
        return plot.clone([_with(item, old, new) for item in plot]).cols(plot.shape[1])
    if isinstance(plot, hv.AdjointLayout):
        return hv.AdjointLayout([_with(item, old, new) for item in plot])
    return plot


def overlay(
    plot: Any,
    x: Any = None,
    y: Any = None,
    *,
    label: str = "",
    panel: int | str = 0,
    points: bool = False,
    **style: Any,
) -> Any:
    """`plot` with a curve laid over one of its panels, whatever units that panel shows.

    `x` and `y` are in fs, µm, W and rad/fs, also on a wavelength axis; decibels, densities and D are taken as
    drawn. `x` alone gives vertical lines, `y` alone horizontal ones. `panel` is an index or a name that
    `show` accepts, such as "spectrum". `style` takes HoloViews options, such as `color`.

    >>> import fmas_nb as fm
    >>> ds = fm.examples.soliton(order=1).run(progress=False)
    >>> plot = overlay(fm.plots.profiles(ds), ds.t, ds.fmas.power[0], label="unchanged", panel="time")
    """
    if not isinstance(plot, hv.core.Dimensioned):
        raise TypeError(
            f"plot must be a HoloViews object, as the other plots return; got {type(plot).__name__}."
        )
    panels = list(panels_of(plot))
    names = [_name(item) for item in panels]
    if panel not in (*names, *range(-len(panels), len(panels))):
        raise ValueError(
            f"panel must be an index below {len(panels)} or one of {', '.join(names)}; got {panel!r}."
        )
    target = panels[names.index(panel) if isinstance(panel, str) else panel]
    layers = layers_of(target)
    x_axis, y_axis = (axis_of(dimension) for dimension in layers[0].dimensions()[:2])
    earlier = sum(layer.group == "Theory" for layer in layers)
    colours = _ON_MAPS if isinstance(layers[0], hv.Image) else _ON_LINES
    style = {"color": colours[earlier % len(colours)], **({} if points else {"line_dash": "dashed"}), **style}
    if x is None and y is None:
        raise ValueError("Give x and y for a curve, or one of them for straight lines; got neither.")
    if x is not None and y is not None:
        xs, ys = _pair(x, y)
        added = [curve(x_axis.shown(xs), y_axis.shown(ys), x_axis, y_axis, label, points=points, **style)]
    else:
        positions = x_axis.shown(_numbers(x, "x")) if y is None else y_axis.shown(_numbers(y, "y"))
        added = [
            rule(position, vertical=y is None, **style) for position in positions[np.isfinite(positions)]
        ]
        if label:  # straight lines get no entry in a legend, so an empty curve stands in
            added.append(curve([np.nan], [np.nan], x_axis, y_axis, label, **style))
    added[-1:] = [element.relabel(group="Theory") for element in added[-1:]]
    combined = hv.Overlay([*layers, *added])
    if isinstance(target, hv.Overlay):
        combined.id = target.id
    return _with(plot, target, combined)


def lines(
    curves: Mapping[str, tuple[Any, Any]],
    *,
    x: str = "x",
    y: str = "y",
    points: Any = (),
    dashed: Any = (),
    logx: bool = False,
    logy: bool = False,
    **options: Any,
) -> Any:
    """Curves `{label: (x values, y values)}`, as they are, on axes labelled `x` and `y`.

    `points` and `dashed` name those to draw as markers and as dashed lines, or are True for all. `options`,
    such as `title`, `ylim` and `legend_position`, are those of HoloViews.

    >>> curves = {"theory": ([1, 2], [1, 4]), "runs": ([1, 2], [1.1, 3.9])}
    >>> lines(curves, x="N", y="gain", points=["runs"]).keys()
    [('Curve', 'Theory'), ('Scatter', 'Runs')]
    """
    if not isinstance(curves, Mapping) or not curves:
        raise ValueError(f"curves must be a dict of labels and (x, y) pairs; got {curves!r}.")

    def named(labels: Any, name: str) -> list[Any]:
        labels = list(curves if labels is True else [labels] if isinstance(labels, str) else labels or ())
        if unknown := [label for label in labels if label not in curves]:
            raise ValueError(f"{name} must name some of the curves {list(curves)}; got {unknown[0]!r}.")
        return labels

    marked = named(points, "points")
    looks: dict[Any, Any] = {label: {"line_dash": "dashed"} for label in named(dashed, "dashed")}
    looks |= {label: {"points": True} for label in marked}
    pairs = [_pair(*pair, names=(f"x of {label!r}", f"y of {label!r}")) for label, pair in curves.items()]
    layers = [
        curve(*pair, Axis("x", x), Axis("y", y), str(label), color=colour, **looks.get(label, {}))
        for label, pair, colour in zip(curves, pairs, cycle(COLOURS), strict=False)
    ]

    def span(values: Array, log: bool, air: float) -> tuple[float, float]:
        low, high = padded(np.log10(values[values > 0]) if log else values, air, air)
        return (10**low, 10**high) if log else (low, high)

    xs, ys = np.concatenate(pairs, axis=1)
    frame = span(xs, logx, 0.03 if marked else 0), span(ys, logy, 0.05)
    return elements.panel(layers, *frame, logx=logx, logy=logy, **{"width": 520, "height": 320, **options})
