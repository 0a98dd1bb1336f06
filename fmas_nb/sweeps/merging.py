"""The records of all runs as one Dataset."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..config import Array
from ..errors import TooLargeError
from ..results import FmasAccessor
from ..results.dataset import mark_original
from ..support import validation as check
from .grids import CommonGrid
from .modes import on_common_modes
from .parameters import Dimension, describe
from .record import Entry, Record

_OF_EACH_RUN = ("status", "failure", "findings")


def merge(dimensions: Sequence[Dimension], records: Sequence[Record], lazy: bool) -> xr.Dataset:
    """The sweep's Dataset. It is also lazy if the runs would not fit the memory on their common grid."""
    sweep = _Sweep(dimensions, records)
    if not lazy:
        try:
            check.fits_memory(sum(map(sweep.bytes_of, sweep.entries)), "")
        except TooLargeError:
            lazy = True
    return mark_original(sweep.dataset(lazy))


def _consistent(records: Sequence[Record]) -> tuple[list[Record], dict[str, Entry]]:
    """The records, where those count as failed that contradict an earlier one, and all their variables."""

    def form(entry: Entry) -> str:
        what = "numbers" if entry.kind in "biufc" else "text" if entry.kind in "US" else entry.dtype
        return f"{what} along ({', '.join(entry.dims)}) in units of {entry.attrs.get('units', 1)}"

    checked, entries = [], dict[str, Entry]()
    for record in records:
        for name, entry in record.entries.items():
            if (first := entries.get(name, entry)) is not entry and form(first) != form(entry):
                record = Record(
                    "failed", f"Its {name} holds {form(entry)}, and an earlier run's {form(first)}."
                )
                break
        entries |= {name: entry for name, entry in record.entries.items() if name not in entries}
        checked.append(record)
    return checked, entries


class _Sweep:
    """Only t and w are interpolated. Where another axis differs, each run keeps its own coordinate."""

    def __init__(self, dimensions: Sequence[Dimension], records: Sequence[Record]) -> None:
        self._dimensions = dimensions
        self._records, self.entries = _consistent(on_common_modes(records))
        self._done = [record for record in self._records if record.status == "complete"]
        self._grid = CommonGrid(self._done)
        self._sizes: dict[str, int] = {}
        for record in self._done:
            for entry in record.entries.values():
                for dim, size in zip(entry.dims, entry.shape, strict=True):
                    self._sizes[dim] = max(size, self._sizes.get(dim, 0))
        self._sizes |= {dim: axis.size for dim, axis in self._grid.axes.items()}
        taken = {*self.entries, *self._sizes, *_OF_EACH_RUN}
        self._dims = tuple(f"input_{one.name}" if one.name in taken else one.name for one in dimensions)
        self._shape = tuple(one.labels.size for one in dimensions)

    def _inner_shape(self, name: str) -> tuple[int, ...]:
        return tuple(self._sizes[dim] for dim in self.entries[name].dims)

    def _dtype(self, name: str) -> np.dtype[Any]:
        """A type that holds every run's values, and NaN if any are missing."""
        entries = [record.entries.get(name) for record in self._records]
        dtype = np.result_type(*{entry.dtype for entry in entries if entry})
        dims, shape = self.entries[name].dims, self._inner_shape(name)
        gaps = set(dims) & set(self._grid.axes) or any(not entry or entry.shape != shape for entry in entries)
        return np.dtype(float) if gaps and dtype.kind in "biu" else dtype

    def bytes_of(self, name: str) -> float:
        return float(len(self._records) * math.prod(self._inner_shape(name)) * self._dtype(name).itemsize)

    def _stacked(self, name: str, lazy: bool) -> Any:
        entry, shape, dtype = self.entries[name], self._inner_shape(name), self._dtype(name)
        read = partial(_values, self._grid, name, entry.dims, shape, dtype)
        if lazy and dtype.kind in "biufc" and all(shape):
            return _lazily(read, self._records, self._shape, shape, dtype)
        stacked = np.empty((len(self._records), *shape), dtype)
        for run, record in enumerate(self._records):
            stacked[run] = read(record)
        return stacked.reshape(self._shape + shape)

    def _variable(self, name: str, lazy: bool) -> xr.Variable:
        entry = self.entries[name]
        attrs = self._grid.restated(entry.attrs)
        if entry.digest:
            if (values := self._grid.coordinate(name, entry)) is not None:
                return xr.Variable(entry.dims, values, attrs)
            shared = all(
                name in run.entries and run.entries[name].digest == entry.digest for run in self._done
            )
            if shared and entry.shape == self._inner_shape(name):
                return xr.Variable(entry.dims, self._done[0].arrays[name], attrs)
        return xr.Variable(self._dims + entry.dims, self._stacked(name, lazy and not entry.digest), attrs)

    def _of_each_run(self, values: Sequence[Any]) -> xr.Variable:
        return xr.Variable(self._dims, np.array(values).reshape(self._shape))

    def _attributes(self) -> tuple[dict[str, Any], dict[str, xr.Variable]]:
        """The attributes that all runs share, and as coordinates those that differ."""
        shared, varying = {}, {}
        taken = {*self.entries, *self._sizes, *self._dims, *_OF_EACH_RUN}
        restated = self._grid.restated
        for name, first in restated({k: v for run in self._done for k, v in run.attrs.items()}).items():
            values = [
                restated({name: run.attrs.get(name)})[name] if run.status == "complete" else None
                for run in self._records
            ]
            complete = (
                value for value, run in zip(values, self._records, strict=True) if run.status == "complete"
            )
            if len({repr(value) for value in complete}) == 1:
                shared[name] = first
            elif name not in taken:
                label = f"input_{name}" if hasattr(FmasAccessor, name) else name
                varying[label] = self._of_each_run(_column(values))
        return shared, varying

    def _findings(self) -> list[str]:
        """One line for each kind of finding, however many runs have it."""
        kinds: dict[str, dict[int, str]] = {}
        for run, record in enumerate(self._records):
            for finding in record.findings:
                kind, _, text = finding.partition(": ")
                kinds.setdefault(kind, {}).setdefault(run, text)
        lines = []
        for kind, texts in kinds.items():
            run, text = next(iter(texts.items()))
            where = describe(self._dimensions, run)
            lines.append(f"{kind}: in {len(texts)} of {len(self._records)} runs, first at {where}: {text}")
        return lines + self._grid.findings

    def dataset(self, lazy: bool) -> xr.Dataset:
        attrs, varying = self._attributes()
        coords = {
            dim: xr.Variable(dim, one.labels, {"units": one.unit} if one.unit else {})
            for dim, one in zip(self._dims, self._dimensions, strict=True)
        }
        coords |= {name: self._variable(name, lazy) for name, entry in self.entries.items() if entry.digest}
        coords |= {
            "status": self._of_each_run([str(run.attrs.get("status", run.status)) for run in self._records]),
            "failure": self._of_each_run([run.failure for run in self._records]),
            "findings": self._of_each_run(["\n".join(run.findings) for run in self._records]),
        }
        data = {name: self._variable(name, lazy) for name, entry in self.entries.items() if not entry.digest}
        status = "complete" if (coords["status"].values == "complete").all() else "incomplete"
        return xr.Dataset(
            data,
            coords | {k: v for k, v in varying.items() if k not in coords},
            attrs | {"status": status, "findings": self._findings()},
        )


def _column(values: Sequence[Any]) -> list[Any]:
    """Numbers with NaN where there is none, or else text."""
    if all(value is None or isinstance(value, float) or type(value) in (int, bool) for value in values):
        numbers = [math.nan if value is None else value for value in values]
        if np.array(numbers).dtype != object:
            return numbers
    return [
        "" if value is None else "\n".join(map(str, value)) if isinstance(value, list) else str(value)
        for value in values
    ]


def _values(
    grid: CommonGrid,
    name: str,
    dims: tuple[str, ...],
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    run: Record,
) -> Array:
    """One run's share of a variable. A run with fewer slices or trips repeats its last, so [-1] is its end."""
    values = grid.read(run, name) if name in run.entries else None
    for position in (dims.index(dim) for dim in ("z", "round_trip") if dim in dims):
        if values is not None and values.size and values.shape != shape:
            values = values.take(np.minimum(np.arange(shape[position]), values.shape[position] - 1), position)
    if values is not None and values.shape == shape:
        return values.astype(dtype, copy=False)
    padded = np.full(shape, {"U": "", "S": "", "M": "NaT", "m": "NaT"}.get(dtype.kind, np.nan), dtype)
    if values is not None:
        padded[tuple(map(slice, values.shape))] = values
    return padded


def _block(read: Callable[[Record], Array], rank: int, record: Record) -> Array:
    return read(record)[(np.newaxis,) * rank + (...,)]


def _lazily(
    read: Callable[[Record], Array],
    records: Sequence[Record],
    outer: tuple[int, ...],
    inner: tuple[int, ...],
    dtype: np.dtype[Any],
) -> Any:
    """A Dask array with one chunk for each run."""
    import dask.array as da

    name = f"sweep-{uuid.uuid4().hex}"
    graph = {
        (name, *place, *(0,) * len(inner)): (partial(_block, read, len(outer), record),)
        for place, record in zip(np.ndindex(outer), records, strict=True)
    }
    chunks = [(1,) * size for size in outer] + [(size,) for size in inner]
    return da.Array(graph, name, tuple(chunks), meta=np.empty((0,) * len(chunks), dtype))
