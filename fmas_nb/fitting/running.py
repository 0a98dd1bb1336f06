"""`fit`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ..config import Array
from ..solver.progress import supervisor
from ..support import validation as check
from ..sweeps.pool import checked_workers, require_arguments
from .comparison import Comparison
from .design import Objective
from .jobs import Job, Match, Optimum
from .outcome import Fit
from .runs import Runs
from .traces import Observer, traces_of
from .unknowns import Unknowns

_RUNS_EACH = 200  # by default, for each unknown


def fit(
    function: Callable[..., Any],
    start: Mapping[str, Any],
    measured: Any = None,
    *,
    maximize: Callable[[Any], Any] | None = None,
    minimize: Callable[[Any], Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    resolution: Any = None,
    scale: str = "free",
    background: bool = False,
    dynamic_range: float | None = None,
    max_runs: int | None = None,
    client: Any = None,
    workers: int | None = None,
    progress: Any = True,
    stop: Any = None,
) -> Fit:
    """Find the values for which the result of `function` matches `measured`, or does best by an objective.

    `function` takes the names of `start` as keywords, each in the form given there, and returns a result of
    `simulate`, a DataArray to compare, or a list or dict with one of these for each measured trace. The `Fit` has
    `values`, `errors`, `correlations`, `result` and `plot()`. Doubts about it come as one `AccuracyWarning`.

    - `measured`: a spectrum, an autocorrelation, or a list or dict of them. NaN marks points to leave out.
    - `maximize` or `minimize`, in its place: a function from the result to a number, such as `fitting.energy_between`.
    - `bounds`: for any of the names a pair (low, high), with None for an open end.
    - `resolution`: the FWHM of the analyser's slit.
    - `scale`: each trace has a "free" factor, or all have a "shared" one, or they are "absolute".
    - `background`: also fit a constant level under each trace.
    - `dynamic_range`: compare in decibels, down to so many below the peak, so that faint parts count as much.
    - `max_runs`: by default 200 for each value. The search ends sooner once the residuals are only noise.
    - `client`, `workers`: as for `sweep`. By default workers are started only if a run is slow.
    - `progress`: True for a counter, or a function that takes a `Progress`, whose `z` counts the runs.
    - `stop`: a `threading.Event`; once it is set, the best values so far are returned.

    >>> import fmas_nb as fm
    >>> def run(order):
    ...     return fm.examples.soliton(order).run(n_save=2)
    >>> found = fit(run, {"order": 1.2}, run(1.5).fmas.autocorrelation(), progress=False)
    >>> round(found.values["order"], 3)
    1.5
    """
    if callable(measured):
        raise TypeError("measured is a function. Give an objective by name, as maximize= or minimize=.")
    goal = check.one_of(measured=measured, maximize=maximize, minimize=minimize)
    unknowns = Unknowns(start, bounds)
    require_arguments(function, unknowns.arguments(unknowns.start))
    most = _RUNS_EACH * len(unknowns) if max_runs is None else check.count(max_runs, "max_runs")
    watching = supervisor.get()
    stop = watching[1] if stop is None and watching else stop
    place = client, checked_workers(client, workers)

    def runs_for(reduce: Callable[[Any], Array]) -> Runs:
        return Runs(function, reduce, unknowns, place, most, stop)

    job: Job
    if goal == "measured":
        scale = check.choice(scale, "scale", ("free", "shared", "absolute"))
        traces = traces_of(measured, resolution, scale == "absolute")
        depth = None if dynamic_range is None else check.positive(dynamic_range, "dynamic_range")
        axes, values = [trace.axis for trace in traces], [trace.measured.values for trace in traces]
        job = Match(
            runs_for(Observer(traces)), traces, Comparison(axes, values, scale, bool(background), depth)
        )
    else:
        objective = maximize if goal == "maximize" else minimize
        if not callable(objective):
            raise TypeError(f"{goal} must be a function from a result to a number; got {objective!r}.")
        if (resolution, scale, background, dynamic_range) != (None, "free", False, None):
            raise ValueError(
                f"resolution, scale, background and dynamic_range go with measured, not with {goal}."
            )
        job = Optimum(runs_for(Objective(objective, goal)), -1.0 if goal == "maximize" else 1.0)
    return job.run(progress, stop, counter=progress is True and not watching)
