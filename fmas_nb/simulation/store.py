"""A run on disk: its slices and its state while it goes, and in the end its result."""

from __future__ import annotations

import hashlib
import json
import os
import pickle
import shutil
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import cloudpickle
import xarray as xr

from ..autogrid.extent import Meter
from ..autogrid.probe import Probe
from ..autogrid.refinement import Trial
from ..config import VERSION
from ..data_io.atomic import replacing
from ..data_io.results import RUN_RESULT, RUN_TITLE, load, save
from ..errors import TooLargeError
from ..solver.equation import Equation
from ..solver.progress import Stopped
from ..solver.schemes import Scheme
from ..support.late import late
from .propagation import Propagation

_PERIOD, _SHARE = 1.0, 0.05  # s between checkpoints at least, and the most of the time that they may take
_REMADE = (Equation, Scheme, Meter, Probe)  # these hold work arrays only


class _Shelved:
    """Stands for the light in the file `name`."""

    def __init__(self, light: Any, folder: Path) -> None:
        self.patch, self.periodic, self._folder, self._name = (
            light.patch,
            light.periodic,
            folder,
            uuid.uuid4().hex,
        )
        with replacing(folder / self._name) as draft:
            draft.write_bytes(pickle.dumps(light, pickle.HIGHEST_PROTOCOL))

    def held(self) -> Any:
        return pickle.loads((self._folder / self._name).read_bytes())

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.held(), name)


class RunStore:
    """The folder `path` for the call of `simulate` with these `arguments`. A seed that is drawn is kept in it."""

    def __init__(self, path: Any, arguments: dict[str, Any], seed: int) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"store must name a folder; got {type(path).__name__}.")
        self._folder = folder = Path(path).expanduser().resolve()
        self._work, self._stages = folder / "unfinished", arguments["fiber"]
        if folder.is_file():
            raise NotADirectoryError(f"store must name a folder; got the file {path}.")
        known = late("sweeps.fingerprint", "Fingerprinter")()
        digests = {name: known.digest(value) for name, value in arguments.items()}
        title: dict[str, Any] = {"arguments": digests, "seed": seed, "version": VERSION}
        if (folder / RUN_TITLE).exists():
            title = self._stored_title(digests)
        elif foreign := [item.name for item in folder.glob("*") if not item.name.startswith(".")]:
            raise FileExistsError(
                f"store must be a new or empty folder, or a run's; {folder} holds {foreign[0]}."
            )
        else:
            with replacing(folder / RUN_TITLE) as draft:
                draft.write_text(json.dumps(title), encoding="utf-8")
        self.seed: int = title["seed"]

    def _stored_title(self, digests: dict[str, str]) -> dict[str, Any]:
        remedy = "Name another folder, or delete this one. fm.load opens it if its run has ended."
        try:
            title = json.loads((self._folder / RUN_TITLE).read_text(encoding="utf-8"))
            changed = [name for name in digests if title["arguments"].get(name) != digests[name]]
            changed += ["the version of fmas_nb"] * (title["version"] != VERSION)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise ValueError(f"{self._folder / RUN_TITLE} is damaged. {remedy}") from None
        if changed:
            raise ValueError(
                f"store {self._folder} holds another run: it differs in {' and '.join(changed)}. {remedy}"
            )
        return dict(title)

    def finished(self) -> xr.Dataset | None:
        if not (self._folder / RUN_RESULT).exists():
            return None
        shutil.rmtree(self._work, ignore_errors=True)
        return load(self._folder)

    def finish(self, ds: xr.Dataset) -> xr.Dataset:
        """Put the whole result in place of the unfinished work, and open it."""
        if ds.nbytes > (free := shutil.disk_usage(self._folder).free):
            raise TooLargeError(
                f"The result takes {ds.nbytes / 1e9:.1f} GB, and the disk of store has {free / 1e9:.1f} GB free. "
                "Make room and call simulate again, which goes on from here."
            )
        save(ds, self._folder / RUN_RESULT)
        return self.finished() or ds

    def resumed(self, fresh: Propagation) -> Propagation:
        """The pass that `fresh` would begin, as far as it has come before."""
        fresh.recorder.shelve = self._shelve
        fresh.name = hashlib.sha256(repr((fresh.settings, fresh.domain, fresh.sparse)).encode()).hexdigest()[
            :16
        ]
        if not (file := self._work / f"{fresh.name}.state").exists():
            return fresh
        with file.open("rb") as stream:
            reader = _Reader(stream, self._outside())
            try:
                return reader.load()
            except (EOFError, pickle.UnpicklingError):  # damaged, so this pass begins again
                return fresh

    def go(self, run: Propagation, report: Callable[[float], None]) -> Trial:
        """`run.go`, with a checkpoint now and then. A run that is told to stop does so at one."""
        report((run.latest() or run.recorder.slices[-1]).z)  # a stop may have cut its preparation short
        due, stopped = time.monotonic() + _PERIOD, False

        def patient(z: float) -> None:
            nonlocal due, stopped
            try:
                report(z)
            except Stopped:
                due, stopped = 0.0, True

        def is_due() -> bool:
            return time.monotonic() >= due

        for _ in run.pauses(patient, is_due):
            began = time.monotonic()
            self._checkpoint(run)
            if stopped:
                raise Stopped
            due = time.monotonic() + max(_PERIOD, (time.monotonic() - began) / _SHARE)
        self._checkpoint(run)
        return run.trial()

    def _shelve(self, light: Any) -> _Shelved:
        return _Shelved(light, self._work)

    def _outside(self) -> list[Any]:
        """What a checkpoint refers to and does not hold."""
        return [None, self, self._work, *self._stages]

    def _checkpoint(self, run: Propagation) -> None:
        with replacing(self._work / f"{run.name}.state") as draft, draft.open("wb") as stream:
            _Writer(stream, self._outside()).dump(run)


class _Writer(cloudpickle.Pickler):
    def __init__(self, stream: BinaryIO, outside: list[Any]) -> None:
        super().__init__(stream)
        self._numbers = {id(item): number for number, item in enumerate(outside) if number}

    def persistent_id(self, item: Any) -> int | None:
        return 0 if isinstance(item, _REMADE) else self._numbers.get(id(item))


class _Reader(pickle.Unpickler):
    def __init__(self, stream: BinaryIO, outside: list[Any]) -> None:
        super().__init__(stream)
        self._outside = outside

    def persistent_load(self, number: int) -> Any:
        return self._outside[number]
