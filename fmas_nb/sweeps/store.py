"""A sweep on disk: a folder with `sweep.json`, which says what is swept, and a NumPy archive a run."""

from __future__ import annotations

import math
import os
import sys
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..config import VERSION, Array
from ..data_io._files import PathLike
from ..data_io.atomic import replacing
from ..results import exact_json as exact
from .merging import merge
from .parameters import Dimension
from .record import PENDING, Entry, Even, Record

STORE_VERSION = 1
_DIGESTS = 2  # counts the changes to how objects are digested
_MANIFEST = "sweep.json"
_SOFTWARE = {"the version of fmas_nb": VERSION, "the version of Python": "{}.{}".format(*sys.version_info)}
_REMEDY = "Open the store again with fm.load. To keep a result beyond its folder, call .compute() or fm.save."


def _checksum(archive: Any) -> int:
    """Of all that a run's file holds, from the sums that its table of contents has."""
    return zlib.crc32(repr([(item.filename, item.CRC) for item in archive.zip.infolist()]).encode())


class _Archive(Mapping[str, Array]):
    """The arrays of a stored run. They are numbered in the file, as a name may hold any character."""

    def __init__(self, path: Path, names: Sequence[str], checksum: int) -> None:
        self._path, self._names, self._checksum = path, names, checksum

    def __getitem__(self, name: str) -> Array:
        try:
            with np.load(self._path) as archive:
                if _checksum(archive) == self._checksum:
                    return archive[f"arr_{self._names.index(name)}"]
            raise OSError(f"{self._path} now holds another run than when this Dataset was opened. {_REMEDY}")
        except FileNotFoundError:
            raise FileNotFoundError(
                f"{self._path} has gone since this Dataset was opened. {_REMEDY}"
            ) from None
        except zipfile.BadZipFile as error:
            raise OSError(f"{self._path} is damaged: {error}. Delete it, and run the sweep again.") from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Store(Mapping[int, Record]):
    """The records of a sweep by the number of the run. Each is on disk, whole, as soon as it is set."""

    def __init__(self, path: PathLike, name: str = "store") -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"{name} must name a folder; got {type(path).__name__}.")
        self.folder = Path(path).expanduser().resolve()
        if self.folder.is_file():
            raise NotADirectoryError(f"{name} must name a folder; got the file {path}.")
        self._known: dict[str, Any] = {}
        self.manifest = self._read_manifest()

    def _read_manifest(self) -> dict[str, Any] | None:
        file = self.folder / _MANIFEST
        if not file.exists():
            return None
        try:
            manifest = exact.loads(file.read_text(encoding="utf-8"))
            newer = manifest["store_version"] > STORE_VERSION
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{file} is damaged, or was not written by fm.sweep.") from None
        if newer:
            raise ValueError(
                f"{self.folder} has store version {manifest['store_version']}, and fmas_nb {VERSION} reads "
                f"up to {STORE_VERSION}. Upgrade fmas_nb to open it."
            )
        return manifest

    @property
    def dimensions(self) -> list[Dimension]:
        assert self.manifest is not None
        return [Dimension(item["name"], item["labels"], item["unit"]) for item in self.manifest["dimensions"]]

    def claim(
        self,
        dimensions: Sequence[Dimension],
        values: dict[str, str],
        function: dict[str, str],
        verify: bool,
        notes: dict[str, Any],
    ) -> None:
        """Begin the store, or make sure that it holds this sweep. `values` and `function` are digests."""
        function = function | _SOFTWARE
        if self.manifest is None:
            foreign = sorted(item.name for item in self.folder.glob("*") if not item.name.startswith("."))
            if foreign:
                raise FileExistsError(
                    f"store must be a new or empty folder, or a sweep's; {self.folder} holds {foreign[0]}."
                )
        else:
            self._require_same(dimensions, values, function if verify else None)
            if (self.manifest["values"], self.manifest["function"]) == (values, function):
                return
        self.manifest = {
            "store_version": STORE_VERSION,
            "dimensions": [dimension._asdict() for dimension in dimensions],
            "digests": _DIGESTS,
            "values": values,
            "function": function,
            "notes": notes,
        }
        with replacing(self.folder / _MANIFEST) as draft:
            draft.write_text(exact.dumps(self.manifest, "The sweep"), encoding="utf-8")

    def _require_same(
        self, dimensions: Sequence[Dimension], values: dict[str, str], function: dict[str, str] | None
    ) -> None:
        assert self.manifest is not None
        stored, hint = self.manifest["values"], ""
        if earlier := self.manifest.get("digests") != _DIGESTS:  # then equal objects may have other digests
            pairs = zip(self.dimensions, dimensions, strict=False)
            if all(np.array_equal(old.labels, new.labels) and old.unit == new.unit for old, new in pairs):
                hint = " An earlier release made it. If the values are the same, pass verify=False."
                stored = stored if function is not None else {name: values.get(name) for name in stored}
        if list(stored) != list(values):
            what = f"it sweeps {', '.join(stored)}, not {', '.join(values)}"
        elif changed := _differences(stored, values):
            what = f"it has other values of {changed}"
        elif function is not None and (changed := _differences(self.manifest["function"], function)):
            what = f"it differs in {changed}"
            hint = " If that cannot change a finished run, as after mending what failed, pass verify=False."
            hint += " An earlier release made it, so it may only seem to differ." * earlier
        else:
            return
        raise ValueError(
            f"The store {self.folder} holds another sweep: {what}. "
            f"Name another folder, or delete this one.{hint}"
        )

    def _file(self, run: int) -> Path:
        return self.folder / "runs" / f"{run:06d}.npz"

    def __setitem__(self, run: int, record: Record) -> None:
        header = {name: value for name, value in vars(record).items() if name not in ("arrays", "entries")}
        header["entries"] = {name: exact.dumps(list(entry), name) for name, entry in record.entries.items()}
        text = np.frombuffer(exact.dumps(header, "The run").encode(), np.uint8)
        with replacing(self._file(run)) as draft:
            np.savez(draft, *(record.arrays[name] for name in record.entries), header=text)

    def __getitem__(self, run: int) -> Record:
        """The run, without its arrays read. One that is missing or cut short is still to do."""
        try:
            with self._file(run).open("rb") as stream, np.load(stream) as archive:
                header, checksum = exact.loads(archive["header"].tobytes().decode()), _checksum(archive)
        except (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile):
            return PENDING
        entries = {sys.intern(name): self._entry(text) for name, text in header.pop("entries").items()}
        attrs = {sys.intern(name): value for name, value in header.pop("attrs").items()}
        arrays = _Archive(self._file(run), list(entries), checksum)
        return Record(**header, attrs=attrs, entries=entries, arrays=arrays)

    def _entry(self, text: str) -> Entry:
        """Runs mostly have the same entries, and then share them."""
        if text not in self._known:
            *plain, even = exact.loads(text)
            self._known[text] = Entry._make([*plain, even and Even(*even)])
        return self._known[text]

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self)))

    def __len__(self) -> int:
        return math.prod(dimension.labels.size for dimension in self.dimensions)


def _differences(one: dict[str, str], other: dict[str, str]) -> str:
    return ", ".join(name for name in one | other if one.get(name) != other.get(name))


def open_store(path: PathLike) -> xr.Dataset:
    """The sweep in the folder `path`, even while it is running. Its arrays are read as they are needed.

    Runs that are not done yet are NaN, with the `status` "pending".
    """
    store = Store(path, "path")
    if store.manifest is None:
        raise FileNotFoundError(f"{store.folder} holds no sweep: it has no {_MANIFEST}.")
    return merge(store.dimensions, list(store.values()), lazy=True)
