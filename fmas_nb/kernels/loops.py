"""Fused loops over spectra. Each makes one pass and allocates nothing."""

import math

import numpy as np

from ..config import Array
from .compile import compiled


@compiled
def shifted(u: Array, h: float, k: Array, out: Array) -> Array:
    """u + h·k"""
    for i in range(u.size):
        out[i] = complex(u[i].real + h * k[i].real, u[i].imag + h * k[i].imag)
    return out


@compiled
def product(p: Array, u: Array, out: Array) -> Array:
    """p·u"""
    for i in range(u.size):
        out[i] = p[i] * u[i]
    return out


@compiled
def carried(p: Array, u: Array, h: float, k: Array, out: Array) -> Array:
    """p·(u + h·k)"""
    for i in range(u.size):
        out[i] = p[i] * complex(u[i].real + h * k[i].real, u[i].imag + h * k[i].imag)
    return out


@compiled
def rk4_sum(p: Array, u: Array, h: float, k1: Array, k2: Array, k3: Array, k4: Array, out: Array) -> Array:
    """p·(u + h/6·(k1 + 2·k2 + 2·k3)) + h/6·k4"""
    sixth = h / 6
    for i in range(u.size):
        re = u[i].real + sixth * (k1[i].real + 2 * (k2[i].real + k3[i].real))
        im = u[i].imag + sixth * (k1[i].imag + 2 * (k2[i].imag + k3[i].imag))
        out[i] = p[i] * complex(re, im) + complex(sixth * k4[i].real, sixth * k4[i].imag)
    return out


@compiled
def stage(p: Array, u: Array, h: float, weights: Array, k: Array, out: Array) -> None:
    """p·(u + h·Σ_j weights[j]·k[j]) for up to seven weights. Unused terms read k[0], which is in the cache."""
    flat_u, flat_k, flat_out = u.view(np.float64), k.view(np.float64), out.view(np.float64)

    def term(j: int) -> tuple[float, Array]:
        return (h * weights[j], flat_k[j]) if j < weights.size and weights[j] != 0 else (0.0, flat_k[0])

    (a, ka), (b, kb), (c, kc), (d, kd), (e, ke), (f, kf), (g, kg) = (
        term(0),
        term(1),
        term(2),
        term(3),
        term(4),
        term(5),
        term(6),
    )
    for lo in range(0, flat_u.size, 512):  # in blocks that stay in the first-level cache
        for i in range(np.uint64(lo), np.uint64(min(lo + 512, flat_u.size))):
            flat_out[i] = (
                flat_u[i] + a * ka[i] + b * kb[i] + c * kc[i] + d * kd[i] + e * ke[i] + f * kf[i] + g * kg[i]
            )
        for i in range(np.uint64(lo // 2), np.uint64(min(lo // 2 + 256, u.size))):
            out[i] *= p[i]


@compiled
def squared_norm(u: Array) -> float:
    """Σ|u|²"""
    flat, total = u.view(np.float64), 0.0
    for i in range(flat.size):
        total += flat[i] * flat[i]
    return total


@compiled
def weighted_norm(weight: Array, u: Array) -> float:
    """Σ weight·|u|²"""
    total = 0.0
    for i in range(u.size):
        total += weight[i] * (u[i].real * u[i].real + u[i].imag * u[i].imag)
    return total


_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(10, -1, -1))


@compiled
def rotations(phase: Array, scale: float, forward: Array, backward: Array) -> None:
    """exp(±i·scale·phase), from series that vectorise where the library's sine and cosine do not."""
    to_turns = scale / (2 * math.pi)
    for i in range(phase.size):
        turns = phase[i] * to_turns
        half = (turns - np.rint(turns)) * math.pi
        square = half * half
        s = c = 0.0
        for n in range(len(_SINE)):
            s = s * square + _SINE[n]
            c = c * square + _COSINE[n]
        s *= half
        forward[i] = complex(c * c - s * s, 2 * s * c)
        backward[i] = complex(c * c - s * s, -2 * s * c)


@compiled
def lit_range(u: Array, floor: Array, darkness: float, cut: int) -> tuple[int, int]:
    """The first and last index of the light, counted round the circle from `cut`.

    On either side of them lies at most the share `darkness` of the energy; only |u|² above `floor` counts.
    """
    n, budget = u.size, 0.0
    for i in range(n):
        budget += darkness * (u[i].real * u[i].real + u[i].imag * u[i].imag)
    ends = [n // 2, n // 2]
    for side in range(2):
        outside = 0.0
        for step in range(n):
            j = n - 1 - step if side else step
            i = j + cut - n if j + cut >= n else j + cut
            outside += max(u[i].real * u[i].real + u[i].imag * u[i].imag - floor[i], 0.0)
            if outside > budget:
                ends[side] = j
                break
    return min(ends[0], ends[1]), max(ends[0], ends[1])


@compiled
def brightest(u: Array) -> float:
    """max |u|²"""
    peak = 0.0
    for i in range(u.size):
        peak = max(peak, u[i].real * u[i].real + u[i].imag * u[i].imag)
    return peak
