"""Each model as a choice of terms, and of how their strength depends on frequency."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..config import C0, Array
from .terms import Cubic, Kerr, Raman, ThirdHarmonic

_LEAST_INDEX = 0.1


def guided(w: Array, beta: Array) -> Array:
    """Where ω is positive and β is that of a real medium. Fitted indices fail this next to their poles."""
    return (w > 0) & (beta * C0 > _LEAST_INDEX * w)


class Effects(NamedTuple):
    """∂u/∂z = L·u + i·constant·coupling(ω)·FT[Σ terms]. `raman` is None for "if the fibre has a response"."""

    name: str
    raman: bool | None = False
    self_steepening: bool = True
    envelope: bool = False  # negative frequencies are kept
    full: bool = False  # divides by β
    real_field: bool = False

    def coupling(self, w: Array, beta: Array) -> Array:
        """ω²/β, ω or 1; and 0 where the model has no light."""
        if self.full:
            return np.divide(w**2, beta, out=np.zeros(w.size), where=guided(w, beta))
        if not self.self_steepening:
            return np.ones(w.size)
        return w if self.envelope else np.maximum(w, 0.0)

    def photon_weight(self, w: Array, beta: Array) -> Array:
        """The weight of |u_ω|² in the photon number, which the Kerr and Raman terms conserve."""
        coupling = self.coupling(w, beta)
        return np.divide(1.0, coupling, out=np.zeros(w.size), where=coupling != 0)

    def terms(self, fraction: float = 0.0, h: Array | None = None) -> list[Cubic]:
        """`fraction` of the response is delayed by `h`."""
        if self.real_field:
            return [Kerr(), ThirdHarmonic()]
        return [Kerr(1 - fraction), Raman(fraction, h)] if fraction and h is not None else [Kerr()]


MODELS = {
    model.name: model
    for model in (
        Effects("FMAS_S_R", raman=None),
        Effects("FMAS_S"),
        Effects("FMAS", full=True),
        Effects("FMAS_THG", full=True, real_field=True),
        Effects("GNLSE", raman=None, envelope=True),
        Effects("NSE", self_steepening=False, envelope=True),
    )
}
