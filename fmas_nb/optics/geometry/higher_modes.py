"""The LP modes of a round core, graded or with a step. One with `lobes` goes as cos(lobes·φ), and its twin as sin."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import eval_genlaguerre, jn_zeros, jv, kve, roots_hermite, roots_legendre

from ... import units
from ...config import Array
from ...propagation_constant import PropConst
from ...support import validation as check
from ..profiles import Profiles
from .base import Geometry, Mode, curves_of
from .graded_index import GradedIndex, frequency, require_weak_guidance
from .step_index import StepIndex

_MOST_MODES, _HIGHEST = 66, 500  # the overlaps take memory as the fourth power of their number
_PAST_CUTOFF = 1.01  # in V; nearer to it a mode has no bounds, nor has its dispersion
_PIXELS = 129


class Order(NamedTuple):
    """`rings` counts from 0. The mode is guided above the V of `cutoff`; in a step, its u stays below `top`."""

    cutoff: float
    top: float
    lobes: int
    rings: int
    twin: bool

    @property
    def name(self) -> str:
        return f"LP{self.lobes}{',' * (self.lobes > 9 or self.rings > 8)}{self.rings + 1}"


@cache
def _orders(graded: bool) -> list[Order]:
    """By their cut-offs, and within a group from many lobes to few."""
    found = []
    for lobes in range(48):
        tops, below = jn_zeros(lobes, 17), jn_zeros(abs(lobes - 1), 17)
        for rings in range(17):
            cutoff = (
                2 * (lobes + 2 * rings + 1) if graded else below[rings] if lobes else np.r_[0, below][rings]
            )
            found += [
                Order(float(cutoff), tops[rings], lobes, rings, twin)
                for twin in (False, True)[: 1 + bool(lobes)]
            ]
    return sorted(found, key=lambda one: (round(one.cutoff, 9), -one.lobes, one.twin))[:_HIGHEST]


def _eigenvalue(order: Order, v: Array) -> Array:
    """The u of a step's mode, by bisection and then a secant."""

    def mismatch(u: Array) -> Array:
        w, n = np.sqrt(np.maximum(v**2 - u**2, 1e-12)), order.lobes
        return (u * jv(n - 1, u) + w * kve(n - 1, w) / kve(n, w) * jv(n, u)) * (-1) ** order.rings

    low, high = np.full(v.shape, order.cutoff + 1e-12), np.minimum(v, order.top)
    for _ in range(26):
        middle = (low + high) / 2
        beyond = mismatch(middle) < 0
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    at_low, at_high = mismatch(low), mismatch(high)
    return low + (high - low) * np.clip(at_low / (at_low - at_high + 1e-300), 0, 1)


class _Higher(Geometry):
    """One mode as a geometry of its own, which ends at its cut-off."""

    def __init__(self, whole: StepIndex, order: Order) -> None:
        self._whole, self._order, self.model, self.name = whole, order, whole.model, whole.name
        lengths = np.geomspace(*whole.span, 2001)
        guided = np.flatnonzero(frequency(whole, lengths) > _PAST_CUTOFF * order.cutoff)
        if guided.size < 10:
            raise ValueError(f"This {whole.name} guides {order.name} at no wavelength. Ask for fewer modes.")
        self.span = lengths[guided[0]], lengths[guided[-1]]

    def mode(self, wavelength: Array) -> Mode:
        whole, order = self._whole, self._order
        if isinstance(whole, GradedIndex):
            return Mode(whole.mode(wavelength, order.lobes + 2 * order.rings).excess, None)
        v, ka, core = (
            frequency(whole, wavelength),
            2 * np.pi * whole.radius / wavelength,
            whole.indices(wavelength)[0],
        )
        own, first = (
            np.sqrt(core**2 - (_eigenvalue(one, v) / ka) ** 2) for one in (order, _orders(False)[0])
        )
        return Mode(whole.mode(wavelength).excess + own - first, None)


def _parabola(
    orders: list[Order], v: float
) -> tuple[list[Callable[[Array], Array]], float, tuple[Array, ...]]:
    """The radial fields, how far they reach, and a rule (x, y, area) that is exact for four of them, in core radii."""

    def radial(order: Order, r: Array) -> Array:
        return r**order.lobes * eval_genlaguerre(order.rings, order.lobes, v * r**2) * np.exp(-v * r**2 / 2)

    group = max(one.lobes + 2 * one.rings for one in orders)
    s, weights = roots_hermite(2 * group + 1)
    x, width = s / math.sqrt(2 * v), weights * np.exp(s**2) / math.sqrt(2 * v)
    rule = np.tile(x, x.size), np.repeat(x, x.size), np.outer(width, width).ravel()
    return [partial(radial, one) for one in orders], (math.sqrt(2 * group + 2) + 3) / math.sqrt(v), rule


def _step(orders: list[Order], v: float) -> tuple[list[Callable[[Array], Array]], float, tuple[Array, ...]]:
    """The same for a step, with a rule that is good to round-off."""

    def radial(n: int, u: float, w: float, r: Array) -> Array:
        outside = np.maximum(r, 1.0)
        return np.where(
            r < 1, jv(n, u * r), jv(n, u) * kve(n, w * outside) / kve(n, w) * np.exp(w * (1 - outside))
        )

    us = np.array([_eigenvalue(one, np.array(v)) for one in orders])
    ws = np.sqrt(np.maximum(v**2 - us**2, 1e-6))
    r, rings = _radial_rule(round(2 * us.max()) + 12, 1 + 20 / ws.min())
    angle, step = np.linspace(
        0, 2 * np.pi, 4 * max(one.lobes for one in orders) + 1, endpoint=False, retstep=True
    )
    rule = (
        np.outer(r, np.cos(angle)).ravel(),
        np.outer(r, np.sin(angle)).ravel(),
        np.repeat(rings * step, angle.size),
    )
    fields = [partial(radial, one.lobes, u, w) for one, u, w in zip(orders, us, ws, strict=True)]
    return list(fields), min(1 + 6 / ws.min(), 6.0), rule


def _radial_rule(count: int, reach: float) -> tuple[Array, Array]:
    """Radii and their weights in ∫r·dr: `count` in the core, and some up to `reach` that are even in ln r."""
    (inner, a), (outer, b) = (((x + 1) / 2, weights / 2) for x, weights in map(roots_legendre, (count, 48)))
    return np.r_[inner, reach**outer], np.r_[a * inner, b * math.log(reach) * reach ** (2 * outer)]


class Shapes:
    """Gives the `Profiles` of some modes for a carrier."""

    def __init__(self, geometry: StepIndex, labels: tuple[int, ...]) -> None:
        self._geometry, self._labels = geometry, labels

    def __call__(self, w0: float) -> Profiles:
        geometry, length = self._geometry, float(units.wavelength_of(w0))
        graded, v = (
            isinstance(geometry, GradedIndex),
            float(frequency(geometry, np.clip(length, *geometry.span))),
        )
        guided = sum(_PAST_CUTOFF * one.cutoff < v for one in _orders(graded))
        if guided <= self._labels[-1]:
            raise ValueError(
                f"At {units.pretty(length, 'wavelength')} this {geometry.name} guides {guided} mode"
                f"{'s' * (guided != 1)}, and so not the number {self._labels[-1]}. Ask for fewer modes."
            )
        return _profiles(graded, self._labels, v, geometry.radius)


@lru_cache(maxsize=4)
def _profiles(graded: bool, labels: tuple[int, ...], v: float, radius: float) -> Profiles:
    orders = [_orders(graded)[label] for label in labels]
    radials, reach, (x, y, areas) = (_parabola if graded else _step)(orders, v)

    def fields(x: Array, y: Array) -> Array:
        (radii, index), angle = np.unique(np.hypot(x, y), return_inverse=True), np.arctan2(y, x)
        around = [(np.sin if one.twin else np.cos)(one.lobes * angle) for one in orders]
        return np.array([radial(radii)[index].reshape(angle.shape) for radial in radials]) * around

    if graded:  # the rule is exact for four fields, and this one for two
        norms = np.sqrt(2 * fields(math.sqrt(2) * x, math.sqrt(2) * y) ** 2 @ areas) * radius
    else:
        norms = np.sqrt(fields(x, y) ** 2 @ areas) * radius
    axis = reach * np.linspace(-1, 1, _PIXELS)
    picture = fields(*np.meshgrid(axis, axis)) / norms[:, None, None]
    return Profiles(radius * axis, radius * axis, picture, (fields(x, y) / norms[:, None], areas * radius**2))


def _chosen(modes: Any) -> tuple[int, ...]:
    listed = modes if np.ndim(modes) else range(min(check.count(modes, "modes"), _HIGHEST))
    labels = tuple(sorted({check.count(one, "Each of modes", least=0) for one in listed}))
    if not labels or labels[0] or len(labels) > _MOST_MODES or labels[-1] >= _HIGHEST:
        raise ValueError(
            f"modes must be their count, up to {_MOST_MODES}, or a list of as many of their numbers below {_HIGHEST}, "
            f"with 0 among them; got {modes!r}."
        )
    return labels


def with_modes(geometry: Geometry, first: PropConst, modes: Any) -> dict[str, Any]:
    """The arguments of `Fiber` for these `modes`. `first` is the dispersion of the fundamental one."""
    if len(labels := _chosen(modes)) == 1:
        return {}
    if not isinstance(geometry, StepIndex):
        raise TypeError(
            f"modes goes with Fiber.step_index and Fiber.graded_index; got it for a {geometry.name}."
        )
    require_weak_guidance(geometry, "modes")
    graded = isinstance(geometry, GradedIndex)
    dispersions, known = {0: first}, {}
    for label in labels[1:]:
        order = _orders(graded)[label]
        if (key := order.cutoff if graded else order.name) not in known:
            known[key] = curves_of(_Higher(geometry, order)).dispersion
        dispersions[label] = known[key]
    return {"dispersion": dispersions, "profiles": Shapes(geometry, labels)}
