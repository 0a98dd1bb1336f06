"""The one bridge from HoloViews objects to the browser; bridge.js is its other half.

A `Canvas` sends a plot once as a Bokeh document. For the next plot of the same build it sends only the arrays,
limits and labels that changed, in one message. BokehJS itself comes from the kernel, so no network is needed.
"""

from __future__ import annotations

import gzip
import json
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import anywidget
import bokeh
import holoviews as hv
import ipywidgets
import numpy as np
import traitlets
from bokeh import events, models
from bokeh.embed import json_item
from holoviews.plotting.bokeh import ElementPlot, OverlayPlot

from ..plots.axes import Span
from ..plots.elements import LOCK, Detail, layers_of, options_of, padded, panel_option, panels_of
from ..plots.rendering import bokeh_source, checked, to_bokeh

Values = dict[str, Any]
_LIVE_OPTIONS = ("xlim", "ylim", "clim", "title")
_HEAVY = 50_000  # bytes
SCRIPT = files(__package__).joinpath("bridge.js").read_text(encoding="utf-8")


class _Library(ipywidgets.Widget):
    source = traitlets.Bytes().tag(sync=True)


@cache
def _library() -> _Library:
    return _Library(source=gzip.compress(bokeh_source().encode(), 4))


def _encoded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _encoded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_encoded(item) for item in value]
    if isinstance(value, np.ndarray):
        array = value if value.dtype == "<f4" else value.astype("<f8")
        return {"bytes": array.tobytes(), "dtype": array.dtype.name, "shape": array.shape}
    return value


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict):
        return isinstance(b, dict) and a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    a, b = np.asarray(a), np.asarray(b)
    return a.dtype.kind in "iuf" and a.shape == b.shape and np.allclose(a, b, 1e-9, 0, equal_nan=True)


def _contents(layer: hv.Element) -> dict[str, Values] | None:
    """What HoloViews would put into the Bokeh models of a layer, by their handles; None for other kinds."""
    kind = type(layer)
    if kind in (hv.Curve, hv.Scatter, hv.Points):
        return {"source": {"data": {d.name: layer.dimension_values(d) for d in layer.dimensions()[:2]}}}
    if kind in (hv.VLine, hv.HLine):
        return {"glyph": {"location": layer.data}}
    if kind in (hv.VSpan, hv.HSpan):
        ends = ("left", "right") if kind is hv.VSpan else ("bottom", "top")
        return {"glyph": dict(zip(ends, layer.data, strict=True))}
    if kind is hv.Image and None not in (clim := options_of(layer).get("clim", (None,))):
        x, y, right, top = layer.bounds.lbrt()
        data = {
            "image": [layer.dimension_values(2, flat=False)],
            "x": [x],
            "y": [y],
            "dw": [right - x],
            "dh": [top - y],
        }
        return {"source": {"data": data}, "color_mapper": {"low": clim[0], "high": clim[1]}}
    return None


def _build(plot: Any) -> list[Any]:
    """All of a plot that cannot be changed in place."""
    build: list[Any] = [getattr(plot, "shape", None) if isinstance(plot, hv.Layout) else None]
    labels: list[str] = [""]
    for item in plot.traverse(lambda item: item):
        options = options_of(item)
        live = isinstance(item, hv.Element | hv.Overlay) and "{" not in options.get("title", "")
        fixed = {key: key in _LIVE_OPTIONS and live or value for key, value in options.items()}
        fixed["hooks"] = [hook for hook in options.get("hooks", ()) if not isinstance(hook, Detail)]
        labels += [item.label] * (item.label not in labels)
        dimensions = (
            [(d.name, d.pprint_label) for d in item.dimensions()] if isinstance(item, hv.Element) else []
        )
        keys = list(item.keys()) if isinstance(item, hv.core.NdMapping) else []
        build.append((type(item), labels.index(item.label), dimensions, keys, repr(fixed)))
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


class _Drawing:
    """A plot's Bokeh models, and which of them each of its layers fills."""

    def __init__(self, plot: Any, rows: Sequence[int]) -> None:
        rendered = to_bokeh(plot, rows)
        self.root, self.build = rendered.state, (_build(plot), rows)
        painters = [
            p for p in rendered.traverse(lambda p: p, [ElementPlot]) if not isinstance(p, OverlayPlot)
        ]
        self.drawn: list[Any] = [(layer, None, None) for layer in layers_of(plot)]
        self._painters = []
        for layer, _, _ in self.drawn:
            painter = next(
                (p for p in painters if getattr(p.current_frame, "data", None) is layer.data), None
            )
            painters = [other for other in painters if other is not painter]
            self._painters.append(painter)
        self._writable = [
            self._reproduces(*pair) for pair in zip(layers_of(plot), self._painters, strict=True)
        ]
        self._legends = [
            [
                item
                for legend in p.state.legend
                for item in legend.items
                if getattr(item.label, "value", None) == layer.label
            ]
            if p
            else []
            for layer, p in zip(layers_of(plot), self._painters, strict=True)
        ]
        self.ranges: dict[str, str] = {}
        """The ids of the ranges that can be zoomed, by their axis's label."""
        for index, (item, painter, _) in enumerate(self._panels(plot)):
            code = f"cb_obj.origin.document.tapped?.({index}, cb_obj.x, cb_obj.y)"
            if painter is not None:
                painter.state.js_on_event(events.Tap, models.CustomJS(code=code))
                for dimension, axis in zip(
                    layers_of(item)[0].dimensions(), self._axes(painter), strict=False
                ):
                    if isinstance(axis, models.Range1d) and axis.id not in self.ranges.values():
                        key = dimension.pprint_label
                        self.ranges[f"{key} {index}" if key in self.ranges else key] = axis.id

    @staticmethod
    def _reproduces(layer: hv.Element, painter: Any) -> bool:
        """Whether `_contents` is what HoloViews made of this layer, so that it may stand in for the next."""
        contents = _contents(layer) if painter else None
        return contents is not None and all(
            handle in painter.handles and _same(value, getattr(painter.handles[handle], key))
            for handle, values in contents.items()
            for key, value in values.items()
        )

    @staticmethod
    def _axes(painter: Any) -> tuple[Any, ...]:
        return (painter.state.x_range, painter.state.y_range)[:: -1 if painter.invert_axes else 1]

    def _panels(self, plot: Any) -> Iterator[tuple[Any, Any, range]]:
        first = 0
        for item in panels_of(plot):
            count = len(layers_of(item))
            yield item, self._painters[first] if count else None, range(first, first + count)
            first += count

    def fits(self, plot: Any, rows: Sequence[int]) -> bool:
        """Whether `plot` can be drawn by changing these models."""
        return self.build == (_build(plot), rows) and all(
            layer is old[0] or (writable and _contents(layer) is not None)
            for layer, old, writable in zip(layers_of(plot), self.drawn, self._writable, strict=True)
        )

    def values(self, plot: Any, zoom: dict[str, Span]) -> dict[str, Values]:
        """What to set, by the models' ids, to show `plot` under `zoom`. Layers that stay as drawn are left out."""
        zoomed = {self.ranges[key]: tuple(sorted(span)) for key, span in zoom.items() if key in self.ranges}
        layers, values = layers_of(plot), {}
        for item, first, indices in self._panels(plot):
            if first is None:
                continue
            axes = self._axes(first)
            for i in indices:
                layer, detail = layers[i], Detail.of(layers[i]) if zoomed else None
                spans = [zoomed.get(axis.id) if detail else None for axis in axes]
                if self._writable[i] and (layer is not self.drawn[i][0] or spans != list(self.drawn[i][1:])):
                    contents = _contents(layer) or {}
                    if detail and any(spans):
                        contents["source"] = (_contents(detail.redraw(*spans)) or contents)["source"]
                    values |= {
                        self._painters[i].handles[handle].id: part for handle, part in contents.items()
                    }
                    values |= {entry.id: {"label": {"value": layer.label}} for entry in self._legends[i]}
                    self.drawn[i] = (layer, *spans)
            if all(self._writable[i] for i in indices) or panel_option(item, "ylim"):
                for name, axis in zip("xy", axes, strict=True):
                    if axis.id in self.ranges.values():
                        own, other = _frame(item, name), values.get(axis.id, {}).get("frame", ())
                        values[axis.id] = {
                            "frame": sorted([min(*own, *other), max(*own, *other)], reverse=own[0] > own[1])
                        }
            if (title := panel_option(item, "title")) is not None and "{" not in title and first.state.title:
                values[first.state.title.id] = {"text": title}
        return values


class Canvas(anywidget.AnyWidget):
    """A widget that shows one HoloViews object after another, and keeps the zoom."""

    _esm = SCRIPT
    library = traitlets.Dict().tag(sync=True)
    spec = traitlets.Dict().tag(sync=True)
    # What changed since `spec`. Large values move to `settled` once they stop changing, and aren't sent again.
    settled = traitlets.Dict().tag(sync=True)
    recent = traitlets.Dict().tag(sync=True)
    version = traitlets.Int().tag(sync=True)
    zoom = traitlets.Dict().tag(sync=True)
    """The spans zoomed to, by their axis's label."""

    def __init__(self, plot: Any = None, on_tap: Callable[[int, float, float], None] | None = None) -> None:
        if _library().comm is None:
            _library.cache_clear()
        super().__init__(
            library={"version": bokeh.__version__, "reference": f"anywidget:{_library().model_id}"}
        )
        self.plot: Any = None
        self._drawing: _Drawing | None = None
        self._heavy: set[str] = set()
        self.observe(lambda _: self._update(), "zoom")
        if on_tap is not None:
            self.on_msg(lambda _, tap, __: on_tap(tap["panel"], tap["x"], tap["y"]))
        if plot is not None:
            self.show(plot)

    def show(self, plot: Any, rows: Sequence[int] = ()) -> None:
        """Draw `plot`. `rows` counts the panels in each row of a Layout whose rows differ."""
        checked(plot)
        with LOCK, self.hold_sync():
            if self._drawing is None or not self._drawing.fits(plot, rows):
                drawing = _Drawing(plot, rows)
                self.spec = {"item": json.dumps(json_item(drawing.root)), "ranges": drawing.ranges}
                self._drawing, self.settled, self.recent, self._heavy = drawing, {}, {}, set()
            self.plot = plot
            self._update()

    def _update(self) -> None:
        with LOCK, self.hold_sync():
            if self._drawing is None:
                return
            self.version += 1
            values = self._drawing.values(self.plot, self.zoom)
            resting = {key: self.recent[key] for key in self._heavy - values.keys()}
            if resting:
                self.settled = {
                    key: entry for key, entry in self.settled.items() if key not in values
                } | resting
            kept = {key: entry for key, entry in self.recent.items() if key not in resting}
            self.recent = kept | {
                key: {"stamp": self.version, "values": _encoded(part)} for key, part in values.items()
            }
            self._heavy = {
                key
                for key, part in values.items()
                if np.size(part.get("data", {}).get("image", ())) * 4 > _HEAVY
            }

    def close(self) -> None:
        self.plot = self._drawing = None
        super().close()


_by_cell: dict[str, tuple[int, list[Canvas]]] = {}


def mime_bundle(plot: Any) -> Any:
    """How a notebook shows a HoloViews object."""
    from IPython import get_ipython

    ours = any(Detail.of(layer) for layer in layers_of(plot))
    if plot.traverse(lambda item: item, [hv.HoloMap]) and not hv.extension._loaded:
        hv.extension("bokeh", inline=True, logo=False)  # sliders and streams are Panel's work
    if hv.extension._loaded and (
        not ours or hv.Store.current_backend != "bokeh" or plot.traverse(lambda item: item, [hv.HoloMap])
    ):
        return plot._repr_mimebundle_()
    canvas, shell = Canvas(plot), get_ipython()
    # A canvas holds its result for zooming, so those of a cell's previous run are let go.
    if cell := shell.kernel.get_parent().get("metadata", {}).get("cellId"):
        count, canvases = _by_cell.get(cell, (0, []))
        while canvases and count != shell.execution_count:
            canvases.pop().close()
        _by_cell[cell] = shell.execution_count, [*canvases, canvas]
    data, metadata = shell.display_formatter.format(canvas, exclude=["text/plain"])
    return {key: value for key, value in data.items() if key != "text/plain"}, metadata
