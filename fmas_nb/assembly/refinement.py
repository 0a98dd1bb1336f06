"""Repeats a run with other settings, to learn its error from the difference."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..field.patch import Patch
from .journey import Journey
from .recorder import Slice
from .settings import Settings

_TIGHTEST = 1e-14
_MOST_RUNS = 7
_ROUND_OFF = 1e-12
_SOUND = 1e-2  # the error that a run with default settings should stay below
_UNRELATED = 0.5  # two fields that differ by this much tell nothing of a finer one
_HOPELESS = 1e3  # an amplified error that a hundredth of the tolerance will not mend


def _difference(coarse: Slice, fine: Slice) -> float:
    """‖coarse - fine‖/‖fine‖"""
    one, other = coarse.light, fine.light
    rings = [light.patch for light in (one, other) if light.periodic]
    cover = Patch.union([one.patch, other.patch])
    if rings:
        dw = rings[0].dw
        cover = rings[0].bins(math.floor(cover.band[0] / dw), math.ceil(cover.band[1] / dw))
    a, b = (item.light.wrapped(cover, bool(rings), item.noise(cover)) for item in (coarse, fine))
    return float(np.linalg.norm(a - b) / np.linalg.norm(b)) if b.any() else 0.0


def refine(
    travel: Callable[[Settings], Journey], settings: Settings, accuracy: float
) -> tuple[float, list[str]]:
    """The error estimate for the last run that `travel` made, and a finding if it misses `accuracy`.

    The estimate is that run's largest difference from the one before, which took longer steps on a smaller band
    and window. So it is about the error of the coarser run, and errs on the safe side.
    """
    coarse, estimates, factor = travel(settings), [], 10.0
    while True:
        finer = settings._replace(
            tol=max(settings.tol / factor, _TIGHTEST),
            n_steps=settings.n_steps and round(settings.n_steps * factor**0.3),
            level=settings.level + 1,
        )
        fine = travel(finer)
        estimates.append(max(_ROUND_OFF, fine.least_error, _distance(coarse, fine)))
        if estimates[-1] <= accuracy:
            return estimates[-1], []
        stalled = len(estimates) >= 3 and estimates[-1] > 0.5 * max(estimates[-3:-1])
        if (
            stalled
            or estimates[-1] == fine.least_error
            or finer.tol <= _TIGHTEST
            or len(estimates) + 1 >= _MOST_RUNS
        ):
            return estimates[-1], [
                f"accuracy: the error may be {estimates[-1]:.1e}, not {accuracy:.1g}. The limit is set by round-off, "
                "an instability that amplifies it, or light at frequencies that the model lacks. Ask for less."
            ]
        expected = estimates[-1] / factor  # the finer run's own error
        coarse, settings, factor = (
            fine,
            finer,
            5.0 if expected < accuracy else min(max(3 * expected / accuracy, 10.0), 300.0),
        )


def cross_check(
    done: Journey,
    settings: Settings,
    rough: Callable[[Settings], Journey],
    travel: Callable[[Settings], Journey],
) -> list[str]:
    """The finding on a run that an instability may have spoiled, if it has, and a finer run cannot mend that.

    `rough` makes a run that is only compared with, and `travel` one that replaces `done`.
    """
    suspected = settings.tol * math.exp(min(done.error_gain, 700.0))
    if suspected <= _SOUND:
        return []
    difference = _distance(rough(settings._replace(tol=10 * settings.tol)), done)
    if difference <= 10 * _SOUND:
        return []
    if suspected < _HOPELESS:
        difference = _distance(done, travel(settings._replace(tol=max(settings.tol / 100, _TIGHTEST))))
        if difference < _UNRELATED:
            return []
    return [
        f"instability: the fibre amplifies small errors so much that runs with two tolerances differ by "
        f"{min(difference, 1):.0%}. So the details of this one may be numerical. Real light would be ruled by its "
        "noise here: give noise=True, or use fm.shots. For the noiseless solution, try accuracy=1e-2."
    ]


def _distance(coarse: Journey, fine: Journey) -> float:
    """The largest difference of up to nine fields at equal z, of which one is the end."""
    fields = [{item.z: item for item in journey.slices} for journey in (coarse, fine)]
    shared = [z for z in fields[1] if z in fields[0]]
    chosen = shared[:: -max(len(shared) // 8, 1)][:9]
    return max(_difference(fields[0][z], fields[1][z]) for z in chosen)
