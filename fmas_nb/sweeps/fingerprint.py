"""Recognising a function, with all that it refers to, in another process on another day.

A pickle won't do: it holds file names, line numbers and caches, which change while the meaning stays.
"""

from __future__ import annotations

import ast
import copyreg
import hashlib
import io
import sys
import weakref
from collections.abc import Mapping, Set
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..support.validation import carried
from . import references

_DEEPEST = 200  # references in a row; more would overflow the stack
_PACKAGE = __name__.partition(".")[0]
_PLAIN = (bool, int, float, complex, str, np.generic)
_WITHOUT_BEARING = ("lock", "RLock", "member_descriptor", "getset_descriptor", "_abc_data")
# What Python notes of every class or module, and changes as lines move or as it is pickled.
_BOOKKEEPING = frozenset(
    f"__{name}__"
    for name in (  # noqa: SIM905
        "annotations annotate annotate_func annotations_cache builtins cached dataclass_fields dataclass_params "
        "dict doc file firstlineno loader module name orig_bases package parameters path slotnames spec "
        "static_attributes warningregistry weakref abstractmethods"
    ).split()
)


class _Name(NamedTuple):
    """A module of which only some attributes count, which are listed beside it."""

    name: str


def pint_part(value: Any) -> str | None:
    """An empty name for a registry of Pint, and their own for its classes Quantity and Unit; else None."""
    kind = value if isinstance(value, type) else type(value)
    if str(kind.__module__).partition(".")[0] != "pint":
        return None
    if kind is value:
        return kind.__name__ if "_REGISTRY" in vars(kind) and kind.__name__ in ("Quantity", "Unit") else None
    return "" if kind.__name__.endswith("Registry") else None


class Fingerprinter:
    """Libraries count by name, and the user's own code by content.

    `modules` collects the user's modules, and `doubts` what may change a result without changing its digest.
    """

    def __init__(self) -> None:
        self.modules: set[ModuleType] = set()
        self.doubts: set[str] = set()
        self._imports = False  # whether any function imports a module of the user's as it runs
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

    def sources(self) -> dict[str, str]:
        """The user's files, if the code seen so far imports any: a worker then reads them, not our memory."""
        files = {module.__name__: vars(module).get("__file__") for module in self.modules if self._imports}
        return {f"the file of {name}": _of_file(file) for name, file in sorted(files.items()) if file}

    def digest(self, value: Any, depth: int = 0) -> str:
        if value is None or (isinstance(value, _PLAIN) and not self._is_own(type(value).__module__)):
            return _hashed(repr(value.item() if isinstance(value, np.generic) else value).encode())
        if isinstance(value, bytes | bytearray):
            return _hashed(bytes(value))
        if depth > _DEEPEST:
            self.doubts.add(f"objects nested more than {_DEEPEST} deep")
            return "too deep"
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "a cycle"
            digests = [self.digest(item, depth + 1) for item in self._content(value)]
            self._seen[id(value)] = value, _hashed(" ".join(digests).encode())
        return self._seen[id(value)][1]

    def _is_own(self, module: ModuleType | str | None) -> bool:
        if module == "builtins":
            return False
        module = module if isinstance(module, ModuleType) else sys.modules.get(module or "")
        if module is None or module.__name__ == "__main__":
            return True
        own = module in self.modules or references.is_users(module)
        if own and sys.modules.get(module.__name__) is module:
            self.modules.add(module)
        return own

    def _ingredients(self, function: FunctionType) -> dict[str, Any]:
        code, names = function.__code__, function.__globals__
        found: dict[str, Any] = {"the defaults": (function.__defaults__, function.__kwdefaults__)}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                found[name] = cell.cell_contents
        # A decorator's wrapper takes the name of what it wraps, but keeps the globals of its own module.
        if not self._is_own(home := names.get("__name__", function.__module__)):
            if str(home).partition(".")[0] == _PACKAGE:  # a name that is local tells too little
                return found | {"the code": (_PACKAGE, code.co_qualname, "<" in code.co_qualname and code)}
            return found | {"the code": (home, code.co_qualname, code.co_code)}
        self.doubts |= {f"what {name} gives in {code.co_name}" for name in references.opaque_names(code)}
        used = sorted(references.uses(code))
        found |= {use.name: names[use.name] for use in used if use.is_global and use.name in names}
        modules = {name: one for name, one in found.items() if isinstance(one, ModuleType)}
        found |= {name: _Name(module.__name__) for name, module in modules.items()}
        for use in used:
            if use.name in modules and self._is_own(value := modules[use.name]):
                path = use.name
                for key in use.attributes:
                    if not (isinstance(value, ModuleType) and self._is_own(value) and key in vars(value)):
                        break
                    path, value = f"{path}.{key}", vars(value)[key]
                found[path] = value
        for name, module in references.own_imports(code, names.get("__package__")):
            if module is None:
                self.doubts.add(f"the module {name}, which {code.co_name} imports")
            else:
                self._imports, found[f"the module {name}"] = True, module
        if attributes := {key: value for key, value in vars(function).items() if key not in _BOOKKEEPING}:
            found["the function's attributes"] = attributes
        return found | {"the code": code}

    def _content(self, value: Any) -> list[Any]:
        kind = type(value)
        if (name := pint_part(value)) is not None:  # its caches fill as it is used
            return ["pint", name]
        if isinstance(value, _Name):
            return [value.name]
        if isinstance(value, list | tuple | dict | Set | np.ndarray | MappingProxyType):
            plain = kind in (list, tuple, dict, set, frozenset, np.ndarray)
            # A subclass has methods and attributes: a NamedTuple's, a defaultdict's, a quantity's unit.
            extra = [kind, getattr(value, "default_factory", None), _uncached(kind, _attributes(value))]
            if isinstance(value, np.ndarray) and not self._is_own(kind.__module__):
                extra = [kind, carried(value)[1], np.ma.getmask(value)]
            return self._items(value) + ([] if plain else extra)
        if isinstance(value, xr.Dataset | xr.DataArray):
            return [value.to_dict(data="array")]
        if isinstance(value, ModuleType):
            return self._of_module(value)
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_freevars]
        if isinstance(value, FunctionType):
            return [self._ingredients(value)]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if not isinstance(value, type):
            return self._state(value)
        if not self._is_own(value.__module__):
            ours = value.__module__.partition(".")[0] == _PACKAGE  # it may move among private modules
            return [_PACKAGE if ours else value.__module__, value.__qualname__]
        return [value.__qualname__, kind, value.__bases__, _members(value)]

    def _items(self, value: Any) -> list[Any]:
        if isinstance(value, np.ndarray):
            array = np.asarray(value)
            return [
                str(array.dtype) if array.dtype.names else array.dtype.str,
                array.shape,
                array.tolist() if array.dtype.hasobject else array.tobytes(),
            ]
        if isinstance(value, Mapping):
            return ["dict", *(item for pair in value.items() for item in pair)]
        if isinstance(value, Set):
            return ["set", *sorted(map(self.digest, value))]
        return [type(value).__name__, *value]

    def _of_module(self, module: ModuleType) -> list[Any]:
        """Whoever holds one of the user's modules may use anything in it."""
        if module.__name__ == "__main__":
            self.doubts.add("the module __main__")
        if module.__name__ == "__main__" or not self._is_own(module):
            return [module.__name__]
        file = vars(module).get("__file__") or ".py"
        return [module.__name__, _members(module), None if file.endswith(".py") else _of_file(file)]

    def _state(self, value: Any) -> list[Any]:
        kind = type(value)
        if hasattr(kind, "magnitude") and hasattr(kind, "units"):
            return [value.magnitude, str(value.units)]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, weakref.ref):
            return [value()]
        wraps = isinstance(value, classmethod) or (callable(value) and hasattr(value, "__wrapped__"))
        if wraps and not self._is_own(kind.__module__):  # cached, compiled, or a static method
            return [value.__wrapped__]
        try:
            registered = copyreg.dispatch_table.get(kind)  # as for NumPy's functions
            recipe: tuple[Any, ...] | str = registered(value) if registered else value.__reduce_ex__(4)
        except Exception:
            written = isinstance(value, io.IOBase) and (value.closed or not value.readable())
            if not (written or kind.__name__ in _WITHOUT_BEARING):
                self.doubts.add(f"the content of a {kind.__name__}")
            return [kind, _attributes(value)] if self._is_own(kind.__module__) else [kind]
        if isinstance(recipe, str):  # a global name, as of a compiled function
            home = sys.modules.get(getattr(value, "__module__", None) or "")
            if recipe.endswith("(vectorized)"):
                self.doubts.add(f"the function {recipe}")
            return [kind, recipe, *([home] if home and self._is_own(home) else [])]
        parts: tuple[Any, ...] = (*recipe, None)
        _, arguments, state, *items = parts
        if self._is_own(kind.__module__) and _withheld(value, state):
            self.doubts.add(f"the attributes that a {kind.__name__} leaves out of its pickle")
        return [
            kind,
            arguments,
            _uncached(kind, state),
            *(list(part) for part in items[:2] if part is not None),
        ]


def _attributes(value: Any) -> dict[str, Any]:
    return getattr(value, "__dict__", {})


def _withheld(value: Any, state: Any) -> bool:
    """Whether the state that is pickled lacks an attribute. Those of an Enum, such as `_value_`, are its class's."""
    state = state[0] if isinstance(state, tuple) and state else state  # before those of slots
    kept = state if isinstance(state, Mapping) else ()
    return any(name not in kept and not name.endswith("_") for name in _attributes(value))


def _uncached(kind: type, state: Any) -> Any:
    if not isinstance(state, Mapping):
        return state
    return {k: v for k, v in state.items() if not isinstance(getattr(kind, str(k), None), cached_property)}


def _members(owner: type | ModuleType) -> dict[str, Any]:
    return {name: member for name, member in sorted(vars(owner).items()) if name not in _BOOKKEEPING}


def _of_file(file: str) -> str:
    """Comments and layout don't count."""
    try:
        content = Path(file).read_bytes()
    except OSError:
        return "unreadable"
    with suppress(SyntaxError, ValueError):
        content = ast.dump(ast.parse(content)).encode()
    return _hashed(content)


def _hashed(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
