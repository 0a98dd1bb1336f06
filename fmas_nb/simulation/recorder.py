"""Keeps the slices of a run on their working patches, and puts them on one grid at the end."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np

from ..autogrid.extent import hull
from ..autogrid.refinement import Slice
from ..config import Array
from ..errors import TooLargeError
from ..field.patch import Patch, move_into, require_points
from ..field.stretched import write_spectrum
from ..kernels.fft import fast_size
from ..support import validation as check
from .domain import Domain
from .slices import MOST_SAMPLES

_FEWEST_POINTS = 512
_TIGHT_POINTS, _MOST_POINTS = (
    2**21,
    2**25,
)  # of a result: from which it has no margins, and at which it is refused
_STRIDES = (1, 2, 4, 20, 100)
_WORK = 64  # arrays that stepping and its audit hold at once


class Recorder:
    """`rows` is the number of slices to come. A very large result leaves out the share `cutoff` at each edge."""

    thins = False
    """Whether to keep fewer slices as the grid grows, so that the result stays modest."""
    shelve: Callable[[Any], Any] | None = None
    """Takes a light off to disk, and returns what stands for it."""

    def __init__(self, domain: Domain, rows: int, cutoff: float = 0.0) -> None:
        self._domain, self._rows, self.cutoff = domain, rows, cutoff
        self._cover: Patch | None = None
        self.slices: list[Slice] = []
        self._numbers: list[int] = []  # of each slice within its stage
        self._stride, self._sizes, self._count, self.stretched = 1, 0, 0, False
        self.lead: tuple[int, ...] = ()
        """The axes of components."""

    @property
    def mean_size(self) -> float:
        """Of the working fields."""
        return self._sizes / self._count

    def require_room(self, points: float) -> None:
        """Refuse a working patch of this size, if it or its slices can't fit."""
        remedy = "Shorten the fibre, weaken the pulse, or give a grid and accept what wraps round."
        require_points(points, f"The light spreads too far in time and frequency. {remedy}")
        size, rows = 16.0 * points * math.prod(self.lead), self._rows // self._stride_for(points)
        if self.shelve is None:
            check.fits_memory(
                3 * rows * size,
                f"Lower n_save, now {self._rows}, for {points:.2g} points each, or give store.",
            )
        check.fits_memory(_WORK * size, f"That is for stepping {points:.2g} points. {remedy}")

    def _stride_for(self, points: float) -> int:
        allowed = [stride for stride in _STRIDES if self.thins and 2 * stride < self._rows] or [1]
        samples = points * math.prod(self.lead) * (self._rows - 1)
        return next((stride for stride in allowed if samples <= MOST_SAMPLES * stride), allowed[-1])

    def add(self, item: Slice) -> None:
        patch, core, last = item.light.patch, item.light.core, self.slices[-1] if self.slices else None
        self.lead, self._sizes, self._count = core.c.shape[:-1], self._sizes + core.c.size, self._count + 1
        self.stretched |= core is not item.light
        if last is None or patch is not last.light.patch:
            self._grow(patch)
        self._numbers.append(self._numbers[-1] + 1 if last and last.stage == item.stage else int(bool(last)))
        self.slices.append(item if self.shelve is None else item._replace(light=self.shelve(item.light)))
        if self._stride > 1:
            ends = np.diff([one.stage for one in self.slices], append=-1) != 0
            kept = np.flatnonzero(ends | (np.array(self._numbers) % self._stride == 0))
            self.slices, self._numbers = [self.slices[i] for i in kept], [self._numbers[i] for i in kept]

    def _grow(self, patch: Patch) -> None:
        """Make the cover hold `patch`."""
        if self._domain.output or self._cover is None:
            self._cover = self._domain.output or patch
            return
        if self._domain.bounds.ring is None:
            cover = Patch.union([self._cover, patch])
        else:  # a ring may have been lengthened
            low, high = hull(self._cover.band, patch.band)
            cover = patch.bins(round(low / patch.dw), round(high / patch.dw))
        if not self.stretched:
            self.require_room(cover.size)
        self._cover, self._stride = cover, max(self._stride, self._stride_for(cover.size))

    def with_slice(self, item: Slice) -> Recorder:
        """A copy that ends with `item`, if there is room for that."""
        other = copy(self)
        other.slices, other._numbers, other.shelve = list(self.slices), list(self._numbers), None
        with suppress(TooLargeError):
            other.add(item)
        return other

    @property
    def trimmed(self) -> bool:
        """Whether the result is so large that it ends at the `cutoff`."""
        return self.stretched and self._cover is not None and self._cover.size > _TIGHT_POINTS

    def grid(self) -> Patch:
        """The result's patch: the user's, or one of a fast length that covers all slices."""
        cover = self._cover
        assert cover is not None
        if self._domain.output is not None:
            return cover
        if self.trimmed:
            lights = [item.light for item in self.slices if item.light.energy]
            window = hull(*(one.lit_window(self.cutoff) for one in lights))
            cover = Patch.covering(*window, *hull(*(one.lit_band(self.cutoff) for one in lights)))
        if cover.size > _MOST_POINTS:
            raise TooLargeError(
                f"The result needs a grid of {cover.size:.2g} points, and the limit is {_MOST_POINTS:,}. The pulse "
                "is stretched too far: shorten the fibre, take a longer pulse, or end the chain with a Compressor."
            )
        if self._domain.bounds.ring is None:  # with a sample at t = 0
            n = fast_size(max(1.02 * cover.size + 2, _FEWEST_POINTS))
            dt = cover.period / (n - 1)
            start = np.floor(cover.start / dt) * dt
            cover = Patch.covering(start, start + n * dt, *cover.band)
        else:
            n = fast_size(max(cover.size, _FEWEST_POINTS))
        first = max(cover.first - (n - cover.size) // 2, min(cover.first, 1))
        return cover.bins(first, first + n - 1)

    def spectra(self, grid: Patch, rows: Iterable[int] | None = None) -> Array:
        """The coefficients of the slices, or of these `rows`, on `grid`, referred to the start of its window."""
        slices = self.slices if rows is None else [self.slices[row] for row in rows]
        u_w, row, ring = np.zeros((len(slices), *self.lead, grid.size), complex), 0, self._domain.bounds.ring
        phase = cache(lambda: grid.phase_from_start)  # which a large patch doesn't keep
        for patch, group in groupby(slices, lambda item: item.light.patch):
            items = list(group)
            block, lights = u_w[row : (row := row + len(items))], [item.light.held() for item in items]
            if not ring and (grid.size > _TIGHT_POINTS and self.stretched or lights[0].core is not lights[0]):
                for field, light in zip(block, lights, strict=True):
                    write_spectrum(field, light, grid, grid.start)
                continue
            if self._domain.bounds.guarded and patch.period != grid.period:
                for field, light, item in zip(block, lights, items, strict=True):
                    field[:] = light.core.lengthened(grid, item.noise(grid)) * phase()
                continue
            fields, flat = np.array([light.core.c for light in lights]), block.reshape(-1, grid.size)
            target = replace(grid, start=patch.start) if ring else grid
            lit = move_into(flat, fields.reshape(-1, patch.size), patch, target)
            flat[:, lit] *= phase()[lit]
            for field, item in zip(block, items, strict=True):
                if (noise := item.noise(grid)) is not None:
                    field += noise * phase() * grid.outside(patch)
        return u_w
