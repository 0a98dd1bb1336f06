"""Which of a file's tables is meant."""

from collections.abc import Sequence
from typing import Any

from .assignment import Roles, assign, listing
from .instruments import recognise
from .kinds import KINDS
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
    candidates = tables
    if isinstance(columns, list | tuple):  # a list is meant for a matrix, if there is one
        candidates = [
            table for table in tables if not any(column.header for column in table.columns)
        ] or tables
    candidates = sorted(candidates, key=lambda table: -table.size * len(table.columns))
    for table in candidates:
        recognise(table)
    fitting, failures = _fitting(candidates, axes, values, extras, columns, units, None)
    if not fitting:  # a lone column beside the axis may be the first of the values
        fitting = _fitting(candidates, axes, values, extras, columns, units, values[0])[0]
    if not fitting:
        others = f" The file's tables, for table=, are {_names(tables, tables)}." * (len(tables) > 1)
        raise FileError(failures[0] + others)
    if len(fitting) > 1:
        raise FileError(
            f"several tables would do: {_names([item[0] for item in fitting], tables)}. Choose with table=."
        )
    return fitting[0]


def _fitting(
    tables: list[Table],
    axes: Sequence[str],
    values: Sequence[str],
    extras: Sequence[str],
    columns: Any,
    units: Any,
    lone: str | None,
) -> tuple[list[tuple[Table, Roles, set[str]]], list[str]]:
    """The tables that have an axis and values, and why each other one has not."""
    fitting, failures = [], []
    for table in tables:
        if lone and table.mismatch:
            continue
        try:
            roles, given = assign(table, (*axes, *values, *extras), columns, units, lone)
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
            f"Fill in {_form(table, roles)}, each with one of those names and its unit in square brackets, "
            "or with None."
        )
    return fitting, failures


def _form(table: Table, roles: Roles) -> str:
    """`columns` as far as the headers tell it. The blanks keep it from being pasted as it is."""
    entries = [f"<what {table.title(number)} holds>" for number in range(min(len(table.columns), 8))]
    for role, ((number, label), *others) in roles.items():
        if number < len(entries) and not others and (label.unit or role not in KINDS):
            entries[number] = f'"{role} [{label.unit}]"' if label.unit and label.unit.terms else f'"{role}"'
    return f"columns=[{', '.join(entries if any('<' in entry for entry in entries) else ['<…>'] * len(entries))}]"
