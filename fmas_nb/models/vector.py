"""The cubic terms of a field with components, whose rows are polarisations or modes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..config import FT, IFT, Array


class Tensor(NamedTuple):
    """The Kerr term of x is (own·|x|² + cross·|y|²)·x + coherent·y²·x*, and that of y likewise.

    What a fast coherent term leaves on average is quintic·(2|x|² - |y|²)·|y|²·x, and the opposite for y.
    """

    own: float
    cross: float
    coherent: float
    quintic: float = 0.0


ISOTROPIC, AVERAGED, MANAKOV = Tensor(1, 2 / 3, 1 / 3), Tensor(1, 2 / 3, 0), Tensor(8 / 9, 8 / 9, 0)


class Polarised(NamedTuple):
    """Kerr and Raman for two polarisations. The share `fraction` is delayed by `h`, and follows the total power."""

    tensor: Tensor
    fraction: float = 0.0
    h: Array | None = None

    def __call__(self, u: Array) -> Array:
        (own, cross, coherent, quintic), power = self.tensor, np.abs(u) ** 2
        index = own * power + (cross + quintic * (2 * power - power[::-1]) * [[1], [-1]]) * power[::-1]
        kerr = index * u + coherent * u[::-1] ** 2 * u.conj()
        delayed = 0.0 if self.h is None else IFT(self.h * FT(power.sum(axis=0)))
        return (1 - self.fraction) * kerr + self.fraction * delayed * u


class Overlapping(NamedTuple):
    """Σ_lmn S_plmn·u_l·(response ∗ u_m·u_n*). `overlaps` is S."""

    overlaps: Array
    response: Array | None

    def __call__(self, u: Array) -> Array:
        beats = u[:, None] * u.conj()
        if self.response is not None:
            beats = IFT(self.response * FT(beats))
        return np.einsum("plt,lt->pt", np.tensordot(self.overlaps, beats), u)
