"""Least squares from one point, with differences wide enough that the runs' own errors don't show in them."""

from __future__ import annotations

import numpy as np
from scipy.optimize import least_squares

from ..config import Array
from .comparison import Comparison, Measure
from .runs import Run, Runs

_CHANGE = 0.01  # of the model in one step of a difference: far above a run's error, and still nearly linear
_SLACK = 3.0  # a step is kept until it is off by this factor
_WIDEST = 0.125  # of a value's range


class Descent:
    """`steps` has the step of each unknown's differences. It follows the model's sensitivity."""

    def __init__(self, runs: Runs, comparison: Comparison) -> None:
        self._runs, self._comparison, self._unknowns = runs, comparison, runs.unknowns
        low, high = self._unknowns.box
        self.steps = 0.005 * (high - low)

    def _widest(self, x: Array) -> Array:
        """An open range around zero tells nothing of a value's size, so only there a step may grow freely."""
        known = self._unknowns
        low, high = known.box
        size = np.where(known.start == 0, np.inf, np.maximum(high - low, 1.5 * np.abs(x)))
        return _WIDEST * np.where(np.isfinite(known.high - known.low), known.high - known.low, size)

    def reach(self, x: Array) -> Array:
        """The change of each value that alters the model wholly, or else a good part of its range."""
        return np.minimum(
            self.steps / _CHANGE, 4 * np.where(np.isinf(self._widest(x)), np.inf, self._widest(x))
        )

    def neighbours(self, centre: Run) -> list[Run]:
        """A run one step along each unknown; backwards where forwards is out of bounds or fails."""
        assert centre.values is not None
        x, widest = centre.x, self._widest(centre.x)
        signs = np.ones(x.size)
        for attempt in range(5):
            signs = np.where(x + self.steps > self._unknowns.high, -1.0, signs)
            signs = np.where(x - self.steps < self._unknowns.low, 1.0, signs)
            found = self._runs(x + np.diag(signs * self.steps))
            steps, turned = self.steps.copy(), signs.copy()
            for j, run in enumerate(found):
                if run.values is None:
                    turned[j], steps[j] = -signs[j], steps[j] / (10 if signs[j] < 0 else 1)
                    continue
                ratio = _CHANGE / max(self._comparison.change(run.values, centre.values), _CHANGE / 30)
                ratio = min(ratio, widest[j] / steps[j])
                if not 1 / _SLACK < ratio < _SLACK:
                    steps[j] *= ratio
            if attempt == 4 or ((steps == self.steps).all() and (turned == signs).all()):
                break
            self.steps, signs = steps, turned
        return found

    def __call__(self, start: Run, measure: Measure, *, gain: float, most: int) -> Run:
        """The best run on the way down. It ends once a step gains less than the share `gain` of the cost."""
        assert start.values is not None
        comparison, known = self._comparison, self._unknowns
        first = comparison.residuals(start.values, measure)
        size = float(np.linalg.norm(first))
        if size == 0:
            return start
        self.neighbours(start)
        # SciPy's first trust region is as large as the first point, so that is put one reach from the origin.
        reach, origin = self.reach(start.x), np.full(start.x.size, start.x.size**-0.5)
        visited = [start]

        def at(y: Array) -> Run:
            return self._runs([start.x + (y - origin) * reach])[0]

        def residuals(y: Array) -> Array:
            visited.append(run := at(y))
            return (
                np.full(first.size, np.inf)
                if run.values is None
                else comparison.residuals(run.values, measure) / size
            )

        def jacobian(y: Array) -> Array:
            centre, here = at(y), residuals(y)
            columns = np.zeros((first.size, y.size))
            for j, run in enumerate(self.neighbours(centre)):
                if run.values is not None and (step := (run.x[j] - centre.x[j]) / reach[j]):
                    columns[:, j] = (comparison.residuals(run.values, measure) / size - here) / step
            return columns

        bounds = [(end - start.x) / reach + origin for end in (known.low, known.high)]
        with np.errstate(all="ignore"):  # of a model that no value changes
            least_squares(
                residuals, origin, jacobian, bounds, ftol=gain, xtol=gain / 3, gtol=1e-9, max_nfev=most
            )
        return min(visited, key=lambda run: comparison.cost(run.values, measure))
