"""From the energy of one pulse to the average power of its train, which is what instruments read."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from .. import units
from ..support import validation as check
from . import sampling
from .attributes import parameter, typed

PER = ("THz", "nm", "rad/fs")
POWER_DENSITIES = ("mW/nm", "dBm/nm", "mW/THz", "dBm/THz")
_DARK = 1e-30  # mW, which stands for no light on a scale in decibels


def density_unit(text: Any, name: str) -> tuple[str, str]:
    """The amount ("fJ", "mW" or "dBm") and what it is per, from "nm", "dBm/nm" and the like."""
    text = check.choice(
        text.removeprefix("fJ/") if isinstance(text, str) else text, name, PER + POWER_DENSITIES
    )
    amount, _, per = text.partition("/")
    return (amount, per) if text in POWER_DENSITIES else ("fJ", text)


def unit_text(amount: str, per: str) -> str:
    return f"{amount}/({per})" if "/" in per else f"{amount}/{per}"


def stated_rate(ds: xr.Dataset) -> Any:
    """The pulses' repetition rate in 1/fs: a number, an array along a sweep, or None."""
    if (value := typed(ds).get("repetition_rate")) is not None:
        return units.size_of(value, "rate", "repetition_rate")
    swept = ds.coords.get("repetition_rate")
    if swept is None or swept.dtype.kind not in "iuf" or not swept.fillna(0).any():
        return None
    known = units.convert(swept.fillna(0).assign_attrs(swept.attrs), "rate", "repetition_rate")
    return xr.DataArray(np.where(known, known, np.nan), dims=swept.dims) if swept.ndim else known


def rate(ds: xr.Dataset) -> Any:
    """How often the light of the window comes, in 1/fs: a number, or an array along a sweep."""
    if np.all(parameter(ds, "continuous", 0) == 1):
        return sampling.frequency_step(ds) / (2 * np.pi)
    if np.any(parameter(ds, "periodic", 0) == 1):
        raise ValueError(
            "Pulses on a continuous background have no one repetition rate, so their result has no average power. "
            "Use its energy, or give one whole period to Pulse.from_envelope, with periodic=True."
        )
    if (stated := stated_rate(ds)) is not None:
        return stated
    raise ValueError(
        'An average power needs the repetition rate. Give the pulse one, as in repetition_rate="80 MHz", or '
        'the result: ds.assign_attrs(repetition_rate="80 MHz").'
    )


def has_rate(ds: xr.Dataset) -> bool:
    try:
        rate(ds)
    except ValueError:
        return False
    return True


def in_amount(ds: xr.Dataset, energy: xr.DataArray, amount: str) -> xr.DataArray:
    """An energy in fJ, or a density of it, in "fJ", "mW" or "dBm"."""
    if amount == "fJ":
        return energy
    power = energy * (1e3 * rate(ds))
    return power if amount == "mW" else 10 * np.log10(power.clip(min=_DARK))
