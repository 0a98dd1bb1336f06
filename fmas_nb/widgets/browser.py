"""`explore`: walking through a finished result, a sweep or a set of shots."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import holoviews as hv
import ipywidgets as ipw
import numpy as np
import xarray as xr

from .. import plots
from ..plots.axes import Span, axis_of
from ..plots.elements import (
    COLOURS,
    LOCK,
    curve,
    layers_of,
    padded,
    panel,
    panel_option,
    panels_of,
    rule,
    styled,
)
from ..plots.light import Light, View, as_dataset, light_only, one_mode, prepared, row_dims, variable
from ..plots.maps import DOMAINS, row_axis
from ..plots.overview import is_large
from ..plots.slices import (
    INPUT_STYLE,
    Trace,
    carrier,
    lumped_element,
    measured_trace,
    of_modes,
    panels,
    place,
)
from ..results import average
from ..results.cavity import is_cavity, seen_along
from ..results.modes import has_modes
from ..support import validation as check
from ..units import display_unit
from .base import Explorer, display_choices, doubts, menu, row
from .cavity import VIEWS, CavityBrowser
from .controls import Steps
from .details import RESOLUTIONS, Details, Moment, detail_names, measured_traces
from .figures import audit_line, key_figures, scalar_axis, scalars
from .frames import Frame, FrameCanvas, Series

_DYNAMIC_RANGE = 40.0
_QUICK = 2**17  # samples of a slice, up to which its frame is made before it is asked for
_FEW = 50  # values of a sweep that are still marked one by one


def _texts(ds: xr.Dataset, name: str) -> list[str]:
    """What a sweep says of its runs in the coordinate `name`."""
    return [str(text) for text in np.ravel(ds[name].values) if text] if name in ds.variables else []


def _failure(ds: xr.Dataset) -> str:
    if reasons := _texts(ds, "failure"):
        return f"This run failed. {reasons[0]}"
    return "This run has not been made yet." if "pending" in _texts(ds, "status") else ""


def _findings(one: xr.Dataset) -> str:
    found = _texts(one, "findings") if "findings" in one.variables else one.attrs.get("findings", [])
    return "\n".join(doubts(found))


class Browser(Explorer):
    """What `explore` returns. `result` is the run that the sliders select, and `selection` its slice."""

    def __init__(
        self,
        ds: xr.Dataset,
        along: str | None,
        chosen: dict[str, Any],
        frame: dict[str, Any],
        measured: Any = None,
    ) -> None:
        if along not in (None, "z"):
            check.choice(along, "along", [str(dim) for dim in ds.dims if dim not in ("t", "w", "step")])
            ds = seen_along(ds, along)
        self._ds, self._frame, self._measured = ds, frame, measured_traces(measured)
        self._domains = [name for name in DOMAINS if variable(ds, name) is not None]
        dims = (
            row_dims(ds)
            if self._domains
            else [dim for name in scalars(ds) for dim in map(str, ds[name].dims)]
        )
        dims = list(dict.fromkeys(dims))
        if not dims:
            raise ValueError(
                "ds has no z and no swept dimension, so there is nothing to walk through. "
                "Draw a single slice with plots.profiles(ds)."
            )
        likeliest = min(dims, key=lambda dim: (dim != "z", ds.sizes[dim] == 1, dim == "shot"))
        self._along = likeliest if along is None else check.choice(along, "along", dims)
        self._others = {dim: self._slider(ds, dim) for dim in dims if dim != self._along}
        self._position = slider = self._slider(self._selected(), self._along)
        # The browser plays, and sets the icon. ipywidgets' own Play stops after one step when it is shown twice.
        self._play = play = ipw.ToggleButton(icon="play", tooltip="Play", layout={"width": "44px"})
        self._frames = FrameCanvas(slider, play, self.wait)
        super().__init__(self._frames)
        self._choices = choices = self._menus(ds, **chosen)
        self.controls = {**choices, "play": play, self._along: slider, **self._others}
        sliders = row(*(other for other in self._others.values() if len(other.options) > 1))
        top = row(play, slider, *(choices.values() if self._domains else ()))
        self.children = [top, sliders, self._error, self._canvas]
        self.selection: xr.Dataset = ds
        self._behind = False
        self._load()
        self._watch(sliders.children, self._load, "index")
        self._watch([slider], self._moved, "index")
        for name, choice in choices.items():
            self._watch([choice], self._start_series if name in ("detail", "resolution") else self._draw_maps)

    def _menus(
        self, ds: xr.Dataset, spectrum: str, scale: str, mode: Any, detail: str | None
    ) -> dict[str, Any]:
        choices = display_choices("nm", scale)
        amount, per = average.density_unit(spectrum, "spectrum")
        if amount != "fJ" or average.has_rate(ds):
            choices["spectrum"].options += average.POWER_DENSITIES
        choices["spectrum"].value = per if amount == "fJ" else average.unit_text(amount, per)
        if not ds.fmas.optical or "spectrum" not in self._domains:
            choices["spectrum"].layout.display = "none"
        one_mode(ds, "sum" if isinstance(mode, str) and mode == "each" else mode)  # refuses what it lacks
        if has_modes(ds) and self._domains:
            choices["mode"] = menu("mode", ["each", "sum", *ds["mode"].values.tolist()], mode)
        if (names := detail_names(ds)) or detail is not None:
            likeliest = next((name for name in self._measured if name in names), names[0] if names else None)
            choices["detail"] = menu(
                "", names, check.choice(detail or likeliest, "detail", names), "middle panel"
            )
        if "analyser" in names:
            stated = getattr(self._measured.get("analyser"), "attrs", {}).get("resolution", 1e-3)
            width = f"{1e3 * stated:.6g} nm"
            widths = sorted({*RESOLUTIONS, width}, key=lambda text: float(text.split()[0]))
            choices["resolution"] = menu("resolution", widths, width)
        return choices

    def _attempt(self, react: Callable[[], None]) -> None:
        with LOCK:  # the browser's requests for frames may be served in another thread
            super()._attempt(react)

    def _steps(self, ds: xr.Dataset, dim: str) -> tuple[list[Any], list[str]]:
        """A slider's values, and their texts."""
        axis, positions = row_axis(ds, dim, self._frame["units"])
        values = ds[dim].values
        if values.dtype.kind not in "iuf":
            return values.tolist(), [str(value) for value in values]
        if np.isnan(values).any():  # the z of a failed run
            return list(range(values.size)), ["–"] * values.size
        size = np.abs(positions).max() if dim == "z" else 0  # lumped elements move z by a hair
        return values.tolist(), [axis.text(0 if abs(x) < 1e-7 * size else x) for x in positions]

    def _slider(self, ds: xr.Dataset, dim: str) -> Steps:
        unit, index = ds[dim].attrs.get("units", ""), ds.sizes[dim] - 1 if dim == "z" else 0
        return Steps(dim.replace("_", " "), *self._steps(ds, dim), unit, index)

    def _selected(self) -> xr.Dataset:
        return self._ds.isel({dim: slider.index for dim, slider in self._others.items()})

    def _load(self) -> None:
        run = self._selected()
        self._result = run = run if is_large(run) else run.compute()
        self._run = prepared(light_only(run), self._along)
        self._details = Details(self._run, self._along, self._measured)
        self._start = self._run.isel(z=0).compute() if self._along == "z" else None
        with self._quietly():  # each run of a sweep may have its own z
            self._position.relabel(*self._steps(run, self._along))
        self._draw_maps()

    def _draw_maps(self) -> None:
        run, along = self._run, self._along
        if (status := _texts(run, "status")) and not set(status) - {"failed", "pending"}:
            self._maps = []
        elif self._domains:
            options = {name: self._choices[name].value for name in ("spectrum", "scale")}
            options["mode"] = self._shown_mode()
            maps = plots.evolution(run, along=along, dynamic_range=_DYNAMIC_RANGE, **options, **self._frame)
            self._maps = list(panels_of(maps))
            for item in self._maps:
                styled(layers_of(item)[0], height=270)
        else:
            self._maps = [self._scalar_panel(name) for name in scalars(run) if run[name].dims == (along,)]
        self._start_series()

    def _scalar_panel(self, name: str) -> Any:
        x_axis, x = row_axis(self._run, self._along, self._frame["units"])
        y_axis, order = scalar_axis(self._run, name), np.argsort(x)
        xs, ys = x_axis.shown(x[order]), y_axis.shown(self._run[name].values[order].astype(float))
        kinds = (True,) if self._along == "shot" else (False,) if x.size > _FEW else (False, True)
        layers = [curve(xs, ys, x_axis, y_axis, points=points) for points in kinds]
        return panel(layers, padded(xs, 0.02, 0.02), padded(ys), height=240)

    def _limits(self) -> dict[str, Any]:
        """The options with which a slice's panels share the maps' axes."""
        found: dict[str, Any] = {"units": self._units}
        for name, item in zip(self._domains, self._maps, strict=False):
            span: Span = axis_of(layers_of(item)[0].kdims[0]).bare_span(panel_option(item, "xlim"))
            found["t_lim" if name == "time" else "w_lim"] = span
        return found

    def _choice(self, name: str, default: Any = None) -> Any:
        return self._choices[name].value if name in self._choices else default

    def _shown_mode(self) -> Any:
        """What the maps and the details show: with "each", which only lines can, the sum."""
        return "sum" if self._choice("mode", "each") == "each" else self._choice("mode")

    def _slice_panels(self, one: xr.Dataset, index: int) -> list[Any]:
        spectrum, detail, shown = self._choice("spectrum"), self._choice("detail"), self._shown_mode()
        view = View(("linear", self._choice("scale")), _DYNAMIC_RANGE, **self._limits())
        w0 = carrier(self._run) if detail in ("chirp", "phase") else 0.0
        part = one_mode(one, shown)
        traces = of_modes(Trace("", part, {}, w0), "each" if self._choice("mode") == "each" else "sum")
        traces = [
            trace._replace(label=trace.label.removeprefix("mode ").removesuffix(" modes")) for trace in traces
        ]
        unnamed = [trace._replace(label="") for trace in traces]  # one legend serves all panels
        if self._start is not None:
            start = Trace("", one_mode(self._start, shown), INPUT_STYLE, w0)
            traces, unnamed = [start, *traces], [start, *unnamed]
        if "analyser" in self._measured:
            colour = COLOURS[-2 if self._choice("mode") == "each" else 1]
            (unnamed if len(self._domains) > 1 else traces).append(
                measured_trace("measured", self._measured["analyser"], colour)
            )
        made = [
            panels(lines, [name], view, spectrum)[0]
            for lines, name in zip((traces, unnamed), self._domains, strict=False)
        ]
        where = place(one) if lumped_element(one) else "at z; the input in grey"
        for item in made:  # titles, because a legend would slow every repaint
            styled(layers_of(item)[0], title=where if self._along == "z" and item is made[0] else "")
        if detail is None or not np.isfinite(one["u_w"].values).all():
            return made
        now = Moment(index, one, part, unnamed, view, spectrum, self._choice("resolution"))
        return [made[0], self._details.panel(detail, now), made[1]]

    def _start_series(self) -> None:
        axis, positions = row_axis(self._run, self._along, self._frame["units"])
        self._units = (
            [self._frame["units"]] if isinstance(self._frame["units"], str) else [*self._frame["units"]]
        )
        if (
            self._maps
            and "time" in self._domains
            and (light := Light(one_mode(self._run, self._shown_mode()), "time")).optical
        ):
            # One unit for all slices.
            self._units += (
                display_unit(light.peaks.max(), "power")[0],
                layers_of(self._maps[0])[0].kdims[0].unit,
            )
        if "resolution" in self._choices:
            self._choices["resolution"].layout.display = (
                None if self._choice("detail") == "analyser" else "none"
            )
        self._frames.begin(
            Series(
                self._slice,
                self._maps,
                axis.shown(positions),
                "y" if self._domains else "x",
                not is_large(self._run) and self._run.sizes.get("t", 0) <= _QUICK,
            )
        )
        self._draw_slice()

    def _slice(self, index: int) -> Frame:
        one = self._run.isel({self._along: index}).compute()
        plot, rows = self._picture(one, index) if self._maps else (None, ())
        return Frame(
            plot,
            rows,
            key_figures(one_mode(one, self._shown_mode())),
            _failure(one),
            _findings(one),
            audit_line(one),
        )

    def _moved(self) -> None:
        """The browser has its own frames, so what it selects is drawn here only once somebody asks."""
        self.selection, self._behind = self._run.isel({self._along: self._position.index}), True
        if self._position.by_hand and self._maps and self._frames.browser_can_show(self._position.index):
            self._error.say(_failure(self.selection))
        else:
            self._draw_slice()

    def wait(self, timeout: float | None = None) -> bool:
        with LOCK:
            if self._behind:
                self._attempt(self._draw_slice)
        return True

    def _draw_slice(self) -> None:
        index, self._behind = self._position.index, False
        self.selection, frame = self._run.isel({self._along: index}), self._slice(index)
        self._canvas.layout.display = None if self._maps else "none"
        if self._maps:
            self._frames.show_frame(index, frame)
        self._figures.list(frame.figures)
        self._findings.say(frame.findings)
        self._audit.say(frame.audit)
        self._error.say(frame.failure)

    def _picture(self, one: xr.Dataset, index: int) -> tuple[hv.Layout, tuple[int, ...]]:
        axis, positions = row_axis(self._run, self._along, self._frame["units"])
        look = {"color": "white", "line_width": 1.5} if self._domains else {"color": COLOURS[1]}
        marker = rule(axis.shown(positions[index]), vertical=not self._domains, **look)
        upper = [item * marker for item in self._maps]
        lower = self._slice_panels(one, index) if self._domains else []
        for item in lower:
            if not panel_option(item, "frame_height"):
                styled(layers_of(item)[0], height=280 if self._choice("mode") == "each" else 240)
        rows = (len(upper), len(lower)) if len(upper) == 2 and lower else ()
        return hv.Layout([*upper, *lower]).cols(2), rows


def explore(
    ds: xr.Dataset,
    *,
    along: str | None = None,
    spectrum: str = "nm",
    scale: str = "dB",
    t_lim: Any = None,
    w_lim: Any = None,
    units: Any = (),
    mode: Any = "each",
    detail: str | None = None,
    measured: Any = None,
) -> Browser | CavityBrowser:
    """Walk along the fibre with a slider, a play button or a click on the maps. Nothing is computed again.

    Further dimensions, of a sweep or of shots, become sliders, and only the run on show is loaded. Where a
    sweep kept no z, or `along` names one of its dimensions, that takes z's place. A sweep of scalars is drawn
    as curves. `detail` is the middle panel, such as "FROG", as its menu names it. `measured` is a spectrum, an
    autocorrelation or a list of both, to lay over the computed ones. The other options are those of `plots.evolution`.
    A cavity has two views: the build-up of its output, and its last trip.

    >>> import fmas_nb as fm
    >>> browser = explore(fm.examples.soliton(order=2).run())
    >>> browser.controls["z"].value = "39.3 m"  # half a period
    >>> browser.figures["peak power"]
    '160 W'
    >>> browser.close()
    """
    chosen = {"spectrum": spectrum, "scale": scale, "mode": mode, "detail": detail}
    frame = {"t_lim": t_lim, "w_lim": w_lim, "units": units}
    browse = partial(Browser, chosen=chosen, frame=frame, measured=measured)
    if is_cavity(ds := as_dataset(ds)) and ds.sizes.get("round_trip") and along in (None, *VIEWS):
        return CavityBrowser(ds, along, browse)
    return browse(ds, along)
