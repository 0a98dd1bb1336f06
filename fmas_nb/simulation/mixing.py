"""Where light amplifies noise by mixing between its components."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from ..autogrid.medium import Gain
from ..config import Array
from ..field.light import Light

_SHIFTS = np.geomspace(1e-6, 0.9, 500)  # as shares of the pump's frequency
_WORTHWHILE = 0.5  # the gain of the field, in e-folds
_PUMPS = 3  # of the brightest components


def mixing_gain(light: Light, beta: Callable[[Array], Array], strengths: Array, length: float) -> Gain | None:
    """The band in which two photons of the components a and b can become sidebands in p and q.

    `beta(w)` has a row for each component, and `strengths`[p, a, b, q] is the γ of that term. A sideband grows while
    the nonlinear phase can make up its mismatch, and for as long as one of the pair has not walked off the pump.
    """
    pump, peak = float(light.patch.w[light.density.argmax()]), light.peak_power
    if pump <= 0 or not peak > 0:
        return None
    shares = np.sum(np.abs(light.c) ** 2, axis=1) / light.density.sum()
    shift, duration = pump * _SHIFTS, light.energy / peak
    above, below = beta(pump + shift), beta(pump - shift)
    centre, delay = (above[:, 0] + below[:, 0]) / 2, (above[:, 0] - below[:, 0]) / (2 * shift[0])
    delays = np.gradient(above, shift, axis=1)[:, None], -np.gradient(below, shift, axis=1)[None]
    start, end = light.lit_window(1e-6)
    endless, reach, turning = end - start > 0.98 * light.patch.period, 0.0, 0.0
    for a, b in combinations_with_replacement(np.argsort(-shares)[:_PUMPS], 2):
        mismatch = above[:, None] + below[None] - centre[a] - centre[b]
        matched = np.abs(mismatch) < 4 * peak * np.abs(strengths).max()
        matched[..., 1:] |= mismatch[..., 1:] * mismatch[..., :-1] < 0
        gain = np.abs(strengths[:, a, b, :, None]) * peak * np.sqrt(shares[a] * shares[b]) * (1 + (a != b))
        walk_off = np.minimum(*(np.abs(one - (delay[a] + delay[b]) / 2) for one in delays))
        overlap = length if endless else np.minimum(length, duration / (walk_off + 1e-300))
        if (grows := matched & (gain * overlap > _WORTHWHILE)).any():
            reach = max(reach, 1.1 * shift[grows.any(axis=(0, 1))][-1])
            turning = max(
                turning, 4 * peak * np.abs(strengths).max(), np.abs(mismatch[..., :1] * grows).max()
            )
    return Gain((pump - reach, pump + reach), turning) if reach else None
