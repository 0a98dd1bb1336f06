"""Learns the error of a run, and repeats it more finely until that is small enough."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..autogrid.audit import audit
from ..errors import TooLargeError
from ..field.colours import faintest_colour, worst_error
from ..field.patch import Patch
from ..solver.follower import Outgrown
from ..solver.loop import Breakdown
from .journey import Journey
from .recorder import Slice
from .settings import TIGHTEST, Settings

TARGET = 1e-2
"""The error that a run must stay below, unless another is asked for."""
_LOG = logging.getLogger("fmas_nb")
_FLOOR = 1e-7  # of the energy: fainter colours count only if the input has some as faint
_RINGING = 0.01  # a spectrum that is cut off rings: this share of what is cut may fall on any one colour
_ORDER = 0.8  # the error of a run goes as this power of the tolerance
_SAFETY = 3.0
_UNRELATED = 0.3  # two fields that differ by this much tell nothing of a finer one
_ROUND_OFF = 1e-12
_MOST_RUNS = 6
_MOST_WORK, _LITTLE_WORK = 30.0, 1e9  # unasked: in first runs, unless that is fewer evaluations times points


class Goal(NamedTuple):
    """`faintest` is the least share of the energy that a colour of the input has.

    If `automatic`, the user has left the steps to us.
    """

    accuracy: float | None
    faintest: float
    automatic: bool
    noisy: bool


class Verdict(NamedTuple):
    error: float
    method: str
    findings: list[str]


Propagate = Callable[[Settings], Journey]


def verify(travel: Propagate, aside: Propagate, settings: Settings, goal: Goal) -> Verdict:
    """Run, check and refine. The last run that `travel` makes is the result; `aside` makes one to compare with."""
    target, run, runs = goal.accuracy or TARGET, travel(settings), 1
    floor = min(max(_FLOOR, _RINGING * run.cut / target**2), 1e-2 * goal.faintest)
    compared, first_work = bool(goal.accuracy) or not goal.noisy, run.work
    difference, grown = 0.0, 0.0
    if compared:
        difference = grown = 1.0
        with suppress(Breakdown, Outgrown, TooLargeError):
            difference, grown = _against(aside(settings.scaled(_coarsening(run, floor))), run, floor)
    while True:
        local, count = audit(run.samplers, floor, target) if grown <= target else (0.0, 0)
        error, least = max(local, grown), max(run.least_error, _ROUND_OFF)
        _LOG.debug(
            "tol %.0e: runs differ by %.1e; errors %.1e, %.1e, %.1e",
            run.settings.tol,
            difference,
            grown,
            local,
            least,
        )
        factor = min(
            max((2 * error / target) ** (1 / _ORDER), 10.0),
            1e3 if error <= _UNRELATED else 100.0 if runs > 1 else 10.0,
        )
        dear = not goal.accuracy and run.work * factor**0.4 > max(_MOST_WORK * first_work, _LITTLE_WORK)
        if error <= max(target, least) or dear or runs >= _MOST_RUNS or run.settings.tol <= TIGHTEST:
            break
        if not (goal.automatic or goal.accuracy):
            if grown > target:
                with suppress(Breakdown, Outgrown, TooLargeError):
                    grown = difference = _distance(run, aside(settings.scaled(0.1)), floor)
                error = grown
            break
        coarse, run, runs = run, travel(run.settings.scaled(1 / factor)), runs + 1
        difference, grown = _against(coarse, run, floor) if compared else (0.0, 0.0)
    error = max(error, least)
    ways = [f"{count} steps were redone on a larger grid"] * bool(count)
    ways += ["the whole run was compared with a second one"] * compared
    method = (
        f"{' and '.join(ways) or 'It has no steps to redo'}, for each colour above {floor:.0e} of the energy."
        + " The growth of errors in noisy light was not measured." * (not compared)
        + f" It took {runs} runs, each finer than the last." * (runs > 1)
    )
    if error <= target:
        finding = None
    elif goal.accuracy or error == least:
        finding = (
            f"accuracy: the error may be {error:.1e}, not {target:.1g}. The limit is set by round-off, "
            "an instability that amplifies it, or light at frequencies that the model lacks. Ask for less."
        )
    elif not goal.automatic:
        finer = "Raise n_steps" if settings.n_steps else f"Lower tol, now {settings.tol:.1g}"
        finding = f"audit: a colour may be {min(error, 1):.0%} off. {finer}, or give accuracy."
    elif local > grown:
        finding = (
            f"audit: steps redone on a larger grid show that a colour may be {min(error, 1):.0%} off. "
            "Give a larger grid, or accuracy=1e-2."
        )
    else:
        finding = (
            f"instability: small errors grow so much that runs with two tolerances differ by "
            f"{min(difference, 1):.0%}. So the details of this one may be numerical. Real light would be ruled by its "
            "noise here: give noise=True, or use fm.shots. For the noiseless solution, try accuracy=1e-2."
        )
    return Verdict(error, method[0].upper() + method[1:], [finding] if finding else [])


def _faintest(run: Journey, floor: float) -> float:
    return faintest_colour(np.abs(run.slices[-1].light.c) ** 2, floor)


def _coarsening(run: Journey, floor: float) -> float:
    """The factor on the tolerance for a run that is as cheap as can be, and still near the truth."""
    faintest = _faintest(run, floor)
    by_steps = (0.3 * TARGET * math.sqrt(faintest) / (run.step_errors or 1e-300)) ** min(1 / _ORDER, 1)
    by_grid = math.sqrt(1e-3 * faintest / run.settings.darkest)
    return 10.0 if run.settings.n_steps else min(max(min(by_steps, by_grid), 10.0), 100.0)


def _against(coarse: Journey, fine: Journey, floor: float) -> tuple[float, float]:
    """The difference of two runs, and the finer one's error that follows from it."""
    difference = _distance(coarse, fine, floor)
    ratio = max(
        (fine.settings.tol / coarse.settings.tol) ** _ORDER,
        fine.step_errors / (coarse.step_errors or math.inf),
    )
    return difference, difference * (
        1.0 if difference > _UNRELATED or fine.settings.n_steps else min(_SAFETY * ratio, 1.0)
    )


def _distance(coarse: Journey, fine: Journey, floor: float) -> float:
    """The largest difference at a few equal z, of which one is the end."""
    fields = [{item.z: item for item in journey.slices} for journey in (coarse, fine)]
    shared = [z for z in fields[1] if z in fields[0]][1:]
    return max(_difference(fields[0][z], fields[1][z], floor) for z in shared[:: -math.ceil(len(shared) / 4)])


def _difference(coarse: Slice, fine: Slice, floor: float) -> float:
    one, other = coarse.light, fine.light
    rings = [light.patch for light in (one, other) if light.periodic]
    cover = Patch.union([one.patch, other.patch])
    if rings:
        dw = rings[0].dw
        cover = rings[0].bins(math.floor(cover.band[0] / dw), math.ceil(cover.band[1] / dw))
    a, b = (item.light.wrapped(cover, bool(rings), item.noise(cover)) for item in (coarse, fine))
    return worst_error(np.abs(a - b) ** 2, np.abs(b) ** 2, floor)
