"""How finely a run works, and what follows from its tolerance."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..solver.methods import METHODS

TARGET = 1e-2
"""The error that a run must stay below, unless another is asked for."""
USUAL, TIGHTEST = 1e-6, 1e-14
"""Tolerances of a step: the default, and the least."""


class Settings(NamedTuple):
    """A cutoff is a share of the energy that may lie outside the grid. `level` counts refinements."""

    method: str
    tol: float
    n_save: int
    n_steps: int | None = None
    most_cutoff: float = 1e-6
    level: int = 0
    target: float = TARGET

    @classmethod
    def meeting(
        cls, target: float, faintest: float, method: str, tol: float | None, n_save: int, n_steps: int | None
    ) -> Settings:
        """For the error `target` in a colour that has the share `faintest` of the energy."""
        tol = tol or max(min(USUAL, 1e-3 * target, 1e-2 * target * math.sqrt(faintest)), 10 * TIGHTEST)
        cutoff = min(max(1e-6, min(1e4 * tol**2, 1e-4)), (max(target, 1e3 * tol) / 3) ** 2 * faintest)
        return cls(method, tol, n_save, n_steps, cutoff, target=target)

    def scaled(self, factor: float) -> Settings:
        """With `factor` times the tolerance, and all else to match."""
        return self._replace(
            tol=min(max(self.tol * factor, TIGHTEST), 0.1),
            n_steps=self.n_steps and max(round(self.n_steps * factor**-0.3), 1),
            most_cutoff=min(self.most_cutoff * factor**2, 1e-3),
            level=self.level + (1 if factor < 1 else -1),
        )

    @property
    def fixed_steps(self) -> bool:
        return self.n_steps is not None and METHODS[self.method].controller is None

    @property
    def least_cutoff(self) -> float:
        """The cutoff before the steps have made errors."""
        return max(min(self.tol**2, 1e-8, 1e-2 * self.most_cutoff), 1e-25)
