"""A lesson's exercises, editions and place in the syllabus. What needs it to run is in conftest.py."""

import ast
import re
from itertools import pairwise
from pathlib import Path

import nbformat
import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb.teaching import editions
from fmas_nb.teaching.checks import is_word

FOLDER = Path(__file__).resolve().parents[2] / "notebooks"
PATHS = sorted((FOLDER / "course").glob("*.ipynb"))

every_lesson = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def text(book, kind=None):
    return "\n".join(cell.source for cell in book.cells if kind in (None, cell.cell_type))


def students_checks(source):
    """By the name of each answer, a function that runs its check cell of the student's edition."""
    cells = filter(editions.is_check, editions.for_students(source).cells)
    return {
        one.name: lambda answer, name=one.name, code=cell.source: eval(code, {"fm": fm, name: answer})
        for one, cell in zip(editions.checks(source), cells, strict=True)
    }


@every_lesson
def test_no_blank_or_wrong_answer_passes_and_each_slip_gets_its_hint(path):
    source = read(path)
    checks = students_checks(source)
    for one in editions.checks(source):
        check, expected = checks[one.name], one.arguments["expected"]
        assert check(expected) and check(...).state == "blank" and not check("no idea"), one
        for slip, hint in one.arguments.get("slips", {}).items():
            assert not check(slip) and check(slip).message.endswith(hint), one
        if is_word(expected):
            continue
        size, _, unit = str(expected).replace("−", "-").partition(" ")
        for factor in (0, -1, 0.5, 2, 1.665, 1 / 1.665, 2 * np.pi, 1e3):
            assert not check(f"{float(size) * factor + (float(size) == 0)} {unit}"), (one, factor)
        comment = re.search(rf"^{one.name} = \.\.\.(.*)", text(source), re.MULTILINE)[1]
        assert not any(map(check, re.findall('"(.*?)"', comment))), f"{one.name}: the example is the answer"


@every_lesson
def test_each_exercise_has_an_answer_cell_a_check_and_a_solution_that_computes_it(path):
    source = read(path)
    checks = editions.checks(source)
    assert [name for cell in source.cells for name in editions.blanks(cell)] == [one.name for one in checks]
    marked = [one for one in checks if one.points]
    numbers = re.findall(r"^\*\*(\d+)\.\*\*", text(source, "markdown"), re.MULTILINE)
    assert len(checks) > len(marked) == len(numbers) >= 2  # the rest are predictions
    for one in marked:
        (code,) = re.findall(r"```python\n(.*?)```", source.cells[one.place + 1].source, re.DOTALL)
        nodes = ast.walk(ast.parse(code))
        assert any(isinstance(node, ast.Name) and node.id == one.name for node in nodes), one
    for one in checks:
        cell = source.cells[one.place]
        assert cell.source.startswith("# Check") and cell.metadata.jupyter.source_hidden, one


@every_lesson
def test_the_students_edition_holds_no_solution(path):
    source = read(path)
    student = editions.for_students(source)
    nbformat.validate(student)
    handed_out = text(student)
    assert "Solution" not in handed_out and "```" not in handed_out.partition("## Exercises")[2]
    assert not any(cell.get("outputs") for cell in student.cells)
    hints = [hint for one in editions.checks(source) for hint in one.arguments.get("slips", {}).values()]
    assert [hint for hint in hints if hint in handed_out] == []


@every_lesson
def test_the_syllabus_says_what_it_needs_teaches_and_takes(path):
    line = r"\*Needs:\* (.+)\. \*Teaches:\* (.+)\. \*Takes:\* (\d+ min)\."
    needs, teaches, takes = re.search(line, read(path).cells[0].source).groups()
    earlier = list(map(int, re.findall(r"\[(\d+)\]", needs)))
    assert all(number < int(path.stem[:2]) for number in earlier)
    row = re.search(rf".*\(course/{path.name}\).*", text(read(FOLDER / "00_index.ipynb")))[0]
    assert row.endswith(f"| {', '.join(map(str, earlier)) or '–'} | {teaches} | {takes} |")


def test_each_lesson_leads_to_the_next():
    assert [f"]({b.name})" in read(a).cells[-1].source for a, b in pairwise(PATHS)] == [True] * len(PATHS[1:])
    assert [int(path.stem[:2]) for path in PATHS] == list(range(1, len(PATHS) + 1))
