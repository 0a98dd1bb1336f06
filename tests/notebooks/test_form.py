"""What holds for every notebook as it is committed. nbval runs them."""

import ast
import io
import re
from base64 import b64decode
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest
from PIL import Image

FOLDER = Path(__file__).resolve().parents[2] / "notebooks"
INDEX = FOLDER / "00_index.ipynb"
PATHS = sorted(path for path in FOLDER.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)
CHECKED = "# NBVAL_CHECK_OUTPUT"

every_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.relative_to(FOLDER).as_posix())


def cells(path, kind):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == kind]


def linked(path):
    """The files that a notebook's prose links to."""
    prose = "\n".join(cell.source for cell in cells(path, "markdown"))
    prose = re.sub(r"```.*?```|`.*?`|\$\$.*?\$\$|\$.*?\$", "", prose, flags=re.DOTALL)
    targets = re.findall(r"\]\(([^)#\s]+)[^)]*\)", prose)
    return {(path.parent / unquote(target)).resolve() for target in targets if ":" not in target}


def ends_in_assertion(block):
    last = block.body[-1]
    return isinstance(last, ast.Assert) or (isinstance(last, ast.For | ast.With) and ends_in_assertion(last))


@every_notebook
def test_it_is_small_valid_and_titled(path):
    book = nbformat.read(path, as_version=4)
    nbformat.validate(book)
    assert path.stat().st_size < 600_000
    assert book.metadata.kernelspec.name == "python3"
    assert book.cells[0].cell_type == "markdown" and book.cells[0].source.startswith("# ")


@every_notebook
def test_it_holds_no_javascript_and_no_widget_state(path):
    text = path.read_text(encoding="utf-8").lower()
    marks = "<script", "application/javascript", "%%javascript", "%%js", "application/vnd.jupyter.widget"
    assert [mark for mark in marks if mark in text] == []


@every_notebook
def test_it_was_saved_by_refresh_with_its_pictures(path):
    code = cells(path, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1)), f"fmas-nb refresh {path}"
    for cell in code:
        kept = {output.get("name", output.output_type) for output in cell.outputs}
        assert not kept & {"stderr", "error"} and ("stdout" in kept or CHECKED not in cell.source), (
            cell.source
        )
    bundles = [output.get("data", {}) for cell in code for output in cell.outputs]
    pictures = [b64decode(bundle["image/png"]) for bundle in bundles if "image/png" in bundle]
    assert pictures and sum(map(len, pictures)) < 100_000 * len(pictures)
    assert min(Image.open(io.BytesIO(picture)).height for picture in pictures) > 200  # not a line of excuse


@every_notebook
def test_no_cell_is_hidden_from_nbval(path):
    for cell in cells(path, "code"):
        assert not re.search("NBVAL_(SKIP|RAISES)", cell.source), cell.source
        assert not {"nbval-skip", "raises-exception"} & set(cell.metadata.get("tags", ())), cell.source


@every_notebook
def test_its_links_resolve(path):
    assert [target for target in linked(path) if not target.exists()] == []


def test_the_index_leads_to_every_notebook():
    assert set(PATHS) - {INDEX} - linked(INDEX) == set()


@every_notebook
def test_it_ends_with_an_assertion(path):
    assert ends_in_assertion(ast.parse(cells(path, "code")[-1].source))
