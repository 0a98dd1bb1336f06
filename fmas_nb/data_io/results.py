"""Results on disk: one netCDF-4 file, which is HDF5.

What netCDF has no type for is stored as JSON text. The attribute `fmas_encoding` of the file or of a variable
then says what to undo, so that `load` returns exactly what `save` was given.
"""

import os
import re
import uuid
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._late import late
from .._validation import fits_memory
from ..config import VERSION
from ..results.dataset import FORMAT_VERSION
from . import _exact_json as exact
from ._files import PathLike, open_hdf5
from .atomic import replacing

_NOTE = "fmas_encoding"
_WHOLE_IN_A_CHUNK = ("t", "w", "step")
# Names that HDF5, netCDF or xarray would act on.
_RESERVED = re.compile(
    r"|_.*|CLASS|DIMENSION_LIST|NAME|REFERENCE_LIST|add_offset|calendar|coordinates|dtype|missing_value"
    rf"|scale_factor|{_NOTE}"
)


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and value.replace("\n", "").isprintable()


def _is_native(value: Any) -> bool:
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return -(2**63) <= int(value) < 2**63
    return isinstance(value, float) or (_is_text(value) and value != "")


def _encoded_attrs(attrs: Mapping[Any, Any], note: dict[str, Any], owner: str) -> dict[str, Any]:
    encoded = {}
    for name, value in attrs.items():
        text = None if _is_native(value) else exact.dumps(value, f"The attribute {name!r} of {owner}")
        if not _is_text(name) or _RESERVED.fullmatch(name):
            note.setdefault("attrs", {})[name] = value
        elif text is None:
            encoded[name] = str(value) if isinstance(value, str) else value
        else:
            encoded[name] = text
            note.setdefault("json", []).append(name)
    return (encoded | {_NOTE: exact.dumps(note, owner)}) if note else encoded


def _decoded_attrs(stored: Mapping[Any, Any]) -> tuple[dict[Any, Any], dict[str, Any]]:
    attrs = {name: value.item() if isinstance(value, np.generic) else value for name, value in stored.items()}
    note = exact.loads(attrs.pop(_NOTE, "{}"))
    attrs |= {name: exact.loads(attrs[name]) for name in note.get("json", ()) if name in attrs}
    return attrs | note.get("attrs", {}), note


def _encoded(name: Hashable, variable: xr.Variable, is_coordinate: bool) -> xr.Variable:
    note: dict[str, Any] = {"coordinate": True} if is_coordinate and variable.dims != (name,) else {}
    data = variable.data
    if variable.dtype.kind in "OUST":
        values = np.asarray(variable.values)
        items = values.ravel().tolist()
        note["dtype"] = "O" if values.dtype.kind == "T" else values.dtype.str
        if not all(map(_is_text, items)):
            items, note["json_values"] = [exact.dumps(item, f"The variable {name!r}") for item in items], True
        data = np.array(items, dtype=str).reshape(values.shape)
    attrs = _encoded_attrs(variable.attrs, note, f"the variable {name!r}")
    return xr.Variable(variable.dims, data, attrs, {"_FillValue": None})


def _decoded(variable: xr.Variable) -> tuple[xr.Variable, bool]:
    attrs, note = _decoded_attrs(variable.attrs)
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
    note = {} if "format_version" in ds.attrs else {"version_added": True}
    attrs = _encoded_attrs(
        {**ds.attrs, "format_version": ds.attrs.get("format_version", FORMAT_VERSION)}, note, "ds"
    )
    # netCDF lists coordinates in one string, split at spaces.
    listed = [name for name in ds.coords if " " not in str(name)]
    with replacing(path) as draft:
        xr.Dataset(variables, attrs=attrs).set_coords(listed).to_netcdf(draft, engine="h5netcdf")


def _require_known_format(path: PathLike) -> None:
    with open_hdf5(path) as file:
        version, is_scenario = file.attrs.get("format_version"), "E_0t" in file
    if version is None:
        hint = "It looks like a scenario: use fm.run or read_h5." if is_scenario else "Open it with h5py."
        raise ValueError(f"{path} was not written by fm.save: it has no format_version. {hint}")
    number = np.ravel(version)[0]
    if not isinstance(number, np.integer) or number > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {number}, and fmas_nb {VERSION} reads up to {FORMAT_VERSION}. "
            "Upgrade fmas_nb to open it."
        )


def load(path: PathLike, *, lazy: bool = False) -> xr.Dataset:
    """Read what `save` wrote.

    With `lazy`, the arrays are Dask arrays that are read as they are needed, so the file may be larger than
    the memory. It then stays open until the Dataset's `close()`, or the end of a `with` block.
    A folder is taken for the store of a sweep, and is always read lazily.
    """
    if isinstance(path, str | os.PathLike) and Path(path).expanduser().is_dir():
        return late("sweeps", "open_store")(path)
    _require_known_format(path)
    stored = xr.open_dataset(Path(path).expanduser(), engine="h5netcdf", cache=False)
    try:
        decoded = {name: _decoded(variable) for name, variable in stored.variables.items()}
        attrs, note = _decoded_attrs(stored.attrs)
        if note.get("version_added"):
            del attrs["format_version"]
        ds = xr.Dataset({name: variable for name, (variable, _) in decoded.items()}, attrs=attrs)
        ds = ds.set_coords([name for name, (_, marked) in decoded.items() if marked or name in stored.coords])
        if not lazy:
            fits_memory(ds.nbytes, "Use load(path, lazy=True), and select what you need.")
            return ds.load()
        ds = ds.assign({name: _chunked(ds[name].variable) for name in ds.data_vars})
        ds.set_close(stored.close)
        return ds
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
