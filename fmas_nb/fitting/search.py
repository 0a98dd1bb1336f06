"""Finding the best match among the many local ones that fringes make."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.stats import qmc

from ..config import Array
from .comparison import Comparison, Measure
from .descent import Descent
from .runs import Run, Runs
from .uncertainty import points_alike

_BLURS = (0.4, 0.1, 0.0)  # in rms widths of a trace: its outline, its lobes, and all of it
_SHARP = Measure()
_EXACT = 2e-3  # a misfit that the error of a run explains
_TIE = 1e-8  # a cost that round-off and the error of a run decide
_NOISY = (
    0.2  # above this misfit, even residuals without a pattern may be fringes that the points don't resolve
)
_REACHES = 12  # how far from the start an open range is sampled
_CONFIRMED = 3  # descents that must end in one minimum, if its residuals are more than noise


def scattered(low: Array, high: Array) -> Iterator[Array]:
    """Batches of points that fill a box ever more evenly. They are the same in every call."""
    sequence = qmc.Halton(low.size, seed=0)
    while True:
        yield low + sequence.random(8 * low.size) * (high - low)


class Search:
    """Descends from the start through ever less blur, and then from other points until the match is convincing.

    `best` is the best minimum so far, and `ends` has every descent's.
    """

    def __init__(self, runs: Runs, comparison: Comparison) -> None:
        self._runs, self._comparison = runs, comparison
        self.descent = Descent(runs, comparison)
        self.ends: list[Run] = []
        self.best: Run | None = None
        self.measure = comparison.plain
        self.convinced = False
        self._polished: Run | None = None
        self._tried: list[Array] = []

    def _cost(self, run: Run, measure: Measure = _SHARP) -> float:
        return self._comparison.cost(run.values, measure)

    def _descend(self, run: Run, blurs: tuple[float, ...]) -> None:
        self._tried.append(run.x)
        for blur in blurs:
            run = self.descent(run, Measure(blur), gain=0.03 if blur else 0.01, most=8 if blur else 15)
        self.ends.append(run)
        # A tie goes to the minimum found first, which is the nearest to the start.
        better = 1 - min(9 / self._comparison.measured.size, 0.02)
        if self._polished is None or self._cost(run) < better * self._cost(self._polished) - _TIE:
            self._polished = run
            self._polish(run)

    def _polish(self, run: Run) -> None:
        """Weighted least squares, until χ² gains less than a tenth."""
        measure = self._comparison.plain
        for _ in range(2):
            assert run.values is not None
            measure = self._comparison.weighted(run.values, measure)
            run = self.descent(run, measure, gain=min(0.1 / run.values.size, 1e-3), most=6)
        self.best, self.measure = run, measure

    def _is_noise(self) -> bool:
        assert self.best is not None and self.best.values is not None
        misfit = self._comparison.misfit(self.best.values)
        residuals = self._comparison.residuals(self.best.values, self.measure)
        return misfit < _EXACT or (misfit < _NOISY and not points_alike(residuals))

    def _is_confirmed(self) -> bool:
        assert self._polished is not None
        least = self._cost(self._polished)
        return sum(self._cost(run) < 1.03 * least for run in self.ends) >= _CONFIRMED

    def _mirror(self) -> None:
        """Try each value with the other sign. A spectrum often tells little of the sign of a chirp."""
        assert self.best is not None
        best, known = self.best, self._runs.unknowns
        points = best.x * (1 - 2 * np.eye(best.x.size))
        allowed = ((known.low <= points) & (points <= known.high)).all(axis=1)
        for run in self._runs(points[allowed & (np.abs(best.x) > self.descent.steps)]):
            if self._cost(run) < 1.5 * self._cost(best) + _EXACT**2:
                self._descend(run, (0.0,))

    def _next_start(self, pool: list[Run], measure: Measure) -> Run | None:
        """The best of `pool` that lies away from where descents began or ended."""
        low, high = self._box
        near = np.minimum(self.descent.reach(self._runs.unknowns.start) / 2, (high - low) / 8)
        known = np.array([*self._tried, *(run.x for run in self.ends)])
        fresh = [
            run for run in pool if run.values is not None and (np.abs(known - run.x) > near).any(axis=1).all()
        ]
        return min(fresh, key=lambda run: self._cost(run, measure), default=None)

    def run(self) -> None:
        runs, known = self._runs, self._runs.unknowns
        (start,) = runs([known.start])
        self.descent.neighbours(start)
        span, (low, high) = self.descent.reach(start.x), known.box
        low, high = (np.where(known.start == 0, sign * 2 * span, end) for sign, end in ((-1, low), (1, high)))
        self._box = (
            np.where(np.isinf(known.low), np.maximum(low, start.x - _REACHES * span), known.low),
            np.where(np.isinf(known.high), np.minimum(high, start.x + _REACHES * span), known.high),
        )
        self._descend(start, _BLURS)
        dearest, pool, batches = len(runs), list[Run](), scattered(*self._box)
        for attempt in range(runs.most):
            self.convinced = self._is_noise() or self._is_confirmed()
            if self.convinced or len(runs) + 1.5 * dearest + 16 * len(known) > runs.most:
                break
            pool += runs(next(batches))
            blurs = _BLURS[(1, 0, 2)[attempt % 3] :]
            if (other := self._next_start(pool, Measure(blurs[0]))) is not None:
                self._descend(other, blurs)
        self._mirror()
