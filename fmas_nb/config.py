"""Constants and Fourier conventions. Lengths are in µm, times in fs, powers in W.

Fields go as exp(-iωt), so the forward transform `FT` is NumPy's `ifft` and the inverse `IFT` is its `fft`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = ["C0", "C_EXACT", "FT", "FTFREQ", "FTSHIFT", "HBAR", "IFT", "W_MAX_FAC"]

VERSION = "1.0.0"

C0 = 0.29979
"""The speed of light in µm/fs as the paper rounds it. Models and built-in fibres use it."""
C_EXACT = 0.299792458
"""The speed of light in µm/fs. Wavelengths that users type or see are converted with it."""
HBAR = 1.054571817e-4
"""The reduced Planck constant in W·fs²."""
W_MAX_FAC = 0.75
"""The share of the band that scripts written for py-fmas keep against aliasing. Nothing here applies it."""

FT = np.fft.ifft
IFT = np.fft.fft
FTFREQ = np.fft.fftfreq
FTSHIFT = np.fft.fftshift

Array = NDArray[Any]
