"""The numbers that explorers list for a result or a slice."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr

from .. import units
from ..plots.axes import SPECTRAL, Axis, labelled_axis
from ..plots.light import is_whole
from ..results import average, sampling
from ..results.modes import with_modes
from ..results.polarisation import is_polarised

_NOT_SWEPT = ("t", "w", "step")
_BOOKKEEPING = ("Cp", "ua_vals", "element")


def scalars(ds: xr.Dataset) -> list[str]:
    """The variables that hold one real number for each slice."""
    names = [
        str(name)
        for name, array in ds.data_vars.items()
        if array.dtype.kind in "biuf" and not set(array.dims) & set(_NOT_SWEPT)
    ]
    return names if list(ds.data_vars) == ["error_estimate"] else [n for n in names if n != "error_estimate"]


def scalar_axis(ds: xr.Dataset, name: str) -> Axis:
    label, unit = name.replace("_", " "), ds[name].attrs.get("units", "1")
    return labelled_axis(f"value_{scalars(ds).index(name)}", label, unit, ds[name].values.astype(float))


def key_figures(one: xr.Dataset) -> dict[str, str]:
    """Those of the light if the slice has its field, and the slice's own scalars."""
    optical, found = one.fmas.optical, {}

    def note(label: str, value: Any, kind: str) -> None:
        number = float(value)
        if math.isnan(number):
            found[label] = "–"
        else:
            found[label] = units.pretty(number, kind) if optical else f"{number:.4g}"

    if (
        "u_w" in one
        and with_modes(one["u_w"]).ndim == 2
        and one["u_w"].values.any()
        and np.isfinite(one["u_w"].values).all()
        and sampling.is_unthinned(one, "u_w")
    ):
        if is_whole(one):
            note("peak power", one.fmas.total.peak_power, "power")
            note("FWHM", one.fmas.total.fwhm, "time")
        # The accessor's would take ten times as long.
        w, weights = one["w"].values, (np.abs(with_modes(one["u_w"]).values) ** 2).sum(axis=0)
        centre = np.average(w, weights=weights)
        width = math.sqrt(np.average((w - centre) ** 2, weights=weights))
        note("energy", energy := 2 * np.pi * weights.sum() / (w[1] - w[0]), "energy")
        if optical and average.has_rate(one):
            note("average power", energy * average.rate(one), "power")
        note("centre", units.wavelength_of(centre) if optical else round(centre, 9) + 0.0, "wavelength")
        found["rms bandwidth"] = SPECTRAL["THz"].text(width) if optical else f"{width:.4g}"
        if is_polarised(one):
            state = one.fmas.ellipse()
            found |= {name: f"{round(float(state[name]), 1) + 0:g}°" for name in ("angle", "ellipticity")}
            found["polarised"] = f"{100 * float(state['degree']):.3g} %"
    for name in scalars(one):
        if one[name].ndim == 0 and not ("u_w" in one and name in _BOOKKEEPING):
            axis, number = scalar_axis(one, name), float(one[name])
            found[axis.label] = "–" if math.isnan(number) else axis.text(number)
    return found


def audit_line(result: Any) -> str:
    """A result's error estimate and how it was checked. Of several runs, the worst and what all have in common."""
    if not isinstance(result, xr.Dataset | xr.DataArray):
        return ""
    held = result.variables if isinstance(result, xr.Dataset) else result.coords

    def told(name: str) -> list[Any]:
        return np.ravel(held[name].values if name in held else result.attrs.get(name, "")).tolist()

    errors = [x for x in told("error_estimate") if isinstance(x, float | int) and not math.isnan(x)]
    audits = {text for text in told("audit") if isinstance(text, str) and text}
    worst = np.format_float_scientific(max(errors), 1, unique=False, exp_digits=1) if errors else ""
    estimate = worst and f"Estimated error {worst.removesuffix('e+0')}."
    return " ".join(filter(None, [estimate, audits.pop() if len(audits) == 1 else ""]))
