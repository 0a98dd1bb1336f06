"""Running a scenario file."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from . import models
from .analytic_signal import AS
from .config import C0, Array
from .data_io import SimPars, read_h5, save
from .data_io._files import PathLike, require_writable
from .errors import Interrupted, PropagationError
from .grid import Grid
from .models.forward import require_full_beta
from .solver import SolverBaseClass
from .solver.methods import ALIASES, METHODS
from .solver.paper import SOLVERS
from .support import validation as check

__all__ = ["run"]

# Each model, and the parameters that it takes from a scenario.
MODELS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "FMAS_S_R": (models.FMAS_S_R, ("n2", "fR", "tau1", "tau2")),
    "FMAS_S": (models.FMAS_S, ("n2",)),
    "FMAS": (models.FMAS, ("chi",)),
    "FMAS_THG": (models.FMAS_THG, ("chi",)),
    "BMCF": (models.BMCF, ("chi",)),
}
_OTHER_NAMES = {"FMAS_S_Raman": "FMAS_S_R", **ALIASES}


def _listed(value: Any, name: str, choices: dict[str, Any]) -> str:
    """The name in `choices` that `value` is, or is another name or the class of."""
    given = getattr(value, "__name__", value)
    others = {other.lower(): main for other, main in _OTHER_NAMES.items() if main in choices}
    return check.choice(others.get(str(given).lower(), given), name, choices)


def _chi_from_n2(name: str, scenario: SimPars, w: Array, uw: Array) -> float | None:
    """χ = (8/3)·n·n₂, with the index n at the field's mean frequency."""
    if scenario.n2 is None:
        return None
    require_full_beta(name, w, scenario.beta_w, uw, "beta_w")
    density = np.abs(uw) ** 2 * (w > 0)
    if not density.any():
        return 0.0
    w0 = np.average(w, weights=density)
    return float(8 / 3 * np.interp(w0, w[w > 0], scenario.beta_w[w > 0]) * C0 / w0 * scenario.n2)


def _model(name: str, scenario: SimPars, w: Array, uw: Array) -> models.ModelBaseClass:
    model, needs = MODELS[name]
    values = {key: getattr(scenario, key) for key in needs}
    if "chi" in values and scenario.chi is None:
        values["chi"] = _chi_from_n2(name, scenario, w, uw)
    if missing := ["chi (or n2)" if key == "chi" else key for key, value in values.items() if value is None]:
        other = " Without Raman scattering, the model is FMAS_S." if "fR" in missing else ""
        raise ValueError(f"The model {name} needs {', '.join(missing)}, which the scenario lacks.{other}")
    return model(w, scenario.beta_w, alpha_w=scenario.alpha_w, **values)


def _solver(
    name: str, model: models.ModelBaseClass, scenario: SimPars, del_G: float | None
) -> SolverBaseClass:
    adaptive = [key for key in SOLVERS if METHODS[key].controller is not None]
    if del_G is not None and name not in adaptive:
        raise ValueError(
            f"del_G is for the adaptive solvers {', '.join(adaptive)}; {name} takes fixed steps."
        )
    goal = scenario.del_G if del_G is None else del_G
    options: dict[str, Any] = {"del_G": goal} if goal is not None and name in adaptive else {}
    return SOLVERS[name](model.Lw, model.Nw, **options)


def run(
    file_name: PathLike | SimPars,
    model_type: Any = None,
    solver_type: Any = None,
    *,
    del_G: float | None = None,
    output: PathLike | None = None,
    progress: Any = False,
    stop: Any = None,
) -> xr.Dataset:
    """Run a scenario file (or a `SimPars`) and return the result.

    `model_type` is FMAS_S_R, FMAS_S, FMAS, FMAS_THG or BMCF; `solver_type` is IFM_RK4IP, SiSSM, SySSM, LEM,
    CQE or ERK43_IP, the last three with the goal error `del_G`. Each overrides what the file says. Nothing is
    written unless `output` names a file, which then also gets the part computed if the run ends early.

    >>> from fmas_nb.data_io import SimPars
    >>> scenario = SimPars(
    ...     t_max=300, t_num=1024, z_max="1 mm", z_num=20, z_skip=5, n2=1e-8,
    ...     beta_w=lambda w: -0.01 * (w - 2) ** 2, E_0t=lambda t: 30 * np.cos(2 * t) / np.cosh(t / 20),
    ... )
    >>> run(scenario, "FMAS_S", "LEM").z.values
    array([   0.,  250.,  500.,  750., 1000.])
    """
    scenario = SimPars(**vars(file_name)) if isinstance(file_name, SimPars) else read_h5(file_name)
    model_name = _listed(scenario.model_type if model_type is None else model_type, "model_type", MODELS)
    solver_name = _listed(
        scenario.solver_type if solver_type is None else solver_type, "solver_type", SOLVERS
    )
    if output is not None:
        require_writable(output, keep=None if isinstance(file_name, SimPars) else file_name)
    w, uw = Grid(scenario.t_max, scenario.t_num).w, AS(scenario.E_0t).w_rep
    solver = _solver(solver_name, _model(model_name, scenario, w, uw), scenario, del_G)
    solver.set_initial_condition(w, uw, scenario.z_min)
    length = scenario.z_max - scenario.z_min
    try:
        result = solver.propagate(length, scenario.z_num, scenario.z_skip, progress=progress, stop=stop)
    except (PropagationError, Interrupted) as ending:
        if output is not None and ending.result is not None:
            save(ending.result, output)
        raise
    if output is not None:
        save(result, output)
    return result
