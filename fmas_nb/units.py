"""The one place for units. A bare number is in fs, µm, W or rad/fs; the units of others go through Pint."""

import math
import re
import warnings
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .config import C_EXACT
from .support.validation import carried, one_of, positive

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
    "diameter": _Kind("um", "8.2 um", (0.02, 1e5), ("m", "mm")),
    "wavelength": _Kind("um", "835 nm", (0.05, 100.0), ("nm", "m")),
    "time": _Kind("fs", "50 fs", (1e-4, math.inf), ("s",)),
    "frequency": _Kind("rad/fs", "2.26 rad/fs", (0.015, 40.0), ("THz", "rad/s")),
    "detuning": _Kind("rad/fs", "13 THz"),
    "rate": _Kind("1/fs", "80 MHz", (0.0, 1e-2), ("Hz", "MHz")),
    "power": _Kind("W", "10 kW"),
    "energy": _Kind("W*fs", "1 nJ", (1e-3, math.inf), ("J",)),
    "gamma": _Kind("1/W/um", "0.11 /W/m", (0.0, 5e-4), ("/W/m", "/W/km")),
    "n2": _Kind("um^2/W", "2.6e-20 m^2/W", (1e-13, 1.0), ("m^2/W",)),
    "area": _Kind("um^2", "80 um^2", (1e-4, math.inf), ("m^2",)),
    "loss": _Kind("1/um", "0.2 dB/km", (0.0, 5e-3), ("dB/km", "dB/m")),
    "tpa": _Kind("um/W", "0.5 cm/GW", (1e-9, 1e-2), ("m/W", "cm/GW")),
    "cross_section": _Kind("um^2", "1.45e-21 m^2", (1e-15, 1e-3), ("m^2", "cm^2")),
    "volume": _Kind("um^3", "1.35e-27 m^3", (1e-15, 1e-3), ("m^3", "cm^3")),
    "pressure": _Kind("bar", "1.5 bar", (0.0, 300.0), ("mbar", "Pa")),
    "temperature": _Kind("K", "293 K", (70.0, 2000.0), ("K",)),
    "attenuation": _Kind("dimensionless", "0.5 dB"),
    "D": _Kind("fs/um^2", "17 ps/nm/km", (0.0, 0.5), ("ps/nm/km",)),
    "slope": _Kind("fs/um^3", "0.058 ps/nm^2/km"),
    "gdd": _Kind("fs^2", "500 fs^2", (1e-19, math.inf), ("s^2",)),
    "tod": _Kind("fs^3", "2000 fs^3", (1e-25, math.inf), ("s^3",)),
    "velocity": _Kind("um/fs", "2e8 m/s", (0.0, 1e3), ("m/s",)),
    "walk_off": _Kind("fs/um", "0.1 ps/m", (1e-9, 0.02), ("ps/m", "s/m")),
    "beta2": _Kind("fs^2/um", "-11.83 ps^2/km", (1e-21, 10.0), ("ps^2/km", "s^2/m")),
    "gain": _Kind("1/um", "3 /m", (0.0, 5e-3), ("/m", "dB/m")),
    "density": _Kind("1/um^3", "2e25 /m^3", (0.0, 1e11), ("/m^3", "/cm^3")),
    "grooves": _Kind("1/um", "1000 /mm", (0.0, 20.0), ("/mm",)),
    "phase": _Kind("rad", "0.5 rad"),
}
_ANGULAR = ("frequency", "detuning")
_LEVELS = {"dBm": 1e-3, "dBW": 1.0}  # the power of 0 dB in W
_TYPOGRAPHY = str.maketrans("−–’\u00a0\u202f\u2009×·⋅", "--'   ***")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_TERM = re.compile(
    r"([-+]?) ?((?:\d|[.,]\d)(?:[\d.,'_]| (?=\d{3}))*)"
    r"(?:[eE]([-+]?\d+)| ?[x*] ?10(?:\^|\*\*)\(?([-+]?\d+)\)?)? ?(.*)"
)
_PLUS_OR_MINUS = re.compile(r"(?<![\d.][eE])(?<![(^*/])(?<![(^*/] )(?=\+)|(?<![(^*/]) (?=-)")
# Pint passes over commas, and multiplies by any number that stands beside a unit.
_NOT_A_UNIT = re.compile(
    r"[^\w\s*/^().%°+-]|[\w)%]\s+[\d.]|(?:^|[\w)%]\s*\(|^\()(?!1 ?/ ?[^\d\s])[-+\d.]|//|\+(?<![eE^*(]\+)"
)


class _Doubt(ValueError):
    """A value has two readings, which the message names."""


def _kind(kind: str) -> _Kind:
    if kind in _KINDS:
        return _KINDS[kind]
    order = int(kind.removeprefix("beta"))
    return _Kind(f"fs^{order}/um", f"0.1 ps^{order}/km")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _decimal(digits: str, unit: str) -> str:
    """Digits without the marks between their groups, and with a point as the decimal mark."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        one, other = (f"{digits.replace(',', mark)} {unit}".strip() for mark in ("", "."))
        raise _Doubt(f'It may mean "{one}" or "{other}". Write one of those.')
    for mark, between in ((".", ", '_"), (",", ". '_")):
        whole = rf"\d*|[1-9]\d{{0,2}}([{between}])\d{{3}}(?:\1\d{{3}})*"
        if re.fullmatch(rf"(?:{whole})(?:[{mark}](?:\d*|\d{{3}}(?: \d{{3}})+))?", digits):
            return re.sub(f"[{between}]", "", digits).replace(mark, ".")
    raise ValueError(digits)


def _terms(value: Any) -> list[tuple[Any, str]]:
    """The magnitude and unit of each term of a sum. Only text has more than one."""
    if not isinstance(value, str):
        return [carried(value)]
    text = re.sub("[⁰¹²³⁴-⁹⁻⁺]+", lambda raised: "^" + raised[0].translate(_SUPERSCRIPTS), value)
    terms = []
    for part in filter(None, _PLUS_OR_MINUS.split(" ".join(text.translate(_TYPOGRAPHY).split()))):
        match = _TERM.fullmatch(re.sub(r"^([-+]?)10(?=\^|\*\*)", r"\g<1>1*10", part.strip()))
        if match is None:
            raise ValueError(part)
        sign, digits, exponent, power, unit = match.groups()
        terms.append((float(f"{sign}{_decimal(digits, unit)}e{exponent or power or 0}"), unit))
    if len(terms) != 1 and not (terms and all(unit and unit not in _LEVELS for _, unit in terms)):
        raise ValueError(value)
    return terms


def unit_of(value: Any) -> str:
    """The unit that a text or a quantity carries, as it is written; empty if there is none."""
    with suppress(ValueError):  # a comma that leaves the number in doubt leaves the unit clear
        return _terms(re.sub(r"(?<=\d),(?=\d)", "", value) if isinstance(value, str) else value)[0][1]
    return ""


@lru_cache(maxsize=256)
def _parsed(unit: str) -> Any:
    """`unit` as a quantity of Pint, with decibels as a plain factor."""
    text = re.sub(r"\b([^\W\d_]+)(-?\d)(?![\w.])", r"\1^\2", unit)  # as in ps2 km-1
    text = re.sub(r"\b(?:delta_)?(?:dB|decibels?)\b", f"({DB!r})", text).replace("Angstrom", "angstrom")
    text = text.replace("Torr", "torr")
    if _NOT_A_UNIT.search(unit) or re.search(r"[^\s*/^(eE]\s*-", text):
        raise ValueError(unit)
    return _registry().parse_expression(f"1.0 {text}" if text[0] in "*/" else f"1.0 * {text}")


def _counts(unit: str) -> str:
    """What a frequency in `unit` counts: "radians", "cycles", or nothing that the unit tells."""
    if re.search(r"\bpi\b|π", unit) or "radian" in str(_parsed(unit).to_root_units().units):
        return "radians"
    return "cycles" if "hertz" in str(_parsed(unit).units) else ""


@lru_cache(maxsize=256)
def factor(unit: str, kind: str) -> float:
    """What one `unit` is as a bare number of this kind. Hz count cycles, and 1/s radians."""
    try:
        size = _parsed(unit).to(_kind(kind).unit).magnitude
    except Exception as error:  # Pint's parser raises many unrelated types
        raise ValueError(unit) from error
    if kind == "rate" and _counts(unit) == "radians":
        raise ValueError(unit)
    if re.search("dB|decibel", unit):
        if kind not in ("loss", "gain", "attenuation"):
            raise ValueError(unit)
        return float(f"{size / DB:.15g}") * DB
    size = float(f"{size:.15g}")  # Pint's round-off would make 1 ps 999.9999999999999 fs
    return size * 2 * math.pi if kind in _ANGULAR and _counts(unit) == "cycles" else size


def _bare_number(magnitude: Any, unit: str, kind: str, name: str, typed: bool) -> Any:
    if kind == "power" and unit in _LEVELS:
        return _LEVELS[unit] * 10 ** (magnitude / 10)
    if kind == "attenuation" and unit in ("%", "percent"):  # the share that is lost
        return -np.log1p(-magnitude / 100)
    if kind == "temperature" and unit in ("°C", "degC"):
        return magnitude + 273.15
    result = magnitude * factor(unit, kind)
    if kind in _ANGULAR and not _counts(unit) and result.any():
        size = float(np.ravel(result)[np.abs(result).argmax()])
        readings = (
            f'It may count radians, "{size:.7g} rad/fs", or cycles as c/λ does, "{1e3 * size:.7g} THz".'
        )
        if not typed:
            raise _Doubt(f"{readings} Give it in rad/s or in Hz, with any prefix.")
        warnings.warn(f"{name} is in {unit}. {readings} The first is taken.", stacklevel=4)
    return result


def _refuse_slip(value: Any, kind: str, name: str) -> None:
    spec = _kind(kind)
    size = float(np.abs(value).max(initial=0.0))
    low, high = spec.plausible
    if size == 0 or low <= size <= high:
        return
    shown = float(np.ravel(value)[np.abs(value).argmax()])
    likely = [unit for unit in spec.likely if low <= size * factor(unit, kind) <= high] or spec.likely
    guesses = " or ".join(f'"{shown:g} {unit}"' for unit in likely)
    raise ValueError(
        f"{name}={shown:g} is a bare number, so it means {shown:g} {spec.unit}, which is surely a slip. "
        f"Did you mean {guesses}? Written with its unit, any value is accepted."
    )


def convert(value: Any, kind: str, name: str) -> Any:
    """`value` as a float (or array) in the package's units.

    `kind` is one of length, position, wavelength, time, frequency, detuning, rate, power, energy, gamma, n2, area,
    loss, attenuation, D, slope, gdd, tod, velocity, beta2, beta3, …; `name` is the argument to blame in errors.
    `value` is a number, text, a quantity of Pint, astropy or unyt, a DataArray with `units`, or a list of them.
    Frequencies in Hz are multiplied by 2π, and a rate is not. Losses are of power.

    >>> round(convert("835 nm", "wavelength", "wavelength"), 12)
    0.835
    """
    spec = _kind(kind)

    def refusal(cause: str = "") -> ValueError:
        need = f'a finite number in {spec.unit} or a quantity such as "{spec.example}"'
        return ValueError(f"{name} must be {need}; got {value!r}.{cause}")

    listed = isinstance(value, list | tuple) or (type(value) is np.ndarray and value.dtype.kind in "OU")
    if listed and np.iterable(value) and any(isinstance(v, str) or carried(v)[1] for v in value):
        return np.array([convert(item, kind, name) for item in value])
    try:
        terms = [(np.asarray(magnitude), unit) for magnitude, unit in _terms(value)]
    except ValueError as error:
        raise refusal(f" {error}" if isinstance(error, _Doubt) else "") from None
    if any(array.dtype.kind not in "iuf" or not np.isfinite(array).all() for array, _ in terms):
        raise refusal()
    array, unit = terms[0]
    if not unit:
        _refuse_slip(array, kind, name)
        return float(array) if array.ndim == 0 else array.astype(float)
    typed = isinstance(value, str)
    try:
        with np.errstate(all="ignore"):
            array = np.sum([_bare_number(x.astype(float), own, kind, name, typed) for x, own in terms], 0)
    except _Doubt as doubt:
        raise refusal(f" {doubt}") from None
    except ValueError as error:
        stale = " If that label is out of date, give its .values." * hasattr(value, "attrs")
        raise refusal(f" Its unit is unknown or has the wrong dimension.{stale}") from error
    if not np.isfinite(array).all():
        raise refusal()
    return float(array) if array.ndim == 0 else array


def kind_of(value: Any) -> str | None:
    """The first kind that the unit of `value` fits. Lengths are of the kind "position"."""
    if (unit := unit_of(value)) in _LEVELS:
        return "power"
    for kind in ("position", "detuning", *_KINDS, "beta3", "beta4") if unit else ():
        with suppress(ValueError):
            factor(unit, kind)
            return kind
    return None


def in_unit(value: Any, unit: str, name: str) -> Any:
    """`value` as a number of `unit`, which may be any. A bare number is in the package's units, as everywhere."""
    try:
        (magnitude, own), *others = _terms(value)
        if own == unit and not others:
            return magnitude
        if (kind := kind_of(f"1 {unit}")) is None:
            return sum(size * _parsed(own).m_as(_parsed(unit).units) for size, own in _terms(value))
    except Exception as error:  # as in `factor`
        cause = f" {error}" if isinstance(error, _Doubt) else ""
        raise ValueError(f"{name} must be a number of {unit or 'no unit'}; got {value!r}.{cause}") from None
    bare = convert(value, kind, name)
    return 10 * np.log10(bare / _LEVELS[unit]) if unit in _LEVELS else bare / factor(unit, kind)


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
    "diameter": (("mm", 1e3), ("µm", 1.0)),
    "pressure": (("bar", 1.0),),
    "wavelength": (("nm", 1e-3),),
    "time": (("ns", 1e6), ("ps", 1e3), ("fs", 1.0)),
    "frequency": (("rad/fs", 1.0),),
    "rate": (("THz", 1e-3), ("GHz", 1e-6), ("MHz", 1e-9), ("kHz", 1e-12), ("Hz", 1e-15)),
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
