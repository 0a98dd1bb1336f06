"""Trip after trip, and the audit of that."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...autogrid.extent import common
from ...autogrid.layout import Bounds
from ...errors import PropagationError
from ...field.light import Light
from ...field.patch import Patch
from ...kernels.fft import fast_size
from ...kernels.loops import density_of, squared_norm
from ...support import validation as check
from ..propagation import Chain
from .sizing import Sizing, refitted
from .start import Start
from .trip import Track, Trip
from .verdict import Judge, Verdict, match

_FIRST_CHECK, _CHECKS_APART = 3, 6  # the trips 3, 18, 108, … are redone
_FINER, _LARGER = 30.0, 1.5  # the tolerance, and the band and window, of a trip that is redone
_BRIGHT = 1e-3  # of the peak, in time and in frequency
_PARTED = 0.3  # the distance between two runs from which it no longer tells their error
_RUNAWAY, _DEAR = 1e4, 2e8  # a trip's evaluations times points: over the first trip's, and in all


class Plan(NamedTuple):
    """`noise` is the seed and the shot of the noise that each trip lets in, if any."""

    trips: int
    until_settled: bool
    every: int
    noise: tuple[int, int] | None


class Defect(NamedTuple):
    """The error of one trip: where the light is `bright`, which adds up, and the `rest`, which leaves the pulse."""

    trip: int
    bright: float
    rest: float


class BuildUp:
    """Aims at the error `aim`. `outputs` holds the trips that are kept, by their numbers."""

    def __init__(self, chain: Chain, start: Start, plan: Plan, aim: float, audited: bool = True) -> None:
        self.chain, self.start, self._plan, self._audited = chain, start, plan, audited
        self.aim, self.tol, self.done, self.regrids = aim, 1e-3 * aim, start.trips, 0
        self.limits = common((-math.inf, math.inf), *(medium.limits for medium in chain.media.values()))
        filled, longest = start.light.periodic, 1 / start.rate if start.rate else math.inf
        self.sizing = Sizing(self.limits, (aim / 30) ** 2, start.fixed, filled, start.gap, longest)
        self._judge = Judge(chain.w0, aim / 30, start.memory)
        self._verdict: Verdict | None = None
        self.light = self.entered = start.light if start.trips else self._first(start.light)
        """After the last trip, and before it."""
        self._track = Track(chain, self.light.patch, self.sizing.filled, self.tol)
        self.outputs, self.defects = dict(start.outputs), list[Defect]()
        self.work = {"steps": 0, "rejected_steps": 0, "evaluations": 0}
        self._first_work, self.halfway = 0.0, self.light

    def _first(self, light: Light) -> Light:
        sizing, patch = self.sizing, light.patch
        low, high = (
            light.lit_band(0.01 * sizing.cutoff) if light.c.any() and not self.start.whole else patch.band
        )
        band = low - 0.1 * (high - low) - patch.dw, high + 0.1 * (high - low) + patch.dw
        if sizing.filled:
            return refitted(light, sizing.laid_out(patch.window, band, patch.period), True)
        spare = max(0.2 * patch.period, self.start.gap) / 2
        new = sizing.laid_out((patch.start - spare, patch.window[1] + spare), band)
        return light.on(new)

    @property
    def verdict(self) -> Verdict:
        return self._verdict or self._judge.last_word()

    def go(self, report: Callable[[float], None]) -> None:
        plan, first, length = self._plan, self.done, self.chain.length or 1.0
        check_at = _FIRST_CHECK
        for count in range(1, plan.trips + 1):

            def tell(z: float, count: int = count) -> None:
                report(count - 1 + z / length)

            tell(0.0)
            trip, track = self._trip(first + count, tell)
            self._verdict = self._judge.see(trip.end, trip.noise)
            self.halfway = self.light if 2 * count <= plan.trips else self.halfway
            last = count == plan.trips or (plan.until_settled and self._verdict is not None)
            if self._audited and (last or count == check_at):
                self.defects.append(self._defect(count, track, trip, lambda z: tell(length)))
                check_at *= _CHECKS_APART
            if last:
                break
        self._verdict = self.verdict

    def _trip(self, number: int, report: Callable[[float], None]) -> tuple[Trip, Track]:
        noise, light, redo = self._plan.noise, self.light, True
        while redo:
            key = noise and np.random.SeedSequence(noise[0], spawn_key=(noise[1], 2**31, number))
            track, entered = self._track, light
            trip = track.go(light.c, report, np.random.default_rng(key) if key else None)
            self._count(trip, number)
            placed, patch, redo = self.sizing.review(trip)
            light = light if redo else trip.end
            if patch != track.patch or self.sizing.filled != track.filled:
                light = refitted(replace(light, patch=placed), patch, self.sizing.filled)
                self._track = Track(self.chain, patch, self.sizing.filled, self.tol, track)
                self.regrids += 1
        if self.done % self._plan.every and self.done > self.start.trips:
            del self.outputs[self.done]
        self.outputs[number], self.light, self.entered, self.done = trip.output, light, entered, number
        check.fits_memory(
            48.0 * len(self.outputs) * light.c.size * (number % 64 == 0),
            "Keep fewer trips, as with every=10.",
        )
        return trip, track

    def _count(self, trip: Trip, number: int) -> None:
        for name, value in trip.history.work().items():
            self.work[name] = self.work.get(name, 0) + value
        work = float(trip.history.evaluations * trip.end.c.size)
        self._first_work = self._first_work or work
        if not trip.end.energy < 1e30 or work > max(_RUNAWAY * self._first_work, _DEAR):
            raise PropagationError(
                f"The light grows without bound in trip {number}. Give the gain a saturation and a bandwidth."
            )

    def _defect(self, count: int, track: Track, trip: Trip, report: Callable[[float], None]) -> Defect:
        """Redoes the last trip on a larger patch, with shorter steps."""
        light, patch, noisy = self.entered, track.patch, self._plan.noise is not None
        coarse = track.go(light.c, report).end if noisy else trip.end
        period = patch.period * (1.0 if track.filled or noisy else _LARGER)
        spare = (_LARGER - 1) / 2 * (patch.band[1] - patch.band[0])
        window = Patch(patch.start - (period - patch.period) / 2, period, 0, 1)
        large = Bounds(self.limits).clip(window, patch.band[0] - spare, patch.band[1] + spare)
        finer = Track(self.chain, large, track.filled, self.tol / _FINER, track)
        finer.averages = False
        fine = finer.go(light.wrapped(large, ring=False), report).end
        found, n = match(coarse, fine, self.chain.w0), fast_size(large.size)
        spectrum, power = fine.density, density_of(large.envelope(fine.c, n))
        error = large.envelope(found.difference * (spectrum > _BRIGHT * spectrum.max()), n)
        bright = squared_norm(error * (power > _BRIGHT * power.max())) / (power.sum() or 1.0)
        return Defect(count, math.sqrt(bright), math.sqrt(max(found.distance**2 - bright, 0.0)))

    def added_up(self, memory: float) -> float:
        """The largest error along the trips, if each forgets the share 1/`memory` of those before."""
        ends = [one.trip for one in self.defects[1:]] + [self.done]
        errors = (
            one.bright * min(memory, end) + 2 * one.rest for one, end in zip(self.defects, ends, strict=True)
        )
        return max(errors, default=0.0)


class Audit(NamedTuple):
    error: float
    text: str
    findings: list[str]


def audited(
    run: Callable[[float], BuildUp],
    aside: Callable[[float, int], BuildUp],
    accuracy: float | None,
    noisy: bool,
) -> Audit:
    """Run, check and refine. `run(aim)` gives the result, and `aside(aim, trips)` a second one to compare with."""
    target = aim = accuracy or 1e-2
    for runs in 1, 2, 3:  # noqa: B007
        build_up = run(aim)
        verdict, apart, chaotic = build_up.verdict, None, False
        if verdict.settled or verdict.name == "died out" or noisy:
            memory = min(verdict.memory, build_up.done)
            error = build_up.added_up(memory) + verdict.remaining
            how = f"and their errors added up over the {memory:.0f} trips that the cavity remembers"
        else:
            other = aside(min(10 * aim, 0.1), build_up.done - build_up.start.trips)
            apart = match(other.light, build_up.light, build_up.chain.w0).distance
            error = max(build_up.added_up(1.0), apart * (1.0 if apart > _PARTED else 0.4))
            # Runs that part early would not be kept together by any accuracy within reach.
            chaotic = (
                not accuracy and match(other.halfway, build_up.halfway, build_up.chain.w0).distance > _PARTED
            )
            how = "and the last trip was compared with that of a second run"
        chaotic |= runs > 1 and not accuracy and (apart or 0.0) > _PARTED
        if error <= target or chaotic or aim < 1e-8:
            break
        aim *= max(min(0.3 * target / error, 0.3), 0.01)
    error += 0.0 if verdict.settled else build_up.start.error
    text = (
        f"{len(build_up.defects)} trips were redone on a larger grid with shorter steps, {how}. "
        "A delay or a phase of the whole field does not count."
        + " The growth of errors in noisy light was not measured." * (noisy and not verdict.settled)
        + f" It took {runs} runs, each finer than the last." * (runs > 1)
    )
    if apart is not None:
        finding = (
            f"instability: small errors grow from trip to trip, so that two runs differ by {min(apart, 1):.0%} in "
            "the end. The details of this one may be numerical. Trust only its statistics, or take fewer trips."
        )
    else:
        finding = (
            f"accuracy: the error may be {error:.1e}, not {target:.1g}. Ask for less, or take fewer trips."
        )
    return Audit(error, text, [finding] if error > target else [])
