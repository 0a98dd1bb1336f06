"""The one bridge from HoloViews objects to the browser; bridge.js is its other half.

A `Canvas` sends a plot once as a Bokeh document. For the next plot of the same build it sends only the
arrays, limits and labels that changed, in one message. BokehJS comes from the kernel, not from a network.
"""

from __future__ import annotations

import gzip
from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import anywidget
import bokeh
import holoviews as hv
import ipywidgets
import numpy as np
import traitlets

from ..plots.elements import LOCK
from ..plots.printing import Sheet
from ..plots.rendering import bokeh_source, checked
from .drawing import Drawing
from .pictures import png


def script(*names: str) -> str:
    """The package's JavaScript files of these names, as one text."""
    return "\n".join(files(__package__).joinpath(f"{name}.js").read_text(encoding="utf-8") for name in names)


def reference(widget: ipywidgets.Widget) -> str:
    """What a script hands to `host.getModel` to reach another widget."""
    return f"anywidget:{widget.model_id}"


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


class Canvas(anywidget.AnyWidget):
    """A widget that shows one HoloViews object after another, and keeps the zoom."""

    _esm = script("frames", "looks", "bridge")
    _css = files(__package__).joinpath("explorers.css").read_text(encoding="utf-8")
    library = traitlets.Dict().tag(sync=True)
    spec = traitlets.Dict().tag(sync=True)
    # What changed since `spec`. Images move to `settled` once they stop changing, and aren't sent again.
    settled = traitlets.Dict().tag(sync=True)
    recent = traitlets.Dict().tag(sync=True)
    version = traitlets.Int().tag(sync=True)
    picture = traitlets.Bytes().tag(sync=True)  # stands in once a browser says that it cannot draw
    zoom = traitlets.Dict().tag(sync=True)
    """The spans zoomed to, by their axis's label."""

    def __init__(self, plot: Any = None, on_tap: Callable[[int, float, float], None] | None = None) -> None:
        if _library().comm is None:
            _library.cache_clear()
        super().__init__(library={"version": bokeh.__version__, "reference": reference(_library())})
        self.plot: Any = None
        self.rows: Sequence[int] = ()
        self._drawing: Drawing | None = None
        self._images: set[str] = set()
        self.observe(lambda _: self._update(), "zoom")
        self._on_tap = on_tap
        self.on_msg(lambda _, message, __: self._heard(message))
        if plot is not None:
            self.show(plot)

    def _heard(self, message: dict[str, Any]) -> None:
        if "panel" in message and self._on_tap is not None:
            self._on_tap(message["panel"], message["x"], message["y"])
        elif "failed" in message and self.plot is not None:
            self.picture = png(Sheet(self.plot, self.rows))

    def show(self, plot: Any, rows: Sequence[int] = ()) -> None:
        """Draw `plot`. `rows` counts the panels in each row of a Layout whose rows differ."""
        checked(plot)
        with LOCK, self.hold_sync():
            if self._drawing is None or not self._drawing.fits(plot, rows):
                drawing = Drawing(plot, rows)
                self.spec = drawing.spec()
                self._drawing, self.settled, self.recent, self._images = drawing, {}, {}, set()
            self.plot, self.rows = plot, rows
            self._update()

    def _rests(self, layer: hv.Element) -> bool:
        """Whether a layer goes into this widget's state, and not into frames that the browser picks from."""
        return True

    def _update(self) -> None:
        with LOCK, self.hold_sync():
            if self._drawing is None:
                return
            self.version += 1
            fresh = self._drawing.values(self.plot, self.zoom, self._rests)
            resting = {key: self.recent[key] for key in self._images - fresh.keys()}
            self._images = {key for key, part in fresh.items() if "image" in part.get("data", ())}
            self.settled = self.settled | resting
            recent = {key: entry for key, entry in self.recent.items() if key not in resting}
            for key, part in fresh.items():
                if (values := _encoded(part)) != recent.get(key, {}).get("values"):
                    recent[key] = {"stamp": self.version, "values": values}
            self.recent = recent
            if self.picture:
                self.picture = png(Sheet(self.plot, self.rows))

    def close(self) -> None:
        self.plot = self._drawing = self._on_tap = None
        super().close()
