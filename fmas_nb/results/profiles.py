"""Measures of the power profile that must be taken between its samples, such as its peak and its width."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ..config import FT, Array
from ..field.patch import chirp_z
from . import modes, sampling
from .spectrogram import light_between, resampled

_FINER = 8
_MOST_POINTS = 2**22
_CONVERGED = (
    0.02  # how far half of the samples may be off; the error of a spline through all is 16 times less
)

Measure = Callable[[Array, Array], float]


def each_row(measure: Callable[[Array], float], source: xr.DataArray, axis: str, total: bool) -> xr.DataArray:
    """`measure` of the fields (mode, `axis`): of all modes if `total`, and else of each alone.

    It is NaN for a failed run, and stays lazy if `source` is.
    """

    def rows(values: Any) -> Any:
        flat = values.reshape(-1, *values.shape[-2:])
        results = [measure(row) if np.isfinite(row).all() else math.nan for row in flat]
        return np.array(results, dtype=float).reshape(values.shape[:-2])

    lazily: dict[str, Any] = {"dask": "parallelized", "dask_gufunc_kwargs": {"meta": np.empty(0)}}
    return xr.apply_ufunc(rows, modes.with_modes(source, total), input_core_dims=[["part", axis]], **lazily)


def measure_power(ds: xr.Dataset, measure: Measure, total: bool) -> xr.DataArray:
    """`measure(t, power)` of each profile, over the times that `ds` has, by the best interpolation it allows."""
    ds = sampling.ordered(ds)
    step, t = sampling.even_step(ds, "t"), ds["t"].values
    whole = sampling.is_complete(ds, "t")
    if (start := sampling.spectrum_start(ds)) is not None:
        w = ds["w"].values
        native = 2 * np.pi / (sampling.even_step(ds, "w") * w.size)
        # What thinning has skipped next to the ends still counts.
        span = max(t[0] - step + native, start), min(t[-1] + step - native, start + native * (w.size - 1))
        return each_row(
            lambda u_w: measure(*_from_spectrum(start, w, u_w, None if whole else span)),
            ds["u_w"],
            "w",
            total,
        )
    u = sampling.field(ds, "u")
    w = 2 * np.pi / (step * t.size) * np.arange(t.size)

    def of_field(row: Array) -> float:
        if whole and (spectrum := _in_one_piece(row)) is not None:
            return measure(*_from_spectrum(t[0], w, spectrum, None))
        return _from_samples(measure, t, (np.abs(row) ** 2).sum(axis=0))

    return each_row(of_field, u, "t", total)


def _from_spectrum(
    start: float, w: Array, u_w: Array, span: tuple[float, float] | None
) -> tuple[Array, Array]:
    """Fine, even times across `span` or else the whole window, and the power there."""
    step = (w[-1] - w[0]) / (w.size - 1)
    if span is None:
        low, high = light_between(w, u_w, 1e-14)
        least = min(_FINER * round((high - low) / step), _MOST_POINTS)
        t, u = resampled(np.array([start]), w, u_w, (low, high), least)
        if least == _MOST_POINTS:
            t, u = _closer(t, u, (low + high) / 2)
    else:
        t = np.linspace(*span, min(2 + round(_FINER * np.ptp(span) * np.ptp(w) / (2 * np.pi)), _MOST_POINTS))
        shifted = u_w * np.exp(-1j * (w - w[0]) * (t[0] - start))
        u = chirp_z(shifted, -step * (t[1] - t[0]) / (2 * np.pi), t.size)
    return t, (u.real**2 + u.imag**2).sum(axis=0)


def _closer(t: Array, u: Array, centre: float) -> tuple[Array, Array]:
    """A short pulse in a window too long to be refined whole, on finer times. `centre` is the middle of its band."""
    first, last = map(round, light_between(np.arange(t.size), u, 1e-9))
    part, dt = slice(max(2 * first - last - 8, 0), 2 * last - first + 9), (t[-1] - t[0]) / (t.size - 1)
    if _FINER * (n := t[part].size) > _MOST_POINTS:
        return t, u
    spectrum = np.fft.fftshift(np.fft.ifft(u[:, part] * np.exp(1j * centre * dt * np.arange(n))), -1)
    return t[part][0] + np.arange(_FINER * n) * (dt / _FINER), np.fft.fft(spectrum, _FINER * n)


def _in_one_piece(u: Array) -> Array | None:
    """The periodic spectrum, from its darkest stretch on. The power doesn't depend on where the band lies.

    None if even that stretch is lit, as by the jump that a mask leaves, round which the interpolation would ring.
    """
    from scipy.ndimage import uniform_filter1d

    spectrum = FT(u)
    brightness = uniform_filter1d(np.abs(spectrum).max(axis=0), u.shape[1] // 32 + 1, mode="wrap")
    jump = 2 * u.shape[1] * brightness.min()
    return np.roll(spectrum, -int(brightness.argmin()), 1) if jump <= _CONVERGED * np.abs(u).max() else None


def _from_samples(measure: Measure, t: Array, power: Array) -> float:
    from scipy.interpolate import Akima1DInterpolator, CubicSpline

    if t.size < 8:
        raise sampling.too_coarse("t")
    fine = np.linspace(t[0], t[-1], _FINER * (t.size - 1) + 1)
    parts = (slice(None), np.unique(np.r_[0, 0 : t.size : 2, t.size - 1]), np.r_[0, 1 : t.size - 1 : 2, -1])
    best, *halves = (measure(fine, CubicSpline(t[part], power[part])(fine)) for part in parts)
    local = measure(fine, Akima1DInterpolator(t, power)(fine))  # every spline overshoots alike at a jump
    if not np.allclose([*halves, local], best, rtol=_CONVERGED, atol=0, equal_nan=True):
        raise sampling.too_coarse("t")
    return best
