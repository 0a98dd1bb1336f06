"""One pass of the light through a chain."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..autogrid.audit import Sampler
from ..autogrid.extent import common
from ..autogrid.moving import MovingGrid
from ..autogrid.refinement import Slice, Trial
from ..autogrid.settings import Settings
from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..optics.elements import Element
from ..optics.fiber import Fiber
from ..optics.noise import Vacuum
from ..optics.taper import Taper
from ..solver.control import Proportional, Uneven
from ..solver.history import History
from ..solver.loop import integrate
from ..solver.methods import METHODS
from .domain import Domain
from .elements import pass_element
from .inspection import Inspection
from .medium import FiberMedium, Frame
from .recorder import Recorder
from .slices import landings, positions, share_out

Stage = Fiber | Taper | Element
_LUMPED_LENGTH = 1e-9  # of the chain's length: keeps z ascending


class Chain(NamedTuple):
    """The user's `stages`, and by their index the `media` of those that have a length, for the carrier `w0`."""

    stages: list[Stage]
    media: dict[int, FiberMedium]
    w0: float
    modes: tuple[str | int, ...] = ()

    @property
    def length(self) -> float:
        return sum(medium.length for medium in self.media.values())

    def before(self, index: int) -> FiberMedium | None:
        """The last medium up to the stage `index`."""
        return next((medium for i, medium in reversed(self.media.items()) if i <= index), None)


class Propagation:
    """`go` does the work. A `sparse` one is only compared with, so it stores few slices and runs no checks."""

    def __init__(
        self,
        light: Light,
        chain: Chain,
        domain: Domain,
        settings: Settings,
        vacuum: Vacuum | None,
        sparse: bool,
    ) -> None:
        self.chain, self.domain, self.settings = chain._replace(stages=list(chain.stages)), domain, settings
        self._light = replace(light, c=light.c + vacuum(light.patch)) if vacuum else light
        self._vacuum, self._sparse, lumped = vacuum, sparse, len(chain.stages) - len(chain.media)
        lengths = {i: one.length for i, one in chain.media.items()}
        self._intervals = share_out(lengths, settings.n_save - 1 - lumped)
        self.recorder = Recorder(domain, 1 + lumped + sum(self._intervals.values()), len(chain.modes) or 1)
        self.history, self.inspection = History(), Inspection(domain, settings)
        self.regrids, self.least_period, self._cut, self._lumped_errors = 0, 0.0, 0.0, 0.0
        self._samplers: list[Sampler] = []
        self.latest: Callable[[], Slice] | None = None
        """The field between two stored slices."""
        self._record(0.0, 0)

    def go(self, report: Callable[[float], None]) -> Trial:
        for index, stage in enumerate(self.chain.stages):
            if isinstance(stage, Element):
                self._through_element(index, stage)
            else:
                self._through_medium(index, self.chain.media[index], report)
        slices = self.recorder.slices
        step_errors = float(np.nansum(self.history.variables()["step_error"][1]))
        work = self.history.evaluations * float(np.mean([item.light.c.size + 500 for item in slices]))
        return Trial(self.settings, slices, self._samplers, step_errors, self._lumped_errors, self._cut, work)

    def _record(self, z: float, index: int) -> None:
        """Store the present light, with its photons as the last fibre (or else the first) counts them."""
        medium = self.chain.before(index) or next(iter(self.chain.media.values()), None)
        conserved = medium.photons(self._light) if medium else self._light.energy
        self.recorder.add(Slice(z, self._light, conserved, index, self._vacuum or (lambda patch: None)))

    def _through_element(self, index: int, element: Element) -> None:
        z = self.recorder.slices[-1].z + _LUMPED_LENGTH * max(self.chain.length, 1.0)
        medium = self.chain.before(index)
        frame = Frame(self.chain.w0, medium.phase(medium.length) if medium else 0.0, self.domain.periodic)
        passed = pass_element(element, self._light, frame, self.domain, self.settings, self.least_period)
        self.chain.stages[index], self._light = passed.element, passed.light
        self.least_period = passed.least_period
        self._lumped_errors += passed.error
        noise = None
        if self._vacuum is not None:  # new bins get all of the noise, and old ones what loss lets in
            self._vacuum, patch = self._vacuum.behind(passed.response), self._light.patch
            noise, new = self._vacuum(patch), patch.outside(self.recorder.slices[-1].light.patch)
            added = np.where(new, noise, passed.turned(self._vacuum.admitted(patch)))
            self._light = replace(self._light, c=self._light.c + added)
        self.inspection.behind_element(z, self._light, noise)
        self._record(z, index)

    def _through_medium(self, index: int, medium: FiberMedium, report: Callable[[float], None]) -> None:
        settings, origin, since, bounds = self.settings, self.history.origin, 0.0, self.domain.bounds
        method = METHODS[settings.method] if settings.n_steps else METHODS[settings.method].adaptive()
        stops = positions(medium.length, self._intervals[index], settings.n_steps)
        stops = stops[:: -math.ceil(stops.size / 4)][::-1] if self._sparse else stops
        longest = medium.length / (settings.n_steps or stops.size * (1 + max(settings.level, 0)))
        controller = method.control(longest, settings.tol)
        if self._vacuum is not None and type(controller) is Proportional:
            controller = Uneven(longest, settings.tol, method.order)

        def noise_at(z: float) -> Callable[[Patch], Array | None]:
            vacuum, start = self._vacuum, since
            return lambda patch: vacuum(patch) * medium.response(start, z, patch.w) if vacuum else None

        def noise(patch: Patch, z: float) -> Array | None:
            return noise_at(z)(patch)

        if self.domain.output is None:
            bounds = bounds._replace(band=common(bounds.band, medium.limits))
        medium = medium.for_pass(self._light, settings, self._vacuum is not None, not self._sparse)
        stepping, self._light = (method.build, controller, self.history), medium.inward(self._light)
        medium.amplifier = medium.amplifier and medium.amplifier.entered(self._light)
        room = self.recorder.require_room
        grid = MovingGrid(self._light, medium, stepping, bounds, settings, noise, room, self.least_period)
        run, breaks = grid.run, np.zeros(0) if settings.n_steps else medium.breaks
        self.latest = lambda: Slice(
            origin + run.z, medium.outward(grid.light), run.conserved, index, noise_at(run.z)
        )
        look = (lambda z, c: None) if self._sparse else self.inspection.along(medium, grid, origin, noise)
        places, purposes = landings(stops, self._leaks(medium), medium.joints, breaks)
        for number in integrate(run, places, medium.length, look, report, grid):
            stored, leaking, joint, _ = purposes[number - 1]
            if leaking and self._vacuum is not None:
                if medium.amplifier:
                    medium.amplifier.see(run.z, grid.light)
                self._vacuum, since = self._vacuum.behind(medium.passage(since, run.z)), run.z
                if medium.lossy or medium.amplifier:
                    grid.add(self._vacuum.admitted(grid.patch))
            if stored:
                self.recorder.add(self.latest())
            if joint:
                grid.add(medium.across(run.z, grid.light).c - run.u)
        self._light, self.latest = medium.outward(grid.light), None
        self._lumped_errors += 0.0 if self._sparse else medium.model_error(grid.sampler)
        self.least_period = max(grid.least_period, medium.lines.period(*self._light.lit_band(1e-6)))
        self._samplers.append(grid.sampler)
        self.regrids, self._cut = self.regrids + grid.regrids, max(self._cut, grid.cut)
        self.history.origin += medium.length

    def _leaks(self, medium: FiberMedium) -> Array:
        """Where loss lets noise in: at the end, and each time that a twentieth of the light has gone."""
        if self._vacuum is None:
            return np.zeros(0)
        w = np.linspace(*self._light.lit_band(1e-3), 33)
        loss = -2 * medium.exponent(w, 0.0, medium.length).real.min()
        count = min(max(math.ceil(loss / 0.05), 16 if medium.selective else 1), 256)
        return positions(medium.length, count, self.settings.n_steps)
