"""The paper's propagation constants. Each is a `PropConst`, which can be called as β(ω)."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from ..config import C0
from ..units import frequency_of
from .prop_const import PropConst

PCF_W0 = 2.2559
PCF_BETAS = (-0.011830, 0.081038, -0.095205, 0.20737, -0.53943, 1.34860, -2.5495, 3.0524, -1.7140)
_SLOT_POWERS = (
    0.0, -819.6299219, 2569.75813512, -4508.99480626, 4925.79793757,
    -3431.76080305, 1489.51296969, -368.37371075, 39.75719715,
)  # fmt: skip


def _between(shortest: float, longest: float) -> tuple[float, float]:
    return frequency_of(longest), frequency_of(shortest)


def _esm(w: Any) -> Any:
    p = polyval(np.square(w), (16.89475, -319.13216, 34.82210, -0.992495, 0.0010671))
    q = polyval(np.square(w), (1.0, -702.70157, 78.28249, -2.337086, 0.0062267))
    return (1 + p / q) * w / C0


def _nlpm750(w: Any) -> Any:
    size = w * np.sign(np.real(w))
    p = polyval(size, (1.49902, -2.48088, 2.41969, 0.530198, -0.0346925))
    q = polyval(size, (1.0, -1.56995, 1.59604, 0.381012, -0.0270357))
    return p / q * w / C0


def _zblan(w: Any) -> Any:
    permittivity = polyval(np.square(w), (11.3882, 760.771, -1.0)) / polyval(
        np.square(w), (8.69689, 351.039, -1.0)
    )
    return np.sqrt(np.maximum(permittivity, 0.0)) * w / C0


def _fluoride(w: Any) -> Any:
    size = w * np.sign(np.real(w))
    p = polyval(size, (1.00654, -2.31431, 1.95942, -0.678111, 0.120882, -0.00911063))
    q = polyval(size, (1.0, -2.29967, 1.94727, -0.673382, 0.120015, -0.00905104))
    return p / q * w / C0


def _slot(w: Any, n: int = 0) -> Any:
    return polyval(w, polyder(_SLOT_POWERS, n))


def define_beta_fun_ESM() -> PropConst:
    """An endlessly single-mode photonic crystal fibre.

    Its fitted index has poles at 0.0377 and 18.42 rad/fs, and a false ripple round 440 nm.
    """
    return PropConst(_esm, valid=_between(0.5, 2.5), source="ESM fibre, rational index")


def define_beta_fun_NLPM750() -> PropConst:
    """The photonic crystal fibre NL-PM-750."""
    return PropConst(_nlpm750, valid=_between(0.4, 2.0), source="NL-PM-750, rational index")


def define_beta_fun_ZBLAN() -> PropConst:
    """A fluoride glass fibre. β is zero in the ultraviolet stop band, where the index is imaginary."""
    return PropConst(_zblan, valid=_between(0.35, 5.0), source="ZBLAN, rational permittivity")


def define_beta_fun_PCF_Ranka2000() -> PropConst:
    """The supercontinuum fibre: β₂ to β₁₀ at 2.2559 rad/fs, in the frame that moves with that frequency."""
    return PropConst.from_taylor(PCF_BETAS, w0=PCF_W0, valid=_between(0.35, 2.0))


def define_beta_fun_fluoride_glass_AD2010() -> PropConst:
    """Amiranashvili and Demircan's fluoride glass (2010). The fit has an index near 1, and a pole at 5.34 rad/fs."""
    return PropConst(_fluoride, valid=(0.15, 5.0), source="fluoride glass, rational index")


def define_beta_fun_slot_waveguide_Zhang2012() -> PropConst:
    """A silicon slot waveguide with four zeros of dispersion (Zhang et al. 2012). Only β₂ and above are its own."""
    return PropConst(_slot, valid=(0.86, 1.37), source="silicon slot waveguide, polynomial", derivative=_slot)
