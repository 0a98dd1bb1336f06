"""Tables from rows of cells, which titles, settings, comments and footers may surround."""

import re
from collections import Counter
from itertools import zip_longest
from typing import Any

import numpy as np

from .header_rows import find_headers
from .headers import interpret
from .numbers import Cell, is_number
from .spelling import parse_unit
from .table import MOST_CELLS, Column, Table, require_size
from .text import Row

_MOST_BLOCKS = 200
_WITH_UNIT = re.compile(r"([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?) ?([^\d\s.,].*)")


def tables_in(rows: list[Row], separator: str, name: str = "") -> list[Table]:
    """Every block of numbers, with the headers above it."""
    rows = _upright(rows, separator)
    firsts = Counter(
        numbers[0] for row in rows[:: len(rows) // 5000 + 1] if len(numbers := _numbered(row)[:2]) > 1
    )
    if not firsts:
        return []
    key = firsts.most_common(1)[0][0]
    blocks = _blocks(rows, key)
    longest = max((len(body) for _, body in blocks), default=0)
    context = [row.text for row in rows if row.text and not _is_data(row, key)][-2000:]
    tables: list[Table] = []
    previous: list[Row] = []
    for above, body in [block for block in blocks if len(block[1]) >= min(longest, 4)][:_MOST_BLOCKS]:
        table = _table(above, body, separator)
        if tables and not any(interpret(column.header) for column in table.columns):
            table = _table(previous, body, separator)  # a further trace under the first one's headers
        else:
            previous = above
        table.context = context
        tables.append(table)
    for number, table in enumerate(tables):
        table.name = name if len(tables) == 1 else f"{name} block {number}".strip()
    return tables


def _numbered(row: Row) -> list[int]:
    return [i for i, cell in enumerate(row.cells) if is_number(cell)]


def _is_data(row: Row, key: int) -> bool:
    if not row.text:
        return True
    texts = [cell for cell in row.cells if isinstance(cell, str)]
    if not row.cells or not texts:
        return (
            bool(row.cells)
            and any(is_number(cell) or str(cell) == "nan" for cell in row.cells)
            and not _rule(row)
        )
    numbered = _numbered(row)
    if key in numbered:  # "7001 points" is none, but a row with a slip of the pen is
        return len(numbered) > 1 or any(re.match(r"[-+<>~]?\d", text) for text in texts)
    first = row.cells[key] if key < len(row.cells) else ""
    return bool(numbered) and (not isinstance(first, str) or bool(re.match(r"\d", first)))


def _rule(row: Row) -> bool:
    return not row.text.strip("-=*. \t|;,")


def _blocks(rows: list[Row], key: int) -> list[tuple[list[Row], list[Row]]]:
    """Runs of data, each with the lines above it. Runs that a remark or a repeated header parted are joined."""
    blocks: list[tuple[list[Row], list[Row]]] = []
    above: list[Row] = []
    for row in rows:
        opening = bool(above) or not blocks
        lone = opening and (len(row.cells) < 2 or not _numbered(row))
        if not _is_data(row, key) or lone:
            above.append(row)
        elif opening:
            blocks.append((above, [row]))
            above = []
        else:
            blocks[-1][1].append(row)
    joined: list[tuple[list[Row], list[Row]]] = []
    for above, body in blocks:
        if joined and _continues(joined[-1], above, body, key):
            joined[-1][1].extend(body)
        elif joined and len(joined[-1][1]) < 2:  # a setting with several numbers
            joined[-1] = (joined[-1][0] + above, body)
        else:
            joined.append((above, body))
    return joined


def _continues(block: tuple[list[Row], list[Row]], between: list[Row], body: list[Row], key: int) -> bool:
    """Whether `body` carries on where `block` ended, under no other headers."""
    seen = {row.text for row in block[0][-60:]}
    for row in between[-5:]:
        labels = map(interpret, re.split(r"[\t;,|]|\s\s+", row.text[:2000])) if row.text not in seen else ()
        if sum(label is not None and label.sure for label in labels) > 1:
            return False
    if abs(len(_numbered(block[1][-1])) - len(_numbered(body[0]))) > len(block[1]) - 2:
        return False
    before, after = (
        [row.cells[key].real for row in part if key in _numbered(row)]  # type: ignore[union-attr]
        for part in (block[1][:20] + block[1][-20:], body[:20] + body[-20:])
    )
    if (
        len(body) == 1 and between and after and before
    ):  # lone rows within the range are strays of an unsorted table
        return len(block[1]) > 1
    return bool(before and after) and (min(after) > max(before) or max(after) < min(before))


def _upright(rows: list[Row], separator: str) -> list[Row]:
    """The rows, transposed if each quantity runs along a line."""
    long = [row for row in rows[:200] if len(_numbered(row)) > 3]
    if not 1 < len(long) <= 12 or len(rows) > 200:
        return rows
    names = [" ".join(cell for cell in row.cells if isinstance(cell, str))[:100] for row in long]
    named = len({label.role for label in map(interpret, names) if label and label.sure}) > 1
    if not named and min(len(_numbered(row)) for row in long) < max(3 * len(long), 12):
        return rows
    values = [
        row.cells[next(i for i, cell in enumerate(row.cells) if isinstance(cell, float | complex)) :]
        for row in long
    ]
    mark = "\t" if separator == " " else separator
    body = [Row(number, list(cells)) for number, cells in enumerate(zip_longest(*values), 1)]
    return [Row(0, list(names), mark.join(names)), *(row for row in body if _numbered(row))]


def _table(above: list[Row], body: list[Row], separator: str) -> Table:
    ends = [
        max((i + 1 for i, cell in enumerate(row.cells) if isinstance(cell, float | complex)), default=0)
        for row in body
    ]
    lengths = [len(row.cells) for row in body]
    width = Counter(lengths if separator == " " else ends).most_common(1)[0][0]
    headers, fault = find_headers(above, width, separator)
    if separator == " " and len(headers) > width:
        headers, fault = (
            [],
            f"it names {len(headers)} columns, but the rows hold {width}. Give columns=[...].",
        )
    width = max(width, len(headers))
    require_size(width * len(body), MOST_CELLS, "cells")
    table = Table("", [], np.array([row.line for row in body]))
    grid = [row.cells for row in body]
    if separator == " ":  # which of a short row's cells is missing cannot be told
        grid = [cells if len(cells) >= width else cells[:1] for cells in grid]
    if separator in " ," and max(ends) > width:
        row = int(np.argmax(np.array(ends) > width))
        table.fault = (
            f"{table.place(row)} holds {ends[row]} numbers where {width} columns are expected. If the separator also "
            "stands within numbers, export the table again with semicolons or tabs."
        )
    for i in range(width):
        header = headers[i] if i < len(headers) else ""
        table.columns.append(_column(header, [cells[i] if i < len(cells) else None for cells in grid]))
    if fault:
        table.notes.append(fault)
    return table


def _column(header: str, cells: list[Cell]) -> Column:
    text = {row: cell for row, cell in enumerate(cells) if isinstance(cell, str)}
    values: list[Any] = [np.nan if cell is None or isinstance(cell, str) else cell for cell in cells]
    if text and not any(map(is_number, cells)):  # perhaps each cell carries the unit, as in "1550 nm"
        matches = {row: match for row, cell in text.items() if (match := _WITH_UNIT.fullmatch(cell))}
        suffixes = {match[2] for match in matches.values()}
        if len(matches) == len(text) and len(suffixes) == 1 and parse_unit(suffix := suffixes.pop()):
            for row, match in matches.items():
                values[row] = float(match[1])
            return Column(f"{header} [{suffix}]", np.array(values))
    return Column(header, np.array(values), text)
