"""The door for physics of one's own: `Term`, and the envelope in time that terms and elements are given."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..config import FT, IFT, Array
from ..errors import PropagationError
from ..field.patch import Patch

Rate = Callable[[Array, Array, float], Array]


class Axes:
    """The grid on which a term or an element meets the envelope. It changes as the light does.

    - `t`: evenly spaced times in fs, `dt` apart, in the frame of the result.
    - `w`: the frequencies of `spectrum(u)` in rad/fs, in the order of an FFT, round the carrier `w0`.
    - `periodic`: whether the light fills the window and repeats. If not, nothing came before `t[0]`.
    """

    def __init__(self, start: float, period: float, points: int, w0: float, periodic: bool = False) -> None:
        dw, self.dt, self.w0, self.periodic = 2 * math.pi / period, period / points, w0, periodic
        self.t = start + np.arange(points) * self.dt
        self.w = (round(w0 / dw) + np.fft.fftfreq(points, 1 / points)) * dw
        self._offset = np.exp(1j * (w0 * start + (w0 - self.w[0]) * (self.t - start)))
        self.t.flags.writeable = self.w.flags.writeable = False

    def spectrum(self, u: Array) -> Array:
        """The amplitudes at `w` of the envelope `u`. Their phases refer to `t[0]`."""
        return FT(u * self._offset.conj())

    def envelope(self, spectrum: Array) -> Array:
        """The inverse of `spectrum`."""
        return IFT(spectrum) * self._offset


class Term:
    """A share of ∂u/∂z that needs more than `f(u, t, z)` is given. Subclass it, and list it in `Fiber(terms=)`.

    Set `memory` to the time in fs for which a response outlasts the light, if you compute it by FFT. The window then
    keeps that much room.

    >>> class Gain(Term):
    ...     def prepare(self, axes, fiber):
    ...         shape = 1e-6 / (1 + ((axes.w - axes.w0) / 0.02) ** 2)
    ...         return lambda u, t, z: axes.envelope(shape * axes.spectrum(u))
    """

    memory = 0.0

    def prepare(self, axes: Axes, fiber: Any) -> Rate:
        """The function `f(u, t, z)` for this grid and this `Fiber`, which in a taper is one cross-section.

        It is called anew for each grid. Steps are tried, rejected and redone, so `f` must not remember its calls.
        """
        raise NotImplementedError(f"{type(self).__name__} must define prepare(self, axes, fiber).")


class BadAnswer(PropagationError, ValueError):
    """A user's term or element returned something that is no field."""


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", None) or type(function).__name__)


def shaped_like(answer: Any, u: Array, name: str) -> Array:
    """`answer` as an array, if it is one of the shape of `u`."""
    array = np.asarray(answer)
    if array.shape != u.shape or array.dtype.kind not in "biufc":
        came = f"shape {array.shape}" if array.dtype.kind in "biufc" else f"{answer!r:.60}"
        raise BadAnswer(
            f"{name} must return numbers in an array of the shape of u, now {u.shape}; got {came}. "
            "The grid changes along the run, so build every array from u or t."
        )
    return array


def not_finite(name: str, place: str) -> BadAnswer:
    return BadAnswer(f"{name} returned NaN or infinity {place}. Mind that u is zero where there is no light.")


class Sampling:
    """Takes the coefficients on `patch` to the envelope at `points` times, and back."""

    def __init__(self, patch: Patch, points: int, w0: float, periodic: bool) -> None:
        self.axes, self._phase = Axes(patch.start, patch.period, points, w0, periodic), patch.phase_from_start
        self._bins = (np.arange(patch.first, patch.last + 1) - round(w0 / patch.dw)) % points

    @staticmethod
    def fewest_points(patch: Patch, w0: float) -> int:
        """With these, the band round the carrier holds the patch's, as a plain FFT of the envelope assumes."""
        return 2 * math.ceil(max(w0 - patch.band[0], patch.band[1] - w0) / patch.dw) + 3

    def envelope(self, c: Array) -> Array:
        spectrum = np.zeros((*c.shape[:-1], self.axes.t.size), complex)
        spectrum[..., self._bins] = c * self._phase
        return self.axes.envelope(spectrum)

    def coefficients(self, u: Array) -> Array:
        return self.axes.spectrum(u).take(self._bins, axis=-1) * self._phase.conj()
