"""The cross sections of rare-earth ions, as functions of ω that return µm²."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import units
from ..config import Array
from ..support import validation as check

Spectrum = Callable[[Array], Array]
_RAMP = 0.01  # µm beyond a table's end, over which it falls to zero: a jump would ring for ever


class Ion(NamedTuple):
    """`lifetime` is in fs, and `pump` is the usual pump's wavelength. The ion emits within `band`, in rad/fs."""

    absorption: Spectrum
    emission: Spectrum
    lifetime: float | None
    pump: float | None
    band: tuple[float, float]
    source: str


def _nm(w: Array) -> Array:
    return 1e3 * units.frequency_of(np.maximum(w, 1e-3))


def _gaussians(
    scale: float, heights: list[float], centres: list[float], widths: list[float], w: Array
) -> Array:
    """`scale` is in m². Centres and full widths are in nm."""
    offsets = np.subtract.outer(_nm(w), centres) / widths
    return 1e12 * scale * np.exp(-4 * math.log(2) * np.minimum(offsets**2, 200)) @ heights


def _band(shortest: float, longest: float) -> tuple[float, float]:
    return units.frequency_of(longest), units.frequency_of(shortest)


IONS = {
    "Yb": Ion(
        partial(
            _gaussians,
            1e-24,
            [0.794, 0.051, 0.271, 2.2, 0.086],
            [910.74, 920.09, 971.75, 975.81, 1007.29],
            [55.74, 15.21, 26.4, 7.12, 51.51],
        ),
        partial(
            _gaussians,
            1e-24,
            [0.023, 0.342, 2.068, 0.319, 0.333],
            [925.16, 977.37, 976.29, 1025.72, 1041.2],
            [20.7, 14.65, 6.32, 32.12, 119.92],
        ),
        0.8e12,
        0.976,
        _band(0.94, 1.16),
        "germanosilicate glass; Gaussians fitted to PyFiberAmp's table of Paschotta et al. 1997",
    ),
    "Er": Ion(
        partial(
            _gaussians,
            4.7e-25,
            [0.03, 0.31, 0.17, 0.37, 0.74, 0.28, 0.3, 0.07, 0.43],
            [1440, 1482, 1492, 1515, 1530, 1544, 1555, 1570, 980],
            [40, 50, 29, 29, 16.5, 17, 25, 35, 20],
        ),
        partial(
            _gaussians,
            4.4e-25,
            [0.06, 0.16, 0.3, 0.73, 0.38, 0.49, 0.2, 0.06],
            [1470, 1500, 1520, 1530, 1542.5, 1556, 1575, 1600],
            [50, 40, 25, 12.5, 13, 22, 25, 60],
        ),
        10e12,
        0.98,
        _band(1.44, 1.66),
        "aluminogermanosilicate glass; the Gaussians of Desurvire 1994 (fibre III) as jkperin/optical-comm "
        "lists them, and a nominal band at 980 nm",
    ),
}


def _table(table: Any, name: str) -> tuple[Spectrum, Array]:
    """Linear in wavelength between the rows of `table`, and their wavelengths."""
    if isinstance(table, Mapping):
        table = list(table), list(table.values())
    if not isinstance(table, list | tuple) or len(table) != 2:
        raise ValueError(
            f"{name} must be a table: {{wavelength: cross section}} or (wavelengths, cross sections); "
            f"got {table!r:.60}."
        )
    label = f"{name}'s wavelengths"
    lengths = check.samples(units.convert(table[0], "wavelength", label), label)
    values = check.samples(units.convert(table[1], "cross_section", name), name, lengths.size)
    if np.unique(lengths).size != lengths.size or lengths.size < 2 or lengths.min() <= 0:
        raise ValueError(f"{name} needs two or more positive wavelengths, each once; got {lengths}.")
    if values.min() < 0 or not values.any():
        raise ValueError(
            f"{name} must not be negative, nor zero throughout; its least is {values.min():g} µm²."
        )
    order = np.argsort(lengths)
    rows = np.r_[lengths.min() - _RAMP, lengths[order], lengths.max() + _RAMP], np.pad(values[order], 1)
    return lambda w: np.interp(_nm(w) / 1e3, *rows), rows[0]


def tabulated(absorption: Any, emission: Any, source: str) -> Ion:
    (absorbed, _), (emitted, lengths) = _table(absorption, "absorption"), _table(emission, "emission")
    lit = np.flatnonzero(emitted(units.frequency_of(lengths)) > 1e-20)
    return Ion(absorbed, emitted, None, None, _band(lengths[lit[0] - 1], lengths[lit[-1] + 1]), source)
