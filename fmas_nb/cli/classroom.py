"""What a lecturer's commands do: write the editions, mark a folder, and serve a page."""

from __future__ import annotations

import csv
import ipaddress
import os
import re
import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nbformat

from ..data_io.atomic import replacing
from ..teaching import editions, marking
from .books import bundled_notebooks, files_in, notebooks_in

_NAMED = 10  # files, in a line of what was left out
_EDITIONS = {"student": editions.for_students, "lecturer": editions.for_lecturers}


def located(source: str | None) -> Path:
    """A path; else the package's notebook of that name or that lesson's number; by default all of them."""
    bundled = bundled_notebooks()
    if source is None:
        return bundled
    if (path := Path(source).expanduser()).exists():
        return path
    stem = source.removesuffix(".ipynb")
    if stem.isdecimal():
        found = list(bundled.glob(f"course/{int(stem):02}_*.ipynb"))
    else:
        ending = re.compile(rf"/(\d+_)?{re.escape(stem)}\.ipynb$")
        found = [bundled / name for name in files_in(bundled) if ending.search(f"/{name.as_posix()}")]
        found = [path for path in found if path.parent.name == "course"] or found
    if len(found) != 1:
        raise FileNotFoundError(
            f"There is no folder or notebook {source}. "
            "Give a path, or a lesson's number or name, such as 4 or solitons."
        )
    return found[0]


def _named(path: Path, read: Any) -> Any:
    try:
        return read(path)
    except Exception as error:  # a faulty check, or one of nbformat's many errors
        raise ValueError(f"Cannot use {path}: {error}") from error


def write_editions(source: Path, target: Path, force: bool) -> int:
    """Write `source` twice below `target`, and count its notebooks with exercises. The rest is copied."""
    folder, names = notebooks_in(source)
    if any(source.resolve().is_relative_to((target / edition).resolve()) for edition in _EDITIONS):
        raise ValueError(f"The editions in {target} would replace their source. Name another folder with -o.")
    if source.is_dir():
        outputs = [(target / edition).resolve() for edition in _EDITIONS]
        names = [n for n in files_in(source) if not any(map((folder / n).resolve().is_relative_to, outputs))]

    def both(path: Path) -> dict[str, Any]:
        book = nbformat.read(path, as_version=4)
        return {edition: make(book) for edition, make in _EDITIONS.items() if editions.checks(book)}

    books = {name: _named(folder / name, both) for name in names if name.suffix == ".ipynb"}
    if not any(books.values()):
        raise ValueError(f"{source} has no exercises: no cell consists of a call of fm.check.")
    paths = {(edition, name): target / edition / name for edition in _EDITIONS for name in names}
    if not force and (taken := next((path for path in paths.values() if path.exists()), None)):
        raise FileExistsError(
            f"{taken} exists. Replace the editions with --force, or name another folder with -o."
        )
    for (edition, name), path in paths.items():
        with replacing(path) as draft:
            if books.get(name):
                nbformat.write(books[name][edition], draft)
            else:
                shutil.copyfile(folder / name, draft)
    return sum(map(bool, books.values()))


def mark_folder(handed_in: str, source: Path, output: Path, timeout: int) -> int:
    """Mark every notebook, saving the table after each, and count them."""
    if find_spec("nbgrader") is None:
        raise RuntimeError('Marking needs nbgrader. Install the extra "marking", or: pip install nbgrader')
    if timeout < 1:
        raise ValueError(f"--timeout must be a positive number of seconds; got {timeout}.")
    folder, names = notebooks_in(source)
    lessons = [one for name in names if (one := _named(folder / name, marking.Lesson.read)).checks]
    if not lessons:
        raise ValueError(f"{source} has no exercises: no cell consists of a call of fm.check.")
    texts, others = _handed_in(handed_in)
    print("Marking runs the students' code, with your rights on this machine.", flush=True)
    marks = {}
    for name, text in texts.items():
        marks[name] = marking.mark(text, lessons, timeout)
        rows = marking.table(marks)
        with replacing(output) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerows(rows)
        _, title, points, out_of, *_, remarks = rows[-1]
        result = f"{points} of {out_of} in {title}" if title else "not marked"
        print(f"{name}: {result}{f' ({remarks})' if remarks else ''}", flush=True)
    if others:
        more = f" and {len(others) - _NAMED} more" if len(others) > _NAMED else ""
        print(f"Left out, as no notebooks: {', '.join(others[:_NAMED])}{more}.")
    return len(marks)


def _handed_in(source: str) -> tuple[dict[str, bytes], list[str]]:
    """What each notebook holds, read before any can change another, and the names of the other files.

    A browser may have saved a notebook as `.ipynb.txt`. An archive gets a row too, so that it isn't overlooked.
    """
    folder = Path(source).expanduser()
    folder, names = (folder, files_in(folder)) if folder.is_dir() else notebooks_in(source)
    marked = [name for name in names if re.search(r"\.(ipynb\b|zip$)", name.name, re.IGNORECASE)]
    texts = {name.as_posix(): _content(folder / name) for name in marked or notebooks_in(source)[1]}
    return texts, [name.as_posix() for name in names if name not in marked]


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.is_file() else b""
    except OSError:
        return b""


def _as_page(_request: Any, notebook: Any, cwd: str) -> Any:
    """A notebook without what needs its code, and without links to notebooks that aren't served."""
    page = editions.without_exercises(notebook)
    page.metadata["title"] = editions.title_of(page) or page.metadata.get("title", "fmas_nb")
    page.cells = [cell for cell in page.cells if not cell.source.startswith("[Index](")]
    for cell in page.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\[([^][]*)\]\([^():]*\.ipynb[^()]*\)", r"\1", cell.source)
    return page


def _is_loopback(ip: str) -> bool:
    try:
        return ipaddress.ip_address(ip).is_loopback
    except ValueError:
        return ip == "localhost"


def serve(path: Path | None, preset: str | None, ip: str, port: int, browser: bool) -> None:
    """Serve a notebook, or else the workbench, until Ctrl-C. Beyond loopback its address holds a token."""
    from jupyter_client.kernelspec import KernelSpecManager
    from traitlets.config import Config
    from voila.app import Voila

    class ThisPython(KernelSpecManager):
        def _kernel_dirs_default(self) -> list[str]:
            return []

    if not 0 < port < 2**16:
        raise ValueError(f"--port must lie between 1 and 65535; got {port}.")
    if path is not None and (path.suffix != ".ipynb" or not path.is_file()):
        raise ValueError(f"Name one notebook (.ipynb) to serve; got {str(path)!r}.")
    is_local = _is_loopback(ip)
    config = Config(
        Voila={"ip": ip, "port": port, "open_browser": browser and is_local, "auto_token": not is_local},
        VoilaConfiguration={"prelaunch_hook": _as_page, "kernel_spec_manager_class": ThisPython},
    )
    config.Voila.tornado_settings = {"allow_remote_access": not is_local}
    with tempfile.TemporaryDirectory() as scratch:
        if path is None:
            named = "" if preset is None else f"{preset!r}, "
            call = f"fm.workbench({named}saving={is_local})"  # visitors may not change the lecturer's presets
            code = f"import os\nos.chdir({os.getcwd()!r})\nimport fmas_nb as fm\n{call}"
            book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
            book.metadata.update(
                title="Workbench", kernelspec={"name": "python3", "display_name": "Python 3"}
            )
            nbformat.write(book, path := Path(scratch, "workbench.ipynb"))
        _named(path, lambda path: nbformat.read(path, as_version=4))
        server = Voila(config=config)
        server.initialize([str(path.resolve())])
        server.start()
