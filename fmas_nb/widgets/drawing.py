"""A plot as Bokeh models, and what must be put into them to show another plot of the same build."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import events, models
from bokeh.embed import json_item
from holoviews.plotting.bokeh import ElementPlot, OverlayPlot

from ..plots.axes import Span
from ..plots.elements import layers_of, options_of, padded, panel_option, panels_of, redraw_of, values_of
from ..plots.rendering import to_bokeh

Values = dict[str, Any]
_LIVE_OPTIONS = {"xlim", "ylim", "clim", "title"}


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict):
        return isinstance(b, dict) and a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    a, b = np.asarray(a), np.asarray(b)
    return a.dtype.kind in "iuf" and a.shape == b.shape and np.allclose(a, b, 1e-9, 0, equal_nan=True)


def _is_plain(layer: hv.Element) -> bool:
    """Whether a layer holds numbers alone, and leaves no colour scale for HoloViews to find."""
    if type(layer) is hv.Image:
        return None not in options_of(layer).get("clim", (None,))
    if type(layer) in (hv.Curve, hv.Scatter, hv.Points):
        return all(values_of(layer, i).dtype.kind in "iuf" for i in range(2))
    return (
        type(layer) in (hv.VLine, hv.HLine, hv.VSpan, hv.HSpan) and np.asarray(layer.data).dtype.kind in "iuf"
    )


def _contents(layer: hv.Element) -> dict[str, Values] | None:
    """What HoloViews would put into the Bokeh models of a layer, by their handles; None for other kinds."""
    if not _is_plain(layer):
        return None
    if isinstance(layer, hv.VLine | hv.HLine):
        return {"glyph": {"location": float(layer.data)}}
    if isinstance(layer, hv.VSpan | hv.HSpan):
        ends = ("left", "right") if isinstance(layer, hv.VSpan) else ("bottom", "top")
        return {"glyph": dict(zip(ends, map(float, layer.data), strict=True))}
    if not isinstance(layer, hv.Image):
        return {
            "source": {"data": {d.name: values_of(layer, i) for i, d in enumerate(layer.dimensions()[:2])}}
        }
    x, y, right, top = map(float, layer.bounds.lbrt())
    low, high = map(float, options_of(layer)["clim"])
    data = {
        "image": [values_of(layer, 2, flat=False)],
        "x": [x],
        "y": [y],
        "dw": [right - x],
        "dh": [top - y],
    }
    return {"source": {"data": data}, "color_mapper": {"low": low, "high": high}}


def _build(plot: Any) -> list[Any]:
    """All of a plot that cannot be changed in place."""
    build: list[Any] = [plot.shape if isinstance(plot, hv.Layout) else None]
    labels = [""]  # legends can be reworded, as long as the same layers share an entry
    for item in plot.traverse(lambda item: item):
        options = options_of(item)
        if isinstance(item, hv.Element | hv.Overlay) and "{" not in options.get("title", ""):
            options |= dict.fromkeys(options.keys() & _LIVE_OPTIONS)
        if item.label not in labels:
            labels.append(item.label)
        axes = [(d.name, d.label, d.unit) for d in item.dimensions()] if isinstance(item, hv.Element) else []
        keys = list(item.keys()) if isinstance(item, hv.core.NdMapping) else []
        build.append((type(item), labels.index(item.label), axes, keys, repr(options)))
    return build + [item.label for item in panels_of(plot) if panel_option(item, "title") is None]


def _frame(item: Any, name: str) -> Span:
    """A panel's limits along "x" or "y": those given, or else those of its data."""
    low, high = panel_option(item, f"{name}lim", (None, None))
    if low is None or high is None:
        layers = [layer for layer in layers_of(item) if not isinstance(layer, hv.Annotation) and len(layer)]
        ends = np.array([layer.range("xy".index(name)) for layer in layers], dtype=float).ravel()
        tight = all(
            isinstance(layer, hv.Image) or (name == "x" and isinstance(layer, hv.Curve)) for layer in layers
        )
        air = 0.0 if tight else 0.1
        if panel_option(item, f"log{name}"):
            found = 10 ** np.array(padded(np.log10(ends[ends > 0]), air, air))
        else:
            found = np.array(padded(ends, air, air))
        low, high = found[0] if low is None else low, found[1] if high is None else high
    return (
        (float(high), float(low)) if panel_option(item, f"invert_{name}axis") else (float(low), float(high))
    )


class _Slot:
    """The Bokeh models that one layer fills, and what is in them."""

    def __init__(self, layer: hv.Element, painter: Any) -> None:
        self.layer, self.painter = layer, painter
        self._spans: list[Span | None] = [None, None]
        contents = _contents(layer) if painter else None
        # Only where `_contents` gives just what HoloViews made of this layer may it stand in for the next.
        self.writable = contents is not None and all(
            handle in painter.handles and _same(value, getattr(painter.handles[handle], key))
            for handle, values in contents.items()
            for key, value in values.items()
        )
        entries = [entry for legend in painter.state.legend for entry in legend.items] if painter else []
        self._entries = [entry for entry in entries if getattr(entry.label, "value", None) == layer.label]

    @property
    def ranges(self) -> dict[str, Any]:
        """The ranges that can be zoomed, for the layer's "x" and "y"."""
        if self.painter is None:
            return {}
        both = (self.painter.state.x_range, self.painter.state.y_range)[
            :: -1 if self.painter.invert_axes else 1
        ]
        return {name: span for name, span in zip("xy", both, strict=True) if isinstance(span, models.Range1d)}

    def fill(self, layer: hv.Element, zoomed: dict[str, Span], afresh: bool) -> dict[str, Values]:
        redraw = redraw_of(layer)
        spans = [
            zoomed.get(self.ranges[name].id) if redraw and name in self.ranges else None for name in "xy"
        ]
        if not self.writable or (layer is self.layer and spans == self._spans and not afresh):
            return {}
        contents = _contents(layer) or {}
        if redraw and any(spans):
            contents["source"] = (_contents(redraw(spans[0], spans[1])) or contents)["source"]
        self.layer, self._spans = layer, spans
        values = {self.painter.handles[handle].id: part for handle, part in contents.items()}
        return values | {entry.id: {"label": {"value": layer.label}} for entry in self._entries}


class Drawing:
    """A plot as Bokeh models, with a list of slots for each panel."""

    def __init__(self, plot: Any, rows: Sequence[int]) -> None:
        rendered = to_bokeh(plot, rows)
        self.root, self._build = rendered.state, (_build(plot), rows)
        painters = [
            p for p in rendered.traverse(lambda p: p, [ElementPlot]) if not isinstance(p, OverlayPlot)
        ]

        def slot(layer: hv.Element) -> _Slot:
            own = [i for i, p in enumerate(painters) if getattr(p.current_frame, "data", None) is layer.data]
            return _Slot(layer, painters.pop(own[0]) if own else None)

        self._panels = [[slot(layer) for layer in layers_of(item)] for item in panels_of(plot)]
        self.ranges: dict[str, str] = {}
        """The ids of the ranges, by their axis's label."""
        for index, first in (
            (i, slots[0]) for i, slots in enumerate(self._panels) if slots and slots[0].painter
        ):
            code = f"cb_obj.origin.document.tapped?.({index}, cb_obj.x, cb_obj.y)"
            first.painter.state.js_on_event(events.Tap, models.CustomJS(code=code))
            for name, dimension in zip("xy", first.layer.dimensions(), strict=False):
                if name in first.ranges and first.ranges[name].id not in self.ranges.values():
                    key = dimension.pprint_label
                    self.ranges[f"{key} {index}" if key in self.ranges else key] = first.ranges[name].id

    def spec(self) -> dict[str, Any]:
        """What the browser builds its copy from."""
        return {"item": json.dumps(json_item(self.root)), "ranges": self.ranges}

    def fits(self, plot: Any, rows: Sequence[int]) -> bool:
        """Whether `plot` can be drawn by changing these models."""
        return self._build == (_build(plot), rows) and all(
            layer is slot.layer or (slot.writable and _is_plain(layer))
            for layer, slot in zip(layers_of(plot), chain(*self._panels), strict=True)
        )

    def values(
        self, plot: Any, zoom: dict[str, Span], chosen: Callable[[hv.Element], bool], afresh: bool = False
    ) -> dict[str, Values]:
        """What to set, by the models' ids, to show `plot` under `zoom`.

        Of the layers, only the `chosen` count, and unless `afresh` only those that changed since the last call.
        """
        zoomed = {
            self.ranges[key]: (min(span), max(span)) for key, span in zoom.items() if key in self.ranges
        }
        values: dict[str, Values] = {}
        for item, slots in zip(panels_of(plot), self._panels, strict=True):
            for layer, slot in zip(layers_of(item), slots, strict=True):
                values |= slot.fill(layer, zoomed, afresh) if chosen(layer) else {}
            if not (slots and slots[0].writable):
                continue
            for name, span in slots[0].ranges.items():
                if panel_option(item, f"{name}lim") or all(slot.writable for slot in slots):
                    own = _frame(item, name)
                    # Linked axes frame all their panels.
                    ends = (*own, *values.get(span.id, {}).get("frame", ()))
                    values[span.id] = {"frame": sorted([min(ends), max(ends)], reverse=own[0] > own[1])}
            title, heading = panel_option(item, "title"), slots[0].painter.state.title
            if title is not None and "{" not in title and heading:
                values[heading.id] = {"text": title}
        return values
