"""Checks of the arguments that `simulate` and `cavity` share."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..models.effects import MODELS, Effects
from ..support import validation as check
from .propagation import Stage


def checked_stages(chain: Any, name: str) -> list[Stage]:
    stages: list[Any] = list(chain) if isinstance(chain, list | tuple) else [chain]
    if not stages or not all(isinstance(stage, Stage) for stage in stages):
        came = ", ".join(type(stage).__name__ for stage in stages) or "an empty list"
        raise TypeError(
            f"{name} must be a Fiber, a Taper, or a list of these and of lumped elements; got {came}."
        )
    return stages


def checked_effects(name: Any, raman: Any, self_steepening: Any) -> Effects:
    """The model of this name, with the two switches applied where they are not None."""
    for argument, value in (("raman", raman), ("self_steepening", self_steepening)):
        if value is not None and not isinstance(value, bool | np.bool_):
            raise TypeError(
                f"{argument} is a switch and must be True or False; got {value!r}. A response goes in the Fiber."
            )
    name = check.choice(getattr(name, "__name__", name), "model", ("auto", *MODELS))
    model = (
        MODELS[name] if name != "auto" else MODELS["FMAS_S_R" if self_steepening in (None, True) else "GNLSE"]
    )
    if raman and model.real_field:
        raise ValueError(
            "raman=True does not go with model='FMAS_THG', which has no delayed response. Use FMAS."
        )
    if self_steepening in (False,) and model.full:
        raise ValueError(f"self_steepening=False does not go with model={name!r}. Use GNLSE or NSE.")
    if raman is not None:
        model = model._replace(raman=bool(raman))
    return model if self_steepening is None else model._replace(self_steepening=bool(self_steepening))


def whole(value: Any, name: str) -> int:
    """As `check.count`, for integers too large for a float."""
    return value if type(value) is int and value >= 0 else check.count(value, name, least=0)
