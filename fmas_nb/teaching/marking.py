"""Marking handed-in notebooks, each in a process of its own that can be ended whatever the notebook does."""

from __future__ import annotations

import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import psutil

from .editions import Check, checks, is_check, title_of

_POLL = 0.2  # s between two looks at a running notebook
_CELLS_OF_PATIENCE = 4  # a notebook may take as long as this many cells that run out of time
_START = 60  # s more, for its kernel to start
_MEMORY = 0.5  # of what is free at its start


@dataclass
class Lesson:
    """A source, and those of its checks that earn points."""

    path: Path
    title: str
    checks: list[Check]
    code: str

    @classmethod
    def read(cls, path: Path) -> Lesson:
        book = nbformat.read(path, as_version=4)
        code = "\n".join(cell.source for cell in book.cells if cell.cell_type == "code")
        return cls(path, title_of(book) or path.stem, [one for one in checks(book) if one.points], code)


@dataclass
class Marks:
    """What a notebook earned in each exercise. Without a `lesson` it could not be marked."""

    lesson: Lesson | None = None
    earned: list[float] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def _asks(cell: Any, one: Check) -> bool:
    return cell.cell_type == "code" and bool(re.search(rf"^[^#\n]*check\(\s*{one.name}\b", cell.source, re.M))


def _lesson_of(book: Any, lessons: list[Lesson]) -> Lesson | None:
    """The one lesson whose checks, and then whose title, a notebook has most of. Its file may have any name."""
    likeness = [
        (
            sum(any(_asks(cell, one) for cell in book.cells) for one in lesson.checks),
            lesson.title == title_of(book),
        )
        for lesson in lessons
    ]
    best = max(likeness)
    return lessons[likeness.index(best)] if any(best) and likeness.count(best) == 1 else None


def _places(cells: list[Any], one: Check, lesson: Lesson) -> set[int]:
    """The cells behind which an answer counts: its last check, and any of the student's own below that sets it."""
    check = max((place for place, cell in enumerate(cells) if _asks(cell, one)), default=len(cells) - 1)
    own = [
        place
        for place, cell in enumerate(cells)
        if place > check and cell.source not in lesson.code and re.search(rf"\b{one.name}\s*=", cell.source)
    ]
    return {check, *own[-1:]}


def _with_graded_cells(book: Any, lesson: Lesson) -> Any:
    """The student's code, with the source's own checks in their places.

    A first cell loads the package, in a time that is not the student's.
    """
    cells = [nbformat.v4.new_code_cell(cell.source) for cell in book.cells if cell.cell_type == "code"]
    places = [_places(cells, one, lesson) for one in lesson.checks]
    graded = [
        nbformat.v4.new_code_cell("__import__('fmas_nb').check('1 m', '1 km')", metadata={"untimed": True})
    ]
    for place in range(max(map(max, places)) + 1):
        cells[place].metadata["number"] = place + 1
        if not is_check(cells[place]):
            graded.append(cells[place])
        for one in (one for one, behind in zip(lesson.checks, places, strict=True) if place in behind):
            test = f"assert __import__('fmas_nb').check({one.name}, **{one.arguments!r})"
            role = {"grade": True, "grade_id": one.name, "points": one.points}
            graded.append(nbformat.v4.new_code_cell(test, metadata={"nbgrader": role}))
    return nbformat.v4.new_notebook(cells=graded)


def _supervised(command: list[str], folder: Path, limit: float) -> str:
    """Run a command, and end it with all that it started. Returns why it was cut short, or nothing."""
    room, deadline = _MEMORY * psutil.virtual_memory().available, time.monotonic() + limit
    with (folder / "log").open("wb") as log:
        worker = psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    family = {worker}
    try:
        while worker.poll() is None:
            used = 0
            with suppress(psutil.Error):
                family.update(worker.children(recursive=True))
            for process in family:
                with suppress(psutil.Error):
                    used += process.memory_info().rss
            if used > room:
                return f"ended for using {used / 1e9:.1f} GB"
            if time.monotonic() > deadline:
                return f"ended after {limit:.0f} s"
            time.sleep(_POLL)
    finally:
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        worker.wait()
    last = (folder / "log").read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2]
    return f"ended early ({last[:200]})" if worker.returncode else ""


def _bring_data(lesson: Lesson, folder: Path) -> None:
    """Copy the files and folders beside a source that its code names."""
    for path in lesson.path.parent.iterdir():
        if re.search(rf"[\"']{re.escape(path.name)}[\"'/]", lesson.code):
            (shutil.copytree if path.is_dir() else shutil.copy)(path, folder / path.name)


def mark(text: bytes, lessons: list[Lesson], timeout: int) -> Marks:
    """Run the notebook whose file holds `text`, in a folder of its own, with `timeout` seconds for each cell."""
    if text.startswith(b"PK"):
        return Marks(remarks=["an archive: unpack it first"])
    try:
        with warnings.catch_warnings(action="ignore"):  # of flaws that it mends
            book = nbformat.reads(text.decode("utf-8-sig"), as_version=4)
        lesson = _lesson_of(book, lessons)
        job = lesson and _with_graded_cells(book, lesson)
    except Exception:  # nbformat raises many unrelated types
        return Marks(remarks=["not a readable notebook"])
    if lesson is None:
        return Marks(remarks=["none of the lessons with exercises"])
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "work").mkdir()
        _bring_data(lesson, folder / "work")
        nbformat.write(job, folder / "job.ipynb")
        with (folder / "report").open("w+", encoding="utf-8") as report:
            command = [sys.executable, "-m", "fmas_nb.teaching.grader", name, str(timeout)]
            ending = _supervised(command, folder, _START + _CELLS_OF_PATIENCE * timeout)
            events = [json.loads(line) for line in report if line.endswith("\n")]
    earned = {event["answer"]: event["earned"] for event in events if event.get("earned")}
    remarks = [event["remark"] for event in events if "remark" in event]
    return Marks(
        lesson, [earned.get(one.name, 0) for one in lesson.checks], [*remarks, *filter(None, [ending])]
    )


def table(marks: dict[str, Marks]) -> list[list[str]]:
    """A heading, and a row for each notebook."""
    width = max((len(one.earned) for one in marks.values()), default=0)
    rows = [
        ["notebook", "lesson", "points", "out of", *(f"exercise {n + 1}" for n in range(width)), "remarks"]
    ]
    for name, one in marks.items():
        totals = [sum(one.earned), sum(check.points for check in one.lesson.checks)] if one.lesson else []
        numbers = [f"{value:g}" for value in (*totals, *one.earned)]
        blank = [""] * (width + 2 - len(numbers))
        rows.append([name, one.lesson.title if one.lesson else "", *numbers, *blank, "; ".join(one.remarks)])
    return rows
