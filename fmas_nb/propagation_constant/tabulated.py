"""Smooth curves through tables of dispersion, mode area and loss, continued tamely beyond their ends.

Fits are made against ln ω, which treats tables in wavelength and in frequency alike, and to the quantity as it
was tabulated, whose errors are about equal. The results are piecewise polynomials in ω, quick to evaluate.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator, PPoly, make_interp_spline

from ..config import C_EXACT, Array
from ..units import wavelength_of
from .prop_const import PropConst
from .smoothing import Fit, smooth_fit

ORDERS = {"n_eff": 0, "beta": 0, "n_g": 1, "beta1": 1, "beta2": 2, "D": 2}
"""What a table may hold, and which derivative of β each is."""
_NODES = 1025
_BEND = 0.1  # beyond a table, a curve levels off over this share of the table's width


class Dispersion(NamedTuple):
    prop_const: PropConst
    noise: float
    """The scatter of the table's values, in their own units."""
    uncertainty: float
    """The standard error that this leaves in β₂, in fs²/µm, as its median over the table."""
    typical: float
    """The root mean square of β₂."""
    misfit: Array
    """The table less the fit."""


def fit_dispersion(
    w: Array, values: Array, quantity: str, *, rounding: float = 0.0, smooth: bool = True
) -> Dispersion:
    """β(ω) from values of a `quantity` in `ORDERS` at ascending `w`, whose last digit is worth `rounding`.

    What the table leaves open of β₀ and β₁ is zero at its centre. Beyond the table β₂ levels off.
    """
    order, x = ORDERS[quantity], np.log(w)
    # β is fitted as an index and β₁ as a group index, which vary far less.
    scale: Any = {"beta": C_EXACT / w, "beta1": C_EXACT}.get(quantity, 1.0)
    y = values * scale
    fit = _fit(x, y, range(5 - order, 8 - order), rounding * float(np.mean(scale)), smooth)

    def beta2(curve: Any, at: Array) -> Array:
        if order == 2:
            return curve(np.log(at)).T * (-wavelength_of(at) / at if quantity == "D" else 1.0)
        bend = curve(np.log(at), 1) + (curve(np.log(at), 2) if order == 0 else 0.0)
        return bend.T / (C_EXACT * at)

    nodes = np.geomspace(w[0], w[-1], _NODES)
    sampled = beta2(fit.curve, nodes)
    beta = _levelling_off(nodes, sampled).antiderivative(2)
    centre = nodes[_NODES // 2]
    index, slope = (float(fit.curve(np.log(centre), n)) for n in (0, 1))
    beta0, beta1 = ((index * centre, index + slope), (0.0, index), (0.0, 0.0))[order]
    tilt = beta1 / C_EXACT - beta(centre, 1)
    beta.c[-1] += beta0 / C_EXACT - beta(centre) + tilt * (beta.x[:-1] - centre)
    beta.c[-2] += tilt

    prop_const = PropConst(beta, derivative=beta, source=f"table of {quantity}")
    prop_const.valid = float(w[0]), float(w[-1])
    return Dispersion(
        prop_const,
        noise=fit.noise / float(np.mean(scale)),
        uncertainty=float(np.median(np.linalg.norm(beta2(fit.errors, nodes[::16]), axis=0))),
        typical=float(np.sqrt(np.mean(sampled**2))),
        misfit=(y - fit.curve(x)) / scale,
    )


def fit_area(w: Array, area: Array, *, rounding: float = 0.0, smooth: bool = True) -> Callable[[Any], Array]:
    """A_eff(ω), positive everywhere and level far beyond the table."""
    fit = _fit(np.log(w), np.log(area), (3, 4), rounding / area.max(), smooth)
    nodes = np.geomspace(w[0], w[-1], _NODES)
    logarithm = _levelling_off(nodes, fit.curve(np.log(nodes)), most=1.0)
    return lambda at: np.exp(logarithm(np.abs(at)))


def fit_loss(w: Array, loss: Array) -> Callable[[Any], Array]:
    """The attenuation through every point, for a lone peak is real, without overshoot and level beyond the table."""
    positive = bool((loss > 0).all())  # then it may span decades
    curve = PchipInterpolator(w, np.log(loss) if positive else loss)

    def attenuation(at: Any) -> Array:
        values = curve(np.clip(np.abs(at), w[0], w[-1]))
        return np.exp(values) if positive else values

    return attenuation


def _fit(x: Array, y: Array, orders: Any, rounding: float, smooth: bool) -> Fit:
    if smooth:
        return smooth_fit(x, y, orders, rounding / np.sqrt(12))
    degree = min(5, x.size - 1)
    return Fit(make_interp_spline(x, y, degree), make_interp_spline(x, np.zeros((x.size, 1)), degree), 0.0)


def _levelling_off(w: Array, values: Array, most: float = np.inf) -> PPoly:
    """A spline whose slope falls to zero beyond each end, where it changes by no more than `most`."""
    slopes = make_interp_spline(w, values, 5)(w, 1)
    ends = []
    for i, side in ((0, -1), (-1, 1)):
        reach = side * min(_BEND * (w[-1] - w[0]), 2 * most / max(abs(slopes[i]), 1e-12))
        ends.append((w[i] + reach, values[i] + slopes[i] * reach / 2))
    (low, first), (high, last) = ends
    curve = CubicHermiteSpline(
        np.r_[low - 1, low, w, high, high + 1],
        np.r_[first, first, values, last, last],
        np.r_[0, 0, slopes, 0, 0],
    )
    return PPoly(curve.c, curve.x)
