"""The state of a doped fibre, and how the light of a cavity builds up."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..results.cavity import outputs
from .axes import Axis, labelled_axis, panel_names, scaled_axis, z_axis
from .elements import COLOURS, arranged, curve, padded, panel, panels_of
from .light import as_dataset
from .maps import evolution

_POWERS = {
    "signal_power": ("signal", COLOURS[0], "solid"),
    "pump_forward": ("pump →", COLOURS[1], "solid"),
    "pump_backward": ("pump ←", COLOURS[1], "dashed"),
    "ase_forward": ("ASE →", COLOURS[2], "solid"),
    "ase_backward": ("ASE ←", COLOURS[2], "dashed"),
}
_DEPTH = 40.0  # dB of a spectrum of ASE


def _powers(ds: xr.Dataset, x: Any, x_axis: Axis, units: Any) -> Any:
    shown = {name: look for name, look in _POWERS.items() if np.nanmax(ds[name].values) > 0}
    top = max((float(np.nanmax(ds[name].values)) for name in shown), default=1.0)
    y_axis = scaled_axis("power", top, True, units)
    y_axis = Axis("average_power", "average power", y_axis.unit, y_axis.scale)
    lines = [
        curve(x, y_axis.shown(ds[name].values), x_axis, y_axis, label, color=colour, line_dash=dash)
        for name, (label, colour, dash) in (shown or _POWERS).items()
    ]
    return panel(lines, padded(x, 0, 0), padded((0, y_axis.shown(top)), 0.02))


def _ase(ds: xr.Dataset) -> Any:
    x_axis, y_axis = Axis("ase_wavelength", "wavelength", "nm", 1e-3), Axis("ase", "ASE", "dBm/nm")
    x, lines, rows = x_axis.shown(ds["ase_wavelength"].values), [], []
    for number in range(ds.sizes.get("amplifier", 1)):
        one = ds.isel(amplifier=number) if "amplifier" in ds.dims else ds
        for way, arrow, dash in ("forward", "→", "solid"), ("backward", "←", "dashed"):
            density = one[f"ase_spectrum_{way}"].values
            rows.append(10 * np.log10(1e3 * np.where(density > 0, density, np.nan)))
            label = f"element {int(one['amplifier'])} {arrow}" if "amplifier" in ds.dims else f"ASE {arrow}"
            colour = COLOURS[(2 + number) % len(COLOURS)]
            lines.append(curve(x, rows[-1], x_axis, y_axis, label, color=colour, line_dash=dash))
    top = float(np.nanmax(rows))
    lit = x[(np.array(rows) > top - _DEPTH).any(axis=0)]
    return panel(lines, padded(lit, 0, 0), padded((top - _DEPTH, top), below=0))


def amplifier(ds: xr.Dataset, *, show: Any = None, units: Any = ()) -> Any:
    """Signal, pumps and ASE along the fibres with a `RareEarth`, their inversion, and the spectra of the ASE.

    `show` names any of "power", "inversion" and "ase"; by default those that the result holds.
    """
    ds = as_dataset(ds)
    if "inversion" not in ds or "z" not in ds["inversion"].dims:
        raise ValueError(
            "ds must be a whole run through a Fiber whose gain is a RareEarth; it has no inversion(z)."
        )
    if extra := [str(dim) for dim in ds["inversion"].dims if dim != "z"]:
        raise ValueError(f"This plot shows one run. Select one, as in ds.isel({extra[0]}=0).")
    doped = np.flatnonzero(np.isfinite(ds["inversion"].values))
    ds = ds.isel(z=slice(doped[0], doped[-1] + 1))
    held = ["power", "inversion"] + ["ase"] * bool(ds["ase_spectrum_forward"].values.any())
    z = ds["z"].values
    x_axis = z_axis(z, True, units)
    x, panels = x_axis.shown(z), []
    for name in panel_names(held if show is None else show, held):
        if name == "inversion":
            y = 100 * ds["inversion"].values
            line = curve(x, y, x_axis, Axis("inversion", "excited ions", "%"), color=COLOURS[6])
            panels.append(panel([line], padded(x, 0, 0), padded(np.r_[0, y], below=0)))
        else:
            panels.append(_powers(ds, x, x_axis, units) if name == "power" else _ase(ds))
    return arranged(panels)


def _along_trips(values: xr.DataArray, **options: Any) -> Any:
    x, y = values["round_trip"].values, values.values
    y_axis = labelled_axis(f"output_{values.name}", values.attrs["long_name"], values.attrs["units"], y)
    line = curve(x, y_axis.shown(y), Axis("round_trip", "round trip"), y_axis, points=x.size < 2)
    return panel([line], padded(x, 0, 0), padded(np.r_[0, y_axis.shown(y)], below=0), height=220, **options)


def build_up(ds: xr.Dataset, *, normalize: str = "z", **options: Any) -> Any:
    """The output of a cavity from trip to trip: maps of its power and spectrum, its energy and its peak power.

    Each trip is scaled to its own peak, unless `normalize="run"`. The other options are those of `evolution`.
    """
    ds = outputs(as_dataset(ds))
    if not ds.sizes.get("round_trip"):
        raise ValueError("ds must be the result of fm.cavity, with one or more values of round_trip.")
    maps, light = evolution(ds, along="round_trip", normalize=normalize, **options), ds.fmas.total
    verdict = str(ds["verdict"].item() if "verdict" in ds.coords else ds.attrs.get("verdict", ""))
    curves = _along_trips(light.energy, title=verdict), _along_trips(light.peak_power)
    return arranged([*panels_of(maps), *curves])
