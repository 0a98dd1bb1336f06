"""The light of a result in time or spectrum, at any resolution, and the scale that it is drawn on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from .. import units
from ..config import Array
from ..field.patch import chirp_z
from ..results import sampling
from ..support import validation as check
from .axes import SPECTRAL, Axis, Span, limits, scaled_axis, spectral_axis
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
    """The dimensions, other than t and w, along which the light varies."""
    arrays = [array for name in _FIELDS if (array := variable(ds, name)) is not None]
    return list(dict.fromkeys(str(dim) for array in arrays for dim in array.dims if dim not in ("t", "w")))


def is_whole(ds: xr.Dataset) -> bool:
    """Whether the field is there on the whole of both axes, as Fourier interpolation needs."""
    return "u" in ds and sampling.is_whole(ds)


def prepared(ds: xr.Dataset, along: str | None = None) -> xr.Dataset:
    """The result in the pulse's frame, with no dimension but t, w and `along`."""
    extra = [dim for dim in row_dims(ds) if dim != along]
    if several := [dim for dim in extra if ds.sizes[dim] > 1]:
        raise ValueError(
            f"This plot shows one run, and the Dataset has several along {', '.join(several)}. "
            f"Select one, as in ds.isel({several[0]}=0), or browse them with explore(ds)."
        )
    ds = ds.squeeze(extra) if extra else ds
    return ds.fmas.comoving() if is_whole(ds) else ds


def _in_units_of(array: xr.DataArray, axis: Axis) -> Array | None:
    """The factor from a stored spectral density to one per unit of `axis`; None if it is no such density."""
    per = str(array.attrs.get("units", "")).partition("/")[2].strip("()")
    w = array["w"].values
    return axis.jacobian(w) / SPECTRAL[per].jacobian(np.where(w == 0, np.nan, w)) if per in SPECTRAL else None


def field_at(ds: xr.Dataset, span: Span, n: int, carrier: float = 0.0) -> tuple[Array, Array]:
    """`n` even times across `span`, and there the field, exactly, without the oscillation at `carrier`."""
    t, w = np.linspace(*span, n), ds["w"].values
    start, dw = float(ds["t"].values[0]), (w[-1] - w[0]) / (w.size - 1)
    shifted = ds["u_w"].transpose(..., "w").values * np.exp(-1j * (w - w[0]) * (t[0] - start))
    u = chirp_z(shifted, -dw * (t[1] - t[0]) / (2 * np.pi), n)
    return t, u * np.exp(-1j * (w[0] * (t - start) - carrier * t))


class Light:
    """Power against time, or spectral density per unit of the spectral axis, with a row for each slice."""

    def __init__(self, ds: xr.Dataset, name: str, spectrum: str = "nm") -> None:
        array, (field, dim) = variable(ds, name), _FIELDS[name]
        if array is None:
            raise ValueError(
                f"The Dataset holds nothing along {dim}, so it has no {name} panel. Change show."
            )
        if array.name == field:
            sampling.field(ds, field)
        self.name, self._ds = name, ds
        self.optical = "wavelength" in ds.coords or array[dim].attrs.get("units") in ("fs", "rad/fs")
        self.spectral = spectral_axis(spectrum, self.optical)
        self.quantity: Axis | None = None
        """Set where the values are neither a power nor a density in the package's units."""
        x, values = array[dim].values, np.atleast_2d(array.transpose(..., dim).values)
        if x.size < 2:
            raise ValueError(f"A plot needs at least two values of {dim}; the Dataset has {x.size}.")
        self._step = abs(x[-1] - x[0]) / (x.size - 1)
        unit = array.attrs.get("units")
        if array.name == field:
            self._step = sampling.frequency_step(ds) if name == "spectrum" else self._step
            density = self._density(x, values)
        else:
            factor = _in_units_of(array, self.spectral) if name == "spectrum" else None
            density = (np.abs(values) if np.iscomplexobj(values) else values) * (
                1.0 if factor is None else factor
            )
            if not (unit == "W" if factor is None else str(unit).startswith("fJ/")):
                label = str(array.attrs.get("long_name", array.name))
                self.quantity = Axis("value", label, None if factor is not None or unit == "1" else unit)
        if x[0] > x[-1]:
            x, density = x[::-1], density[:, ::-1]
        first = (
            int(np.searchsorted(x, 0, "right")) if name == "spectrum" and self.spectral.unit == "nm" else 0
        )
        if first > x.size - 2:
            raise ValueError(
                'These frequencies are not positive, so they have no wavelength. Use spectrum="THz".'
            )
        self.x, self.density = x[first:], density[:, first:]
        self.peaks = np.nan_to_num(np.fmax.reduce(self.density, axis=1), posinf=0.0)

    @cached_property
    def _is_whole(self) -> bool:
        return is_whole(self._ds)

    def _density(self, x: Array, field: Array) -> Array:
        density = np.square(field.real, dtype=float)
        density += np.square(field.imag)
        if self.name == "spectrum":
            density *= 2 * np.pi / self._step**2 * self.spectral.jacobian(x)
        return density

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

    def between(self, span: Span, least: int, rows: slice = slice(None)) -> tuple[Array, Array]:
        """The samples in `span`; if there are fewer than `least`, that many by Fourier interpolation."""
        part = within(self.x, span)
        x, ds = self.x[part], self._ds
        if not (1 < x.size < least and self._is_whole):
            return x, self.density[rows, part]
        span = max(span[0], x[0]), min(span[1], x[-1])
        if self.name == "time":
            fine, field = field_at(ds.isel(dict.fromkeys(row_dims(ds), rows)), span, least)
            return fine, self._density(fine, np.atleast_2d(field))
        u = np.atleast_2d(ds["u"].transpose(..., "t").values)[rows]
        if (np.abs(u[:, [0, -1]]).max(axis=1) > 1e-3 * np.abs(u).max(axis=1)).any():
            return x, self.density[rows, part]  # light that fills the window has a line spectrum
        fine, dt = np.linspace(*span, least), 2 * np.pi / (self._step * u.shape[1])
        shifted = u * np.exp(1j * fine[0] * dt * np.arange(u.shape[1])) / u.shape[1]
        return fine, self._density(fine, chirp_z(shifted, (fine[1] - fine[0]) * dt / (2 * np.pi), least))


@dataclass(frozen=True)
class Scale:
    """How densities become the values drawn: over `axis.scale`, and then perhaps in decibels."""

    axis: Axis
    limits: Span

    def __call__(self, density: Array) -> Array:
        values = density / self.axis.scale
        return 10 * np.log10(np.maximum(values, 1e-30)) if self.axis.unit == "dB" else values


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

    def frame(self, lights: Sequence[Light], each_row: bool = False) -> tuple[Axis, Span]:
        """The axis along which the `lights` are drawn, and the bare limits that frame them all."""
        first = lights[0]
        argument = "t_lim" if first.name == "time" else "w_lim"
        span = limits(getattr(self, argument), first.name, argument)
        if span is None:
            depth = check.positive(self.dynamic_range, "dynamic_range")
            floor = 10 ** (-depth / 10) if self.decibels(first.name) else _LINEAR_FLOOR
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
            unit, size = units.display_unit(peak, "energy")
            per = str(light.spectral.unit)
            axis = Axis(
                "density", "spectral density", f"{unit}/({per})" if "/" in per else f"{unit}/{per}", size
            )
        else:
            axis = Axis("density", "spectral density")
        if self.decibels(light.name):
            depth = check.positive(self.dynamic_range, "dynamic_range")
            return Scale(replace(axis, unit="dB", scale=peak), (-depth, 0.0))
        if relative:
            axis = replace(axis, unit="relative", scale=peak)
        return Scale(axis, (0.0, peak / axis.scale))
