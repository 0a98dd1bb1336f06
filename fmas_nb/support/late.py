"""Calls from a low layer to a high one, resolved on use.

Conveniences such as `Pulse.from_file` and `ds.fmas.plot` belong to objects that lie below the readers and
the plots. They go through `late`, so that no import points up.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


def late(module: str, name: str) -> Any:
    """The object `name` of the package's `module`."""
    return getattr(import_module(f"fmas_nb.{module}"), name)


def alias_submodules(package: str, table: dict[str, tuple[str, ...]]) -> None:
    """Make `from package.key import name` work for each of the package's names that `table` lists."""
    parent = sys.modules[package]
    for key, names in table.items():
        module = ModuleType(f"{package}.{key}", f"The place of {', '.join(names)} in py-fmas.")
        vars(module).update({name: getattr(parent, name) for name in names}, __all__=list(names))
        sys.modules[module.__name__] = module
        setattr(parent, key, module)
