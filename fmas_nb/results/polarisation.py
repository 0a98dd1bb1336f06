"""The state of polarisation of a result whose modes are "x" and "y"."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..support import validation as check
from . import modes, sampling

_DARK = 1e-20  # of the brightest sample: below it the state is that of round-off


def is_polarised(ds: xr.Dataset) -> bool:
    return modes.has_modes(ds) and sorted(map(str, ds["mode"].values)) == ["x", "y"]


def _labelled(array: xr.DataArray, name: str, long_name: str, unit: str) -> xr.DataArray:
    array = array.rename(name)
    array.attrs = {"long_name": long_name, "units": unit}
    return array


def _products(ds: xr.Dataset, along: str | None) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """|x|², |y|² and x*·y."""
    if not is_polarised(ds):
        held = f"the modes {np.ravel(ds['mode']).tolist()}" if "mode" in ds.coords else "only one"
        raise ValueError(
            f'A state of polarisation needs both modes "x" and "y"; this result has {held}. '
            "Launch pulse.polarized(angle), and select no mode."
        )
    if along is None:
        field, axis = modes.amplitudes(ds)
    elif check.choice(along, "along", ("t", "w")) == "t":
        field = sampling.field(ds, "u")
    else:
        field = sampling.field(ds, "u_w") * (np.sqrt(2 * np.pi) / sampling.frequency_step(ds))
    x, y = (field.sel(mode=name, drop=True) for name in "xy")
    products = abs(x) ** 2, abs(y) ** 2, x.conj() * y
    first, second, cross = products if along else (one.sum(axis, skipna=False) for one in products)
    return first, second, cross


def stokes(ds: xr.Dataset, along: str | None = None) -> xr.DataArray:
    """S0 = |x|² + |y|², S1 = |x|² - |y|², S2 = 2·Re x*y and S3 = 2·Im x*y, along the dimension `stokes`.

    They are those of the whole pulse in fJ, as a polarimeter reads them; with `along="t"` those of each time in W,
    and with `along="w"` those of each colour in fJ/(rad/fs).
    """
    x, y, cross = _products(sampling.making_room(ds, "stokes"), along)
    four = xr.concat(
        [x + y, x - y, 2 * cross.real, 2 * cross.imag], "stokes", coords="minimal", compat="override"
    )
    unit = "fJ" if along is None else "W" if along.lower() == "t" else "fJ/(rad/fs)"
    four = four.assign_coords(stokes=["S0", "S1", "S2", "S3"])
    return _labelled(four, "stokes_parameters", "Stokes parameters", unit)


def ellipse(ds: xr.Dataset, along: str | None = None) -> xr.Dataset:
    """The long axis's `angle` from x towards y and the `ellipticity`, in degrees, and the `degree` of polarisation.

    The ellipticity is ±45° for circular light, and positive where the field turns from x towards y. The degree falls
    below 1 where the state varies across the pulse. `along` is that of `stokes`; all are NaN where it is dark.
    """
    x, y, cross = _products(sampling.making_room(ds, "angle", "ellipticity", "degree"), along)
    total = x + y
    lit = total > (_DARK * total.max(along.lower()) if along else 0)
    linear = np.hypot(x - y, 2 * cross.real)
    polarised = np.hypot(linear, 2 * cross.imag)
    parts: dict[str, tuple[Any, str, str]] = {
        "angle": (np.degrees(np.arctan2(2 * cross.real, x - y)) / 2, "angle of the long axis", "deg"),
        "ellipticity": (np.degrees(np.arctan2(2 * cross.imag, linear)) / 2, "ellipticity angle", "deg"),
        "degree": ((polarised / total.where(lit)).clip(max=1.0), "degree of polarisation", "1"),
    }
    return xr.Dataset(
        {name: _labelled(one.where(lit), name, *label) for name, (one, *label) in parts.items()}
    )


def extinction_ratio(ds: xr.Dataset, along: str | None = None, *, best: bool = False) -> xr.DataArray:
    """The light on x over that on y, in dB. With `best`, the most over the least that a turning polariser passes.

    `along` is that of `stokes`.
    """
    x, y, cross = _products(ds, along)
    if best:
        linear = np.hypot(x - y, 2 * cross.real)
        x, y = x + y + linear, (x + y - linear).clip(min=0)
    ratio = 10 * (np.log10(x.where(x > 0)) - np.log10(y.where(y > 0)))
    ratio = ratio.where(~((x > 0) & (y == 0)), np.inf).where(~((y > 0) & (x == 0)), -np.inf)
    return _labelled(ratio, "extinction_ratio", "polarisation extinction ratio", "dB")
