"""`interact`: any function, and a few ranges, as an explorer."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import holoviews as hv
import xarray as xr

from .. import plots
from ..plots.light import as_dataset, row_dims
from .background import BackgroundExplorer, Job
from .base import row
from .controls import control_for


def _default_plot(result: Any) -> Any:
    if isinstance(result, hv.core.Dimensioned):
        return result
    if not isinstance(result, xr.Dataset | xr.DataArray):
        raise TypeError(
            f"The function must return a Dataset or a plot; got {type(result).__name__}. "
            "For anything else, say how to draw it with plot=."
        )
    ds = as_dataset(result)
    return plots.evolution(ds) if row_dims(ds) else plots.profiles(ds)


def _named(function: Callable[..., Any], values: dict[str, Any]) -> dict[str, Any]:
    """Those of the controls' `values` that a drawing function names after its first argument."""
    later = list(inspect.signature(function).parameters.values())[1:]
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in later):
        return values
    return {parameter.name: values[parameter.name] for parameter in later if parameter.name in values}


class Interactive(BackgroundExplorer):
    """What `interact` returns."""

    def __init__(
        self, function: Callable[..., Any], plot: Callable[..., Any], ranges: dict[str, Any]
    ) -> None:
        super().__init__()
        self._function, self._plot = function, plot
        self._units: dict[str, str] = {}
        parameters = inspect.signature(function).parameters
        for name, description in ranges.items():
            start = parameters[name].default if name in parameters else None
            start = None if start is inspect.Parameter.empty else start
            self.controls[name], self._units[name] = control_for(name, description, start)
        self.children = [
            row(*self.controls.values(), self._bar, self._stop),
            self._error,
            self._canvas,
            self._findings,
            self._audit,
        ]
        self._perform(self._job())  # here, so that a fault in the function shows its traceback
        self._show_progress(None)
        self._watch(self.controls.values(), lambda: self._submit(self._job()))

    def _job(self) -> Job:
        values = {
            name: f"{control.value:.10g} {self._units[name]}" if self._units[name] else control.value
            for name, control in self.controls.items()
        }
        return Job(
            lambda: self._function(**values),
            lambda result: self._canvas.show(self._plot(result, **_named(self._plot, values))),
        )


def interact(
    function: Callable[..., Any], /, plot: Callable[..., Any] | None = None, **ranges: Any
) -> Interactive:
    """An explorer that calls `function` again, in the background, whenever one of its controls moves.

    Each keyword names an argument of `function` and describes its control. `(low, high)` or
    `(low, high, step)` is a slider, which starts at the argument's default; with units, as in
    `("1 cm", "20 cm")`, the function gets a text such as "7 cm". A list or a dict is a choice, True or False
    a switch, and a widget stays as it is.

    `function` returns a Dataset or a plot. `plot` draws what it returns, by default with `plots.evolution`,
    and may take any of the controls by name after it.

    >>> import fmas_nb as fm
    >>> lesson = interact(lambda order=2: fm.examples.soliton(order).run(), order=(1, 4))
    >>> lesson.controls["order"].value = 3
    >>> round(float(lesson.result.fmas.peak_power[0]))
    90
    >>> lesson.close()
    """
    for name, value in (("function", function), ("plot", plot or _default_plot)):
        if not callable(value):
            raise TypeError(
                f"{name} must be a function; got {type(value).__name__}. To browse a result, use explore."
            )
    try:
        inspect.signature(function).bind(**ranges)
    except TypeError as error:
        raise TypeError(
            f"The controls ({', '.join(ranges)}) don't match the function's arguments: {error}."
        ) from None
    return Interactive(function, plot or _default_plot, ranges)
