"""Ultrashort pulses in nonlinear fibres: forward models for the analytic signal, made for Jupyter."""

from importlib import import_module as _import_module
from typing import Any as _Any

from . import results  # registers `ds.fmas`
from .config import VERSION as __version__  # noqa: F401

# Each public name and the module that defines it. They load on first use, which keeps the import quick.
_NAMES = {
    "AccuracyWarning": "errors",
    "Interrupted": "errors",
    "PropagationError": "errors",
    "TooLargeError": "errors",
    "Grid": "grid",
    "PropConst": "propagation_constant",
    "RamanResponse": "raman_response",
    "Pulse": "optics.pulse",
    "Fiber": "optics.fiber",
    "Taper": "optics.taper",
    "Material": "optics.geometry.materials",
    "Compressor": "optics.elements",
    "Element": "optics.elements",
    "Filter": "optics.elements",
    "Splice": "optics.elements",
    "Polarizer": "optics.polarisation",
    "WavePlate": "optics.polarisation",
    "Gain": "optics.gain",
    "RareEarth": "optics.gain",
    "Absorber": "optics.devices",
    "AmplitudeModulator": "optics.devices",
    "Coupler": "optics.devices",
    "Drive": "optics.devices",
    "GratingPair": "optics.devices",
    "PhaseModulator": "optics.devices",
    "Term": "models.custom",
    "Axes": "models.custom",
    "FreeCarriers": "models.semiconductor",
    "Noise": "optics.noise",
    "simulate": "simulation",
    "cavity": "simulation.cavity",
    "shots": "sweeps",
    "sweep": "sweeps",
    "fit": "fitting",
    "explore": "widgets.browser",
    "explore_dispersion": "widgets.matching",
    "interact": "widgets.interactive",
    "workbench": "widgets.bench",
    "check": "teaching.checks",
    "run": "app",
    "load": "data_io",
    "save": "data_io",
    "export": "data_io.export",
    "read_autocorrelation": "data_io.lab.autocorrelations",
    "read_raman": "data_io.lab",
    "read_spectrum": "data_io.lab",
}
_MODULES = (
    "analytic_signal",
    "app",
    "config",
    "data_io",
    "examples",
    "fitting",
    "grid",
    "models",
    "plots",
    "propagation_constant",
    "raman_response",
    "solver",
    "stepper",
    "sweeps",
    "tools",
    "units",
)
__all__ = ["results", *_NAMES, *_MODULES]  # noqa: PLE0604


def __getattr__(name: str) -> _Any:
    if name in _MODULES:
        return _import_module(f".{name}", __name__)
    if name in _NAMES:
        return getattr(_import_module(f".{_NAMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
