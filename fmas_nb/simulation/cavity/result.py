"""The Dataset of a cavity: its output along `round_trip`, and its last trip along z."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr

from ...autogrid.extent import common
from ...autogrid.layout import Bounds
from ...autogrid.settings import Settings
from ...config import Array
from ...errors import PropagationError
from ...field.light import Light
from ...field.patch import Patch, move
from ...kernels.fft import fast_size
from ...models.effects import Effects
from ...results.dataset import fields_in_time, mark_original
from ...solver.loop import Breakdown
from ...support import validation as check
from ..domain import Domain
from ..output import dataset
from ..propagation import Propagation
from .build_up import BuildUp
from .sizing import darkest, refitted
from .trip import METHOD, SPARE

_FEWEST_POINTS = 256
_WANDERS = 1.5  # of the longest window: light that drifts further is shown from its own centre


def _centre(light: Light) -> float:
    t, power = light.power(1)
    return float(np.average(t, weights=power + 1e-300))


def _aligned(outputs: list[Light], last: Light) -> tuple[list[Light], Array, Patch]:
    """The `outputs` as they are shown, the delay that was taken off each, and the window that holds them."""
    offsets = np.zeros(len(outputs))
    if last.periodic:
        return outputs, offsets, last.patch
    middle = sum(next((one for one in outputs if not one.periodic), last).patch.window) / 2
    outputs = [
        Light(replace(one.patch, start=middle - one.patch.period / 2), one.c) if one.periodic else one
        for one in outputs
    ]
    patches = {last.patch, *(one.patch for one in outputs)}
    if Patch.union(patches).period > _WANDERS * max(patch.period for patch in patches):
        offsets = np.array([_centre(one) for one in outputs]) - _centre(outputs[-1])
        outputs = [one.delayed(-offset) for one, offset in zip(outputs, offsets.tolist(), strict=True)]
    cover = Patch.union([last.patch, *(one.patch for one in outputs)])
    return outputs, offsets, last.patch if math.isclose(cover.period, last.patch.period) else cover


def _grid(window: Patch, lights: list[Light], envelope: bool) -> Patch:
    low, high = Patch.union({one.patch for one in lights}).band
    first, last = math.floor(low / window.dw), math.ceil(high / window.dw)
    size = fast_size(max(last - first + 1, _FEWEST_POINTS))
    lowest = first - (size - (last - first + 1)) // 2
    first = lowest if envelope else max(lowest, min(first, 1))
    return window.bins(first, first + size - 1)


def _spectra(outputs: list[Light], grid: Patch, like: Array) -> Array:
    check.fits_memory(
        32.0 * len(outputs) * grid.size * like[..., 0].size, "Keep fewer trips, as with every=10."
    )
    groups = groupby(outputs, lambda one: one.patch)
    rows = [move(np.array([one.c for one in group]), patch, grid) for patch, group in groups]
    return np.concatenate([np.zeros((0, *like.shape[:-1], grid.size)), *rows]) * grid.phase_from_start


def _last_trip(run: BuildUp, grid: Patch, n_save: int) -> Propagation:
    """Taken once more, to store it along z."""
    band = common(run.entered.patch.band, grid.band)
    patch = Bounds(band).clip(grid, *band)
    bounds = Bounds(patch.band, grid, fast_size(SPARE * patch.size), fixed=True, still=True)
    light = replace(refitted(run.entered, patch, True), periodic=True)
    domain, settings = Domain(bounds, grid, run.entered.periodic), Settings(METHOD, run.tol, n_save, level=-1)
    trip = Propagation(light, run.chain, domain, settings, None, False)
    if run.done > run.start.trips:
        with suppress(Breakdown, PropagationError):
            trip.go(lambda z: None)
    return trip


def _findings(run: BuildUp, window_given: bool) -> list[str]:
    if run.sizing.cramped:
        return [
            "window: the light spreads over any window, as a continuous wave or noise does, and now wraps round. "
            "Give the window that you mean, or more loss for faint light."
        ]
    power = run.light.power(1)[1]
    if (
        window_given
        and not run.start.whole
        and darkest(power, 0.02)[1] * power.mean() / (0.02 * power.max() or 1) > 1e-4
    ):
        return ["window: light with over 1e-4 of the peak power wraps round. Raise window, or leave it out."]
    return []


def cavity_dataset(
    run: BuildUp, effects: Effects, n_save: int, attrs: dict[str, Any], status: str, findings: list[str]
) -> xr.Dataset:
    """The result as far as `run` has got."""
    outputs, offsets, window = _aligned(list(run.outputs.values()), run.entered)
    grid, verdict, patch = (
        _grid(window, [run.entered, *outputs], effects.envelope),
        run.verdict,
        run.light.patch,
    )
    attrs = attrs | {
        "verdict": verdict.name,
        "summary": verdict.text,
        "round_trips": run.done,
        "pulses": verdict.pulses,
        "period": verdict.period,
        "drift": verdict.drift,
        "phase_shift": verdict.phase,
        "settling_trips": verdict.memory if math.isfinite(verdict.memory) else None,
        "repetition_rate": run.start.rate,
        "fixed_window": run.sizing.fixed,
    }
    inside = dataset(_last_trip(run, grid, n_save), effects, attrs, status, [])
    kept = [
        text for text in inside.attrs["findings"] if not text.startswith(("window", "band", "drift", "line"))
    ]
    cramped = _findings(run, run.start.fixed and not attrs.get("continuous"))
    u_w, components = _spectra(outputs, grid, run.light.c), inside["u_w"].dims[1:-1]
    ds = (
        inside.drop_vars(["u", "u_w"])
        .drop_dims("step")
        .assign(
            u=(
                ("round_trip", *components, "t"),
                fields_in_time(u_w, grid.w) if outputs else u_w,
                inside["u"].attrs,
            ),
            u_w=(("round_trip", *components, "w"), u_w, inside["u_w"].attrs),
            t_offset=("round_trip", offsets, {"long_name": "delay that was taken off t", "units": "fs"}),
            inside_w=inside["u_w"].variable,
            state=(
                (*components, "bin"),
                run.light.c,
                {"long_name": "light for the next trip", "units": "√W"},
            ),
            state_patch=(
                "fact",
                [patch.start, patch.period, patch.first],
                {"long_name": "start, period, first bin"},
            ),
        )
    )
    trips = ("round_trip", np.array(list(run.outputs), int), {"long_name": "round trip", "units": "1"})
    ds = ds.assign_coords(round_trip=trips)
    ds.attrs |= run.work | {
        "regrids": run.regrids,
        "periodic": run.sizing.filled,
        "findings": kept + cramped + findings,
    }
    return mark_original(ds)
