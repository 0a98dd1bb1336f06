"""Turns the paper's (L, N) into an equation, on the tuned kernel where that gives the same answer."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Number
from typing import Any

import numpy as np

from ..config import Array
from ..kernels.loops import weighted_norm
from ..models import NSE, KdV, LugiatoLefever, ModelBaseClass
from ..models.base import Conservation, CubicModel, conservation, tuned
from ..models.effects import MODELS
from ..support import validation as check
from .equation import Equation, general


def owner(function: Any) -> ModelBaseClass | None:
    """The model that `function` is a method of."""
    model = getattr(function, "__self__", None)
    return model if isinstance(model, ModelBaseClass) else None


def is_number(value: Any) -> bool:
    """Whether a `claw` or a `user_action`, which may return anything, gave one number."""
    return isinstance(value, Number) or (isinstance(value, np.ndarray) and value.ndim == 0)


def _is_driven(N: Any, size: int) -> bool:
    """Whether N makes light out of darkness, as the pump of a cavity does."""
    with np.errstate(all="ignore"):
        rate = N(np.zeros(size, complex))
    if rate is None or np.shape(rate) not in ((), (size,)):
        came = None if rate is None else np.shape(rate)
        raise ValueError(f"N must return an array of shape ({size},), like its argument; got {came}.")
    return bool((np.abs(rate) > 0).any())


class Binding:
    """One problem of the paper's interface. The equation leaves out trailing bins that stay empty."""

    def __init__(self, L: Any, N: Any, w: Array, uw: Array, user_action: Any, tune: bool) -> None:
        self.w = w
        self.L = check.samples(np.full(w.size, L) if np.ndim(L) == 0 else L, "L", w.size, real=False)
        self.model = owner(N) or owner(user_action)
        self._name = "custom" if owner(N) is None else type(self.model).__name__
        if self.model is not None:
            built_on = getattr(self.model, "w", w)
            if np.shape(built_on) != w.shape or not np.allclose(built_on, w, rtol=1e-9, atol=0):
                raise ValueError(
                    "w differs from the frequencies that the model was built on. Give both the same grid.w."
                )
        density = np.abs(uw) ** 2
        one_sided = density[w <= 0].sum() < 1e-4 * density.sum()
        self.optical = not isinstance(self.model, NSE | KdV | LugiatoLefever) and bool(
            one_sided or isinstance(self.model, CubicModel)
        )
        weight = MODELS["FMAS_S" if self.optical else "NSE"].photon_weight(w, w)
        law = Conservation(weight, weight, False) if self.model is None else conservation(self.model, uw)
        kernel = tuned(N, uw) if tune else None
        self.tuned = kernel is not None
        self.driven = kernel is None and _is_driven(N, w.size)
        nonlinear, self.size = kernel or (general(N), w.size)
        own = self.model is not None and getattr(self.model.claw, "__func__", None) is not ModelBaseClass.claw
        self.own_claw = own and is_number(self.model.claw(0, 0.0, w, uw.copy()))  # type: ignore[union-attr]
        self.conserves = self.own_claw or law.known
        self.invariant = self._quantity(law.invariant)
        self.equation = Equation(
            self.L[: self.size].copy(), nonlinear, self._quantity(law.claw), self.invariant
        )

    def whole(self, u: Array) -> Array:
        """The spectrum on the whole grid, as a new array."""
        return np.concatenate([u, np.zeros(self.w.size - u.size)])

    def _quantity(self, weight: Array | float) -> Callable[[float, Array], float]:
        model = self.model
        if model is not None and self.own_claw:
            return lambda z, u: float(np.real(model.claw(0, z, self.w, self.whole(u))))
        weights = weight + np.zeros(self.w.size)
        return lambda z, u: weighted_norm(weights, u)

    def parameters(self) -> dict[str, Any]:
        """The model's name and its scalar parameters."""
        if self.model is None:
            return {"model": self._name}
        names = [name for name in (*vars(self.model), "tau1", "tau2") if not name.startswith("_")]
        values = {name: getattr(self.model, name, None) for name in names}
        scalars = {name: value for name, value in values.items() if isinstance(value, int | float | str)}
        return {"model": self._name, **scalars}
