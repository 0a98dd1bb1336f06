"""What following the light needs to know of the physics."""

from typing import Any, NamedTuple, Protocol

from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from .equation import Equation
from .survey import Range, Survey


class Gain(NamedTuple):
    band: Range
    mismatch: float
    """How fast the sidebands that grow most turn against the pump, in rad per length."""


class Medium(Protocol):
    length: float
    real_field: bool
    """Whether the nonlinear term cubes the real field, which makes harmonics."""
    selective: bool
    """Whether loss or gain depends on frequency."""
    round_off: float
    """The noise of the phase per length."""
    clearance: float
    """The beat frequency beyond which the nonlinearity has no delayed response."""
    lines: Any

    def equation(self, patch: Patch, points: int) -> Equation:
        """The equation on `patch`, with FFTs of length `points`."""

    def linear(self, w: Array) -> Array:
        """The equation's L alone."""

    def memory(self, darkness: float) -> float:
        """How long a response outlasts the light."""

    def nonlinear_rate(self, power: float) -> float:
        """The nonlinear phase per length."""

    def gain(self, light: Light, survey: Survey) -> Gain | None:
        """Where the light amplifies noise."""
