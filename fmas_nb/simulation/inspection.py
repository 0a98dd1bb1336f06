"""Shows the light of a propagation to the checks."""

import math
from collections.abc import Callable
from dataclasses import replace

from ..autogrid.extent import Range, above_noise
from ..autogrid.layout import WindowTooShort
from ..autogrid.medium import NoiseAt
from ..autogrid.moving import MovingGrid
from ..autogrid.settings import Settings
from ..config import Array
from ..field.light import Light
from ..field.stretched import Stretched
from ..kernels.fft import fast_size
from ..kernels.loops import density_of
from ..optics.geometry.overload import Overloads
from ..results.checks import BAND_EDGE, Watch
from .domain import Domain
from .medium import FiberMedium

_FAINTEST = 1e-250  # below this, squares underflow


class Inspection:
    def __init__(self, domain: Domain, settings: Settings) -> None:
        self.domain, self.overloads = domain, Overloads()
        finer = (
            "Raise n_steps." if settings.n_steps else f"Lower tol, now {settings.tol:.1g}, or give accuracy."
        )
        longer = "Raise the grid's t_max (and t_num with it), or leave grid out."
        self.watch = Watch(
            {
                "window": longer if domain.output else finer,
                "band": "Raise the grid's t_num, or leave grid out.",
                "drift": finer,
            }
        )

    def along(
        self, medium: FiberMedium, grid: MovingGrid, origin: float, noise_at: NoiseAt
    ) -> Callable[[float, Array], None]:
        """What checks the field at a z of `medium`, which begins at `origin`."""
        initial = grid.run.scheme.equation.invariant(grid.run.z, grid.run.u) / (
            medium.growth(grid.run.z) or math.nan
        )

        def look(z: float, c: Array) -> None:
            patch, top, noise = grid.patch, medium.limits[1], noise_at(grid.patch, z)
            self._look_at_edges(origin + z, Light(patch, c), noise, medium.valid)
            self.overloads.look(medium.stage, z, origin, Light(patch, c))
            if self.domain.output is None and patch.band[1] > 0.9 * top:
                self.watch.ceiling(origin + z, density_of(c), patch.w > 0.8 * top)
            expected = initial * medium.growth(z)
            if expected > _FAINTEST and (noise is None or expected == initial):  # loss lets noise in
                self.watch.drift(origin + z, grid.run.scheme.equation.invariant(z, c) / expected - 1)

        return look

    def unstepped(self, medium: FiberMedium, z: float, origin: float, light: Light | Stretched) -> None:
        """Check light that a shortcut has brought to `z` of `medium`."""
        core = light.core
        self._look_at_edges(origin + z, core, None, medium.valid)
        if isinstance(light, Stretched) and core.c.any():  # a short pulse of the same colour and peak power
            core = core.times(math.sqrt(light.peak_power / core.peak_power))
        self.overloads.look(medium.stage, z, origin, core)

    def behind_element(self, z: float, light: Light, noise: Array | None) -> None:
        self._look_at_edges(z, light, noise, None)
        if self.domain.bounds.guarded and self.watch.saw("window"):
            raise WindowTooShort(z, (True, True))

    def _look_at_edges(self, z: float, light: Light, noise: Array | None, valid: Range | None) -> None:
        patch, bounds, output = light.patch, self.domain.bounds, self.domain.output
        beyond = valid is not None and (patch.band[0] < valid[0] or patch.band[1] > valid[1])
        if bounds.ring is None and not beyond:
            return
        floor = None if noise is None else density_of(noise)
        density, w = above_noise(light.density, floor), patch.w
        self.watch.valid_range(z, density, w, valid)
        if bounds.ring is not None and not self.domain.periodic:
            n = fast_size(patch.size)
            on_ring = replace(patch, start=bounds.ring.start) if bounds.is_ring(patch) else patch
            position = 2 * (on_ring.times(n) - bounds.ring.start) / bounds.ring.period - 1 + 1 / n
            self.watch.window(
                z, density_of(on_ring.envelope(light.c, n)), position, 0.0 if floor is None else floor.sum()
            )
        if output is not None:  # below ω = 0, only an envelope's band has an edge
            (low, high), edge = output.band, BAND_EDGE * output.size * output.dw
            self.watch.band(z, density, (w < low + edge) & (bounds.band[0] <= low) | (w > high - edge))
