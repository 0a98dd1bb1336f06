"""From a HoloViews object to Bokeh figures that fit the page, for notebooks and HTML files alike."""

from __future__ import annotations

import json
from collections.abc import Sequence
from html import escape
from math import lcm
from pathlib import Path
from typing import Any

import holoviews as hv
from bokeh import events, models
from bokeh.document import Document
from bokeh.util.paths import static_path
from holoviews.plotting.bokeh import BokehRenderer

from .elements import LOCK, layers_of, options_of, panels_of

_INK = "#333333"
# All the numbers of an axis are written in one way.
_TICK = """const x = Number(tick.toPrecision(12)), sizes = ticks.map(Math.abs), top = Math.max(...sizes)
const plain = x === 0 || ((log ? Math.min(...sizes) : top) >= 1e-3 && top < 1e6)
if (!plain && log && ticks.every((value) => value.toExponential(6).startsWith("1.000000")))
  return "10" + x.toExponential().split(/e\\+?/)[1].replace(/./g, (c) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[c] ?? "⁻")
return (plain ? String(x) : x.toExponential()).replaceAll("-", "−")"""
# A legend takes as many columns as fit above its frame.
_WRAP = """const room = figure.properties.inner_width.is_unset ? 0 : figure.inner_width
const pen = Object.assign(document.createElement("canvas").getContext("2d"), { font: "12px helvetica" })
const widths = legend.items.map((item) => pen.measureText(item.label?.value ?? "").width + 32)
const needed = (n) => widths.slice(0, n).reduce((sum, _, column) =>
  sum + Math.max(...widths.filter((_, i) => i % n === column)), 0)
let columns = widths.length
while (columns > 1 && needed(columns) > room + 15) columns--
if (room > 0) legend.ncols = columns"""
# Over less than three decades Bokeh's own ticks on a logarithmic axis are evenly spaced, and so crowd.
_LOG_TICKS = """const [low, high] = [cb_data.start, cb_data.end].map(Math.log10).sort((a, b) => a - b)
const span = high - low, stride = Math.ceil(span / 8), ticks = []
if (!(span > 0 && span < 700)) return ticks
const mantissas = span > 2.5 ? [1] : span > 1 ? [1, 2, 5] : span > 0.4 ? [1, 1.5, 2, 3, 5, 7] : []
for (let k = Math.floor(low / stride) * stride; k <= high; k += stride)
  ticks.push(...mantissas.map((m) => Number(`${m}e${k}`)))
const step = 10 ** Math.floor(Math.log10((10 ** high - 10 ** low) / 1.5))
for (let k = Math.ceil(10 ** low / step); !mantissas.length && k * step <= 10 ** high; k++)
  ticks.push(k * step)
return ticks.filter((x) => x >= 10 ** low && x <= 10 ** high)"""
_NARROW = 200  # px: a figure below this width is a marginal, and doesn't stretch
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title><script>{script}</script></head>
<body style="font: 14px system-ui, sans-serif; background: white; color: #222">{body}</body></html>
"""


def bokeh_source(*extras: str) -> str:
    """BokehJS as installed, with the bundles that HoloViews draws with."""
    names = "bokeh", *(f"bokeh-{extra}" for extra in ("widgets", "tables", *extras))
    return "\n".join(
        Path(static_path(), "js", f"{name}.min.js").read_text(encoding="utf-8") for name in names
    )


def script_json(value: Any) -> str:
    """JSON that no text in it can break out of a <script> element with."""
    return json.dumps(value).replace("<", "\\u003c")


def html_page(title: str, body: str, script: str = "") -> str:
    """A page that holds BokehJS. Bokeh's own would also bring Panel's bundles, which fetch files."""
    return _PAGE.format(title=escape(title), script=f"{bokeh_source()}\n{script}", body=body)


def checked(plot: Any) -> Any:
    """`plot`, unless it lays numbers of different units over each other."""
    if not isinstance(plot, hv.core.Dimensioned):
        raise TypeError(
            f"plot must be a HoloViews object, as those of fm.plots are; got {type(plot).__name__}."
        )
    for item in panels_of(plot):
        for axis in zip(*(layer.dimensions()[:2] for layer in layers_of(item)), strict=False):
            units = list(dict.fromkeys(dimension.unit for dimension in axis if dimension.unit))
            if len(units) > 1:
                raise ValueError(
                    f"These plots cannot lie over each other: one axis is in both {' and '.join(units)}. "
                    'Use plots.compare, or give both the same options, such as units=("ps", "cm", "kW").'
                )
    return plot


def _legend_above(figure: models.Plot, legend: models.Legend) -> None:
    """Out of the frame, where it hides no data."""
    figure.center = [item for item in figure.center if item is not legend]
    figure.add_layout(legend, "above")
    wrap = models.CustomJS(args={"figure": figure, "legend": legend}, code=_WRAP)
    figure.js_on_change("inner_width", wrap)
    for item in legend.items:
        item.js_on_change("label", wrap)
    legend.update(location="left", orientation="horizontal", ncols=len(legend.items))
    legend.update(margin=0, padding=2, spacing=6, border_line_color=None, background_fill_alpha=0)


def _parts(figure: models.Plot, kind: type) -> list[Any]:
    """What `figure.select` finds of the axes and annotations, without its slow walk through all models."""
    places = figure.left, figure.right, figure.above, figure.below, figure.center, figure.renderers
    return [part for place in places for part in place if isinstance(part, kind)]


def _space_ticks(figure: models.Plot, crowded: bool) -> None:
    for axis in _parts(figure, models.Axis):
        if type(axis.ticker) is models.LogTicker:
            own, axis.ticker = axis.ticker, models.CustomJSTicker(major_code=_LOG_TICKS)
            for grid in _parts(figure, models.Grid):
                grid.ticker = axis.ticker if grid.ticker is own else grid.ticker
        elif type(axis.ticker) is models.BasicTicker and axis in figure.below:
            axis.ticker.desired_num_ticks = 4 if crowded else 5
            axis.major_label_policy = models.NoOverlap(min_distance=8)


def _polish(figure: models.Plot, own_legend: bool) -> None:
    for axis in _parts(figure, models.Axis):
        axis.update(
            axis_label_text_font_style="normal", axis_label_text_color=_INK, major_label_text_color=_INK
        )
        axis.update(axis_line_color="#888888", major_tick_line_color="#888888", minor_tick_line_color=None)
        axis.update(major_tick_in=0, major_tick_out=4)
        if type(axis.formatter) in (models.BasicTickFormatter, models.LogTickFormatter):
            log = isinstance(axis, models.LogAxis)
            axis.formatter = models.CustomJSTickFormatter(args={"log": log}, code=_TICK)
    for bar in _parts(figure, models.ColorBar):
        bar.update(
            width=10, padding=6, title_text_font_style="normal", title_text_color=_INK, bar_line_color=None
        )
        if bar.title == getattr(figure.title, "text", None):
            bar.title = None
    for legend in _parts(figure, models.Legend):
        legend.update(label_text_font_size="12px", label_text_color=_INK, label_height=14, glyph_height=14)
        if any(isinstance(getattr(renderer, "glyph", None), models.Image) for renderer in figure.renderers):
            legend.update(label_text_color="white", background_fill_color="black", background_fill_alpha=0.6)
            legend.update(border_line_color=None, margin=5, padding=4)
        elif legend.items and legend in figure.center and legend.location == "top_right" and not own_legend:
            _legend_above(figure, legend)
    for line in _parts(figure, models.Span):
        line.update(level="overlay")  # it can then move without the data being painted again
    if isinstance(figure.title, models.Title):
        figure.title.update(text_font_size="13px", text_font_style="normal", text_color=_INK)
    figure.toolbar.update(logo=None, active_scroll=None)  # the wheel scrolls the page
    figure.toolbar.active_drag = next(filter(_is_box_zoom, figure.tools), "auto")
    figure.js_on_event(events.DoubleTap, models.CustomJS(code="cb_obj.origin.reset.emit()"))


def _regroup(grid: models.GridPlot, rows: Sequence[int]) -> None:
    """Give each row its own number of figures."""
    figures, columns = iter([child[0] for child in grid.children]), lcm(*rows)
    grid.children = [
        (next(figures), row, i * columns // n, 1, columns // n)
        for row, n in enumerate(rows)
        for i in range(n)
    ]
    for figure, row, *_ in grid.children:
        if rows[row] != rows[0] and not figure.frame_height:  # a square frame stays so
            figure.frame_align = {"left": True, "right": False, "top": True, "bottom": True}


def _share_width(grid: models.GridPlot) -> None:
    """Columns are equally wide, except those of marginals."""
    count = max(child[2] + (child[4] if len(child) > 3 else 1) for child in grid.children)
    narrow = {child[2] for child in grid.children if 0 < (child[0].width or 0) < _NARROW}
    grid.cols = ["max-content" if column in narrow else "minmax(0, 1fr)" for column in range(count)]


def to_bokeh(plot: Any, rows: Sequence[int] = ()) -> Any:
    """The HoloViews plot, whose `state` is the Bokeh model. `rows` counts each row's panels in a Layout."""
    with LOCK:
        rendered = BokehRenderer.instance(webgl=False).get_plot(checked(plot), doc=Document())
    root = rendered.state
    own_legend = "top_right" in plot.traverse(lambda item: options_of(item).get("legend_position"))
    everything = root.references()
    figures = [model for model in everything if isinstance(model, models.Plot)]
    across = plot.shape[1] if isinstance(plot, hv.Layout) else 1
    for figure in figures:
        _polish(figure, own_legend)
        _space_ticks(figure, crowded=max(rows, default=across) > 2)
    grids = [model for model in everything if isinstance(model, models.GridPlot)]
    for grid in grids:
        grid.toolbar.update(logo=None, active_scroll=None)
        grid.toolbar.active_drag = next((t for t in grid.toolbar.tools if _is_box_zoom(t)), "auto")
        grid.spacing = 0 if isinstance(plot, hv.AdjointLayout) else (8, 0)
        grid.toolbar_location = grid.toolbar_location and "right"
    if not plot.traverse(lambda item: item, [hv.GridSpace]):
        if rows and grids:
            _regroup(grids[0], rows)
        for grid in grids:
            _share_width(grid)
        for box in everything:
            if isinstance(box, models.GridPlot | models.Row | models.Column):
                box.sizing_mode = "stretch_width"
        widths = [figure.width or 0 for figure in figures]
        for figure, width in zip(figures, widths, strict=True):
            if width >= _NARROW and not figure.frame_width:
                figure.update(sizing_mode="stretch_width", min_width=_NARROW, width=None)
        if widths and all(widths):
            root.max_width = round(1.4 * across * max(widths))
    return rendered


def _is_box_zoom(tool: Any) -> bool:
    return isinstance(tool.tools[0] if isinstance(tool, models.ToolProxy) else tool, models.BoxZoomTool)
