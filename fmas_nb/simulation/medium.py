"""A fibre or taper under one model, as equations on any patch."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from copy import copy
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..autogrid.audit import Sampler
from ..autogrid.extent import Extent, common
from ..autogrid.lines import Lines
from ..autogrid.medium import Gain
from ..autogrid.settings import Settings
from ..config import FTFREQ, Array
from ..field.light import Light
from ..field.patch import Patch
from ..kernels.fft import fast_size
from ..kernels.kerr import KerrKernel
from ..kernels.loops import weighted_norm
from ..models.custom import Sampling
from ..models.effects import Effects
from ..models.terms import Cubic, PlainKernel, fused
from ..optics.fiber import Fiber, strength
from ..optics.noise import Passage
from ..optics.taper import Taper
from ..optics.taper_profile import profile_of
from ..propagation_constant.prop_const import is_polynomial
from ..raman_response import RamanResponse, on_fft_grid
from ..solver.equation import Equation, Nonlinear, VaryingEquation
from .custom import WithTerms
from .doped import amplifier_of
from .gain import noise_gain
from .limits import find_limits


class Frame(NamedTuple):
    """The carrier, its linear phase at a fibre's start, and whether the light is periodic."""

    w0: float
    phase: float
    periodic: bool
    repetition_rate: float | None = None


class _Section(NamedTuple):
    """One cross-section at some frequencies. The field is scaled by `mode` before the Kerr term, if given."""

    L: Array
    gain: Array
    mode: Array | None
    weight: Array  # of |c|² in the photon number; in the energy without self-steepening
    defined: Array


class FiberMedium:
    """In the frame that moves with the carrier at each z. Refuses an input `light` that its data do not describe."""

    joints = np.zeros(0)
    """Where the light must be taken `across`."""

    def __init__(
        self, stage: Fiber | Taper, effects: Effects, frame: Frame, light: Light, tol: float
    ) -> None:
        self.length, self.real_field, w0 = stage.length, effects.real_field, frame.w0
        band = light.lit_band(1e-3)
        self.stage, self._effects, self._frame, self._oversampling = stage, effects, frame, 1.0
        profile = profile_of(stage, w0, band, tol)
        self._fibers, self._weights, self.sampling_error, self.custom = profile
        self.breaks = np.zeros(0) if self._weights is None else self._weights.x[1:-1]
        self._integral = np.atleast_1d if self._weights is None else self._weights.antiderivative()
        self._betas = [(one.dispersion.beta(w0).real, one.dispersion.beta1(w0)) for one in self._fibers]
        self._couplings = effects.coupling(np.full(len(self._betas), w0), np.array(self._betas)[:, 0])
        own = self._fibers[0].raman
        own = own or (RamanResponse.named("blow_wood") if effects.raman else None)
        self.raman = None if effects.raman is False else own
        self._check_input(light)
        self._at_carrier = np.array([section.L[0] for section in self._sections(np.array([w0]))])
        self.lossy = any(one.loss != 0 for one in self._fibers) or bool(self._at_carrier.real.any())
        spectral = self.lossy and any(
            callable(one.loss) or L.real != -one.loss / 2
            for L, one in zip(self._at_carrier, self._fibers, strict=True)
        )
        self.amplifier = amplifier_of(stage, w0, frame.periodic, frame.repetition_rate, light)
        """The fibre's `gain`. It is part of N, and of `response`, but not of L or `exponent`."""
        self.selective = spectral or bool(self.custom or self.amplifier)
        stated = [one.dispersion.valid for one in self._fibers if one.dispersion.valid is not None]
        self.valid, limits = find_limits(w0, band, stated, effects.self_steepening, self._describe)
        self.limits = common(limits, (-math.inf if effects.envelope else 1e-12, math.inf))
        self._gamma = max(abs(float(one.gamma_at(w0))) for one in self._fibers)
        self.round_off = 2e-16 * max(abs(beta) for beta, _ in self._betas)
        plain = not spectral and all(is_polynomial(one.dispersion) for one in self._fibers)
        self.lines = Lines(None if plain else self._whole_exponent)
        self.clearance = 0.0 if self.raman is None else _bandwidth(self.raman)
        if self.custom:
            self.breaks = np.union1d(
                self.breaks, self._terms_over(light.patch, 1).abrupt_places(light.power(1)[1].max())
            )
        self.driven = bool(self.custom) and any(
            self._terms_over(light.patch, n).make_light() for n in (1, 30, 1000)
        )
        """Whether a term makes light out of none."""

    def sampled(self, level: int) -> FiberMedium:
        """This medium with the user's terms sampled twice as finely for each `level` of refinement."""
        finer = copy(self)
        finer._oversampling = 2.0 ** min(level + 1, 5)
        return finer

    def for_pass(self, light: Light, settings: Settings, noisy: bool, checked: bool) -> FiberMedium:
        """This medium for one pass of `light`. One that is not `checked` is to be compared with the last that was."""
        return self.sampled(settings.level)

    def inward(self, light: Light) -> Light:
        """What the equation carries for `light`."""
        return light

    def outward(self, light: Light) -> Light:
        """The inverse of `inward`."""
        return light

    def across(self, z: float, light: Light) -> Light:
        return light

    def model_error(self, sampler: Sampler) -> float:
        """Of what the equation of this pass left out."""
        return 0.0

    def _rows(self, sections: Sequence[_Section], w: Array) -> Array:
        """L for each cross-section."""
        return np.array([one.L for one in sections])

    def _section(self, index: int, w: Array) -> _Section:
        fiber, delay, effects, w0 = self._fibers[index], self._betas[index][1], self._effects, self._frame.w0
        at = w if effects.envelope else np.where(w > 0, w, w0)  # a probe below zero wants only a size
        with np.errstate(all="ignore"):
            beta = np.asarray(fiber.dispersion.beta(at))
            L = 1j * (beta.real - delay * at) - beta.imag - fiber.loss_at(at) / 2
            size, mode = strength(fiber, at if effects.self_steepening else w0, w0), None
            coupling = effects.coupling(at, beta.real) / self._couplings[index]
            defined = np.isfinite(L) & np.isfinite(size * coupling) & ((coupling != 0) | (not effects.full))
            coloured = callable(fiber.a_eff) or callable(fiber.gamma)
            if coloured and effects.self_steepening:  # Lægsgaard 2007: conserves photons
                mode = np.where(defined, np.abs(size) ** 0.25, 0.0)
                size = np.sign(size) * mode
            gain = np.where(defined, w0 * coupling * size, 0.0)
            weight = np.where(defined & (coupling != 0), 1 / coupling, 0.0)
        return _Section(np.where(defined, L, 0.0), gain, mode, weight, defined)

    def _sections(self, w: Array) -> list[_Section]:
        return [self._section(index, w) for index in range(len(self._fibers))]

    def _describe(self, w: Array) -> tuple[Array, Array]:
        """L for each cross-section, and where all are defined."""
        sections = self._sections(w)
        return np.array([one.L for one in sections]), np.all([one.defined for one in sections], axis=0)

    def shares(self, start: float, end: float) -> Array:
        """How much of the way each cross-section stands for."""
        return self._integral(end) - self._integral(start)

    def weights(self, z: float) -> Array:
        """How much each cross-section counts at `z`."""
        return np.ones(1) if self._weights is None else self._weights(z)

    def coefficients(self, w: Array) -> tuple[Array, Array, Array]:
        """L, and the `gain` and `mode` of the cubic terms, with a row for each cross-section."""
        rows = [(s.L, s.gain, np.ones(w.size) if s.mode is None else s.mode) for s in self._sections(w)]
        L, gain, mode = map(np.array, zip(*rows, strict=True))
        return L, gain, mode

    @property
    def plain(self) -> bool:
        """Whether the `coefficients`, the Raman response and the `amplifier` are the whole equation."""
        return not (self.custom or self.real_field)

    @property
    def uniform(self) -> bool:
        return self._weights is None

    def linear(self, w: Array) -> Array:
        rows = self._rows(self._sections(w), w)
        return rows[0] if self._weights is None else rows

    def exponent(self, w: Array, start: float, end: float) -> Array:
        """∫L from `start` to `end`."""
        return self.shares(start, end) @ self._describe(w)[0]

    def response(self, start: float, end: float, w: Array) -> Array:
        """What a stretch multiplies faint light by."""
        gain = self.amplifier.exponent(w, start, end) if self.amplifier else 0.0
        return np.exp(self.exponent(w, start, end) + gain)

    def passage(self, start: float, end: float) -> Callable[[Array], Array]:
        """What a stretch does to noise."""
        response, amplifier = partial(self.response, start, end), self.amplifier
        if amplifier is None:
            return response
        return Passage(response, lambda w: amplifier.admitted(w, start, end, self.exponent(w, start, end)))

    def _whole_exponent(self, w: Array) -> Array:
        rows, defined = self._describe(w)
        return self.shares(0.0, self.length) @ rows * np.where(defined & (w > self.limits[0]), 1, math.nan)

    def phase(self, z: float) -> float:
        """The linear phase of the carrier."""
        return self._frame.phase + float(self.shares(0.0, z) @ self._at_carrier.imag)

    @property
    def delay(self) -> float:
        """The carrier's time of flight."""
        return float(self.shares(0.0, self.length) @ [delay for _, delay in self._betas])

    def equation(self, patch: Patch, points: int) -> Equation:
        sections = self._sections(patch.w)
        nonlinear = self._cubic(sections, patch, points)
        if self.custom:
            count = max(self._oversampling * points, Sampling.fewest_points(patch, self._frame.w0))
            nonlinear = self._with_terms(nonlinear, patch, fast_size(count))
        if self.amplifier:
            nonlinear = self.amplifier.added_to(nonlinear, patch)
        photons = sections[0].weight * patch.period
        invariant = photons * patch.w if self.real_field else photons
        quantities = (lambda z, c: weighted_norm(photons, c)), (lambda z, c: weighted_norm(invariant, c))
        rows = self._rows(sections, patch.w)
        if self._weights is None:
            return Equation(rows[0], nonlinear, *quantities)
        return VaryingEquation(rows, self._integral, nonlinear, *quantities)

    def _cubic(self, sections: list[_Section], patch: Patch, points: int) -> Nonlinear:
        if not any(section.gain.any() for section in sections):
            return no_term
        raman, shifts = self.raman, FTFREQ(points, 1 / (points * patch.dw))
        terms = self._effects.terms(*(raman.fraction, on_fft_grid(raman.transfer, shifts)) if raman else ())
        kernel = self._kernel(terms, sections[0].gain, patch, points)
        kernel.set_strength(sections[0].gain, sections[0].mode)
        return kernel if self._weights is None else _VaryingKerr(kernel, sections, self._weights)

    def _kernel(
        self, terms: Sequence[Cubic], gain: Array, patch: Patch, points: int
    ) -> KerrKernel | PlainKernel:
        layout = terms, gain, points, patch.first if self.real_field else 0
        return fused(*layout) or PlainKernel(*layout)

    def _with_terms(self, cubic: Nonlinear, patch: Patch, points: int) -> WithTerms:
        return WithTerms(
            cubic, self.stage, Sampling(patch, points, self._frame.w0, self._frame.periodic), self.phase
        )

    def _terms_over(self, patch: Patch, windows: int) -> WithTerms:
        period = windows * patch.period
        return self._with_terms(
            no_term, Patch((sum(patch.window) - period) / 2, period, 0, 1), 64 if windows == 1 else 1024
        )

    def photons(self, light: Light) -> float:
        """The quantity that `Equation.conserved` gives."""
        weight = self._section(0, light.patch.w).weight
        return weighted_norm(weight, light.c) * light.patch.period

    def growth(self, z: float) -> float:
        """The factor by which loss has changed the invariant at `z`; NaN if that depends on the light."""
        if self.selective or (self._effects.full and self._weights is not None):
            return math.nan
        return float(np.exp(2 * self.shares(0.0, z) @ self._at_carrier.real)) if self.lossy else 1.0

    def _check_input(self, light: Light) -> None:
        defined, density = self._describe(np.append(light.patch.w, self._frame.w0))[1], light.density
        if defined[-1] and density[~defined[:-1]].sum() <= 0.01 * density.sum():
            return
        if self._effects.full:
            raise ValueError(
                f"model={self._effects.name!r} divides by β, so the fiber's dispersion must be the full n·ω/c, not a "
                "Taylor series or another co-moving β. Give the full β, or use FMAS_S or FMAS_S_R."
            )
        raise ValueError(
            f"The fiber's dispersion, loss, gamma and a_eff must be finite (and a_eff positive) round the pulse's "
            f"{light.centroid:.4g} rad/fs; they are not. Functions take ω in rad/fs."
        )

    def memory(self, cutoff: float) -> float:
        ringing = 0.0 if self.raman is None else _ringing(self.raman, max(30 * math.sqrt(cutoff), 1e-7))
        return max([ringing, *(getattr(term, "memory", 0.0) for term in (*self.custom, self.amplifier))])

    def nonlinear_rate(self, power: float) -> float:
        return max(self._gamma * power, bool(self.custom or self.amplifier) / self.length)

    def gain(self, light: Light, extent: Extent) -> Gain | None:
        fibers = [self._fibers[i] for i in {0, len(self._fibers) // 2, len(self._fibers) - 1}]
        return noise_gain(fibers, self.raman, light, extent, self.length)


def no_term(z: float, u: Array, out: Array, factor: Array | None = None) -> Array:
    out.fill(0)
    return out


class _VaryingKerr:
    """The Kerr term of a taper, whose strength is a weighted sum over cross-sections."""

    def __init__(
        self, kernel: KerrKernel | PlainKernel, sections: list[_Section], weights: Callable[[float], Array]
    ) -> None:
        self._kernel, self._weights = kernel, weights
        self._scaled = any(section.mode is not None for section in sections)
        self._gains = np.array([s.gain if s.mode is None else s.gain * s.mode**3 for s in sections])
        if self._scaled:
            # γ is what varies linearly; the mode's fourth power is γ over a factor that z leaves alone.
            self._factor = np.max(
                [np.abs(s.gain) / np.maximum(s.mode, 1e-300) for s in sections if s.mode is not None], axis=0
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
