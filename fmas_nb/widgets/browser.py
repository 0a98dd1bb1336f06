"""`explore`: walking through a finished result, a sweep or a set of shots."""

from __future__ import annotations

import math
from typing import Any

import holoviews as hv
import ipywidgets as ipw
import numpy as np
import xarray as xr

from .. import plots, units
from ..plots.axes import SPECTRAL, Axis, Span, axis_of
from ..plots.elements import COLOURS, curve, layers_of, padded, panel, panel_option, panels_of, rule, styled
from ..plots.light import View, as_dataset, is_whole, prepared, row_dims, variable
from ..plots.maps import DOMAINS, row_axis
from ..plots.slices import INPUT_STYLE, Trace, carrier, panels
from ..results.spectrogram import best_width
from .base import Explorer, display_choices, menu, row
from .controls import Steps

_DYNAMIC_RANGE = 40.0
_FRAME_TIME = 60  # ms between the slices of a film
_NOT_SWEPT = ("t", "w", "step")


def key_figures(one: xr.Dataset) -> dict[str, str]:
    """The numbers that describe one slice."""
    optical, found = one.fmas.optical, {}

    def note(label: str, value: Any, kind: str) -> None:
        number = float(value)
        text = units.pretty(number, kind) if optical else f"{number:.4g}"
        found[label] = "–" if math.isnan(number) else text

    if is_whole(one) and one["u_w"].values.any() and np.isfinite(one["u_w"].values).all():
        note("peak power", one.fmas.peak_power, "power")
        note("FWHM", one.fmas.fwhm, "time")
        note("energy", one.fmas.energy, "energy")
        w, weights = one["w"].values, np.abs(one["u_w"].values) ** 2  # the accessor's would take ten times as long
        centre = np.average(w, weights=weights)
        width = math.sqrt(np.average((w - centre) ** 2, weights=weights))
        note("centre", units.wavelength_of(centre) if optical else centre, "wavelength")
        found["rms bandwidth"] = SPECTRAL["THz"].text(width) if optical else f"{width:.4g}"
    for name in _numbers(one):
        if one[name].ndim == 0 and not (found and name in ("Cp", "ua_vals")):
            found[_axis(one, name).label] = _axis(one, name).text(float(one[name]))
    return found


def _numbers(ds: xr.Dataset) -> list[str]:
    """The variables that hold one real number for each slice."""
    return [
        str(name)
        for name, array in ds.data_vars.items()
        if array.dtype.kind in "iuf" and not set(array.dims) & set(_NOT_SWEPT)
    ]


def _axis(ds: xr.Dataset, name: str) -> Axis:
    unit = ds[name].attrs.get("units")
    return Axis(f"value_{_numbers(ds).index(name)}", name.replace("_", " "), None if unit == "1" else unit)


class Browser(Explorer):
    """What `explore` returns. `result` is the run that the sliders select, and `selection` its slice on show."""

    def __init__(self, ds: xr.Dataset, spectrum: str, scale: str, frame: dict[str, Any]) -> None:
        super().__init__(self._tapped)
        self._ds, self._frame = ds, frame
        self._domains = [name for name in DOMAINS if variable(ds, name) is not None]
        dims = row_dims(ds) if self._domains else [str(dim) for dim in ds.dims if dim not in _NOT_SWEPT]
        if not dims:
            raise ValueError(
                "ds is a single slice, so there is nothing to walk through. Use plots.profiles(ds)."
            )
        self._along = "z" if "z" in dims else dims[0]
        self._others = [dim for dim in dims if dim != self._along]
        self.controls |= {dim: self._slider(dim) for dim in (self._along, *self._others)}
        slider = self.controls[self._along]
        play = ipw.Play(
            slider.index, min=0, max=len(slider.options) - 1, interval=_FRAME_TIME, show_repeat=True
        )
        self._link = ipw.jslink((play, "value"), (slider, "index"))
        choices = display_choices(spectrum, scale)
        if not ds.fmas.optical or "spectrum" not in self._domains:
            choices["spectrum"].layout.display = "none"
        if is_whole(ds):
            choices["detail"] = menu("", ["spectrogram", "chirp", "phase", "field"])
        self.controls = {**choices, "play": play, **self.controls}
        self._choices = choices
        sliders = row(*(self.controls[dim] for dim in self._others))
        top = row(play, slider, *(choices.values() if self._domains else ()))
        self.children = [top, sliders, self._error, self._figures, self._canvas, self._findings]
        self.selection: xr.Dataset = ds
        self._load()
        self._watch(sliders.children, self._load, "index")
        self._watch([slider], self._draw_slice, "index")
        for name, choice in choices.items():
            self._watch([choice], self._draw_slice if name == "detail" else self._draw_maps)

    def _slider(self, dim: str) -> Steps:
        axis, positions = row_axis(self._ds, dim, self._frame["units"])
        values = self._ds[dim].values
        texts = [axis.text(x) for x in positions] if values.dtype.kind in "iuf" else [str(x) for x in values]
        unit = self._ds[dim].attrs.get("units", "")
        return Steps(dim, values.tolist(), texts, unit, values.size - 1 if dim == "z" else 0)

    def _load(self) -> None:
        run = self._ds.isel({dim: self.controls[dim].index for dim in self._others})
        self._result = run = run.compute()
        self._run = prepared(run.drop_dims("step", errors="ignore"), self._along)
        self._widths: tuple[Any, Any] | None = None
        self._findings.say("\n".join(_remarks(run)))
        self._draw_maps()

    def _draw_maps(self) -> None:
        run, along = self._run, self._along
        if self._domains:
            options = {name: self._choices[name].value for name in ("spectrum", "scale")}
            maps = plots.evolution(run, along=along, dynamic_range=_DYNAMIC_RANGE, **options, **self._frame)
            self._maps = [styled(item, height=270) for item in panels_of(maps)]
        else:
            axis, x = row_axis(run, along)
            order = np.argsort(x)
            self._maps = [
                panel([curve(axis.shown(x[order]), y, axis, _axis(run, name))], None, padded(y), height=240)
                for name in _numbers(run)
                if run[name].dims == (along,) and (y := run[name].values[order]).size
            ]
        if not self._maps:
            raise ValueError(
                f"ds holds nothing to draw: no variable of real numbers lies along {along} alone."
            )
        self._draw_slice()

    def _limits(self) -> dict[str, Any]:
        """The options with which a slice's panels share the maps' axes."""
        found: dict[str, Any] = {"units": self._frame["units"]}
        for name, item in zip(self._domains, self._maps, strict=False):
            span: Span = axis_of(item.kdims[0]).bare_span(panel_option(item, "xlim"))
            found["t_lim" if name == "time" else "w_lim"] = span
        return found

    def _width(self, index: int) -> float:
        """The spectrogram's window. Optimising it takes too long for each slice, so it glides between a few."""
        if self._widths is None:
            run = self._run
            spectra = run["u_w"].transpose(self._along, "w").values
            good = np.flatnonzero(np.isfinite(spectra[:, 0]))
            anchors = np.unique(good[[0, good.size // 4, -1]])
            self._widths = (
                anchors,
                np.log([best_width(run["t"].values, run["w"].values, spectra[i]) for i in anchors]),
            )
        return math.exp(np.interp(index, *self._widths))

    def _slice_panels(self, one: xr.Dataset, index: int) -> list[Any]:
        spectrum, scale = (self._choices[name].value for name in ("spectrum", "scale"))
        limits = self._limits()
        view = View(("linear", scale), _DYNAMIC_RANGE, **limits)
        detail = self._choices["detail"].value if "detail" in self._choices else None
        w0 = carrier(self._run) if detail in ("chirp", "phase") else 0.0
        traces = [Trace("", one, {}, w0)]
        if self._along == "z":
            traces.insert(0, Trace("", self._run.isel(z=0), INPUT_STYLE, w0))
        made = panels(traces, self._domains, view, spectrum)
        if detail is None or not np.isfinite(one["u_w"].values).all():
            return made
        if detail == "spectrogram":
            options = {"spectrum": spectrum, "scale": scale, "dynamic_range": _DYNAMIC_RANGE, **limits}
            extra = plots.spectrogram(one, width=self._width(index), marginals=False, **options)
            extra = styled(extra, colorbar=False)
        elif detail == "field":
            extra = plots.field(one, t_lim=limits["t_lim"], units=limits["units"])
        else:
            extra = panels(traces, [detail], view, spectrum)[0]
        return [made[0], extra, made[1]]

    def _draw_slice(self) -> None:
        index = self.controls[self._along].index
        one = self._run.isel({self._along: index})
        axis, positions = row_axis(self._run, self._along, self._frame["units"])
        look = {"color": "white", "line_width": 1.5} if self._domains else {"color": COLOURS[1]}
        marker = rule(axis.shown(positions[index]), vertical=not self._domains, **look)
        upper = [item * marker for item in self._maps]
        lower = self._slice_panels(one, index) if self._domains else []
        for item in lower:  # titles, because a legend would slow every repaint
            title = "at z; the input in grey" if self._along == "z" and item is lower[0] else ""
            styled(layers_of(item)[0], height=240, title="spectrogram" if isinstance(item, hv.Image) else title)
        rows = (len(upper), len(lower)) if len(upper) == 2 and lower else ()
        self._canvas.show(hv.Layout([*upper, *lower]).cols(2), rows)
        self._figures.list(key_figures(one))
        self.selection = one
        self._error.say("\n".join(_failures(self._result.isel({self._along: index}))))

    def _tapped(self, index: int, x: float, y: float) -> None:
        if index < len(self._maps):
            axis, positions = row_axis(self._run, self._along, self._frame["units"])
            self.controls[self._along].index = int(
                np.abs(axis.shown(positions) - (y if self._domains else x)).argmin()
            )

    def close(self) -> None:
        if self.comm is not None:
            self._link.close()
        super().close()


def _remarks(run: xr.Dataset) -> list[str]:
    findings = run.attrs.get("findings") or []
    return ["This result may be wrong.", *findings] if len(findings) else []


def _failures(one: xr.Dataset) -> list[str]:
    return []


def explore(
    ds: xr.Dataset,
    *,
    spectrum: str = "nm",
    scale: str = "dB",
    t_lim: Any = None,
    w_lim: Any = None,
    units: Any = (),
) -> Browser:
    """Walk along the fibre with a slider, a play button or a click on the maps. Nothing is computed again.

    Further dimensions, of a sweep or of shots, become sliders, and only the run on show is loaded. Where a sweep
    kept no z, its first dimension takes z's place. The options are those of `plots.evolution`.

    >>> import fmas_nb as fm
    >>> browser = explore(fm.examples.soliton(order=2).run())
    >>> browser.controls["z"].value = "39.3 m"  # half a period
    >>> browser.figures["peak power"]
    '160 W'
    >>> browser.close()
    """
    return Browser(as_dataset(ds), spectrum, scale, {"t_lim": t_lim, "w_lim": w_lim, "units": units})
