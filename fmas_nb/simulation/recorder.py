"""Keeps the slices of a run on their working patches, and puts them on one grid at the end."""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..autogrid.refinement import Slice
from ..config import Array
from ..errors import TooLargeError
from ..field.patch import Patch, move_into, require_points
from ..kernels.fft import fast_size
from ..support import validation as check
from .domain import Domain

_FEWEST_POINTS = 512


class Recorder:
    """`rows` is the number of slices to come."""

    def __init__(self, domain: Domain, rows: int, components: int = 1) -> None:
        self._domain, self._rows, self._components = domain, rows, components
        self._cover: Patch | None = None
        self.slices: list[Slice] = []
        if domain.output is not None:
            self.require_room(domain.output.size)

    def require_room(self, points: float) -> None:
        remedy = "Shorten the fibre, weaken the pulse, or give a grid and accept what wraps round."
        require_points(points, f"The light spreads too far in time and frequency. {remedy}")
        points *= self._components
        check.fits_memory(
            48.0 * self._rows * points, f"Lower n_save, now {self._rows}, for {points:.2g} points each."
        )

    def add(self, item: Slice) -> None:
        patch = item.light.patch
        if self._domain.output is None and not (self.slices and patch is self.slices[-1].light.patch):
            if self._cover is None:
                cover = patch
            elif self._domain.bounds.ring is None:
                cover = Patch.union([self._cover, patch])
            else:
                cover = patch.bins(min(patch.first, self._cover.first), max(patch.last, self._cover.last))
            if self.slices:
                self.require_room(cover.size)
            self._cover = cover
        self.slices.append(item)

    def with_slice(self, item: Slice) -> Recorder:
        """A copy that ends with `item`, if there is room for that."""
        other = copy(self)
        other.slices = list(self.slices)
        with suppress(TooLargeError):
            other.add(item)
        return other

    def grid(self) -> Patch:
        """The result's patch: the user's, or one of a fast length that covers all slices."""
        cover = self._domain.output or self._cover
        assert cover is not None
        if self._domain.output is not None:
            return cover
        if self._domain.bounds.ring is None:  # with a sample at t = 0
            n = fast_size(max(1.02 * cover.size + 2, _FEWEST_POINTS))
            dt = cover.period / (n - 1)
            start = np.floor(cover.start / dt) * dt
            cover = Patch.covering(start, start + n * dt, *cover.band)
        else:
            n = fast_size(max(cover.size, _FEWEST_POINTS))
        first = max(cover.first - (n - cover.size) // 2, min(cover.first, 1))
        return cover.bins(first, first + n - 1)

    def spectra(self, grid: Patch) -> Array:
        """The coefficients of the slices on `grid`, referred to the start of its window."""
        u_w, row = np.zeros((len(self.slices), *self.slices[0].light.c.shape[:-1], grid.size), complex), 0
        for patch, group in groupby(self.slices, lambda item: item.light.patch):
            fields = np.array([item.light.c for item in group])
            target = replace(grid, start=patch.start) if self._domain.bounds.ring else grid
            rows = u_w[row : (row := row + len(fields))].reshape(-1, grid.size)
            lit = move_into(rows, fields.reshape(-1, patch.size), patch, target)
            rows[:, lit] *= grid.phase_from_start[lit]
        for field, item in zip(u_w, self.slices, strict=True):
            if (noise := item.noise(grid)) is not None:
                field += noise * grid.phase_from_start * grid.outside(item.light.patch)
        return u_w
