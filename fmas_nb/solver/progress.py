"""Telling the user how far a run is, and letting them stop it."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple

import xarray as xr

_INTERVAL = 0.1  # s between reports


class Progress(NamedTuple):
    """What a `progress` function receives. `snapshot()` builds the Dataset of the run so far."""

    z: float
    fraction: float
    snapshot: Callable[[], xr.Dataset]


supervisor: ContextVar[tuple[Callable[[Progress], None], Any] | None] = ContextVar("supervisor", default=None)
"""`progress` and `stop` for all runs in this thread that have none of their own, as an explorer needs."""


class Stopped(Exception):
    """The `stop` event was set."""


class Reporter:
    """A context that shows a bar (`progress=True`) or calls a function, and polls the event `stop`."""

    def __init__(self, progress: Any, stop: Any, length: float, snapshot: Callable[[], xr.Dataset]) -> None:
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise TypeError(f"progress must be True, False or a function; got {progress!r}.")
        if not (stop is None or hasattr(stop, "is_set")):
            raise TypeError(f"stop must be a threading.Event; got {stop!r}.")
        if (watching := supervisor.get()) is not None:
            progress, stop = (
                progress if callable(progress) else watching[0],
                watching[1] if stop is None else stop,
            )
        self._progress, self._stop, self._length, self._snapshot = progress, stop, length, snapshot
        self._bar: Any = None
        self._due = 0.0

    def __enter__(self) -> Reporter:
        if self._progress is True:
            from tqdm import tqdm  # as text: a widget would not outlive the kernel

            self._bar = tqdm(total=1000, bar_format="{percentage:3.0f}%|{bar}| {elapsed}<{remaining}")
        return self

    def __call__(self, z: float) -> None:
        if self._stop is not None and self._stop.is_set():
            raise Stopped
        if self._progress and time.monotonic() >= self._due:
            self._report(z)
            self._due = time.monotonic() + _INTERVAL

    def _report(self, z: float) -> None:
        fraction = min(z / self._length, 1.0)
        if self._bar is not None:
            self._bar.update(max(round(1000 * fraction) - self._bar.n, 0))
        else:
            self._progress(Progress(z, fraction, self._snapshot))

    def __exit__(self, failure: type | None, *details: object) -> None:
        if self._progress and failure is None:
            self._report(self._length)
        if self._bar is not None:
            self._bar.close()
