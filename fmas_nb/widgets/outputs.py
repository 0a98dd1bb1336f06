"""What a cell's output holds for a plot or an explorer, so that a saved notebook still shows it.

JupyterLab prefers a widget's view to an image in the same output, even when the widget is long gone. So there the
output is the picture alone, and outputs.js lays the live widget over it for as long as the kernel has one.
"""

from __future__ import annotations

import os
import threading
from base64 import b64encode
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import anywidget
import holoviews as hv
import ipywidgets as ipw
from IPython.display import display, publish_display_data, update_display

from ..plots.elements import layers_of, redraw_of
from ..plots.notebook import kernel_shell
from ..plots.printing import Sheet
from ..plots.rendering import checked
from .bridge import Canvas, script
from .pictures import png

_REST = 1.5  # s without a change, after which an explorer's picture is drawn again
_PATIENCE = 2.0  # s that a first run may take, where the picture can't be handed in later
as_html: list[Callable[[ipw.Widget], str]] = []
"""Given a function, as the kernel that makes pages gives it, each output is that function's HTML."""


class _Overlayer(anywidget.AnyWidget):
    """Never shown: its script runs in every page that is connected to this kernel."""

    _esm = script("outputs")


@cache
def _overlayer() -> _Overlayer:
    kernel_shell().events.register("post_execute", _draw_first_pictures)
    kernel_shell().display_pub.register_hook(_spare_cleared)
    return _Overlayer()


def _bundle(picture: bytes, text: str) -> dict[str, Any]:
    return {"image/png": b64encode(picture).decode(), "text/plain": text}


class _Output:
    """A widget's picture in JupyterLab. It is first drawn when the cell ends, and again after each change."""

    def __init__(
        self, widget: Any, sheet: Callable[[], Sheet], wait: Callable[[float], bool], text: str
    ) -> None:
        self._widget, self._sheet, self._wait, self._text = widget, sheet, wait, text
        self._id = widget.model_id
        self._picture = png(None, self._id)
        self._timer: threading.Timer | None = None
        self._easel = threading.Lock()

    def show(self) -> None:
        display(_bundle(self._picture, self._text), raw=True, display_id=self._id)
        _undrawn.setdefault(threading.get_ident(), []).append(self)

    def draw(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        with self._easel:
            if not self._wait(0):
                self.outdate()
            elif (sheet := self._sheet()).plot is not None or self._widget.comm is not None:
                self._picture = png(sheet, self._id)
                update_display(_bundle(self._picture, self._text), raw=True, display_id=self._id)

    def outdate(self, *_: Any) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = threading.Timer(_REST, self.draw)
        self._timer.daemon = True
        self._timer.start()


# By thread, since a control's message also counts as an execution. None marks the cell's first `clear_output`.
_undrawn: dict[int, list[_Output | None]] = {}
_outputs: dict[str, _Output] = {}
_by_cell: dict[str, tuple[int, list[Canvas]]] = {}


def _draw_first_pictures() -> None:
    for output in filter(None, dict.fromkeys(_undrawn.pop(threading.get_ident(), []))):
        output.draw()


def _spare_cleared(message: dict[str, Any]) -> dict[str, Any]:
    """What a loop shows between one `clear_output` and the next needs no picture."""
    if message["msg_type"] == "clear_output":
        waiting = _undrawn.setdefault(threading.get_ident(), [])
        waiting[waiting.index(None) if None in waiting else len(waiting) :] = [None]
    return message


def _front_end() -> str:
    """Who asked for this output: "lab", "batch" as nbconvert does, or an "other" front end.

    It is "unsaved" for a widget's control, and for a check such as nbval's, which asks to keep no history.
    """
    request = kernel_shell().kernel.get_parent()
    if request.get("msg_type") != "execute_request" or not request["content"].get("store_history", True):
        return "unsaved"
    if "deletedCells" in request.get("metadata", {}):
        return "lab"
    is_dashboard = os.environ.get("SERVER_SOFTWARE", "").startswith("voila")
    return "other" if request["content"].get("allow_stdin") or is_dashboard else "batch"


def display_widget(
    widget: Any,
    sheet: Callable[[], Sheet],
    wait: Callable[[float | None], bool] = lambda _: True,
    watched: Sequence[tuple[ipw.Widget, str]] = (),
) -> None:
    """Show a canvas or an explorer. `sheet()` is its picture once `wait` is over, until a `watched` trait changes."""
    text = "<plot>" if isinstance(widget, Canvas) else repr(widget)
    if kernel_shell() is None or widget.comm is None:
        print(text)
    elif as_html:
        display({"text/html": as_html[0](widget), "text/plain": text}, raw=True)
    elif (front_end := _front_end()) == "lab":
        if _overlayer().comm is None:
            _overlayer.cache_clear()
            _overlayer()
        if (key := widget.model_id) not in _outputs:
            _outputs[key] = _Output(widget, sheet, wait, text)
            widget.observe(lambda _: _outputs.pop(key, None), "comm")
            for part, trait in watched:
                part.observe(_outputs[key].outdate, trait)
        _outputs[key].show()
    elif front_end == "batch":
        wait(None)
        display(_bundle(png(sheet()), text), raw=True)
    else:
        live = widget._repr_mimebundle_()
        data, metadata = live if isinstance(live, tuple) else (live, {})
        has_picture = front_end == "other" and wait(_PATIENCE)
        publish_display_data(
            data | (_bundle(png(sheet()), text) if has_picture else {"text/plain": text}), metadata
        )


def display_plot(plot: Any) -> None:
    """How a notebook shows a HoloViews object."""
    has_sliders = bool(plot.traverse(lambda item: item, [hv.HoloMap]))
    if has_sliders and not hv.extension._loaded:
        hv.extension("bokeh", inline=True, logo=False)
    # Once HoloViews is set up, it shows all but the plots that need a canvas for their detail.
    ours = not has_sliders and hv.Store.current_backend == "bokeh" and any(map(redraw_of, layers_of(plot)))
    if hv.extension._loaded and not ours:
        data, metadata = plot._repr_mimebundle_()
        publish_display_data({"text/plain": repr(plot)} | data, metadata)
        return
    sheet, shell = Sheet(checked(plot)), kernel_shell()
    if not as_html and _front_end() == "batch":  # nobody would see a canvas
        display(_bundle(png(sheet), "<plot>"), raw=True)
        return
    canvas = Canvas(plot)
    # A canvas holds its result for zooming, so those of a cell's previous run are let go.
    if cell := shell.kernel.get_parent().get("metadata", {}).get("cellId"):
        count, canvases = _by_cell.get(cell, (0, []))
        while canvases and count != shell.execution_count:
            canvases.pop().close()
        _by_cell[cell] = shell.execution_count, [*canvases, canvas]
    display_widget(canvas, lambda: sheet)
