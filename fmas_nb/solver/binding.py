"""Turns the paper's (L, N) into an equation, on the tuned kernel where that gives the same answer."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Number
from typing import Any

import numpy as np

from .. import _validation as check
from ..config import Array
from ..kernels.kerr import KerrKernel
from ..kernels.loops import weighted_norm
from ..models import NSE, KdV, LugiatoLefever, ModelBaseClass
from ..models.base import CubicModel
from ..models.forward import photon_weight
from .equation import Equation, Nonlinear, general


def owner(function: Any) -> ModelBaseClass | None:
    """The model that `function` is a method of."""
    model = getattr(function, "__self__", None)
    return model if isinstance(model, ModelBaseClass) else None


def is_number(value: Any) -> bool:
    """Whether a `claw` or a `user_action`, which may return anything, gave one number."""
    return isinstance(value, Number) or (isinstance(value, np.ndarray) and value.ndim == 0)


def _is_real_response(response: Array) -> bool:
    mirrored = np.roll(response[::-1], 1).conj()
    return response.size % 2 == 0 and np.abs(response - mirrored).max() <= 1e-13 * np.abs(response).max()


def _tuned(N: Any, uw: Array) -> tuple[Nonlinear, int] | None:
    """The kernel for an unchanged built-in `Nw`, and how many leading bins can ever hold light."""
    if getattr(N, "__func__", None) is not CubicModel.Nw:
        return None
    gain, response, real_field = N.__self__._term()
    if np.iscomplexobj(gain) or (response is not None and not _is_real_response(response)):
        return None
    size = int(np.flatnonzero((gain != 0) | (uw != 0)).max(initial=0)) + 1
    return KerrKernel(gain[:size], uw.size, response=response, real_field=real_field), size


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
            self.model._check_initial(uw)
        density = np.abs(uw) ** 2
        one_sided = density[w <= 0].sum() < 1e-4 * density.sum()
        self.optical = not isinstance(self.model, NSE | KdV | LugiatoLefever) and bool(
            one_sided or isinstance(self.model, CubicModel)
        )
        kernel = _tuned(N, uw) if tune else None
        self.tuned = kernel is not None
        self.driven = kernel is None and _is_driven(N, w.size)
        nonlinear, self.size = kernel or (general(N), w.size)
        own = self.model is not None and self.model._has_own_claw()
        self.own_claw = own and is_number(self.model.claw(0, 0.0, w, uw.copy()))  # type: ignore[union-attr]
        self.conserves = self.own_claw or (self.model is not None and self.model._conserves())
        self.invariant = self._quantity("_invariant_weight")
        self.equation = Equation(
            self.L[: self.size].copy(), nonlinear, self._quantity("_claw_weight"), self.invariant
        )

    def whole(self, u: Array) -> Array:
        """The spectrum on the whole grid, as a new array."""
        return np.concatenate([u, np.zeros(self.w.size - u.size)])

    def _quantity(self, weight_name: str) -> Callable[[float, Array], float]:
        model = self.model
        if model is not None and self.own_claw:
            return lambda z, u: float(np.real(model.claw(0, z, self.w, self.whole(u))))
        if model is not None:
            weight = getattr(model, weight_name)() + np.zeros(self.w.size)
        else:
            weight = photon_weight(self.w) if self.optical else np.ones(self.w.size)
        return lambda z, u: weighted_norm(weight, u)

    def parameters(self) -> dict[str, Any]:
        """The model's name and its scalar parameters."""
        if self.model is None:
            return {"model": self._name}
        names = [name for name in (*vars(self.model), "tau1", "tau2") if not name.startswith("_")]
        values = {name: getattr(self.model, name, None) for name in names}
        scalars = {name: value for name, value in values.items() if isinstance(value, int | float | str)}
        return {"model": self._name, **scalars}
