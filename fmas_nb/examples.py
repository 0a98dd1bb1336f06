"""The paper's scenarios, ready to run.

>>> ds = soliton(order=3).run()
>>> round(float(ds.fmas.peak_power[-1] / ds.fmas.peak_power[0]), 3)  # back where it began
1.0
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import xarray as xr

from .grid import Grid
from .optics.fiber import Fiber
from .optics.pulse import Pulse
from .propagation_constant import PropConst
from .propagation_constant.builtin import PCF_W0
from .simulation import simulate

__all__ = ["Scenario", "four_pulses", "soliton", "supercontinuum"]


class Scenario(NamedTuple):
    """A problem, with the `grid` and the number of fixed steps that the paper uses for it."""

    pulse: Pulse
    fiber: Fiber
    grid: Grid
    n_steps: int
    model: str

    def run(self, **options: Any) -> xr.Dataset:
        """`simulate` it. For the paper's own numbers, pass on `grid` and `n_steps`."""
        return simulate(self.pulse, self.fiber, **{"model": self.model, **options})


def supercontinuum() -> Scenario:
    """A 10 kW, 50 fs pulse at 835 nm in 14 cm of photonic crystal fibre."""
    pulse = Pulse.sech(w0=PCF_W0, t0=28.4, peak_power=1e4)
    return Scenario(pulse, Fiber.preset("pcf_835"), Grid(3500, 2**14), 3500, "FMAS_S_R")


def four_pulses() -> Scenario:
    """A soliton that meets three dispersive waves at its event horizon, in 6 m of the ESM fibre."""
    fiber = Fiber.preset("esm", length=6e6, raman=None)
    pulse = Pulse.soliton(fiber, w0=1.5, t0=20.0)
    power = 0.35**2 * pulse.peak_power
    for delay, w0 in ((-600.0, 2.06), (-1200.0, 2.05), (-1800.0, 2.04)):
        pulse += Pulse.sech(w0=w0, t0=60.0, peak_power=power, delay=delay)
    return Scenario(pulse, fiber, Grid(8000, 2**15), 75000, "FMAS_S")


def soliton(order: float = 1) -> Scenario:
    """One period of the envelope soliton of this order, with t0 = 1 ps and L_D = 50 m at 1550 nm."""
    fiber = Fiber(math.pi / 2 * 5e7, PropConst.from_taylor([-0.02], wavelength=1.55), gamma=2e-9)
    return Scenario(Pulse.soliton(fiber, order, t0=1000.0), fiber, Grid(40000, 4096), 256, "NSE")
