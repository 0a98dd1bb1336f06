"""Shows the light of a journey to the checks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..kernels.fft import fast_size
from ..results.checks import BAND_EDGE, Watch
from ..solver.follower import Follower
from ..solver.loop import Run
from ..solver.survey import ABOVE_NOISE, Range
from .domain import Domain
from .medium import FiberMedium
from .settings import Settings

_FAINTEST = 1e-250  # below this, squares underflow


class Inspector:
    """`envelope` says that the model has negative frequencies, so that the lower end of a band is always an edge."""

    def __init__(self, domain: Domain, settings: Settings, envelope: bool) -> None:
        self._domain, self._envelope = domain, envelope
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
        self,
        medium: FiberMedium,
        follower: Follower,
        run: Run,
        origin: float,
        noise: Callable[[Patch, float], Array | None],
    ) -> Callable[[float, Array], None]:
        """What checks the field at a z of `medium`, which begins at `origin`."""
        initial = run.scheme.equation.invariant(0.0, run.u)

        def look(z: float, c: Array) -> None:
            patch, top = follower.patch, medium.walls[1]
            self.look(origin + z, Light(patch, c), (floor := noise(patch, z)), medium.valid)
            if self._domain.output is None and patch.band[1] > 0.9 * top:
                self.watch.ceiling(origin + z, np.abs(c) ** 2, patch.w > 0.8 * top)
            expected = initial * medium.growth(z)
            if expected > _FAINTEST and (floor is None or expected == initial):  # loss lets noise in
                self.watch.drift(origin + z, run.scheme.equation.invariant(z, c) / expected - 1)

        return look

    def look(self, z: float, light: Light, noise: Array | None, valid: Range | None = None) -> None:
        """Check the edges. `noise` is the part of `light` that is only the input's noise."""
        patch, bounds, output = light.patch, self._domain.bounds, self._domain.output
        beyond = valid is not None and (patch.band[0] < valid[0] or patch.band[1] > valid[1])
        if bounds.ring is None and not beyond:
            return
        floor = 0.0 if noise is None else np.abs(noise) ** 2
        density, w = np.maximum(np.abs(light.c) ** 2 - ABOVE_NOISE * floor, 0.0), patch.w
        self.watch.valid_range(z, density, w, valid)
        if bounds.ring is not None and not self._domain.periodic:
            n = fast_size(patch.size)
            on_ring = replace(patch, start=bounds.ring.start) if bounds.is_ring(patch) else patch
            position = 2 * (on_ring.times(n) - bounds.ring.start) / bounds.ring.period - 1 + 1 / n
            self.watch.window(z, np.abs(on_ring.envelope(light.c, n)) ** 2, position, float(np.sum(floor)))
        if output is not None:
            (low, high), edge = output.band, BAND_EDGE * output.size * output.dw
            self.watch.band(z, density, (w < low + edge) & (low > 0 or self._envelope) | (w > high - edge))
