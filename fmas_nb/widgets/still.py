"""Widgets as plain HTML that needs no kernel. As an IPython extension, this shows them so in every cell."""

from __future__ import annotations

import uuid
from base64 import b64encode
from collections.abc import Iterator
from functools import cache
from html import escape
from typing import Any

import ipywidgets as ipw
import numpy as np
from bokeh.embed import json_item

from ..plots.elements import LOCK
from ..plots.rendering import html_page, script_json, to_bokeh
from .base import Explorer, settings_of
from .bridge import Canvas, script
from .drawing import Drawing
from .frames import FrameCanvas, Series, packed
from .outputs import as_html

# A page opened from disk may not load modules, so this is a plain script.
PAGE_SCRIPT = (
    f"(() => {{\n{script('frames', 'looks', 'bridge', 'page').replace('export default', 'void')}\n}})();"
)
_FRAME_BYTES = 5.5e6  # with BokehJS and the maps, a page then stays below 10 MB
_REMARK = '<p style="font-size:13px; color:#666; margin:.6em 0 .2em">{}</p>'
_STEERING = """<div class="fmas-explorer" id="{name}">
<div style="display:flex; align-items:center; gap:10px; margin:4px 0">
<button type="button" title="Play" style="width:44px; height:28px">▶</button> {label}
<input type="range" aria-label="{label}" min="0" max="{last}" style="flex:1"> <output style="min-width:7em"></output>
</div><div data-canvas></div></div><script>fmasExplore(document.getElementById("{name}"), {data})</script>"""


def _steerable(series: Series, slider: Any, name: str) -> str:
    """A slider, a play button and a canvas, with a frame for each step, or for as many as there is room for."""
    drawings: list[Drawing] = []

    @cache
    def frame_at(index: int) -> tuple[int, str]:
        with LOCK:
            frame = series.frame(index)
            fitting = (i for i, drawing in enumerate(drawings) if drawing.fits(frame.plot, frame.rows))
            if (build := next(fitting, len(drawings))) == len(drawings):
                drawings.append(Drawing(frame.plot, frame.rows))
            return build, b64encode(packed(drawings[build], series, frame, {}, failure=True)).decode()

    def spread(count: int) -> list[int]:
        steps = np.linspace(0, len(slider.options) - 1, count).round().astype(int)
        return np.union1d(steps, slider.index).tolist()

    typical = np.mean([len(frame_at(index)[1]) for index in spread(12)])
    indices = spread(min(len(slider.options), int(_FRAME_BYTES / typical)))
    frames = list(map(frame_at, indices))
    data = {
        "specs": [drawing.spec() for drawing in drawings],
        "frames": frames,
        "labels": [slider.options[index][0] for index in indices],
        "start": indices.index(slider.index),
        "clicks": series.clicks(indices),
    }
    label = escape(slider.description)
    return _STEERING.format(name=name, label=label, last=len(indices) - 1, data=script_json(data))


def _settings(widget: ipw.Widget) -> str:
    return "".join(
        f'<span style="margin-right:1em; white-space:nowrap">{escape(label)} <b>{escape(text)}</b></span> '
        for label, text in settings_of(widget)
    )


def _parts(widget: Any, steered: Any = None) -> Iterator[str]:
    """`steered` is a slider that the canvas brings along."""
    if widget.layout.display == "none" or widget is steered:
        return
    name = f"plot-{uuid.uuid4().hex}"
    if isinstance(widget, Explorer):
        widget.wait()
        canvases = [part for part in widget.children if isinstance(part, FrameCanvas)]
        steered = next((canvas.slider for canvas in canvases if canvas.layout.display != "none"), None)
        which = "Its controls move" if steered is None else "Its other controls move"
        if len(list(settings_of(widget))) > (steered is not None):
            yield _REMARK.format(f"An explorer. {which} only in a running notebook.")
    if isinstance(widget, FrameCanvas) and widget.series is not None:
        yield _steerable(widget.series, widget.slider, name)
    elif isinstance(widget, Canvas):
        if widget.plot is not None:
            item = script_json(json_item(to_bokeh(widget.plot, widget.rows).state))
            yield f'<div class="plot" id="{name}"></div><script>Bokeh.embed.embed_item({item}, "{name}")</script>'
    elif isinstance(widget, ipw.HTML):
        yield widget.value if steered is None else ""  # frames bring their own texts
    elif isinstance(widget, ipw.Box) and not isinstance(widget, ipw.ValueWidget):
        for child in widget.children:
            yield from _parts(child, steered)
    else:
        yield _settings(widget)


def _html(widget: ipw.DOMWidget) -> str:
    is_progress_bar = type(widget).__module__.startswith("tqdm")
    return "" if is_progress_bar else "".join(_parts(widget))


def page_of(explorer: Explorer, title: str) -> str:
    """A whole page that holds one explorer."""
    return html_page(title, f'<main style="max-width:1300px">{_html(explorer)}</main>', PAGE_SCRIPT)


def load_ipython_extension(shell: Any) -> None:
    as_html.append(_html)
    shell.display_formatter.mimebundle_formatter.for_type(
        ipw.DOMWidget, lambda widget: {"text/html": _html(widget), "text/plain": ""}
    )
