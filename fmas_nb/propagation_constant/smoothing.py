"""A smoothing spline that takes its stiffness from the data.

It is a P-spline (Eilers and Marx 1996): many B-splines, with a penalty on high differences of their
coefficients. The order of the differences and the penalty's weight maximise the restricted likelihood, so a
precise table is followed to its last digits and a noisy one tends to a polynomial.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.interpolate import BSpline
from threadpoolctl import threadpool_limits

from ..config import Array

_DEGREE = 7
_MOST_INTERVALS = 160
_MOST_POINTS = 2000
_WEIGHTS = np.logspace(2, -28, 121)  # of the penalty, relative to the largest squared singular value


class Fit(NamedTuple):
    curve: BSpline
    errors: BSpline
    """One curve for each independent way in which noise of the size found moves the fit."""
    noise: float


def smooth_fit(x: Array, y: Array, orders: Sequence[int], least_noise: float = 0.0) -> Fit:
    """Fit y at ascending x, penalising one of the derivatives in `orders`. `least_noise` is y's rounding error."""
    # On matrices this small, threads only wait for each other: ten times as long as the work, on a busy machine.
    with threadpool_limits(1):
        return _fit(x, y, orders, least_noise)


def _fit(x: Array, y: Array, orders: Sequence[int], least_noise: float) -> Fit:
    merged = -(-x.size // _MOST_POINTS)
    intervals = min(2 * x.size, _MOST_INTERVALS)
    knots = x[0] + (x[-1] - x[0]) / intervals * np.arange(-_DEGREE, intervals + _DEGREE + 1)
    basis = BSpline.design_matrix(x, knots, _DEGREE, extrapolate=True)
    level = y.mean()
    least = max(least_noise, 1e-15 * np.abs(y).max(), 1e-150)
    # Neighbouring equations of a long table are averaged, which biases nothing.
    groups = np.arange(x.size) // merged
    weights = np.bincount(groups)[groups] ** -0.5
    average = type(basis)((weights, (groups, np.arange(x.size))))
    design, data = (average @ basis).toarray(), average @ (y - level)

    if x.size < orders[-1] + 4:
        weight, (order, noise) = np.inf, _polynomial(design, data, orders[0] - 1, least)
    else:
        # Orders can be compared only beyond one polynomial, but the weight must also suit the terms within it.
        order = min(orders, key=lambda order: _likeliest(design, data, order, orders[-1], least)[0])
        _, weight, noise = _likeliest(design, data, order, order, least)
    free, rough = _split(design.shape[1], order)
    left, values, right = _beyond(design @ free, design @ rough)
    ridge = rough @ (right.T * (values / (values**2 + weight))) @ left.T
    smoother = ridge + free @ np.linalg.pinv(design @ free) @ (np.eye(data.size) - design @ ridge)
    coefficients = smoother @ data
    errors = np.transpose(np.linalg.qr(smoother.T, mode="r")) * noise
    return Fit(BSpline(knots, coefficients + level, _DEGREE), BSpline(knots, errors, _DEGREE), noise)


def _split(size: int, order: int) -> tuple[Array, Array]:
    """Coefficients whose differences of this order vanish, and ones whose differences are the unit vectors."""
    free = np.linalg.qr(chebvander(np.linspace(-1, 1, size), order - 1))[0]
    rough = np.eye(size)[:, order:]
    for _ in range(order):
        rough = rough.cumsum(axis=0)
    return free, rough - free @ (free.T @ rough)


def _without(free: Array, values: Array) -> Array:
    span = np.linalg.qr(free)[0]
    for _ in range(2):  # twice, for orthogonality to round-off
        values = values - span @ (span.T @ values)
    return values


def _beyond(free: Array, rough: Array) -> tuple[Array, Array, Array]:
    """The singular value decomposition of the part of `rough` that `free` cannot imitate."""
    left, values, right = np.linalg.svd(_without(free, rough), full_matrices=False)
    rank = min(values.size, free.shape[0] - free.shape[1])
    return _without(free, left[:, :rank]), values[:rank], right[:rank]


def _polynomial(design: Array, data: Array, fewest: int, least: float) -> tuple[int, float]:
    """The number of terms and the noise for a short table, in which a term must halve the scatter to count."""
    scatter = {}
    for terms in range(fewest, data.size):
        rest = _without(design @ _split(design.shape[1], terms)[0], data)
        scatter[terms] = max(float(np.sqrt(rest @ rest / (data.size - terms))), least)
    if not scatter:
        return data.size, least
    terms = min(scatter, key=lambda n: scatter[n] * 2**n)
    still_falling = terms == data.size - 1 and scatter[terms] > 2 * least
    return terms + still_falling, scatter[terms]


def _likeliest(
    design: Array, data: Array, order: int, terms: int, least: float
) -> tuple[float, float, float]:
    """The deviance, weight and noise, judged by what a polynomial of `terms` terms leaves over."""
    count = data.size - terms
    free = design @ _split(design.shape[1], terms)[0]
    left, values, _ = _beyond(free, design @ _split(design.shape[1], order)[1])
    rest = _without(free, data)
    along = left.T @ rest
    weights = _WEIGHTS * values[0] ** 2
    inflation = 1 + values**2 / weights[:, None]
    squares = (along**2 / inflation).sum(axis=1) + ((rest - left @ along) ** 2).sum()
    variance = np.maximum(squares / count, least**2)
    deviance = count * np.log(variance) + squares / variance + np.log(inflation).sum(axis=1)
    best = int(np.argmax(deviance < deviance.min() + 1))  # the stiffest that is about as likely as any
    return float(deviance[best]), float(weights[best]), float(np.sqrt(variance[best]))
