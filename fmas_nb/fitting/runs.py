"""The runs of a fit: each point is run once, and all that came of it is kept."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from contextvars import copy_context
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..config import Array
from ..results.checks import collected
from ..solver.progress import Stopped, supervisor
from ..sweeps.fingerprint import Fingerprinter
from ..sweeps.pool import Pool, cores
from ..sweeps.task import Task, inside_sweep
from .unknowns import Unknowns

_SLOW = 0.4  # s for a run; with quicker ones, workers take longer to start than they save


class Exhausted(Exception):
    """`max_runs` have been done."""


class Run(NamedTuple):
    """`values` are what the result was reduced to, or None after a `failure`."""

    x: Array
    values: Array | None
    failure: str = ""


@dataclass(frozen=True)
class _Reduced:
    function: Callable[..., Any]
    reduce: Callable[[Any], Array]

    def __call__(self, /, **arguments: Any) -> xr.Dataset:
        return xr.Dataset({"values": ("point", self.reduce(self.function(**arguments)))})


class Runs:
    """Calls `function` and reduces its result to an array, here or on the sweeps' workers.

    `tick` is called between runs, and may raise. `seen` gets each new run, in the order asked for.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        reduce: Callable[[Any], Array],
        unknowns: Unknowns,
        place: tuple[Any, int | None],
        most: int,
        stop: Any,
    ) -> None:
        self.unknowns, self.most = unknowns, most
        self.tick: Callable[[], None] = lambda: None
        self.seen: Callable[[Run], None] = lambda run: None
        self._reduced, self._stop = _Reduced(function, reduce), stop
        self._client, self._workers = place
        self._done: dict[bytes, Run] = {}
        self._quickest, self._timed = math.inf, 0
        self.pool = Pool(Task(self._reduced, None), self._client, self._modules, most)

    def __len__(self) -> int:
        return len(self._done)

    @property
    def all(self) -> list[Run]:
        return list(self._done.values())

    def _modules(self) -> Iterable[ModuleType]:
        known = Fingerprinter()
        known.parts(self._reduced)
        known.sources()
        return known.modules

    def result(self, x: Array, stop: Any = None) -> tuple[Any, list[str]]:
        """The whole result at `x`, run here, and the doubts about it. Errors are raised."""
        findings: list[str] = []

        def perform() -> Any:
            collected.set(findings)
            inside_sweep.set(True)
            supervisor.set((lambda progress: None, stop))
            return self._reduced.function(**self.unknowns.arguments(x))

        return copy_context().run(perform), findings

    def begin(self) -> None:
        """Run the start here, so that a mistake in the function shows as it is."""
        x = self.unknowns.inside(self.unknowns.start)
        result, _ = self.result(x, self._stop)
        if self._stop is not None and self._stop.is_set():
            raise Stopped
        values = self._reduced.reduce(result)
        if not np.isfinite(values).all():
            raise ValueError(
                f"At the start, {self.unknowns.describe(x)}, the function's result is not finite."
            )
        self._keep(Run(x, values))

    def _keep(self, run: Run) -> None:
        self._done[run.x.tobytes()] = run
        self.seen(run)

    def _share(self) -> int | None:
        """The argument `workers` for the next runs. Left open, it is settled once two runs have been timed."""
        if self._client is None and self._workers is None:
            if self._timed < 2:
                return 1
            self._workers = 1
            if self._quickest > _SLOW:
                try:
                    self.pool.pack()
                    self._workers = cores()
                except TypeError:  # the function cannot be sent, and nobody asked that it should be
                    pass
        return self._workers

    def __call__(self, points: Sequence[Array] | Array) -> list[Run]:
        """The runs at `points`. Those that are new are done side by side."""
        wanted = [self.unknowns.inside(x) for x in points]
        new = list({x.tobytes(): x for x in wanted if x.tobytes() not in self._done}.values())
        room = range(min(len(new), self.most - len(self)))
        finished, clock = {}, time.perf_counter()

        def arguments(index: int) -> dict[str, Any]:
            return self.unknowns.arguments(new[index])

        following = 0
        with closing(self.pool.outcomes(arguments, room, self._share(), self._stop, self.tick)) as outcomes:
            for index, record in outcomes:
                if record.status == "pending":
                    raise Stopped
                values = record.arrays.get("values")
                if values is None or not np.isfinite(values).all():
                    finished[index] = Run(new[index], None, record.failure or "The result is not finite.")
                else:
                    finished[index] = Run(new[index], values)
                    self._quickest = min(self._quickest, time.perf_counter() - clock)
                    self._timed += 1
                while following in finished:  # so the outcome doesn't depend on which worker is quicker
                    self._keep(finished[following])
                    following += 1
                clock = time.perf_counter()
        if len(room) < len(new):
            raise Exhausted
        return [self._done[x.tobytes()] for x in wanted]
