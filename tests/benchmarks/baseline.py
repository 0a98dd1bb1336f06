"""B, the unit of time of all benchmarks: the paper's supercontinuum by RK4IP in plain NumPy."""

import time

import numpy as np

import fmas_nb as fm

GRID = fm.Grid(3500, 2**14)
LENGTH, STEPS = 14e4, 3500


def initial_spectrum():
    return fm.analytic_signal.AS(100 / np.cosh(GRID.t / 28.4) * np.cos(2.2559 * GRID.t)).w_rep


def plain(steps=STEPS):
    """The field in time after `steps` of the paper's steps."""
    model = fm.models.CustomModelPCF(GRID.w)
    gain, fraction, response = 1j * model.n2 / model.c0 * np.maximum(GRID.w, 0), model.fR, model.hRw
    h = LENGTH / STEPS
    half = np.exp(model.Lw * h / 2)

    def rate(spectrum):
        u = np.fft.fft(spectrum)
        power = np.abs(u) ** 2
        delayed = np.fft.fft(response * np.fft.ifft(power))
        return gain * np.fft.ifft(u * ((1 - fraction) * power + fraction * delayed))

    u = initial_spectrum()
    for _ in range(steps):
        middle = half * u
        k1 = half * rate(u)
        k2 = rate(middle + h / 2 * k1)
        k3 = rate(middle + h / 2 * k2)
        k4 = rate(half * (middle + h * k3))
        u = half * (middle + h / 6 * (k1 + 2 * k2 + 2 * k3)) + h / 6 * k4
    return np.fft.fft(u)


def timed(function, repeats=1):
    """The shortest time of `function` in seconds, and its result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def error(field, reference):
    return float(np.linalg.norm(field - reference) / np.linalg.norm(reference))
