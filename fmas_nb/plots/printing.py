"""Drawing a plot with Matplotlib, in the styles that it has on screen.

HoloViews' own Matplotlib back end would need every option a second time, and it switches the session's state.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import holoviews as hv
import matplotlib
from holoviews.plotting.util import process_cmap
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure, FigureBase

from .elements import layers_of, options_of, panel_option

_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
}
_DASHES = {"dashed": "--", "dotted": ":", "dotdash": "-.", "dashdot": "-."}
_PAGE = 7.2  # inches: two columns of a journal
_PIXELS = 128  # of the screen to the inch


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


def _layer(axes: Axes, layer: hv.Element, turned: bool) -> None:
    options = options_of(layer)
    colour = options.get("color", options.get("line_color"))
    look: dict[str, Any] = {"alpha": options.get("alpha"), "label": _literal(layer.label) or None}
    look |= {"color": colour} if isinstance(colour, str) else {}
    line: dict[str, Any] = {
        "lw": 0.6 * options.get("line_width", 2),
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
        axes.plot(*columns, "o", ms=0.5 * options.get("size", 6), **look)
    elif isinstance(layer, hv.VLine | hv.HLine):
        (axes.axvline if isinstance(layer, hv.VLine) else axes.axhline)(layer.data, **line)
    elif isinstance(layer, hv.VSpan | hv.HSpan):
        (axes.axvspan if isinstance(layer, hv.VSpan) else axes.axhspan)(*layer.data, lw=0, **look)
    elif isinstance(layer, hv.Text):
        colour = options.get("text_color", colour)
        axes.text(
            layer.x, layer.y, layer.text, ha=layer.halign, va=layer.valign, rotation=layer.rotation, c=colour
        )
    else:
        raise TypeError(
            f"A {type(layer).__name__} cannot be saved for print: only maps, curves, areas, points, straight "
            "lines, spans and text can. Save as .html, or use holoviews.save with its matplotlib back end."
        )


def _panel(axes: Axes, item: Any, turned: bool = False, bar: str = "right") -> None:
    layers = layers_of(item)
    for layer in layers:
        if type(layer) is not hv.Image:
            _layer(axes, layer, turned)
            continue
        options = options_of(layer)
        drawn = _image(axes, layer, options)
        if options.get("colorbar"):
            label = options.get("clabel", layer.vdims[0].pprint_label)
            label = "" if label == panel_option(item, "title") else label
            axes.figure.colorbar(drawn, ax=axes, label=_literal(label), location=bar, aspect=30, pad=0.02)
    for name, dimension, own in zip("xy", layers[0].dimensions(), "yx" if turned else "xy", strict=False):
        label = panel_option(item, f"{name}label", dimension.pprint_label)
        axes.set(**{f"{own}label": _literal(label)})
        if panel_option(item, f"log{name}"):
            axes.set(**{f"{own}scale": "log"})
        if span := panel_option(item, f"{name}lim"):
            axes.set(**{f"{own}lim": span})
    if panel_option(item, "show_grid"):
        axes.grid(color="#e5e5e5", lw=0.5)
    legend_rows = 0
    if len(layers) > 1 and axes.get_legend_handles_labels()[0] and panel_option(item, "show_legend", True):
        entries = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        columns = min(max(1, 50 // (max(map(len, entries)) + 5)), len(entries))
        look: Any = {
            "frameon": False,
            "fontsize": 7,
            "borderaxespad": 0,
            "columnspacing": 1,
            "handlelength": 1.5,
        }
        if axes.images:
            look = {
                "facecolor": "black",
                "labelcolor": "white",
                "framealpha": 0.6,
                "edgecolor": "none",
                "fontsize": 7,
            }
        else:
            look |= {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": columns}
            legend_rows = -(-len(entries) // columns)
        axes.legend(entries.values(), entries.keys(), **look)
    axes.set_title(_literal(panel_option(item, "title", "")), loc="left", pad=4 + 11 * legend_rows)


def _with_marginals(figure: FigureBase, item: hv.AdjointLayout) -> None:
    grid = figure.add_gridspec(2, 2, width_ratios=(5, 1), height_ratios=(1, 4))
    main = figure.add_subplot(grid[1, 0])
    _panel(main, item.main, bar="left")
    for side, cell, share in ((item.right, grid[1, 1], "y"), (item.top, grid[0, 0], "x")):
        if side is not None and not isinstance(side, hv.Empty):
            axes = figure.add_subplot(cell, **{f"share{share}": main})
            _panel(axes, side, turned=share == "y")
            axes.set(xlabel="", ylabel="")
            axes.tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)


def print_figure(plot: Any, path: Path, size: tuple[float, float] | None, dpi: float) -> None:
    """Write `plot` in the format of `path`'s suffix."""
    if plot.traverse(lambda item: item, [hv.HoloMap, hv.GridSpace]):
        raise TypeError(
            "A HoloMap, DynamicMap or GridSpace cannot be saved for print. Select one of its plots."
        )
    several = isinstance(plot, hv.Layout | hv.NdLayout)
    items, (rows, columns) = (list(plot), plot.shape) if several else ([plot], (1, 1))
    if size is None:
        first = items[0].main if isinstance(items[0], hv.AdjointLayout) else items[0]
        width, height = (panel_option(first, key, 400) / _PIXELS for key in ("width", "height"))
        size = min(columns * width, _PAGE), rows * height
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=size, layout="constrained")
        grid = figure.add_gridspec(rows, columns)
        for cell, item in enumerate(items):
            if isinstance(item, hv.AdjointLayout):
                _with_marginals(figure.add_subfigure(grid[cell]), item)
            elif not isinstance(item, hv.Empty):
                _panel(figure.add_subplot(grid[cell]), item)
        if several and (title := options_of(plot).get("title")):
            figure.suptitle(title)
        figure.savefig(path, dpi=dpi)
