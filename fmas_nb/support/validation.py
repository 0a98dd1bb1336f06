"""Argument checks whose messages name the argument, the need and what came."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from ..config import Array
from ..errors import TooLargeError

# Any product of these is a bare number as it stands.
_BARE = re.compile(r"fs|femtosecond|[uµμ]m|micro(n|meter)|W|watt|fJ|femtojoule|rad(ian)?|sqrt|a|u")


def carried(value: Any) -> tuple[Any, str]:
    """The magnitude and unit of a quantity of Pint, astropy or unyt, or of an array with the attribute `units`.

    Anything else comes back as it is, with an empty unit.
    """
    if isinstance(attrs := getattr(value, "attrs", None), Mapping):
        inner, unit = carried(getattr(value, "data", None))
        if unit:
            return inner, unit
        unit = attrs.get("units", attrs.get("unit")) or ""
        magnitude, unit = np.asarray(value), unit.decode() if isinstance(unit, bytes) else str(unit)
    elif hasattr(value, "m_as"):
        spelling = (
            "D" if "delta_" in format(value.units, "D") else "~D"
        )  # Pint has no symbol for the dB of dB/km
        magnitude, unit = value.magnitude, format(value.units, spelling)
    elif not isinstance(value, np.ndarray):
        return value, ""
    elif np.any(getattr(value, "mask", False)):
        return np.where(np.ma.getmask(value), np.nan, np.asarray(value)), ""
    elif hasattr(own := getattr(value, "unit", None), "physical_unit"):  # astropy's levels, such as dB(mW)
        return carried(value.physical)  # type: ignore[attr-defined]
    elif own is not None and getattr(own, "scale", 1) != 1:  # as in 1e-20 m2 / W
        return np.asarray(value) * own.scale, str(type(own)(1, own.bases, own.powers))
    else:
        own = getattr(value, "units", own)
        magnitude, unit = np.asarray(value), "" if own is None else str(own)
    return magnitude, "" if unit.strip() in ("1", "dimensionless") else unit.strip()


def is_bare(unit: str) -> bool:
    """Whether a number in `unit` is in the package's units."""
    scaled = re.match(r"(?!1 ?/)[\d.]", unit)
    return not scaled and all(map(_BARE.fullmatch, re.findall(r"[^\W\d_²³]+|[%°]", unit)))


def _bare(value: Any, name: str) -> Array:
    """As an array. A unit that would be lost on the way is refused."""
    listed = isinstance(value, list | tuple) and value and not isinstance(value[0], int | float | complex)
    pairs = [carried(item) for item in (value if listed else [value])]
    if foreign := [unit for _, unit in pairs if not is_bare(unit)]:
        raise ValueError(
            f"{name} takes bare numbers, which are in fs, µm, W and rad; got a quantity in {foreign[0]}. "
            "Convert it, and give its magnitude."
        )
    return np.asarray([magnitude for magnitude, _ in pairs] if listed else pairs[0][0])


def number(value: Any, name: str) -> float:
    """One finite real number."""
    array = _bare(value, name)
    if array.size != 1 or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        came = repr(value) if array.size == 1 else f"an array of shape {array.shape}"
        raise ValueError(f"{name} must be one finite real number; got {came}.")
    return float(array.item())


def positive(value: Any, name: str) -> float:
    """One finite number above zero."""
    result = number(value, name)
    if result <= 0:
        raise ValueError(f"{name} must be positive; got {result:g}.")
    return result


def fraction(value: Any, name: str) -> float:
    """One number from 0 to 1."""
    result = number(value, name)
    if not 0 <= result <= 1:
        raise ValueError(f"{name} must lie between 0 and 1; got {result:g}.")
    return result


def tolerance(value: Any, name: str) -> float:
    """A relative error that double precision can reach."""
    result = number(value, name)
    if not 1e-15 <= result < 1:
        raise ValueError(f"{name} is a relative error, and must lie between 1e-15 and 1; got {result:g}.")
    return result


def count(value: Any, name: str, least: int = 1) -> int:
    """A whole number of at least `least`."""
    result = number(value, name)
    if result != int(result) or result < least:
        need = "a positive whole number" if least == 1 else f"a whole number of at least {least}"
        raise ValueError(f"{name} must be {need}; got {result:g}.")
    return int(result)


def samples(value: Any, name: str, size: int | None = None, *, real: bool = True) -> Array:
    """A finite one-dimensional array, as a fresh float (or complex) copy."""
    array = _bare(value, name)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be an array of numbers; got {type(value).__name__} of {array.dtype}.")
    if array.ndim != 1 or array.size == 0 or size not in (None, array.size):
        need = "be a one-dimensional array" if size is None else f"have shape ({size},), like the grid"
        raise ValueError(f"{name} must {need}; got shape {array.shape}.")
    bad = np.flatnonzero(~np.isfinite(array))
    if bad.size:
        raise ValueError(
            f"{name} must be finite; got {bad.size} NaN or infinite values, the first at index {bad[0]}."
        )
    if real and array.dtype.kind == "c" and array.imag.any():
        raise ValueError(f"{name} must be real; got complex values.")
    return np.array(array.real, dtype=float) if real else np.array(array, dtype=complex)


def profile(value: Any, name: str, size: int) -> Array:
    """Real values on a grid, from an array or from one number for all of it."""
    return np.full(size, number(value, name)) if np.ndim(value) == 0 else samples(value, name, size)


def interval(value: Any, name: str) -> tuple[float, float]:
    """Two numbers, the lower first."""
    ends = _bare(value, name)
    if ends.shape != (2,) or ends.dtype.kind not in "iuf" or not -np.inf < ends[0] < ends[1] < np.inf:
        raise ValueError(f"{name} must be a pair (low, high) with low below high; got {value!r}.")
    return float(ends[0]), float(ends[1])


def even_spacing(axis: Array, name: str) -> float:
    """The step of an ascending, evenly spaced axis."""
    step = (axis[-1] - axis[0]) / max(axis.size - 1, 1)
    if step <= 0 or np.abs(np.diff(axis) - step).max() > 1e-4 * step:
        raise ValueError(f"{name} must ascend in equal steps; interpolate onto an even grid first.")
    return float(step)


def choice(value: Any, name: str, choices: Iterable[str]) -> str:
    """One of `choices`, in any letter case."""
    known = {option.lower(): option for option in choices}
    if not isinstance(value, str) or value.lower() not in known:
        raise ValueError(f"{name} must be one of {', '.join(known.values())}; got {value!r}.")
    return known[value.lower()]


def one_of(**options: Any) -> str:
    """The name of the only argument that was given."""
    given = [name for name, value in options.items() if value is not None]
    if len(given) != 1:
        raise ValueError(f"Give exactly one of {' or '.join(options)}; got {' and '.join(given) or 'none'}.")
    return given[0]


def keywords(given: Iterable[str], known: Iterable[str], caller: str) -> None:
    """Refuse a keyword that `caller` would only pass on, so that the error is not some inner function's."""
    known = list(known)
    for name in given:
        if name not in known:
            guess = "".join(f" Did you mean {close}?" for close in get_close_matches(name, known, 1))
            raise TypeError(f"{name} is no option of {caller}.{guess} It takes {', '.join(known)}.")


def fits_memory(n_bytes: float, remedy: str) -> None:
    """Refuse a result that would take more than 70 % of the free memory."""
    if n_bytes < 2e8:
        return
    import psutil

    free = psutil.virtual_memory().available
    if n_bytes > 0.7 * free:
        raise TooLargeError(
            f"The result would take {n_bytes / 1e9:,.1f} GB of memory, and {free / 1e9:.1f} GB are free. {remedy}"
        )
