"""The lumped elements of a chain. A chain is a list of these and of fibres, which `simulate` takes in order."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import units
from ..config import Array
from ..field.light import Light
from ..models.custom import Axes, name_of
from ..support import validation as check
from ..support.summary import Summarised
from .compression import best_phase
from .pulse import Pulse, light_of
from .states import angle_of, rotation

__all__ = ["Compressor", "Element", "Filter", "Splice"]


class Element(Summarised):
    """A lumped element of your own. `function(u, t)` returns the envelope behind it.

    `u` is in √W with time as its last axis, and `t` in fs. The grid grows until it holds what comes out, so `function`
    is called several times, on several grids.

    A subclass may write `apply` instead, which also gets the frequencies. One that multiplies the spectrum should
    write `response(self, w, w0)`, the factor on the field at the frequencies `w` for the carrier `w0`: narrow lines
    and noise are then treated exactly.

    >>> absorber = Element(lambda u, t: u * np.sqrt(1 - 0.3 / (1 + abs(u) ** 2 / 100)), name="absorber")
    """

    function: Callable[[Array, Array], Array] | None = None
    name = ""
    memory: float | None = None
    """With a `response`: the window in fs that resolves its narrowest line. If None, it is scanned for lines."""
    flat = False
    """Whether its `response` is the same at all frequencies."""
    dark: float | None = None
    """Without a `response`: the share of faint light that it passes, if that is known."""
    open = False
    """Whether it has values that `for_light` must fill in."""
    jones: Array | None = None
    """The matrix that it applies to the polarisations, if that is all it does."""

    def __init__(self, function: Callable[[Array, Array], Array] | None = None, name: str = "") -> None:
        if not callable(function) and (function is not None or type(self) is Element):
            raise TypeError(
                f"function must be a function f(u, t) that returns the envelope; got {function!r}."
            )
        self.function, self.name = function, name or self.name

    def apply(self, u: Array, axes: Axes) -> Array:
        """The envelope behind the element."""
        if self.function is None:
            raise NotImplementedError(
                f"{type(self).__name__} must define apply(self, u, axes) or response(self, w, w0)."
            )
        return self.function(u, axes.t)

    def for_light(self, light: Light, w0: float) -> Element:
        """This element with the values that depend on the light filled in."""
        return self

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        return type(self).__name__, [("name", self.name or name_of(self.function or self))]


class Splice(Element):
    """A loss of power, such as "0.5 dB" (negative for gain), or the share `transmission` of it that passes.

    With an `angle`, the axes of what follows are turned by that from x towards y. A bare angle is in degrees.
    """

    memory, flat = 0.0, True

    def __init__(self, loss: Any = None, *, transmission: float | None = None, angle: Any = None) -> None:
        loss = 0 if loss is None and transmission is None and angle is not None else loss
        if check.one_of(loss=loss, transmission=transmission) == "transmission":
            self.transmission = check.positive(transmission, "transmission")
        elif "dB" not in str(loss) and "decibel" not in str(loss) and loss != 0:
            raise ValueError(
                f'loss needs its unit, as in "0.5 dB"; got {loss!r}. For a share, give transmission.'
            )
        else:
            self.transmission = math.exp(-check.number(units.convert(loss, "attenuation", "loss"), "loss"))
        self._angle = 0.0 if angle is None else angle_of(angle, "angle")
        if angle is not None:
            self.jones = math.sqrt(self.transmission) * rotation(-self._angle)

    def response(self, w: Array, w0: float) -> Array:
        return np.full(w.size, math.sqrt(self.transmission))

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        turn = [("angle", f"{math.degrees(self._angle):.6g}°")] * (self.jones is not None)
        return "Splice", [("loss", f"{0.0 - math.log(self.transmission) / units.DB:.4g} dB"), *turn]


class Filter(Element):
    """Passes the share `transmission(ω)` of the power at ω in rad/fs, and leaves the phase alone.

    Its edges must be smooth, as those of real filters are: a step would ring for ever.

    >>> round(Filter.band_pass("1550 nm", "10 nm").transmission(units.frequency_of(1.555)), 9)
    0.5
    """

    def __init__(self, transmission: Callable[[Array], Any], name: str = "a function of ω") -> None:
        if not callable(transmission):
            raise TypeError(
                f"transmission must be a function of ω; got {transmission!r}. See also Filter.band_pass."
            )
        self.transmission, self.name = transmission, name

    @classmethod
    def band_pass(cls, wavelength: Any, width: Any, *, order: int = 1) -> Filter:
        """A Gaussian in frequency (flat-topped for a higher `order`) that passes half at `wavelength` ± `width`/2."""
        centre, span = units.size_of(wavelength, "wavelength", "wavelength"), _width(width, wavelength)
        low, high = units.frequency_of(centre + span / 2), units.frequency_of(centre - span / 2)
        power = 2 * check.count(order, "order")
        name = f"{units.pretty(span, 'wavelength')} round {units.pretty(centre, 'wavelength')}, order {order}"
        band = cls(lambda w: 0.5 ** (((2 * w - low - high) / (high - low)) ** power), name)
        band.memory = 4 * math.pi * power / (high - low)
        return band

    @classmethod
    def long_pass(cls, wavelength: Any, width: Any = "5 nm") -> Filter:
        """Passes what is longer than `wavelength`; the edge rises from 10 % to 90 % within `width`."""
        return cls._edge(wavelength, width, "above")

    @classmethod
    def short_pass(cls, wavelength: Any, width: Any = "5 nm") -> Filter:
        """Passes what is shorter than `wavelength`; the edge rises from 10 % to 90 % within `width`."""
        return cls._edge(wavelength, width, "below")

    @classmethod
    def _edge(cls, wavelength: Any, width: Any, side: str) -> Filter:
        from scipy.special import ndtr, ndtri

        centre = units.size_of(wavelength, "wavelength", "wavelength")
        edge = units.frequency_of(centre)
        scale = edge * _width(width, wavelength) / centre / (2 * ndtri(0.9)) * (1 if side == "below" else -1)
        half = cls(lambda w: ndtr((w - edge) / scale), f"{side} {units.pretty(centre, 'wavelength')}")
        half.memory = 0.0
        return half

    def response(self, w: Array, w0: float) -> Array:
        share = check.profile(self.transmission(w), "transmission", w.size)
        if share.min() < 0:
            raise ValueError(f"transmission must not be negative; got {share.min():g}.")
        return np.sqrt(share)

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        return "Filter", [("passes", self.name)]


def _width(width: Any, wavelength: Any) -> float:
    span = units.size_of(width, "position", "width")
    if span >= 2 * units.size_of(wavelength, "wavelength", "wavelength"):
        raise ValueError(
            f'width must be less than twice the wavelength; got {width!r}. Write its unit, as in "10 nm".'
        )
    return span


class Compressor(Element):
    """The spectral phase gdd·Ω²/2 + tod·Ω³/6 about the pulse's carrier. "best" finds the highest peak power.

    A run stores the values that it used as the attributes `compressor_gdd` and `compressor_tod`.

    >>> stretched = Pulse.gaussian(wavelength="1 um", fwhm="50 fs", energy="1 nJ", gdd="3000 fs^2")
    >>> round(Compressor().fitted(stretched).gdd)
    -3000
    """

    memory = 0.0

    def __init__(self, gdd: Any = "best", tod: Any = 0.0) -> None:
        self.gdd, self.tod = (
            value
            if isinstance(value, str) and value == "best"
            else check.number(units.convert(value, name, name), name)
            for name, value in (("gdd", gdd), ("tod", tod))
        )
        self.open = "best" in (self.gdd, self.tod)

    def fitted(self, pulse: Pulse) -> Compressor:
        """This compressor with its best values for `pulse` filled in."""
        return self.for_light(light_of(pulse), pulse.w0)

    def for_light(self, light: Light, w0: float) -> Compressor:
        if not self.open:
            return self
        free = np.array([one == "best" for one in (self.gdd, self.tod)])
        values = np.array([0.0 if one == "best" else one for one in (self.gdd, self.tod)])
        if light.lit_bins(1e-6)[0] < light.lit_bins(1e-6)[1]:
            values = best_phase(light.trimmed(1e-7), w0, values, free)
        return Compressor(f"{float(values[0])!r} fs^2", f"{float(values[1])!r} fs^3")

    def response(self, w: Array, w0: float) -> Array:
        return np.exp(1j * (w - w0) ** 2 * (float(self.gdd) / 2 + float(self.tod) / 6 * (w - w0)))

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        values = {"gdd": self.gdd, "tod": self.tod}
        return "Compressor", [
            (k.upper(), v if isinstance(v, str) else units.pretty(v, k)) for k, v in values.items()
        ]
