"""Arrays of a large result, which are computed from the run's compact slices when they are first read."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..config import Array

LAZY_SAMPLES = 2**23
"""Of `u`: a result with more is computed as it is read."""
_LOADED_BYTES = 2**30  # of one array, beyond which it is never held whole
_BLOCK = 2**20  # samples in work at once


class _Computed(BackendArray):
    """`rows(indices)` gives the array at these indices of its first axis."""

    def __init__(self, shape: tuple[int, ...], dtype: type, rows: Callable[[Array], Array]) -> None:
        self.shape, self.dtype, self._rows, self.name = shape, np.dtype(dtype), rows, uuid.uuid4().hex
        self.block = max(_BLOCK // math.prod(shape[1:]), 1)

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        wanted = range(self.shape[0])[key[0]]
        rows = np.array([wanted]) if isinstance(wanted, int) else np.arange(*key[0].indices(self.shape[0]))
        rest, shape = (slice(None), *key[1:]), np.broadcast_to(0, self.shape)[key].shape
        if 0 < rows.size <= self.block:
            part = self._rows(rows)
            part = part[rest] if math.prod(shape) == part.size else part[rest].copy()
            return part.reshape(shape)
        values = np.empty(shape, self.dtype)
        for start in range(0, rows.size, self.block):
            values[start : start + self.block] = self._rows(rows[start : start + self.block])[rest]
        return values

    def __dask_tokenize__(self) -> str:
        return self.name

    def __deepcopy__(self, memo: Any) -> _Computed:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return indexing.NumpyIndexingAdapter, (self._read((slice(None),) * len(self.shape)),)


def computed(
    shape: tuple[int, ...], dtype: type, rows: Callable[[Array], Array], chunked: bool = False
) -> Any:
    """An array for xarray that acts as a variable of an open file does; if `chunked` or huge, a Dask array."""
    array = _Computed(shape, dtype, rows)
    lazy: Any = indexing.LazilyIndexedArray(array)
    if not chunked and math.prod(shape) * array.dtype.itemsize <= _LOADED_BYTES:
        return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
    dims = [f"axis {i}" for i in range(len(shape))]
    return xr.Variable(dims, lazy).chunk({dims[0]: array.block}, name=f"run-{array.name}").data
