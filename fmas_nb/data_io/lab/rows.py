"""Choosing rows: by the value of a parameter, and among several at one frequency."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ... import units
from ...config import Array
from .assignment import find_column, listing
from .cells import parse_cell
from .headers import interpret
from .spelling import parse_unit, plain
from .table import Column, FileError, Table


class Groups(NamedTuple):
    """Rows in the order of the axis, and where among them each point of the axis starts."""

    rows: Array
    starts: Array
    note: str = ""

    def merged(self, values: Array) -> Array:
        if self.starts.size == self.rows.size:
            return values[self.rows]
        return np.add.reduceat(values[self.rows], self.starts) / np.diff(np.r_[self.starts, self.rows.size])


def selected_rows(table: Table, select: Mapping[Any, Any]) -> Array:
    keep = np.ones(table.size, dtype=bool)
    for key, wanted in select.items():
        number = find_column(table, key)
        if number is None:
            raise FileError(f"select names {key!r}, but the columns are {listing(table)}.")
        column = table.columns[number]
        value = _number(column, wanted)
        distance = np.nan_to_num(np.abs(column.values - value), nan=np.inf)
        # Only the nearest, since the two sides of a splice lie a hair apart.
        matches = distance <= min(1e-6 * abs(value), distance.min() + 1e-13 * abs(value))
        spellings = {text for text in set(column.text.values()) if _label(text) == _label(str(wanted))}
        matches[[row for row, text in column.text.items() if text in spellings]] = True
        keep &= matches
        if not keep.any():
            raise FileError(
                f"select asks for {key} = {wanted!r}, but {table.title(number)} has {_choices(column)}."
            )
    return np.flatnonzero(keep)


def _label(text: str) -> str:
    """Without what varies when a label is typed again: letter case, spaces, typography and a full stop."""
    return "".join(plain(text).lower().split()).rstrip(".")


def _number(column: Column, wanted: Any) -> float:
    """`wanted` in the column's own unit, or NaN. Of quantities, lengths are understood."""
    if type(value := parse_cell(str(wanted), ".")) is float:
        return value
    unit = parse_unit(column.header.replace("(", "[").partition("[")[2])
    factor = unit.factor("position") if unit else None
    return units.convert(wanted, "position", "select") / factor if factor and not column.text else np.nan


def _values(column: Column, rows: Any = slice(None)) -> list[Any]:
    numbers = np.unique(column.values.real[rows])
    return [
        *dict.fromkeys(column.text.values()),
        *(float(f"{x:.12g}") for x in numbers[np.isfinite(numbers)][:5000]),
    ]


def _choices(column: Column) -> str:
    shown = [repr(value) for value in _values(column)]
    return ", ".join(shown if len(shown) <= 40 else [*shown[:6], "…", shown[-1]])


def _on_one_curve(rows: Array, starts: Array, columns: list[Array]) -> bool:
    """Whether few points are repeated, and their values differ by no more than the curve does round them."""
    repeated = np.flatnonzero(np.diff(np.r_[starts, rows.size]) > 1)
    if starts.size < 4 or repeated.size > max(2, starts.size / 5):
        return False
    for values in (column[rows].real for column in columns):
        high, low = np.maximum.reduceat(values, starts), np.minimum.reduceat(values, starts)
        alone = np.flatnonzero(high == low)
        if alone.size < 2:
            return False
        slopes = np.abs(np.diff(high[alone]) / np.diff(alone))
        near = np.clip(np.searchsorted(alone, repeated)[:, None] + np.arange(-2, 1), 0, slopes.size - 1)
        if (
            (high - low)[repeated] > np.maximum(2 * slopes[near].max(axis=1), 0.02 * np.ptp(high[alone]))
        ).any():
            return False
    return True


def distinct_rows(
    table: Table,
    rows: Array,
    x: Array,
    columns: list[Array],
    axis: int,
    mode: Any,
    rank: Array | None,
    average: bool,
) -> Groups:
    """One point for each value of `x`.

    Copies of a row are merged. So are, with `average`, neighbours whose axis was rounded to the same value.
    So are a few repeats that lie on the curve, as when it was read off a plot.
    Other repeats need `mode`, which counts them by falling `rank`, or else in the order of the file.
    """
    steps = np.diff(x[rows])
    monotonic = (steps >= 0).all() or (steps <= 0).all()
    rows = rows[np.lexsort((rows if rank is None else -rank[rows], x[rows]))]
    starts = np.flatnonzero(np.diff(x[rows], prepend=-np.inf) > 1e-13 * np.abs(x[rows]))
    counts = np.diff(np.r_[starts, rows.size])
    if isinstance(mode, int):
        if rows.size and mode >= counts.max():
            raise FileError(
                f"mode must be below {counts.max()}, the number of modes in the table; got {mode}."
            )
        note = (
            "" if np.ptp(counts if rows.size else [0]) == 0 else "the number of modes varies along the table"
        )
        chosen = rows[starts[counts > mode] + mode]
        return Groups(chosen, np.arange(chosen.size), note)
    first = np.repeat(rows[starts], counts)
    differing = np.any([column[rows] != column[first] for column in columns], axis=0)
    if not differing.any():
        return Groups(rows, starts)
    if (
        mode == "mean"
        or (average and monotonic and counts.min() < counts.max())
        or _on_one_curve(rows, starts, columns)
    ):
        return Groups(rows, starts, "rows at one point of the axis averaged")
    row, other = rows[differing][0], first[differing][0]
    where = f"{table.title(axis)} = {table.columns[axis].values[row].real:g}"
    for number, column in enumerate(table.columns):
        label, distinct = interpret(column.header), _values(column, rows)
        parameter = column.header and not (label and label.sure and label.role != "size")
        if parameter and number != axis and 1 < len(distinct) <= 2 * counts.max():
            raise FileError(
                f"it has several rows for {where}, as {table.title(number)} takes the values "
                f"{_choices(column)}. "
                f'Choose one with select={{"{column.header}": {distinct[0]!r}}}.'
            )
    raise FileError(
        f"it has several modes or traces at {where} ({table.place(other)} and {table.place(row)}). "
        "Choose with mode=0 "
        f"for the {'first' if rank is None else 'highest index'}, mode=1 for the next, "
        'or mode="mean" for their average.'
    )
