"""The paper's computational grid."""

import math
from typing import Any

import numpy as np

from .config import Array
from .support.validation import count, fits_memory, number, positive
from .units import convert, size_of

__all__ = ["Grid"]


class Grid:
    """`t_num` times in [-t_max, t_max), frequencies in FFT order, and perhaps `z_num` steps to `z_max`.

    A negative `t_max` gives the same window, with `t` and `w` running backwards. The attributes `t_max`, `dt`
    and `dw` are sizes, and stay positive.

    >>> grid = Grid(t_max=4.0, t_num=4, z_max=10.0, z_num=2)
    >>> grid.t, grid.z
    (array([-4., -2.,  0.,  2.]), array([ 0.,  5., 10.]))
    """

    def __init__(self, t_max: Any, t_num: int, z_max: Any = None, z_num: int | None = None) -> None:
        signed = number(convert(t_max, "time", "t_max"), "t_max")
        self.t_max, sign = positive(abs(signed), "t_max"), math.copysign(1.0, signed)
        self.t_num = count(t_num, "t_num", least=2)
        fits_memory(64.0 * self.t_num, "Lower t_num.")
        self.dt = 2 * self.t_max / self.t_num
        self.dw = np.pi / self.t_max
        self.t = sign * (-self.t_max + self.dt * np.arange(self.t_num))
        self.w = sign * self.dw * np.fft.ifftshift(np.arange(self.t_num) - self.t_num // 2)
        if (z_max is None) != (z_num is None):
            raise ValueError(f"Give z_max and z_num together; got z_max={z_max!r} and z_num={z_num!r}.")
        self.z_max = None if z_max is None else size_of(z_max, "position", "z_max")
        self.z_num = None if z_num is None else count(z_num, "z_num")

    def _z_axis(self) -> tuple[float, int]:
        if self.z_max is None or self.z_num is None:
            raise AttributeError("This Grid has no z axis. Give it z_max and z_num.")
        return self.z_max, self.z_num

    @property
    def z(self) -> Any:
        """The `z_num + 1` positions from 0 to `z_max`."""
        z_max, z_num = self._z_axis()
        return np.linspace(0.0, z_max, z_num + 1)

    @property
    def dz(self) -> float:
        """The step along z."""
        z_max, z_num = self._z_axis()
        return z_max / z_num

    def __repr__(self) -> str:
        along_z = "" if self.z_max is None else f", z_max={self.z_max!r}, z_num={self.z_num}"
        return f"Grid(t_max={-float(self.t[0])!r}, t_num={self.t_num}{along_z})"


def mirrored(values: Array) -> Array:
    """Samples of time, or a spectrum in FFT order, on the grid whose `t_max` has the other sign."""
    return np.roll(values[..., ::-1], 1, axis=-1)


def grid_of(w: Array) -> Grid:
    """The grid that has the frequencies `w`, and runs forwards.

    xarray matches axes bit for bit, and drops the points that differ. So the round-off in `w` is undone: of the
    values of t_max that give exactly these frequencies, this takes the one with the fewest digits.
    """
    rough = math.pi / abs(float(w[1]))
    near = sorted(
        (rough + k * math.ulp(rough) for k in (0, 1, -1, 2, -2, 3, -3, 4, -4)), key=lambda x: len(repr(x))
    )
    grids = (Grid(t_max, w.size) for t_max in near)
    return next((grid for grid in grids if abs(grid.w[1]) == abs(w[1])), None) or Grid(near[0], w.size)
