"""One pass of the light through a chain."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..autogrid.audit import Sampler
from ..autogrid.lines import Lines
from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..optics.elements import Compressor, Element
from ..optics.fiber import Fiber
from ..optics.noise import Vacuum
from ..optics.pulse import Pulse
from ..results.dataset import build_dataset
from ..solver.control import FixedStep, Proportional, Uneven
from ..solver.follower import Follower, Outgrown
from ..solver.history import History
from ..solver.loop import integrate
from ..solver.methods import METHODS
from ..solver.paper import CQE_NEEDS_NO_LOSS
from ..units import pretty
from . import lumped
from .domain import Domain, place
from .inspector import Inspector
from .medium import FiberMedium, Model
from .reach import common
from .recorder import Recorder, Slice
from .settings import Settings
from .slices import positions, share_out
from .stages import Stage

_LUMPED_LENGTH = 1e-9  # of the chain's length: keeps z ascending


class Journey:
    """`go` does the work; `dataset` gives the result, at any time."""

    def __init__(
        self,
        pulse: Pulse,
        stages: Sequence[Stage],
        model: Model,
        domain: Domain,
        settings: Settings,
        photons: Vacuum | None,
        media: dict[int, FiberMedium],
        sparse: bool = False,
    ) -> None:
        self._model, self._domain, self._settings, self._noise = model, domain, settings, photons
        self.stages = list(stages)
        self._light, w0 = place(pulse, domain, settings.darkness), pulse.w0
        if domain.periodic and pulse._parts[0].light.periodic:  # its carrier has moved to the nearest bin
            w0 = round(w0 / self._light.patch.dw) * self._light.patch.dw
        self._w0, band = w0, self._light.lit_band(1e-3)
        self._media, self.settings, self._sparse, self.ringing = media, settings, sparse, 0.0
        for index, stage in enumerate(stages):
            if not isinstance(stage, Element) and (index not in media or media[index]._w0 != w0):
                media[index] = FiberMedium(stage, model, w0, band, min(settings.tol, 1e-7))
        for medium in self._media.values():
            medium.check_input(self._light)
            if settings.method == "CQE" and medium.linear(self._light.patch.w).real.any():
                raise ValueError(CQE_NEEDS_NO_LOSS)
        if photons is not None:
            self._light = Light(self._light.patch, self._light.c + photons(self._light.patch), periodic=True)
        self.length = sum(medium.length for medium in self._media.values())
        self._intervals = share_out(
            {i: medium.length for i, medium in self._media.items()},
            settings.n_save - 1 - len(stages) + len(self._media),
        )
        self._recorder = Recorder(domain, 1 + len(stages) - len(self._media) + sum(self._intervals.values()))
        self._history, self._regrids, self.cut, self.begun = History(), 0, 0.0, False
        self._latest: Callable[[], Slice] | None = None
        self.samplers: list[Sampler] = []
        self._inspector = Inspector(domain, settings, model.envelope)
        self._record(0.0, self._light, 0)

    def go(self, report: Callable[[float], None]) -> None:
        self.begun = True
        for index, stage in enumerate(self.stages):
            if isinstance(stage, Element):
                self._pass(index, stage)
            else:
                self._traverse(index, self._media[index], report)

    def _conserved(self, light: Light, index: int) -> float:
        """The conserved quantity, as the nearest fibre before the element `index` (or else the first) weighs it."""
        if not self._media:
            return light.energy
        medium = self._media[max((i for i in self._media if i <= index), default=min(self._media))]
        return medium.photons(light)

    def _record(self, z: float, light: Light, index: int) -> None:
        self._recorder.add(Slice(z, light, self._conserved(light, index), index, self._noise or _no_noise))

    def _pass(self, index: int, element: Element) -> None:
        element = self.stages[index] = element._settled(self._light, self._w0)
        z = self._recorder.slices[-1].z + _LUMPED_LENGTH * max(self.length, 1.0)
        bounds, noise = self._domain.bounds, self._noise
        response = partial(element._response, w0=self._w0)
        lines = Lines(lambda w: np.log(np.abs(response(w)) + 1e-30), 2**17)
        self.ringing = max(self.ringing, lines.period(*self._light.lit_band(self._settings.darkness)))
        self._light = lumped.apply(
            element, self._light, self._w0, bounds, self._settings.darkness, z, self.ringing
        )
        if noise is not None:
            self._noise = noise.behind(response)
            self._light = replace(self._light, c=self._light.c + self._noise.admitted(self._light.patch))
        self._inspector.look(z, self._light, (self._noise or _no_noise)(self._light.patch))
        if bounds.guarded and self._inspector.watch.saw("window"):
            raise Outgrown(z, (True, True))
        self._record(z, self._light, index)

    def _traverse(self, index: int, medium: FiberMedium, report: Callable[[float], None]) -> None:
        settings, history, origin = self._settings, self._history, self._history.origin
        method = METHODS[settings.method] if settings.n_steps else METHODS[settings.method].adaptive()
        stops = positions(medium.length, self._intervals[index], settings.n_steps)
        stops = stops[:: -math.ceil(stops.size / 4)][::-1] if self._sparse else stops
        longest = medium.length / (settings.n_steps or stops.size * (1 + max(settings.level, 0)))
        controller: FixedStep = method.control(longest, settings.tol)
        if self._noise is not None and type(controller) is Proportional:
            controller = Uneven(longest, settings.tol, method.order)
        leaks = self._leaks(medium)
        since = 0.0

        def noise_behind(vacuum: Vacuum | None, start: float, z: float, patch: Patch) -> Array | None:
            return None if vacuum is None else vacuum(patch) * medium.response(start, z, patch.w)

        def noise(patch: Patch, z: float) -> Array | None:
            return noise_behind(self._noise, since, z, patch)

        slack = 1 + 0.3 * max(settings.level, 0)
        bounds = self._domain.bounds
        if self._domain.output is None:
            bounds = bounds._replace(band=common([bounds.band, medium.walls]))
        sampler = Sampler(medium, common([(self._lowest, math.inf), medium.walls]))
        self.samplers.append(sampler)
        follower = Follower(
            medium,
            method.build,
            bounds,
            (settings.darkness, settings.darkest),
            slack,
            self._recorder.require_room,
            noise,
            sampler.see,
            self.ringing,
        )
        try:
            run = follower.start(self._light, controller, history)
            self._latest = lambda: Slice(
                origin + run.z,
                follower.light(run),
                run.conserved,
                index,
                partial(noise_behind, self._noise, since, run.z),
            )
            look = self._inspector.along(medium, follower, run, origin, noise)
            breaks = np.zeros(0) if settings.n_steps else medium.breaks
            for stop, (stored, leaking, _) in landings(
                [stops, leaks, breaks], run, medium.length, look, report, follower
            ):
                if leaking and self._noise is not None:
                    self._noise, since = self._noise.behind(partial(medium.response, since, stop)), stop
                    if medium.lossy:
                        follower.add(run, self._noise.admitted(follower.patch))
                if stored:
                    self._recorder.add(self._latest())
        except Outgrown as outgrown:
            raise Outgrown(origin + outgrown.z, outgrown.ends) from None
        self._light, self._latest = follower.light(run), None
        self.ringing = max(follower.ringing, medium.lines.period(*self._light.lit_band(1e-6)))
        self._regrids += follower.regrids
        self.cut = max(self.cut, follower.cut)
        history.origin += medium.length

    @property
    def slices(self) -> list[Slice]:
        return self._recorder.slices

    @property
    def least_error(self) -> float:
        """What no refinement removes: the last digit of β times the length, and light cut off by the band's limits."""
        return sum(medium.round_off * medium.length for medium in self._media.values()) + math.sqrt(self.cut)

    @property
    def _lowest(self) -> float:
        return -math.inf if self._model.envelope else 1e-12

    def _leaks(self, medium: FiberMedium) -> Array:
        """Where loss lets noise in: at the end, and each time that a twentieth of the light has gone."""
        if self._noise is None:
            return np.zeros(0)
        loss = -2 * medium.exponent(np.linspace(*self._light.lit_band(1e-3), 33), medium.length).real.min()
        count = min(max(math.ceil(loss / 0.05), 16 if medium.selective else 1), 256)
        return positions(medium.length, count, self._settings.n_steps)

    @property
    def step_errors(self) -> float:
        return float(np.nansum(self._history.variables()["step_error"][1]))

    @property
    def work(self) -> float:
        return self._history.evaluations * float(
            np.mean([item.light.patch.size + 500 for item in self.slices])
        )

    @property
    def window(self) -> tuple[float, float]:
        """The times that the light has needed."""
        return self._recorder.grid().window

    def dataset(self, status: str, attrs: dict[str, Any]) -> xr.Dataset:
        recorder, slices = self._recorder, self._recorder.slices
        if self._latest is not None and (latest := self._latest()).z > slices[-1].z:
            recorder = recorder.with_slice(latest)
            slices = recorder.slices
        grid = recorder.grid()
        variables: dict[str, tuple[Any, Any]] = {"Cp": ("z", np.array([item.conserved for item in slices]))}
        if len(self.stages) > 1:
            variables["element"] = ("z", np.array([item.element for item in slices]))
        elif isinstance(self.stages[0], Fiber):
            L = self._media[0].linear(grid.w)
            L[(grid.w <= 0) & (not self._model.envelope)] = 0
            variables |= {"beta_w": ("w", L.imag.copy()), "alpha_w": ("w", 0.0 - L.real)}
        findings = self._inspector.watch.findings + [
            f"taper: element {index} changes too fast along z to be sampled (error {medium.sampling_error:.1g}). "
            "Split it into a chain of shorter tapers."
            for index, medium in self._media.items()
            if medium.sampling_error > 1e-3
        ]
        if not self._domain.periodic and self._domain.output and self.ringing > 4 * grid.period:
            findings.append(
                "line: a line of loss, gain or phase is narrower than the grid's step in frequency. "
                f"Raise t_max to {pretty(self.ringing / 2, 'time')} (and t_num with it), or leave grid out."
            )
        delay = sum(medium.delay for medium in self._media.values())
        responses = [medium.raman.name for medium in self._media.values() if medium.raman is not None]
        for stage in self.stages:
            if isinstance(stage, Compressor) and "best" not in (stage.gdd, stage.tod):
                attrs = attrs | {"compressor_gdd": stage.gdd, "compressor_tod": stage.tod}
        attrs = {
            "model": "FMAS_S" if self._model.name == "FMAS_S_R" and not responses else self._model.name,
            "raman": responses[0] if responses else None,
            "self_steepening": self._model.self_steepening,
            "solver": self._settings.method,
            "tol": self._settings.tol,
            "n_steps": self._settings.n_steps,
            **attrs,
            "w0": self._w0,
            "v0": self.length / delay if delay else math.inf,
            "periodic": self._domain.periodic,
            "t_max": float(grid.period / 2),
            "t_num": grid.size,
            **self._history.work(),
            "regrids": self._regrids,
            "status": status,
            "findings": findings,
        }
        z, u_w = [item.z for item in slices], recorder.spectra(grid, slices)
        return build_dataset(
            z,
            grid.times(grid.size),
            grid.w,
            u_w,
            optical=True,
            variables=variables | self._history.variables(),
            attrs=attrs,
        )


def _no_noise(patch: Patch) -> None:
    return None


def landings(kinds: list[Array], run: Any, length: float, *rest: Any) -> Any:
    """`integrate` to the positions of all `kinds`, yielding each with the kinds that it is of."""
    everywhere = np.sort(np.concatenate(kinds))
    stops = everywhere[np.diff(everywhere, append=math.inf) > 1e-10 * length]
    marks = np.zeros((stops.size, len(kinds)), bool)
    for column, kind in enumerate(kinds[::-1]):
        at = np.searchsorted(stops, kind)
        marks[at, -1 - column] = True
    at = np.searchsorted(stops, kinds[0])
    stops[at] = kinds[0]
    rows, places = marks.tolist(), stops.tolist()
    for number in integrate(run, places, length, *rest):
        yield places[number - 1], rows[number - 1]
