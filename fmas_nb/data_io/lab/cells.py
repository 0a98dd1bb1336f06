"""Numbers as programs and spreadsheets of any country write them."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from .spelling import parse_unit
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
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*(?:[{decimal}]\d*)?")
    for decimal, group in (".,", ",.")
}
_WITH_UNIT = re.compile(r"([-+]?\d[\d.,]*(?:[eE][-+]?\d+)?) ?([^\W\d_].{0,15})")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Measure(float):
    """A number that was typed with its unit, as in "1550 nm"."""

    unit: str

    def __new__(cls, value: float, unit: str) -> "Measure":
        measure = super().__new__(cls, value)
        measure.unit = unit
        return measure


def parse_cell(text: str, decimal: str) -> Cell:
    """A number if `text` is one with this decimal mark, else the text."""
    if "_" not in text and (decimal == "." or not ("." in text or text.rstrip().endswith(","))):
        try:
            return float(text.replace(decimal, "."))
        except ValueError:
            pass
    shown = text.translate(_TIDY).strip()
    text = shown.lstrip("='").strip('"').strip()
    if not text.isascii() and not re.search("[²³¹⁰-⁹]", text):
        text = unicodedata.normalize("NFKC", text)  # full-width digits
    text = re.sub(r"^([\d.,]+)-$", r"-\1", text)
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
        match = _WITH_UNIT.fullmatch(shown)
        number = parse_cell(match[1], decimal) if match and parse_unit(match[2]) else None
        return Measure(number, match[2]) if match and isinstance(number, float) else shown


def is_number(cell: Cell) -> bool:
    """Whether the cell holds a value, as opposed to nothing, a mark for nothing, or text."""
    return isinstance(cell, float | complex) and cell == cell


def is_plain(cell: Cell) -> bool:
    """Whether the cell holds a number and nothing else."""
    return is_number(cell) and not isinstance(cell, Measure)


def decimal_marks(rows: Iterable[Sequence[str]], given: str | None) -> tuple[defaultdict[int, str], str]:
    """Each column's decimal mark, and a note if its cells leave it open, as 1,550 does."""
    if given:
        return defaultdict(lambda: given), ""
    votes: defaultdict[int, Counter[str]] = defaultdict(Counter)
    digits: defaultdict[int, set[int]] = defaultdict(set)  # of the whole numbers
    open_cells: dict[int, str] = {}
    for row in rows:
        for column, text in enumerate(cell.strip() for cell in row):
            if _EITHER.fullmatch(text):
                open_cells[column] = text
            elif text.lstrip("-").isdigit():
                digits[column].add(len(text.lstrip("-")))
            elif "," in text or "." in text:
                fits = [mark for mark in ".," if is_number(parse_cell(text, mark))]
                votes[column].update(fits if len(fits) == 1 else ())
    total: Counter[str] = sum(votes.values(), Counter())
    shown = total.most_common(1)[0][0] if total.total() > 1 else None
    marks = defaultdict(
        lambda: shown or ".", {i: own.most_common(1)[0][0] for i, own in votes.items() if own}
    )
    note = ""
    for column, text in open_cells.items():
        if votes[column].total() > 1 or (votes[column] and marks[column] == shown):
            continue
        if digits[column] == {3}:  # 950, then 1,000
            marks[column] = "," if "." in text else "."
        elif shown is None and 3 in digits[column]:
            raise FileError(
                f"{text} may have a decimal mark or a thousands separator. Say which mark is the decimal "
                'one, with decimal="." or decimal=",".'
            )
        else:
            marks[column] = shown or text[-4]
        if marks[column] != text[-4] or (marks[column] == "," and not shown):
            note = f"{text} read as {parse_cell(text, marks[column]):g}"
    return marks, note
