"""`simulate`: a pulse and a fibre in, a Dataset out."""

from __future__ import annotations

import math
import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from . import _validation as check
from .assembly.job import Job
from .assembly.medium import choose_model
from .assembly.provenance import parameters
from .assembly.refinement import TARGET, Goal
from .assembly.settings import Settings
from .assembly.slices import default_slices
from .assembly.stages import Stage
from .field.colours import faintest_colour
from .grid import Grid
from .optics.noise import Noise, Vacuum
from .optics.pulse import Pulse
from .solver.loop import announced
from .solver.methods import ALIASES, METHODS

__all__ = ["simulate"]

_TOL, _FAINTEST_INPUT = 1e-6, 1e-16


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
) -> xr.Dataset:
    """Solve ∂u/∂z = (iβ - α/2)·u + iγ(ω)·FT[u·(R ∗ |u|²)] in the frame of the first pulse's group velocity.

    The result has `u(z, t)` and `u_w(z, w)`. Doubts about it come as one `AccuracyWarning`.

    - `fiber`: a `Fiber`, a `Taper`, or a list of these and of `Splice`, `Filter` and `Compressor`.
    - `model`: "auto" is the paper's FMAS_S_R, or FMAS_S for a fibre without a Raman response. Others are "FMAS",
      "FMAS_THG", and the envelope equations "GNLSE" and "NSE". `raman` and `self_steepening` override its effects.
    - `grid`: by default band and window follow the light. With a `Grid`, time is periodic in its window.
    - `method`: "DP54_IP" by default, or "ERK43_IP", "IFM_RK4IP", "SiSSM", "SySSM", "LEM", "CQE".
      `n_steps` fixes the steps in each fibre, by default those of "IFM_RK4IP".
    - `tol`: the relative error of one step, by default 1e-6, or less if the input has a faint colour.
    - `accuracy`: the relative error of the result, in each of its colours; by default 1e-2. Every run is audited, and
      refined if it fails, unless you gave `tol` or `n_steps` alone. The attributes `error_estimate` and `audit` say
      what came of that.
    - `n_save`: the number of stored positions; by default 201, or fewer if these would take over a gigabyte.
    - `noise`: True or a `Noise`. `seed` (drawn and stored if not given) and `shot` choose its values.
    - `progress`: True for a bar, or a function that takes a `Progress`.
    - `stop`: a `threading.Event`; once it is set, the part done is returned.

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
    stages: list[Any] = list(fiber) if isinstance(fiber, list | tuple) else [fiber]
    if not stages or not all(isinstance(stage, Stage) for stage in stages):
        came = ", ".join(type(stage).__name__ for stage in stages) or "an empty list"
        raise TypeError(
            f"fiber must be a Fiber, a Taper, or a list of these and of lumped elements; got {came}."
        )
    chosen = choose_model(model, raman, self_steepening)
    accuracy = None if accuracy is None else check.tolerance(accuracy, "accuracy")
    n_save = default_slices(pulse, stages, grid) if n_save is None else n_save
    faintest = _faintest(pulse)
    settings = _settings(faintest, method, tol, accuracy, n_save, n_steps)

    if not (noise is None or isinstance(noise, bool | Noise)):
        raise TypeError(f"noise must be True, False or a Noise; got {noise!r}.")
    noise = Noise() if noise is True else noise or None
    seed, shot = None if seed is None else _whole(seed, "seed"), _whole(shot, "shot")
    fired, vacuum = pulse, None
    if noise is not None:
        seed = secrets.randbits(48) if seed is None else seed
        fired = noise._fired(pulse, seed, shot)
        vacuum = Vacuum(seed, shot) if noise.one_photon else None

    attrs = parameters(pulse, stages, noise) | {
        "accuracy": accuracy,
        "seed": seed,
        "shot": None if noise is None else shot,
    }
    job = Job(fired, pulse, stages, chosen, grid, vacuum, attrs, (progress, stop))
    goal = Goal(accuracy, faintest, tol is None and n_steps is None, vacuum is not None)
    return announced(job.run(settings, goal))


def _whole(value: Any, name: str) -> int:
    """As `check.count`, for integers too large for a float."""
    return value if type(value) is int and value >= 0 else check.count(value, name, least=0)


def _settings(
    faintest: float, method: Any, tol: Any, accuracy: float | None, n_save: Any, n_steps: Any
) -> Settings:
    n_steps = None if n_steps is None else check.count(n_steps, "n_steps")
    if method is None:
        method = "DP54_IP" if n_steps is None else "IFM_RK4IP"
    method = check.choice(getattr(method, "__name__", method), "method", [*METHODS, *ALIASES])
    target = accuracy or TARGET
    if tol is None:  # errors are measured against all the light, so a faint colour needs smaller ones
        tol = max(min(_TOL, 1e-3 * target, 1e-2 * target * math.sqrt(faintest)), 1e-13)
    tol = check.tolerance(tol, "tol")
    darkest = min(max(1e-6, min(1e4 * tol**2, 1e-4)), (max(target, 1e3 * tol) / 3) ** 2 * faintest)
    return Settings(
        ALIASES.get(method, method), tol, check.count(n_save, "n_save", least=2), n_steps, darkest
    )


def _faintest(pulse: Pulse) -> float:
    """The least share of the energy that a pulse of a sum, or a colour of one, has."""
    lights = [part.light for part in pulse._parts]
    sizes = np.array([light.energy / (light.patch.period if pulse._periodic else 1) for light in lights])
    shares = [
        share * faintest_colour(np.abs(light.c) ** 2, _FAINTEST_INPUT / share)
        for light, share in zip(lights, sizes / (sizes.sum() or 1.0), strict=True)
        if share > 0
    ]
    return max(min(shares, default=1.0), _FAINTEST_INPUT)
