"""Derivatives of a function known only by its values."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ..config import Array

_NODES = chebyshev.chebpts1(21)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))
_RADII = 0.5 * 0.5 ** np.arange(14)


@cache
def _stencil(order: int) -> Array:
    return chebyshev.chebval(0.0, chebyshev.chebder(_FIT, order))


def derivative(function: Callable[[Array], Array], w: Array, order: int) -> Array:
    """The derivative of a Chebyshev interpolant round each point.

    The interval shrinks until the interpolant's last coefficients reach round-off; the one with the least
    estimated error wins. So a nearby pole costs only the digits that it must.
    """
    flat = w.ravel()
    scale = np.where(flat == 0, 1.0, np.maximum(np.abs(flat), 1e-2))
    best, least = np.full(flat.size, np.nan), np.full(flat.size, np.inf)
    todo = np.arange(flat.size)
    for relative in _RADII:
        radius = relative * scale[todo]
        with np.errstate(all="ignore"):
            points = flat[todo, None] + radius[:, None] * _NODES
            values = np.asarray(function(points.ravel()), dtype=float).reshape(points.shape)
            noise = 1e-15 * np.abs(values).max(axis=1)
            values = values - values[:, [_NODES.size // 2]]
            tail = np.abs(values @ _FIT[-3:].T).max(axis=1)
            error = (tail + noise) / radius**order
            better = error < least[todo]
            least[todo[better]] = error[better]
            best[todo[better]] = (values @ _stencil(order) / radius**order)[better]
        todo = todo[~(tail <= 4 * noise)]
        if todo.size == 0:
            break
    return best.reshape(w.shape)
