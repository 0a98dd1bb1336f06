"""Opening a file of any of the formats, which its content tells."""

import csv
import re
import warnings
import zipfile
from io import BytesIO, StringIO
from pathlib import Path
from typing import Any

from . import arrays
from .blocks import tables_in
from .cells import Cell, decimal_marks, is_plain, parse_cell
from .materials import from_material, is_material
from .table import MOST_BYTES, MOST_CELLS, MOST_UNPACKED, FileError, Table, require_size
from .text import COMMENT, Row, decode, read_rows

_HDF5 = b"\x89HDF\r\n\x1a\n"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "it is an old Excel file, or one with a password. Save it as xlsx or CSV.",
    b"\x1f\x8b": "it is compressed. Unpack it first.",
    b"%PDF": "it is a PDF. Give the table as text or xlsx.",
    **{
        bytes([0x80, n]): "it is a pickle, which is never loaded. Save it as text or .npz."
        for n in range(2, 6)
    },
}


def load(path: Path, encoding: str | None, decimal: str | None) -> list[Table]:
    """Every table in the file."""
    if not path.is_file():
        error = IsADirectoryError if path.is_dir() else FileNotFoundError
        raise error(f"path must name a file; there is none at {str(path)!r}.")
    require_size(path.stat().st_size, MOST_BYTES, "bytes")
    data = path.read_bytes()
    for start, reason in _REFUSED.items():
        if data.startswith(start):
            raise FileError(reason)
    try:
        tables = _binary(data, path.suffix.lower(), decimal)
    except FileError:
        raise
    except Exception as error:  # the libraries raise many unrelated types for a damaged file
        raise FileError(
            f"it is damaged, or holds more than arrays of numbers ({type(error).__name__}: {error})."
        ) from error
    if tables is None:
        text = re.sub(r"\r\n?", "\n", decode(data, encoding)[0])
        tables = from_material(text) if is_material(text[:200_000]) else _text(data, encoding, decimal)
    if not tables:
        raise FileError("it holds no table with two or more columns of numbers.")
    return tables


def _binary(data: bytes, suffix: str, decimal: str | None) -> list[Table] | None:
    if data.startswith(b"PK\x03\x04"):
        members = zipfile.ZipFile(BytesIO(data)).infolist()
        require_size(sum(member.file_size for member in members), MOST_UNPACKED, "bytes once unpacked")
        if any(member.filename.endswith("workbook.xml") for member in members):
            _count_cells(zipfile.ZipFile(BytesIO(data)))
            return _workbook(data, decimal)
        if not any(member.filename.endswith(".npy") for member in members):
            raise FileError(
                "it is an archive, but neither xlsx nor npz. Unpack it, or save it as xlsx or CSV."
            )
    if data.startswith((b"PK\x03\x04", b"\x93NUMPY")):
        return arrays.from_numpy(data)
    if _HDF5 in (data[:8], data[512:520]):
        return arrays.from_hdf5(data)
    if data[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or (suffix == ".mat" and 0 in data[:4]):
        return arrays.from_matlab(data)
    return None


def _text(data: bytes, encoding: str | None, decimal: str | None) -> list[Table]:
    rows, separator, notes = read_rows(data, encoding, decimal)
    return _noted(tables_in(rows, separator), notes)


def _noted(tables: list[Table], notes: list[str]) -> list[Table]:
    for table in tables:
        table.notes += filter(None, notes)
    return tables


def _count_cells(book: zipfile.ZipFile) -> None:
    """By their tags, which is a hundred times quicker than reading them."""
    count = 0
    for name in (name for name in book.namelist() if "worksheets/" in name):
        with book.open(name) as sheet:
            while piece := sheet.read(2**22):
                count += sum(map(piece.count, (b"<c ", b"<c>", b"<row", b"<x:c ", b"<x:c>", b"<x:row")))
                require_size(count, MOST_CELLS, "cells")


def _workbook(data: bytes, decimal: str | None) -> list[Table]:
    import openpyxl

    tables, count = [], 0
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which don't matter here
        book = openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            grid = []
            for values in sheet.iter_rows(values_only=True):
                count += len(values) + 1
                require_size(count, MOST_CELLS, "cells")
                grid.append(values)
            found = _sheet(grid, sheet.title, decimal)
            tables += _noted(found, [f"sheet {sheet.title}"] if len(book.worksheets) > 1 else [])
    return tables


def _sheet(grid: list[Any], name: str, decimal: str | None) -> list[Table]:
    filled = [[value for value in values if value is not None] for values in grid]
    if all(len(values) < 2 for values in filled):  # lines of text pasted into one column
        tables = _text(
            "\n".join(str(values[0]) if values else "" for values in filled).encode(), None, decimal
        )
        for table in tables:
            table.name = f"{name} {table.name}".strip()
        return tables
    texts = (
        [str(value) if isinstance(value, str | int) else "" for value in values] for values in grid[:2000]
    )
    marks, note = decimal_marks(texts, decimal)

    def cell(column: int, value: Any) -> Cell:
        if type(value) in (int, float):
            return float(value)
        return None if value is None else parse_cell(str(value), marks[column])

    rows = []
    for line, values in enumerate(grid, 1):
        cells = [cell(*item) for item in enumerate(values)]
        if any(item is not None for item in cells):
            text = "" if all(map(is_plain, cells)) else _line(values)
            rows.append(Row(line, [] if COMMENT.match(text) else cells, text))
    return _noted(tables_in(rows, "\t", name), [note])


def _line(values: Any) -> str:
    buffer = StringIO()
    cells = ["" if value is None else " ".join(str(value).split()) for value in values]
    csv.writer(buffer, delimiter="\t", lineterminator="").writerow(cells)
    return buffer.getvalue()
