"""The YAML files of refractiveindex.info: a formula or table of the index, and perhaps a table of k.

The formulas are numbered as that database numbers them. Wavelengths are in µm.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...config import Array
from .table import MOST_CELLS, Column, FileError, Table, require_size

_SAMPLES = 1500  # of a formula
_ENTRY = re.compile(r"^[ \t]*-?[ \t]*type:[ \t\"']*(?:formula (\d+)|tabulated (nk|n|k))\b", re.M)


def _sum(term: Callable[[float, float], Any], c: Array) -> Any:
    """Over the pairs of coefficients."""
    return sum(term(size, other) for size, other in zip(c[::2], c[1::2], strict=False) if size)


def _powers(x: Array, c: Array) -> Any:
    return _sum(lambda size, power: size * x**power, c)


def _mixed(x: Array, c: Array) -> Array:
    poles = sum(a * x**b / (x**2 - base**power) for a, b, base, power in (c[1:5], c[5:9]) if a)
    return np.sqrt(c[0] + poles + _powers(x, c[9:]))


def _lorentz_lorenz(x: Array, c: Array) -> Array:
    ratio = c[0] + c[1] * x**2 / (x**2 - c[2]) + c[3] * x**2
    return np.sqrt((1 + 2 * ratio) / (1 - ratio))


_FORMULAS: dict[str, Callable[[Array, Array], Any]] = {
    "1": lambda x, c: np.sqrt(1 + c[0] + _sum(lambda b, pole: b * x**2 / (x**2 - pole**2), c[1:])),
    "2": lambda x, c: np.sqrt(1 + c[0] + _sum(lambda b, pole: b * x**2 / (x**2 - pole), c[1:])),
    "3": lambda x, c: np.sqrt(c[0] + _powers(x, c[1:])),
    "4": _mixed,
    "5": lambda x, c: c[0] + _powers(x, c[1:]),
    "6": lambda x, c: 1 + c[0] + _sum(lambda b, pole: b / (pole - x**-2), c[1:]),
    "7": lambda x, c: np.polyval(c[2::-1], 1 / (x**2 - 0.028)) + x**2 * np.polyval(c[5:2:-1], x**2),
    "8": _lorentz_lorenz,
    "9": lambda x, c: np.sqrt(c[0] + c[1] / (x**2 - c[2]) + c[3] * (x - c[4]) / ((x - c[4]) ** 2 + c[5])),
}


def is_material(text: str) -> bool:
    return bool(re.search(r"^DATA:", text, re.M) and re.search(r"^[ \t-]*type:", text, re.M))


def _numbers(entry: str, key: str) -> Array:
    """Those after `key`, up to the next key or entry."""
    match = re.search(rf"^[ \t-]*(?:{key}):[ \t]*[|>]?-?(.*?)(?=^[ \t-]*[A-Za-z_]+:|\Z)", entry, re.M | re.S)
    words = re.sub(r"[][\"']|,(?=\s)", " ", match[1]).split() if match else []
    require_size(len(words), MOST_CELLS, "cells")
    try:
        if words:
            return np.array(words, dtype=float)
    except ValueError as error:
        raise FileError(f"its {key.partition('|')[0]} must be numbers ({error}).") from None
    raise FileError(f"an entry of its DATA lacks {key.partition('|')[0]}.")


def from_material(text: str) -> list[Table]:
    data = re.split(r"^DATA:", re.sub(r"#.*", "", text).replace("\xa0", " "), flags=re.M)[1]
    entries = re.split(r"^[ \t]*-(?=\s+[A-Za-z_]+:)", re.split(r"^[^\s-]", data, flags=re.M)[0], flags=re.M)
    curves: dict[str, tuple[Array, Array]] = {}
    notes = ["refractiveindex.info file"]
    for entry, match in ((entry, match) for entry in entries if (match := _ENTRY.search(entry))):
        if match[2]:
            values = _numbers(entry, "data")
            if values.size % (width := 1 + len(match[2])):
                raise FileError(f"each row of its tabulated {match[2]} must hold {width} numbers.")
            x, *columns = values.reshape(-1, width).T
            curves |= {name: (x, column) for name, column in zip(match[2], columns, strict=True)}
            continue
        ends, c = _numbers(entry, "wavelength_range|range"), _numbers(entry, "coefficients")
        if match[1] not in _FORMULAS or ends.size != 2 or not 0 < ends[0] < ends[1] < np.inf:
            raise FileError(
                "it needs a formula from 1 to 9, and a wavelength_range of two ascending numbers."
            )
        x = np.geomspace(ends[0], ends[1], _SAMPLES)
        curves["n"] = x, _FORMULAS[match[1]](x, np.r_[c, np.zeros(17)]) + 0 * x
        notes.append(f"formula {match[1]}")
    if "n" not in curves:
        raise FileError("its DATA hold no index: an entry's type must be a formula, or tabulated n or nk.")
    x, index = curves["n"]
    table = Table("", [Column("wavelength [um]", x), Column("n", index)], notes=notes)
    if "k" in curves:
        own, k = curves["k"]
        table.columns.append(Column("Im n", np.interp(x, np.sort(own), k[np.argsort(own)])))
    return [table]
