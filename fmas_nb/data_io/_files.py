"""Opening files, with errors that say what is wrong with them."""

import os
import tempfile
from pathlib import Path

import h5py

from .atomic import replaceable

PathLike = str | os.PathLike[str]


def open_hdf5(path: PathLike) -> h5py.File:
    """An existing HDF5 file, for reading."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name a file; got {type(path).__name__}.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the path of an HDF5 file.")
    if not file.exists():
        raise FileNotFoundError(f"There is no file {path} (looked for {file.resolve()}).")
    if not file.is_file():
        raise OSError(f"path must name a regular file; {path} is a pipe, a socket or a device.")
    with file.open("rb") as stream:
        start = stream.read(64)
    if not h5py.is_hdf5(file):
        detail = "is empty" if not start else f"starts with {start[:24]!r}"
        raise ValueError(f"{path} is not an HDF5 file: it {detail}.")
    try:
        return h5py.File(file, "r")
    except OSError as error:
        raise OSError(f"{path} is damaged, or another program is writing it: {error}.") from None


def require_writable(path: PathLike, keep: PathLike | None = None) -> None:
    """Make sure, before a long run, that `path` can be written and is not the file `keep`."""
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise IsADirectoryError(f"The output {path} is a folder. Name a file in it.")
    if keep is not None and target.exists() and target.samefile(Path(keep).expanduser()):
        raise ValueError(f"The output {path} is the scenario file itself. Name another file.")
    replaceable(path)
    try:
        with tempfile.TemporaryFile(dir=next(folder for folder in target.parents if folder.exists())):
            pass
    except OSError as error:
        raise type(error)(f"Cannot write {path}: {error.strerror}.") from None
