"""HoloViews elements in the package's style, and the panels and layouts that are made of them."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # noqa: F401  (options can only be set once their back end is loaded)
import numpy as np
from bokeh.palettes import Inferno256

from ..config import Array
from .axes import Axis, Span

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#555555")
"""Mostly Okabe and Ito's, which colour-blind readers can tell apart."""
GREY = "#9aa0a6"
COLUMNS, ROWS = 512, 256
"""The most pixels of a map."""
LOCK = threading.RLock()
"""HoloViews numbers all objects' options in one table, so explorers' threads take turns to write to it."""
_PALETTE = list(Inferno256)


Redraw = Callable[[Span | None, Span | None], hv.Element]
_redraws: dict[int, tuple[Redraw, list[str]]] = {}  # by the id of an element's values, while those live


def _identity(element: hv.Element) -> tuple[Any, list[str]]:
    """An element's array of values, which `*`, `+` and `.opts` pass on and slicing doesn't, and its axes."""
    values = (
        element.data.get(element.vdims[0].name)
        if isinstance(element.data, dict) and element.vdims
        else element.data
    )
    return values, [dimension.unit for dimension in element.dimensions()]


def zoomable(draw: Redraw) -> hv.Element:
    """The element `draw(None, None)`. A live notebook calls `draw` again with the spans zoomed to."""
    element = draw(None, None)
    values, units = _identity(element)
    _redraws[id(values)] = draw, units
    weakref.finalize(values, _redraws.pop, id(values), None)
    return element


def redraw_of(element: hv.Element) -> Redraw | None:
    """The function that `zoomable` was given for this element, unless it has been transformed since."""
    values, units = _identity(element)
    draw, original = _redraws.get(id(values), (None, None))
    return draw if units == original else None


@lru_cache(maxsize=256)
def _restyling(*key: Any) -> list[hv.core.Dimensioned]:
    """A place for two blank objects, which keep alive the options before and after one call of `styled`."""
    return []


def _holder(item: Any) -> hv.core.Dimensioned:
    blank = hv.core.Dimensioned(None)
    blank.id = item.id
    return blank


def styled(item: Any, **options: Any) -> Any:
    """`item` itself, with these options. Elements that look alike share theirs, which is ten times as fast."""
    with LOCK:
        if not isinstance(item, hv.Element):
            return item.options(backend="bokeh", clone=False, **options)
        kind: Any = type(item)
        known = _restyling(kind, item.group, item.label, item.id, repr(options))
        if not known:
            known += _holder(item), _holder(item.options(backend="bokeh", clone=False, **options))
        item.id = known[1].id
        return item


def values_of(element: hv.Element, dimension: int, **options: Any) -> Array:
    """`dimension_values` without the record of the call that HoloViews keeps, which takes a millisecond."""
    return element.interface.values(element, dimension, **options)


def options_of(item: Any) -> dict[str, Any]:
    """All of an item's Bokeh options."""
    return {
        key: value
        for group in ("plot", "style", "norm")
        for key, value in hv.Store.lookup_options("bokeh", item, group).kwargs.items()
    }


def _tip(axis: Axis, field: str) -> tuple[str, str]:
    """A line of the hover box. The unit goes with the label, which Bokeh never takes for a template."""
    return axis.dimension.pprint_label, field


def curve(
    x: Any, y: Any, x_axis: Axis, y_axis: Axis, label: str = "", *, points: bool = False, **style: Any
) -> Any:
    """A line, or markers, through values that are already in the units shown."""
    columns = {x_axis.name: np.asarray(x, dtype=float), y_axis.name: np.asarray(y, dtype=float)}
    kind = hv.Scatter if points else hv.Curve
    element = kind(columns, x_axis.dimension, y_axis.dimension, label=label, datatype=["dictionary"])
    tips = [_tip(axis, f"@{{{axis.name}}}") for axis in (x_axis, y_axis)]
    look = {"size": 7} if points else {"line_width": 1.8}
    return styled(
        element, **{"color": COLOURS[0], "tools": ["hover"], "hover_tooltips": tips, **look, **style}
    )


def image(values: Array, x: Span, y: Span, axes: tuple[Axis, Axis, Axis], clim: Span) -> hv.Image:
    """A map of `values`, whose first row is the lowest, over the spans `x` and `y`."""
    pixels = np.asarray(values, dtype=np.float32)[::-1]
    bounds = float(x[0]), float(y[0]), float(x[1]), float(y[1])
    element = hv.Image(pixels, [axes[0].dimension, axes[1].dimension], axes[2].dimension, bounds=bounds)
    return styled(
        element,
        cmap=_PALETTE,
        clim=clim,
        colorbar=True,
        clabel=axes[2].dimension.pprint_label,
        clipping_colors={"NaN": "#d8dadd"},
        bgcolor="#d8dadd",
        tools=["hover"],
        hover_tooltips=[_tip(axis, field) for axis, field in zip(axes, ("$x", "$y", "@image"), strict=True)],
    )


def rule(position: float, *, vertical: bool, **style: Any) -> hv.Element:
    """A straight line across a panel."""
    line = (hv.VLine if vertical else hv.HLine)(float(position))
    return styled(line, **{"color": GREY, "line_width": 1.2, "line_dash": "dashed", **style})


def panel(
    layers: Sequence[hv.Element],
    x: Span | None = None,
    y: Span | None = None,
    *,
    note: Any = "",
    **options: Any,
) -> Any:
    """One set of axes. Its options sit on the first layer, because `*` drops those of an Overlay.

    `note` is added to the title of a map.
    """
    is_map = isinstance(layers[0], hv.Image)
    frame = {
        name: (float(span[0]), float(span[1]))
        for name, span in (("xlim", x), ("ylim", y))
        if span is not None
    }
    title = layers[0].vdims[0].pprint_label if is_map else ""
    if note:  # the title names the colours already
        title, options = f"{title}, {note}", {"clabel": "", **options}
    size = {"width": 460, "height": 340 if is_map else 290}
    legend = {key: options.pop(key) for key in list(options) if key.startswith("legend_")}
    styled(layers[0], **{**size, "title": title, "show_grid": not is_map, **frame, **options})
    if legend:  # only an Overlay has these
        return styled(hv.Overlay(list(layers)), **legend)
    return layers[0] if len(layers) == 1 else hv.Overlay(list(layers))


def _sized_by_frame(plot: Any, _: Any) -> None:
    """HoloViews drops the outer size, without which a grid would cut the panel off."""
    plot.state.update(width=plot.width, height=plot.height, frame_align=False, align="center")


def square(side: int, margins: tuple[int, int]) -> dict[str, Any]:
    """The options of a panel whose axes have one scale. `margins` is the room for its lettering, across and up."""
    outer = {"width": side + margins[0], "height": side + margins[1]}
    return {"frame_width": side, "frame_height": side, **outer, "hooks": [_sized_by_frame]}


def arranged(panels: Sequence[Any]) -> Any:
    """Panels side by side, three at most; a single one stays as it is."""
    return panels[0] if len(panels) == 1 else hv.Layout(list(panels)).cols(3 if len(panels) == 3 else 2)


def padded(values: Any, below: float = 0.05, above: float = 0.05) -> Span:
    """The range of the finite `values`, with some air."""
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    height = high - low or abs(high) or 1.0
    return low - below * height, high + above * height


def panels_of(plot: Any) -> Iterator[Any]:
    """Each set of axes of a plot, in reading order."""
    if isinstance(plot, hv.Layout | hv.NdLayout | hv.GridSpace | hv.AdjointLayout):
        for item in plot:
            yield from panels_of(item)
    elif not isinstance(plot, hv.Empty):
        yield plot


def layers_of(item: Any) -> list[hv.Element]:
    return item.traverse(lambda element: element, [hv.Element])


def panel_option(item: Any, key: str, default: Any = None) -> Any:
    """An option of a panel: its own, or else that of the first layer that has it."""
    for part in (item, *layers_of(item)):
        if key in (options := hv.Store.lookup_options("bokeh", part, "plot").kwargs):
            return options[key]
    return default
