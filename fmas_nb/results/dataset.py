"""The one builder of result Datasets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..config import VERSION, Array
from ..kernels.fft import transform
from ..units import wavelength_of
from .lazy import LAZY_SAMPLES

FORMAT_VERSION = 1
AXES = {"u": "t", "u_w": "w"}
"""The fields, and the axis of each."""
RATIO = "conserved_per_light"
"""The key of that ratio, as the run had it, in the encoding of w."""
_MARK = "fmas_nb along "

_LABELS = {
    "z": ("propagation distance", "µm"),
    "t": ("time", "fs"),
    "w": ("angular frequency", "rad/fs"),
    "wavelength": ("vacuum wavelength", "µm"),
    "u": ("field", "√W"),
    "u_w": ("spectral amplitude", "√W"),
    "Cp": ("conserved quantity", "a.u."),
    "ua_vals": ("values of user_action", "a.u."),
    "beta_w": ("propagation constant", "rad/µm"),
    "alpha_w": ("attenuation of the field", "1/µm"),
    "hRw": ("Raman response", "1"),
    "mode": ("polarisation or mode", "1"),
    "mode_profile": ("transverse field of the mode", "1/µm"),
    "x": ("x", "µm"),
    "y": ("y", "µm"),
    "element": ("index of the element in the chain", "1"),
    "step_z": ("end of the step", "µm"),
    "step_size": ("step size", "µm"),
    "step_error": ("estimated relative error of the step", "1"),
    "Cp_error": ("relative change of Cp in the step", "1"),
}


def fields_in_time(u_w: Array, w: Array) -> Array:
    """u(t) = Σ u_w·exp(-iω(t - t[0])) on as many times as there are frequencies."""
    first = round(w[0] / (w[-1] - w[0]) * (w.size - 1))
    u = np.roll(u_w, first, axis=-1)
    return transform(u, u, to_time=True)


def mark_original(ds: xr.Dataset) -> xr.Dataset:
    """Note in each variable's encoding that it is as a run or a file gave it, and along what the fields lie."""
    dims = {str(dim) for name in AXES if name in ds for dim in ds.variables[name].dims if dim in ds.coords}
    for variable in ds.variables.values():
        variable.encoding = {"source": _MARK + "/".join(sorted(dims))}
    if "w" in ds.coords and (ratio := conserved_per_light(ds)) > 0:
        ds.variables["w"].encoding[RATIO] = ratio
    return ds


def conserved_per_light(ds: xr.Dataset) -> float:
    """The largest Cp/Σ|u_w|² of a single run in memory, or else 0. A mean of runs keeps Cp and loses light."""
    if "Cp" not in ds or "u_w" not in ds:
        return 0.0
    conserved, u_w = ds.variables["Cp"], ds.variables["u_w"]
    if (
        u_w.chunks
        or u_w.size > LAZY_SAMPLES
        or conserved.dims not in ((), ("z",))
        or set(u_w.dims) != {*conserved.dims, "w"}
    ):
        return 0.0
    rows = np.atleast_2d(u_w.transpose(..., "w").values)
    with np.errstate(all="ignore"):
        ratios = np.abs(conserved.values) / np.array([np.vdot(row, row).real for row in rows])
    return float(np.fmax.reduce(ratios, initial=0.0))


def original_dimensions(ds: xr.Dataset) -> list[str]:
    """Those along which the fields lay when they were made or read, as far as any variable remembers."""
    sources = [str(one.encoding["source"]) for one in ds.variables.values() if "source" in one.encoding]
    marks = [source.removeprefix(_MARK) for source in sources if source.startswith(_MARK)]
    return marks[0].split("/") if marks and marks[0] else ["z", "t", "w"] * bool(sources and not marks)


def build_dataset(
    z: Any,
    t: Array,
    w: Array,
    u_w: Array,
    *,
    optical: bool,
    variables: Mapping[str, tuple[Any, Any]],
    attrs: Mapping[str, Any],
    modes: tuple[Any, ...] = (),
    u: Any = None,
) -> xr.Dataset:
    """Label a run's arrays. `w` ascends; `variables` maps further names to (dimensions, values).

    `u` follows from `u_w`, unless it is given.
    """

    def labelled(name: str, dims: Any, values: Any) -> xr.Variable:
        long_name, unit = _LABELS[name]
        return xr.Variable(dims, values, {"long_name": long_name, "units": unit if optical else "1"})

    coords = {"z": ("z", np.asarray(z, dtype=float)), "t": ("t", t), "w": ("w", w)}
    if optical:
        coords["wavelength"] = ("w", wavelength_of(w))
    if modes:
        coords["mode"] = ("mode", np.array(modes))
    rows = ("z", "mode") if modes else ("z",)
    data = {
        "u": ((*rows, "t"), fields_in_time(u_w, w) if u is None else u),
        "u_w": ((*rows, "w"), u_w),
        **variables,
    }
    ds = xr.Dataset(
        {name: labelled(name, *item) for name, item in data.items()},
        {name: labelled(name, *item) for name, item in coords.items()},
        {**attrs, "package_version": VERSION, "format_version": FORMAT_VERSION},
    )
    # These outlive a selection: the steps, and the time that the spectrum's phase refers to.
    t_step, w_step = (float(axis[-1] - axis[0]) / max(axis.size - 1, 1) for axis in (t, w))
    ds.variables["u"].attrs["t_step"] = t_step
    ds.variables["u_w"].attrs |= {"t_start": float(t[0]), "w_step": w_step}
    return mark_original(ds)
