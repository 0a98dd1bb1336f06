"""Applies the checks to a run of the paper's interface, which says nothing of what the user intends."""

import math

import numpy as np

from ..config import C0, IFT, Array
from ..results.checks import BAND_EDGE, Watch, fills_window
from .binding import Binding

_REMEDIES = {
    "window": "Raise t_max (and t_num with it).",
    "band": "Raise t_num.",
    "drift": "Take more steps, or lower del_G.",
}


def _lab_frame_delay(w: Array, beta: Array, uw: Array) -> float:
    """β₁ at the peak of the pulse if β is the full one, in which light circles the window by design; else 0."""
    u = IFT(uw)
    peak = np.abs(u).argmax()
    if u[peak] == 0 or w.size < 16:
        return 0.0
    frequency = (IFT(w * uw)[peak] / u[peak]).real
    near = np.argsort(np.abs(w - frequency))[:5]
    delay = float(np.polynomial.polynomial.polyfit((w[near] - frequency) / w[1], beta[near], 4)[1] / w[1])
    return delay if delay * C0 > 0.9 else 0.0


class Inspection:
    """Called with z and the field, this feeds a `Watch`."""

    def __init__(self, binding: Binding, uw: Array, z0: float) -> None:
        w, L, model = binding.w, binding.L, binding.model
        self._binding, self._z0 = binding, z0
        self.watch = Watch(_REMEDIES, binding.optical)
        self.periodic = bool(model is not None and model.periodic) or fills_window(IFT(uw))
        self.delay = _lab_frame_delay(w, L.imag, uw) if binding.optical else 0.0
        self._position = np.linspace(-1, 1, w.size, endpoint=False) + 1 / w.size
        self._valid = getattr(model, "valid", None)

        height, density = np.abs(w) / np.abs(w).max(), np.abs(uw) ** 2
        self._edge = height >= 1 - 2 * BAND_EDGE
        inner = density[(height > 0.7) & (height < 0.8)]
        white = inner.size > 0 and inner.mean() < 3 * density[self._edge].mean()  # noise is flat; a tail is not
        self._noise = float(density[self._edge].sum()) if white and density[self._edge].sum() < 1e-3 * density.sum() else 0.0

        decay = L.real[: binding.size][(w[: binding.size] > 0) | (not binding.optical)]
        known = model is not None and model._conserves() and decay.size > 0 and np.ptp(decay) == 0
        self._growth = 2 * float(decay[0]) if known else math.nan
        self._initial = binding.invariant(z0, uw[: binding.size])

    def __call__(self, z: float, u: Array) -> None:
        w, uw = self._binding.w, self._binding.whole(u)
        density = np.abs(uw) ** 2
        if not self.periodic:
            shift = np.exp(-1j * w * (self.delay * (z - self._z0))) if self.delay else 1.0
            noise = self._noise / (2 * BAND_EDGE)
            self.watch.window(z, np.abs(IFT(uw * shift)) ** 2, self._position, noise)
        self.watch.band(z, density, self._edge, self._noise)
        self.watch.valid_range(z, density, np.abs(w), self._valid)
        expected = self._initial * np.exp(self._growth * (z - self._z0))
        if abs(expected) > 1e-12 * density.sum() > 0:
            self.watch.drift(z, self._binding.invariant(z, u) / expected - 1)
