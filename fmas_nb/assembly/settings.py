"""How finely a journey works."""

from typing import NamedTuple

from ..solver.methods import METHODS


class Settings(NamedTuple):
    """Each further `level` shortens the longest step and widens the margins."""

    method: str
    tol: float
    n_save: int
    n_steps: int | None = None
    level: int = 0

    @property
    def fixed_steps(self) -> bool:
        return self.n_steps is not None and METHODS[self.method].controller is None

    @property
    def darkness(self) -> float:
        """The share of the energy that may be left outside the working patch."""
        return min(max(self.tol**2, 1e-25), 1e-8)
