"""The exercises in a notebook, and its editions for students and for their lecturer.

A source has, for each exercise, an answer cell (`name = ...`), a check cell (one call of `check`, with literals),
and a folded solution whose code computes the answer. A prediction has no solution.
"""

from __future__ import annotations

import ast
import copy
import inspect
import re
import textwrap
from dataclasses import dataclass
from typing import Any

from .checks import check, sealed

_FOLD = re.compile(r"<details>\s*<summary>\s*Solution\s*</summary>(.*?)</details>", re.DOTALL)
_CODE = re.compile(r"```(?:python|py)\n(.*?)```", re.DOTALL)


@dataclass(frozen=True)
class Check:
    """A check cell."""

    place: int  # among the notebook's cells
    name: str  # of the answer
    arguments: dict[str, Any]  # the others

    @property
    def points(self) -> float:
        return self.arguments.get("points", 1)


def _statements(cell: Any) -> list[ast.stmt]:
    try:
        return ast.parse(cell.source).body if cell.cell_type == "code" else []
    except (SyntaxError, ValueError, RecursionError):  # as with IPython's magics, or a student's slips
        return []


def _call(cell: Any) -> ast.Call | None:
    """The call of `check` that a cell consists of."""
    match _statements(cell):
        case [ast.Expr(ast.Call() as call)] if ast.unparse(call.func) in ("fm.check", "fmas_nb.check"):
            return call
    return None


def is_check(cell: Any) -> bool:
    return _call(cell) is not None


def blanks(cell: Any) -> list[str]:
    """The names that a cell leaves for the student to fill in."""
    return [
        ast.unparse(line.targets[0])
        for line in _statements(cell)
        if isinstance(line, ast.Assign) and ast.unparse(line.value) == "..."
    ]


def checks(book: Any) -> list[Check]:
    """A source's check cells, in order."""
    found: list[Check] = []
    for place, cell in enumerate(book.cells):
        if (call := _call(cell)) is None:
            continue
        try:
            keywords = {str(keyword.arg): keyword.value for keyword in call.keywords}
            nodes = inspect.signature(check).bind(*call.args, **keywords).arguments
            name = nodes.pop("answer").id
            arguments = {argument: ast.literal_eval(node) for argument, node in nodes.items()}
        except (ValueError, TypeError, AttributeError):
            raise ValueError(
                f'A check takes the name of an answer, and then only literals, as in fm.check(length, "1.6 m"); '
                f"got {ast.unparse(call)}."
            ) from None
        if "key" in arguments:
            raise ValueError("This is a student's edition. Name the source that it was made from.")
        if name in (other.name for other in found):
            raise ValueError(f"Two checks are of the answer {name}. Give each answer a name of its own.")
        check(..., **arguments)  # refuses what is wrong with them
        found.append(Check(place, name, arguments))
    return found


def _clear(cell: Any) -> None:
    if cell.cell_type == "code":
        cell.outputs, cell.execution_count = [], None


def for_students(source: Any) -> Any:
    """Without solutions, with sealed checks, and not yet run, so that no picture forestalls a prediction."""
    book = copy.deepcopy(source)
    for one in checks(book):
        cell = book.cells[one.place]
        key = "".join(f'    "{part}"\n' for part in textwrap.wrap(sealed(one.arguments), 96))
        title = cell.source.partition("\n")[0] if cell.source.startswith("# Check") else "# Check"
        cell.source = f"{title}\nfm.check({one.name}, key=(\n{key}))"
        cell.metadata.update(editable=False, deletable=False, jupyter={"source_hidden": True})
    for cell in book.cells:
        _clear(cell)
        if cell.cell_type == "markdown":
            cell.source = _FOLD.sub("", cell.source).strip()
    book.cells = [cell for cell in book.cells if cell.source or cell.cell_type != "markdown"]
    return book


def is_for_students(file: bytes) -> bool:
    """Whether a notebook's file has the sealed checks of `for_students`."""
    return re.search(rb"fm\.check\(\s*\w+,\s*key=", file) is not None


def for_lecturers(source: Any) -> Any:
    """With each solution's code in its answer cell, and its text and the checks unfolded."""
    book = copy.deepcopy(source)
    expected = {one.name: one.arguments["expected"] for one in checks(book)}
    latest = None
    for cell in book.cells:
        if names := blanks(cell):
            latest = cell
            for name in set(names) & set(expected):  # which stays where no solution follows
                cell.source = cell.source.replace(f"{name} = ...", f"{name} = {expected[name]!r}")
        elif is_check(cell):
            cell.metadata.pop("jupyter", None)
            cell.outputs = []
        elif cell.cell_type == "markdown" and (fold := _FOLD.search(cell.source)):
            text = fold[1].strip()
            if latest is not None and (code := _CODE.findall(text)):
                latest.source, text = "\n".join(code).strip(), _CODE.sub("", text).strip()
            cell.source = cell.source.replace(fold[0], f"**Solution.** {text}")
            latest = None
    return book


def without_exercises(source: Any) -> Any:
    """For a page that shows no code: no answer cells, no checks, and no section "Exercises"."""
    book, within = copy.deepcopy(source), False
    cells, book.cells = book.cells, []
    for cell in cells:
        if cell.cell_type == "markdown" and re.match("##? ", cell.source):
            within = cell.source.startswith("## Exercises")
        if not (within or blanks(cell) or is_check(cell)):
            book.cells.append(cell)
    return book


def title_of(book: Any) -> str:
    """A notebook's first heading, or nothing."""
    prose = "\n".join(cell.source for cell in book.cells if cell.cell_type == "markdown")
    return heading[1].strip() if (heading := re.search(r"^# +(.+)", prose, re.MULTILINE)) else ""
