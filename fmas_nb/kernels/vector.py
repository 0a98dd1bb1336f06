"""The tuned nonlinear terms of two polarisations and of several modes."""

from __future__ import annotations

import numpy as np
from ducc0.fft import c2r, r2c

from ..config import Array
from .compile import compiled
from .fft import in_place


@compiled
def _load(u: Array, field: Array) -> None:
    for m in range(len(u)):
        row, band, rest = u[m], field[m, : u.shape[1]], field[m, u.shape[1] :]
        for i in range(row.size):
            band[i] = row[i]
        for i in range(rest.size):
            rest[i] = 0


@compiled
def _store(gain: Array, field: Array, factor: Array, out: Array) -> None:
    for m in range(len(out)):
        spectrum, turn, row = field[m], factor[m], out[m]
        for i in range(row.size):
            row[i] = turn[i] * complex(-gain[i] * spectrum[i].imag, gain[i] * spectrum[i].real)


@compiled
def _total_power(x: Array, y: Array, out: Array) -> None:
    for i in range(out.size):
        out[i] = x[i].real * x[i].real + x[i].imag * x[i].imag + y[i].real * y[i].real + y[i].imag * y[i].imag


@compiled
def _polarised(
    x: Array, y: Array, delayed: Array, own: float, cross: float, coherent: float, quintic: float
) -> None:
    for i in range(x.size):
        a, b = x[i], y[i]
        p, q = a.real * a.real + a.imag * a.imag, b.real * b.real + b.imag * b.imag
        on_x = delayed[i] + own * p + (cross + quintic * (2 * p - q)) * q
        on_y = delayed[i] + own * q + (cross - quintic * (2 * q - p)) * p
        beat = complex(
            coherent * (a.real * b.real + a.imag * b.imag), coherent * (a.real * b.imag - a.imag * b.real)
        )
        x[i] = complex(on_x * a.real, on_x * a.imag) + beat * b
        y[i] = complex(on_y * b.real, on_y * b.imag) + beat.conjugate() * a


@compiled
def _power(u: Array, out: Array) -> None:
    u, out = u.reshape(-1), out.reshape(-1)
    for i in range(u.size):
        out[i] = u[i].real * u[i].real + u[i].imag * u[i].imag


@compiled
def _times_real(u: Array, factor: Array) -> None:
    u, factor = u.reshape(-1), factor.reshape(-1)
    for i in range(u.size):
        u[i] = complex(u[i].real * factor[i], u[i].imag * factor[i])


class _Convolution:
    """Convolves the rows of `signal`, in place, with the real response whose transfer function is given."""

    def __init__(self, response: Array, signal: Array) -> None:
        n = response.size
        self._signal, self._response, self._axes = (
            signal,
            response[: n // 2 + 1].conj() / n,
            (signal.ndim - 1,),
        )
        self._spectrum = np.zeros((*signal.shape[:-1], n // 2 + 1), complex)

    def __call__(self) -> None:
        r2c(self._signal, self._axes, True, 0, self._spectrum, 1)
        self._spectrum *= self._response
        c2r(self._spectrum, self._axes, self._signal.shape[-1], False, 0, self._signal, 1)


class _Kernel:
    """N(u) = i·gain·FT[cubic(IFT[mode·u])], where each of the `rows` of `u` begins an FFT of length `points`."""

    def __init__(self, rows: int, gain: Array, points: int) -> None:
        self._field, self._one = np.zeros((rows, points), complex), np.ones((rows, gain.size), complex)
        self._to_time, self._to_frequency = in_place(self._field, True), in_place(self._field, False)
        self.set_strength(gain, None)

    def set_strength(self, gain: Array, mode: Array | None) -> None:
        self._gain, self._mode = gain / self._field.shape[1], mode

    def _cubic(self, field: Array) -> None:
        raise NotImplementedError

    def __call__(self, z: float, u: Array, out: Array, factor: Array | None = None) -> Array:
        _load(u if self._mode is None else u * self._mode, self._field)
        self._to_time()
        self._cubic(self._field)
        self._to_frequency()
        _store(self._gain, self._field, self._one if factor is None else factor, out)
        return out


class PolarisedKernel(_Kernel):
    """`tensor` weighs the instantaneous terms, and `delayed` is the transfer function for the total power."""

    def __init__(self, gain: Array, points: int, tensor: tuple[float, ...], delayed: Array | None) -> None:
        super().__init__(2, gain, points)
        self._tensor, self._index, (self._x, self._y) = (
            tuple(map(float, tensor)),
            np.zeros(points),
            self._field,
        )
        self._convolve = None if delayed is None else _Convolution(delayed, self._index)

    def _cubic(self, field: Array) -> None:
        if self._convolve is not None:
            _total_power(self._x, self._y, self._index)
            self._convolve()
        _polarised(self._x, self._y, self._index, *self._tensor)


class ModalKernel(_Kernel):
    """Forms the field at a few points of the cross-section, applies the scalar term there, and projects back.

    `fields` holds the modes at the points, and `weights` spreads the power at each over the others. The term is
    averaged over the rows of `turns`, each of which gives the modes a phase.
    """

    def __init__(
        self, gain: Array, points: int, fields: Array, weights: Array, turns: Array, response: Array | None
    ) -> None:
        super().__init__(fields.shape[1], gain, points)
        self._fields, self._weights, self._turns = fields, weights / len(turns), turns[:, :, None]
        self._local = np.zeros((len(fields), points), complex)
        self._power, self._index = np.zeros((2, len(fields), points))
        self._given, self._share = np.zeros((2, *self._field.shape), complex)
        self._convolve = None if response is None else _Convolution(response, self._power)

    def _project(self, u: Array) -> None:
        np.matmul(self._fields, u.view(float), out=self._local.view(float))
        _power(self._local, self._power)
        if self._convolve is not None:
            self._convolve()
        _times_real(self._local, np.matmul(self._weights, self._power, out=self._index))
        np.matmul(self._fields.T, self._local.view(float), out=u.view(float))

    def _cubic(self, field: Array) -> None:
        if len(self._turns) == 1:
            self._project(field)
            return
        self._given[:], field[:] = field, 0
        for turn in self._turns:
            self._project(np.multiply(self._given, turn, out=self._share))
            self._share *= turn.conj()
            field += self._share
