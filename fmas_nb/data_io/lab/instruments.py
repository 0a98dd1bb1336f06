"""Formats that keep their units among the settings, or nowhere, and are known by other signs."""

import re

import numpy as np

from .headers import interpret
from .spelling import Unit
from .table import Table

_THORLABS_AXES = {"nm_air": "air wavelength [nm]", "nm_vac": "wavelength [nm]", "thz": "frequency [THz]"}
_THORLABS_AXES |= {"cm^-1": "wavenumber [1/cm]", "cm-1": "wavenumber [1/cm]", "nm": "wavelength [nm]"}
_THORLABS_LEVELS = {
    "dbm": "dBm",
    "db": "dB",
    "dbm_norm": "dB",
    "mw": "mW",
    "mw_norm": "a.u.",
    "intensity": "a.u.",
}


def setting(table: Table, name: str) -> str | None:
    """The value, in lower case, on the first line that starts with `name` (a regular expression)."""
    pattern = re.compile(rf"""[\s"'#%/]*(?:{name})\b[\s"',;:=|]*(.*?)[\s"',;|]*""", re.I)
    return next(
        (match[1].lower() for line in table.context if (match := pattern.fullmatch(line[:200]))), None
    )


def recognise(table: Table) -> None:
    """Give the table the headers of its format, if it has a known one and no better headers."""
    labels = [interpret(column.header) for column in table.columns]
    if len(labels) < 2 or sum(label is not None and label.unit is not None for label in labels) > 1:
        return
    for format_of in (_yokogawa, _thorlabs, _anritsu, _ocean, _frog):
        if found := format_of(table):
            table.notes.append(found[0])
            for column, header in zip(table.columns, found[1], strict=False):
                column.header = header
            return
    _units_from_comments(table)


def _units_from_comments(table: Table) -> None:
    """Lines such as "# wavelength in nm, D in ps/nm/km" give the units that the headers lack."""
    stated: dict[str, set[Unit]] = {}
    for line in table.context[-60:]:
        if len(line) < 200 and not re.search(r"(?<![\w^.-])\d{2}|[:=,;\t]\s*\d", line):  # not a setting
            for piece in re.split(r"[,;\t]", re.sub(r"^\W+|\bunits?\b:?", " ", line, flags=re.I)):
                label = interpret(piece.strip())
                if label and label.sure and label.unit:
                    stated.setdefault(label.role, set()).add(label.unit)
    for column in table.columns:
        label = interpret(column.header)
        if label and label.unit is None and not label.remark and len(stated.get(label.role, ())) == 1:
            table.notes.append(f"unit of {column.header} from a comment")
            column.header += f" [{next(iter(stated[label.role]))}]"


def _yokogawa(table: Table) -> tuple[str, list[str]] | None:
    if setting(table, "RESLN") is None or setting(table, "CTRWL|CTRFREQ|START WL|WLFREQ") is None:
        return None
    axis, level = (column.values.real for column in table.columns[:2])
    switch = (setting(table, "WLFREQ") or "0")[:1]
    name = {"1": "frequency [THz]", "2": "wavenumber [1/cm]"}.get(switch, "wavelength [nm]")
    if switch == "1" and axis[0] > 900:  # only the screen showed frequencies
        name = "wavelength [nm]"
    linear = setting(table, "BASEL") is not None or (
        setting(table, "LSCL") is None and not (level < -1).any()
    )
    per = "/nm" if (setting(table, "LSUNT") or "0").startswith("1") else ""
    return "Yokogawa or Ando trace", [name, f"level [{'mW' if linear else 'dBm'}{per}]"]


def _thorlabs(table: Table) -> tuple[str, list[str]] | None:
    axis = _THORLABS_AXES.get(setting(table, "XAxisUnit") or "")
    if axis is None:
        return None
    level = _THORLABS_LEVELS.get(written := setting(table, "YAxisUnit") or "", written)
    return "Thorlabs trace", [axis, f"level [{level}]" if level else "level"]


def _anritsu(table: Table) -> tuple[str, list[str]] | None:
    """The letter in "Wavelength(A)" names the trace."""
    if not re.fullmatch(
        r"wavelength ?\(([a-j])\)level ?\(\1\)", "".join(c.header for c in table.columns[:2]).lower()
    ):
        return None
    unit = "dBm" if (table.columns[1].values.real < -1).any() else "mW"
    return "Anritsu trace", ["wavelength [nm]", f"level [{unit}]"]


def _ocean(table: Table) -> tuple[str, list[str]] | None:
    marked = any(re.search(r">>>>>Begin (Processed )?Spectral Data", line, re.I) for line in table.context)
    if not marked or len(table.columns) != 2 or setting(table, "XAxis mode") not in (None, "wavelengths"):
        return None
    return "Ocean spectrometer trace", ["wavelength [nm]", "intensity [counts]"]


def _frog(table: Table) -> tuple[str, list[str]] | None:
    """Ek.dat and Speck.dat: an axis, intensity, phase, and real and imaginary parts that repeat the two."""
    if len(table.columns) != 5 or any(interpret(column.header) for column in table.columns):
        return None
    values = np.array([column.values.real for column in table.columns])
    axis, intensity, phase, real, imaginary = values[:, np.isfinite(values).all(axis=0)]
    bright = intensity > 0.1 * intensity.max(initial=0)
    if bright.sum() < 3:
        return None
    field = (real + 1j * imaginary)[bright]
    ratio = np.abs(field) ** 2 / intensity[bright]
    agreement = max(abs(np.exp(1j * (np.angle(field) + sign * phase[bright])).mean()) for sign in (1, -1))
    if agreement < 0.99 or not ratio.max() < 10 * ratio.min() or 0 <= axis.min() < 100:
        return None
    return "FROG retrieval", [
        "time [fs]" if axis.min() < 0 else "wavelength [nm]",
        "intensity [a.u.]",
        "phase [rad]",
        "Re",
        "Im",
    ]
