"""Calls from a low layer to a high one, resolved on use.

Conveniences such as `Pulse.from_file` and `ds.fmas.plot` belong to objects that lie below the readers and
the plots. They go through `late`, so that no import points up.
"""

from importlib import import_module
from typing import Any


def late(module: str, name: str) -> Any:
    """The object `name` of the package's `module`."""
    return getattr(import_module(f"fmas_nb.{module}"), name)
