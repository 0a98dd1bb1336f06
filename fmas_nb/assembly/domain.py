"""The times and frequencies that a run may use, and the input on them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import units
from ..config import Array
from ..field.light import BLACK, Light
from ..field.patch import Patch, require_points
from ..grid import Grid
from ..optics.fiber import Fiber
from ..optics.pulse import Pulse
from ..solver.layout import Bounds
from .medium import Model

_CW_PERIOD = 1e4  # fs, where nothing else sets a time
_BINS_TO_GAIN_PEAK = 64


class Domain(NamedTuple):
    """`output` is the patch of the result, if the user gave one. `periodic` means that light fills the window."""

    bounds: Bounds
    output: Patch | None = None
    periodic: bool = False


def _all_frequencies(model: Model) -> tuple[float, float]:
    return -math.inf if model.envelope else 1e-12, math.inf


def free(model: Model) -> Domain:
    return Domain(Bounds(_all_frequencies(model)))


def settled(model: Model, start: float, end: float) -> Domain:
    """One window for the whole run, which is known to hold the light."""
    return Domain(Bounds(_all_frequencies(model), Patch(start, end - start, 0, 1), fixed=True))


def guarded(model: Model, start: float, end: float) -> Domain:
    """One window for the whole run, as noise needs: its modes are those of the window."""
    return Domain(Bounds(_all_frequencies(model), Patch(start, end - start, 0, 1), fixed=True, guarded=True))


def given(grid: Grid, pulse: Pulse, model: Model, fixed: bool, still: bool) -> Domain:
    """The user's grid. If it is too coarse for the carrier, its band is laid round the light instead of zero."""
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a Grid, such as Grid('3.5 ps', 2**14); got {grid!r}.")
    n, dw = grid.t_num, grid.dw
    require_points(n, "Lower the grid's t_num.")
    bands = np.array([part.light.lit_band(1e-8) for part in pulse._parts])
    first, last = -(n // 2), (n - 1) // 2
    if bands.max() > 0.95 * last * dw:
        if model.real_field:
            raise ValueError(
                f"grid must resolve the carrier for model='FMAS_THG'; it ends at {last * dw:.3g} rad/fs, and the "
                f"light at {bands.max():.3g} rad/fs. Raise t_num."
            )
        carriers = [part.w0 for part in pulse._parts]
        first = round((min(carriers) + max(carriers)) / (2 * dw)) - n // 2
    output = Patch(-grid.t_max, 2 * grid.t_max, first, n)
    for part in pulse._parts:
        repeats = output.period / part.light.patch.period
        if part.light.periodic and part.light.c.size > 1 and abs(repeats - round(repeats)) > 1e-6 * repeats:
            raise ValueError(
                f"grid must span a whole number of the pulse's periods of {part.light.patch.period:g} fs; "
                f"got {repeats:.6g} of them. Change t_max."
            )
        kept = part.light.on(output).energy / (part.light.energy or math.nan)
        if kept < (1e-12 if part.light.periodic else 0.5):
            raise ValueError(
                f"grid must hold the pulse; {grid!r} holds {kept:.0%} of its energy. Raise t_max (a bare number is in "
                "fs) or t_num, or leave grid out."
            )
    low = output.band[0] if model.envelope else max(output.band[0], dw)
    bounds = Bounds(
        (low, output.band[1]),
        output,
        n if still else math.inf,
        fixed or still or pulse._periodic,
        still=still,
    )
    return Domain(bounds, output, pulse._periodic)


def endless(pulse: Pulse, fibers: list[Fiber], model: Model, window: tuple[float, float] | None) -> Domain:
    """A period for continuous or periodic light, which also holds the `window` of any pulses riding on it."""
    centre, least = ((window[0] + window[1]) / 2, window[1] - window[0]) if window else (0.0, 0.0)
    trains = [part.light.patch for part in pulse._parts if part.light.periodic and part.light.c.size > 1]
    lines = np.unique(
        [part.light.patch.band[0] for part in pulse._parts if part.light.periodic and part.light.c.size == 1]
    )
    if trains:
        period = trains[0].period
        if not np.allclose([train.period for train in trains], period, rtol=1e-9):
            raise ValueError(
                f"Periodic pulses in a sum must share a period; got {[train.period for train in trains]} fs."
            )
        period *= max(math.ceil(least / period), 1)
        start = centre - period / 2 if window else trains[0].start
    else:
        rate = pulse.peak_power * np.abs([fiber.gamma_at(pulse.w0) for fiber in fibers])
        beta2 = np.abs([fiber.dispersion.beta2(pulse.w0) for fiber in fibers])
        fastest = np.sqrt(2 * rate / np.maximum(beta2, 1e-4)).max(initial=0.0)  # modulation instability
        beats = 8 * math.pi / np.diff(lines).min(initial=math.inf)
        alone = 2 * math.pi * _BINS_TO_GAIN_PEAK / fastest if fastest else _CW_PERIOD
        period = _common_period(
            lines, max(least, beats, min(alone, 2e5 if not window and not beats else 0.0), 1e3)
        )
        start = centre - period / 2
    return Domain(Bounds(_all_frequencies(model), Patch(start, period, 0, 1), fixed=True), periodic=True)


def _common_period(lines: Array, least: float) -> float:
    """A period from `least` up to twice that, in which all `lines` come closest to whole numbers of cycles."""
    cycles = math.ceil(least * lines[0] / (2 * math.pi))
    periods = np.arange(cycles, cycles + min(cycles, 10**6)) * (2 * math.pi / lines[0])
    turns = np.outer(periods, lines / (2 * math.pi))
    return float(periods[np.maximum(np.abs(turns - np.rint(turns)).max(axis=1), 1e-7).argmin()])


def place(pulse: Pulse, domain: Domain, darkness: float) -> Light:
    """The input on a patch within the domain."""
    bounds = domain.bounds
    parts = [part.light for part in pulse._parts if part.light.c.any()] or [pulse._parts[0].light]
    bands = np.array(
        [
            light.lit_band(BLACK if bounds.still else 1e-3 * darkness) if light.c.any() else light.patch.band
            for light in parts
        ]
    )
    windows = np.array(
        [light.lit_window(1e-3 * darkness) if light.c.any() else light.patch.window for light in parts]
    )
    early, late = windows.min(), windows.max()
    window = Patch(early, late - early, 0, 1)
    ring = bounds.ring
    if ring is not None and (bounds.fixed or window.start < ring.start or window.window[1] > ring.window[1]):
        window = ring
    patch = bounds.clip(window, bands.min(), bands.max())
    require_points(
        patch.size, f"The input spans {units.pretty(patch.period, 'time')} and {np.ptp(bands):.2g} rad/fs."
    )
    return Light(patch, pulse._on(patch).c, bounds.is_ring(patch))
