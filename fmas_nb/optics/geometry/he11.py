"""The exact fundamental mode of a round core. V is the normalised frequency, and ρ = (n_cladding/n_core)².

The field goes as J(u·r/a) in the core and K(w·r/a) outside, with u² + w² = V². The usual equation for u is
multiplied out here so that its terms in 1/w⁴ cancel, and it keeps its digits where the mode is barely guided.
"""

import numpy as np
from scipy.special import j0, j1, k0e, k1e, roots_legendre

from ...config import Array
from .base import FIRST_ZERO

_LOOSEST = -25.0  # ln(w/u), below which the mode is all in the cladding
_NUDGE = 1e-6
_CORE, _CLADDING = (((x + 1) / 2, weights / 2) for x, weights in map(roots_legendre, (14, 48)))


def _split(v: Array, x: Array) -> tuple[Array, Array]:
    u = v / np.sqrt(1 + np.exp(2 * x))
    return u, u * np.exp(x)


def _inner_slope(u: Array, w: Array, rho: Array) -> Array:
    """The J₀(u)/(u·J₁(u)) that the field outside asks for."""
    outer, product, plain, weighted = k0e(w) / (w * k1e(w)), (u * w) ** 2, u**2 + w**2, rho * u**2 + w**2
    root = np.sqrt(((1 - rho) * (product * outer + u**2)) ** 2 + 4 * plain * weighted)
    numerator = 2 * outer * (rho * product * outer + weighted + rho * plain)
    return numerator / ((1 + rho) * product * outer + weighted + plain + root)


def eigenvalues(v: Array, rho: Array) -> tuple[Array, Array]:
    """u and w, by Newton's method in ln(w/u) from Gloge's estimate."""
    floor = np.log(np.maximum((v / FIRST_ZERO) ** 2 - 1, np.exp(2 * _LOOSEST))) / 2
    estimate = (1 + (4 + v**4) ** 0.25) / FIRST_ZERO
    x = np.log(estimate**2 - 1) / 2
    for _ in range(40):
        u, w = _split(v, x + np.array([[0.0], [_NUDGE]]))
        here, beside = j0(u) / (u * j1(u)) - _inner_slope(u, w, rho)
        x, last = np.maximum(x - _NUDGE * here / (beside - here), floor), x
        if np.abs(x - last).max() < 1e-11:
            return _split(v, x)
    raise ArithmeticError(f"The mode was not found for V = {v[np.abs(x - last).argmax()]:g}.")


def area(u: Array, w: Array, rho: Array, share: float) -> Array:
    """(∫S dA)²/∫S² dA over a², for the Poynting flux S averaged round the axis.

    In the lower integral the cladding counts with the `share` that its n₂ is of the core's.
    """
    u, w, rho = u[:, None], w[:, None], rho[:, None]
    difference, square = _inner_slope(u, w, rho) - k0e(w) / (w * k1e(w)), u**2 + w**2
    mixing = difference / (difference - square / (u * w) ** 2)  # 1 + s
    index, contrast = (
        (rho * u**2 + w**2) / square,
        (1 - rho) / square,
    )  # (n_eff/n_core)², and its step for each u²

    def flux(step: Array, even: Array, odd: Array) -> Array:
        """`step` is (n² − n_eff²)/n_core²; `even` and `odd` are the fields of order 0 and 2."""
        return (2 - mixing) * (step + (2 - mixing) * index) * even**2 + mixing * (
            step + mixing * index
        ) * odd**2

    r, inside = u * _CORE[0], _CORE[0] * _CORE[1]
    core = flux(contrast * u**2, j0(r), 2 * j1(r) / r - j0(r)) / (u * j1(u)) ** 2
    reach = np.log1p(18 / w)  # in ln(r/a)
    r = w * np.exp(reach * _CLADDING[0])
    outside, even = (r / w) ** 2 * reach * _CLADDING[1], k0e(r)
    cladding = flux(-contrast * w**2, even, even + 2 * k1e(r) / r) * (np.exp(w - r) / (w * k1e(w))) ** 2
    power = (core * inside).sum(axis=1) + (cladding * outside).sum(axis=1)
    return (
        2 * np.pi * power**2 / ((core**2 * inside).sum(axis=1) + share * (cladding**2 * outside).sum(axis=1))
    )
