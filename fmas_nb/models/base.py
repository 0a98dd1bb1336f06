"""The model contract, and what the solvers ask of a model."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..config import C0, Array
from ..kernels.kerr import KerrKernel
from ..support import validation as check
from .effects import Effects
from .terms import Cubic, PlainKernel, fused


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

    def _check_initial(self, uw: Array) -> None:
        """Refuse a field that the model cannot describe."""


class CubicModel(ModelBaseClass):
    """N = i·gain·FT[Σ terms], with the gain a constant times the coupling of the model's `Effects`."""

    _effects: Effects

    def _constant(self) -> float:
        raise NotImplementedError

    def _gain(self) -> Array:
        return self._constant() * self._effects.coupling(self.w, self.beta_w)

    def _terms(self) -> list[Cubic]:
        return self._effects.terms()

    def Nw(self, uw: Array) -> Array:
        return PlainKernel(self._terms(), self._gain(), self.w.size)(0.0, uw, np.empty(np.shape(uw), complex))

    def _claw_weight(self) -> Array:
        return self._effects.photon_weight(self.w, self.beta_w)

    def _conserves(self) -> bool:
        return type(self).Nw is CubicModel.Nw


class Conservation(NamedTuple):
    """The weights of |uw|² in `claw` and in the exact invariant, and whether that is `known` to hold without loss."""

    claw: Array | float
    invariant: Array | float
    known: bool


def conservation(model: ModelBaseClass, uw: Array) -> Conservation:
    """What `model` conserves. Refuses an initial field `uw` that it cannot describe."""
    model._check_initial(uw)
    return Conservation(model._claw_weight(), model._invariant_weight(), model._conserves())


def tuned(N: Any, uw: Array) -> tuple[KerrKernel, int] | None:
    """The fused kernel for an unchanged built-in `Nw`, and how many leading bins can ever hold light."""
    if getattr(N, "__func__", None) is not CubicModel.Nw:
        return None
    gain = N.__self__._gain()
    size = int(np.flatnonzero((gain != 0) | (uw != 0)).max(initial=0)) + 1
    kernel = fused(N.__self__._terms(), gain[:size], uw.size)
    return None if kernel is None else (kernel, size)
