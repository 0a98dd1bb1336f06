"""The arguments and sources of the fibres that `Fiber.preset` knows. Numbers are bare, so Pint is not needed."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..config import C_EXACT
from ..propagation_constant import PropConst, builtin
from ..raman_response import RamanResponse
from ..units import DB, frequency_of


class Preset(NamedTuple):
    source: str
    arguments: Callable[[], dict[str, Any]]


def _standard_fibre() -> PropConst:
    """The group delay a/ω² + b·ω² of ITU-T G.652, through D = 17 ps/(nm km) and its slope 0.058 at 1550 nm."""
    length, d, slope = 1.55, 0.017, 0.058
    w0 = frequency_of(length)
    a = (slope + 3 * d / length) / 8 * (2 * math.pi * C_EXACT) ** 2
    b = (slope - d / length) / 8 * length**4 / (2 * math.pi * C_EXACT) ** 2
    result = PropConst(
        lambda w: (w - w0) ** 2 * (b * (w + 2 * w0) / 3 - a / (w * w0**2)),
        valid=(frequency_of(1.8), frequency_of(1.15)),
        source="three-term Sellmeier group delay, in the frame of 1550 nm",
    )
    result.w0 = w0
    return result


PRESETS = {
    "pcf_835": Preset(
        "the supercontinuum fibre of Dudley, Genty and Coen (2006), as Melchert and Demircan use it",
        lambda: {
            "length": 14e4,
            "dispersion": builtin.define_beta_fun_PCF_Ranka2000(),
            "gamma": 0.11e-6,
            "raman": "blow_wood",
        },
    ),
    "esm": Preset(
        "the endlessly single-mode fibre of Melchert and Demircan, whose fields refer to an area of 1 µm²",
        lambda: {
            "length": 1e6,
            "dispersion": builtin.define_beta_fun_ESM(),
            "n2": 3e-8,
            "a_eff": 1.0,
            "w0": 1.5,
            "raman": "blow_wood",
        },
    ),
    "nlpm750": Preset(
        "NL-PM-750, with the index fit of py-fmas and a nominal γ at 780 nm",
        lambda: {
            "length": 1e5,
            "dispersion": builtin.define_beta_fun_NLPM750(),
            "gamma": 0.095e-6,
            "wavelength": 0.78,
            "raman": "blow_wood",
        },
    ),
    "zblan": Preset(
        "fluoride glass, with the index fit and Raman oscillator of py-fmas; n₂ and A_eff are typical values",
        lambda: {
            "length": 1e6,
            "dispersion": builtin.define_beta_fun_ZBLAN(),
            "n2": 2.1e-8,
            "a_eff": 50.0,
            "wavelength": 2.4,
            "raman": RamanResponse.blow_wood(0.1929, 9.0, 134.0),
        },
    ),
    "smf28": Preset(
        "standard single-mode fibre (ITU-T G.652), with typical values at 1550 nm",
        lambda: {
            "length": 1e9,
            "dispersion": _standard_fibre(),
            "gamma": 1.3e-9,
            "raman": "blow_wood",
            "loss": 0.2e-9 * DB,
        },
    ),
}
