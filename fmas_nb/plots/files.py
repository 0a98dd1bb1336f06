"""Saving a plot: as one HTML file through Bokeh, or as a figure for print through Matplotlib."""

from __future__ import annotations

from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

from bokeh.embed import json_item

from .. import _validation as check
from ..data_io.atomic import replacing
from .rendering import bokeh_source, checked, script_json, to_bokeh

_FORMATS = (".html", ".png", ".svg", ".pdf")
# Bokeh's own page would also bring Panel's bundles, which fetch files.
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title><script>{bokeh}</script></head>
<body><div id="plot"></div><script>Bokeh.embed.embed_item({item}, "plot")</script></body></html>
"""


def save(
    plot: Any, path: str | PathLike[str], *, size: tuple[float, float] | None = None, dpi: int = 300
) -> Path:
    """Write a plot, or an explorer's current one, to a file whose suffix is .html, .png, .svg or .pdf.

    The HTML is interactive, and needs neither Python nor a network. The others need Matplotlib but no
    browser; `size` is their width and height in inches, and `dpi` their resolution.
    """
    path = Path(path).expanduser()
    suffix = check.choice(path.suffix, "The suffix of path", _FORMATS)
    plot = checked(getattr(plot, "plot", plot) if hasattr(plot, "controls") else plot)
    if suffix == ".html":
        item = script_json(json_item(to_bokeh(plot).state))
        page = _PAGE.format(title=escape(path.stem), bokeh=bokeh_source(), item=item)
        with replacing(path) as draft:
            draft.write_text(page, encoding="utf-8")
        return path
    try:
        from .printing import print_figure
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f'Saving as {suffix} needs Matplotlib: pip install "fmas-nb[figures]". HTML works without it.'
        ) from error
    with replacing(path) as draft:
        print_figure(plot, draft, size, check.positive(dpi, "dpi"))
    return path
