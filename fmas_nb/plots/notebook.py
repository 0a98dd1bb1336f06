"""Showing plots in a notebook with no set-up call."""

from __future__ import annotations

import sys
from typing import Any

import holoviews as hv

from ..support.late import late
from .elements import layers_of

_unseen: list[Any] = []


def kernel_shell() -> Any:
    """IPython's shell if this is a Jupyter kernel; else None."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if getattr(shell, "kernel", None) is not None else None


def _display(plot: Any) -> None:
    shown = {id(layer) for layer in layers_of(plot)}
    _unseen[:] = [other for other in _unseen if id(layers_of(other)[0]) not in shown]
    late("widgets.outputs", "display_plot")(plot)


def _show_unseen() -> None:
    while _unseen:
        _display(_unseen.pop(0))


def show_at_end_of_cell(plot: Any) -> None:
    """Show `plot` when the cell ends, unless something has by then."""
    _unseen.append(plot)


def install() -> None:
    if (shell := kernel_shell()) is not None:
        shell.display_formatter.ipython_display_formatter.for_type(hv.core.Dimensioned, _display)
        shell.events.register("post_execute", _show_unseen)
