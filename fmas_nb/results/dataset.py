"""The one builder of result Datasets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..config import VERSION, Array
from ..kernels.fft import transform
from ..units import wavelength_of

FORMAT_VERSION = 1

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


def build_dataset(
    z: Any,
    t: Array,
    w: Array,
    u_w: Array,
    *,
    optical: bool,
    variables: Mapping[str, tuple[Any, Any]],
    attrs: Mapping[str, Any],
) -> xr.Dataset:
    """Label a run's arrays. `w` ascends; `variables` maps further names to (dimensions, values)."""

    def labelled(name: str, dims: Any, values: Any) -> xr.Variable:
        long_name, unit = _LABELS[name]
        return xr.Variable(dims, values, {"long_name": long_name, "units": unit if optical else "1"})

    coords = {"z": ("z", np.asarray(z, dtype=float)), "t": ("t", t), "w": ("w", w)}
    if optical:
        coords["wavelength"] = ("w", wavelength_of(w))
    data = {"u": (("z", "t"), fields_in_time(u_w, w)), "u_w": (("z", "w"), u_w), **variables}
    ds = xr.Dataset(
        {name: labelled(name, *item) for name, item in data.items()},
        {name: labelled(name, *item) for name, item in coords.items()},
        {**attrs, "package_version": VERSION, "format_version": FORMAT_VERSION},
    )
    # The time that the spectrum's phase refers to, which outlives `t`.
    ds.variables["u_w"].attrs["t_start"] = float(t[0])
    return ds
