"""`sweep` and `shots`."""

from __future__ import annotations

import math
import secrets
import sys
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from ..data_io._files import PathLike
from ..errors import Interrupted
from ..optics.noise import Noise
from ..optics.pulse import Pulse
from ..results.checks import collected, warn
from ..simulation import simulate
from ..simulation.propagation import Stage
from ..solver.progress import Reporter, Stopped, supervisor
from ..support import validation as check
from .fingerprint import Fingerprinter
from .merging import merge
from .parameters import describe, parse
from .pool import Pool, checked_workers, cores, require_arguments
from .record import PENDING, Record
from .store import Store
from .task import Task, reduction


def sweep(
    function: Callable[..., Any],
    parameters: Mapping[str, Any],
    *,
    keep: Any = None,
    client: Any = None,
    workers: int | None = None,
    store: PathLike | None = None,
    verify: bool = True,
    progress: Any = True,
    stop: Any = None,
) -> xr.Dataset:
    """Call `function` for every combination of the `parameters`, and make them dimensions of one Dataset.

    `function` takes the names as keywords, gets each value as it was typed, and returns a Dataset, a
    DataArray, a number or a dict of the last two. Runs that chose different grids are put on a common one. A
    run that fails is NaN, with its reason in the coordinate `failure`, and the others go on.

    - `parameters`: for each name a list of values, with or without units, or a dict of labels and values.
    - `keep`: "output" for the fibre's end, "spectrum" for `u_w` there, or a function that reduces a result.
    - `client`: a `dask.distributed.Client`. Without one, `workers` processes are started for this call, by
      default one for each core. `workers=1` runs in this process.
    - `store`: a folder that gets each run as it finishes. The same call then resumes, and the result is lazy.
      A store made with other values is refused; so is one made by another function, unless `verify=False`.
    - `progress`: True for a bar, or a function that takes a `Progress`, whose `z` counts the runs.
    - `stop`: a `threading.Event`; once it is set, the runs done are returned.

    >>> import fmas_nb as fm
    >>> def squeeze(order):
    ...     return fm.examples.soliton(order).run(n_save=3).fmas.peak_power
    >>> ds = fm.sweep(squeeze, {"order": [1, 2]}, workers=1, progress=False)
    >>> ds["peak_power"].round().values  # at the start, the middle and the end
    array([[ 10.,  10.,  10.],
           [ 40., 160.,  40.]])
    """
    job = _Job(function, parameters, keep, None if store is None else Store(store), verify, {})
    return job.run(client, workers, progress, stop)


def shots(
    pulse: Pulse,
    fiber: Stage | Sequence[Stage],
    n: int,
    *,
    noise: Noise | bool = True,
    seed: int | None = None,
    n_save: int = 51,
    keep: Any = None,
    client: Any = None,
    workers: int | None = None,
    store: PathLike | None = None,
    verify: bool = True,
    progress: Any = True,
    stop: Any = None,
    **options: Any,
) -> xr.Dataset:
    """`n` simulations that differ only in their `noise`, along the dimension `shot`.

    Shot k is `simulate(pulse, fiber, noise=noise, seed=seed, shot=k, **options)`, whichever worker runs it.
    Without a `seed` one is drawn, or taken from the `store`. The other arguments are those of `sweep`.

    >>> import fmas_nb as fm
    >>> case = fm.examples.soliton()
    >>> ds = fm.shots(case.pulse, case.fiber, 3, seed=1, keep="spectrum", workers=1, progress=False)
    >>> round(float(ds.fmas.mean_coherence()), 3)  # a soliton is hardly troubled
    1.0
    """
    if "shot" in options:
        raise TypeError("shots numbers the shots itself, so leave shot out. For a single one, use simulate.")
    folder = None if store is None else Store(store)
    if seed is None and folder is not None and folder.manifest is not None:
        seed = folder.manifest["notes"].get("seed")
    seed = secrets.randbits(48) if seed is None else seed
    function = partial(simulate, pulse=pulse, fiber=fiber, noise=noise, seed=seed, n_save=n_save, **options)
    parameters = {"shot": range(check.count(n, "n"))}
    _rehearse(function)
    return _Job(function, parameters, keep, folder, verify, {"seed": seed}).run(
        client, workers, progress, stop
    )


class _AtOnce:
    """A `stop` event that is set."""

    def is_set(self) -> bool:
        return True


def _rehearse(simulation: Callable[..., xr.Dataset]) -> None:
    """Have `simulate` refuse bad input here, before there are workers or a store."""
    token = collected.set([])
    try:
        simulation(stop=_AtOnce())
    finally:
        collected.reset(token)


class _Job:
    """One call of `sweep`. Runs are numbered with the last parameter varying fastest."""

    def __init__(
        self,
        function: Any,
        parameters: Any,
        keep: Any,
        store: Store | None,
        verify: bool,
        notes: dict[str, Any],
    ) -> None:
        self._dimensions, self._values = parse(parameters)
        self._shape = [dimension.labels.size for dimension in self._dimensions]
        self._count = math.prod(self._shape)
        require_arguments(function, self._arguments(0))
        self._task, self._store, self._verify, self._notes = (
            Task(function, reduction(keep)),
            store,
            verify,
            notes,
        )
        self._held: dict[int, Record] = {}
        self._fingerprinter = Fingerprinter()

    def _arguments(self, run: int) -> dict[str, Any]:
        place = np.unravel_index(run, self._shape)
        return {
            name: values[index] for (name, values), index in zip(self._values.items(), place, strict=True)
        }

    def _records(self) -> Iterator[Record]:
        source = self._held if self._store is None else self._store
        return (source.get(run, PENDING) for run in range(self._count))

    def _dataset(self) -> xr.Dataset:
        return merge(self._dimensions, list(self._records()), lazy=self._store is not None)

    def _digests(self) -> tuple[dict[str, str], dict[str, str]]:
        imported = len(sys.modules)
        self._fingerprinter = known = Fingerprinter()
        values = {one.name: known.digest((self._values[one.name], one.labels)) for one in self._dimensions}
        function = known.parts(self._task.function) | {"keep": known.digest(self._task.keep)}
        if (sources := known.sources()) and len(sys.modules) > imported:
            return self._digests()  # a package seen earlier has gained the submodules that were imported
        return values, function | sources

    def _outcomes(
        self, runs: list[int], client: Any, workers: int | None, stop: Any, tick: Callable[[], None]
    ) -> Generator[tuple[int, Record], None, None]:
        if client is None and workers is None:
            workers = cores() if len(runs) > 1 else 1
        with Pool(self._task, client, self._modules, most=len(runs)) as pool:
            yield from pool.outcomes(self._arguments, runs, workers, stop, tick, self._values)

    def _modules(self) -> Iterable[ModuleType]:
        if self._store is None:
            self._digests()  # finds them
        return self._fingerprinter.modules

    def run(self, client: Any, workers: Any, progress: Any, stop: Any) -> xr.Dataset:
        workers = checked_workers(client, workers)
        reporter = Reporter(False if progress is True else progress, stop, self._count, self._dataset)
        watching = supervisor.get()
        stop = watching[1] if stop is None and watching else stop
        if self._store is not None:
            self._store.claim(self._dimensions, *self._digests(), self._verify, self._notes)
        runs = [run for run, record in enumerate(self._records()) if record.status != "complete"]
        doubts = sorted(self._fingerprinter.doubts)
        if doubts and self._verify and len(runs) < self._count:
            warnings.warn(
                f"{self._count - len(runs)} runs are taken from the store, which cannot tell whether any of this "
                f"has changed since: {'; '.join(doubts[:8])}. If it has, name another folder. If not, "
                "verify=False resumes without a word.",
                stacklevel=3,
            )
        tally = _Tally(self._count, self._count - len(runs), shown=progress is True and not watching)
        outcomes = self._outcomes(runs, client, workers, stop, lambda: reporter(tally.done))
        try:
            with reporter, closing(tally), closing(outcomes):
                for run, record in outcomes:
                    if record.status != "pending":
                        (self._held if self._store is None else self._store)[run] = record
                        tally.add(record)
        except Stopped:
            pass
        except KeyboardInterrupt:
            interrupted = Interrupted(
                f"Interrupted after {tally.done} of {self._count} runs. They are this exception's `result` "
                "(in a notebook: sys.last_value.result)."
            )
            interrupted.result = self._dataset()
            raise interrupted from None
        except Exception as error:  # of the cluster or the disk: those of runs are recorded
            if self._held:
                error.result = self._dataset()  # type: ignore[attr-defined]
                error.add_note(f"The {tally.done} runs done are this exception's `result`.")
            raise
        return self._announced(self._dataset())

    def _announced(self, ds: xr.Dataset) -> xr.Dataset:
        failed = np.flatnonzero(ds["failure"].values.ravel() != "")
        if failed.size:
            first = f"at {describe(self._dimensions, failed[0])}: {ds['failure'].values.ravel()[failed[0]]}"
            if failed.size == self._count:
                error = RuntimeError(f"Every run failed, the first {first}")
                error.add_note(next(self._records()).details)
                raise error
            warnings.warn(
                f"{failed.size} of {self._count} runs failed and are NaN; the coordinate `failure` has the "
                f"reasons. The first was {first}",
                RuntimeWarning,
                stacklevel=4,
            )
        warn(ds.attrs["findings"])
        return ds


class _Tally:
    """Counts the runs done, on a bar that tells of failures as they come."""

    def __init__(self, total: int, done: int, shown: bool) -> None:
        self.done, self._failed, self._bar = done, 0, None
        if shown and done < total:
            from tqdm import tqdm  # as text: a widget would not outlive the kernel

            self._bar = tqdm(total=total, initial=done, unit="run", smoothing=0)

    def add(self, record: Record) -> None:
        self.done += 1
        self._failed += bool(record.failure)
        if self._bar is not None:
            if record.failure:
                self._bar.set_postfix_str(f"{self._failed} failed: {record.failure[:60]}", refresh=False)
            self._bar.update()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
