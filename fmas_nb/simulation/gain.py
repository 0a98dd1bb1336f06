"""Where light amplifies noise. Noise is too weak to be measured until it has grown, so this has to be foreseen."""

from itertools import product

import numpy as np

from ..autogrid.extent import Extent
from ..autogrid.medium import Gain
from ..field.light import Light
from ..optics.fiber import Fiber
from ..raman_response import RamanResponse

_SHIFTS = np.geomspace(1e-6, 0.9, 700)  # as shares of the pump's frequency
_WORTHWHILE = 0.5  # the gain of the field, in e-folds


def noise_gain(
    fibers: list[Fiber], raman: RamanResponse | None, light: Light, extent: Extent, length: float
) -> Gain | None:
    """The band in which a continuous pump of the light's peak power has Raman or parametric gain.

    Sidebands at ±Ω grow as exp(z·|Im √(κ(κ + 2γP·R(Ω)))|), with κ the even part of β and R the total response,
    for as long as they have not walked off the pump.
    """
    edges: list[float] = []
    turning = 0.0
    endless = extent.window[1] - extent.window[0] > 0.98 * light.patch.period
    brightest = float(light.patch.w[light.density.argmax()])
    for fiber, pump in product(fibers, {brightest, *light.lit_band(0.05)}):
        if pump <= 0:
            continue
        shift = pump * _SHIFTS
        with np.errstate(all="ignore"):
            above, below = (
                np.real(fiber.dispersion.beta(pump + sign * shift) - fiber.dispersion.beta(pump))
                for sign in (1, -1)
            )
            mismatch, rate = (above + below) / 2, fiber.gamma_at(pump) * extent.peak_power
            response = (
                1.0 + 0j if raman is None else 1 - raman.fraction + raman.fraction * raman.transfer(shift)
            )
            gain = np.abs(np.sqrt(mismatch * (mismatch + 2 * rate * response)).imag)
            # A phase-matched line may be narrower than the spacing of the shifts.
            crossed = np.flatnonzero(np.diff(np.sign(mismatch + rate * np.real(response))))
            gain[crossed + 1] = np.abs(rate * response * np.ones(shift.size))[crossed]
            slopes = np.gradient(above, shift), -np.gradient(below, shift)
            walk_off = np.minimum(
                *(np.abs(slope - (above[0] - below[0]) / (2 * shift[0])) for slope in slopes)
            )
            overlap = length if endless else np.minimum(length, extent.duration / walk_off)
            folds = np.nan_to_num(gain * overlap)
        reach = shift[folds > _WORTHWHILE]
        if reach.size:
            edges += [pump - 1.1 * reach[-1], pump + 1.1 * reach[-1]]
            turning = max(turning, 2 * np.abs(mismatch[folds > 0.5 * folds.max()]).max())
    return Gain((min(edges), max(edges)), turning) if edges else None
