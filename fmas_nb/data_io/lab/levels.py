"""Intensities as linear values: decibels, densities with their Jacobian, and the noise floor."""

import re
from typing import Any, NamedTuple

import numpy as np

from ... import units
from ...config import Array
from .kinds import blank
from .plausibility import above_background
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
                f"Say which with {blank('intensity', 'mW', 'MW')}."
            )
        return unit._replace(
            terms=tuple(("mW" if name == "mW or MW" else name, power) for name, power in unit.terms)
        )
    negative = (
        -values.min() > 0.5 * values.max() or -np.minimum(values, 0).sum() > np.maximum(values, 0).sum()
    )
    if re.search("level|log|db", reading.title("intensity"), re.I) or negative:
        raise FileError(
            f"{reading.title('intensity')}, from {values.min():.3g} to {values.max():.3g}, "
            "has no unit and may be "
            f"logarithmic. Give {blank('intensity', 'dBm', 'dB', 'a.u.')}; the last is linear."
        )
    reading.note("intensity taken as linear, in arbitrary units")
    return Unit()


def level(reading: Reading, x: Array, values: Array, floor: Any, phase: Array | None = None) -> Level:
    """The intensity column, which is `values` at the times or frequencies `x`. A pulse has a `phase`."""
    values = values.real
    unit = _unit_of(reading, values)
    if unit.has(*_DECIBELS) and np.abs(np.quantile(values, [0.05, 0.2])).max() < 0.01 * values.max():
        reading.warn(
            f"{reading.title('intensity')} rests on zero, as linear values do. Check that it is in {unit}"
        )
    values, unit = _linear(values, unit)
    if not 0 < values.max() < 1e100:
        raise FileError(
            f"{reading.title('intensity')} holds no light, or is not in {reading.unit('intensity')}. "
            "Check units=."
        )
    if values.min() < 0:
        reading.note("negative intensities set to zero")
    values = _above_floor(reading, values, 1, floor, unit, phase)
    amount = Unit(unit.terms[:1])
    kind, size = next(
        ((kind, size) for kind in ("energy", "power") if (size := amount.factor(kind))), ("arbitrary", 1.0)
    )
    if kind == "arbitrary" and not amount.has("a.u."):
        raise FileError(
            f"{reading.title('intensity')} cannot be an intensity in {unit}. "
            "Choose another column with columns=, or give its unit with units=."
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
    return Level(_per_frequency(reading, x, values), "arbitrary")


def squared(
    reading: Reading, role: str, x: Array, field: Array, floor: Any, phase: Array | None = None
) -> Level:
    """As `level`, from the field or its amplitude."""
    if not 0 < np.abs(field).max() < 1e50:
        raise FileError(f"{reading.title(role)} holds no light.")
    reading.note("intensity is the square of the field, in arbitrary units")
    power = _above_floor(reading, np.abs(field), 2, floor, Unit((("a.u.", 1),)), phase)
    return Level(power if reading.axis == "time" else _per_frequency(reading, x, power), "arbitrary")


def _above_floor(
    reading: Reading, trace: Array, exponent: int, floor: Any, unit: Unit, phase: Array | None
) -> Array:
    kept = _cut(reading, np.maximum(trace, 0) ** exponent, floor, unit)
    if phase is None or floor == 0:
        return kept
    return above_background(reading, trace, kept, phase, exponent, is_cut=floor is not None)


def jacobian(w: Array) -> Array:
    """|dλ/dω| in µm per rad/fs."""
    return units.wavelength_of(w) / w


def _per_frequency(reading: Reading, w: Array, values: Array) -> Array:
    """A density of no stated kind is per unit of its axis."""
    in_wavelength = reading.axis == "wavelength"
    reading.note(f"density taken as per unit {'wavelength' if in_wavelength else 'frequency'}")
    return values * jacobian(w) * 1e3 if in_wavelength else values


def _cut(reading: Reading, values: Array, floor: Any, unit: Unit) -> Array:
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
