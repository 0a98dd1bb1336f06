"""Drawing a plot on a Matplotlib figure, in the styles that it has on screen.

HoloViews' own Matplotlib back end would need every option a second time, and it switches the session's state.
Nothing here touches pyplot or `rcParams`, so any thread may draw.
"""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from holoviews.plotting.util import process_cmap
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure, FigureBase
from PIL import Image

from ..support import validation as check
from .elements import layers_of, options_of, panel_option
from .lettering import FONT, LETTER, add_legend, letter_axes
from .rendering import checked

_DASHES = {"dashed": "--", "dotted": ":", "dotdash": "-.", "dashdot": "-."}
_PAGE = 7.2  # inches: two columns of a journal
_PIXELS = 128  # of the screen to the inch
_LEAST_PANEL = 13, 9  # font sizes across and up that a panel needs, with its labels

# `_fits` notices this itself, and the next try has smaller letters.
warnings.filterwarnings("ignore", "constrained_layout not applied|Glyph .* missing", module=__name__)


class Sheet(NamedTuple):
    """A plot, with what an explorer shows round it. `rows` counts each row's panels, if the rows differ."""

    plot: Any
    rows: Sequence[int] = ()
    above: str = ""
    below: str = ""


def _literal(text: str) -> str:
    """Matplotlib would set what lies between $ signs as an equation, and skip a label that starts with _."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def _image(axes: Axes, layer: hv.Image, options: dict[str, Any]) -> Any:
    left, bottom, right, top = layer.bounds.lbrt()
    colours = ListedColormap(process_cmap(options.get("cmap", "inferno"), 256)).with_extremes(bad="#d8dadd")
    norm = (LogNorm if options.get("logz") else Normalize)(*options.get("clim", ()))
    values, extent = layer.dimension_values(2, flat=False), (left, right, bottom, top)
    return axes.imshow(
        values, colours, norm, aspect="auto", interpolation="none", origin="lower", extent=extent
    )


def _layer(axes: Axes, layer: hv.Element, font: float, turned: bool) -> None:
    options = options_of(layer)
    colour = options.get("color", options.get("line_color"))
    look: dict[str, Any] = {"alpha": options.get("alpha"), "label": _literal(layer.label) or None}
    look |= {"color": colour} if isinstance(colour, str) else {}
    line: dict[str, Any] = {
        "lw": 0.6 * font / FONT * options.get("line_width", 2),
        "ls": _DASHES.get(str(options.get("line_dash")), "-"),
        **look,
    }
    columns = (
        [layer.dimension_values(i) for i in range(2)]
        if isinstance(layer, hv.element.Chart | hv.Points)
        else []
    )
    columns = columns[::-1] if turned else columns
    if isinstance(layer, hv.Area):
        axes.fill_between(
            columns[0], columns[1], layer.dimension_values(2) if len(layer.vdims) > 1 else 0, lw=0, **look
        )
    elif isinstance(layer, hv.Curve):
        axes.plot(*columns, **line)
    elif isinstance(layer, hv.Scatter | hv.Points):
        axes.plot(*columns, "o", ms=0.5 * font / FONT * options.get("size", 6), **look)
    elif isinstance(layer, hv.VLine | hv.HLine):
        (axes.axvline if isinstance(layer, hv.VLine) else axes.axhline)(layer.data, **line)
    elif isinstance(layer, hv.VSpan | hv.HSpan):
        (axes.axvspan if isinstance(layer, hv.VSpan) else axes.axhspan)(*layer.data, lw=0, **look)
    elif isinstance(layer, hv.Text):
        place = {"ha": layer.halign, "va": layer.valign, "rotation": layer.rotation, "clip_on": True}
        axes.text(
            layer.x, layer.y, _literal(layer.text), size=font, c=options.get("text_color", colour), **place
        )
    else:
        raise TypeError(
            f"A {type(layer).__name__} cannot be saved for print: only maps, curves, areas, points, straight "
            "lines, spans and text can. Save as .html, or use holoviews.save with its matplotlib back end."
        )


def _panel(axes: Axes, item: Any, font: float, turned: bool = False, bar: Axes | None = None) -> Axes:
    layers = layers_of(item)
    width = 0.9 * axes.bbox.width * 72 / axes.figure.dpi
    for layer in layers:
        if type(layer) is not hv.Image:
            _layer(axes, layer, font, turned)
            continue
        options = options_of(layer)
        drawn = _image(axes, layer, options)
        if options.get("colorbar"):
            label = options.get("clabel", layer.vdims[0].pprint_label)
            label = "" if label == panel_option(item, "title") else _literal(label)
            place: dict[str, Any] = {"cax": bar} if bar else {"ax": axes, "aspect": 30, "pad": 0.02}
            letter_axes(axes.figure.colorbar(drawn, label=label, **place).ax, font)
    for name, dimension, own in zip("xy", layers[0].dimensions(), "yx" if turned else "xy", strict=False):
        label = panel_option(item, f"{name}label", dimension.pprint_label)
        axes.set(**{f"{own}label": _literal(label)})
        if panel_option(item, f"log{name}"):
            axes.set(**{f"{own}scale": "log"})
        if span := panel_option(item, f"{name}lim"):
            axes.set(**{f"{own}lim": span})
        if panel_option(item, f"invert_{name}axis"):
            getattr(axes, f"{own}axis").set_inverted(True)
    letter_axes(axes, font)
    if (side := panel_option(item, "frame_width")) and side == panel_option(item, "frame_height"):
        axes.set_box_aspect(1)
    if panel_option(item, "show_frame") is False and not panel_option(item, "xaxis", True):
        axes.set_axis_off()
    axes.set_facecolor(panel_option(item, "bgcolor") or "white")
    if panel_option(item, "show_grid"):
        axes.grid(color="#e5e5e5", lw=0.5 * font / FONT)
        axes.set_axisbelow(True)
    labelled = len(layers) > 1 and axes.get_legend_handles_labels()[0]
    rows = 0
    if labelled and panel_option(item, "show_legend", True):
        rows = add_legend(axes, font, width, panel_option(item, "legend_position", ""))
    title = _literal("\n".join(_wrapped(panel_option(item, "title", ""), 1.15 * width / 72, font)))
    axes.set_title(title, loc="left", size=font, pad=font * (0.5 + 1.4 * rows))
    return axes


def _link(panels: list[tuple[Any, Axes]]) -> None:
    """Panels that show the same quantity along the same side get the same limits, as they do on screen."""
    groups: dict[Any, list[Any]] = {}
    for item, axes in panels:
        first = layers_of(item)[0]
        if panel_option(item, "shared_axes", True) and not options_of(first).get("axiswise"):
            for name, axis, dimension in zip(
                "xy", (axes.xaxis, axes.yaxis), first.dimensions(), strict=False
            ):
                key = name, axis.get_scale(), dimension.name, dimension.label, dimension.unit
                groups.setdefault(key, []).append(axis)
    for (name, *_), group in groups.items():
        ends = np.array([axis.get_view_interval() for axis in group])
        for axis in group:
            axis.axes.set(
                **{f"{name}lim": sorted([ends.min(), ends.max()], reverse=bool(axis.get_inverted()))}
            )


def _with_marginals(figure: FigureBase, item: hv.AdjointLayout, font: float) -> None:
    grid = figure.add_gridspec(2, 3, width_ratios=(5, 1, 0.13), height_ratios=(1, 4))
    main = figure.add_subplot(grid[1, 0])
    has_bar = any(options_of(layer).get("colorbar") for layer in layers_of(item.main))
    _panel(main, item.main, font, bar=figure.add_subplot(grid[1, 2]) if has_bar else None)
    for side, cell, share in ((item.right, grid[1, 1], "y"), (item.top, grid[0, 0], "x")):
        if side is not None and not isinstance(side, hv.Empty):
            axes = figure.add_subplot(cell, **{f"share{share}": main})
            _panel(axes, side, font, turned=share == "y")
            axes.set(xlabel="", ylabel="")
            axes.tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)


def _rows(sheet: Sheet) -> list[list[Any]]:
    if sheet.plot is None:
        return []
    if not isinstance(sheet.plot, hv.Layout | hv.NdLayout):
        return [[sheet.plot]]
    items, (count, across) = iter(sheet.plot), sheet.plot.shape
    return [list(islice(items, n)) for n in sheet.rows or [across] * count]


def _inches(item: Any, key: str) -> float:
    return panel_option(item.main if isinstance(item, hv.AdjointLayout) else item, key, 400) / _PIXELS


def _wrapped(text: str, inches: float, font: float) -> list[str]:
    letters = max(8, int(72 * inches / (LETTER * font)))
    return [
        line
        for paragraph in text.splitlines()
        for line in textwrap.wrap(paragraph, letters, break_on_hyphens=False)
    ]


def _draw(figure: Figure, sheet: Sheet, rows: list[list[Any]], font: float) -> None:
    title = options_of(sheet.plot).get("title") if isinstance(sheet.plot, hv.Layout | hv.NdLayout) else ""
    for write, text in ((figure.suptitle, f"{sheet.above}\n{title or ''}"), (figure.supxlabel, sheet.below)):
        if lines := _wrapped(text, figure.get_figwidth(), font):
            write(_literal("\n".join(lines)), x=0.01, ha="left", size=font, linespacing=1.4)
    if not rows:
        return
    figure.set_layout_engine("constrained", w_pad=0.04 * font / FONT, h_pad=0.04 * font / FONT)
    heights = [_inches(row[0], "height") for row in rows]
    grid = figure.add_gridspec(len(rows), 1 if sheet.rows else len(rows[0]), height_ratios=heights)
    panels = []
    for i, row in enumerate(rows):
        holder = figure.add_subfigure(grid[i]) if sheet.rows else figure
        cells = holder.add_gridspec(1, len(row)) if sheet.rows else None
        for k, item in enumerate(row):
            cell = grid[i, k] if cells is None else cells[k]
            if isinstance(item, hv.AdjointLayout):
                _with_marginals(holder.add_subfigure(cell), item, font)
            elif not isinstance(item, hv.Empty):
                panels.append((item, _panel(holder.add_subplot(cell), item, font)))
    if options_of(sheet.plot).get("shared_axes", True):
        _link(panels)


def _apart(boxes: list[Any]) -> bool:
    return not any(box.count_overlaps(boxes[:i]) for i, box in enumerate(boxes))


def _fits(figure: Figure) -> bool:
    """Lay the figure out, and tell whether all lettering lies inside it and none touches another."""
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    boxes = [box for axes in figure.axes if (box := axes.get_tightbbox()) is not None]
    page = figure.bbox.padded(0.5)
    inside = all(page.contains(*box.min) and page.contains(*box.max) for box in boxes)
    numbers = ([text.get_window_extent() for text in axes.get_xticklabels()] for axes in figure.axes)
    return inside and _apart([box.padded(-1) for box in boxes]) and all(map(_apart, numbers))


def drawn(
    sheet: Sheet, size: Any = None, font: float = FONT, dpi: float = 100, figure: Figure | None = None
) -> Figure:
    """The sheet on `figure` or a new one, of `size` in inches. Its lettering shrinks until none is cut off."""
    if sheet.plot is not None and checked(sheet.plot).traverse(lambda item: item, [hv.HoloMap, hv.GridSpace]):
        raise TypeError(
            "A HoloMap, DynamicMap or GridSpace cannot be saved for print. Select one of its plots."
        )
    rows = _rows(sheet)
    if size is None:
        width = min(max((len(row) * _inches(row[0], "width") for row in rows), default=_PAGE), _PAGE)
        lines = len(_wrapped(f"{sheet.above}\n{sheet.below}", width, font))
        size = width, sum(_inches(row[0], "height") for row in rows) + (lines and lines + 1) * 1.4 * font / 72
    elif isinstance(size, str) or not hasattr(size, "__len__") or len(size) != 2:
        raise ValueError(f"size must be a pair (width, height) in inches; got {size!r}.")
    size = [check.positive(inches, "size") for inches in size]
    if rows:
        counts = max(map(len, rows)), len(rows)
        font = min(
            font, *(72 * s / (n * least) for s, n, least in zip(size, counts, _LEAST_PANEL, strict=True))
        )
    figure = FigureCanvasAgg(Figure(dpi=dpi)).figure if figure is None else figure
    figure.set_size_inches(*size)
    while font >= 1:  # the least that Matplotlib sets
        figure.clear()
        _draw(figure, sheet, rows, font)
        if not rows or _fits(figure):
            return figure
        font *= 0.88
    raise ValueError(
        f"The labels of this plot do not fit into size=({size[0]:g}, {size[1]:g}). Give more inches."
    )


def pixels(figure: Any) -> Image.Image:
    """What has been painted on a figure from `drawn`."""
    return Image.fromarray(np.array(figure.canvas.buffer_rgba())).convert("RGB")


def few_colours(picture: Image.Image) -> Image.Image:
    """The picture in 255 colours, which takes a third of the bytes.

    Each is the mean of the pixels that it stands for, so the paper stays white and a shading grey.
    """
    reduced = picture.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    chosen = np.asarray(reduced).ravel()
    sums = np.array([np.bincount(chosen, channel) for channel in np.asarray(picture).reshape(-1, 3).T])
    reduced.putpalette(np.rint(sums / np.bincount(chosen).clip(1)).astype(np.uint8).T.tobytes())
    return reduced
