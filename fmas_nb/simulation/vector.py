"""A fibre with two polarisations, or with several modes, as equations on any patch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..autogrid.audit import Sampler
from ..autogrid.extent import Extent, hull
from ..autogrid.medium import Gain
from ..autogrid.settings import Settings
from ..config import Array
from ..field.light import Light
from ..field.patch import Patch
from ..kernels.fft import fast_size
from ..kernels.vector import Block, ModalKernel, OverlapKernel, PolarisedKernel, blocks_of
from ..models.custom import Sampling
from ..models.effects import Effects
from ..models.terms import Cubic, PlainKernel, Raman
from ..models.vector import AVERAGED, ISOTROPIC, MANAKOV, Overlapping, Polarised, Tensor
from ..optics.birefringence import Birefringence
from ..optics.fiber import Fiber
from ..optics.modes import Modes
from ..optics.taper import Taper, cross_sections
from ..solver.equation import Nonlinear
from .averaging import Averaging, Ripple, Terms, beats_of, ripple
from .custom import WithTerms
from .medium import FiberMedium, Frame, no_term
from .mixing import mixing_gain

_MANY_BEATS = 600.0  # rad in the fibre, below which the stored slices resolve the fast terms anyway
_SHARE = 0.5  # of the error allowed, that averaging may be expected to take
_STRICTER = 30.0  # with each refinement, since what called for that may amplify this error too


class VectorMedium(FiberMedium):
    """Each component adds an offset to β, and the cubic terms couple them. Those that turn fast may be averaged."""

    _beat: float
    """The rate at which the slowest of the fast terms turns; 0 if there is none."""
    _strengths: Array
    _slow: Array
    """The size of each term [p, l, m, n] in γ, and whether averaging keeps it."""
    _mended = False
    """Whether this pass allows for the fast terms to second order."""
    _lag = 0.0
    """What the frame's β₁ has more than that of the fibre's own dispersion."""

    def __init__(
        self, stage: Fiber | Taper, effects: Effects, frame: Frame, light: Light, tol: float
    ) -> None:
        if effects.real_field or any(one.tpa for one in cross_sections(stage)):
            raise ValueError(
                f"{'tpa' if not effects.real_field else 'The model FMAS_THG'} describes one mode of one polarisation, "
                f"and this light has {len(light.c)} components. Leave it out, or write it as a term of your own."
            )
        self.components, self._wish = light.c.shape[:-1], cross_sections(stage)[0].averaged
        self._averaged, self.averaging = bool(self._wish), Averaging(bool(self._wish))
        super().__init__(stage, effects, frame, light, tol)
        self._at_w0 = np.array([self._offsets(one, np.array([frame.w0]))[:, 0] for one in self._fibers])
        if self._at_w0.real.any():  # each component has its own loss
            self.lossy = self.selective = True

    def _offsets(self, fiber: Fiber, w: Array) -> Array:
        """What each component adds to L; NaN where it has no β."""
        if fiber.modes is None or len(fiber.modes.labels) == 1:
            return np.zeros((*self.components, w.size), complex)
        with np.errstate(all="ignore"):
            return 1j * fiber.modes.offsets(
                w if self._effects.envelope else np.where(w > 0, w, self._frame.w0), self._frame.w0
            )

    def _rows(self, sections: Sequence[Any], w: Array) -> Array:
        offsets = np.nan_to_num([self._offsets(one, w) for one in self._fibers], posinf=0.0, neginf=0.0)
        offsets = offsets - 1j * self._lag * (w - self._frame.w0)
        return np.array([one.L + more * one.defined for one, more in zip(sections, offsets, strict=True)])

    def exponent(self, w: Array, start: float, end: float) -> Array:
        return np.tensordot(self.shares(start, end), self._rows(self._sections(w), w), 1)

    def _terms_over(self, patch: Patch, windows: int) -> WithTerms:
        terms = super()._terms_over(patch, windows)
        terms.components = self.components
        return terms

    def photon_weight(self, w: Array) -> Array:
        return self._section(0, w).weight

    def _variant(self, averaged: bool) -> Self:
        other = copy(self)
        other._averaged, other._mended = averaged, False
        return other

    def _cubic_on(self, patch: Patch, points: int) -> Nonlinear:
        return self._cubic(self._sections(patch.w), patch, points)

    def for_pass(self, light: Light, settings: Settings, noisy: bool, checked: bool) -> FiberMedium:
        self._settings, self._noisy = settings, noisy
        if self._wish is None and checked:
            self.averaging.last = self._may_average(
                light, _SHARE * settings.target / _STRICTER ** max(settings.level, 0)
            )
        medium = self._variant(self.averaging.last)
        medium._mended = self.averaging.last and self._wish is None and self._can_mend
        return medium.sampled(settings.level)

    @property
    def _can_mend(self) -> bool:
        return False

    def _may_average(self, light: Light, allowed: float) -> bool:
        if self.averaging.failed or self._beat * self.length < _MANY_BEATS or not self._gamma:
            return False
        first = self._ripple(0.0, light)
        return self._grown(first.whole, first.rate * self.length) < allowed and not self._terms_beat(light)

    def _terms_beat(self, light: Light) -> bool:
        """Whether the user's terms change the beats: by coupling components, or by turning them nearly as fast."""
        if not self.custom:
            return False
        patch, rows = light.patch, np.arange(len(light.c))[:, None]
        points = fast_size(Sampling.fewest_points(patch, self._frame.w0))
        terms = self._with_terms(no_term, patch, points)
        brightest = light.c[np.abs(light.c).sum(axis=1).argmax()]
        u, turn = brightest * np.exp(1j * rows) / (1 + rows), np.exp(1j * np.sqrt(rows))
        for z in self.length * np.linspace(0, 1, 33) ** 1.1:  # uneven, so that no grating hides between them
            plain, turned = (terms(z, one, np.empty_like(u)) for one in (u, u * turn))
            size = np.linalg.norm(plain)
            if np.linalg.norm(
                turned - plain * turn
            ) > 1e-6 * size or size > 0.01 * self._beat * np.linalg.norm(u):
                return True
        return False

    def _ripple(self, z: float, light: Light) -> Ripple:
        if self._noisy and self._mixing(light, ~self._slow):
            return Ripple(1.0, 1.0, 0.0)
        patch = light.patch
        wide = patch.bins(patch.first - patch.size, patch.last + patch.size)
        rows, points = self._rows(self._sections(wide.w), wide.w), fast_size(wide.size + 1)
        terms = Terms(
            rows[0] if self._weights is None else np.tensordot(self._weights(z), rows, 1),
            *(self._variant(averaged)._cubic_on(wide, points) for averaged in (False, True)),
        )
        floor, mended = min(1e-7, 1e3 * self._settings.most_cutoff), ~wide.outside(patch) & self._can_mend
        return ripple(terms, z, light.on(wide), self._beat, self.length, mended, floor)

    def _grown(self, ripple: float, phase: float) -> float:
        """A ripple is left at each end of each plate, and the nonlinear `phase` amplifies it."""
        return ripple * math.sqrt(1 + self.joints.size) * (2 + 2 * phase)

    def model_error(self, sampler: Sampler) -> float:
        if self._wish or not self._averaged or not (chosen := sampler.chosen()):
            return 0.0
        found = [(self._ripple(sample[0].z, sample[0].before), distance) for sample, distance in chosen]
        last = chosen[-1][0][-1]
        found.append((self._ripple(last.z + last.length, last.after), 0.0))
        error = self._grown(max(one.whole for one, _ in found), sum(one.rate * way for one, way in found))
        error = min(max(error, 2 * max(one.colour for one, _ in found)), 1.0)
        self.averaging.failed |= error > 0.9 * self._settings.target
        return error

    def _mixing(self, light: Light, terms: Array | bool) -> Gain | None:
        def beta(w: Array) -> Array:
            sections = self._sections(w)
            return np.where(sections[0].defined & (w > 0), self._rows(sections, w)[0].imag, np.nan)

        return mixing_gain(light, beta, self._gamma * self._strengths * terms, self.length)

    def gain(self, light: Light, extent: Extent) -> Gain | None:
        alone, mixed = super().gain(light, extent), self._mixing(light, self._slow | (not self._averaged))
        if alone is None or mixed is None:
            return alone or mixed
        return Gain(hull(alone.band, mixed.band), max(alone.mismatch, mixed.mismatch))


def _plain(term: Any, gain: Array, points: int) -> PlainKernel:
    return PlainKernel([term], gain, points)


def _delay(terms: Sequence[Cubic]) -> tuple[float, Array | None, bool]:
    """The delayed share and its transfer function, and whether that is of a real response, as the tuned path needs."""
    if not isinstance(raman := terms[-1], Raman):
        return 0.0, None, True
    return raman.share, raman.h, np.allclose(raman.h, np.roll(raman.h[::-1], 1).conj(), rtol=0, atol=1e-13)


class PolarisedMedium(VectorMedium):
    """x and y, in the frame halfway between them.

    A pass that is mended carries the field without its ripple, and the quintic term that the ripple leaves.
    """

    def __init__(
        self, stage: Fiber | Taper, effects: Effects, frame: Frame, light: Light, tol: float
    ) -> None:
        super().__init__(stage, effects, frame, light, tol)
        given = [one.modes if isinstance(one.modes, Birefringence) else None for one in cross_sections(stage)]
        self._manakov = bool(given[0] and given[0].manakov)
        if (
            len(
                {
                    (one.manakov, one.correlation_length, one.seed) if one else (False, math.inf, 0)
                    for one in given
                }
            )
            > 1
        ):
            raise ValueError("The sections of a Taper must share manakov, correlation_length and seed.")
        if given[0]:
            self.joints, self._turns = given[0].joints(self.length)
        splitting = (self._at_w0[:, 0] - self._at_w0[:, 1]).imag
        if self._weights is not None:
            splitting = self._weights(np.linspace(0, self.length, 257)) @ splitting
        steady = not self._manakov and splitting.min() * splitting.max() > 0
        self._splitting, self._beat = float(splitting[0]), 2 * float(np.abs(splitting).min()) * steady
        self.beat_length = 2 * math.pi / float(np.abs(splitting).max()) if splitting.any() else math.inf
        same = np.eye(2)
        self._slow = np.einsum("pl,mn->plmn", same, same) + np.einsum("pm,ln->plmn", same, same) > 0
        self._strengths = (4 / 9 if self._manakov else 1 / 3) * (
            np.einsum("pl,mn->plmn", same, same)
            + np.einsum("pm,ln->plmn", same, same)
            + np.einsum("pn,lm->plmn", same, same) * (not self._manakov)
        )
        self._fraction = self.raman.fraction if self.raman else 0.0
        self._fast: tuple[Patch, Nonlinear] | None = None

    @property
    def _can_mend(self) -> bool:
        return self._weights is None

    @property
    def _tensor(self) -> Tensor:
        if not self._mended:
            return MANAKOV if self._manakov else AVERAGED if self._averaged else ISOTROPIC
        at = self._section(0, np.array([self._frame.w0]))
        gamma = float(at.gain[0] * (1.0 if at.mode is None else at.mode[0]))
        return AVERAGED._replace(quintic=gamma * (1 - self._fraction) / (18 * self._splitting))

    def _kernel(self, terms: Sequence[Cubic], gain: Array, patch: Patch, points: int) -> Any:
        (share, h, real), tensor = _delay(terms), self._tensor
        if not real:
            return _plain(Polarised(tensor, share, h), gain, points)
        return PolarisedKernel(
            gain, points, tuple((1 - share) * one for one in tensor), None if h is None else share * h
        )

    def _rippled(self, light: Light, sign: int) -> Light:
        if not self._mended:
            return light
        patch = light.patch
        if self._fast is None or self._fast[0] != patch:
            section, tensor = self._section(0, patch.w), Tensor(0, 0, (1 - self._fraction) / 3)
            kernel = PolarisedKernel(section.gain, fast_size(2 * patch.size), tensor, None)
            kernel.set_strength(section.gain, section.mode)
            self._fast = patch, kernel
        term = self._fast[1](0.0, np.ascontiguousarray(light.c), np.empty(light.c.shape, complex))
        return replace(light, c=light.c + term * (0.5j * sign / self._splitting * np.array([[1], [-1]])))

    def follow(self, shares: Array) -> None:
        """Measure time in the frame of light that has these `shares` on x and y."""
        self._lag, step = 0.0, 1e-5
        below, above = self.exponent(self._frame.w0 + np.array([-step, step]), 0.0, self.length).imag.T
        half = (above - below) @ [0.5, -0.5] / (2 * step * self.length)
        self._lag = 0.0 if self.joints.size else float(half * (shares[0] - shares[1]))

    def jones(self) -> Array:
        """What the fibre does to faint light at the carrier, but for its gain and for what both axes have in common."""
        w, ends, whole = np.array([self._frame.w0]), np.r_[0.0, self.joints, self.length], np.eye(2)
        for i in range(ends.size - 1):
            folds = self.exponent(w, ends[i], ends[i + 1])
            whole = np.exp(folds - folds.mean()) * (self._turns[i - 1] @ whole if i else whole)
        return whole

    def inward(self, light: Light) -> Light:
        return self._rippled(light, -1)

    def outward(self, light: Light) -> Light:
        return self._rippled(light, 1)

    def across(self, z: float, light: Light) -> Light:
        turn = self._turns[np.abs(self.joints - z).argmin()]
        return self.inward(replace(light, c=turn @ self.outward(light).c))


class ModalMedium(VectorMedium):
    """Spatial modes, in the frame of the first."""

    def __init__(
        self, stage: Fiber | Taper, effects: Effects, frame: Frame, light: Light, tol: float
    ) -> None:
        super().__init__(stage, effects, frame, light, tol)
        modes = self._fibers[0].modes
        assert isinstance(modes, Modes)
        if not np.isfinite(self._at_w0).all():
            label = modes.labels[np.isfinite(self._at_w0[0]).argmin()]
            raise ValueError(
                f"The dispersion of mode {label!r} must be finite at the pulse's {frame.w0:.4g} rad/fs; it is not. "
                "Functions take ω in rad/fs."
            )
        self.profiles, self._strengths = modes.profiles(frame.w0), modes.overlaps(frame.w0)
        self._slow, self._beat = beats_of(self._at_w0[0].imag, self._strengths)
        self._gamma *= float(np.einsum("pppp->p", self._strengths).max())
        self._blocks: dict[bool, list[Block]] = {}

    @property
    def _overlaps(self) -> Array:
        return self._strengths * self._slow if self._averaged else self._strengths

    def _kernel(self, terms: Sequence[Cubic], gain: Array, patch: Patch, points: int) -> Any:
        share, h, real = _delay(terms)
        response = None if h is None else 1 - share + share * h
        if not real:
            return _plain(Overlapping(self._overlaps, response), gain, points)
        if self.profiles and not self._averaged:
            return ModalKernel(gain, points, *self.profiles.points, response)
        if self._averaged not in self._blocks:
            self._blocks[self._averaged] = blocks_of(self._overlaps)
        return OverlapKernel(len(self._strengths), gain, points, self._blocks[self._averaged], response)
