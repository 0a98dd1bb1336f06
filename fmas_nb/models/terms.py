"""The cubic terms of the models, each written once, and the nonlinear operator that they make up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..config import FT, IFT, Array
from ..kernels.kerr import KerrKernel


class Kerr(NamedTuple):
    """The instantaneous response, share·|u|²·u."""

    share: float = 1.0

    def __call__(self, u: Array) -> Array:
        return self.share * np.abs(u) ** 2 * u


class Raman(NamedTuple):
    """The delayed response, share·(h ∗ |u|²)·u, with h given at the frequencies of the FFT."""

    share: float
    h: Array

    def __call__(self, u: Array) -> Array:
        return self.share * IFT(self.h * FT(np.abs(u) ** 2)) * u


class ThirdHarmonic(NamedTuple):
    """What (u + u*)³/3 holds beyond the Kerr term."""

    def __call__(self, u: Array) -> Array:
        return (u**3 + u.conj() ** 3) / 3 + np.abs(u) ** 2 * u.conj()


Cubic = Kerr | Raman | ThirdHarmonic


class PlainKernel:
    """N(u) = i·gain·FT[Σ term(IFT[mode·u])], where the spectrum `u` sits at `offset` in an FFT of length `points`."""

    def __init__(self, terms: Sequence[Cubic], gain: Array, points: int, offset: int = 0) -> None:
        self._terms, self._points, self._band = terms, points, slice(offset, offset + gain.size)
        self.set_strength(gain, None)

    def set_strength(self, gain: Array, mode: Array | None) -> None:
        self._gain, self._mode = gain, 1.0 if mode is None else mode

    def __call__(self, z: float, u: Array, out: Array, factor: Array | None = None) -> Array:
        spectrum = np.zeros((*u.shape[:-1], self._points), complex)
        spectrum[..., self._band] = self._mode * u
        field = IFT(spectrum)
        rate = 1j * self._gain * FT(np.sum([term(field) for term in self._terms], axis=0))[..., self._band]
        return np.multiply(rate, 1.0 if factor is None else factor, out=out)


def fused(terms: Sequence[Cubic], gain: Array, points: int, offset: int = 0) -> KerrKernel | None:
    """The tuned kernel that gives what `PlainKernel` gives, if there is one for these terms."""
    match terms:
        case _ if np.iscomplexobj(gain):
            return None
        case [Kerr(share)]:
            return KerrKernel(gain, points, scale=share, offset=offset)
        case [Kerr(share), ThirdHarmonic()] if share == 1:
            return KerrKernel(gain, points, scale=1 / 3, real_field=True, offset=offset)
        case [Kerr(share), Raman(delayed, h)] if _is_real(h):
            return KerrKernel(gain, points, response=share + delayed * h, offset=offset)
    return None


def _is_real(h: Array) -> bool:
    """Whether `h` is the transform of a real function of time."""
    return bool(max(np.abs(h[1:] - h[:0:-1].conj()).max(), abs(h[0].imag)) <= 1e-13 * np.abs(h).max())
