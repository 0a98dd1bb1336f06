"""Brings the doped fibres of a chain to their steady state, and adds that to a result."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .. import units
from ..autogrid.refinement import Slice
from ..autogrid.settings import Settings
from ..field.light import Light
from ..field.stretched import Stretched
from ..results.dataset import mark_original
from .domain import Domain
from .doped import Doped
from .medium import FiberMedium
from .propagation import Chain, Propagation

_MOST_PASSES, _SPECTRA = 12, 33
_LABELS = {
    "inversion": ("share of the ions that are excited", "1"),
    "signal_power": ("average power of the signal", "W"),
    "pump_forward": ("forward pump", "W"),
    "pump_backward": ("backward pump", "W"),
    "ase_forward": ("forward ASE", "W"),
    "ase_backward": ("backward ASE", "W"),
    "ase_spectrum_forward": ("ASE that leaves forwards", "W/nm"),
    "ase_spectrum_backward": ("ASE that leaves backwards", "W/nm"),
    "ase_wavelength": ("vacuum wavelength", "µm"),
    "noise_figure": ("noise figure at the signal's mean frequency", "dB"),
    "amplifier": ("index of the element in the chain", "1"),
}


def doped_in(media: Mapping[int, FiberMedium]) -> dict[int, Doped]:
    return {i: medium.amplifier for i, medium in media.items() if isinstance(medium.amplifier, Doped)}


def pump(
    chain: Chain,
    source: Callable[[], Light],
    domain: Domain,
    settings: Settings,
    go: Callable[[Propagation], Any],
) -> None:
    """Find each inversion for the light from `source`. Its spectrum may change, so that takes some passes."""
    if not (doped := doped_in(chain.media)):
        return
    tol, done = max(30 * settings.tol, 1e-8), 0
    light: Light | Stretched = source()

    def through(start: int, end: int, n_save: int) -> list[Slice]:
        media = {i - start: medium for i, medium in chain.media.items() if start <= i < end}
        rough = Settings("DP54_IP", min(10 * settings.tol, 1e-5), n_save, level=-1)
        part = Propagation(light, Chain(chain.stages[start:end], media, chain.w0), domain, rough, None, False)
        go(part)
        return part.recorder.slices

    for index, amplifier in doped.items():
        light = through(done, index, 2)[-1].light if index > done else light
        amplifier.feed(light.core, tol)
        for _ in range(_MOST_PASSES):
            amplifier.learn([(item.z, item.light.core) for item in through(index, index + 1, _SPECTRA)])
            if (change := amplifier.feed(light.core)) < tol:
                break
        amplifier.error, done = amplifier.error + change, index


def with_pumping(ds: xr.Dataset, media: Mapping[int, FiberMedium], slices: Sequence[Slice]) -> xr.Dataset:
    """`ds` with the state of its doped fibres. What lies along z is NaN outside them."""
    doped = {i: one for i, one in doped_in(media).items() if math.isfinite(one.error)}
    doped = {i: one for i, one in doped.items() if any(item.stage == i for item in slices)}
    if not doped:
        return ds
    z, stages = np.array([item.z for item in slices]), np.array([item.stage for item in slices])
    duty = next(iter(doped.values())).duty
    along = {
        "signal_power": np.array(
            [item.light.core.density.sum() * duty(item.light.core.patch) for item in slices]
        )
    }
    lengths = np.unique([units.wavelength_of(one.ase_w) for one in doped.values()])
    spectra, figures, findings, error = [], [], [], 0.0
    for index, one in reversed(doped.items()):
        rows = np.flatnonzero((stages == index) | (np.roll(stages, -1) == index) & (stages < index))
        origin = sum(medium.length for i, medium in media.items() if i < index)
        for name, values in one.along(np.clip(z[rows] - origin, 0, one.length)).items():
            along.setdefault(name, np.full(z.size, math.nan))[rows] = values
        own, lights = (
            units.wavelength_of(one.ase_w)[::-1],
            [slices[row].light for row in rows.tolist()],
        )
        spectra.append([np.interp(lengths, own, way[::-1], 0, 0) for way in one.ase_spectra()])
        w0 = lights[0].core.centroid if lights[0].energy else ds.attrs["w0"]
        figures.append(10 * math.log10(one.noise_figure(w0)))
        findings += one.doubts(w0, max(light.energy for light in lights))
        peak = max(light.peak_power for light in lights[:: math.ceil(len(lights) / 8)] + lights[-1:])
        error += one.error * (
            1 + media[index].nonlinear_rate(peak) * one.length
        )  # a gain turns the phase too
    ways = np.array(spectra[::-1])
    data: dict[str, Any] = {name: ("z", values) for name, values in along.items()} | {
        "ase_spectrum_forward": (("amplifier", "ase_wavelength"), ways[:, 0]),
        "ase_spectrum_backward": (("amplifier", "ase_wavelength"), ways[:, 1]),
        "noise_figure": ("amplifier", figures[::-1]),
    }
    state = xr.Dataset(data, {"amplifier": list(doped), "ase_wavelength": lengths})
    for key, variable in state.variables.items():
        variable.attrs = dict(zip(("long_name", "units"), _LABELS[str(key)], strict=True))
    ds = ds.assign(state.squeeze("amplifier", drop=True) if len(doped) == 1 else state)
    if ds.attrs.get("error_estimate") is not None:
        if error > max(ds.attrs.get("accuracy") or 1e-2, ds.attrs["error_estimate"]):
            findings.append(
                f"accuracy: the inversion was found only well enough for an error of {error:.1e}."
            )
        ds.attrs["error_estimate"] = max(ds.attrs["error_estimate"], error)
    ds.attrs["findings"] = [*ds.attrs["findings"], *findings]
    ds.attrs["cross_sections"] = "; ".join({f"{one.ion.ion}: {one.ion.source}": 0 for one in doped.values()})
    return mark_original(ds)
