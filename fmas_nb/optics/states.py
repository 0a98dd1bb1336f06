"""How light is shared among polarisations or modes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import units
from ..config import Array
from ..field.light import Light
from ..support import validation as check

Label = str | int
Labels = tuple[Label, ...]
"""The names of a field's components. A scalar field has none."""
AXES: Labels = ("x", "y")


def angle_of(value: Any, name: str) -> float:
    """In radians, from degrees or from an angle with its unit."""
    unit = units.unit_of(value)
    try:
        if unit and not re.search("deg|°|rad|turn|arc", unit):
            raise ValueError(unit)
        degrees = check.number(units.in_unit(value, "deg" if unit else "", name), name)
    except ValueError:
        raise ValueError(f'{name} must be an angle, such as "45 deg"; got {value!r}.') from None
    if not unit and 0 < abs(degrees) < 7 and abs(math.remainder(degrees, math.pi / 180)) < 1e-13:
        raise ValueError(
            f'{name}={degrees:g} is a bare number, so it means degrees. Did you mean "{degrees!r} rad"?'
        )
    return math.radians(degrees)


def rotation(angle: float) -> Array:
    """Turns a field from x towards y. Quarter turns are exact, so that a dark axis stays dark."""
    cos, sin = (0.0 if abs(part) < 1e-15 else part for part in (math.cos(angle), math.sin(angle)))
    return np.array([[cos, -sin], [sin, cos]])


def ellipse(angle: Any, ellipticity: Any) -> tuple[Array, str]:
    """The unit Jones vector, and the same in words."""
    azimuth = angle_of(angle, "angle")
    if units.unit_of(ellipticity):
        opening = angle_of(ellipticity, "ellipticity")
    else:
        opening = math.atan(check.number(units.in_unit(ellipticity, "", "ellipticity"), "ellipticity"))
    if abs(opening) > math.pi / 4 * (1 + 1e-12):
        raise ValueError(
            'ellipticity must be the ratio of the axes, from -1 to 1, or an angle from "-45 deg" to "45 deg"; '
            f"got {ellipticity!r}."
        )
    note = f"polarised at {math.degrees(azimuth):g}°" + f" with ellipticity {math.tan(opening):.4g}" * bool(
        opening
    )
    return rotation(azimuth) @ [math.cos(opening), 1j * math.sin(opening)], note


def labels_of(keys: Iterable[Any], name: str) -> Labels:
    """All names or all numbers, since they label one dimension."""
    labels = tuple(key.item() if isinstance(key, np.generic) else key for key in keys)
    if not all(type(one) is str for one in labels) and not all(
        type(one) is int and one >= 0 for one in labels
    ):
        raise ValueError(f"{name} must label its modes all by names or all by numbers from 0; got {labels}.")
    return labels


def shared(shares: Any, phases: Any) -> tuple[Labels, Array, str]:
    """The labels, their amplitudes of unit norm, and the same in words."""
    if not isinstance(shares, Mapping):
        shares = dict(enumerate(check.samples(shares, "shares")))
    labels, powers = labels_of(shares, "shares"), check.samples(list(shares.values()), "shares")
    if powers.min() < 0 or not powers.any():
        raise ValueError(f"shares are of the power, so none may be negative, nor all zero; got {powers}.")
    if isinstance(phases, Mapping):
        if unknown := [key for key in phases if key not in labels]:
            raise ValueError(
                f"phases names the mode {unknown[0]!r}, which is not among those of shares, {labels}."
            )
        phases = [phases.get(label, 0.0) for label in labels]
    turns = [0.0] * len(labels) if phases is None else phases
    if np.ndim(turns) != 1 or len(turns) != len(labels):
        raise ValueError(f"phases must hold one value for each of the {len(labels)} shares; got {phases!r}.")
    turns = [angle_of(one, "phases") if units.unit_of(one) else check.number(one, "phases") for one in turns]
    powers /= powers.sum()
    note = ", ".join(
        f"{share:.3g} in mode {label}" for label, share in zip(labels, powers, strict=True) if share
    )
    return labels, np.sqrt(powers) * np.exp(1j * np.array(turns)), note


def of_beam(fiber: Any, w0: float, waist: Any, offset: Any) -> tuple[Labels, Array, str]:
    """As `shared`, for a Gaussian beam. What the modes don't take is missing from the norm."""
    modes: Any = getattr(fiber, "modes", None)
    profiles = modes.profiles(w0) if hasattr(modes, "profiles") else None
    if profiles is None:
        raise ValueError(
            "fiber must know the profiles of its modes, as Fiber.graded_index(..., modes=) and Fiber(..., profiles=) "
            "do. For others, use pulse.in_modes."
        )
    radius, place = units.size_of(waist, "position", "waist"), units.convert(offset, "position", "offset")
    if np.shape(place) not in ((), (2,)):
        raise ValueError(f"offset must be one length, along x, or a pair (x, y); got {offset!r}.")
    x, y = place if np.ndim(place) else (place, 0.0)
    amplitudes = profiles.of_beam(radius, (x, y))
    if (share := amplitudes @ amplitudes) < 1e-6:
        raise ValueError(
            f"The modes take next to nothing of a beam with waist={waist!r} and offset={offset!r}. "
            "A bare number is in µm."
        )
    return (
        modes.labels,
        amplitudes,
        f"the {share:.1%} of a beam of {radius:g} µm at ({x:g}, {y:g}) µm that is guided",
    )


def union(*all_labels: Labels) -> Labels:
    """Labels that can hold each of these. Scalar light counts as x, or as mode 0."""
    named = [label for labels in all_labels for label in labels]
    if named and set(named) <= set(AXES):
        return AXES
    if set(AXES) & set(named):
        raise ValueError(
            "Light can have two polarisations or several modes, but not both; got "
            f"{', '.join(map(repr, dict.fromkeys(named)))}."
        )
    return tuple(dict.fromkeys([0] * (bool(named) and not all(all_labels)) + named))


def laid_on(light: Light, own: Labels, labels: Labels) -> Light:
    """`light`, whose components are `own`, with a row for each of `labels`. A number also counts as a place."""
    if own == labels:
        return light
    c = np.zeros((len(labels) or 1, light.patch.size), complex)
    for label, row in zip(own or (0,), np.atleast_2d(light.c), strict=True):
        if label in labels:
            c[labels.index(label)] += row
        elif not own or (isinstance(label, int) and label < len(c) and int not in map(type, labels)):
            c[int(label)] += row
        elif row.any():
            came = "is polarised" if label in AXES else f"has light in the unknown mode {label!r}"
            known = f"the modes {', '.join(map(repr, labels))}" if labels else "only one mode"
            raise ValueError(
                f"The pulse {came}, and the fiber has {known}. Launch into these, or describe more modes."
            )
    return replace(light, c=c if labels else c[0])
