"""Keeps the working band and window round the light."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..kernels.loops import squared_norm
from .control import FixedStep
from .history import History
from .layout import Bounds, Need, lay_out
from .lookout import NEAR, SPOILED, Lookout, Sides
from .loop import Run, Supervisor
from .medium import Gain, Medium
from .schemes import SchemeFactory
from .survey import Survey, Surveyor, hull

_SURVEY_STEPS = 4
_HOLD_STEPS = 24  # after a change, before narrowing
_PATIENCE = 100  # steps held short by faint light that runs towards the window's end
_WORTH_NARROWING = 0.88
_CHEAP_POINTS = 512  # a shorter FFT saves less than a change of patch costs
_NOISY_PHASE, _NOISY_ERROR = 0.1, 0.03  # rad in a step, and e-folds of gain in all, at the default tolerance
_FIRST_PHASE = 0.03  # rad, in the first step
# Light no stronger than the errors made so far is not worth following. These multiply the sum of the squared errors
# of the steps. Driven light is part of a pulse, whose every flaw may grow, so it is followed further down.
_FREE_LIGHT, _DRIVEN_LIGHT = 1000.0, 50.0


class Outgrown(Exception):
    """Light came near the early end of a guarded ring, the late end, or both."""

    def __init__(self, z: float, ends: Sides) -> None:
        self.z, self.ends = z, ends


class _Checkpoint(NamedTuple):
    z: float
    light: Light
    survey: Survey
    steps: int


class Follower(Supervisor):
    """Widens the patch before light reaches an edge, narrows it when light has left, and redoes spoiled steps.

    Outside the patch lies at most the share `darkness` of the energy. `slack` scales the margins.
    `require_room(points)` refuses a patch that is too large.
    """

    patch: Patch
    _surveyor: Surveyor
    _noise: Array | None
    _checkpoint: _Checkpoint
    _surveyed: tuple[float, int]  # z and the number of steps

    def __init__(
        self,
        medium: Medium,
        scheme: SchemeFactory,
        bounds: Bounds,
        darkness: tuple[float, float],
        slack: float,
        require_room: Callable[[float], None],
        noise: Callable[[Patch, float], Array | None],
        see: Callable[..., None],
        ringing: float,
    ) -> None:
        self._medium, self._scheme, self._bounds, self._require_room = medium, scheme, bounds, require_room
        self._least_darkness, self._darkest = darkness
        self._darkness = self._faint = self._least_darkness
        self._lookout, self._gap = Lookout(medium, bounds.band, slack, noise), medium.memory(self._darkness)
        self._noise_at, self._see, self.ringing = noise, see, ringing
        self._errors, self._hurried = 0.0, 0
        self.regrids = 0
        self.cut = 0.0
        """The largest share of the energy that a limit of the band has cut off, by the spectrum's slope there."""

    def start(self, light: Light, controller: FixedStep, history: History) -> Run:
        """A run that starts from `light`."""
        bounds, self._history = self._bounds, history
        if bounds.still and bounds.ring is not None:
            self._adopt(bounds.clip(bounds.ring, *bounds.band), int(bounds.points), 0.0)
            return Run(self._scheme(self._equation), self._moved(light), controller, history)
        self._watch(light.patch, self._medium.linear(light.patch.w), 0.0)
        survey = self._first = self._surveyor(light.c, self._darkness, self._faint)
        if self._noise is not None:  # the input itself may be no brighter than the noise
            self._lookout.keep(survey.band)
        elif gain := self._medium.gain(light, survey):  # what it holds there is a seed, however faint
            low, high = light.lit_band(1e-3 * self._least_darkness)
            self._lookout.keep((max(low, gain.band[0]), min(high, gain.band[1])))
        rate = self._medium.nonlinear_rate(survey.peak_power)
        controller.start(_FIRST_PHASE / rate if rate else math.inf, self._medium.length)
        self._lookout.look(0.0, history.steps, controller.h, light, survey, self._darkness)
        patch, points = self._layout(survey, light.patch if bounds.is_ring(light.patch) else None)
        self._require_room(patch.size)
        self._adopt(patch, points, 0.0)
        run = Run(self._scheme(self._equation), self._moved(light), controller, history)
        self._settle(run, survey)
        self._probed = self._checkpoint
        return run

    def light(self, run: Run) -> Light:
        """A copy of the run's field."""
        return Light(self.patch, run.u.copy(), self._bounds.is_ring(self.patch))

    def add(self, run: Run, c: Array) -> None:
        """Add `c` to the field of a run that has just landed."""
        run.restart(self._scheme(self._equation), run.z, run.u + c)
        if not self._bounds.still:
            self._listen(run.z)
            self._checkpoint = self._probed = self._checkpoint._replace(light=self.light(run))

    def review(self, run: Run, landed: bool, h: float, error: float) -> bool:
        self._see(run.z - h, h, self.patch, self._bounds.is_ring(self.patch), run.trial, run.u)
        if self._bounds.still:
            return True
        if error > 0:
            self._errors += error**2
        self._hurried += self.longest_step < 0.1 * run.controller.h
        if self._hurried > _PATIENCE:  # steps cut this short have no error, so nothing would count as dark
            self._errors += self._least_darkness
        last, lookout, steps = self._checkpoint, self._lookout, self._history.steps
        unwatched = (
            steps - self._surveyed[1] < _SURVEY_STEPS
            and not self._medium.selective  # a filter spreads light in time without delaying it
            and run.z + run.controller.h < self._surveyed[0] + self.longest_step
        )
        if unwatched and not landed:
            return False
        # A stored field cannot be redone, so it is always checked.
        if unwatched and lookout.calm and self._edges_dark(run.u):
            self._checkpoint = self._probed = _Checkpoint(run.z, self.light(run), last.survey, steps)
            return True
        least = max(self._least_darkness, (self._medium.round_off * run.z) ** 2)
        self._darkness = max(least, min(_FREE_LIGHT * self._errors, self._darkest))
        self._faint = max(least, min(_DRIVEN_LIGHT * self._errors, 0.1 * self._darkest))
        if self._noise is not None and self._equation.L.real.any():
            self._listen(run.z)
        survey = self._surveyor(run.u, self._darkness, self._faint, self._ringing(run.u))
        if lookout.due(run.z, steps, run.controller.h, survey, self.patch):
            self._look(run, survey)
            if lookout.missed:
                self._checkpoint = self._probed
                self._redo(run, survey, (False, False), self._near_ends(survey, SPOILED))
                return False
        lit, active = (
            lookout.near(band, self.patch, SPOILED) for band in (survey.tails, lookout.active(survey))
        )
        sides, ends = (lit[0] and active[0], lit[1] and active[1]), self._near_ends(survey, SPOILED)
        if any(sides + ends):
            self._redo(run, survey, sides, ends)
            return False
        self._settle(run, survey)
        if landed or lookout.fresh(steps):
            self._probed = self._checkpoint
        return True

    def _ringing(self, c: Array) -> float:
        """The share of the energy in the endless tails that a spectrum has if a limit of the band cuts it off."""
        if self._bounds.ring is not None and not self._bounds.guarded:
            return 0.0
        total, ringing, near = squared_norm(c) or 1.0, 0.0, 1 + int(NEAR * c.size)
        lowest = c[:3] if self.patch.first == 1 else c[:near]  # below ω = 0 the model itself has no light
        for movable, edge in zip(
            self._lookout.movable(self.patch), (lowest, c[: -near - 1 : -1]), strict=True
        ):
            if not movable:
                ringing += 0.1 * float(np.vdot(edge[:3], edge[:3]).real) / total
                outer, inner = (float(np.vdot(half, half).real) / total for half in np.array_split(edge, 2))
                self.cut = max(self.cut, outer * (outer / (inner - outer) if inner > 2 * outer else 1.0))
        return ringing

    def _edges_dark(self, c: Array) -> bool:
        edge = 1 + int(NEAR * c.size)
        return squared_norm(c[:edge]) + squared_norm(c[-edge:]) <= self._faint * squared_norm(c)

    def _look(self, run: Run, survey: Survey) -> None:
        self._lookout.look(
            run.z,
            self._history.steps,
            run.controller.h,
            self.light(run),
            survey,
            self._faint,
        )

    def _near_ends(self, survey: Survey, share: float) -> Sides:
        """Whether light is within `share` of the window's start and end, where that matters."""
        if self._bounds.is_ring(self.patch) and not self._bounds.guarded:
            return False, False
        (start, end), near = self.patch.window, share * self.patch.period
        return survey.window[0] - start < near, end - survey.window[1] < near

    def _layout(self, survey: Survey, present: Patch | None) -> tuple[Patch, int]:
        band = self._lookout.band(survey)
        span = max(self._lookout.span(*band, survey), self.patch.dw)
        self.ringing = max(self.ringing, self._medium.lines.period(*band))
        self._gap = max(self._gap, self.ringing)
        return lay_out(Need(band, span, survey.window, survey.delays, self._gap), self._bounds, present)

    def _settle(self, run: Run, survey: Survey) -> None:
        """Change the patch if that is needed or pays, and decide how far the run may go unwatched."""
        patch, steps, bounds, lookout = self.patch, self._history.steps, self._bounds, self._lookout
        sides, ends = lookout.near(lookout.active(survey), patch, NEAR), self._near_ends(survey, NEAR)
        if bounds.guarded and any(ends):
            raise Outgrown(run.z, ends)
        held = steps - self._changed >= _HOLD_STEPS
        lookout.adapt((False, False) if held else sides, held)
        folded = min(lookout.span(*patch.band, survey) / patch.dw, bounds.points) > 1.03 * self._points + 32
        short = (
            not bounds.is_ring(patch) and patch.period < survey.window[1] - survey.window[0] + 0.8 * self._gap
        )
        needed = any(sides + ends) or folded or short
        if needed and not lookout.fresh(steps):
            self._look(run, survey)
        if needed or (held and lookout.fresh(steps) and self._points > _CHEAP_POINTS):
            new, points = self._layout(survey, patch)
            narrower = new.size * new.dw < _WORTH_NARROWING * patch.size * patch.dw
            if needed or points < self._points or (narrower and points == self._points):
                self._foresee(run.z, survey)
                self._regrid(run, run.z, self.light(run), new, points)
        self._checkpoint = _Checkpoint(run.z, self.light(run), survey, steps)
        self._surveyed = run.z, steps
        self.longest_step = math.inf if type(run.controller) is FixedStep else self._safe_distance(survey)

    def _safe_distance(self, survey: Survey) -> float:
        """How far the light can go without leaving the window, and without one pulse passing another unseen."""
        distances = [math.inf]
        if self._bounds.guarded or not self._bounds.is_ring(self.patch):
            start, end = self.patch.window
            gaps = survey.window[0] - start, end - survey.window[1]
            speeds = -survey.delays[0], survey.delays[1]
            distances += [
                (gap - 2 * SPOILED * self.patch.period) / speed
                for gap, speed in zip(gaps, speeds, strict=True)
                if speed > 0
            ]
        felt = self._medium.nonlinear_rate(survey.peak_power) * survey.duration
        if survey.walk_off > 0 and felt > survey.walk_off * math.sqrt(self._least_darkness):
            distances.append(2 * survey.duration / survey.walk_off)
        if self._lookout.gain is not None:
            distances.append(
                self._noisy_step(self._medium.nonlinear_rate(survey.peak_power), self._lookout.gain)
            )
        return max(min(distances), 1e-9 * self._medium.length)

    def _noisy_step(self, rate: float, gain: Gain) -> float:
        """The longest step that gets the gain of noise right, which the error control does not see.

        A step that jumps over the turning of the sidebands errs by about its nonlinear phase squared.
        """
        resolving = math.pi / (gain.mismatch or 1e-300)
        harmless = _NOISY_ERROR / (rate**2 * self._medium.length)
        return min(_NOISY_PHASE / rate, max(resolving, harmless)) * (self._least_darkness / 1e-12) ** 0.125

    def _foresee(self, z: float, survey: Survey) -> None:
        """Refuse now a window that, growing as it has, would be too large at the end."""
        extent, initial = (one.window[1] - one.window[0] for one in (survey, self._first))
        if self._bounds.ring is None and self._equation.uniform and extent > 4 * initial and z > 0:
            final = (extent - initial) * self._medium.length / z
            self._require_room(0.5 * final * (survey.band[1] - survey.band[0]) / (2 * math.pi))

    def _redo(self, run: Run, spoiled: Survey, sides: Sides, ends: Sides) -> None:
        """Go back to the last sound field, with more room where light reached an edge."""
        if self._bounds.guarded and any(ends):
            raise Outgrown(run.z, ends)
        z, light, survey, steps = self._checkpoint
        self._history.undo(z, self._history.steps - steps)
        self._lookout.adapt(sides, calm=False)
        self._lookout.rewind(z, steps)
        survey = survey._replace(
            band=hull(survey.band, spoiled.band) or survey.band,
            window=self.patch.window if any(ends) else survey.window,
        )
        self._regrid(run, z, light, *self._layout(survey, self.patch))
        self._checkpoint, self._surveyed = _Checkpoint(z, light, survey, steps), (z, steps)

    def _regrid(self, run: Run, z: float, light: Light, patch: Patch, points: int) -> None:
        old = self.patch
        if z == run.z and (patch.period, patch.first, patch.size, points) == (
            old.period,
            old.first,
            old.size,
            self._points,
        ):
            self.patch = patch
            self._surveyor.set_window(patch)
            return
        self._require_room(patch.size)
        self._adopt(patch, points, z)
        run.restart(self._scheme(self._equation), z, self._moved(light))
        self.regrids += 1

    def _adopt(self, patch: Patch, points: int, z: float) -> None:
        self._equation, self._points = self._medium.equation(patch, points), points
        self._changed = self._history.steps
        self._lookout.patch_changed()
        self._watch(patch, self._equation.L, z)

    def _watch(self, patch: Patch, L: Array, z: float) -> None:
        self.patch, self._surveyor = patch, Surveyor(patch, L)
        self._listen(z)

    def _listen(self, z: float) -> None:
        self._noise = self._noise_at(self.patch, z)
        if self._noise is not None:
            self._surveyor.set_noise(np.abs(self._noise) ** 2)

    def _moved(self, light: Light) -> Array:
        """`light` on the present patch, with noise in the bins that are new."""
        return light.wrapped(self.patch, self._bounds.is_ring(self.patch), self._noise)
