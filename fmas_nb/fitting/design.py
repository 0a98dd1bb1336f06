"""Design: the values for which a number derived from the result is largest or least."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from .. import units
from ..config import Array
from ..support import validation as check
from .runs import Run, Runs
from .search import scattered
from .traces import of_one_run

_CLIMBS = 3
_SLITS = 500  # of an analyser, side by side across a band
_FIRST_STEP, _ROUGH, _FINE = 0.1, 0.02, 1e-3  # of the box


@dataclass(frozen=True)
class Objective:
    """Reduces a result to the one number that the user's function gives."""

    function: Callable[[Any], Any]
    name: str

    def __call__(self, result: Any) -> Array:
        value = self.function(result)
        number = np.asarray(check.carried(value)[0])
        if number.size != 1 or number.dtype.kind not in "iuf":
            came = f"the dimensions {value.dims}" if getattr(value, "dims", ()) else repr(value)
            raise ValueError(
                f"{self.name} must return one real number; got {came}. For the fibre's end, start with ds.fmas.at()."
            )
        return number.astype(float).ravel()


@dataclass(frozen=True)
class _Band:
    short: float
    long: float

    def __call__(self, result: xr.Dataset) -> float:
        lengths = np.linspace(self.short, self.long, 2 * _SLITS + 1)
        slit = f"{(self.long - self.short) / _SLITS!r} um"
        density = of_one_run(result).fmas.analyser(slit, unit="fJ/nm", wavelengths=lengths)
        density = density.mean("shot") if "shot" in density.dims else density
        return float(np.trapezoid(density.values, 1e3 * lengths))


def energy_between(one: Any, other: Any) -> Callable[[xr.Dataset], float]:
    """An objective: the energy in fJ that leaves the fibre between two wavelengths.

    Unlike a sum over a selection, it does not jump when a run's grid moves past the band's edges.

    >>> import fmas_nb as fm
    >>> ds = fm.examples.soliton().run()
    >>> round(energy_between("1 um", "2 um")(ds) / float(ds.fmas.energy[-1]), 4)
    1.0
    """
    ends = [units.size_of(end, "wavelength", "the band's end") for end in (one, other)]
    return _Band(*check.interval(sorted(ends), "the band"))


class Design:
    """Samples the box, and refines its best few points by Nelder and Mead's method, which needs no derivatives."""

    def __init__(self, runs: Runs, sign: float) -> None:
        self._runs, self._sign = runs, sign
        self._low, self._high = runs.unknowns.box

    def cost(self, run: Run) -> float:
        return np.inf if run.values is None else self._sign * float(run.values[0])

    def _share(self, run: Run) -> Array:
        return (run.x - self._low) / (self._high - self._low)

    def _refine(self, start: Run, step: float, precision: float) -> None:
        def cost(share: Array) -> float:
            # Folded at the walls: a simplex that is clipped there goes flat, and cannot leave them again.
            folded = 1 - np.abs(1 - share % 2)
            return self.cost(self._runs([self._low + folded * (self._high - self._low)])[0])

        first = self._share(start)
        simplex = np.vstack([first, first + np.diag(np.where(first > 0.5, -step, step))])
        options = {"initial_simplex": simplex, "xatol": precision, "fatol": np.inf}
        with np.errstate(invalid="ignore"):  # of failed runs
            minimize(cost, first, method="Nelder-Mead", options=options)

    def run(self) -> None:
        runs, batches = self._runs, scattered(self._low, self._high)
        pool = runs([runs.unknowns.start, *next(batches), *next(batches)])
        begun: list[Array] = []
        for run in sorted(pool, key=self.cost):
            apart = all(np.abs(self._share(run) - other).max() > 2 * _FIRST_STEP for other in begun)
            if (
                apart
                and run.values is not None
                and len(begun) < _CLIMBS
                and (not begun or len(runs) < runs.most / 2)
            ):
                begun.append(self._share(run))
                self._refine(run, _FIRST_STEP, _ROUGH)
        self._refine(min(runs.all, key=self.cost), _ROUGH, _FINE)
