"""Results on disk: one netCDF-4 file, which is HDF5. `load` returns exactly what `save` was given."""

import os
import uuid
from collections.abc import Hashable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..config import VERSION
from ..results import attributes
from ..results import exact_json as exact
from ..results.dataset import FORMAT_VERSION, mark_original
from ..support.late import late
from ..support.validation import fits_memory
from ._files import PathLike, open_hdf5
from .atomic import replacing_hdf5
from .plain_results import holds_result, read_result

RUN_TITLE, RUN_RESULT = "run.json", "result.nc"
"""In the store of one run."""
_WHOLE_IN_A_CHUNK = ("t", "w", "step")


def _encoded(name: Hashable, variable: xr.Variable, is_coordinate: bool) -> xr.Variable:
    note: dict[str, Any] = {"coordinate": True} if is_coordinate and variable.dims != (name,) else {}
    data = variable.data
    if variable.dtype.kind in "OUST":
        values = np.asarray(variable.values)
        items = values.ravel().tolist()
        note["dtype"] = "O" if values.dtype.kind == "T" else values.dtype.str
        if not all(map(attributes.is_text, items)):
            items, note["json_values"] = [exact.dumps(item, f"The variable {name!r}") for item in items], True
        data = np.array(items, dtype=str).reshape(values.shape)
    attrs = attributes.encoded(variable.attrs, note, f"the variable {name!r}")
    return xr.Variable(variable.dims, data, attrs, {"_FillValue": None})


def _decoded(variable: xr.Variable) -> tuple[xr.Variable, bool]:
    attrs, note = attributes.decoded(variable.attrs)
    if "dtype" in note:
        read = exact.loads if note.get("json_values") else str
        values = np.fromiter(map(read, variable.values.ravel()), note["dtype"], variable.size)
        variable = xr.Variable(variable.dims, values.reshape(variable.shape), fastpath=True)
    variable = variable.copy(deep=False)
    variable.attrs, variable.encoding = attrs, {}
    return variable, note.get("coordinate", False)


def save(ds: xr.Dataset, path: PathLike) -> None:
    """Write a result, a slice of one or a sweep to one HDF5 file, which `load` reads back exactly.

    h5py and `xarray.open_dataset` open it too. A file at `path` is replaced, but only once the new one is
    whole.
    """
    if not isinstance(ds, xr.Dataset):
        hint = " Use its .to_dataset()." if isinstance(ds, xr.DataArray) else " The order is save(ds, path)."
        raise TypeError(f"ds must be an xarray.Dataset; got {type(ds).__name__}.{hint}")
    stacked = [name for name, index in ds.indexes.items() if index.nlevels > 1 and name in ds.dims]
    if stacked:
        raise ValueError(f"A file cannot keep the stacked dimension {stacked[0]!r}. Call .unstack() first.")
    variables = {name: _encoded(name, variable, name in ds.coords) for name, variable in ds.variables.items()}
    attrs = attributes.encoded_with_version(ds.attrs)
    # netCDF lists coordinates in one string, split at spaces.
    listed = [name for name in ds.coords if " " not in str(name)]
    with replacing_hdf5(path) as file, ExitStack() as stack:
        if any(variable.chunks for variable in variables.values()):
            import dask

            stack.enter_context(dask.config.set(scheduler="threads"))  # only this process has the open file
        xr.Dataset(variables, attrs=attrs).set_coords(listed).to_netcdf(file, engine="h5netcdf")


def _require_known_format(path: PathLike, version: Any, is_scenario: bool) -> None:
    if version is None:
        hint = "It looks like a scenario: use fm.run or read_h5." if is_scenario else "Open it with h5py."
        raise ValueError(
            f"{path} was not written by fm.save: it has no format_version, nor t, z and u. {hint}"
        )
    number = np.ravel(version)[0]
    if not isinstance(number, np.integer) or number > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {number}, and fmas_nb {VERSION} reads up to {FORMAT_VERSION}. "
            "Upgrade fmas_nb to open it."
        )


def load(path: PathLike, *, lazy: bool = False) -> xr.Dataset:
    """Read what `save` or a result's `to_netcdf` wrote, or the t, z and u that `save_h5` or py-fmas did.

    With `lazy`, the arrays are Dask arrays that are read as they are needed, so the file may be larger than
    the memory. It then stays open until the Dataset's `close()`, or the end of a `with` block.
    A folder is taken for the store of a sweep or a run, and is always read lazily.
    """
    if isinstance(path, str | os.PathLike) and Path(path).expanduser().is_dir():
        folder = Path(path).expanduser()
        if not (folder / RUN_TITLE).exists():
            return late("sweeps", "open_store")(path)
        if not (folder / RUN_RESULT).exists():
            raise ValueError(
                f"The run in {path} has not ended. To finish it, call simulate as before, with this store."
            )
        path, lazy = folder / RUN_RESULT, True
    with open_hdf5(path) as file:
        version = file.attrs.get("format_version")
        if version is None and holds_result(file):
            try:
                return read_result(file)
            except ValueError as error:
                raise type(error)(f"{path}: {error}") from None
        _require_known_format(path, version, "E_0t" in file)
    stored = xr.open_dataset(Path(path).expanduser(), engine="h5netcdf", cache=False)
    try:
        decoded = {name: _decoded(variable) for name, variable in stored.variables.items()}
        attrs = attributes.decoded(stored.attrs)[0]
        ds = xr.Dataset({name: variable for name, (variable, _) in decoded.items()}, attrs=attrs)
        ds = ds.set_coords([name for name, (_, marked) in decoded.items() if marked or name in stored.coords])
        if not lazy:
            fits_memory(ds.nbytes, "Use load(path, lazy=True), and select what you need.")
            return mark_original(ds.load())
        ds = ds.assign({name: _chunked(ds[name].variable) for name in ds.data_vars})
        ds.set_close(stored.close)
        return mark_original(ds)
    finally:
        if not lazy:
            stored.close()


def _chunked(variable: xr.Variable) -> xr.Variable:
    if variable.dtype.kind not in "biufc" or variable.size == 0:
        return variable
    # About 32 MB a chunk, filled from the fastest index so that each read is contiguous.
    chunks, room = {}, max(2**25 // variable.dtype.itemsize, 1)
    for dim, size in reversed(list(variable.sizes.items())):
        chunks[dim] = size if dim in _WHOLE_IN_A_CHUNK else min(size, max(room, 1))
        room //= size
    return variable.chunk(chunks, name=f"load-{uuid.uuid4().hex}")
