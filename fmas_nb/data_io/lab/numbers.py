"""Numbers as programs and spreadsheets of any country write them."""

import math
import re
from collections.abc import Iterable, Sequence

from .table import FileError

Cell = float | complex | str | None
"""None is an empty cell, and NaN one that marks a missing value."""

_MISSING = re.compile(
    r"[-+]?(?:nan|inf(?:inity)?|∞|1[.,]#\w+)|nan[-+]nan[ij]|-+|n\.?/?a\.?|n\.?d\.?|null|none|missing|#[a-z/0]+[!?]?|\?|\*+|\.",
    re.I,
)
_TIDY = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
    | {"’": "'", "\u200b": "", "\ufeff": ""}
)
_EXPONENT = re.compile(r"(?<=[\d.,])(?:[dD]| ?[x×*·] ?10\^)(?=[-+]?\d+$)")
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+(?:[{decimal}]\d*)?")
    for decimal, group in (".,", ",.")
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def parse_cell(text: str, decimal: str) -> Cell:
    """A number if `text` is one with this decimal mark, else the text."""
    if decimal == "." and "_" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    shown = text.translate(_TIDY).strip()
    text = shown.lstrip("='").strip('"').strip()
    if not shown:
        return None
    if _MISSING.fullmatch(text):
        return math.nan
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-\d{decimal}]", "", text)
    elif "_" in text or text.endswith(",") or (decimal == "," and "." in text) or not re.search(r"\d", text):
        return shown
    text = _EXPONENT.sub("e", text.replace(decimal, "."))
    try:
        if text.rstrip(") ").endswith(("i", "j", "I", "J", "im")):
            return complex(re.sub(r"\*?(?:im|[iIJ])(?=\)?$)", "j", text.replace(" ", "")).replace("+-", "-"))
        return -float(text[1:-1]) if re.fullmatch(r"\([\d.]+\)", text) else float(re.sub(r"^- ", "-", text))
    except ValueError:
        return shown


def is_number(cell: Cell) -> bool:
    """Whether the cell holds a value, as opposed to nothing, a mark for nothing, or text."""
    return isinstance(cell, float | complex) and cell == cell


def decimal_mark(rows: Iterable[Sequence[str]]) -> tuple[str, str]:
    """The mark that the cells show, and a note if they leave it open, as 1,550 does."""
    votes = {".": 0, ",": 0}
    open_cells: dict[int, str] = {}
    hundreds = set()
    for row in rows:
        for column, text in enumerate(cell.strip() for cell in row):
            if _EITHER.fullmatch(text):
                open_cells[column] = text
            elif re.fullmatch(r"-?[1-9]\d\d", text):
                hundreds.add(column)
            elif "," in text or "." in text:
                fits = [mark for mark in votes if is_number(parse_cell(text, mark))]
                if len(fits) == 1:
                    votes[fits[0]] += 1
    shown = max(votes, key=votes.__getitem__) if max(votes.values()) > 1 else None
    if not open_cells:
        return shown or max(votes, key=votes.__getitem__), ""
    marks = {text[-4]: text for text in open_cells.values()}
    if shown is None:
        doubtful = [text for column, text in open_cells.items() if column in hundreds or len(marks) == 2]
        if doubtful:
            raise FileError(
                f"{doubtful[0]} may have a decimal mark or a thousands separator. Say which mark is the decimal one, "
                'with decimal="." or decimal=",".'
            )
    mark = shown or next(iter(marks))
    example = next(
        (text for other, text in marks.items() if other != mark or (mark == "," and not shown)), None
    )
    return mark, f"{example} read as {parse_cell(example, mark):g}" if example else ""
