"""What one pass of the light through a chain has come to."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ..autogrid.audit import Sampler
from ..autogrid.refinement import Slice
from ..autogrid.settings import Settings
from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..field.stretched import Stretched
from ..optics.elements import Element
from ..optics.fiber import Fiber
from ..optics.noise import Vacuum
from ..optics.taper import Taper
from ..solver.history import History
from .domain import Domain
from .inspection import Inspection
from .medium import FiberMedium
from .recorder import Recorder
from .slices import share_out

Stage = Fiber | Taper | Element


class Chain(NamedTuple):
    """The user's `stages`, and by their index the `media` of those that have a length, for the carrier `w0`."""

    stages: list[Stage]
    media: dict[int, FiberMedium]
    w0: float
    modes: tuple[str | int, ...] = ()

    @property
    def length(self) -> float:
        return sum(medium.length for medium in self.media.values())

    def before(self, index: int) -> FiberMedium | None:
        """The last medium up to the stage `index`."""
        return next((medium for i, medium in reversed(self.media.items()) if i <= index), None)


def _no_noise(patch: Patch) -> None:
    return None


class State:
    """A `sparse` pass is only compared with, so it stores few slices and runs no checks."""

    may_widen = False
    """Whether a noisy window that the light outgrows may be lengthened on the way."""

    def __init__(
        self,
        light: Light | Stretched,
        chain: Chain,
        domain: Domain,
        settings: Settings,
        vacuum: Vacuum | None,
        sparse: bool,
    ) -> None:
        self.chain, self.domain, self.settings = chain._replace(stages=list(chain.stages)), domain, settings
        self.light = light
        if vacuum:
            self.light = replace(whole := self.whole(), c=whole.c + vacuum(whole.patch))
        self.vacuum, self.sparse, lumped = vacuum, sparse, len(chain.stages) - len(chain.media)
        lengths = {i: one.length for i, one in chain.media.items()}
        self.intervals = share_out(lengths, settings.n_save - 1 - lumped)
        self.recorder = Recorder(domain, 1 + lumped + sum(self.intervals.values()), settings.most_cutoff / 10)
        self.history, self.inspection = History(), Inspection(domain, settings)
        self.regrids, self.least_period, self.cut, self.lumped_errors, self.shortcuts = 0, 0.0, 0.0, 0.0, 0
        self.samplers: list[Sampler] = []
        self.record(0.0, 0)

    def whole(self) -> Light:
        """The present light as an ordinary field, which it is from now on."""
        self.light = light = self.light.whole()
        return light

    def record(self, z: float, index: int) -> None:
        """Store the present light, with its photons as the last fibre (or else the first) counts them."""
        medium = self.chain.before(index) or next(iter(self.chain.media.values()), None)
        conserved = medium.photons(self.light.core) if medium else self.light.energy
        self.recorder.add(Slice(z, self.light, conserved, index, self.vacuum or _no_noise))

    def linear_phase(self, index: int, z: float, w: Array) -> Array:
        """That of the fibres up to `z` in the stage `index`."""
        media = [(one, z if i == index else one.length) for i, one in self.chain.media.items() if i <= index]
        return sum((medium.exponent(w, 0.0, end).imag for medium, end in media), 0.0 * w)
