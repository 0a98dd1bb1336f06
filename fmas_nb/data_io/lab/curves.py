"""One quantity against colour or position, for the arguments that take a table."""

import re
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from ... import units
from ...config import Array
from ...support import validation as check
from .headers import interpret, unit_in
from .memory import from_memory
from .reading import SPECTRAL_AXES, opened
from .table import Column, FileError

# The roles that may come as bare numbers, with their kind and the unit that these have.
_BARE = {
    "wavelength": ("wavelength", "um"),
    "omega": ("frequency", "rad/fs"),
    "a_eff": ("area", "um^2"),
    "gamma": ("gamma", "1/W/um"),
    "loss": ("loss", "1/um"),
}


def read_curve(table: Any, name: str) -> tuple[Array, Array]:
    """Wavelengths in µm and the bare values of the argument `name`: a_eff, gamma, loss, or else an index.

    Headers are read as those of a file. Numbers in memory without a unit are bare, as in any argument.
    """
    role = name if name in _BARE else "n_eff"
    if isinstance(table, Mapping) and all(isinstance(v, str) or not np.iterable(v) for v in table.values()):
        table = list(table), list(table.values())
    if isinstance(table, list | tuple) and len(table) == 2:
        blamed = f"{name}'s wavelengths"
        lengths = check.samples(units.convert(table[0], "wavelength", blamed), blamed)
        values = units.convert(table[1], _BARE[role][0], name) if role in _BARE else table[1]
        return lengths, check.samples(values, name, lengths.size)
    try:
        columns = [] if isinstance(table, str | PathLike) else from_memory(table)[0].columns
    except FileError as error:
        raise ValueError(
            f"A table for {name} must be a pair (wavelengths, values), a dict, or an object of pandas or "
            f"xarray; but {error}"
        ) from None
    options = {"columns": _meanings(columns, role, name)} if len(columns) == 2 else {}
    with opened(table, SPECTRAL_AXES, (role,), (), options, ()) as reading:
        w, values = reading.optical(*reading.take(role))
    return units.wavelength_of(w), values.real


def _meanings(columns: list[Column], role: str, name: str) -> list[str]:
    """What each of two columns holds, with the unit of bare numbers where it has none."""
    own = [label and label.role for label in (interpret(column.header) for column in columns)]
    axis = int(own[1] in SPECTRAL_AXES)
    meanings = [role, role]
    meanings[axis] = str(own[axis]) if own[axis] in SPECTRAL_AXES else "wavelength"
    for number, (meaning, column) in enumerate(zip(meanings, columns, strict=True)):
        if meaning in _BARE and unit_in(column.header) == (None, "") and "[" not in column.header:
            kind, unit = _BARE[meaning]
            values = column.values[np.isfinite(column.values)]
            units.convert(values, kind, f"{name}'s {kind}" if number == axis else name)  # refuses a slip
            meanings[number] += f" [{unit}]"
    return meanings


def read_course(table: Any, name: str) -> tuple[list[Any] | None, list[Any]]:
    """Positions along a fibre, or None for even steps, and the values of `name` there, each with any unit."""
    lone = isinstance(table, np.ndarray) or hasattr(table, "m_as") or not getattr(table, "coords", True)
    if lone and np.ndim(table) == 1:
        table = np.arange(len(table)), table
    try:
        columns = from_memory(table)[0].columns
    except (FileError, TypeError):
        columns = []
    if len(columns) != 2:
        raise ValueError(
            f"A table for {name} must have two columns, the positions and then the values, with any units as in "
            f'"z [mm]"; got {[column.header for column in columns] or type(table).__name__}.'
        )
    positions, values = map(_quantities, columns)
    return None if positions == list(range(len(positions))) else positions, values


def _quantities(column: Column) -> list[Any]:
    """With the unit that stands in the header's brackets, or that ends it."""
    bracket, (_, *words) = re.search(r"[([](.+)[])]", column.header), re.split(r"[\s_/]+", column.header)
    unit = bracket[1] if bracket else words[-1] if words and units.kind_of(f"1 {words[-1]}") else ""
    return [f"{x} {unit}" if unit else x for x in column.values.tolist()]
