"""The light on its way through one fibre: in steps on a moving grid, and by a shortcut where one is as good."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import partial
from itertools import takewhile

import numpy as np

from ..autogrid.extent import common
from ..autogrid.layout import WindowTooShort
from ..autogrid.moving import MovingGrid
from ..autogrid.refinement import Slice
from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..field.stretched import Stretched
from ..optics.noise import Vacuum
from ..solver.control import Proportional, Uneven
from ..solver.loop import integrate
from ..solver.methods import METHODS
from .beats import beats
from .domain import widened
from .far_field import Leg, far_field
from .medium import FiberMedium
from .slices import landings, positions
from .state import State

LARGE = 2**13
"""Points from which the far field is worth a try."""


def _noise(
    vacuum: Vacuum | None, medium: FiberMedium, start: float, end: float, patch: Patch
) -> Array | None:
    return vacuum(patch) * medium.response(start, end, patch.w) if vacuum else None


class Crossing:
    """Of the stage `index`. It moves `state` on, and can be pickled on its way."""

    def __init__(self, state: State, index: int) -> None:
        settings, light, medium = state.settings, state.light, state.chain.media[index]
        self._state, self._index, self._origin = state, index, state.history.origin
        stops = positions(medium.length, state.intervals[index], settings.n_steps)
        stops = stops[:: -math.ceil(stops.size / 4)][::-1] if state.sparse else stops
        self._longest = medium.length / (settings.n_steps or stops.size * (1 + max(settings.level, 0)))
        breaks = np.zeros(0) if settings.n_steps else medium.breaks
        self._places, self._purposes = landings(stops, self._leaks(medium), medium.joints, breaks)
        self._plain = medium.plain and light.core.c.ndim == 1 and state.vacuum is None
        self._plain &= settings.method == "DP54_IP" and not settings.n_steps
        self._medium = medium = medium.for_pass(
            light.core, settings, state.vacuum is not None, not state.sparse
        )
        if not self._plain:
            state.light = medium.inward(state.whole())
        medium.amplifier = medium.amplifier and medium.amplifier.entered(state.light.core)
        # The error of a shortcut: what a hundred steps might make, or more if it saves all steps.
        self._usual = 100 * settings.tol
        self._most = max(min(10 * self._usual, settings.target / 10), self._usual)
        self._z, self._since, self._shortest = 0.0, 0.0, 0
        self._grid: MovingGrid | None = None

    def go(self, report: Callable[[float], None], due: Callable[[], bool]) -> Iterator[None]:
        """Cross the fibre, with a pause whenever that is `due`."""
        state, medium = self._state, self._medium
        if self._grid is not None:
            self._grid.revive()
        elif self._plain:
            self._take(self._shortcut(state.light, report), self._most, isinstance(state.light, Stretched))
        while self._z < medium.length:
            try:
                yield from self._step(self._grid or self._new_grid(), report, due)
            except WindowTooShort as failure:
                if self._grid is None or not state.may_widen:
                    raise
                state.domain = state.inspection.domain = widened(state.domain, failure, state.chain.length)
                self._grid.lengthen(state.domain.bounds.ring)
        self._leave_grid()
        state.least_period = max(state.least_period, medium.lines.period(*state.light.lit_band(1e-6)))
        state.history.origin += medium.length

    def latest(self) -> Slice | None:
        """The field between two stored slices."""
        if self._grid is None:
            return None
        run = self._grid.run
        noise = partial(_noise, self._state.vacuum, self._medium, self._since, run.z)
        return Slice(
            self._origin + run.z, self._medium.outward(self._grid.light), run.conserved, self._index, noise
        )

    def _noise(self, patch: Patch, z: float) -> Array | None:
        return _noise(self._state.vacuum, self._medium, self._since, z, patch)

    def _band(self) -> tuple[float, float]:
        domain = self._state.domain
        return domain.bounds.band if domain.output else common(domain.bounds.band, self._medium.limits)

    def _new_grid(self) -> MovingGrid:
        state, medium, settings = self._state, self._medium, self._state.settings
        method = METHODS[settings.method] if settings.n_steps else METHODS[settings.method].adaptive()
        controller = method.control(self._longest, settings.tol)
        if state.vacuum is not None and type(controller) is Proportional:
            controller = Uneven(self._longest, settings.tol, method.order)
        bounds, stepping = (
            state.domain.bounds._replace(band=self._band()),
            (method.build, controller, state.history),
        )
        room, least = state.recorder.require_room, state.least_period
        self._grid = grid = MovingGrid(
            state.whole(), medium, stepping, bounds, settings, self._noise, room, least, self._z
        )
        grid.may_stretch = self._plain and bounds.ring is None
        self._shortest = grid.patch.size
        self._look = state.inspection.along(medium, grid, self._origin, self._noise)
        return grid

    def _leave_grid(self) -> None:
        state, grid, self._grid = self._state, self._grid, None
        if grid is not None:
            del self._look  # or the grid's work arrays would outlive it
            grid.sampler.end = grid.run.z
            state.light, state.least_period = self._medium.outward(grid.light), grid.least_period
            state.lumped_errors += 0.0 if state.sparse else self._medium.model_error(grid.sampler)
            state.samplers.append(grid.sampler)
            state.regrids, state.cut = state.regrids + grid.regrids, max(state.cut, grid.cut)

    def _step(
        self, grid: MovingGrid, report: Callable[[float], None], due: Callable[[], bool]
    ) -> Iterator[None]:
        """To the fibre's end, or to where a shortcut has taken over."""
        state, medium, run, done = self._state, self._medium, grid.run, bisect_right(self._places, self._z)

        def outgrown() -> bool:
            self._shortest = min(self._shortest, grid.patch.size)
            return grid.may_stretch and grid.patch.size > max(LARGE, 2 * self._shortest)

        look = (lambda z, c: None) if state.sparse else self._look
        places = self._places[done:]
        for number in integrate(run, places, medium.length, look, report, grid, lambda: outgrown() or due()):
            if number:
                self._land(grid, *self._purposes[done + number - 1][:3])
            elif outgrown():
                self._shortest, self._z = grid.patch.size, run.z
                if self._take(self._shortcut(grid.light, report), self._usual, partly=False):
                    return
            if due():
                yield

    def _land(self, grid: MovingGrid, stored: bool, leaking: bool, joint: bool) -> None:
        state, medium, self._z = self._state, self._medium, grid.run.z
        if leaking and state.vacuum is not None:
            if medium.amplifier:
                medium.amplifier.see(self._z, grid.light)
            state.vacuum, self._since = state.vacuum.behind(medium.passage(self._since, self._z)), self._z
            if medium.lossy or medium.amplifier:
                grid.add(state.vacuum.admitted(grid.patch))
        if stored and (latest := self.latest()):
            state.recorder.add(latest)
        if joint:
            grid.add(medium.across(self._z, grid.light).c - grid.run.u)

    def _shortcut(self, light: Light | Stretched, report: Callable[[float], None]) -> Iterator[Leg]:
        """From here to the fibre's end, if there is one for this light."""
        state, medium, settings = self._state, self._medium, self._state.settings
        places, floor = self._places[bisect_right(self._places, self._z) :], settings.most_cutoff / 10
        if isinstance(light, Light) and state.domain.periodic:
            yield from beats(light, medium, self._band(), places, settings.tol, floor, self._most, report)
        elif state.domain.bounds.ring is None and (isinstance(light, Stretched) or light.patch.size > LARGE):
            if not light.energy or medium.lines.period(*light.lit_band(floor)):
                return
            if isinstance(light, Light):
                known = partial(state.linear_phase, self._index, self._z)
                cutoff = min((0.1 * self._usual) ** 2, floor / 10)
                size, light = light.patch.size, Stretched.of(light, known, cutoff)
                if light.core.patch.size > size / 2:
                    return
            for leg in far_field(light, medium, self._z, places, floor):
                report(self._origin + leg.z)
                yield leg

    def _take(self, legs: Iterator[Leg], most: float, partly: bool) -> bool:
        """Follow a shortcut to the fibre's end, if it errs by `most` at most; or else, if `partly`, some of the way."""
        state, medium = self._state, self._medium
        good = [leg for leg in takewhile(lambda leg: leg.error <= most, legs) if leg.z > self._z]
        if good and good[-1].z < medium.length:
            good = list(takewhile(lambda leg: partly and leg.error <= self._usual, good))
        if not good:
            return False
        self._leave_grid()
        stored = {z for z, purposes in zip(self._places, self._purposes, strict=True) if purposes[0]}
        for leg, error in zip(
            good, np.diff([0.0, *(leg.error + leg.step_errors for leg in good)]), strict=True
        ):
            state.history.add(leg.z, leg.z - self._z, max(error, 0.0), 0.0)
            self._z, state.light = leg.z, leg.light
            if leg.z in stored:
                state.record(self._origin + leg.z, self._index)
        state.history.evaluations += leg.evaluations
        state.lumped_errors += leg.error
        state.shortcuts += 1
        for leg in good[:: -math.ceil(len(good) / 8)]:
            state.inspection.unstepped(medium, leg.z, self._origin, leg.light)
        return True

    def _leaks(self, medium: FiberMedium) -> Array:
        """Where loss lets noise in: at the end, and each time that a twentieth of the light has gone."""
        if self._state.vacuum is None:
            return np.zeros(0)
        w = np.linspace(*self._state.light.lit_band(1e-3), 33)
        loss = -2 * medium.exponent(w, 0.0, medium.length).real.min()
        count = min(max(math.ceil(loss / 0.05), 16 if medium.selective else 1), 256)
        return positions(medium.length, count, self._state.settings.n_steps)
