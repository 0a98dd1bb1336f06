"""Schemes. Each proposes the field one step ahead, and an error if it can estimate one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..config import Array
from ..kernels.loops import carried, product, rk4_sum, shifted, squared_norm, stage
from ..stepper import Stepper
from .equation import Equation


class Scheme:
    """`step` writes the field at z + h to `out`, leaves `u` alone, and returns the relative error or NaN."""

    evaluations = 0
    """Of N, in one step."""

    def __init__(self, equation: Equation) -> None:
        self.equation = equation

    def step(self, z: float, u: Array, h: float, out: Array) -> float:
        raise NotImplementedError

    def accept(self) -> None:
        """The next step starts from the field just proposed."""


SchemeFactory = Callable[[Equation], Scheme]


def _relative(difference: Array, reference: Array) -> float:
    deviation, size = squared_norm(difference), squared_norm(reference)
    if not math.isfinite(deviation + size):
        return math.inf
    return math.sqrt(deviation / size) if size else 0.0


class RK4IP(Scheme):
    """Fourth-order Runge-Kutta in the interaction picture of the step's midpoint (Hult 2007)."""

    evaluations = 4

    def __init__(self, equation: Equation) -> None:
        super().__init__(equation)
        self._u_mid, self._k = np.empty(equation.shape, complex), np.empty((4, *equation.shape), complex)

    def step(self, z: float, u: Array, h: float, out: Array) -> float:
        N, u_mid, (k1, k2, k3, k4) = self.equation.nonlinear, self._u_mid, self._k
        to_mid = self.equation.propagator(z, h / 2)
        to_end = self.equation.propagator(z + h / 2, h / 2)

        product(to_mid, u, u_mid)
        N(z, u, k1, to_mid)
        N(z + h / 2, shifted(u_mid, h / 2, k1, out), k2)
        N(z + h / 2, shifted(u_mid, h / 2, k2, out), k3)
        N(z + h, carried(to_end, u_mid, h, k3, out), k4)
        rk4_sum(to_end, u_mid, h, self._k, out)
        return math.nan


class SplitStep(Scheme):
    """The nonlinear step by `stepper`: between two linear half steps if `symmetric`, else before a whole one."""

    def __init__(self, equation: Equation, stepper: Stepper, symmetric: bool) -> None:
        super().__init__(equation)
        self._stepper, self._before = stepper, 0.5 if symmetric else 0.0

    def _rate(self, z: float, u: Array) -> Array:
        self.evaluations += 1
        return self.equation.rate(z, u)

    def step(self, z: float, u: Array, h: float, out: Array) -> float:
        self.evaluations, lead = 0, self._before * h
        if lead:
            u = self.equation.propagator(z, lead) * u
        np.multiply(self.equation.propagator(z + lead, h - lead), self._stepper(self._rate, z, u, h), out=out)
        return math.nan


class Doubling(Scheme):
    """One step against two half steps of a scheme. With its `order` given, the two are extrapolated."""

    def __init__(self, inner: Scheme, order: int | None = None) -> None:
        super().__init__(inner.equation)
        self._inner, self._order = inner, order
        self._coarse, self._half = np.empty((2, *inner.equation.shape), complex)

    def step(self, z: float, u: Array, h: float, out: Array) -> float:
        self._inner.step(z, u, h, self._coarse)
        self._inner.step(z, u, h / 2, self._half)
        self._inner.step(z + h / 2, self._half, h / 2, out)
        self.evaluations = 3 * self._inner.evaluations
        difference = np.subtract(out, self._coarse, out=self._coarse)
        error = _relative(difference, out)
        if self._order is not None:
            out += difference / (2**self._order - 1)
        return error


class Conserving(Scheme):
    """Takes the change of a conserved quantity as the error of a scheme (Heidt 2009)."""

    def __init__(self, inner: Scheme, quantity: Callable[[float, Array], float]) -> None:
        super().__init__(inner.equation)
        self._inner, self._quantity, self.evaluations = inner, quantity, inner.evaluations

    def step(self, z: float, u: Array, h: float, out: Array) -> float:
        self._inner.step(z, u, h, out)
        before, after = self._quantity(z, u), self._quantity(z + h, out)
        if not np.isfinite(after):
            return math.inf
        return float(abs(after - before) / abs(before)) if before else 0.0


class Tableau(NamedTuple):
    """An embedded pair whose last stage is the new field. `error` weighs the stages; it goes as h^`order`."""

    rows: tuple[tuple[float, ...], ...]
    error: tuple[float, ...]
    order: int


ERK43 = Tableau(  # Balac and Mahé 2013
    ((1 / 2,), (0, 1 / 2), (0, 0, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6)),
    (0, 0, 0, 1 / 10, -1 / 10),
    4,
)
DP54 = Tableau(  # Dormand and Prince 1980
    (
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
        (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
    ),
    (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40),
    5,
)


class Embedded(Scheme):
    """An embedded Runge-Kutta pair in the interaction picture of the step's start."""

    def __init__(self, equation: Equation, tableau: Tableau) -> None:
        super().__init__(equation)
        self.evaluations = len(tableau.rows)
        nodes = [round(math.fsum(row), 14) for row in tableau.rows]
        self._frames = {node: tuple(np.empty((2, *equation.shape), complex)) for node in nodes}
        self._k = np.zeros((len(tableau.error), *equation.shape), complex)
        self._stages: list[tuple[Any, ...]] = [
            (node, np.array(row, dtype=float), k, *self._frames[node])
            for node, row, k in zip(nodes, tableau.rows, self._k[1:], strict=True)
        ]
        self._error_weights = np.array(tableau.error, dtype=float)
        self._zero, self._difference = np.zeros((2, *equation.shape), complex)
        self._h, self._started = math.nan, False

    def step(self, z: float, u: Array, h: float, out: Array) -> float:
        N = self.equation.nonlinear
        if not self._started:
            N(z, u, self._k[0])
            self._started = True
        if h != self._h or not self.equation.uniform:
            self._h = h
            for node, (forward, backward) in self._frames.items():
                self.equation.propagator_and_inverse(z, node * h, forward, backward)
        for node, weights, k, forward, backward in self._stages:
            stage(forward, u, h, weights, self._k, out)
            N(z + node * h, out, k, backward)
        stage(forward, self._zero, h, self._error_weights, self._k, self._difference)
        return _relative(self._difference, out)

    def accept(self) -> None:
        product(self._frames[1.0][0], self._k[-1], self._k[0])
