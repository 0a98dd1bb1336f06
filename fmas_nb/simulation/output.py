"""The Dataset of a propagation, with its parameters in the package's units, at the first pulse's carrier."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..config import Array
from ..models.custom import name_of
from ..models.effects import Effects
from ..optics.devices import GratingPair
from ..optics.elements import Compressor, Element
from ..optics.fiber import Fiber
from ..optics.noise import Noise
from ..optics.pulse import Part, Pulse
from ..optics.taper import cross_sections
from ..results.dataset import build_dataset, fields_in_time
from ..results.lazy import LAZY_SAMPLES, computed
from ..units import pretty
from .components import modal_attributes, modal_variables
from .propagation import Propagation, Stage
from .pumping import with_pumping


def _fiber(fiber: Fiber, w0: float) -> dict[str, Any]:
    rare: dict[str, Any] = {"tpa": fiber.tpa, "terms": [name_of(term) for term in fiber.terms]}
    rare["gain"] = fiber.gain and " ".join(repr(fiber.gain).split())
    rare |= fiber.modes.facts() if fiber.modes else {}
    return {
        "fiber": fiber.name or "custom",
        "dispersion": fiber.dispersion.source or "a function of ω",
        "beta2": float(fiber.dispersion.beta2(w0)),
        "gamma": float(fiber.gamma_at(w0)),
        "loss": float(fiber.loss_at(w0)),
        "fR": 0.0 if fiber.raman is None else fiber.raman.fraction,
    } | {key: value for key, value in rare.items() if value}


def _stage(stage: Stage, w0: float) -> str:
    if isinstance(stage, Element):
        return " ".join(repr(stage).split())
    facts = (
        ", ".join(f"{key}={value!r}" for key, value in _fiber(one, w0).items())
        for one in cross_sections(stage)
    )
    return f"{type(stage).__name__} length={stage.length!r}, {' to '.join(facts)}"


def parameters(parts: Sequence[Part], stages: Sequence[Stage], noise: Noise | None) -> dict[str, Any]:
    """What the user described."""
    pulses, w0 = [Pulse((part,)) for part in parts], parts[0].w0
    attrs = {
        "pulse": [
            f"{part.label}, w0={one.w0!r}, t0={one.t0!r}, peak_power={one.peak_power!r}"
            for part, one in zip(parts, pulses, strict=True)
        ],
        "t0": pulses[0].t0,
        "peak_power": pulses[0].peak_power,
        "repetition_rate": (rate := Pulse(tuple(parts)).repetition_rate),
        "length": float(sum(stage.length for stage in stages if not isinstance(stage, Element))),
        "noise": None if noise is None else dict(vars(noise)),
    }
    if rate is None and all(part.light.periodic for part in parts):
        attrs["continuous"] = True  # the window is a period of all the light, so it gives the average power
    if len(stages) == 1 and isinstance(stages[0], Fiber):
        return attrs | _fiber(stages[0], w0)
    return attrs | {"chain": [_stage(stage, w0) for stage in stages]}


def dataset(
    run: Propagation, effects: Effects, attrs: dict[str, Any], status: str, findings: list[str]
) -> xr.Dataset:
    """The result as far as `run` has got."""
    (stages, media, w0, modes), recorder, domain, settings = run.chain, run.recorder, run.domain, run.settings
    if (latest := run.latest()) and latest.z > recorder.slices[-1].z:
        recorder = recorder.with_slice(latest)
    grid, slices = recorder.grid(), recorder.slices
    w, shape, stored = grid.w, (len(slices), *recorder.lead, grid.size), run.recorder.shelve is not None
    lazy = stored or math.prod(shape) > LAZY_SAMPLES
    if recorder.trimmed and attrs.get("error_estimate") is not None:
        attrs = attrs | {
            "error_estimate": math.hypot(attrs["error_estimate"], math.sqrt(2 * recorder.cutoff))
        }
    variables: dict[str, tuple[Any, Any]] = {"Cp": ("z", np.array([item.conserved for item in slices]))}
    if len(stages) > 1:
        variables["element"] = ("z", np.array([item.stage for item in slices]))
    elif isinstance(stages[0], Fiber):

        def linear(columns: Any = slice(None)) -> Array:
            return media[0].linear(w[columns]) * ((w[columns] > 0) | effects.envelope)

        if lazy and not modes:
            beta = computed(w.shape, float, lambda columns: linear(columns).imag + 0.0)
            alpha = computed(w.shape, float, lambda columns: 0.0 - linear(columns).real)
        else:
            beta, alpha = (L := linear()).imag + 0.0, 0.0 - L.real
        dims = ("mode", "w")[-beta.ndim :]
        variables |= {"beta_w": (dims, beta), "alpha_w": (dims, alpha)}
    if modes:
        variables, attrs = variables | modal_variables(slices, media), attrs | modal_attributes(media)
    found = run.inspection.watch.findings + run.inspection.overloads.findings
    found += [
        f"taper: element {index} changes too fast along z to be sampled (error {medium.sampling_error:.1g}). "
        "Split it into a chain of shorter tapers."
        for index, medium in media.items()
        if medium.sampling_error > 1e-3
    ]
    if domain.output and not domain.periodic and run.least_period > 4 * grid.period:
        found.append(
            "line: a line of loss, gain or phase is narrower than the grid's step in frequency. "
            f"Raise t_max to {pretty(run.least_period / 2, 'time')} (and t_num with it), or leave grid out."
        )
    delay = sum(medium.delay for medium in media.values())
    responses = [medium.raman.name for medium in media.values() if medium.raman is not None]
    for stage in stages:
        if isinstance(stage, Compressor) and "best" not in (stage.gdd, stage.tod):
            attrs = attrs | {"compressor_gdd": stage.gdd, "compressor_tod": stage.tod}
        if isinstance(stage, GratingPair) and not stage.open:
            attrs = attrs | {"grating_separation": stage.separation}
    attrs = {
        "model": "FMAS_S" if effects.name == "FMAS_S_R" and not responses else effects.name,
        "raman": responses[0] if responses else None,
        "self_steepening": effects.self_steepening,
        "solver": settings.method,
        "tol": settings.tol,
        "n_steps": settings.n_steps,
        **attrs,
        "w0": w0,
        "v0": run.chain.length / delay if delay else math.inf,
        "periodic": domain.periodic,
        "t_max": float(grid.period / 2),
        "t_num": grid.size,
        **run.history.work(),
        "regrids": run.regrids,
        "status": status,
        "findings": found + findings,
    }
    z, t, variables = [item.z for item in slices], grid.times(grid.size), variables | run.history.variables()
    if lazy:
        spectra = partial(copy(recorder).spectra, grid)
        u_w = computed(shape, complex, spectra, stored)
        u = computed(shape, complex, lambda rows: fields_in_time(spectra(rows), w), stored)
    else:
        u, u_w = None, recorder.spectra(grid)
    ds = build_dataset(z, t, w, u_w, optical=True, variables=variables, attrs=attrs, modes=modes, u=u)
    return with_pumping(ds, media, slices)
