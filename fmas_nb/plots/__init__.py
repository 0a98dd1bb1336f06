"""Plots of results and fibres, as HoloViews objects: `*` overlays them and `+` sets them side by side.

In a notebook they show with no set-up call and no network, and zooming in brings back the full detail.
"""

from .coherence import coherence
from .curves import lines, overlay
from .files import save, show, to_matplotlib
from .film import movie
from .instruments import analyser, autocorrelation, frog
from .lasers import amplifier, build_up
from .maps import evolution
from .media import dispersion, raman
from .modes import beam, mode_energy, poincare
from .notebook import install as _install
from .numerics import conservation
from .slices import compare, field, profiles
from .traces import spectrogram

__all__ = [
    "amplifier",
    "analyser",
    "autocorrelation",
    "beam",
    "build_up",
    "coherence",
    "compare",
    "conservation",
    "dispersion",
    "evolution",
    "field",
    "frog",
    "lines",
    "mode_energy",
    "movie",
    "overlay",
    "poincare",
    "profiles",
    "raman",
    "save",
    "show",
    "spectrogram",
    "to_matplotlib",
]

_install()
