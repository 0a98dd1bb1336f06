"""What nbval cannot see of a lesson: its folded solutions, its warnings, and its explorer away from the start."""

import ast
import itertools
import re
from pathlib import Path

import nbformat
import pytest

PATHS = sorted((Path(__file__).resolve().parents[2] / "notebooks" / "course").glob("*.ipynb"))


def sources(path, kind):
    return [cell.source for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == kind]


def solutions(path):
    """The code of each folded solution."""
    folds = re.findall(r"<details>.*?</details>", "\n".join(sources(path, "markdown")), re.DOTALL)
    return ["\n".join(re.findall(r"```python\n(.*?)```", fold, re.DOTALL)) for fold in folds]


def extremes(control):
    """The ends of a slider, or all the choices of a menu or a switch."""
    if hasattr(control, "min"):
        return [("value", control.min), ("value", control.max)]
    if not hasattr(control, "options"):
        return [("value", False), ("value", True)]
    places = range(len(control.options))
    return [("index", i) for i in ((0, places[-1]) if hasattr(control, "readout") else places)]


@pytest.fixture(scope="module", params=PATHS, ids=lambda path: path.stem)
def lesson(request):
    """A lesson's path, and its names once all its cells have run. An AccuracyWarning is an error here."""
    names = {"__name__": "__main__"}
    for number, source in enumerate(sources(request.param, "code"), 1):
        exec(compile(source, f"<{request.param.stem}, code cell {number}>", "exec"), names)
    yield request.param, names
    names["explorer"].close()
    names.clear()


def test_the_solutions_are_right(lesson):
    path, names = lesson
    assert solutions(path)
    for number, source in enumerate(solutions(path), 1):
        tree = ast.parse(source)
        assert any(isinstance(node, ast.Assert) for node in ast.walk(tree)), (
            f"Solution {number} checks nothing."
        )
        exec(compile(tree, f"<{path.stem}, solution {number}>", "exec"), dict(names))


def test_the_explorer_is_silent_in_every_corner(lesson):
    explorer = lesson[1]["explorer"]
    controls = explorer.controls
    assert 1 <= len(controls) <= 3
    assert (explorer.error, explorer.findings) == ("", "")
    for corner in itertools.product(*map(extremes, controls.values())):
        for control, (trait, value) in zip(controls.values(), corner, strict=True):
            setattr(control, trait, value)
        assert (explorer.error, explorer.findings) == ("", ""), dict(zip(controls, corner, strict=True))
