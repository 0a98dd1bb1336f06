"""Applies the checks to a run of the paper's interface, which says nothing of what the user intends."""

import math

import numpy as np

from ..config import C0, FTSHIFT, IFT, Array
from ..results.checks import BAND_EDGE, WINDOW_EDGE, Watch, fills_window
from .binding import Binding

_REMEDIES = {
    "window": "Raise t_max (and t_num with it).",
    "band": "Raise t_num.",
    "drift": "Take more steps, or lower del_G.",
}


def _lab_frame_delay(w: Array, beta: Array, uw: Array) -> float:
    """β₁ at the pulse's peak if β is the full one, with which light circles the window by design; else 0."""
    u = IFT(uw)
    peak = np.abs(u).argmax()
    if u[peak] == 0 or w.size < 16:
        return 0.0
    frequency = (IFT(w * uw)[peak] / u[peak]).real
    near = np.argsort(np.abs(w - frequency))[:5]
    delay = float(np.polynomial.polynomial.polyfit((w[near] - frequency) / w[1], beta[near], 4)[1] / w[1])
    return delay if delay * C0 > 0.9 else 0.0


def _lies_on_a_background(u: Array) -> bool:
    """Whether the field is a steady wave across the seam, even if a far tail kinks it there."""
    reach = max(2, round(2 * WINDOW_EDGE * u.size))
    seam = np.r_[u[-reach:], u[:reach]]
    if not np.abs(seam).min() > 1e-3 * np.abs(u).max():
        return False
    turns = seam[1:] / seam[:-1]
    return bool(np.abs(turns / np.exp(1j * np.angle(turns.mean())) - 1).sum() < 1e-2)


class Inspection:
    """Called with z and the field, this feeds a `Watch`."""

    def __init__(self, binding: Binding, uw: Array, z0: float) -> None:
        w, L, model = binding.w, binding.L, binding.model
        self._binding, self._z0 = binding, z0
        self.step_start = z0
        self.watch = Watch(_REMEDIES, binding.optical)
        u, declared = IFT(uw), bool(model is not None and model.periodic)
        self.periodic = declared or binding.driven or fills_window(u) or _lies_on_a_background(u)
        self.delay = _lab_frame_delay(w, L.imag, uw) if binding.optical else 0.0
        self._position = np.linspace(-1, 1, w.size, endpoint=False) + 1 / w.size
        self._valid = getattr(model, "valid", None)

        height, density = np.abs(w) / np.abs(w).max(), np.abs(uw) ** 2
        self._edge = height >= 1 - 2 * BAND_EDGE
        inner = density[(height > 0.7) & (height < 0.8)]
        # Noise is flat; a tail is not.
        white = inner.size > 0 and inner.mean() < 3 * density[self._edge].mean()
        self._noise = (
            float(density[self._edge].sum())
            if white and density[self._edge].sum() < 1e-3 * density.sum()
            else 0.0
        )

        # Loss that varies with frequency gives only bounds on the conserved quantity.
        rates = 2 * L.real[: binding.size][(w[: binding.size] > 0) | (not binding.optical)]
        known = binding.conserves and not (binding.own_claw and rates.any())
        known = known and not binding.driven and rates.size > 0
        self._growth = np.array([rates.min(), rates.max()]) if known else None
        self._initial = binding.invariant(z0, uw[: binding.size])
        self._walk_off = np.abs(np.fft.ifftshift(np.gradient(FTSHIFT(L.imag), FTSHIFT(w))) - self.delay)

    def __call__(self, z: float, u: Array) -> None:
        w, uw = self._binding.w, self._binding.whole(u)
        density = np.abs(uw) ** 2
        if not self.periodic:
            self._look_at_window(z, uw, density)
        self.watch.band(z, density, self._edge, self._noise)
        self.watch.valid_range(z, density, np.abs(w), self._valid)
        if self._growth is not None and density.sum() > 1e-280:
            low, high = np.sort(self._initial * np.exp(np.minimum(self._growth * (z - self._z0), 700)))
            value = self._binding.invariant(z, u)
            nearest = min(max(value, low), high)
            if abs(nearest) > 1e-12 * density.sum():
                self.watch.drift(z, value / nearest - 1)

    def _look_at_window(self, z: float, uw: Array, density: Array) -> None:
        """Look at z, and back along the last step if that was long enough for light to jump the edge."""
        w, beta = self._binding.w, self._binding.L.imag
        if self.delay:
            uw = uw * np.exp(-1j * w * (self.delay * (z - self._z0)))
        step, bright = (
            z - self.step_start,
            density > max(1e-3 * density.max(), 30 * self._noise / self._edge.sum()),
        )
        windows = self._walk_off[bright].max(initial=0.0) * step * abs(w[1]) / (2 * np.pi)
        looks = math.ceil(min(windows, 1.0) / (2 * WINDOW_EDGE))
        for back in np.linspace(0.0, step / max(windows, 1.0), max(looks, 1), endpoint=False):
            earlier = uw * np.exp(1j * back * (self.delay * w - beta)) if back else uw
            power = np.abs(IFT(earlier)) ** 2
            self.watch.window(z - back, power, self._position, self._noise / (2 * BAND_EDGE))
