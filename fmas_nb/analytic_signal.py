"""The analytic signal of a real field."""

from typing import Any

from .config import FT, IFT, Array
from .support.validation import samples

__all__ = ["AS", "AnalyticSignal"]


class AnalyticSignal:
    """The complex signal without negative frequencies whose real part is the field `x` (Marple's method).

    >>> import numpy as np
    >>> t = np.arange(8) * np.pi / 4
    >>> np.allclose(AnalyticSignal(np.cos(t)).t_rep, np.exp(-1j * t))
    True
    """

    def __init__(self, x: Any) -> None:
        self.x = samples(x, "x (the field; take .real of a complex one)")

    @property
    def w_rep(self) -> Array:
        """The spectrum, in FFT order."""
        size = self.x.size
        spectrum = FT(self.x)
        spectrum[1 : (size + 1) // 2] *= 2
        spectrum[size // 2 + 1 :] = 0
        return spectrum

    @property
    def t_rep(self) -> Array:
        """The signal in time."""
        return IFT(self.w_rep)


AS = AnalyticSignal
