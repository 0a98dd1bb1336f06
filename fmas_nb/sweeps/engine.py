"""Handing runs to Dask, on the user's cluster or on one that lives for a single sweep."""

from __future__ import annotations

import asyncio
import io
import logging
import os
import pickle
import sys
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import Any

import cloudpickle
import dask
from distributed import Client, Future, KilledWorker, LocalCluster, Nanny, WorkerPlugin, get_worker

from .fingerprint import pint_part
from .record import Record

_POLL = 0.1  # s
_LOOPBACK = "127.0.0.1"
_QUIET = {  # no web pages, and none of the monitoring that feeds them, which takes a tenth of a run's time
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}
_unpacking = threading.Lock()  # Pint fills its registry on first use, which no second thread may see
_DIED = (
    "The worker process died in this run each time it was tried, perhaps for want of memory. "
    "Try the run alone, or with fewer workers."
)


class _Spawning:
    """While any worker is being started, the main script is hidden; afterwards the environment is as before.

    A new process would otherwise run the script again, sweep and all, unless it has a main guard.
    """

    def __init__(self) -> None:
        self._lock, self._depth = threading.Lock(), 0
        self._hidden: dict[str, Any] = {}
        self._environment: dict[str, str | None] = {}

    @contextmanager
    def __call__(self, variables: Iterable[str]) -> Iterator[None]:
        main = vars(sys.modules["__main__"])
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._hidden = {name: main[name] for name in ("__file__", "__spec__") if name in main}
                self._environment = {name: os.environ.get(name) for name in variables}
                main.update(dict.fromkeys(self._hidden), __spec__=None)  # which %reset deletes
        try:
            yield
        finally:
            with self._lock:
                self._depth -= 1
                if self._depth == 0:
                    main.update(self._hidden)
                    for name, value in self._environment.items():
                        os.environ.pop(name, None)
                        os.environ.update({} if value is None else {name: value})


_spawning = _Spawning()


class _Nanny(Nanny):
    async def instantiate(self) -> Any:
        # Dask has freed memory handed back at once, and then every large temporary array costs page faults.
        self.pre_spawn_env.pop("MALLOC_TRIM_THRESHOLD_", None)
        with _spawning(self.pre_spawn_env):
            return await super().instantiate()


@contextmanager
def local_client(workers: int) -> Iterator[Client]:
    """Worker processes of one thread each, reachable from this machine only."""
    with ExitStack() as stack:
        with dask.config.set(_QUIET):
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                worker_class=_Nanny,
                host=_LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0", "allowed_failures": 1},
                memory_limit=0,  # a worker that pauses near a limit would never resume
                silence_logs=logging.CRITICAL,  # what goes wrong is reported with the result
            )
        stack.enter_context(cluster)
        client = Client(cluster, set_as_default=False)
        stack.callback(client.close)
        try:
            yield client
        finally:
            cluster.sync(_dismiss, cluster)


async def _dismiss(cluster: LocalCluster) -> None:
    """End the workers at once. Left to themselves, they would wait for runs that nobody wants any more."""
    await asyncio.gather(*(nanny.close(timeout=0.5) for nanny in cluster.workers.values()))


def _of_pint(name: str) -> Any:
    registry = import_module("pint").get_application_registry().get()
    return getattr(registry, name) if name else registry


class _Pickler(cloudpickle.Pickler):
    """A Pint registry stands for the worker's own, into which Pint also puts the quantities that arrive."""

    def reducer_override(self, value: Any) -> Any:
        if (name := pint_part(value)) is not None:
            return _of_pint, (name,)
        return super().reducer_override(value)


def _dumps(value: Any) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream).dump(value)
    return stream.getvalue()


def packed(value: Any, modules: Iterable[ModuleType]) -> bytes:
    """`value` for a worker, with the code of the user's `modules`: it may lack them, or hold old ones."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with suppress(Exception), ExitStack() as stack:  # a module that can't be sent has to be imported there
        for module in modules:
            if module.__name__ not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return _dumps(value)
    try:
        return _dumps(value)
    except Exception as error:
        raise TypeError(
            f"The function, or something it uses, cannot be sent to other processes: {error}. "
            "Create that object inside the function, or run here with workers=1."
        ) from error


class _Shared(WorkerPlugin):
    """The packed task, which the scheduler hands once to each worker, and to any that joins or restarts."""

    def __init__(self, task: bytes) -> None:
        self.task = task


def _perform(shared: str, package: bytes) -> Record:
    plugin: Any = get_worker().plugins[shared]
    with _unpacking:  # each run has its own copy, and may change it
        task, arguments = pickle.loads(plugin.task), pickle.loads(package)
    return task(arguments)


def on_cluster(
    client: Client,
    task: bytes,
    arguments: Callable[[int], dict[str, Any]],
    runs: Iterable[int],
    modules: Iterable[ModuleType],
    tick: Callable[[], None],
) -> Iterator[tuple[int, Record]]:
    """Each of the `runs` with its record, as they finish. `task` is packed; `tick` is called while waiting.

    Only a few are submitted ahead, so results never pile up. Dask repeats the run of a worker that dies. When
    it gives up, it also blames the runs that were queued there, so each of those is tried once more, alone.
    """
    waiting, suspects = deque(runs), deque[int]()
    flying: dict[Future, int] = {}
    finished: SimpleQueue[Future] = SimpleQueue()
    alone, shared = False, f"sweep-{uuid.uuid4().hex}"

    def submit(run: int) -> None:
        package = packed(arguments(run), modules)
        future = client.submit(_perform, shared, package, key=f"sweep-{uuid.uuid4().hex}", priority=-run)
        flying[future] = run
        future.add_done_callback(finished.put)

    try:
        client.register_plugin(_Shared(task), name=shared)
        while waiting or flying or suspects:
            threads = max(sum(client.nthreads().values()), 1) if waiting else 0
            # The last runs wait here, so that none is queued at a busy worker while another is idle.
            room = 2 * threads if len(waiting) > 2 * threads else threads
            while waiting and len(flying) < room:
                submit(waiting.popleft())
            if not flying:
                alone = True
                submit(suspects.popleft())
            tick()
            try:
                future = finished.get(timeout=_POLL)
            except Empty:
                continue
            try:
                record = future.result()
            except KilledWorker:
                record = Record("failed", _DIED)
            run = flying.pop(future)
            future.release()
            if record.failure == _DIED and not alone:
                suspects.append(run)
            else:
                yield run, record
    finally:
        for future in flying:
            future.release()
        with suppress(Exception):  # the cluster may be gone
            client.unregister_worker_plugin(shared)
