"""The paper's plotting functions, which take plain arrays. Each returns a HoloViews object, and shows it."""

from __future__ import annotations

from numbers import Real
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from ..config import FT, FTFREQ, FTSHIFT
from ..results.dataset import build_dataset
from ..support import validation as check
from .axes import BETA2, SPECTRAL, Axis, Span, limits
from .elements import arranged, curve, padded, panel
from .files import shown_anyway
from .light import View
from .maps import DOMAINS, evolution
from .media import normal_regions
from .numerics import conservation
from .traces import trace_image, trace_scale, with_marginals

_W = SPECTRAL["rad/fs"]


def _dataset(z: Any, t: Any, u: Any, **variables: Any) -> xr.Dataset:
    z, t, u = check.samples(z, "z"), check.samples(t, "t"), np.asarray(u)
    if u.shape != (z.size, t.size):
        raise ValueError(
            f"u must have shape {(z.size, t.size)}, a field for each z; got {u.shape}. "
            "Pass solver.z, which lists only the stored slices."
        )
    if t[0] > t[-1]:
        t, u = t[::-1], u[:, ::-1]
    w = FTSHIFT(2 * np.pi * FTFREQ(t.size, check.even_spacing(t, "t")))
    u_w = FTSHIFT(FT(u), axes=-1)
    start = np.abs(u_w[0]) ** 2
    # An analytic signal has no light at ω ≤ 0; an envelope, as of the NSE, has, and its axes have no units.
    optical = bool(start[w <= 0].sum() <= 1e-3 * start.sum())
    named = {name: ("z", check.samples(values, name, z.size)) for name, values in variables.items()}
    return build_dataset(z, t, w, u_w, optical=optical, variables=named, attrs={})


def plot_evolution(
    z: Any,
    t: Any,
    u: Any,
    t_lim: Any = None,
    w_lim: Any = None,
    DO_T_LOG: bool = True,
    ratio_It: float = 1e-6,
    ratio_Iw: float = 1e-6,
) -> hv.Layout:
    """Maps of `u(z, t)` in time and against ω, down to the shares `ratio_It` and `ratio_Iw` of the peak."""
    return shown_anyway(arranged(_maps(_dataset(z, t, u), t_lim, w_lim, DO_T_LOG, (ratio_It, ratio_Iw))))


def _maps(ds: xr.Dataset, t_lim: Any, w_lim: Any, log_time: bool, ratios: tuple[float, float]) -> list[Any]:
    options: Any = {
        "spectrum": "rad/fs",
        "scale": ("dB" if log_time else "linear", "dB"),
        "t_lim": t_lim,
        "w_lim": w_lim,
    }
    depths = [
        -10 * np.log10(check.positive(*pair)) for pair in zip(ratios, ("ratio_It", "ratio_Iw"), strict=True)
    ]
    return [
        evolution(ds, show=name, dynamic_range=depth, **options)
        for name, depth in zip(DOMAINS, depths, strict=True)
    ]


def plot_claw(
    z: Any,
    t: Any,
    u: Any,
    Cp: Any,
    t_lim: Any = None,
    w_lim: Any = None,
    DO_T_LOG: bool = True,
    ratio_Iw: float = 1e-6,
    ratio_It: float = 1e-6,
) -> hv.Layout:
    """The maps of `plot_evolution`, and the relative drift of the conserved quantity `Cp(z)`."""
    ds = _dataset(z, t, u, Cp=Cp)
    maps = _maps(ds, t_lim, w_lim, DO_T_LOG, (ratio_It, ratio_Iw))
    return shown_anyway(hv.Layout([*maps, conservation(ds)]).cols(2))


def plot_details_prop_const(w: Any, vg: Any, beta2: Any) -> hv.Layout:
    """The group velocity and β₂ against ω, with zero dispersion marked and the normal region shaded."""
    w = check.samples(w, "w")
    order = np.argsort(w)
    vg, beta2 = (
        check.samples(values, name, w.size)[order] for values, name in ((vg, "vg"), (beta2, "beta2"))
    )
    w = w[order]
    marks = normal_regions(w, beta2, _W)
    rows = (Axis("vg", "group velocity", "µm/fs"), vg), (Axis(BETA2.name, BETA2.label, "fs²/µm"), beta2)
    panels = [panel([curve(w, y, _W, axis), *marks], (w[0], w[-1]), padded(y)) for axis, y in rows]
    return shown_anyway(arranged(panels))


def _span(value: Any, kind: str, name: str, axis: Axis) -> Span | None:
    """Bare limits are in the axis's unit. Others are converted, which needs that to be the package's."""
    if isinstance(value, list | tuple | np.ndarray) and all(isinstance(end, Real) for end in value):
        return check.interval(sorted(value), name)
    if value is not None and axis.unit not in (None, "fs", "rad/fs"):
        raise ValueError(f"{name} must be a pair of bare numbers in {axis.unit}; got {value!r}.")
    return limits(value, kind, name)


def plot_spectrogram(
    tS: Any, wS: Any, PS: Any, t_lim: Any = None, w_lim: Any = None, *, units: Any = (None, None)
) -> hv.AdjointLayout:
    """The trace that `tools.spectrogram` returns, in decibels, with its marginals.

    Plain arrays don't tell their units, so the axes name none unless told, as in `units=("ps", "rad/fs")`.
    """
    t, w, trace = check.samples(tS, "tS"), check.samples(wS, "wS"), np.asarray(PS, dtype=float)
    if trace.shape != (w.size, t.size) or min(trace.shape) < 2:
        raise ValueError(f"PS must have shape {(w.size, t.size)}, a row for each of wS; got {trace.shape}.")
    if not isinstance(units, list | tuple) or len(units) != 2:
        raise ValueError(f'units must name those of tS and wS, as ("fs", "rad/fs") does; got {units!r}.')
    t_axis, w_axis = Axis("t", "time", units[0]), Axis("w", _W.label, units[1])
    x = _span(t_lim, "time", "t_lim", t_axis) or (t.min(), t.max())
    y = _span(w_lim, "spectrum", "w_lim", w_axis) or (w.min(), w.max())
    main = trace_image(t, w, trace, (t_axis, w_axis), trace_scale(View("dB", 40.0), trace.max()))
    marginals = [
        curve(
            axis.shown(values),
            total / (total.max() or 1.0),
            axis,
            Axis(name, name, "relative"),
            line_width=1.2,
        )
        for axis, values, total, name in (
            (t_axis, t, trace.sum(0), "power"),
            (w_axis, w, trace.sum(1), "spectrum"),
        )
    ]
    return shown_anyway(with_marginals(panel([main], x, y), marginals[0], marginals[1], x, y))
