"""`Material`: a refractive index, with the nonlinearity that goes with it."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ... import units
from ...config import C_EXACT, Array
from ...propagation_constant import PropConst
from ...propagation_constant.derivatives import values_of
from ...raman_response import RamanResponse
from ...support import validation as check
from ...support.late import late
from ...support.summary import Summarised
from ..spectral import curve_of, is_table

__all__ = ["Material"]

_OPTICAL = np.geomspace(0.2, 20.0, 461)  # µm: where the range of a formula is sought
_FLANK = 1.25  # within this ratio of wavelengths from a resonance, a formula is not believed
_INDICES = (0.999, 6.0)
_GAS = 1.05  # the index below which a material has no nonlinearity to speak of
_SILICA = np.array([(0.6961663, 0.4079426, 0.8974794), (0.0684043, 0.1162414, 9.896161)])
_GERMANIA = np.array([(0.80686642, 0.71815848, 0.85416831), (0.068972606, 0.15396605, 11.841931)])
_SILICA_N2, _GERMANIA_N2 = 2.6e-8, 5.9e-8  # µm²/W; doping adds about 0.033e-8 for each mol %
_ALIASES = {"sio2": "silica", "fusedsilica": "silica", "siliconnitride": "Si3N4", "vacuum": "air"}
_DOPED = re.compile(r"(?:silica|sio2)?[+:]?([\d.]+(?:e-?\d+)?)(?:mol)?%geo2")


class Material(Summarised):
    """A transparent medium, for the core or cladding of a fibre or for a plate.

    `index` is a name ("silica", "10 % GeO2", "ZBLAN", "As2S3", "Si3N4", "air"), a number, a function of the
    wavelength in µm, or a table or file of the index against wavelength. `wavelengths` is the pair between which
    it holds; by default a table's ends, or the widest range in which a function is that of a transparent medium.
    `n2` and `raman` take the place of those that a name brings.

    >>> round(Material("silica").index("1550 nm"), 6)
    1.444024
    """

    def __init__(
        self, index: Any, *, wavelengths: Any = None, n2: Any = None, raman: Any = None, name: str = ""
    ) -> None:
        known = _named(index, "index") if isinstance(index, str) and not Path(index).is_file() else index
        self._index: Callable[[Array], Any]
        self.name: str
        self.n2: float | None = None
        """In µm²/W, where it is known."""
        self.raman: Any = None
        self.wavelengths: tuple[float, float]
        """The valid range in µm."""
        if isinstance(known, Material):
            vars(self).update(vars(known))
        else:
            self._index, span, self.name = _understood(known)
            self.wavelengths = span or (_transparent(self._index) if wavelengths is None else (0.0, 0.0))
        if wavelengths is not None:
            ends = units.convert(wavelengths, "wavelength", "wavelengths")
            self.wavelengths = check.interval(ends, "wavelengths")
            check.positive(self.wavelengths[0], "The shorter of wavelengths")
        self.name, self.raman = name or self.name, self.raman if raman is None else raman
        values = self.index(lengths := np.geomspace(*self.wavelengths, 200))
        if (odd := ~((values > _INDICES[0]) & (values < _INDICES[1]))).any():
            raise ValueError(
                f"The index of a material must lie between 1 and {_INDICES[1]:g}; got {values[odd][0]:.4g} at "
                f"{units.pretty(lengths[odd][0], 'wavelength')}. Functions take the wavelength in µm. To keep "
                "to the transparent range, give Material(..., wavelengths=(shortest, longest))."
            )
        if n2 is not None:
            self.n2 = check.number(units.convert(n2, "n2", "n2"), "n2")
        elif self.n2 is None and self.is_gas:
            self.n2 = 0.0

    @classmethod
    def sellmeier(cls, B: Any, C: Any = None, *, resonances: Any = None, **options: Any) -> Material:
        """n² = 1 + Σ B·λ²/(λ² − C), with `C` in µm²; or with `resonances`, the wavelengths √C.

        The `options` are those of `Material`.

        >>> bk7 = Material.sellmeier([1.03961212, 0.231792344, 1.01046945], [0.00600069867, 0.0200179144, 103.560653])
        >>> round(bk7.index("587.6 nm"), 4)
        1.5168
        """
        B = check.samples(B, "B")
        if check.one_of(C=C, resonances=resonances) == "resonances":
            C = np.square(units.convert(resonances, "position", "resonances"))
        if np.size(C) != B.size:
            raise ValueError(
                f"Each of the {B.size} entries of B needs one of C or resonances; got {np.size(C)}."
            )
        formula = partial(_sellmeier, B, check.samples(C, "C"))
        return cls(formula, **{"name": "Sellmeier glass"} | options)

    @classmethod
    def doped_silica(cls, germania: float) -> Material:
        """Silica with the mole fraction `germania` of GeO₂ (Fleming 1984). It keeps silica's Raman response."""
        x = check.fraction(germania, "germania, a mole fraction,")
        B, resonances = (1 - x) * _SILICA + x * _GERMANIA
        return cls.sellmeier(
            B,
            resonances**2,
            wavelengths=(0.36 if x else 0.21, 3.71),
            n2=(1 - x) * _SILICA_N2 + x * _GERMANIA_N2,
            raman="blow_wood",
            name=f"silica + {100 * x:.6g} % GeO2" if x else "silica",
        )

    @property
    def is_gas(self) -> bool:
        return bool(self.index(self.wavelengths[0]) < _GAS)

    def index(self, wavelength: Any) -> Any:
        """The refractive index at a vacuum wavelength."""
        lengths = np.asarray(units.convert(wavelength, "wavelength", "wavelength"))
        with np.errstate(all="ignore"):
            values = np.real(values_of(self._index, lengths))
        return values if lengths.ndim else float(values)

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        shortest, longest = (units.pretty(end, "wavelength") for end in self.wavelengths)
        length = float(np.clip(1.55, *self.wavelengths))
        return "Material", [
            ("name", self.name),
            ("valid", f"{shortest} to {longest}"),
            ("index", f"{self.index(length):.6f} at {units.pretty(length, 'wavelength')}"),
            ("n₂", "not known" if self.n2 is None else f"{self.n2 * 1e-12:.4g} m²/W"),
            ("Raman", str(getattr(self.raman, "name", self.raman) or "none")),
        ]


def material(value: Any, name: str) -> Material:
    """What the argument `name` stands for."""
    if isinstance(value, Material):
        return value
    if isinstance(value, str) and not Path(value).is_file():
        return _named(value, name)
    try:
        return Material(value)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a material: a name, a number, a function or a table. {error}"
        ) from error


def _sellmeier(B: Array, C: Array, wavelength: Array) -> Array:
    square = np.square(wavelength)[..., None]
    return np.sqrt(1 + (B * square / (square - C)).sum(axis=-1))


def _constant(index: float, wavelength: Array) -> float:
    return index


def _of_beta(dispersion: PropConst, wavelength: Array) -> Array:
    w = units.frequency_of(wavelength)
    return dispersion.beta(w) * C_EXACT / w


def _understood(index: Any) -> tuple[Callable[[Array], Any], tuple[float, float] | None, str]:
    """The function, its range if that is known, and a name."""
    name = Path(index).stem if isinstance(index, str | PathLike) else "tabulated glass"
    if isinstance(index, str) or is_table(index):
        lengths, values = curve_of(index, "index")
        index = late("data_io.lab", "read_dispersion")({"wavelength [um]": lengths, "n": values})
    if isinstance(index, PropConst):
        span = index.valid and (units.frequency_of(index.valid[1]), units.frequency_of(index.valid[0]))
        return partial(_of_beta, index), span, name
    if callable(index):
        return index, None, "custom glass"
    value = check.number(index, "index")
    return partial(_constant, value), (_OPTICAL[0], _OPTICAL[-1]), f"index {value:g}"


def longest_run(good: Array) -> slice:
    """The longest stretch of true values; an empty one if there is none."""
    edges = np.flatnonzero(np.diff(np.r_[0, good, 0])).reshape(-1, 2)
    return slice(*max(edges, key=np.ptp, default=(0, 0)))


def _transparent(index: Callable[[Array], Any]) -> tuple[float, float]:
    """The widest range in which the index is real and does not rise, less the flanks of any resonance."""
    with np.errstate(all="ignore"):
        values = np.real(values_of(index, _OPTICAL))
    sound = (values > _INDICES[0]) & (values < _INDICES[1])
    run = longest_run(sound[1:] & sound[:-1] & (np.diff(values) < 1e-3))
    shortest = _OPTICAL[run.start] * _FLANK ** (run.start > 0)
    longest = _OPTICAL[run.stop] / _FLANK ** (run.stop < _OPTICAL.size - 1)
    if shortest >= longest:
        raise ValueError(
            "The index is nowhere between 200 nm and 20 µm that of a transparent medium; it is "
            f"{values[_OPTICAL.searchsorted(1.0)]:.4g} at 1 µm. Functions take the wavelength in µm."
        )
    return float(shortest), float(longest)


def _glass(name: str, B: Any, resonances: Any, wavelengths: Any, n2: float, *raman: float) -> Material:
    response = RamanResponse.blow_wood(*raman) if raman else None
    return Material.sellmeier(
        B, resonances=resonances, wavelengths=wavelengths, n2=n2, raman=response, name=name
    )


@cache
def built_in() -> dict[str, Material]:
    """The indices are those of Malitson 1965, Gan 1995, Rodney, Malitson and King 1958, and Luke et al. 2015."""
    sulphide = (1.8983678, 1.9222979, 0.8765134, 0.1188704, 0.9569903), (0.15, 0.25, 0.35, 0.45, 750**0.5)
    listed = (
        Material.doped_silica(0.0),
        _glass("ZBLAN", (1.22514, 1.52898), (0.08969, 21.3825), (0.365, 3.5), 2.1e-8, 0.1929, 9.0, 134.0),
        _glass("As2S3", *sulphide, (0.57, 11.8), 2.5e-6, 0.11, 15.5, 230.5),
        _glass("Si3N4", (3.0249, 40314), (0.1353406, 1239.842), (0.31, 5.504), 2.4e-7),
        Material(1.0, name="air"),
    )
    return {one.name: one for one in listed}


def _named(text: str, argument: str) -> Material:
    key = re.sub(r"[\s_]", "", text.translate(str.maketrans("₂₃₄,", "234."))).lower()
    if doped := _DOPED.fullmatch(key):
        return Material.doped_silica(float(doped[1]) / 100)
    known = {name.lower(): one for name, one in built_in().items()}
    if (key := _ALIASES.get(key, key).lower()) not in known:
        raise ValueError(
            f'{argument} must be one of {", ".join(built_in())}, doped silica such as "10 % GeO2", a Material, a '
            f"number, a function of the wavelength in µm, a table, or a file that exists; got {text!r}."
        )
    return known[key]
