"""Propagation models: each is a linear operator `Lw` and a nonlinear one `Nw`, with du/dz = Lw·u + Nw(u)."""

from ..support.late import alias_submodules as _alias_submodules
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

_alias_submodules(
    __name__,
    {
        "model_base": ("ModelBaseClass",),
        "fmas": ("FMAS",),
        "fmas_thg": ("FMAS_THG",),
        "fmas_s": ("FMAS_S",),
        "fmas_s_raman": ("FMAS_S_R", "FMAS_S_Raman"),
        "bmcf": ("BMCF",),
        "custom_model_pcf": ("CustomModelPCF",),
    },
)
