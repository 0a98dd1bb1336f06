"""Derivatives of a function known only by its values."""

import math
import warnings
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ..config import Array

_NODES = chebyshev.chebpts1(65)
_TERMS = 44  # fewer than the nodes, so that the fit averages over the round-off
_FIT = np.linalg.pinv(chebyshev.chebvander(_NODES, _TERMS - 1))
_RADII = 0.8 * 0.5 ** np.arange(22)
_TAIL = 6  # the last terms only measure the error
_CIRCLE = np.exp(2j * np.pi * np.arange(64) / 64)


@cache
def _weights(order: int) -> tuple[Array, Array]:
    """Each Chebyshev polynomial's derivative at 0, and the largest among it and the next two."""
    exact = np.asarray(chebyshev.chebval(0.0, chebyshev.chebder(np.eye(_TERMS), order)))
    return exact, np.maximum.accumulate(np.abs(exact))[2 : _TERMS - _TAIL + 2]


def values_of(function: Callable[[Array], Array], w: Array) -> Array:
    """`function(w)`, also where it takes only one number at a time or returns one for all."""
    try:
        values = function(w)
    except TypeError:
        values = np.reshape([function(x) for x in w.ravel().tolist()], w.shape)
    return values + np.zeros(w.shape)


def _series(function: Callable[[Array], Array], points: Array, order: int) -> tuple[Array, Array, Array]:
    """For each row of nodes: the derivative on [-1, 1], its error, and whether the series converged."""
    values = values_of(function, points.ravel()).real.reshape(points.shape)
    noise = 2e-17 * np.abs(values).max(axis=1, keepdims=True)
    terms = (values - values[:, [_NODES.size // 2]]) @ _FIT.T
    rest = np.maximum.accumulate(np.abs(terms[:, ::-1]), axis=1)[:, ::-1] + noise
    exact, gain = _weights(order)
    errors = (rest[:, 1 : gain.size + 1] * gain)[:, order:]
    degree, rows = order + errors.argmin(axis=1), np.arange(len(points))
    derivatives = np.cumsum(terms * exact, axis=1)[rows, degree]
    middle = rest[:, _TERMS // 2]
    converged = middle <= 100 * noise[:, 0]
    resolved = converged | (middle < 1e-3 * rest[:, 1])  # otherwise the last terms say little about the error
    return derivatives, errors.min(axis=1) * np.where(resolved, 1.0, 1e30), converged


def _by_cauchy(function: Callable[[Array], Array], w: Array, radius: Array, order: int) -> Array:
    """Cauchy's integral, which loses fewer digits but is right only for an analytic function of complex ω."""
    points = w[:, None] + radius[:, None] * _CIRCLE
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            values = np.reshape(function(points.ravel()), points.shape)
            weights = math.factorial(order) / _CIRCLE.size / _CIRCLE**order
            return ((values - values[:, :1]) @ weights).real / radius**order
    except Exception:  # whatever a function of real numbers makes of complex ones
        return np.full(w.size, np.nan)


def derivative(function: Callable[[Array], Array], w: Array, order: int) -> Array:
    """The derivative of a Chebyshev series round each point, cut off where its terms sink into round-off.

    The interval shrinks as long as that helps, so a nearby pole or the end of a table costs only the digits
    that it must. Where Cauchy's integral agrees with the result, it supplies the last digits.
    """
    flat = w.ravel()
    scale = np.maximum(np.abs(flat), 1.0)
    best, reach, least = np.full(flat.size, np.nan), scale.copy(), np.full(flat.size, np.inf)
    todo = np.arange(flat.size)
    for relative in _RADII:
        radius = relative * scale[todo]
        with np.errstate(all="ignore"):
            try:
                found, error, converged = _series(
                    function, flat[todo, None] + radius[:, None] * _NODES, order
                )
            except ValueError:  # outside the function's domain
                if relative == _RADII[-1]:
                    raise
                continue
        found, error = found / radius**order, error / radius**order
        better = error < least[todo]
        finished = converged & ~(error < 0.5 * least[todo])
        for kept, new in ((best, found), (least, error), (reach, radius * np.where(converged, 0.6, 0.3))):
            kept[todo[better]] = new[better]
        todo = todo[~finished]
        if todo.size == 0:
            break
    refined = _by_cauchy(function, flat, reach, order)
    agrees = np.abs(refined - best) < np.minimum(10 * least, 1e-3 * np.abs(best))
    return np.where(agrees, refined, best).reshape(w.shape)
