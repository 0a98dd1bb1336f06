"""The FFT. ducc0 needs no planning, so a first run is as fast as a later one and gives the same bits."""

import math
from collections.abc import Callable
from functools import partial

from ducc0.fft import c2c

from ..config import Array


def transform(x: Array, out: Array, to_time: bool) -> Array:
    """Σ x·exp(∓2πi·jk/n) along the last axis, unnormalised; the minus sign leads to time. `out` may be `x`."""
    c2c(x, (x.ndim - 1,), to_time, 0, out, 1)
    return out


def in_place(x: Array, to_time: bool) -> Callable[[], object]:
    """`transform(x, x, to_time)` with its arguments bound, for loops in which a Python call is a large cost."""
    return partial(c2c, x, (x.ndim - 1,), to_time, 0, x, 1)


def fast_size(least: float) -> int:
    """The smallest length 2ᵏ·(4, 5, 6 or 7) of at least `least` and 16; these transform fastest."""
    unit = 2 ** max((math.ceil(least) - 1).bit_length() - 3, 2)
    return max(unit * math.ceil(least / unit), 16)
