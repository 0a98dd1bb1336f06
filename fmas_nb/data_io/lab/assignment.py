"""Which column plays which role: from the headers, and from `columns` and `units`."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ...config import Array
from .headers import AXES, Label, interpret, is_neutral, label_among, unit_in, words
from .kinds import KINDS
from .spelling import Unit, parse_unit
from .table import FileError, Table

_MEASURES = {*KINDS, "n_eff", "n_g"}

Roles = dict[str, list[tuple[int, Label]]]
"""The numbers and labels of the columns that may play each role."""


def find_column(table: Table, key: Any) -> int | None:
    """The column with this number, header or name, or else the only one with this meaning."""
    if isinstance(key, int | np.integer):
        return int(key) % len(table.columns) if -len(table.columns) <= key < len(table.columns) else None
    if not isinstance(key, str):
        return None
    headers = [column.header for column in table.columns]
    wanted = words(key)
    for matches in (
        [i for i, header in enumerate(headers) if header == key],
        [i for i, header in enumerate(headers) if wanted and words(header) == wanted],
        [i for i, header in enumerate(headers) if wanted and words(re.split(r"[([]", header)[0]) == wanted],
        [
            i
            for i, header in enumerate(headers)
            if wanted and "".join(words(header)).rstrip("s") == "".join(wanted)
        ],
    ):
        if matches:
            return matches[0]
    return None


def listing(table: Table) -> str:
    """The columns, each with the range of its values."""
    shown = []
    for number, column in enumerate(table.columns[:12]):
        values = column.values.real[np.isfinite(column.values)]
        span = f"{values.min():.4g} to {values.max():.4g}" if values.size else "no numbers"
        shown.append(f"{table.title(number)} ({span})")
    return ", ".join(shown) + ", …" * (len(table.columns) > 12)


def _meant(text: Any, roles: Sequence[str], table: Table, number: int) -> Label:
    label = label_among(text, roles) if isinstance(text, str) else None
    if label is None:
        raise FileError(
            f'columns must say what a column holds, as in "wavelength [nm]", with one of {", ".join(roles)}, '
            f"or None to skip it; got {text!r}."
        )
    own, (unit, remark) = interpret(table.columns[number].header), unit_in(table.columns[number].header)
    if label.unit is None and not label.remark:
        label = label._replace(unit=unit, remark=remark)
    renamed = own and own.sure and own.role != label.role and {own.role, label.role} <= _MEASURES
    renamed = renamed or (label.role in AXES and "pixel" in table.columns[number].header.lower())
    if renamed or (unit and unit.terms and label.unit and not _same(unit, label.unit, label.role)):
        table.warnings.append(f"columns takes {table.title(number)} for {text}, which its header contradicts")
    return label


def _same(one: Unit, other: Unit, role: str) -> bool:
    if sorted(one.terms) == sorted(other.terms) and one.scale == other.scale or one.has("mW or MW"):
        return True
    sizes = [unit.factor(KINDS[role][0]) if role in KINDS else None for unit in (one, other)]
    return sizes[0] is not None and sizes[0] == sizes[1]


def _lone_column(table: Table, taken: Collection[int]) -> int | None:
    """The only other column that holds numbers and doesn't just count the rows, if its header leaves it open."""
    others = [
        number
        for number, column in enumerate(table.columns)
        if number not in taken and np.isfinite(column.values).any() and not counts_rows(column.values)
    ]
    return others[0] if len(others) == 1 and is_neutral(table.columns[others[0]].header) else None


def _taken_as(role: str, roles: Sequence[str], table: Table, number: int) -> dict[int, Label]:
    """The label of a lone column, if its values allow the `role`."""
    values = table.columns[number].values
    label = _meant("field" if values.dtype.kind == "c" and "field" in roles else role, roles, table, number)
    if role == "n_eff":
        least, most = np.nanmin(values.real), np.nanmax(values.real)
        if (
            (label.unit and label.unit.terms)
            or label.remark
            or not 0.99 < least < most < min(1.5 * least, 4.5)
        ):
            return {}
        table.warnings.append(
            f"{table.title(number)} is taken as n_eff. If it is n_g or D, say so with columns="
        )
    return {number: label}


def counts_rows(values: Array) -> bool:
    return values.size > 8 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _chosen(table: Table, columns: Any, roles: Sequence[str]) -> dict[int, Label]:
    if isinstance(columns, Mapping):
        chosen = {}
        for meaning, key in columns.items():
            backwards = find_column(table, key) is None or not (
                isinstance(meaning, str) and label_among(meaning, roles)
            )
            if (
                backwards
                and find_column(table, meaning) is not None
                and isinstance(key, str)
                and interpret(key)
            ):
                meaning, key = key, meaning
            if key is None:
                continue
            if (number := find_column(table, key)) is None:
                raise FileError(f"columns names {key!r}, but the columns are {listing(table)}.")
            chosen[number] = _meant(meaning, roles, table, number)
        return chosen
    if len(columns) > len(table.columns):
        raise FileError(f"columns has {len(columns)} entries, but there are only {listing(table)}.")
    # A meaning that only another reader needs is skipped, so that one list serves them all.
    kept = [(i, text) for i, text in enumerate(columns) if text not in (None, "", "-", "_", "skip")]
    kept = [
        (i, text)
        for i, text in kept
        if not (isinstance(text, str) and interpret(text)) or label_among(text, roles)
    ]
    return {i: _meant(text, roles, table, i) for i, text in kept}


def assign(
    table: Table, roles: Sequence[str], columns: Any, units: Mapping[Any, str], lone: str | None = None
) -> tuple[Roles, set[str]]:
    """The candidates for each role, and the roles that `columns` gave. A lone other column is `lone`."""
    chosen = {} if columns is None else _chosen(table, columns, roles)
    given = {label.role for label in chosen.values()}
    labels = dict(chosen)
    if columns is None or isinstance(columns, Mapping):
        closed = given | (set(AXES) if given & set(AXES) else set())
        closed |= {
            label.role
            for text, key in (columns or {}).items()
            if key is None and (label := interpret(str(text)))
        }
        for number, column in enumerate(table.columns):
            label = label_among(column.header, roles)
            if (
                label
                and number not in chosen
                and label.role not in closed
                and (np.isfinite(column.values).any() or (column.text and label.unit is not None))
            ):
                labels[number] = label
        if lone and lone not in closed and (other := _lone_column(table, labels)) is not None:
            labels |= _taken_as(lone, roles, table, other)
    for key, text in units.items():
        unit = parse_unit(text) if isinstance(text, str) else None
        if unit is None:
            raise FileError(f'units must give units such as "nm" or "ps/(nm km)"; got {text!r} for {key!r}.')
        meaning = interpret(key) if isinstance(key, str) else None
        named = find_column(table, key)
        targets = [i for i, label in labels.items() if i == named or (meaning and label.role == meaning.role)]
        if not targets and named is not None and (label := label_among(f"[{text}]", roles)):
            labels[named], targets = label, [named]
        if not targets and named is None and not (meaning and meaning.role not in roles):
            raise FileError(
                f"units names {key!r}, but the columns are {listing(table)}. "
                "Say what they hold with columns=."
            )
        for i in targets:
            refined = label_among(f"{labels[i].role} [{text}]", roles)
            labels[i] = labels[i]._replace(
                role=refined.role if refined else labels[i].role, unit=unit, remark=""
            )
    found: Roles = {}
    for number, label in sorted(labels.items()):
        if (
            label.role in ("intensity", "amplitude")
            and "field" in roles
            and table.columns[number].is_complex(1e-6)
        ):
            label = label._replace(role="field", sure=False)
        found.setdefault(label.role, []).append((number, label))
    for role, candidates in found.items():
        sure = [item for item in candidates if item[1].sure] or candidates
        found[role] = _distinct(table, [item for item in sure if item[1].unit and item[1].unit.terms] or sure)
    return found, given


def _distinct(table: Table, candidates: list[tuple[int, Label]]) -> list[tuple[int, Label]]:
    """Without columns that repeat an earlier one, if only in another unit."""
    if len(candidates) == 1:
        return candidates
    kept, seen = [], list[Array]()
    for number, label in candidates[:50]:
        factor = label.unit and label.role in KINDS and label.unit.factor(KINDS[label.role][0])
        values = table.columns[number].values.real * (factor or 1.0)
        if not any(np.allclose(values, other, rtol=1e-9, atol=0, equal_nan=True) for other in seen):
            kept.append((number, label))
            seen.append(values)
    return kept
