"""What makes a fibre an amplifier: `Fiber(..., gain=)` takes a `Gain` or a `RareEarth`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .. import units
from ..config import Array
from ..models.custom import name_of
from ..support import validation as check
from ..support.summary import Summarised
from .cross_sections import IONS, Ion, tabulated

__all__ = ["Gain", "RareEarth"]


def _optional(value: Any, kind: str, name: str) -> float | None:
    return None if value is None else units.size_of(value, kind, name)


def _not_negative(value: Any, kind: str, name: str) -> float:
    if (number := check.number(units.convert(value, kind, name), name)) < 0:
        raise ValueError(f"{name} must not be negative; got {value!r}.")
    return number


class _Described(Summarised):
    _arguments: dict[str, Any]

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        check.keywords(changes, self._arguments, type(self).__name__)
        return type(self)(**(self._arguments | changes))


class Gain(_Described):
    """The gain of power g·G(ω) for each length, with g = `small_signal`/(1 + E/`saturation_energy`).

    - `small_signal`: as "3 /m" or "13 dB/m".
    - `saturation_energy`: E is the pulse's energy at that z. Or give `saturation_power`, which the average power is
      compared with; a pulse then needs its `repetition_rate`. With neither, the gain does not saturate.
    - `bandwidth`: the full width at half maximum of a Gaussian G, as "40 nm" or "5 THz". Its centre is `wavelength`,
      by default the pulse's carrier. Or give G as `shape`, a function of ω in rad/fs. With neither, G = 1.
    - `noise_figure`: that at high gain, which `simulate(..., noise=True)` shows. The default is the quantum limit.

    >>> Gain("3 /m", saturation_energy="1 nJ", bandwidth="5 THz").small_signal
    3e-06
    """

    def __init__(
        self,
        small_signal: Any,
        *,
        saturation_energy: Any = None,
        saturation_power: Any = None,
        bandwidth: Any = None,
        wavelength: Any = None,
        shape: Callable[[Array], Any] | None = None,
        noise_figure: Any = None,
    ) -> None:
        self._arguments = {key: value for key, value in locals().items() if key != "self"}
        self.small_signal = _not_negative(small_signal, "gain", "small_signal")
        if saturation_energy is not None and saturation_power is not None:
            check.one_of(saturation_energy=saturation_energy, saturation_power=saturation_power)
        self.saturation_energy = _optional(saturation_energy, "energy", "saturation_energy")
        self.saturation_power = _optional(saturation_power, "power", "saturation_power")
        if shape is not None and not callable(shape):
            raise TypeError(f"shape must be a function of ω in rad/fs; got {shape!r}.")
        if shape is not None and bandwidth is not None:
            check.one_of(bandwidth=bandwidth, shape=shape)
        if wavelength is not None and bandwidth is None:
            raise ValueError("wavelength is the centre of a bandwidth; got none. Give both, or neither.")
        if (
            bandwidth is not None
            and not units.unit_of(bandwidth)
            and check.number(bandwidth, "bandwidth") > 1
        ):
            raise ValueError(
                f'bandwidth={bandwidth!r} is a bare number, so it is in rad/fs. Did you mean "{bandwidth} nm" or '
                f'"{bandwidth} THz"?'
            )
        self._kind = "position" if units.kind_of(bandwidth) == "position" else "detuning"
        self._width, self.shape = _optional(bandwidth, self._kind, "bandwidth"), shape
        self.wavelength = _optional(wavelength, "wavelength", "wavelength")
        self.noise_figure = 2.0
        if noise_figure is not None:
            in_decibels = "dB" in str(noise_figure) or "decibel" in str(noise_figure)
            figure = math.exp(
                check.number(units.convert(noise_figure, "attenuation", "noise_figure"), "noise_figure")
            )
            if not in_decibels or figure < 1.995:
                raise ValueError(f'noise_figure must be "3 dB" or more, with its unit; got {noise_figure!r}.')
            self.noise_figure = max(figure, 2.0)

    def line(self, w0: float) -> tuple[float, float]:
        """The Gaussian's centre and full width in rad/fs, for a pulse at `w0`. The width is infinite if it has none."""
        centre = w0 if self.wavelength is None else units.frequency_of(self.wavelength)
        per_length = centre / units.wavelength_of(centre) if self._kind == "position" else 1.0
        return centre, math.inf if self._width is None else float(self._width * per_length)

    def profile(self, w: Array, w0: float) -> Array:
        """G at the frequencies `w`, for a pulse at `w0`."""
        if self.shape is not None:
            return check.profile(self.shape(w), "The gain's shape", w.size)
        centre, width = self.line(w0)
        return np.exp(-4 * math.log(2) * np.minimum(((w - centre) / width) ** 2, 200))

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [
            ("small signal", f"{self.small_signal * 1e6:.6g} /m ({units.pretty(self.small_signal, 'loss')})")
        ]
        if self.saturation_energy:
            rows.append(("saturation energy", units.pretty(self.saturation_energy, "energy")))
        if self.saturation_power:
            rows.append(("saturation power", units.pretty(self.saturation_power, "power")))
        if self._width is not None:
            width = f"{self._width * 1e3 / math.tau:.4g} THz"
            width = units.pretty(self._width, "wavelength") if self._kind == "position" else width
            centre = "the carrier" if self.wavelength is None else units.pretty(self.wavelength, "wavelength")
            rows.append(("bandwidth", f"{width} round {centre}"))
        if self.shape is not None:
            rows.append(("shape", name_of(self.shape)))
        return "Gain", [*rows, ("noise figure", f"{10 * math.log10(self.noise_figure):.2f} dB")]


class RareEarth(_Described):
    """A doped core, whose inversion follows from two-level rate equations in their steady state.

    - `ion`: "Yb" or "Er". For cross sections of your own, any name, with the tables `absorption` and `emission`
      ({wavelength: value} or (wavelengths, values)), `lifetime` and `pump_wavelength`.
    - `core_diameter`: that of the doped area. `overlap` is the share of the mode's power in it.
    - `density` of the ions, as "2e25 /m^3"; or a data sheet's `pump_absorption` at `pump_wavelength`, as "4 dB/m".
    - `pump` and `backward_pump`: the powers launched with and against the signal, at `pump_wavelength` and
      `backward_wavelength` (by default the same).
    - `cladding_diameter`: the pumps fill this cladding. Else they are in the core, with `pump_overlap`, by default
      `overlap`.
    - `ase`: whether amplified spontaneous emission, both ways and in both polarisations, takes from the inversion.

    A pulse needs its `repetition_rate`. The result has `inversion`, the pumps and the ASE along z.

    >>> doped = RareEarth("Yb", core_diameter="6 um", density="2e25 /m^3", pump="500 mW")
    >>> units.pretty(doped.pump_absorption, "loss")
    '173.5 dB/m'
    """

    def __init__(
        self,
        ion: str,
        *,
        core_diameter: Any,
        density: Any = None,
        pump_absorption: Any = None,
        pump: Any = 0.0,
        backward_pump: Any = 0.0,
        pump_wavelength: Any = None,
        backward_wavelength: Any = None,
        cladding_diameter: Any = None,
        overlap: float = 0.8,
        pump_overlap: float | None = None,
        lifetime: Any = None,
        absorption: Any = None,
        emission: Any = None,
        ase: bool = True,
    ) -> None:
        self._arguments = {key: value for key, value in locals().items() if key != "self"}
        self.ion, data = _ion(ion, absorption, emission)
        self.absorption, self.emission, self.band, self.source = *data[:2], data.band, data.source
        times = _optional(lifetime, "time", "lifetime") or data.lifetime
        length = _optional(pump_wavelength, "wavelength", "pump_wavelength") or data.pump
        if times is None or length is None:
            raise ValueError("Cross sections of your own need lifetime and pump_wavelength; give both.")
        if times < 1e6:
            raise ValueError(
                f'lifetime must be over a nanosecond; got {lifetime!r}. Write it as in "0.8 ms".'
            )
        self.lifetime, self.pump_wavelength = times, length
        self.backward_wavelength = (
            _optional(backward_wavelength, "wavelength", "backward_wavelength") or length
        )
        self.pump = _not_negative(pump, "power", "pump")
        self.backward_pump = _not_negative(backward_pump, "power", "backward_pump")
        self.core_diameter = _diameter(core_diameter, "core_diameter", 0.1)
        self.overlap = check.positive(check.fraction(overlap, "overlap"), "overlap")
        self.cladding_diameter = None
        if cladding_diameter is not None:
            check.one_of(cladding_diameter=cladding_diameter, pump_overlap=pump_overlap)
            self.cladding_diameter = _diameter(cladding_diameter, "cladding_diameter", self.core_diameter)
            pump_overlap = (self.core_diameter / self.cladding_diameter) ** 2
        share = self.overlap if pump_overlap is None else check.fraction(pump_overlap, "pump_overlap")
        self.pump_overlap = check.positive(share, "pump_overlap")
        for name, at in ("pump_wavelength", length), ("backward_wavelength", self.backward_wavelength):
            if self.absorption(units.frequency_of(at)) < 1e-15:
                raise ValueError(
                    f"{name} is {units.pretty(at, 'wavelength')}, where {self.ion} does not absorb."
                )
        for_one = self.pump_overlap * float(self.absorption(units.frequency_of(length)))
        if check.one_of(density=density, pump_absorption=pump_absorption) == "density":
            self.density = units.size_of(density, "density", "density")
        else:
            self.density = units.size_of(pump_absorption, "loss", "pump_absorption") / for_one
        self.pump_absorption = self.density * for_one
        if not isinstance(ase, bool | np.bool_):
            raise TypeError(f"ase must be True or False; got {ase!r}.")
        self.ase = bool(ase)

    @property
    def area(self) -> float:
        """The doped area in µm²."""
        return math.pi * self.core_diameter**2 / 4

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        pumps = (
            ("forward pump", self.pump, self.pump_wavelength),
            ("backward pump", self.backward_pump, self.backward_wavelength),
        )
        guide = f"a cladding of {self.cladding_diameter:.4g} µm" if self.cladding_diameter else "the core"
        return "RareEarth", [
            ("ion", f"{self.ion}, {self.density * 1e18:.4g} /m³, lifetime {self.lifetime / 1e12:.4g} ms"),
            ("cross sections", self.source),
            ("core", f"{self.core_diameter:.4g} µm, overlap {self.overlap:.4g}"),
            *(
                (name, f"{units.pretty(power, 'power')} at {units.pretty(length, 'wavelength')}")
                for name, power, length in pumps
                if power
            ),
            ("pump absorption", f"{units.pretty(self.pump_absorption, 'loss')} in {guide}"),
            ("ASE", "both ways" if self.ase else "left out"),
        ]


def _diameter(value: Any, name: str, least: float) -> float:
    if (size := units.size_of(value, "position", name)) < least:
        raise ValueError(f"{name} must be at least {least:g} µm; got {value!r}. A bare number is in µm.")
    return size


def _ion(name: Any, absorption: Any, emission: Any) -> tuple[str, Ion]:
    if absorption is None and emission is None:
        name = check.choice(name, "ion, unless you give the tables absorption and emission,", IONS)
        return name, IONS[name]
    if not isinstance(name, str):
        raise TypeError(f"ion must be a name; got {name!r}.")
    ion, known = tabulated(absorption, emission, "your tables"), IONS.get(name.capitalize())
    return name, ion if known is None else ion._replace(lifetime=known.lifetime, pump=known.pump)


def checked_gain(gain: Any) -> Gain | RareEarth | None:
    """The argument `gain` of a fibre."""
    if not (gain is None or isinstance(gain, Gain | RareEarth)):
        raise TypeError(f'gain must be a Gain, such as fm.Gain("3 /m"), or a RareEarth; got {gain!r}.')
    return gain
