"""Takes light through a lumped element, on a grid that holds what comes out."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..config import Array
from ..field.light import Light
from ..field.patch import Patch, require_points
from ..kernels.fft import fast_size
from ..kernels.loops import density_of, squared_norm
from ..models.custom import Axes, BadAnswer, Sampling
from .extent import Range, hull
from .layout import Bounds
from .settings import TARGET, Settings

_EDGE = 0.1  # of the window, on each side, that must stay dark
Apply = Callable[[Array, Axes], Array]


def filtered(
    light: Light, response: Callable[[Array], Array], window: Range, bounds: Bounds, cutoff: float, name: str
) -> Light:
    """The light behind an element that multiplies its spectrum by `response`. `window` is a first guess."""
    if bounds.ring is not None:
        patch = light.patch if light.periodic else bounds.clip(bounds.ring, *light.patch.band)
        return Light(patch, light.wrapped(patch, ring=True) * response(patch.w), periodic=True)
    start, end = window
    while True:
        patch = bounds.clip(Patch(start, end - start, 0, 1), *light.patch.band)
        require_points(
            8 * patch.size,
            f"{name} spreads the light too far in time. Give it softer edges or less dispersion.",
        )
        result, edge = light.on(patch).times(response(patch.w)), _EDGE * patch.period
        if not result.c.any():
            return result
        # What a filter leaves is judged by what came in, below which it holds only the errors of that.
        early, late = result.lit_window(min(cutoff * max(1.0, 1e-2 * light.energy / result.energy), 1e-3))
        if early > start + edge and late < end - edge:
            return result
        start, end = start - 3 * edge, end + 3 * edge


def transformed(
    light: Light, apply: Apply, w0: float, periodic: bool, bounds: Bounds, settings: Settings, name: str
) -> tuple[Light, float]:
    """The light behind any function of its envelope, and the error of that.

    Band and window are doubled until a wider band and a longer window both give the same. Their sizes share no
    factor, so light that folds or wraps round lands elsewhere on each.
    """
    ring = bounds.ring

    def on(start: float, period: float, points: int) -> Light:
        first = round(w0 * period / (2 * math.pi)) - points // 2
        patch = Patch(start, period, first, points)
        sampling = Sampling(patch, points, w0, periodic)
        u = sampling.envelope(light.wrapped(patch, ring is not None))
        return Light(patch, sampling.coefficients(apply(u, sampling.axes)), ring is not None)

    start, end = _window_with_sources(light, apply, w0) if ring is None else ring.window
    period, last = end - start, math.inf
    points = fast_size(2 * Sampling.fewest_points(light.patch, w0) * period / light.patch.period)
    while True:
        require_points(
            8 * points,
            f"{name} spreads the light too far in time or frequency. "
            "Give it softer edges, or give a grid that holds whole periods of it.",
        )
        more = 3 * points // 2 + 1
        result, finer = on(start, period, points), on(start, period, more)
        longer = result if ring else on(start - period * (points // 4) / points, period * more / points, more)
        size = max(finer.energy, longer.energy, 1e-6 * light.energy) or 1.0
        in_band, in_window = (
            math.sqrt(squared_norm(result.on(other.patch).c - other.c) * other.patch.period / size)
            for other in (finer, longer)
        )
        error = max(in_band, in_window)
        # An element with kinks or jumps converges slowly, and may stop at a tenth of the error allowed.
        if error <= settings.tol or last / 10 < error <= min(1e3 * settings.tol, TARGET / 10):
            break
        last, points = error, points * 2 ** ((in_band > error / 10) + (in_window > error / 10))
        start, period = (start - period / 2, 2 * period) if in_window > error / 10 else (start, period)
    band = finer.lit_band(max(settings.least_cutoff, error**2)) if finer.c.any() else light.patch.band
    patch = bounds.clip(finer.patch, *hull(band, light.patch.band if ring else None))
    kept = replace(finer, patch=patch, c=finer.wrapped(patch, ring is not None))
    return kept, max(error, math.sqrt(max(finer.energy - kept.energy, 0.0) / size))


def _window_with_sources(light: Light, apply: Apply, w0: float) -> Range:
    """The light's window, widened to wherever the element makes light out of none."""
    window, faint = light.patch.window, 1e-16 * squared_norm(light.c)
    for period in light.patch.period * 4.0 ** np.arange(1, 7):
        axes = Axes(sum(light.patch.window) / 2 - period / 2, period, 2**12, w0)
        with np.errstate(all="ignore"), suppress(BadAnswer):
            made = apply(np.zeros((*light.c.shape[:-1], 2**12), complex), axes)
            lit = axes.t[density_of(made) > faint]
            window = hull(window, (lit[0] - axes.dt, lit[-1] + axes.dt) if lit.size else None)
    return window
