"""Measured autocorrelations, to lay over a computed one."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.signal import savgol_filter

from ...config import Array
from ...results.correlators import KINDS, width_of
from ...support import validation as check
from .reading import Reading, opened
from .table import FileError

_ROLES = ("intensity", "amplitude")  # a detector's signal goes by either name
_SLOPE = 0.005  # of the peak: how much wings may still fall, and count as flat


def read_autocorrelation(
    path: Any, *, kind: str | None = None, background: float | None = None, **options: Any
) -> xr.DataArray:
    """An autocorrelator's signal against delay, centred and scaled as `ds.fmas.autocorrelation` has it.

    `kind` is "intensity", "averaged" or "interferometric"; by default fringes and contrast tell. `background` is the
    signal at long delays, in the file's unit; by default that of its ends. An intensity autocorrelation loses it and
    gets the peak 1, and the others are divided by it. The attributes have the `kind`, without fringes the `fwhm`
    in fs, and as `source` what was understood. For `options` see `fmas_nb.data_io.lab`.
    """
    kind = kind if kind is None else check.choice(kind, "kind", KINDS)
    background = background if background is None else check.number(background, "background")
    with opened(path, ("time",), _ROLES, (), options, ("kind", "background")) as reading:
        role = next(role for role in _ROLES if role in reading)
        delay, signal = (column.real for column in reading.take(role, least=16, average=True))
        unit = reading.unit(role)
        if background is not None:
            background *= reading.factor(role)
        if unit is not None and unit.has("dB", "dBm", "dBW"):
            signal, background = 10 ** (signal / 10), None if background is None else 10 ** (background / 10)
        delay, trace, kind = _scaled(reading, delay, signal, kind, background)
        attrs: dict[str, Any] = {"long_name": f"measured {kind} autocorrelation", "units": "1", "kind": kind}
        if kind != "interferometric":
            attrs["fwhm"] = width_of(delay, _smoothed(trace) - KINDS[kind][0])
        attrs |= {"file": reading.file.name, "source": reading.source}
    axis = "delay", delay, {"long_name": "delay", "units": "fs"}
    return xr.DataArray(trace, {"delay": axis}, "delay", "autocorrelation", attrs)


def _noise(values: Array) -> float:
    """The scatter of single values, which a smooth course and a few steep stretches leave alone."""
    return float(np.median(np.abs(np.diff(values, 2))) / (0.6745 * np.sqrt(6)))


def _smoothed(trace: Array) -> Array:
    """Without the noise, which would raise the peak and push the outermost crossings apart."""
    window = np.count_nonzero(trace > (trace.max() + trace.min()) / 2) // 2 | 1
    noisy = window > 5 and _noise(trace) > 1e-3 * np.ptp(trace)
    return savgol_filter(trace, window, 4) if noisy else trace


def _wings(signal: Array) -> tuple[float, float]:
    """The level at the ends, and how much higher it is a little further in, beyond what noise explains."""
    n = max(signal.size // 20, 3)
    outer, inner = np.r_[signal[:n], signal[-n:]], np.r_[signal[n : 2 * n], signal[-2 * n : -n]]
    return float(outer.mean()), float(inner.mean() - outer.mean() - 4 * _noise(signal) / np.sqrt(n))


def _scaled(
    reading: Reading, delay: Array, signal: Array, kind: str | None, background: float | None
) -> tuple[Array, Array, str]:
    ends, fall = _wings(signal)
    height, noise = signal.max() - ends, _noise(signal)
    if ends - signal.min() > max(height, 10 * noise):
        reading.note("the signal is negative, and its sign was changed")
        return _scaled(reading, delay, -signal, kind, None if background is None else -background)
    edge = max(signal[:3].mean(), signal[-3:].mean())
    if not height > 0 or edge - signal.min() > 0.5 * np.ptp(signal):
        raise FileError("the trace has no peak between its ends. Scan a range that is wider than the pulse.")
    # Fringes go down to zero, an eighth of the peak below the background, and do so next to the peak.
    bright = np.flatnonzero(signal > ends + height / 2)
    fringes = bright.size > 1 and signal[bright[0] : bright[-1]].min() < ends - 0.04 * height
    level = ends if background is None else background
    peak = signal.max() if fringes else _smoothed(signal).max()
    if not level < peak:
        raise FileError(f"background={level:g} must lie below the peak, which is {peak:g}.")
    if kind is None:
        kind = "interferometric" if fringes else "averaged" if 0.3 < level / peak < 0.37 else "intensity"
        reading.note(f"taken as {kind}, by its {'fringes' if fringes else 'contrast'}")
    if background is None and fall > _SLOPE * height:
        level = 0.0 if kind == "intensity" and ends > 0 else level
        reading.warn(
            f"the wings still fall where the trace ends, so its background is not known, and {level:g} is taken. "
            "Give background=, or scan further"
        )
    excess = np.maximum(signal - (level + 0.4 * (peak - level)), 0)
    centre = np.trapezoid(excess * delay, delay) / np.trapezoid(excess, delay)
    if fringes:  # on the fringe that is nearest to the middle
        tops = np.flatnonzero(
            (signal[1:-1] > signal[:-2]) & (signal[1:-1] >= signal[2:]) & (excess[1:-1] > 0)
        )
        top = 1 + tops[np.abs(delay[tops + 1] - centre).argmin()]
        curve = np.polyfit(delay[top - 1 : top + 2] - delay[top], signal[top - 1 : top + 2], 2)
        centre = delay[top] - curve[1] / (2 * curve[0])
    reading.note(f"zero delay at {centre:.6g} fs, background {level:.3g}")
    if kind == "intensity":
        return delay - centre, (signal - level) / (peak - level), kind
    if not level > 0.01 * peak:
        raise FileError(
            f"an {kind} autocorrelation stands on a background, and this one has {level:.3g} under a peak of "
            f"{peak:.3g}. Add back what was subtracted, or give another kind."
        )
    if abs(peak / level / KINDS[kind][1] - 1) > 0.2:
        reading.warn(
            f"the peak is {peak / level:.2g} times the background, where an {kind} autocorrelation has "
            f"{KINDS[kind][1]:g}. Check the detector's offset and the overlap of the beams"
        )
    return delay - centre, signal / level, kind
