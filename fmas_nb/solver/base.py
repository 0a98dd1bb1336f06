"""`SolverBaseClass`: the paper's solver interface round the one loop."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ..config import Array
from ..grid import mirrored
from ..stepper import RungeKutta4, Stepper
from ..support import validation as check
from ..units import convert, size_of
from .binding import Binding
from .control import FixedStep
from .equation import Equation
from .history import History
from .inspection import Inspection
from .loop import Run, announced, conclude, integrate
from .progress import Reporter
from .schemes import Scheme
from .store import Store, runs_backwards

UserAction = Callable[[int, float, Array, Array], Any]


class _OwnStep(Scheme):
    """A subclass's `single_step` as a scheme."""

    def __init__(self, equation: Equation, single_step: Callable[[float, Array], Array]) -> None:
        super().__init__(equation)
        self._single_step = single_step

    def step(self, z: float, u: Array, h: float, out: Array) -> float:
        stepped = self._single_step(z, u.copy())
        if np.shape(stepped) != u.shape:
            came = None if stepped is None else f"shape {np.shape(stepped)}"
            raise ValueError(f"single_step must return the new spectrum, of shape {u.shape}; got {came}.")
        out[:] = stepped
        return math.nan


class SolverBaseClass:
    """Solves du/dz = L·u + N(u) for the spectrum u.

    For a scheme of your own, subclass this and write `single_step(z, uw)`, which returns the spectrum at
    z + `self.dz_` from `self.L` and `self.N`. `user_action(idx, z, w, uw)` is called at each stored slice.
    """

    _reports_conserved = False  # whether `ua_vals` holds Cp if there is no `user_action`

    def __init__(
        self,
        L: Any,
        N: Callable[[Array], Array],
        stepper: Stepper = RungeKutta4,
        user_action: UserAction | None = None,
    ) -> None:
        for name, function in (("N", N), ("stepper", stepper), ("user_action", user_action or N)):
            if not callable(function):
                raise TypeError(f"{name} must be a function; got {type(function).__name__}.")
        self.L, self.N, self.stepper, self.ua_fun = L, N, stepper, user_action
        self.dz_, self._z0, self._n_steps = math.nan, 0.0, 0
        self.clear()

    def clear(self) -> None:
        """Forget the initial condition and the last result."""
        self.w = np.empty(0)
        self._initial: Array | None = None
        self._forget_result()

    def _forget_result(self) -> None:
        self.result: xr.Dataset | None = None
        """The Dataset of the last `propagate`, also if that ended early."""
        self.ua_vals: Any = np.empty(0)
        self._uwz: Array | None = None

    def set_initial_condition(self, w: Any, uw: Any, z0: Any = 0.0) -> None:
        """Start from the spectrum `uw` on the frequencies `w`, both in FFT order."""
        w = check.samples(w, "w")
        bins = np.fft.fftfreq(w.size, 1 / w.size)
        if w.size < 2 or w[1] == 0 or not np.allclose(w, bins * (w[1] / bins[1]), atol=0):
            raise ValueError(
                f"w must hold frequencies in FFT order, as grid.w does; got one that starts {w[:3]}."
            )
        self.w, self._initial = w, check.samples(uw, "uw", w.size, real=False)
        self._z0 = check.number(convert(z0, "position", "z0"), "z0")
        self._forget_result()

    def single_step(self, z: float, uw: Array) -> Array:
        """The spectrum one step of `self.dz_` further."""
        binding = Binding(self.L, self.N, self.w, uw, self.ua_fun, tune=False)
        run = Run(self._scheme(binding), np.asarray(uw, dtype=complex), self._controller(), History(), z)
        for _ in integrate(run, [z + self.dz_], self.dz_, lambda z, u: None, lambda z: None):
            pass
        return run.u

    def _scheme(self, binding: Binding) -> Scheme:
        raise NotImplementedError(f"{type(self).__name__} must define single_step(self, z, uw).")

    def _controller(self) -> FixedStep:
        return FixedStep(self.dz_)

    def _settings(self) -> dict[str, Any]:
        return {}

    def propagate(
        self, z_range: Any, n_steps: int, n_skip: int = 1, *, progress: Any = False, stop: Any = None
    ) -> xr.Dataset:
        """Go `z_range` from the initial condition in `n_steps` slices, and return the result.

        Every `n_skip`-th slice is stored, and the last. `progress` is True for a bar, or a function that gets
        a `Progress`; `stop` is a `threading.Event` that ends the run early.
        """
        if self._initial is None:
            raise RuntimeError("Call set_initial_condition(w, uw) before propagate.")
        length, z0 = size_of(z_range, "position", "z_range"), self._z0
        n_steps, n_skip = check.count(n_steps, "n_steps"), check.count(n_skip, "n_skip")
        n_stored = math.ceil(n_steps / n_skip) + 1
        check.fits_memory(
            32.0 * n_stored * self.w.size,
            f"Raise n_skip (z_skip in a file), now {n_skip}, to store fewer slices.",
        )
        self._forget_result()
        self.dz_, self._n_steps = length / n_steps, n_steps

        own = getattr(self.single_step, "__func__", None) is not SolverBaseClass.single_step
        binding = Binding(self.L, self.N, self.w, self._initial, self.ua_fun, tune=not own)
        scheme = _OwnStep(binding.equation, self.single_step) if own else self._scheme(binding)
        controller = FixedStep(self.dz_) if own else self._controller()
        run = Run(scheme, self._initial[: binding.size], controller, History(), z0)
        inspection = Inspection(binding, self._initial, z0)
        settings = {"solver": type(self).__name__, "z_range": length, "n_steps": n_steps, "n_skip": n_skip}
        store = Store(binding, inspection, run, n_stored, self.ua_fun, settings | self._settings())

        def work() -> None:
            stops = (z0 + (length if i == n_steps else i * self.dz_) for i in range(1, n_steps + 1))
            with Reporter(progress, stop, length, lambda: store.dataset("running")) as report:

                def before_step(z: float) -> None:
                    inspection.step_start = z
                    report(z - z0)

                for i in integrate(run, stops, length, inspection, before_step):
                    if i % n_skip == 0 or i == n_steps:
                        store.add(i)

        def result(status: str) -> xr.Dataset:
            if run.z > store.z[-1]:
                store.add(round((run.z - z0) / self.dz_))
            self.result, self.ua_vals = store.dataset(status), store.action_values()
            if self.ua_fun is None and self._reports_conserved:
                self.ua_vals = self.result["Cp"].values
            return self.result

        store.add(0)
        return announced(conclude(work, result))

    def _computed(self) -> xr.Dataset:
        if self.result is None:
            raise AttributeError("There is no result yet. Call propagate first.")
        return self.result

    @property
    def z(self) -> Array:
        """The stored positions."""
        return self._computed()["z"].values

    @property
    def z_(self) -> Array:
        """All `n_steps` + 1 positions of the last `propagate`, stored or not."""
        if not self._n_steps:
            raise AttributeError("There are no positions yet. Call propagate first.")
        return self._z0 + self.dz_ * np.arange(self._n_steps + 1)

    def _as_given(self, values: Array) -> Array:
        """The Dataset's axes ascend; the solver's arrays follow the user's grid."""
        return mirrored(values) if runs_backwards(self.w) else values

    @property
    def utz(self) -> Array:
        """The field in time, a row for each stored position."""
        return self._as_given(self._computed()["u"].values)

    @property
    def uwz(self) -> Array:
        """The spectrum in FFT order, a row for each stored position."""
        if self._uwz is None:
            self._uwz = self._as_given(np.fft.ifftshift(self._computed()["u_w"].values, axes=-1))
        return self._uwz
