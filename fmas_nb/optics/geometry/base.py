"""What a geometry must tell, and the smooth curves that are made of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline

from ... import units
from ...config import C_EXACT, Array
from ...propagation_constant import PropConst
from ...propagation_constant.derivatives import derivative
from .materials import longest_run

FIRST_ZERO = 2.404825557695773
"""Of J₀: the V at which a second mode is guided, and the u of a capillary's mode."""
_NODES, _DEGREE = 321, 7
_SPLINED = 4  # higher derivatives of a spline are rough, and are taken over a wider range
_TOWNES = 1.86225 / (4 * np.pi)  # the critical power in units of λ²/(n·n₂)
_NEAR_COLLAPSE = 0.5  # of the critical power


class Mode(NamedTuple):
    """The fundamental mode at some wavelengths."""

    excess: Array
    """n_eff − 1, which in a gas has more digits than n_eff."""
    area: Any
    """A_eff in µm², or None."""
    margin: Any = 1.0
    """Positive where the model holds."""
    v: Any = None
    """The normalised frequency, if it tells of a second mode."""


class Overload(NamedTuple):
    """An effect that the model leaves out, which matters once `size` exceeds 1."""

    kind: str
    size: float
    what: str
    remedy: str


class Geometry:
    """One cross-section. Its arguments are bare numbers if `sizes` lists them, and else as the user gave them."""

    sizes: ClassVar[dict[str, str]] = {}
    """The arguments that may vary along z, with their kinds."""
    alternatives: ClassVar[tuple[str, ...]] = ()
    """Arguments of which one takes the place of the other."""
    name: str
    model: str
    error: str
    span: tuple[float, float]
    """The wavelengths in µm at which the mode can be computed."""
    needs: str = ""
    """What the margin asks for."""
    n2: float | None = None
    raman: Any = None
    loss: Any = 0.0

    @property
    def focus(self) -> tuple[float, float]:
        """The wavelengths worth drawing. Towards a material's resonances its dispersion dwarfs all else."""
        return self.span[0] + 0.3, max(0.6 * self.span[1], 2.0)

    def mode(self, wavelength: Array) -> Mode:
        raise NotImplementedError

    def index(self, wavelength: float) -> float:
        """The effective index."""
        return 1 + float(self.mode(np.clip([wavelength], *self.span)).excess[0])

    def critical_power(self, wavelength: float, n2: float) -> float:
        """For self-focusing, in W (Fibich and Gaeta 2000)."""
        return _TOWNES * wavelength**2 / (self.index(wavelength) * n2) if n2 > 0 else np.inf

    def overloads(self, power: float, wavelength: float, n2: float, z: float) -> Iterator[Overload]:
        """What a peak `power` at `z` does that the model leaves out."""
        critical = self.critical_power(wavelength, n2)
        yield Overload(
            "self-focusing",
            power / (_NEAR_COLLAPSE * critical),
            f"the peak power is {power / critical:.2g} times the critical {units.pretty(critical, 'power')}",
            "The mode shrinks and feeds others, which the model leaves out. Lower the power, or a gas's pressure.",
        )


class Curves(NamedTuple):
    dispersion: PropConst
    a_eff: float | Callable[[Array], Array] | None
    cutoff: float | None


def curves_of(geometry: Geometry) -> Curves:
    """Splines through the mode at fixed colours, so that they change smoothly with the geometry's sizes."""
    w = units.frequency_of(np.geomspace(*geometry.span[::-1], _NODES))
    mode = geometry.mode(units.frequency_of(w))
    margin = mode.margin + np.zeros(w.size)
    run = longest_run(margin > 0)
    if run.stop - run.start < 2:
        shortest, longest = (units.pretty(end, "wavelength") for end in geometry.span)
        raise ValueError(
            f"The model holds at no wavelength from {shortest} to {longest} for this {geometry.name}. "
            f"It needs {geometry.needs}."
        )
    valid = _crossing(w, margin, run.start), _crossing(w, margin, run.stop)
    beta = _continued(w, mode.excess * w / C_EXACT, _DEGREE, 2)
    beta.c[-1] += beta.x[:-1] / C_EXACT
    beta.c[-2] += 1 / C_EXACT
    dispersion = PropConst(beta, source=geometry.model, derivative=partial(_derivative, beta))
    high, low = (units.frequency_of(end) for end in geometry.focus)
    focus = max(valid[0], low), min(valid[1], high)
    dispersion.valid, dispersion.focus = valid, focus if focus[1] > 1.5 * focus[0] else valid
    area = mode.area
    if np.ndim(area):
        area = partial(_exponential, _continued(w, np.log(area), 5, 0))
    if mode.v is None:
        return Curves(dispersion, area, None)
    first = np.append(mode.v > FIRST_ZERO, True).argmax()
    cutoff = units.frequency_of(_crossing(w, mode.v - FIRST_ZERO, int(first)))
    return Curves(dispersion, area, np.inf if first == 0 else 0.0 if first == w.size else float(cutoff))


def _crossing(w: Array, values: Array, after: int) -> float:
    """Where `values` changes its sign before the index `after`; or an end of `w`."""
    if after in (0, w.size):
        return float(w[min(after, w.size - 1)])
    left, right = values[after - 1 : after + 1]
    return float(w[after - 1] + (w[after] - w[after - 1]) * left / (left - right))


def _continued(w: Array, values: Array, degree: int, order: int) -> PPoly:
    """A spline through the values, which goes on beyond its ends as their Taylor series of this `order`."""
    spline, starts = make_interp_spline(w, values, degree), np.r_[w[0], w]
    factorials = np.cumprod(np.r_[1.0, 1 : degree + 1])
    series = np.array([spline(starts, n) for n in range(degree + 1)]) / factorials[:, None]
    series[order + 1 :, [0, -1]] = 0
    # The first piece has no length, and serves only below the range.
    return PPoly(series[::-1].copy(), np.r_[starts, w[-1] + 1])


def _derivative(beta: PPoly, w: Array, n: int) -> Array:
    return beta(w, n) if n <= _SPLINED else derivative(beta, w, n)


def _exponential(logarithm: PPoly, w: Array) -> Array:
    return np.exp(logarithm(np.abs(w)))
