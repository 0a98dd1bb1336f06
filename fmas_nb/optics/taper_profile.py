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
_WIDEST = 5.0  # the ratio from the carrier up to which a stated valid range is matched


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
    if stated := [one.dispersion.valid for one in cross_sections(taper) if one.dispersion.valid]:
        low, high = max(w0 / _WIDEST, *np.transpose(stated)[0]), min(w0 * _WIDEST, *np.transpose(stated)[1])
        w = np.r_[w, np.geomspace(low, high, 64)] if 0 < low < high else w
    watts = 1 / (taper.length * (max(abs(strength(one, w0, w0)) for one in cross_sections(taper)) or 1e-12))
    birefringent = any(one.modes for one in cross_sections(taper))

    def describe(section: Fiber) -> Array:
        nonlocal terms
        terms = terms or terms_of(section)
        with np.errstate(all="ignore"):
            beta = section.dispersion.beta(w)
            facts = np.r_[beta.real, beta.imag + section.loss_at(w) / 2, strength(section, w, w0) * watts]
            if birefringent:
                half = section.modes.offsets(w, w0)[0] if section.modes else np.zeros(w.size)
                facts = np.r_[facts, half.real, half.imag]
        return np.nan_to_num(facts * taper.length, posinf=0.0, neginf=0.0)

    if callable(taper.sections):
        edges, rows, error = _panels(_along(taper, describe, tol), taper.corners, tol, _FIRST_PANELS)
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


def _along(taper: Taper, describe: Callable[[Fiber], Array], tol: float) -> Callable[[float], Array]:
    """The description at any z. Of a family it is interpolated, which takes far fewer cross-sections."""
    if taper.family is None:
        return lambda z: describe(taper.section(z))
    member, place_of = taper.family
    edges, rows, _ = _panels(lambda place: describe(member(place)), np.array([0.0, 1.0]), tol, 2)
    series = _series(_NODES, rows - rows[:, :1])

    def interpolated(z: float) -> Array:
        if not 0 <= (place := place_of(z)) <= 1:
            return describe(taper.section(z))
        i = min(int(edges.searchsorted(place, "right")), edges.size - 1) - 1
        angle = np.arccos(np.clip(2 * (place - edges[i]) / (edges[i + 1] - edges[i]) - 1, -1, 1))
        return rows[i, 0] + np.cos(angle * np.arange(_NODES.size)) @ series[i]

    return interpolated


def _panels(
    describe: Callable[[float], Array], corners: Array, tol: float, least: int
) -> tuple[Array, Array, float]:
    """Halves each panel whose Chebyshev series has not died away. Returns the edges, the samples and the error.

    The `corners` run from 0 to the length, and between them lie at first `least` panels or more.
    """
    length, gaps = corners[-1], np.diff(corners / corners[-1])
    counts = np.ceil(gaps * least - 1e-9).astype(int).clip(1)
    shares = np.repeat(gaps / counts, counts)
    starts, most = np.cumsum(shares) - shares, _MOST_PANELS + shares.size
    done: dict[float, Array] = {}
    error, last, allowed = 0.0, np.inf, None
    while starts.size:
        rows = np.array(
            [[describe(z) for z in length * (a + b * _NODES)] for a, b in zip(starts, shares, strict=True)]
        )
        allowed = _tolerances(rows, tol) if allowed is None else allowed
        rest = (np.abs(_series(_NODES, rows)[:, -2:]).sum(axis=1) / allowed).max(axis=1)
        rough = (rest > 1) & (rest * shares > 1 / _MOST_PANELS)  # a jump is harmless once its panel is short
        left = tol * (shares * rest)[rough].sum()
        own_noise = last / 1.5 < left < 1e-4 and rough.sum() > least
        if own_noise or len(done) + starts.size + rough.sum() > most:
            error, rough = left, np.zeros_like(rough)
        done |= zip(starts[~rough].tolist(), rows[~rough], strict=True)
        halves, last = shares[rough] / 2, left
        starts, shares = np.c_[starts[rough], starts[rough] + halves].ravel(), np.repeat(halves, 2)
    return length * np.array([*sorted(done), 1.0]), np.array([done[start] for start in sorted(done)]), error
