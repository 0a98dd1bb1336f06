"""Takes a strongly chirped pulse along a fibre without a grid in time.

Each frequency of such a pulse has a time of its own. By the method of stationary phase it meets only its own power,
|c|²·T²/(2π·|φ″|) for a window T and a spectral phase φ, and so merely turns. The expansion's next term gives the error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..config import Array
from ..field.colours import worst_error
from ..field.light import Light
from ..field.patch import Patch
from ..field.stretched import Stretched, spline
from ..optics.elements import Compressor
from .medium import FiberMedium

_NODES, _WEIGHTS = (np.array(row) / 2 for row in np.polynomial.legendre.leggauss(3))
_CHANGE = 0.25  # of the chirp, and of the power, in one interval of the quadrature


class Leg(NamedTuple):
    """How far a shortcut has come, with its `error` and its `evaluations` so far."""

    z: float
    light: Light | Stretched
    error: float
    evaluations: int
    step_errors: float = 0.0
    """Of any steps that it took, which the comparison with a second run accounts for."""


def far_field(
    light: Stretched, medium: FiberMedium, start: float, stops: Sequence[float], floor: float
) -> Iterator[Leg]:
    """The light at each of `stops` and some places between. Colours below the share `floor` don't count."""
    if medium.amplifier and medium.amplifier.memory:
        reach = light.core.patch.period / 2 + medium.amplifier.memory
        light = replace(light, core=light.core.on(Patch.covering(-reach, reach, *light.core.patch.band)))
    patch, (L, gain, mode) = light.core.patch, medium.coefficients(light.core.patch.w)
    w, kerr = patch.w, gain * mode**3 * patch.period**2 / (2 * math.pi)
    fibres = [spline(w, row) for row in L.imag]
    # The first three derivatives of the phase: what they are, and what each cross-section adds to them.
    given, added = (
        np.array([light.phase(w, n) for n in (1, 2, 3)]),
        np.array([[one(w, n) for one in fibres] for n in (1, 2, 3)]),
    )
    between = w[1:] - patch.dw / 2  # a β too ragged for these frequencies shows between them
    ragged = medium.coefficients(between)[0].imag - [one(between) for one in fibres]
    ragged = np.append(np.abs(ragged).max(axis=0), 0.0)
    ragged = np.maximum(ragged - 10 * medium.round_off, 0.0) * np.abs(light.core.c)

    z, count, turn, doubt = start, 0, np.zeros(w.size), np.zeros(w.size)
    (size_at, steepest), density = _growth(light.core, medium, L.real, start), light.core.density
    bend = np.abs(added[1]).max(axis=0) @ density or 1e-300
    for stop in stops:
        while z < stop:
            focus = np.abs(given[1] + medium.shares(start, z) @ added[1]) @ density / bend
            h = max(_CHANGE * min(focus, 0.5 / (steepest or 1e-300)), 1e-9 * medium.length)
            h = min(h if kerr.any() else math.inf, stop - z)
            for node, weight in zip(z + h * (_NODES + 0.5), h * _WEIGHTS, strict=True):
                shares, size = medium.shares(start, node), size_at(node)
                rate, neglected = _rates(light.core.c * size, given + shares @ added, patch.dw)
                strength = medium.weights(node) @ kerr
                turn += weight * strength * rate
                doubt += weight * (np.abs(strength) * neglected / (size + 1e-300) + ragged)
            z, count = stop if h == stop - z else z + h, count + _NODES.size
            shares, size = medium.shares(start, z), size_at(z)
            core = replace(light.core, c=light.core.c * size * np.exp(1j * turn))
            error = worst_error((doubt * size) ** 2, core.density, floor) * (1 + 2 * np.abs(turn).max())
            phase = Stretched(core, light.phase).turned(shares @ L.imag)
            yield Leg(z, phase, error + _unresolved(core, light.core), count)


def _growth(
    core: Light, medium: FiberMedium, rates: Array, start: float
) -> tuple[Callable[[float], Array], float]:
    """What loss at these `rates` and any gain have multiplied the spectrum by at a z, and their highest rate."""

    def passive(z: float) -> Array:
        return np.exp(medium.shares(start, z) @ rates)

    if medium.amplifier is None:
        return passive, np.abs(rates).max()
    from scipy.integrate import solve_ivp

    (shape, absorption, _), level = medium.amplifier.spectra(core.patch.w), medium.amplifier.level(core.patch)

    def size(z: float, integral: float) -> Array:
        return passive(z) * np.exp((integral * shape - (z - start) * absorption) / 2)

    scale = np.abs(shape).max() or 1.0
    way = solve_ivp(
        lambda z, x: level(z, core.c * size(z, x[0])),
        (start, medium.length),
        [0.0],
        rtol=1e-10,
        atol=1e-10 / scale,
        dense_output=True,
    )
    levels = np.diff(way.y[0]) / np.diff(way.t)
    net = np.abs(np.outer([levels.min(), levels.max()], shape) - absorption).max()
    return lambda z: size(z, way.sol(z)[0]), np.abs(rates).max() + net / 2


def _rates(c: Array, derivatives: Array, dw: float) -> tuple[Array, Array]:
    """What the Kerr coefficient multiplies: in the rate of turning, and in the size of the terms left out."""
    delay, chirp, third = derivatives
    spread = (
        np.maximum(np.abs(chirp), np.abs(third) ** (2 / 3)) + 1e-30
    )  # finite at a caustic, as Airy's function
    b = c / np.sqrt(spread)
    slope = np.gradient(b, dw)
    mixed = slope**2 * b.conj() + 2 * b * np.abs(slope) ** 2 + b**2 * np.gradient(slope, dw).conj()
    rate, top = np.abs(b) ** 2, int(np.abs(c).argmax())
    # Past a caustic the delay turns back, so that two colours share a time and turn each other.
    order = delay * np.sign(chirp[top])
    earlier, later = order[top::-1], order[top:]
    folded = np.append(
        (earlier > np.minimum.accumulate(earlier))[:0:-1], later < np.maximum.accumulate(later)
    )
    return rate, 2 * np.abs(mixed) / np.sqrt(spread) + 2 * rate.max() * np.abs(c) * folded


def _unresolved(core: Light, before: Light) -> float:
    """The field that has spread to the outer tenth of the core's window."""
    shares = []
    for one in core, before:
        power = one.power(1)[1]
        edge = power.size // 20
        shares.append((power[:edge].sum() + power[-edge:].sum()) / (power.sum() or 1.0))
    return math.sqrt(max(shares[0] - 4 * shares[1], 0.0))


def compressed(light: Stretched, compressor: Compressor, w0: float) -> tuple[Compressor, Stretched]:
    """`compressor` with its best values filled in, and the light behind it."""
    w, size = light.core.patch.w - w0, np.abs(light.core.c)
    free = np.array([compressor.gdd == "best", compressor.tod == "best"])
    values = np.array(
        [0.0 if best else one for best, one in zip(free, (compressor.gdd, compressor.tod), strict=True)]
    )
    phases, delays = np.array([w**2 / 2, w**3 / 6]), np.array([w, w**2 / 2])
    if free.any() and size.any():  # flatten the group delay, and search only round that
        basis = np.vstack([delays[free], np.ones(w.size)]) * size
        scale, left = np.linalg.norm(basis, axis=1), light.phase(w + w0, 1) + values @ delays
        values[free] = -(np.linalg.lstsq(basis.T / scale, left * size)[0] / scale)[:-1]
        rest = Compressor(*("best" if best else 0.0 for best in free))
        found = rest.for_light(light.turned(values @ phases).roomy(1e-7).whole(), w0)
        values += [found.gdd, found.tod]
    return Compressor(f"{float(values[0])!r} fs^2", f"{float(values[1])!r} fs^3"), light.turned(
        values @ phases
    )
