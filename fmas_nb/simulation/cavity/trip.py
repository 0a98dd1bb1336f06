"""One round trip on one patch, with all that can be set up once."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...autogrid.settings import Settings
from ...config import HBAR, Array
from ...field.light import Light
from ...field.patch import Patch
from ...kernels.compile import compiled
from ...kernels.fft import fast_size
from ...kernels.loops import density_of, squared_norm
from ...models.custom import Sampling
from ...optics.devices import Coupler
from ...optics.elements import Element
from ...optics.noise import photons_let_in
from ...solver.control import Proportional
from ...solver.equation import Equation
from ...solver.history import History
from ...solver.loop import Run, integrate
from ...solver.methods import METHODS
from ..doped import Doped
from ..elements import action_of, evenly, principal_axes, response_of
from ..medium import FiberMedium
from ..propagation import Chain

METHOD = "DP54_IP"
SPARE = 1.1
"""The FFT's band over the working band."""
_SLACK, _PATIENCE = 0.7, 4  # steps this much shorter than they need be, for so many trips, are chosen anew
_REJUDGE = 1.5  # the change of peak power after which averaging is judged anew
_ABOVE_NOISE = 50.0  # times the noise of one trip: a cavity stores that of several

Response = Callable[[Array], Array]


@compiled
def _note(seen: Array, u: Array, noise: Array) -> None:
    """Raise `seen` to the share of the energy that each sample of `u` has above the `noise`."""
    density = density_of(u)
    scale = 1 / (density.sum() + 1e-300)
    for i in range(seen.size):
        seen[i] = max(seen[i], (density[i] - _ABOVE_NOISE * noise[i]) * scale)


def _largest(factor: Array) -> Array:
    """The gain of power of the component that has most."""
    return np.abs(factor).reshape(-1, factor.shape[-1]).max(axis=0) ** 2


class Rehearsed(Proportional):
    """Takes the steps of the last trip again while they meet the tolerance, so that each trip is the same map."""

    def __init__(self, length: float, tol: float, first: float) -> None:
        super().__init__(length, tol, METHODS[METHOD].order)
        self.h, self.taken, self._plan = first, list[float](), list[float]()
        self._use, self._slack, self._first = 0.0, 0, first

    def again(self) -> None:
        self._slack = self._slack + 1 if self._use < _SLACK * len(self.taken) else 0
        self._plan = self.taken if self._slack % _PATIENCE or not self._slack else []
        self.h, self.taken, self._use = self._first, [], 0.0

    def propose(self, remaining: float) -> float:
        done = len(self.taken)
        return min(self._plan[done], remaining) if done < len(self._plan) else super().propose(remaining)

    def judge(self, h: float, error: float) -> bool:
        accepted = (bool(self._plan) and error <= 2 * self._tol) or super().judge(h, error)
        if not accepted:
            self._plan = []
            return False
        use = (error / self._tol) ** (1 / self._order)
        self._first = self._first if self.taken else min(0.85 * h / max(use, 0.1), self._largest)
        self.taken.append(h)
        self._use += use
        return True

    @property
    def first(self) -> float:
        """The step to begin with."""
        return self._first


class Trip(NamedTuple):
    """`spectrum` and `profile` are the largest shares of the energy that each frequency and time had on the way."""

    end: Light
    output: Light
    spectrum: Array
    profile: Array
    noise: float
    """What was let in, relative to the field."""
    history: History


class Track:
    """The `chain` on `patch`. Time is a ring with its window; if it is `filled`, elements are told so."""

    averages = True
    """Whether fast beats between components may be averaged."""

    def __init__(
        self, chain: Chain, patch: Patch, filled: bool, tol: float, before: Track | None = None
    ) -> None:
        self.chain, self.patch, self.filled, self.tol = chain, patch, filled, tol
        self.points, self._w, self._photon = (
            fast_size(SPARE * patch.size),
            patch.w,
            HBAR * np.maximum(patch.w, 0),
        )
        self._equations: dict[int, Equation] = {}
        self.chosen: dict[int, tuple[FiberMedium, float]] = (
            before.chosen if before and before.tol == tol else {}
        )
        """Each fibre as it was last judged, with the peak power then."""
        self.controllers: dict[int, Rehearsed] = {}
        for i, medium in chain.media.items():
            first = before.controllers[i].first * (tol / before.tol) ** 0.2 if before else medium.length / 4
            same = before and before.tol == tol
            self.controllers[i] = (
                before.controllers[i] if before and same else Rehearsed(medium.length, tol, first)
            )
        self._phases = [
            one.phase(one.length) if (one := chain.before(i)) else 0.0 for i in range(len(chain.stages))
        ]
        self._sampling: Sampling | None = None
        self._lumped = {
            i: self._prepared(i, one) for i, one in enumerate(chain.stages) if isinstance(one, Element)
        }
        couplers = [(i, one.output) for i, one in enumerate(chain.stages) if isinstance(one, Coupler)]
        self._port = max(couplers, key=lambda coupler: coupler[1], default=(len(chain.stages), 1.0))

    def _prepared(self, index: int, element: Element) -> tuple[Callable[[Array], Array], Response | None]:
        """What `element` does to the coefficients, and its response if it has one."""
        if (jones := element.jones) is not None:
            return (lambda c: jones @ c), None
        if (response := response_of(element, self.chain.w0)) is not None:
            factor = response(self._w)
            return (lambda c: c * factor), lambda w: factor
        points = fast_size(max(2 * self.points, Sampling.fewest_points(self.patch, self.chain.w0)))
        self._sampling = sampling = self._sampling or Sampling(self.patch, points, self.chain.w0, self.filled)
        apply = action_of(element, self._phases[index])
        return (lambda c: sampling.coefficients(apply(sampling.envelope(c), sampling.axes))), None

    def go(
        self, c: Array, report: Callable[[float], None], random: np.random.Generator | None = None
    ) -> Trip:
        """From the coefficients `c`. With `random`, loss and gain let in their noise."""
        patch, history, output, noise = self.patch, History(), None, 0.0
        spectrum, profile, floor = np.zeros(patch.size), np.zeros(self.points), np.zeros(patch.size)
        floor += (random is not None) * self._photon / patch.period

        def look(z: float, c: Array) -> None:
            _note(spectrum, c, floor)

        for index, stage in enumerate(self.chain.stages):
            if index == self._port[0]:
                output = c * (math.sqrt(self._port[1]) * np.exp(-1j * self._phases[index]))
            if isinstance(stage, Element):
                (apply, response), before = self._lumped[index], c
                c = apply(c)
                if random is not None:
                    response, axes = (response, None) if stage.jones is None else principal_axes(stage)
                    response = response or evenly(stage, squared_norm(before), squared_norm(c))
            else:
                medium, quiet = self.chain.media[index], floor
                if random is not None and medium.amplifier:  # as much as the gain can make of the noise
                    floor = floor * np.maximum(_largest(medium.response(0.0, medium.length, self._w)), 1.0)
                c, response = self._through(index, medium, c, history, look, report, random is not None)
                floor, axes = quiet, None
            if random is not None and response is not None:
                factor = response(self._w)
                fresh = photons_let_in(response, self._w, factor) * self._photon / patch.period
                added = np.sqrt(fresh) * np.exp(2j * np.pi * random.random(c.shape))
                c = c + (added if axes is None else axes @ added)
                floor = floor * _largest(factor) + density_of(added)
                noise += squared_norm(added) / (squared_norm(c) or math.inf)
            if not (isinstance(stage, Element) and stage.flat) or not index:
                look(0.0, c)
                _note(profile, patch.envelope(c, self.points), np.full(self.points, floor.sum()))
        c = c * np.exp(-1j * self._phases[-1])
        end, output = (Light(patch, one, self.filled) for one in (c, c if output is None else output))
        return Trip(end, output, spectrum, profile, math.sqrt(noise), history)

    def _equation(self, index: int, light: Light, noisy: bool) -> tuple[FiberMedium, Equation]:
        """Of the fibre `index`. Whether to average is judged anew when the peak power has changed."""
        medium, judged = self.chain.media[index], self.averages and light.c.ndim > 1
        peak, last = float(light.power(1)[1].max()) if judged else 0.0, self.chosen.get(index)
        if last is None or not last[1] / _REJUDGE <= peak <= last[1] * _REJUDGE:
            settings = Settings(METHOD, self.tol, 2, target=10 * self.tol)  # the error of a fibre's steps
            self.chosen[index] = (
                medium.for_pass(light, settings, noisy, True) if judged else medium.sampled(0),
                peak,
            )
            self._equations.pop(index, None)
        if index not in self._equations:
            self._equations[index] = self.chosen[index][0].equation(self.patch, self.points)
        return self.chosen[index][0], self._equations[index]

    def _through(
        self,
        index: int,
        medium: FiberMedium,
        c: Array,
        history: History,
        look: Callable[[float, Array], None],
        report: Callable[[float], None],
        noisy: bool,
    ) -> tuple[Array, Response]:
        amplifier, controller, passed = medium.amplifier, self.controllers[index], list[tuple[float, Light]]()

        def keep(z: float, c: Array) -> None:
            look(z, c)
            passed.append((z, Light(self.patch, c.copy())))

        if isinstance(amplifier, Doped):
            amplifier.follow(Light(self.patch, c), 10 * self.tol)
        controller.again()
        chosen, equation = self._equation(index, Light(self.patch, c), noisy)
        scheme, c = partial(METHODS[METHOD].build, equation), chosen.inward(Light(self.patch, c)).c
        run, stops = Run(scheme(), c, controller, history), [*medium.joints.tolist(), medium.length]
        watched = amplifier and (noisy or isinstance(amplifier, Doped))
        for number in integrate(run, stops, medium.length, keep if watched else look, report):
            if number < len(stops):
                run.restart(scheme(), run.z, chosen.across(run.z, Light(self.patch, run.u)).c)
        history.origin += medium.length
        if isinstance(amplifier, Doped):
            amplifier.learn(passed)
        elif amplifier and noisy:
            medium.amplifier = amplifier = amplifier.entered(passed[0][1])
            for z, light in passed[1:]:
                amplifier.see(z, light)
        return chosen.outward(Light(self.patch, run.u)).c, medium.passage(0.0, medium.length)
