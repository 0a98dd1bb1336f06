"""Spectrograms with their marginals."""

from __future__ import annotations

import math
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from ..config import Array
from ..results.average import density_unit
from ..results.spectrogram import best_width
from ..units import size_of
from .axes import Axis, Span
from .elements import image, padded, panel, styled, zoomable
from .light import Light, Scale, View, one_mode
from .reduction import onto_columns
from .slices import profile, whole_slice

_COLUMNS, _ROWS = 320, 220
_MOST = 2048  # delays or frequencies computed


def trace_image(t: Array, w: Array, values: Array, axes: tuple[Axis, Axis], scale: Scale) -> hv.Image:
    """The map of `values`, a row for each of `w`, which are already per unit of the spectral axis."""
    x, y = axes[0].shown_span((t[0], t[-1])), axes[1].shown_span((w[0], w[-1]))
    pixels = onto_columns(axes[0].shown(t), values, x, _COLUMNS)
    pixels = onto_columns(axes[1].shown(w), pixels.T, y, _ROWS).T
    return image(scale(pixels), x, y, (*axes, scale.axis), scale.limits)


def trace_scale(view: View, peak: float, name: str = "spectrogram") -> Scale:
    decibels = view.decibels("spectrum")
    axis = Axis("spectrogram", name, "dB" if decibels else "relative", peak if peak > 0 else 1.0)
    return Scale(axis, (-view.dynamic_range, 0.0) if decibels else (0.0, 1.0))


def with_marginals(
    main: Any, power: hv.Curve, spectrum: hv.Curve, x: Span, y: Span, title: str = ""
) -> hv.AdjointLayout:
    """The map with the power above it and the spectrum to its right."""

    bare = {"show_grid": False, "xaxis": None, "yaxis": None}

    def side(line: hv.Curve, span: Span, **size: int) -> hv.Curve:
        return panel([line], span, padded(np.r_[0, line.dimension_values(1)], below=0), **bare, **size)

    styled(main, width=560, height=400, colorbar_position="left", title=title)
    return main << side(spectrum, y, width=90, height=400) << side(power, x, width=560, height=80)


def _resolved(width: float, duration: float, band: float) -> float:
    """The nearest width at which no light slips between the delays or the frequencies; or else the fairest to both."""
    even = math.sqrt(duration / band)
    return min(max(width, min(duration / _MOST, even)), max(_MOST / band, even))


def spectrogram(
    ds: xr.Dataset,
    z: Any = None,
    *,
    width: Any = None,
    marginals: bool = True,
    spectrum: str = "nm",
    scale: str = "dB",
    dynamic_range: float = 40.0,
    t_lim: Any = None,
    w_lim: Any = None,
    units: Any = (),
    mode: Any = "sum",
) -> Any:
    """Which colour arrives when, at `z` (by default the end), between the power and the spectrum.

    `width` is the rms width of the Gaussian window; by default it is the one whose marginals are truest. In a
    frame that is thousands of windows wide it is changed so that no light is missed; `t_lim` or `w_lim` avoids that.
    `mode` is "sum" or one label. The other options are those of `evolution`.
    """
    one = whole_slice(one_mode(ds, mode), z, "A spectrogram")
    t, w, u_w = one["t"].values, one["w"].values, one["u_w"].transpose(..., "w").values
    if not np.isfinite(u_w).all():
        raise ValueError("This slice holds NaN, so it has no spectrogram. Choose another z or another run.")
    sigma = best_width(t, w, u_w) if width is None else size_of(width, "time", "width")
    view = View(scale, dynamic_range, t_lim, w_lim, units)
    power, density = Light(one, "time"), Light(one, "spectrum", density_unit(spectrum, "spectrum")[1])
    (t_axis, t_span), (w_axis, w_span) = view.frame([power]), view.frame([density])
    if t_lim is None:  # the window blurs both ways
        t_span = max(t_span[0] - 1.5 * sigma, t[0]), min(t_span[1] + 1.5 * sigma, t[-1])
    if w_lim is None:
        lowest = max(0.8 * w_span[0], w[0]) if w_axis.unit == "nm" else w[0]
        w_span = max(w_span[0] - 1.5 / sigma, lowest), min(w_span[1] + 1.5 / sigma, w[-1])

    asked, sigma = sigma, _resolved(sigma, t_span[1] - t_span[0], w_span[1] - w_span[0])
    note = "" if width is None or sigma == asked else f"width {t_axis.text(sigma)} to fit the frame"

    def compute(times: Span, band: Span) -> tuple[Array, Array, Array]:
        # Beyond the grid the periodic field would repeat, so the map ends there.
        times = max(times[0], t[0]), min(times[1], t[-1])
        band = max(band[0], density.x[0]), min(band[1], w[-1])
        if times[0] >= times[1] or band[0] >= band[1]:
            return compute(t_span, w_span)
        n_t = int(np.clip(1.5 * (times[1] - times[0]) / sigma, 128, _MOST))
        n_w = int(np.clip(1.5 * (band[1] - band[0]) * sigma, 160, _MOST))
        trace = one.fmas.total.spectrogram(width=sigma, t_lim=times, w_lim=band, n_t=n_t, n_w=n_w)
        frequencies = trace["w"].values
        return (
            trace["t"].values,
            frequencies,
            trace.values * np.reshape(w_axis.jacobian(frequencies), (-1, 1)),
        )

    framed = compute(t_span, w_span)
    colours = trace_scale(view, framed[2].max())

    def draw(x: Span | None, y: Span | None) -> hv.Image:
        spans = t_axis.bare_span(x) if x else t_span, w_axis.bare_span(y) if y else w_span
        return trace_image(*(compute(*spans) if x or y else framed), (t_axis, w_axis), colours)

    x, y = t_axis.shown_span(t_span), w_axis.shown_span(w_span)
    if not marginals:
        return panel([zoomable(draw)], x, y, note=note)
    linear = View("linear", dynamic_range, units=units)
    lines = [
        profile(light, axis, span, linear.scale_of(light, light.peaks[0]), line_width=1.2)
        for light, axis, span in ((power, t_axis, t_span), (density, w_axis, w_span))
    ]
    return with_marginals(panel([zoomable(draw)], x, y), lines[0], lines[1], x, y, note)
