"""A fibre or taper under one model, as equations on any patch."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import _validation as check
from ..autogrid.lines import Lines
from ..config import FTFREQ, Array
from ..field.light import Light
from ..field.patch import Patch
from ..kernels.kerr import KerrKernel
from ..kernels.loops import weighted_norm
from ..models.forward import guided
from ..optics.fiber import Fiber
from ..optics.taper import Taper
from ..raman_response import RamanResponse, on_fft_grid
from ..solver.equation import Equation, VaryingEquation
from ..solver.medium import Gain
from ..solver.survey import Range, Survey
from .gain import noise_gain
from .profile import profile_of
from .reach import find_reach

_SCAN, _SCAN_OF_LOSS = 2**13, 2**17


class Model(NamedTuple):
    """The effects that a run includes. `raman` is None for "if the fibre has a response"."""

    name: str
    raman: bool | None = False
    self_steepening: bool = True
    envelope: bool = False  # negative frequencies are kept
    full: bool = False  # divides by β
    real_field: bool = False


MODELS = {
    model.name: model
    for model in (
        Model("FMAS_S_R", raman=None),
        Model("FMAS_S"),
        Model("FMAS", full=True),
        Model("FMAS_THG", full=True, real_field=True),
        Model("GNLSE", raman=None, envelope=True),
        Model("NSE", self_steepening=False, envelope=True),
    )
}


def choose_model(name: Any, raman: Any, self_steepening: Any) -> Model:
    """The model of this name, with the two switches applied where they are not None."""
    for argument, value in (("raman", raman), ("self_steepening", self_steepening)):
        if value is not None and not isinstance(value, bool | np.bool_):
            raise TypeError(
                f"{argument} is a switch and must be True or False; got {value!r}. A response goes in the Fiber."
            )
    name = check.choice(getattr(name, "__name__", name), "model", ("auto", *MODELS))
    model = (
        MODELS[name] if name != "auto" else MODELS["FMAS_S_R" if self_steepening in (None, True) else "GNLSE"]
    )
    if raman and model.real_field:
        raise ValueError(
            "raman=True does not go with model='FMAS_THG', which has no delayed response. Use FMAS."
        )
    if self_steepening in (False,) and model.full:
        raise ValueError(f"self_steepening=False does not go with model={name!r}. Use GNLSE or NSE.")
    if raman is not None:
        model = model._replace(raman=bool(raman))
    return model if self_steepening is None else model._replace(self_steepening=bool(self_steepening))


class _Section(NamedTuple):
    """One cross-section at some frequencies. The field is scaled by `mode` before the Kerr term, if given."""

    L: Array
    gain: Array
    mode: Array | None
    weight: Array  # of |c|² in the photon number; in the energy without self-steepening
    defined: Array


class FiberMedium:
    """In the frame that moves with the carrier `w0` at each z."""

    def __init__(self, fiber: Fiber | Taper, model: Model, w0: float, band: Range, tol: float) -> None:
        self.length, self.real_field = fiber.length, model.real_field
        self._model, self._w0 = model, w0
        self._weights, self.sampling_error, self.breaks = None, 0.0, np.zeros(0)
        if isinstance(fiber, Fiber):
            self.fibers = [fiber]
        else:
            w = np.r_[np.linspace(max(band[0], 0.5 * w0), band[1], 9), w0 * np.geomspace(0.5, 2, 12)]

            watts = 1 / (self.length * (max(abs(one._strength(w0, w0)) for one in fiber._ends) or 1e-12))

            def describe(section: Fiber) -> Array:
                with np.errstate(all="ignore"):
                    beta, strength = section.dispersion.beta(w), section._strength(w, w0)
                    facts = np.r_[beta.real, beta.imag + section.loss_at(w) / 2, strength * watts]
                return np.nan_to_num(facts * self.length, posinf=0.0, neginf=0.0)

            self.fibers, self._weights, self.sampling_error = profile_of(fiber, describe, tol)
            self._integral, self.breaks = self._weights.antiderivative(), self._weights.x[1:-1]
        self._delays = [section.dispersion.beta1(w0) for section in self.fibers]
        own = self.fibers[0].raman
        self.raman = (
            own if model.raman is None else (own or RamanResponse.named("blow_wood")) if model.raman else None
        )
        self._at_carrier = self._sections(np.array([w0]))
        self.selective = any(callable(section.loss) for section in self.fibers) or any(
            section.L.real[0] != -fiber.loss_at(w0) / 2
            for section, fiber in zip(self._at_carrier, self.fibers, strict=True)
        )
        stated = [one.dispersion.valid for one in self.fibers if one.dispersion.valid is not None]
        self.valid, self.walls = find_reach(w0, band, stated, model.self_steepening, self._describe)
        self._gamma = max(abs(float(section.gamma_at(w0))) for section in self.fibers)
        self.round_off = 2e-16 * max(abs(section.dispersion.beta(w0)) for section in self.fibers)
        self.lines = Lines(self._whole_exponent, _SCAN_OF_LOSS if self.selective else _SCAN)
        self.clearance = 0.0 if self.raman is None else _bandwidth(self.raman)

    def _whole_exponent(self, w: Array) -> Array:
        sections = self._sections(w)
        rows = np.array(
            [np.where(one.defined & ((w > 0) | self._model.envelope), one.L, np.nan) for one in sections]
        )
        return self._shares(self.length) @ rows

    def _section(self, fiber: Fiber, delay: float, w: Array) -> _Section:
        model, w0 = self._model, self._w0
        # Only a probe looks below zero, and it wants no more than a size.
        at = w if model.envelope else np.where(w > 0, w, w0)
        with np.errstate(all="ignore"):
            beta = np.asarray(fiber.dispersion.beta(at))
            L = 1j * (beta.real - delay * at) - beta.imag - fiber.loss_at(at) / 2
            strength = fiber._strength(at if model.self_steepening else w0, w0)
            defined = np.isfinite(L) & np.isfinite(strength)
            mode = None
            if callable(fiber.a_eff) and model.self_steepening:  # Lægsgaard 2007: this form conserves photons
                mode = np.where(defined, np.abs(strength) ** 0.25, 0.0)
                strength = np.sign(strength) * mode
            factor = at if model.self_steepening else np.full(w.size, w0)
            if model.full:
                defined &= guided(at, beta.real)
                factor = at**2 * fiber.dispersion.beta(w0).real / (w0 * beta.real)
            gain = np.where(defined, factor * strength / (3 if model.real_field else 1), 0.0)
            weight = np.where(defined & (factor != 0), w0 / factor, 0.0)
        return _Section(np.where(defined, L, 0.0), gain, mode, weight, defined)

    def _sections(self, w: Array) -> list[_Section]:
        return [
            self._section(fiber, delay, w) for fiber, delay in zip(self.fibers, self._delays, strict=True)
        ]

    def _shares(self, z: float) -> Array:
        """How much of the way to `z` each cross-section stands for."""
        return np.array([z]) if self._weights is None else self._integral(z) - self._integral(0.0)

    def linear(self, w: Array) -> Array:
        rows = np.array([section.L for section in self._sections(w)])
        return rows[0] if self._weights is None else rows

    def exponent(self, w: Array, z: float) -> Array:
        """∫L from 0 to `z`."""
        return self._shares(z) @ np.atleast_2d(self.linear(w))

    @property
    def delay(self) -> float:
        """The carrier's time of flight."""
        return float(self._shares(self.length) @ self._delays)

    def equation(self, patch: Patch, points: int) -> Equation:
        w = patch.w
        sections = self._sections(w)
        first = sections[0]
        response = None
        if self.raman is not None and self.raman.fraction:
            delayed = on_fft_grid(self.raman.transfer, FTFREQ(points, 1 / (points * patch.dw)))
            response = 1 - self.raman.fraction + self.raman.fraction * delayed
        offset = patch.first if self.real_field else 0
        kernel = KerrKernel(
            first.gain, points, response=response, mode=first.mode, real_field=self.real_field, offset=offset
        )
        photons = first.weight * patch.period
        linear = not any(section.gain.any() for section in sections)
        invariant = photons * w if self.real_field else photons
        quantities = (lambda z, c: weighted_norm(photons, c)), (lambda z, c: weighted_norm(invariant, c))
        if self._weights is None:
            return Equation(first.L, _nothing if linear else kernel, *quantities)
        L = np.array([section.L for section in sections])
        return VaryingEquation(L, self._integral, _VaryingKerr(kernel, sections, self._weights), *quantities)

    def photons(self, light: Light) -> float:
        """The quantity that `Equation.conserved` gives."""
        weight = self._section(self.fibers[0], self._delays[0], light.patch.w).weight
        return weighted_norm(weight, light.c) * light.patch.period

    def growth(self, z: float) -> float:
        """The factor by which loss has changed the invariant at `z`; NaN if that depends on the spectrum."""
        if self.selective or (self._model.full and self._weights is not None):
            return math.nan
        return (
            float(np.exp(2 * self._shares(z) @ [one.L.real[0] for one in self._at_carrier]))
            if self.lossy
            else 1.0
        )

    @cached_property
    def lossy(self) -> bool:
        return any(fiber.loss != 0 for fiber in self.fibers) or any(s.L.real.any() for s in self._at_carrier)

    def _describe(self, w: Array) -> tuple[Array, Array]:
        sections = self._sections(w)
        return np.array([one.L.imag for one in sections]), np.array([one.defined for one in sections])

    def check_input(self, light: Light) -> None:
        """Refuse light that the fibre's data do not describe."""
        density = np.abs(light.c) ** 2
        defined = self._describe(light.patch.w)[1].all(axis=0)
        if (
            all(section.defined[0] for section in self._at_carrier)
            and density[~defined].sum() <= 0.01 * density.sum()
        ):
            return
        if self._model.full:
            raise ValueError(
                f"model={self._model.name!r} divides by β, so the fiber's dispersion must be the full n·ω/c, not a "
                "Taylor series or another co-moving β. Give the full β, or use FMAS_S or FMAS_S_R."
            )
        raise ValueError(
            f"The fiber's dispersion, loss and a_eff must be finite (and a_eff positive) where the pulse is, round "
            f"{light.centroid:.4g} rad/fs; they are not. Functions take ω in rad/fs."
        )

    def memory(self, darkness: float) -> float:
        return 0.0 if self.raman is None else _ringing(self.raman, max(30 * math.sqrt(darkness), 1e-7))

    def nonlinear_rate(self, power: float) -> float:
        return self._gamma * power

    def response(self, start: float, end: float, w: Array) -> Array:
        """exp(∫L) from `start` to `end`."""
        return np.exp((self._shares(end) - self._shares(start)) @ np.atleast_2d(self.linear(w)))

    def gain(self, light: Light, survey: Survey) -> Gain | None:
        fibers = [self.fibers[i] for i in {0, len(self.fibers) // 2, len(self.fibers) - 1}]
        return noise_gain(fibers, self.raman, light, survey, self.length)


def _nothing(z: float, u: Array, out: Array, factor: Array | None = None) -> Array:
    out.fill(0)
    return out


class _VaryingKerr:
    """The Kerr term of a taper, whose strength is a weighted sum over cross-sections."""

    def __init__(
        self, kernel: KerrKernel, sections: list[_Section], weights: Callable[[float], Array]
    ) -> None:
        self._kernel, self._weights = kernel, weights
        self._scaled = any(section.mode is not None for section in sections)
        self._gains = np.array([s.gain if s.mode is None else s.gain * s.mode**3 for s in sections])
        if self._scaled:
            # γ is what varies linearly; the mode's fourth power is γ over a factor that z leaves alone.
            self._factor = next(
                np.abs(s.gain) / np.maximum(s.mode, 1e-300) for s in sections if s.mode is not None
            )

    def __call__(self, z: float, u: Array, out: Array, factor: Array | None = None) -> Array:
        weights = self._weights(z)
        near = np.flatnonzero(weights)
        gain, mode = weights[near] @ self._gains[near], None
        if self._scaled:
            mode = np.sqrt(np.sqrt(np.abs(gain) / np.maximum(self._factor, 1e-300)))
            gain = np.sign(gain) * self._factor * mode
        self._kernel.set_strength(gain, mode)
        return self._kernel(z, u, out, factor)


@lru_cache(maxsize=32)
def _ringing(raman: RamanResponse, level: float) -> float:
    """The time after which h(t) stays below `level` times its peak, up to 16 ps."""
    n, dt = 2**12, 8.0
    w = 2 * np.pi * np.fft.rfftfreq(n, dt)
    h = np.abs(np.fft.irfft((raman.transfer(w) * np.exp(-((w / 0.09) ** 2))).conj(), n))[: n // 2]
    return dt * float(np.flatnonzero(h >= level * h.max())[-1])


@lru_cache(maxsize=32)
def _bandwidth(raman: RamanResponse) -> float:
    """The shift beyond which h(ω) stays below 3 %."""
    shifts = np.geomspace(1e-4, 10, 200)
    return float(shifts[np.abs(raman.transfer(shifts)) > 0.03].max(initial=0.0))
