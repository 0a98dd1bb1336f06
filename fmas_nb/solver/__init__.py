"""Propagation along z. An equation, a scheme, a step controller, save points and progress meet in `loop`."""

from ..support.late import alias_submodules as _alias_submodules
from .base import SolverBaseClass
from .paper import CQE, CQE_RK4IP, ERK43_IP, IFM, IFM_RK4IP, LEM, LEM_IFM, LEM_SySSM, SiSSM, SySSM

__all__ = [
    "CQE",
    "CQE_RK4IP",
    "ERK43_IP",
    "IFM",
    "IFM_RK4IP",
    "LEM",
    "LEM_IFM",
    "LEM_SySSM",
    "SiSSM",
    "SolverBaseClass",
    "SySSM",
]

_alias_submodules(
    __name__,
    {
        "solver_base": ("SolverBaseClass",),
        "split_step_solver": ("SiSSM", "SySSM"),
        "integrating_factor_method": ("IFM", "IFM_RK4IP"),
        "local_error_method": ("LEM", "LEM_IFM", "LEM_SySSM"),
        "conservation_quantity_error_method": ("CQE", "CQE_RK4IP"),
    },
)
