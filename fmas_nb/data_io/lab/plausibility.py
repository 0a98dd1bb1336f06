"""Checks that a measured trace is the light of a pulse, and neither its detector's nor its autocorrelation."""

import re

import numpy as np
from scipy.ndimage import label

from ...config import Array
from ...field.widths import full_width
from ...units import pretty
from .reading import Reading
from .table import FileError

_CORRELATION = re.compile(
    r"(auto|cross|kreuz|x)[-_ ]?[ck]orr|自己?相[关関]"
    r"|(?<![a-z])(i?a[ck]f|(?-i:(I|FR)?AC)(?!.?(coupl|/?DC|volt)))(?![a-z])",
    re.I,
)
_OF_A_COLUMN = re.compile(r"[ck]orr[eé]l|(?<![a-z])(i?ac|shg?|tpa|g2)(?![a-z])", re.I)
_MATTERS = 0.03  # the change of the peak power for which a dark level is taken away
_CUT_OFF = 0.1  # and that for which the light left at the ends of a spectrum is reported
# Without what is below this share of its peak, a Gaussian spectrum loses 0.4 of the peak power, and a sech² 0.5.
_BRIGHT, _FAINT = 0.3, 0.75
_FLAT = 0.25  # the share of a trace that a dark level must fill
_FEWEST = 16  # and its least number of points: fewer cannot tell noise from the wings of the light


def refuse_autocorrelation(reading: Reading, role: str, t: Array, trace: Array) -> None:
    """A trace in time without phase is one if its header says so, or the file does and no other column is."""
    headers = [column.header for column in reading.table.columns]
    around = [*reading.table.context, reading.table.name, reading.file.stem]
    signs = [own for own in [reading.title(role)] if _CORRELATION.search(own) or _OF_A_COLUMN.search(own)]
    if len(headers) < 3 or not any(map(_CORRELATION.search, headers)):
        signs += [repr(line.strip()[:60]) for line in (*headers, *around) if _CORRELATION.search(line)]
    if not signs:
        return
    even = np.linspace(t[0], t[-1], 4096)
    width = full_width(even, np.interp(even, t, trace - trace.min()))
    gaussian, sech = (pretty(width / ratio, "time") for ratio in (np.sqrt(2), 1.5427))
    raise FileError(
        f"by {signs[0]} it holds an autocorrelation, which is wider than the pulse and does not tell its shape. "
        + f"As an intensity autocorrelation it fits fwhm={gaussian!r} in Pulse.gaussian, or {sech!r} in Pulse.sech. "
        * bool(np.isfinite(width))
        + "If it is the pulse's own profile after all, give autocorrelation=False."
    )


def _without_dark(values: Array) -> tuple[Array, float]:
    """The values above the flat level that they have at an end, and that level. Its noise becomes zero."""
    reach = max(values.size // 20, 6)
    quiet = min(values[:reach], values[-reach:], key=np.median)
    for _ in range(2):  # the end gives a first estimate, and all values like it a better one
        dark, noise = float(np.median(quiet)), np.std(np.diff(quiet)) / np.sqrt(2)
        quiet = values[np.abs(values - dark) <= 4 * noise + 0.02 * abs(dark)]
        if quiet.size < 3:
            return values, 0.0
    excess = values - dark
    regions = label(excess > noise)[0]
    lit = np.isin(regions, regions[excess > 8 * noise + 0.02 * abs(dark)])
    return (
        (np.where(lit, excess, 0.0), dark)
        if lit.any() and quiet.size > max(_FLAT * values.size, _FEWEST)
        else (values, 0.0)
    )


def _peak_for_energy(intensity: Array, phase: Array | None) -> float:
    """`phase` is that of a spectrum, or None for a profile in time."""
    power = (
        intensity
        if phase is None
        else np.abs(np.fft.fft(np.sqrt(intensity) * np.exp(1j * phase), 4 * phase.size)) ** 2
    )
    return float(power.max() / intensity.sum())


def above_background(
    reading: Reading, trace: Array, kept: Array, phase: Array, exponent: int, is_cut: bool
) -> Array:
    """The intensity `kept` of a pulse, less the dark level of its `trace` if that changes the pulse.

    The intensity is the trace to the power `exponent`, but for what `floor` has cut, if it `is_cut`.
    """
    spectral = None if reading.axis == "time" else phase

    def change(other: Array) -> float:
        return abs(_peak_for_energy(other, spectral) / _peak_for_energy(kept, spectral) - 1)

    light, dark = _without_dark(trace)
    cleaned = np.maximum(light, 0) ** exponent * (kept > 0 if is_cut else 1)
    # In time, a high level may as well be that of an autocorrelation, and is refused later.
    if (spectral is not None or dark < 0.05 * trace.max()) and change(cleaned) > _MATTERS:
        reading.warn(
            f"a dark level of {dark / trace.max():.2g} of the peak and its noise would distort the pulse, and "
            "are taken away. If they are light, give floor=0"
        )
        kept = cleaned
    end = max(np.median(kept[:3]), np.median(kept[-3:]))
    if spectral is not None and not change(np.maximum(kept - end, 0)) <= _CUT_OFF:
        reading.warn(
            f"the spectrum still has {end / kept.max():.2g} of its peak where the file ends, so the pulse may be "
            "far off. Subtract the background or cut it with floor=, or measure a wider range"
        )
    elif spectral is not None and not is_cut and change(kept * (kept > _BRIGHT * kept.max())) > _FAINT:
        reading.warn(
            "faint light far from the peak sets the pulse's width, so the pulse may be far off. If that light is a "
            "background, cut it with floor=; if not, give floor=0"
        )
    return kept
