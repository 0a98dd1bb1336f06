"""The steady state of two-level ions in a fibre that light crosses both ways (Giles and Desurvire 1991).

The fibre is cut into cells of one inversion each. Light crosses a cell exactly, and each cell balances the photons that
it takes against those that decay. So photons are conserved on any mesh, and Newton's method can begin with one cell.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..config import Array
from ..errors import PropagationError

_MOST_CELLS, _FEWEST_CELLS, _MOST_ITERATIONS = 1024, 8, 200
_MOST_FOLDS = 150.0  # of gain in a trial of Newton's method, which keeps its squares finite


class Channels(NamedTuple):
    """Waves that go one way. A `flux` is in photons/fs, and the rest in 1/µm.

    At the inversion n, a flux Q grows by (emission·n - absorption·(1 - n) - loss)·Q + modes·emission·n for each length.
    """

    flux: Array
    absorption: Array
    emission: Array
    loss: Array
    modes: Array
    """In each fs, for a bin of spontaneous emission."""

    def joined(self, *others: Channels) -> Channels:
        return Channels(*map(np.concatenate, zip(self, *others, strict=True)))


def _means(x: Array) -> tuple[Array, Array, Array]:
    """(eˣ - 1)/x, (eˣ - 1 - x)/x², and the slope of the latter."""
    small = np.abs(x) < 1e-2
    safe = np.where(small, 1.0, x)
    first = np.expm1(safe) / safe
    second = np.where(small, 1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720))), (first - 1) / safe)
    return (
        np.where(small, 1 + x * second, first),
        second,
        np.where(small, 1 / 6 + x / 12, (first - 2 * second) / safe),
    )


class _Crossing:
    """`channels` through cells of the `widths` and inversions `n`. Arrays are (cells, channels)."""

    def __init__(self, channels: Channels, widths: Array, n: Array, weights: tuple[Array, Array]) -> None:
        h, n, self._channels = widths[:, None], n[:, None], channels
        self._h, self._total = h, channels.absorption + channels.emission
        folds = (self._total * n - channels.absorption - channels.loss) * h
        self._growth, self._means = (
            np.exp(np.minimum(folds, _MOST_FOLDS)),
            _means(np.minimum(folds, _MOST_FOLDS)),
        )
        self._born = channels.modes * channels.emission * n * h
        self.flux = flux = np.empty((len(h) + 1, channels.flux.size))
        flux[0], added = channels.flux, self._born * self._means[0]
        for i, growth in enumerate(self._growth):
            flux[i + 1] = flux[i] * growth + added[i]
        self._mean = flux[:-1] * self._means[0] + self._born * self._means[1]
        self._down = channels.emission * weights[1] * h
        self._up = channels.absorption * weights[0] * h
        self._net = self._up * (1 - n) - self._down * n
        self.taken = (self._net * self._mean).sum(axis=1)

    def slopes(self) -> Array:
        """The Jacobian of `taken`."""
        (first, second, third), entering, folds = self._means, self.flux[:-1], self._total * self._h
        born = self._channels.modes * self._channels.emission * self._h
        mean = (entering * (first - second) + self._born * third) * folds + born * second
        leaving = (entering * self._growth + self._born * (first - second)) * folds + born * first
        matrix = np.diag((self._net * mean - (self._up + self._down) * self._mean).sum(axis=1))
        felt = self._net * first
        for i in range(1, len(matrix)):
            matrix[i, :i] = leaving[:i] @ felt[i]
            leaving[:i] *= self._growth[i]
        return matrix


class Steady(NamedTuple):
    """`mean` is the inversion of each cell. The fluxes, (edges, channels), and `inversion` are those at the `edges`."""

    edges: Array
    mean: Array
    forward: Array
    backward: Array
    inversion: Array

    @property
    def integral(self) -> Array:
        """∫n dz up to each edge."""
        return np.r_[0.0, np.cumsum(self.mean * np.diff(self.edges))]

    def curve(self) -> Any:
        """∫n dz as a smooth function of z. With 1 as its second argument it gives n."""
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.edges, self.integral, bc_type=tuple((1, n) for n in self.inversion[[0, -1]]))


class RateEquations:
    """`decay` is the number of ions for each length over their lifetime.

    `weights(z)` multiplies what each forward channel absorbs and emits, as arrays (z, channels).
    """

    def __init__(
        self,
        forward: Channels,
        backward: Channels,
        decay: float,
        weights: Callable[[Array], tuple[Array, Array]],
    ) -> None:
        self._forward, self._backward, self._decay, self._weights = forward, backward, decay, weights

    def balanced(self, edges: Array, n: Array) -> Steady:
        """On these cells, by Newton's method from `n`."""
        widths, weights, one = np.diff(edges), self._weights((edges[1:] + edges[:-1]) / 2), np.ones(1)

        def imbalance(n: Array) -> tuple[Array, _Crossing, _Crossing]:
            ahead = _Crossing(self._forward, widths, n, weights)
            back = _Crossing(self._backward, widths[::-1], n[::-1], (one, one))
            return ahead.taken + back.taken[::-1] - self._decay * widths * n, ahead, back

        with np.errstate(all="ignore"):
            excess, ahead, back = imbalance(n)
            supply = self._forward.flux.sum() + self._backward.flux.sum() + 1e-6 * self._decay * edges[-1]
            for _ in range(_MOST_ITERATIONS):
                if (size := np.linalg.norm(excess)) < 1e-11 * supply:
                    return self._steady(edges, n, ahead.flux, back.flux[::-1])
                matrix = ahead.slopes() + back.slopes()[::-1, ::-1] - np.diag(self._decay * widths)
                step = np.linalg.solve(matrix, -excess)
                if np.abs(step).max() < 1e-13:
                    return self._steady(edges, n, ahead.flux, back.flux[::-1])
                for share in 0.5 ** np.arange(40):
                    excess, ahead, back = imbalance(n + share * step)
                    if np.linalg.norm(excess) < size:
                        break
                n = n + share * step
        raise PropagationError(
            "The rate equations of the RareEarth found no steady state. Check its parameters."
        )

    def _steady(self, edges: Array, mean: Array, forward: Array, backward: Array) -> Steady:
        absorbed, emitted = self._weights(edges)
        up = (forward * absorbed) @ self._forward.absorption + backward @ self._backward.absorption
        down = (forward * emitted) @ self._forward.emission + backward @ self._backward.emission
        return Steady(edges, mean, forward, backward, up / (up + down + self._decay))

    def _split(self, steady: Steady, which: Array) -> Steady:
        edges = steady.edges
        finer = np.sort(np.r_[edges, (edges[1:] + edges[:-1])[which] / 2])
        return self.balanced(finer, np.repeat(steady.mean, 1 + which))

    def solved(self, length: float, scale: float, tol: float) -> tuple[Steady, float]:
        """On cells so fine that `scale`·∫n dz is right to `tol` at every z; and the error of that."""
        steady, bar = self.balanced(np.array([0.0, length]), np.zeros(1)), 100 * tol
        while True:
            n, widths = steady.inversion, np.diff(steady.edges)
            bends = scale * widths * np.abs(steady.mean - (n[1:] + n[:-1]) / 2)
            coarse = (bends > bar) | (widths > 1.01 * length / _FEWEST_CELLS)
            if coarse.any() and 4 * widths.size <= _MOST_CELLS:
                steady = self._split(steady, coarse)
                continue
            finer = self._split(steady, np.ones(widths.size, bool))
            error = scale * np.abs(steady.curve()(finer.edges) - finer.integral).max() / 3
            if error <= tol or 4 * widths.size > _MOST_CELLS:
                return finer, float(error)
            steady, bar = finer, bar / 8
