import numpy as np
import pytest
import xarray as xr
from scipy.special import eval_hermite, factorial

import fmas_nb as fm
from fmas_nb.results.dataset import build_dataset, mark_original


@pytest.fixture(scope="session")
def launched():
    """The result of a pulse that passes nothing."""
    return lambda pulse: fm.simulate(pulse, fm.Splice(transmission=1), n_save=2)


@pytest.fixture(scope="session")
def laser(launched):
    """100 mW at 100 MHz in 100 fs: 1 nJ, 25.23 nm wide, with 3.493 mW/nm at the centre."""
    return launched(
        fm.Pulse.sech(wavelength="1550 nm", fwhm="100 fs", average_power="100 mW", repetition_rate="100 MHz")
    )


@pytest.fixture(scope="session")
def made_of():
    """A result at 2 rad/fs with 1 MHz, from envelopes (z, t) or (z, mode, t) on times from -1 ps to 1 ps."""

    def build(envelopes, modes=None, size=256):
        t = np.linspace(-1000, 1000, size, endpoint=False)
        dw, u = np.pi / 1000, np.asarray(envelopes(t), complex)
        w = (round(2 / dw) + np.arange(size) - size // 2) * dw
        u_w, z = np.fft.fftshift(np.fft.ifft(u), -1), 1e4 * np.arange(len(u))
        attrs = {"w0": w[size // 2], "repetition_rate": 1e-9, "periodic": False, "v0": 0.2}
        attrs |= {"t_max": 1000.0, "t_num": size}

        def one(values):
            conserved = {"Cp": ("z", (abs(values) ** 2).sum(-1))}
            return build_dataset(z, t, w, values, optical=True, variables=conserved, attrs=attrs)

        if modes is None:
            return one(u_w)
        parts = xr.concat([one(part) for part in np.moveaxis(u_w, 1, 0)], "mode", data_vars="all")
        return mark_original(parts.assign_coords(mode=list(modes)).transpose("z", "mode", ...))

    return build


@pytest.fixture(scope="session")
def turning(made_of):
    """A pulse at 30° in a fibre whose beat takes 16 slices. The fast axis gains 20 fs and loses 5 % in each."""
    k = np.arange(13)[:, None]

    def envelopes(t):
        x = np.cos(np.pi / 6) * np.exp(-((t / 100) ** 2) / 2 + 2j * np.pi * k / 16)
        y = np.sin(np.pi / 6) * np.exp(-(((t + 20 * k) / 100) ** 2) / 2) * 0.95 ** (k / 2)
        return 10 * np.stack([x, y], axis=1)

    return made_of(envelopes, "xy")


@pytest.fixture(scope="session")
def swinging(made_of):
    """A Gaussian beam, 3 µm off the axis, that swings in a parabolic fibre: ten Hermite-Gauss modes of r₀ = 5 µm."""
    n, k, x = np.arange(10), np.arange(9)[:, None], np.linspace(-30, 30, 61)
    shift = 3 / (5 * np.sqrt(2))
    shares = np.exp(-(shift**2) / 2) * shift**n / np.sqrt(factorial(n)) * np.exp(-2j * np.pi * n * k / 8)
    ds = made_of(lambda t: shares[..., None] * np.exp(-((t / 100) ** 2) / 2), n)
    across = eval_hermite(n[:, None], x / 5) * np.exp(-(x**2) / 50)
    across /= np.sqrt(2.0**n * factorial(n) * 5 * np.sqrt(np.pi))[:, None]
    profiles = ("mode", "y", "x"), across[0][:, None] * across[:, None]
    return mark_original(ds.assign(mode_profile=profiles).assign_coords(x=x, y=x))
