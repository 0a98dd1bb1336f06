"""How computed traces are held against measured ones: scale, weights, and a blur that hides the fringes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import nnls

from ..config import Array

_KNEE = (
    0.05  # of the peak. Above it the search compares amplitudes, so that the wings count; noise stays linear
)
_TRUST = 0.02  # no point's noise is taken as less than this share of the peak's: faint parts are less exact
_MOST_BINS = 4096


class Measure(NamedTuple):
    """One way to compare. With a `blur`, in widths of the trace, it serves the search.

    With `noise`, the standard deviation of each point, it is weighted least squares.
    """

    blur: float = 0.0
    noise: Array | None = None


class Comparison:
    """The measured traces, end to end in one array, each on an ascending axis.

    `scale` is "free", "shared" or "absolute". With a `dynamic_range` in dB, logarithms are compared.
    """

    def __init__(
        self,
        axes: Sequence[Array],
        values: Sequence[Array],
        scale: str,
        background: bool,
        dynamic_range: float | None,
    ) -> None:
        self._axes, self._scale, self._background = axes, scale, background
        ends = np.cumsum([0, *map(len, values)])
        self.parts = [slice(*pair) for pair in zip(ends[:-1], ends[1:], strict=True)]
        self.measured = np.concatenate(values)
        self._peak = np.concatenate([np.full(len(one), np.abs(one).max()) for one in values])
        self.floor = None if dynamic_range is None else 10 ** (-dynamic_range / 10)
        self._widths = [_width(*pair) for pair in zip(axes, values, strict=True)]
        self._groups = {"free": self.parts, "shared": [slice(None)], "absolute": []}[scale]
        self.plain = Measure(noise=self._peak)
        """Least squares, with each trace relative to its peak."""
        self.nuisances = len(self._groups) + background * len(self.parts)
        """How many factors and levels are fitted along with the unknowns."""

    def matched(self, model: Array, measure: Measure) -> Array:
        """The model with the factors and background levels that suit the measurement best."""
        if measure.noise is None or self.floor is not None:
            return self._by_area(model)
        return self._by_least_squares(model, measure.noise)

    def _by_least_squares(self, model: Array, noise: Array) -> Array:
        def centred(values: Array) -> Array:
            out = values.copy()
            for part in self.parts if self._background else ():
                out[part] -= np.average(values[part], weights=(noise[part].min() / noise[part]) ** 2)
            return out

        shape, target = centred(model), centred(self.measured)
        for group in self._groups:
            ours = shape[group] / noise[group]
            if size := np.abs(ours).max():
                ours = ours / size
                shape[group] *= max(ours @ (target[group] / noise[group]), 0.0) / (ours @ ours) / size
        return shape + (self.measured - target)

    def _by_area(self, model: Array) -> Array:
        """Unlike least squares, this does not dim a model whose fringes lie in the wrong places."""
        level, out = np.zeros(model.size), model.copy()
        for part in self.parts if self._background else ():  # from where the model is darkest
            dark = model[part] <= np.quantile(model[part], 0.1)
            level[part] = np.median(self.measured[part][dark])
            out[part] -= np.median(model[part][dark])
        model = out.copy()
        for group in self._groups:
            peak = self._peak[group]
            if (area := (model[group] / peak).sum()) > 0:
                out[group] = model[group] / area * max(((self.measured - level)[group] / peak).sum(), 0.0)
        return out + level

    def residuals(self, model: Array, measure: Measure) -> Array:
        matched = self.matched(model, measure)
        if measure.noise is not None and self.floor is None:
            return (matched - self.measured) / measure.noise
        pairs = [
            [
                self._compressed(self._blurred(values[part] / self._peak[part], k, measure.blur))
                for values in (matched, self.measured)
            ]
            for k, part in enumerate(self.parts)
        ]
        if measure.noise is not None:
            return np.concatenate([ours - theirs for ours, theirs in pairs])
        return np.concatenate([(ours - theirs) / np.sqrt(ours.size) for ours, theirs in pairs])

    def cost(self, model: Array | None, measure: Measure) -> float:
        return np.inf if model is None else float(np.square(self.residuals(model, measure)).sum())

    def _compressed(self, values: Array) -> Array:
        if self.floor is not None:
            return np.log(np.maximum(values, self.floor))
        return values / np.sqrt(np.abs(values) + _KNEE)

    def _blurred(self, values: Array, k: int, blur: float) -> Array:
        if not blur:
            return values
        x, sigma = self._axes[k], blur * self._widths[k]
        edges = np.linspace(x[0], x[-1], int(np.clip(2 * np.ptp(x) / sigma, 16, _MOST_BINS)))
        area = np.r_[0, np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(x))]
        step = edges[1] - edges[0]
        return gaussian_filter1d(np.diff(np.interp(edges, x, area)) / step, sigma / step, mode="nearest")

    def weighted(self, model: Array, measure: Measure) -> Measure:
        """Least squares with the noise that the residuals show: a variance a + b·S + c·S² in each trace.

        That is the detector's noise, shot noise, and a share of the signal. S is the model's, since weights
        from the measured values would favour those that are low by chance.
        """
        if self.floor is not None:
            return self.plain
        matched, noise = self.matched(model, measure), self._peak.copy()
        for part in self.parts:
            peak = self._peak[part][0]
            level, squares = np.abs(matched[part]) / peak, ((matched - self.measured)[part] / peak) ** 2
            powers = level[:, None] ** np.arange(3)
            variance = np.full(level.size, squares.mean() + 1e-30)
            for _ in range(4):
                law = nnls(
                    powers / variance[:, None] * variance.mean(), squares / variance * variance.mean()
                )[0]
                variance = powers @ law + 1e-30
                variance += _TRUST**2 * variance.max()
            noise[part] = peak * np.sqrt(variance)
        return Measure(noise=noise)

    def change(self, one: Array, other: Array) -> float:
        """How far two models differ, relative to their size, in the trace where that is most."""
        changes = [0.0]
        for part in self.parts:
            pair = np.array([one[part], other[part]])
            if size := np.abs(pair).max():
                pair = pair / size
                changes.append(np.linalg.norm(pair[0] - pair[1]) / np.linalg.norm(pair, axis=1).max())
                if self.floor is not None:
                    changes.append(np.ptp(self._compressed(pair), axis=0).std() / 3)
        return float(max(changes))

    def misfit(self, model: Array | None) -> float:
        """The norm of the difference over that of the measurement, as an rms over the traces."""
        if model is None:
            return np.nan
        ours, theirs = self.residuals(model, self.plain), self.measured / self._peak
        if self.floor is not None:  # the rms of the relative difference, where there is light
            lit = (theirs > self.floor) | (ours != 0)
            return float(np.sqrt(np.mean(ours[lit] ** 2)))
        return float(np.sqrt(np.mean([(ours[p] @ ours[p]) / (theirs[p] @ theirs[p]) for p in self.parts])))


def _width(x: Array, values: Array) -> float:
    """The rms width of what stands out of a trace."""
    light = np.maximum(values - values.min() - 0.1 * np.ptp(values), 0) * np.gradient(x)
    if not light.any():
        return float(np.ptp(x))
    spread = np.sqrt(np.average((x - np.average(x, weights=light)) ** 2, weights=light))
    return float(max(spread, np.ptp(x) / x.size))
