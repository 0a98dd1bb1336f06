"""How many slices a run stores, and where."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..config import Array
from ..grid import Grid
from ..optics.pulse import Part
from ..optics.taper import cross_sections

_COUNTS = (201, 101, 51, 21, 11, 3)
MOST_SAMPLES = 1.7e7
"""Of `u` in a default result, which with `u_w` is half a gigabyte."""


def default_slices(parts: Sequence[Part], stages: Sequence[Any], grid: Grid | None) -> int:
    """Fewer where the grid is large, or dispersion alone would stretch the pulse over a large one."""
    lights = [part.light for part in parts if part.light.c.any() and not part.light.periodic]
    points = grid.t_num if isinstance(grid, Grid) else 0.0
    if grid is None and lights:
        bands = np.array([light.lit_band(1e-12) for light in lights])
        w = np.linspace(max(bands.min(), 0.5 * parts[0].w0), bands.max(), 17)
        extent = np.ptp([light.lit_window(1e-12) for light in lights])
        for stage in stages:
            if cross_sections(stage):
                with np.errstate(all="ignore"):
                    beta = np.mean([np.real(one.dispersion.beta(w)) for one in cross_sections(stage)], axis=0)
                    extent += stage.length * np.ptp(np.diff(beta) / np.diff(w))
        points = np.nan_to_num(extent) * np.ptp(bands) / (2 * math.pi)
    rows = len(parts[0].modes) or 1
    points = max(points, 2048) * rows
    return next((count for count in _COUNTS if count * points <= MOST_SAMPLES), _COUNTS[-1])


def share_out(lengths: dict[int, float], total: int) -> dict[int, int]:
    """Shares the stored slices among the fibres: half equally, half by length, and at least one each."""
    if not lengths:
        return {}
    sizes = np.array(list(lengths.values()))
    spare = max(total - sizes.size, 0)
    ends = np.rint(np.cumsum(sizes / sizes.sum() + 1 / sizes.size) / 2 * spare).astype(int)
    return dict(zip(lengths, (np.diff(ends, prepend=0) + 1).tolist(), strict=True))


def positions(length: float, intervals: int, n_steps: int | None) -> Array:
    """Where slices are stored: evenly, or as evenly as whole fixed steps allow."""
    if n_steps is None:
        return np.linspace(0, length, intervals + 1)[1:]
    return np.unique(np.ceil(np.arange(1, intervals + 1) * n_steps / intervals)) / n_steps * length


def landings(*kinds: Array) -> tuple[list[float], list[list[bool]]]:
    """The positions of all `kinds`, and the kinds of each. Where two nearly meet, that of the first kind stays."""
    everywhere = np.sort(np.concatenate(kinds))
    stops = everywhere[np.diff(everywhere, append=math.inf) > 1e-10 * everywhere[-1]]
    marks = np.zeros((stops.size, len(kinds)), bool)
    indices = [np.searchsorted(stops, kind) for kind in kinds]
    for column, index in enumerate(indices):
        marks[index, column] = True
    stops[indices[0]] = kinds[0]
    return stops.tolist(), marks.tolist()
