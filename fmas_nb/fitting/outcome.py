"""What a fit returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..config import Array
from ..support.late import late
from ..support.summary import Summarised
from .unknowns import Unknowns


class Fit(Summarised):
    """The outcome of `fit`. Values and errors have the form of the start: bare, text with a unit, or a quantity."""

    def __init__(
        self,
        unknowns: Unknowns,
        x: Array,
        errors: Array,
        correlations: Array,
        *,
        history: xr.Dataset,
        score: float,
        traces: Sequence[xr.Dataset],
        status: str,
        findings: Sequence[str],
        run: Callable[[], Any],
    ) -> None:
        self._unknowns, self._x, self._errors, self._run = unknowns, x, errors, run
        self.values = unknowns.arguments(x)
        """The best values by name, so that `function(**fit.values)` repeats the best run."""
        self.errors = unknowns.arguments(np.array([float(f"{error:.4g}") for error in errors]))
        """Their standard errors: infinite where the data leave a value open; NaN in a design or after a stop."""
        names = unknowns.names
        self.correlations = xr.DataArray(
            correlations, {"name": names, "other": names}, name="correlation"
        ).to_pandas()
        """The correlations of the errors, as a DataFrame."""
        self.history = history
        """Each run's values, in the units of the start, with its `misfit` or `objective` and any `failure`."""
        self.traces = list(traces)
        """For each measured trace, a Dataset of `measured`, `fitted` and the `start`, on the measured scale."""
        self.misfit = score if traces else math.nan
        """The norm of the difference between fit and measurement, over that of the measurement."""
        self.objective = math.nan if traces else score
        """A design's best number."""
        self.status = status
        """"complete", "stopped", or "out of runs"."""
        self.findings = list(findings)
        """The doubts about it, which also came as one `AccuracyWarning`."""

    @cached_property
    def result(self) -> Any:
        """What the function returns for `values`."""
        return self._run()

    @property
    def table(self) -> Any:
        """A DataFrame of each `value` and `error` as plain numbers, with their `unit`."""
        columns: dict[str, Any] = {"value": self._x, "error": self._errors, "unit": self._unknowns.units}
        return xr.Dataset(
            {key: ("name", one) for key, one in columns.items()}, {"name": self._unknowns.names}
        ).to_pandas()

    def plot(self, **options: Any) -> Any:
        """Each measured trace under its fit, beside their difference; for a design, the objective against each value.

        `scale` is "linear" or "dB", by default the one in which they were compared, with its `dynamic_range`.
        `spectrum` is the axis: "nm", "THz" or "rad/fs". `start=False` leaves out the first guess.
        """
        return late("plots.fits", "fit")(self, **options)

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        known, matrix = self._unknowns, self.correlations.values
        rows = [
            (
                name,
                known.text(j, self._x[j], self._errors[j]) + " (undetermined)" * math.isinf(self._errors[j]),
            )
            for j, name in enumerate(known.names)
        ]
        pairs = sorted(
            zip(*np.nonzero(np.triu(np.abs(matrix) > 0.5, 1)), strict=True), key=lambda at: -abs(matrix[at])
        )
        if pairs:
            texts = (f"{known.names[j]} and {known.names[k]} {matrix[j, k]:+.3f}" for j, k in pairs)
            rows.append(("correlations", "; ".join(texts)))
        rows.append(
            ("misfit", f"{100 * self.misfit:.3g} %")
            if self.traces
            else ("objective", f"{self.objective:.5g}")
        )
        rows.append(("runs", str(self.history.sizes["run"])))
        rows += [("doubt", finding) for finding in self.findings]
        return ("Fit" if self.traces else "Design") + f" ({self.status})" * (self.status != "complete"), rows
