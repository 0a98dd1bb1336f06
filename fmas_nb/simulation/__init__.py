"""`simulate`: a pulse and a fibre in, a Dataset out."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from ..autogrid.refinement import Goal
from ..autogrid.settings import TARGET, Settings
from ..field.colours import faintest_colour
from ..grid import Grid
from ..optics.noise import Noise, Vacuum, one_shot
from ..optics.pulse import Part, Pulse, parts_of
from ..solver.loop import announced
from ..solver.methods import ALIASES, METHODS
from ..support import validation as check
from .arguments import checked_effects, checked_stages, whole
from .components import faintest_component, launched
from .output import parameters
from .problem import Problem, Source
from .propagation import Stage
from .slices import default_slices
from .store import RunStore

__all__ = ["simulate"]

_FAINTEST_INPUT = 1e-16  # of the energy


def simulate(
    pulse: Pulse,
    fiber: Stage | Sequence[Stage],
    *,
    model: str = "auto",
    raman: bool | None = None,
    self_steepening: bool | None = None,
    grid: Grid | None = None,
    method: str | None = None,
    tol: float | None = None,
    accuracy: float | None = None,
    n_save: int | None = None,
    n_steps: int | None = None,
    noise: Noise | bool | None = None,
    seed: int | None = None,
    shot: int = 0,
    progress: Any = False,
    stop: Any = None,
    store: str | PathLike[str] | None = None,
) -> xr.Dataset:
    """Solve ∂u/∂z = (iβ - α/2)·u + iγ(ω)·FT[u·(R ∗ |u|²)] in the frame of the first pulse's group velocity.

    The result has `u(z, t)` and `u_w(z, w)`, with a dimension `mode` between these for two polarisations or several
    modes. Doubts about it come as one `AccuracyWarning`.

    - `fiber`: a `Fiber`, a `Taper`, or a list of these and of `Splice`, `Filter`, `Compressor` and `Element`.
    - `model`: "auto" is the paper's FMAS_S_R, or FMAS_S for a fibre without a Raman response. Others are "FMAS",
      "FMAS_THG", and the envelope equations "GNLSE" and "NSE". `raman` and `self_steepening` override its effects.
    - `grid`: by default band and window follow the light. With a `Grid`, time is periodic in its window.
    - `method`: "DP54_IP" by default, or "ERK43_IP", "IFM_RK4IP", "SiSSM", "SySSM", "LEM", "CQE".
      `n_steps` fixes the steps in each fibre, by default those of "IFM_RK4IP".
    - `tol`: the relative error of one step, by default 1e-6, or less if the input has a faint colour.
    - `accuracy`: the relative error of the result, in each of its colours; by default 1e-2. Every run is audited, and
      refined if it fails, unless you gave `tol` or `n_steps` alone. The attributes `error_estimate` and `audit` say
      what came of that.
    - `n_save`: the number of stored positions; by default 201, or fewer if these would take over half a gigabyte.
    - `noise`: True or a `Noise`. `seed` (drawn and stored if not given) and `shot` choose its values.
    - `progress`: True for a bar, or a function that takes a `Progress`.
    - `stop`: a `threading.Event`; once it is set, the part done is returned.
    - `store`: a folder, to which the slices go as they come. The result is read from there as it is needed. After a
      stop or a kill, the same call goes on from where it was.

    >>> import fmas_nb as fm
    >>> fiber = fm.Fiber("1 km", fm.PropConst.from_D("17 ps/nm/km", wavelength="1550 nm"), gamma="1.3 /W/km")
    >>> ds = fm.simulate(fm.Pulse.soliton(fiber, fwhm="5 ps"), fiber, model="NSE")
    >>> round(float(ds.fmas.fwhm[-1]))  # a soliton keeps its width
    5000
    """
    if not isinstance(pulse, Pulse):
        raise TypeError(
            f"pulse must be a Pulse; got {type(pulse).__name__}. For arrays, use Pulse.from_envelope."
        )
    stages = checked_stages(fiber, "fiber")
    effects, parts = checked_effects(model, raman, self_steepening), launched(parts_of(pulse), stages)
    tol, accuracy = (
        None if x is None else check.tolerance(x, name) for x, name in ((tol, "tol"), (accuracy, "accuracy"))
    )
    thin = n_save is None
    n_save = default_slices(parts, stages, grid) if n_save is None else check.count(n_save, "n_save", least=2)
    n_steps = None if n_steps is None else check.count(n_steps, "n_steps")
    method = (
        ("DP54_IP" if n_steps is None else "IFM_RK4IP")
        if method is None
        else getattr(method, "__name__", method)
    )
    method = check.choice(method, "method", [*METHODS, *ALIASES])
    if not (noise is None or isinstance(noise, bool | Noise)):
        raise TypeError(f"noise must be True, False or a Noise; got {noise!r}.")
    noise = Noise() if noise is True else noise or None
    seed, shot = None if seed is None else whole(seed, "seed"), whole(shot, "shot")

    source, drawn, kept = Source(parts, parts, None), secrets.randbits(48) if seed is None else seed, None
    if store is not None:
        problem = {"pulse": parts, "fiber": stages, "model": effects, "grid": grid, "n_save": (n_save, thin)}
        steps = {"method": method, "tol": tol, "accuracy": accuracy, "n_steps": n_steps}
        kept = RunStore(store, {**problem, **steps, "noise": noise, "seed": seed, "shot": shot}, drawn)
        if (result := kept.finished()) is not None:
            return announced(result)
    if noise is not None:
        seed = kept.seed if kept else drawn
        vacuum = Vacuum(seed, shot, rows=len(parts[0].modes)) if noise.one_photon else None
        source = Source(parts_of(one_shot(Pulse(parts), noise, seed, shot)), parts, vacuum)
    goal = Goal(accuracy, _faintest(parts), tol is None and n_steps is None, source.vacuum is not None)
    method = ALIASES.get(method, method)
    settings = Settings.meeting(accuracy or TARGET, goal.faintest, method, tol, n_save, n_steps)
    attrs = parameters(parts, stages, noise) | {"accuracy": accuracy, "seed": seed, "shot": noise and shot}
    result = Problem(source, stages, effects, grid, (progress, stop), thin, kept).solve(settings, goal, attrs)
    return announced(kept.finish(result) if kept and result.attrs["status"] == "complete" else result)


def _faintest(parts: Sequence[Part]) -> float:
    """The least share of the energy that a pulse of a sum, or a colour or component of one, has."""
    lights, periodic = [part.light for part in parts], any(part.light.periodic for part in parts)
    sizes = np.array([light.energy / (light.patch.period if periodic else 1) for light in lights])
    shares = [
        share * min(faintest_colour(light.density, _FAINTEST_INPUT / share), faintest_component(light))
        for light, share in zip(lights, sizes / (sizes.sum() or 1.0), strict=True)
        if share > 0
    ]
    return max(float(min(shares, default=1.0)), _FAINTEST_INPUT)
