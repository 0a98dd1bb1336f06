"""One time and frequency grid for runs that chose their own, and their variables on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..config import Array
from ..field.patch import Patch, chirp_z, move
from ..kernels.fft import fast_size
from ..results.dataset import fields_in_time
from ..units import wavelength_of
from .record import Entry, Even, Record

_DARK = 1e-4  # of the peak power: light this faint at an end of its axis is taken to stop there
_SPECTRA = ("u_w", "inside_w")
_SAME = 1e-11
_OF_FREQUENCY = {
    "wavelength": wavelength_of,
    "wavelength_nm": lambda w: 1e3 * wavelength_of(w),
    "frequency": lambda w: w * 1e3 / (2 * np.pi),
}
# Quantities along w whose size doesn't depend on the spacing of the frequencies, as that of u_w does.
_INTENSIVE = ("beta_w", "alpha_w", "hRw", "spectrogram", "degree of coherence", "relative intensity noise")


def _axis(run: Record, dim: str) -> Even | None:
    return run.entries[dim].even if dim in run.entries else None


def _is_whole(run: Record) -> bool:
    t, w = _axis(run, "t"), _axis(run, "w")
    return bool(t and w and t.size == w.size and abs(t.step * w.step * t.size / (2 * np.pi) - 1) < 1e-9)


def _start(run: Record) -> float | None:
    """The time that the phase of u_w refers to."""
    t = _axis(run, "t")
    return t.start if t and _is_whole(run) else run.entries["u_w"].attrs.get("t_start")


def _patch(run: Record) -> Patch | None:
    """The patch of a run that holds the complex spectrum."""
    w, u_w = _axis(run, "w"), run.entries.get("u_w")
    if w is None or u_w is None or u_w.kind != "c" or "w" not in u_w.dims:
        return None
    first = round(w.start / w.step)
    thinned = abs(w.step / u_w.attrs.get("w_step", w.step) - 1) > 1e-6
    if thinned or abs(w.start / w.step - first) > 1e-3:
        return None
    period = 2 * math.pi * (abs(first) + abs(first + w.size - 1)) / (abs(w.start) + abs(w.end))
    start = _start(run)
    return Patch(-period / 2 if start is None else start, period, first, w.size)


def _is_light(entry: Entry) -> bool:
    unit = str(entry.attrs.get("units"))
    return unit == "W" or unit.startswith("fJ/")


class CommonGrid:
    """`axes` holds those of t and w that differ between the `runs`: as wide as all, as fine as any."""

    def __init__(self, runs: Sequence[Record]) -> None:
        self.axes: dict[str, Array] = {}
        self.findings: list[str] = []
        self._patch: Patch | None = None
        self._has_times = self._whole = False
        steps = {run.entries["u_w"].attrs.get("w_step") for run in runs if "u_w" in run.entries}
        self._mixed = len(steps) > 1
        own: dict[str, list[Even]] = {}
        for dim in ("t", "w"):
            entries = [run.entries[dim] for run in runs if dim in run.entries]
            if len({entry.digest for entry in entries}) > 1 and all(entry.even for entry in entries):
                own[dim] = [entry.even for entry in entries if entry.even]
        patches = [patch for run in runs if (patch := _patch(run))]
        if patches and len(patches) == len(runs) and (len(set(patches)) > 1 or "w" in own):
            self._cover(runs, patches)
        for dim, axes in own.items():
            self.axes.setdefault(dim, _covering(axes))
        if own:
            self._doubt(runs, own)

    def _cover(self, runs: Sequence[Record], patches: list[Patch]) -> None:
        periodic = [patch for run, patch in zip(runs, patches, strict=True) if run.attrs.get("periodic")]
        grid = Patch.union(patches)
        if len(periodic) == len(runs):
            grid = Patch.covering(*max(patches, key=lambda patch: patch.period).window, *grid.band)
        first = max(grid.first, min(1, *(patch.first for patch in patches)))
        self._has_times = whole = all(map(_is_whole, runs))
        size = grid.last + 1 - first
        self._patch = grid = grid.bins(first, first + (fast_size(size) if whole else size) - 1)
        self.axes["w"] = grid.w
        # No grid holds two periods exactly. Then t gets more points than w, so they pass for no pair.
        self._whole = whole and all(_same_period(patch, grid) for patch in periodic)
        if whole:
            self.axes["t"] = grid.times(grid.size if self._whole else 2 * grid.size)

    def _doubt(self, runs: Sequence[Record], own: dict[str, list[Even]]) -> None:
        steps = [axis.step for axis in own.get("w", ())]
        respaced = bool(steps) and max(steps) > (1 + 1e-6) * min(steps)
        entries = {name: entry for run in runs for name, entry in run.entries.items() if not entry.digest}
        for name, entry in entries.items():
            known = name in _INTENSIVE or entry.attrs.get("long_name") in _INTENSIVE or _is_light(entry)
            if known or not set(entry.dims) & set(own):
                continue
            exact = self._is_field(name, entry)
            if entry.kind == "c" and not (exact and all(_start(run) is not None for run in runs)):
                self.findings.append(
                    f"grids: the runs chose different grids, and the phase of {name} could not be carried "
                    'to a common one. Keep u_w and the coordinate t, as keep="output" does.'
                )
            elif respaced and "w" in entry.dims and not exact:
                self.findings.append(
                    f"grids: the runs chose different frequency steps. If {name} is made from u_w, whose "
                    "size depends on the step, its runs are not comparable. Use ds.fmas.spectral_density()."
                )

    def _is_field(self, name: str, entry: Entry) -> bool:
        if self._patch is None or entry.kind != "c":
            return False
        return name in _SPECTRA or (name == "u" and "t" in entry.dims and self._has_times)

    def coordinate(self, name: str, entry: Entry) -> Array | None:
        """The values of a coordinate that follows from the common axes."""
        if name in _OF_FREQUENCY and entry.dims == ("w",) and "w" in self.axes:
            return _OF_FREQUENCY[name](self.axes["w"])
        return self.axes.get(name)

    def restated(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """`attrs`, with those that describe the grid brought up to date."""
        facts: dict[str, Any] = {}
        if "t" in self.axes:  # runs that were thinned stay so
            facts["t_step"] = min(float(np.diff(self.axes["t"]).mean()), attrs.get("t_step", math.inf))
        if (grid := self._patch) is not None:
            facts |= {"t_start": grid.start, "t_max": grid.period / 2, "w_step": grid.dw}
            facts["t_num"] = len(self.axes.get("t", grid.w))
            if self._has_times:
                facts["t_step"] = grid.period / facts["t_num"]
        elif self._mixed:
            facts["w_step"] = math.nan
        return {name: facts.get(name, value) for name, value in attrs.items()}

    def read(self, run: Record, name: str) -> Array:
        """A variable of a run, on the common axes."""
        entry = run.entries[name]
        if self._is_field(name, entry):
            dims = run.entries[source := name if name in _SPECTRA else "u_w"].dims
            if name in _SPECTRA or entry.dims == tuple("t" if dim == "w" else dim for dim in dims):
                u_w = np.moveaxis(run.arrays[source], dims.index("w"), -1).astype(complex, copy=False)
                moved = self._spectrum(run, u_w) if name in _SPECTRA else self._field(run, u_w)
                return np.moveaxis(moved, -1, dims.index("w"))
        values = run.arrays[name]
        for position, dim in enumerate(entry.dims):
            if dim in self.axes and (axis := _axis(run, dim)):
                moved = _interpolated(
                    np.moveaxis(values, position, -1), axis, self.axes[dim], _is_light(entry)
                )
                values = np.moveaxis(moved, -1, position)
        return values

    def _patches(self, run: Record) -> tuple[Patch, Patch]:
        own, grid = _patch(run), self._patch
        assert own is not None and grid is not None
        return Patch(own.start, grid.period, own.first, own.size) if _same_period(own, grid) else own, grid

    def _spectrum(self, run: Record, u_w: Array) -> Array:
        own, grid = self._patches(run)
        c = u_w * own.phase_from_start.conj()
        periodic = run.attrs["periodic"] if "periodic" in run.attrs else _fills_window(u_w)
        moved = (_shared_out if periodic and own.period != grid.period else move)(c, own, grid)
        moved *= grid.phase_from_start
        if not _is_whole(run):  # the user may have cut through the light
            _mark_unknown(moved, np.abs(u_w) ** 2, (grid.w - own.band[0]) / own.dw)
        return moved

    def _field(self, run: Record, u_w: Array) -> Array:
        own, grid = self._patches(run)
        if self._whole or not run.attrs.get("periodic"):
            own, u_w = grid, self._spectrum(run, u_w)
        if self._whole:
            return fields_in_time(u_w, grid.w)
        t = self.axes["t"]
        shifted = u_w * np.exp(-1j * own.dw * np.arange(own.size) * (t[0] - own.start))
        envelope = chirp_z(shifted, -grid.period / (own.period * t.size), t.size)
        return envelope * np.exp(-1j * own.band[0] * (t - own.start))


def _same_period(one: Patch, other: Patch) -> bool:
    return math.isclose(one.period, other.period, rel_tol=_SAME)


def _covering(axes: Sequence[Even]) -> Array:
    """An axis that runs through the samples of the finest."""
    finest = min(axes, key=lambda axis: axis.step)
    low, high = min(axis.start for axis in axes), max(axis.end for axis in axes)
    first = math.ceil((low - finest.start) / finest.step - 1e-6)
    last = math.floor((high - finest.start) / finest.step + 1e-6)
    return finest.start + finest.step * np.arange(first, last + 1)


def _fills_window(u_w: Array) -> bool:
    """Whether the power at the window's start is comparable to the mean, as for continuous light."""
    return bool(np.sum(np.abs(u_w.sum(axis=-1)) ** 2) > 0.01 * np.sum(np.abs(u_w) ** 2))


def _shared_out(c: Array, own: Patch, grid: Patch) -> Array:
    """The lines of a periodic field on a finer grid. Each shares its power among the bins it overlaps."""
    width = grid.dw / own.dw
    lower = (grid.w - own.band[0]) / own.dw + (1 - width) / 2
    line = np.floor(lower).astype(int)
    share = np.minimum(line + 1 - lower, width)
    padded = np.pad(c, [(0, 0)] * (c.ndim - 1) + [(1, 1)])
    left = padded[..., np.clip(line + 1, 0, own.size + 1)] * np.sqrt(share)
    right = padded[..., np.clip(line + 2, 0, own.size + 1)] * np.sqrt(width - share)
    stronger = np.where(np.abs(left) >= np.abs(right), left, right)
    return np.hypot(np.abs(left), np.abs(right)) * np.exp(1j * np.angle(stronger))


def _mark_unknown(moved: Array, power: Array, position: Array) -> None:
    """NaN beyond each end of the old axis that was still lit. `position` counts the old samples."""
    limit = _DARK * np.fmax.reduce(power, axis=-1, keepdims=True)
    for end, beyond in ((0, position < -1e-6), (-1, position > power.shape[-1] - 1 + 1e-6)):
        np.copyto(moved, np.nan, where=beyond & ~(power[..., [end]] <= limit))


def _interpolated(values: Array, axis: Even, new: Array, is_light: bool) -> Array:
    """`values` along their last axis at `new`, linearly. Power and spectral density keep their integral."""
    position = (new - axis.start) / axis.step
    position = np.where(np.abs(position - np.rint(position)) < 1e-6, np.rint(position), position)
    outside, position_within = (
        (position < 0) | (position > axis.size - 1),
        np.clip(position, 0, axis.size - 1),
    )
    nearest = values[..., np.rint(position_within).astype(int)]
    if values.dtype.kind not in "biufc":
        return np.where(outside, np.zeros((), values.dtype), nearest)
    size = np.abs(values) if values.dtype.kind == "c" else values.astype(float)
    below, above = (
        size[..., np.floor(position_within).astype(int)],
        size[..., np.ceil(position_within).astype(int)],
    )
    weight = position_within % 1
    with np.errstate(invalid="ignore"):  # the decibels of darkness are infinite
        moved = np.where(weight == 0, below, (1 - weight) * below + weight * above)
    if is_light and not (size < 0).any():
        moved[..., outside] = 0
        if weight[~outside].any():
            before, after = size.sum(axis=-1) * axis.step, moved.sum(axis=-1) * (new[1] - new[0])
            dark = np.maximum(size[..., 0], size[..., -1]) <= _DARK * size.max(axis=-1)
            moved *= np.divide(before, after, out=np.ones(before.shape), where=dark & (after > 0))[..., None]
        _mark_unknown(moved, size, position)
    else:
        moved[..., outside] = np.nan
    return moved * np.exp(1j * np.angle(nearest)) if values.dtype.kind == "c" else moved
