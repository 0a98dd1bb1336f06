"""Where runs are done: in this process, on a client's cluster, or on workers that start when first needed."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack
from types import ModuleType
from typing import Any

from ..support import validation as check
from .record import Record
from .task import Task, inside_sweep


class Pool(ExitStack):
    """Does the runs of one task. The workers that it starts serve until it is closed.

    `modules` returns the user's modules, whose code is sent along. No more than the `most` workers are started.
    """

    def __init__(
        self, task: Task, client: Any, modules: Callable[[], Iterable[ModuleType]], most: int
    ) -> None:
        super().__init__()
        self._task, self._client, self._find_modules, self._most = task, client, modules, most
        self._modules: list[ModuleType] = []
        self._package = b""

    def pack(self, values: Any = None) -> None:
        """Get the task ready for other processes. TypeError if it, or `values`, cannot be sent."""
        from .engine import packed

        if not self._package:
            self._modules = list(self._find_modules())
            self._package = packed(self._task, self._modules)
        packed(values, self._modules)

    def outcomes(
        self,
        arguments: Callable[[int], dict[str, Any]],
        runs: Sequence[int],
        workers: int | None,
        stop: Any,
        tick: Callable[[], None],
        values: Any = None,
    ) -> Generator[tuple[int, Record], None, None]:
        """Each run with its record, as they finish. `workers` is None for the client's.

        `values`, from which the arguments come, are refused before any worker is up if they cannot be sent.
        """
        if not runs or inside_sweep.get() or workers == 1:
            for run in runs:
                tick()
                yield run, self._task(arguments(run), stop)
            return
        from .engine import local_client, on_cluster

        self.pack(values)
        if self._client is None:
            self._client = self.enter_context(local_client(min(workers or cores(), self._most)))
        yield from on_cluster(self._client, self._package, arguments, runs, self._modules, tick)


def cores() -> int:
    """How many this process may use."""
    from dask.system import CPU_COUNT

    return CPU_COUNT


def checked_workers(client: Any, workers: Any) -> int | None:
    """The argument `workers`, if it goes with `client`."""
    if client is None:
        return None if workers is None else check.count(workers, "workers")
    if workers is not None:
        raise ValueError("Give client or workers, not both: a client's cluster has its own workers.")
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise TypeError(f"client must be a dask.distributed.Client, as in Client(cluster); got {client!r}.")
    if client.status in ("closing", "closed"):
        raise ValueError("client must be connected to a cluster; got one that is closed.")
    return None


def require_arguments(function: Any, arguments: dict[str, Any]) -> None:
    """Refuse a function that cannot be called with these keywords."""
    if not callable(function):
        raise TypeError(f"function must be a function of the parameters; got {type(function).__name__}.")
    try:
        signature = inspect.signature(function)
    except ValueError:  # a built-in that doesn't tell
        return
    try:
        signature.bind(**arguments)
    except TypeError as error:
        raise TypeError(
            f"The parameters ({', '.join(arguments)}) don't match the function's arguments: {error}."
        ) from None
