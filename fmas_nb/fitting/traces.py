"""Measured traces, and what the instrument that took each would show of a result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from .. import units
from ..config import Array
from ..data_io.lab import read_spectrum
from ..results.analyser import slit_width
from ..results.attributes import parameter

_NO_SLIT = 1e-9  # µm
_FEWEST = 4


def of_one_run(result: xr.Dataset) -> xr.Dataset:
    """The light that leaves: at the fibre's end, and of a cavity in its last round trip."""
    if "round_trip" in result.dims:
        result = result.isel(round_trip=-1)
    return result.fmas.at()


def _in_linear_units(array: xr.DataArray) -> xr.DataArray:
    amount, slash, per = str(array.attrs.get("units", "")).partition("/")
    if "calibration" in array.attrs:  # an analyser's levels, whose file states its resolution
        attrs = {key: value for key, value in array.attrs.items() if key != "calibration"}
        return (
            (array * array.attrs["calibration"]).drop_attrs(deep=False).assign_attrs(attrs, units=f"mW/{per}")
        )
    if amount not in ("dBm", "dB"):
        return array
    return (10 ** (array / 10)).assign_attrs(
        array.attrs, units=("mW" if amount == "dBm" else "a.u.") + slash + per
    )


def _per(array: xr.DataArray, name: str) -> str:
    """What a spectrum is a density of. A level behind an analyser's slit goes as a density per nm."""
    amount, _, per = str(array.attrs.get("units", "")).partition("/")
    per = array.attrs.get("per") or per.strip("()") or ("nm" if amount in ("mW", "fJ") else "")
    told = [unit for unit, axis in (("nm", "wavelength_nm"), ("THz", "frequency")) if axis in array.coords]
    if per not in ("nm", "THz", "rad/fs") and len(told) != 1:
        raise ValueError(
            f"{name} does not say whether it is a density per nm, THz or rad/fs, which changes its shape. "
            'Say so, as in .assign_attrs(per="nm").'
        )
    return per if per in ("nm", "THz", "rad/fs") else told[0]


def _from_nm(w: Array, per: str) -> Any:
    """The factor from a density per nm to one per `per`."""
    nm_per_rad = 1e3 * units.wavelength_of(w) / w
    return {"nm": 1.0, "rad/fs": nm_per_rad, "THz": nm_per_rad * 2e-3 * np.pi}[per]


class Trace(NamedTuple):
    """`measured` is linear, finite, and on an ascending axis. `name` is what errors call it."""

    name: str
    label: str
    measured: xr.DataArray
    resolution: float | None
    absolute: bool

    @property
    def axis(self) -> Array:
        return self.measured[self.measured.dims[0]].values

    def of(self, result: Any) -> Array:
        """The counterpart of the measured values in `result`."""
        (dim,) = self.measured.dims
        if isinstance(result, xr.DataArray):
            return self._interpolated(_in_linear_units(result))
        if not isinstance(result, xr.Dataset):
            raise TypeError(
                f"For {self.name}, function must return a result of simulate, or a DataArray along {dim}; "
                f"got {type(result).__name__}."
            )
        if dim not in ("w", "delay"):
            raise ValueError(
                f"{self.name} lies along {dim}, so it is neither a spectrum (w) nor an autocorrelation (delay). "
                f"Let function return a DataArray along {dim} to compare it with."
            )
        ds = of_one_run(result)
        if dim == "w":
            return self._single(self._spectrum(ds)).values
        kind = self.measured.attrs.get("kind", "intensity")
        return self._single(ds.fmas.autocorrelation(kind=kind, delays=self.axis)).values

    def _spectrum(self, ds: xr.Dataset) -> xr.DataArray:
        width = self.resolution or self.measured.attrs.get("resolution")
        if width is None and np.any(parameter(ds, "periodic", 0) == 1):
            raise ValueError(
                'The spectrum of periodic light is made of lines. Give resolution, such as "0.1 nm".'
            )
        amount, slash, _ = str(self.measured.attrs.get("units", "")).partition("/")
        unit = amount + "/nm" * bool(slash) if self.absolute else "fJ/nm"
        seen = ds.fmas.analyser(
            f"{float(width or _NO_SLIT)!r} um", unit=unit, wavelengths=units.wavelength_of(self.axis)
        )
        return seen * _from_nm(self.axis, _per(self.measured, self.name))

    def _single(self, computed: xr.DataArray) -> xr.DataArray:
        """An instrument averages over shots."""
        if "z" in computed.dims:
            computed = computed.isel(z=-1)
        if "shot" in computed.dims:
            computed = computed.mean("shot", keep_attrs=True)
        if computed.dims != self.measured.dims:
            raise ValueError(
                f"For {self.name}, function must give one trace along {self.measured.dims[0]}; got the dimensions "
                f"{', '.join(map(str, computed.dims)) or 'none'}. For several measurements, return a list of results."
            )
        return computed

    def _interpolated(self, computed: xr.DataArray) -> Array:
        if self.resolution is not None and "resolution" not in computed.attrs:
            raise ValueError(
                "resolution needs the whole result, and function returns a DataArray. Return the Dataset, or "
                "ds.fmas.analyser(resolution)."
            )
        (dim,) = self.measured.dims
        computed = self._single(computed).sortby(dim)
        x, values = computed[dim].values, computed.values.astype(float)
        if not np.isfinite(values).all():
            return np.full(self.axis.size, np.nan)
        if not np.array_equal(x, self.axis):
            values = CubicSpline(x, values)(np.clip(self.axis, x[0], x[-1]))
        if dim == "w" and "wavelength" in computed.coords:
            ours, theirs = _per(computed, "The function's result"), _per(self.measured, self.name)
            return values * _from_nm(self.axis, theirs) / _from_nm(self.axis, ours)
        return values


def _array(given: Any, name: str, resolution: Any) -> xr.DataArray:
    if isinstance(given, xr.Dataset) and "u_w" in given:
        given = of_one_run(given).fmas.total.spectral_density("nm")
    elif isinstance(given, str | PathLike) or hasattr(given, "columns"):
        given = read_spectrum(given, resolution=resolution)
    if not isinstance(given, xr.DataArray):
        raise TypeError(
            f"{name} must be a trace from read_spectrum or read_autocorrelation, another DataArray, or a list or "
            f"dict of them; got {type(given).__name__}."
        )
    given = given.squeeze()
    if given.ndim != 1 or given.dims[0] not in given.coords or given.dtype.kind not in "iuf":
        raise ValueError(
            f"{name} must be real and lie along one axis with its coordinate; got {given.dtype} with the dimensions "
            f"{', '.join(map(str, given.dims)) or 'none'}. Select one trace, or give a list of them."
        )
    (dim,) = given.dims
    given = _in_linear_units(given).astype(float)
    axis = given[dim].values
    optical = dim == "w" and "wavelength" in given.coords
    given = given.isel(
        {dim: np.isfinite(given.values) & (axis > 0 if optical else np.isfinite(axis))}
    ).sortby(dim)
    if given.size < _FEWEST or not np.ptp(given.values):
        raise ValueError(f"{name} must have {_FEWEST} or more finite values that are not all the same.")
    if (np.diff(given[dim].values) == 0).any():
        raise ValueError(f"{name} repeats a value of {dim}. Average those points, or give a list of traces.")
    return given


def traces_of(measured: Any, resolution: Any, absolute: bool) -> list[Trace]:
    """The traces of the argument `measured`, which is one, a list or a dict."""
    if isinstance(measured, list | tuple):
        named = [(f"measured[{k}]", "", one) for k, one in enumerate(measured)]
    elif isinstance(measured, Mapping) and not isinstance(measured, xr.Dataset):
        named = [(f"measured[{key!r}]", str(key), one) for key, one in measured.items()]
    else:
        named = [("measured", "", measured)]
    if not named:
        raise ValueError("measured must hold at least one trace; got none.")
    width = None if resolution is None else slit_width(resolution)
    traces = []
    for name, label, one in named:
        array = _array(one, name, resolution)
        spectrum = array.dims == ("w",)
        amount = str(array.attrs.get("units", "")).partition("/")[0]
        if absolute and spectrum and amount not in ("mW", "fJ"):
            raise ValueError(
                f'scale="absolute" needs {name} as a power or an energy, such as mW/nm; got '
                f"{array.attrs.get('units') or 'no unit'}. For an analyser's levels, give read_spectrum the resolution."
            )
        slit = width if spectrum else None
        if (
            absolute
            and spectrum
            and amount == array.attrs["units"]
            and not (slit or "resolution" in array.attrs)
        ):
            raise ValueError(f"{name} is a level behind a slit, so an absolute scale needs resolution.")
        traces.append(Trace(name, label, array, slit, absolute))
    return traces


@dataclass(frozen=True)
class Observer:
    """Reduces what the function returns to the counterparts of all traces, end to end."""

    traces: list[Trace]

    def __call__(self, result: Any) -> Array:
        return np.concatenate(
            [trace.of(one) for trace, one in zip(self.traces, self._each(result), strict=True)]
        )

    def _each(self, result: Any) -> list[Any]:
        labels = [trace.label for trace in self.traces]
        if isinstance(result, Mapping) and not isinstance(result, xr.Dataset):
            by_label = {str(key): one for key, one in result.items()}
            if not all(labels) or not set(labels) <= set(by_label):
                raise ValueError(
                    f"function returns a dict with {', '.join(by_label)}, so measured must be a dict of those keys."
                )
            return [by_label[label] for label in labels]
        if isinstance(result, xr.Dataset) and "status" in result.coords:  # a sweep
            swept = [dim for dim in result["status"].dims if dim != "shot"]
            if len(swept) == 1:
                result = [result.isel({swept[0]: k}) for k in range(result.sizes[swept[0]])]
        if not isinstance(result, list | tuple):
            return [result] * len(labels)
        if len(result) != len(labels):
            raise ValueError(
                f"function returns {len(result)} results, and measured has {len(labels)} traces."
            )
        return list(result)
