"""A canvas whose slider is served in the browser, from frames made beforehand; frames.js is its other half.

A frame holds all that differs from one slice to the next, in some ten kilobytes.
"""

from __future__ import annotations

import gzip
import json
import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import holoviews as hv
import ipywidgets as ipw
import numpy as np
import traitlets

from ..config import Array
from ..plots.elements import LOCK, layers_of
from .base import figures_html, note_html
from .bridge import Canvas, reference
from .drawing import Drawing


class Frame(NamedTuple):
    """What `explore` shows at one step of its slider."""

    plot: Any
    rows: Sequence[int]
    figures: dict[str, str]
    failure: str
    findings: str
    audit: str


class Series(NamedTuple):
    """Every frame starts with the same panels, `maps`. `frame(i)` lies at `positions[i]` on their `axis`."""

    frame: Callable[[int], Frame]
    maps: list[Any]
    positions: Array
    axis: str
    ahead: bool = True
    """Whether the browser may ask for frames before the slider gets there. Those of a large result are too dear."""

    def rests(self, layer: hv.Element) -> bool:
        return any(layer is own for item in self.maps for own in layers_of(item))

    def clicks(self, indices: Any = slice(None)) -> dict[str, Any]:
        """What the browser needs to turn a click on a map into a step of the slider."""
        return {
            "maps": len(self.maps),
            "axis": self.axis,
            "ahead": self.ahead,
            "positions": np.nan_to_num(self.positions[indices]).tolist(),
        }


def _rounded(values: Array, span: Sequence[float] | None) -> tuple[dict[str, Any], bytes]:
    """A curve in 16 bits, or a map in 8 across its colour scale `span`, as differences, which compress well.

    The highest number stands for a gap.
    """
    kind = np.dtype("<u2" if span is None else "u1")
    known, gap = np.isfinite(values), np.iinfo(kind).max
    low, high = map(float, span or ((values[known].min(), values[known].max()) if known.any() else (0, 0)))
    step = (high - low) / (gap - 1) or 1.0
    levels = np.where(known, np.rint((np.clip(values, low, high) - low) / step), gap).astype(kind).ravel()
    header = {"shape": values.shape, "width": kind.itemsize, "low": low, "step": step}
    return header, np.diff(levels, prepend=kind.type(0)).astype(kind).tobytes()


def packed(
    drawing: Drawing, series: Series, frame: Frame, zoom: dict[str, Any], failure: bool = False
) -> bytes:
    """The frame as frames.js reads it: the length of a JSON header, that header, and the arrays that it names."""
    values = drawing.values(frame.plot, zoom, lambda layer: not series.rests(layer), afresh=True)
    # A map's colour scale follows its data.
    scales = iter([(part["low"], part["high"]) for part in values.values() if "low" in part])
    arrays = bytearray()

    def described(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: described(item) for key, item in value.items()}
        if isinstance(value, list):
            return [described(item) for item in value]
        if not isinstance(value, np.ndarray):
            return value
        header, data = _rounded(value, next(scales) if value.ndim == 2 else None)
        header["offset"] = len(arrays)
        arrays.extend(data)
        return header

    texts = {
        "above": note_html(frame.failure if failure else "", "error") + figures_html(frame.figures),
        "below": note_html(frame.findings, "warning") + note_html(frame.audit, "audit"),
    }
    header = json.dumps({"values": described(values), **texts}, allow_nan=False).encode()
    return gzip.compress(struct.pack("<I", len(header)) + header + arrays, 4, mtime=0)


class FrameCanvas(Canvas):
    """Shows the frame that `slider` selects. The browser asks for that and all others as it finds time.

    `catch_up` shows the selected one here, which is needed if it has another build, or can't be drawn.
    """

    steering = traitlets.Dict().tag(sync=True)
    # Frames of one edition fit together. A new series, build or zoom starts the next.
    edition = traitlets.Int().tag(sync=True)
    frame = traitlets.Dict().tag(sync=True)

    def __init__(self, slider: ipw.Widget, play: ipw.Widget, catch_up: Callable[[], Any]) -> None:
        super().__init__()
        self._catch_up = catch_up
        self.slider, self._controls = slider, {"slider": reference(slider), "play": reference(play)}
        self.series: Series | None = None
        self._shown: tuple[int, Frame] | None = None
        self._basis: tuple[Any, ...] = ()
        self._misfits: set[int] = set()

    def begin(self, series: Series) -> None:
        self.series, self._shown = series, None

    def show_frame(self, index: int, frame: Frame) -> None:
        self._shown = index, frame
        self.show(frame.plot, frame.rows)

    def browser_can_show(self, index: int) -> bool:
        """Whether the browser has this frame or will ask for it, as far as is known."""
        return not self.picture and index not in self._misfits

    def _rests(self, layer: hv.Element) -> bool:
        return self.series is None or self.series.rests(layer)

    def _update(self) -> None:
        with LOCK, self.hold_sync():
            if self._drawing is None or self.series is None or self._shown is None:
                return
            if self._shown[0] != self.slider.index:  # a zoom must not bring an earlier frame back
                self._catch_up()
            super()._update()
            basis = self.series, self._drawing, self.zoom
            if list(map(id, basis)) != list(map(id, self._basis)):
                self._basis, self._misfits, self.edition = basis, set(), self.edition + 1
                self.steering = self._controls | self.series.clicks()
            index, frame = self._shown
            self.frame = {"index": index, "bytes": packed(self._drawing, self.series, frame, self.zoom)}

    def _heard(self, message: dict[str, Any]) -> None:
        if "failed" in message:
            self._catch_up()
        if "wanted" not in message:
            return super()._heard(message)
        with LOCK:
            found, drawing, series = [], self._drawing, self.series
            try:
                if drawing and series and self._shown and message["edition"] == self.edition:
                    frame = series.frame(message["wanted"])
                    if drawing.fits(frame.plot, frame.rows):
                        found.append(packed(drawing, series, frame, self.zoom))
            except Exception:  # the slider shows the fault if it ever gets there
                found = []
            if not found and message["edition"] == self.edition:
                self._misfits.add(message["wanted"])
                self._catch_up()
            self.send({"index": message["wanted"], "edition": message["edition"]}, found)

    def close(self) -> None:
        self.series, self._shown, self._basis = None, None, ()
        super().close()
