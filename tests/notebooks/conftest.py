"""How nbval runs the notebooks: each of them once, and most in one kernel.

What nbval cannot see of a lesson is tested by further cells. They make an AccuracyWarning an error, put each
solution to the student's check, and move the explorer.
For one lesson: pytest tests/notebooks notebooks/course -k 04_solitons
"""

import textwrap
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import nbval.plugin
import pytest
from nbformat.v4 import new_code_cell
from nbval.kernel import RunningKernel

from fmas_nb.teaching import editions

HERE = Path(__file__).resolve().parent
COURSE = HERE.parents[1] / "notebooks" / "course"
STRICT = "import warnings, fmas_nb\nwarnings.simplefilter('error', fmas_nb.AccuracyWarning)"
CORNERS = f"import runpy\nrunpy.run_path({str(HERE / 'corners.py')!r})['visit'](explorer)"
WIPE = """
import os, warnings, fmas_nb, ipywidgets
ipywidgets.Widget.close_all()
warnings.simplefilter("default", fmas_nb.AccuracyWarning)
os.chdir({folder!r})
get_ipython().reset(new_session=False)
__spec__ = None  # as in a new kernel; multiprocessing asks for it
"""


class SharedKernel(RunningKernel):
    """Wiped between notebooks, not started anew: the imports cost more than most notebooks do."""

    def stop(self):
        """nbval's call at the end of a notebook."""

    def close(self):
        if self.is_alive():
            super().stop()

    def is_wiped(self, folder):
        with suppress(TimeoutError):
            if self.is_alive():
                reply = self.kc.execute_interactive(WIPE.format(folder=folder), silent=True, timeout=60)
                return reply["content"]["status"] == "ok"
        return False


shared = []


def kernel_for(name, cwd, **options):
    """The index and the first steps start cold, as they do for a newcomer."""
    if Path(cwd).resolve().parent != COURSE.parent:
        return RunningKernel(name, cwd, **options)
    if not (shared and shared[0].is_wiped(cwd)):
        pytest_unconfigure()
        shared.append(SharedKernel(name, cwd, **options))
    return shared[0]


def pytest_configure():
    nbval.plugin.RunningKernel = kernel_for


def pytest_unconfigure():
    while shared:
        shared.pop().close()


def solutions(source):
    """By the id of each check cell: its answer's name, and the lecturer's answer with the student's check."""
    answers = {
        name: solved.source
        for cell, solved in zip(source.cells, editions.for_lecturers(source).cells, strict=True)
        for name in editions.blanks(cell)
    }
    sealed = filter(editions.is_check, editions.for_students(source).cells)
    return {
        id(source.cells[one.place]): (
            one.name,
            f"{answers[one.name]}\nverdict = (\n{textwrap.indent(cell.source, ' ')}\n)\nassert verdict, verdict",
        )
        for one, cell in zip(editions.checks(source), sealed, strict=True)
    }


def with_further_cells(item):
    """One of nbval's cells of a lesson, and those that go before and behind it."""

    def cell(name, code):
        arguments = {"cell_num": item.cell_num, "cell": new_code_cell(code), "options": defaultdict(bool)}
        return type(item).from_parent(item.parent, name=name, **arguments)

    source = item.parent.nb
    if item.cell_num == 0:
        yield cell("warnings are errors", STRICT)
    yield item
    if editions.is_check(item.cell):
        name, code = solutions(source)[id(item.cell)]
        yield cell(f"the solution passes: {name}", code)
    if item.cell is [one for one in source.cells if one.cell_type == "code"][-1]:
        yield cell("the explorer is silent in every corner", CORNERS)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def is_lesson(item):
        return item.path.suffix == ".ipynb" and item.path.resolve().parent == COURSE

    items[:] = [one for item in items for one in (with_further_cells(item) if is_lesson(item) else [item])]
