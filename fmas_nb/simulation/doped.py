"""A `RareEarth` as an amplifier: its inversion along z, and what a result shows of it."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .. import units
from ..config import HBAR, Array
from ..errors import PropagationError
from ..field.light import Light
from ..field.patch import Patch
from ..models.rate_equations import Channels, RateEquations, Steady
from ..optics.fiber import Fiber
from ..optics.gain import Gain, RareEarth
from ..optics.taper import Taper
from .amplifier import Amplifier, Saturable

_ASE_BINS, _SIGNAL_BINS = 96, 48
_REMESH = 0.1  # e-folds of the field's gain
_SWING = 0.1  # of the saturation energy in one pulse, and of the lifetime between two


def _ase_bins(ion: RareEarth) -> tuple[Array, Array]:
    """Their frequencies and widths. They are narrow where the ion emits most, since gain sharpens those peaks."""
    w, step = np.linspace(*ion.band, 2**14, retstep=True)
    density = ion.emission(w) / ion.emission(w).max() + 0.1
    counts = np.r_[0.0, np.cumsum(density[1:] + density[:-1]) * step / 2]
    centres = np.interp((np.arange(_ASE_BINS) + 0.5) * counts[-1] / _ASE_BINS, counts, w)
    return centres, counts[-1] / _ASE_BINS / np.interp(centres, w, density)


class Doped(Amplifier):
    """The level is the inversion, which `feed` finds for the light that enters.

    The rate equations let the signal grow as in a linear fibre. `learn` corrects that by the spectra of a real pass.
    """

    steady: Steady
    error = math.inf
    """Of the logarithm of the field's gain."""
    _changed = math.inf

    def __init__(
        self, ion: RareEarth, fiber: Fiber, length: float, periodic: bool, repetition_rate: float | None
    ) -> None:
        super().__init__(length, periodic, repetition_rate)
        self.ion, self._fiber = ion, fiber
        self.ase_w, self._ase_step = _ase_bins(ion)
        self._corrections = np.array([[0.0, 0.0, 0.0], [length, 0.0, 0.0]])
        self._adopt(Steady(np.array([0.0, length]), np.zeros(1), np.zeros(0), np.zeros(0), np.zeros(2)))

    def _adopt(self, steady: Steady) -> None:
        self.steady, self._curve = steady, steady.curve()
        self._edges, self._pieces = steady.edges[:-1].tolist(), self._curve.derivative().c.T.tolist()

    def _channels(self, w: Array, power: Any, overlap: float, modes: Any = 0.0) -> Channels:
        ion, flux = self.ion, power / (HBAR * w)
        absorption, emission = (overlap * ion.density * sigma(w) for sigma in (ion.absorption, ion.emission))
        return Channels(flux, absorption, emission, self._fiber.loss_at(w), modes + np.zeros(w.size))

    def _one_way(self, power: float, wavelength: float) -> Channels:
        """The pump, and then the bins of ASE."""
        pump = self._channels(np.array([units.frequency_of(wavelength)]), power, self.ion.pump_overlap)
        ase = self._channels(self.ase_w, 0.0, self.ion.overlap, 2 * self._ase_step / math.tau)
        return pump.joined(ase) if self.ion.ase else pump

    def _binned(self, light: Light) -> Channels:
        w, power = light.patch.w, light.density * self.duty(light.patch) * (light.patch.w > 0)
        centre = np.average(w, weights=power + 1e-300)
        spread = math.sqrt(np.average((w - centre) ** 2, weights=power + 1e-300)) + 1e-9
        bins = (np.arctan((w - centre) / (2 * spread)) / math.pi + 0.5) * _SIGNAL_BINS
        powers, photons = (np.bincount(bins.astype(int), x) for x in (power, power / np.maximum(w, 1e-9)))
        lit = photons > 1e-200
        return self._channels(powers[lit] / photons[lit], powers[lit], self.ion.overlap)

    def feed(self, light: Light, tol: float | None = None) -> float:
        """Find the inversion: to `tol`, or else on the present cells. Returns by how much the gain has changed."""
        ion, self._signal, before = self.ion, self._binned(light), self._curve
        others, count = self._one_way(ion.pump, ion.pump_wavelength), self._signal.flux.size

        def weights(z: Array) -> tuple[Array, Array]:
            from scipy.interpolate import CubicSpline

            both = np.ones((2, z.size, others.flux.size + count))
            logarithms = CubicSpline(self._corrections[:, 0], self._corrections[:, 1:])(z)
            both[..., others.flux.size :] = np.exp(logarithms).T[..., None]
            return both[0], both[1]

        backward = self._one_way(ion.backward_pump, ion.backward_wavelength)
        decay = ion.area * ion.density / ion.lifetime
        equations = RateEquations(others.joined(self._signal), backward, decay, weights)
        scale = float(self.spectra(np.array([light.centroid if count else self.ase_w.mean()]))[0][0]) / 2
        if tol is None:
            steady = equations.balanced(self.steady.edges, self.steady.mean)
        else:
            steady, self.error = equations.solved(self.length, max(scale, 0.1 / self.length), tol)
        self._adopt(steady)
        return scale * float(np.abs(before(steady.edges) - steady.integral).max())

    def follow(self, light: Light, tol: float) -> None:
        """`feed`, for one trip of many. The cells are kept until the gain has changed much."""
        if self._changed < _REMESH:
            with suppress(PropagationError):
                self._changed += self.feed(light)
                return
        self.feed(light, tol)
        self._changed = 0.0

    def learn(self, passed: Sequence[tuple[float, Light]]) -> None:
        """Take in the light along z of a pass with the present inversion."""
        signal, z = self._signal, np.array([z for z, _ in passed])
        folds = np.outer(self._curve(z), signal.absorption + signal.emission)
        linear = signal.flux * np.exp(folds - np.outer(z, signal.absorption + signal.loss))
        expected = linear @ np.array([signal.absorption, signal.emission]).T
        found, patch = np.empty_like(expected), None
        for row, (_, light) in zip(found, passed, strict=True):
            if light.patch is not patch:
                patch, w = light.patch, np.maximum(light.patch.w, 1e-3)
                channels = self._channels(w, self.duty(patch), self.ion.overlap)
                rates = np.array([channels.absorption, channels.emission]) * channels.flux
            row[:] = rates @ light.density
        faint = 1e-9 * (expected + found).sum(axis=1, keepdims=True) + 1e-300
        self._corrections = np.column_stack([z, np.log((found + faint) / (expected + faint))])

    def spectra(self, w: Array) -> tuple[Array, Array, Array]:
        ion = self.ion
        absorption, emission = (
            ion.overlap * ion.density * sigma(w) for sigma in (ion.absorption, ion.emission)
        )
        return absorption + emission, absorption, emission - absorption

    def level(self, patch: Patch) -> Callable[[float, Array], float]:
        def inversion(z: float, c: Array) -> float:
            index = max(bisect_right(self._edges, z) - 1, 0)
            (a, b, n), x = self._pieces[index], z - self._edges[index]
            return (a * x + b) * x + n

        return inversion

    def integral(self, z: Array) -> Array:
        return self._curve(z)

    def along(self, z: Array) -> dict[str, Array]:
        """The inversion and the powers in W at `z`."""
        ion, steady, x, shown = self.ion, self.steady, self._curve(z), {}
        ways = (
            ("forward", steady.forward, z, x, ion.pump, ion.pump_wavelength),
            ("backward", steady.backward, self.length - z, steady.integral[-1] - x, *self._backward),
        )
        for name, flux, distance, excited, power, wavelength in ways:
            _, absorption, emission, loss, _ = (row[0] for row in self._one_way(power, wavelength))
            shown[f"pump_{name}"] = power * np.exp(
                (absorption + emission) * excited - (absorption + loss) * distance
            )
            ase = flux[:, 1 : 1 + _ASE_BINS] @ (HBAR * self.ase_w) if ion.ase else np.zeros(1)
            shown[f"ase_{name}"] = _between(steady.edges, ase, z) if ase.any() else np.zeros(z.size)
        return {"inversion": np.clip(self._curve(z, 1), 0.0, 1.0), **shown}

    @property
    def _backward(self) -> tuple[float, float]:
        return self.ion.backward_pump, self.ion.backward_wavelength

    def ase_spectra(self) -> Array:
        """What leaves forwards and backwards, in W/nm at `ase_w`."""
        if not self.ion.ase:
            return np.zeros((2, _ASE_BINS))
        flux = np.array([self.steady.forward[-1, 1 : 1 + _ASE_BINS], self.steady.backward[0, 1:]])
        return flux * HBAR * self.ase_w**2 / (1e3 * units.wavelength_of(self.ase_w) * self._ase_step)

    def noise_figure(self, w0: float) -> float:
        """(1 + 2m)/K for the gain K and the m photons of ASE in each mode at `w0`."""
        z, w = np.linspace(0, self.length, 4097), np.array([w0])
        (shape, absorption, spontaneous), loss, x = self.spectra(w), self._fiber.loss_at(w0), self._curve(z)
        with np.errstate(over="ignore"):
            weakening = np.exp((absorption + loss) * z - shape * x)
        added = np.diff(spontaneous * x + (absorption + loss) * z)
        return 1 + float(added @ (weakening[1:] + weakening[:-1]) / 2)

    def doubts(self, w0: float, energy: float) -> list[str]:
        """Why there may be no steady state, for pulses at `w0` of up to this `energy`."""
        ion, rate = self.ion, self.repetition_rate
        if self.periodic or not rate:
            return []
        share = energy * float(self.spectra(np.array([w0]))[0][0]) / (HBAR * w0 * ion.area * ion.density)
        reasons = []
        if share > _SWING:
            reasons.append(
                f"a pulse has {share:.0%} of the saturation energy, so its front takes gain from its tail"
            )
        if (apart := 1 / (rate * ion.lifetime)) > _SWING:
            reasons.append(
                f"the pulses are {apart:.2g} lifetimes apart, so the inversion changes between them"
            )
        text = (
            f"steady: {units.pretty(rate, 'rate')} is too low a repetition rate for a steady state of the {ion.ion}: "
            f"{' and '.join(reasons)}. Raise the rate, or take the result as rough."
        )
        return [text] if reasons else []


def _between(edges: Array, power: Array, z: Array) -> Array:
    from scipy.interpolate import PchipInterpolator

    floor = 1e-3 * power.max() + 1e-300
    return np.maximum(np.exp(PchipInterpolator(edges, np.log(np.abs(power) + floor))(z)) - floor, 0.0)


def amplifier_of(
    stage: Fiber | Taper, w0: float, periodic: bool, repetition_rate: float | None, light: Light
) -> Amplifier | None:
    """For the carrier `w0` and an input like `light`; None if `stage` has no gain."""
    fibers = [stage] if isinstance(stage, Fiber) else [stage.section(z) for z in _places(stage)]
    if len(fibers) > 1 and len({repr(fiber.gain) for fiber in fibers}) > 1:
        raise ValueError(
            "The sections of a Taper must share one gain. Split it into a chain where that changes."
        )
    gain, way = fibers[0].gain, (stage.length, periodic, repetition_rate)
    if isinstance(gain, Gain):
        return Saturable(gain, w0, light.lit_band(1e-10), *way)
    return None if gain is None else Doped(gain, fibers[0], *way)


def _places(taper: Taper) -> Array:
    return np.linspace(0, taper.length, 17) if callable(taper.sections) else taper.positions
