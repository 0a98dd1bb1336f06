"""Results with the dimension `mode`. Powers of modes add; their fields meet only in the beam and its polarisation."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from . import sampling


def has_modes(ds: xr.Dataset | xr.DataArray) -> bool:
    """Whether `mode` is a dimension of the light, and not a sweep over an argument of that name."""
    return "mode" in ds.dims and not ("status" in ds.coords and "mode" in ds.coords["status"].dims)


def summed(density: xr.DataArray) -> xr.DataArray:
    """A power or an energy of all modes together."""
    return density.sum("mode", skipna=False, keep_attrs=True) if has_modes(density) else density


def with_modes(field: xr.DataArray, together: bool = True) -> xr.DataArray:
    """`field` with a last but one axis `part`: of its modes if they go `together`, and else of one row alone."""
    if together and has_modes(field):
        labels = [name for name, one in field.coords.items() if "mode" in one.dims]
        parts = field.drop_vars(labels).rename(mode="part")
    else:
        parts = field.expand_dims("part")
    axis = "w" if "w" in field.dims else "t"
    return (parts.chunk({"part": -1, axis: -1}) if parts.chunks else parts).transpose(..., "part", axis)


def selected(ds: xr.Dataset, mode: Any) -> xr.Dataset:
    """The result of the mode with this label."""
    labels = np.ravel(ds["mode"].values).tolist() if "mode" in ds.coords or "mode" in ds.dims else []
    if isinstance(mode, bool) or not isinstance(mode, str | int | np.integer) or mode not in labels:
        known = (
            f"one of {', '.join(map(repr, labels))}" if labels else "left out, as this result has only one"
        )
        raise ValueError(f"mode must be {known}; got {mode!r}.")
    return ds.isel(mode=labels.index(mode)) if "mode" in ds.dims else ds


def amplitudes(ds: xr.Dataset) -> tuple[xr.DataArray, str]:
    """A field and its axis, such that Σ a·b* along it is ∫a·b* dt, over the times or colours that `ds` has left."""
    in_band = "u_w" in ds and sampling.is_band(ds)
    if "u" in ds and in_band and not sampling.is_complete(ds, "t"):
        raise ValueError(
            'Both t and w have been cut. Say which counts, with .drop_vars("u") or .drop_vars("u_w").'
        )
    name, axis = ("u", "t") if "u" in ds and not in_band else ("u_w", "w")
    field = sampling.field(ds, name)
    step = sampling.summing_step(ds, summed(abs(field) ** 2), axis)
    return field * np.sqrt(step if axis == "t" else step * 2 * np.pi / sampling.frequency_step(ds) ** 2), axis


def beam(ds: xr.Dataset, z: Any = None) -> xr.DataArray:
    """What a camera sees at `z` (by default the end): the fluence (y, x) in fJ/µm², with the modes' interference.

    For the beam of some colours or times, select those first.
    """
    if "mode_profile" not in ds:
        raise ValueError(
            "The beam needs mode_profile, which a result has if the profiles of its fibre's modes are known."
        )
    ds = ds.fmas.at(z)
    field, axis = amplitudes(ds)
    profiles = ds["mode_profile"].drop_vars(set(ds["mode_profile"].coords) - {"x", "y"})
    profiles = profiles.rename(mode="part") if has_modes(ds) else profiles.expand_dims("part")

    def fluence(u: Any, shapes: Any) -> Any:
        overlaps = (u @ u.conj().T).real
        return np.maximum((np.tensordot(overlaps, shapes, 1) * shapes).sum(axis=0), 0)

    picture = xr.apply_ufunc(
        fluence,
        with_modes(field).compute(),
        profiles.compute(),
        input_core_dims=[["part", axis], ["part", "y", "x"]],
        output_core_dims=[["y", "x"]],
        vectorize=True,
    )
    picture.attrs = {"long_name": "fluence", "units": "fJ/µm²"}
    return picture.rename("beam")
