"""Plots that only light in several modes has: their energies, the beam, and the Poincaré sphere."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from .. import units as conversion
from ..config import Array
from ..results.attributes import parameter
from ..results.cavity import seen_along
from ..results.modes import amplitudes, has_modes, summed
from ..support import validation as check
from .axes import Axis, labelled_axis
from .elements import COLOURS, GREY, curve, image, padded, panel, square, styled
from .light import Scale, View, as_dataset, prepared, row_dims
from .maps import row_axis
from .overview import is_large, picked
from .slices import SUM_STYLE, mode_looks, one_slice, place

_ACROSS, _UP = Axis("sphere_x", "across"), Axis("sphere_y", "up")
_POLES = {"x": 0, "+45°": 1, "S₃ = 1": 2}
_LONGEST_ARC = np.pi / 3  # between states that are still joined by a line
_PIXELS = 151  # across a beam
_LIT = 1e-3  # of the peak
VIEW = (25.0, 20.0)
"""The longitude and latitude, in degrees, from which the sphere is seen."""


def along_run(ds: Any, along: str | None = None) -> tuple[xr.Dataset, str]:
    """A result with the one dimension `along`, by default z, beside those of its light; of a large one, some slices."""
    ds = as_dataset(ds)
    dims = row_dims(ds) or [str(dim) for dim in ds.dims if dim == "z"]
    if not dims:
        raise ValueError("ds is a single slice, and this plot needs the light along z or along a sweep.")
    along = ("z" if "z" in dims else dims[0]) if along is None else check.choice(along, "along", dims)
    ds = prepared(seen_along(ds, along), along)
    field = ds["u" if "u" in ds else "u_w"].transpose(along, ...) if {"u", "u_w"} & set(ds) else None
    return (ds.isel({along: picked(field)}) if field is not None and is_large(field) else ds), along


def mode_energy(
    ds: xr.Dataset,
    *,
    share: bool = False,
    scale: str = "linear",
    dynamic_range: float = 60.0,
    units: Any = (),
    along: str | None = None,
) -> Any:
    """The energy in each mode along the fibre, and their sum; with `share`, each one's part of that sum.

    The other options are those of `evolution`. Of many modes, the strongest have the colours.
    """
    run, along = along_run(ds, along)
    if not has_modes(run):
        raise ValueError(
            "This result has one mode only. For its energy along z, draw ds.fmas.energy with plots.lines."
        )
    x_axis, x = row_axis(run, along, units)
    energy = run.fmas.energy.transpose("mode", along).values[:, np.argsort(x, kind="stable")]
    x, total = np.sort(x), energy.sum(axis=0)
    values = energy / np.where(total > 0, total, np.nan) if share else np.vstack([energy, total])
    y_axis = (
        Axis("share", "share of the energy", "%", 0.01)
        if share
        else labelled_axis("energy", "energy", "fJ" if run.fmas.optical else "1", total)
    )
    top = 1.0 if share else float(np.nan_to_num(total).max()) or 1.0
    heights = Scale(y_axis, (0.0, top / y_axis.scale))
    if View(scale, dynamic_range).decibels("time"):
        depth = check.positive(dynamic_range, "dynamic_range")
        heights = Scale(Axis(y_axis.name, y_axis.label, "dB", top), (-depth, 0.0))
    strongest = np.argsort(-np.nan_to_num(energy).max(axis=1), kind="stable")
    order = np.r_[np.sort(strongest[: len(COLOURS) - 1]), strongest[len(COLOURS) - 1 :]]
    looks = mode_looks([f"mode {label}" for label in run["mode"].values[order]]) + [("sum", SUM_STYLE)] * (
        not share
    )
    lines = [
        curve(x_axis.shown(x), heights(values[row]), x_axis, heights.axis, label, **look)
        for row, (label, look) in zip([*order, -1], looks, strict=False)
    ]
    return panel(lines, x_axis.shown_span(padded(x, 0, 0)), padded(heights.limits, 0.02), width=560)


def beam_panel(one: xr.Dataset, view: View, relative: bool, **options: Any) -> Any:
    """The beam of one slice. Its frame holds the modes' light, whatever their phases."""
    from scipy.interpolate import RectBivariateSpline

    fluence = one.fmas.beam().transpose("y", "x").sortby(["y", "x"]).fillna(0)
    field, axis = amplitudes(one)
    spread = summed(one["mode_profile"] ** 2 * (abs(field) ** 2).sum(axis)).transpose("y", "x")
    lit = (
        spread
        >= (_LIT if not view.decibels("time") else 10 ** (-view.dynamic_range / 10)) * spread.max() / 10
    )
    half = max(float(abs(lit[dim]).where(lit).fillna(0).max()) for dim in "xy") or 1.0
    y, x = (
        np.linspace(max(-half, x[0]), min(half, x[-1]), _PIXELS) for x in (fluence.y.values, fluence.x.values)
    )
    smooth = RectBivariateSpline(fluence["y"], fluence["x"], fluence)(y, x)
    peak = float(smooth.max()) or 1.0
    unit, size = conversion.display_unit(peak, "energy")
    label = Axis("fluence", "fluence", *(("relative", peak) if relative else (f"{unit}/µm²", size)))
    colours = Scale(label, (0.0, peak / label.scale))
    if view.decibels("time"):
        depth = check.positive(view.dynamic_range, "dynamic_range")
        colours = Scale(Axis("fluence", "fluence", "dB", peak), (-depth, 0.0))
    axes = Axis("x", "x", "µm"), Axis("y", "y", "µm"), colours.axis
    across, up = (padded(values, *[0.5 / (_PIXELS - 1)] * 2) for values in (x, y))
    picture = image(colours(smooth), across, up, axes, colours.limits)
    return panel([picture], (-half, half), (-half, half), **options)


def beam(
    ds: xr.Dataset, z: Any = None, *, scale: str = "linear", dynamic_range: float = 30.0, units: Any = ()
) -> Any:
    """What a camera sees at `z` (by default the end): the energy in each area, with the modes' interference.

    For some colours or times, or for one mode, select those first. The options are those of `evolution`.
    """
    one = one_slice(ds, z)
    return beam_panel(
        one, View(scale, dynamic_range), False, note=place(one, units), **square(280, (150, 90))
    )


def _projected(points: Array, view: tuple[float, float]) -> Array:
    """Points (S1, S2, S3) as they lie across, upwards and towards the viewer."""
    (cos_a, cos_b), (sin_a, sin_b) = np.cos(np.radians(view)), np.sin(np.radians(view))
    frame = [
        [-sin_a, cos_a, 0],
        [-sin_b * cos_a, -sin_b * sin_a, cos_b],
        [cos_b * cos_a, cos_b * sin_a, sin_b],
    ]
    return np.array(frame) @ points


def _sides(path: Array, view: tuple[float, float], label: str, **style: Any) -> list[hv.Element]:
    """A line or markers through `path`: faint on the far side, and then in full on the near one."""
    x, y, depth = _projected(path, view)
    return [
        curve(x, y, _ACROSS, _UP, **{**style, "alpha": 0.3, "tools": []}),
        curve(np.where(depth >= 0, x, np.nan), y, _ACROSS, _UP, label, **{**style, "tools": []}),
    ]


@lru_cache(maxsize=4)
def _globe(view: tuple[float, float]) -> list[hv.Element]:
    """Three great circles, and the axes with their names. An explorer's frames must share these very layers."""
    turn = np.linspace(0, 2 * np.pi, 121)
    circle, layers = np.array([np.cos(turn), np.sin(turn), 0 * turn]), []
    for name, axis in _POLES.items():
        layers += _sides(np.roll(circle, axis, axis=0), view, "", color=GREY, line_width=0.9)
        x, y, _ = _projected(np.eye(3)[:, [axis]] * [0, 1], view)
        layers.append(curve(x, y, _ACROSS, _UP, color=GREY, line_width=0.9, line_dash="dotted", tools=[]))
        away = np.hypot(x[1], y[1]) or 1.0
        spot = (1 + (0.1 + 0.035 * len(name) * abs(x[1])) / away) * np.array([x[1], y[1]])
        text = hv.Text(*spot, name, kdims=[_ACROSS.dimension, _UP.dimension], fontsize=10)
        layers.append(styled(text, text_color="#333333"))
    return layers


def _joined(states: Array, resolved: bool) -> Array:
    """Arcs from each state to the next, with gaps where the way between them is not known."""
    first, second = states[:, :-1, None], states[:, 1:, None]
    sizes = np.linalg.norm(states, axis=0)[:, None]
    with np.errstate(all="ignore"):
        near = (first * second).sum(axis=0) > np.cos(_LONGEST_ARC) * sizes[:-1] * sizes[1:]
        share = np.linspace(0, 1, 2 + min(400 // states.shape[1], 8))
        chords = first + share * (second - first)
        arcs = chords / np.linalg.norm(chords, axis=0) * (sizes[:-1] + share * (sizes[1:] - sizes[:-1]))
    return np.where(near & resolved, arcs, np.nan).reshape(3, -1)


def states_of(stokes: xr.DataArray) -> Array:
    """(S1, S2, S3)/S0, with a column for each state."""
    values = stokes.transpose("stokes", ...).values.reshape(4, -1)
    return values[1:] / np.where(values[0] > 0, values[0], np.nan)


def resolves_beat(run: xr.Dataset, along: str) -> bool:
    """Whether the slices lie so close that the state cannot have gone round the sphere between two."""
    beat = parameter(run, "beat_length")
    return along != "z" or beat is None or np.diff(run["z"].values).max(initial=0) < 0.5 * np.min(beat)


def sphere(
    states: Array, resolved: bool, marks: dict[str, Array], view: tuple[float, float], **options: Any
) -> Any:
    """The path through `states`, and `marks` on it. A state that no line reaches is a dot."""
    turn, arcs = np.linspace(0, 2 * np.pi, 181), _joined(states, resolved)
    linked = np.isfinite(arcs[0].reshape(states.shape[1] - 1, -1)[:, 0]) if arcs.size else np.empty(0, bool)
    alone = np.where(np.r_[False, linked] & np.r_[linked, False], np.nan, states)
    layers = [curve(np.cos(turn), np.sin(turn), _ACROSS, _UP, color="#555555", line_width=1.1, tools=[])]
    layers += _globe(view) + _sides(arcs, view, "", color=COLOURS[0])
    layers += _sides(alone, view, "", points=True, size=3, color=COLOURS[0])
    for (label, state), colour in zip(marks.items(), (COLOURS[1], COLOURS[2]), strict=False):
        layers += _sides(state[:, None], view, label.strip(), points=True, size=10, color=colour)
    options = {"title": ""} | options | ({} if resolved else {"title": "slices do not resolve the beat"})
    bare: dict[str, Any] = {"xaxis": None, "yaxis": None, "show_grid": False, "show_frame": False}
    return panel(layers, (-1.3, 1.3), (-1.3, 1.3), **bare, **options)


def poincare(
    ds: xr.Dataset,
    z: Any = None,
    *,
    along: str | None = None,
    view: tuple[float, float] = VIEW,
    units: Any = (),
) -> Any:
    """The path of the polarisation on the Poincaré sphere, whose far side is faint.

    By default it is that of the whole pulse along the fibre, up to `z`; it dips into the sphere as the pulse
    depolarises. With `along="t"` or `"w"` it runs across the pulse at `z` (by default the end), and `along` may name
    a swept dimension. `view` is the longitude and latitude, in degrees, that the sphere is seen from.
    """
    if isinstance(view, str) or np.shape(view) != (2,):
        raise ValueError(f"view must be a pair (longitude, latitude) in degrees; got {view!r}.")
    view = check.number(view[0], "view"), check.number(view[1], "view")
    if along in ("t", "w"):
        one = one_slice(ds, z)
        stokes = one.fmas.stokes(along)
        power, resolved = stokes.sel(stokes="S0").values, True
        lit = np.flatnonzero(power >= _LIT * np.nan_to_num(power).max())
        kept = np.arange(lit[0], lit[-1] + 1)[:: (lit[-1] - lit[0]) // 2000 + 1] if lit.size else np.arange(1)
        states = np.where(np.isin(kept, lit), states_of(stokes.isel({along: kept})), np.nan)
        names = ("front", "back") if along == "t" else ("red", "blue")
        title = ", ".join(
            filter(None, [place(one, units), f"across the {'pulse' if along == 't' else 'spectrum'}"])
        )
    else:
        ds = as_dataset(ds)
        if z is not None:
            last = ds.fmas.at(z)
            ds = (
                ds.sel(z=slice(None, last["z"].item()))
                if along in (None, "z") and "z" in ds.indexes
                else last
            )
        run, along = along_run(ds, along)
        states, resolved = states_of(run.fmas.stokes()), resolves_beat(run, along)
        axis, values = row_axis(run, along, units)
        names = f"{along} = {axis.text(values[0])}", f"{along} = {axis.text(values[-1])} "
        title = ""
    marks = dict(zip(names, states.T[[0, -1]], strict=True))
    return sphere(states, resolved, marks, view, title=title, **square(340, (40, 70)))
