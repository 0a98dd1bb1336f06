"""What happens to one run, in whichever process: it is called, reduced, and turned into a record."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Mapping
from contextvars import ContextVar, copy_context
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ..results.checks import collected
from ..solver.progress import supervisor
from ..support import validation as check
from .record import PENDING, Record, record_of

inside_sweep: ContextVar[bool] = ContextVar("inside_sweep", default=False)
"""Set while a run is under way. A sweep within it finds the cores taken, and stays in its process."""


def _output(ds: xr.Dataset) -> xr.Dataset:
    return ds.fmas.at().drop_dims("step", errors="ignore")


def _spectrum(ds: xr.Dataset) -> xr.Dataset:
    if "u_w" not in ds:
        raise ValueError(f'keep="spectrum" needs a result with u_w; got one with {", ".join(map(str, ds))}.')
    output = _output(ds)
    return output.drop_vars([name for name in output.data_vars if name != "u_w"])


_REDUCTIONS = {"all": None, "output": _output, "spectrum": _spectrum}


def reduction(keep: Any) -> Callable[[xr.Dataset], Any] | None:
    """The function that the argument `keep` stands for."""
    if keep is None or callable(keep):
        return keep
    return _REDUCTIONS[check.choice(keep, "keep, unless it is a function,", _REDUCTIONS)]


def _as_dataset(value: Any, source: str) -> xr.Dataset:
    if isinstance(value, xr.Dataset):
        return value
    if isinstance(value, xr.DataArray):
        return value.to_dataset(
            name="value" if value.name is None or value.name in value.coords else value.name
        )
    if isinstance(value, Number | np.generic | str):
        return xr.Dataset({"value": value})
    if isinstance(value, Mapping):
        return xr.Dataset(value)
    raise TypeError(
        f"{source} must return a Dataset, a DataArray, a number, or a dict of DataArrays and numbers; "
        f"got {type(value).__name__}."
    )


class Task(NamedTuple):
    """The user's function, and the one that reduces its result."""

    function: Callable[..., Any]
    keep: Callable[[xr.Dataset], Any] | None

    def __call__(self, arguments: dict[str, Any], stop: Any = None) -> Record:
        """Do one run. Whatever goes wrong in it is recorded, not raised."""
        try:
            # One thread: the cores are shared out already, and sums come out the same in every process.
            with threadpool_limits(1):
                return copy_context().run(self._perform, arguments, stop)
        except (Exception, SystemExit) as error:
            reason = " ".join(f"{type(error).__name__}: {error}".split()).partition(" The part computed")[0]
            return Record("failed", reason, traceback.format_exc())

    def _perform(self, arguments: dict[str, Any], stop: Any) -> Record:
        findings: list[str] = []
        collected.set(findings)
        inside_sweep.set(True)
        supervisor.set((lambda progress: None, stop))
        ds = _as_dataset(self.function(**arguments), "function")
        if stop is not None and stop.is_set():  # it may have been cut short
            return PENDING
        if self.keep is not None:
            kept = _as_dataset(self.keep(ds), "keep")
            ds = kept.assign_attrs(ds.attrs | kept.attrs)
        return record_of(ds.compute(scheduler="synchronous"), findings)
