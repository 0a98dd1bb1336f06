"""One table of a file, with its roles settled, its rows chosen and its values in the package's units."""

import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ... import units as conversion
from ...config import C_EXACT, HBAR, Array
from ...support import validation as check
from .assignment import counts_rows, find_column, listing
from .choosing import named, the_one_fitting
from .files import load
from .headers import Label, label_among, words
from .kinds import KINDS, OPTICAL, advice_on_unit
from .memory import from_memory
from .rows import distinct_rows, selected_rows
from .spelling import Unit
from .table import FileError

SPECTRAL_AXES = ("wavelength", "frequency", "omega", "wavenumber")
_OPTIONS = ("columns", "units", "select", "mode", "table", "wavelengths", "decimal", "encoding")


@contextmanager
def opened(
    path: Any,
    axes: Sequence[str],
    values: Sequence[str],
    extras: Sequence[str],
    options: Mapping[str, Any],
    own: Iterable[str],
) -> Iterator["Reading"]:
    """The table that has one of `axes` and one of `values`. Errors and warnings get the file's name.

    `path` may be a table in memory. `own` names the reader's other keywords, for the error at a wrong one.
    """
    check.keywords(options, (*own, *_OPTIONS), "this reader")
    path = Path(path).expanduser() if isinstance(path, str | os.PathLike) else path
    file = _name_of(path)
    try:
        with np.errstate(all="ignore"):
            reading = Reading(path, axes, values, extras, **options)
            yield reading
    except FileError as error:
        raise ValueError(f"Cannot read {file.name}: {error}") from error.__cause__
    for message in reading.warnings:
        warnings.warn(f"{file.name}: {message}.", stacklevel=4)


def _name_of(source: Any) -> Path:
    """A table in memory goes by its type."""
    return source if isinstance(source, Path) else Path(f"the {type(source).__name__}")


class Reading:
    """`source` tells what was understood, from the columns that were asked for and from `notes`."""

    def __init__(
        self,
        source: Any,
        axes: Sequence[str],
        values: Sequence[str],
        extras: Sequence[str],
        *,
        columns: Any = None,
        units: Any = None,
        select: Any = None,
        mode: Any = None,
        table: Any = None,
        wavelengths: Any = None,
        decimal: Any = None,
        encoding: Any = None,
    ) -> None:
        if isinstance(columns, str):
            columns = [part.strip() for part in re.split(r"[,;](?![^[(]*[])])", columns)]
        for name, value, kinds in (
            ("columns", columns, Mapping | list | tuple),
            ("units", units, Mapping),
            ("select", select, Mapping),
        ):
            if value is not None and not isinstance(value, kinds):
                raise TypeError(f"{name} must be a {'list or a ' * (name == 'columns')}dict; got {value!r}.")
        self.mode = mode if mode is None or mode == "mean" else check.count(mode, "mode", least=0)
        self.file, self._band = _name_of(source), wavelengths
        decimal = decimal and check.choice(decimal, "decimal", ".,")
        tables = named(load(source, encoding, decimal) if source is self.file else from_memory(source), table)
        self.table, self._roles, self.given = the_one_fitting(
            tables, axes, values, extras, columns, units or {}
        )
        if self.table.fault:
            raise FileError(self.table.fault)
        self.notes = list(self.table.notes)
        self.warnings: list[str] = []
        for warning in self.table.warnings:
            self.warn(warning)
        for number, column in enumerate(self.table.columns):
            label = label_among(column.header, (*values, *extras))
            if label and label.sure and not column.text and not np.isfinite(column.values).any():
                self.warn(f"{self.table.title(number)} holds no numbers, and is left out")
        self._beside: int | None = None  # the column whose axis is wanted
        self._used: dict[int, str] = {}
        self._rows = selected_rows(self.table, select or {})
        self._selected = {find_column(self.table, key) for key in select or {}}
        self.notes += [f"{key} = {value}" for key, value in (select or {}).items()]
        self.notes += [] if self.mode is None else [f"mode {self.mode}"]
        present = [role for role in axes if role in self._roles]
        if "time" in present and self.has_unit("time") and any(map(self.has_unit, set(present) - {"time"})):
            raise FileError(
                f"it has both a time and a spectral axis: {listing(self.table)}. Choose with columns=."
            )
        self.axis = next((role for role in present if self.has_unit(role)), present[0])

    def __contains__(self, role: str) -> bool:
        return role in self._roles

    def has_unit(self, role: str) -> bool:
        return role in self and self._roles[role][0][1].unit is not None

    def is_complex(self, role: str) -> bool:
        return self.table.columns[self._pick(role)[0]].is_complex()

    def _pick(self, role: str) -> tuple[int, Label]:
        candidates = self._roles[role]
        if len(candidates) == 1:
            return candidates[0]
        if role == self.axis and self._beside is not None:
            # Pairs of columns, each with an axis of its own.
            left = [item for item in candidates if item[0] < self._beside]
            if left and all(b[0] - a[0] > 1 for a, b in pairwise(candidates)):
                return left[-1]
        if isinstance(self.mode, int) and self.mode < len(candidates):
            return candidates[self.mode]
        titles = ", ".join(self.table.title(number) for number, _ in candidates[:8])
        raise FileError(
            f"{len(candidates)} columns may hold {role}: {titles}. Choose one with "
            f'columns={{"{role}": <its name or number>}}, or count them with mode=0.'
        )

    def title(self, role: str) -> str:
        return self.table.title(self._pick(role)[0])

    def unit(self, role: str) -> Unit | None:
        label = self._pick(role)[1]
        if label.remark and (role in KINDS or re.search(r"\d|db|log", label.remark.lower())):
            raise FileError(
                f'the unit of {self.title(role)} is not understood. Give it as units={{"{role}": <unit>}}.'
            )
        return label.unit

    def raw(self, role: str) -> Array:
        """The column as written, over all the table's rows."""
        number, label = self._pick(role)
        column = self.table.columns[number]
        if bad := sorted(column.text.keys() & set(self._rows.tolist())) if column.text else None:
            raise FileError(
                f"{self.table.place(bad[0])} has {column.text[bad[0]][:40]!r} for {role}, "
                "which is no number. "
                "Mend it or leave the cell empty; if the decimal mark was mistaken, give decimal=."
            )
        if role in (*KINDS, "phase") and role not in ("beta", "gain") and column.is_complex(0.1):
            raise FileError(f"{self.table.title(number)} is complex, which {role} is not. Check columns=.")
        unit = f" in {label.unit}" if label.unit and label.unit.terms else ""
        self._used[number] = f"{role}{unit} from {self.table.title(number)}"
        return column.values

    def factor(self, role: str) -> float:
        """What the column's unit is as a bare number."""
        unit, values = self.unit(role), np.abs(self.raw(role)[self._rows])
        if role not in KINDS:
            return 1.0 if unit is None else unit.scale
        kind, (low, high), _ = KINDS[role]
        values = values[np.isfinite(values)]
        if role == "wavelength" and values.size > 100 and counts_rows(values):
            raise FileError(f"{self.title(role)} only counts the rows, as pixels do. Export the wavelengths.")
        size = np.quantile(values, 0.9) if values.size else 0.0
        if (factor := None if unit is None else self._factor(role, unit, kind)) is not None:
            first, last = OPTICAL.get(role, (1, 0))  # an axis may run on far beyond
            optical = np.count_nonzero((first <= values * factor) & (values * factor <= last))
            if size == 0 or low <= size * factor <= high or optical >= 8:
                return factor
        cause = "has no unit" if unit is None else f"cannot be {role} in {unit}"
        raise FileError(
            f"{self.title(role)}, with values near {size:.3g}, {cause}. Give its unit as "
            f"{advice_on_unit(role, values)}, or choose other columns with columns=."
        )

    def _factor(self, role: str, unit: Unit, kind: str) -> float | None:
        if role == "shift" and (wavenumber := unit.factor("beta0")):
            return wavenumber * 2 * math.pi * C_EXACT
        if role == "frequency" and str(unit) == "eV":
            return conversion.convert("1 eV", "energy", role) / HBAR
        if role == "loss" and unit.has("rad", "Np"):
            self.notes.append(f"{unit} taken as the attenuation of the field")
            factor = unit._replace(terms=tuple(term for term in unit.terms if term[0] != "Np")).factor(kind)
            return factor and 2 * factor
        factor, cycles = unit.factor(kind), any(name.endswith("Hz") for name, _ in unit.terms)
        if role == "omega" and cycles:
            raise FileError(
                f"{self.title(role)} may count radians or cycles. Say which, with "
                f'columns={{<"frequency [{unit}]" or "omega [rad/…]">: {self._pick(role)[0]}}}.'
            )
        return (
            factor * 2 * math.pi
            if factor and role == "frequency" and not cycles and not unit.has("rad")
            else factor
        )

    def _positions(self) -> Array:
        """The axis in fs or rad/fs."""
        x = self.raw(self.axis).real * self.factor(self.axis)
        if self.axis == "wavenumber":
            return 2 * math.pi * C_EXACT * x
        if self.axis != "wavelength":
            return x
        if "air" in words(self.table.columns[self._pick("wavelength")[0]].header):
            x = x * (1 + 0.05792105 / (238.0185 - x**-2) + 0.00167917 / (57.362 - x**-2))  # Ciddor 1996
            self.note("wavelengths in air converted to vacuum")
        return conversion.frequency_of(np.where((x > 0) & np.isfinite(x), x, np.nan))

    def take(self, *roles: str, least: int = 2, average: bool = False, convert: bool = True) -> list[Array]:
        """The ascending axis and these columns, less rows that lack one. `average`: see `distinct_rows`."""
        self._beside = self._pick(roles[0])[0]
        x, rows = self._positions(), self._rows
        columns = [self.raw(role) * (self.factor(role) if convert else 1.0) for role in roles]
        if self._band is not None:
            if self.axis not in SPECTRAL_AXES:
                raise FileError(f"wavelengths= needs a spectral axis, and this table's is {self.axis}.")
            ends = check.interval(conversion.convert(self._band, "wavelength", "wavelengths"), "wavelengths")
            high, low = conversion.frequency_of(np.array(ends) * (1 - 1e-12, 1 + 1e-12))
            rows = rows[~((x[rows] < low) | (x[rows] > high))]
        whole = np.isfinite([column[rows] for column in (x, *columns)]).all(axis=0)
        if not whole.all():
            first, axis = rows[~whole][0], self.raw(self.axis).real
            place = self.table.place(first)
            if self.table.lines is None and np.isfinite(axis[first]):
                place = f"{self.title(self.axis)} = {axis[first]:.4g}"
            self.warn(
                f"dropped {(~whole).sum()} of {rows.size} rows with a NaN or an empty cell, "
                f"the first at {place}"
            )
        rank = self.raw("n_eff").real if "n_eff" in self and len(self._roles["n_eff"]) == 1 else None
        across = any(len(self._roles[role]) > 1 for role in roles)
        mode = None if across else self.mode
        groups = distinct_rows(
            self.table, rows[whole], x, columns, self._pick(self.axis)[0], mode, rank, average
        )
        if groups.note:
            self.note(groups.note)
        result = [groups.merged(column) for column in (x, *columns)]
        if result[0].size < least:
            raise FileError(
                f"it has {result[0].size} usable rows of {roles[0]}, and at least {least} are needed."
            )
        return result

    def optical(self, w: Array, *columns: Array, lowest: float = 0.0) -> list[Array]:
        """The frequencies and these columns, without the rows that lie beyond all optics."""
        inside = (w > lowest) & (w < 130)
        if w[0] < 0 or inside.sum() < 2 or not max(w[inside][0] * (1 + 1e-9), 0.015) < w[inside][-1]:
            raise FileError(
                f"{self.title(self.axis)} runs from {w[0]:.3g} to {w[-1]:.3g} rad/fs, "
                "which is no range of optical "
                "frequencies. Check its unit, and give the right one with units=."
            )
        if not inside.all():
            self.note(f"{(~inside).sum()} rows far beyond the optical range left out")
        return [values[inside] for values in (w, *columns)]

    def rounding(self, role: str) -> float:
        """What the last digit of the column is worth, in the package's units."""
        values = self.raw(role).real
        values = values[np.isfinite(values)][:2000]
        top = math.ceil(math.log10(np.abs(values).max() or 1))
        for step in 10.0 ** np.arange(top - 2, top - 12, -1):
            if np.abs(values / step - np.round(values / step)).max() < 1e-4:
                return float(step * self.factor(role))
        return 0.0

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        self.note(text)
        if text not in self.warnings:
            self.warnings.append(text)

    def forget(self, role: str) -> None:
        """Count a column that was looked at as not used."""
        self._used.pop(self._pick(role)[0], None)

    @property
    def source(self) -> str:
        unused = [
            self.table.title(number)
            for number, column in enumerate(self.table.columns)
            if number not in self._used and number not in self._selected and np.isfinite(column.values).any()
        ]
        rest = ["not used: " + ", ".join(unused[:8]) + ", …" * (len(unused) > 8)] if unused else []
        return f"{self.file.name}: " + "; ".join([", ".join(self._used.values()), *self.notes, *rest])
