"""What a user must know before they trust a fit's values, in words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..config import Array
from .comparison import Comparison
from .search import Search
from .uncertainty import Uncertainty, points_alike
from .unknowns import Unknowns

_POOR = 0.05  # the misfit, beyond what noise explains, from which a model is not the measurement's
_ALIKE = 0.99  # a correlation from which two values are barely told apart, if their errors are large too
_LARGE = 0.1  # of a value
_RIVAL = 9.0  # the excess of χ² up to which another minimum fits as well


def _listed(known: Unknowns, indices: list[int]) -> str:
    *most, last = (known.names[j] for j in indices)
    return f"{', '.join(most)} and {last}" if most else last


def at_limits(known: Unknowns, x: Array, limits: tuple[Array, Array], margin: Array) -> Iterator[str]:
    for j, name in enumerate(known.names):
        for end in (limits[0][j], limits[1][j]):
            if abs(x[j] - end) <= margin[j]:
                yield f"bound: {name} ended at its limit, {known.text(j, end)}. Wider bounds may give a better result."


def open_values(known: Unknowns, x: Array, found: Uncertainty) -> Iterator[str]:
    if found.idle:
        yield f"undetermined: the data tell nothing of {_listed(known, found.idle)}. Hold that fixed."
    advice = (
        "Hold one of them fixed, or add a measurement that depends on them differently. For γ and the power, that is "
        'a calibrated spectrum with scale="absolute".'
    )
    for group in found.tangled:
        yield f"undetermined: the data cannot tell {_listed(known, group)} apart, only a combination. {advice}"
    vague = np.isfinite(found.errors) & (found.errors > _LARGE * np.abs(x))
    for j, k in np.argwhere(np.triu(np.abs(found.correlations) > _ALIKE, 1) & np.outer(vague, vague)):
        yield (
            f"undetermined: the data can barely tell {_listed(known, [j, k])} apart; their correlation is "
            f"{found.correlations[j, k]:+.4f}. {advice}"
        )


def of_match(known: Unknowns, search: Search, comparison: Comparison, found: Uncertainty) -> Iterator[str]:
    """A match that is poor, or that other values give too."""
    best = search.best
    assert best is not None and best.values is not None
    residuals, misfit = comparison.residuals(best.values, search.measure), comparison.misfit(best.values)
    plain = comparison.residuals(best.values, comparison.plain)
    pattern = max(plain[1:] @ plain[:-1] / (plain @ plain or 1.0), 0.0) ** 0.5
    if misfit * pattern > _POOR and points_alike(residuals) or misfit > 0.9:
        yield (
            f"misfit: the best match differs from the measurement by {100 * misfit:.0f} %, which is more than noise, "
            "so the errors are too small. The model may lack something, such as resolution, background or a further "
            "value; or the search needs other bounds"
            + ("." if search.convinced else " or a higher max_runs.")
        )
        return
    least = residuals @ residuals
    # The runs' own error decides nothing between two minima.
    within = least * (
        1 + _RIVAL * max(points_alike(residuals), 1) / residuals.size + (1e-4 / (misfit or 1)) ** 2
    )
    for run in search.ends:
        apart = np.abs(run.x - best.x) > np.maximum(5 * found.errors, 2 * search.descent.steps)
        if apart.any() and comparison.cost(run.values, search.measure) <= within:
            yield f"ambiguous: {known.describe(run.x)} fits as well. Choose between them with bounds."
            return
