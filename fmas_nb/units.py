"""The one place for units. A bare number is in fs, µm, W or rad/fs; strings and quantities go through Pint."""

import math
import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ._validation import one_of, positive
from .config import C_EXACT

__all__ = ["convert", "frequency_of", "pretty", "wavelength_of"]

DB = math.log(10) / 10
"""One decibel of power as a natural logarithm."""


class _Kind(NamedTuple):
    unit: str  # of a bare number
    example: str
    plausible: tuple[float, float] = (0.0, math.inf)  # a bare magnitude outside is a slip
    likely: tuple[str, ...] = ()  # what a slip may have meant


_KINDS = {
    "length": _Kind("um", "15 cm", (2.0, math.inf), ("m",)),
    "position": _Kind("um", "5 cm"),
    "wavelength": _Kind("um", "835 nm", (0.05, 100.0), ("nm", "m")),
    "time": _Kind("fs", "50 fs", (1e-4, math.inf), ("s",)),
    "frequency": _Kind("1/fs", "2.26 rad/fs", (0.015, 40.0), ("THz", "rad/s")),
    "detuning": _Kind("1/fs", "13 THz"),
    "power": _Kind("W", "10 kW"),
    "energy": _Kind("W*fs", "1 nJ", (1e-3, math.inf), ("J",)),
    "gamma": _Kind("1/W/um", "0.11 /W/m", (0.0, 5e-4), ("/W/m", "/W/km")),
    "n2": _Kind("um^2/W", "2.6e-20 m^2/W", (1e-13, 1.0), ("m^2/W",)),
    "area": _Kind("um^2", "80 um^2", (1e-4, math.inf), ("m^2",)),
    "loss": _Kind("1/um", "0.2 dB/km", (0.0, 5e-3), ("dB/km", "dB/m")),
    "attenuation": _Kind("dimensionless", "0.5 dB"),
    "D": _Kind("fs/um^2", "17 ps/nm/km", (0.0, 0.5), ("ps/nm/km",)),
    "slope": _Kind("fs/um^3", "0.058 ps/nm^2/km"),
    "gdd": _Kind("fs^2", "500 fs^2", (1e-19, math.inf), ("s^2",)),
    "tod": _Kind("fs^3", "2000 fs^3", (1e-25, math.inf), ("s^3",)),
    "velocity": _Kind("um/fs", "2e8 m/s", (0.0, 1e3), ("m/s",)),
    "beta2": _Kind("fs^2/um", "-11.83 ps^2/km", (1e-21, 10.0), ("ps^2/km", "s^2/m")),
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*$")


def _kind(kind: str) -> _Kind:
    if kind in _KINDS:
        return _KINDS[kind]
    order = int(kind.removeprefix("beta"))
    return _Kind(f"fs^{order}/um", f"0.1 ps^{order}/km")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@lru_cache(maxsize=256)
def _factor(unit: str, kind: str) -> float:
    """What one `unit` is as a bare number of this kind."""
    text, decibels = re.subn(r"\bdB\b|\bdecibel\b", "1", "1" + unit if unit.startswith("/") else unit)
    if decibels and kind not in ("loss", "attenuation"):
        raise ValueError(unit)
    factor = _registry().parse_expression(f"1.0 * {text}").to(_kind(kind).unit).magnitude
    factor = float(f"{factor:.15g}")  # Pint's round-off would make 1 ps 999.9999999999999 fs
    if kind in ("frequency", "detuning") and re.search("Hz|hertz", unit):
        factor *= 2 * math.pi
    return float(factor * DB**decibels)


def _refuse_slip(value: Any, kind: str, name: str) -> None:
    spec = _kind(kind)
    size = float(np.abs(value).max(initial=0.0))
    low, high = spec.plausible
    if size == 0 or low <= size <= high:
        return
    shown = float(np.ravel(value)[np.abs(value).argmax()])
    likely = [unit for unit in spec.likely if low <= size * _factor(unit, kind) <= high] or spec.likely
    guesses = " or ".join(f'"{shown:g} {unit}"' for unit in likely)
    raise ValueError(
        f"{name}={shown:g} is a bare number, so it means {shown:g} {spec.unit}, which is surely a slip. "
        f"Did you mean {guesses}? Written with its unit, any value is accepted."
    )


def convert(value: Any, kind: str, name: str) -> Any:
    """`value` as a float (or array) in the package's units.

    `kind` is one of length, position, wavelength, time, frequency, detuning, power, energy, gamma, n2, area,
    loss, attenuation, D, slope, gdd, tod, velocity, beta2, beta3, …; `name` is the argument to blame in errors.
    Frequencies in Hz are multiplied by 2π. Losses are of power.

    >>> round(convert("835 nm", "wavelength", "wavelength"), 12)
    0.835
    """
    spec = _kind(kind)

    def refusal(cause: str = "") -> ValueError:
        need = f'a finite number in {spec.unit} or a quantity such as "{spec.example}"'
        return ValueError(f"{name} must be {need}; got {value!r}.{cause}")

    if isinstance(value, list | tuple) and any(isinstance(v, str) or hasattr(v, "units") for v in value):
        return np.array([convert(item, kind, name) for item in value])
    magnitude, unit = value, ""
    if isinstance(value, str):
        match = _QUANTITY.match(value.replace("−", "-"))
        if match is None:
            raise refusal()
        magnitude, unit = float(match[1]), match[2]
    elif hasattr(value, "magnitude") and hasattr(value, "units"):
        magnitude, unit = value.magnitude, f"{value.units:D}"
    array = np.asarray(magnitude)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise refusal()
    if unit:
        try:
            array = array * _factor(unit, kind)
        except Exception as error:  # Pint's parser raises many unrelated types
            raise refusal(" Its unit is unknown or has the wrong dimension.") from error
    else:
        _refuse_slip(array, kind, name)
    return float(array) if array.ndim == 0 else array.astype(float)


def frequency_of(wavelength: Any) -> Any:
    """The angular frequency in rad/fs of a vacuum wavelength in µm."""
    return 2 * math.pi * C_EXACT / wavelength


def wavelength_of(w: Any) -> Any:
    """The vacuum wavelength in µm of an angular frequency in rad/fs; NaN where that isn't positive."""
    return frequency_of(np.where(np.asarray(w) > 0, w, np.nan))[()]


def size_of(value: Any, kind: str, name: str) -> float:
    """One positive quantity as a bare number."""
    return positive(convert(value, kind, name), name)


def carrier(wavelength: Any, w0: Any) -> float:
    """The angular frequency that exactly one of `wavelength` and `w0` gives."""
    if one_of(wavelength=wavelength, w0=w0) == "w0":
        return size_of(w0, "frequency", "w0")
    return float(frequency_of(size_of(wavelength, "wavelength", "wavelength")))


_LENGTHS = (("km", 1e9), ("m", 1e6), ("cm", 1e4), ("mm", 1e3), ("µm", 1.0))
_DISPLAY: dict[str, tuple[tuple[str, float], ...]] = {
    "length": _LENGTHS,
    "position": _LENGTHS,
    "wavelength": (("nm", 1e-3),),
    "time": (("ns", 1e6), ("ps", 1e3), ("fs", 1.0)),
    "frequency": (("rad/fs", 1.0),),
    "power": (("GW", 1e9), ("MW", 1e6), ("kW", 1e3), ("W", 1.0), ("mW", 1e-3)),
    "energy": (("mJ", 1e12), ("µJ", 1e9), ("nJ", 1e6), ("pJ", 1e3), ("fJ", 1.0)),
    "gamma": (("/W/m", 1e-6), ("/W/km", 1e-9)),
    "loss": (("dB/m", DB * 1e-6), ("dB/km", DB * 1e-9)),
    "area": (("µm²", 1.0),),
    "gdd": (("ps²", 1e6), ("fs²", 1.0)),
    "tod": (("ps³", 1e9), ("fs³", 1.0)),
    "beta2": (("ps²/km", 1e-3),),
    "beta3": (("ps³/km", 1.0),),
    "D": (("ps/nm/km", 1e-3),),
}


def display_unit(size: float, kind: str) -> tuple[str, float]:
    """A readable unit for values of about `size`, and what it is as a bare number."""
    options = _DISPLAY[kind]
    return next((option for option in options if abs(size) >= option[1] * (1 - 1e-9)), options[-1])


def pretty(value: float, kind: str) -> str:
    """A bare number as text with a readable unit.

    >>> pretty(150000.0, "length")
    '15 cm'
    """
    if math.isinf(value):
        return "∞"
    unit, scale = display_unit(value, kind)
    return f"{float(f'{value / scale:.4g}'):g} {unit}"
