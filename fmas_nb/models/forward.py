"""The paper's four forward models for the analytic signal ℰ."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..config import C0, Array
from ..propagation_constant.builtin import PCF_W0, define_beta_fun_PCF_Ranka2000
from ..raman_response import RamanResponse, on_fft_grid
from ..support import validation as check
from .base import CubicModel
from .effects import MODELS, guided
from .terms import Cubic


def require_full_beta(name: str, w: Array, beta: Array, uw: Array, argument: str) -> None:
    """Refuse a co-moving β for a model that divides by β."""
    energy = np.abs(uw) ** 2 * (w > 0)
    if energy[~guided(w, beta)].sum() > 0.05 * energy.sum():
        peak = energy.argmax()
        raise ValueError(
            f"{name} divides by β, so {argument} must be the full propagation constant n·ω/c; "
            f"at {w[peak]:.4g} rad/fs it gives n = {beta[peak] * C0 / w[peak]:.3g}. "
            "Give the full β, or use FMAS_S or FMAS_S_R."
        )


class _ForwardModel(CubicModel):
    def _check_initial(self, uw: Array) -> None:
        energy = np.abs(uw) ** 2
        negative = energy[self.w < 0].sum()
        if negative > 0.05 * energy.sum() and type(self).Nw is CubicModel.Nw:
            raise ValueError(
                f"uw must be the spectrum of an analytic signal, which has no light at ω < 0; got "
                f"{negative / energy.sum():.0%} of the energy there, where {type(self).__name__} has no "
                "nonlinearity. Use AS(field).w_rep with the real field, carrier included."
            )


class _FullModel(_ForwardModel):
    def __init__(self, w: Any, beta_w: Any, chi: float = 1.0, alpha_w: Any = None) -> None:
        super().__init__(w, beta_w, alpha_w)
        self.chi = check.number(chi, "chi")

    def _constant(self) -> float:
        return 3 * self.chi / (8 * self.c0**2)

    def _check_initial(self, uw: Array) -> None:
        super()._check_initial(uw)
        require_full_beta(type(self).__name__, self.w, self.beta_w, uw, "beta_w")


class FMAS_THG(_FullModel):
    """N = iω²χ/(8c²β)·((ℰ + ℰ*)³) for ω > 0: all four-wave mixing, with third-harmonic generation.

    Needs the full β. `claw` is the paper's photon number Σβ|ℰ_ω|²/ω², which holds only until photons merge
    into the third harmonic. The energy Σβ|ℰ_ω|²/ω holds always, so that is what runs are checked against.
    """

    _effects = MODELS["FMAS_THG"]

    def _invariant_weight(self) -> Array:
        return self._claw_weight() * self.w


class FMAS(_FullModel):
    """N = 3iω²χ/(8c²β)·(|ℰ|²ℰ) for ω > 0. Needs the full β. Conserves Σβ|ℰ_ω|²/ω²."""

    _effects = MODELS["FMAS"]


class FMAS_S(_ForwardModel):
    """N = i·n₂·ω/c·(|ℰ|²ℰ) for ω > 0. β may be given in any frame. Conserves Σ|ℰ_ω|²/ω."""

    _effects = MODELS["FMAS_S"]

    def __init__(self, w: Any, beta_w: Any, n2: float = 1.0, alpha_w: Any = None) -> None:
        super().__init__(w, beta_w, alpha_w)
        self.n2 = check.number(n2, "n2")

    def _constant(self) -> float:
        return self.n2 / self.c0


class FMAS_S_R(FMAS_S):
    """`FMAS_S` with the share `fR` of |ℰ|² delayed by the Raman response `hRw`, which may be replaced."""

    def __init__(
        self,
        w: Any,
        beta_w: Any,
        n2: float = 1.0,
        fR: float = 0.18,
        tau1: float = 12.2,
        tau2: float = 32.0,
        alpha_w: Any = None,
    ) -> None:
        super().__init__(w, beta_w, n2, alpha_w)
        self.fR = check.fraction(fR, "fR")
        self._use_oscillator(tau1, tau2)

    def _use_oscillator(self, tau1: float, tau2: float) -> None:
        self._times = check.positive(tau1, "tau1"), check.positive(tau2, "tau2")
        self.hRw = on_fft_grid(RamanResponse.blow_wood(tau1=tau1, tau2=tau2).transfer, self.w)

    @property
    def tau1(self) -> float:
        """The oscillator's period over 2π, in fs. Setting it rebuilds `hRw`."""
        return self._times[0]

    @tau1.setter
    def tau1(self, value: float) -> None:
        self._use_oscillator(value, self.tau2)

    @property
    def tau2(self) -> float:
        """The oscillator's lifetime in fs. Setting it rebuilds `hRw`."""
        return self._times[1]

    @tau2.setter
    def tau2(self, value: float) -> None:
        self._use_oscillator(self.tau1, value)

    def _terms(self) -> list[Cubic]:
        return self._effects.terms(self.fR, np.asarray(self.hRw))

    def _check_initial(self, uw: Array) -> None:
        super()._check_initial(uw)
        h = check.samples(self.hRw, "hRw", self.w.size, real=False)
        if h.any() and not h.imag.any() and not h[self.w >= 0][:-1].any():
            raise ValueError(
                "hRw must be the Raman response against ω, as h_BW(t) returns it; got what looks like "
                "samples against time. For those, use RamanResponse.from_time(t, h).transfer(w)."
            )


FMAS_S_Raman = FMAS_S_R


class CustomModelPCF(FMAS_S_R):
    """`FMAS_S_R` for the paper's supercontinuum fibre, with γ = 0.11 /(W m) at 2.2559 rad/fs."""

    def __init__(self, w: Any) -> None:
        super().__init__(w, define_beta_fun_PCF_Ranka2000(), n2=0.11e-6 * C0 / PCF_W0)
