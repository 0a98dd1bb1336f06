"""What is left of a run's grid once its Dataset has been selected from, sorted, masked, joined or averaged.

Each function gives what a formula may rely on, or refuses.
"""

from __future__ import annotations

import math
import weakref
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from ..config import Array
from ..units import wavelength_of
from .cavity import one_part
from .dataset import AXES, RATIO, conserved_per_light, fields_in_time, original_dimensions

_Labelled = TypeVar("_Labelled", xr.Dataset, xr.DataArray)
_FIRST = "Derive the quantity first, and select from it or average it afterwards."
_MEANT = "If that complex field is what you want, call .drop_encoding() on it."
_ROUND_OFF = 1e-4  # of a step, or of the largest field: single precision passes
_MOST_COMPARED = 2**18  # samples of a slice, up to which u and u_w are checked although neither seems changed
_UNBROKEN = 0.8  # the share of neighbours that an axis with gaps must have kept
_RESOLVED = 1e-3  # how far sums over every second or third sample may differ; the sum over all is far better


def require_one_way(z: Array) -> None:
    steps = np.diff(z)
    if (steps < 0).any() and (steps > 0).any() and np.unique(z).size < z.size:
        raise ValueError("z repeats its values, as when runs are joined along it. Join them along a new one.")


def ordered(ds: xr.Dataset, dims: tuple[str, ...] = ("t", "w")) -> xr.Dataset:
    """`ds` with these axes ascending."""
    for dim in dims:
        if not _axis(ds, dim).ascends:
            values = ds.variables[dim].values
            if dim == "z":
                require_one_way(values)
            ds = ds.isel({dim: np.argsort(values, kind="stable")})
    return ds


def slices(ds: xr.Dataset, z: Any) -> xr.Dataset:
    """The stored slice nearest to `z`; or, along z, those nearest to a list of positions, or "all"."""
    if isinstance(z, str) and z == "all":
        return ds
    if not (isinstance(z, list | tuple) or np.ndim(z)):
        return ds.fmas.at(z)
    if not len(z):
        raise ValueError('z must be a position, a list of them or "all"; got an empty list.')
    ds = one_part(ds, z)
    counted = ds.assign_coords(_slice=("z", np.arange(ds.sizes["z"]))) if "z" in ds.dims else ds
    chosen = [counted.fmas.at(place).get("_slice", 0) for place in z]
    return ds.isel(z=np.unique(chosen), missing_dims="ignore")


def making_room(ds: _Labelled, *names: str) -> _Labelled:
    """For derived quantities with these `names`: a swept value that has one of them gets the prefix `input_`."""
    swept = (name for name in names if name in ds.coords and not {"t", "w"} & set(ds[name].dims))
    return ds.rename(renamed) if (renamed := {name: f"input_{name}" for name in swept}) else ds


def _fault(ds: xr.Dataset, name: str) -> str:
    """Why the variable `name` is no field; empty if it is one."""
    if name not in ds:
        return f"This needs the field {name}, and the Dataset has only {', '.join(map(str, ds)) or 'axes'}."
    variable, (other,) = ds.variables[name], set(AXES.values()) - {AXES[name]}
    if other in variable.dims:
        return f"{name} has gained the dimension {other}, as from where() with a condition along it. {_FIRST}"
    # xarray keeps an encoding through selections, and drops it from whatever it computes.
    if variable.encoding:
        return ""
    for dim in original_dimensions(ds):
        if dim != other and not (dim in ds.coords and ds.variables[dim].encoding):
            cause = f"averaged or interpolated along {dim}, where its phase turns, so light has cancelled"
            return f"{name} has been {cause}. {_FIRST} {_MEANT}"
    if _has_lost_light(ds):
        return f"{name} has been averaged or scaled: it holds less light than Cp tells. {_FIRST} {_MEANT}"
    return ""


def _has_lost_light(ds: xr.Dataset) -> bool:
    """Whether Cp was computed along with the field, as in a mean of joined runs, and no longer fits it."""
    if "Cp" not in ds or ds.variables["Cp"].encoding or not is_complete(ds, "w"):
        return False
    return conserved_per_light(ds) > (1 + _RESOLVED) * ds.variables["w"].encoding.get(RATIO, math.inf)


def field(ds: xr.Dataset, name: str) -> xr.DataArray:
    """`u` or `u_w`, if its values are still those of a field."""
    if fault := _fault(ds, name):
        raise ValueError(fault)
    if _is_binned(ds, dim := AXES[name]):
        raise ValueError(f"{name} has been averaged in bins of {dim}, where its phase turns. {_FIRST}")
    return ds[name]


def _is_binned(ds: xr.Dataset, dim: str) -> bool:
    """Whether a coarser axis comes from `coarsen`, which keeps encodings, and not from taking every n-th value."""
    if not _axis(ds, dim).step > 1.5 * _stated_step(ds, dim):
        return False
    if dim == "w":  # the mean of wavelengths is not the wavelength of the mean
        exact = wavelength_of(ds["w"].values)
        return not np.allclose(ds.coords.get("wavelength", exact), exact, rtol=1e-14, atol=0, equal_nan=True)
    comparable = not _fault(ds, "u_w") and is_complete(ds, "w") and "t_start" in ds["u_w"].attrs
    return comparable and spectrum_start(ordered(ds)) is None


class _Axis(NamedTuple):
    """The values of t or w, ascending, their even `step` or else NaN, and whether they came in that order."""

    values: Array
    step: float
    ascends: bool


_axes: dict[int, _Axis] = {}  # by the id of an index, while that lives: they may have millions of values


def _axis(ds: xr.Dataset, dim: str) -> _Axis:
    """It has no values if `dim` is no axis."""
    if not (dim in ds.coords and ds.variables[dim].dims == (dim,)):
        return _Axis(np.empty(0), math.nan, True)
    index = ds.xindexes[dim].to_pandas_index() if dim in ds.xindexes else None
    if (known := _axes.get(id(index))) is not None:
        return known
    values = ds.variables[dim].values
    ascends = not (values[1:] < values[:-1]).any()
    values = values if ascends else np.sort(values)
    step = float(values[-1] - values[0]) / (values.size - 1) if values.size > 1 else 0.0
    even = step > 0 and np.abs(np.diff(values) - step).max() <= _ROUND_OFF * step
    axis = _Axis(values, step if even else math.nan, ascends)
    if index is not None:
        _axes[id(index)] = axis
        weakref.finalize(index, _axes.pop, id(index), None)
    return axis


def _is_pair(ds: xr.Dataset) -> bool:
    """Whether t and w are the axes of one discrete Fourier transform."""
    t, w = _axis(ds, "t"), _axis(ds, "w")
    return t.values.size == w.values.size and abs(t.step * w.step * t.values.size / (2 * np.pi) - 1) < 1e-6


def _stated_step(ds: xr.Dataset, dim: str) -> float:
    """The step that the run gave to t or w; NaN if the Dataset no longer tells."""
    name = "u" if dim == "t" else "u_w"
    if name in ds and f"{dim}_step" in ds.variables[name].attrs:
        return float(ds.variables[name].attrs[f"{dim}_step"])
    period = 2 * abs(ds.attrs.get("t_max", math.nan))
    step = period / ds.attrs.get("t_num", math.nan) if dim == "t" else 2 * np.pi / period
    if math.isnan(step) and (_is_pair(ds) or not original_dimensions(ds)):  # or made by hand
        return _axis(ds, dim).step
    return float(step)


def _require_lattice(ds: xr.Dataset, dim: str) -> _Axis:
    axis, step = _axis(ds, dim), _stated_step(ds, dim)
    values = axis.values
    if values.size < 2:
        raise ValueError(f"This needs the axis {dim}, with two or more values. {_FIRST}")
    strides = (np.diff(values) if math.isnan(axis.step) else axis.step) / step
    if (np.abs(strides - np.rint(strides)) > _ROUND_OFF * np.maximum(strides, 1)).any():
        raise ValueError(
            f"{dim} is not on the grid of the run: it was rescaled, or joined with another run's. {_FIRST} "
            "fm.sweep puts runs on one grid."
        )
    return axis


def _is_left_unread(ds: xr.Dataset, field: xr.Variable) -> bool:
    """Whether a field is as the run gave it, and too large to be read only to make sure of that."""
    return bool(field.encoding) and ds.sizes["w"] > _MOST_COMPARED and _is_pair(ds)


def frequency_step(ds: xr.Dataset) -> float:
    """The run's own step in ω, which sets the size of `u_w` whichever of its samples are left."""
    w, step = _require_lattice(ds, "w"), _stated_step(ds, "w")
    if math.isnan(step):
        raise ValueError(
            f"The size of u_w depends on the run's step in w, which the Dataset has lost. {_FIRST}"
        )
    joined = _is_pair(ds) and abs(w.step / step - 1) > _ROUND_OFF
    u_w = ds.variables.get("u_w")
    if not joined and u_w is not None and "w" in u_w.dims and not (u_w.chunks or _is_left_unread(ds, u_w)):
        known = np.moveaxis(~np.isnan(u_w.values), u_w.dims.index("w"), -1)
        joined = ((known.sum(-1) > 8) & ~(known[..., 1:] & known[..., :-1]).any(-1)).any()
    if joined:
        raise ValueError(
            f"u_w seems to come from a grid with another step in w, which sets its size. {_FIRST}"
        )
    return step


def even_step(ds: xr.Dataset, dim: str) -> float:
    """The present step of t or w, which has neither gaps nor repeats."""
    step = _require_lattice(ds, dim).step
    if math.isnan(step):
        raise ValueError(f"This needs equal steps in {dim}, and it has gaps or repeated values. {_FIRST}")
    return step


def summing_step(ds: xr.Dataset, density: xr.DataArray, dim: str) -> float:
    """The step by which a sum of `density` becomes its integral. A thinned axis must still resolve it."""
    stated = _stated_step(ds, dim)
    axis = _require_lattice(ds, dim)
    strides = np.rint((np.diff(axis.values) if math.isnan(axis.step) else axis.step) / stated)
    if strides.min() == 1 and np.mean(strides == 1) > _UNBROKEN:  # whole stretches, as of two bands
        return stated
    step = even_step(ds, dim)
    if not step < 1.5 * stated:
        density = density.sortby(dim).compute()
        total = density.sum(dim, skipna=False)
        for stride in (2, 3):
            part = stride * density.isel({dim: slice(None, None, stride)}).sum(dim)
            if (abs(part - total) > _RESOLVED * total).any() or (total == 0).all():
                raise too_coarse(dim)
    return step


def too_coarse(dim: str) -> ValueError:
    return ValueError(f"The values of {dim} that are left are too far apart to resolve the light. {_FIRST}")


def is_unthinned(ds: xr.Dataset, name: str) -> bool:
    """Whether `u` or `u_w` is still a field, on a stretch of its axis that has all the run's samples."""
    step = _axis(ds, AXES[name]).step
    return not _fault(ds, name) and abs(step / _stated_step(ds, AXES[name]) - 1) < _ROUND_OFF


def is_complete(ds: xr.Dataset, dim: str) -> bool:
    """Whether t or w has all the values that the run gave it."""
    values, step, _ = _axis(ds, dim)
    unthinned = abs(step / _stated_step(ds, dim) - 1) < _ROUND_OFF
    return unthinned and (_is_pair(ds) or values.size == ds.attrs.get("t_num"))


def is_band(ds: xr.Dataset) -> bool:
    """Whether w has been cut down to a part of the run's band, and not only thinned."""
    w, width = _axis(ds, "w").values, 2 * np.pi / _stated_step(ds, "t")
    return w.size > 1 and bool(w[-1] - w[0] + 2 * np.diff(w).max() < width)


def spectrum_start(ds: xr.Dataset) -> float | None:
    """The time that the phase of `u_w` refers to, if `u_w` is whole and tells the same as `u`. `ds` is ordered."""
    if _fault(ds, "u_w") or not is_complete(ds, "w") or not _axis(ds, "t").values.size:
        return None
    t, w, u_w = ds.variables["t"].values, ds.variables["w"].values, ds.variables["u_w"]
    start = float(t[0]) if _is_pair(ds) else u_w.attrs.get("t_start")
    if start is None or "u" not in ds:
        return start
    u = ds.variables["u"]
    if _fault(ds, "u") or set(u.dims) - {"t"} != set(u_w.dims) - {"w"}:
        return None
    if u.chunks or u_w.chunks or u.size == 0 or (u.encoding and not u_w.encoding):
        return start if u.encoding or not u_w.encoding else None  # a spectrum that the user filtered counts
    if _is_left_unread(ds, u) and _is_left_unread(ds, u_w):
        return start
    columns = np.rint((t - start) * _axis(ds, "w").step * w.size / (2 * np.pi)).astype(int) % w.size
    for share in (0.0, 1.0) if u.ndim > 1 else (0.0,):
        row = {dim: round(share * (size - 1)) for dim, size in u.sizes.items() if dim != "t"}
        expected, found = fields_in_time(u_w.isel(row).values.astype(complex), w), u.isel(row).values
        same = np.abs(expected[columns] - found) <= _ROUND_OFF * np.abs(expected).max()
        if not same.all() and np.isfinite(expected).all():
            return None
    return start


def is_whole(ds: xr.Dataset) -> bool:
    """Whether the spectrum gives the field at every time, as Fourier interpolation needs. `ds` is ordered."""
    return _is_pair(ds) and spectrum_start(ds) is not None


def whole(ds: xr.Dataset) -> xr.Dataset:
    """`ds`, ordered, if it `is_whole`."""
    if not is_whole(ds := ordered(ds)):
        field(ds, "u_w")
        need = "u and u_w to be the same field" if _is_pair(ds) else "the whole t and w axes"
        raise ValueError(f"This needs {need}. {_FIRST}")
    return ds
