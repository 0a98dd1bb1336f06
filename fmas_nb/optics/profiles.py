"""The transverse shapes of modes, and their overlaps."""

from __future__ import annotations

from functools import cached_property
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import units
from ..config import Array
from ..support import validation as check

_RANK = 1e-9  # of the largest product of two modes: what is left out of the overlaps
_SKEW = 1e-2  # the largest ∫F_p·F_q dA of two modes that is put down to their sampling
_CUT_OFF = 1e-3  # of a mode's power, on the picture's rim


class Points(NamedTuple):
    """S_plmn/S_0000 = Σ_jk fields[j, p]·fields[j, l]·weights[j, k]·fields[k, m]·fields[k, n]."""

    fields: Array
    weights: Array


class Profiles:
    """Real modes `values`(mode, y, x) with ∫F² dA = 1, on even axes in µm.

    `nodes` are the modes at the points of a better rule of integration, and the areas that these stand for.
    """

    def __init__(self, x: Array, y: Array, values: Array, nodes: tuple[Array, Array] | None = None) -> None:
        self.x, self.y, self.values = x, y, values
        self._cell = float((x[1] - x[0]) * (y[1] - y[0]))
        self._nodes = nodes or (values.reshape(len(values), -1), np.full(values[0].size, self._cell))

    @property
    def area(self) -> float:
        """A_eff of the first mode."""
        return float(1 / (self._nodes[0][0] ** 4 @ self._nodes[1]))

    def matches(self, other: Profiles) -> bool:
        pairs = (self.x, other.x), (self.y, other.y), (self.values, other.values)
        return all(
            a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-3 * np.abs(a).max()) for a, b in pairs
        )

    def _products(self) -> Array:
        """Of any two modes, weighted so that their scalar products are the overlaps."""
        (fields, areas), (first, second) = self._nodes, np.triu_indices(len(self.values))
        return fields[first] * fields[second] * np.sqrt(areas * self.area)

    @cached_property
    def overlaps(self) -> Array:
        """S_plmn/S_0000"""
        count, products = len(self.values), self._products()
        pair = np.zeros((count, count), int)
        pair[np.triu_indices(count)] = np.arange(len(products))
        pair = np.maximum(pair, pair.T)
        return (products @ products.T)[pair[:, :, None, None], pair]

    @cached_property
    def points(self) -> Points:
        """The fewest points from which every product of two modes can be interpolated: a few for each mode."""
        from scipy.linalg import qr, solve_triangular

        fields, areas = self._nodes
        triangle, order = qr(self._products(), mode="r", pivoting=True)
        rank = np.count_nonzero(np.abs(np.diag(triangle)) > _RANK * abs(triangle[0, 0]))
        spread, chosen = solve_triangular(triangle[:rank, :rank], triangle[:rank]), order[:rank]
        return Points((fields[:, chosen] * (areas[chosen] * self.area) ** 0.25).T.copy(), spread @ spread.T)

    def of_beam(self, waist: float, offset: tuple[float, float]) -> Array:
        """The amplitude in each mode of a Gaussian beam of unit power."""
        step = max(self.x[1] - self.x[0], self.y[1] - self.y[0])
        if waist < 1.5 * step:
            raise ValueError(
                f"waist must be at least {1.5 * step:.3g} µm for these profiles; got {waist:g} µm."
            )
        along_x, along_y = (
            np.exp(-(((axis - at) / waist) ** 2)) for axis, at in zip((self.x, self.y), offset, strict=True)
        )
        amplitudes = self.values @ along_x @ along_y * self._cell * np.sqrt(2 / np.pi) / waist
        return np.where(np.abs(amplitudes) > 1e-13, amplitudes, 0.0)


def sampled_profiles(given: Any, count: int) -> Profiles:
    """From a user's (x, y, values) or DataArray, in any scale."""
    if (
        isinstance(given, xr.DataArray)
        and given.ndim == 3
        and {"x", "y"} <= set(given.dims) & set(given.coords)
    ):
        given = given.x, given.y, given.transpose(..., "y", "x").values
    if not isinstance(given, list | tuple) or len(given) != 3:
        raise TypeError(
            "profiles must be (x, y, values) with values[mode, y, x], or a DataArray with the coordinates x and y; "
            f"got {type(given).__name__}."
        )
    x, y = (
        check.samples(units.convert(axis, "position", f"The profiles' {name}"), f"The profiles' {name}")
        for axis, name in zip(given[:2], "xy", strict=True)
    )
    cell = check.even_spacing(x, "The profiles' x") * check.even_spacing(y, "The profiles' y")
    if np.ptp(x) < 1e-2:
        raise ValueError(f"The profiles' x and y are in µm, and x spans only {np.ptp(x):g}. Convert them.")
    shapes = {np.shape(one) for one in given[2]} if np.iterable(given[2]) else set()
    if shapes != {(y.size, x.size)} or len(given[2]) != count:
        raise ValueError(
            f"profiles must hold {count} arrays, one for each mode, of the shape (y, x) = {y.size, x.size}; "
            f"got {len(given[2]) if shapes else 0} of the shape {' or '.join(map(str, shapes)) or '()'}."
        )
    flat = check.samples(np.ravel(given[2]), "profiles").reshape(count, -1)
    if not flat.any(axis=1).all():
        raise ValueError(f"The profile number {flat.any(axis=1).argmin()} is zero everywhere.")
    flat /= np.abs(flat).max(axis=1, keepdims=True)
    flat /= np.sqrt(cell * np.sum(flat**2, axis=1, keepdims=True))
    skew = np.abs(cell * flat @ flat.T - np.eye(count))
    if skew.max() > _SKEW:
        first, second = np.unravel_index(skew.argmax(), skew.shape)
        raise ValueError(
            f"profiles must be orthogonal fields, with their signs, and not intensities; the numbers {first} and "
            f"{second} overlap by {skew.max():.2g}."
        )
    values = flat.reshape(count, y.size, x.size)
    rim = 1 - cell * np.sum(values[:, 1:-1, 1:-1] ** 2, axis=(1, 2))
    if rim.max() > _CUT_OFF:
        raise ValueError(
            f"The profile number {rim.argmax()} is cut off: {rim.max():.1%} of its power is on the rim. Extend x and y."
        )
    return Profiles(x, y, values)


def checked_overlaps(given: Any, count: int) -> Array:
    """S_plmn/S_0000 from a user's S in any scale."""
    try:
        shape = np.shape(given)
    except ValueError:
        shape = (len(given),)
    if shape != (count,) * 4:
        raise ValueError(
            f"overlaps must have the shape {(count,) * 4}, an index for each of four modes; got {shape}."
        )
    S = check.samples(np.ravel(given), "overlaps").reshape(shape)
    if (own := np.einsum("pppp->p", S)).min() <= 0:
        raise ValueError(
            f"overlaps[p, p, p, p] is ∫F⁴dA and must be positive; got {own.min():g} for p = {own.argmin()}."
        )
    orders = list(permutations(range(4)))
    for order in orders:
        if (wrong := np.abs(S - S.transpose(order))).max() > 1e-6 * own.max():
            index = [int(i) for i in np.unravel_index(wrong.argmax(), shape)]
            other = [index[order.index(axis)] for axis in range(4)]
            raise ValueError(
                f"overlaps must be symmetric in all four indices, as those of real modes are; got {S[*index]:g} at "
                f"{index} and {S[*other]:g} at {other}. Fill in every order of the indices."
            )
    return sum(S.transpose(order) for order in orders) / (len(orders) * S[0, 0, 0, 0])
