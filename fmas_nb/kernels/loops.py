"""Fused loops over spectra. Each makes one pass, and takes any leading axes of components."""

import math

import numpy as np

from ..config import Array
from .compile import compiled


@compiled
def shifted(u: Array, h: float, k: Array, out: Array) -> Array:
    """u + h·k"""
    u, k, flat = u.reshape(-1), k.reshape(-1), out.reshape(-1)
    for i in range(u.size):
        flat[i] = complex(u[i].real + h * k[i].real, u[i].imag + h * k[i].imag)
    return out


@compiled
def product(p: Array, u: Array, out: Array) -> Array:
    """p·u"""
    p, u, flat = p.reshape(-1), u.reshape(-1), out.reshape(-1)
    for i in range(u.size):
        flat[i] = p[i] * u[i]
    return out


@compiled
def carried(p: Array, u: Array, h: float, k: Array, out: Array) -> Array:
    """p·(u + h·k)"""
    p, u, k, flat = p.reshape(-1), u.reshape(-1), k.reshape(-1), out.reshape(-1)
    for i in range(u.size):
        flat[i] = p[i] * complex(u[i].real + h * k[i].real, u[i].imag + h * k[i].imag)
    return out


@compiled
def rk4_sum(p: Array, u: Array, h: float, k: Array, out: Array) -> Array:
    """p·(u + h/6·(k[0] + 2·k[1] + 2·k[2])) + h/6·k[3]"""
    p, u, rows, flat, sixth = p.reshape(-1), u.reshape(-1), k.reshape(4, -1), out.reshape(-1), h / 6
    k1, k2, k3, k4 = rows[0], rows[1], rows[2], rows[3]
    for i in range(u.size):
        re = u[i].real + sixth * (k1[i].real + 2 * (k2[i].real + k3[i].real))
        im = u[i].imag + sixth * (k1[i].imag + 2 * (k2[i].imag + k3[i].imag))
        flat[i] = p[i] * complex(re, im) + complex(sixth * k4[i].real, sixth * k4[i].imag)
    return out


@compiled
def stage(p: Array, u: Array, h: float, weights: Array, k: Array, out: Array) -> None:
    """p·(u + h·Σ_j weights[j]·k[j]) for up to seven weights. Unused terms read k[0], which is in the cache."""
    p, u, out = p.reshape(-1), u.reshape(-1), out.reshape(-1)
    flat_u, flat_k, flat_out = (
        u.view(np.float64),
        k.reshape(len(k), -1).view(np.float64),
        out.view(np.float64),
    )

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
    flat, total = u.reshape(-1).view(np.float64), 0.0
    for i in range(flat.size):
        total += flat[i] * flat[i]
    return total


@compiled
def weighted_norm(weight: Array, u: Array) -> float:
    """Σ weight·|u|²"""
    total, rows = 0.0, u.reshape(-1, u.shape[-1])
    for m in range(len(rows)):
        row = rows[m]
        for i in range(row.size):
            total += weight[i] * (row[i].real * row[i].real + row[i].imag * row[i].imag)
    return total


_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(10, -1, -1))


@compiled
def rotations(phase: Array, scale: float, forward: Array, backward: Array) -> None:
    """exp(±i·scale·phase) for flat arrays, from series that vectorise where the library's sine and cosine do not."""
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
def density_of(u: Array) -> Array:
    """|u|², summed over the components, as a new array."""
    density, rows = np.zeros(u.shape[-1]), u.reshape(-1, u.shape[-1])
    for m in range(len(rows)):
        row = rows[m]
        for i in range(row.size):
            density[i] += row[i].real * row[i].real + row[i].imag * row[i].imag
    return density


@compiled
def lit_range(density: Array, budget: float) -> tuple[int, int]:
    """The first and last index of the light: on either side of them, the density adds up to `budget` at most."""
    n = density.size
    ends = [n // 2, n // 2]
    for side in range(2):
        outside = 0.0
        for step in range(n):
            i = n - 1 - step if side else step
            outside += density[i]
            if outside > budget:
                ends[side] = i
                break
    return min(ends[0], ends[1]), max(ends[0], ends[1])
