"""What the instruments would show, and what they did show."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from ..config import Array
from ..results import average
from ..results.correlators import KINDS
from ..support import validation as check
from .axes import Axis, Span, limits, scaled_axis, spectral_axis
from .elements import COLOURS, curve, padded, panel, zoomable
from .light import Light, Scale, View, as_dataset, one_mode, row_dims
from .reduction import thinned, within
from .slices import INPUT_STYLE, is_absolute, match, one_slice, place, profile
from .traces import trace_image, trace_scale

_POINTS = 1000
_MOST_FRINGES, _PER_FRINGE = 2000, 24  # beyond so many, a fringe here and there shows the envelope
_VISIBLE = 1e-3  # of the peak, on a linear scale
_MEASURED: dict[str, Any] = {"color": COLOURS[1], "line_width": 1.3}


def _slices(
    ds: Any, z: Any, mode: Any, initial: bool, units: Any
) -> list[tuple[str, xr.Dataset, dict[str, Any]]]:
    """The label, the slice and the style of each computed line."""
    ds = one_mode(ds, mode)
    one = one_slice(ds, z)
    start = [one_slice(ds.isel(z=0), None)] if initial and "z" in row_dims(ds) else []
    first = [("input" if s.get("z", 0) == 0 else place(s, units), s, INPUT_STYLE) for s in start]
    return [*first, (place(one, units) or "result", one, {})]


def _delay_axis(span: Span, optical: bool, units: Any) -> Axis:
    return replace(scaled_axis("time", max(map(abs, span)), optical, units), label="delay")


def _lit(x: Array, values: Array, floor: float) -> Span:
    """Where `values` exceed that share of their peak, with a margin."""
    lit = np.flatnonzero(values > floor * values.max())
    low, high = padded(x[lit] if lit.size > 1 else x, 0.1, 0.1)
    return max(low, x[0]), min(high, x[-1])


def _correlation_line(
    one: xr.Dataset,
    smooth: xr.DataArray,
    kind: str,
    span: Span,
    axes: tuple[Axis, Scale],
    label: str,
    **style: Any,
) -> hv.Curve:
    """`smooth` is the trace without fringes, whose delays resolve it."""
    axis, scale = axes
    period = 2 * np.pi / float(one.fmas.total.w_centroid) if kind == "interferometric" else math.inf

    def draw(zoom: Span | None, _: Span | None) -> hv.Curve:
        ends = span if zoom is None else axis.bare_span(zoom)
        part, fringes = within(smooth["delay"].values, ends), np.nan_to_num((ends[1] - ends[0]) / period)
        if fringes > _MOST_FRINGES:
            cycle = period * (np.arange(_PER_FRINGE) / _PER_FRINGE - 0.5)
            trace = one.fmas.autocorrelation(
                kind=kind, delays=(np.linspace(*ends, 501)[:, None] + cycle).ravel()
            )
        elif kind == "interferometric" or smooth[part].size < _POINTS // 4:
            delays = np.linspace(*ends, max(_POINTS, round(_PER_FRINGE * fringes)) | 1)
            trace = one.fmas.autocorrelation(kind=kind, delays=delays)
        else:
            trace = smooth[part]
        x, y = thinned(trace["delay"].values, trace.values, 1000 if fringes else 500)
        return curve(axis.shown(x), scale(y), axis, scale.axis, label, **style)

    return zoomable(draw)


def autocorrelation(
    ds: xr.Dataset,
    z: Any = None,
    *,
    kind: str | None = None,
    measured: xr.DataArray | None = None,
    initial: bool = False,
    scale: str = "linear",
    dynamic_range: float = 40.0,
    t_lim: Any = None,
    units: Any = (),
    mode: Any = "sum",
) -> Any:
    """The autocorrelation at `z` (by default the end), with its FWHM, and that of the input if `initial`.

    `kind` is "intensity", "averaged" or "interferometric". `measured`, from `read_autocorrelation`, is laid over it
    and sets the kind. `mode` is "sum" or one label; the other options are those of `evolution`.

    >>> import fmas_nb as fm
    >>> autocorrelation(fm.examples.soliton(order=1).run(progress=False)).label
    'z = 78.54 m, FWHM 2.72 ps'
    """
    if measured is not None and not (isinstance(measured, xr.DataArray) and measured.dims == ("delay",)):
        raise TypeError(f"measured must be a trace from read_autocorrelation; got {type(measured).__name__}.")
    own = None if measured is None else measured.attrs.get("kind")
    kind = check.choice(kind or own or "intensity", "kind", KINDS)
    if own not in (None, kind):
        raise ValueError(f"kind={kind!r} does not go with a measured {own} autocorrelation. Leave kind out.")
    slices, (background, peak) = _slices(ds, z, mode, initial, units), KINDS[kind]
    smooth = [one.fmas.autocorrelation(kind="averaged" if background else kind) for _, one, _ in slices]
    decibels, depth = (
        View(scale, dynamic_range).decibels("time"),
        check.positive(dynamic_range, "dynamic_range"),
    )
    floor = 10 ** (-depth / 10) if decibels else _VISIBLE
    ends = [_lit(trace["delay"].values, trace.values - background, floor) for trace in smooth]
    if measured is not None:
        measured = measured.sortby("delay")
        ends.append(_lit(measured["delay"].values, measured.values - background, 0.1))
    span = limits(t_lim, "time", "t_lim") or (np.min(ends), np.max(ends))
    axis = _delay_axis(span, slices[0][1].fmas.optical, units)
    y_axis = Axis(
        "autocorrelation", f"{kind} autocorrelation", "dB" if decibels else None, peak if decibels else 1.0
    )
    heights = Scale(y_axis, (-depth, 0.0) if decibels else (0.0, peak))

    def named(label: str, trace: xr.DataArray) -> str:
        width = trace.attrs.get("fwhm", math.nan)
        if kind == "interferometric" or math.isnan(width):
            return label
        return f"{label}, FWHM {_delay_axis((0, width), axis.unit is not None, ()).text(width)}"

    look: dict[str, Any] = {"line_width": 0.8} if kind == "interferometric" else {}
    lines = [
        _correlation_line(one, trace, kind, span, (axis, heights), named(label, trace), **{**style, **look})
        for (label, one, style), trace in zip(slices, smooth, strict=True)
    ]
    title = lines[0].label if len(lines) == 1 and measured is None else ""
    if measured is not None:
        delays, values = measured["delay"].values, measured.values

        def draw(zoom: Span | None, _: Span | None) -> hv.Curve:
            part = within(delays, span if zoom is None else axis.bare_span(zoom))
            x, y = thinned(delays[part], values[part], 1000)
            return curve(
                axis.shown(x), heights(y), axis, y_axis, named("measured", measured), **_MEASURED | look
            )

        lines.insert(-1, zoomable(draw))  # beneath, as its noise would hide the other
    top = heights.limits[1] if measured is None else max(heights.limits[1], float(heights(values.max())))
    return panel(
        lines, axis.shown_span(span), padded((heights.limits[0], top), below=0), title=title, width=560
    )


def frog(
    ds: xr.Dataset,
    z: Any = None,
    *,
    spectrum: str = "nm",
    scale: str = "linear",
    dynamic_range: float = 40.0,
    t_lim: Any = None,
    w_lim: Any = None,
    units: Any = (),
    mode: Any = "sum",
) -> Any:
    """The SHG-FROG trace at `z` (by default the end). `w_lim` and the spectral axis are the second harmonic's.

    `mode` is "sum" or one label; the other options are those of `evolution`.
    """
    one, view = one_slice(one_mode(ds, mode), z), View(scale, dynamic_range)
    w_axis = spectral_axis(average.density_unit(spectrum, "spectrum")[1], one.fmas.optical)
    w_axis = replace(w_axis, label="second harmonic")

    def compute(times: Span | None, band: Span | None, **sizes: int) -> tuple[Array, Array, Array]:
        trace = one.fmas.frog(t_lim=times, w_lim=band, **sizes)
        trace = trace.isel(w=trace["w"].values > trace["w"].values[-1] / 30) if w_axis.unit == "nm" else trace
        w = trace["w"].values
        return trace["delay"].values, w, trace.values * np.reshape(w_axis.jacobian(w), (-1, 1))

    times, band = limits(t_lim, "time", "t_lim"), limits(w_lim, "spectrum", "w_lim")
    floor = 10 ** (-dynamic_range / 10) if view.decibels("spectrum") else _VISIBLE
    if times is None:
        marginal = one.fmas.autocorrelation()
        times = _lit(marginal["delay"].values, marginal.values, floor)
    if band is None:
        _, w, rough = compute(times, None, n_t=17, n_w=257)
        band = _lit(w, rough.max(axis=1), floor)
    t_axis, framed = _delay_axis(times, one.fmas.optical, units), compute(times, band)
    if w_lim is not None and not framed[2].max() > 1e-20 * float(one.fmas.total.energy) ** 2 * np.max(
        w_axis.jacobian(framed[1])
    ):
        raise ValueError(
            f"w_lim={w_lim!r} holds no light. It is the second harmonic's, at half the wavelength."
        )
    colours = trace_scale(view, framed[2].max(), "FROG trace")

    def draw(x: Span | None, y: Span | None) -> hv.Image:
        spans = t_axis.bare_span(x) if x else times, w_axis.bare_span(y) if y else band
        return trace_image(*(compute(*spans) if x or y else framed), (t_axis, w_axis), colours)

    return panel([zoomable(draw)], t_axis.shown_span(times), w_axis.shown_span(band))


def analyser(
    ds: xr.Dataset,
    resolution: Any = None,
    z: Any = None,
    *,
    measured: xr.DataArray | None = None,
    unit: str | None = None,
    slit: str = "triangular",
    initial: bool = False,
    dynamic_range: float = 60.0,
    w_lim: Any = None,
    units: Any = (),
    mode: Any = "sum",
) -> Any:
    """The trace of a spectrum analyser at `z` (by default the end), and that of the input if `initial`.

    `unit` is "dBm/nm", "mW/nm", "dBm" or "mW"; "dB", the default without a repetition rate, counts from the highest
    point, and "fJ/nm" is one pulse's. `measured`, from `read_spectrum`, is laid over it unscaled if both are
    powers, and gives the `resolution` if its file does. `mode` is "sum" or one label; `slit` is that of
    `ds.fmas.analyser`, and the other options are those of `evolution`.
    """
    other = None if measured is None else as_dataset(measured, "measured")
    stated = getattr(measured, "attrs", {}).get("resolution")
    if resolution is None and stated is None:
        raise ValueError('An analyser needs its resolution, as in resolution="0.1 nm".')
    resolution = f"{stated!r} um" if resolution is None else resolution
    slices = _slices(ds, z, mode, initial, units)
    default = "dBm/nm" if average.has_rate(slices[0][1]) else "dB"
    unit = check.choice(unit or default, "unit", ("dBm/nm", "mW/nm", "dBm", "mW", "dB", "fJ/nm"))
    in_power = "m" in unit.partition("/")[0]
    spectrum = f"{unit.partition('/')[0]}/nm" if in_power else "nm"
    traces = [
        one.fmas.analyser(resolution, unit="mW/nm" if in_power else "fJ/nm", slit=slit)
        for _, one, _ in slices
    ]
    lights = [Light(trace.to_dataset(), "spectrum", spectrum) for trace in traces]
    lines, passed = [(label, style) for label, _, style in slices], traces[0].attrs["noise_bandwidth"]
    view, widths = (
        View("dB" if unit == "dB" else "linear", dynamic_range, None, w_lim, units),
        [passed] * len(lights),
    )
    axis, span = view.frame(lights)
    if other is not None:
        absolute = in_power and is_absolute(other)
        light = Light(other, "spectrum", spectrum if absolute else "nm")
        if not absolute:
            match(light, lights[-1])
        lights.append(light)
        lines.append(("measured" + " (scaled)" * (not absolute), _MEASURED))
        widths.append(stated if absolute and stated else passed)
    if unit in ("dBm", "mW"):
        for light, width in zip(lights, widths, strict=True):
            light.scale_by(1e3 * width)
    scale = view.scale_of(lights[0], max(light.peaks[0] for light in lights))
    scale = replace(scale, axis=Axis("level", "level", unit)) if unit in ("dBm", "mW") else scale
    curves = [
        profile(one, axis, span, scale, label, **look)
        for one, (label, look) in zip(lights, lines, strict=True)
    ]
    title = f"resolution {1e3 * traces[0].attrs['resolution']:.4g} nm"
    title = f"{curves[0].label}, {title}" if len(curves) == 1 else title
    return panel(curves, axis.shown_span(span), padded(scale.limits, below=0), title=title, width=560)
