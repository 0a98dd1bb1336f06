"""`PropConst`: a propagation constant with its derivatives and special frequencies."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from .. import units
from ..config import C0, C_EXACT, Array
from ..support import validation as check
from ..support.late import late
from ..support.summary import Summarised
from .derivatives import derivative as numerical_derivative
from .derivatives import values_of

_OPTICAL = (0.15, 8.0)  # rad/fs: where to search if no valid range is known


class PropConst(Summarised):
    """β(ω) in rad/µm, for ω in rad/fs.

    `valid` is the pair of frequencies between which `beta_fun` can be trusted; light outside is reported.
    `derivative(w, n)` may give exact derivatives, which are otherwise found numerically.

    >>> from fmas_nb.propagation_constant import define_beta_fun_ESM
    >>> round(PropConst(define_beta_fun_ESM()).find_root_beta2(1.3, 2.2), 6)
    1.740823
    """

    c0 = C0

    def __init__(
        self,
        beta_fun: Callable[[Any], Any],
        *,
        valid: tuple[Any, Any] | None = None,
        source: str = "",
        derivative: Callable[[Array, int], Array] | None = None,
    ) -> None:
        if not callable(beta_fun):
            raise TypeError(
                f"beta_fun must be a function of ω; got {type(beta_fun).__name__}. "
                "For coefficients use PropConst.from_taylor, for a table PropConst.from_file."
            )
        self.beta_fun, self.source, self._derivative = beta_fun, source, derivative
        self.valid: tuple[float, float] | None = None
        self.w0: float | None = None
        """The frequency that the description refers to, where it has one."""
        self.focus: tuple[float, float] | None = None
        """The frequencies that a plot shows, if not all that are valid are of interest."""
        if isinstance(beta_fun, PropConst):
            vars(self).update(vars(beta_fun), source=source or beta_fun.source)
        if valid is not None:
            low, high = sorted(check.samples(units.convert(valid, "detuning", "valid"), "valid", 2).tolist())
            self.valid = (low, high)

    @classmethod
    def from_taylor(
        cls,
        betas: Sequence[Any],
        *,
        wavelength: Any = None,
        w0: Any = None,
        valid: tuple[Any, Any] | None = None,
    ) -> PropConst:
        """From [β₂, β₃, …] at one frequency. β₀ and β₁ are zero, so the frame moves with that frequency."""
        centre = units.carrier(wavelength, w0)
        listed = list(betas) if isinstance(betas, list | tuple) or np.shape(betas) else [betas]
        if not listed:
            raise ValueError("betas must hold at least β₂; got an empty list. Use [0] for no dispersion.")
        values = [
            check.number(units.convert(value, f"beta{n}", f"betas[{n - 2}]"), f"betas[{n - 2}]")
            for n, value in enumerate(listed, 2)
        ]
        series = np.array([0.0, 0.0, *(value / math.factorial(n) for n, value in enumerate(values, 2))])
        shown = ", ".join(f"{value:.6g}" for value in values)
        result = cls(
            partial(_taylor, centre, series),
            valid=valid,
            source=f"Taylor series at {centre:.7g} rad/fs, β₂… = {shown} fsⁿ/µm",
            derivative=partial(_taylor, centre, series),
        )
        result.w0 = centre
        return result

    @classmethod
    def from_D(cls, D: Any, slope: Any = None, *, wavelength: Any = None, w0: Any = None) -> PropConst:
        """From the dispersion parameter and its slope dD/dλ. Without `slope`, β₃ is zero.

        >>> smf = PropConst.from_D("17 ps/nm/km", slope="0.058 ps/nm^2/km", wavelength="1550 nm")
        >>> round(smf.beta2(smf.w0) * 1e3, 2)  # ps²/km
        -21.68
        """
        centre = units.carrier(wavelength, w0)
        length = float(units.wavelength_of(centre))
        d = check.number(units.convert(D, "D", "D"), "D")
        betas = [-d * length / centre]
        if slope is not None:
            s = check.number(units.convert(slope, "slope", "slope"), "slope")
            betas.append((length / centre) ** 2 * (s + 2 * d / length))
        return cls.from_taylor(
            [f"{beta!r} fs^{n}/um" for n, beta in enumerate(betas, 2)], w0=f"{centre!r} rad/fs"
        )

    @classmethod
    def from_index(
        cls, index: Callable[[Any], Any], *, wavelengths: tuple[Any, Any] | None = None
    ) -> PropConst:
        """From the effective index as a function of wavelength in µm, valid within `wavelengths`."""
        if not callable(index):
            raise TypeError(f"index must be a function of the wavelength in µm; got {type(index).__name__}.")
        ends = None if wavelengths is None else units.convert(wavelengths, "wavelength", "wavelengths")
        return cls(
            partial(_beta_of_index, index),
            valid=None if ends is None else tuple(units.frequency_of(ends)),
            source="refractive index",
        )

    @classmethod
    def from_file(cls, path: Any, **options: Any) -> PropConst:
        """From a table of n_eff, β, β₂ or D, in a file or in memory. See `data_io.lab.read_dispersion`."""
        return late("data_io.lab", "read_dispersion")(path, **options)

    def derivative(self, w: Any, n: int) -> Any:
        """βₙ = dⁿβ/dωⁿ in fsⁿ/µm."""
        n = check.count(n, "n", least=0)
        points = np.asarray(_frequencies(w, "w"), dtype=float)
        if n == 0:
            values = np.asarray(values_of(self.beta_fun, points))
        elif self._derivative is not None:
            values = np.asarray(self._derivative(points, n))
        else:
            values = numerical_derivative(self.beta_fun, points, n)
        return values.item() if points.ndim == 0 else values + np.zeros(points.shape)

    def beta(self, w: Any) -> Any:
        """β in rad/µm."""
        return self.derivative(w, 0)

    __call__ = beta

    def beta1(self, w: Any) -> Any:
        """The group delay in fs/µm."""
        return self.derivative(w, 1)

    def beta2(self, w: Any) -> Any:
        """The group-velocity dispersion in fs²/µm."""
        return self.derivative(w, 2)

    def beta3(self, w: Any) -> Any:
        """The third-order dispersion in fs³/µm."""
        return self.derivative(w, 3)

    def vg(self, w: Any) -> Any:
        """The group velocity in µm/fs; infinite where β is given in a frame that moves with `w`."""
        with np.errstate(divide="ignore"):
            return np.divide(1.0, self.beta1(w))

    def D(self, wavelength: Any) -> Any:
        """The dispersion parameter in ps/(nm km)."""
        length = units.convert(wavelength, "wavelength", "wavelength")
        w = units.frequency_of(length)
        return -1e3 * self.beta2(w) * w / length

    def derivatives(self, w0: Any, n_max: int = 4) -> Array:
        """β₀ to β_n_max at `w0`."""
        return np.array([self.derivative(w0, n) for n in range(check.count(n_max, "n_max", least=0) + 1)])

    def local_coeffs(self, w0: Any, n_max: int = 4) -> Array:
        """The Taylor coefficients βₙ/n! at `w0`. For βₙ itself use `derivatives`."""
        return np.array([value / math.factorial(n) for n, value in enumerate(self.derivatives(w0, n_max))])

    def compute_expansion_coefficients(self, w0: Any, n_max: int = 5) -> Array:
        """`local_coeffs`, under its other name in py-fmas and with the default that it has there."""
        return self.local_coeffs(w0, n_max)

    def zero_dispersion(self) -> Array:
        """All frequencies in the valid range (else 0.15 to 8 rad/fs) at which β₂ changes sign."""
        return roots(self.beta2, *self.search_range())

    def search_range(self) -> tuple[float, float]:
        """The valid range, or the optical one where none is known."""
        return self.valid or _OPTICAL

    def find_root_beta2(self, w_min: Any, w_max: Any) -> float:
        """The lowest frequency of zero dispersion between `w_min` and `w_max`."""
        w_min, w_max = _frequencies(w_min, "w_min"), _frequencies(w_max, "w_max")
        return _first(roots(self.beta2, w_min, w_max), "β₂ has no zero", w_min, w_max)

    def find_match_beta1(self, w0: Any, w_min: Any, w_max: Any) -> float:
        """The lowest other frequency between `w_min` and `w_max` with the group velocity of `w0`."""
        w0, w_min, w_max = _frequencies(w0, "w0"), _frequencies(w_min, "w_min"), _frequencies(w_max, "w_max")
        delay = self.beta1(w0)
        found = roots(lambda w: self.beta1(w) - delay, w_min, w_max)
        others = found[np.abs(found - w0) > 1e-7 * abs(w0)]
        return _first(others, f"No other frequency has the group velocity of w0={w0:g}", w_min, w_max)

    def dispersive_waves(self, w0: Any, nonlinear_shift: float = 0.0) -> Array:
        """Frequencies phase-matched to a soliton at `w0`, nearest first. `nonlinear_shift` is γP/2."""
        w0 = units.size_of(w0, "frequency", "w0")
        beta0, beta1 = self.derivatives(w0, 1)
        found = roots(
            lambda w: self.beta(w) - beta0 - beta1 * (w - w0) - nonlinear_shift, *self.search_range()
        )
        found = found[np.abs(found - w0) > 1e-4 * w0]
        return found[np.argsort(np.abs(found - w0))]

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        def nm(w: float) -> str:
            return units.pretty(units.wavelength_of(w), "wavelength")

        rows = [("dispersion", self.source or "a function of ω")]
        if self.valid is not None and self.valid[0] > 0:
            rows.append(("valid", f"{nm(self.valid[1])} to {nm(self.valid[0])}"))
        zeros = ", ".join(nm(w) for w in self.zero_dispersion()[::-1] if w > 0)
        return "PropConst", [*rows, ("zero dispersion", zeros or "none")]


def _taylor(centre: float, series: Array, w: Any, n: int = 0) -> Any:
    return polyval(w - centre, polyder(series, n))


def _beta_of_index(index: Callable[[Any], Any], w: Any) -> Any:
    return index(units.wavelength_of(np.abs(w))) * w / C_EXACT


def _frequencies(value: Any, name: str) -> Any:
    """In rad/fs. Bare numbers pass as they are, since an envelope's may be zero or negative."""
    bare = not hasattr(value, "magnitude") and np.asarray(value).dtype.kind in "iuf"
    return value if bare else units.convert(value, "frequency", name)


def roots(function: Callable[[Any], Any], low: float, high: float) -> Array:
    """Where `function` crosses zero, ascending. Poles, which also change the sign, are left out."""
    from scipy.optimize import brentq

    w = np.sort(np.linspace(check.number(low, "w_min"), check.number(high, "w_max"), 400))
    with np.errstate(all="ignore"):
        values = function(w)
        w, values = w[values != 0], values[values != 0]
        found = []
        for i in np.flatnonzero(values[:-1] * values[1:] < 0):
            try:
                root = brentq(function, w[i], w[i + 1], xtol=1e-13)
            except ValueError:  # undefined in between, or a sign change that was only round-off
                continue
            beside = root + 1e-3 * (w[i + 1] - w[i]) * np.array([-1.0, 1.0])
            if np.abs(function(beside)).max() < 0.5 * np.abs(values[i : i + 2]).max():
                found.append(root)
    return np.array(found)


def _first(found: Array, problem: str, w_min: float, w_max: float) -> float:
    if found.size == 0:
        raise ValueError(f"{problem} between w_min={w_min:g} and w_max={w_max:g} rad/fs. Try a wider range.")
    return float(found[0])


def is_polynomial(dispersion: PropConst) -> bool:
    """Whether β is a Taylor series, which has no narrow lines."""
    return getattr(dispersion.beta_fun, "func", None) is _taylor
