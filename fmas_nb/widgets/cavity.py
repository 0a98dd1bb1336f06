"""`explore` of a cavity: its output from trip to trip, and its inside in the last."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as ipw
import xarray as xr

from ..results.attributes import parameter
from ..results.cavity import last_trip, outputs
from .base import Explorer, Figures, row, sheet_of
from .outputs import display_widget

VIEWS = {"round_trip": "build-up", "z": "last trip"}
"""By the dimension that each walks along."""


class CavityBrowser(Explorer):
    """Two explorers, of which `controls["view"]` shows one. Their menus and the sliders of a sweep go together."""

    def __init__(self, ds: xr.Dataset, along: str | None, browse: Callable[[xr.Dataset, str], Any]) -> None:
        still = ["t_offset"] * ("t_offset" in ds and not ds["t_offset"].any())  # else it is listed
        parts = {"round_trip": outputs(ds).drop_vars(still), "z": last_trip(ds)}
        self._views = {VIEWS[dim]: browse(part, dim) for dim, part in parts.items()}
        self._views["build-up"].controls["round_trip"].index = ds.sizes["round_trip"] - 1
        super().__init__()
        self._own = self._canvas, self._figures, self._error, self._findings, self._audit
        self._switch = ipw.ToggleButtons(
            options=list(self._views), value=VIEWS[along or "round_trip"], style={"button_width": "90px"}
        )
        self._verdict, self._shown = Figures(), self._views[self._switch.value]
        self._top = row(self._switch, self._verdict)
        self._watch([self._switch], self._show)
        for view in self._views.values():
            swept = [one for name, one in view.controls.items() if name in ds.dims and name not in VIEWS]
            self._watch(swept, self._tell, "index")
        self._show()

    def _show(self) -> None:
        before, view = self._shown, self._views[self._switch.value]
        before.controls["play"].value = False
        for name in (before.controls.keys() & view.controls.keys()) - {"play"}:
            if (index := before.controls[name].index) != view.controls[name].index:
                view.controls[name].index = index
        self._shown, self.children = view, [self._top, view]
        self.controls = {"view": self._switch, **view.controls}
        self._canvas, self._figures, self._error = view._canvas, view._figures, view._error
        self._findings, self._audit = view._findings, view._audit
        self._tell()

    def _tell(self) -> None:
        summary = str(parameter(self._shown.result, "summary", ""))
        self._verdict.list({"": summary} if summary else {})

    def wait(self, timeout: float | None = None) -> bool:
        return self._shown.wait(timeout)

    @property
    def result(self) -> Any:
        """The part on show, of the run that the sliders select."""
        return self._shown.result

    @property
    def selection(self) -> xr.Dataset:
        """The trip or the slice on show."""
        return self._shown.selection

    def close(self) -> None:
        for part in *self._views.values(), *self._own:
            part.close()
        self.children = [self._top]
        super().close()

    def _ipython_display_(self) -> None:
        watched = [(self._switch, "index")]
        for view in self._views.values():
            steps = [one for one in view.controls.values() if isinstance(one, ipw.SelectionSlider)]
            watched += [(view._canvas, "version"), *((one, "index") for one in steps)]
        display_widget(self, partial(_sheet, self), self.wait, watched)


def _sheet(explorer: CavityBrowser) -> Any:
    sheet = sheet_of(explorer)
    return sheet._replace(above=f"{explorer._verdict.values.get('', '')}\n{sheet.above}")
