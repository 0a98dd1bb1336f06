"""Tells the automatic grid what a lumped element does."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..autogrid.extent import Range, hull
from ..autogrid.layout import WindowTooShort
from ..autogrid.lines import Lines
from ..autogrid.lumped import Apply, filtered, transformed
from ..autogrid.settings import Settings
from ..config import Array
from ..field.light import Light
from ..models.custom import name_of, not_finite, shaped_like
from ..optics.elements import Element
from ..optics.noise import Passage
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
    axes: Array | None = None
    """The polarisations that the rows of `response` belong to, as columns."""

    def turned(self, noise: Array) -> Array:
        """The `noise` that the response lets in, along x and y."""
        return noise if self.axes is None else self.axes @ noise


def _name(element: Element) -> str:
    return f"The element {element.name or name_of(element.function or element)}"


def _checked(element: Element, answer: Array, like: Array) -> Array:
    if not np.isfinite(answer := shaped_like(answer, like, _name(element))).all():
        raise not_finite(_name(element), "for a finite input")
    return answer


def response_of(element: Element, w0: float) -> Callable[[Array], Array] | None:
    """What `element` multiplies the spectrum by, as a function of ω; None if it acts on the envelope."""
    own = getattr(element, "response", None)
    return own and (lambda w: _checked(element, own(w, w0), w))


def action_of(element: Element, phase: float) -> Apply:
    """What `element` does to an envelope that holds the linear `phase` of the carrier."""
    turn = np.exp(1j * phase)
    return lambda u, axes: _checked(element, element.apply(u / turn, axes), u) * turn


def evenly(element: Element, before: float, after: float) -> Passage:
    """What an element without a response does to noise, given the energy `before` and `after` it."""
    share = after / (before or math.inf) if element.dark is None else element.dark
    return Passage(
        lambda w: np.full(w.size, math.sqrt(share)), lambda w: np.full(w.size, max(1 - share, 0.0))
    )


def principal_axes(element: Element) -> tuple[Callable[[Array], Array], Array]:
    """What an element with a Jones matrix multiplies two polarisations by; and these, as columns, behind it."""
    axes, sizes, _ = np.linalg.svd(_checked(element, np.asarray(element.jones), np.eye(2)))
    return (lambda w: np.outer(sizes, np.ones(w.size))), axes


def least_window(element: Element, response: Callable[[Array], Array], band: Range) -> float:
    """The window that resolves the lines of `response` within `band`."""
    if element.memory is not None:
        return element.memory
    return Lines(lambda w: np.log(np.abs(response(w)) + 1e-30)).period(*band)


def pass_element(
    element: Element, light: Light, frame: Frame, domain: Domain, settings: Settings, least_period: float
) -> Passed:
    """Lines in earlier parts of the chain need a window of `least_period`."""
    bounds, cutoff, element = domain.bounds, settings.least_cutoff, element.for_light(light, frame.w0)
    if element.jones is not None:
        sizes, axes = principal_axes(element)
        return Passed(element, replace(light, c=element.jones @ light.c), sizes, least_period, axes=axes)
    if (response := response_of(element, frame.w0)) is None:
        apply = action_of(element, frame.phase)
        behind, error = transformed(light, apply, frame.w0, domain.periodic, bounds, settings, _name(element))
        return Passed(element, behind, evenly(element, light.energy, behind.energy), least_period, error)
    if element.flat:
        return Passed(element, light.times(response(light.patch.w)), response, least_period)
    band, step = light.lit_band(cutoff), 1e-10
    least_period = max(least_period, least_window(element, response, band))
    w = np.linspace(*band, 2**13 if element.memory is None else 2**7)
    turns = response(w + step) * response(w).conj()
    delays = np.angle(turns)[np.abs(turns) > 1e-12 * np.abs(turns).max()] / step
    early, late = delays.min(initial=0.0), delays.max(initial=0.0)
    if bounds.guarded and bounds.ring and max(-early, late) > 0.5 * bounds.ring.period:
        raise WindowTooShort(0.0, (True, True))
    start, end = light.patch.start + early, light.patch.window[1] + late
    window = hull((start, end), ((start + end - least_period) / 2, (start + end + least_period) / 2))
    behind = filtered(light, response, window, bounds, cutoff, _name(element))
    return Passed(element, behind, response, least_period)
