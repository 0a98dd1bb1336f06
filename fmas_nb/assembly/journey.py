"""One pass of the light through a chain."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..optics.elements import Compressor, Element
from ..optics.fiber import Fiber
from ..optics.pulse import Pulse
from ..results.dataset import build_dataset
from ..solver.control import FixedStep, Proportional, Uneven
from ..solver.follower import Follower, Outgrown
from ..solver.history import History
from ..solver.loop import integrate
from ..solver.methods import METHODS
from ..solver.paper import CQE_NEEDS_NO_LOSS
from . import lumped
from .domain import Domain, place
from .inspector import Inspector
from .instability import error_gain
from .medium import FiberMedium, Model
from .reach import common
from .recorder import Recorder, Slice
from .settings import Settings
from .slices import positions, share_out
from .stages import Stage

NoiseOn = Callable[[Patch], Array]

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
        photons: NoiseOn | None,
    ) -> None:
        self._model, self._domain, self._settings, self._noise = model, domain, settings, photons
        self.stages = list(stages)
        self._light, w0 = place(pulse, domain, settings.darkness), pulse.w0
        if domain.periodic and pulse._parts[0].light.periodic:  # its carrier has moved to the nearest bin
            w0 = round(w0 / self._light.patch.dw) * self._light.patch.dw
        self._w0, band = w0, self._light.lit_band(1e-3)
        self._media = {
            index: FiberMedium(stage, model, w0, band, settings.tol)
            for index, stage in enumerate(stages)
            if not isinstance(stage, Element)
        }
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
        self._history, self._regrids, self._cut, self.begun = History(), 0, 0.0, False
        self._latest: Callable[[], Slice] | None = None
        self._entries: list[tuple[Light, FiberMedium]] = []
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
        self._light = lumped.apply(element, self._light, self._w0, bounds, self._settings.darkness, z)
        if noise is not None:
            self._noise = lambda patch: noise(patch) * element._response(patch.w, self._w0)
        self._inspector.look(z, self._light, (self._noise or _no_noise)(self._light.patch))
        if bounds.guarded and self._inspector.watch.saw("window"):
            raise Outgrown(z, (True, True))
        self._record(z, self._light, index)

    def _traverse(self, index: int, medium: FiberMedium, report: Callable[[float], None]) -> None:
        settings, history, origin = self._settings, self._history, self._history.origin
        method = METHODS[settings.method] if settings.n_steps else METHODS[settings.method].adaptive()
        stops = positions(medium.length, self._intervals[index], settings.n_steps)
        longest = medium.length / (settings.n_steps or stops.size * (1 + settings.level))
        controller: FixedStep = method.control(longest, settings.tol)
        if self._noise is not None and type(controller) is Proportional:
            controller = Uneven(longest, settings.tol, method.order)
        medium.incoming = self._noise
        self._entries.append((self._light, medium))
        slack = 1 + 0.3 * settings.level
        bounds = self._domain.bounds
        if self._domain.output is None:
            bounds = bounds._replace(band=common([bounds.band, medium.walls]))
        follower = Follower(
            medium, method.build, bounds, settings.darkness, slack, self._recorder.require_room
        )
        try:
            run = follower.start(self._light, controller, history)
            self._latest = lambda: Slice(
                origin + run.z, follower.light(run), run.conserved, index, partial(medium.noise, z=run.z)
            )
            look = self._inspector.along(medium, follower, run, origin)
            for _ in integrate(run, stops.tolist(), medium.length, look, report, follower):
                self._recorder.add(self._latest())
        except Outgrown as outgrown:
            raise Outgrown(origin + outgrown.z, outgrown.ends) from None
        self._light, self._latest = follower.light(run), None
        self._noise = None if self._noise is None else partial(medium.noise, z=medium.length)  # type: ignore[assignment]
        self._regrids += follower.regrids
        self._cut = max(self._cut, follower.cut)
        history.origin += medium.length

    @property
    def slices(self) -> list[Slice]:
        return self._recorder.slices

    @property
    def least_error(self) -> float:
        """What no refinement removes: the last digit of β times the length, and light cut off by the band's limits."""
        return sum(medium.round_off * medium.length for medium in self._media.values()) + math.sqrt(self._cut)

    @property
    def error_gain(self) -> float:
        """Roughly by how many e-folds an instability has amplified errors, in the worst fibre."""
        return max((error_gain(*entry) for entry in self._entries), default=0.0)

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
            f"taper: element {index} changes too abruptly to be sampled (error {medium.sampling_error:.1g}). "
            "Split it at the jump."
            for index, medium in self._media.items()
            if medium.sampling_error > max(1e3 * self._settings.tol, 1e-6)
        ]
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
