"""The light at one z: profiles, their phase and chirp, the real field, and several runs compared."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import compress, cycle
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import xarray as xr

from ..results import average, modes
from .axes import CHIRP, Axis, Span, panel_names, z_axis
from .elements import COLOURS, GREY, arranged, curve, padded, panel, values_of, zoomable
from .interpolation import field_at
from .light import (
    Light,
    Scale,
    View,
    as_dataset,
    chosen_modes,
    is_whole,
    light_only,
    one_mode,
    prepared,
    row_dims,
    stored_amount,
    variable,
)
from .maps import DOMAINS, domains, row_axis
from .overview import level_of
from .reduction import thinned, within

_PANELS = ("time", "chirp", "phase", "spectrum")
INPUT_STYLE = {"color": GREY, "line_width": 1.3}
SUM_STYLE = {"color": "#1a1a1a", "line_width": 1.3}
_POINTS = 1000
_MOST_REFINED = 2**18  # samples
_DWARFED = 30  # an input this many times as high as the other lines may leave a linear scale
_PHASE_FLOOR = 1e-3  # of the peak power: below it a phase means little


class Trace(NamedTuple):
    """One line of each panel."""

    label: str
    ds: xr.Dataset
    style: dict[str, Any]
    w0: float = 0.0
    """The frequency that phase and chirp refer to."""
    measured: bool = False
    part: bool = False
    """Whether it is one mode of another trace."""

    @property
    def is_input(self) -> bool:
        return self.style is INPUT_STYLE


def one_slice(ds: Any, z: Any) -> xr.Dataset:
    """The slice nearest to `z`, in the pulse's frame and in memory."""
    ds = as_dataset(ds).fmas.at(z)
    return prepared(light_only(ds)).compute()


def whole_slice(ds: Any, z: Any, what: str) -> xr.Dataset:
    one = one_slice(ds, z)
    if not is_whole(one):
        raise ValueError(
            f"{what} needs u and u_w on the whole of t and w. Use t_lim and w_lim to show a part."
        )
    return one


def lumped_element(one: xr.Dataset) -> str:
    """The splice, filter or compressor that a slice of a chain lies just behind; empty if there is none."""
    chain = one.attrs.get("chain", ())
    if not (len(chain) and "element" in one and one["element"].ndim == 0 and float(one.get("z", 0)) > 0):
        return ""
    kind = re.split(r"\W", chain[int(one["element"])])[0].lower()
    return "" if kind in ("fiber", "taper") else kind


def place(ds: xr.Dataset, units: Any = ()) -> str:
    """Where a slice lies, in words."""
    if "z" not in ds.coords:
        return ""
    if element := lumped_element(ds):
        return f"after the {element}"
    return "z = " + z_axis(ds["z"].values, ds["z"].attrs.get("units") == "µm", units).text(float(ds["z"]))


def carrier(ds: xr.Dataset) -> float:
    if not (ds.fmas.optical and "u_w" in ds):
        return 0.0
    first = ds.isel(dict.fromkeys(row_dims(ds), 0))
    return float(first.coords.get("w0", first.attrs.get("w0")) or first.fmas.total.w_centroid)


def mode_looks(labels: Sequence[str]) -> list[tuple[str, dict[str, Any]]]:
    """The label and the style of each mode's line. Those for which no colour is left share a grey."""
    coloured = [(label, {"color": colour}) for label, colour in zip(labels, COLOURS[:-1], strict=False)]
    return coloured + [("other modes", {"color": COLOURS[-1], "line_width": 0.6})] * (
        len(labels) - len(coloured)
    )


def of_modes(trace: Trace, mode: Any) -> list[Trace]:
    """The lines that the option `mode` makes of one: that of a mode, or that of the sum and those of several."""
    parts = chosen_modes(trace.ds, mode)
    if len(parts) == 1:
        ((name, part),) = parts.items()
        return [trace._replace(ds=part, label=", ".join(filter(None, [trace.label, name])))]
    lines = [
        Trace(label, part, look, trace.w0, part=True)
        for (label, look), part in zip(mode_looks(list(parts)), parts.values(), strict=True)
    ]
    return [trace._replace(label=", ".join(filter(None, [trace.label, "sum"])), style=SUM_STYLE), *lines]


def profile(light: Light, axis: Axis, span: Span, scale: Scale, label: str = "", **style: Any) -> hv.Curve:
    """The first row of `light` as a line."""

    def draw(zoom: Span | None, _: Span | None) -> hv.Curve:
        x, density = light.between(span if zoom is None else axis.bare_span(zoom), _POINTS)
        x, y = thinned(x, density[0])
        return curve(axis.shown(x), scale(y), axis, scale.axis, label, **style)

    return zoomable(draw)


def match(measured: Light, simulated: Light) -> None:
    """Scale a measured spectrum to the simulated one's energy over the range that both cover."""
    part = within(measured.x, (simulated.x[0], simulated.x[-1]))
    x = measured.x[part]
    both = within(simulated.x, (x[0], x[-1]))
    areas = [
        abs(np.trapezoid(np.nan_to_num(light.density[0, piece]), light.spectral.shown(light.x[piece])))
        for light, piece in ((simulated, both), (measured, part))
    ]
    factor = areas[0] / areas[1] if all(areas) else simulated.peaks[0] / (measured.peaks[0] or 1.0)
    measured.scale_by(factor)


def is_absolute(measured: xr.Dataset) -> bool:
    """Whether a measured spectrum tells the power."""
    return (array := variable(measured, "spectrum")) is not None and stored_amount(array) in ("mW", "dBm")


def _light_panel(traces: Sequence[Trace], name: str, view: View, spectrum: str) -> Any:
    traces = [trace for trace in traces if name in domains(trace.ds)] or traces
    amount, per = average.density_unit(spectrum, "spectrum")
    scaled = [trace.measured and not (amount != "fJ" and is_absolute(trace.ds)) for trace in traces]
    lights = [
        Light(one.ds, name, per if loose else spectrum) for one, loose in zip(traces, scaled, strict=True)
    ]
    if len({light.optical for light in lights}) > 1:
        raise ValueError(
            "Optical and dimensionless results have different axes, so they cannot share a plot."
        )
    simulated = [light for light, trace in zip(lights, traces, strict=True) if not trace.measured] or lights[
        :1
    ]
    whole = [
        light for light, trace in zip(lights, traces, strict=True) if light in simulated and not trace.part
    ]
    for light in compress(lights, scaled):
        if light not in simulated:
            match(light, whole[-1])
    peak = max(light.peaks[0] for light in lights)
    own = max(
        (one.peaks[0] for one, trace in zip(lights, traces, strict=True) if not trace.is_input), default=0
    )
    dwarfed = view.depth(simulated[0]) is None and 0 < _DWARFED * own < peak
    axis, span = view.frame(simulated)
    scale = view.scale_of(simulated[0], own if dwarfed else peak)
    lines = [
        profile(light, axis, span, scale, trace.label + " (scaled)" * loose, **trace.style)
        for light, trace, loose in zip(lights, traces, scaled, strict=True)
    ]
    low, high = scale.limits
    shown = [line for line, trace in zip(lines, traces, strict=True) if not (dwarfed and trace.is_input)]
    top = max(high, *(np.nanmax(values_of(line, 1), initial=low) for line in shown))
    return panel(lines, axis.shown_span(span), padded((low, top), below=0))


def _phase_line(trace: Trace, name: str, axis: Axis, span: Span, y_axis: Axis) -> hv.Curve:
    t = trace.ds["t"].values
    span = max(span[0], t[0]), min(span[1], t[-1])
    part, middle = within(t, span), trace.w0
    if t[part].size > _MOST_REFINED:  # about the band's middle, the samples tell each step of the phase
        fine, u = t[part], modes.with_modes(trace.ds["u"]).values[:, part]
        middle = trace.ds["w"].values[[0, -1]].mean()
    else:
        fine, u = field_at(trace.ds, span, max(_POINTS, 4 * t[part].size), middle)
    # Of several modes, each step of the phase is their mean, weighted by power.
    power, steps = level_of(u, True), np.einsum("mt,mt->t", u[:, :-1].conj(), u[:, 1:])
    dt = (fine[-1] - fine[0]) / (fine.size - 1)
    steps *= np.exp(1j * middle * dt) if t[part].size > _MOST_REFINED else 1
    phase = np.r_[0, np.cumsum(np.angle(steps) - (middle - trace.w0) * dt)]
    values = phase - phase[power.argmax()] if name == "phase" else -np.gradient(phase, dt)
    values = np.where(power > _PHASE_FLOOR * power.max(), values, np.nan)

    def draw(zoom: Span | None, _: Span | None) -> hv.Curve:
        part = within(fine, span if zoom is None else axis.bare_span(zoom))
        x, y = thinned(fine[part], values[part])
        return curve(axis.shown(x), y_axis.shown(y), axis, y_axis, trace.label, **trace.style)

    return zoomable(draw)


def _phase_panel(traces: Sequence[Trace], name: str, view: View) -> Any:
    traces = [trace for trace in traces if is_whole(trace.ds)]
    if not traces:
        raise ValueError(f"The {name} needs u and u_w on the whole of t and w. Use t_lim to show a part.")
    lights = [Light(trace.ds, "time") for trace in traces]
    axis, span = view.frame(lights)
    chirp = CHIRP if lights[0].optical else Axis("chirp", "frequency shift")
    y_axis = Axis("phase", "phase", "rad") if name == "phase" else chirp
    lines = [_phase_line(trace, name, axis, span, y_axis) for trace in traces]
    # Without a least height, the round-off of a flat phase would fill the panel.
    least = 0.1 if name == "phase" else float(y_axis.shown(0.5 / (span[1] - span[0])))
    values = np.concatenate([[-least, least], *(values_of(line, 1) for line in lines)])
    return panel(lines, axis.shown_span(span), padded(values))


def panels(traces: Sequence[Trace], names: Sequence[str], view: View, spectrum: str) -> list[Any]:
    """The panels `names`, each with a line for every trace that has that quantity."""
    return [
        _light_panel(traces, name, view, spectrum) if name in DOMAINS else _phase_panel(traces, name, view)
        for name in names
    ]


def _names(show: Any, ds: xr.Dataset, **extra: bool) -> list[str]:
    names = panel_names(show, _PANELS, domains(ds))
    place = names.index("time") + 1 if "time" in names else len(names)
    return (
        names[:place]
        + [name for name, wanted in extra.items() if wanted and name not in names]
        + names[place:]
    )


def measured_trace(label: str, spectrum: Any, colour: str) -> Trace:
    ds = as_dataset(spectrum, "measured")
    return Trace(label, ds, {"color": colour, "line_width": 1.3}, measured=True)


def profiles(
    ds: xr.Dataset,
    z: Any = None,
    *,
    show: Any = "both",
    chirp: bool = False,
    phase: bool = False,
    initial: bool = True,
    measured: Any = None,
    spectrum: str = "nm",
    scale: Any = ("linear", "dB"),
    dynamic_range: float = 50.0,
    t_lim: Any = None,
    w_lim: Any = None,
    units: Any = (),
    mode: Any = "sum",
) -> Any:
    """Power and spectrum at `z` (by default the end), over those of the input unless `initial=False`.

    `chirp` and `phase` add a panel each, of -dφ/dt and of φ in u = |u|·exp(iφ - iω₀t), where there is light.
    `measured` is a spectrum from `read_spectrum`; it is scaled to the result's energy in the range they
    share, unless both are powers, as with `spectrum="dBm/nm"`. 0 dB is the highest point drawn.
    `mode="each"` draws the sum and each mode. The other options are those of `evolution`.

    >>> import fmas_nb as fm
    >>> len(profiles(fm.examples.soliton().run(progress=False), chirp=True))
    3
    """
    ds = as_dataset(ds)
    one = one_slice(ds, z)
    names = _names(show, one, chirp=chirp, phase=phase)
    w0 = carrier(ds) if set(names) - set(DOMAINS) else 0.0
    traces = of_modes(Trace(place(one, units) or "result", one, {}, w0), mode)
    if measured is not None:
        traces.append(measured_trace("measured", measured, COLOURS[1 if len(traces) == 1 else -2]))
    if initial and "z" in row_dims(ds):
        start = one_slice(ds.isel(z=0), None)
        label = "input" if start.get("z", 0) == 0 else place(start, units)
        traces.insert(0, of_modes(Trace(label, start, {}, w0), mode)[0]._replace(style=INPUT_STYLE))
    return arranged(panels(traces, names, View(scale, dynamic_range, t_lim, w_lim, units), spectrum))


def labelled(runs: Any) -> dict[str, Any]:
    """Runs by their labels, from a dict, a list, or a Dataset with one swept dimension."""
    if isinstance(runs, xr.Dataset):
        swept = [dim for dim in row_dims(runs) if dim != "z"]
        if not swept:
            return {"": runs}
        axis, values = row_axis(runs, swept[0])
        numbers = runs[swept[0]].dtype.kind in "iuf"
        texts = [axis.text(value) for value in values] if numbers else runs[swept[0]].values
        return {f"{swept[0]} = {text}": runs.isel({swept[0]: i}) for i, text in enumerate(texts)}
    if not isinstance(runs, Mapping | list | tuple) or not runs:
        came = "none" if isinstance(runs, Mapping | list | tuple) else type(runs).__name__
        raise ValueError(
            f"runs must be a dict of labels and results, a list of results, or a sweep; got {came}."
        )
    pairs = (
        runs.items() if isinstance(runs, Mapping) else ((f"run {i}", run) for i, run in enumerate(runs, 1))
    )
    return {str(label): run for label, run in pairs}


def compare(
    runs: Any,
    z: Any = None,
    *,
    show: Any = "both",
    chirp: bool = False,
    phase: bool = False,
    spectrum: str = "nm",
    scale: Any = ("linear", "dB"),
    dynamic_range: float = 50.0,
    t_lim: Any = None,
    w_lim: Any = None,
    units: Any = (),
    mode: Any = "sum",
) -> Any:
    """The profiles of several runs at `z` (by default each one's end), on common axes and with a common 0 dB.

    `runs` maps labels to results or measured spectra; a list or a sweep does as well. The runs may have
    different grids. The options are those of `profiles`; `mode` holds for the runs that have modes.
    """
    traces, colours = [], cycle(COLOURS)
    for label, run in labelled(runs).items():
        if isinstance(run, xr.DataArray) and not str(run.attrs.get("units")).startswith(("fJ/", "W")):
            traces.append(measured_trace(label, run, next(colours)))
        else:
            ds = as_dataset(run, f"runs[{label!r}]")
            one, w0 = one_slice(ds, z), carrier(ds)
            for name, part in chosen_modes(one, mode if modes.has_modes(one) else None).items():
                traces.append(
                    Trace(", ".join(filter(None, [label, name])), part, {"color": next(colours)}, w0)
                )
    richest = max((trace.ds for trace in traces), key=lambda ds: len(domains(ds)))
    names = _names(show, richest, chirp=chirp, phase=phase)
    return arranged(panels(traces, names, View(scale, dynamic_range, t_lim, w_lim, units), spectrum))


def field(
    ds: xr.Dataset, z: Any = None, *, t_lim: Any = None, units: Any = (), mode: Any = "sum"
) -> hv.Overlay:
    """The real field Re u at `z` (by default the end) under its envelope ±|u|.

    Of several modes it shows the field of each under the envelope of their power, unless `mode` names one.
    """
    one = whole_slice(
        one_mode(ds, "sum" if isinstance(mode, str) and mode == "each" else mode), z, "The real field"
    )
    light = Light(one, "time")
    axis, span = View("dB", 35.0, t_lim, None, units).frame([light])
    y_axis = Axis("field", "field", "√W") if light.optical else Axis("field", "u")
    fastest = max(map(abs, Light(one, "spectrum", "rad/fs").extent(1e-6)))

    def line(label: str, sign: int, part: xr.Dataset, **style: Any) -> hv.Curve:
        def draw(zoom: Span | None, _: Span | None) -> hv.Curve:
            low, high = np.clip(span if zoom is None else axis.bare_span(zoom), light.x[0], light.x[-1])
            cycles = (high - low) * fastest / (2 * np.pi)
            if sign or cycles > 4000:
                t, power = (light if part is one else Light(part, "time")).between((low, high), _POINTS)
                t, y = thinned(t, np.sqrt(power[0]))
                # Cycles that no screen resolves fill the envelope.
                y = y * (sign or (-1) ** np.arange(t.size))
            else:
                t, u = field_at(part, (low, high), max(_POINTS, round(20 * cycles)))
                t, y = thinned(t, u[0].real, 2000)
            return curve(axis.shown(t), y, axis, y_axis, label, **style)

        return zoomable(draw)

    parts = chosen_modes(one, "each")
    looks = mode_looks([name or "real field" for name in parts])
    lines = [
        line(label, 0, part, **{"line_width": 1.1, **look})
        for (label, look), part in zip(looks, parts.values(), strict=True)
    ]
    outline = SUM_STYLE if len(parts) > 1 else {"color": COLOURS[1]}
    lines += [line("envelope", sign, one, **outline) for sign in (1, -1)]
    top = values_of(lines[-2], 1).max()
    return panel(lines, axis.shown_span(span), padded((-top, top)), width=700, title=place(one, units))
