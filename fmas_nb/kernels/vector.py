"""The tuned nonlinear terms of two polarisations and of several modes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from ducc0.fft import c2r, r2c

from ..config import Array
from .compile import compiled
from .fft import in_place

_NEGLIGIBLE = 1e-12  # of the largest overlap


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


@compiled
def _beats(u: Array, first: Array, second: Array, out: Array) -> None:
    for k in range(first.size):
        a, b, row = u[first[k]], u[second[k]], out[k]
        for i in range(row.size):
            row[i] = (a[i].real + a[i].imag) * b[i].real + (a[i].imag - a[i].real) * b[i].imag


@compiled
def _scatter(u: Array, first: Array, second: Array, index: Array, out: Array) -> None:
    for k in range(first.size):
        for to, source, sign in (first[k], second[k], 0.5), (second[k], first[k], -0.5):
            a, row, n = u[source], out[to], index[k]
            for i in range(row.size):
                row[i] += complex(
                    n[i] * (0.5 * a[i].real - sign * a[i].imag), n[i] * (0.5 * a[i].imag + sign * a[i].real)
                )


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

    `fields` holds the modes at the points, and `weights` spreads the power at each over the others.
    """

    def __init__(
        self, gain: Array, points: int, fields: Array, weights: Array, response: Array | None
    ) -> None:
        super().__init__(fields.shape[1], gain, points)
        self._fields, self._weights = fields, weights
        self._local = np.zeros((len(fields), points), complex)
        self._power, self._index = np.zeros((2, len(fields), points))
        self._convolve = None if response is None else _Convolution(response, self._power)

    def _cubic(self, field: Array) -> None:
        np.matmul(self._fields, field.view(float), out=self._local.view(float))
        _power(self._local, self._power)
        if self._convolve is not None:
            self._convolve()
        _times_real(self._local, np.matmul(self._weights, self._power, out=self._index))
        np.matmul(self._fields.T, self._local.view(float), out=field.view(float))


class Block(NamedTuple):
    """Pairs of modes (`first`, `second`) that act only on each other, by the matrix `spread` @ `gather`."""

    first: Array
    second: Array
    gather: Array
    spread: Array


def blocks_of(overlaps: Array) -> list[Block]:
    """Takes S[p, l, m, n], a symmetric matrix of (p, l) by (m, n), apart into blocks of the least rank."""
    from scipy.sparse.csgraph import connected_components

    count, least = len(overlaps), _NEGLIGIBLE * np.abs(overlaps).max()
    matrix, blocks = overlaps.reshape(count**2, -1), []
    number, labels = connected_components(np.abs(matrix) > least, directed=False)
    for pairs in (np.flatnonzero(labels == label) for label in range(number)):
        values, vectors = np.linalg.eigh(matrix[np.ix_(pairs, pairs)])
        if (kept := np.abs(values) > least).any():
            gather = vectors[:, kept].T.copy()
            blocks.append(Block(pairs // count, pairs % count, gather, gather.T * values[kept]))
    return blocks


class OverlapKernel(_Kernel):
    """The sum over overlaps, block by block.

    The beats u_m·u_n* are a Hermitian matrix, so the sum of their real and imaginary parts holds them all.
    """

    def __init__(
        self, rows: int, gain: Array, points: int, blocks: list[Block], response: Array | None
    ) -> None:
        super().__init__(rows, gain, points)
        ends = np.cumsum([len(one.gather) for one in blocks])
        signals, beats = (
            np.zeros((ends[-1], points)),
            np.zeros((max(len(one.first) for one in blocks), points)),
        )
        self._work = [
            (one, beats[: len(one.first)], signal)
            for one, signal in zip(blocks, np.split(signals, ends[:-1]), strict=True)
        ]
        self._given = np.zeros_like(self._field)
        self._convolve = None if response is None else _Convolution(response, signals)

    def _cubic(self, field: Array) -> None:
        for block, beats, signal in self._work:
            _beats(field, block.first, block.second, beats)
            np.matmul(block.gather, beats, out=signal)
        if self._convolve is not None:
            self._convolve()
        self._given[:], field[:] = field, 0
        for block, index, signal in self._work:
            _scatter(
                self._given, block.first, block.second, np.matmul(block.spread, signal, out=index), field
            )
