"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import math
import re
from typing import NamedTuple

from .cells import Cell, decimal_marks, is_plain, parse_cell
from .table import MOST_CELLS, FileError, require_size

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ("cp1252", "cp850", "cp1253", "cp932", "gb18030", "utf-8", "mac_roman")
_SYMBOLS = re.compile(r"(?<![^\W\d_])(?<!¬)(?:[µμ][mWJs]|[λβ])|[ms][²³]|[Ll]änge|波长|波長")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_SPACED_COMPLEX = re.compile(r"(?<=\d) *([-+]) *(?=[\d.,]+(?:[eE][-+]?\d+)?(?:im|[ij])\b)")
COMMENT = re.compile(r"\s*\"?(?:#(?![A-Z/0]+[!?]|N/A|NV\b)#*|%+|//+|!+)")
_LONGEST_HEADER = 2000
_LONGEST_LINE = 3_000_000


class Row(NamedTuple):
    line: int
    cells: list[Cell]
    text: str = ""
    """The line as written, unless it holds only numbers."""


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and a note if its encoding had to be inferred."""
    named = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    start = data[:4000]
    if named is None and start.count(0) > len(start) / 4:
        named = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return data.decode(named or "utf-8"), ""
    except LookupError:
        raise FileError(f'encoding must name a text encoding, such as "cp1252"; got {encoding!r}.') from None
    except UnicodeError:
        if named and not data.startswith(codecs.BOM_UTF8):
            raise FileError(
                f"it is not text in the encoding {named}. Give the right one as encoding=."
            ) from None
    # Digits are the same in every code page; the right one is that in which µm, ² and λ appear.
    data = data.removeprefix(codecs.BOM_UTF8)
    best = max(_LEGACY, key=lambda name: len(_SYMBOLS.findall(data[:50_000].decode(name, "replace"))))
    return data.decode(best, "replace"), f"encoding taken as {best}"


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = _SPACED_COMPLEX.sub(r"\1", line) if "i" in line or "j" in line else line
        line = line.rstrip().rstrip(",;")
        if '"' not in line:
            return (
                re.findall(r"[^ \t]+", line)
                if re.search("\\d[\u00a0\u202f]\\d{3}[ ,.]", line)
                else line.split()
            )
        line = line.strip().replace("\t", " ")
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(separator)


def _fitness(lines: list[str], separator: str) -> float:
    """How many of the lines this separator turns into rows of numbers."""
    total = 0.0
    for line in lines:
        cells = [cell for cell in split(line, separator) if cell.strip()][:50]
        numbers = sum(
            any(isinstance(parse_cell(cell, mark), float | complex) for mark in ".,") for cell in cells
        )
        total += numbers / len(cells) if numbers > 1 else 0
    return total * (0.8 if separator == " " else 1)  # spaces also stand beside other separators


def read_rows(data: bytes, encoding: str | None, decimal: str | None) -> tuple[list[Row], str, list[str]]:
    """The rows that are not empty, the separator, and notes on what was inferred."""
    text, note = decode(data, encoding)
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if text.count("\x00") > 0.05 * len(text) or len(re.findall("[\x01-\x08]", text[:5000])) > 20:
        raise FileError("it is a binary file of an unknown kind. Export it as text, xlsx, .mat or .npz.")
    text = text.replace("\x00", "")  # the padding of fixed-width fields
    fewest = 2 * max(text.count("\n"), text.count("\r"))
    require_size(max(fewest, *map(text.count, "\t;,|")), MOST_CELLS, "cells")
    lines = [(number, line) for number, line in enumerate(re.split(r"\r*\n|\r", text), 1) if line.strip()]
    # A spreadsheet that took each line for one cell saves it in quotes.
    if sum(bool(re.fullmatch(r'"[^"]*"[,;]*', line)) for _, line in lines[-20:]) > min(len(lines), 20) / 2:
        lines = [(number, split(line.rstrip(",;"), "\x01")[0]) for number, line in lines]
    require_size(max((len(line) for _, line in lines), default=0), _LONGEST_LINE, "characters in a line")
    content = [line for _, line in lines if not COMMENT.match(line)]
    sample = [line[:_LONGEST_HEADER] for line in content[:: len(content) // 200 + 1]]
    separator = max(_SEPARATORS, key=lambda candidate: _fitness(sample, candidate))
    widths = sorted(len(split(line, separator)) for line in sample) or [0]
    require_size(widths[len(widths) // 2] * len(content), MOST_CELLS, "cells")
    pieces = (split(line, separator)[:200] for line in content[:: len(content) // 2000 + 1])
    marks, remark = decimal_marks((row for row in pieces if sum(map(_starts_as_number, row)) > 1), decimal)
    used = {marks[i] for i in range(max(marks, default=0) + 1)}
    mark = marks[0]
    foreign = "." if mark == "," else "\n"
    rows, count = [], 0
    for number, line in lines:
        require_size(count, MOST_CELLS, "cells")
        try:  # the usual row, quickly
            values: list[Cell] = [*map(float, line.replace(mark, ".").split(separator.strip(" ") or None))]
            if "_" not in line and foreign not in line and len(used) < 2 and math.isfinite(sum(values)):  # type: ignore[arg-type]
                rows.append(Row(number, values))
                count += len(values)
                continue
        except ValueError:
            pass
        if COMMENT.match(line):
            rows.append(Row(number, [], line))
            continue
        data_part = re.split(r"\s(?:#|%|//)\s", line)[0] if line.lstrip()[0] in "0123456789+-." else line
        cells = [parse_cell(cell, marks[i]) for i, cell in enumerate(split(data_part, separator))]
        count += len(cells)
        if any(cell is not None for cell in cells):
            rows.append(Row(number, cells, "" if all(map(is_plain, cells)) else line))
    return rows, separator, [note, remark]


def _starts_as_number(text: str) -> bool:
    return bool(re.match(r"""[\s"'=(]*[-+−]?[.,]?\d""", text))
