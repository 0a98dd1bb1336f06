"""Tables from objects in memory: arrays, dicts, and those of pandas and xarray."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ... import units
from ...support.validation import carried
from .arrays import from_named
from .cells import parse_cell
from .headers import unit_in
from .spelling import parse_unit
from .table import MOST_CELLS, Column, FileError, Table, require_size


def from_memory(source: Any) -> list[Table]:
    """Every table in `source`. The units that its parts carry go into the headers."""
    if isinstance(source, xr.DataArray | xr.Dataset):
        tables = _from_xarray(source)
    elif hasattr(source, "reset_index"):
        tables = [_from_pandas(source)]
    elif isinstance(source, Mapping):
        tables = _from_dict(source)
    elif isinstance(source, np.ndarray) and source.dtype.names:
        tables = _from_dict({name: source[name].ravel() for name in source.dtype.names})
    elif isinstance(source, list | tuple | np.ndarray):
        tables = [_from_lines(source)]
    else:
        raise TypeError(
            "path must be the name of a file, or a table: an array, a pair or dict of columns, "
            f"or an object of pandas or xarray; got {type(source).__name__}."
        )
    tables = [table for table in tables if len(table.columns) > 1 and table.size]
    if not tables:
        raise FileError("it holds no table with two or more columns of numbers.")
    return tables


def _magnitudes(values: Any) -> tuple[np.ndarray, str]:
    """Also of a list of quantities, or of texts with units."""
    listed = isinstance(values, list | tuple) or getattr(getattr(values, "dtype", 0), "kind", "") in (
        "O",
        "U",
    )
    items = list(values) if listed and np.iterable(values) else []
    unit = next(filter(None, map(units.unit_of, items[:2])), "")
    if unit and all(map(units.unit_of, items)):
        return np.array([units.in_unit(item, unit, "Each entry of a column") for item in items]), unit
    magnitude, unit = carried(values)
    return np.asarray(magnitude, dtype=object if any(isinstance(x, str) for x in items) else None), unit


def _column(name: Any, values: Any, unit: str = "") -> Column:
    array, own = _magnitudes(values)
    array, unit, text = array.ravel(), own or unit, {}
    require_size(array.size, MOST_CELLS, "cells")
    if array.dtype.kind not in "iufc":
        cells = [None if str(x) in ("None", "<NA>") else parse_cell(str(x), ".") for x in array]
        text = {row: cell for row, cell in enumerate(cells) if isinstance(cell, str)}
        array = np.array([np.nan if cell is None or row in text else cell for row, cell in enumerate(cells)])
    elif array.dtype == np.float32:  # by its digits, so that the table's rounding can be told
        array = array.astype(str)
    parts = name if isinstance(name, tuple) else (name,)
    header = " ".join(part for part in parts if isinstance(part, str))
    if unit and unit_in(header)[0] != (parse_unit(unit) or ""):  # unless the name has it too
        header = f"{header} [{unit}]".strip()
    return Column(header, array.astype(complex if array.dtype.kind == "c" else float), text)


def _table(columns: list[Column]) -> Table:
    if len(sizes := {column.values.size for column in columns}) > 1:
        raise FileError(f"its columns must be of one length; got lengths of {sorted(sizes)}.")
    return Table("", columns)


def _from_lines(source: Any) -> Table:
    """The longer direction runs along the rows, but a tuple holds columns."""
    if not len(np.shape(source) if isinstance(source, np.ndarray) else source):
        return _table([])
    if any(isinstance(line, str) or not np.iterable(line) for line in source[:1]):
        raise FileError("it has only one column. Give the axis too, as in (wavelengths, values).")
    width = len(list(source[0]))
    if isinstance(source, np.ndarray):
        if source.ndim > 2:
            raise FileError(f"it has the shape {source.shape}, and a table has two dimensions.")
        source = source.T if len(source) >= width else source
    elif len(source) > width and all(np.shape(row) == (width,) for row in source):
        source = list(zip(*source, strict=True))
    return _table([_column("", line) for line in source])


def _from_dict(source: Mapping[Any, Any]) -> list[Table]:
    shapes = {name: () if isinstance(v, str) else _magnitudes(v)[0].shape for name, v in source.items()}
    if not any(shapes.values()):  # {wavelength: value}
        return [_from_lines((list(source), list(source.values())))] if source else []
    if all(len(shape) < 2 for shape in shapes.values()):
        table = _table([_column(name, source[name]) for name, shape in shapes.items() if shape])
        table.context = [f"{name}: {source[name]}" for name, shape in shapes.items() if not shape]
        return [table]
    found = {}
    for name, value in source.items():
        found[str(name)], unit = _magnitudes(value)
        found |= {f"{name}_unit": np.array(unit)} if unit else {}
    return from_named(found)


def _from_pandas(source: Any) -> Table:
    """The index is a column too, unless it only numbers the rows."""
    frame, index = source.to_frame(source.name or "") if source.ndim == 1 else source, source.index
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    kept = [one for one in levels if one.name or frame.shape[1] == 1 or one.dtype.kind == "f"]
    named = [*((one.name, one) for one in kept), *frame.items()]
    unit = source.attrs.get("units", {})
    known = unit if isinstance(unit, Mapping) else dict.fromkeys(frame.columns[-1:], unit)
    return _table([_column(name, one.to_numpy(), known.get(name, "")) for name, one in named])


def _from_xarray(source: xr.DataArray | xr.Dataset) -> list[Table]:
    """The variables of the same dimensions make a table, with their coordinates spread over them."""
    ds = source.to_dataset(name=source.name or "") if isinstance(source, xr.DataArray) else source
    tables = []
    for dims in dict.fromkeys(frozenset(one.dims) for one in ds.data_vars.values() if one.dims):
        sizes = {dim: size for dim, size in ds.sizes.items() if dim in dims}
        names = [name for name, one in ds.coords.items() if one.dims and set(one.dims) <= dims]
        own = [name for name, one in ds.data_vars.items() if set(one.dims) == dims]
        spread = {name: ds[name].variable.set_dims(sizes) for name in (*names, *own)}
        table = Table(", ".join(map(str, own))[:60], [_column(*item) for item in spread.items()])
        table.context = [
            f"{name}: {one.values} {one.attrs.get('units', '')}"
            for name, one in ds.variables.items()
            if not one.dims
        ]
        tables.append(table)
    return tables
