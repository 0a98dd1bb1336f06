"""Finding notebooks, running them, and saving them with their pictures."""

from __future__ import annotations

import signal
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from ..data_io.atomic import replacing
from ..teaching.editions import is_check

_CELL_TIMEOUT = 600  # s


def bundled_notebooks() -> Path:
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "_notebooks", package.parent / "notebooks"):
        if folder.is_dir():
            return folder
    raise FileNotFoundError("This installation of fmas_nb has no notebooks. Install it again.")


def files_in(folder: Path) -> list[Path]:
    """The names of the files below a folder, without hidden ones."""
    names = [path.relative_to(folder) for path in sorted(folder.rglob("*")) if not path.is_dir()]
    return [name for name in names if not any(part.startswith((".", "__pycache__")) for part in name.parts)]


def notebooks_in(source: str | PathLike[str]) -> tuple[Path, list[Path]]:
    """A folder, and the names in it of the one notebook that `source` is, or of all below it."""
    path = Path(source).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"There is no folder or notebook {source}. Check its name.")
    if path.is_file() and path.suffix == ".ipynb":
        return path.parent, [Path(path.name)]
    names = [name for name in files_in(path) if name.suffix == ".ipynb"]
    if not names:
        raise ValueError(f"Name a notebook (.ipynb) or a folder that holds notebooks; got {str(source)!r}.")
    return path, names


def for_each(names: list[Path], work: Callable[[Path], None]) -> str:
    """Do `work` for all notebooks, even if some fail. Returns what to say of those, or nothing."""
    failures = []
    for name in names:
        try:
            work(name)
        except Exception as error:  # a cell's fault, a time-out, a dead kernel or a damaged file
            cause = f"{error.ename}: {error.evalue}" if hasattr(error, "ename") else str(error)  # type: ignore[attr-defined]
            failures.append(f"{name} ({cause.strip().partition(chr(10))[0]})")
    done = f"{len(names) - len(failures)} of {len(names)} notebooks were written."
    return f"{done} Failed: {'; '.join(failures)}" if failures else ""


def executed(path: Path, *kernel_options: str) -> Any:
    """The notebook, run in its own folder by this Python."""
    import nbformat
    from jupyter_client import AsyncKernelManager
    from jupyter_client.kernelspec import KernelSpecManager
    from nbclient import NotebookClient

    stops = []

    def note(handler: Any, *arguments: Any) -> None:
        stops.append(arguments)
        handler(*arguments)

    def listen(**_: Any) -> None:
        """At Ctrl-C nbclient only ends the kernel, which would pass for this notebook's fault."""
        for stop in (signal.SIGINT, signal.SIGTERM):
            if callable(handler := signal.getsignal(stop)):
                with suppress(ValueError):  # not in the main thread
                    signal.signal(stop, partial(note, handler))

    book = nbformat.read(path, as_version=4)
    book.metadata.pop("widgets", None)
    client = NotebookClient(
        book,
        km=AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[])),
        timeout=_CELL_TIMEOUT,
        store_widget_state=False,
        record_timing=False,
        coalesce_streams=True,
        on_notebook_start=listen,
        extra_arguments=[*kernel_options, "--log-level=ERROR"],
        resources={"metadata": {"path": str(path.parent)}},
    )
    try:
        return client.execute(cleanup_kc=True)
    finally:
        if stops:
            raise KeyboardInterrupt


def _lasts(output: Any) -> bool:
    """Whether an output is of use without its kernel, as a widget isn't, and on another machine."""
    return output.get("name") != "stderr" and not any("widget" in kind for kind in output.get("data", ()))


def refresh(source: str | PathLike[str]) -> list[Path]:
    """Run the notebook `source`, or all below that folder, and save each with its pictures and its text.

    A notebook that fails stays as it was; the rest are still done, and then a RuntimeError names it.
    """
    import nbformat

    folder, names = notebooks_in(source)

    def work(name: Path) -> None:
        book = executed(folder / name)
        book.metadata = nbformat.read(
            folder / name, as_version=4
        ).metadata  # the run adds this machine's versions
        book.metadata.pop("widgets", None)
        for cell in book.cells:
            if cell.cell_type == "code":
                cell.outputs = list(filter(_lasts, cell.outputs))
            if is_check(cell):  # folded, because it holds the answer
                cell.metadata["jupyter"] = {"source_hidden": True}
        with replacing(folder / name) as draft:
            nbformat.write(book, draft)

    if complaint := for_each(names, work):
        raise RuntimeError(complaint)
    return [folder / name for name in names]
