"""A taper as a weighted sum of a few of its cross-sections."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from ..config import Array
from .fiber import Fiber, strength, terms_of
from .taper import Taper, cross_sections

_NODES = (1 - np.cos(np.linspace(0, np.pi, 12))) / 2  # in a panel, with its ends
_FIRST_PANELS, _MOST_PANELS = 16, 2048


class Profile(NamedTuple):
    """`weights` is a piecewise polynomial in z, or None for a fibre. `error` is the sum's mean error."""

    sections: list[Fiber]
    weights: Any
    error: float
    terms: tuple[Any, ...]
    """The user's terms of one cross-section that has any."""


def profile_of(taper: Fiber | Taper, w0: float, band: tuple[float, float], tol: float) -> Profile:
    """The sum that gives dispersion, loss and γ round `w0` to within `tol`, as far as round-off allows."""
    if isinstance(taper, Fiber):
        return Profile([taper], None, 0.0, terms_of(taper))
    from scipy.interpolate import PPoly
    from scipy.linalg import qr

    w, terms = np.r_[np.linspace(max(band[0], 0.5 * w0), band[1], 9), w0 * np.geomspace(0.5, 2, 12)], ()
    watts = 1 / (taper.length * (max(abs(strength(one, w0, w0)) for one in cross_sections(taper)) or 1e-12))

    def describe(section: Fiber) -> Array:
        nonlocal terms
        terms = terms or terms_of(section)
        with np.errstate(all="ignore"):
            beta = section.dispersion.beta(w)
            facts = np.r_[beta.real, beta.imag + section.loss_at(w) / 2, strength(section, w, w0) * watts]
        return np.nan_to_num(facts * taper.length, posinf=0.0, neginf=0.0)

    if callable(taper.sections):
        edges, rows, error = _panels(lambda z: describe(taper.section(z)), taper.length, tol)
        nodes = _NODES
    else:
        edges, nodes, error = taper.positions, np.array([0.0, 1.0]), 0.0
        rows = np.array([describe(one) for one in taper.sections])[
            np.add.outer(np.arange(edges.size - 1), [0, 1])
        ]
    z, rows = (edges[:-1, None] + np.outer(np.diff(edges), nodes)).ravel(), rows.reshape(-1, rows.shape[-1])
    changes = ((rows - rows[0]) / _tolerances(rows, tol)).T
    triangle, order = qr(changes, mode="r", pivoting=True)
    basis = order[: np.count_nonzero(np.abs(np.diag(triangle)) > 1)]
    shares = np.linalg.lstsq(changes[:, basis], changes)[0].T.reshape(edges.size - 1, nodes.size, basis.size)
    to_powers = np.zeros((nodes.size, nodes.size))
    for n in range(nodes.size):
        to_powers[: n + 1, n] = Chebyshev.basis(n, (0, 1)).convert(kind=Polynomial).coef
    powers = (
        to_powers @ _series(nodes, shares) / np.power.outer(np.diff(edges), np.arange(nodes.size))[..., None]
    )
    first = np.eye(nodes.size)[0][:, None] - powers.sum(
        axis=2, keepdims=True
    )  # so that the weights add up to 1
    weights = PPoly(np.concatenate([first, powers], axis=2).transpose(1, 0, 2)[::-1], edges)
    return Profile([taper.section(z[i]) for i in (0, *basis)], weights, error, terms)


def _tolerances(rows: Array, tol: float) -> Array:
    rows = rows.reshape(-1, rows.shape[-1])
    return tol + 1e-14 * np.abs(rows).max(axis=0) + 1e-10 * np.ptp(rows, axis=0)


def _series(nodes: Array, values: Array) -> Array:
    return np.linalg.solve(chebyshev.chebvander(2 * nodes - 1, nodes.size - 1), values)


def _panels(describe: Callable[[float], Array], length: float, tol: float) -> tuple[Array, Array, float]:
    """Halves each panel whose Chebyshev series has not died away. Returns the edges, the samples and the error."""
    starts, share = np.arange(_FIRST_PANELS) / _FIRST_PANELS, 1 / _FIRST_PANELS
    done: dict[float, Array] = {}
    error, last, allowed = 0.0, np.inf, None
    while starts.size:
        rows = np.array([[describe(length * (start + share * x)) for x in _NODES] for start in starts])
        allowed = _tolerances(rows, tol) if allowed is None else allowed
        rest = (np.abs(_series(_NODES, rows)[:, -2:]).sum(axis=1) / allowed).max(axis=1)
        rough = (rest > 1) & (rest * share > 1 / _MOST_PANELS)  # a jump is harmless once its panel is short
        left = tol * share * rest[rough].sum()
        own_noise = last / 1.5 < left < 1e-4 and rough.sum() > _FIRST_PANELS
        if own_noise or len(done) + starts.size + rough.sum() > _MOST_PANELS:
            error, rough = left, np.zeros_like(rough)
        done |= zip(starts[~rough].tolist(), rows[~rough], strict=True)
        starts, share, last = np.add.outer(starts[rough], [0, share / 2]).ravel(), share / 2, left
    return length * np.array([*sorted(done), 1.0]), np.array([done[start] for start in sorted(done)]), error
