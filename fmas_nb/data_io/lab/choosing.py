"""Which of a file's tables is meant."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .assignment import Roles, assign, listing
from .instruments import recognise
from .kinds import likely_unit
from .table import FileError, Table


def named(tables: list[Table], wanted: Any) -> list[Table]:
    if wanted is None:
        return tables
    if isinstance(wanted, int) and 0 <= wanted < len(tables):
        return [tables[wanted]]
    name = str(wanted).lower()
    found = [table for table in tables if table.name.lower() == name]
    found = found or [
        table for table in tables if table.name.lower().startswith((f"{name} block", f"{name}."))
    ]
    if not found:
        raise FileError(f"table must be one of {_names(tables, tables)}; got {wanted!r}.")
    return found


def _names(some: list[Table], tables: list[Table]) -> str:
    return ", ".join(
        f"{i} ({table.name!r})" for i, table in enumerate(tables) if any(table is other for other in some)
    )[:600]


def the_one_fitting(
    tables: list[Table],
    axes: Sequence[str],
    values: Sequence[str],
    extras: Sequence[str],
    columns: Any,
    units: Any,
) -> tuple[Table, Roles, set[str]]:
    """The one table that has what is needed."""
    fitting, failures = [], []
    candidates = tables
    if isinstance(columns, list | tuple):  # a list is meant for a matrix, if there is one
        candidates = [
            table for table in tables if not any(column.header for column in table.columns)
        ] or tables
    for table in sorted(candidates, key=lambda table: -table.size * len(table.columns)):
        recognise(table)
        try:
            roles, given = assign(table, (*axes, *values, *extras), columns, units)
        except FileError as error:
            failures.append(str(error))
            continue
        lacking = [
            f"{', '.join(need[:-1])} or {need[-1]}".removeprefix(" or ")
            for need in (axes, values)
            if not roles.keys() & set(need)
        ]
        if not lacking:
            fitting.append((table, roles, given))
            continue
        failures.append(
            table.mismatch
            or f"no header says which column holds {'; nor which holds '.join(lacking)}. "
            f"There are {listing(table)}. "
            f"Say what they hold, in order and with units, as in columns={_example(table, axes, values[0])}."
        )
    if not fitting:
        others = f" The file's tables, for table=, are {_names(tables, tables)}." * (len(tables) > 1)
        raise FileError(failures[0] + others)
    if len(fitting) > 1:
        raise FileError(
            f"several tables would do: {_names([item[0] for item in fitting], tables)}. Choose with table=."
        )
    return fitting[0]


def _example(table: Table, axes: Sequence[str], value: str) -> str:
    axis = axes[0]
    first, second = (np.nan_to_num(column.values.real) for column in (table.columns * 2)[:2])
    if value == "n_eff" and not 1 <= second.min() <= second.max() < 6:
        value = "D [ps/nm/km]"
    if "time" in axes and value == "intensity" and first.min() < 0:
        return '["time [fs]", "intensity [a.u.]", "phase [rad]"]'
    if value == "intensity":
        value += " [dBm]" if second.min() < -1 else " [a.u.]"
    return f'["{axis} [{likely_unit(axis, np.abs(first).max())}]", "{value}"]'
