"""One pass of the light through a chain."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..config import Array
from ..elements import Compressor, Element
from ..fiber import Fiber
from ..kernels.fft import fast_size
from ..light import Light
from ..patch import Patch
from ..pulse import Pulse
from ..results.checks import BAND_EDGE, Watch
from ..results.dataset import build_dataset
from ..solver.control import FixedStep, Proportional, Uneven
from ..solver.follower import Follower, Outgrown
from ..solver.history import History
from ..solver.loop import Run, integrate
from ..solver.methods import METHODS
from ..solver.paper import CQE_NEEDS_NO_LOSS
from ..solver.survey import ABOVE_NOISE
from ..taper import Taper
from . import lumped
from .domain import Domain, place
from .medium import FiberMedium, Model
from .reach import common
from .recorder import Recorder, Slice

Stage = Fiber | Taper | Element
NoiseOn = Callable[[Patch], Array]

_LUMPED_LENGTH = 1e-9  # of the chain's length: keeps z ascending


class Settings(NamedTuple):
    """How finely to work. Each further `level` shortens the longest step and widens the margins."""

    method: str
    tol: float
    n_save: int
    n_steps: int | None = None
    level: int = 0

    @property
    def darkness(self) -> float:
        """The share of the energy that may be left outside the working patch."""
        return min(max(self.tol**2, 1e-25), 1e-8)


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
        self._stages = list(stages)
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
        self._intervals = _intervals(
            {i: medium.length for i, medium in self._media.items()},
            settings.n_save - 1 - len(stages) + len(self._media),
        )
        self._recorder = Recorder(domain, 1 + len(stages) - len(self._media) + sum(self._intervals.values()))
        self._history, self._regrids, self._cut, self.begun = History(), 0, 0.0, False
        self._latest: Callable[[], Slice] | None = None
        fixed = settings.n_steps is not None
        self._watch = Watch(
            {
                "window": "Raise the grid's t_max (and t_num with it), or leave grid out.",
                "band": "Raise the grid's t_num, or leave grid out.",
                "drift": "Raise n_steps."
                if fixed
                else f"Lower tol, now {settings.tol:.1g}, or give accuracy.",
            }
        )
        self._record(0.0, self._light, 0)

    def go(self, report: Callable[[float], None]) -> None:
        self.begun = True
        for index, stage in enumerate(self._stages):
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
        element = self._stages[index] = element._settled(self._light, self._w0)
        z = self._recorder.slices[-1].z + _LUMPED_LENGTH * max(self.length, 1.0)
        bounds, noise = self._domain.bounds, self._noise
        self._light = lumped.apply(element, self._light, self._w0, bounds, self._settings.darkness, z)
        if noise is not None:
            self._noise = lambda patch: noise(patch) * element._response(patch.w, self._w0)
        self._look(z, self._light, self._noise or _no_noise, None)
        if bounds.guarded and self._watch.saw("window"):
            raise Outgrown(z, (True, True))
        self._record(z, self._light, index)

    def _traverse(self, index: int, medium: FiberMedium, report: Callable[[float], None]) -> None:
        settings, history, origin = self._settings, self._history, self._history.origin
        method = METHODS[settings.method] if settings.n_steps else METHODS[settings.method].adaptive()
        stops = _stops(medium.length, self._intervals[index], settings.n_steps)
        longest = medium.length / (settings.n_steps or stops.size * (1 + settings.level))
        controller: FixedStep = method.control(longest, settings.tol)
        if self._noise is not None and type(controller) is Proportional:
            controller = Uneven(longest, settings.tol, method.order)
        medium.incoming = self._noise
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
            for _ in integrate(
                run, stops.tolist(), medium.length, self._looker(medium, follower, run), report, follower
            ):
                self._recorder.add(self._latest())
        except Outgrown as outgrown:
            raise Outgrown(origin + outgrown.z, outgrown.ends) from None
        self._light, self._latest = follower.light(run), None
        self._noise = None if self._noise is None else partial(medium.noise, z=medium.length)  # type: ignore[assignment]
        self._regrids += follower.regrids
        self._cut = max(self._cut, follower.cut)
        history.origin += medium.length

    def _looker(self, medium: FiberMedium, follower: Follower, run: Run) -> Callable[[float, Array], None]:
        initial = run.scheme.equation.invariant(0.0, run.u)

        def look(z: float, c: Array) -> None:
            where = self._history.origin + z
            self._look(where, Light(follower.patch, c), partial(medium.noise, z=z), medium.valid)
            expected = initial * medium.growth(follower.patch, z)
            if expected > 0:
                self._watch.drift(where, run.scheme.equation.invariant(z, c) / expected - 1)

        return look

    def _look(
        self,
        z: float,
        light: Light,
        noise_on: Callable[[Patch], Array | None],
        valid: tuple[float, float] | None,
    ) -> None:
        patch, bounds, noise = light.patch, self._domain.bounds, noise_on(light.patch)
        beyond = valid is not None and (patch.band[0] < valid[0] or patch.band[1] > valid[1])
        if bounds.ring is None and not beyond:
            return
        floor = 0.0 if noise is None else np.abs(noise) ** 2
        density, w = np.maximum(np.abs(light.c) ** 2 - ABOVE_NOISE * floor, 0.0), patch.w
        self._watch.valid_range(z, density, w, valid)
        if bounds.ring is not None and not self._domain.periodic:
            n = fast_size(patch.size)
            on_ring = replace(patch, start=bounds.ring.start) if bounds.is_ring(patch) else patch
            position = 2 * (on_ring.times(n) - bounds.ring.start) / bounds.ring.period - 1 + 1 / n
            self._watch.window(z, np.abs(on_ring.envelope(light.c, n)) ** 2, position, float(np.sum(floor)))
        output = self._domain.output
        if output is not None:
            edge = BAND_EDGE * output.size * output.dw
            self._watch.band(
                z,
                density,
                (w < output.band[0] + edge) & (output.band[0] > 0 or self._model.envelope)
                | (w > output.band[1] - edge),
            )

    @property
    def slices(self) -> list[Slice]:
        return self._recorder.slices

    @property
    def least_error(self) -> float:
        """What no refinement removes: the last digit of β times the length, and light cut off by the band's limits."""
        return sum(medium.round_off * medium.length for medium in self._media.values()) + math.sqrt(self._cut)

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
        if len(self._stages) > 1:
            variables["element"] = ("z", np.array([item.element for item in slices]))
        elif isinstance(self._stages[0], Fiber):
            L = self._media[0].linear(grid.w)
            L[(grid.w <= 0) & (not self._model.envelope)] = 0
            variables |= {"beta_w": ("w", L.imag.copy()), "alpha_w": ("w", 0.0 - L.real)}
        findings = self._watch.findings + [
            f"taper: element {index} changes too abruptly to be sampled (error {medium.sampling_error:.1g}). Split it at the jump."
            for index, medium in self._media.items()
            if medium.sampling_error > max(1e3 * self._settings.tol, 1e-6)
        ]
        delay = sum(medium.delay for medium in self._media.values())
        responses = [medium.raman.name for medium in self._media.values() if medium.raman is not None]
        for stage in self._stages:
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


def _intervals(lengths: dict[int, float], total: int) -> dict[int, int]:
    """Shares the stored slices among the fibres: half equally, half by length, and at least one each."""
    if not lengths:
        return {}
    sizes = np.array(list(lengths.values()))
    spare = max(total - sizes.size, 0)
    ends = np.rint(np.cumsum(sizes / sizes.sum() + 1 / sizes.size) / 2 * spare).astype(int)
    return dict(zip(lengths, (np.diff(ends, prepend=0) + 1).tolist(), strict=True))


def _stops(length: float, intervals: int, n_steps: int | None) -> Array:
    """Where slices are stored: evenly, or as evenly as whole fixed steps allow."""
    if n_steps is None:
        return np.linspace(0, length, intervals + 1)[1:]
    return np.unique(np.ceil(np.arange(1, intervals + 1) * n_steps / intervals)) / n_steps * length
