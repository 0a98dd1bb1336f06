"""Takes light through a lumped element, in a window that holds what comes out."""

from ..field.light import Light
from ..field.patch import Patch, require_points
from ..optics.elements import Element
from ..solver.follower import Outgrown
from ..solver.layout import Bounds

_EDGE = 0.1  # of the window, on each side, that must stay dark


def apply(
    element: Element, light: Light, w0: float, bounds: Bounds, darkness: float, z: float, ringing: float
) -> Light:
    """The light behind `element`."""
    low, high = light.lit_band(darkness)
    w = light.patch.w
    delays = element._delays(w[(w >= low) & (w <= high)], w0)
    shifts = min(delays.min(), 0.0), max(delays.max(), 0.0)
    if bounds.ring is not None:
        if bounds.guarded and max(-shifts[0], shifts[1]) > 0.5 * bounds.ring.period:
            raise Outgrown(z, (True, True))
        patch = bounds.clip(bounds.ring, *light.patch.band) if not light.periodic else light.patch
        return Light(patch, light.wrapped(patch, ring=True) * element._response(patch.w, w0), periodic=True)

    start, end = light.patch.start + shifts[0], light.patch.window[1] + shifts[1]
    start, end = min(start, (start + end - ringing) / 2), max(end, (start + end + ringing) / 2)
    while True:
        patch = bounds.clip(Patch(start, end - start, 0, 1), *light.patch.band)
        require_points(
            8 * patch.size,
            f"The {type(element).__name__} spreads the light too far in time. Give it softer edges or less dispersion.",
        )
        result = light.on(patch).times(element._response(patch.w, w0))
        if not result.c.any():
            return result
        # What a filter leaves is judged by what came in, below which it holds only the errors of that.
        early, late = result.lit_window(min(darkness * max(1.0, 1e-2 * light.energy / result.energy), 1e-3))
        edge = _EDGE * patch.period
        if early > start + edge and late < end - edge:
            return result
        start, end = start - 3 * edge, end + 3 * edge
