"""Tables from named arrays: .mat files of every version, .npz and .npy. Nothing is unpickled."""

import math
import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO
from typing import Any

import numpy as np

from ...config import Array
from .headers import AXES, label_among
from .table import MOST_CELLS, MOST_UNPACKED, Column, FileError, Table, require_size, too_large

_WIDEST_MATRIX = 32
_COMPRESSED = 15  # the type of a deflated element of a .mat file

Named = Iterator[tuple[str, Array]]


def _beyond_limit(shapes: Mapping[str, tuple[int, ...]]) -> list[str]:
    """The arrays that are left out, so that the rest have no more cells than the limit. Those of a shape go
    together, the largest first: a mode solver saves its fields beside the table."""
    cells = Counter[tuple[int, ...]]()
    for shape in shapes.values():
        cells[shape] += math.prod(shape)
    while cells.total() > MOST_CELLS:
        del cells[cells.most_common(1)[0][0]]
    return [name for name, shape in shapes.items() if shape not in cells]


def _stored_shape(archive: Any, member: str) -> tuple[int, ...]:
    with archive.open(member) as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            return np.lib.format.read_array_header_1_0(stream)[0]
        return np.lib.format.read_array_header_2_0(stream)[0]


def from_numpy(data: bytes) -> list[Table]:
    loaded = np.load(BytesIO(data), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return _tables(dict(_leaves("array", loaded)))
    found: dict[str, Array] = {}
    skipped = []
    members = [member for member in loaded.zip.namelist() if member.endswith(".npy")]
    require_size(len(members), 1000, "arrays")
    shapes = {member.removesuffix(".npy"): _stored_shape(loaded.zip, member) for member in members}
    large = _beyond_limit(shapes)
    for name in (name for name in shapes if name not in large):
        try:
            found.update(_leaves(name, np.asarray(loaded[name])))
        except ValueError:
            skipped.append(name)
    tables = _tables(found, large)
    if skipped and not tables:
        raise FileError(
            f"{', '.join(skipped)} holds pickled objects, which are never loaded. "
            "Save plain arrays of numbers."
        )
    return tables


def from_matlab(data: bytes) -> list[Table]:
    from scipy.io import loadmat

    order, position, size = "<" if data[126:128] == b"IM" else ">", 128, 0
    while data.startswith(b"MATLAB") and position + 8 < len(data):
        kind, length = struct.unpack_from(order + "II", data, position)
        if kind == _COMPRESSED:
            packed = data[position + 8 : position + 8 + min(length, 2000)]
            size += struct.unpack_from(order + "II", zlib.decompressobj().decompress(packed, 8))[1]
        position += 8 + length
    require_size(size, MOST_UNPACKED, "bytes once unpacked")
    variables = {name: value for name, value in loadmat(BytesIO(data)).items() if not name.startswith("__")}
    tables = from_named(variables)
    if not tables and any(type(value).__name__ == "MatlabOpaque" for value in variables.values()):
        raise FileError(
            "it holds a MATLAB table or object, which only MATLAB can read. "
            "Save it with writetable, or as arrays."
        )
    return tables


def from_hdf5(data: bytes) -> list[Table]:
    import h5py

    found: dict[str, Array] = {}
    with h5py.File(BytesIO(data)) as file:
        sets: list[Any] = []
        file.visititems(lambda _, item: sets.append(item) if isinstance(item, h5py.Dataset) else None)
        sets = [
            item for item in sets if item.size and not (item.external or item.is_virtual or "#" in item.name)
        ]
        require_size(sum(item.nbytes for item in sets), MOST_UNPACKED, "bytes once unpacked")
        large = _beyond_limit({item.name: item.shape for item in sets})
        for item in (item for item in sets if item.name not in large):
            name, values = item.name.strip("/").replace("/", "."), np.asarray(item[()])
            if values.dtype.names in (("real", "imag"), ("r", "i")):
                values = values[values.dtype.names[0]] + 1j * values[values.dtype.names[1]]
            if item.attrs.get("MATLAB_class") in (b"char", "char"):
                values = np.array("".join(map(chr, values.ravel())))
            found.update(_leaves(name, values.T if data.startswith(b"MATLAB") else values))
            if isinstance(unit := item.attrs.get("units", item.attrs.get("unit")), str | bytes):
                found[f"{name}_unit"] = np.array(
                    unit.decode(errors="replace") if isinstance(unit, bytes) else unit
                )
    return _tables(found, large)


def from_named(arrays: Mapping[str, Array]) -> list[Table]:
    return _tables({key: leaf for name, value in arrays.items() for key, leaf in _leaves(name, value)})


def _leaves(name: str, value: Any) -> Named:
    """The arrays of numbers or text within structures and cells, without axes of length one."""
    if not isinstance(value, np.ndarray) or value.size == 0 or type(value).__name__ == "MatlabOpaque":
        return
    if value.dtype.names:
        for field in value.dtype.names:
            yield from _leaves(f"{name}.{field}", value[field])
    elif value.dtype.kind in "iufcU":
        yield name, np.asarray(value).squeeze()
    elif value.dtype.kind == "O":
        items = list(value.flat)
        if len(items) > 1 and all(
            isinstance(item, np.ndarray) and item.size == 1 and item.dtype.kind in "iufcU" for item in items
        ):
            yield name, np.array([item.item() for item in items]).reshape(value.shape).squeeze()
        else:
            for number, item in enumerate(items[:100]):
                yield from _leaves(name if len(items) == 1 else f"{name}{number}.", item)


def _tables(found: dict[str, Array], large: Sequence[str] = ()) -> list[Table]:
    """Vectors of one length make a table; so does a matrix, alone or with the vectors along its axes.

    `large` names the arrays that were not even read.
    """
    large = [*large, *_beyond_limit({name: values.shape for name, values in found.items()})]
    found = {name: values for name, values in found.items() if name not in set(large)}
    texts = {
        name.lower(): str(values)
        for name, values in found.items()
        if values.dtype.kind == "U" and not values.ndim
    }

    def header(name: str) -> str:
        short = name.rsplit(".", 1)[-1]
        keys = (f"{name}_unit", f"{name}_units", f"units.{short}", f"{name.removesuffix(short)}units.{short}")
        unit = next((texts[key.lower()] for key in keys if key.lower() in texts), None)
        clash = sum(other.rsplit(".", 1)[-1] == short for other in arrays) > 1
        return (name if clash else short) + (f" [{unit}]" if unit else "")

    arrays = {name: values for name, values in found.items() if values.ndim and values.dtype.kind != "U"}
    require_size(len(arrays), 1000, "arrays")
    vectors = {name: values for name, values in arrays.items() if values.ndim == 1}
    tables, spread_cells = [], 0
    for shape in dict.fromkeys(values.shape for values in arrays.values()):
        alike = {name: values for name, values in arrays.items() if values.shape == shape}
        if len(shape) == 1 and len(alike) > 1:
            tables.append(
                Table(
                    ", ".join(alike)[:60], [_column(header(name), values) for name, values in alike.items()]
                )
            )
        if len(shape) == 2 and min(shape) <= _WIDEST_MATRIX:
            titles = [v.tolist() for v in found.values() if v.dtype.kind == "U" and v.shape == (min(shape),)]
            for name, values in alike.items():
                lines = values.T if shape[1] <= shape[0] else values
                headers = titles[0] if len(titles) == 1 else [""] * len(lines)
                tables.append(
                    Table(
                        name,
                        [_column(title.strip(), line) for title, line in zip(headers, lines, strict=True)],
                    )
                )
        along = {name: values for name, values in vectors.items() if values.size in shape}
        if len(shape) > 1 and (along or len(alike) > 1):
            axis = next((name for name in along if label_among(header(name), AXES)), next(iter(along), None))
            places = [i for i, size in enumerate(shape) if axis is None or size == along[axis].size]
            for place in places if axis else places[:1]:
                spread = {name: _spread(values, shape, place, name == axis) for name, values in along.items()}
                name = ", ".join(alike)[:60] + (
                    f" with {axis} along axis {place}" if axis and len(places) > 1 else ""
                )
                spread_cells += math.prod(shape) * (len(alike) + len(along))
                require_size(spread_cells, 4 * MOST_CELLS, "cells")
                tables.append(
                    Table(name, [_column(header(key), values) for key, values in (spread | alike).items()])
                )
    context = [f"{header(name)}: {values}" for name, values in found.items() if not values.ndim]
    if large and not tables:
        raise FileError(too_large(MOST_CELLS, "cells"))
    for table in tables:
        if large:
            table.mismatch = too_large(MOST_CELLS, "cells")
            table.notes.append(f"too large to be read: {', '.join(large[:8])}")
        table.context = [re.sub(r"^(.*) \[(.*)\]: (.*)$", r"\1: \3 \2", line) for line in context]
    return tables


def _spread(vector: Array, shape: tuple[int, ...], taken: int, is_axis: bool) -> Array:
    """A vector repeated over `shape`: along `taken` if it is the table's axis, else where it fits."""
    others = [i for i, size in enumerate(shape) if size == vector.size and i != taken]
    place = taken if is_axis or not others else others[0]
    return np.broadcast_to(vector.reshape([-1 if i == place else 1 for i in range(len(shape))]), shape)


def _column(header: str, values: Array) -> Column:
    return Column(header, values.astype(complex if values.dtype.kind == "c" else float).ravel())
