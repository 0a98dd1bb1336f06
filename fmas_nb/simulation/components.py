"""Which components a run has, the medium for them, and what they add to its result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from ..autogrid.refinement import Slice
from ..field.light import Light
from ..models.effects import Effects
from ..optics.devices import Drive
from ..optics.fiber import Fiber
from ..optics.modes import Modes
from ..optics.pulse import Part, Pulse, parts_of
from ..optics.states import AXES, Labels, laid_on, union
from ..optics.taper import Taper, cross_sections
from .medium import FiberMedium, Frame
from .vector import ModalMedium, PolarisedMedium, VectorMedium

_FAVOURED = 1e-3  # the least difference between two polarisations that counts


def launched(parts: Sequence[Part], stages: Sequence[Any]) -> tuple[Part, ...]:
    """The `parts` of a pulse, each with a row for every component that the chain has."""
    pumps = [stage.pump for stage in stages if isinstance(stage, Drive) and isinstance(stage.pump, Pulse)]
    labels = _labels([*parts, *(part for pump in pumps for part in parts_of(pump))], stages)
    for pump in pumps:
        if pump.modes not in ((), labels):
            raise ValueError(
                f"The pump of a Drive must have a share, if only 0, in each of the modes {labels}, in this order; "
                f"got {pump.modes}."
            )
    lights = [laid_on(part.light, part.modes, labels) for part in parts]
    if len(labels) == 1:
        labels, lights = (), [replace(light, c=light.c[0]) for light in lights]
    return tuple(part._replace(light=light, modes=labels) for part, light in zip(parts, lights, strict=True))


def _labels(parts: Sequence[Part], stages: Sequence[Any]) -> Labels:
    fibers = [fiber for stage in stages for fiber in cross_sections(stage)]
    turned = any(getattr(stage, "jones", None) is not None for stage in stages)
    polarised = turned or any(label in AXES for one in parts for label in one.modes)
    spatial = [
        fiber.modes for fiber in fibers if isinstance(fiber.modes, Modes) and len(fiber.modes.labels) > 1
    ]
    if not spatial:
        if polarised or any(fiber.modes and fiber.modes.labels == AXES for fiber in fibers):
            return AXES
        return (
            (fibers[0].modes.labels if fibers[0].modes else ())
            if fibers
            else union(*(one.modes for one in parts))
        )
    if polarised:
        raise ValueError(
            "A run can have two polarisations or several modes, but not both. With a multimode fiber, leave out "
            "pulse.polarized, wave plates, polarizers and the angle of a splice."
        )
    shapes = [modes.profiles(parts[0].w0) for modes in spatial]
    if (
        any(not fiber.modes or fiber.modes.labels != spatial[0].labels for fiber in fibers)
        or not all(shapes[0].matches(one) for one in shapes if one and shapes[0])
        or any(isinstance(stage, Taper) for stage in stages)
    ):
        raise ValueError(
            "Light passes along a chain mode for mode, so its fibers must all have the same modes, of the same "
            "shapes, and none may be a Taper. Simulate them one by one, and launch into each."
        )
    return spatial[0].labels


def medium_for(stage: Fiber | Taper, effects: Effects, frame: Frame, light: Light, tol: float) -> FiberMedium:
    """The medium that carries the components of `light`."""
    spatial = isinstance(stage, Fiber) and isinstance(stage.modes, Modes) and len(stage.modes.labels) > 1
    kind = ModalMedium if spatial else FiberMedium if light.c.ndim == 1 else PolarisedMedium
    return kind(stage, effects, frame, light, tol)


def follow_polarisation(stages: Sequence[Any], media: dict[int, FiberMedium], start: Light) -> None:
    """Let the time in a ring go with the polarisation that loses least; if none does, with the axis of `start`."""
    fibers = {i: one for i, one in media.items() if isinstance(one, PolarisedMedium)}
    if not fibers:
        return
    matrices = [fibers[i].jones() if i in fibers else stage.jones for i, stage in enumerate(stages)]
    matrices = [np.eye(2) if one is None else np.asarray(one) for one in matrices]
    factors, states = np.linalg.eig(reduce(lambda whole, one: one @ whole, matrices))
    energies = np.sum(np.abs(start.c) ** 2, axis=1)
    if np.ptp(np.abs(factors)) > _FAVOURED * np.abs(factors).max():
        state = states[:, np.abs(factors).argmax()]
    elif (
        energies.min() < _FAVOURED * energies.max()
        and np.abs(states[energies.argmax()]).max() > 1 - _FAVOURED
    ):
        state = np.eye(2)[energies.argmax()]
    else:
        return
    for i, matrix in enumerate(matrices):
        if i in fibers and state.any():
            fibers[i].follow(np.abs(state) ** 2 / np.vdot(state, state).real)
        state = matrix @ state


def faintest_component(light: Light) -> float:
    """The share of the energy that is not in the brightest component; 1 if there is none."""
    energies = np.sort(np.sum(np.abs(np.atleast_2d(light.c)) ** 2, axis=1))
    share = float(energies[:-1].sum() / (energies.sum() or 1.0))
    return share if share > 1e-24 else 1.0


def modal_variables(slices: Sequence[Slice], media: dict[int, FiberMedium]) -> dict[str, Any]:
    """Cp for each component, as the last fibre (or else the first) counts it, and the modes' profiles."""
    rows, patch, weight, first = [], None, np.ones(1), next(iter(media.values()), None)
    for item in slices:
        medium = next((one for i, one in reversed(media.items()) if i <= item.stage), first)
        if isinstance(medium, VectorMedium) and item.light.patch is not patch:
            patch, weight = item.light.patch, medium.photon_weight(item.light.patch.w)
        shares = np.sum(weight * np.abs(item.light.core.c) ** 2, axis=1)
        rows.append(item.conserved * shares / (shares.sum() or 1.0))
    variables: dict[str, Any] = {"Cp": (("z", "mode"), np.array(rows))}
    if isinstance(first, ModalMedium) and (shapes := first.profiles):
        variables |= {
            "x": ("x", shapes.x),
            "y": ("y", shapes.y),
            "mode_profile": (("mode", "y", "x"), shapes.values),
        }
    return variables


def modal_attributes(media: dict[int, FiberMedium]) -> dict[str, Any]:
    """Whether any fibre's fast terms were averaged, and the shortest beat length at the carrier."""
    attrs: dict[str, Any] = {
        "averaged": any(isinstance(one, VectorMedium) and one.averaging.last for one in media.values())
    }
    lengths = [one.beat_length for one in media.values() if isinstance(one, PolarisedMedium)]
    return attrs | {"beat_length": min(lengths)} if lengths else attrs
