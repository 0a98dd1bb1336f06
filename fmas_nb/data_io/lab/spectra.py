"""Measured spectra, to lay over a result."""

import re
from typing import Any

import numpy as np
import xarray as xr

from ...results.analyser import slit_width, spectral_coords
from ...support import validation as check
from .instruments import setting
from .levels import jacobian, level, squared
from .reading import SPECTRAL_AXES, Reading, opened
from .spelling import Unit
from .table import FileError

_AMOUNTS = {"energy": ("fJ", 1.0), "power": ("mW", 1e3), "arbitrary": ("a.u.", 1.0)}


def read_spectrum(
    path: Any, *, per: str = "nm", floor: Any = None, resolution: Any = None, **options: Any
) -> xr.DataArray:
    """A spectrum analyser's or spectrometer's trace, as a linear density per "nm", "THz" or "rad/fs".

    It is laid out like `ds.fmas.spectral_density(per)`, along `w` with `wavelength`, `wavelength_nm` and
    `frequency`; `attrs["source"]` tells what was understood. Values below `floor` become zero: it is a
    fraction of the peak, "-40 dB" from the peak, or a level such as "-60 dBm". For `options` see
    `fmas_nb.data_io.lab`.

    Levels in dBm or mW are the power within the analyser's `resolution`. Given that, as in "0.1 nm", they become a
    density in mW. If the file states it instead, `attrs["calibration"]` is the factor that does so, and plots use it.
    """
    per = check.choice(per, "per", ("nm", "THz", "rad/fs"))
    roles = ("intensity", "amplitude", "field")
    with opened(path, SPECTRAL_AXES, roles, (), options, ("per", "floor", "resolution")) as reading:
        role = next(role for role in roles if role in reading)
        w, values = reading.optical(*reading.take(role, average=role != "field"))
        linear = role == "intensity"
        density, kind = (
            level(reading, w, values, floor) if linear else squared(reading, role, w, values, floor)
        )
        analyser = _of_analyser(reading, resolution, linear and kind == "arbitrary")
        if resolution is not None and "calibration" in analyser:
            density, kind = density * analyser.pop("calibration") * 1e-3, "power"
        source = reading.source
    amount, scale = _AMOUNTS[kind]
    width: Any = {"nm": 1e-3 / jacobian(w), "THz": 2e-3 * np.pi, "rad/fs": 1.0}[per]
    unit = f"{amount}/({per})" if "/" in per else f"{amount}/{per}"
    return xr.DataArray(
        density * scale * width,
        spectral_coords(w),
        "w",
        "spectral_density",
        {
            "long_name": "measured spectral density",
            "units": unit,
            "per": per,
            "file": reading.file.name,
            "source": source,
            **analyser,
        },
    )


def _of_analyser(reading: Reading, given: Any, uncalibrated: bool) -> dict[str, float]:
    """The `resolution` in µm, and the `calibration` from levels to mW/nm, as far as they are known."""
    in_nm = reading.axis == "wavelength" and setting(reading.table, "WLFREQ") in (None, "0")
    stated = re.fullmatch(
        r"(\d*[.,]?\d+)(?:[\s,;]*nm)?", setting(reading.table, "RESLN") or ""
    ) or re.fullmatch(r"(\d*[.,]?\d+)[\s,;]*nm", setting(reading.table, "resolution") or "")
    width = 1e-3 * float(stated[1].replace(",", ".")) if stated and in_nm else 0.0
    if not (width := width if given is None else slit_width(given)):
        return {}
    unit = reading.unit("intensity") if uncalibrated else None
    names = {"dBm": "mW", "dBW": "W", "mW or MW": "mW"}
    size = (
        unit
        and len(unit.terms) == 1
        and Unit(((names.get(name := unit.terms[0][0], name), 1),)).factor("power")
    )
    if size and given is not None and reading.axis != "wavelength":
        raise FileError(
            "resolution calibrates levels against wavelength only. Export the trace so, or as a density."
        )
    calibrated = size and reading.axis == "wavelength"
    return {"resolution": width} | ({"calibration": size / width} if size and calibrated else {})
