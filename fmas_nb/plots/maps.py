"""The evolution of a pulse along the fibre, or along a sweep, as maps."""

from __future__ import annotations

from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr

from ..config import Array
from ..results.cavity import seen_along
from ..support import validation as check
from .axes import Axis, Span, labelled_axis, limits, panel_names, z_axis
from .elements import COLUMNS, ROWS, arranged, image, panel, rule, zoomable
from .light import Light, View, as_dataset, chosen_modes, prepared, row_dims, variable
from .reduction import onto_columns, onto_rows, within

DOMAINS = ("time", "spectrum")
MOST_MAPS = 10
"""The most modes that get maps of their own."""
_BLACK, _MOST_BLACK = 0.15, 0.6  # of the colour scale; and the share of the slices that may lie below that


def domains(ds: xr.Dataset) -> tuple[str, ...]:
    """Those of time and spectrum that a result has."""
    return tuple(name for name in DOMAINS if variable(ds, name) is not None) or DOMAINS


def row_axis(ds: xr.Dataset, dim: str, units: Any = ()) -> tuple[Axis, Array]:
    """The axis of z or of a swept parameter, and its bare values. Values that aren't numbers are counted."""
    values, attrs = ds[dim].values, ds[dim].attrs
    if dim == "z" and attrs.get("units", "µm") == "µm":
        return z_axis(values, "units" in attrs, units), values
    label, unit = "z" if dim == "z" else dim.replace("_", " "), attrs.get("units", "1")
    if values.dtype.kind not in "iuf":
        return Axis("swept", f"{label}, counted from 0"), np.arange(values.size)
    return labelled_axis("z" if dim == "z" else "swept", label, unit, values, units), values


def _joints(ds: xr.Dataset) -> Array:
    """Where a chain passes from one fibre to the next."""
    if "element" not in ds or ds["element"].dims != ("z",):
        return np.empty(0)
    z = ds["z"].values
    shares = np.unique(np.round((z[:-1][np.diff(ds["element"].values) != 0] - z[0]) / (z[-1] - z[0]), 6))
    return z[0] + shares[(shares > 0) & (shares < 1)] * (z[-1] - z[0])


class _Rows(NamedTuple):
    """What lies upwards in a map: its axis, the bare values, the limits asked for, and a chain's joints."""

    axis: Axis
    values: Array
    span: Span | None
    joints: Array


def _mostly_black(peers: list[Light], view: View) -> bool:
    """Whether one scale would hide most slices that have light, as those of a stretched or amplified pulse."""
    peaks, depth = np.max([one.peaks for one in peers], axis=0), view.depth(peers[0])
    if not peaks.any() or peers[0].amount != "fJ":  # absolute units were asked for
        return False
    shares = peaks[peaks > 0] / peaks.max()
    heights = shares if depth is None else 1 + 10 * np.log10(shares) / depth
    return bool(np.mean(heights < (_BLACK / 10 if depth is None else _BLACK)) > _MOST_BLACK)


def _map(light: Light, peers: list[Light], view: View, up: _Rows, normalize: str, name: str) -> Any:
    """`peers` are the lights, such as those of other modes, that share its frame and its colours."""
    rescued = normalize == "auto" and _mostly_black(peers, view)
    each_row = rescued or normalize == "z"
    (x_axis, x_span), (y_axis, y, y_span, joints) = view.frame(peers, each_row), up
    scale = view.scale_of(
        light, 1.0 if each_row else max(one.peaks.max() for one in peers), relative=each_row
    )

    def draw(x_zoom: Span | None, y_zoom: Span | None) -> hv.Image:
        low, high = x_span if x_zoom is None else x_axis.bare_span(x_zoom)
        span = max(low, light.x[0]), min(high, light.x[-1])
        span = span if span[0] < span[1] else x_span
        part = light.of_rows(within(y, y_axis.bare_span(y_zoom) if y_zoom else y_span or (y[0], y[-1])))
        x, density = part.between(span, COLUMNS)
        pixels = onto_columns(x_axis.shown(x), density, x_axis.shown_span(span), COLUMNS)
        if each_row:
            pixels = pixels / np.where(part.peaks > 0, part.peaks, 1.0)[:, None]
        extent, pixels = onto_rows(y_axis.shown(y[part.rows]), pixels, ROWS)
        return image(
            scale(pixels), x_axis.shown_span(span), extent, (x_axis, y_axis, scale.axis), scale.limits
        )

    element = zoomable(draw)
    whole = (y[0], y[-1]) if y_axis.name == "z" and y.size > 1 else y_axis.bare_span(element.range(1))
    marks = [rule(y_axis.shown(z), vertical=False, color="white", line_dash="dotted") for z in joints]
    notes = [
        name,
        "each slice scaled" * rescued,
        f"overview of {light.rows.size} slices" * (light.rows.size < y.size),
    ]
    frame = x_axis.shown_span(x_span), y_axis.shown_span(y_span or whole)
    return panel([element, *marks], *frame, note=", ".join(filter(None, notes)))


def evolution(
    ds: xr.Dataset,
    *,
    show: Any = "both",
    spectrum: str = "nm",
    scale: Any = "dB",
    dynamic_range: float = 40.0,
    normalize: str = "auto",
    t_lim: Any = None,
    w_lim: Any = None,
    z_lim: Any = None,
    units: Any = (),
    along: str | None = None,
    mode: Any = "sum",
) -> Any:
    """Maps of the power and of the spectrum along the fibre, side by side, with z linked.

    `show` is "both", "time" or "spectrum"; `spectrum` is "nm", "THz" or "rad/fs", and the density is per that
    unit. With a repetition rate it may be "mW/nm", "dBm/nm", "mW/THz" or "dBm/THz", which sets its scale too.
    `scale` is "dB" (down to `dynamic_range`), "linear", or a pair for the two maps. 0 dB is the
    brightest point of the run with `normalize="run"`, and of each slice with "z"; by default it is the run's, unless
    that would leave most of a map black. The limits frame the light unless they are given, as in
    `w_lim=("500 nm", "1400 nm")`. `units=("ps", "cm", "kW")` fixes the units shown. `along`
    names a swept dimension to draw upwards instead of z; the maps are then of the fibre's end.
    `mode` is "sum", "each", a label or a list of them; the modes' maps share their colours. Dotted lines mark
    the joints of a chain.

    >>> import fmas_nb as fm
    >>> time, spectrum = evolution(fm.examples.soliton().run(progress=False), spectrum="THz")
    >>> spectrum.kdims[0].pprint_label
    'frequency (THz)'
    """
    ds = as_dataset(ds)
    dims = row_dims(ds)
    if along is None and not dims:
        raise ValueError("ds is a single slice, so it has no evolution. Draw it with profiles(ds).")
    along = ("z" if "z" in dims else dims[0]) if along is None else check.choice(along, "along", dims)
    ds = prepared(seen_along(ds, along), along)
    y_axis, y = row_axis(ds, along, units)
    if not np.isfinite(y).all():
        raise ValueError(f"{along} holds NaN, as that of a failed run does, so there is nothing to draw.")
    if (np.diff(y) <= 0).any():
        y, order = np.unique(y, return_index=True)
        ds = ds.isel({along: order})
    y_span = limits(z_lim, "position", "z_lim")
    if y_span is not None and (y_span[0] > y[-1] or y_span[1] < y[0]):
        covered = f"{y_axis.text(y[0])} to {y_axis.text(y[-1])}"
        raise ValueError(f"z_lim={z_lim!r} lies outside the result, which covers {covered}.")
    if y_span is not None and along == "z":
        y_axis = z_axis(y_span, y_axis.unit is not None, units)
    normalize = check.choice(normalize, "normalize", ("auto", "run", "z"))
    view = View(scale, dynamic_range, t_lim, w_lim, units)
    parts, names = chosen_modes(ds, mode), panel_names(show, DOMAINS, domains(ds))
    if len(parts) > MOST_MAPS:
        raise ValueError(
            f"mode={mode!r} would make {len(parts)} rows of maps. List up to {MOST_MAPS} labels."
        )
    up = _Rows(y_axis, y, y_span, _joints(ds))
    columns = [[Light(part, name, spectrum) for part in parts.values()] for name in names]
    maps = [
        _map(peers[i], peers, view, up, normalize, label)
        for i, label in enumerate(parts)
        for peers in columns
    ]
    return arranged(maps)
