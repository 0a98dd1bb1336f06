"""The lumped parts of lasers and amplifiers."""

from __future__ import annotations

import math
from copy import copy
from typing import Any

import numpy as np

from .. import units
from ..config import C_EXACT, Array
from ..field.light import Light
from ..field.patch import Patch
from ..field.widths import peak_of
from ..models.custom import Axes, Sampling
from ..support import validation as check
from .compression import best_phase
from .elements import Element
from .pulse import Pulse, light_of

__all__ = ["Absorber", "AmplitudeModulator", "Coupler", "Drive", "GratingPair", "PhaseModulator"]


def _share(value: Any, name: str) -> float:
    """From 0 to 1, or a percentage."""
    percent = units.unit_of(value) in ("%", "percent")
    return check.fraction(units.in_unit(value, units.unit_of(value), name) / 100 if percent else value, name)


def _percent(share: float) -> str:
    return f"{100 * share:.6g} %"


def _radians(value: Any, name: str) -> float:
    return check.number(units.convert(value, "phase", name), name)


class Absorber(Element):
    """A saturable absorber, which passes the share 1 - q(t) of the power P(t).

    A fast one has q = `depth`/(1 + P/`saturation_power`). With a `recovery_time` τ, q follows
    dq/dt = (`depth` - q)/τ - q·P/`saturation_energy`. That energy is τ times the saturation power: give either.

    >>> Absorber(0.3, saturation_energy="100 pJ", recovery_time="0.5 ps").saturation_power
    200.0
    """

    def __init__(
        self,
        depth: Any,
        *,
        saturation_power: Any = None,
        saturation_energy: Any = None,
        recovery_time: Any = None,
    ) -> None:
        self.depth = _share(depth, "depth")
        self.dark = 1 - self.depth
        self.recovery_time = (
            None if recovery_time is None else units.size_of(recovery_time, "time", "recovery_time")
        )
        if (
            check.one_of(saturation_power=saturation_power, saturation_energy=saturation_energy)
            == "saturation_power"
        ):
            self.saturation_power = units.size_of(saturation_power, "power", "saturation_power")
        elif self.recovery_time is None:
            raise ValueError(
                "saturation_energy needs a recovery_time. A fast absorber takes saturation_power."
            )
        else:
            energy = units.size_of(saturation_energy, "energy", "saturation_energy")
            self.saturation_power = energy / self.recovery_time

    def apply(self, u: Array, axes: Axes) -> Array:
        level = (u.real**2 + u.imag**2).reshape(-1, u.shape[-1]).sum(axis=0) / self.saturation_power
        left = 1 / (1 + level) if self.recovery_time is None else _unbleached(level, axes, self.recovery_time)
        return u * np.sqrt(np.maximum(1 - self.depth * left, 0.0))

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [
            ("depth", _percent(self.depth)),
            ("saturation power", units.pretty(self.saturation_power, "power")),
        ]
        return "Absorber", [
            *rows,
            ("recovery", units.pretty(self.recovery_time, "time") if self.recovery_time else "at once"),
        ]


def _unbleached(level: Array, axes: Axes, tau: float) -> Array:
    """y(t) of τ·dy/dt = 1 - (1 + level)·y. It starts from 1, or repeats if the light does."""
    from scipy.linalg import solve_banded

    # Radau's rule of three stages damps as the equation does, however short τ is. The level at its nodes is exact.
    root, n, h = math.sqrt(6), level.size, axes.dt / tau
    nodes = np.array([(4 - root) / 10, (4 + root) / 10, 1.0])
    rule = (
        nodes[:, None] ** np.arange(1, 4) / np.arange(1, 4) @ np.linalg.inv(np.vander(nodes, increasing=True))
    )
    shifts = np.exp(2j * math.pi * np.outer(np.fft.rfftfreq(n), nodes))
    levels = np.maximum(np.fft.irfft(np.fft.rfft(level)[:, None] * shifts, n, axis=0), 0.0)
    sides = np.broadcast_to(np.column_stack([np.ones(3), h * nodes]), (n, 3, 2))
    kept, gained = np.linalg.solve(np.eye(3) + h * rule * (1 + levels[:, None]), sides)[:, 2].T
    starts = np.zeros((n + 1, 2))
    starts[0, 0], starts[1:, 1] = 1.0, gained
    fading, filled = solve_banded((1, 0), np.array([np.ones(n + 1), np.r_[-kept, 0.0]]), starts).T
    return (filled + fading * (filled[-1] / (1 - fading[-1]) if axes.periodic else 1.0))[:-1]


class Coupler(Element):
    """Takes the share `output` of the power out. The rest goes on along the chain, and `cavity` returns what left."""

    memory, flat = 0.0, True

    def __init__(self, output: Any) -> None:
        self.output = _share(output, "output")

    def response(self, w: Array, w0: float) -> Array:
        return np.full(w.size, math.sqrt(1 - self.output))

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        return "Coupler", [("output", _percent(self.output))]


class Modulator(Element):
    """Repeats itself after `period`, in the frame of the light. In a cavity it is in step with the round trips."""

    def __init__(self, frequency: Any, delay: Any) -> None:
        self.period = 1 / units.size_of(frequency, "rate", "frequency")
        self.delay = check.number(units.convert(delay, "time", "delay"), "delay")

    def _cosine(self, t: Array) -> Array:
        return np.cos(2 * math.pi / self.period * (t - self.delay))

    def _timing(self) -> list[tuple[str, str]]:
        return [
            ("frequency", units.pretty(1 / self.period, "rate")),
            ("delay", units.pretty(self.delay, "time")),
        ]


class AmplitudeModulator(Modulator):
    """Passes all at t = `delay`, and the share 1 - `depth` of the power half a period later.

    The field is multiplied by 1 - m·sin²(π·`frequency`·(t - `delay`)), with (1 - m)² = 1 - `depth`.
    """

    def __init__(self, depth: Any, frequency: Any, *, delay: Any = 0.0) -> None:
        super().__init__(frequency, delay)
        self.depth = _share(depth, "depth")

    def apply(self, u: Array, axes: Axes) -> Array:
        return u * (1 - (1 - math.sqrt(1 - self.depth)) * (1 - self._cosine(axes.t)) / 2)

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        return "AmplitudeModulator", [("depth", _percent(self.depth)), *self._timing()]


class PhaseModulator(Modulator):
    """Adds the phase `depth`·cos(2π·`frequency`·(t - `delay`)), in radians."""

    def __init__(self, depth: Any, frequency: Any, *, delay: Any = 0.0) -> None:
        super().__init__(frequency, delay)
        self.depth = _radians(depth, "depth")

    def apply(self, u: Array, axes: Axes) -> Array:
        return u * np.exp(1j * self.depth * self._cosine(axes.t))

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        return "PhaseModulator", [("depth", f"{self.depth:.6g} rad"), *self._timing()]


class Drive(Element):
    """The input coupler of a driven ring: u ← √θ·pump + √(1 - θ)·exp(-iδ)·u.

    `pump` is the power of a continuous wave at the carrier, or a `Pulse` that comes once in each round trip.
    `coupling` is θ. `detuning` is δ in radians: how far the carrier's phase in one trip falls short of a resonance.
    Light with components is driven in its first, unless `pump` has its own.
    """

    def __init__(self, pump: Any, coupling: Any, *, detuning: Any = 0.0) -> None:
        self.pump = pump if isinstance(pump, Pulse) else units.size_of(pump, "power", "pump")
        self.coupling, self.detuning = _share(coupling, "coupling"), _radians(detuning, "detuning")
        self.dark = 1 - self.coupling
        self.continuous = not isinstance(pump, Pulse) or light_of(pump).periodic
        self._last: tuple[Axes | None, Array] = None, np.zeros(0)

    def _field(self, axes: Axes) -> Array:
        if not isinstance(self.pump, Pulse):
            return np.full(axes.t.size, math.sqrt(self.pump))
        if (last := self._last)[0] is not axes:
            n, period, light = axes.t.size, axes.dt * axes.t.size, light_of(self.pump)
            patch = Patch(float(axes.t[0]), period, round(axes.w0 * period / math.tau) - n // 2, n)
            if light.periodic or patch.band[0] <= light.patch.band[0] < light.patch.band[1] <= patch.band[1]:
                envelope = Sampling(patch, n, axes.w0, axes.periodic).envelope(light.on(patch).c)
            else:  # to cut its spectrum would make it ring at all times
                envelope = light.at(axes.t) * np.exp(1j * axes.w0 * axes.t)
            self._last = last = axes, envelope
        return last[1]

    def apply(self, u: Array, axes: Axes) -> Array:
        behind, pump = u * (math.sqrt(1 - self.coupling) * np.exp(-1j * self.detuning)), self._field(axes)
        behind[(0,) * (u.ndim - pump.ndim)] += math.sqrt(self.coupling) * pump
        return behind

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": (None, np.zeros(0))}

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        pulsed = isinstance(self.pump, Pulse)
        power = units.pretty(self.pump.peak_power if isinstance(self.pump, Pulse) else self.pump, "power")
        return "Drive", [
            ("pump", f"a pulse of {power}" if pulsed else power),
            ("coupling", _percent(self.coupling)),
            ("detuning", f"{self.detuning:.6g} rad"),
        ]


class GratingPair(Element):
    """Two parallel gratings in their first order, with the whole phase of Treacy 1969 and not only its GDD.

    - `grooves`: for each length, as "1000 /mm".
    - `separation`: at right angles to the gratings. "best" finds the highest peak power, and a run stores that as its
      attribute `grating_separation`. A negative one is a stretcher with a telescope.
    - `angle`: of incidence, as "30 deg"; by default Littrow's for the carrier.
    - `passes`: through the pair. `transmission` is the share of the power that is left after all of them.

    >>> round(GratingPair("1000 /mm", "10 cm").gdd("1030 nm") / 1e6, 3)  # ps²
    -0.614
    """

    memory = 0.0

    def __init__(
        self,
        grooves: Any,
        separation: Any = "best",
        *,
        angle: Any = None,
        passes: int = 2,
        transmission: Any = 1.0,
    ) -> None:
        self.grooves = units.size_of(grooves, "grooves", "grooves")
        self.open = isinstance(separation, str) and separation == "best"
        self.separation = (
            0.0
            if self.open
            else check.number(units.convert(separation, "length", "separation"), "separation")
        )
        self.angle = None if angle is None else _radians(angle, "angle")
        if self.angle is not None and not (units.unit_of(angle) and abs(self.angle) < math.pi / 2):
            raise ValueError(f'angle must be below 90° and have its unit, as in "30 deg"; got {angle!r}.')
        self.passes, self.transmission = check.count(passes, "passes"), _share(transmission, "transmission")

    def _sines(self, w: Any, w0: float) -> tuple[Any, float]:
        """Of the angle of diffraction at `w`, and at the carrier."""
        at_carrier = self.grooves * units.frequency_of(w0)
        incidence = at_carrier / 2 if self.angle is None else math.sin(self.angle)
        if abs(at_carrier - incidence) >= 1:
            raise ValueError(
                f"A grating of {1e3 * self.grooves:.6g} grooves/mm has no first order at "
                f"{units.pretty(units.wavelength_of(w0), 'wavelength')} and this angle. Change grooves or angle."
            )
        return self.grooves * units.frequency_of(np.maximum(w, 1e-9)) - incidence, at_carrier - incidence

    def _gdd_for_one(self, w0: float) -> float:
        cosine = math.sqrt(1 - self._sines(w0, w0)[1] ** 2)
        return -self.passes * (self.grooves * units.frequency_of(w0)) ** 2 / (C_EXACT * w0 * cosine**3)

    def gdd(self, wavelength: Any) -> float:
        """In fs², for a carrier at `wavelength`."""
        if self.open:
            raise ValueError(
                'separation is "best", which depends on the light. Take gdd from .fitted(pulse).'
            )
        return self.separation * self._gdd_for_one(units.carrier(wavelength, None))

    def response(self, w: Array, w0: float) -> Array:
        sine, centre = self._sines(w, w0)
        cosine, middle = np.sqrt(np.maximum(1 - sine**2, 0.0)), math.sqrt(1 - centre**2)
        # ω·cos θ/c, less its value and slope at the carrier, in a form that has no large terms to cancel
        bend = -w * ((sine - centre) ** 2 + (cosine - middle) ** 2) / (2 * middle * C_EXACT)
        return np.exp(1j * self.passes * self.separation * bend) * (cosine > 0) * math.sqrt(self.transmission)

    def fitted(self, pulse: Pulse) -> GratingPair:
        """This pair with its best separation for `pulse` filled in."""
        return self.for_light(light_of(pulse), pulse.w0)

    def for_light(self, light: Light, w0: float) -> GratingPair:
        if not self.open:
            return self
        from scipy.optimize import minimize_scalar

        pair, light = copy(self), light.trimmed(1e-7)
        pair.open, w = False, light.patch.w
        if w.size < 3:
            return pair
        guess = best_phase(light, w0, np.zeros(2), np.array([True, False]))[0] / self._gdd_for_one(w0)
        unit = 1 / abs(self._gdd_for_one(w0) * np.average((w - light.centroid) ** 2, weights=light.density))

        def dimness(offset: float) -> float:
            pair.separation = float(guess + offset * unit)
            return -peak_of(light.times(pair.response(w, w0)).power(4)[1])

        start = min(np.linspace(-8, 8, 33), key=dimness)
        dimness(minimize_scalar(dimness, bounds=(start - 0.5, start + 0.5), options={"xatol": 1e-4}).x)
        return pair

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        return "GratingPair", [
            ("grooves", f"{1e3 * self.grooves:.6g} /mm"),
            ("separation", "best" if self.open else f"{self.separation / 1e3:.7g} mm"),
            ("angle", "Littrow's" if self.angle is None else f"{math.degrees(self.angle):.6g}°"),
            ("passes", str(self.passes)),
            ("transmission", _percent(self.transmission)),
        ]
