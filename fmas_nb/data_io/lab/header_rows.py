"""Finding a block's headers among the lines above it."""

import re
from functools import cache

from .cells import is_number, parse_cell
from .headers import interpret
from .spelling import parse_unit
from .text import COMMENT, Row, split

_MOST_ROWS = 60
_MOST_WORDS = 60
_BRACKETS = r"\((?:[^()]|\([^()]*\))*\)|\[[^][]*\]"
_WORD = re.compile(rf"(?:{_BRACKETS}|\S)+")
_LEAD = re.compile(r"\s*(?:columns?|fields|format|variables|header|units)\s*[:=]", re.I)
_REMARK = re.compile(r"(?<=[])]) [^][()]+$")
_LISTED = re.compile(r"\W*col(?:umn)?\.? ?(\d+)\s*[-:=.)]\s*(.*?)[\s,;\"]*", re.I)


def find_headers(above: list[Row], width: int, separator: str) -> tuple[list[str], str]:
    """The headers of `width` or more columns, each with its unit, and the fault if they don't fit."""
    above = above[-_MOST_ROWS:][::-1]
    listed = {int(match[1]): match[2] for row in above if (match := _LISTED.fullmatch(row.text[:200]))}
    if len(listed) >= max(width, 2):
        return [listed[number] for number in sorted(listed)], ""
    ways = [_ways(row, width, separator) for row in above]
    fitting = [next((cells for cells in options if len(cells) >= width), None) for options in ways]
    if separator != " ":  # a row of units may stop at the last column that has one
        for i, options in enumerate(ways[:2]):
            fitting[i] = fitting[i] or next(
                (cells for cells in options if i + 1 < len(above) and _are_units(cells)), None
            )
    unit_rows = [i for i, cells in enumerate(fitting[:5]) if cells and _are_units(cells)]
    names = [(i, cells) for i, cells in enumerate(fitting) if cells and i not in unit_rows]
    best = next((item for item in names if _known(item[1], sure=True) > 1), None)
    best = best or next((item for item in names if item[0] < 3 and _known(item[1]) > 1), None)
    for row, options in zip(above[:2], ways, strict=False):
        if best is None and options and _known(options[0]) > 1 and not _are_units(options[0]):
            return [], (
                f"line {row.line} names {len(options[0])} columns, but the rows hold {width}. "
                "If commas serve both as "
                "separators and as decimal marks, export it again with semicolons; else give columns=[...]."
            )
    best = best or next((item for item in names if item[0] < 3 and _known(item[1])), None)
    best = best or next(
        (item for item in names if item[0] <= len(unit_rows) and sum(map(bool, item[1])) > 1), None
    )
    position, headers = best or (0, [""] * width)
    for i in [i for i in unit_rows if i <= position + 1][:1]:
        marks = [*(fitting[i] or []), *[""] * len(headers)]
        headers = [_joined(name, unit) for name, unit in zip(headers, marks, strict=False)]
    return headers, ""


def _joined(name: str, unit: str) -> str:
    label = interpret(name)
    if not unit or (label and label.unit is not None) or (unit.lower() in ("unit", "units", "n/a")):
        return name
    return f"{name} {unit if unit[0] in '([' else f'[{unit}]'}".strip()


def _known(cells: list[str], sure: bool = False) -> int:
    return sum(label is not None and label.sure >= sure for label in map(interpret, cells[:100]))


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and cell.lower() not in ("unit", "units", "n/a")]
    parsed = [parse_unit(cell) for cell in filled[:100]]
    understood = [unit for unit in parsed if unit is not None]
    bracketed = all(re.fullmatch(_BRACKETS, cell) for cell in filled)
    some = any(unit.terms for unit in understood)
    return some and (len(understood) == len(parsed) or bracketed or not _known(filled, sure=True))


def _ways(row: Row, width: int, separator: str) -> list[list[str]]:
    """The ways to cut a line into headers, the likeliest first. Settings and titles give none."""
    if len(row.text) > 20_000 or re.search(r"\b(vs\.?|versus|against) ", row.text, re.I):
        return []
    marked = COMMENT.match(row.text)
    line = row.text[marked.end() :] if marked else row.text
    line = '"' * bool(marked and '"' in marked[0]) + (
        line[lead.end() :] if (lead := _LEAD.match(line)) else line
    )
    own = [] if separator == " " else [_cut(text, separator) for text in (line, line.lstrip(), row.text)]
    others = [_cut(line.strip(), mark) for mark in "\t;,|" if mark != separator]
    others += [
        re.split(r"\s{2,}|\t", line.strip()),
        split(line, " ") if '"' in line else [],
        _phrases(line, width) or _phrases(_REMARK.sub("", line), width),
    ]
    if own and sum(bool(cell.strip()) for cell in own[0]) > 1:
        others = []
    exact = [cells for cells in own + others if len(cells) == width]
    ways = [[cell.strip().strip("\"'").strip() for cell in cells] for cells in own + exact]
    if separator == " " and not exact and not any(is_number(parse_cell(word, ".")) for word in line.split()):
        ways += [
            cells
            for n in (width - 1, width + 1, width + 2)
            if _known(cells := _phrases(line, n), True) == n > 1
        ]
    ways = [cells for cells in ways if not _is_setting(cells)]
    return sorted(
        ways,
        key=lambda cells: (
            len(cells) < width,
            -sum(max(_merit(cell), 0) for cell in cells[:100] if cell),
            len(cells) != width,
        ),
    )


def _cut(line: str, separator: str) -> list[str]:
    """Split, but not within brackets, as in "I(t, z)"."""
    hidden = re.sub(_BRACKETS, lambda match: match[0].replace(separator, "\x01"), line)
    return [cell.replace("\x01", separator) for cell in split(hidden, separator)]


def _is_setting(cells: list[str]) -> bool:
    """Whether this is a line like "Wavelength,1550,nm"."""
    filled = [cell for cell in cells if cell]
    numbers = [
        cell for cell in filled if any(is_number(parse_cell(cell, mark)) for mark in ".,") and cell != "1"
    ]
    return (
        len(numbers) == 1
        and _known(filled, sure=True) < 2
        or any(re.search(r"[:=]\s*\d", cell) for cell in filled[:1])
    )


def _phrases(line: str, width: int) -> list[str]:
    """Words grouped into `width` headers, where single spaces both join and part them; empty if unclear."""
    parts = _WORD.findall(line[:2000])
    if not 0 < width <= len(parts) <= _MOST_WORDS:
        return []

    @cache
    def best(start: int, count: int) -> tuple[float, tuple[str, ...], bool]:
        """The score, the headers, and whether no other grouping scores as well."""
        if count == 0 or start == len(parts):
            return (0.0 if count == 0 and start == len(parts) else -1e9), (), True
        options = []
        for end in range(start + 1, min(start + 8, len(parts)) + 1):
            header = " ".join(parts[start:end])
            score, rest, alone = best(end, count - 1)
            if score > -1e8:
                options.append((score + _merit(header), (header, *rest), alone))
        options.sort(reverse=True)
        if not options:
            return -1e9, (), True
        return (*options[0][:2], options[0][2] and (len(options) == 1 or options[1][0] < options[0][0]))

    score, headers, alone = best(0, width)
    return list(headers) if alone and (score >= 0 or len(parts) == width) else []


def _merit(header: str) -> float:
    """How much `header` looks like one whole header."""
    label = interpret(header)
    if label is not None and label.sure and not re.search(r"[])] [^([]", header):
        return 1.0 + (label.unit is not None) - 0.1 * header.lower().endswith(" mode")
    return -10.0 if header[0] in "([/" or re.search(r"[])] [^([]", header) else 0.0
