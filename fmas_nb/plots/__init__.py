"""Plots of results and fibres. Each is a HoloViews object, so `*` overlays them and `+` sets them side by side.

In a notebook they show with no set-up call and no network, and zooming in brings back the full detail.
"""

import sys

import holoviews as hv

from .._late import late
from .curves import lines, overlay
from .files import save
from .maps import evolution
from .media import dispersion, raman
from .numerics import conservation
from .slices import compare, field, profiles
from .traces import spectrogram

__all__ = [
    "compare",
    "conservation",
    "dispersion",
    "evolution",
    "field",
    "lines",
    "overlay",
    "profiles",
    "raman",
    "save",
    "spectrogram",
]


def _show_in_notebooks() -> None:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if getattr(shell, "kernel", None) is not None:
        formatter = shell.display_formatter.mimebundle_formatter  # type: ignore[union-attr]
        formatter.for_type(hv.core.Dimensioned, lambda plot: late("widgets.bridge", "mime_bundle")(plot))


_show_in_notebooks()
