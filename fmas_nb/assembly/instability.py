"""Whether a fibre may amplify the steps' errors so much that the result needs a second opinion."""

import math

import numpy as np

from ..field.light import Light
from ..kernels.fft import fast_size
from ..optics.pulse_shapes import SECH
from .medium import FiberMedium

_RAMAN_SHARE = 0.25  # silica's highest Raman gain, over that of modulation instability
_RECURRENCE = 0.15  # from random trials: a bound state's further gain, for each e-fold of its length


def error_gain(light: Light, medium: FiberMedium) -> float:
    """Roughly by how many e-folds errors grow on the brightest pulse of `light`.

    They grow at the rate γP until the pulse breaks up, which is after N nonlinear lengths for the soliton order N.
    Without the Raman effect its solitons stay together, and each new contraction adds to that.
    """
    if not light.c.any():
        return 0.0
    w, t0, power = _brightest(light)
    z = np.linspace(0, medium.length, 9)
    rates = medium.nonlinear_rate(power) * np.exp(
        [2 * medium.exponent(np.array([w]), one).real[0] for one in z]
    )
    phase = float(rates.mean()) * medium.length
    colours = np.maximum(w + np.array([-2.0, 0.0, 2.0]) / t0, w / 2)
    beta2 = min(
        float(np.min(one.dispersion.beta2(colours) * np.sign(one.gamma_at(w)))) for one in medium.fibers
    )
    if not phase > 0 or not math.isfinite(beta2):
        return 0.0
    order = min(t0 * math.sqrt(rates.max() / (abs(beta2) or 1e-300)), phase)
    if medium.raman is not None:
        return order * (1.0 if beta2 < 0 else _RAMAN_SHARE)
    return order * (1 + _RECURRENCE * math.log(phase / order)) if beta2 < 0 else 0.0


def _brightest(light: Light) -> tuple[float, float, float]:
    """The frequency, t0 and power of the highest peak."""
    n = fast_size(3 * light.patch.size)
    field, dt = light.patch.envelope(light.c, n), light.patch.period / n
    field = np.roll(field, -int(np.abs(field).argmax()))
    dark = np.flatnonzero(np.abs(field) ** 2 < abs(field[0]) ** 2 / 2)
    width = dt * (n - 1 + dark[0] - dark[-1] if dark.size else n)
    w = light.patch.band[0] - float(np.angle(field[1] * field[0].conjugate())) / dt
    return w, float(width) / SECH.fwhm, float(abs(field[0]) ** 2)
