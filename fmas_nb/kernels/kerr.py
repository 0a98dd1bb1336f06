"""The tuned nonlinear term: two complex FFTs, two real ones for Raman, and fused loops between them."""

from __future__ import annotations

import numpy as np

from ..config import Array
from .compile import compiled
from .fft import in_place


@compiled
def _pad(u: Array, offset: int, out: Array) -> None:
    before, band, after = out[:offset], out[offset : offset + u.size], out[offset + u.size :]
    for i in range(before.size):
        before[i] = 0
    for i in range(u.size):
        band[i] = u[i]
    for i in range(after.size):
        after[i] = 0


@compiled
def _times_own_power(u: Array) -> None:
    for i in range(u.size):
        power = u[i].real * u[i].real + u[i].imag * u[i].imag
        u[i] = complex(u[i].real * power, u[i].imag * power)


@compiled
def _cube_of_real_field(u: Array) -> None:
    for i in range(u.size):
        field = 2 * u[i].real
        u[i] = field * field * field


@compiled
def _power(u: Array, out: Array) -> None:
    for i in range(u.size):
        out[i] = u[i].real * u[i].real + u[i].imag * u[i].imag


@compiled
def _times_real(u: Array, factor: Array) -> None:
    for i in range(u.size):
        u[i] = complex(u[i].real * factor[i], u[i].imag * factor[i])


@compiled
def _filter_packed(z: Array, direct: Array, mirrored: Array, out: Array) -> None:
    out[0] = direct[0] * z[0] + mirrored[0] * z[0].conjugate()
    last = np.uint64(z.size)
    for i in range(np.uint64(1), last):
        out[i] = direct[i] * z[i] + mirrored[i] * z[last - i].conjugate()


@compiled
def _scale(gain: Array, spectrum: Array, out: Array) -> None:
    for i in range(out.size):
        out[i] = complex(-gain[i] * spectrum[i].imag, gain[i] * spectrum[i].real)


@compiled
def _scale_and_turn(gain: Array, spectrum: Array, factor: Array, out: Array) -> None:
    for i in range(out.size):
        out[i] = factor[i] * complex(-gain[i] * spectrum[i].imag, gain[i] * spectrum[i].real)


class _RealFilter:
    """Convolves a real signal of even length n with a real response.

    The real FFT is done as a complex one of length n/2 on pairs of samples. Untangling the pairs, applying
    the response and tangling them again is one linear map, so it takes one pass.
    """

    def __init__(self, response: Array) -> None:
        half = response.size // 2
        h = np.concatenate(
            [response[:1], response[:0:-1]]
        )  # the transform to time below sees frequencies mirrored
        mean, step = (h[:half] + h[half:]) / 2, (h[:half] - h[half:]) / 2
        angle = np.pi * np.arange(half) / half
        self._direct = (mean - step * np.sin(angle)) / half
        self._mirrored = 1j * step * np.cos(angle) / half
        self.signal = np.zeros(response.size)
        self._pairs, self._filtered = self.signal.view(complex), np.zeros(half, complex)
        self._there, self._back = in_place(self._pairs, True), in_place(self._filtered, False)
        self._result = self._filtered.view(float)

    def apply(self) -> Array:
        self._there()
        _filter_packed(self._pairs, self._direct, self._mirrored, self._filtered)
        self._back()
        return self._result


class _OddFilter:
    """The same for an odd length, which has no pairs."""

    def __init__(self, response: Array) -> None:
        self._response, self.signal = response[: response.size // 2 + 1].conj(), np.zeros(response.size)

    def apply(self) -> Array:
        return np.fft.irfft(self._response * np.fft.rfft(self.signal), self.signal.size)


class KerrKernel:
    """N(u) = i·scale·gain·FT[v·(response ∗ |v|²)] with v = IFT[mode·u]; if `real_field`, with (v + v*)³ inside.

    `u` holds consecutive frequencies, and sits at `offset` in an FFT of length `points`. `response` is the
    transfer function of a real response on that FFT's frequencies.
    """

    def __init__(
        self,
        gain: Array,
        points: int,
        *,
        response: Array | None = None,
        scale: float = 1.0,
        real_field: bool = False,
        offset: int = 0,
    ) -> None:
        self._offset, self._real_field = offset, real_field
        self._field = np.zeros(points, complex)
        self._to_time, self._to_frequency = in_place(self._field, True), in_place(self._field, False)
        self._band = self._field[offset : offset + gain.size]
        self._filter = None if response is None else (_OddFilter if points % 2 else _RealFilter)(response)
        self._scale = scale / points
        self.set_strength(gain, None)

    def set_strength(self, gain: Array, mode: Array | None) -> None:
        """Change `gain` and `mode`, as a taper does along its length."""
        self._gain, self._mode = gain * self._scale, mode

    def __call__(self, z: float, u: Array, out: Array, factor: Array | None = None) -> Array:
        """Write N(u), times `factor` if given, to `out`."""
        field = self._field
        _pad(u, self._offset, field)
        if self._mode is not None:
            _times_real(self._band, self._mode)
        self._to_time()
        if self._real_field:
            _cube_of_real_field(field)
        elif self._filter is None:
            _times_own_power(field)
        else:
            _power(field, self._filter.signal)
            _times_real(field, self._filter.apply())
        self._to_frequency()
        if factor is None:
            _scale(self._gain, self._band, out)
        else:
            _scale_and_turn(self._gain, self._band, factor, out)
        return out
