import numpy as np
import pytest
import xarray as xr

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

        def one(values):
            conserved = {"Cp": ("z", (abs(values) ** 2).sum(-1))}
            return build_dataset(z, t, w, values, optical=True, variables=conserved, attrs=attrs)

        if modes is None:
            return one(u_w)
        parts = xr.concat([one(part) for part in np.moveaxis(u_w, 1, 0)], "mode", data_vars="all")
        return mark_original(parts.assign_coords(mode=list(modes)).transpose("z", "mode", ...))

    return build
