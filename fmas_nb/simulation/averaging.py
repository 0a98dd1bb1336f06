"""Which terms turn too fast to matter, and what it costs to leave them out.

A term D that turns at the rate r against the free wave builds no more than a ripple D/r on the field. The nonlinear
phase then amplifies that error. Where dispersion slows the turning, the term is phase-matched and D/r grows large.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..config import Array
from ..field.colours import worst_error
from ..field.light import Light
from ..kernels.loops import density_of, squared_norm
from ..solver.equation import Nonlinear

_DEGENERATE = 0.02  # of the widest gap in β: modes closer than this form a group


@dataclass
class Averaging:
    """What the passes through one fibre have learnt."""

    last: bool = False
    """Whether the latest one averaged."""
    failed: bool = False


class Beats(NamedTuple):
    """`slow`[p, l, m, n] marks the terms that averaging keeps. The others turn at the `least` rate or faster."""

    slow: Array
    least: float


def beats_of(beta: Array, overlaps: Array) -> Beats:
    """For modes with the propagation constants `beta`. Slow is what stays below half the usual gap between groups."""
    gaps, pairs = np.diff(np.sort(beta)), np.subtract.outer(beta, beta)
    gap = float(np.median(gaps[gaps > _DEGENERATE * gaps.max()])) if gaps.any() else math.inf
    rates = np.abs(np.add.outer(pairs, pairs.T))
    slow = rates < gap / 2
    fast = rates[(np.abs(overlaps) > 1e-10) & ~slow]
    return Beats(slow, float(fast.min()) if fast.size else 0.0)


class Ripple(NamedTuple):
    """Errors relative to the whole field and to its worst colour, and the nonlinear phase per length."""

    whole: float
    colour: float
    rate: float


class Terms(NamedTuple):
    """An equation on a band that holds every product of three waves: L, all its terms, and the slow ones."""

    L: Array
    full: Nonlinear
    slow: Nonlinear


def ripple(
    terms: Terms, z: float, wide: Light, beat: float, length: float, mended: Array, floor: float
) -> Ripple:
    """What the fast terms add to the light `wide`, at the rate `beat` or less, within `length`.

    In the bins that are `mended`, the ripple of a term that turns at exactly that rate is allowed for.
    """

    def fast(u: Array) -> Array:
        return terms.full(z, u, np.empty_like(u)) - terms.slow(z, u, np.empty_like(u))

    u, energy, step = wide.c, squared_norm(wide.c), 1e-3 / beat
    if not energy > 0:
        return Ripple(0.0, 0.0, 0.0)
    source, turn = fast(u), np.exp(1j * step * terms.L.imag)
    size = np.abs(source)
    turning = np.abs(fast(u * turn) * turn.conj() - source) / (step * size + 1e-300)
    built = size / (np.minimum(turning, beat) + 1 / length)
    rate = math.sqrt(squared_norm(terms.slow(z, u, np.empty_like(u))) / energy)
    left = built * np.where(mended, np.minimum(np.abs(turning / beat - 1) + 4 * rate / beat, 1.0), 1.0)
    wrong, lit = density_of(left + 0j), wide.density + density_of(built + 0j)
    return Ripple(math.sqrt(wrong.sum() / energy), worst_error(wrong, lit, floor), rate)
