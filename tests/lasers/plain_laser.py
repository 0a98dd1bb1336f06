"""Ring lasers in plain NumPy, by the symmetric split-step method. It shares no code with the package."""

from typing import NamedTuple

import numpy as np


class Span(NamedTuple):
    """A fibre in fs, µm and W, in `steps`. Its gain has a Gaussian shape."""

    length: float
    beta2: float
    gamma: float
    steps: int
    gain: float = 0.0
    saturation: float = np.inf
    bandwidth: float = np.inf


class Ring:
    def __init__(self, window, points):
        self.t = np.linspace(-window / 2, window / 2, points, endpoint=False)
        self.dt, self.w = window / points, 2 * np.pi * np.fft.fftfreq(points, window / points)

    def fibre(self, span):
        """The function that takes an envelope through `span`."""
        h, scale = span.length / span.steps, self.dt * self.t.size / span.saturation
        half = np.exp(0.25j * span.beta2 * self.w**2 * h)
        whole, shape = half**2, np.exp(-4 * np.log(2) * (self.w / span.bandwidth) ** 2)

        def linear(c, way, dispersion):
            if not span.gain:
                return c * dispersion
            density = c.real**2 + c.imag**2
            folds = span.gain * way / (1 + scale * density.sum())
            folds = span.gain * way / (1 + scale * (density @ np.exp(folds / 2 * shape)))  # at the midpoint
            return c * dispersion * np.exp(folds / 2 * shape)

        def through(u):
            c = linear(np.fft.ifft(u), h / 2, half)
            for step in range(span.steps, 0, -1):
                u = np.fft.fft(c)
                c = np.fft.ifft(u * np.exp(1j * span.gamma * h * (u.real**2 + u.imag**2)))
                c = linear(c, h, whole) if step > 1 else linear(c, h / 2, half)
            return np.fft.fft(c)

        return through

    def band_pass(self, width):
        return lambda u: np.fft.fft(np.fft.ifft(u) * 0.5 ** (2 * (self.w / width) ** 2))

    def error_of(self, u, exact):
        """The relative distance between two envelopes on this grid, at the best delay and phase."""
        from scipy.optimize import minimize_scalar

        a, b = np.fft.ifft(u), np.fft.ifft(exact)

        def distance(delay):
            moved = a * np.exp(1j * self.w * delay)
            return np.linalg.norm(moved * np.exp(1j * np.angle(np.vdot(moved, b))) - b) ** 2

        guess = self.t[abs(exact).argmax()] - self.t[abs(u).argmax()]
        guess = min(guess + self.dt * np.arange(-20, 21), key=distance)
        best = minimize_scalar(distance, bounds=(guess - self.dt, guess + self.dt), options={"xatol": 1e-6})
        return np.sqrt(best.fun) / np.linalg.norm(b)

    def output_of(self, ds):
        """The last output of a result on this grid, with its peak at t = 0."""
        last = ds.isel(round_trip=-1)
        t = self.t + float(last.t[abs(last.u.values).argmax()])
        inside = (t >= float(ds.t[0])) & (t <= float(ds.t[-1]))
        rows = (np.exp(-1j * (ds.w.values - ds.w0) * one) for one in t - float(ds.t[0]))
        u_w = last.u_w.values
        return inside * np.array([row @ u_w for row in rows])


def absorber(depth, saturation):
    return lambda u: u * np.sqrt(1 - depth / (1 + (u.real**2 + u.imag**2) / saturation))


def go_round(u, parts, trips):
    for _ in range(trips):
        for part in parts:
            u = part(u)
    return u
