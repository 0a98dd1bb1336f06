"""A first look at a result that lies on disk and is too large to read whole."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr

from ..config import Array

MOST_LOADED = 2**23
"""The number of values up to which a lazy array is simply read."""
_MOST_READ, _FEWEST_ROWS = 2**25, 24  # values that one map reads, and the slices that it reads all the same
_MOST_KEPT = 2**22  # values of an overview
_BATCH = 2**21  # values read at once
_recent: dict[Any, Array] = {}  # an explorer draws the same maps at each change of a menu


def is_large(light: xr.DataArray | xr.Dataset) -> bool:
    """Whether it is lazy, and is better left so."""
    arrays = light.data_vars.values() if isinstance(light, xr.Dataset) else [light]
    return any(array.chunks and array.size > MOST_LOADED for array in arrays)


def picked(parts: xr.DataArray) -> Array:
    """The rows of (row, mode, sample) that are read: all, or as many as is quick, evenly and with both ends."""
    count = min(max(_MOST_READ // math.prod(parts.shape[1:]), _FEWEST_ROWS), len(parts))
    return np.linspace(0, len(parts) - 1, count).round().astype(int)


def level_of(values: Array, is_field: bool) -> Array:
    """What is drawn of `values` (…, mode, sample): the power of a field, or else their size, of all modes."""
    if is_field:
        level = np.square(values.real, dtype=float)
        level += np.square(values.imag)
    else:
        level = np.abs(values) if np.iscomplexobj(values) else values
    return level[..., 0, :] if level.shape[-2] == 1 else level.sum(axis=-2)


def highest(parts: xr.DataArray, rows: Array, columns: slice, is_field: bool) -> tuple[Array, Array]:
    """Those `rows` and `columns` in blocks of neighbours: the middle of each block, and the highest value in it."""
    x = parts[parts.dims[-1]].values[columns]
    starts = np.arange(0, x.size, math.ceil(x.size * rows.size / _MOST_KEPT))
    key = parts.data.name, rows.tobytes(), columns.indices(parts.shape[-1]), is_field
    if (pooled := _recent.pop(key, None)) is None:
        pooled, size = np.empty((rows.size, starts.size)), max(_BATCH // math.prod(parts.shape[1:]), 1)
        for first in range(0, rows.size, size):
            batch = [parts.data[row, :, columns] for row in rows[first : first + size]]
            values = batch[0].compute()[None] if len(batch) == 1 else np.stack(batch).compute()
            pooled[first : first + size] = np.maximum.reduceat(level_of(values, is_field), starts, axis=1)
    _recent[key] = pooled
    for old in list(_recent)[:-4]:
        _recent.pop(old, None)
    return (x[starts] + x[np.r_[starts[1:], x.size] - 1]) / 2, pooled
