"""The values that a fit varies. Each is a number in the unit of its start, and reaches the function in that form."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import units
from ..config import Array
from ..support import validation as check


class Unknowns:
    """`start`, `low` and `high` have a number for each of `names`. A bound that was not given is infinite."""

    def __init__(self, start: Any, bounds: Any) -> None:
        if not isinstance(start, Mapping) or not start or not all(isinstance(name, str) for name in start):
            raise TypeError(
                "start must be a dict of argument names and first guesses, such as "
                f'{{"gamma": "10 /W/km", "chirp": 0}}; got {start!r}.'
            )
        bounds = {} if bounds is None else bounds
        if not isinstance(bounds, Mapping):
            raise TypeError(f"bounds must be a dict of names and pairs (low, high); got {bounds!r}.")
        if strangers := [name for name in bounds if name not in start]:
            raise ValueError(f"bounds may name any of {', '.join(start)}; got {strangers[0]!r}.")
        self.names, self._given = list(start), list(start.values())
        self.units = [units.unit_of(value) for value in self._given]
        self.start = np.array([self._first(j) for j in range(len(self))])
        self.low, self.high = np.array([self._range(j, bounds) for j in range(len(self))]).T

    def __len__(self) -> int:
        return len(self.names)

    def _first(self, j: int) -> float:
        value, name = self._given[j], f"start[{self.names[j]!r}]"
        if isinstance(value, list | tuple):
            raise ValueError(f"{name} must be one value; got {value!r}. A range goes in bounds.")
        return check.number(units.in_unit(value, self.units[j], name), name)

    def _range(self, j: int, bounds: Mapping[str, Any]) -> tuple[float, float]:
        pair, name = bounds.get(self.names[j], (None, None)), f"bounds[{self.names[j]!r}]"
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise ValueError(f"{name} must be a pair (low, high), with None for an open end; got {pair!r}.")
        ends = []
        for end, open_end in zip(pair, (-math.inf, math.inf), strict=True):
            if end is None or (isinstance(end, float) and end == open_end):
                ends.append(open_end)
            elif bool(units.unit_of(end)) == bool(self.units[j]):
                ends.append(check.number(units.in_unit(end, self.units[j], name), name))
            elif np.ndim(end) == 0 and end in (0, "0") and not self.units[j].startswith(("dBm", "dBW")):
                ends.append(0.0)
            else:
                raise ValueError(
                    f"{name} and its start, {self._given[j]!r}, must both have units or both be bare; got {pair!r}."
                )
        low, high = ends
        if not (low < high and low <= self.start[j] <= high):
            raise ValueError(
                f"{name} must ascend and enclose the start, {self._given[j]!r}; got {pair!r}. "
                "To hold an argument fixed, leave it out of start."
            )
        return low, high

    @property
    def box(self) -> tuple[Array, Array]:
        """Where to search: between the bounds, or else from half the start to twice it, or to ±1 around zero."""
        ends = np.where(self.start == 0, [[-1.0], [1.0]], np.sort([self.start / 2, self.start * 2], axis=0))
        return np.where(np.isinf(self.low), ends[0], self.low), np.where(
            np.isinf(self.high), ends[1], self.high
        )

    def inside(self, x: Array) -> Array:
        """The nearest point within the bounds, with no more digits than are worth showing."""
        return np.clip([float(f"{number:.12g}") for number in x], self.low, self.high)

    def arguments(self, x: Array) -> dict[str, Any]:
        """The numbers `x` by name, each in the form of its start: bare, as text, or as a quantity."""
        return {name: self._like_start(j, float(x[j])) for j, name in enumerate(self.names)}

    def _like_start(self, j: int, number: float) -> Any:
        given, unit = self._given[j], self.units[j]
        if not unit:
            return number
        if isinstance(given, str):
            return f"{number:.12g} {unit}"
        if hasattr(given, "m_as"):
            return type(given)(number, given.units)
        if hasattr(given, "attrs"):
            return given.copy(data=number) if given.attrs else f"{number:.12g} {unit}"
        return number * copy.copy(given.unit if hasattr(given, "unit") else given.units)

    def text(self, j: int, number: float, error: float = math.nan) -> str:
        """A value with its unit, and with two digits of its error if it has one."""
        if not 0 < error < math.inf:
            return f"{number:.5g} {self.units[j]}".strip()
        last = math.floor(math.log10(error)) - 1
        size = math.floor(math.log10(max(abs(number), error)))
        power = size if not -4 < size < 6 else 0
        both = " ± ".join(
            f"{round(x, -last) / 10.0**power:.{max(power - last, 0)}f}" for x in (number, error)
        )
        return f"{f'({both})e{power}' if power else both} {self.units[j]}".strip()

    def describe(self, x: Array) -> str:
        return ", ".join(f"{name} = {self.text(j, x[j])}" for j, name in enumerate(self.names))
