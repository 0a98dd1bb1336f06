"""Runs with different modes, laid out on the modes of all. A mode that a run lacks is dark in it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..config import Array
from .record import Entry, Record

_DARK = ("u", "u_w", "inside_w", "Cp", "mode_profile")  # zero in such a mode; all else is NaN


class _Spread(Mapping[str, Array]):
    """A run's arrays as its new `entries` describe them, with its own modes at `places`; read when asked for."""

    def __init__(self, run: Record, entries: dict[str, Entry], labels: Array, places: list[int]) -> None:
        self._run, self._entries, self._labels, self._places = run, entries, labels, places

    def __getitem__(self, name: str) -> Array:
        if name == "mode":
            return self._labels
        entry, values = self._entries[name], self._run.arrays[name]
        if "mode" not in entry.dims:
            return values
        axis = entry.dims.index("mode")
        own = np.moveaxis(values, axis, 0) if values.ndim == len(entry.dims) else values[None]
        spread = np.full(
            entry.shape, "" if entry.kind in "US" else 0 if name in _DARK else np.nan, entry.dtype
        )
        np.moveaxis(spread, axis, 0)[self._places] = own
        return spread

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def _labels(run: Record) -> list[Any]:
    return np.ravel(run.arrays["mode"]).tolist() if "mode" in run.entries else []


def on_common_modes(records: Sequence[Record]) -> list[Record]:
    """A run without modes has its light in the first, as a pulse without any is launched."""
    done = [run for run in records if run.status == "complete"]
    modal = [run for run in done if "mode" in run.entries and run.entries["mode"].dims == ("mode",)]
    if not modal or len({run.entries["mode"].digest if "mode" in run.entries else "" for run in done}) == 1:
        return list(records)
    listed = list(dict.fromkeys(label for own in sorted(map(_labels, done), key=len)[::-1] for label in own))
    listed = sorted(listed) if all(isinstance(label, int) for label in listed) else listed
    labels = np.array(listed)
    layouts = {
        name: entry.dims for run in modal for name, entry in run.entries.items() if "mode" in entry.dims
    }
    axis = Entry(("mode",), labels.shape, labels.dtype.str, modal[0].entries["mode"].attrs, "common")

    def widened(name: str, entry: Entry) -> Entry:
        dims = layouts.get(name, ())
        if not dims or entry.dims not in (dims, tuple(dim for dim in dims if dim != "mode")):
            return entry
        sizes = dict(zip(entry.dims, entry.shape, strict=True)) | {"mode": labels.size}
        dtype = "<f8" if entry.kind in "biu" else entry.dtype
        return entry._replace(dims=dims, shape=tuple(sizes[dim] for dim in dims), dtype=dtype)

    def spread(run: Record) -> Record:
        entries = {name: widened(name, entry) for name, entry in run.entries.items()} | {"mode": axis}
        places = [listed.index(label) for label in _labels(run)] or [0]
        return replace(run, entries=entries, arrays=_Spread(run, entries, labels, places))

    return [spread(run) if run.status == "complete" else run for run in records]
