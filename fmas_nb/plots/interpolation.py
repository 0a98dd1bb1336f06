"""The field between its samples. On a long axis only the samples round the span on show are transformed."""

from __future__ import annotations

import numpy as np
import xarray as xr
from scipy.special import erf

from ..config import Array
from ..field.patch import chirp_z
from ..results.modes import with_modes
from . import overview
from .axes import Span
from .reduction import within

_MARGIN = 2048  # samples over which an excerpt fades. That spreads its light by under 1 % of the band


def _excerpt(ds: xr.Dataset, name: str, dim: str, span: Span) -> tuple[int, Array] | None:
    """The first index and the values (…, mode, sample) round `span`, fading at both ends; None if that saves little."""
    x, array = ds[dim].values, ds[name]
    part = within(x, span)
    columns = np.arange(part.start - _MARGIN, min(part.stop, x.size) + _MARGIN)
    if 4 * columns.size > x.size:
        return None
    inside = columns[0] >= 0 and columns[-1] < x.size
    chosen = slice(columns[0], columns[-1] + 1) if inside else columns % x.size
    values = with_modes(array.isel({dim: chosen}).compute()).values
    from_end = np.minimum(columns - columns[0], columns[-1] - columns)
    return int(columns[0]), values * (1 + erf(10 * (from_end / _MARGIN - 0.5))) / 2


def field_at(ds: xr.Dataset, span: Span, n: int, carrier: float = 0.0) -> tuple[Array, Array]:
    """`n` even times across `span`, and there the field (…, mode, t), without the oscillation at `carrier`."""
    t, w = np.linspace(*span, n), ds["w"].values
    start, dw = float(ds["t"].values[0]), (w[-1] - w[0]) / (w.size - 1)
    if (excerpt := _excerpt(ds, "u", "t", span)) is None:
        u_w = with_modes(ds["u_w"]).values
    else:
        (first, u), dt = excerpt, 2 * np.pi / (dw * w.size)
        u_w = np.fft.ifft(u * np.exp(1j * w[0] * dt * np.arange(u.shape[-1])))
        start, dw = start + first * dt, 2 * np.pi / (dt * u.shape[-1])
    shifted = u_w * np.exp(-1j * dw * (t[0] - start) * np.arange(u_w.shape[-1]))
    u = chirp_z(shifted, -dw * (t[1] - t[0]) / (2 * np.pi), n)
    return t, u * np.exp(-1j * (w[0] * (t - start) - carrier * t))


def spectrum_at(ds: xr.Dataset, span: Span, n: int) -> tuple[Array, Array] | None:
    """`n` even frequencies across `span`, and there |u_w|² of all modes; None if the spectrum is made of lines."""
    fine, w = np.linspace(*span, n), ds["w"].values
    origin, dw = 0.0, (w[-1] - w[0]) / (w.size - 1)
    if (excerpt := _excerpt(ds, "u_w", "w", span)) is None:
        u = with_modes(ds["u"]).values
    else:
        origin, u = w[0] + excerpt[0] * dw, np.fft.fft(excerpt[1])
    power = np.atleast_2d(overview.level_of(u, True))
    if (power[:, [0, -1]].max(axis=1) > 1e-6 * power.max(axis=1)).any():  # the light fills the window
        return None
    dt = 2 * np.pi / (dw * u.shape[-1])
    shifted = u * np.exp(1j * (fine[0] - origin) * dt * np.arange(u.shape[-1])) / u.shape[-1]
    return fine, overview.level_of(chirp_z(shifted, (fine[1] - fine[0]) * dt / (2 * np.pi), n), True)
