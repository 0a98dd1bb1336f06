"""The model contract, and the cubic term that most models share."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import _validation as check
from ..config import C0, FT, IFT, Array


class ModelBaseClass:
    """Subclass this and write `Nw` (and `Lw`, unless it is iβ - α) for a model of your own.

    `w` holds the grid's frequencies in FFT order. `beta_w` holds β there, or is a `PropConst`, whose valid
    range is then watched. `alpha_w` attenuates the field, so power falls as exp(-2αz). If you override
    `claw` to return a number, lossless runs are checked for its drift. Set `periodic = True` if the field is
    meant to fill the window, which silences the check for light at its edge.
    """

    c0 = C0
    periodic = False
    valid: tuple[float, float] | None = None

    def __init__(self, w: Any, beta_w: Any = 0.0, alpha_w: Any = None) -> None:
        self.w = check.samples(w, "w")
        self.valid = getattr(beta_w, "valid", None)
        self.beta_w, self.alpha_w = self._on_grid(beta_w, "beta_w"), self._on_grid(alpha_w, "alpha_w")

    def _on_grid(self, value: Any, name: str) -> Array:
        """An array from an array, a number or a function, which need not be defined where no light can be."""
        if callable(value):
            with np.errstate(all="ignore"):
                values = value(self.w)
            low, high = self.valid or (0.0, np.inf)
            value = np.where(np.isfinite(values) | ((self.w > low) & (self.w < high)), values, 0.0)
        return check.profile(0.0 if value is None else value, name, self.w.size)

    @property
    def Lw(self) -> Array:
        """The linear operator."""
        return 1j * self.beta_w - self.alpha_w

    def Nw(self, uw: Array) -> Array:
        """The nonlinear operator applied to the spectrum `uw`."""
        raise NotImplementedError(f"{type(self).__name__} must define Nw(self, uw).")

    def claw(self, i: int, z: float, w: Array, uw: Array) -> float:
        """The quantity that the model conserves without loss; by default Σ|uw|²."""
        return float(np.sum(self._claw_weight() * np.abs(uw) ** 2))

    def _claw_weight(self) -> Array | float:
        return 1.0

    def _invariant_weight(self) -> Array | float:
        """The weight of |uw|² in the exactly conserved quantity."""
        return self._claw_weight()

    def _conserves(self) -> bool:
        """Whether the built-in quantity is known to be constant without loss."""
        return False

    def _has_own_claw(self) -> bool:
        return getattr(self.claw, "__func__", None) is not ModelBaseClass.claw

    def _check_initial(self, uw: Array) -> None:
        """Refuse a field that the model cannot describe."""


class CubicTerm(NamedTuple):
    """N = i·gain·FT[u·(response ∗ |u|²)], or i·gain·FT[(u + u*)³] if `real_field`."""

    gain: Array
    response: Array | None = None
    real_field: bool = False


class CubicModel(ModelBaseClass):
    """A model that a `CubicTerm` describes in full, so that the tuned kernel can stand in for `Nw`."""

    def _term(self) -> CubicTerm:
        raise NotImplementedError

    def Nw(self, uw: Array) -> Array:
        gain, response, real_field = self._term()
        u = IFT(uw)
        if real_field:
            return 1j * gain * FT((2 * u.real) ** 3)
        power = u.real**2 + u.imag**2
        return 1j * gain * FT(u * (power if response is None else IFT(response * FT(power))))

    def _conserves(self) -> bool:
        return type(self).Nw is CubicModel.Nw
