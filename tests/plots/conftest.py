import math

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb.results.dataset import build_dataset


@pytest.fixture(scope="session")
def soliton():
    """One period at 1550 nm: t0 = 1 ps, 10 W, 78.5 m."""
    return fm.examples.soliton(1).run(n_save=21)


@pytest.fixture(scope="session")
def breather():
    return fm.examples.soliton(2).run(n_save=41)


@pytest.fixture(scope="session")
def chirped():
    """A Gaussian of t0 = 100 fs and 1 kW at 800 nm, after two dispersion lengths of normal dispersion."""
    fiber = fm.Fiber("1 m", ["20 ps^2/km"], gamma=0, wavelength="800 nm")
    return fm.simulate(fm.Pulse.gaussian(wavelength="800 nm", t0=100, peak_power=1e3), fiber, n_save=11)


@pytest.fixture(scope="session")
def chain():
    fiber = fm.Fiber("1 m", ["20 ps^2/km"], gamma=0, wavelength="800 nm")
    stages = [fiber, fm.Splice(transmission=0.5), fiber.replace(length="25 cm"), fm.Compressor()]
    return fm.simulate(fm.Pulse.gaussian(wavelength="800 nm", t0=100, peak_power=1e3), stages, n_save=21)


@pytest.fixture(scope="session")
def result_of():
    """A result with the field `u(z, t)`, whose frequencies lie round `w0`."""

    def build(z, t, u, w0=0.0):
        dw = 2 * math.pi / (t.size * (t[1] - t[0]))
        bins = round(w0 / dw) + np.arange(t.size) - t.size // 2
        u_w = np.fft.ifft(u)[:, bins % t.size]
        return build_dataset(z, t, bins * dw, u_w, optical=w0 > 0, variables={}, attrs={})

    return build


@pytest.fixture(scope="session")
def needle(result_of):
    """A 1 kW soliton, 20 fs wide, that crosses 12 ps of a faint background on 2¹⁵ points."""
    z, t = np.linspace(0, 6e6, 33), np.linspace(-8000, 8000, 2**15, endpoint=False)
    delay = np.linspace(-6000, 6000, z.size)[:, None]
    envelope = math.sqrt(1e3) * fm.tools.sech((t - delay) / 10)
    background = np.exp(-((t / 6000) ** 8) - 2.05j * t)
    return result_of(z, t, envelope * np.exp(-1.5j * t) + background, 7.0)
