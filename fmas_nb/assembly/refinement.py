"""Repeats a run ever more finely, until two runs agree."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..patch import Patch
from .journey import Journey
from .recorder import Slice
from .settings import Settings

_TIGHTEST = 1e-14
_MOST_RUNS = 7
_ROUND_OFF = 1e-12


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
        estimates.append(max(_ROUND_OFF, fine.least_error, *map(_difference, *_common_slices(coarse, fine))))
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


def _common_slices(coarse: Journey, fine: Journey) -> tuple[list[Slice], list[Slice]]:
    """Up to nine fields from each, at equal z; the last are those at the end."""
    fields = [{item.z: item for item in journey.slices} for journey in (coarse, fine)]
    shared = [z for z in fields[1] if z in fields[0]]
    chosen = shared[:: -max(len(shared) // 8, 1)][:9]
    return [fields[0][z] for z in chosen], [fields[1][z] for z in chosen]
