"""Keeps the working band and window round the light."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..kernels.loops import density_of, lit_range, squared_norm
from ..solver.control import FixedStep
from ..solver.equation import Equation
from ..solver.history import History
from ..solver.loop import Run, Supervisor
from ..solver.schemes import SchemeFactory
from .audit import Sampler
from .band import BandForecast, Sides
from .extent import NEAR, SPOILED, Extent, Meter, hull
from .layout import Bounds, WindowTooShort, lay_out
from .medium import Medium, NoiseAt
from .settings import Settings

_MEASURE_STEPS = 6
_HOLD_STEPS = 24  # after a change, before narrowing
_CHEAP_POINTS = 512  # a shorter FFT saves less than a change of patch costs
_STRETCHED_POINTS = 2**18  # by which a pulse that only spreads has left the grid
_PATIENCE = 100  # steps held short by faint light that runs towards the window's end
_NOISY_PHASE, _NOISY_ERROR = 0.1, 0.03  # rad in a step, and e-folds of gain in all, at the default tolerance
_FIRST_PHASE = 0.03  # rad, in the first step
# Light no stronger than the errors made so far is not worth following. These multiply the sum of the squared errors
# of the steps. Driven light is part of a pulse, whose every flaw may grow, so it is followed further down.
_FREE_LIGHT, _DRIVEN_LIGHT = 300.0, 5.0
# A pulse that lacks its tails errs in proportion to their energy, and the more the further it has to go. So they may
# hold this multiple of the sum of the errors, times the share of the way gone.
_TAILS = 5e-6


class _Checkpoint(NamedTuple):
    z: float
    light: Light
    extent: Extent
    steps: int


class MovingGrid(Supervisor):
    """Widens the patch before light reaches an edge, narrows it when light has left, and redoes spoiled steps.

    `run` starts from `light` at `z`, in a window of at least `least_period`.
    `require_room(points)` refuses too large a patch.
    """

    may_stretch = False
    """Whether the run may leave the grid once the pulse is stretched, so that its growth is no reason to refuse."""
    _unwatched = math.inf  # the distance after which the light must be measured again
    patch: Patch
    _equation: Equation
    _points: int  # of the FFT
    _checkpoint: _Checkpoint
    _measured: tuple[float, int]  # z and the number of steps

    def __init__(
        self,
        light: Light,
        medium: Medium,
        stepping: tuple[SchemeFactory, FixedStep, History],
        bounds: Bounds,
        settings: Settings,
        noise: NoiseAt,
        require_room: Callable[[float], None],
        least_period: float = 0.0,
        z: float = 0.0,
    ) -> None:
        self._medium, self._bounds, self._settings, self._noise_at = medium, bounds, settings, noise
        (self._scheme, controller, history), self._require_room = stepping, require_room
        self._cutoff = self._driven_cutoff = settings.least_cutoff
        self._forecast = forecast = BandForecast(medium, bounds.band, noise)
        self.sampler, self._memory = Sampler(medium), medium.memory(self._cutoff)
        self.least_period, self.regrids, self._errors, self._error_sum = least_period, 0, 0.0, 0.0
        self._steps, self._start = history.steps, z
        self._held_short, self.cut = 0, 0.0
        """The largest share of the energy that a limit of the band has cut off, by the spectrum's slope there."""
        if bounds.still and bounds.ring is not None:
            self._adopt(bounds.clip(bounds.ring, *bounds.band), int(bounds.points), z)
            self.run = Run(self._scheme(self._equation), self._moved(light), controller, history, z)
            return
        self._watch(light.patch, medium.linear(light.patch.w), z)
        extent = self._first = self._meter(light.c, self._cutoff, self._cutoff)
        if self._noise is not None:  # the input itself may be no brighter than the noise
            forecast.kept = extent.band
        rate = medium.nonlinear_rate(extent.peak_power)
        controller.start(_FIRST_PHASE / rate if rate else math.inf, medium.length)
        forecast.update(z, history.steps, controller.h, light, extent, self._cutoff)
        self._adopt(*self._layout(extent, bounds.is_ring(light.patch)), z)
        self.run = Run(self._scheme(self._equation), self._moved(light), controller, history, z)
        self._settle(extent)
        self._probed = self._checkpoint

    @property
    def light(self) -> Light:
        """A copy of the run's field."""
        return Light(self.patch, self.run.u.copy(), self._bounds.is_ring(self.patch))

    def add(self, c: Array) -> None:
        """Add `c` to the field of a run that has just landed."""
        self.run.restart(self._scheme(self._equation), self.run.z, self.run.u + c)
        if not self._bounds.still:
            self._listen(self.run.z)
            self._checkpoint = self._probed = self._checkpoint._replace(light=self.light)

    def revive(self) -> None:
        """Make again what a checkpoint leaves out: the equation, and all that works on it."""
        run, self._equation = self.run, self._medium.equation(self.patch, self._points)
        self._watch(self.patch, self._equation.L, run.z)
        self._forecast.revive(run.z)
        run.restart(self._scheme(self._equation), run.z, run.u)

    def lengthen(self, ring: Patch | None) -> None:
        """Go on from the last sound field in a longer `ring`."""
        z, light, extent = self._rewind(self._checkpoint)
        self._bounds = self._bounds._replace(ring=ring)
        patch, points = self._layout(extent, on_ring=True)
        self._resample(
            z, Light(patch, light.lengthened(patch, self._noise_at(patch, z)), True), patch, points
        )
        self._settle(self._meter(self.run.u, self._cutoff, self._driven_cutoff))
        self._probed = self._checkpoint

    def review(self, run: Run, landed: bool, h: float, error: float) -> bool:
        if self._settings.level >= 0:  # a coarser run is not audited itself
            self.sampler.see(run.z - h, h, self.patch, self._bounds.is_ring(self.patch), run.trial, run.u)
        if self._bounds.still:
            return True
        if error > 0:
            self._errors, self._error_sum = self._errors + error**2, self._error_sum + error
        self._held_short += self.longest_step < 0.1 * run.controller.h
        if self._held_short > _PATIENCE:  # such steps have no error, so the cutoff would never rise
            self._errors += self._settings.least_cutoff
        forecast, steps = self._forecast, run.history.steps
        self._steps = steps
        unwatched = (
            steps - self._measured[1] < _MEASURE_STEPS
            and not self._medium.selective  # a filter spreads light in time without delaying it
            and run.z + run.controller.h < self._measured[0] + self._unwatched
        )
        if unwatched and not landed:
            return False
        # A stored field cannot be redone, so it is always checked.
        if unwatched and not forecast.cascading and self._edges_dark(run.u):
            self._checkpoint = self._probed = _Checkpoint(run.z, self.light, self._checkpoint.extent, steps)
            return True
        least = max(self._settings.least_cutoff, (self._medium.round_off * run.z) ** 2)
        most = self._settings.most_cutoff
        self._cutoff = max(least, min(_FREE_LIGHT * self._errors, most))
        tails = max(_DRIVEN_LIGHT * self._errors, _TAILS * self._error_sum * run.z / self._medium.length)
        self._driven_cutoff = max(least, min(tails, self._cutoff, 0.1 * most))
        if self._noise is not None and self._equation.L.real.any():
            self._listen(run.z)
        extent = self._meter(run.u, self._cutoff, self._driven_cutoff, self._ringing(run.u))
        ends, missed = self._near_ends(extent, SPOILED), False
        if forecast.due(run.z, steps, extent, self.patch):
            forecast.update(run.z, steps, run.controller.h, self.light, extent, self._driven_cutoff)
            missed = forecast.drive.missed
        lit = forecast.near(extent.tails, self.patch, SPOILED)
        active = forecast.near(forecast.active(extent), self.patch, SPOILED) if any(lit) else lit
        if missed or any(ends) or (lit[0] and active[0]) or (lit[1] and active[1]):
            self._redo(self._probed if missed else self._checkpoint, extent, any(ends))
            return False
        self._settle(extent)
        if landed or forecast.steps == steps:
            self._probed = self._checkpoint
        return True

    def _ringing(self, c: Array) -> float:
        """The share of the energy in the endless tails that a spectrum has if a limit of the band cuts it off."""
        movable, ringing = self._forecast.movable(self.patch), 0.0
        if all(movable) or (self._bounds.ring is not None and not self._bounds.guarded):
            return ringing
        density, near = density_of(c) / (squared_norm(c) or 1.0), max(2, int(NEAR * self.patch.size))
        lowest = density[: 2 if self.patch.first == 1 else near]  # below ω = 0 the model itself has no light
        for free, edge in zip(movable, (lowest, density[: -near - 1 : -1]), strict=True):
            if not free:
                outer, inner = edge[: edge.size // 2].sum(), edge[edge.size // 2 :].sum()
                self.cut = max(self.cut, float(outer**2 / max(inner - outer, outer, 1e-300)))
                ringing += 0.1 * edge[:3].sum()
        return ringing

    def _edges_dark(self, c: Array) -> bool:
        density = density_of(c)
        first, last = lit_range(density, self._driven_cutoff * squared_norm(c))
        return min(first, density.size - 1 - last) > NEAR * density.size

    def _near_ends(self, extent: Extent, share: float) -> Sides:
        """Whether light is within `share` of the window's start and end, where that matters."""
        if self._bounds.is_ring(self.patch) and not self._bounds.guarded:
            return False, False
        (start, end), near = self.patch.window, share * self.patch.period
        ends = extent.window[0] - start < near, end - extent.window[1] < near
        if self._bounds.guarded and any(ends):
            raise WindowTooShort(self.run.history.origin + self.run.z, ends)
        return ends

    def _layout(self, extent: Extent, on_ring: bool) -> tuple[Patch, int]:
        band = self._forecast.band(extent)
        self.least_period = max(self.least_period, self._medium.lines.period(*band))
        span = max(self._forecast.span(band, extent), self.patch.dw)
        gap = max(self._memory, self.least_period)
        bounds = self._bounds._replace(fixed=True) if on_ring else self._bounds
        return lay_out(band, span, extent, gap, bounds, self.patch)

    def _settle(self, extent: Extent) -> None:
        """Change the patch if that is needed or pays, and decide how far the run may go unwatched."""
        patch, steps, bounds, forecast, run = self.patch, self._steps, self._bounds, self._forecast, self.run
        sides, ends = forecast.near(forecast.active(extent), patch, NEAR), self._near_ends(extent, NEAR)
        held, on_ring = steps - self._changed >= _HOLD_STEPS, bounds.is_ring(patch)
        folded = min(forecast.span(patch.band, extent) / patch.dw, bounds.points) > 1.03 * self._points + 32
        gap = math.inf if on_ring else patch.period - (extent.window[1] - extent.window[0])
        needed = any(sides + ends) or folded or gap < 0.8 * max(self._memory, self.least_period)
        if needed and forecast.steps != steps:
            forecast.update(run.z, steps, run.controller.h, self.light, extent, self._driven_cutoff)
        if needed or (held and forecast.steps == steps and self._points > _CHEAP_POINTS):
            new, points = self._layout(extent, on_ring)
            if points < self._points or (needed and (new, points) != (patch, self._points)):
                self._foresee(extent)
                self._resample(run.z, self.light, new, points)
        self._checkpoint, self._measured = _Checkpoint(run.z, self.light, extent, steps), (run.z, steps)
        if type(run.controller) is not FixedStep:
            self._unwatched = self._safe_distance(extent)
            self.longest_step = min(self._unwatched, self._noisy_step(extent))

    def _safe_distance(self, extent: Extent) -> float:
        """How far the light can go without leaving the window, and without one pulse passing another unseen."""
        distances, cutoff = [math.inf], self._settings.least_cutoff
        rate = self._medium.nonlinear_rate(extent.peak_power)
        if self._bounds.guarded or not self._bounds.is_ring(self.patch):
            (start, end), edge = self.patch.window, 2 * SPOILED * self.patch.period
            ways = (extent.window[0] - start, -extent.delays[0]), (end - extent.window[1], extent.delays[1])
            distances += [(gap - edge) / speed for gap, speed in ways if speed > 0]
        if 0 < extent.walk_off * math.sqrt(cutoff) < rate * extent.duration:
            distances.append(2 * extent.duration / extent.walk_off)
        return max(min(distances), 1e-9 * self._medium.length)

    def _noisy_step(self, extent: Extent) -> float:
        """The error control does not see the gain of noise.

        A step that jumps over the turning of the sidebands errs by about its nonlinear phase squared.
        """
        if not (gain := self._forecast.gain):
            return math.inf
        rate, length = self._medium.nonlinear_rate(extent.peak_power), self._medium.length
        harmless = max(math.pi / (gain.mismatch or 1e-300), _NOISY_ERROR / (rate**2 * length))
        step = min(_NOISY_PHASE / rate, harmless) * (self._settings.least_cutoff / 1e-12) ** 0.125
        return max(step, 1e-9 * length)

    def _foresee(self, extent: Extent) -> None:
        """Refuse now a window that, growing as it has, would be too large at the end."""
        present, initial = (one.window[1] - one.window[0] for one in (extent, self._first))
        if (
            self.may_stretch
            and extent.duration > 3 * self._first.duration
            and self.patch.size < _STRETCHED_POINTS
        ):
            return
        gone = self.run.z - self._start
        if self._bounds.ring is None and self._equation.uniform and present > 8 * initial and gone > 0:
            final = (present - initial) * (self._medium.length - self._start) / gone
            self._require_room(0.5 * final * (extent.band[1] - extent.band[0]) / (2 * math.pi))

    def _rewind(self, checkpoint: _Checkpoint) -> tuple[float, Light, Extent]:
        """Forget the steps since `checkpoint`."""
        z, light, extent, self._steps = checkpoint
        self.run.history.undo(z, self._steps)
        self._forecast.rewind(z, self._steps)
        return z, light, extent

    def _redo(self, checkpoint: _Checkpoint, spoiled: Extent, longer: bool) -> None:
        """Go back to a sound field, with more room where light reached an edge."""
        z, light, extent = self._rewind(checkpoint)
        window = self.patch.window if longer else extent.window
        extent = extent._replace(band=hull(extent.band, spoiled.band), window=window)
        self._resample(z, light, *self._layout(extent, self._bounds.is_ring(self.patch)))
        self._checkpoint, self._measured = checkpoint._replace(extent=extent), (z, self._steps)

    def _resample(self, z: float, light: Light, patch: Patch, points: int) -> None:
        self._adopt(patch, points, z)
        self.run.restart(self._scheme(self._equation), z, self._moved(light))
        self.regrids += 1

    def _adopt(self, patch: Patch, points: int, z: float) -> None:
        self._require_room(patch.size)
        self._equation, self._points = self._medium.equation(patch, points), points
        self._changed = self._steps
        self._watch(patch, self._equation.L, z)

    def _watch(self, patch: Patch, L: Array, z: float) -> None:
        self.patch, self._meter = patch, Meter(patch, L)
        self._listen(z)

    def _listen(self, z: float) -> None:
        self._noise = self._noise_at(self.patch, z)
        if self._noise is not None:
            self._meter.noise = density_of(self._noise)
            self.sampler.noise = float(self._meter.noise.mean())

    def _moved(self, light: Light) -> Array:
        """`light` on the present patch, with noise in the bins that are new."""
        return light.wrapped(self.patch, self._bounds.is_ring(self.patch), self._noise)
