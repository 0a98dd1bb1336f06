"""`Fiber`: a uniform waveguide."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import units
from ..config import C0, Array
from ..models.custom import Term, name_of
from ..models.semiconductor import TwoPhotonAbsorption
from ..raman_response import RamanResponse
from ..support import validation as check
from ..support.late import late
from ..support.summary import Summarised, summary_rows
from .fiber_presets import PRESETS
from .gain import checked_gain
from .geometry.methods import ByGeometry
from .modes import described
from .pulse import Pulse, felt_gamma, parts_of
from .spectral import Spectral, spectral

__all__ = ["Fiber", "Scales"]


@dataclass(frozen=True, repr=False)
class Scales(Summarised):
    """The lengths in µm that govern a pulse in a fibre, and the frequency of its dispersive wave in rad/fs."""

    dispersion_length: float
    """L_D = t0²/|β₂|"""
    nonlinear_length: float
    """L_NL = 1/(γ·P₀)"""
    soliton_order: float
    """N = √(L_D/L_NL)"""
    fission_length: float
    """L_D/N"""
    soliton_period: float
    """π·L_D/2"""
    dispersive_wave: float
    """The nearest frequency phase-matched to a soliton of the pulse's peak power; NaN if there is none."""

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        wave = units.wavelength_of(self.dispersive_wave)
        return "Scales", [
            ("dispersion length L_D", units.pretty(self.dispersion_length, "length")),
            ("nonlinear length L_NL", units.pretty(self.nonlinear_length, "length")),
            ("soliton order N", f"{self.soliton_order:.3g}"),
            ("fission length", units.pretty(self.fission_length, "length")),
            ("soliton period", units.pretty(self.soliton_period, "length")),
            ("dispersive wave", "none" if math.isnan(wave) else units.pretty(wave, "wavelength")),
        ]


def _evaluated(quantity: Spectral, w: Any, kind: str, name: str) -> Any:
    values = quantity(w) if callable(quantity) else quantity
    if hasattr(values, "units"):
        values = units.convert(values, kind, name)
    if kind == "area":
        values = np.where(np.asarray(values) > 0, values, np.nan)
    return values + np.zeros(np.shape(w))


def _response(raman: Any) -> RamanResponse | None:
    if raman is None or raman is False:
        return None
    if isinstance(raman, RamanResponse):
        return raman
    return (
        RamanResponse(raman)
        if callable(raman)
        else RamanResponse.named("blow_wood" if raman is True else raman)
    )


def _terms(terms: Any) -> tuple[Any, ...]:
    listed = tuple(terms) if isinstance(terms, list | tuple) else () if terms is None else (terms,)
    for term in listed:
        if isinstance(term, type) or not (callable(term) or isinstance(term, Term)):
            raise TypeError(
                f"terms must be a list of functions f(u, t, z) or of instances of Term; got {term!r}."
            )
    return listed


class Fiber(ByGeometry, Summarised):
    """A fibre of one cross-section. `step_index`, `pcf`, `capillary` and `bulk` make one from its geometry.

    - `dispersion`: a `PropConst`, a function β(ω), or [β₂, β₃, …] at `wavelength`.
    - `gamma`, at `wavelength` or `w0` (by default where the dispersion is given, else at the pulse's carrier),
      or `n2` with `a_eff`. Away from there γ goes as ω/A_eff(ω).
    - `raman`: "blow_wood", "lin_agrawal", "hollenbeck_cantrell", a `RamanResponse`, a function h(ω), or None.
    - `loss`: of power; negative for gain.
    - `gain`: a `Gain`, which saturates, or a `RareEarth`, which is pumped.
    - `beat_length` and `walk_off` (β₁ₓ - β₁ᵧ) set the slow axis x apart from y, as does a `dispersion` for each, in
      {"x": …, "y": …}. The axes turn at random after each `correlation_length`, as `seed` chooses. `manakov=True`
      takes the Kerr term's mean over all polarisations.
    - `overlaps` (S_plmn) or `profiles` (x, y, values[mode, y, x]) go with a `dispersion` for each spatial mode, in a
      list or a dict. `gamma` and `a_eff` are those of the first.
    - `averaged`: whether to leave out the terms that beat fast between axes or modes; by default where that is safe.
    - `tpa`: the coefficient β_TPA of two-photon absorption, with `a_eff`.
    - `terms`: physics of your own. Each is a function `f(u, t, z)` that returns its share of ∂u/∂z, or a `Term`.
      `u` is the envelope in √W with time as its last axis, `t` is in fs, and `z` in µm from this fibre's start.

    `gamma`, `a_eff` and `loss` may each be a table, as {wavelength: value}, (wavelengths, values) or an object of
    pandas or xarray, which stays constant beyond its ends; or a function of ω in rad/fs that returns bare numbers.

    >>> from fmas_nb import PropConst
    >>> fiber = Fiber("1 km", PropConst.from_D("17 ps/nm/km", wavelength="1550 nm"), gamma="1.3 /W/km")
    >>> round(fiber.scales(Pulse.sech(wavelength="1550 nm", t0="1 ps", peak_power="150 W")).soliton_order, 2)
    3.0
    """

    def __init__(
        self,
        length: Any,
        dispersion: Any,
        gamma: Any = None,
        *,
        wavelength: Any = None,
        w0: Any = None,
        n2: Any = None,
        a_eff: Any = None,
        raman: Any = None,
        loss: Any = 0.0,
        name: str = "",
        gain: Any = None,
        tpa: Any = None,
        terms: Any = (),
        beat_length: Any = None,
        walk_off: Any = None,
        correlation_length: Any = None,
        seed: Any = None,
        manakov: Any = False,
        overlaps: Any = None,
        profiles: Any = None,
        averaged: Any = None,
    ) -> None:
        self._arguments = {key: value for key, value in locals().items() if key != "self"}
        self.length, self.name = units.size_of(length, "length", "length"), name
        self.dispersion, self.modes = described(self.length, self._arguments)
        self.averaged, a_eff = averaged, getattr(self.modes, "area", None) if a_eff is None else a_eff
        self.w0 = self.dispersion.w0 if wavelength is None and w0 is None else units.carrier(wavelength, w0)
        if gamma is None and (n2 is None or a_eff is None):
            raise ValueError("Give gamma (0 for a linear fibre), or both n2 and a_eff; got neither.")
        check.one_of(gamma=gamma, n2=n2)
        self.gamma = None if gamma is None else spectral(gamma, "gamma", "gamma")
        self.n2 = None if n2 is None else check.number(units.convert(n2, "n2", "n2"), "n2")
        self.a_eff = None if a_eff is None else spectral(a_eff, "area", "a_eff")
        if isinstance(self.a_eff, float):
            check.positive(self.a_eff, "a_eff")
        self.loss = spectral(0.0 if loss is None else loss, "loss", "loss")
        self.raman, self.terms = _response(raman), _terms(terms)
        self.gain = checked_gain(gain)
        self.tpa = None if tpa is None else check.number(units.convert(tpa, "tpa", "tpa"), "tpa")
        if self.tpa is not None and (self.tpa < 0 or a_eff is None):
            raise ValueError(
                f"tpa must not be negative, and needs a_eff; got tpa={tpa!r} and a_eff={a_eff!r}."
            )
        self._arguments["terms"] = self.terms

    @classmethod
    def preset(cls, name: str, length: Any = None, **changes: Any) -> Fiber:
        """A known fibre, with any arguments changed. `Fiber.presets()` lists them."""
        name = check.choice(name, "name", PRESETS)
        fiber = cls(**PRESETS[name].arguments(), name=f"{name}: {PRESETS[name].source}")
        return fiber.replace(**changes) if length is None else fiber.replace(length=length, **changes)

    @staticmethod
    def presets() -> dict[str, str]:
        """The names of the presets, with their sources."""
        return {name: preset.source for name, preset in PRESETS.items()}

    @classmethod
    def from_file(cls, path: Any, **options: Any) -> Fiber:
        """From a mode solver's table, in a file or in memory. For the options see `data_io.lab.read_fiber`."""
        return late("data_io.lab", "read_fiber")(path, **options)

    def replace(self, **changes: Any) -> Fiber:
        """A copy with some arguments changed."""
        arguments = dict(self._arguments)
        for one, other in (("gamma", "n2"), ("n2", "gamma"), ("wavelength", "w0"), ("w0", "wavelength")):
            if changes.get(one) is not None:
                arguments[other] = None
        return Fiber(**(arguments | changes))

    def gamma_at(self, w: Any) -> Any:
        """γ in 1/(W µm) at the frequency `w`."""
        return np.asarray(w * strength(self, w, self.w0 or np.mean(w)))[()]

    def loss_at(self, w: Any) -> Any:
        """The attenuation of power in 1/µm at the frequency `w`."""
        return _evaluated(self.loss, w, "loss", "loss")[()]

    def a_eff_at(self, w: Any) -> Any:
        """The mode's area in µm² at the frequency `w`; NaN if the fibre was given none."""
        return _evaluated(math.nan if self.a_eff is None else self.a_eff, np.asarray(w), "area", "a_eff")[()]

    def scales(self, pulse: Pulse) -> Scales:
        """L_D, L_NL, the soliton order and more, for the first pulse of a sum."""
        first = Pulse(parts_of(pulse)[:1])
        shift = np.float64(felt_gamma(self, first.w0) * first.peak_power)
        waves = self.dispersion.dispersive_waves(first.w0, shift / 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            dispersive, nonlinear = first.t0**2 / np.abs(self.dispersion.beta2(first.w0)), 1 / abs(shift)
            lengths = dispersive, nonlinear, np.sqrt(dispersive / nonlinear), np.sqrt(dispersive * nonlinear)
        anomalous = self.dispersion.beta2(first.w0) * shift <= 0
        wave = waves[0] if waves.size and anomalous else math.nan
        return Scales(*map(float, (*lengths, math.pi / 2 * dispersive, wave)))

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        def shown(quantity: Spectral, kind: str) -> str:
            return "varies with wavelength" if callable(quantity) else units.pretty(quantity, kind)

        rows = [("name", self.name)] if self.name else []
        rows += [("length", units.pretty(self.length, "length")), *summary_rows(self.dispersion)]
        rows += self.modes.rows() if self.modes else []
        where = ""
        if self.w0 is not None:
            where = f" at {units.pretty(units.wavelength_of(self.w0), 'wavelength')}"
            rows.append(("β₂", units.pretty(self.dispersion.beta2(self.w0), "beta2") + where))
        if self.n2 is not None:
            rows.append(("n₂", f"{self.n2 * 1e-12:.4g} m²/W"))
        if callable(self.gamma) and self.w0 is None:
            rows.append(("γ", shown(self.gamma, "gamma")))
        elif self.gamma is not None or self.w0 is not None:
            rows.append(("γ", units.pretty(self.gamma_at(self.w0 or 1.0), "gamma") + where))
        if self.a_eff is not None:
            rows.append(("A_eff", shown(self.a_eff, "area")))
        raman = "none" if self.raman is None else f"{self.raman.name}, f_R = {self.raman.fraction:g}"
        rows += [("Raman", raman), ("loss", shown(self.loss, "loss"))]
        if self.gain is not None:
            rows += [(f"gain: {label}", text) for label, text in summary_rows(self.gain)]
        if self.tpa is not None:
            rows.append(("β_TPA", f"{self.tpa * 1e5:.4g} cm/GW"))
        return "Fiber", rows + [("term", name_of(term)) for term in self.terms]


def strength(fiber: Fiber, w: Any, carrier: Any) -> Array:
    """γ/ω, for a pulse at `carrier`."""
    if fiber.gamma is None:
        return fiber.n2 / (C0 * fiber.a_eff_at(w))
    if callable(fiber.gamma):
        colour = np.maximum(np.abs(w), 0.015)  # γ/ω must stay finite through ω = 0
        return _evaluated(fiber.gamma, colour, "gamma", "gamma") / colour
    reference = fiber.w0 or carrier
    narrowing = (
        fiber.a_eff_at(reference) / fiber.a_eff_at(w) if callable(fiber.a_eff) else np.ones(np.shape(w))
    )
    return fiber.gamma / reference * narrowing


def terms_of(fiber: Fiber) -> tuple[Any, ...]:
    """All that the fibre adds to the model's equation."""
    return (*fiber.terms, TwoPhotonAbsorption()) if fiber.tpa else fiber.terms
