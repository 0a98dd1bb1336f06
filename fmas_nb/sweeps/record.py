"""One run's outcome as plain data, which a worker can send and a store can keep."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..config import Array
from ..results import exact_json as exact
from ..results.attributes import typed


class Even(NamedTuple):
    """An ascending axis of equal steps."""

    start: float
    step: float
    size: int

    @property
    def end(self) -> float:
        return self.start + self.step * (self.size - 1)

    @property
    def values(self) -> Array:
        return self.start + self.step * np.arange(self.size)


class Entry(NamedTuple):
    """All that merging must know of a variable before it reads the values. Coordinates have a `digest`."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: str
    attrs: dict[str, Any]
    digest: str = ""
    even: Even | None = None

    @property
    def kind(self) -> str:
        return np.dtype(self.dtype).kind


@dataclass(frozen=True)
class Record:
    """`status` is "complete", "failed" or "pending". `failure` is one line, `details` the traceback."""

    status: str
    failure: str = ""
    details: str = ""
    findings: tuple[str, ...] = ()
    attrs: dict[str, Any] = field(default_factory=dict)
    entries: dict[str, Entry] = field(default_factory=dict)
    arrays: Mapping[str, Array] = field(default_factory=dict)


PENDING = Record("pending")


def record_of(ds: xr.Dataset, findings: list[str]) -> Record:
    """The record of a run that returned `ds`."""
    entries, arrays = {}, {}
    for key, variable in ds.variables.items():
        name, values = str(key), _plain(variable.values, str(key))
        entry = Entry(
            tuple(map(str, variable.dims)), values.shape, values.dtype.str, _storable(variable.attrs)
        )
        if key in ds.coords:
            digest = hashlib.sha256(repr(entry[:3]).encode() + values.tobytes()).hexdigest()[:32]
            entry = entry._replace(digest=digest, even=_even(values) if entry.dims == (name,) else None)
        entries[name], arrays[name] = entry, values
    attrs = _storable(typed(ds))
    findings = [*findings, *attrs.pop("findings", ())]
    return Record(
        "complete", findings=tuple(dict.fromkeys(findings)), attrs=attrs, entries=entries, arrays=arrays
    )


def _plain(values: Array, name: str) -> Array:
    """An array of numbers or text that owns its memory: a slice would keep the whole run alive."""
    if values.dtype.kind not in "OT":
        whole = values.base
        return values.copy() if isinstance(whole, np.ndarray) and whole.nbytes > values.nbytes else values
    items = values.ravel().tolist()
    if others := [item for item in items if not isinstance(item, str)]:
        raise TypeError(f"The variable {name} must hold numbers or text; got a {type(others[0]).__name__}.")
    return np.array(items, dtype=str).reshape(values.shape)


def _storable(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Attributes as a file gives them back. What no file can keep becomes its text."""
    kept = {}
    for name, value in attrs.items():
        try:
            kept[str(name)] = exact.loads(exact.dumps(value, name))
        except TypeError:
            kept[str(name)] = str(value)
    return kept


def _even(values: Array) -> Even | None:
    if values.dtype.kind != "f" or values.size < 2:
        return None
    step = float(values[-1] - values[0]) / (values.size - 1)
    if not (step > 0 and np.abs(np.diff(values) - step).max() <= 1e-6 * step):
        return None
    return Even(float(values[0]), step, values.size)
