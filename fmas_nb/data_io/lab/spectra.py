"""Measured spectra, to lay over a result."""

from typing import Any

import numpy as np
import xarray as xr

from ... import units
from ...support import validation as check
from .levels import jacobian, level, squared
from .reading import SPECTRAL_AXES, opened

_AMOUNTS = {"energy": ("fJ", 1.0), "power": ("mW", 1e3), "arbitrary": ("a.u.", 1.0)}


def read_spectrum(path: Any, *, per: str = "nm", floor: Any = None, **options: Any) -> xr.DataArray:
    """A spectrum analyser's or spectrometer's trace, as a linear density per "nm", "THz" or "rad/fs".

    It is laid out like `ds.fmas.spectral_density(per)`, along `w` with `wavelength`, `wavelength_nm` and
    `frequency`; `attrs["source"]` tells what was understood. Values below `floor` become zero: it is a
    fraction of the peak, "-40 dB" from the peak, or a level such as "-60 dBm". For `options` see
    `fmas_nb.data_io.lab`.
    """
    per = check.choice(per, "per", ("nm", "THz", "rad/fs"))
    roles = ("intensity", "amplitude", "field")
    with opened(path, SPECTRAL_AXES, roles, (), options, ("per", "floor")) as reading:
        role = next(role for role in roles if role in reading)
        w, values = reading.optical(*reading.take(role, average=role != "field"))
        linear = role == "intensity"
        density, kind = (
            level(reading, w, values, floor) if linear else squared(reading, role, w, values, floor)
        )
        source = reading.source
    amount, scale = _AMOUNTS[kind]
    width: Any = {"nm": 1e-3 / jacobian(w), "THz": 2e-3 * np.pi, "rad/fs": 1.0}[per]
    length = units.wavelength_of(w)
    coords = {
        "w": (w, "angular frequency", "rad/fs"),
        "wavelength": (length, "vacuum wavelength", "µm"),
        "wavelength_nm": (1e3 * length, "vacuum wavelength", "nm"),
        "frequency": (w / (2e-3 * np.pi), "frequency", "THz"),
    }
    unit = f"{amount}/({per})" if "/" in per else f"{amount}/{per}"
    return xr.DataArray(
        density * scale * width,
        {
            name: ("w", axis, {"long_name": title, "units": own})
            for name, (axis, title, own) in coords.items()
        },
        "w",
        "spectral_density",
        {
            "long_name": "measured spectral density",
            "units": unit,
            "per": per,
            "file": reading.file.name,
            "source": source,
        },
    )
