"""Keeps the working band and window round the light."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..config import Array
from ..kernels.fft import fast_size
from ..light import Light
from ..patch import Patch
from .control import FixedStep
from .equation import Equation
from .history import History
from .layout import Bounds, Need, lay_out
from .loop import Run, Supervisor
from .schemes import SchemeFactory
from .survey import Probe, Range, Survey, Surveyor

_SURVEY_STEPS, _PROBE_STEPS, _HOLD_STEPS = 4, 24, 24  # the last: after a change, before narrowing
_NEAR, _SPOILED = 0.03, 0.008  # distances from an edge, as shares of the band or window
_BAND_MARGIN = 0.08  # on each side, of the light's bandwidth
_WORTH_NARROWING = 0.88
_ERROR_LIGHT = 1.0


class Medium(Protocol):
    """What the follower needs to know of the physics."""

    length: float
    real_field: bool
    """Whether the nonlinear term cubes the real field, which makes harmonics."""

    def equation(self, patch: Patch, points: int) -> Equation:
        """The equation on `patch`, with FFTs of length `points`."""

    def linear(self, w: Array) -> Array:
        """The equation's L alone."""

    def memory(self, darkness: float) -> float:
        """How long a response outlasts the light."""

    def nonlinear_rate(self, power: float) -> float:
        """The nonlinear phase per length."""

    def round_off(self) -> float:
        """The noise of the phase per length."""

    def noise(self, patch: Patch, z: float) -> Array | None:
        """The input's noise as linear propagation alone would leave it."""

    def amplified_band(self, light: Light, survey: Survey) -> Range | None:
        """Where the light amplifies that noise."""


class Outgrown(Exception):
    """Light came near the early end of a guarded ring, the late end, or both."""

    def __init__(self, z: float, ends: tuple[bool, bool]) -> None:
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

    def __init__(
        self,
        medium: Medium,
        scheme: SchemeFactory,
        bounds: Bounds,
        darkness: float,
        slack: float,
        require_room: Callable[[float], None],
    ) -> None:
        self._medium, self._scheme, self._bounds, self._require_room = medium, scheme, bounds, require_room
        self._least_darkness = self._darkness = darkness
        self._least_margin = _BAND_MARGIN * slack
        self._margins = [self._least_margin] * 2
        self._gap = medium.memory(darkness)
        self._wanted: list[Range] = []
        self._products: Range | None = None
        self._errors = 0.0
        self.regrids = 0

    def start(self, light: Light, controller: FixedStep, history: History) -> Run:
        """A run that starts from `light`."""
        self._history = history
        if self._bounds.still:
            assert self._bounds.ring is not None
            self._adopt(
                self._bounds.clip(self._bounds.ring, *self._bounds.band), int(self._bounds.points), 0.0
            )
            return Run(self._scheme(self._equation), light.on(self.patch).c, controller, history)
        self._watch(light.patch, self._medium.linear(light.patch.w), 0.0)
        survey = self._first = self._surveyor(light.c, self._darkness)
        self._adopt(*self._layout(survey, light.patch if self._bounds.is_ring(light.patch) else None), 0.0)
        run = Run(self._scheme(self._equation), self._moved(light), controller, history)
        rate = self._medium.nonlinear_rate(survey.peak_power)
        controller.start(0.03 / rate if rate else math.inf)
        self._changed = history.steps
        self._look_out(run, survey)
        self._settle(run, survey, light)
        return run

    def light(self, run: Run) -> Light:
        """A copy of the run's field."""
        return Light(self.patch, run.u.copy(), self._bounds.is_ring(self.patch))

    def review(self, run: Run, landed: bool, error: float) -> bool:
        if self._bounds.still:
            return True
        if error > 0:
            self._errors += error**2
        last = self._checkpoint
        steps = self._history.steps - last.steps
        if not landed and steps < _SURVEY_STEPS and run.z + run.controller.h < last.z + self.longest_step:
            return False
        # Light no stronger than the errors made so far is not worth following.
        self._darkness = max(
            self._least_darkness,
            min(_ERROR_LIGHT * self._errors, 1e-5),
            (self._medium.round_off() * run.z) ** 2,
        )
        if self._noise is not None and self._equation.L.real.any():
            self._listen(run.z)
        survey = self._surveyor(run.u, self._darkness)
        spoiled = self._near_band_edge(survey, _SPOILED), self._near_window_edge(survey, _SPOILED)
        if any(spoiled[0] + spoiled[1]):
            self._redo(run, *spoiled)
            return False
        since, walked = self._history.steps - self._probed[1], (run.z - self._probed[0]) * survey.walk_off
        slowed = run.controller.h < 0.5 * self._probed[2]
        if since >= _PROBE_STEPS or slowed or (since >= _SURVEY_STEPS and walked > 2 * survey.duration):
            self._look_out(run, survey)
        self._settle(run, survey, self.light(run))
        return True

    def _near_band_edge(self, survey: Survey, share: float) -> tuple[bool, bool]:
        (low, high), dw, allowed = self.patch.band, self.patch.dw, self._bounds.band
        near = max(share * (high - low), dw) - 0.01 * dw
        return (
            survey.band[0] - low < near and low - 1.01 * dw > allowed[0],
            high - survey.band[1] < near and high + 1.01 * dw < allowed[1],
        )

    def _near_window_edge(self, survey: Survey, share: float) -> tuple[bool, bool]:
        if self._bounds.is_ring(self.patch) and not self._bounds.guarded:
            return False, False
        (start, end), near = self.patch.window, share * self.patch.period
        return survey.window[0] - start < near, end - survey.window[1] < near

    def _look_out(self, run: Run, survey: Survey) -> None:
        """Find the bands that the nonlinear term is about to light."""
        medium, patch, h = self._medium, self.patch, min(run.controller.h, self._medium.length)
        self._probed = run.z, self._history.steps, run.controller.h
        if not medium.nonlinear_rate(survey.peak_power):
            return
        if self._probe is None:
            extra = patch.size * 3 // 4
            wide = (
                patch.bins(1, 3 * patch.last)
                if medium.real_field
                else patch.bins(patch.first - extra, patch.last + extra)
            )
            noise = medium.noise(wide, run.z)
            equation = medium.equation(wide, fast_size(2 * wide.size + 2 if medium.real_field else wide.size))
            self._probe = Probe(
                patch,
                wide,
                equation,
                self._bounds.band,
                np.zeros(wide.size) if noise is None else np.abs(noise) ** 2,
            )
        horizon = min(max(run.z, _PROBE_STEPS * h), medium.length)
        driven, self._products = self._probe(run.z, run.u, h, horizon, self._darkness)
        bands = [driven]
        if self._noise is not None:
            bands += [self._first.band, medium.amplified_band(self.light(run), survey)]
        self._wanted = [band for band in bands if band is not None]

    def _layout(self, survey: Survey, present: Patch | None) -> tuple[Patch, int]:
        low, high = survey.band
        width = high - low
        low, high = low - self._margins[0] * width, high + self._margins[1] * width
        for band in self._wanted:
            low, high = min(low, band[0] - _NEAR * width), max(high, band[1] + _NEAR * width)
        low, high = max(low, self._bounds.band[0]), min(high, self._bounds.band[1])
        need = Need((low, high), self._span(low, high), survey.window, survey.delays, self._gap)
        return lay_out(need, self._bounds, present)

    def _span(self, low: float, high: float) -> float:
        """How wide the FFT's band must be for no product to fold back between `low` and `high`."""
        if self._medium.real_field:
            return 4 * (high + 5 * self.patch.dw)
        products = self._products or (low, high)
        return max(high - low, products[1] - low, high - products[0], self.patch.dw)

    def _settle(self, run: Run, survey: Survey, light: Light) -> None:
        """Change the patch if that is needed or pays, and decide how far the run may go unwatched."""
        patch, steps, bounds = self.patch, self._history.steps, self._bounds
        sides, ends = self._near_band_edge(survey, _NEAR), self._near_window_edge(survey, _NEAR)
        if bounds.guarded and any(ends):
            raise Outgrown(run.z, ends)
        held = steps - self._changed >= _HOLD_STEPS
        for side in range(2):  # a spectrum that keeps outgrowing its margin gets a wider one
            if sides[side] and not held:
                self._margins[side] = min(1.5 * self._margins[side], 1.0)
            elif held:
                self._margins[side] = max(0.9 * self._margins[side], self._least_margin)
        missing = any(
            low < patch.band[0] - patch.dw or high > patch.band[1] + patch.dw for low, high in self._wanted
        )
        folded = (
            min(self._span(*patch.band) / patch.dw, bounds.points) > 1.02 * self._points
            and not self._medium.real_field
        )
        short = (
            not bounds.is_ring(patch) and patch.period < survey.window[1] - survey.window[0] + 0.8 * self._gap
        )
        needed = any(sides + ends) or missing or folded or short
        if needed or held:
            new, points = self._layout(survey, patch)
            narrower = new.size * new.dw < _WORTH_NARROWING * patch.size * patch.dw
            if needed or points < self._points or (narrower and points == self._points):
                self._foresee(run.z, survey)
                self._regrid(run, run.z, light, new, points)
                light = self.light(run)
        self._checkpoint = _Checkpoint(run.z, light, survey, steps)
        self.longest_step = self._safe_distance(survey)

    def _safe_distance(self, survey: Survey) -> float:
        """How far the light can go without leaving the window, and without one pulse passing another unseen."""
        distances = [math.inf]
        if self._bounds.guarded or not self._bounds.is_ring(self.patch):
            start, end = self.patch.window
            gaps = survey.window[0] - start, end - survey.window[1]
            speeds = -survey.delays[0], survey.delays[1]
            distances += [
                (gap - 2 * _SPOILED * self.patch.period) / speed
                for gap, speed in zip(gaps, speeds, strict=True)
                if speed > 0
            ]
        felt = self._medium.nonlinear_rate(survey.peak_power) * survey.duration
        if survey.walk_off > 0 and felt > survey.walk_off * math.sqrt(self._least_darkness):
            distances.append(2 * survey.duration / survey.walk_off)
        return max(min(distances), 1e-9 * self._medium.length)

    def _foresee(self, z: float, survey: Survey) -> None:
        """Refuse now a window that, growing as it has, would be too large at the end."""
        extent, initial = (one.window[1] - one.window[0] for one in (survey, self._first))
        if self._bounds.ring is None and self._equation.uniform and extent > 4 * initial and z > 0:
            final = (extent - initial) * self._medium.length / z
            self._require_room(0.5 * final * (survey.band[1] - survey.band[0]) / (2 * math.pi))

    def _redo(self, run: Run, sides: tuple[bool, bool], ends: tuple[bool, bool]) -> None:
        """Go back to the last sound field, with more room where light reached an edge."""
        if self._bounds.guarded and any(ends):
            raise Outgrown(run.z, ends)
        z, light, survey, steps = self._checkpoint
        self._history.undo(z, self._history.steps - steps)
        band = tuple(
            edge if hit else lit for edge, lit, hit in zip(self.patch.band, survey.band, sides, strict=True)
        )
        survey = survey._replace(band=band, window=self.patch.window if any(ends) else survey.window)  # type: ignore[arg-type]
        self._margins = [
            min(1.5 * margin, 1.0) if hit else margin
            for margin, hit in zip(self._margins, sides, strict=True)
        ]
        self._regrid(run, z, light, *self._layout(survey, self.patch))
        self._probed = z, steps, run.controller.h
        self._checkpoint = _Checkpoint(z, light, survey, steps)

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
        self._changed = self._history.steps
        self.regrids += 1

    def _adopt(self, patch: Patch, points: int, z: float) -> None:
        self._equation, self._points = self._medium.equation(patch, points), points
        self._probe: Probe | None = None
        self._watch(patch, self._equation.L, z)

    def _watch(self, patch: Patch, L: Array, z: float) -> None:
        self.patch, self._surveyor = patch, Surveyor(patch, L)
        self._listen(z)

    def _listen(self, z: float) -> None:
        self._noise = self._medium.noise(self.patch, z)
        if self._noise is not None:
            self._surveyor.set_noise(np.abs(self._noise) ** 2)

    def _moved(self, light: Light) -> Array:
        """`light` on the present patch, with noise in the bins that are new."""
        return light.wrapped(self.patch, self._bounds.is_ring(self.patch), self._noise)
