"""The paper's solvers."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..stepper import RungeKutta2, Stepper
from ..support import validation as check
from .base import SolverBaseClass, UserAction
from .binding import Binding, is_number
from .control import FixedStep, GoalBand
from .methods import METHODS
from .schemes import RK4IP, Doubling, Scheme


class _Listed(SolverBaseClass):
    """A solver whose scheme and controller stand in `METHODS`."""

    _method: str

    def _scheme(self, binding: Binding) -> Scheme:
        return METHODS[self._method].build(binding.equation, self.stepper)


class _Splitting(_Listed):
    def __init__(
        self, L: Any, N: Any, stepper: Stepper = RungeKutta2, user_action: UserAction | None = None
    ) -> None:
        super().__init__(L, N, stepper, user_action)

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"stepper": getattr(self.stepper, "__name__", "custom")}


class _Adaptive(_Listed):
    """Takes substeps within each slice, to hold the error of each near `del_G`."""

    def __init__(self, L: Any, N: Any, del_G: float = 1e-5, user_action: UserAction | None = None) -> None:
        SolverBaseClass.__init__(self, L, N, user_action=user_action)
        self.del_G = check.tolerance(del_G, "del_G")

    def _controller(self) -> FixedStep:
        return METHODS[self._method].control(self.dz_, check.tolerance(self.del_G, "del_G"))

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"del_G": self.del_G}

    def _largest_in_each_slice(self, name: str) -> list[float]:
        result = self._computed()
        ends = result["step_z"].values
        starts = np.searchsorted(ends, self.z_[:-1] + 1e-9 * self.dz_)
        return np.maximum.reduceat(result[name].values, starts[starts < ends.size]).tolist()

    # Scripts written for py-fmas read these two, whatever their underscores say.
    @property
    def _dz_a(self) -> list[float]:
        """The first step tried, and then the longest taken in each slice: a value for each of `z_`."""
        return [self.dz_, *self._largest_in_each_slice("step_size")]

    @property
    def _del_rle(self) -> list[float]:
        """Zero, and then the largest error of a step in each slice."""
        return [0.0, *self._largest_in_each_slice("step_error")]


class SiSSM(_Splitting):
    """The simple split-step Fourier method: a nonlinear step, then a linear one. First order."""

    _method = "SiSSM"


class SySSM(_Splitting):
    """The symmetric split-step Fourier method. Second order."""

    _method = "SySSM"


class IFM_RK4IP(_Listed):
    """Runge-Kutta in the interaction picture. Fourth order."""

    _method = "IFM_RK4IP"

    def __init__(self, L: Any, N: Any, user_action: UserAction | None = None) -> None:
        super().__init__(L, N, user_action=user_action)


class LEM(_Adaptive, _Splitting):
    """The local error method: `SySSM` with step doubling and extrapolation."""

    _method = "LEM"

    def __init__(
        self,
        L: Any,
        N: Any,
        stepper: Stepper = RungeKutta2,
        del_G: float = 1e-5,
        user_action: UserAction | None = None,
    ) -> None:
        super().__init__(L, N, del_G, user_action)
        self.stepper = stepper


class LEM_IFM(_Adaptive):
    """The local error method round `IFM_RK4IP`: step doubling, extrapolated as (16·fine - coarse)/15."""

    def _scheme(self, binding: Binding) -> Scheme:
        return Doubling(RK4IP(binding.equation), order=4)

    def _controller(self) -> FixedStep:
        return GoalBand(self.dz_, check.tolerance(self.del_G, "del_G"), order=5, lower=0.5)


class ERK43_IP(_Adaptive):
    """RK4IP with an embedded third-order estimate of its error, ERK4(3)-IP."""

    _method = "ERK43_IP"


class CQE(_Adaptive):
    """The conservation quantity error method: RK4IP, with the change of a conserved quantity as its error.

    That quantity is `user_action`, and by default the model's own. Loss or gain changes it for real,
    so such problems are refused unless `user_action` allows for that.
    """

    _method = "CQE"
    _reports_conserved = True

    def _scheme(self, binding: Binding) -> Scheme:
        equation, action = binding.equation, self.ua_fun
        own = action not in (None, getattr(binding.model, "claw", None))
        if action is not None and own:
            equation.invariant = lambda z, u: action(
                round((z - self._z0) / self.dz_), z, self.w, binding.whole(u)
            )
        u = np.asarray(self._initial)[: binding.size]
        before = equation.invariant(self._z0, u)
        if not is_number(before):
            raise TypeError(
                f"For CQE, user_action must return the conserved quantity as one number; got {before!r}."
            )
        # A quantity of the user's may allow for the loss.
        after = equation.invariant(self._z0 + self.dz_, equation.propagator(self._z0, self.dz_) * u)
        if equation.L.real.any() and not (own and abs(after - before) < 1e-14 * abs(before)):
            raise ValueError(CQE_NEEDS_NO_LOSS)
        return super()._scheme(binding)


CQE_NEEDS_NO_LOSS = (
    "CQE takes any change of the conserved quantity for an error, and loss or gain changes it for real. "
    "Use ERK43_IP or LEM instead."
)

IFM = IFM_RK4IP
LEM_SySSM = LEM
CQE_RK4IP = CQE
SOLVERS = {solver.__name__: solver for solver in (SiSSM, SySSM, IFM_RK4IP, LEM, CQE, ERK43_IP)}
