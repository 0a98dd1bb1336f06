"""Propagation along z. An equation, a scheme, a step controller, save points and progress meet in `loop`."""

from .base import SolverBaseClass
from .paper import CQE, CQE_RK4IP, ERK43_IP, IFM, IFM_RK4IP, LEM, LEM_SySSM, SiSSM, SySSM

__all__ = [
    "CQE",
    "CQE_RK4IP",
    "ERK43_IP",
    "IFM",
    "IFM_RK4IP",
    "LEM",
    "LEM_SySSM",
    "SiSSM",
    "SolverBaseClass",
    "SySSM",
]
