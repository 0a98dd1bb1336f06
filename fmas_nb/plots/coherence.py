"""Noise shots: their spectra, their coherence and their intensity noise."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from ..config import Array
from ..results.cavity import one_part
from ..results.modes import with_modes
from .axes import Axis, Span, panel_names, z_axis
from .elements import COLOURS, COLUMNS, GREY, ROWS, arranged, curve, image, padded, panel, zoomable
from .light import Light, View, one_mode
from .reduction import onto_rows, thinned, within
from .slices import place, profile

_AT_ONE_Z = ("spectrum", "coherence", "noise")
_ALONG_Z = ("map", "average")
_MOST_SHOTS = 8  # drawn singly
_DEGREE = Axis("coherence", "coherence |g₁₂|")
_MEAN_DEGREE = Axis("mean_coherence", "mean coherence")
_NOISE = Axis("noise", "intensity noise", "%", 0.01)
_FULL_RANGE = (0.0, 1.04)


def _mean_light(ds: xr.Dataset, dim: str, spectrum: str) -> Light:
    mean = ds.fmas.total.mean_spectrum("rad/fs", dim).compute()
    return Light(mean.to_dataset().assign_attrs(ds.attrs), "spectrum", spectrum)


def _rows(array: xr.DataArray, light: Light) -> Array:
    """The values of `array` at the frequencies of `light`, with a row for each slice."""
    return np.atleast_2d(array.transpose(..., "w").values)[:, -light.x.size :]


def _spectra(one: xr.Dataset, dim: str, mean: Light, view: View, span: Span, spectrum: str) -> Any:
    axis, scale = mean.spectral, view.scale_of(mean, mean.peaks[0])
    good = np.flatnonzero(with_modes(one["u_w"]).notnull().any(["part", "w"]).values)[:_MOST_SHOTS]
    singles = [Light(one.isel({dim: shot}), "spectrum", spectrum) for shot in good]
    lines = [
        profile(light, axis, span, scale, "single shots", color=GREY, line_width=0.6) for light in singles
    ]
    lines.append(profile(mean, axis, span, scale, "mean", line_width=1.5))
    top = max(float(scale(light.peaks[0])) for light in (mean, *singles))
    return panel(lines, axis.shown_span(span), padded((scale.limits[0], top), below=0))


def _where_lit(values: Array, mean: Light, floor: float, span: Span, y_axis: Axis, colour: str) -> hv.Curve:
    lit = np.where(mean.density[0] >= floor * mean.peaks[0], values[0], np.nan)
    axis = mean.spectral

    def draw(zoom: Span | None, _: Span | None) -> hv.Curve:
        part = within(mean.x, span if zoom is None else axis.bare_span(zoom))
        x, y = thinned(mean.x[part], lit[part])
        return curve(axis.shown(x), y_axis.shown(y), axis, y_axis, color=colour, line_width=1.3)

    return zoomable(draw)


def _averaged(x: Array, values: Array, span: Span) -> Array:
    """The mean of the samples in each column of pixels, or the nearest sample where a column has none."""
    if x[0] > x[-1]:
        x, values = x[::-1], values[:, ::-1]
    edges = np.linspace(*span, COLUMNS + 1)
    nearest = np.rint(np.interp((edges[:-1] + edges[1:]) / 2, x, np.arange(x.size))).astype(int)
    pixels, starts = values[:, nearest], np.searchsorted(x, edges)
    filled = np.flatnonzero(np.diff(starts))
    if filled.size:
        pixels[:, filled] = (
            np.add.reduceat(values[:, : starts[-1]], starts[filled], axis=1) / np.diff(starts)[filled]
        )
    return pixels


def _map(degree: Array, mean: Light, floor: float, span: Span, y_axis: Axis, z: Array) -> Any:
    """A pixel shows its frequencies' mean, weighted by energy: their highest value would flatter."""
    axis, density = mean.spectral, np.nan_to_num(mean.density)
    weighted = np.nan_to_num(degree) * density

    def draw(x_zoom: Span | None, z_zoom: Span | None) -> hv.Image:
        shown = x_zoom or axis.shown_span(span)
        rows = within(z, (z[0], z[-1]) if z_zoom is None else y_axis.bare_span(z_zoom))
        total, level = (_averaged(axis.shown(mean.x), part[rows], shown) for part in (weighted, density))
        lit = level > floor * mean.peaks[rows, None]
        pixels = np.divide(total, level, out=np.full(level.shape, np.nan), where=lit)
        extent, pixels = onto_rows(y_axis.shown(z[rows]), pixels, max(ROWS, z.size))
        return image(pixels, shown, extent, (axis, y_axis, _DEGREE), (0.0, 1.0))

    return panel([zoomable(draw)], axis.shown_span(span), y_axis.shown_span((z[0], z[-1])))


def _one_set(ds: xr.Dataset, dim: str) -> xr.Dataset:
    ds.isel(w=slice(1), missing_dims="ignore").fmas.coherence(dim)  # refuses what holds no shots
    extra = [str(name) for name in with_modes(ds["u_w"]).dims[:-2] if name not in (dim, "z")]
    if several := [name for name in extra if ds.sizes[name] > 1]:
        raise ValueError(
            f"This plot shows one set of shots, and the Dataset has several along {', '.join(several)}. "
            f"Select one, as in ds.isel({several[0]}=0)."
        )
    return ds.squeeze(extra)[["u_w"]]


def coherence(
    ds: xr.Dataset,
    z: Any = None,
    *,
    show: Any = None,
    spectrum: str = "nm",
    dynamic_range: float = 50.0,
    w_lim: Any = None,
    units: Any = (),
    dim: str = "shot",
    mode: Any = "sum",
) -> Any:
    """The spectra of shots and their coherence |g₁₂|, at `z` (by default the end) and along the fibre.

    `show` names any of "spectrum", "coherence" and "noise" (of the intensity), which are at `z`, and "map"
    and "average", which are along z. By default it is all that the result holds, but for the noise. Coherence
    and noise are left blank where the mean spectrum lies more than `dynamic_range` below its peak. `dim` is
    the dimension of the shots, and `mode` is "sum" or one label. The other options are those of `evolution`.

    >>> import fmas_nb as fm
    >>> case = fm.examples.soliton()
    >>> len(coherence(fm.shots(case.pulse, case.fiber, 2, n_save=5, workers=1, progress=False)))
    4
    """
    ds = one_mode(ds, mode)
    ds = _one_set(ds if dim == "round_trip" else one_part(ds, z), dim)
    along_z = ds.sizes.get("z", 0) > 1
    names = panel_names(_AT_ONE_Z[:2] + _ALONG_Z * along_z if show is None else show, _AT_ONE_Z + _ALONG_Z)
    if set(names) & set(_ALONG_Z) and not along_z:
        raise ValueError(
            "The map and the average need shots that were kept along z; these are at one z only."
        )
    view, one = View("dB", dynamic_range, None, w_lim, units), ds.fmas.at(z).compute()
    mean = _mean_light(one, dim, spectrum)
    everywhere = _mean_light(ds, dim, spectrum) if "map" in names else mean
    axis, span = view.frame([mean, everywhere], each_row=True)
    floor, frame, title = 10 ** (-dynamic_range / 10), axis.shown_span(span), place(one, units)

    def draw(name: str) -> Any:
        if name == "spectrum":
            return _spectra(one, dim, mean, view, span, spectrum)
        if name == "coherence":
            line = _where_lit(
                _rows(one.fmas.total.coherence(dim), mean), mean, floor, span, _DEGREE, COLOURS[1]
            )
            words = f"mean {float(one.fmas.total.mean_coherence(dim)):.2f}" + (
                f" at {title}" if title else ""
            )
            return panel([line], frame, _FULL_RANGE, title=words)
        if name == "noise":
            line = _where_lit(
                _rows(one.fmas.total.intensity_noise(dim), mean), mean, floor, span, _NOISE, COLOURS[2]
            )
            return panel([line], frame, padded(np.r_[0, line.dimension_values(1)], below=0), title=title)
        positions = ds["z"].values
        distance = z_axis(positions, mean.optical, units)
        if name == "map":
            return _map(
                _rows(ds.fmas.total.coherence(dim), everywhere), everywhere, floor, span, distance, positions
            )
        line = curve(
            distance.shown(positions),
            ds.fmas.total.mean_coherence(dim),
            distance,
            _MEAN_DEGREE,
            color=COLOURS[1],
        )
        return panel([line], distance.shown_span((positions[0], positions[-1])), _FULL_RANGE, height=340)

    return arranged([draw(name) for name in names])
