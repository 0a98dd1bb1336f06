"""The two parts of a cavity's result: the output along `round_trip`, and the last trip along z."""

from __future__ import annotations

from typing import Any

import xarray as xr

from .attributes import parameter
from .dataset import fields_in_time, mark_original

_OF_THE_CAVITY = ("round_trip", "t_offset", "state", "state_patch")


def is_cavity(ds: xr.Dataset) -> bool:
    return "inside_w" in ds.variables


def outputs(ds: xr.Dataset) -> xr.Dataset:
    """Without the last trip."""
    return ds.drop_vars(["inside_w", "z", "Cp", "element"], errors="ignore").drop_dims("z", errors="ignore")


def last_trip(ds: xr.Dataset) -> xr.Dataset:
    """The inside of a cavity in its last round trip, as a result of `simulate` along z."""
    if not is_cavity(ds):
        raise ValueError("last_trip needs the result of fm.cavity, with its variable inside_w.")
    if ds.sizes.get("t") != ds.sizes.get("w"):
        raise ValueError(
            "last_trip needs the whole t and w axes. Take it first, and select from it afterwards."
        )
    u_w, w = ds["inside_w"].variable.transpose(..., "w"), ds["w"].values
    u = xr.apply_ufunc(
        fields_in_time,
        u_w.chunk({"w": -1}) if u_w.chunks else u_w,
        input_core_dims=[["w"]],
        output_core_dims=[["t"]],
        kwargs={"w": w},
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {"t": w.size}},
        output_dtypes=[complex],
    )
    u.attrs = ds["u"].attrs if "u" in ds else {}
    rest = ds.drop_vars(["u", "u_w", "inside_w", *_OF_THE_CAVITY], errors="ignore")
    return mark_original(rest.drop_dims("round_trip", errors="ignore").assign(u=u, u_w=u_w).copy())


def seen_along(ds: xr.Dataset, dim: str | None) -> xr.Dataset:
    """The part of any result that varies along `dim`: for a swept dimension, the light that leaves."""
    if is_cavity(ds) and dim in ("z", "round_trip"):
        return last_trip(ds) if dim == "z" else outputs(ds)
    return ds if dim == "z" else ds.fmas.at()


def one_part(ds: xr.Dataset, z: Any) -> xr.Dataset:
    """Of a cavity the last output, or if there is a `z` the last trip. Any other result stays whole."""
    if not is_cavity(ds):
        return ds
    return cavity_at(ds, None) if z is None else last_trip(ds)


def cavity_at(ds: xr.Dataset, z: Any) -> xr.Dataset:
    """The last output; or with `z`, the light there in the last trip."""
    if z is not None:
        if "round_trip" in ds.coords and (ds["round_trip"] < parameter(ds, "round_trips", 0)).all():
            raise ValueError(
                "Only the last trip is kept along z, and the selection has dropped it. Leave z out."
            )
        return last_trip(ds).fmas.at(z)
    if ds.sizes.get("round_trip") == 0:
        raise ValueError("This cavity has no output: it ended before its first round trip did.")
    return outputs(ds).isel(round_trip=-1) if "round_trip" in ds.dims else outputs(ds)
