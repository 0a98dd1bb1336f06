"""The light that a cavity starts from, and the media for it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ... import units
from ...autogrid.extent import Range, common, hull
from ...config import Array
from ...field.light import Light
from ...field.patch import Patch, require_points
from ...models.effects import Effects
from ...optics.devices import Drive, Modulator
from ...optics.elements import Element
from ...optics.gain import Gain
from ...optics.noise import Vacuum
from ...optics.pulse import Part, Pulse, light_of, parts_of
from ...optics.taper import cross_sections
from ...results.attributes import parameter
from .. import domain as domains
from ..components import follow_polarisation, launched, medium_for
from ..doped import Doped
from ..elements import least_window, response_of
from ..medium import Frame
from ..propagation import Chain, Stage

_NOISE_MODES = 128  # within the small-signal bandwidth, in the default window
_FAINT = 1e-11  # of the energy, that the start may lose


class Start(NamedTuple):
    """`light` fills its window if it is periodic, and its band if `whole`. That window may be `fixed`.

    `continuous` light stands for all times, and other light for one round trip.
    Responses need a `gap` after the light. What follows tells of the `trips` of an earlier result.
    """

    parts: Sequence[Part]
    light: Light
    fixed: bool
    whole: bool
    continuous: bool
    rate: float | None
    gap: float = 0.0
    trips: int = 0
    outputs: dict[int, Light] = {}  # noqa: RUF012
    memory: float = math.inf
    error: float = 0.0


class Setting(NamedTuple):
    """What the user said of the cavity, besides its start."""

    stages: list[Stage]
    effects: Effects
    window: float | None
    rate: float | None

    @property
    def driven(self) -> bool:
        """Whether a continuous wave drives it."""
        return any(isinstance(stage, Drive) and stage.continuous for stage in self.stages)

    @property
    def timed(self) -> bool:
        """Whether a continuous wave or a modulator sets the ring's length."""
        return self.driven or any(isinstance(stage, Modulator) for stage in self.stages)

    def chain(self, w0: float, part: Part, periodic: bool, rate: float | None) -> tuple[Chain, float | None]:
        """The media for light like `part`, and the repetition rate: by default that of the time of flight."""
        media, frame = {}, Frame(w0, 0.0, periodic)
        for index, stage in enumerate(self.stages):
            if not isinstance(stage, Element):
                media[index] = medium = medium_for(stage, self.effects, frame, part.light, 1e-7)
                frame = frame._replace(phase=medium.phase(medium.length))
        follow_polarisation(self.stages, media, part.light)
        chain = Chain(self.stages, media, w0, part.modes)
        physical = media and all(3.3 < one.delay / one.length < 20 for one in media.values())  # fs/µm
        rate = self.rate or rate or (1 / sum(one.delay for one in media.values()) if physical else None)
        for amplifier in (medium.amplifier for medium in media.values() if medium.amplifier):
            amplifier.repetition_rate = None if periodic else rate
        return chain, None if periodic else rate


def _gap(chain: Chain, band: Range) -> float:
    gaps = [max(one.memory(1e-8), one.lines.period(*band)) for one in chain.media.values()]
    responses = [(one, response_of(one, chain.w0)) for one in chain.stages if isinstance(one, Element)]
    return max(
        gaps + [least_window(one, response, band) for one, response in responses if response], default=0.0
    )


def _with_pumps(light: Light, stages: Sequence[Stage]) -> Light:
    """On a patch that also holds the pulses that drive the ring."""
    pumps = [light_of(one.pump) for one in stages if isinstance(one, Drive) and isinstance(one.pump, Pulse)]
    if not pumps:
        return light
    band = hull(light.patch.band, *(one.lit_band(_FAINT) for one in pumps))
    if light.periodic:
        start, end = light.patch.window
        lit = hull(*(one.lit_window(1e-6) for one in pumps if not one.periodic), (start, start))
        if lit[0] < start or lit[1] > end:
            raise ValueError(
                f"window must hold the pulse of the Drive, and spans {start:g} to {end:g} fs. "
                "Lengthen it, or take the delay off the pulse."
            )
        return light.on(light.patch.bins(*(round(edge / light.patch.dw) for edge in band)))
    return light.on(
        Patch.covering(*hull(light.patch.window, *(one.lit_window(_FAINT) for one in pumps)), *band)
    )


def _small_signal(chain: Chain) -> tuple[Range, float] | None:
    """Where faint light gains in a trip, or loses least; and the width of the peak. None if it has no width."""
    w = chain.w0 * (1 + 0.3 * np.sinh(np.linspace(-8, 8, 4097)) / math.sinh(8))
    low, high = common((0.0, math.inf), *(medium.limits for medium in chain.media.values()))
    w, folds = w[(w > low) & (w < high)], 0.0
    for index, stage in enumerate(chain.stages):
        if isinstance(stage, Element):
            response = response_of(stage, chain.w0)
        else:
            medium = chain.media[index]
            if isinstance(medium.amplifier, Doped):
                medium.amplifier.feed(Light(Patch(0.0, 1e3, 1, 1), np.zeros(1, complex)), 1e-2)
            response = medium.passage(0.0, medium.length)
        factor = np.abs(response(w)) if response else np.ones(w.size)
        folds = folds + 2 * np.log(factor.reshape(-1, w.size).max(axis=0) + 1e-100)
    highest, lowest = np.max(folds), np.min(folds)
    peak = w[folds >= highest - min(math.log(2), (highest - lowest) / 2)]
    gaining = w[folds >= min(0.0, highest - min(math.log(2), (highest - lowest) / 2))]
    if highest - lowest < 1e-9 or peak[0] == w[0] or peak[-1] == w[-1]:
        return None
    width = max(float(np.ptp(peak)), 1e-6)
    return (max(gaining[0], peak[0] - 4 * width), min(gaining[-1], peak[-1] + 4 * width)), width


def _ring(setting: Setting, width: float | None) -> float:
    """The window for light that has no length of its own."""
    periods = [stage.period for stage in setting.stages if isinstance(stage, Modulator)]
    if period := setting.window or max(periods, default=width and _NOISE_MODES * math.tau / width):
        return period
    raise ValueError(
        "Neither a pulse nor a bandwidth sets a time in this cavity. Give the stretch of it to simulate, as in "
        'window="100 ps".'
    )


def from_noise(setting: Setting, wavelength: Any, seed: int, shot: int) -> tuple[Chain, Start]:
    fibers = [fiber for stage in setting.stages for fiber in cross_sections(stage)]
    pumps = [one.pump for one in setting.stages if isinstance(one, Drive) and isinstance(one.pump, Pulse)]
    lines = [one.gain.wavelength for one in fibers if isinstance(one.gain, Gain) and one.gain.wavelength]
    known = [
        *(one.w0 for one in pumps),
        *map(units.frequency_of, lines),
        *(one.w0 for one in fibers if one.w0),
    ]
    if wavelength is None and not known:
        raise ValueError('A start from noise needs its carrier, as in wavelength="1550 nm".')
    w0 = known[0] if wavelength is None else units.carrier(wavelength, None)
    (probe,) = launched(parts_of(Pulse.gaussian(w0=w0, t0=200.0, peak_power=1.0)), setting.stages)
    chain, rate = setting.chain(w0, probe, setting.driven, None)
    band, width = _small_signal(chain) or (None, None)
    period = _ring(setting, width)
    period = period if setting.window or not rate else min(period, 1 / rate)
    if setting.driven:
        chain, w0 = setting.chain(w0 := _on_a_bin(w0, period), probe, True, None)[0], w0
    period = period if setting.timed else _whole_cycles(w0, period)
    band = hull(
        band or (w0 - _NOISE_MODES * math.tau / period, w0 + _NOISE_MODES * math.tau / period), (w0, w0)
    )
    patch = Patch.covering(-period / 2, period / 2, *band)
    require_points(patch.size, "Give a shorter window.")
    light = Light(patch, Vacuum(seed, shot, rows=len(probe.modes))(patch), periodic=True)
    fixed = bool(setting.window) or setting.timed
    parts = [Part(light, w0, "noise", repetition_rate=rate, modes=probe.modes)]
    return chain, Start(
        parts, _with_pumps(light, setting.stages), fixed, True, setting.driven, rate, _gap(chain, band)
    )


def _on_a_bin(w0: float, period: float) -> float:
    return max(round(w0 * period / math.tau), 1) * math.tau / period


def _whole_cycles(w0: float, period: float) -> float:
    """Bins that lie unevenly round the carrier would make a pulse drift once its sidebands wrap round."""
    return period * _on_a_bin(w0, period) / w0


def from_pulse(setting: Setting, pulse: Pulse) -> tuple[Chain, Start]:
    parts = launched(parts_of(pulse), setting.stages)
    pulses = [part for part in parts if not part.light.periodic]
    trains = [part.light.patch for part in parts if part.light.periodic and part.light.c.size > 1]
    periodic, domain = setting.driven or len(pulses) < len(parts), domains.free(setting.effects)
    if periodic or setting.window:
        lit = domains.place(pulses, domain, 1e3 * _FAINT)[0].patch if pulses else Patch(0.0, 0.0, 0, 1)
        period = setting.window or (trains[0].period if trains else 2 * lit.period) or _ring(setting, None)
        if any(abs(math.remainder(period / train.period, 1)) > 1e-6 for train in trains):
            raise ValueError(
                f"window must be a whole number of the start's periods of {trains[0].period:g} fs."
            )
        centre = sum(lit.window) / 2
        if pulses and np.ptp(light_of(Pulse(tuple(pulses))).lit_window(1e-3)) > period:
            raise ValueError(f"window must hold the start; got {period:g} fs. A bare number is in fs.")
        period = period if periodic or setting.timed else _whole_cycles(parts[0].w0, period)
        domain = domains.fixed(setting.effects, centre - period / 2, period)
    light, w0 = domains.place(parts, domain, 1e3 * _FAINT)
    w0 = _on_a_bin(w0, light.patch.period) if periodic else w0
    chain, rate = setting.chain(w0, parts[0]._replace(light=light), periodic, pulse.repetition_rate)
    padded = _with_pumps(light, setting.stages)
    return chain, Start(
        parts, padded, light.periodic, padded is not light, periodic, rate, _gap(chain, light.patch.band)
    )


def _fact(ds: xr.Dataset, name: str) -> Any:
    """An attribute, which in a sweep may have become a coordinate; None for NaN."""
    value = parameter(ds, name)
    return None if isinstance(value, float) and math.isnan(value) else value


def from_result(setting: Setting, ds: xr.Dataset) -> tuple[Chain, Start]:
    """To go on where `ds` ended."""
    if extra := set(ds["state"].dims) - {"mode", "bin"}:
        raise ValueError(f"start must be one run. Select a value of {', '.join(map(str, extra))} first.")
    trips, numbers = int(_fact(ds, "round_trips")), np.atleast_1d(ds["round_trip"].values).astype(int)
    if numbers.max(initial=0) != trips:
        raise ValueError(
            f"start can go on only from its last trip, {trips}, which the selection has dropped."
        )
    c: Array = ds["state"].values
    c = np.ascontiguousarray(c[..., np.isfinite(c.reshape(-1, c.shape[-1])[0])])  # a sweep pads it
    start, period, first = ds["state_patch"].values.tolist()
    filled, w0 = bool(_fact(ds, "periodic")), float(_fact(ds, "w0"))
    if setting.window and abs(setting.window - period) > math.tau / w0:
        raise ValueError(
            f"window must be that of the start, {period:g} fs, or left out; got {setting.window:g} fs."
        )
    light, continuous = (
        Light(Patch(start, period, round(first), c.shape[-1]), c, filled),
        _fact(ds, "continuous"),
    )
    modes = tuple(ds["mode"].values.tolist()) if "mode" in ds["state"].dims else ()
    part = Part(light, w0, "result of a run", modes=modes)
    if (setting.driven and not continuous) or launched([part], setting.stages)[0].modes != modes:
        return from_pulse(setting, Pulse((part._replace(light=replace(light, periodic=bool(continuous))),)))
    chain, rate = setting.chain(w0, part, bool(continuous), _fact(ds, "repetition_rate"))
    fixed = bool(setting.window or _fact(ds, "fixed_window"))
    return chain, Start(
        [part],
        replace(light, periodic=filled or fixed),
        fixed,
        True,
        bool(continuous),
        rate,
        _gap(chain, light.lit_band(_FAINT)),
        trips,
        _outputs(ds, filled),
        _fact(ds, "settling_trips") or math.inf,
        _fact(ds, "error_estimate") or 0.0,
    )


def _outputs(ds: xr.Dataset, filled: bool) -> dict[int, Light]:
    """Those that `ds` holds whole."""
    if "u_w" not in ds or "round_trip" not in ds["u_w"].dims or ds.sizes["w"] != ds.sizes.get("t"):
        return {}
    t, w = ds["t"].values, ds["w"].values
    period = float(t[-1] - t[0]) * t.size / (t.size - 1)
    patch = Patch(float(t[0]), period, round(w[0] * period / math.tau), w.size)
    rows = ds["u_w"].transpose("round_trip", ..., "w").values * patch.phase_from_start.conj()
    trips = zip(
        ds["round_trip"].values.astype(int).tolist(), rows, ds["t_offset"].values.tolist(), strict=True
    )
    lights = ((number, Light(patch, c, filled), offset) for number, c, offset in trips)
    return {number: light.delayed(offset) if offset else light for number, light, offset in lights}
