"""`Taper`: a fibre that changes along its length."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import units
from ..support import validation as check
from ..support.summary import Summarised, summary_rows
from .fiber import Fiber

__all__ = ["Taper"]

_OF_A_SECTION = (
    "dispersion",
    "w0",
    "gamma",
    "gamma_at",
    "n2",
    "a_eff",
    "a_eff_at",
    "loss",
    "loss_at",
    "cutoff",
)


class Taper(Summarised):
    """Dispersion, γ, loss and terms that vary with z. The cross-sections are `Fiber`s, whose lengths are ignored.

    `sections` is a list of two or more, between which all these vary linearly; they stand at `positions` (from 0
    to `length`), by default evenly. Or it is a function that takes z/length and returns the cross-section;
    `positions` then are its corners, if it has any.
    All must share one Raman response.

    >>> ends = [Fiber("1 m", [f"{b} ps^2/m"], gamma=0, wavelength="1550 nm") for b in (0.02, -0.02)]
    >>> Taper("1 m", ends).length
    1000000.0
    """

    family: tuple[Callable[[float], Fiber], Callable[[float], float]] | None = None
    """Where one number from 0 to 1 sets the cross-section: the fibre for that number, and the number at z."""

    def __init__(
        self, length: Any, sections: Sequence[Fiber] | Callable[[float], Fiber], *, positions: Any = None
    ) -> None:
        self.length = units.size_of(length, "length", "length")
        self.sections = (
            sections if callable(sections) else list(sections) if isinstance(sections, Sequence) else []
        )
        if callable(self.sections):
            positions = [0.0, self.length] if positions is None else positions
        elif len(self.sections) < 2:
            raise ValueError(
                f"sections must be a list of two or more Fibers, or a function; got {sections!r}."
            )
        elif positions is None:
            positions = np.linspace(0, self.length, len(self.sections))
        size = None if callable(self.sections) else len(self.sections)
        self.positions = check.samples(units.convert(positions, "position", "positions"), "positions", size)
        ends = self.positions[[0, -1]] / self.length
        if np.diff(self.positions).min(initial=1) <= 0 or not np.allclose(ends, (0, 1), rtol=0, atol=1e-9):
            raise ValueError(
                f"positions must ascend from 0 to length, {self.length:g} µm; got {self.positions}."
            )
        self.corners = self.positions
        """Where the cross-section may change its course abruptly."""
        given, places = self.sections, [0.0, *(self.positions[1:-1] / self.length).tolist(), 1.0]
        self._ends = self._checked([given(place) for place in places] if callable(given) else given)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in _OF_A_SECTION:
                raise AttributeError(
                    f"A Taper has no one {name}. Ask its cross-section: taper.section(z).{name}."
                )
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @staticmethod
    def _checked(fibers: list[Fiber]) -> list[Fiber]:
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

    def section(self, z: Any) -> Fiber:
        """The cross-section at `z`; of a list, the nearest."""
        z = z if isinstance(z, float) else units.convert(z, "position", "z")
        if not callable(self.sections):
            return self.sections[np.abs(self.positions - z).argmin()]
        return self._checked([self.sections(min(z / self.length, 1.0)), *self._ends[:1]])[0]

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [("length", units.pretty(self.length, "length"))]
        for z, fiber in zip(self.positions, self._ends, strict=True):
            facts = dict(summary_rows(fiber))
            shown = ", ".join(
                f"{key} {facts[key]}"
                for key in ("β₂", "zero dispersion", "γ", "loss", "second mode")
                if key in facts
            )
            rows.append((f"at {units.pretty(z, 'length')}" if z else "at the start", shown))
        return "Taper", rows


def cross_sections(stage: object) -> list[Fiber]:
    """The fibres that the user gave to describe a part of a chain: none if it is lumped."""
    return [stage] if isinstance(stage, Fiber) else stage._ends if isinstance(stage, Taper) else []


def mixture(stage: Fiber | Taper, z: float) -> list[tuple[float, Fiber]]:
    """The cross-sections that make up `stage` at `z`, with their weights."""
    if isinstance(stage, Fiber) or callable(stage.sections):
        return [(1.0, stage if isinstance(stage, Fiber) else stage.section(z))]
    place = float(np.interp(z, stage.positions, np.arange(stage.positions.size)))
    return [(1 - abs(place - i), one) for i, one in enumerate(stage.sections) if abs(place - i) < 1]
