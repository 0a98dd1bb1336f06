"""Learns the error of a run, and repeats it more finely until that is small enough."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from ..config import Array
from ..errors import TooLargeError
from ..field.colours import faintest_colour, worst_error
from ..field.light import Light
from ..field.patch import Patch
from ..field.stretched import Stretched
from ..kernels.loops import density_of
from ..solver.loop import Breakdown
from .audit import Sampler, audit
from .layout import WindowTooShort
from .settings import TARGET, TIGHTEST, USUAL, Settings

_LOG = logging.getLogger("fmas_nb")
_FLOOR = 1e-7  # of the energy: fainter colours count only if the input has some as faint
_RINGING = 0.01  # a spectrum that is cut off rings: this share of what is cut may fall on any one colour
_ORDER = 0.8  # the error of a run goes as this power of the tolerance
_SAFETY = 2.5
_UNRELATED = 0.3  # two fields that differ by this much tell nothing of a finer one
_NOISY_TARGET = 2.5e-2  # 5 % of a colour's energy, which takes hundreds of shots to resolve
_MOST_RUNS, _MOST_FACTOR = 6, 1e3  # the latter between the tolerances of two runs that are compared
_AIM = 0.9  # of the target, for an estimate that is itself on the safe side
_MOST_WORK, _LITTLE_WORK = 30.0, 3e9  # unasked: in first runs, unless that is fewer evaluations times points


class Goal(NamedTuple):
    """`faintest` is the least share of the energy that a colour of the input has.

    If `automatic`, the user has left the steps to us.
    """

    accuracy: float | None
    faintest: float
    automatic: bool
    noisy: bool


class Slice(NamedTuple):
    z: float
    light: Light | Stretched
    conserved: float
    stage: int
    noise: Callable[[Patch], Array | None]
    """The noise outside the working band, which has met only the linear part of the equation."""


class Trial(NamedTuple):
    """What one run leaves for its audit."""

    settings: Settings
    slices: list[Slice]
    samplers: list[Sampler]
    step_errors: float
    lumped_errors: float
    cut: float
    """The share of the energy that the band's limits cut off."""
    work: float
    round_off: float
    """Of the linear phase."""
    shortcuts: int


class Verdict(NamedTuple):
    error: float
    method: str
    findings: list[str]


Propagate = Callable[[Settings], Trial]


def verify(propagate: Propagate, aside: Propagate, settings: Settings, goal: Goal) -> Verdict:
    """Run, check and refine. The last run of `propagate` is the result; `aside` makes one to compare with."""
    target, coarse, runs = goal.accuracy or (_NOISY_TARGET if goal.noisy else TARGET), None, 1
    if goal.accuracy and goal.automatic and settings.tol < USUAL / 3:
        with suppress(Breakdown, WindowTooShort, TooLargeError):
            coarse, settings = _foreseen(aside, settings, goal)
    run = propagate(settings)
    floor = _floor(run, target, goal)
    compared, most_work = bool(goal.accuracy) or not goal.noisy, max(_MOST_WORK * run.work, _LITTLE_WORK)
    difference = grown = float(compared)
    if compared:
        with suppress(Breakdown, WindowTooShort, TooLargeError):
            coarse = coarse or aside(settings.scaled(_coarsening(run, floor)))
            difference, grown = _against(coarse, run, floor)
    as_given = not (goal.automatic or goal.accuracy)
    if as_given and grown > target:  # the coarser run may be the one at fault
        with suppress(Breakdown, WindowTooShort, TooLargeError):
            grown = _distance(run, aside(settings.scaled(0.1)), floor) / (1 - 0.1**_ORDER)
    while True:
        local, count = audit(run.samplers, floor, target) if grown <= target else (0.0, 0)
        local += run.lumped_errors
        # No refinement mends the last digit of β times the length, or light cut off by the band's limits.
        least = max(run.round_off + math.sqrt(run.cut), 1e-12)
        error = max(local, grown)
        _LOG.debug("tol %.0e: errors of the whole %.1e, of steps %.1e", run.settings.tol, grown, local)
        most = _MOST_FACTOR if error <= _UNRELATED else 100.0 if runs > 1 else 20.0
        factor = min(max((2 * error / target) ** (1 / _ORDER), 4.0), most)
        dear = not goal.accuracy and run.work * factor**0.4 > most_work
        finest = runs >= _MOST_RUNS or run.settings.tol <= TIGHTEST
        if error <= max(target, least) or as_given or dear or finest:
            break
        try:
            coarse, run, runs = run, propagate(run.settings.scaled(1 / factor)), runs + 1
        except TooLargeError:  # the last run stands
            break
        difference, grown = _against(coarse, run, floor) if compared else (0.0, 0.0)
    ways = [f"{count} steps were redone on a larger grid"] * bool(count)
    ways += ["the terms that averaging leaves out were added up"] * bool(run.shortcuts)
    ways += ["the whole run was compared with a second one"] * compared
    method = (
        f"{' and '.join(ways).capitalize() or 'It has no steps to redo'}, "
        f"for each colour above {floor:.0e} of the energy."
        + " The growth of errors in noisy light was not measured." * (not compared)
        + f" It took {runs} runs, each finer than the last." * (runs > 1)
    )
    error, off = max(error, least), f"a colour may be {min(error, 1):.0%} off"
    if goal.accuracy or error == least:
        finding = (
            f"accuracy: the error may be {error:.1e}, not {target:.1g}. The limit is set by round-off, "
            "an instability that amplifies it, or light at frequencies that the model lacks. Ask for less."
        )
    elif as_given:
        finer = "Raise n_steps" if settings.n_steps else f"Lower tol, now {settings.tol:.1g}"
        finding = f"audit: {off}. {finer}, or give accuracy."
    elif local > grown:
        finding = (
            f"audit: work redone on a larger grid shows that {off}. Give a larger grid, or accuracy=1e-2. "
            "A term or element of your own must give the same on every grid."
        )
    else:
        finding = (
            f"instability: small errors grow so much that runs with two tolerances differ by {min(difference, 1):.0%}. "
            "So the details of this one may be numerical. Real light would be ruled by its noise here: "
            "give noise=True, or use fm.shots. For the noiseless solution, try accuracy=1e-2."
        )
    return Verdict(float(error), method, [finding] if error > target else [])


def _floor(run: Trial, target: float, goal: Goal) -> float:
    return min(max(_FLOOR, _RINGING * run.cut / target**2), 1e-2 * goal.faintest)


def _foreseen(aside: Propagate, settings: Settings, goal: Goal) -> tuple[Trial, Settings]:
    """A coarse run, and the settings that should do, by how much it differs from a coarser one."""
    ratio = min(max(USUAL / settings.tol, 10.0), 100.0)
    near = aside(settings.scaled(ratio))
    floor = _floor(near, settings.target, goal)
    difference, error = _against(aside(near.settings.scaled(_coarsening(near, floor))), near, floor)
    factor = min((error / (_AIM * settings.target)) ** (1 / _ORDER), _MOST_FACTOR) / ratio
    return near, settings.scaled(1 / factor) if factor > 1 and difference <= _UNRELATED else settings


def _coarsening(run: Trial, floor: float) -> float:
    """The factor on the tolerance for a run that is as cheap as can be, and still near the truth."""
    faintest = faintest_colour(run.slices[-1].light.core.density, floor)
    by_steps = 0.3 * TARGET * math.sqrt(faintest) / (run.step_errors or 1e-300)
    by_grid = math.sqrt(1e-3 * faintest / run.settings.most_cutoff)
    return 10.0 if run.settings.n_steps else min(max(min(by_steps, by_grid), 10.0), 100.0)


def _against(coarse: Trial, fine: Trial, floor: float) -> tuple[float, float]:
    """The difference of two runs, and the finer one's error that follows from it."""
    difference = _distance(coarse, fine, floor)
    expected = (fine.settings.tol / coarse.settings.tol) ** _ORDER
    ratio = max(expected, fine.step_errors / (coarse.step_errors or math.inf))
    whole = difference > _UNRELATED or fine.settings.n_steps
    return difference, difference * (1.0 if whole else min(_SAFETY * ratio, 1.0))


def _distance(coarse: Trial, fine: Trial, floor: float) -> float:
    """The largest difference at a few equal z, of which one is the end."""
    others = {item.z: item for item in coarse.slices}
    shared = [item for item in fine.slices[1:] if item.z in others]
    return max(_difference(others[item.z], item, floor) for item in shared[:: -math.ceil(len(shared) / 4)])


def _difference(coarse: Slice, fine: Slice, floor: float) -> float:
    lights = coarse.light.held(), fine.light.held()
    cover = Patch.union(one.core.patch for one in lights)
    ring = next((one.patch for one in lights if one.periodic), None)
    if ring:
        cover = Patch.covering(*ring.window, *cover.band)
        cover = ring.bins(cover.first, cover.last)
    a, b = (
        one.on(cover).c
        if isinstance(one, Stretched)
        else one.wrapped(cover, ring is not None, item.noise(cover))
        for one, item in zip(lights, (coarse, fine), strict=True)
    )
    return worst_error(density_of(a - b), density_of(b), floor)
