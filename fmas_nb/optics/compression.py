"""Finds the spectral phase that compresses a pulse best."""

import math

import numpy as np

from ..config import Array
from ..field.light import Light
from ..kernels.fft import fast_size
from ..kernels.loops import density_of


def best_phase(light: Light, w0: float, values: Array, free: Array) -> Array:
    """The (gdd, tod) of the highest peak power, changing only the `free` ones of `values`.

    The search starts from the fit that flattens the group delay, and scans round it, as peak power has many maxima.
    """
    from scipy.optimize import minimize

    patch, n = light.patch, fast_size(4 * light.patch.size)
    detuning, weight, c = patch.w - w0, np.sqrt(light.density), np.atleast_2d(light.c)
    phases, delays = np.array([detuning**2 / 2, detuning**3 / 6]), np.array([detuning, detuning**2 / 2])
    moment = (patch.coefficients(patch.envelope(c, n) * patch.times(n)) * c.conj()).real.sum(axis=0)
    basis = np.vstack([delays[free], np.ones(patch.size)]) * weight
    scale = np.linalg.norm(basis, axis=1)
    target = -moment / np.maximum(weight, 1e-300) - values @ delays * weight
    fit = (np.linalg.lstsq(basis.T / scale, target)[0] / scale)[:-1]
    spread = math.sqrt(np.average((patch.w - light.centroid) ** 2, weights=weight**2))
    unit = np.array([spread**-2, spread**-3])[free]  # about one radian across the spectrum

    start = c * np.exp(1j * (values @ phases)) / weight.sum()
    # The last one picks the peak's time.
    shapes = np.vstack([phases[free] * unit[:, None], -detuning / spread])

    def peak(x: Array) -> tuple[float, Array]:
        """The highest sample, and `x` with its time."""
        power = density_of(patch.envelope(start * np.exp(1j * (x @ shapes[:-1])), n))
        return float(power.max()), np.append(x, spread * patch.times(n)[power.argmax()])

    def dimness(x: Array) -> tuple[float, Array]:
        terms = start * np.exp(1j * (x @ shapes))
        field = terms.sum(axis=1)
        return -float(np.vdot(field, field).real), 2 * (shapes @ (field.conj() @ terms)).imag

    guess = fit / unit
    scan = [guess * factor for factor in np.linspace(-0.5, 2.5, 61)]
    scan += [guess + axis * offset for axis in np.eye(guess.size) for offset in np.linspace(-8, 8, 33)]
    brightest = sorted(map(peak, scan), key=lambda item: -item[0])[:12]
    trials = [minimize(dimness, x, jac=True, method="BFGS", options={"gtol": 1e-9}) for _, x in brightest]
    best = values.copy()
    best[free] = min(trials, key=lambda trial: trial.fun).x[:-1] * unit
    return best
