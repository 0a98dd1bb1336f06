"""Attributes as netCDF can keep them.

What it has no type for is stored as JSON text, and a boolean as 0 or 1. The attribute `fmas_encoding` then says
what to undo.
"""

import re
from collections.abc import Mapping
from functools import wraps
from typing import Any

import numpy as np
import xarray as xr

from . import exact_json as exact
from .dataset import FORMAT_VERSION

_NOTE = "fmas_encoding"
_SIGNS_OF_A_RESULT = ({"package_version", "format_version"}, {"status", "findings"})
# Names that HDF5, netCDF or xarray would act on.
_RESERVED = re.compile(
    r"|_.*|CLASS|DIMENSION_LIST|NAME|REFERENCE_LIST|add_offset|calendar|coordinates|dtype|missing_value"
    rf"|scale_factor|{_NOTE}"
)


def is_text(value: Any) -> bool:
    return isinstance(value, str) and value.replace("\n", "").isprintable()


def _is_native(value: Any) -> bool:
    if isinstance(value, int | np.integer):
        return -(2**63) <= int(value) < 2**63
    return isinstance(value, float) or (is_text(value) and value != "")


def encoded(attrs: Mapping[Any, Any], note: dict[str, Any], owner: str) -> dict[str, Any]:
    """`attrs` for a file, with the `note` on what was done. `owner` is blamed for what no file can keep."""
    stored: dict[str, Any] = {}
    for name, value in attrs.items():
        text = None if _is_native(value) else exact.dumps(value, f"The attribute {name!r} of {owner}")
        if not is_text(name) or _RESERVED.fullmatch(name):
            note.setdefault("attrs", {})[name] = value
        elif isinstance(value, bool | np.bool_):  # the text "false" would count as true
            stored[name] = int(value)
            note.setdefault("booleans", []).append(name)
        elif text is None:
            stored[name] = str(value) if isinstance(value, str) else value
        else:
            stored[name] = text
            note.setdefault("json", []).append(name)
    return (stored | {_NOTE: exact.dumps(note, owner)}) if note else stored


def encoded_with_version(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes of a Dataset as those of its file."""
    note = {} if "format_version" in attrs else {"version_added": True}
    return encoded({**attrs, "format_version": attrs.get("format_version", FORMAT_VERSION)}, note, "ds")


def decoded(stored: Mapping[Any, Any]) -> tuple[dict[Any, Any], dict[str, Any]]:
    """The attributes that were encoded, and the note. Any others, or those set since, stay as they are."""
    attrs = {name: value.item() if isinstance(value, np.generic) else value for name, value in stored.items()}
    note = exact.loads(attrs.pop(_NOTE, "{}"))
    for name in attrs.keys() & note.get("json", ()):
        if isinstance(attrs[name], str) and re.fullmatch(r'null|true|false|-?\d+|["[{].*', attrs[name]):
            attrs[name] = exact.loads(attrs[name])
    attrs |= {name: bool(attrs[name]) for name in attrs.keys() & note.get("booleans", ())}
    if note.get("version_added"):
        attrs.pop("format_version", None)
    return attrs | note.get("attrs", {}), note


def typed(ds: xr.Dataset) -> Mapping[Any, Any]:
    """The attributes of `ds` with their own types, also if xarray has read it from a file."""
    return decoded(ds.attrs)[0] if _NOTE in ds.attrs else ds.attrs


def parameter(ds: xr.Dataset, name: str, default: Any = None) -> Any:
    """An attribute of the run. In a sweep, one that differs between runs is a coordinate."""
    if name not in ds.coords:
        return typed(ds).get(name, default)
    value = ds[name]
    return value.item() if value.ndim == 0 else value.reset_coords(drop=True)


def extend_to_netcdf() -> None:
    """Have `Dataset.to_netcdf` encode the attributes of this package's results, and of no other Dataset.

    xarray refuses None, booleans and dicts, and has no hook for them. A subclass would be lost in `where`.
    """
    plain = xr.Dataset.to_netcdf

    @wraps(plain)
    def to_netcdf(self: xr.Dataset, *args: Any, **options: Any) -> Any:
        if any(signs <= self.attrs.keys() for signs in _SIGNS_OF_A_RESULT):
            attrs, self = encoded_with_version(typed(self)), self.copy()
            self.attrs = attrs
        return plain(self, *args, **options)

    xr.Dataset.to_netcdf = to_netcdf  # type: ignore[method-assign]
