"""Cutting large arrays down to what a screen can show, without losing a narrow peak."""

import numpy as np

from ..config import Array
from .axes import Span


def within(x: Array, span: Span) -> slice:
    """The samples of the ascending `x` in `span`, and one more on either side."""
    return slice(max(int(np.searchsorted(x, span[0], "right")) - 1, 0), int(np.searchsorted(x, span[1])) + 1)


def thinned(x: Array, y: Array, buckets: int = 500) -> tuple[Array, Array]:
    """The samples that draw the same line: the ends, and the lowest and the highest of each bucket."""
    if x.size <= 2 * buckets:
        return x, y
    size = -(-x.size // buckets)
    table = np.pad(y, (0, -x.size % size), mode="edge").reshape(-1, size)
    gaps, starts = np.isnan(table), np.arange(0, x.size, size)
    low, high = np.where(gaps, np.inf, table).argmin(1), np.where(gaps, -np.inf, table).argmax(1)
    keep = np.unique(np.minimum(np.r_[0, starts + low, starts + high, x.size - 1], x.size - 1))
    return x[keep], y[keep]


def _pooled(x: Array, values: Array, edges: Array, smooth: bool) -> Array:
    """For each pixel the value at its centre, or the highest sample in it if that is higher."""
    position = np.interp((edges[:-1] + edges[1:]) / 2, x, np.arange(x.size))
    below = np.floor(position).astype(int) if smooth else np.rint(position).astype(int)
    pixels = values[..., below]
    if smooth:
        pixels = pixels + (position - below) * (values[..., np.minimum(below + 1, x.size - 1)] - pixels)
    starts = np.r_[np.searchsorted(x, edges[:-1]), np.searchsorted(x, edges[-1], "right")]
    filled = np.flatnonzero(np.diff(starts))
    if filled.size:
        highest = np.fmax.reduceat(values[..., : starts[-1]], starts[filled], axis=-1)
        pixels[..., filled] = np.fmax(pixels[..., filled], highest)
    return pixels


def onto_columns(x: Array, values: Array, span: Span, n: int) -> Array:
    """`values`, sampled at the monotonic `x` along the last axis, on `n` even pixels across `span`.

    A peak fills two pixels, so that it also survives a screen with only half as many.
    """
    if x[0] > x[-1]:
        x, values = x[::-1], values[..., ::-1]
    pixels = _pooled(x, values, np.linspace(*span, n + 1), smooth=True)
    left, middle, right = pixels[..., :-2], pixels[..., 1:-1], pixels[..., 2:]
    peak = (middle > left) & (middle > right)
    to_left, tops = left > right, middle.copy()
    np.copyto(left, tops, where=peak & to_left)
    np.copyto(right, tops, where=peak & ~to_left)
    return pixels


def onto_rows(y: Array, values: Array, most: int) -> tuple[Span, Array]:
    """The rows `values` at the ascending `y` as at most `most` even rows of pixels, and the span of those."""
    if y.size == 1:
        half = 1e-3 * abs(y[0]) or 1e-9
        return (y[0] - half, y[0] + half), values
    steps = np.diff(y)
    if y.size <= most and np.ptp(steps) <= 1e-3 * steps.mean():
        return (y[0] - steps.mean() / 2, y[-1] + steps.mean() / 2), values
    span = y[0] - steps[0] / 2, y[-1] + steps[-1] / 2
    return span, _pooled(y, values.T, np.linspace(*span, most + 1), smooth=False).T
