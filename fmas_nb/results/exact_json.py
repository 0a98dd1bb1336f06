"""JSON that gives back the type it was given. What JSON lacks becomes {"__type__": name, "value": ...}."""

import json
from pathlib import Path, PurePath
from typing import Any

import numpy as np

_TAG = "__type__"


def dumps(value: Any, name: str) -> str:
    """`value` as text. `name` is what to blame if it can't be stored."""
    try:
        return json.dumps(_plain(value))
    except TypeError as error:
        raise TypeError(
            f"{name} holds a {error}, which a file cannot keep. Replace it by numbers or text, or drop it."
        ) from None


def loads(text: str) -> Any:
    """The inverse of `dumps`."""
    return json.loads(text, object_hook=_typed)


def _plain(value: Any) -> Any:
    def tagged(kind: str, content: Any) -> dict[str, Any]:
        return {_TAG: kind, "value": _plain(content)}

    if isinstance(value, np.ndarray) or (isinstance(value, np.generic) and value.dtype.kind in "mM"):
        items = value.astype(np.int64) if value.dtype.kind in "mM" else value
        return tagged("array", [value.dtype.str, list(value.shape), np.ravel(items).tolist()])
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        if all(isinstance(key, str) and key != _TAG for key in value):
            return {key: _plain(item) for key, item in value.items()}
        return tagged("dict", [list(pair) for pair in value.items()])
    if isinstance(value, tuple):
        return tagged("tuple", list(value))
    if isinstance(value, complex):
        return tagged("complex", [value.real, value.imag])
    if isinstance(value, bytes):
        return tagged("bytes", value.hex())
    if isinstance(value, PurePath):
        return tagged("path", str(value))
    raise TypeError(type(value).__name__)


def _array(content: list[Any]) -> Any:
    dtype, shape, items = content
    return np.fromiter(items, dtype, len(items)).reshape(shape)


_BUILDERS: dict[str, Any] = {
    "array": _array,
    "bytes": bytes.fromhex,
    "complex": lambda parts: complex(*parts),
    "dict": dict,
    "path": Path,
    "tuple": tuple,
}


def _typed(entry: dict[str, Any]) -> Any:
    return _BUILDERS[entry[_TAG]](entry["value"]) if _TAG in entry else entry
