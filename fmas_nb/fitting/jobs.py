"""The course of a fit or a design, from its first run to its outcome."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import xarray as xr
from tqdm import tqdm

from ..errors import Interrupted
from ..results.checks import warn
from ..solver.progress import Reporter, Stopped
from . import doubts
from .comparison import Comparison, Measure
from .design import Design
from .outcome import Fit
from .runs import Exhausted, Run, Runs
from .search import Search
from .traces import Trace
from .uncertainty import uncertainty


class Job:
    """One call of `fit`: it keeps score of the runs, tells of them, and builds the outcome however it ends."""

    score_name = ""

    def __init__(self, runs: Runs) -> None:
        self.runs, self.unknowns = runs, runs.unknowns
        self.errors, self.correlations = np.full(len(self.unknowns), np.nan), np.eye(len(self.unknowns))
        self.correlations[self.correlations == 0] = np.nan
        self.findings: list[str] = []
        self._scores: list[float] = []

    def score(self, run: Run) -> float:
        raise NotImplementedError

    def solve(self) -> None:
        raise NotImplementedError

    def cost(self, run: Run) -> float:
        raise NotImplementedError

    def best(self) -> Run:
        """The best so far. A stop during the first run leaves the start."""
        return min(self.runs.all, key=self.cost, default=Run(self.unknowns.start, None))

    def traces(self, best: Run) -> list[xr.Dataset]:
        return []

    def history(self) -> xr.Dataset:
        done, known = self.runs.all[: len(self._scores)], self.unknowns
        variables: dict[str, Any] = {
            name: ("run", [run.x[j] for run in done], {"units": known.units[j] or "1"})
            for j, name in enumerate(known.names)
        }
        own = {self.score_name: self._scores, "failure": np.array([run.failure for run in done], str)}
        variables = {"input_" * (name in (*own, "run")) + name: one for name, one in variables.items()}
        return xr.Dataset(
            variables | {name: ("run", one) for name, one in own.items()}, {"run": range(len(done))}
        )

    def _outcome(self, status: str) -> Fit:
        best, runs = self.best(), self.runs
        result = None
        if status != "stopped":
            result, findings = runs.result(best.x)
            self.findings += findings
        outcome = Fit(
            self.unknowns,
            best.x,
            self.errors,
            self.correlations,
            history=self.history(),
            score=self.score(best),
            traces=self.traces(best),
            status=status,
            findings=list(dict.fromkeys(self.findings)),
            run=lambda: runs.result(best.x)[0],
        )
        if status != "stopped":
            outcome.result = result
        return outcome

    def run(self, progress: Any, stop: Any, counter: bool) -> Fit:
        runs, status = self.runs, "complete"
        reporter = Reporter(False if progress is True else progress, stop, runs.most, self.history)
        # As text: a widget would not outlive the kernel.
        bar = tqdm(bar_format="{n} runs in {elapsed}{postfix}", disable=not counter, mininterval=0.3)
        record = [np.inf]

        def seen(run: Run) -> None:
            self._scores.append(self.score(run))
            if self.cost(run) < record[0]:
                record[0] = self.cost(run)
                bar.set_postfix_str(
                    f"{self.score_name} {self._scores[-1]:.4g} at {self.unknowns.describe(run.x)}", False
                )
            bar.update()

        runs.tick, runs.seen = lambda: reporter(len(runs)), seen
        try:
            with runs.pool, bar, reporter:
                runs.begin()
                self.solve()
        except Stopped:
            status = "stopped"
        except Exhausted:
            status = "out of runs"
            self.findings.append(
                f"unfinished: all {runs.most} runs are spent. These are the best values so far; raise max_runs."
            )
        except KeyboardInterrupt:
            if not len(runs):
                raise
            interrupted = Interrupted(
                f"Interrupted after {len(runs)} runs. The best fit so far is this exception's `result` "
                "(in a notebook: sys.last_value.result)."
            )
            interrupted.result = self._outcome("stopped")  # type: ignore[assignment]
            raise interrupted from None
        failed = [run for run in runs.all if run.failure]
        if 4 * len(failed) > len(runs):
            warnings.warn(
                f"{len(failed)} of {len(runs)} runs failed; bounds can keep the search away from them. The first was "
                f"at {self.unknowns.describe(failed[0].x)}: {failed[0].failure}",
                RuntimeWarning,
                stacklevel=3,
            )
        outcome = self._outcome(status)
        warn(outcome.findings)
        return outcome


class Match(Job):
    """A fit to measured traces."""

    score_name = "misfit"

    def __init__(self, runs: Runs, traces: list[Trace], comparison: Comparison) -> None:
        super().__init__(runs)
        self._traces, self._comparison, self._search = traces, comparison, Search(runs, comparison)
        if comparison.measured.size <= len(self.unknowns) + comparison.nuisances:
            raise ValueError(f"measured has {comparison.measured.size} points, too few for so many values.")

    def score(self, run: Run) -> float:
        return self._comparison.misfit(run.values)

    def cost(self, run: Run) -> float:
        return np.inf if run.values is None else self.score(run)

    def best(self) -> Run:
        settled = self._search.best
        return super().best() if settled is None or np.isnan(self.errors).all() else settled

    def solve(self) -> None:
        search, known = self._search, self.unknowns
        search.run()
        assert search.best is not None
        best, steps = search.best, search.descent.steps
        found = uncertainty(self.runs, self._comparison, search.measure, best, steps)
        self.errors, self.correlations = found.errors, found.correlations
        self.findings += [
            *doubts.of_match(known, search, self._comparison, found),
            *doubts.open_values(known, best.x, found),
            *doubts.at_limits(
                known, best.x, (known.low, known.high), np.where(np.isinf(found.errors), -1, steps / 20)
            ),
        ]

    def traces(self, best: Run) -> list[xr.Dataset]:
        comparison, missing = self._comparison, np.full(self._comparison.measured.size, np.nan)
        first = self.runs.all[0] if len(self.runs) else best
        curves = {
            name: missing if run.values is None else comparison.matched(run.values, measure)
            for name, run, measure in (("fitted", best, self._search.measure), ("start", first, Measure()))
        }
        depth = {} if comparison.floor is None else {"dynamic_range": -10 * np.log10(comparison.floor)}
        return [
            xr.Dataset(
                {"measured": trace.measured}
                | {name: trace.measured.copy(data=one[part]) for name, one in curves.items()},
                attrs={"label": trace.label, **depth},
            )
            for trace, part in zip(self._traces, comparison.parts, strict=True)
        ]


class Optimum(Job):
    """A design. `sign` is 1 to minimise and -1 to maximise."""

    score_name = "objective"

    def __init__(self, runs: Runs, sign: float) -> None:
        super().__init__(runs)
        self._design = Design(runs, sign)

    def score(self, run: Run) -> float:
        return np.nan if run.values is None else float(run.values[0])

    def cost(self, run: Run) -> float:
        return self._design.cost(run)

    def solve(self) -> None:
        self._design.run()
        low, high = self.unknowns.box
        if np.nanmin(self._scores) == np.nanmax(self._scores):
            self.findings.append("undetermined: the objective was the same in every run. Try other bounds.")
        else:
            self.findings += doubts.at_limits(self.unknowns, self.best().x, (low, high), 2e-3 * (high - low))
