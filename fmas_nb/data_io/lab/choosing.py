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
    fitting, failures = [], []
    for lone in (
        None,
        values[0],
    ):  # failing all else, a lone column beside the axis is the first of the values
        for table in (table for table in candidates if not (lone and table.mismatch)):
            try:
                roles, given = assign(table, (*axes, *values, *extras), columns, units, lone)
                _require_roles(table, roles, axes, values)
                fitting.append((table, roles, given))
            except FileError as error:
                failures.append(str(error))
        if len(fitting) > 1:
            raise FileError(
                f"several tables would do: {_names([item[0] for item in fitting], tables)}. Choose with table=."
            )
        if fitting:
            return fitting[0]
    others = f" The file's tables, for table=, are {_names(tables, tables)}." * (len(tables) > 1)
    raise FileError(failures[0] + others)


def _require_roles(table: Table, roles: Roles, *needs: Sequence[str]) -> None:
    """One role of each of the `needs`."""
    lacking = [
        " or ".join(filter(None, (", ".join(wanted[:-1]), wanted[-1])))
        for wanted in needs
        if not roles.keys() & set(wanted)
    ]
    if lacking:
        raise FileError(
            table.mismatch
            or f"no header says which column holds {'; nor which holds '.join(lacking)}. "
            f"There are {listing(table)}. "
            f"Fill in {_form(table, roles)}, each with one of those names and its unit in square brackets, "
            "or with None."
        )


def _form(table: Table, roles: Roles) -> str:
    """`columns` as far as the headers tell it. The blanks keep it from being pasted as it is."""
    entries = [f"<what {table.title(number)} holds>" for number in range(min(len(table.columns), 8))]
    for role, ((number, label), *others) in roles.items():
        if number < len(entries) and not others and (label.unit or role not in KINDS):
            entries[number] = f'"{role} [{label.unit}]"' if label.unit and label.unit.terms else f'"{role}"'
    return f"columns=[{', '.join(entries if any('<' in entry for entry in entries) else ['<…>'] * len(entries))}]"
