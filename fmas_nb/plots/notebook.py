"""Showing plots in a notebook with no set-up call."""

from __future__ import annotations

import sys
from typing import Any, TypeVar

import holoviews as hv

from .._late import late
from .elements import layers_of

Plot = TypeVar("Plot")
_unseen: list[Any] = []


def _shell() -> Any:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if getattr(shell, "kernel", None) is not None else None


def _bundle(plot: Any) -> Any:
    shown = {id(layer) for layer in layers_of(plot)}
    _unseen[:] = [other for other in _unseen if id(layers_of(other)[0]) not in shown]
    return late("widgets.bridge", "mime_bundle")(plot)


def _show_unseen() -> None:
    from IPython.display import display

    while _unseen:
        display(_unseen.pop(0))


def shown_anyway(plot: Plot) -> Plot:
    """`plot`, which a notebook shows at the end of the cell if nothing has by then, as Matplotlib's are."""
    if _shell() is not None:
        _unseen.append(plot)
    return plot


def install() -> None:
    if (shell := _shell()) is not None:
        shell.display_formatter.mimebundle_formatter.for_type(hv.core.Dimensioned, _bundle)
        shell.events.register("post_execute", _show_unseen)
