from functools import partial

import numpy as np
import pytest
import xarray as xr

import fmas_nb as fm

T = np.linspace(-12, 12, 512, endpoint=False)


@pytest.fixture(scope="session")
def fit():
    """`fm.fit` in this process, without a counter."""
    return partial(fm.fit, workers=1, progress=False)


@pytest.fixture(scope="session")
def fringes():
    """The spectrum of a chirped Gaussian after pure self-phase modulation, from its closed form in time."""

    def spectrum(phase, chirp=0.0):
        u = np.exp(-(1 + 1j * chirp) * T**2 / 2 + 1j * phase * np.exp(-(T**2)))
        x = 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(T.size, T[1] - T[0]))
        return xr.DataArray(np.abs(np.fft.fftshift(np.fft.ifft(u))) ** 2, {"x": x}, "x")

    return spectrum


@pytest.fixture(scope="session")
def noisy():
    def add(trace, seed=0, share=0.02, of_peak=False):
        size = trace.values.max() if of_peak else trace.values
        return trace + share * size * np.random.default_rng(seed).standard_normal(trace.size)

    return add


@pytest.fixture(scope="session")
def spm():
    """A picosecond pulse that gains a phase of 3.5π."""

    def run(gamma="10 /W/km", chirp=1.0, peak_power="220 W", fwhm="1 ps", **options):
        fiber = fm.Fiber("5 m", fm.PropConst.from_D("-5 ps/nm/km", wavelength="1550 nm"), gamma=gamma)
        pulse = fm.Pulse.gaussian(
            wavelength="1550 nm", fwhm=fwhm, peak_power=peak_power, chirp=chirp, repetition_rate="80 MHz"
        )
        return fm.simulate(pulse, fiber, n_save=2, **options)

    return run
