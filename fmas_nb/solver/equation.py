"""The equation du/dz = L(z)·u + N(z, u), with L diagonal. Frequency is the last axis; components may lead."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ..config import Array
from ..kernels.loops import rotations

_LARGEST_EXPONENT = 300.0  # beyond this a bin is dark anyway, and the inverse propagator would overflow

Quantity = Callable[[float, Array], float]


class Nonlinear(Protocol):
    def __call__(self, z: float, u: Array, out: Array, factor: Array | None = None) -> Array:
        """Write N(z, u), times `factor` if given, to `out`, and return that."""


def _exponentials(phase: Array, growth: Array | None, scale: float, forward: Array, backward: Array) -> None:
    rotations(phase.ravel(), scale, forward.ravel(), backward.ravel())
    if growth is not None:
        size = np.exp(np.clip(growth * scale, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        forward *= size
        backward /= size


class Equation:
    """An equation whose L does not depend on z.

    `conserved(z, u)` is the quantity recorded at each step, and `invariant(z, u)` one that holds exactly without
    loss. They differ only where third-harmonic generation changes the photon number.
    """

    uniform = True

    def __init__(self, L: Array, nonlinear: Nonlinear, conserved: Quantity, invariant: Quantity) -> None:
        self.L, self.nonlinear, self.conserved, self.invariant = L, nonlinear, conserved, invariant
        self.shape: tuple[int, ...] = L.shape
        self._phase = np.ascontiguousarray(L.imag)
        self._growth = np.ascontiguousarray(L.real) if L.real.any() else None
        self._propagators: dict[float, Array] = {}

    def propagator(self, z: float, h: float) -> Array:
        """exp(∫L) from z to z + h."""
        if h not in self._propagators:
            if len(self._propagators) >= 8:
                del self._propagators[next(iter(self._propagators))]
            self._propagators[h] = np.exp(self.L * h)
        return self._propagators[h]

    def propagator_and_inverse(self, z: float, h: float, forward: Array, backward: Array) -> None:
        """Write exp(±∫L) from z to z + h."""
        _exponentials(self._phase, self._growth, h, forward, backward)

    def rate(self, z: float, u: Array) -> Array:
        """N(z, u) as a new array."""
        return self.nonlinear(z, u, np.empty_like(u))


class VaryingEquation(Equation):
    """L(z) = Σ_j φ_j(z)·L[j]. `integral(z)` gives the antiderivatives of the weights φ."""

    uniform = False

    def __init__(self, L: Array, integral: Callable[[Any], Array], *parts: Any) -> None:
        super().__init__(L, *parts)
        self._integral, self.shape = integral, L.shape[1:]

    def propagator(self, z: float, h: float) -> Array:
        forward, backward = np.empty((2, *self.shape), complex)
        self.propagator_and_inverse(z, h, forward, backward)
        return forward

    def propagator_and_inverse(self, z: float, h: float, forward: Array, backward: Array) -> None:
        shares = np.diff(self._integral([z, z + h]), axis=0)[0]
        growth = None if self._growth is None else np.tensordot(shares, self._growth, 1)
        _exponentials(shares @ self._phase.reshape(shares.size, -1), growth, 1.0, forward, backward)


def general(N: Callable[[Array], Any]) -> Nonlinear:
    """Any function of the spectrum as a nonlinear term. It gets a copy, which it may keep or change."""

    def nonlinear(z: float, u: Array, out: Array, factor: Array | None = None) -> Array:
        out[:] = N(u.copy())
        if factor is not None:
            out *= factor
        return out

    return nonlinear
