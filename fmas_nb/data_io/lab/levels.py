"""Intensities as linear values: decibels, densities with their Jacobian, and the noise floor."""

import re
from typing import Any, NamedTuple

import numpy as np

from ... import units
from ...config import Array
from .reading import Reading
from .spelling import Unit, parse_unit
from .table import FileError

_DECIBELS = {"dB": "a.u.", "dBm": "mW", "dBW": "W"}


class Level(NamedTuple):
    values: Array
    kind: str
    """ "energy" (fJ), "power" (W) or "arbitrary"; in a spectrum, each per rad/fs."""


def _linear(values: Array, unit: Unit) -> tuple[Array, Unit]:
    name = unit.terms[0][0] if unit.terms else "a.u."
    if name in _DECIBELS:
        return 10 ** (values / 10), Unit(((_DECIBELS[name], 1), *unit.terms[1:]))
    return values, Unit(unit.terms or (("a.u.", 1),))


def _unit_of(reading: Reading, values: Array) -> Unit:
    unit = reading.unit("intensity")
    if unit is not None:
        if unit.has("mW or MW") and reading.axis == "time":
            raise FileError(
                f"{reading.title('intensity')} may be in mW or MW. "
                f'Say which with units={{"intensity": "MW"}}.'
            )
        return unit._replace(
            terms=tuple(("mW" if name == "mW or MW" else name, power) for name, power in unit.terms)
        )
    if re.search("level|log|db", reading.title("intensity"), re.I) or -values.min() > 0.5 * values.max():
        raise FileError(
            f"{reading.title('intensity')}, from {values.min():.3g} to {values.max():.3g}, "
            "has no unit and may be "
            'logarithmic. Give units={"intensity": "dBm"}, or "dB", or "a.u." if it is linear.'
        )
    reading.note("intensity taken as linear, in arbitrary units")
    return Unit()


def level(reading: Reading, x: Array, values: Array, floor: Any) -> Level:
    """The intensity column, which is `values` at the times or frequencies `x`."""
    values = values.real
    values, unit = _linear(values, _unit_of(reading, values))
    if not 0 < values.max() < 1e100:
        raise FileError(
            f"{reading.title('intensity')} holds no light, or is not in {reading.unit('intensity')}. "
            "Check units=."
        )
    if values.min() < 0:
        reading.note("negative intensities set to zero")
    values = cut(reading, np.maximum(values, 0), floor, unit)
    amount = Unit(unit.terms[:1])
    kind, size = next(
        ((kind, size) for kind in ("energy", "power") if (size := amount.factor(kind))), ("arbitrary", 1.0)
    )
    if kind == "arbitrary" and not amount.has("a.u."):
        raise FileError(
            f"{reading.title('intensity')} cannot be an intensity in {unit}. "
            f'Give units={{"intensity": "a.u."}}.'
        )
    divisors = [Unit(((name, 1),)) for name, power in unit.terms[1:] if power == -1]
    if len(divisors) != len(unit.terms) - 1:  # per area, which is not known
        kind = "arbitrary"
    if reading.axis == "time":
        return Level(values * size, "power" if kind == "power" and not divisors else "arbitrary")
    for divisor in divisors[::-1]:
        if length := divisor.factor("wavelength"):
            return Level(values * size / length * jacobian(x), kind)
        if width := divisor.factor("detuning"):
            return Level(values * size / width, kind)
    if unit.terms[1:] in ((("rad", -1), ("fs", -1)), (("rad", -1), ("fs", 1))):
        return Level(values * size, kind)
    return Level(per_frequency(reading, x, values), "arbitrary")


def jacobian(w: Array) -> Array:
    """|dλ/dω| in µm per rad/fs."""
    return units.wavelength_of(w) / w


def per_frequency(reading: Reading, w: Array, values: Array) -> Array:
    """A density of no stated kind is per unit of its axis."""
    in_wavelength = reading.axis == "wavelength"
    reading.note(f"density taken as per unit {'wavelength' if in_wavelength else 'frequency'}")
    return values * jacobian(w) * 1e3 if in_wavelength else values


def cut(reading: Reading, values: Array, floor: Any, unit: Unit) -> Array:
    """Zero below `floor`: a fraction of the peak, "-40 dB" below it, or a level such as "-60 dBm"."""
    if floor is None:
        return values
    match = re.fullmatch(r"\s*([-+]?[\d.]*\d\.?(?:[eE][-+]?\d+)?)\s*(.*)", str(floor).replace("−", "-"))
    own = (parse_unit(match[2]) if match[2] else Unit()) if match else None
    threshold = np.nan
    if match and own is not None:
        number = float(match[1])
        if not own.terms and 0 <= number < 1:
            threshold = number * values.max()
        elif str(own) == "dB":
            threshold = 10 ** (-abs(number) / 10) * values.max()
        elif own.terms:
            linear, own = _linear(np.array(number), own)
            sizes = [
                Unit(item.terms[:1]).factor("power") or Unit(item.terms[:1]).factor("energy")
                for item in (own, unit)
            ]
            if own.terms[1:] in ((), unit.terms[1:]) and (all(sizes) or own.terms[0] == unit.terms[0]):
                threshold = float(linear) * (sizes[0] or 1) / (sizes[1] or 1)
    if not threshold < values.max():
        raise FileError(
            'floor must lie below the peak: a fraction of it, a distance such as "-40 dB", or a level in the '
            f"file's own unit; got {floor!r} for a peak of {values.max():.3g} {unit}."
        )
    reading.note(f"{(values < threshold).sum()} points below {floor} set to zero")
    return np.where(values < threshold, 0.0, values)
