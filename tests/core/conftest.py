"""A plain solver that shares no code with the package's engine, to compare results with."""

from typing import NamedTuple

import numpy as np
import pytest


class Plain(NamedTuple):
    t: np.ndarray
    u: np.ndarray

    def error_of(self, ds):
        """‖u - u_ref‖/‖u_ref‖ at the end, with the result summed at the reference's times."""
        t, w, u_w = ds.t.values, ds.w.values, ds.u_w.values[-1]
        from scipy.signal import czt

        dw, dt = (w[-1] - w[0]) / (w.size - 1), (self.t[-1] - self.t[0]) / (self.t.size - 1)
        lag = self.t - t[0]
        u = czt(u_w * np.exp(-1j * (w - w[0]) * lag[0]), lag.size, np.exp(-1j * dw * dt)) * np.exp(
            -1j * w[0] * lag
        )
        u[(lag < 0) | (lag >= 2 * np.pi / dw)] = 0
        return np.linalg.norm(u - self.u) / np.linalg.norm(self.u)


def solve(pulse, fiber, window, points, steps, centre=None, lowest=0.1, model="FMAS_S_R"):
    """Classical RK4 in the interaction picture, on `points` frequencies round `centre` (zero for THG).

    Frequencies below `lowest`, where a fitted index may have poles, stay dark.
    """
    w0 = pulse.w0
    t = np.linspace(*window, points, endpoint=False)
    shift = 2 * np.pi * np.fft.fftfreq(points, (window[1] - window[0]) / points)
    centre = 0.0 if model == "FMAS_THG" else centre or w0
    w = centre + shift
    alive = (w > lowest) | (model == "NSE")
    w = np.where(alive, w, w0)
    beta = fiber.dispersion.beta(w)
    linear = 1j * (beta - fiber.dispersion.beta1(w0) * w) - fiber.loss_at(w) / 2
    gamma = fiber.gamma_at(w0 if model == "NSE" else w) * alive
    mode = fiber.a_eff(w) ** -0.25 if callable(fiber.a_eff) else np.ones(points)
    if model in ("FMAS", "FMAS_THG"):
        gamma = gamma * (fiber.dispersion.beta(w0) / w0) / (beta / w)
    response = 1.0
    if fiber.raman is not None and model == "FMAS_S_R":
        response = 1 - fiber.raman.fraction + fiber.raman.fraction * fiber.raman.transfer(shift)

    def rate(c):
        u = np.fft.fft(c * mode)
        if model == "FMAS_THG":
            return 1j * gamma / 3 * np.fft.ifft((2 * u.real) ** 3)
        power = np.abs(u) ** 2
        felt = np.fft.fft(response * np.fft.ifft(power)).real if np.ndim(response) else power
        return 1j * gamma / mode**3 * np.fft.ifft(u * felt)

    h = fiber.length / steps
    half = np.exp(linear * h / 2)
    c = np.fft.ifft(pulse.field(t) * np.exp(1j * centre * t)) * alive
    for _ in range(steps):
        middle, k1 = half * c, half * rate(c)
        k2 = rate(middle + h / 2 * k1)
        k3 = rate(middle + h / 2 * k2)
        c = half * (middle + h / 6 * (k1 + 2 * k2 + 2 * k3)) + h / 6 * rate(half * (middle + h * k3))
    return Plain(t, np.fft.fft(c) * np.exp(-1j * centre * t))


@pytest.fixture(scope="session")
def plain():
    return solve
