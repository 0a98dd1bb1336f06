"""A rectangle of the time-frequency plane, and moving a field from one such rectangle to another."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..config import Array
from ..errors import TooLargeError
from ..kernels.fft import fast_size, transform
from ..kernels.loops import rotations

MAX_POINTS = 2**22
"""The most frequencies that an automatic grid may hold."""
_MOST_KEPT = 2**16  # frequencies of a patch that keeps its phases, as long as any field on it lives
_IN_CACHE = 2**14  # complex numbers in work at once; fresh memory for more costs as much as their FFT


@dataclass(frozen=True)
class Patch:
    """The times from `start` to `start + period`, and the `size` frequencies from `first · dw` upwards.

    A field on a patch is the array c with u(t) = Σ c·exp(-iωt). As t is absolute, `start` only says where
    the periodic sum is cut: sliding the window through darkness leaves c as it is.
    """

    start: float
    period: float
    first: int
    size: int

    @classmethod
    def covering(cls, t_lo: float, t_hi: float, w_lo: float, w_hi: float) -> Patch:
        """The smallest patch with this window that holds this band."""
        dw = 2 * math.pi / (t_hi - t_lo)
        first = math.floor(w_lo / dw + 1e-9)
        return cls(t_lo, t_hi - t_lo, first, math.ceil(w_hi / dw - 1e-9) - first + 1)

    @classmethod
    def union(cls, patches: Iterable[Patch]) -> Patch:
        """The smallest patch that holds all of these."""
        edges = np.array([(*patch.window, *patch.band) for patch in patches])
        return cls.covering(
            *(float(pick(edge)) for pick, edge in zip((min, max, min, max), edges.T, strict=True))
        )

    @property
    def last(self) -> int:
        return self.first + self.size - 1

    @cached_property
    def dw(self) -> float:
        return 2 * math.pi / self.period

    @property
    def w(self) -> Array:
        return np.arange(self.first, self.first + self.size) * self.dw

    @cached_property
    def band(self) -> tuple[float, float]:
        return self.first * self.dw, self.last * self.dw

    @property
    def window(self) -> tuple[float, float]:
        return self.start, self.start + self.period

    def times(self, n: int) -> Array:
        """`n` even times across the window."""
        return self.start + np.arange(n) * (self.period / n)

    @property
    def phase_from_start(self) -> Array:
        """The factor that refers a field's coefficients to the window's start instead of t = 0."""
        return self._kept_phase if self.size <= _MOST_KEPT else self._phase()

    def _phase(self) -> Array:
        return turn(-self.start / self.period, np.arange(self.first, self.first + self.size))

    _kept_phase = cached_property(_phase)

    def envelope(self, c: Array, n: int, phase: Array | None = None) -> Array:
        """The field at `times(n)`, without the oscillation of the lowest frequency. Needs n ≥ size.

        `phase` is `phase_from_start`, if that is at hand.
        """
        padded = np.zeros((*c.shape[:-1], n), complex)
        np.multiply(c, self.phase_from_start if phase is None else phase, out=padded[..., : self.size])
        return transform(padded, padded, to_time=True)

    def coefficients(self, envelope: Array) -> Array:
        """The inverse of `envelope`."""
        spectrum = transform(envelope, np.empty_like(envelope), to_time=False)
        return spectrum[..., : self.size] * (self.phase_from_start.conj() / envelope.shape[-1])

    def outside(self, other: Patch) -> Array:
        """Which of this patch's frequencies lie beyond the band of `other`."""
        return np.abs(self.w - sum(other.band) / 2) > (other.band[1] - other.band[0] + self.dw) / 2

    def bins(self, lo: int, hi: int) -> Patch:
        """The same window with the frequencies lo·dw to hi·dw."""
        return Patch(self.start, self.period, lo, hi - lo + 1)


def require_points(points: float, remedy: str) -> None:
    """Refuse a grid past `MAX_POINTS`."""
    if points > MAX_POINTS:
        raise TooLargeError(
            f"This needs a grid of {points:.2g} points, and the limit is {MAX_POINTS:,}. {remedy}"
        )


def turn(rate: float, k: Array) -> Array:
    """exp(2πi·rate·k) for whole numbers k below 2⁴⁴, without the error that a large product would bring."""
    heads = []
    for _ in range(3):
        mantissa, exponent = math.frexp(rate)
        heads.append(math.ldexp(round(mantissa * 256), exponent - 8))  # nine bits, so that head·k is exact
        rate -= heads[-1]
    parts = np.multiply.outer(heads, k)
    forward, backward = np.empty((2, k.size), complex)
    rotations((parts - np.rint(parts)).sum(axis=0) + rate * k, 2 * math.pi, forward, backward)
    return forward


def _chirp_plan(n: int, rate: float, size: int) -> Callable[[Array], Array]:
    """`chirp_z` for rows of length `n`, by Bluestein's convolution."""
    chirp = turn(rate / 2, np.arange(max(n, size)) ** 2)
    length = fast_size(n + size - 1)
    kernel = np.zeros(length, complex)
    kernel[:size], kernel[length - n + 1 :] = chirp[:size].conj(), chirp[n - 1 : 0 : -1].conj()
    kernel = transform(kernel, kernel, to_time=True) / length

    def apply(x: Array) -> Array:
        work = np.zeros((*x.shape[:-1], length), complex)
        np.multiply(x, chirp[:n], out=work[..., :n])
        transform(work, work, to_time=True)
        work *= kernel
        return transform(work, work, to_time=False)[..., :size] * chirp[:size]

    return apply


def chirp_z(x: Array, rate: float, size: int) -> Array:
    """Σ_j x[j]·exp(2πi·rate·j·k) for k below `size`."""
    return _chirp_plan(x.shape[-1], rate, size)(x)


def move(c: Array, old: Patch, new: Patch) -> Array:
    """The field `c` (or each row of it) on another patch. What lies outside that patch is dropped.

    With an equal period the field is taken as periodic, and its coefficients are copied.
    """
    moved = np.zeros((*c.shape[:-1], new.size), complex)
    move_into(moved.reshape(-1, new.size), c.reshape(-1, old.size), old, new)
    return moved


def move_into(out: Array, rows: Array, old: Patch, new: Patch) -> slice:
    """`move` each of `rows` to a row of `out`, which holds zeros. Returns the columns written."""
    ratio = 1 if math.isclose(new.period, old.period, rel_tol=1e-14) else new.period / old.period
    lo = max(new.first, math.ceil(old.first * ratio))
    hi = min(new.last, math.floor(old.last * ratio)) + 1
    if hi <= lo:
        return slice(0)
    columns = slice(lo - new.first, hi - new.first)
    out = out[:, columns]
    if ratio == 1:
        out[:] = rows[:, lo - old.first : hi - old.first]
        return columns
    n = fast_size(old.size + 1)
    t = old.times(n)
    inside = (t >= new.start) & (t < new.start + new.period)
    shift = inside * turn((lo / ratio - old.first) / n, np.arange(n))
    spectrum_of = _chirp_plan(n, 1 / (ratio * n), hi - lo)
    to_absolute_time = turn(old.start / new.period, np.arange(lo, hi)) / (ratio * n)
    count = 4 * max(_IN_CACHE // (4 * (n + hi - lo)), 1)  # the FFT takes four rows at once
    for first in range(0, len(out), count):
        block = slice(first, first + count)
        field = old.envelope(rows[block], n)
        field *= shift
        np.multiply(spectrum_of(field), to_absolute_time, out=out[block])
    return columns
