"""Properties that are one number, or vary with colour."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from .. import units
from ..config import Array
from ..support import validation as check
from ..support.late import late

Spectral = float | Callable[[Array], Array]


def is_table(value: Any) -> bool:
    """Whether `value` holds more than one quantity."""
    if isinstance(value, Mapping | list | tuple | PathLike):
        return True
    return not isinstance(value, str) and np.size(check.carried(value)[0]) > 1


def curve_of(table: Any, name: str) -> tuple[Array, Array]:
    """Wavelengths in µm, descending, and the bare values of the argument `name`."""
    lengths, values = late("data_io.lab.curves", "read_curve")(table, name)
    if np.unique(lengths).size != lengths.size or lengths.size < 2 or lengths.min() <= 0:
        raise ValueError(
            f"A table for {name} needs two or more positive wavelengths, each once; got {lengths}."
        )
    order = np.argsort(-lengths)
    return lengths[order], values[order]


def spectral(value: Any, kind: str, name: str) -> Spectral:
    """One number, or a function of ω from a function or a table against wavelength."""
    if callable(value):
        return value
    if not is_table(value):
        return check.number(units.convert(value, kind, name), name)
    from scipy.interpolate import PchipInterpolator

    lengths, values = curve_of(value, name)
    return partial(_level_beyond, PchipInterpolator(units.frequency_of(lengths), values))


def _level_beyond(curve: Any, w: Array) -> Array:
    return curve(np.clip(w, curve.x[0], curve.x[-1]))
