"""One call of `simulate`: as many propagations as its window and its accuracy need."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import xarray as xr

from ..autogrid.layout import WindowTooShort
from ..autogrid.refinement import Goal, Trial, verify
from ..autogrid.settings import Settings
from ..grid import Grid
from ..models.effects import Effects
from ..optics.elements import Element
from ..optics.noise import Vacuum
from ..optics.pulse import Part, Pulse
from ..optics.taper import cross_sections
from ..solver.loop import Breakdown, conclude
from ..solver.paper import CQE_NEEDS_NO_LOSS
from ..solver.progress import Reporter, Stopped
from . import domain as domains
from .components import medium_for
from .medium import Frame
from .output import dataset
from .propagation import Chain, Propagation, Stage
from .pumping import pump
from .store import RunStore


class Source(NamedTuple):
    """`shot` is the light that enters, and `nominal` the same without jitter, which sets the window."""

    shot: Sequence[Part]
    nominal: Sequence[Part]
    vacuum: Vacuum | None


class Problem:
    """Chooses the domain, has the propagation verified, and builds the result. `watch` is (progress, stop).

    If `thin`, the result has fewer slices where its grid turns out large.
    """

    def __init__(
        self,
        source: Source,
        stages: list[Stage],
        effects: Effects,
        grid: Grid | None,
        watch: tuple[Any, Any],
        thin: bool = False,
        store: RunStore | None = None,
    ) -> None:
        self._source, self._stages, self._effects = source, stages, effects
        self._grid, self._watch, self._thin, self._store = grid, watch, thin, store
        self._compared = False
        self._chains: dict[tuple[float, bool], Chain] = {}
        self._attempts: list[Propagation] = []

    def solve(self, settings: Settings, goal: Goal, attrs: dict[str, Any]) -> xr.Dataset:
        self._domain, findings, self._compared = self._choose_domain(settings), [], bool(goal.accuracy)
        self._attempts = [self._propagation(settings)]  # refuses bad input before there is a partial result
        self._attrs = attrs | {"error_estimate": None, "audit": "Not checked: the run did not reach its end."}

        def work() -> None:
            verdict = verify(self._propagate, self._aside, settings, goal)
            self._attrs |= {"error_estimate": verdict.error, "audit": verdict.method}
            findings.extend(verdict.findings)

        def result(status: str) -> xr.Dataset:
            furthest = max(reversed(self._attempts), key=lambda attempt: attempt.recorder.slices[-1].z)
            return dataset(furthest, self._effects, self._attrs, status, findings)

        return conclude(work, result)

    def _propagation(
        self, settings: Settings, sparse: bool = False, parts: Sequence[Part] | None = None
    ) -> Propagation:
        """Of the source; or, as a pilot that shows where light goes, of `parts` alone on a free grid."""
        domain = domains.free(self._effects) if parts else self._domain
        light, w0 = domains.place(parts or self._source.shot, domain, settings.least_cutoff)
        if (key := (w0, domain.periodic)) not in self._chains:
            rate = Pulse(tuple(self._source.nominal)).repetition_rate
            media, frame, tol = {}, Frame(w0, 0.0, domain.periodic, rate), min(settings.tol, 1e-7)
            for index, stage in enumerate(self._stages):
                if not isinstance(stage, Element):
                    media[index] = medium = medium_for(stage, self._effects, frame, light, tol)
                    frame = frame._replace(phase=medium.phase(medium.length))
            self._chains[key] = Chain(self._stages, media, w0, self._source.nominal[0].modes)
            nominal = partial(domains.place, parts or self._source.nominal, domain, settings.least_cutoff)
            with suppress(Stopped, Breakdown):  # the run itself meets either again
                pump(self._chains[key], lambda: nominal()[0], domain, settings, self._unseen)
        chain = self._chains[key]._replace(stages=self._stages)
        for medium in chain.media.values():
            if settings.method == "CQE" and (medium.lossy or medium.custom or medium.amplifier):
                raise ValueError(CQE_NEEDS_NO_LOSS)
            if medium.driven and not (self._grid or domain.periodic):
                raise ValueError(
                    "A term makes light where there is none, so no grid can be chosen from the pulse. "
                    "Give a grid that holds both, such as grid=Grid('10 ps', 2**12)."
                )
            if medium.driven and domain.output and not domain.bounds.still:
                self._domain = domains.given(self._grid, self._source.nominal, self._effects, True, True)
                return self._propagation(settings, sparse)
        run = Propagation(light, chain, domain, settings, None if parts else self._source.vacuum, sparse)
        # A longer window has other noise, so runs that are to be compared must begin with it.
        run.recorder.thins, run.may_widen = self._thin, not self._compared
        if self._store and not parts:
            run = self._store.resumed(run)
            self._chains[key] = run.chain
        if domain.output is not None:
            run.recorder.require_room(domain.output.size)
        return run

    def _go(self, run: Propagation, report: Reporter) -> Trial:
        return self._store.go(run, report) if self._store and run.name else run.go(report)

    def _propagate(self, settings: Settings) -> Trial:
        if settings != self._attempts[-1].settings:
            if settings.fixed_steps and not self._domain.bounds.guarded:
                self._domain = self._choose_domain(settings)
            self._attempts = [self._attempts[-1], self._propagation(settings)]
        while True:
            attempt = self._attempts[-1]
            so_far = partial(dataset, attempt, self._effects, self._attrs, "running", [])
            try:
                with Reporter(*self._watch, attempt.chain.length or 1.0, so_far) as report:
                    trial = self._go(attempt, report)
            except WindowTooShort as failure:
                self._domain = domains.widened(attempt.domain, failure, attempt.chain.length)
                self._attempts = [attempt, self._propagation(settings)]
            else:
                self._stages = attempt.chain.stages  # other runs keep the best values found
                self._domain = attempt.domain
                return trial

    def _unseen(self, propagation: Propagation) -> Trial:
        with Reporter(lambda progress: None, self._watch[1], 1.0, xr.Dataset) as report:
            return self._go(propagation, report)

    def _aside(self, settings: Settings) -> Trial:
        return self._unseen(self._propagation(settings, sparse=True))

    def _pilot(self, parts: Sequence[Part], tol: float = 1e-5) -> Propagation:
        pilot = self._propagation(Settings("DP54_IP", tol, 11), parts=parts)
        with suppress(Stopped, Breakdown):  # the run itself meets either again
            self._unseen(pilot)
        return pilot

    def _choose_domain(self, settings: Settings) -> domains.Domain:
        parts, noisy, effects = self._source.nominal, self._source.vacuum is not None, self._effects
        if self._grid is not None:
            return domains.given(self._grid, parts, effects, noisy, still=settings.method != "DP54_IP")
        pulses = [part for part in parts if not part.light.periodic]
        if len(pulses) < len(parts):
            fibers = [one for stage in self._stages for one in cross_sections(stage)]
            window = None
            if pulses:
                pilot = self._pilot(pulses)
                window = domains.on_background(
                    pilot.recorder.grid().window, parts, fibers, pilot.chain.length
                )
            return domains.endless(parts, fibers, effects, window)
        if noisy:
            pilot = self._pilot(parts)
            lights = [item.light.whole() for item in pilot.recorder.slices]
            return domains.for_noise(effects, lights, pilot.least_period, pilot.chain.length)
        if settings.fixed_steps:  # a window that follows the light would have to cut steps short
            cover = self._pilot(parts, settings.tol).recorder.grid()
            return domains.fixed(effects, cover.start, cover.period)
        return domains.free(effects)
