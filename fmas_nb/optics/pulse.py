"""`Pulse`: the light that enters a fibre."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import units
from ..analytic_signal import AnalyticSignal
from ..config import Array
from ..field.light import Light
from ..field.patch import Patch, require_points
from ..field.widths import full_width, peak_of
from ..support import validation as check
from ..support.late import late
from ..support.summary import Summarised
from . import pulse_shapes as shapes
from . import states

__all__ = ["Pulse"]


class Part(NamedTuple):
    """One term of a sum of pulses. `t0` and `peak_power` are None where they have to be measured."""

    light: Light
    w0: float
    label: str
    t0: float | None = None
    peak_power: float | None = None
    repetition_rate: float | None = None
    modes: states.Labels = ()
    """The labels of the rows of `light`."""


class Guide(Protocol):
    """What a soliton needs to know of a `Fiber`."""

    w0: float | None
    dispersion: Any

    def gamma_at(self, w: Any) -> Any: ...


def felt_gamma(fiber: Guide, w: float) -> Any:
    """γ, or the 8/9 of it that is left in Manakov's limit."""
    return fiber.gamma_at(w) * getattr(getattr(fiber, "modes", None), "kerr", 1.0)


def _one(value: Any, kind: str, name: str) -> float:
    return check.number(units.convert(value, kind, name), name)


def _width(shape: shapes.Shape, fwhm: Any, t0: Any) -> float:
    if check.one_of(fwhm=fwhm, t0=t0) == "t0":
        return units.size_of(t0, "time", "t0")
    return units.size_of(fwhm, "time", "fwhm") / shape.fwhm


def _amount(value: Any, kind: str, name: str) -> float:
    amount = _one(value, kind, name)
    if amount < 0:
        raise ValueError(f"{name} must not be negative; got {value!r}.")
    return amount


class Pulse(Summarised):
    """An analytic signal A(t)·exp(-iω₀t), with |A|² in W. Make one with a class method; pulses add with `+`.

    The shapes share these arguments:

    - `wavelength` or `w0`: the carrier.
    - `fwhm` (of the power) or `t0`.
    - `peak_power`, `energy`, or `average_power`, which is the energy times the `repetition_rate`.
    - `repetition_rate`, as in "80 MHz". One pulse is simulated, and its result can be shown in mW/nm.
    - `delay` shifts the envelope and leaves the carrier, and `phase` (rad) turns the carrier.
    - `chirp` is C in exp(-iCt²/2t0²); with C > 0 blue comes last.
    - `gdd` and `tod` add a spectral phase afterwards, so widths and peak power are those before it.

    >>> pulse = Pulse.sech(wavelength="835 nm", fwhm="50 fs", peak_power="10 kW")
    >>> round(pulse.t0, 2), units.pretty(pulse.energy, "energy")
    (28.36, '567.3 pJ')
    """

    def __init__(self, parts: tuple[Part, ...]) -> None:
        self._parts = parts

    @classmethod
    def _shaped(
        cls,
        shape: shapes.Shape,
        *,
        wavelength: Any = None,
        w0: Any = None,
        fwhm: Any = None,
        t0: Any = None,
        peak_power: Any = None,
        energy: Any = None,
        average_power: Any = None,
        repetition_rate: Any = None,
        delay: Any = 0.0,
        chirp: float = 0.0,
        phase: float = 0.0,
        gdd: Any = 0.0,
        tod: Any = 0.0,
        **unknown: Any,
    ) -> Pulse:
        check.keywords(unknown, cls._shaped.__kwdefaults__ or (), "a pulse")
        carrier, width = units.carrier(wavelength, w0), _width(shape, fwhm, t0)
        if width * carrier < 0.5:
            raise ValueError(
                f"{'t0' if fwhm is None else 'fwhm'}={t0 or fwhm!r} makes the pulse far shorter than a cycle of its "
                'carrier. A bare number is in fs; write the unit, as in "0.1 ps".'
            )
        centre = _one(delay, "time", "delay")
        chirp, phase = check.number(chirp, "chirp"), check.number(phase, "phase")
        light = Light.resolving(
            lambda t: (
                shape.amplitude(t / width) * np.exp(1j * (phase - chirp / 2 * shape.parabola(t / width)))
            ),
            centre,
            shape.reach * width,
            carrier,
        )
        notes = {f"chirp {chirp:g}": chirp, f"delay {centre:g} fs": centre, f"phase {phase:g}": phase}
        label = ", ".join([shape.name, *(note for note, value in notes.items() if value)])
        pulse = cls((Part(light, carrier, label, width, 1.0),))
        amounts = {"peak_power": peak_power, "energy": energy, "average_power": average_power}
        check.one_of(**amounts)
        return pulse.scaled(**amounts, repetition_rate=repetition_rate).dispersed(gdd, tod)

    @classmethod
    def sech(cls, **arguments: Any) -> Pulse:
        """A = sech(t/t0), from `wavelength` or `w0`, `fwhm` or `t0`, and `peak_power`, `energy` or `average_power`.

        Optional: `repetition_rate`, `delay`, `chirp`, `phase`, `gdd`, `tod`. See `Pulse`.
        """
        return cls._shaped(shapes.SECH, **arguments)

    @classmethod
    def gaussian(cls, **arguments: Any) -> Pulse:
        """A = exp(-t²/2t0²), with the arguments of `sech`."""
        return cls._shaped(shapes.super_gaussian(1), **arguments)

    @classmethod
    def super_gaussian(cls, *, order: float = 3, **arguments: Any) -> Pulse:
        """A = exp(-½·(t/t0)^(2·order)), with the arguments of `sech`."""
        if check.number(order, "order") < 1:
            raise ValueError(f"order must be at least 1; got {order!r}.")
        return cls._shaped(shapes.super_gaussian(order), **arguments)

    @classmethod
    def lorentzian(cls, **arguments: Any) -> Pulse:
        """A = 1/(1 + t²/t0²), with the arguments of `sech`."""
        return cls._shaped(shapes.LORENTZIAN, **arguments)

    @classmethod
    def soliton(
        cls,
        fiber: Guide,
        order: float = 1,
        *,
        wavelength: Any = None,
        w0: Any = None,
        fwhm: Any = None,
        t0: Any = None,
        **arguments: Any,
    ) -> Pulse:
        """The sech pulse of peak power order²·|β₂|/(γ·t0²) in `fiber`; by default at the fibre's own wavelength."""
        unnamed = wavelength is None and w0 is None and fiber.w0 is not None
        carrier = units.carrier(wavelength, fiber.w0 if unnamed else w0)
        beta2, gamma = fiber.dispersion.beta2(carrier), felt_gamma(fiber, carrier)
        if beta2 * gamma >= 0:
            raise ValueError(
                f"A bright soliton needs anomalous dispersion and a nonlinearity; at {_nm(carrier)} this fiber has "
                f"β₂ = {units.pretty(beta2, 'beta2')} and γ = {units.pretty(gamma, 'gamma')}. "
                "Choose another wavelength."
            )
        width = _width(shapes.SECH, fwhm, t0)
        power = -(check.positive(order, "order") ** 2) * beta2 / (gamma * width**2)
        return cls.sech(w0=carrier, t0=width, peak_power=power, **arguments)

    @classmethod
    def cw(
        cls,
        *,
        wavelength: Any = None,
        w0: Any = None,
        power: Any = None,
        peak_power: Any = None,
        average_power: Any = None,
        phase: float = 0.0,
    ) -> Pulse:
        """A continuous wave of `power` (or `peak_power` or `average_power`, which are the same)."""
        powers = {"power": power, "peak_power": peak_power, "average_power": average_power}
        carrier, name = units.carrier(wavelength, w0), check.one_of(**powers)
        level = _amount(powers[name], "power", name)
        c = np.array([math.sqrt(level) * np.exp(1j * check.number(phase, "phase"))])
        line = Light(Patch(-math.pi / carrier, 2 * math.pi / carrier, 1, 1), c, periodic=True)
        return cls((Part(line, carrier, "continuous wave", math.inf, level),))

    @classmethod
    def from_envelope(
        cls,
        t: Any,
        envelope: Any,
        *,
        wavelength: Any = None,
        w0: Any = None,
        periodic: bool = False,
        source: str = "",
        **amount: Any,
    ) -> Pulse:
        """From complex samples of A in √W at evenly spaced times. `source` is shown in the summary.

        If `periodic`, the samples are one period, and the carrier moves to the nearest frequency that shares it.
        `amount` takes the arguments of `scaled`, such as `repetition_rate`.
        """
        carrier = units.carrier(wavelength, w0)
        start, period, samples = _samples(t, envelope, "envelope", periodic, lambda values: values)
        if periodic:
            carrier = max(round(carrier * period / (2 * math.pi)), 1) * 2 * math.pi / period
        light = Light.sampled(start, period, samples, carrier, periodic).trimmed()
        pulse = cls((Part(light, carrier, source or "sampled envelope"),))
        return pulse.scaled(**amount) if amount else pulse

    @classmethod
    def from_field(
        cls, t: Any, field: Any, *, periodic: bool = False, source: str = "", **amount: Any
    ) -> Pulse:
        """From samples of the real field in √W, which is the real part of the analytic signal."""
        start, period, samples = _samples(
            t, field, "field", periodic, lambda values: AnalyticSignal(values).t_rep
        )
        patch = Patch(start, period, 0, samples.size)
        light = Light(patch, patch.coefficients(samples), periodic).trimmed()
        pulse = cls((Part(light, light.centroid, source or "sampled field"),))
        return pulse.scaled(**amount) if amount else pulse

    @classmethod
    def from_file(cls, path: Any, **options: Any) -> Pulse:
        """From a measured profile or spectrum. The options are those of `data_io.lab.read_pulse`."""
        return late("data_io.lab", "read_pulse")(path, **options)

    def __add__(self, other: Pulse) -> Pulse:
        if not isinstance(other, Pulse):
            return NotImplemented
        rates = self.repetition_rate, other.repetition_rate
        if rates[0] and rates[1] and not math.isclose(rates[0], rates[1], rel_tol=1e-12):
            raise ValueError(
                f"Pulses that are added must share their repetition_rate; got {1e9 * rates[0]:.12g} MHz and "
                f"{1e9 * rates[1]:.12g} MHz. Give both the same, or only one of them any."
            )
        return Pulse(self._parts + other._parts)

    def __radd__(self, other: int) -> Pulse:
        return self if other == 0 else NotImplemented  # for sum()

    def scaled(
        self,
        *,
        peak_power: Any = None,
        energy: Any = None,
        average_power: Any = None,
        repetition_rate: Any = None,
    ) -> Pulse:
        """This pulse with another peak power, energy or average power. A new rate alone keeps the energy."""
        amounts = {"peak_power": peak_power, "energy": energy, "average_power": average_power}
        pulse = self if repetition_rate is None else self._repeated(repetition_rate)
        if pulse is not self and all(amount is None for amount in amounts.values()):
            return pulse
        name = check.one_of(**amounts)
        wanted = _amount(amounts[name], "energy" if name == "energy" else "power", name)
        if (present := getattr(pulse, name)) is None:
            raise ValueError(
                f'average_power={average_power!r} needs the repetition_rate too, as in repetition_rate="80 MHz".'
            )
        if not 0 < present < math.inf:
            raise ValueError(f"This pulse cannot be scaled: the quantity asked for is now {present:g}.")
        return pulse._times(wanted / present)

    def _repeated(self, repetition_rate: Any) -> Pulse:
        rate = units.size_of(repetition_rate, "rate", "repetition_rate")
        pulses = tuple(part for part in self._parts if not part.light.periodic)
        if not pulses:
            raise ValueError("Continuous or periodic light takes no repetition_rate. Leave it out.")
        if rate * (width := max(Pulse((part,)).fwhm if part.light.energy else 0 for part in pulses)) > 0.5:
            raise ValueError(
                f"At repetition_rate={repetition_rate!r}, pulses of {units.pretty(width, 'time')} overlap. "
                "For such a train, give one period to Pulse.from_envelope, with periodic=True."
            )
        return self._each(lambda part: part._replace(repetition_rate=rate))

    def _times(self, factor: float) -> Pulse:
        """With `factor` times the power."""
        return self._each(
            lambda part: part._replace(
                light=part.light.times(math.sqrt(factor)),
                peak_power=part.peak_power and part.peak_power * factor,
            )
        )

    def delayed(self, delay: Any) -> Pulse:
        """This pulse later by `delay`, carrier and all."""
        return self._later(_one(delay, "time", "delay"))

    def _later(self, shift: float) -> Pulse:
        return self._each(lambda part: part._replace(light=part.light.delayed(shift)))

    def dispersed(self, gdd: Any = 0.0, tod: Any = 0.0) -> Pulse:
        """With the spectral phase gdd·Ω²/2 + tod·Ω³/6, Ω = ω - ω₀. A positive `gdd` is normal dispersion."""
        gdd, tod = _one(gdd, "gdd", "gdd"), _one(tod, "tod", "tod")
        if not gdd and not tod:
            return self
        note = f", GDD {units.pretty(gdd, 'gdd')}" + (f", TOD {units.pretty(tod, 'tod')}" if tod else "")
        return self._each(
            lambda part: part._replace(
                light=part.light.dispersed(gdd, tod, self.w0),
                label=part.label + note,
                t0=None,
                peak_power=None,
            )
        )

    def polarized(self, angle: Any = 0.0, ellipticity: Any = 0.0) -> Pulse:
        """With its long axis at `angle` from x, the slow axis. A bare angle is in degrees.

        `ellipticity` is the ratio of the axes, or the angle χ whose tangent that is: at `angle` 0 the field is
        (cos χ, i·sin χ). So ±1 and "±45 deg" are circular.
        """
        return self._shared(states.AXES, *states.ellipse(angle, ellipticity))

    def in_modes(self, shares: Any, phases: Any = None) -> Pulse:
        """With its power divided among spatial modes, by a list or a dict of `shares`. Bare `phases` are in rad."""
        return self._shared(*states.shared(shares, phases))

    def as_beam(self, fiber: Any, waist: Any, offset: Any = 0.0) -> Pulse:
        """What the modes of `fiber` take of a Gaussian beam, whose power falls to 1/e² at the radius `waist`.

        `offset` is the beam's x, or its (x, y).
        """
        return self._shared(*states.of_beam(fiber, self.w0, waist, offset))

    def _shared(self, modes: states.Labels, amplitudes: Array, note: str) -> Pulse:
        if any(part.modes for part in self._parts):
            raise ValueError(
                "This pulse has its polarisation or its modes already. Start from one that has not, or put a "
                "WavePlate or a Polarizer in the chain."
            )
        share = float(np.vdot(amplitudes, amplitudes).real)
        return self._each(
            lambda part: part._replace(
                light=part.light.times(amplitudes[:, None] / math.sqrt(share)),
                label=f"{part.label}, {note}",
                modes=modes,
            )
        )._times(share)

    @property
    def modes(self) -> states.Labels:
        """The labels of its polarisations or modes; none for a scalar pulse."""
        return states.union(*(part.modes for part in self._parts))

    @property
    def _lights(self) -> list[Light]:
        return [states.laid_on(part.light, part.modes, self.modes) for part in self._parts]

    def _each(self, change: Callable[[Part], Part]) -> Pulse:
        return Pulse(tuple(change(part) for part in self._parts))

    def field(self, t: Any) -> Array:
        """The analytic signal at the times `t`, with a first axis for its `modes` if it has any."""
        times = np.asarray(units.convert(t, "time", "t"))
        field = np.sum([light.at(times.ravel()) for light in self._lights], axis=0)
        return field.reshape((*field.shape[:-1], *times.shape))

    @property
    def _periodic(self) -> bool:
        return any(part.light.periodic for part in self._parts)

    @cached_property
    def _whole(self) -> Light:
        if len(self._parts) == 1:
            return self._lights[0]
        patch = Patch.union(part.light.patch for part in self._parts)
        if self._periodic:  # long enough to show the beats
            beat = np.diff(np.unique([part.w0 for part in self._parts])).min(initial=1.0)
            patch = Patch.covering(
                patch.start, patch.start + max(patch.period, 8 * math.pi / beat), *patch.band
            )
        require_points(patch.size, "Bring the pulses closer in time or in colour.")
        return Light(patch, np.sum([light.on(patch).c for light in self._lights], axis=0), self._periodic)

    @property
    def w0(self) -> float:
        """The carrier frequency of the first pulse, in rad/fs."""
        return self._parts[0].w0

    @property
    def wavelength(self) -> float:
        """The carrier wavelength of the first pulse, in µm."""
        return float(units.wavelength_of(self.w0))

    @property
    def t0(self) -> float:
        """The first pulse's t0 in fs; if it has no named shape, that of a sech pulse of equal width."""
        return self._parts[0].t0 or Pulse(self._parts[:1]).fwhm / shapes.SECH.fwhm

    @cached_property
    def fwhm(self) -> float:
        """The time in fs between the outermost points at half the peak power; infinite if they never end."""
        width = full_width(*self._whole.power(16))
        return math.inf if math.isnan(width) else width

    @cached_property
    def peak_power(self) -> float:
        """The highest power in W."""
        known = self._parts[0].peak_power if len(self._parts) == 1 else None
        return peak_of(self._whole.power(16)[1]) if known is None else known

    @property
    def energy(self) -> float:
        """The energy in W·fs, which is fJ; infinite for a continuous or periodic wave."""
        return math.inf if self._periodic else self._whole.energy

    @property
    def repetition_rate(self) -> float | None:
        """Pulses in a fs, if that was given. A sum has the rate that any of its terms has."""
        return next((part.repetition_rate for part in self._parts if part.repetition_rate), None)

    @property
    def average_power(self) -> float | None:
        """What a power meter reads, in W; None for pulses without a `repetition_rate`."""
        pulses = Pulse(tuple(part for part in self._parts if not part.light.periodic))
        waves = Pulse(tuple(part for part in self._parts if part.light.periodic))
        if pulses._parts and self.repetition_rate is None:
            return None
        steady = waves._whole.energy / waves._whole.patch.period if waves._parts else 0.0
        return steady + (pulses.energy * (self.repetition_rate or 0.0) if pulses._parts else 0.0)

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        if len(self._parts) > 1:
            terms = [", ".join(text for _, text in Pulse((part,))._summary()[1]) for part in self._parts]
            return f"Sum of {len(terms)} pulses", [
                (str(number), text) for number, text in enumerate(terms, 1)
            ]
        rows = [("shape", self._parts[0].label), ("wavelength", f"{_nm(self.w0)} ({self.w0:.6g} rad/fs)")]
        rows.append(("peak power", units.pretty(self.peak_power, "power")))
        if not self._periodic:
            rows += [
                ("FWHM", units.pretty(self.fwhm, "time")),
                ("energy", units.pretty(self.energy, "energy")),
            ]
            if (rate := self.repetition_rate) is not None:
                mean = f"{units.pretty(self.energy * rate, 'power')} at {units.pretty(rate, 'rate')}"
                rows.append(("average power", mean))
        return "Pulse", rows


def parts_of(pulse: Pulse) -> tuple[Part, ...]:
    """The terms of a sum of pulses."""
    return pulse._parts


def light_of(pulse: Pulse) -> Light:
    """The whole sum on one patch."""
    return pulse._whole


def jittered(pulse: Pulse, factor: float, delay: float) -> Pulse:
    """With `factor` times the power, and later by `delay`."""
    return pulse._times(factor)._later(delay)


def from_spectrum(
    t: Array,
    w: Array,
    u_w: Array,
    w0: float,
    periodic: bool,
    rate: float | None = None,
    modes: states.Labels = (),
) -> Pulse:
    """From one slice of a result."""
    period = float(t[-1] - t[0]) * t.size / (t.size - 1)
    patch = Patch(float(t[0]), period, round(w[0] * period / (2 * math.pi)), w.size)
    light = Light(patch, u_w * patch.phase_from_start.conj(), periodic).trimmed()
    return Pulse((Part(light, w0, "result of a run", repetition_rate=rate, modes=modes),))


def _nm(w: float) -> str:
    return units.pretty(units.wavelength_of(w), "wavelength")


def _samples(
    t: Any, values: Any, name: str, periodic: bool, to_complex: Callable[[Array], Array]
) -> tuple[float, float, Array]:
    """The start and length of the window, and the checked samples."""
    times = check.samples(units.convert(t, "time", "t"), "t")
    samples = to_complex(check.samples(values, name, times.size, real=name == "field"))
    step, power = check.even_spacing(times, "t"), np.abs(samples) ** 2
    if not power.any():
        raise ValueError(f"{name} must hold some light; got only zeros.")
    edge = max(power[0], power[-1]) / power.max()
    if edge > 0.05 and not periodic:
        raise ValueError(
            f"{name} is cut off: at the end of t it still has {edge:.0%} of its peak power. "
            "Extend t, or give periodic=True if the samples are one period."
        )
    return float(times[0]), step * times.size, samples
