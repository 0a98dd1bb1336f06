"""A fibre's gain as a share of its equation, and the noise that comes with it.

The gain of power is level(z, light)·shape(ω) - absorption(ω). It acts on the spectrum, and needs no transform.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np

from ..autogrid.extent import Range
from ..autogrid.lines import Lines
from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..kernels.compile import compiled
from ..kernels.loops import squared_norm
from ..optics.gain import Gain
from ..solver.equation import Nonlinear

_PARTS = 8  # of a stretch of fibre, in each of which the gain is taken as uniform for its noise


@compiled
def _amplify(level: float, shape: Array, absorption: Array, u: Array, out: Array) -> None:
    rows, sums = u.reshape(-1, shape.size), out.reshape(-1, shape.size)
    for m in range(len(rows)):
        row, total = rows[m], sums[m]
        for i in range(shape.size):
            rate = 0.5 * (level * shape[i] - absorption[i])
            total[i] += complex(rate * row[i].real, rate * row[i].imag)


class Amplifier:
    """The gain of one fibre, for light that is `periodic`, or comes in pulses at a `repetition_rate`."""

    memory = 0.0
    """The window that resolves the gain's lines."""

    def __init__(self, length: float, periodic: bool, repetition_rate: float | None) -> None:
        self.length, self.periodic, self.repetition_rate = length, periodic, repetition_rate

    def duty(self, patch: Patch) -> float:
        """The share of the time that the window of `patch` stands for."""
        if not self.periodic and self.repetition_rate is None:
            raise ValueError(
                "This gain saturates with the average power, so the pulse needs a repetition rate. "
                'Give it one, as in Pulse.sech(..., repetition_rate="80 MHz").'
            )
        if self.periodic and self.repetition_rate:
            raise ValueError(
                "Gain that saturates with the average power takes pulses with a repetition rate, or continuous "
                "light, but not their sum. Give one period of that to Pulse.from_envelope(..., periodic=True)."
            )
        return 1.0 if self.periodic else patch.period * (self.repetition_rate or 0.0)

    def spectra(self, w: Array) -> tuple[Array, Array, Array]:
        """The shape, the absorption, and what the level multiplies in the sum of emission and absorption."""
        raise NotImplementedError

    def level(self, patch: Patch) -> Callable[[float, Array], float]:
        """As a function of z and of the coefficients on `patch`."""
        raise NotImplementedError

    def integral(self, z: Array) -> Array:
        """∫level dz in this pass."""
        raise NotImplementedError

    def entered(self, light: Light) -> Self:
        """This amplifier for one pass of `light`."""
        return self

    def see(self, z: float, light: Light) -> None:
        """Take note of the light in this pass, on which the gain of noise may depend."""

    def added_to(self, nonlinear: Nonlinear, patch: Patch) -> Nonlinear:
        (shape, absorption, _), level = self.spectra(patch.w), self.level(patch)

        def amplified(z: float, u: Array, out: Array, factor: Array | None = None) -> Array:
            _amplify(level(z, u), shape, absorption, u, nonlinear(z, u, out))
            return out if factor is None else np.multiply(out, factor, out=out)

        return amplified

    def exponent(self, w: Array, start: float, end: float) -> Array:
        """The logarithm of what the gain multiplies a faint field by."""
        (shape, absorption, _), (before, after) = self.spectra(w), self.integral(np.array([start, end]))
        return ((after - before) * shape - (end - start) * absorption) / 2

    def admitted(self, w: Array, start: float, end: float, passive: Array) -> Array:
        """The photons in each mode that a stretch adds. Its loss alone multiplies the field by e^`passive`.

        Vacuum counts as one photon, and each length adds the sum of its emission, absorption and loss.
        """
        (shape, absorption, spontaneous), photons = self.spectra(w), np.zeros(w.size)
        absorbed, lost = absorption * (end - start) / _PARTS, -2 * passive.real / _PARTS
        for level in np.diff(self.integral(np.linspace(start, end, _PARTS + 1))):
            folds = level * shape - absorbed - lost
            mean = np.divide(np.expm1(folds), folds, out=np.ones(folds.shape), where=folds != 0)
            photons = photons * np.exp(folds) + (level * spontaneous + absorbed + np.abs(lost)) * mean
        return photons


class Saturable(Amplifier):
    """A `Gain`, for light round `w0` within `band`."""

    def __init__(
        self, gain: Gain, w0: float, band: Range, length: float, periodic: bool, repetition_rate: float | None
    ) -> None:
        super().__init__(length, periodic, repetition_rate)
        self._gain, self._w0 = gain, w0
        self._seen: list[tuple[float, float]] = [(0.0, gain.small_signal)]
        if periodic and gain.saturation_energy:
            raise ValueError(
                "Continuous or periodic light has no energy to compare with saturation_energy. "
                "Give the Gain a saturation_power."
            )
        folds = gain.small_signal * length / 2
        lines = Lines(None if gain.shape is None else lambda w: folds * gain.profile(w, w0) + 0j)
        self.memory = max(lines.period(*band), 4 * math.pi * math.sqrt(1 + folds) / gain.line(w0)[1])

    def spectra(self, w: Array) -> tuple[Array, Array, Array]:
        shape = self._gain.profile(w, self._w0)
        return shape, np.zeros(w.size), np.where(shape > 0, shape * (self._gain.noise_figure - 1), -shape)

    def level(self, patch: Patch) -> Callable[[float, Array], float]:
        gain, small_signal = self._gain, self._gain.small_signal
        scale = patch.period / (gain.saturation_energy or math.inf)
        scale = self.duty(patch) / gain.saturation_power if gain.saturation_power else scale
        return lambda z, c: small_signal / (1 + scale * squared_norm(c))

    def entered(self, light: Light) -> Self:
        fresh = copy(self)
        fresh._seen = []
        fresh.see(0.0, light)
        return fresh

    def see(self, z: float, light: Light) -> None:
        self._seen.append((z, self.level(light.patch)(z, light.c)))

    def integral(self, z: Array) -> Array:
        places, levels = np.array(self._seen).T
        sums = np.r_[0.0, np.cumsum(np.diff(places) * (levels[1:] + levels[:-1]) / 2)]
        return np.interp(z, places, sums) + np.maximum(z - places[-1], 0.0) * levels[-1]
