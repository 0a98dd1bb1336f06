"""Measured pulses, from a profile against time or from a spectrum."""

import re
from typing import Any

import numpy as np
from scipy.fft import fft, next_fast_len
from scipy.interpolate import CubicSpline, PchipInterpolator

from ... import units
from ...config import Array
from ...field.widths import full_width
from ...optics.pulse import Pulse
from .instruments import setting
from .kinds import blank
from .levels import Level, level, squared
from .plausibility import refuse_autocorrelation
from .reading import SPECTRAL_AXES, Reading, opened
from .table import FileError

_MOST_POINTS = 2**17  # of an even axis that replaces an uneven one
_AMOUNTS = ("energy", "peak_power", "average_power", "repetition_rate")
_KEYWORDS = ("wavelength", "w0", *_AMOUNTS, "phase_sign", "floor", "autocorrelation")
_PHASE_UNITS = {"rad": 1.0, "deg": np.pi / 180, "pi": np.pi, "pi/rad": np.pi, "rad/pi": np.pi}


def read_pulse(
    path: Any,
    *,
    wavelength: Any = None,
    w0: Any = None,
    energy: Any = None,
    peak_power: Any = None,
    average_power: Any = None,
    repetition_rate: Any = None,
    phase_sign: int = 1,
    floor: Any = None,
    autocorrelation: bool | None = None,
    **options: Any,
) -> Pulse:
    """A pulse from intensity and phase, or from a complex field, against time, wavelength or frequency.

    - `wavelength` or `w0`: the carrier, which a profile against time needs.
    - `energy`, `peak_power` or `average_power`: needed unless the file is in W against time, or in energy per
      nm or THz. With a `repetition_rate`, which the file may state, power per nm or THz will do too.
    - `phase_sign`: the field is √I·exp(+iφ), and goes as exp(-iωt), so normal dispersion gives a spectral
      phase that curves upwards. Give -1 for the other convention. A file without phase has a flat one.
    - `floor`: intensities below it become zero, as in `read_spectrum`. A dark level that would distort the
      pulse is taken away with a warning, unless `floor=0`.
    - `autocorrelation`: False reads a profile that the file's words would have refused as an autocorrelation.

    For `options` see `fmas_nb.data_io.lab`.
    """
    if phase_sign not in (1, -1):
        raise ValueError(f"phase_sign must be 1 or -1; got {phase_sign!r}.")
    if autocorrelation:
        raise ValueError(
            "autocorrelation can only be False: one does not tell the pulse's shape. Use Pulse.sech."
        )
    carrier = None if wavelength is None and w0 is None else units.carrier(wavelength, w0)
    scaled = any(amount is not None for amount in (energy, peak_power, average_power))
    axes, values = (*SPECTRAL_AXES, "shift", "time"), ("intensity", "amplitude", "field", "real")
    with opened(path, axes, values, ("phase", "imag"), options, _KEYWORDS) as reading:
        x, (density, kind), phase = _light(reading, floor, autocorrelation is None)
        temporal = reading.axis == "time"
        relative = temporal or reading.axis == "shift" or bool(x[0] < 0)
        carrier = carrier or (_stated_carrier(reading) if relative else None)
        needs = ['the carrier, such as wavelength="1030 nm"'] * (relative and carrier is None)
        rate = _stated_rate(reading) if repetition_rate is None else repetition_rate
        if kind == "power" and not temporal and rate is not None:
            density, kind = density / units.size_of(rate, "rate", "repetition_rate"), "energy"
        if not scaled and kind != ("power" if temporal else "energy"):
            mean = "repetition_rate" if kind == "power" else "average_power with repetition_rate"
            needs.append(f'energy, such as energy="1 nJ", or peak_power, or {mean}')
        if needs:
            raise FileError(f"a pulse needs more than the file says. Give {', and '.join(needs)}.")
        if relative and not temporal:
            reading.note("frequencies taken as offsets from the carrier")
        if phase is not None:
            reading.note(
                f"field √I·exp({'+' if phase_sign == 1 else '-'}iφ)·exp(-iωt) (phase_sign={phase_sign})"
            )
        phase = np.zeros(x.size) if phase is None else phase_sign * phase
        delay = float(np.average(np.gradient(phase, x), weights=density))  # if x is a frequency
        x, field = _evenly(x, density, phase)
        if not temporal:
            x = x + (carrier or 0.0) * relative
            carrier = _carrier_within(reading, x, field, carrier)
            x, field = _in_time(x - carrier, field, delay)
        power = np.abs(field) ** 2
        if (edge := max(power[0], power[-1]) / power.max()) > 0.05:
            cause = (
                "Cut a background with floor=, unless it is that of an autocorrelation"
                if temporal
                else "The spectrum is sampled too coarsely for its phase"
            )
            raise FileError(
                f"the pulse does not end within its window, where {edge:.0%} of the peak power is left. "
                f"{cause}."
            )
        if temporal and (width := full_width(x, power)) * (carrier or 1.0) < 1:
            raise FileError(
                f"the pulse would last {width:.2g} fs, far less than a cycle of its carrier. "
                f"Check the unit of {reading.title('time')}."
            )
        source = reading.source
    pulse = Pulse.from_envelope(x, field, w0=carrier, source=source)
    if not scaled and rate is None:
        return pulse
    return pulse.scaled(
        energy=energy, peak_power=peak_power, average_power=average_power, repetition_rate=rate
    )


def _light(reading: Reading, floor: Any, may_be_correlation: bool) -> tuple[Array, Level, Array | None]:
    """The axis, the intensity and the phase, from whichever columns give them."""
    parts = ["real", "imag"] if "real" in reading and "imag" in reading else ["field"] * ("field" in reading)
    size = next(([role] for role in ("intensity", "amplitude") if role in reading), [])
    if not size + parts:
        raise FileError(
            f"{reading.title('real')} has no imaginary part beside it. Name the columns with columns=."
        )
    roles = size + ["phase"] * ("phase" in reading) + parts
    x, *columns = reading.take(*roles, least=8, average=roles == ["intensity"])
    found = dict(zip(roles, columns, strict=True))
    field = found["real"].real + 1j * found["imag"].real if "real" in found else found.get("field")
    angle = np.zeros(x.size) if field is None else np.angle(field)
    if "phase" in found:  # roughly, to judge the background by
        angle = found["phase"].real * _PHASE_UNITS.get(str(reading.unit("phase")), 1.0)
    if may_be_correlation and reading.axis == "time" and not np.sin(angle).round(9).any():
        refuse_autocorrelation(reading, roles[0], x, found[roles[0]].real)
    if "intensity" in found:
        intensity = level(reading, x, found["intensity"], floor, angle)
    else:
        intensity = squared(
            reading, roles[0], x, found["amplitude"] if size or field is None else field, floor, angle
        )
    if "phase" in found:
        phase = _phase(reading, found["phase"].real, intensity.values)
        if field is None or not field.imag.any():
            return x, intensity, phase
        # Retrieval programs blank the phase in the wings. The field has it there, in either convention.
        ways = [np.sum(intensity.values * np.exp(1j * (phase - sign * np.angle(field)))) for sign in (1, -1)]
        best = int(np.argmax(np.abs(ways)))
        return x, intensity, np.unwrap((1, -1)[best] * np.angle(field) + np.angle(ways[best]))
    if (
        field is not None
        and not field.imag.any()
        and reading.axis == "time"
        and field.real.min() < -0.5 * field.real.max()
    ):
        raise FileError(
            f"{reading.title(parts[0])} looks like a real field with its carrier. "
            "Use Pulse.from_field for that."
        )
    if field is not None:
        return x, intensity, np.unwrap(np.angle(field))
    reading.note(
        "no phase in the file, so it is flat" + ": the pulse is transform-limited" * (reading.axis != "time")
    )
    return x, intensity, None


def _phase(reading: Reading, phase: Array, intensity: Array) -> Array:
    """In radians, and unwrapped."""
    unit = reading.unit("phase")
    steps = np.abs(np.diff(phase))[intensity[1:] > 0.1 * intensity.max()]
    bare = unit is None or not unit.terms
    factor = None if bare and steps.size and np.mean(steps > 2 * np.pi + 0.1) > 0.1 else 1.0
    if not bare:
        factor = _PHASE_UNITS.get(str(unit))
    if factor is None:
        raise FileError(
            f"{reading.title('phase')} is not clearly in radians. Give {blank('phase', 'rad', 'deg', 'pi')}."
        )
    if bare:
        reading.note("phase taken as radians")
    phase = phase * factor
    if np.abs(phase).max() > 1e12:
        raise FileError(f"{reading.title('phase')} reaches {np.abs(phase).max():.3g} rad. Mend that row.")
    return np.unwrap(phase) if np.ptp(phase) < 2 * np.pi + 0.1 else phase


def _stated_carrier(reading: Reading) -> float | None:
    text = setting(reading.table, r"(?:carrier|cent(?:er|re|ral))[ _]?wavelength")
    match = re.fullmatch(r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)[\s,;]*([nuµμ]?m)", text or "")
    if match is None or not float(match[1].replace(",", ".")) > 0:
        return None
    reading.note("carrier as the file states it")
    return units.carrier(f"{match[1].replace(',', '.')} {match[2]}", None)


def _stated_rate(reading: Reading) -> str | None:
    """As `export` writes it. The letter case is lost, and no laser fires in millihertz."""
    match = re.fullmatch(
        r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?) ([kmg]?)hz", setting(reading.table, "repetition_rate") or ""
    )
    if match is None or not float(match[1]) > 0:
        return None
    reading.note("repetition rate as the file states it")
    return f"{match[1]} {match[2].upper().replace('K', 'k')}Hz"


def _evenly(x: Array, intensity: Array, phase: Array) -> tuple[Array, Array]:
    """The field on an even axis. One that is even but for its rounding is kept, so that no sample changes."""
    steps = np.arange(x.size)
    even = np.polyval(np.polyfit(steps, x, 1), steps)
    if np.abs(even - x).max() < 0.1 * np.median(np.diff(x)):
        return even, np.sqrt(intensity) * np.exp(1j * phase)
    bright = intensity[1:] + intensity[:-1] > 0.01 * intensity.max()
    step = np.quantile(np.diff(x)[bright], 0.25) / 2
    if not x[-1] - x[0] < 8 * _MOST_POINTS * step:
        raise FileError(
            "its axis is too uneven: it reaches a million times farther than its steps within the pulse. "
            "Look for a stray value at either end."
        )
    even = np.linspace(x[0], x[-1], int(min((x[-1] - x[0]) / step, _MOST_POINTS)) + 2)
    gaps = np.abs(np.diff(np.log(np.diff(x)))).max() > np.log(10)  # across which a spline would overshoot
    if not gaps and np.average(np.diff(phase) ** 2, weights=intensity[1:] + intensity[:-1]) < 0.1:
        # The field is well sampled, and smooth even where it passes through zero and its phase jumps.
        return even, CubicSpline(x, np.sqrt(intensity) * np.exp(1j * phase))(even)
    return even, PchipInterpolator(x, np.sqrt(intensity))(even) * np.exp(1j * CubicSpline(x, phase)(even))


def _carrier_within(reading: Reading, w: Array, field: Array, carrier: float | None) -> float:
    centroid = float(np.average(w, weights=np.abs(field) ** 2))
    if not 0.015 < centroid < 40:
        raise FileError(
            f"{reading.title(reading.axis)} runs from {w[0]:.3g} to {w[-1]:.3g} rad/fs, "
            "which is no band round an optical carrier. Check its unit."
        )
    if carrier is not None and not w[0] <= carrier <= w[-1]:
        given, *ends = (
            units.pretty(units.wavelength_of(max(x, 1e-9)), "wavelength") for x in (carrier, w[-1], w[0])
        )
        raise FileError(
            f"the carrier, {given}, lies outside the spectrum, which runs from {' to '.join(ends)}. "
            "Leave wavelength out: a spectrum needs none unless its frequencies are offsets."
        )
    return carrier or centroid


def _in_time(offsets: Array, spectrum: Array, delay: float) -> tuple[Array, Array]:
    """A(t) = ∫S·exp(-iΩt) dΩ/√(2π), over the period near `delay` that has the light at its centre."""
    step = (offsets[-1] - offsets[0]) / (offsets.size - 1)
    n = next_fast_len(2 * offsets.size + 2 * int(abs(offsets[0] + offsets[-1]) / step))
    field = fft(spectrum, n) * step / np.sqrt(2 * np.pi)
    centre = round(
        np.angle(np.sum(np.abs(field) ** 2 * np.exp(2j * np.pi * np.arange(n) / n))) * n / (2 * np.pi)
    )
    centre += n * round(delay * step / (2 * np.pi) - centre / n)
    index = np.arange(n) - n // 2 + centre
    t = index * (2 * np.pi / (n * step))
    return t, field[index % n] * np.exp(-1j * offsets[0] * t)
