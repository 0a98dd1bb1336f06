"""Runge-Kutta formulas that advance du/dz = fun(z, u) by one step."""

from collections.abc import Callable

from .config import Array

__all__ = ["RungeKutta2", "RungeKutta4"]

Rate = Callable[[float, Array], Array]
Stepper = Callable[[Rate, float, Array, float], Array]


def RungeKutta2(fun: Rate, z: float, uw: Array, dz: float) -> Array:
    """The midpoint rule, with a local error of order dz³."""
    return uw + dz * fun(z + dz / 2, uw + dz / 2 * fun(z, uw))


def RungeKutta4(fun: Rate, z: float, uw: Array, dz: float) -> Array:
    """The classical Runge-Kutta formula, with a local error of order dz⁵."""
    k1 = fun(z, uw)
    k2 = fun(z + dz / 2, uw + dz / 2 * k1)
    k3 = fun(z + dz / 2, uw + dz / 2 * k2)
    k4 = fun(z + dz, uw + dz * k3)
    return uw + dz / 6 * (k1 + 2 * (k2 + k3) + k4)
