"""The one loop along z."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..config import Array
from ..errors import Interrupted, PropagationError
from ..results.checks import place, warn
from .control import FixedStep
from .history import History
from .progress import Stopped
from .schemes import Scheme

SMALLEST_STEP = 1e-11
"""Relative to the whole length."""
_LOOKS = 100  # how often the checks see the field


class Breakdown(Exception):
    """The stepping failed at `z`, whose unit only the result knows. It fills `{place}` in `text`."""

    def __init__(self, text: str, z: float) -> None:
        self.text, self.z = text, z


class Run:
    """A field on its way, with the parts that move it."""

    def __init__(
        self, scheme: Scheme, u: Array, controller: FixedStep, history: History, z: float = 0.0
    ) -> None:
        self.controller, self.history = controller, history
        self.restart(scheme, z, u)

    def restart(self, scheme: Scheme, z: float, u: Array) -> None:
        """Go on from another field, perhaps of another size."""
        self.scheme, self.z, self.u, self.trial = scheme, z, u.copy(), np.empty_like(u)
        self.conserved = scheme.equation.conserved(z, self.u)


class Supervisor:
    """Sees each accepted step, and may restart the run. This one leaves it alone."""

    longest_step = math.inf

    def review(self, run: Run, landed: bool, h: float, error: float) -> bool:
        """Whether the run's present field is final. If `landed`, only a restart may deny that."""
        return True


def integrate(
    run: Run,
    stops: Iterable[float],
    length: float,
    look: Callable[[float, Array], None],
    report: Callable[[float], None],
    supervisor: Supervisor | None = None,
    pause: Callable[[], bool] = bool,
) -> Iterator[int]:
    """Advance `run`, landing exactly on each of `stops` and yielding its number there, counted from 1.

    Between them, 0 is yielded at a field that is final, if `pause` asks for that.
    """
    controller, history, supervisor = run.controller, run.history, supervisor or Supervisor()
    look(run.z, run.u)
    next_look, end = run.z + length / _LOOKS, run.z + length
    for number, stop in enumerate(stops, 1):
        while run.z < stop:
            report(history.origin + run.z)
            remaining = stop - run.z
            h = controller.propose(min(remaining, supervisor.longest_step))
            error = run.scheme.step(run.z, run.u, h, run.trial)
            history.evaluations += run.scheme.evaluations
            accepted = controller.judge(h, error)
            if not accepted and controller.h < SMALLEST_STEP * length:
                raise Breakdown(
                    "The step size collapsed at {place}: the field blows up there, or the tolerance is out of reach. "
                    "Check the parameters, or loosen it.",
                    history.origin + run.z,
                )
            if not accepted:
                history.rejected += 1
                continue
            conserved = run.scheme.equation.conserved(run.z + h, run.trial)
            if not math.isfinite(conserved):
                raise Breakdown(
                    "The run diverged in the step from {place}. "
                    "Take more steps or an adaptive solver, and check the units of the nonlinearity.",
                    history.origin + run.z,
                )
            landed = h >= remaining * (1 - 1e-6)
            change = abs(conserved / run.conserved - 1) if run.conserved else 0.0
            run.scheme.accept()
            run.z, run.u, run.trial, run.conserved = (
                stop if landed else run.z + h,
                run.trial,
                run.u,
                conserved,
            )
            history.add(run.z, h, error, change)
            if supervisor.review(run, landed, h, error):
                if run.z >= next_look:
                    look(run.z, run.u)
                    next_look = min(run.z + length / _LOOKS, end - SMALLEST_STEP * length)
                if run.z < stop and pause():
                    yield 0
        yield number


def conclude(work: Callable[[], Any], result: Callable[[str], xr.Dataset]) -> xr.Dataset:
    """Do `work` and return `result(status)`. If it ends early, the exception carries the part computed."""
    failure: PropagationError | Interrupted
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # divergence is reported once, with its z
            work()
    except Stopped:
        return result("stopped")
    except Breakdown as breakdown:
        partial = result("failed")
        failure = PropagationError(breakdown.text.format(place=place(breakdown.z, partial.fmas.optical)))
        failure.result = partial
    except PropagationError as error:
        failure = error
        failure.result = result("failed")
    except (KeyboardInterrupt, SystemError) as error:
        if not _is_interrupt(error):
            raise
        partial = result("interrupted")
        failure = Interrupted(f"Interrupted at {place(float(partial.z[-1]), partial.fmas.optical)}.")
        failure.result = partial
    else:
        return result("complete")
    failure.args = (
        f"{failure} The part computed is this exception's `result` (in a notebook: sys.last_value.result).",
    )
    raise failure from None


def _is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C inside a compiled loop's dispatcher arrives wrapped in a SystemError."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__cause__))


def announced(result: xr.Dataset) -> xr.Dataset:
    """Warn of a result's findings, and pass it on."""
    warn(result.attrs["findings"])
    return result
