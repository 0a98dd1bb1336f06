"""Sizes that vary along a fibre."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ... import units
from ...config import Array
from ...support import validation as check
from ...support.late import late
from ..spectral import is_table


class Course(NamedTuple):
    """A size against z/length: the user's `function`, or `values` at `places`."""

    name: str
    kind: str
    places: Array
    values: Array
    function: Callable[[float], Any] | None = None

    def __call__(self, place: float) -> float:
        if self.function is not None:
            return _size(self.function(place), self.kind, self.name)
        if self.kind == "pressure":  # in a steady flow through a tube, its square falls evenly
            return float(np.sqrt(np.interp(place, self.places, self.values**2)))
        return float(np.interp(place, self.places, self.values))


def _size(value: Any, kind: str, name: str) -> float:
    number = check.number(units.convert(value, kind, name) if kind else value, name)
    if kind == "pressure" and number < 0:
        raise ValueError(f"{name} is absolute, and must not be negative; got {value!r}.")
    return number if kind == "pressure" else check.positive(number, name)


def size_or_course(value: Any, kind: str, name: str, length: float) -> float | Course | None:
    """A list holds values at even steps, a dict or a labelled series values by position."""
    if callable(value):
        return Course(name, kind, np.array([0.0, 1.0]), np.zeros(0), value)
    if not is_table(value):
        return None if value is None else _size(value, kind, name)
    positions, values = _columns(value, name)
    sizes = np.array([_size(one, kind, name) for one in values])
    if sizes.size < 2:
        raise ValueError(f"{name} must be one value, or two or more along the fibre; got {value!r}.")
    if positions is None:
        return Course(name, kind, np.linspace(0, 1, sizes.size), sizes)
    blamed = f"The positions of {name}"
    z = check.samples(units.convert(positions, "position", blamed), blamed, sizes.size)
    if np.diff(z).min() <= 0 or not np.allclose(z[[0, -1]] / length, (0, 1), rtol=0, atol=1e-9):
        raise ValueError(f"{blamed} must ascend from 0 to length, {length:g} µm; got {z} µm.")
    return Course(name, kind, np.r_[0.0, z[1:-1] / length, 1.0], sizes)


def _columns(table: Any, name: str) -> tuple[Any, Any]:
    """The positions, if there are any, and the values."""
    if isinstance(table, Mapping) and not any(map(is_table, table.values())):
        return list(table), list(table.values())
    if isinstance(table, list | tuple) and not any(map(is_table, table)):
        return None, table
    return late("data_io.lab.curves", "read_course")(table, name)
