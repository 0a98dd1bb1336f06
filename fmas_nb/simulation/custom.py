"""Adds the user's terms to the nonlinear part of a fibre's equation."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from ..config import Array
from ..kernels.loops import squared_norm
from ..models.custom import Rate, Sampling, Term, name_of, not_finite, shaped_like
from ..optics.fiber import Fiber, terms_of
from ..optics.taper import Taper, mixture
from ..results.checks import place
from ..solver.equation import Nonlinear


class WithTerms:
    """`cubic` and the terms of `stage`. These see the envelope without `phase(z)`, the linear phase of the carrier."""

    components: tuple[int, ...] = ()
    """The leading axes of the fields on which the terms are tried out."""

    def __init__(
        self, cubic: Nonlinear, stage: Fiber | Taper, sampling: Sampling, phase: Callable[[float], float]
    ) -> None:
        self._cubic, self._sampling, self._phase, self._length = cubic, sampling, phase, stage.length
        self._mixture, self._prepared = lru_cache(8)(partial(mixture, stage)), lru_cache(8)(self._prepare)
        self._sound = np.inf  # the size of the last field at which all terms were finite

    def _prepare(self, fiber: Fiber) -> list[tuple[str, Rate]]:
        axes = self._sampling.axes
        return [
            (
                f"The term {name_of(term)} (number {i})",
                term.prepare(axes, fiber) if isinstance(term, Term) else term,
            )
            for i, term in enumerate(terms_of(fiber), 1)
        ]

    def _shares(self, z: float, u: Array) -> list[tuple[str, Array]]:
        """What each term adds to ∂u/∂z, with its name."""
        return [
            (name, weight * shaped_like(term(u.copy(), self._sampling.axes.t, z), u, name))
            for weight, fiber in self._mixture(z)
            for name, term in self._prepared(fiber)
        ]

    def _total(self, z: float, u: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                sum((share for _, share in self._shares(z, u)), np.zeros_like(u)), posinf=0, neginf=0
            )

    def make_light(self) -> bool:
        """Whether the terms make light out of none."""
        dark = np.zeros((*self.components, self._sampling.axes.t.size), complex)
        return any(self._total(z, dark).any() for z in np.linspace(0, self._length, 7))

    def abrupt_places(self, power: float) -> Array:
        """Where the terms change so fast along z that a step might jump over it, judged on a pulse of this `power`."""
        u = np.sqrt(power) * np.hanning(self._sampling.axes.t.size) * np.ones((*self.components, 1), complex)
        z, dz = np.linspace(0, self._length, 1025, retstep=True)
        bends = np.abs(np.diff([self._total(one, u).ravel() for one in z], 2, axis=0)).max(axis=1)
        return z[1:-1][bends * dz > 1e-5 * np.sqrt(power)]

    def __call__(self, z: float, u: Array, out: Array, factor: Array | None = None) -> Array:
        carrier, size = np.exp(1j * self._phase(z)), squared_norm(u)
        envelope = self._sampling.envelope(u / carrier)
        shares = self._shares(z, envelope)
        total = sum((share for _, share in shares), np.zeros_like(envelope))
        if np.isfinite(total).all():
            self._sound = size
        elif size <= 2 * self._sound:  # else the trial step has run away, and will be rejected
            name = min(shares, key=lambda share: bool(np.isfinite(share[1]).all()))[0]
            raise not_finite(name, f"at {place(z, True)} in its fibre")
        self._cubic(z, u, out)
        out += carrier * self._sampling.coefficients(total)
        return out if factor is None else np.multiply(out, factor, out=out)
