"""How finely a journey works."""

from typing import NamedTuple

from ..solver.methods import METHODS

TIGHTEST = 1e-14


class Settings(NamedTuple):
    """`darkest` is the most of the energy that may be dropped. Each further `level` widens the margins."""

    method: str
    tol: float
    n_save: int
    n_steps: int | None = None
    darkest: float = 1e-6
    level: int = 0

    def scaled(self, factor: float) -> "Settings":
        """With `factor` times the tolerance, and all else to match."""
        return self._replace(
            tol=min(max(self.tol * factor, TIGHTEST), 0.1),
            n_steps=self.n_steps and max(round(self.n_steps * factor**-0.3), 1),
            darkest=min(self.darkest * factor**2, 1e-3),
            level=self.level + (1 if factor < 1 else -1),
        )

    @property
    def fixed_steps(self) -> bool:
        return self.n_steps is not None and METHODS[self.method].controller is None

    @property
    def darkness(self) -> float:
        """The share of the energy that may be left outside the working patch, before the steps have made errors."""
        return max(min(self.tol**2, 1e-8, 1e-2 * self.darkest), 1e-25)
