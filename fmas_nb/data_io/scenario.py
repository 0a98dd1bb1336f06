"""Scenario files, which keep each parameter of a run as a dataset at the root of an HDF5 file."""

from __future__ import annotations

import os
from dataclasses import MISSING, dataclass, fields
from typing import Any

import h5py
import numpy as np

from ..config import Array
from ..grid import Grid
from ..support import validation as check
from ..units import convert
from ._files import PathLike, open_hdf5
from .atomic import replacing_hdf5
from .plain_results import in_fft_order


@dataclass(kw_only=True, eq=False)
class SimPars:
    """The parameters of a scenario, in fs, µm and W. Those that only some models need may be None.

    `beta_w` and `alpha_w` lie on `Grid.w`, in FFT order, and the real field `E_0t` on `Grid.t`. Each may also
    be given as a function of that axis. The run goes from `z_min` to `z_max` in `z_num` steps.
    """

    t_max: float
    t_num: int
    z_max: float
    z_num: int
    beta_w: Array
    E_0t: Array
    z_skip: int = 1
    z_min: float = 0.0
    n2: float | None = None
    chi: float | None = None
    fR: float | None = None
    tau1: float | None = None
    tau2: float | None = None
    alpha_w: Array | None = None
    model_type: str = "FMAS_S_R"
    solver_type: str = "IFM_RK4IP"
    del_G: float | None = None
    out_file_path: str = "results.dat"

    def __post_init__(self) -> None:
        grid = Grid(self.t_max, self.t_num)
        self.t_max, self.t_num = check.positive(-grid.t[0], "t_max"), grid.t_num
        self.z_min = check.number(convert(self.z_min, "position", "z_min"), "z_min")
        self.z_max = check.number(convert(self.z_max, "position", "z_max"), "z_max")
        if self.z_max <= self.z_min:
            need = f"lie beyond z_min = {self.z_min:g}" if self.z_min else "be positive"
            raise ValueError(f"z_max must {need}; got {self.z_max:g}.")
        self.z_num, self.z_skip = check.count(self.z_num, "z_num"), check.count(self.z_skip, "z_skip")
        self.beta_w = check.samples(_sampled(self.beta_w, grid.w), "beta_w", grid.t_num)
        self.E_0t = check.samples(_sampled(self.E_0t, grid.t), "E_0t", grid.t_num)
        if self.alpha_w is not None:
            self.alpha_w = check.profile(_sampled(self.alpha_w, grid.w), "alpha_w", grid.t_num)
        for name in ("n2", "chi", "fR", "tau1", "tau2", "del_G"):
            if getattr(self, name) is not None:
                setattr(self, name, check.number(getattr(self, name), name))
        for name in ("model_type", "solver_type", "out_file_path"):
            text = getattr(self, name)
            if not isinstance(text, str | os.PathLike) or not str(text):
                raise ValueError(f"{name} must be text; got {text!r}.")
            setattr(self, name, os.fspath(text))


def _sampled(value: Any, axis: Array) -> Any:
    return value(axis) if callable(value) else value


def _value_of(file: h5py.File, name: str) -> Any:
    """A root dataset or attribute, as Python, MATLAB or Fortran wrote it."""
    entry = file.get(name, file.attrs.get(name))
    if entry is None or isinstance(entry, h5py.Group):
        raise ValueError(f"{name} must be a dataset; got a {'broken link' if entry is None else 'group'}.")
    value = np.squeeze(entry[()] if isinstance(entry, h5py.Dataset) else entry)
    value = value.item() if value.ndim == 0 else value
    if not isinstance(value, bytes):
        return value
    try:
        return value.decode("utf-8-sig").strip()
    except UnicodeDecodeError:
        raise ValueError(f"{name} must be text in UTF-8; got {value!r}.") from None


def read_h5(file_path: PathLike) -> SimPars:
    """Read and check a scenario file. Entries that are no parameter of `SimPars` are passed over."""
    with open_hdf5(file_path) as file:
        present = [field.name for field in fields(SimPars) if field.name in file or field.name in file.attrs]
        missing = [f.name for f in fields(SimPars) if f.default is MISSING and f.name not in present]
        if missing and "format_version" in file.attrs:
            raise ValueError(f"{file_path} holds a result, not a scenario. Open it with fm.load.")
        if missing:
            raise ValueError(
                f"{file_path} lacks {', '.join(missing)}. It holds: {', '.join(file) or 'nothing'}."
            )
        try:
            return SimPars(**{name: _value_of(file, name) for name in present})
        except ValueError as error:
            raise type(error)(f"{file_path}: {error}") from None


def save_h5(out_path: PathLike, /, **results: Any) -> None:
    """Write each keyword as a root dataset. A file at `out_path` is replaced once the new one is whole.

    Labelled arrays bring their coordinates along, so `save_h5(path, **ds)` also writes z, t and w. Those
    along w are put in FFT order, as py-fmas has them. Plain arrays are written as they are.
    """
    axes = {name: axis for value in results.values() for name, axis in getattr(value, "coords", {}).items()}
    arrays = in_fft_order(axes | results)
    with replacing_hdf5(out_path) as stream, h5py.File(stream, "w") as file:
        for name, value in arrays.items():
            try:
                array = np.asarray(os.fspath(value) if isinstance(value, os.PathLike) else value)
                file[name] = array.astype(h5py.string_dtype()) if array.dtype.kind == "U" else array
            except (TypeError, ValueError):
                raise TypeError(
                    f"{name} must be a number, text or an array of them; got {type(value).__name__}."
                ) from None


def write_scenario(path: PathLike, scenario: SimPars | None = None, **parameters: Any) -> None:
    """Check and write a scenario file. The `parameters` are those of `SimPars`, and override `scenario`."""
    if not (scenario is None or isinstance(scenario, SimPars)):
        raise TypeError(f"scenario must be a SimPars; got {type(scenario).__name__}. Pass a dict with **.")
    known = [field.name for field in fields(SimPars)]
    if unknown := sorted(set(parameters) - set(known)):
        raise TypeError(f"A scenario has no {', '.join(unknown)}. Its parameters are {', '.join(known)}.")
    checked = SimPars(**({} if scenario is None else vars(scenario)) | parameters)
    save_h5(path, **{name: value for name, value in vars(checked).items() if value is not None})
