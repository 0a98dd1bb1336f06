"""One pass of the light through a chain."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..autogrid.refinement import Slice, Trial
from ..field.stretched import Stretched
from ..optics.elements import Compressor, Element, Filter
from .crossing import LARGE, Crossing
from .elements import pass_element
from .far_field import compressed
from .medium import Frame
from .state import Chain, Stage, State

__all__ = ["Chain", "Propagation", "Stage"]

_LUMPED_LENGTH = 1e-9  # of the chain's length: keeps z ascending


class Propagation(State):
    """`go` does the work."""

    name = ""
    """Of its checkpoints."""
    _index = 0
    _crossing: Crossing | None = None

    def go(self, report: Callable[[float], None]) -> Trial:
        for _ in self.pauses(report, bool):
            pass
        return self.trial()

    def pauses(self, report: Callable[[float], None], due: Callable[[], bool]) -> Iterator[None]:
        """Do the work, with a pause whenever that is `due`. A copy pickled in a pause goes on from there."""
        while (index := self._index) < len(self.chain.stages):
            if isinstance(stage := self.chain.stages[index], Element):
                self._through_element(index, stage)
            else:
                self._crossing = self._crossing or Crossing(self, index)
                yield from self._crossing.go(report, due)
            self._index, self._crossing = index + 1, None

    def trial(self) -> Trial:
        slices, media = self.recorder.slices, self.chain.media.values()
        return Trial(
            self.settings,
            slices,
            self.samplers,
            step_errors=self.history.error_sum(),
            lumped_errors=self.lumped_errors,
            cut=self.cut,
            work=self.history.evaluations * (self.recorder.mean_size + 500),
            round_off=sum(medium.round_off * medium.length for medium in media),
            shortcuts=self.shortcuts,
        )

    def latest(self) -> Slice | None:
        """The field between two stored slices."""
        return self._crossing.latest() if self._crossing else None

    def _through_element(self, index: int, element: Element) -> None:
        z = self.recorder.slices[-1].z + _LUMPED_LENGTH * max(self.chain.length, 1.0)
        medium, before, noise = self.chain.before(index), self.light, None
        frame = Frame(self.chain.w0, medium.phase(medium.length) if medium else 0.0, self.domain.periodic)
        if isinstance(before, Stretched) and type(element) is Compressor:
            self.chain.stages[index], self.light = compressed(before, element, frame.w0)
        else:  # what only weighs the spectrum can be given the core of a stretched pulse
            weighs = isinstance(before, Stretched) and (element.flat or type(element) is Filter)
            light = before.core if weighs else self.whole()
            passed = pass_element(element, light, frame, self.domain, self.settings, self.least_period)
            self.chain.stages[index], self.light = passed.element, passed.light
            self.least_period = passed.least_period
            self.lumped_errors += passed.error
            if self.vacuum is not None:  # new bins get all of the noise, and old ones what loss lets in
                self.vacuum, patch = self.vacuum.behind(passed.response), passed.light.patch
                noise = self.vacuum(patch)
                added = np.where(
                    patch.outside(light.patch), noise, passed.turned(self.vacuum.admitted(patch))
                )
                self.light = replace(passed.light, c=passed.light.c + added)
            self.inspection.behind_element(z, self.whole(), noise)
            if isinstance(before, Stretched) and weighs:
                self.light = replace(before, core=passed.light)
                self.light = self.light if element.flat else self.light.roomy(self.recorder.cutoff / 100)
        if isinstance(self.light, Stretched) and self.light.patch.size <= LARGE:
            self.whole()
        self.record(z, index)
