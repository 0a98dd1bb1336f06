"""What an optical spectrum analyser shows: the spectrum, convolved in wavelength with the slit's function."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import units
from ..config import Array
from ..kernels.fft import fast_size
from ..support import validation as check
from . import average, modes, sampling
from .attributes import parameter
from .spectrogram import light_between


class Slit(NamedTuple):
    """A function of peak 1, with distances and its area counted in its FWHM."""

    shape: Callable[[Array], Array]
    area: float
    reach: float


SLITS = {
    "gaussian": Slit(lambda x: np.exp2(-4 * x**2), math.sqrt(math.pi / math.log(16)), 3.5),
    "triangular": Slit(lambda x: np.maximum(1 - np.abs(x), 0), 1.0, 1.0),
}
_UNITS = ("mW/nm", "dBm/nm", "mW", "dBm", "fJ/nm", "fJ")
_FINER, _MOST_SAMPLES = 8, 2**22  # of a spectrum that is interpolated
_PER_SLIT = 16  # samples in a FWHM
_GATHERED = 64  # and those that are left in it, of a spectrum that has far more
_MOST_POINTS = 2**17  # of a trace, by default
_BLOCK = 2**20  # products in work at once


def slit_width(resolution: Any) -> float:
    """In µm. A bare number as large as those on an analyser's panel was meant in nm."""
    try:
        width = units.size_of(resolution, "position", "resolution")
    except ValueError:
        raise ValueError(
            f'resolution must be a positive width in wavelength, such as "0.1 nm"; got {resolution!r}.'
        ) from None
    if width >= 0.01 and not units.unit_of(resolution):
        raise ValueError(
            f"resolution={width:g} is a bare number, so it means {1e3 * width:g} nm, which is surely a slip. "
            f'Did you mean "{width:g} nm"? Written with its unit, any value is accepted.'
        )
    return width


def spectral_coords(w: Array) -> dict[str, Any]:
    """`w`, and along it the wavelengths and frequencies, as a spectrum has them."""
    length = units.wavelength_of(w)
    axes = {
        "w": (w, "angular frequency", "rad/fs"),
        "wavelength": (length, "vacuum wavelength", "µm"),
        "wavelength_nm": (1e3 * length, "vacuum wavelength", "nm"),
        "frequency": (w / (2e-3 * np.pi), "frequency", "THz"),
    }
    return {
        name: ("w", axis, {"long_name": title, "units": unit}) for name, (axis, title, unit) in axes.items()
    }


def _through_slit(x: Array, values: Array, centres: Array, width: float, slit: Slit) -> Array:
    """Σ values·slit(x - centre) for each row of `values` and each centre. `x` ascends."""
    first, last = (np.searchsorted(x, centres + side * slit.reach * width) for side in (-1, 1))
    sums, done = np.zeros((len(values), centres.size)), np.cumsum(last - first)
    for block in np.split(np.arange(centres.size), np.flatnonzero(np.diff(done // _BLOCK)) + 1):
        counts = (last - first)[block]
        owner = np.repeat(np.arange(block.size), counts)
        index = np.arange(owner.size) + (first[block] + counts - np.cumsum(counts))[owner]
        weights = slit.shape((x[index] - centres[block][owner]) / width)
        sums[:, block] = [np.bincount(owner, weights * row[index], block.size) for row in values]
    return sums


def _gathered(x: Array, energy: Array, width: float) -> tuple[Array, Array]:
    """Neighbours as one sample at their centroid, as far as they are much closer than the slit's `width`."""
    edges = np.unique(np.searchsorted(x, np.arange(x[0], x[-1], max(width / _GATHERED, np.ptp(x) / x.size))))
    sums, moments = np.add.reduceat(energy, edges), np.add.reduceat(energy * x, edges)
    return np.maximum.accumulate(np.divide(moments, sums, out=x[edges], where=sums > 1e-290)), sums


def _is_dense(w: Array, centres: Array, width: float) -> bool:
    """Whether the slit holds so many samples that a plain sum over them is exact."""
    return bool(centres.max() ** 2 / units.frequency_of(1.0) * (w[1] - w[0]) < width / (4 * _GATHERED))


def _reading(w: Array, density: Array, centres: Array, width: float, slit: Slit, lines: bool) -> Array:
    """The energy that passes at each of the wavelengths `centres`, from a `density` per rad/fs on even `w`."""
    from scipy.interpolate import make_interp_spline

    step, keep = (w[-1] - w[0]) / (w.size - 1), slice(None, None, -1)
    w, density = w[w > 0][keep], density[w > 0][keep]
    x = units.wavelength_of(w)
    if _is_dense(w[keep], centres, width):
        near = slice(
            *np.searchsorted(x, [centres.min() - slit.reach * width, centres.max() + slit.reach * width])
        )
        if x[near].size < 2:
            return np.zeros(centres.size)
        x, energy = _gathered(x[near], density[near] * step, width)
        return _through_slit(x, energy[None], centres, width, slit)[0]
    energy, cover = _through_slit(x, np.array([density * step, x / w * step]), centres, width, slit)
    if lines:
        return energy
    # Where samples are too far apart for a sum, the slit is sampled in their place.
    coarse = centres**2 / units.frequency_of(1.0) * step > width / _PER_SLIT
    within = (centres > x[0] + slit.reach * width) & (centres < x[-1] - slit.reach * width) & ~coarse
    energy[within] *= slit.area * width / cover[within]
    if coarse.any():
        spline = make_interp_spline(w[keep], (density * w / x)[keep], 5)
        spline.extrapolate = False
        nodes = np.linspace(-slit.reach, slit.reach, 33)
        weights = slit.shape(nodes) * (slit.area * width / slit.shape(nodes).sum())
        energy[coarse] = sum(
            weight * np.fmax(spline(units.frequency_of(np.maximum(centres[coarse] + node * width, 1e-9))), 0)
            for node, weight in zip(nodes, weights, strict=True)
        )
    return energy


def _covering(w: Array, u_w: Array, width: float, finest: float) -> Array:
    """Even wavelengths across the light, longest first. `finest` is the step in ω below which it has no detail."""
    rows = u_w[..., w > 0]
    rows, w = rows[np.isfinite(rows).all(axis=-1)], w[w > 0]
    low, high = light_between(w, rows, 1e-10) if rows.any() else (w[0], w[-1])
    short, long = units.wavelength_of(np.array([high, max(low, high / 12)]))
    short, long = max(short - 3 * width, short / 2), long + 3 * width
    step = max(width / _PER_SLIT, finest * short / high, (long - short) / _MOST_POINTS)
    peak = units.wavelength_of(w[np.abs(rows).max(axis=0, initial=0).argmax()])  # a line's top is among them
    centres = peak + np.arange(math.ceil((long - peak) / step), (short - peak) / step, -1) * step
    return centres[centres > 0]


def analyser(
    ds: xr.Dataset,
    resolution: Any,
    z: Any = None,
    *,
    unit: str | None = None,
    wavelengths: Any = None,
    slit: str = "triangular",
) -> xr.DataArray:
    """The trace of a spectrum analyser at `z` (by default the end; or "all"), of all modes together.

    `resolution` is the FWHM of the `slit`, and for the "triangular" one of a monochromator also its noise
    bandwidth; that of a "gaussian" one is 1.0645 times as wide. `unit` is "mW/nm" or "dBm/nm", or
    "mW" or "dBm" for the power that passes the slit; "fJ/nm", the default without a repetition rate, and "fJ" are
    those of one pulse. `wavelengths` is an array, or a measured spectrum whose own are taken; by default they cover
    the light. The trace lies along `w`, with `wavelength_nm`, as those of `read_spectrum` do.
    """
    width, shape = slit_width(resolution), SLITS[check.choice(slit, "slit", SLITS)]
    unit = (
        ("mW/nm" if average.has_rate(ds) else "fJ/nm") if unit is None else check.choice(unit, "unit", _UNITS)
    )
    ds = sampling.ordered(sampling.slices(sampling.making_room(ds, "frequency", "wavelength_nm"), z))
    field, step = modes.with_modes(sampling.field(ds, "u_w")), sampling.even_step(ds, "w")
    w = ds["w"].values
    if not ds.fmas.optical or (w > 0).sum() < 8:
        raise ValueError("An analyser needs a result with optical frequencies, and eight or more of them.")
    check.fits_memory(field.nbytes * bool(field.chunks), "Select fewer slices or runs.")
    field, periodic = field.compute(), parameter(ds, "periodic", False)
    sampling.summing_step(ds, (abs(field) ** 2).sum("part"), "w")
    # The power of a spectrum has finer detail than its samples show, which a longer window brings out.
    finer = np.clip(_MOST_SAMPLES // w.size, 2, _FINER) if sampling.is_complete(ds, "w") else 1
    n, scale = fast_size(finer * w.size), 2 * np.pi / sampling.frequency_step(ds) ** 2
    if wavelengths is None:
        centres = _covering(w, field.values, width, 0.0 if np.any(periodic == 1) else step / finer)
    else:
        given = (
            wavelengths["wavelength"] if "wavelength" in getattr(wavelengths, "coords", ()) else wavelengths
        )
        centres = check.samples(
            np.atleast_1d(units.convert(given, "wavelength", "wavelengths")), "wavelengths"
        )
        check.positive(centres.min(), "wavelengths")

    def trace(u_w: Array, lines: Any) -> Array:
        if not np.isfinite(u_w).all():
            return np.full(centres.size, np.nan)
        if lines == 1 or finer == 1 or _is_dense(w, centres, width):
            return _reading(w, scale * (np.abs(u_w) ** 2).sum(axis=0), centres, width, shape, lines == 1)
        density: Any = sum(np.abs(np.fft.ifft(np.fft.fft(row), n)) ** 2 for row in u_w)
        fine = w[0] + np.arange(n) * (step * w.size / n)
        kept = fine <= w[-1]
        return _reading(fine[kept], density[kept] * scale * (n / w.size) ** 2, centres, width, shape, False)

    field = field.drop_vars([name for name, one in field.coords.items() if "w" in one.dims])
    dims: dict[str, Any] = {"input_core_dims": [["part", "w"], []], "output_core_dims": [["w"]]}
    energy = xr.apply_ufunc(trace, field, periodic, **dims, exclude_dims={"w"}, vectorize=True)
    amount, _, per = unit.partition("/")
    reading = average.in_amount(ds, energy / (1e3 * shape.area * width) if per else energy, amount)
    reading.attrs = {
        "long_name": "spectral density" if per else "level",
        "units": unit,
        "resolution": width,
        "noise_bandwidth": shape.area * width,
    }
    if hasattr(wavelengths, "coords") and "w" in wavelengths.dims and "w" in wavelengths.coords:
        return reading.assign_coords(spectral_coords(wavelengths["w"].values)).rename(
            "analyser"
        )  # so they align
    return reading.assign_coords(spectral_coords(units.frequency_of(centres))).rename("analyser")
