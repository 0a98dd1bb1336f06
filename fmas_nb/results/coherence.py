"""What noise shots have in common, and how much they vary. Shots that failed are NaN, and are left out."""

from __future__ import annotations

import numpy as np
import xarray as xr

from . import modes, sampling


def _shots(ds: xr.Dataset, dim: str) -> xr.DataArray:
    if "u_w" not in ds or ds["u_w"].dtype.kind != "c":
        raise ValueError('This needs the complex spectrum u_w of each shot, as keep="spectrum" keeps it.')
    if ds["u_w"].sizes.get(dim, 0) < 2:
        sizes = ", ".join(f"{name}: {size}" for name, size in ds["u_w"].sizes.items())
        raise ValueError(
            f"This needs two or more shots along {dim!r}; u_w has the dimensions ({sizes}). Make them with "
            "fm.shots, or name their dimension with dim."
        )
    return sampling.field(ds, "u_w")


def _pairs(ds: xr.Dataset, dim: str, total: bool) -> tuple[xr.DataArray, xr.DataArray]:
    """|⟨Eᵢ*Eⱼ⟩| over all pairs i ≠ j, and ⟨|E|²⟩. The pairs sum to |ΣE|² - Σ|E|², which takes one pass."""
    u_w = _shots(ds, dim)
    n = u_w.notnull().sum(dim)
    n = n.where(n > 1)
    own = (abs(u_w) ** 2).sum(dim, skipna=True)
    cross, mean = (abs(u_w.sum(dim, skipna=True)) ** 2 - own) / (n * (n - 1)), own / n
    return (abs(modes.summed(cross)), modes.summed(mean)) if total else (abs(cross), mean)


def coherence(ds: xr.Dataset, dim: str, total: bool) -> xr.DataArray:
    cross, mean = _pairs(ds, dim, total)
    return (cross / mean.where(mean > 0)).clip(max=1.0)


def mean_coherence(ds: xr.Dataset, dim: str, total: bool) -> xr.DataArray:
    cross, mean = _pairs(ds, dim, total)
    sampling.summing_step(ds, mean, "w")
    cross, mean = cross.sum("w"), mean.sum("w")
    return (cross / mean.where(mean > 0)).clip(max=1.0)


def mean_spectrum(ds: xr.Dataset, dim: str, per: str, total: bool) -> xr.DataArray:
    _shots(ds, dim)
    density = (ds.fmas.total if total else ds.fmas).spectral_density(per)
    if not density.attrs["units"].startswith("dBm"):
        return density.mean(dim, keep_attrs=True)
    return (10 * np.log10((10 ** (density / 10)).mean(dim))).assign_attrs(density.attrs)


def intensity_noise(ds: xr.Dataset, dim: str, total: bool) -> xr.DataArray:
    power = abs(_shots(ds, dim)) ** 2
    power = modes.summed(power) if total else power
    n, mean = power.notnull().sum(dim), power.mean(dim)
    return (((power - mean) ** 2).sum(dim) / (n - 1).where(n > 1)) ** 0.5 / mean.where(mean > 0)
