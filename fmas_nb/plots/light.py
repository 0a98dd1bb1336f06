"""The light of a result in time or spectrum, at any resolution, and the scale that it is drawn on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from .. import units
from ..config import Array
from ..results import average, modes, sampling
from ..support import validation as check
from . import overview
from .axes import SPECTRAL, Axis, Span, limits, scaled_axis, spectral_axis
from .interpolation import field_at, spectrum_at
from .reduction import within

_FIELDS = {"time": ("u", "t"), "spectrum": ("u_w", "w")}
_MEDIUM = ("beta_w", "alpha_w", "hRw")
_LINEAR_FLOOR = 1e-3  # of the peak: what a linear scale can still show
_MARGIN = 0.06


def as_dataset(value: Any, name: str = "ds") -> xr.Dataset:
    """A result, or an array derived from one, as a Dataset whose axes ascend."""
    if isinstance(value, xr.DataArray):
        name = str(value.name or "value")
        value = value.to_dataset(name=f"output_{name}" if name in value.coords else name)
    if not isinstance(value, xr.Dataset):
        raise TypeError(f"{name} must be a result (an xarray.Dataset); got {type(value).__name__}.")
    return sampling.ordered(value, ("z", "t", "w"))


def variable(ds: xr.Dataset, name: str) -> xr.DataArray | None:
    """What the "time" or "spectrum" panel draws: the field, or what a reduced result has in its place."""
    field, dim = _FIELDS[name]
    held = {key: ds.variables[key] for key in ds.data_vars if key not in _MEDIUM}
    fitting = [key for key, values in held.items() if dim in values.dims and values.dtype.kind in "fc"]
    return ds[field if field in fitting else fitting[0]] if fitting else None


def row_dims(ds: xr.Dataset) -> list[str]:
    """The dimensions, other than t, w and that of its modes, along which the light varies."""
    arrays = [array for name in _FIELDS if (array := variable(ds, name)) is not None]
    inner = ("t", "w", "mode") if modes.has_modes(ds) else ("t", "w")
    return list(dict.fromkeys(str(dim) for array in arrays for dim in array.dims if dim not in inner))


def is_whole(ds: xr.Dataset) -> bool:
    """Whether the field is there on the whole of both axes, as Fourier interpolation needs."""
    return "u" in ds and sampling.is_whole(ds)


def light_only(ds: xr.Dataset) -> xr.Dataset:
    """Without the steps and the medium, which a lazy result would take long to compute."""
    return ds.drop_dims("step", errors="ignore").drop_vars(_MEDIUM, errors="ignore")


def prepared(ds: xr.Dataset, along: str | None = None) -> xr.Dataset:
    """The result in the pulse's frame, with no dimension but t, w, `along` and that of its modes."""
    extra = [dim for dim in row_dims(ds) if dim != along]
    if several := [dim for dim in extra if ds.sizes[dim] > 1]:
        raise ValueError(
            f"This plot shows one run, and the Dataset has several along {', '.join(several)}. "
            f"Select one, as in ds.isel({several[0]}=0), or browse them with explore(ds)."
        )
    ds = ds.squeeze(extra) if extra else ds
    return ds.fmas.comoving() if is_whole(ds) else ds


def chosen_modes(ds: xr.Dataset, mode: Any) -> dict[str, xr.Dataset]:
    """What the option `mode` asks for, by name: the "sum", "each", one label or a list of them."""
    word = mode if isinstance(mode, str) and mode not in np.ravel(ds.coords.get("mode", ())).tolist() else ""
    if mode is None or word == "sum" or (word == "each" and not modes.has_modes(ds)):
        return {"": ds}
    listed = isinstance(mode, list | tuple | range) and len(mode) > 0
    labels = ds["mode"].values.tolist() if word == "each" else mode if listed else [mode]
    return {f"mode {label}": modes.selected(ds, label) for label in labels}


def one_mode(ds: Any, mode: Any) -> xr.Dataset:
    """The result for a plot that shows the sum of the modes or one of them."""
    first, *others = chosen_modes(as_dataset(ds), mode).values()
    if others:
        raise ValueError(
            f'This plot shows the sum or one mode, so mode must be "sum" or one label; got {mode!r}.'
        )
    return first


def stored_amount(array: xr.DataArray) -> str:
    """What a stored spectral density counts: "fJ", "mW" or "dBm"; empty if its scale is not known."""
    amount, _, per = str(array.attrs.get("units")).partition("/")
    if per.strip("()") not in SPECTRAL:
        return ""
    return "mW" if "calibration" in array.attrs else amount if amount in ("fJ", "mW", "dBm") else ""


class Light:
    """Power against time, or spectral density per unit of the spectral axis, with a row for each slice.

    Modes are summed. Of a large result it holds an overview: the highest of neighbours, and from disk only some `rows`.
    """

    def __init__(self, ds: xr.Dataset, name: str, spectrum: str = "nm") -> None:
        array, (field, dim) = variable(ds, name), _FIELDS[name]
        if array is None:
            raise ValueError(
                f"The Dataset holds nothing along {dim}, so it has no {name} panel. Change show."
            )
        self._is_field = array.name == field
        if self._is_field:
            sampling.field(ds, field)
        if array.sizes[dim] < 2:
            raise ValueError(
                f"A plot needs at least two values of {dim}; the Dataset has {array.sizes[dim]}."
            )
        self.name, self._ds, self._spectrum = name, ds, spectrum
        self.optical = "wavelength" in ds.coords or array[dim].attrs.get("units") in ("fs", "rad/fs")
        amount, per = average.density_unit(spectrum, "spectrum")
        self.amount = amount if name == "spectrum" and self.optical else "fJ"
        """What a spectrum is to show: "fJ", or the average power in "mW" or "dBm". Densities are in mW for both."""
        self.spectral = spectral_axis(per, self.optical)
        self.quantity: Axis | None = None
        """Set where the values are neither a power nor a density in known units."""
        x = array[dim].values
        self._step = abs(x[-1] - x[0]) / (x.size - 1)
        array = self._calibrated(array)
        array = array.isel({dim: slice(None, None, -1)}) if x[0] > x[-1] else array
        if name == "spectrum" and self.spectral.unit == "nm":
            array = array.isel(w=slice(int(np.searchsorted(array["w"].values, 0, "right")), None))
            if array.sizes["w"] < 2:
                raise ValueError(
                    'These frequencies are not positive, so they have no wavelength. Use spectrum="THz".'
                )
        rows = [
            name for name in array.dims if name != dim and not (name == "mode" and modes.has_modes(array))
        ]
        large = len(rows) == 1 and array.size > overview.MOST_LOADED
        self._source, self._skipped = array.transpose(*rows, ..., dim) if large else None, 0
        if self._source is None:
            parts = modes.with_modes(array)
            x, values = array[dim].values, parts.values.reshape(-1, *parts.shape[-2:])
            self.rows, level = np.arange(len(values)), overview.level_of(values, self._is_field)
        else:
            self.rows = overview.picked(self._source)
            x, level = overview.highest(self._source, self.rows, slice(None), self._is_field)
        self.x, self.density = x, self._density(x, level)
        self.peaks = np.nan_to_num(np.fmax.reduce(self.density, axis=1), posinf=0.0)

    def _calibrated(self, array: xr.DataArray) -> xr.DataArray:
        """`array` on a linear scale. It settles the `quantity`, and how the values become densities."""
        unit, amount = array.attrs.get("units"), stored_amount(array) if self.name == "spectrum" else ""
        per = str(unit).partition("/")[2].strip("()")
        self._per, self._factor = per if self.name == "spectrum" and per in SPECTRAL else "", 1.0
        if self._is_field and self.name == "spectrum":
            self._step = sampling.frequency_step(self._ds)
            self._per, self._factor, amount = "rad/fs", 2 * np.pi / self._step**2, "fJ"
        if self.amount != "fJ" and amount:
            rate = np.unique(average.rate(self._ds)) if amount == "fJ" else None
            if rate is not None and rate.size > 1:
                raise ValueError("These runs differ in repetition rate. Select one, or draw their energy.")
            self._factor *= array.attrs.get("calibration", 1.0) if rate is None else 1e3 * rate[0]
        elif not (self._is_field or (amount == "fJ" if self._per else unit == "W")):
            label = str(array.attrs.get("long_name", array.name))
            self.quantity, self.amount = (
                Axis("value", label, None if self._per or unit == "1" else unit),
                "fJ",
            )
        return 10 ** (array / 10) if amount == "dBm" else array

    @cached_property
    def _is_whole(self) -> bool:
        return is_whole(self._ds)

    def _density(self, x: Array, level: Array) -> Array:
        if not self._per:
            return level
        stored = SPECTRAL[self._per].jacobian(np.where(x == 0, np.nan, x) if self._per == "nm" else x)
        return level * (self._factor * self.spectral.jacobian(x) / stored)

    def scale_by(self, factor: float) -> None:
        self.density, self.peaks, self._factor = (
            self.density * factor,
            self.peaks * factor,
            self._factor * factor,
        )

    def of_rows(self, rows: slice) -> Light:
        """The light of these slices. An overview reads them anew, as it can now afford more of them."""
        chosen, part = dict.fromkeys(row_dims(self._ds), rows), copy(self)
        if self._source is None:
            part.rows, part.density, part.peaks = self.rows[rows], self.density[rows], self.peaks[rows]
            part._ds = self._ds.isel(chosen)
        elif rows.indices(len(self._source))[:2] != (0, len(self._source)):
            part = Light(self._ds.isel(chosen), self.name, self._spectrum)
            part.rows, part._skipped = part.rows + rows.start, rows.start
        return part

    def extent(self, floor: float, each_row: bool = False) -> Span:
        """Where the light exceeds the share `floor` of its peak, with a margin."""
        x = self.x
        level = floor * (self.peaks[:, None] if each_row else self.peaks.max())
        lit = np.flatnonzero((self.density > level).any(axis=0))
        if lit.size == 0:
            lit = np.array(
                [x.size // 8 if self.spectral.unit == "nm" and self.name == "spectrum" else 0, x.size - 1]
            )
        low, high = x[lit[0]], x[lit[-1]]
        margin = max(_MARGIN * (high - low), (20 if lit.size < 3 else 1) * self._step)
        below = low - margin
        if self.name == "spectrum" and self.spectral.unit == "nm":
            below = max(low / (1 + margin / high), high / 30)  # wavelengths grow without bound towards ω = 0
        return float(max(below, x[0])), float(min(high + margin, x[-1]))

    def between(self, span: Span, least: int) -> tuple[Array, Array]:
        """The samples in `span`; if there are fewer than `least`, that many by Fourier interpolation."""
        part = within(self.x, span)
        x, ds, source = self.x[part], self._ds, self._source
        if source is not None and x.size < 2 * least:
            rows, samples = self.rows - self._skipped, source[source.dims[-1]].values
            columns, ds = within(samples, span), ds.isel({source.dims[0]: rows})
            if found := self._interpolated(ds, samples[columns], span, least):
                return found
            x, level = overview.highest(source, rows, columns, self._is_field)
            return x, self._density(x, level)
        return self._interpolated(ds, x, span, least) or (x, self.density[:, part])

    def _interpolated(self, ds: xr.Dataset, x: Array, span: Span, n: int) -> tuple[Array, Array] | None:
        """None if the samples `x` suffice, or if there is nothing to be known between them."""
        if not (1 < x.size < n and self._is_whole):
            return None
        span = max(span[0], x[0]), min(span[1], x[-1])
        if self.name == "time":
            fine, field = field_at(ds, span, n)
            return fine, np.atleast_2d(overview.level_of(field, True))
        found = spectrum_at(ds, span, n)
        return found and (found[0], self._density(found[0], np.atleast_2d(found[1])))


@dataclass(frozen=True)
class Scale:
    """How densities become the values drawn: over `axis.scale`, and then perhaps in decibels."""

    axis: Axis
    limits: Span

    def __call__(self, density: Array) -> Array:
        values = density / self.axis.scale
        return 10 * np.log10(np.maximum(values, 1e-30)) if str(self.axis.unit).startswith("dB") else values


@dataclass(frozen=True)
class View:
    """The options that the plots of light share."""

    scale: Any
    dynamic_range: float
    t_lim: Any = None
    w_lim: Any = None
    units: Any = ()

    def decibels(self, name: str) -> bool:
        pair = (self.scale, self.scale) if isinstance(self.scale, str) else self.scale
        if not isinstance(pair, Sequence) or len(pair) != 2:
            raise ValueError(
                f'scale must be "dB", "linear" or a pair, for time and spectrum; got {self.scale!r}.'
            )
        return check.choice(pair[name == "spectrum"], "scale", ("dB", "linear")) == "dB"

    def depth(self, light: Light) -> float | None:
        """The dynamic range, if `light` is drawn in decibels. A unit such as mW/nm or dBm/nm settles that."""
        decibels = self.decibels(light.name) if light.amount == "fJ" else light.amount == "dBm"
        return check.positive(self.dynamic_range, "dynamic_range") if decibels else None

    def frame(self, lights: Sequence[Light], each_row: bool = False) -> tuple[Axis, Span]:
        """The axis along which the `lights` are drawn, and the bare limits that frame them all."""
        first = lights[0]
        argument = "t_lim" if first.name == "time" else "w_lim"
        span = limits(getattr(self, argument), first.name, argument)
        if span is None:
            check.positive(self.dynamic_range, "dynamic_range")
            floor = _LINEAR_FLOOR if (depth := self.depth(first)) is None else 10 ** (-depth / 10)
            lit = [light for light in lights if light.peaks.any()] or lights
            ends = np.array([light.extent(floor, each_row) for light in lit])
            span = float(ends.min()), float(ends.max())
        elif not any(span[0] < light.x[-1] and span[1] > light.x[0] for light in lights):
            unit = "fs" if first.name == "time" else "rad/fs"
            raise ValueError(
                f"{argument}={getattr(self, argument)!r} lies outside the result, which covers "
                f"{first.x[0]:.4g} to {first.x[-1]:.4g}. Bare numbers are in {unit}; "
                'others need their unit, as in "2 ps" or "800 nm".'
            )
        if first.name == "spectrum":
            return first.spectral, (
                span[0] if span[0] > 0 or first.spectral.unit != "nm" else first.x[0],
                span[1],
            )
        return scaled_axis("time", max(map(abs, span)), first.optical, self.units), span

    def scale_of(self, light: Light, peak: float, relative: bool = False) -> Scale:
        """The scale on which `peak` is the top."""
        peak = peak if 0 < peak < math.inf else 1.0
        if light.quantity is not None:
            axis = light.quantity
        elif light.name == "time":
            axis = scaled_axis("power", peak, light.optical, self.units)
        elif light.optical:
            unit, size = units.display_unit(peak, "energy") if light.amount == "fJ" else (light.amount, 1.0)
            axis = Axis(
                "density", "spectral density", average.unit_text(unit, str(light.spectral.unit)), size
            )
        else:
            axis = Axis("density", "spectral density")
        if (depth := self.depth(light)) is not None and light.amount == "dBm" and not relative:
            return Scale(axis, (10 * math.log10(peak) - depth, 10 * math.log10(peak)))
        if depth is not None:
            return Scale(replace(axis, unit="dB", scale=peak), (-depth, 0.0))
        if relative:
            axis = replace(axis, unit="relative", scale=peak)
        return Scale(axis, (0.0, peak / axis.scale))
