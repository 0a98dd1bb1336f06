"""What the choice of a grid needs to know of the physics."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..solver.equation import Equation
from .extent import Extent, Range
from .lines import Lines

NoiseAt = Callable[[Patch, float], Array | None]
"""The noise on a patch at a z, as the linear part of the equation alone would have left it."""


class Gain(NamedTuple):
    band: Range
    mismatch: float
    """How fast the sidebands that grow most turn against the pump, in rad per length."""


class Medium(Protocol):
    length: float
    limits: Range
    """The frequencies at which the model can hold light."""
    real_field: bool
    """Whether the nonlinear term cubes the real field, which makes harmonics."""
    selective: bool
    """Whether loss or gain may depend on frequency."""
    round_off: float
    """The noise of the phase per length."""
    clearance: float
    """The beat frequency beyond which the nonlinearity has no delayed response."""
    lines: Lines

    def equation(self, patch: Patch, points: int) -> Equation:
        """The equation on `patch`, with FFTs of length `points`."""

    def linear(self, w: Array) -> Array:
        """The equation's L alone."""

    def memory(self, cutoff: float) -> float:
        """How long a response outlasts the light."""

    def nonlinear_rate(self, power: float) -> float:
        """The nonlinear phase per length; zero only if the equation is linear."""

    def gain(self, light: Light, extent: Extent) -> Gain | None:
        """Where the light amplifies noise."""
