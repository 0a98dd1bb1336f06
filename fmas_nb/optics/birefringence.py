"""`Birefringence`: what sets a fibre's two axes apart."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import units
from ..config import Array
from ..propagation_constant import PropConst
from ..support import validation as check
from .states import AXES

_MOST_PLATES = 10**6


class Birefringence:
    """The arguments are those of `Fiber`. `axes` holds the dispersion of x and of y, if each has its own."""

    labels = AXES

    def __init__(
        self,
        length: float,
        axes: Sequence[PropConst],
        beat_length: Any = None,
        walk_off: Any = None,
        correlation_length: Any = None,
        seed: Any = None,
        manakov: Any = None,
    ) -> None:
        self.axes = tuple(axes)
        endless = beat_length is None or (isinstance(beat_length, float) and beat_length == math.inf)
        self.beat_length = math.inf if endless else units.size_of(beat_length, "length", "beat_length")
        delay = 0.0 if walk_off is None else units.convert(walk_off, "walk_off", "walk_off")
        self.walk_off = check.number(delay, "walk_off")
        if not (manakov is None or isinstance(manakov, bool | np.bool_)):
            raise TypeError(f"manakov must be True or False; got {manakov!r}.")
        self.manakov, self.correlation_length = bool(manakov), math.inf
        if correlation_length is not None:
            self.correlation_length = units.size_of(correlation_length, "length", "correlation_length")
        elif seed is not None:
            raise ValueError(f"seed={seed!r} chooses the random axes, so it needs a correlation_length too.")
        if length > _MOST_PLATES * self.correlation_length:
            raise ValueError(
                f"correlation_length={correlation_length!r} cuts the fibre into over {_MOST_PLATES:,} plates. "
                "For that limit, give manakov=True in place of it, of beat_length and of walk_off."
            )
        self.seed = seed if type(seed) is int and seed >= 0 else check.count(seed or 0, "seed", least=0)

    @property
    def kerr(self) -> float:
        """The share of γ that linearly polarised light feels."""
        return 8 / 9 if self.manakov else 1.0

    def offsets(self, w: Array, w0: float) -> Array:
        """What each axis adds to the mean β. `beat_length` and `walk_off` hold at `w0`."""
        half = math.pi / self.beat_length + self.walk_off / 2 * (w - w0)
        if self.axes:
            half = half + (self.axes[0].beta(w) - self.axes[1].beta(w)) / 2
        return np.array([half, -half])

    def joints(self, length: float) -> tuple[Array, Array]:
        """Where one plate meets the next, and there the Jones matrix of a random phase and a random turn."""
        count = max(math.ceil(length / self.correlation_length - 1e-9) - 1, 0)
        phase, angle = 2 * math.pi * np.random.default_rng(self.seed).random((count, 2)).T
        cos, sin, lag = np.cos(angle), np.sin(angle), np.exp(0.5j * phase)
        matrices = np.array([[cos * lag, sin / lag], [-sin * lag, cos / lag]])
        return np.arange(1, count + 1) * self.correlation_length, matrices.transpose(2, 0, 1)

    def facts(self) -> dict[str, Any]:
        """What a result stores."""
        facts = {"beat_length": self.beat_length, "walk_off": self.walk_off, "manakov": self.manakov}
        plates = {"correlation_length": self.correlation_length, "fiber_seed": self.seed}
        return facts | plates if self.correlation_length < math.inf else facts

    def rows(self) -> list[tuple[str, str]]:
        """What a summary shows."""
        plates = f"every {units.pretty(self.correlation_length, 'length')}, seed {self.seed}"
        rows = [
            (self.beat_length < math.inf, "beat length", units.pretty(self.beat_length, "length")),
            (self.walk_off, "walk-off", f"{1e3 * self.walk_off:.4g} ps/m"),
            (self.correlation_length < math.inf, "random axes", plates),
            (self.manakov, "Kerr term", "Manakov's"),
        ]
        return [("modes", "x, y"), *((label, text) for shown, label, text in rows if shown)]


def mean_of(x: PropConst, y: PropConst) -> PropConst:
    """The dispersion halfway between two axes."""
    mean = PropConst(partial(_mean, x, y), derivative=partial(_mean, x, y), source="the mean of x and y")
    mean.w0 = x.w0
    return mean


def _mean(x: PropConst, y: PropConst, w: Any, n: int = 0) -> Any:
    return (x.derivative(w, n) + y.derivative(w, n)) / 2
