"""The swept values: what the function gets, and what labels the result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from .. import units
from ..config import Array
from ..support import validation as check

# These have coordinates in the package's units. Other kinds would be unreadable so, and stay as typed.
_BARE = {"position": "µm", "time": "fs", "power": "W"}


class Dimension(NamedTuple):
    """A swept name and its coordinate. `unit` is empty for bare numbers and for labels."""

    name: str
    labels: Array
    unit: str = ""

    def text(self, index: int) -> str:
        label = self.labels[index]
        return f"{self.name} = {format(label, '.6g' if isinstance(label, float) else '')} {self.unit}".strip()


def describe(dimensions: Sequence[Dimension], run: int) -> str:
    """The parameters of a run, in words. Runs are numbered with the last dimension varying fastest."""
    place = np.unravel_index(run, [dimension.labels.size for dimension in dimensions])
    return ", ".join(dimension.text(int(index)) for dimension, index in zip(dimensions, place, strict=True))


def parse(parameters: Any) -> tuple[list[Dimension], dict[str, list[Any]]]:
    """The dimensions of a sweep, and for each name the values to call the function with."""
    if not isinstance(parameters, Mapping) or not parameters or not all(map(_is_name, parameters)):
        raise TypeError(
            "parameters must be a dict of argument names and their values, such as "
            f'{{"peak_power": ["1 kW", "2 kW"]}}; got {parameters!r}.'
        )
    dimensions, values = [], {}
    for name, given in parameters.items():
        listed = _listed(given, name)
        values[name] = list(given.values()) if isinstance(given, Mapping) else listed
        dimensions.append(_dimension(name, listed))
        label, count = Counter(dimensions[-1].labels.tolist()).most_common(1)[0]
        if count > 1:
            raise ValueError(
                f"The values of {name} must differ; got {label!r} {count} times. To repeat a run, sweep a "
                "further argument such as shot."
            )
    return dimensions, values


def _is_name(name: Any) -> bool:
    return isinstance(name, str) and name.isidentifier()


def _listed(given: Any, name: str) -> list[Any]:
    single = (
        getattr(given, "ndim", 1) == 0 or isinstance(given, str | bytes) or not isinstance(given, Iterable)
    )
    if single or (isinstance(given, Set) and not isinstance(given, type({}.keys()))):
        raise TypeError(
            f"The values of {name} must be a list, an array, or a dict of labels and values; got {given!r}. "
            "To hold an argument fixed, use functools.partial or give the function a default."
        )
    unit = check.carried(given)[1]
    keeps_unit = unit and not (hasattr(given, "attrs") and check.is_bare(unit))
    plain = given if keeps_unit or not hasattr(given, "__array__") else np.asarray(given)
    items = [item.item() if isinstance(item, np.generic) else item for item in plain]
    if not items:
        raise ValueError(f"{name} needs at least one value; got none.")
    return items


def _dimension(name: str, items: list[Any]) -> Dimension:
    first = next((item for item in items if units.unit_of(item)), None)
    kind = units.kind_of(first)
    if first is None or (kind is None and not all(check.carried(item)[1] for item in items)):
        return Dimension(name, _labels(items))
    unit = _BARE.get(kind or "", units.unit_of(first))
    try:
        numbers = [check.number(units.in_unit(item, unit, name), name) for item in items]
    except ValueError:  # as in ["500 fs^2", "best"]
        return Dimension(name, _labels(items))
    # Without the conversion's round-off, so that .sel finds 0.835.
    return Dimension(name, np.array([float(f"{number:.14g}") for number in numbers]), unit)


def _labels(items: list[Any]) -> Array:
    """Numbers as they are, simple values as text, and other objects by their place in the list."""
    if all(isinstance(item, int | float) for item in items) and np.array(items).dtype != object:
        return np.array(items)
    texts = [str(item) for item in items]
    simple = all(
        item is None or isinstance(item, str | Number | tuple) or units.unit_of(item) for item in items
    )
    readable = not any("\n" in text or " at 0x" in text for text in texts)
    return np.array(texts) if simple and readable else np.arange(len(items))
