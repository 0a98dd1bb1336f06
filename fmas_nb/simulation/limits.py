"""The frequencies at which a fibre's data can be trusted, and those at which they can be used at all."""

import math
from collections.abc import Callable

import numpy as np

from ..autogrid.extent import Range, common
from ..config import C_EXACT, Array

_RATIO = 1.02
_SHARES = _RATIO ** np.arange(-200.0, 161.0)  # of the carrier's frequency
_WILD_INDEX, _WILD_FACTOR = 1.0, 3.0
_POLE = 1.5  # how far in frequency a pole makes itself felt, as a ratio
_NO_IDLER_BELOW = 1 / 8  # of the carrier's frequency


def find_limits(
    w0: float, lit: Range, stated: list[Range], shocks: bool, describe: Callable[[Array], tuple[Array, Array]]
) -> tuple[Range | None, Range]:
    """The range outside which light is reported, and the limits of an automatic band.

    A fitted index has poles beyond its range of validity. Light near them is meaningless, turns ever faster and runs
    ever further, so that following even a trace of it takes endless steps and an endless window. A limit stands where
    the group index has left the carrier's by more than 1, and by three times more than anywhere in the valid range.
    A model that `shocks` can push its spectrum up without end, so it always has an upper limit.

    `describe(w)` gives L in the carrier's frame for each cross-section, and where the model is defined.
    """
    w = w0 * _SHARES
    (L, defined), ranges = describe(w), list(stated)
    below, above = w[~defined & (w < w0)].max(initial=0.0), w[~defined & (w > w0)].min(initial=math.inf)
    if not defined.all():
        ranges.append((_RATIO**2 * below, above / _RATIO**2))

    low, high = common(*stated or [(_NO_IDLER_BELOW * w0, math.inf), (_POLE * below, above / _POLE)])
    low, high = min(low, lit[0], w0), max(high, lit[1], w0)
    index = C_EXACT * np.abs(np.gradient(L.imag, w, axis=1)).max(axis=0)
    limit = max(_WILD_INDEX, _WILD_FACTOR * index[(w >= low) & (w <= high)].max())
    tops = [2 * top for _, top in stated if math.isfinite(top)]
    wild = ~defined | (index > limit)
    limits = (
        _RATIO * w[wild & (w < low)].max(initial=-math.inf),
        w[wild & (w > high)].min(initial=max(w[-1], 8 * lit[1], *tops) if shocks else math.inf) / _RATIO,
    )
    if math.isfinite(limits[0]) and not stated:
        ranges.append((low, math.inf))
    return common(*ranges) if ranges else None, limits
