"""The times and frequencies that a run may use, and the input on them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import units
from ..autogrid.extent import Range
from ..autogrid.layout import Bounds, WindowTooShort
from ..config import Array
from ..field.light import BLACK, Light
from ..field.patch import Patch, require_points
from ..grid import Grid
from ..models.effects import Effects
from ..optics.fiber import Fiber
from ..optics.pulse import Part, Pulse

_CW_PERIOD = 1e4  # fs, where nothing else sets a time
_BINS_TO_GAIN_PEAK = 64
_DRIFT = (
    0.1  # fs/µm: how fast light born of noise may leave its pump, as for a group index that differs by 0.03
)


class Domain(NamedTuple):
    """`output` is the patch of the result, if the user gave one. `periodic` means that light fills the window."""

    bounds: Bounds
    output: Patch | None = None
    periodic: bool = False


def free(model: Effects) -> Domain:
    return Domain(Bounds((-math.inf if model.envelope else 1e-12, math.inf)))


def fixed(model: Effects, start: float, period: float, guarded: bool = False) -> Domain:
    """One window for the whole run."""
    return Domain(Bounds(free(model).bounds.band, Patch(start, period, 0, 1), fixed=True, guarded=guarded))


def for_noise(model: Effects, lights: list[Light], least_period: float, length: float) -> Domain:
    """Noise needs one window, whose modes are its own. It holds the noiseless `lights`, so all shots share it."""
    windows = np.array([one.lit_window(1e-8) if one.c.any() else one.patch.window for one in lights])
    drift = min(0.75 * np.ptp(windows[0]), _DRIFT * length)
    spare = max(drift, 0.12 * np.ptp(windows), (least_period - np.ptp(windows)) / 2)
    return fixed(model, windows.min() - spare, np.ptp(windows) + 2 * spare, guarded=True)


def widened(domain: Domain, failure: WindowTooShort, length: float) -> Domain:
    """With a longer window. It grows by round factors, so that most shots end up with the same one."""
    ring = domain.bounds.ring
    assert ring is not None
    growth = min(math.ceil(1.2 * length / failure.z - 1) / 2, 3) if failure.z > 0 else 1
    early, late = (ring.period * max(growth, 0.5) / sum(failure.ends) * hit for hit in failure.ends)
    longer = Patch(ring.start - early - late / 4, ring.period + 1.25 * (early + late), 0, 1)
    return domain._replace(bounds=domain.bounds._replace(ring=longer))


def on_background(window: Range, parts: Sequence[Part], fibers: list[Fiber], length: float) -> Range:
    """The `window` of the pulses among `parts`, with room for what they scatter off the continuous waves."""
    carriers = [part.w0 for part in parts]
    spreads = [np.ptp(fiber.dispersion.beta1(np.array(carriers))) for fiber in fibers]
    rates = [abs(fiber.gamma_at(w) * fiber.dispersion.beta2(w)) for fiber in fibers for w in carriers]
    background = sum(Pulse((part,)).peak_power for part in parts if part.light.periodic)
    # Ripples on a bright background travel at up to √(8·γP·|β₂|), whatever their source does.
    spare = length * (max(spreads, default=0.0) + math.sqrt(8 * background * max(rates, default=0.0)))
    return window[0] - spare, window[1] + spare


def given(grid: Grid | None, parts: Sequence[Part], model: Effects, noisy: bool, still: bool) -> Domain:
    """The user's grid. If it is too coarse for the carrier, its band is laid round the light instead of zero."""
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a Grid, such as Grid('3.5 ps', 2**14); got {grid!r}.")
    n, dw, periodic = grid.t_num, grid.dw, any(part.light.periodic for part in parts)
    require_points(n, "Lower the grid's t_num.")
    bands = np.array([part.light.lit_band(1e-8) for part in parts])
    first, last = -(n // 2), (n - 1) // 2
    if bands.max() > 0.95 * last * dw:
        if model.real_field:
            raise ValueError(
                f"grid must resolve the carrier for model='FMAS_THG'; it ends at {last * dw:.3g} rad/fs, and the "
                f"light at {bands.max():.3g} rad/fs. Raise t_num."
            )
        carriers = [part.w0 for part in parts]
        first = round((min(carriers) + max(carriers)) / (2 * dw)) - n // 2
    output = Patch(-grid.t_max, 2 * grid.t_max, first, n)
    for part in parts:
        repeats = output.period / part.light.patch.period
        if (
            part.light.periodic
            and part.light.patch.size > 1
            and abs(repeats - round(repeats)) > 1e-6 * repeats
        ):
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
    points, whole = n if still else math.inf, noisy or still or periodic
    bounds = Bounds((low, output.band[1]), output, points, whole, still=still)
    return Domain(bounds, output, periodic)


def endless(
    parts: Sequence[Part], fibers: list[Fiber], model: Effects, window: tuple[float, float] | None
) -> Domain:
    """A period for continuous or periodic light, which also holds the `window` of any pulses riding on it."""
    centre, least = ((window[0] + window[1]) / 2, window[1] - window[0]) if window else (0.0, 0.0)
    trains = [part.light.patch for part in parts if part.light.periodic and part.light.patch.size > 1]
    lines = np.unique(
        [part.light.patch.band[0] for part in parts if part.light.periodic and part.light.patch.size == 1]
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
        pulse = Pulse(tuple(parts))
        rate = pulse.peak_power * np.abs([fiber.gamma_at(pulse.w0) for fiber in fibers])
        beta2 = np.abs([fiber.dispersion.beta2(pulse.w0) for fiber in fibers])
        fastest = np.sqrt(2 * rate / np.maximum(beta2, 1e-4)).max(initial=0.0)  # modulation instability
        beats = 8 * math.pi / np.diff(lines).min(initial=math.inf)
        alone = 2 * math.pi * _BINS_TO_GAIN_PEAK / fastest if fastest else _CW_PERIOD
        period = _common_period(lines, max(least, beats, 0.0 if window or beats else min(alone, 2e5), 1e3))
        start = centre - period / 2
    return fixed(model, start, period)._replace(periodic=True)


def _common_period(lines: Array, least: float) -> float:
    """A period from `least` up to twice that, in which all `lines` come closest to whole numbers of cycles."""
    cycles = math.ceil(least * lines[0] / (2 * math.pi))
    periods = np.arange(cycles, cycles + min(cycles, 10**6)) * (2 * math.pi / lines[0])
    turns = np.outer(periods, lines / (2 * math.pi))
    return float(periods[np.maximum(np.abs(turns - np.rint(turns)).max(axis=1), 1e-7).argmin()])


def place(parts: Sequence[Part], domain: Domain, cutoff: float) -> tuple[Light, float]:
    """The input on a patch within the domain, and its carrier, which for periodic light has moved to a bin."""
    bounds, lights = domain.bounds, [part.light for part in parts if part.light.c.any()]
    faint = BLACK if bounds.still else 1e-3 * cutoff
    bands = np.array([one.lit_band(faint) for one in lights] or [parts[0].light.patch.band])
    windows = np.array([one.lit_window(1e-3 * cutoff) for one in lights] or [parts[0].light.patch.window])
    window, ring = Patch(windows.min(), np.ptp(windows), 0, 1), bounds.ring
    if ring is not None and (bounds.fixed or window.start < ring.start or window.window[1] > ring.window[1]):
        window = ring
    patch, w0 = bounds.clip(window, bands.min(), bands.max()), parts[0].w0
    require_points(
        patch.size, f"The input spans {units.pretty(patch.period, 'time')} and {np.ptp(bands):.2g} rad/fs."
    )
    light = Light(patch, np.sum([part.light.on(patch).c for part in parts], axis=0), bounds.is_ring(patch))
    return light, round(w0 / patch.dw) * patch.dw if parts[0].light.periodic else w0
