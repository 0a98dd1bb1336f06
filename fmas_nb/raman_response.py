"""Raman responses. `h_BW`, `h_LA` and `h_HC` take the t grid and return h(ω) on its ω grid, with h(0) = 1.

The transfer functions are closed forms, so they are the same on a coarse grid as on a fine one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .config import FTFREQ, Array
from .support import validation as check
from .units import convert, size_of

__all__ = ["RamanResponse", "h_BW", "h_BW_time", "h_HC", "h_HC_time", "h_LA", "h_LA_time"]

_TAU1, _TAU2 = 12.2, 32.0  # fs, fused silica (Blow and Wood 1989)
_BOSON_SHARE, _BOSON_TIME = 0.21, 96.0  # Lin and Agrawal 2006
# Hollenbeck and Cantrell 2002: frequency (rad/fs), amplitude, Lorentzian and Gaussian width (1/ps).
_MODES = np.array(
    [
        (0.01060, 1.00, 1.64, 4.91),
        (0.01884, 11.40, 3.66, 10.40),
        (0.04356, 36.67, 5.49, 16.48),
        (0.06828, 67.67, 5.10, 15.30),
        (0.08721, 74.00, 4.25, 12.75),
        (0.09362, 4.50, 0.77, 2.31),
        (0.11518, 6.80, 1.30, 3.91),
        (0.13029, 4.60, 4.87, 14.60),
        (0.14950, 4.20, 1.87, 5.60),
        (0.15728, 4.50, 2.02, 6.06),
        (0.17518, 2.70, 4.71, 14.13),
        (0.20343, 3.10, 2.86, 8.57),
        (0.22886, 3.00, 5.02, 15.07),
    ]
) * (1, 1, 1e-3, 1e-3)


def _oscillator(w: Array, tau1: float = _TAU1, tau2: float = _TAU2) -> Array:
    return (tau1**-2 + tau2**-2) / (tau1**-2 - (w + 1j / tau2) ** 2)


def _oscillator_and_boson_peak(w: Array) -> Array:
    relaxation = 1 / (1 - 1j * w * _BOSON_TIME)
    return (1 - _BOSON_SHARE) * _oscillator(w) + _BOSON_SHARE * (2 * relaxation - relaxation**2)


def _voigt_sum(w: Any) -> Any:
    from scipy.special import wofz

    return sum(
        amplitude * np.sqrt(np.pi) / (2j * gauss) * sign * wofz((w + sign * mode + 1j * lorentz) / gauss)
        for mode, amplitude, lorentz, gauss in _MODES
        for sign in (1, -1)
    )


def _thirteen_modes(w: Array) -> Array:
    return _voigt_sum(w) / _voigt_sum(0.0).real


def on_fft_grid(transfer: Callable[[Array], Array], w: Array) -> Array:
    """A transfer function in FFT order, real at the Nyquist frequency as that of a real response is."""
    half = np.array(transfer(np.abs(w[: w.size // 2 + 1])), dtype=complex)
    if w.size % 2 == 0:
        half[-1] = half[-1].real
    if w.size > 2 and w[1] < 0:  # a grid that runs backwards
        half = half.conj()
    return np.concatenate([half, half[(w.size - 1) // 2 : 0 : -1].conj()])


def _on_grid_of(t: Any, transfer: Callable[[Array], Array]) -> Array:
    t = check.samples(t, "t")
    sign = 1 if t[-1] > t[0] else -1
    return on_fft_grid(transfer, 2 * np.pi * FTFREQ(t.size, sign * check.even_spacing(sign * t, "t")))


def h_BW(t: Any, tau1: float = _TAU1, tau2: float = _TAU2) -> Array:
    """Blow and Wood's damped oscillator of period 2π·`tau1` and lifetime `tau2`."""
    return _on_grid_of(t, RamanResponse.blow_wood(tau1=tau1, tau2=tau2).transfer)


def h_LA(t: Any) -> Array:
    """Lin and Agrawal's response of silica, which adds the boson peak."""
    return _on_grid_of(t, _oscillator_and_boson_peak)


def h_HC(t: Any) -> Array:
    """Hollenbeck and Cantrell's thirteen vibrational modes of silica."""
    return _on_grid_of(t, _thirteen_modes)


def h_BW_time(t: Any, tau1: float = _TAU1, tau2: float = _TAU2) -> Array:
    """The Blow-Wood response against time, in 1/fs, of unit area."""
    t = np.maximum(t, 0.0)
    return (tau1 / tau2**2 + 1 / tau1) * np.exp(-t / tau2) * np.sin(t / tau1)


def h_LA_time(t: Any) -> Array:
    """The Lin-Agrawal response against time, in 1/fs, of unit area."""
    x = np.maximum(t, 0.0) / _BOSON_TIME
    boson_peak = np.heaviside(t, 0.5) * (2 - x) * np.exp(-x) / _BOSON_TIME
    return (1 - _BOSON_SHARE) * h_BW_time(t) + _BOSON_SHARE * boson_peak


def h_HC_time(t: Any) -> Array:
    """The Hollenbeck-Cantrell response against time, in 1/fs, of unit area."""
    t = np.maximum(t, 0.0)
    ringing = sum(
        a * np.exp(-lorentz * t - (gauss * t / 2) ** 2) * np.sin(w * t) for w, a, lorentz, gauss in _MODES
    )
    return ringing / _voigt_sum(0.0).real


@dataclass(frozen=True)
class RamanResponse:
    """A fibre's delayed response: `transfer` is h(ω) for fields that go as exp(-iωt), `fraction` is f_R.

    >>> round(RamanResponse.named("blow_wood").first_moment, 3)
    1.462
    """

    transfer: Callable[[Array], Array]
    fraction: float = 0.18
    name: str = "custom"

    def __post_init__(self) -> None:
        check.fraction(self.fraction, "fraction")
        at_zero = np.asarray(self.transfer(np.zeros(1))).item()
        if not abs(at_zero - 1) < 1e-3:
            raise ValueError(
                f"A Raman response must be a function of ω with h(0) = 1; got h(0) = {at_zero:.4g}. "
                "For samples against time, use RamanResponse.from_time."
            )

    def __repr__(self) -> str:
        return f"RamanResponse({self.name}, f_R = {self.fraction:g})"

    @property
    def first_moment(self) -> float:
        """T_R = f_R·∫t·h dt in fs, which sets the soliton self-frequency shift."""
        return float(self.fraction * self.transfer(np.array([1e-7]))[0].imag / 1e-7)

    @classmethod
    def named(cls, name: str, fraction: float | None = None) -> RamanResponse:
        """For silica: "blow_wood" (f_R = 0.18), "lin_agrawal" (0.245) or "hollenbeck_cantrell" (0.18)."""
        known = {
            "blow_wood": (_oscillator, 0.18),
            "lin_agrawal": (_oscillator_and_boson_peak, 0.245),
            "hollenbeck_cantrell": (_thirteen_modes, 0.18),
        }
        name = check.choice(name, "raman", known)
        response = cls(*known[name], name)
        return response if fraction is None else replace(response, fraction=fraction)

    @classmethod
    def blow_wood(cls, fraction: float = 0.18, tau1: Any = _TAU1, tau2: Any = _TAU2) -> RamanResponse:
        """One damped oscillator, for any glass."""
        tau1, tau2 = size_of(tau1, "time", "tau1"), size_of(tau2, "time", "tau2")
        return cls(
            partial(_oscillator, tau1=tau1, tau2=tau2), fraction, f"blow_wood({tau1:g} fs, {tau2:g} fs)"
        )

    @classmethod
    def from_time(cls, t: Any, h: Any, fraction: float = 0.18) -> RamanResponse:
        """From samples of h at evenly spaced times. Those at t < 0 are ignored, and the area is set to 1."""
        t = check.samples(convert(t, "time", "t"), "t")
        step, causal = check.even_spacing(t, "t"), t > -1e-9
        t, h = t[causal], check.samples(h, "h", t.size)[causal]
        if t.size < 4 or not h.sum() > 0:
            raise ValueError(
                f"h needs a positive area and 4 samples at t ≥ 0; got {t.size}, of sum {h.sum():g}."
            )
        h[0] *= 0.5 + min(t[0] / step, 0.5)
        w = 2 * np.pi * np.fft.rfftfreq(16 * t.size, step)
        return cls(
            _interpolated(w, np.fft.rfft(h, 16 * t.size).conj() * np.exp(1j * w * t[0])), fraction, "measured"
        )

    @classmethod
    def from_gain(cls, shift: Any, gain: Any, fraction: float = 0.18) -> RamanResponse:
        """From a gain spectrum, in any scale, against the shift (rad/fs or THz). Causality gives the rest."""
        shift = np.abs(check.samples(convert(shift, "detuning", "shift"), "shift"))
        gain = check.samples(gain, "gain", shift.size)
        if not 0 < shift.max() < 3 or not gain.sum() > 0:
            raise ValueError(
                f"shift must end below 3 rad/fs and gain must be positive; "
                f"got shifts up to {shift.max():g} rad/fs. "
                "Give the shifts their unit, such as THz."
            )
        order = np.argsort(shift)[np.sort(shift) > 0]
        n = 2**17
        w = np.linspace(0, 64 * shift.max(), n // 2 + 1)
        imaginary = np.interp(w, np.r_[0, shift[order]], np.r_[0, gain[order]], right=0)
        h = np.fft.irfft(-1j * imaginary)
        h[n // 2 :] = 0
        return cls(_interpolated(w, np.fft.rfft(h).conj()), fraction, "measured")


def _interpolated(w: Array, h: Array) -> Callable[[Array], Array]:
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(np.r_[-w[8:0:-1], w], np.r_[h[8:0:-1].conj(), h] / h[0].real, extrapolate=False)

    def transfer(shift: Array) -> Array:
        values = np.nan_to_num(spline(np.abs(shift)))
        return np.where(shift < 0, values.conj(), values)

    return transfer
