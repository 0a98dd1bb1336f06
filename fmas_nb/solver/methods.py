"""Every way of stepping, by name: a scheme and the controller that goes with it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..stepper import RungeKutta2, Stepper
from .control import FixedStep, GoalBand, Proportional
from .equation import Equation
from .schemes import DP54, ERK43, RK4IP, Conserving, Doubling, Embedded, Scheme, SplitStep


class Method(NamedTuple):
    """`scheme(equation, stepper)` has a local error that goes as h^`order`.

    `controller(h, tol, order)` is None for a scheme that cannot estimate its error.
    """

    scheme: Callable[[Equation, Stepper], Scheme]
    order: int
    controller: Callable[[float, float, int], FixedStep] | None = None

    def adaptive(self) -> "Method":
        """This method, with step doubling round it if it needs that to control its error."""
        if self.controller is not None:
            return self
        return Method(
            lambda equation, stepper: Doubling(self.scheme(equation, stepper)), self.order, Proportional
        )

    def build(self, equation: Equation, stepper: Stepper = RungeKutta2) -> Scheme:
        return self.scheme(equation, stepper)

    def control(self, h: float, tol: float) -> FixedStep:
        return FixedStep(h) if self.controller is None else self.controller(h, tol, self.order)


METHODS = {
    "DP54_IP": Method(lambda equation, _: Embedded(equation, DP54), DP54.order, Proportional),
    "ERK43_IP": Method(lambda equation, _: Embedded(equation, ERK43), ERK43.order, Proportional),
    "IFM_RK4IP": Method(lambda equation, _: RK4IP(equation), 5),
    "SiSSM": Method(partial(SplitStep, symmetric=False), 2),
    "SySSM": Method(partial(SplitStep, symmetric=True), 3),
    "LEM": Method(
        lambda equation, stepper: Doubling(SplitStep(equation, stepper, symmetric=True), order=2),
        3,
        partial(GoalBand, lower=0.5),
    ),
    "CQE": Method(
        lambda equation, _: Conserving(RK4IP(equation), equation.invariant), 5, partial(GoalBand, lower=0.1)
    ),
}
ALIASES = {"IFM": "IFM_RK4IP", "RK4IP": "IFM_RK4IP", "LEM_SySSM": "LEM", "CQE_RK4IP": "CQE"}
