"""`cavity`: light goes round a chain until it has settled."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from typing import Any

import xarray as xr

from ... import units
from ...optics.elements import Element
from ...optics.noise import Noise
from ...optics.pulse import Pulse
from ...solver.loop import announced, conclude
from ...solver.progress import Reporter
from ...support import validation as check
from ..arguments import checked_effects, checked_stages, whole
from ..output import parameters
from ..propagation import Stage
from .build_up import BuildUp, Plan, audited
from .result import cavity_dataset
from .start import Setting, from_noise, from_pulse, from_result

__all__ = ["cavity"]


def cavity(
    chain: Sequence[Stage],
    start: Pulse | xr.Dataset | str = "noise",
    *,
    round_trips: int = 1000,
    until_settled: bool = True,
    model: str = "auto",
    raman: bool | None = None,
    self_steepening: bool | None = None,
    accuracy: float | None = None,
    window: Any = None,
    wavelength: Any = None,
    repetition_rate: Any = None,
    noise: bool = False,
    seed: int | None = None,
    shot: int = 0,
    every: int = 1,
    n_save: int = 61,
    progress: Any = False,
    stop: Any = None,
) -> xr.Dataset:
    """Send light round `chain`, a list of fibres and elements, for at most `round_trips`.

    The result has the output `u(round_trip, t)` and `u_w(round_trip, w)`: what leaves by the `Coupler`, or else the
    light at the chain's end. `ds.fmas.last_trip()` is the inside along z. `ds.verdict` is "steady", "periodic",
    "several pulses", "died out" or "not settled", and `ds.summary` says more.

    - `start`: a `Pulse`; "noise", which is one photon in each mode round `wavelength` (by default the gain's or the
      fibre's); or an earlier result, which is continued, with this or another chain.
    - `until_settled`: whether to stop as soon as there is a verdict.
    - `model`, `raman`, `self_steepening`, `accuracy`, `progress`, `stop`: as for `simulate`.
    - `window`: the stretch of time that is simulated, as a ring. By default it follows the pulse.
    - `repetition_rate`: for gain that feels the average power. By default that of `start`, or that of the fibres'
      group delay if their dispersion tells it.
    - `noise`: whether gain and loss add their noise in each trip. `seed` and `shot` choose it, and that of the start.
    - `every`: keep the output of every such trip, and of the last. `n_save`: the number of positions in the last.

    >>> import fmas_nb as fm
    >>> gain = fm.Gain("1 /m", saturation_energy="30 pJ", bandwidth="5 THz")
    >>> fiber = fm.Fiber("8 m", ["-20 ps^2/km"], "1.3 /W/km", wavelength="1550 nm")
    >>> ring = [fiber.replace(length="2 m", gain=gain), fiber, fm.Absorber(0.3, saturation_power=200), fm.Coupler(0.2)]
    >>> ds = fm.cavity(ring, fm.Pulse.gaussian(wavelength="1550 nm", fwhm="1 ps", energy="1 pJ"), model="NSE")
    >>> ds.verdict, round(float(ds.fmas.fwhm[-1]))
    ('steady', 362)
    """
    stages, effects = checked_stages(chain, "chain"), checked_effects(model, raman, self_steepening)
    for stage in stages:
        if isinstance(stage, Element) and stage.open:
            raise ValueError(
                f'A {type(stage).__name__} in a cavity needs its values; got "best". Give numbers.'
            )
    for name, value in ("until_settled", until_settled), ("noise", noise):
        if not isinstance(value, bool):
            raise TypeError(f"{name} must be True or False; got {value!r}.")
    setting = Setting(
        stages,
        effects,
        None if window is None else units.size_of(window, "time", "window"),
        None if repetition_rate is None else units.size_of(repetition_rate, "rate", "repetition_rate"),
    )
    accuracy = None if accuracy is None else check.tolerance(accuracy, "accuracy")
    if accuracy is not None and not 1e-9 <= accuracy <= 0.1:
        raise ValueError(f"accuracy must lie between 1e-9 and 0.1 in a cavity; got {accuracy:g}.")
    unlit = isinstance(start, Noise) or (isinstance(start, str) and start == "noise")
    seed, shot = secrets.randbits(48) if seed is None else whole(seed, "seed"), whole(shot, "shot")
    if wavelength is not None and not unlit:
        raise ValueError('wavelength goes with start="noise"; any other start has its own.')
    if unlit:
        loop, first = from_noise(setting, wavelength, seed, shot)
    elif isinstance(start, xr.Dataset) and "state" in start:
        loop, first = from_result(setting, start)
    elif isinstance(start, Pulse | xr.Dataset):
        loop, first = from_pulse(setting, start if isinstance(start, Pulse) else start.fmas.pulse())
    else:
        raise TypeError(f'start must be a Pulse, "noise" or an earlier result; got {start!r:.60}.')
    trips, n_save = check.count(round_trips, "round_trips"), check.count(n_save, "n_save", least=2)
    plan = Plan(trips, until_settled, check.count(every, "every"), (seed, shot) if noise else None)
    attrs = parameters(first.parts, stages, Noise() if noise else None) | {
        "accuracy": accuracy,
        "seed": seed if noise or unlit else None,
        "shot": shot if noise or unlit else None,
        "continuous": first.continuous,
        "error_estimate": None,
        "audit": "Not checked: the run did not reach its end.",
    }
    runs, findings = [BuildUp(loop, first, plan, accuracy or 1e-2)], list[str]()

    def result(status: str) -> xr.Dataset:
        furthest = runs[-1] if status == "complete" else max(reversed(runs), key=lambda run: run.done)
        return cavity_dataset(furthest, effects, n_save, attrs, status, findings)

    def run(aim: float) -> BuildUp:
        if aim != runs[-1].aim:
            runs[:] = runs[-1], BuildUp(loop, first, plan, aim)
        with Reporter(progress, stop, trips, lambda: result("running")) as report:
            runs[-1].go(report)
        return runs[-1]

    def aside(aim: float, count: int) -> BuildUp:
        other = BuildUp(loop, first, Plan(count, False, count, None), aim, audited=False)
        with Reporter(lambda progress: None, stop, count, xr.Dataset) as report:
            other.go(report)
        return other

    def work() -> None:
        audit = audited(run, aside, accuracy, noise)
        attrs.update(error_estimate=audit.error, audit=audit.text)
        findings.extend(audit.findings)

    return announced(conclude(work, result))
