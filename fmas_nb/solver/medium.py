"""What following the light needs to know of the physics."""

from typing import Protocol

from ..config import Array
from ..light import Light
from ..patch import Patch
from .equation import Equation
from .survey import Range, Survey


class Medium(Protocol):
    length: float
    real_field: bool
    """Whether the nonlinear term cubes the real field, which makes harmonics."""
    selective: bool
    """Whether loss or gain depends on frequency."""
    round_off: float
    """The noise of the phase per length."""

    def equation(self, patch: Patch, points: int) -> Equation:
        """The equation on `patch`, with FFTs of length `points`."""

    def linear(self, w: Array) -> Array:
        """The equation's L alone."""

    def memory(self, darkness: float) -> float:
        """How long a response outlasts the light."""

    def nonlinear_rate(self, power: float) -> float:
        """The nonlinear phase per length."""

    def noise(self, patch: Patch, z: float) -> Array | None:
        """The input's noise as linear propagation alone would leave it."""

    def amplified_band(self, light: Light, survey: Survey) -> Range | None:
        """Where the light amplifies that noise."""
