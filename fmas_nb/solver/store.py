"""The slices that a run of the paper's interface keeps."""

import math
from typing import Any

import numpy as np
import xarray as xr

from ..config import FTSHIFT, Array
from ..grid import grid_of, mirrored
from ..results.dataset import build_dataset
from .binding import Binding
from .inspection import Inspection
from .loop import Run


def runs_backwards(w: Array) -> bool:
    """Whether the frequencies `w`, in FFT order, are those of a grid with a negative `t_max`."""
    return bool(w[1] * np.fft.fftfreq(w.size)[1] < 0)


class Store:
    """Writes each slice straight into the array that the Dataset will hold."""

    def __init__(
        self,
        binding: Binding,
        inspection: Inspection,
        run: Run,
        rows: int,
        action: Any,
        settings: dict[str, Any],
    ) -> None:
        self._binding, self._inspection, self._run = binding, inspection, run
        self._action, self._settings = action, settings
        self._u_w = np.empty((rows, binding.w.size), complex)
        self._conserved: list[float] = []
        self._actions: list[Any] = []
        self.z: list[float] = []

    def _ascending(self, values: Array) -> Array:
        return FTSHIFT(mirrored(values) if runs_backwards(self._binding.w) else values)

    def add(self, index: int) -> None:
        """Keep the run's present field, as slice `index` of the z grid."""
        run, row = self._run, len(self.z)
        uw = self._binding.whole(run.u)
        self._u_w[row] = self._ascending(uw)
        self._conserved[row:] = [run.conserved]
        if self._action is not None:
            self._actions[row:] = [self._action(index, run.z, self._binding.w, uw)]
        self.z.append(run.z)  # last, so that Ctrl-C leaves no half-written slice

    def action_values(self) -> Any:
        """What `user_action` returned: an array where the values allow, else a list."""
        try:
            return np.array(self._actions)
        except ValueError:
            return list(self._actions)

    def dataset(self, status: str) -> xr.Dataset:
        binding, inspection, rows = self._binding, self._inspection, len(self.z)
        grid, L = grid_of(binding.w), self._ascending(binding.L)
        w = FTSHIFT(-binding.w + 0.0 if runs_backwards(binding.w) else binding.w)
        variables: dict[str, tuple[Any, Any]] = {
            "Cp": ("z", np.array(self._conserved[:rows])),
            "beta_w": ("w", L.imag.copy()),
            "alpha_w": ("w", 0.0 - L.real),
            **self._run.history.variables(),
        }
        values = self.action_values()
        if isinstance(values, np.ndarray) and values.shape == (rows,) and values.dtype.kind in "iufc":
            variables["ua_vals"] = ("z", values)
        if hasattr(binding.model, "hRw"):
            variables["hRw"] = ("w", self._ascending(np.asarray(binding.model.hRw)))  # type: ignore[union-attr]
        attrs = {
            **binding.parameters(),
            **self._settings,
            **self._run.history.work(),
            "t_max": grid.t_max,
            "t_num": w.size,
            "path": "tuned" if binding.tuned else "general",
            "v0": math.inf,
            "periodic": inspection.periodic,
            "seed": None,
            "status": status,
            "findings": inspection.watch.findings,
        }
        if inspection.delay:
            attrs["v_pulse"] = 1 / inspection.delay
        return build_dataset(
            self.z, grid.t, w, self._u_w[:rows], optical=binding.optical, variables=variables, attrs=attrs
        )
