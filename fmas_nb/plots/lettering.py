"""The ticks and the legend of a Matplotlib panel, set so that no two labels touch."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

FONT = 8.0
"""The size of the lettering in points, where there is room. Lines and gaps scale with it."""
LETTER = 0.6
"""The mean width of one, in font sizes."""
_CORNERS = {"top": "upper", "bottom": "lower"}


class _RoundTicks(ticker.Locator):
    """Round numbers, and only as many as leave a gap between their labels."""

    axis: Any

    def __init__(self, in_decades: bool) -> None:
        self._in_decades = in_decades

    def __call__(self) -> Any:
        ends, scale = sorted(self.axis.get_view_interval()), self.axis.get_transform().transform
        slack = 1e-9 * abs(ends[0] - ends[1])
        room = self.axis.get_tick_space()  # along x, in three font sizes
        choices = (
            (ticker.LogLocator(subs=subs, numticks=9) for subs in ((1, 2, 5), (1, 3), (1,)))
            if self._in_decades
            else (ticker.MaxNLocator(n, steps=[1, 2, 5, 10]) for n in range(min(max(room, 1), 8), 0, -1))
        )
        ticks = np.array(ends)
        for choice in choices:
            inside = [x for x in choice.tick_values(*ends) if ends[0] - slack <= x <= ends[1] + slack]
            if len(inside) < 2:
                break
            ticks = np.array(inside)
            if self.axis is not self.axis.axes.xaxis:
                return ticks
            letters = np.array(list(map(len, self.axis.get_major_formatter().format_ticks(ticks))))
            distances = 3 * room * np.diff(scale(ticks)) / np.ptp(scale(np.array(ends)))
            if (distances >= LETTER * (letters[1:] + letters[:-1]) / 2 + 0.8).all():
                return ticks
        return ticks[[0, -1]]


def _set_ticks(axis: Any) -> None:
    axis.set_minor_formatter(ticker.NullFormatter())
    decades = np.ptp(np.log10(axis.get_view_interval())) if axis.get_scale() == "log" else 0
    if decades < 0.7:
        formatter = ticker.ScalarFormatter(useOffset=False)
        formatter.set_powerlimits((-3, 5))
        axis.set(major_locator=_RoundTicks(False), major_formatter=formatter)
    elif decades < 2.5:
        plain = ticker.FuncFormatter(lambda value, _: f"{value:g}".replace("e-0", "e−"))
        axis.set(major_locator=_RoundTicks(True), major_formatter=plain)


def letter_axes(axes: Axes, font: float) -> None:
    """Give the frame, its ticks and its labels the size `font`. Call it once the limits are set."""
    line = 0.6 * font / FONT
    axes.tick_params(which="both", labelsize=font, width=line, pad=0.4 * font)
    axes.tick_params(which="major", length=0.4 * font)
    axes.tick_params(which="minor", length=0.2 * font)
    for spine in axes.spines.values():
        spine.set_linewidth(line)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(font)
        axis.offsetText.set_fontsize(font)
        axis.labelpad = 0.5 * font
        if not isinstance(axis.get_major_locator(), ticker.NullLocator | ticker.FixedLocator):
            _set_ticks(axis)


def add_legend(axes: Axes, font: float, width: float, position: str) -> int:
    """Add the legend, and count the rows that it takes above a frame of about `width` points.

    On a map it lies inside, at HoloViews' `position`.
    """
    entries = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    size = 0.9 * font
    if axes.images:
        height, _, side = position.partition("_")
        corner: Any = f"{_CORNERS[height]} {side}" if side else "upper right"
        dark: dict[str, Any] = {"facecolor": "black", "labelcolor": "white", "edgecolor": "none"}
        axes.legend(entries.values(), entries.keys(), fontsize=size, framealpha=0.6, loc=corner, **dark)
        return 0
    widths = size * (0.9 * LETTER * np.array(list(map(len, entries))) + 3.3)
    fitting = (n for n in range(len(entries), 1, -1) if sum(map(max, np.array_split(widths, n))) <= width)
    columns = next(fitting, 1)
    look: dict[str, Any] = {"frameon": False, "borderaxespad": 0, "columnspacing": 1, "handlelength": 1.5}
    look |= {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": columns}
    axes.legend(entries.values(), entries.keys(), fontsize=size, **look)
    return -(-len(entries) // columns)
