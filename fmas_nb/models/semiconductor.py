"""Two-photon absorption and free carriers (Yin and Agrawal 2007), written as any user's `Term` is."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr

from .. import units
from ..config import C_EXACT, HBAR, Array
from ..support import validation as check
from ..support.summary import Summarised
from .custom import Axes, Rate, Term


class TwoPhotonAbsorption(Term):
    """-β_TPA/(2·A_eff)·|u|²·u, which a `Fiber` with `tpa` has."""

    def prepare(self, axes: Axes, fiber: Any) -> Rate:
        b = fiber.tpa / fiber.a_eff_at(axes.w0)
        return lambda u, t, z: -b / 2 * np.abs(u) ** 2 * u


class FreeCarriers(Term, Summarised):
    """The term -(σ/2 + i·k·k_c)·N·u of the carriers that two-photon absorption frees. The fibre needs `tpa`.

    Their density follows ∂N/∂t = β_TPA·|u|⁴/(2ħω·A_eff²) - N/τ. A pulse meets none at its front; periodic light meets
    their steady state. `absorption` is σ, `refraction` k_c and `lifetime` τ; the defaults are silicon's at 1550 nm.

    >>> FreeCarriers(lifetime="0.5 ns").lifetime
    500000.0
    """

    def __init__(
        self, absorption: Any = "1.45e-21 m^2", refraction: Any = "1.35e-27 m^3", lifetime: Any = "1 ns"
    ) -> None:
        self.absorption = check.number(units.convert(absorption, "cross_section", "absorption"), "absorption")
        self.refraction = check.number(units.convert(refraction, "volume", "refraction"), "refraction")
        self.lifetime = units.size_of(lifetime, "time", "lifetime")
        if self.absorption < 0:
            raise ValueError(f"absorption must not be negative; got {absorption!r}.")

    def prepare(self, axes: Axes, fiber: Any) -> Rate:
        effect = self.absorption / 2 + 1j * axes.w0 / C_EXACT * self.refraction
        density = self._density(axes, fiber)
        return lambda u, t, z: -effect * density(u) * u

    def density(self, result: xr.Dataset, fiber: Any) -> xr.DataArray:
        """N in 1/µm³ (which is 1e18/m³) wherever `result`, a run through `fiber`, has a field."""
        t, u = result["t"].values, result["u"].transpose(..., "t")
        period = float(t[-1] - t[0]) * t.size / (t.size - 1)
        axes = Axes(float(t[0]), period, t.size, float(result.w0), bool(result.periodic))
        attrs = {"long_name": "free carriers", "units": "1/µm³"}
        return xr.DataArray(self._density(axes, fiber)(u.values), u.coords, u.dims, "N", attrs)

    def _density(self, axes: Axes, fiber: Any) -> Any:
        if fiber.tpa is None:
            raise ValueError(
                'FreeCarriers come from two-photon absorption: give the Fiber tpa, such as "0.5 cm/GW".'
            )
        source, tau = fiber.tpa / (2 * HBAR * axes.w0 * fiber.a_eff_at(axes.w0) ** 2), self.lifetime
        since, n = axes.t - axes.t[0], axes.t.size
        response = 1 / (1 / tau + 2j * math.pi * np.fft.rfftfreq(n, axes.dt))
        response[0] = 0.0  # the mean is left to a closed form, since τ may be far longer than the window
        filling = np.full(n, tau) if axes.periodic else -tau * np.expm1(-since / tau)
        decay = 0.0 if axes.periodic else np.exp(-since / tau)

        def density(u: Array) -> Array:
            rate = source * np.abs(u) ** 4
            ripple = np.fft.irfft(response * np.fft.rfft(rate), n)
            return ripple - ripple[..., :1] * decay + rate.mean(axis=-1, keepdims=True) * filling

        return density

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        return "Free carriers", [
            ("σ", f"{self.absorption * 1e-12:.4g} m²"),
            ("k_c", f"{self.refraction * 1e-18:.4g} m³"),
            ("τ", units.pretty(self.lifetime, "time")),
        ]
