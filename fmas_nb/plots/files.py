"""Plots outside a notebook: in a file, in a window, or as a Matplotlib figure."""

from __future__ import annotations

import io
import tempfile
import webbrowser
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import matplotlib
from bokeh.embed import json_item
from matplotlib.figure import Figure

from ..data_io.atomic import replacing
from ..support import validation as check
from ..support.late import late
from .notebook import kernel_shell, show_at_end_of_cell
from .printing import Sheet, drawn
from .rendering import checked, html_page, script_json, to_bokeh

Plot = TypeVar("Plot")
_FORMATS = (".html", ".png", ".svg", ".pdf")


def _is_explorer(plot: Any) -> bool:
    return hasattr(plot, "controls")


def _figure(plot: Any, **options: Any) -> Figure:
    if not _is_explorer(plot):
        return drawn(Sheet(checked(plot)), **options)
    return drawn(Sheet(checked(plot.plot), late("widgets.base", "sheet_of")(plot).rows), **options)


def _png(figure: Figure) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format="png")
    return buffer.getvalue()


def to_matplotlib(plot: Any, *, size: tuple[float, float] | None = None, font_size: float = 8.0) -> Figure:
    """A plot, or an explorer's current one, as a Matplotlib figure to restyle and save.

    `size` is in inches. `font_size` is in points, and is lowered where labels would be cut off. pyplot does not
    know of the figure, so nothing needs closing.

    >>> import fmas_nb as fm
    >>> figure = to_matplotlib(fm.plots.raman(), size=(7, 2.5))
    >>> figure.axes[1].get_xlabel()
    'Stokes shift (THz)'
    """
    figure = _figure(plot, size=size, font=check.positive(font_size, "font_size"), dpi=130)
    vars(figure)["_repr_png_"] = partial(_png, figure)  # a notebook shows only pyplot's figures by itself
    return figure


def save(
    plot: Any, path: str | PathLike[str], *, size: tuple[float, float] | None = None, dpi: int = 300
) -> Path:
    """Write a plot or an explorer to a file whose suffix is .html, .png, .svg or .pdf.

    The HTML is interactive, and needs neither Python nor a network; that of `explore` keeps its slider along z.
    For the others, `size` is the width and height in inches, and `dpi` the resolution.
    """
    path = Path(path).expanduser()
    suffix = check.choice(path.suffix, "The suffix of path", _FORMATS)
    with replacing(path) as draft:
        if suffix != ".html":
            figure = _figure(plot, size=size, dpi=check.positive(dpi, "dpi"))
            with matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):  # text stays text
                figure.savefig(draft, dpi=dpi)
        elif _is_explorer(plot):
            draft.write_text(late("widgets.still", "page_of")(plot, path.stem), encoding="utf-8")
        else:
            item = script_json(json_item(to_bokeh(plot).state))
            body = f'<div id="plot"></div><script>Bokeh.embed.embed_item({item}, "plot")</script>'
            draft.write_text(html_page(path.stem, body), encoding="utf-8")
    return path


@cache
def _has_no_window() -> bool:
    """Whether Matplotlib, left to choose its back end, finds none that can show anything."""
    return matplotlib.get_backend(auto_select=False) is None and matplotlib.get_backend().lower() == "agg"


def show(plot: Any, *, browser: bool = False) -> None:
    """Show a plot or an explorer: in a notebook's cell, or from a script in a Matplotlib window.

    With `browser=True`, or where Matplotlib can open no window, the page of `save` opens in the web browser.
    """
    if kernel_shell() is not None and not browser:
        from IPython.display import display

        display(plot if _is_explorer(plot) else checked(plot))
    elif browser or _has_no_window():
        page = save(plot, Path(tempfile.mkdtemp(prefix="fmas-nb-"), "plot.html"))
        if not webbrowser.open(page.as_uri()):
            print(f"There is neither a window nor a browser to show the plot in. It is in {page}.")
    else:
        from matplotlib import pyplot

        window = pyplot.figure(dpi=130)
        try:
            _figure(plot, figure=window)
        except Exception:
            pyplot.close(window)
            raise
        pyplot.show()


def shown_anyway(plot: Plot) -> Plot:
    """`plot`, shown as Matplotlib's are: at once in a script, and in a notebook by the end of the cell."""
    (show if kernel_shell() is None else show_at_end_of_cell)(plot)
    return plot
