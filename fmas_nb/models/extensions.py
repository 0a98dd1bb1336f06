"""The further equations that the paper names."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..config import FT, IFT, Array
from ..support import validation as check
from .base import CubicModel, ModelBaseClass
from .effects import MODELS
from .forward import require_full_beta


class NSE(CubicModel):
    """The envelope equation N = iγ|A|²A. The default β = -ω²/2 gives ∂A/∂z = (i/2)·∂²A/∂t² + i|A|²A."""

    _effects = MODELS["NSE"]

    def __init__(self, w: Any, beta_w: Any = None, gamma: float = 1.0, alpha_w: Any = None) -> None:
        super().__init__(w, -np.square(w) / 2 if beta_w is None else beta_w, alpha_w)
        self.gamma = check.number(gamma, "gamma")

    def _constant(self) -> float:
        return self.gamma


class KdV(ModelBaseClass):
    """The Korteweg-de Vries equation ∂u/∂z + u·∂u/∂t + δ²·∂³u/∂t³ = 0, for real u. Conserves Σ|u_ω|²."""

    periodic = True

    def __init__(self, w: Any, delta: float = 0.022) -> None:
        self.delta = check.number(delta, "delta")
        w = check.samples(w, "w")
        # The Nyquist frequency has no sign, so odd derivatives of a real field vanish there.
        self._odd_w = np.where(np.arange(w.size) * 2 == w.size, 0.0, w)
        super().__init__(w, -(self.delta**2) * self._odd_w**3)

    def Nw(self, uw: Array) -> Array:
        return 0.5j * self._odd_w * FT(IFT(uw).real ** 2)

    def _conserves(self) -> bool:
        return True


class LugiatoLefever(ModelBaseClass):
    """A driven, damped cavity: ∂A/∂z = P - (1 + iθ)·A - i·d₂·∂²A/∂t² + i|A|²A, anomalous for d₂ < 0."""

    periodic = True

    def __init__(self, w: Any, pump: float, detuning: float, d2: float = -1.0) -> None:
        self.pump, self.detuning = check.number(pump, "pump"), check.number(detuning, "detuning")
        self.d2 = check.number(d2, "d2")
        super().__init__(w, self.d2 * np.square(w) - self.detuning, 1.0)

    def Nw(self, uw: Array) -> Array:
        u = IFT(uw)
        return FT(self.pump + 1j * np.abs(u) ** 2 * u)


class BMCF(CubicModel):
    """The bidirectional model: L = i|β| and N = iω²χ/(8c²|β|)·((ℰ + ℰ*)³) at all ω.

    Negative frequencies are the backward wave. Conserves the net energy flux Σ|β||ℰ_ω|²/ω.
    """

    _effects = MODELS["FMAS_THG"]

    def __init__(self, w: Any, beta_w: Any, chi: float = 1.0, alpha_w: Any = None) -> None:
        super().__init__(w, beta_w, alpha_w)
        self.beta_w = np.abs(self.beta_w)
        self.chi = check.number(chi, "chi")

    def _gain(self) -> Array:
        return 3 * self.chi / (8 * self.c0**2) * self._effects.coupling(np.abs(self.w), self.beta_w)

    def _claw_weight(self) -> Array:
        return self.w * self._effects.photon_weight(np.abs(self.w), self.beta_w)

    def _check_initial(self, uw: Array) -> None:
        require_full_beta("BMCF", np.abs(self.w), self.beta_w, uw, "beta_w")
