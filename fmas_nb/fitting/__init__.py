"""From a measurement back to the model, and from a wish to a design."""

from .design import energy_between
from .outcome import Fit
from .running import fit

__all__ = ["Fit", "energy_between", "fit"]
