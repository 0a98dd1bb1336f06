"""A hollow silica tube full of a noble gas."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import j1

from ... import units
from ...config import Array
from ...support import validation as check
from .base import FIRST_ZERO, Geometry, Mode, Overload
from .materials import built_in


class Gas(NamedTuple):
    word: str
    sellmeier: tuple[float, float, float, float]
    """B₁, C₁, B₂, C₂ of n² − 1 at 1 bar and 0 °C (Börzsönyi et al. 2008), with C in µm²."""
    kerr: float
    """χ⁽³⁾ over that of helium (Lehmeier et al. 1985)."""
    ionisation: float
    """In eV."""
    shortest: float
    """The wavelength in µm down to which the formula is used."""
    spread: str
    """How far its β₂ lies from that of Bideau-Mehu et al. 1981 or, for helium, of Ermolov et al. 2015."""


GASES = {
    "He": Gas(
        "helium",
        (4977.77e-8, 28.54e-6, 1856.94e-8, 7.760e-3),
        1.0,
        24.587,
        0.2,
        "10 % at 800 nm and 60 % at 200 nm",
    ),
    "Ne": Gas("neon", (9154.48e-8, 656.97e-6, 4018.63e-8, 5.728e-3), 1.8, 21.565, 0.2, "20 %"),
    "Ar": Gas("argon", (20332.29e-8, 206.12e-6, 34458.31e-8, 8.066e-3), 23.5, 15.760, 0.2, "7 %"),
    "Kr": Gas("krypton", (26102.88e-8, 2.01e-6, 56946.82e-8, 10.043e-3), 64.0, 14.000, 0.22, "3 %"),
    "Xe": Gas("xenon", (103701.61e-8, 12.75e-3, 31228.61e-8, 0.561e-3), 188.2, 12.130, 0.27, "12 %"),
}
_FREEZING = 273.15  # K
_HELIUM_N2 = (
    3 * 3.43e-28 / (8.8541878128e-12 * 299792458) / 1.01325 * 1e12
)  # 3χ/(ε₀c) in µm²/W at 1 bar and 0 °C
_AREA = 1.49717  # A_eff/a²
_ON_AXIS = np.pi * j1(FIRST_ZERO) ** 2  # power over the intensity on the axis, in a²
_SPAN = (0.16, 5.0)  # µm
_WIDE = 8.0  # a/λ, above which Marcatili and Schmeltzer's mode holds
_NEAR_IONISATION = (
    0.25  # of the intensity that suppresses the barrier; the plasma's index then nears the Kerr effect's
)
_IDEAL = {"Kr": 25.0, "Xe": 10.0}  # bar, at which the gas is 5 % denser than an ideal one; others: 100 bar


def _wall_loss(radius: float, w: Array) -> Array:
    """Of power, in 1/µm. It levels off where the mode is long lost."""
    glass = built_in()["silica"]
    wavelength = units.frequency_of(np.clip(np.abs(w), units.frequency_of(_SPAN[1]), 1e3))
    square = glass.index(np.clip(wavelength, *glass.wavelengths)) ** 2
    return (FIRST_ZERO * wavelength / (2 * np.pi)) ** 2 / radius**3 * (square + 1) / np.sqrt(square - 1)


class Capillary(Geometry):
    sizes = {"core_diameter": "diameter", "pressure": "pressure"}
    model = "the HE11 mode of Marcatili and Schmeltzer (1964), in an ideal gas without plasma"
    needs = f"a core_diameter of at least {2 * _WIDE:g} wavelengths"
    span, focus = _SPAN, (0.22, 2.0)

    def __init__(self, core_diameter: float, gas: Any, pressure: float, temperature: Any) -> None:
        words = {one.word: symbol for symbol, one in GASES.items()}
        symbol = check.choice(words.get(str(gas).lower(), gas), "gas", GASES)
        self.radius, self.gas = core_diameter / 2, GASES[symbol]
        kelvin = units.size_of(temperature, "temperature", "temperature")
        self._density = pressure * _FREEZING / kelvin
        self.n2, self.loss = _HELIUM_N2 * self.gas.kerr * self._density, partial(_wall_loss, self.radius)
        self.name = (
            f"capillary of {units.pretty(core_diameter, 'diameter')}, "
            f"{self.gas.word} at {units.pretty(pressure, 'pressure')} and {kelvin:g} K"
        )
        self.error = (
            f"20 % in n₂, and up to {self.gas.spread} in the gas's share of β₂, which is extrapolated beyond "
            "400 to 1000 nm. The loss is the least that a straight tube has"
        )
        if pressure > _IDEAL.get(symbol, 100.0):
            self.error += f". At this pressure {self.gas.word} is not ideal: index and n₂ are off by over 5 %"

    def mode(self, wavelength: Array) -> Mode:
        b1, c1, b2, c2 = self.gas.sellmeier
        gas = self._density * (b1 / (1 - c1 / wavelength**2) + b2 / (1 - c2 / wavelength**2))
        guide = (FIRST_ZERO * wavelength / (2 * np.pi * self.radius)) ** 2
        square = np.maximum(gas - guide, -1.0)  # n_eff² − 1
        wall = built_in()["silica"].wavelengths[1]
        margin = np.minimum(wavelength - self.gas.shortest, min(self.radius / _WIDE, wall) - wavelength)
        return Mode(square / (1 + np.sqrt(1 + square)), _AREA * self.radius**2, margin)

    def overloads(self, power: float, wavelength: float, n2: float, z: float) -> Iterator[Overload]:
        yield from super().overloads(power, wavelength, n2, z)
        intensity = 1e8 * power / (_ON_AXIS * self.radius**2)  # W/cm²
        suppressing = 4.0e9 * self.gas.ionisation**4
        yield Overload(
            "ionisation",
            bool(self._density) * intensity / (_NEAR_IONISATION * suppressing),
            f"the intensity is {intensity:.2g} W/cm², {intensity / suppressing:.2g} times that which frees the "
            f"electrons of {self.gas.word} at once,",
            "The model has no plasma. Lower the energy, widen the core, or take a lighter gas.",
        )
