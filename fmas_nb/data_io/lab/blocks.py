"""Tables from rows of cells, which titles, settings, comments and footers may surround."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import zip_longest
from typing import Any

import numpy as np

from .cells import Cell, Measure, is_number
from .header_rows import find_headers
from .headers import interpret
from .spelling import parse_unit
from .table import MOST_CELLS, Column, Table, require_size
from .text import Row

_MOST_BLOCKS = 2000
_MOST_COLUMNS = 5000
_SPOILT = re.compile(r"[-+<>~]?\d|\D{1,8}\d+[.,]\d+$")  # text that was meant as a number

Labels = set[tuple[str, ...]]


def tables_in(rows: list[Row], separator: str, name: str = "") -> list[Table]:
    """Every block of numbers, with the headers above it."""
    rows = _upright(rows, separator)
    firsts = Counter(
        numbers[0] for row in rows[:: len(rows) // 5000 + 1] if len(numbers := _numbered(row)[:2]) > 1
    )
    if not firsts:
        return []
    key = firsts.most_common(1)[0][0]
    labels = {_texts(row) for row in rows if row.text and len(_numbered(row)) > 1}
    blocks = _blocks(rows, key, labels)
    longest = max((len(body) for _, body in blocks), default=0)
    context = [row.text for row in rows if row.text and not _is_data(row, key, labels)][-2000:]
    tables: list[Table] = []
    previous: list[Row] = []
    for above, body in [block for block in blocks if len(block[1]) >= min(longest, 4)]:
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


def _texts(row: Row) -> tuple[str, ...]:
    return tuple(cell for cell in row.cells if isinstance(cell, str))


def _is_data(row: Row, key: int, labels: Labels) -> bool:
    """`key` is the first column of numbers, and `labels` the texts beside the numbers of whole rows."""
    if not row.text:
        return True
    texts = _texts(row)
    if not row.cells or not texts:
        return (
            bool(row.cells)
            and any(is_number(cell) or str(cell) == "nan" for cell in row.cells)
            and not _rule(row)
        )
    numbered = _numbered(row)
    if key in numbered:  # "7001 points" is none, but a row with a slip of the pen is
        lacks_value = texts in labels or any(cell != cell for cell in row.cells)
        return len(numbered) > 1 or lacks_value or any(map(_SPOILT.match, texts))
    first = row.cells[key] if key < len(row.cells) else ""
    return bool(numbered) and (not isinstance(first, str) or bool(_SPOILT.match(first)))


def _rule(row: Row) -> bool:
    return not row.text.strip("-=*. \t|;,")


def _blocks(rows: list[Row], key: int, labels: Labels) -> list[tuple[list[Row], list[Row]]]:
    """Runs of data, each with the lines above it. Those parted by a remark or repeated header are joined."""
    blocks: list[tuple[list[Row], list[Row]]] = []
    above: list[Row] = []
    for row in rows:
        opening = bool(above) or not blocks
        lone = opening and (len(row.cells) < 2 or not _numbered(row))
        if not _is_data(row, key, labels) or lone:
            above.append(row)
        elif opening:
            blocks.append((above, [row]))
            above = []
        else:
            blocks[-1][1].append(row)
    require_size(len(blocks), _MOST_BLOCKS, "blocks of rows")
    joined: list[tuple[list[Row], list[Row]]] = []
    for above, body in blocks:
        if joined and _continues(joined[-1], above, body, key):
            seen = {row.text for row in joined[-1][0][-60:]}
            spoilt = [row for row in above if _numbered(row) and len(row.cells) == len(body[0].cells)]
            joined[-1][1].extend([row for row in spoilt if row.text not in seen] + body)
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
    # Lone rows within the range are strays of an unsorted table.
    if len(body) == 1 and between and after and before:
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
    """The block as it stands, or without its empty columns or row numbers if only then the headers fit."""
    table = _as_laid_out(above, body, separator)
    if _has_row_numbers(table):
        other = _as_laid_out(above, [row._replace(cells=row.cells[1:]) for row in body], separator)
        if _described(other, range(len(other.columns))):
            return other
    filled = [i for i, column in enumerate(table.columns) if column.text or np.isfinite(column.values).any()]
    if len(filled) < len(table.columns) and not table.fault and not _described(table, filled):
        packed = [
            row._replace(cells=[row.cells[i] if i < len(row.cells) else None for i in filled]) for row in body
        ]
        lines = [row._replace(text=re.sub("\t+", "\t", row.text.strip())) for row in above[-60:]]
        if filled and _described(other := _as_laid_out(lines, packed, separator), range(len(filled))):
            return other
    return table


def _has_row_numbers(table: Table) -> bool:
    """Whether the first column only counts the rows and may lack a header, as R and pandas print it."""
    if len(table.columns) < 3:
        return False
    first, label = table.columns[0].values, interpret(table.columns[0].header)
    doubtful = bool(table.mismatch) or (label is not None and label.unit is None)
    return doubtful and first[0] in (0, 1) and bool((np.diff(first) == 1).all())


def _described(table: Table, numbers: Iterable[int]) -> bool:
    return sum(interpret(table.columns[i].header) is not None for i in numbers if i < len(table.columns)) > 1


def _as_laid_out(above: list[Row], body: list[Row], separator: str) -> Table:
    ends = [_end(row) for row in body]
    require_size(max(ends), _MOST_COLUMNS, "columns")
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
    table = Table("", [], np.array([row.line for row in body]), mismatch=fault)
    grid = [row.cells for row in body]
    if separator == " ":  # which of a short row's cells is missing cannot be told
        grid = [cells if len(cells) >= width else cells[:1] for cells in grid]
    if separator in " ," and max(ends) > width:
        row = int(np.argmax(np.array(ends) > width))
        table.fault = (
            f"{table.place(row)} holds {ends[row]} numbers where {width} columns are expected. "
            "If the separator also "
            "stands within numbers, export the table again with semicolons or tabs."
        )
    for i in range(width):
        header = headers[i] if i < len(headers) else ""
        table.columns.append(_column(header, [cells[i] if i < len(cells) else None for cells in grid]))
    return table


def _end(row: Row) -> int:
    """How many cells there are up to the last number."""
    if not row.text:
        return len(row.cells)
    return max((i + 1 for i, cell in enumerate(row.cells) if isinstance(cell, float | complex)), default=0)


def _column(header: str, cells: list[Cell]) -> Column:
    if set(map(type, cells)) == {float}:
        return Column(header, np.array(cells))
    text = {row: cell for row, cell in enumerate(cells) if isinstance(cell, str)}
    values: list[Any] = [np.nan if cell is None or isinstance(cell, str) else cell for cell in cells]
    if measures := {row: cell for row, cell in enumerate(cells) if isinstance(cell, Measure)}:
        stated = label.unit if (label := interpret(header)) else None
        if stated is None and len(measures) > len(cells) / 2:
            suffix = next(iter(measures.values())).unit
            header, stated = f"{header} [{suffix}]".strip(), parse_unit(suffix)
        text |= {
            row: f"{cell:g} {cell.unit}" for row, cell in measures.items() if parse_unit(cell.unit) != stated
        }
    return Column(header, np.array(values), text)
