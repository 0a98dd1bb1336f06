"""Recognising a function, with all that it refers to, in another process on another day.

A pickle won't do: it holds file names, line numbers and caches, which change while the meaning stays.
"""

from __future__ import annotations

import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import xarray as xr

_DEEPEST = 200  # references in a row; more would overflow the stack


@cache
def _is_installed(file: str) -> bool:
    package = str(Path(__file__).parents[1])
    folders = [package, sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    path = Path(file).resolve()
    return any(path.is_relative_to(Path(folder).resolve()) for folder in folders)


def pint_part(value: Any) -> str | None:
    """An empty name for a registry of Pint, and their own for its classes Quantity and Unit; else None."""
    kind = value if isinstance(value, type) else type(value)
    if str(kind.__module__).partition(".")[0] != "pint":
        return None
    if kind is value:
        return kind.__name__ if "_REGISTRY" in vars(kind) and kind.__name__ in ("Quantity", "Unit") else None
    return "" if kind.__name__.endswith("Registry") else None


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


class Fingerprinter:
    """Libraries count by name, and the user's own code by content. `modules` collects the user's modules."""

    def __init__(self) -> None:
        self.modules: set[ModuleType] = set()
        self._seen: dict[int, tuple[Any, str]] = {}  # holds the object, so that its id stays its own

    def parts(self, function: Any) -> dict[str, str]:
        """A digest for each thing that decides what `function` returns, by a name fit for a message."""
        if isinstance(function, partial):
            bound = {name: self.digest(value) for name, value in function.keywords.items()}
            return self.parts(function.func) | bound | {"the bound arguments": self.digest(function.args)}
        ingredients = (
            self._ingredients(function) if isinstance(function, FunctionType) else {"the code": function}
        )
        return {name: self.digest(value) for name, value in ingredients.items()}

    def digest(self, value: Any, depth: int = 0) -> str:
        if value is None or isinstance(value, bool | int | float | complex | str | np.generic):
            return _hashed(repr(value.item() if isinstance(value, np.generic) else value).encode())
        if isinstance(value, bytes | bytearray):
            return _hashed(bytes(value))
        if depth > _DEEPEST:
            return "too deep"
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "a cycle"
            digests = [self.digest(item, depth + 1) for item in self._content(value)]
            self._seen[id(value)] = value, _hashed(" ".join(digests).encode())
        return self._seen[id(value)][1]

    def _is_users(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if module is None or name == "__main__":
            return True
        file = getattr(module, "__file__", None)
        if file is None or _is_installed(file):
            return False
        self.modules.add(module)
        return True

    def _ingredients(self, function: FunctionType) -> dict[str, Any]:
        code = function.__code__
        found: dict[str, Any] = {"the defaults": (function.__defaults__, function.__kwdefaults__)}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                found[name] = cell.cell_contents
        if not self._is_users(function.__module__):
            return found | {"the code": (function.__module__, code.co_qualname, code.co_code)}
        used = list(_instructions(code))
        names = {step.argval for step in used if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        found |= {name: function.__globals__[name] for name in sorted(names & function.__globals__.keys())}
        attributes = {step.argval for step in used if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
        for name, module in list(found.items()):
            if isinstance(module, ModuleType) and self._is_users(module.__name__):
                found |= {
                    f"{name}.{key}": vars(module)[key] for key in sorted(attributes & vars(module).keys())
                }
        return found | {"the code": code}

    def _content(self, value: Any) -> list[Any]:
        if (name := pint_part(value)) is not None:  # its caches fill as it is used
            return ["pint", name]
        if isinstance(value, list | tuple):
            return [type(value).__name__, *value]
        if isinstance(value, dict):
            return ["dict", *(item for pair in value.items() for item in pair)]
        if isinstance(value, Set):
            return ["set", *sorted(map(self.digest, value))]
        if isinstance(value, np.ndarray):
            return [
                value.dtype.str,
                value.shape,
                value.tolist() if value.dtype.hasobject else value.tobytes(),
            ]
        if isinstance(value, xr.Dataset | xr.DataArray):
            return [value.to_dict(data="array")]
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_freevars]
        if isinstance(value, FunctionType):
            return [self._ingredients(value)]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, type):
            if not self._is_users(value.__module__):
                return [value.__module__, value.__qualname__]
            members = {
                name: member
                for name, member in vars(value).items()
                if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
            }
            return [value.__qualname__, value.__bases__, members]
        return self._state(value)

    def _state(self, value: Any) -> list[Any]:
        kind = type(value)
        if hasattr(kind, "magnitude") and hasattr(kind, "units"):
            return [value.magnitude, str(value.units)]
        if isinstance(value, property | cached_property):
            return [value.fget if isinstance(value, property) else value.func]
        if callable(value) and hasattr(value, "__wrapped__"):  # cached, compiled, or a static method
            return [value.__wrapped__]
        try:
            recipe: tuple[Any, ...] | str = value.__reduce_ex__(4)
        except Exception:  # an open file or a lock, say: nothing in it decides a result
            return [kind]
        if isinstance(recipe, str):
            return [kind, recipe]
        parts: tuple[Any, ...] = (*recipe, None)
        _, arguments, state, *items = parts
        if isinstance(state, Mapping):
            state = {
                k: v for k, v in state.items() if not isinstance(getattr(kind, str(k), None), cached_property)
            }
        return [kind, arguments, state, *(list(part) for part in items[:2] if part is not None)]


def _hashed(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
