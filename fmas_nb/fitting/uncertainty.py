"""Standard errors, and which values the data leave open."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..config import Array
from .comparison import Comparison, Measure
from .runs import Run, Runs

_SIGMAS = 3.5  # a correlation of the residuals must be this far from chance
_DOUBT = 3.0  # a slope counts if it is this many times its own numerical error
_INVOLVED = 0.1  # the share of an open direction from which a value is part of it


class Uncertainty(NamedTuple):
    """`errors` are infinite for the values in `idle`, which change nothing, and in each group of `tangled`."""

    errors: Array
    correlations: Array
    idle: list[int]
    tangled: list[list[int]]


def points_alike(residuals: Array) -> float:
    """How many neighbours count as one point, as their residuals go together; 0 if they pass for independent noise."""
    r = residuals[residuals != 0]
    if r.size < 8:
        return 0
    r = np.tanh(r / (2 * np.sqrt(np.mean(r**2))))  # a spike or two must not decide
    lags = np.fft.irfft(np.abs(np.fft.rfft(r, 2 * r.size)) ** 2)[1 : r.size] / (r @ r)
    chance = np.sqrt(max(np.mean(r[1:] ** 2 * r[:-1] ** 2) / np.mean(r**2) ** 2, 1.0) / r.size)
    if all(lags[:count].sum() < _SIGMAS * chance * np.sqrt(count) for count in (1, 4, 16)):
        return 0
    return float(1 + 2 * lags[: np.argmax(np.r_[lags, 0] <= 0)].sum())


def _slopes(
    runs: Runs, comparison: Comparison, measure: Measure, x: Array, steps: Array
) -> tuple[Array, Array]:
    """The Jacobian by central differences, and how it differs from that with twice the steps."""
    known = runs.unknowns
    steps = np.minimum(steps, (known.high - known.low) / 4)
    centre = np.clip(x, known.low + 2 * steps, known.high - 2 * steps)
    found = runs(np.concatenate([centre + k * np.diag(steps) for k in (1, -1, 2, -2)]))
    slopes = np.zeros((2, comparison.measured.size, x.size))
    for j in range(x.size):
        line = [run for run in found[j :: x.size] if run.values is not None]
        if len(line) < 4:  # at the edge of what the function accepts
            line = [run for run in (*runs([centre]), *line) if run.values is not None][:3]
            line = [line[0], line[min(1, len(line) - 1)], line[0], line[-1]] if line else []
        for slope, (one, other) in zip(slopes, zip(line[::2], line[1::2], strict=True), strict=False):
            if one.values is not None and other.values is not None and one.x[j] != other.x[j]:
                rise = comparison.residuals(one.values, measure) - comparison.residuals(other.values, measure)
                slope[:, j] = rise / (one.x[j] - other.x[j])
    return slopes[0], slopes[1] - slopes[0]


def _spread(basis: Array, residuals: Array, comparison: Comparison) -> Array:
    """The covariance of the noise along the orthonormal `basis`, from the residuals themselves.

    This sandwich estimate holds whatever the noise at each point. A fit takes up the share `leverage` of a residual.
    """
    leverage = np.square(basis).sum(axis=1) + comparison.nuisances / residuals.size
    alike = np.concatenate(
        [np.full(residuals[p].size, max(points_alike(residuals[p]), 1)) for p in comparison.parts]
    )
    scores = basis * (residuals * np.sqrt(alike) / (1 - np.minimum(alike * leverage, 0.7)))[:, None]
    return scores.T @ scores


def uncertainty(runs: Runs, comparison: Comparison, measure: Measure, best: Run, steps: Array) -> Uncertainty:
    assert best.values is not None
    jacobian, doubt = _slopes(runs, comparison, measure, best.x, steps)
    residuals = comparison.residuals(best.values, measure)
    sizes = np.linalg.norm(jacobian, axis=0)
    signal = np.linalg.norm(comparison.residuals(0 * best.values, measure) - residuals)
    live = (sizes > np.linalg.norm(doubt, axis=0)) & (sizes * steps > 1e-9 * signal)
    indices = np.flatnonzero(live)
    basis, strengths, directions = np.linalg.svd(jacobian[:, live] / sizes[live], full_matrices=False)
    # Only the part of the numerical error that the stronger directions cannot take up can pass for a slope.
    errors_along = doubt[:, live] / sizes[live] @ directions.T
    blur = [np.linalg.norm(e - basis[:, :k] @ (basis[:, :k].T @ e)) for k, e in enumerate(errors_along.T)]
    firm = (strengths > np.maximum(_DOUBT * np.array(blur), 1e-6)) | (strengths > 0.3)
    loose = np.square(directions[~firm]).sum(axis=0) > _INVOLVED**2

    inverse = directions[firm].T / strengths[firm]
    scaled = inverse @ _spread(basis[:, firm], residuals, comparison) @ inverse.T
    errors, correlations = np.full(best.x.size, np.inf), np.full((best.x.size,) * 2, np.nan)
    errors[indices[~loose]] = (np.sqrt(np.diag(scaled)) / sizes[live])[~loose]
    open_part = directions[~firm].T @ directions[~firm] * np.outer(loose, loose)
    scaled = scaled + 1e12 * (np.trace(scaled) or 1.0) * open_part
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations[np.ix_(indices, indices)] = scaled / np.sqrt(np.outer(np.diag(scaled), np.diag(scaled)))
    np.fill_diagonal(correlations, 1.0)
    groups = {tuple(indices[np.abs(row) > _INVOLVED**2 / 2].tolist()) for row in open_part[loose]}
    tangled = [
        list(group) for group in sorted(groups) if not any(set(group) < set(other) for other in groups)
    ]
    return Uncertainty(errors, np.clip(correlations, -1, 1), np.flatnonzero(~live).tolist(), tangled)
