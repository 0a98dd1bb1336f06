"""Spectrograms: (1/2π)·|∫u(t′)·h(t′ - t)·exp(iωt′) dt′|² with h(x) = exp(-x²/2σ²)."""

import math
from typing import Any

import numpy as np
import xarray as xr

from .. import units
from ..config import Array
from ..field.patch import chirp_z
from ..kernels.fft import fast_size, transform
from ..kernels.loops import lit_range
from ..support import validation as check
from .dataset import fields_in_time

_REACH = 6.0  # the window is cut where it has fallen to 1.5e-8
_MOST_OPTIMISED = 2**17  # samples
_BLOCK = 2**18  # complex numbers in work at once


def trace(t: Array, u: Array, delays: Array, frequencies: Array, width: float) -> Array:
    """The spectrogram of the periodic samples `u`, a row for each of the evenly spaced `frequencies`."""
    dt = (t[-1] - t[0]) / (t.size - 1)
    reach = math.ceil(_REACH * width / dt)
    offsets = np.arange(-min(reach, t.size // 2), min(reach + 1, (t.size + 1) // 2))
    lowest = np.exp(1j * frequencies[0] * dt * offsets)
    spacing = (frequencies[-1] - frequencies[0]) / max(frequencies.size - 1, 1)
    result = np.empty((frequencies.size, delays.size))
    rows = max(1, _BLOCK // (offsets.size + frequencies.size))
    for lo in range(0, delays.size, rows):
        position = (delays[lo : lo + rows, None] - t[0]) / dt
        index = np.rint(position).astype(int) + offsets
        gated = u[index % t.size] * np.exp(-0.5 * ((index - position) * (dt / width)) ** 2) * lowest
        spectra = chirp_z(gated, spacing * dt / (2 * np.pi), frequencies.size)
        result[:, lo : lo + rows] = (spectra.real**2 + spectra.imag**2).T
    return result * (dt**2 / (2 * np.pi))


def _power(field: Array) -> Array:
    """|field|², summed over any axes before the last, such as that of modes."""
    power = np.abs(field).astype(float, copy=False).reshape(-1, field.shape[-1])
    np.square(power, out=power)
    return power[0] if len(power) == 1 else power.sum(axis=0)


def light_between(axis: Array, field: Array, cutoff: float) -> tuple[float, float]:
    """The part of `axis` outside of which lies only the share `cutoff` of the energy, on each side."""
    density = _power(field)
    first, last = lit_range(density, cutoff * density.sum())
    return float(axis[first]), float(axis[last])


def resampled(
    t: Array, w: Array, u_w: Array, band: tuple[float, float], least: int = 0
) -> tuple[Array, Array]:
    """Times and field, sampled just finely enough for the frequencies in `band`; the rest is dropped."""
    dw = (w[-1] - w[0]) / (w.size - 1)
    inside = u_w[..., (first := int(np.searchsorted(w, band[0]))) : np.searchsorted(w, band[1], "right")]
    n = fast_size(max((band[1] - band[0]) / dw + 2, least))
    u = np.zeros((*u_w.shape[:-1], n), complex)
    start = round(w[min(first, w.size - 1)] / dw) % n
    head, tail = inside[..., : n - start], inside[..., n - start :]
    u[..., start : start + head.shape[-1]], u[..., : tail.shape[-1]] = head, tail
    return t[0] + np.arange(n) * (2 * np.pi / (dw * n)), transform(u, u, to_time=True)


def best_width(t: Array, w: Array, u_w: Array, balance: float = 0.5) -> float:
    """The window width whose spectrogram's marginals best match the power and the spectrum.

    This is optFROG's criterion (Melchert, Roth, Morgner and Demircan 2019): minimise the integrated absolute
    errors of both normalised marginals, weighted by 1 - `balance` for time and `balance` for frequency.
    The marginals are the true densities blurred by the window, so no trace needs to be computed.
    On a very large grid it is the width that resolves the light's duration and its band equally well.
    """
    from scipy.optimize import minimize_scalar

    dt, dw = t[1] - t[0], w[1] - w[0]
    if not u_w.any():
        return float(8 * dt)
    if w.size > _MOST_OPTIMISED:
        duration = np.ptp(light_between(t, fields_in_time(u_w.astype(complex), w), 1e-3)) + dt
        return math.sqrt(duration / (np.ptp(light_between(w, u_w, 1e-3)) + dw))
    fine_t, u = resampled(t, w, u_w, (w[0], 2 * w[-1] - w[0]))
    densities = [_power(u), _power(np.fft.ifft(u, 2 * fine_t.size))]
    conjugates = [
        2 * np.pi * np.fft.rfftfreq(d.size, step)
        for d, step in zip(densities, (fine_t[1] - fine_t[0], dw / 2), strict=True)
    ]
    transforms = [np.fft.rfft(density / density.sum()) for density in densities]

    def mismatch(log_width: float) -> float:
        blurs = (math.exp(log_width), math.exp(-log_width))
        errors = [
            np.abs(np.fft.irfft(spectrum * np.expm1(-((x * blur) ** 2) / 4))).sum()
            for spectrum, x, blur in zip(transforms, conjugates, blurs, strict=True)
        ]
        return (1 - balance) * errors[0] + balance * errors[1]

    ladder = np.linspace(math.log(dt / 2), math.log(dt * t.size / 8), 16)
    best = int(np.argmin([mismatch(x) for x in ladder]))
    bounds = ladder[max(best - 1, 0)], ladder[min(best + 1, ladder.size - 1)]
    return math.exp(minimize_scalar(mismatch, bounds=bounds, method="bounded", options={"xatol": 1e-3}).x)


def framed(
    ds: xr.Dataset, width: Any, limits: tuple[Any, Any], sizes: tuple[int, int], optical: bool
) -> xr.DataArray:
    """The spectrogram of one whole slice, or of each of its modes. `limits` and `sizes` are those of t and of w."""
    field, (t_lim, w_lim) = ds["u_w"].transpose(..., "w"), limits
    t, w, u_w = ds.t.values, ds.w.values, field.values
    sigma = best_width(t, w, u_w) if width is None else units.size_of(width, "time", "width")
    if t_lim is None:
        early, late = light_between(t, fields_in_time(u_w.astype(complex), w), 1e-5)
        t_lim = max(early - 2 * sigma, t[0]), min(late + 2 * sigma, t[-1])
    if w_lim is None:
        low, high = light_between(w, u_w, 1e-5)
        w_lim = low - 2 / sigma, high + 2 / sigma
    times = check.interval(units.convert(t_lim, "time", "t_lim"), "t_lim")
    band = check.interval(units.convert(w_lim, "detuning", "w_lim"), "w_lim")
    delays = np.linspace(*times, check.count(sizes[0], "n_t"))
    frequencies = np.linspace(*band, check.count(sizes[1], "n_w"))
    fine, u = resampled(t, w, np.atleast_2d(u_w), (band[0] - 6 / sigma, band[1] + 6 / sigma))
    values = np.array([trace(fine, row, delays, frequencies, sigma) for row in u])
    coords: dict[Any, Any] = {"w": ("w", frequencies, ds.w.attrs), "t": ("t", delays, ds.t.attrs)}
    if optical:
        label = {"long_name": "vacuum wavelength", "units": "µm"}
        coords["wavelength"] = ("w", units.wavelength_of(frequencies), label)
    coords |= {dim: field[dim].variable for dim in field.dims[:-1]}
    shape = (*field.shape[:-1], *values.shape[1:])
    return xr.DataArray(values.reshape(shape), coords, (*field.dims, "t"), attrs={"width": sigma})
