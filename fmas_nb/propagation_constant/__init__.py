"""Propagation constants β(ω) in rad/µm, and their analysis."""

from .builtin import (
    define_beta_fun_ESM,
    define_beta_fun_fluoride_glass_AD2010,
    define_beta_fun_NLPM750,
    define_beta_fun_PCF_Ranka2000,
    define_beta_fun_slot_waveguide_Zhang2012,
    define_beta_fun_ZBLAN,
)
from .prop_const import PropConst

__all__ = [
    "PropConst",
    "define_beta_fun_ESM",
    "define_beta_fun_NLPM750",
    "define_beta_fun_PCF_Ranka2000",
    "define_beta_fun_ZBLAN",
    "define_beta_fun_fluoride_glass_AD2010",
    "define_beta_fun_slot_waveguide_Zhang2012",
]
