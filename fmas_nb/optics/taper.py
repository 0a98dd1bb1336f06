"""`Taper`: a fibre that changes along its length."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _validation as check
from .. import units
from .._summary import Summarised
from ..config import Array
from .fiber import Fiber

__all__ = ["Taper"]


class Taper(Summarised):
    """Dispersion, γ and loss that vary with z. The cross-sections are `Fiber`s, whose own lengths are ignored.

    `sections` is a list of two or more, between which all three vary linearly; they stand at `positions` (from 0
    to `length`), by default evenly. Or it is a smooth function that takes z/length and returns the cross-section.
    All must share one Raman response.

    >>> ends = [Fiber("1 m", [f"{b} ps^2/m"], gamma=0, wavelength="1550 nm") for b in (0.02, -0.02)]
    >>> Taper("1 m", ends).length
    1000000.0
    """

    def __init__(
        self, length: Any, sections: Sequence[Fiber] | Callable[[float], Fiber], *, positions: Any = None
    ) -> None:
        self.length = units.size_of(length, "length", "length")
        self.sections = (
            sections if callable(sections) else list(sections) if isinstance(sections, Sequence) else []
        )
        if callable(self.sections):
            if positions is not None:
                raise ValueError("positions goes with a list of sections; got a function, which needs none.")
            positions = [0.0, self.length]
        elif len(self.sections) < 2:
            raise ValueError(
                f"sections must be a list of two or more Fibers, or a function; got {sections!r}."
            )
        elif positions is None:
            positions = np.linspace(0, self.length, len(self.sections))
        size = 2 if callable(self.sections) else len(self.sections)
        self.positions = check.samples(units.convert(positions, "position", "positions"), "positions", size)
        ends = self.positions[[0, -1]] / self.length
        if np.diff(self.positions).min() <= 0 or not np.allclose(ends, (0, 1), rtol=0, atol=1e-9):
            raise ValueError(
                f"positions must ascend from 0 to length, {self.length:g} µm; got {self.positions}."
            )
        self._ends = self._fibers(self.positions)

    def _fibers(self, positions: Array) -> list[Fiber]:
        fibers = (
            [self.sections(z / self.length) for z in positions] if callable(self.sections) else self.sections
        )
        if not all(isinstance(fiber, Fiber) for fiber in fibers):
            raise TypeError(
                f"sections must give Fibers; got {', '.join({type(fiber).__name__ for fiber in fibers})}."
            )
        responses = {repr(fiber.raman) for fiber in fibers}
        if len(responses) > 1:
            raise ValueError(
                f"sections must share one Raman response; got {' and '.join(sorted(responses))}."
            )
        return fibers

    def _stations(self, describe: Callable[[Fiber], Array], tol: float) -> tuple[list[Fiber], Any, float]:
        """Cross-sections, the spline of their weights along z, and its mean error in what `describe` returns.

        A function is sampled until that error is below `tol`.
        """
        from scipy.interpolate import make_interp_spline

        if not callable(self.sections):
            return self.sections, make_interp_spline(self.positions, np.eye(self.positions.size), k=1), 0.0
        for size in (9, 17, 33, 65, 129, 257):
            z = np.linspace(0, self.length, size)
            fibers, weights = self._fibers(z), make_interp_spline(z, np.eye(size), k=5)
            between = z[:-1] + 0.382 * z[1]  # off the middle, where a ripple could hide
            true = np.array([describe(fiber) for fiber in self._fibers(between)])
            error = (
                np.abs(weights(between) @ np.array([describe(fiber) for fiber in fibers]) - true)
                .max(axis=1)
                .mean()
            )
            if error <= tol:
                break
        return fibers, weights, float(error)

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [("length", units.pretty(self.length, "length"))]
        for z, fiber in zip(self.positions, self._ends, strict=True):
            facts = dict(fiber._summary()[1])
            shown = ", ".join(
                f"{key} {facts[key]}" for key in ("β₂", "zero dispersion", "γ", "loss") if key in facts
            )
            rows.append((f"at {units.pretty(z, 'length')}" if z else "at the start", shown))
        return "Taper", rows
