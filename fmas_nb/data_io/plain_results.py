"""Results as py-fmas keeps them: t, z, u and perhaps w and Cp at the root of an HDF5 file, with w in FFT order."""

import math
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
import xarray as xr

from ..config import FT, Array
from ..results.checks import fills_window
from ..results.dataset import build_dataset
from ..support import validation as check

_FIELD_NAMES = ("u", "utz", "AS_tz")


def holds_result(file: h5py.File) -> bool:
    return "t" in file and "z" in file and any(name in file for name in _FIELD_NAMES)


def read_result(file: h5py.File) -> xr.Dataset:
    """The Dataset of such a file. The spectrum is computed from the field."""
    name = next(name for name in _FIELD_NAMES if name in file)
    check.fits_memory(48.0 * file[name].size, "Read a part of it with h5py.")
    t, z = (check.samples(np.atleast_1d(file[axis][()]), axis) for axis in ("t", "z"))
    u = np.atleast_2d(file[name][()])
    if u.shape != (z.size, t.size) or u.dtype.kind not in "fc":
        raise ValueError(f"{name} must hold numbers of shape {(z.size, t.size)}, for z and t; got {u.shape}.")
    if t[0] > t[-1]:
        t, u = t[::-1], u[:, ::-1]
    step = 2 * np.pi / (check.even_spacing(t, "t") * t.size)
    first = _lowest_bin(check.samples(file["w"][()], "w"), step, t.size) if "w" in file else None
    first = -(t.size // 2) if first is None else first
    w, u_w = (first + np.arange(t.size)) * step, np.roll(FT(u), -first, axis=-1)
    # An analytic signal has no light at ω ≤ 0; an envelope has, and its axes have no units.
    optical = bool(np.linalg.norm(u_w[0, w <= 0]) <= 0.03 * np.linalg.norm(u_w[0]))
    conserved = np.atleast_1d(file["Cp"][()] if "Cp" in file else [])
    usable = conserved.shape == z.shape and conserved.dtype.kind in "iufc" and not conserved.imag.any()
    attrs = {"t_max": np.pi / step, "t_num": t.size, "v0": math.inf, "periodic": fills_window(u[0])}
    return build_dataset(
        z,
        t,
        w,
        u_w,
        optical=optical,
        variables={"Cp": ("z", conserved.real)} if usable else {},
        attrs=attrs | {"status": "complete", "findings": []},
    )


def _lowest_bin(w: Array, step: float, size: int) -> int | None:
    """Where the band starts, in steps, if `w` is all the frequencies of `size` times in any order."""
    bins = np.sort(w) / step
    first = round(bins[0])
    return first if w.size == size and np.abs(bins - first - np.arange(size)).max() < 1e-3 else None


def in_fft_order(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """`arrays`, with the labelled ones along a whole axis w in the order of `FT(u)`."""
    along = {name: one for name, one in arrays.items() if isinstance(one, xr.DataArray) and "w" in one.dims}
    t = np.ravel(arrays.get("t", ()))
    turned = {}
    for name, array in along.items():
        w = array["w"].values
        if w.ndim == 1 and w.size > 1 and (w[w.size // 2] == 0 or t.size == w.size):
            step = 2 * np.pi * (t.size - 1) / (np.ptp(t) * t.size) if t.size == w.size else abs(w[1] - w[0])
            if _lowest_bin(w, step, w.size) is not None:
                turned[name] = array.isel(w=np.argsort(np.rint(w / step) % w.size))
    if "w" in turned:
        for name, value in arrays.items():
            unlabelled = isinstance(value, np.ndarray) and name not in ("t", "z", "Cp", *_FIELD_NAMES)
            if unlabelled and turned["w"].size in value.shape:
                raise ValueError(
                    f"w is written in FFT order, and {name} has no labels that tell whether it lies along w, or "
                    f"in which order. Give {name} as a DataArray, or give only plain arrays, which stay as they are."
                )
    elif turned and "w" in arrays and np.all(np.diff(arrays["w"]) > 0):  # a plain, ascending w
        return dict(arrays)
    return {**arrays, **turned}
