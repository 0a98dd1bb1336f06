"""Axes: how the package's bare numbers become the numbers and units that a plot shows."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import holoviews as hv
import numpy as np

from .. import units
from ..support import validation as check

Span = tuple[float, float]

_THZ = 2e-3 * math.pi  # rad/fs
# For each kind of quantity: its axis's name and label, and the label in a dimensionless model.
_KINDS = {"time": ("t", "time", "t"), "position": ("z", "distance", "z"), "power": ("power", "power", "|u|²")}
_BARE = {"fs": "time", "µm": "position", "W": "power", "fJ": "energy"}
_CHOICES = {
    kind: dict(units.display_unit(10.0**k, kind) for k in range(-3, 13))
    for kind in (*_BARE.values(), "wavelength")
}


_dimension = lru_cache(maxsize=256)(hv.Dimension)


@dataclass(frozen=True)
class Axis:
    """A quantity as it is drawn: the bare number over `scale`. A wavelength axis is given ω."""

    name: str
    label: str
    unit: str | None = None
    scale: float = 1.0

    @property
    def _reciprocal(self) -> bool:
        return (self.name, self.unit) == ("wavelength", "nm")

    @property
    def dimension(self) -> hv.Dimension:
        return _dimension(self.name, label=self.label, unit=self.unit)

    def shown(self, bare: Any) -> Any:
        return (units.wavelength_of(bare) if self._reciprocal else np.asarray(bare)) / self.scale

    def bare(self, shown: Any) -> Any:
        value = np.asarray(shown) * self.scale
        return units.frequency_of(np.maximum(value, 1e-9)) if self._reciprocal else value

    def shown_span(self, span: Span) -> Span:
        low, high = sorted(self.shown(span).tolist())
        return low, high

    def bare_span(self, span: Span) -> Span:
        low, high = sorted(self.bare(span).tolist())
        return low, high

    def jacobian(self, w: Any) -> Any:
        """|dω/dx|, which turns a density per rad/fs into one per unit of this spectral axis."""
        return self.scale * (np.square(w) / units.frequency_of(1.0) if self._reciprocal else 1.0)

    def text(self, bare: float) -> str:
        return f"{float(f'{self.shown(bare):.4g}'):g} {self.unit or ''}".strip()


SPECTRAL = {
    "nm": Axis("wavelength", "wavelength", "nm", 1e-3),
    "THz": Axis("frequency", "frequency", "THz", _THZ),
    "rad/fs": Axis("w", "angular frequency", "rad/fs"),
}
CHIRP = Axis("chirp", "frequency shift", "THz", _THZ)
RAMAN_SHIFT = Axis("shift", "Stokes shift", "THz", _THZ)
DELAY = Axis("delay", "group delay", "ps/m", 1e-3)
BETA2 = Axis("beta2", "β₂", "ps²/km", 1e-3)
D = Axis("D", "D", "ps/(nm km)", 1e-3)
_FIXED = (*SPECTRAL.values(), CHIRP, RAMAN_SHIFT, DELAY, BETA2)


def spectral_axis(spectrum: str, optical: bool = True) -> Axis:
    """The axis for "nm", "THz" or "rad/fs". A dimensionless model has only ω."""
    axis = SPECTRAL[check.choice(spectrum, "spectrum", SPECTRAL)]
    return axis if optical else Axis("w", "ω")


def scaled_axis(kind: str, size: float, optical: bool = True, fixed: Iterable[str] | str = ()) -> Axis:
    """The axis of a "time", "position" or "power" of about `size`, in the unit that `fixed` may name."""
    names = [str(name).replace("um", "µm") for name in ([fixed] if isinstance(fixed, str) else fixed)]
    known = [unit for kind in _KINDS for unit in _CHOICES[kind]]
    if not set(names) <= set(known):
        raise ValueError(f"units may name any of {', '.join(known)}; got {fixed!r}.")
    name, label, plain = _KINDS[kind]
    if not optical:
        return Axis(name, plain)
    chosen = [(unit, _CHOICES[kind][unit]) for unit in names if unit in _CHOICES[kind]]
    return Axis(name, label, *(chosen[0] if chosen else units.display_unit(size, kind)))


def z_axis(z: Any, optical: bool = True, fixed: Iterable[str] | str = ()) -> Axis:
    """The axis for the positions `z`."""
    return scaled_axis("position", float(np.abs(np.nan_to_num(z)).max()), optical, fixed)


def labelled_axis(name: str, label: str, unit: str, values: Any, fixed: Iterable[str] | str = ()) -> Axis:
    """The axis for any quantity whose `values` are in `unit`; in a readable one if that is the package's."""
    kind = "wavelength" if unit == "µm" and "wavelength" in label else _BARE.get(unit)
    if kind is None:
        return Axis(name, label, None if unit == "1" else unit)
    size = float(np.abs(np.nan_to_num(values, posinf=0, neginf=0)).max(initial=0))
    if kind in _KINDS:
        return replace(scaled_axis(kind, size, True, fixed), name=name, label=label)
    return Axis(name, label, *units.display_unit(size, kind))


def axis_of(dimension: hv.Dimension) -> Axis:
    """The axis that made a plot's dimension. One that this module doesn't know takes numbers as they are."""
    for axis in _FIXED:
        if (axis.name, axis.unit) == (dimension.name, dimension.unit):
            return axis
    scales = {unit: scale for choices in _CHOICES.values() for unit, scale in choices.items()}
    ours = dimension.name in ("t", "z", "power", "step_size", "swept")
    return Axis(
        dimension.name, dimension.label, dimension.unit, scales.get(dimension.unit, 1.0) if ours else 1.0
    )


def frequency(value: Any, name: str) -> float:
    """An angular frequency from a bare one, or from a wavelength or a frequency with its unit."""
    try:
        w = units.convert(value, "detuning", name)
    except ValueError:
        return float(units.frequency_of(units.size_of(value, "wavelength", name)))
    return check.number(w, name)


def limits(value: Any, kind: str, name: str) -> Span | None:
    """A pair of limits of the kind "time", "position" or "spectrum" as bare numbers, or None."""
    if value is None:
        return None
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
        raise ValueError(f"{name} must be a pair (low, high); got {value!r}.")
    ends = [frequency(end, name) if kind == "spectrum" else units.convert(end, kind, name) for end in value]
    return check.interval(sorted(ends), name)


def panel_names(show: Any, known: Iterable[str], both: tuple[str, ...] = ()) -> list[str]:
    """The panels that the argument `show` asks for."""
    names = (both if show == "both" and both else [show]) if isinstance(show, str) else list(show)
    if not names:
        raise ValueError(f"show must name at least one of {', '.join(known)}; got none.")
    return [check.choice(name, "show", known) for name in names]
