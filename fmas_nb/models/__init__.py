"""Propagation models: each is a linear operator `Lw` and a nonlinear one `Nw`, with du/dz = Lw·u + Nw(u)."""

from .base import ModelBaseClass
from .extensions import BMCF, NSE, KdV, LugiatoLefever
from .forward import FMAS, FMAS_S, FMAS_S_R, FMAS_THG, CustomModelPCF, FMAS_S_Raman

__all__ = [
    "BMCF",
    "FMAS",
    "FMAS_S",
    "FMAS_S_R",
    "FMAS_THG",
    "NSE",
    "CustomModelPCF",
    "FMAS_S_Raman",
    "KdV",
    "LugiatoLefever",
    "ModelBaseClass",
]
