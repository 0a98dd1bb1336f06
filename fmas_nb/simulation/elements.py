"""Tells the automatic grid what a lumped element does."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..autogrid.extent import hull
from ..autogrid.layout import WindowTooShort
from ..autogrid.lines import Lines
from ..autogrid.lumped import filtered, transformed
from ..autogrid.settings import Settings
from ..config import Array
from ..field.light import Light
from ..models.custom import Axes, name_of, not_finite, shaped_like
from ..optics.elements import Compressor, Element, best_for
from .domain import Domain
from .medium import Frame


class Passed(NamedTuple):
    element: Element
    """With the values that depend on the light filled in."""
    light: Light
    response: Callable[[Array], Array]
    """What it does to noise."""
    least_period: float
    error: float = 0.0


def pass_element(
    element: Element, light: Light, frame: Frame, domain: Domain, settings: Settings, least_period: float
) -> Passed:
    """Lines in earlier parts of the chain need a window of `least_period`."""
    (w0, phase, _), bounds, cutoff = frame, domain.bounds, settings.least_cutoff
    element = best_for(element, light, w0) if isinstance(element, Compressor) else element
    name = f"The element {element.name or name_of(element.function or element)}"

    def checked(answer: Array, like: Array) -> Array:
        if not np.isfinite(answer := shaped_like(answer, like, name)).all():
            raise not_finite(name, "for a finite input")
        return answer

    if not hasattr(element, "response"):

        def apply(u: Array, axes: Axes) -> Array:
            return checked(element.apply(u * np.exp(-1j * phase), axes), u) * np.exp(1j * phase)

        behind, error = transformed(light, apply, w0, domain.periodic, bounds, settings, name)
        share = math.sqrt(behind.energy / (light.energy or math.inf))
        return Passed(element, behind, partial(np.full_like, fill_value=share), least_period, error)

    def response(w: Array) -> Array:
        return checked(element.response(w, w0), w)

    band = light.lit_band(cutoff)
    lines = Lines(lambda w: np.log(np.abs(response(w)) + 1e-30))
    least_period, w, step = max(least_period, lines.period(*band)), np.linspace(*band, 2**13), 1e-10
    turns = response(w + step) * response(w).conj()
    delays = np.angle(turns)[np.abs(turns) > 1e-12 * np.abs(turns).max()] / step
    early, late = delays.min(initial=0.0), delays.max(initial=0.0)
    if bounds.guarded and bounds.ring and max(-early, late) > 0.5 * bounds.ring.period:
        raise WindowTooShort(0.0, (True, True))
    start, end = light.patch.start + early, light.patch.window[1] + late
    window = hull((start, end), ((start + end - least_period) / 2, (start + end + least_period) / 2))
    return Passed(element, filtered(light, response, window, bounds, cutoff, name), response, least_period)
