"""The parameters of a run, as attributes."""

from collections.abc import Sequence
from typing import Any

from ..optics.elements import Element
from ..optics.fiber import Fiber
from ..optics.noise import Noise
from ..optics.pulse import Pulse
from .stages import Stage, cross_sections


def _fiber(fiber: Fiber, w0: float) -> dict[str, Any]:
    return {
        "fiber": fiber.name or "custom",
        "dispersion": fiber.dispersion.source or "a function of ω",
        "beta2": float(fiber.dispersion.beta2(w0)),
        "gamma": float(fiber.gamma_at(w0)),
        "loss": float(fiber.loss_at(w0)),
        "fR": 0.0 if fiber.raman is None else fiber.raman.fraction,
    }


def _stage(stage: Stage, w0: float) -> str:
    if isinstance(stage, Element):
        return " ".join(repr(stage).split())
    facts = " to ".join(
        ", ".join(f"{key}={value!r}" for key, value in _fiber(one, w0).items())
        for one in cross_sections(stage)
    )
    return f"{type(stage).__name__} length={stage.length!r}, {facts}"


def parameters(pulse: Pulse, stages: Sequence[Stage], noise: Noise | None) -> dict[str, Any]:
    """In the package's units. Numbers that depend on frequency are those at the first pulse's carrier."""
    parts = [Pulse((part,)) for part in pulse._parts]
    attrs = {
        "pulse": [
            f"{one._parts[0].label}, w0={one.w0!r}, t0={one.t0!r}, peak_power={one.peak_power!r}"
            for one in parts
        ],
        "t0": parts[0].t0,
        "peak_power": parts[0].peak_power,
        "length": float(sum(stage.length for stage in stages if not isinstance(stage, Element))),
        "noise": None if noise is None else dict(vars(noise)),
    }
    if len(stages) == 1 and isinstance(stages[0], Fiber):
        return attrs | _fiber(stages[0], pulse.w0)
    return attrs | {"chain": [_stage(stage, pulse.w0) for stage in stages]}
