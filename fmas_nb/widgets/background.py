"""Explorers whose result takes time: one thread, in which the latest change wins."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import ipywidgets as ipw

from ..results.checks import collected
from ..solver.progress import Progress, supervisor
from .base import Explorer, button, doubts, message_of
from .figures import audit_line

_CHEAP = 0.3  # s: a run younger than this is left to finish, so that a moving slider keeps giving pictures
_DRAWING_SHARE = 0.2  # the most of a long run's time that goes into its growing picture


class Job:
    """One computation and the way to draw it. To the solver it is the `stop` event."""

    def __init__(self, compute: Callable[[], Any], draw: Callable[[Any], None], grows: bool = False) -> None:
        self.compute, self.draw, self.grows = compute, draw, grows
        self.findings: list[str] = []
        self.stopped = self.superseded = False
        self.started = self.next_picture = 0.0

    @property
    def slow(self) -> bool:
        return time.monotonic() - self.started > _CHEAP

    def is_set(self) -> bool:
        return self.stopped or (self.superseded and self.slow)


class BackgroundExplorer(Explorer):
    """An explorer with a progress bar and Stop. Its thread lives only while there is work."""

    def __init__(self) -> None:
        super().__init__()
        self._turn = threading.Condition()
        self._running: Job | None = None
        self._waiting: Job | None = None
        self._thread: threading.Thread | None = None
        self._easel = threading.RLock()  # a menu may redraw while the thread draws
        self._restore: Callable[[], None] | None = None
        self._unfinished = False
        """Whether the picture is of a run that never became the result."""
        self._bar = ipw.FloatProgress(
            max=1.0, tooltip="progress", layout={"width": "90px", "visibility": "hidden"}
        )
        self._stop = button("Stop", self.stop, "End the run, and keep the part done")
        self._stop.layout.visibility = "hidden"

    @property
    def busy(self) -> bool:
        """Whether a run is under way."""
        return self._thread is not None

    def wait(self, timeout: float | None = None) -> bool:
        with self._turn:
            return threading.current_thread() is self._thread or self._turn.wait_for(
                lambda: not self.busy, timeout
            )

    def stop(self) -> None:
        """End the present run, and keep the part done."""
        with self._turn:
            self._waiting = None
            if self._running is not None:
                self._running.stopped = True

    def _submit(self, job: Job) -> None:
        with self._turn:
            self._waiting = job
            self._error.say("")  # it was about other values
            if self._running is not None:
                self._running.superseded = True
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, name="fmas-explorer", daemon=True)
                self._thread.start()

    def _work(self) -> None:
        while True:
            with self._turn:
                job = self._running = self._waiting
                self._waiting = None
                if job is None:
                    self._show_progress(None)
                    self._thread = None
                    self._turn.notify_all()
                    return
            try:
                self._perform(job)
            except BaseException as error:  # whatever a user's function raises, the next job must still run
                with self._turn:
                    if not job.superseded:
                        self._error.say(message_of(error))
            if self._unfinished and self._waiting is None and self._restore is not None:
                with suppress(Exception):
                    self._restore()

    def _perform(self, job: Job) -> None:
        job.started = time.monotonic()
        tokens = collected.set(job.findings), supervisor.set((partial(self._progress, job), job))
        # A function that reports no progress is seen to be at work, too.
        reminder = threading.Timer(_CHEAP, lambda: self._show_progress(self._bar.value))
        reminder.start()
        try:
            result = job.compute()
        finally:
            reminder.cancel()
            reminder.join()
            collected.reset(tokens[0])
            supervisor.reset(tokens[1])
        if not (job.superseded and job.is_set()):
            self._paint(job, result)
            self._result, self._restore = result, partial(self._paint, job, result)

    def _paint(self, job: Job, result: Any, unfinished: bool = False) -> None:
        """Draw a result, with what its checks found. One that still grows has had none."""
        attrs = getattr(result, "attrs", {})
        stopped = ["Stopped: this is the part done."] * (job.stopped and attrs.get("status") != "complete")
        notes = stopped + doubts([*job.findings, *attrs.get("findings", [])])
        with self._easel:
            job.draw(result)
            self._unfinished = unfinished
            self._findings.say("" if unfinished else "\n".join(notes))
            self._audit.say("" if unfinished else audit_line(result))

    def _progress(self, job: Job, report: Progress) -> None:
        if not job.slow or job.is_set():
            return
        self._show_progress(report.fraction)
        if job.grows and 0 < report.fraction < 1 and (start := time.monotonic()) >= job.next_picture:
            self._paint(job, report.snapshot(), unfinished=True)
            job.next_picture = start + (time.monotonic() - start) / _DRAWING_SHARE

    def _show_progress(self, fraction: float | None) -> None:
        self._bar.value = fraction or 0.0
        self._bar.layout.visibility = self._stop.layout.visibility = (
            "hidden" if fraction is None else "visible"
        )

    def close(self) -> None:
        if self.comm is not None:
            with self._turn:
                self.stop()
                self._restore = None
                if self._running is not None:
                    self._running.superseded = True
            self.wait(5.0)
        super().close()
