"""One call of `simulate`: as many journeys as its window and its accuracy need."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..grid import Grid
from ..optics.fiber import Fiber
from ..optics.noise import Vacuum
from ..optics.pulse import Pulse
from ..solver.follower import Outgrown
from ..solver.loop import Breakdown, conclude
from ..solver.progress import Reporter, Stopped
from . import domain as domains
from .journey import Journey
from .medium import FiberMedium, Model
from .refinement import Goal, verify
from .settings import Settings
from .stages import Stage, cross_sections

_PILOT_TOL, _PILOT_SLICES = 1e-5, 11


class Job:
    """`pulse` is the light of this shot, and `nominal` the pulse without its noise, which sets the window."""

    def __init__(
        self,
        pulse: Pulse,
        nominal: Pulse,
        stages: Sequence[Stage],
        model: Model,
        grid: Grid | None,
        photons: Vacuum | None,
        attrs: dict[str, Any],
        reporter: tuple[Any, Any],
    ) -> None:
        self._pulse, self._nominal, self._stages, self._model = pulse, nominal, stages, model
        self._grid, self._photons, self._attrs, self._reporter = grid, photons, attrs, reporter
        self._domain: domains.Domain | None = None
        self._findings: list[str] = []
        self._media: dict[int, FiberMedium] = {}
        self._journeys: list[Journey] = []

    def run(self, settings: Settings, goal: Goal) -> xr.Dataset:
        self._prepare(settings)  # so that bad input is refused before there is a partial result
        self._attrs |= {"error_estimate": None, "audit": "Not checked: the run did not reach its end."}

        def work() -> None:
            verdict = verify(self._travel, self._aside, settings, goal)
            self._attrs |= {"error_estimate": verdict.error, "audit": verdict.method}
            self._findings = verdict.findings

        return conclude(work, self._dataset)

    def _dataset(self, status: str) -> xr.Dataset:
        """The result of the journey that got furthest; of equals, the last."""
        result = max(reversed(self._journeys), key=lambda journey: journey.slices[-1].z).dataset(
            status, self._attrs
        )
        result.attrs["findings"] += self._findings
        return result

    def _prepare(self, settings: Settings) -> Journey:
        if self._domain is None or (settings.fixed_steps and not self._domain.bounds.guarded):
            self._domain = self._choose_domain(settings)
        journey = Journey(
            self._pulse, self._stages, self._model, self._domain, settings, self._photons, self._media
        )
        self._journeys = [*self._journeys[-1:], journey]
        return journey

    def _travel(self, settings: Settings) -> Journey:
        while True:
            journey = self._journeys[-1]
            if journey.begun:
                journey = self._prepare(settings)
            try:
                with Reporter(
                    *self._reporter, journey.length or 1.0, partial(journey.dataset, "running", self._attrs)
                ) as report:
                    journey.go(report)
                self._stages = journey.stages  # a finer run keeps the best values found
                return journey
            except Outgrown as outgrown:
                self._domain = self._widened(outgrown, journey.length)

    def _choose_domain(self, settings: Settings) -> domains.Domain:
        noisy, model = self._photons is not None, self._model
        if self._grid is not None:
            return domains.given(
                self._grid, self._nominal, model, fixed=noisy, still=settings.method != "DP54_IP"
            )
        pulses = [part for part in self._nominal._parts if not part.light.periodic]
        if self._nominal._periodic:
            fibers = [one for stage in self._stages for one in cross_sections(stage)]
            return domains.endless(
                self._nominal,
                fibers,
                model,
                self._background_window(Pulse(tuple(pulses)), fibers) if pulses else None,
            )
        if noisy:
            return domains.guarded(model, *self._noisy_window())
        if settings.fixed_steps:  # a window that follows the light would have to cut steps short
            return domains.settled(model, *self._pilot(self._nominal, settings.tol).window)
        return domains.free(model)

    def _quietly(self) -> Reporter:
        return Reporter(lambda progress: None, self._reporter[1], 1.0, xr.Dataset)

    def _aside(self, settings: Settings) -> Journey:
        """The same run with other settings, unseen by the user."""
        assert self._domain is not None
        journey = Journey(
            self._pulse,
            self._stages,
            self._model,
            self._domain,
            settings,
            self._photons,
            self._media,
            sparse=True,
        )
        with self._quietly() as report:
            journey.go(report)
        return journey

    def _pilot(self, pulses: Pulse, tol: float = _PILOT_TOL) -> Journey:
        """A quick, rough run without noise, which shows where the light goes."""
        settings = Settings("DP54_IP", tol, _PILOT_SLICES)
        pilot = Journey(
            pulses, self._stages, self._model, domains.free(self._model), settings, None, self._media
        )
        with suppress(Stopped, Breakdown), self._quietly() as report:  # the run itself meets either again
            pilot.go(report)
        return pilot

    def _noisy_window(self) -> tuple[float, float]:
        """Where the light goes without noise, with a margin. It is the same for all shots."""
        pilot = self._pilot(self._nominal)
        lights = [item.light for item in pilot.slices]
        windows = np.array([one.lit_window(1e-8) if one.c.any() else one.patch.window for one in lights])
        spare = max(0.75 * np.ptp(windows[0]), 0.12 * np.ptp(windows), (pilot.ringing - np.ptp(windows)) / 2)
        return windows.min() - spare, windows.max() + spare

    def _background_window(self, pulses: Pulse, fibers: list[Fiber]) -> tuple[float, float]:
        """The window for `pulses` on a continuous background: their own, and room for what they scatter off it."""
        pilot = self._pilot(pulses)
        carriers = [part.w0 for part in self._nominal._parts]
        spreads = [np.ptp(fiber.dispersion.beta1(np.array(carriers))) for fiber in fibers]
        rates = [abs(fiber.gamma_at(w) * fiber.dispersion.beta2(w)) for fiber in fibers for w in carriers]
        background = sum(Pulse((part,)).peak_power for part in self._nominal._parts if part.light.periodic)
        # Ripples on a bright background travel at up to √(8·γP·|β₂|), whatever their source does.
        spare = pilot.length * (
            max(spreads, default=0.0) + math.sqrt(8 * background * max(rates, default=0.0))
        )
        early, late = pilot.window
        return early - spare, late + spare

    def _widened(self, outgrown: Outgrown, length: float) -> domains.Domain:
        """A longer window. It grows by round factors, so that most shots end up with the same one."""
        assert self._domain is not None and self._domain.bounds.ring is not None
        ring = self._domain.bounds.ring
        growth = min(math.ceil(1.2 * length / outgrown.z - 1) / 2, 3) if outgrown.z > 0 else 1
        early, late = (ring.period * max(growth, 0.5) / sum(outgrown.ends) * hit for hit in outgrown.ends)
        return domains.guarded(self._model, ring.start - early - late / 4, ring.window[1] + late + early / 4)
