"""The parts of a chain."""

from ..optics.elements import Element
from ..optics.fiber import Fiber
from ..optics.taper import Taper

Stage = Fiber | Taper | Element


def cross_sections(stage: Stage) -> list[Fiber]:
    """The fibres that the user gave to describe `stage`."""
    return [stage] if isinstance(stage, Fiber) else stage._ends if isinstance(stage, Taper) else []
