"""Plots of the fibre itself: its dispersion and its Raman response."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr

from ..config import Array
from ..optics.elements import Element
from ..optics.fiber import Fiber
from ..optics.taper import Taper, cross_sections
from ..propagation_constant import PropConst
from ..raman_response import RamanResponse
from ..results import sampling
from ..results.modes import has_modes
from ..units import pretty, wavelength_of
from .axes import BETA2, DELAY, RAMAN_SHIFT, Axis, D, Span, frequency, limits, panel_names, spectral_axis
from .elements import COLOURS, GREY, arranged, curve, padded, panel, rule, styled
from .light import Light, as_dataset, chosen_modes, row_dims, variable

_SAMPLES = 400


class Medium(NamedTuple):
    """What the plots need to know of a dispersion, in bare numbers."""

    beta1: Callable[[Array], Array]
    beta2: Callable[[Array], Array]
    span: Span
    optical: bool = True


def prop_const(source: Any, name: str = "source") -> PropConst:
    """The dispersion of a `Fiber`, a preset's name or a function β(ω)."""
    source = Fiber.preset(source) if isinstance(source, str) else source
    source = source.dispersion if isinstance(source, Fiber) else source
    if not callable(source):
        raise TypeError(
            f"{name} must be a Fiber, a preset's name, a PropConst or a function β(ω); "
            f"got {type(source).__name__}."
        )
    return source if isinstance(source, PropConst) else PropConst(source)


def band_of(dispersion: PropConst) -> Span:
    """The frequencies worth drawing: the valid ones, less the far blue where β₂ dwarfs all else."""
    if dispersion.focus is not None:
        return dispersion.focus
    if dispersion.valid is None or dispersion.valid[0] <= 0:
        return (0.75 * dispersion.w0, 1.4 * dispersion.w0) if dispersion.w0 else (0.9, 4.0)
    low, high = dispersion.valid
    w = np.linspace(low, high, _SAMPLES)
    size = np.abs(dispersion.beta2(w))
    tame = w[size <= 2.5 * np.nanmedian(size)]
    return (float(tame[0]), float(tame[-1])) if tame.size > 1 else (low, high)


def _medium(source: Any) -> Medium:
    if not isinstance(source, xr.Dataset):
        dispersion = prop_const(source)
        return Medium(dispersion.beta1, dispersion.beta2, band_of(dispersion))
    if "beta_w" not in source or source["beta_w"].dims != ("w",):
        raise ValueError("This Dataset holds no single beta_w. Give its Fiber, Taper or chain instead.")
    source = as_dataset(source)
    sampling.even_step(source, "w")
    w = source["w"].values
    beta1 = np.gradient(source["beta_w"].values, w, edge_order=2)
    beta2 = np.gradient(beta1, w, edge_order=2)
    span = float(w[0]), float(w[-1])
    if variable(source, "spectrum") is not None:
        ends = source.isel({dim: [0, -1] if dim == "z" else 0 for dim in row_dims(source)})
        span = Light(ends, "spectrum").extent(1e-6)
    return Medium(
        lambda x: np.interp(x, w, beta1), lambda x: np.interp(x, w, beta2), span, source.fmas.optical
    )


def _sections(source: Any, label: str = "") -> Iterator[tuple[str, Any]]:
    """Each dispersion in `source`, with its label."""
    if isinstance(source, Taper):
        for z, fiber in zip(source.positions, cross_sections(source), strict=True):
            yield f"{label} at {pretty(z, 'length') if z else 'the start'}".strip(), fiber
    elif isinstance(source, list | tuple):
        fibers = [item for item in source if not isinstance(item, Element)]
        yield from _sections({f"{label} fibre {i}".strip(): item for i, item in enumerate(fibers, 1)})
    elif isinstance(source, xr.Dataset) and has_modes(source):
        for name, part in chosen_modes(source, "each").items():
            yield f"{label} {name}".strip(), part
    elif isinstance(source, Mapping) and not isinstance(source, xr.Dataset):
        for name, item in source.items():
            yield from _sections(item, str(name))
    else:
        yield label, source


def normal_regions(x: Array, beta2: Array, axis: Axis) -> list[hv.Element]:
    """Shading where β₂ > 0, and a line with its value at each zero. `x` is bare and ascends."""
    normal = beta2 > 0
    edges = np.flatnonzero(np.diff(normal) & np.isfinite(np.diff(beta2)))
    zeros = x[edges] - beta2[edges] * np.diff(x)[edges] / np.diff(beta2)[edges]
    if zeros.size > 8:  # the round-off of a fibre without dispersion
        return []
    ends = np.r_[x[0], zeros, x[-1]]
    shades = [
        styled(hv.VSpan(*axis.shown_span((low, high))), color=GREY, alpha=0.16, line_alpha=0)
        for low, high, shaded in zip(ends[:-1], ends[1:], normal[np.r_[0, edges + 1]], strict=True)
        if shaded
    ]
    return [*shades, *(rule(axis.shown(zero), vertical=True) for zero in zeros)]


def _title(marks: Sequence[hv.Element], axis: Axis) -> str:
    zeros = sorted(mark.data for mark in marks if isinstance(mark, hv.VLine))
    parts = [f"zero dispersion at {', '.join(axis.text(axis.bare(zero)) for zero in zeros)}"] if zeros else []
    return "; ".join(parts + ["normal where shaded"] * any(isinstance(mark, hv.VSpan) for mark in marks))


def dispersion(
    source: Any, *, show: Any = ("delay", "beta2"), spectrum: str = "nm", w_lim: Any = None, pump: Any = None
) -> Any:
    """Group delay and group-velocity dispersion, with zero dispersion marked and the normal region shaded.

    `source` is a `Fiber`, a preset's name, a `PropConst`, a function β(ω) or a result. A dict of them by
    label, a chain or a `Taper` draws several, with the marks of the first. `show` names any of "delay",
    "beta2" and "D". `pump`, such as "835 nm", is marked, and the delay is counted from it; otherwise from the
    fastest colour. The delays of a result's modes all count from that of the first.

    >>> delay, beta2 = dispersion("pcf_835")
    >>> beta2.Curve.I.vdims[0].pprint_label
    'β₂ (ps²/km)'
    """
    media = {label: _medium(item) for label, item in _sections(source)}
    if not media:
        raise ValueError(f"source must hold at least one fibre; got {source!r}.")
    first = next(iter(media.values()))
    axis = spectral_axis(spectrum, first.optical)
    w_pump = None if pump is None else frequency(pump, "pump")
    lows, highs = zip(*(medium.span for medium in media.values()), strict=True)
    low, high = (max(lows), min(highs)) if max(lows) < min(highs) else first.span
    if w_pump is not None:
        low, high = min(low, 0.97 * w_pump), max(high, 1.03 * w_pump)
    span = limits(w_lim, "spectrum", "w_lim") or (low, high)
    w = np.sort(axis.bare(np.linspace(*axis.shown_span(span), _SAMPLES)))
    beta2 = [medium.beta2(w) for medium in media.values()]
    marks = normal_regions(w, beta2[0], axis)
    quantities = {"delay": DELAY, "beta2": BETA2, "D": D}
    if not first.optical:
        quantities = {"delay": Axis("delay", "group delay"), "beta2": Axis("beta2", "β₂")}

    def values(name: str, medium: Medium, gvd: Array) -> Array:
        if name != "delay":
            return gvd if name == "beta2" else -gvd * w / wavelength_of(w)
        origin = first if isinstance(source, xr.Dataset) else medium  # so that modes show their walk-off
        return medium.beta1(w) - np.nanmin(origin.beta1(w if w_pump is None else np.array([w_pump])))

    names, panels = panel_names(show, quantities), []
    for name in names:
        y_axis = quantities[name]
        ys = [
            y_axis.shown(values(name, medium, gvd)) for medium, gvd in zip(media.values(), beta2, strict=True)
        ]
        layers = [
            curve(axis.shown(w), y, axis, y_axis, label, color=colour)
            for label, y, colour in zip(media, ys, cycle(COLOURS), strict=False)
        ]
        layers += [*marks, rule(0, vertical=False, line_dash="solid", line_width=0.8)]
        if w_pump is not None:
            layers.append(rule(axis.shown(w_pump), vertical=True, color=COLOURS[1], line_dash="solid"))
        title = _title(marks, axis) if name == names[-1] else ""
        title = f"{next(iter(media))}: {title}" if title and len(media) > 1 else title
        if w_pump is not None and not title:
            title = f"pump at {axis.text(w_pump)} in orange"
        panels.append(panel(layers, axis.shown_span(span), padded(np.r_[0, *ys]), title=title))
    return arranged(panels)


def _response(item: Any) -> RamanResponse:
    response = item.raman if isinstance(item, Fiber) else item
    if isinstance(response, str):
        return RamanResponse.named(response)
    if not callable(response) and not isinstance(response, RamanResponse):
        raise TypeError(
            f"Each response must be a name, a RamanResponse, a function h(ω) or a Fiber that has one; "
            f"got {item!r}."
        )
    return response if isinstance(response, RamanResponse) else RamanResponse(response)


def raman(*responses: Any, show: Any = "both") -> Any:
    """Raman responses h(t) and their gain spectra Im h(ω); by default the three of silica.

    Each is a name, a `RamanResponse`, a function h(ω) or a `Fiber`. `show` is "both", "time" or "spectrum".
    """
    chosen = [_response(item) for item in responses or ("blow_wood", "lin_agrawal", "hollenbeck_cantrell")]
    w = np.linspace(0, 8, 2**15 + 1)
    gains = [response.transfer(w).imag for response in chosen]
    # A causal response is the sine transform of its gain.
    t = np.arange(w.size - 1) * np.pi / w[-1]
    histories = [2 * np.fft.irfft(-1j * gain)[: t.size] / t[1] for gain in gains]
    kinds = {
        "time": (t, histories, Axis("lag", "time", "fs"), Axis("response", "response h", "1/ps", 1e-3), 0.03),
        "spectrum": (w, gains, RAMAN_SHIFT, Axis("gain", "gain Im h"), 0.04),
    }
    panels = []
    for name in panel_names(show, kinds, ("time", "spectrum")):
        x, ys, x_axis, y_axis, floor = kinds[name]
        end = int(1.2 * max(np.flatnonzero(np.abs(y) >= floor * np.abs(y).max())[-1] for y in ys)) + 2
        lines = [
            curve(x_axis.shown(x[:end]), y_axis.shown(y[:end]), x_axis, y_axis, response.name, color=colour)
            for response, y, colour in zip(chosen, ys, cycle(COLOURS), strict=False)
        ]
        panels.append(panel(lines, x_axis.shown_span((0, x[:end][-1])), padded(y_axis.shown(ys))))
    return arranged(panels)
