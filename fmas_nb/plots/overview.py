"""A first look at a result that is too large to read or to draw whole."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..config import Array
from ..results.modes import with_modes

MOST_LOADED = 2**23
"""The number of values up to which an array is simply read."""
_MOST_READ, _FEWEST_ROWS = 2**25, 24  # values that one map reads, and the slices that it reads all the same
_MOST_KEPT, _MOST_COLUMNS = 2**22, 2**16  # values of an overview, and of each of its rows
_BATCH = 2**21  # values read at once
_recent: dict[Any, Array] = {}  # an explorer draws the same maps at each change of a menu


def is_large(light: xr.DataArray | xr.Dataset) -> bool:
    """Whether it is lazy, and is better left so."""
    arrays = light.data_vars.values() if isinstance(light, xr.Dataset) else [light]
    return any(array.chunks and array.size > MOST_LOADED for array in arrays)


def picked(array: xr.DataArray) -> Array:
    """The rows that are read: all, or from disk as many as is quick, evenly and with both ends."""
    count = max(_MOST_READ // math.prod(array.shape[1:]), _FEWEST_ROWS) if array.chunks else len(array)
    return np.linspace(0, len(array) - 1, min(count, len(array))).round().astype(int)


def batches(array: xr.DataArray, rows: Array, columns: Any) -> Iterator[Array]:
    """Those `rows` and `columns` as (row, mode, sample), a few rows at a time."""
    size = max(_BATCH // math.prod(array.shape[1:]), 1)
    for first in range(0, rows.size, size):
        chosen = rows[first : first + size]
        batch = array[chosen[0] : chosen[-1] + 1] if np.ptp(chosen) < chosen.size else array[chosen]
        yield with_modes(batch[..., columns].compute()).values


def level_of(values: Array, is_field: bool) -> Array:
    """What is drawn of `values` (…, mode, sample): the power of a field, or else their size, of all modes."""
    if is_field:
        level = np.square(values.real, dtype=float)
        level += np.square(values.imag)
    else:
        level = np.abs(values) if np.iscomplexobj(values) else values
    return level[..., 0, :] if level.shape[-2] == 1 else level.sum(axis=-2)


def highest(array: xr.DataArray, rows: Array, columns: slice, is_field: bool) -> tuple[Array, Array]:
    """Those `rows` and `columns` in blocks of neighbours: the middle of each block, and the highest value in it."""
    x = array[array.dims[-1]].values[columns]
    starts = np.arange(0, x.size, math.ceil(x.size / min(_MOST_KEPT / rows.size, _MOST_COLUMNS)))
    key = array.chunks and (array.data.name, rows.tobytes(), columns.indices(array.shape[-1]), is_field)
    if (pooled := _recent.pop(key, None)) is None:
        levels = (level_of(values, is_field) for values in batches(array, rows, columns))
        pooled = np.concatenate([np.maximum.reduceat(level, starts, axis=1) for level in levels])
    if key:
        _recent[key] = pooled
    for old in list(_recent)[:-4]:
        _recent.pop(old, None)
    return (x[starts] + x[np.r_[starts[1:], x.size] - 1]) / 2, pooled
