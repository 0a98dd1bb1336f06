"""An IPython extension that shows widgets as plain HTML, for notebooks that are exported."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from html import escape
from typing import Any

import ipywidgets as ipw
from bokeh.embed import json_item

from ..plots.rendering import script_json, to_bokeh
from .base import Explorer
from .bridge import Canvas
from .controls import Quantity


def _setting(label: str, value: Any) -> str:
    text = f"{value:.5g}" if isinstance(value, float) else str(value)
    return f'<span class="setting">{escape(label)} <b>{escape(text)}</b></span> '


def _parts(widget: Any) -> Iterator[str]:
    if widget.layout.display == "none" or isinstance(widget, ipw.ToggleButton):
        return
    if isinstance(widget, Explorer):
        widget.wait()
        yield '<p class="remark">An explorer, as it starts. Its controls move in a running notebook.</p>'
    if isinstance(widget, Canvas):
        if widget.plot is not None:
            name, item = f"plot-{uuid.uuid4().hex}", json_item(to_bokeh(widget.plot, widget.rows).state)
            script = f'Bokeh.embed.embed_item({script_json(item)}, "{name}")'
            yield f'<div class="plot" id="{name}"></div><script>{script}</script>'
    elif isinstance(widget, Quantity):
        yield _setting(widget.children[0].value, widget.value)
    elif isinstance(widget, ipw.Box):
        for child in widget.children:
            yield from _parts(child)
    elif isinstance(widget, ipw.HTML):
        yield widget.value
    elif isinstance(widget, ipw.Checkbox):
        yield _setting(widget.description, "on" if widget.value else "off")
    elif isinstance(widget, ipw.ValueWidget) and not isinstance(widget, ipw.FloatProgress | ipw.Label):
        yield _setting(getattr(widget, "description", ""), getattr(widget, "label", widget.value))


def _bundle(widget: ipw.DOMWidget) -> dict[str, str]:
    is_progress_bar = type(widget).__module__.startswith("tqdm")
    return {"text/html": "" if is_progress_bar else "".join(_parts(widget)), "text/plain": ""}


def load_ipython_extension(shell: Any) -> None:
    shell.display_formatter.mimebundle_formatter.for_type(ipw.DOMWidget, _bundle)
