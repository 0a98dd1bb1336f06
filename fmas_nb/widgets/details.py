"""The panel between the profiles of `explore`, which a menu chooses."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import plots
from ..config import Array
from ..plots import modes as mode_plots
from ..plots.elements import COLOURS, layers_of, panel_option, rule, square, styled
from ..plots.light import View, is_whole
from ..plots.maps import row_axis
from ..plots.slices import Trace, panels
from ..results.modes import has_modes
from ..results.polarisation import is_polarised
from ..results.spectrogram import best_width

RESOLUTIONS = [f"{width:g} nm" for width in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10)]
_CORRELATIONS = {"autocorrelation": "intensity", "interferometric": "interferometric"}


class Moment(NamedTuple):
    """One step of the slider. `one` is its slice, and `part` the mode of that which is on show, or all."""

    step: int
    one: xr.Dataset
    part: xr.Dataset
    traces: list[Trace]
    view: View
    spectrum: str
    resolution: str


def detail_names(ds: xr.Dataset) -> list[str]:
    """What the menu offers for a whole result."""
    optical = ds.fmas.optical
    offered = dict.fromkeys(["spectrogram", "chirp", "phase", "field", "autocorrelation"], True)
    offered |= {"interferometric": optical, "FROG": True, "analyser": optical, "mode energy": has_modes(ds)}
    offered |= {"Poincaré sphere": is_polarised(ds), "beam": "mode_profile" in ds}
    return [name for name, fits in offered.items() if fits] if is_whole(ds) else []


def measured_traces(measured: Any) -> dict[str, xr.DataArray]:
    """A spectrum and autocorrelations, by the name of the detail that shows each."""
    found = {}
    for trace in measured if isinstance(measured, list | tuple) else [] if measured is None else [measured]:
        if not isinstance(trace, xr.DataArray) or trace.dims not in (("w",), ("delay",)):
            raise TypeError(
                "measured must be a trace from read_spectrum or read_autocorrelation, or a list of them; "
                f"got {type(trace).__name__}."
            )
        fringes = trace.attrs.get("kind") == "interferometric"
        name = "analyser" if trace.dims == ("w",) else "interferometric" if fringes else "autocorrelation"
        if name in found:
            raise ValueError(
                "measured may hold one trace of each kind; got two. For more, use plots.compare."
            )
        found[name] = trace
    return found


class Details:
    """Draws them for one run, and keeps what all its slices share."""

    def __init__(self, run: xr.Dataset, along: str, measured: dict[str, xr.DataArray]) -> None:
        self._run, self._along, self._measured = run, along, measured
        self._energies: dict[Any, Any] = {}

    def panel(self, name: str, now: Moment) -> Any:
        view = now.view
        look: dict[str, Any] = {
            "spectrum": now.spectrum,
            "scale": view.scale[1],
            "dynamic_range": view.dynamic_range,
        }
        limits = {"t_lim": view.t_lim, "w_lim": view.w_lim, "units": view.units}
        measured = self._measured.get(name)
        kind = _CORRELATIONS.get(name) if measured is None else None
        made: dict[str, Callable[[], Any]] = {
            "spectrogram": lambda: plots.spectrogram(
                now.part, width=self._width(now.step), marginals=False, **look, **limits
            ),
            "field": lambda: plots.field(now.part, t_lim=view.t_lim, units=view.units),
            "FROG": lambda: plots.frog(now.part, units=view.units, **look),
            "analyser": lambda: plots.analyser(
                now.part,
                now.resolution,
                measured=measured,
                w_lim=view.w_lim,
                dynamic_range=view.dynamic_range,
            ),
            "mode energy": lambda: self._energy(now),
            "Poincaré sphere": lambda: self._sphere(now),
            "beam": lambda: mode_plots.beam_panel(
                now.one, View("linear", 1.0), True, **square(170, (65, 70))
            ),
            **dict.fromkeys(("chirp", "phase"), lambda: panels(now.traces, [name], view, now.spectrum)[0]),
            **dict.fromkeys(
                _CORRELATIONS,
                lambda: plots.autocorrelation(now.part, kind=kind, measured=measured, units=view.units),
            ),
        }
        item = made[name]()
        if name in ("spectrogram", "FROG", "beam"):
            return styled(item, colorbar=False, title=name)
        title = panel_option(item, "title") if name in (*_CORRELATIONS, "analyser", "Poincaré sphere") else ""
        first = styled(layers_of(item)[0], title=title.partition(", ")[2] or title)
        if name in _CORRELATIONS:
            styled(first, ylabel="autocorrelation")
        return item

    @cached_property
    def _widths(self) -> tuple[Array, Array]:
        run, spectra = self._run, self._run["u_w"].transpose(self._along, ..., "w")
        good = np.arange(len(spectra))
        if not spectra.chunks:
            good = good[np.isfinite(spectra.values[..., 0]).reshape(good.size, -1).all(axis=1)]
        anchors = np.unique(good[[0, good.size // 4, -1]])
        rows = (np.nan_to_num(spectra[i].values) for i in anchors)
        return anchors, np.log([best_width(run["t"].values, run["w"].values, row) for row in rows])

    def _width(self, index: int) -> float:
        """The spectrogram's window. Optimising it for each slice is too slow, so it glides between a few."""
        return math.exp(np.interp(index, *self._widths))

    def _energy(self, now: Moment) -> Any:
        units = now.view.units
        if (key := tuple(units)) not in self._energies:
            self._energies[key] = plots.mode_energy(self._run, along=self._along, units=units)
        axis, positions = row_axis(self._run, self._along, units)
        return self._energies[key] * rule(axis.shown(positions[now.step]), vertical=True, color=COLOURS[1])

    @cached_property
    def _path(self) -> tuple[Array, bool]:
        run, along = mode_plots.along_run(self._run, self._along)
        return mode_plots.states_of(run.fmas.stokes()), mode_plots.resolves_beat(run, along)

    def _sphere(self, now: Moment) -> Any:
        marks = {"": mode_plots.states_of(now.one.fmas.stokes())[:, 0]}
        return mode_plots.sphere(*self._path, marks, mode_plots.VIEW, **square(205, (20, 35)))
