"""Takes a few continuous waves along a fibre, in steps that need not resolve their beats.

A wave's own power and the others' turn and amplify it steadily. Every other product of three waves turns against the
frequency that it drives. Where that is fast, it only leaves a small field that follows its source, and this acts back
on the source steadily. So the waves are averaged to second order, and the small fields are added to each slice.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..config import Array
from ..field.colours import worst_error
from ..field.light import BLACK, Light
from ..kernels.loops import squared_norm
from ..solver.control import Proportional
from ..solver.equation import Equation
from ..solver.history import History
from ..solver.loop import Run, integrate
from ..solver.schemes import DP54, Embedded
from .far_field import Leg
from .medium import FiberMedium

_MOST_SOURCES, _MOST_WAVES = 8, 400
_BRIGHT = 1e-5  # the share of the power from which a product must count as a source
_FAST = 10.0  # a product's turning, in nonlinear rates, below which it is not averaged but counts as an error


class _Averaged:
    """The waves at `bins` of `light`, of which the `sources` mix. Product q is j·k·l*, and drives the wave m."""

    def __init__(self, light: Light, sources: Array, bins: Array, medium: FiberMedium) -> None:
        w, raman = bins * light.patch.dw, medium.raman
        self.L, gain, mode = (row[0] for row in medium.coefficients(w))
        response = np.ones((w.size, w.size), complex)
        if raman is not None:
            delayed = raman.transfer(np.subtract.outer(w, w).ravel()).reshape(response.shape)
            response += raman.fraction * (delayed - 1)

        def coupling(m: Array, j: Array, k: Array, n: Array) -> Array:
            return 1j * gain[m] * mode[j] * mode[k] * mode[n] * (response[j, n] + response[k, n])

        row, column = np.indices(response.shape)
        self._steady = coupling(row, row, column, column) / (1 + (row == column))
        # Each product has two sources, and a third wave that is a source or a product of sources.
        near = np.flatnonzero(np.isin(bins, _products(sources)))
        mixing = np.isin(bins[near], sources)
        j, k, n = near[np.array(np.nonzero(np.add.outer(np.add.outer(1 * mixing, mixing), mixing) >= 2))]
        m = np.searchsorted(bins, target := bins[j] + bins[k] - bins[n]).clip(max=bins.size - 1)
        kept = (j <= k) & (j != n) & (k != n) & (bins[m] == target)
        self._waves = j, k, n, m = j[kept], k[kept], n[kept], m[kept]
        self._drive = coupling(m, j, k, n) / (1 + (j == k))
        self._turning = self.L[j] + self.L[k] + self.L[n].conj() - self.L[m]
        self._back = (
            coupling(j, m, n, k),
            coupling(k, m, n, j) * (j != k),
            coupling(n, j, k, m) / (1 + (j == k)),
        )
        self._fast = np.abs(self._turning) > _FAST * self._fastest(_at(light, bins))
        self._following = np.divide(
            self._drive, self._turning, out=np.zeros_like(self._drive), where=self._fast
        )

    def _fastest(self, b: Array) -> float:
        return float((np.abs(self._steady) @ np.abs(b) ** 2).max())

    def _gathered(self, waves: Array, values: Array) -> Array:
        total = np.zeros(self.L.size, values.dtype)
        np.add.at(total, waves, values)
        return total

    def _parts(self, b: Array) -> tuple[Array, Array, list[tuple[Array, Array]]]:
        """Each product, the field that follows it, and what that does to each of its three waves."""
        j, k, n, _ = self._waves
        product = b[j] * b[k] * b[n].conj()
        field = self._following * product
        back = field * b[n] * b[k].conj(), field * b[n] * b[j].conj(), b[j] * b[k] * field.conj()
        return (
            product,
            field,
            [(x, one * size) for x, one, size in zip((j, k, n), back, self._back, strict=True)],
        )

    def following(self, b: Array) -> Array:
        return self._gathered(self._waves[3], self._parts(b)[1])

    def __call__(self, z: float, u: Array, out: Array, factor: Array | None = None) -> Array:
        rate = u * (self._steady @ np.abs(u) ** 2) + sum(self._gathered(*one) for one in self._parts(u)[2])
        return np.multiply(rate, 1.0 if factor is None else factor, out=out)

    def doubts(self, b: Array) -> tuple[Array, Array]:
        """The size of what is left out: in each wave, and in each wave's rate."""
        (product, field, back), m = self._parts(b), self._waves[3]
        slowness = 2 * self._fastest(b) / np.where(self._fast, np.abs(self._turning), math.inf)
        rate = sum(self._gathered(waves, slowness * np.abs(one)) for waves, one in back)
        slow = self._gathered(m, np.abs(self._drive * product) * ~self._fast)
        return self._gathered(m, slowness * np.abs(field)), rate + slow


def _products(first: Array, second: Array | None = None) -> Array:
    """The bins of all products that have two waves of `first`, and one of `second`."""
    second = first if second is None else second
    pairs = np.add.outer(first, first).ravel(), np.subtract.outer(first, first).ravel()
    return np.union1d(np.subtract.outer(pairs[0], second), np.add.outer(pairs[1], second))


def _at(light: Light, bins: Array) -> Array:
    return light.on(light.patch.bins(int(bins[0]), int(bins[-1]))).c[bins - bins[0]]


def beats(
    light: Light,
    medium: FiberMedium,
    band: tuple[float, float],
    stops: Sequence[float],
    tol: float,
    floor: float,
    most: float,
    report: Callable[[float], None],
) -> list[Leg]:
    """Periodic `light` at each of `stops`, within `band`; nothing if it has many waves, or one.

    It ends once the error, in the colours above the share `floor`, has passed `most`.
    """
    if medium.amplifier or not medium.uniform:
        return []
    shares = light.density / (light.density.sum() or 1.0)
    sources, lit = (light.patch.first + np.flatnonzero(shares > least) for least in (floor, BLACK))
    while 2 <= sources.size <= _MOST_SOURCES and lit.size <= _MOST_WAVES:
        bins = np.union1d(lit, _products(sources, _products(sources)))
        w, legs = bins * light.patch.dw, []
        bins = bins[np.isin(bins, lit) | (w >= band[0]) & (w <= band[1])]
        for leg in _legs(light, sources, bins, medium, stops, tol, floor, report):
            density = leg.light.core.density
            bright = bins[0] + np.flatnonzero(density > _BRIGHT * density.sum())
            if not np.isin(bright, sources).all():  # as the second Stokes wave of a cascade
                sources = np.union1d(sources, bright)
                break
            legs.append(leg)
            if not leg.error <= most:
                return legs
        else:
            return legs
    return []


def _legs(
    light: Light,
    sources: Array,
    bins: Array,
    medium: FiberMedium,
    stops: Sequence[float],
    tol: float,
    floor: float,
    report: Callable[[float], None],
) -> Iterator[Leg]:
    averaged, c, history = _Averaged(light, sources, bins, medium), _at(light, bins), History()
    wide = light.patch.bins(int(bins[0]), int(bins[-1]))

    def spread(values: Array) -> Array:
        whole = np.zeros(wide.size, values.dtype)
        whole[bins - wide.first] = values
        return whole

    def size(z: float, b: Array) -> float:
        return squared_norm(b)

    scheme = Embedded(Equation(averaged.L, averaged, size, size), DP54)
    mean = c - averaged.following(c - averaged.following(c))
    run = Run(scheme, mean, Proportional(medium.length, tol, DP54.order), history)
    (first, rate), z, before = averaged.doubts(run.u), 0.0, np.abs(run.u)
    start = light.on(wide)
    yield Leg(0.0, start, worst_error(spread(first + rate * stops[0]) ** 2, start.density, floor), 0)
    doubt = first
    for _ in integrate(run, stops, medium.length, lambda z, b: None, report):
        (now, later), c = averaged.doubts(run.u), run.u + averaged.following(run.u)
        growth = np.divide(np.abs(run.u), before, out=np.ones(before.size), where=before > 0)
        doubt = (doubt + rate * (run.z - z) / 2) * growth + later * (run.z - z) / 2
        rate, z, before = later, run.z, np.abs(run.u)
        behind = Light(wide, spread(c), periodic=True)
        error = worst_error(spread(doubt + now) ** 2, behind.density, floor)
        yield Leg(z, behind, error, history.evaluations, history.error_sum())
