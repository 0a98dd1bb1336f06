"""`Modes`: the spatial modes of a fibre. And which components a fibre's arguments give it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..config import Array
from ..propagation_constant import PropConst
from .birefringence import Birefringence, mean_of
from .profiles import Profiles, checked_overlaps, sampled_profiles
from .states import AXES, Labels, labels_of, union


class Modes:
    """`profiles` may also be a function that gives `Profiles` for a carrier."""

    def __init__(
        self, labels: Labels, dispersions: Sequence[PropConst], overlaps: Any, profiles: Any
    ) -> None:
        if (overlaps is None) == (profiles is None):
            raise ValueError(
                f"A dispersion for each of the modes {', '.join(map(repr, labels))} needs exactly one of overlaps "
                'and profiles. For two polarisations, label them "x" and "y".'
            )
        self.labels, self.dispersions = labels, tuple(dispersions)
        self._overlaps = None if overlaps is None else checked_overlaps(overlaps, len(labels))
        given = profiles is not None and not callable(profiles)
        self._profiles: Profiles | Callable[[float], Profiles] | None = (
            sampled_profiles(profiles, len(labels)) if given else profiles
        )
        self.area = self._profiles.area if isinstance(self._profiles, Profiles) else None
        """A_eff of the first mode, if that follows from the profiles at all frequencies."""

    def profiles(self, w0: float) -> Profiles | None:
        """The modes' shapes at the carrier `w0`, if they are known."""
        return self._profiles(w0) if callable(self._profiles) else self._profiles

    def overlaps(self, w0: float) -> Array:
        """S_plmn/S_0000 at the carrier `w0`."""
        profiles = self.profiles(w0)
        return np.asarray(self._overlaps) if profiles is None else profiles.overlaps

    def offsets(self, w: Array, w0: float) -> Array:
        """What each mode adds to the first one's β."""
        betas = {id(one): one.beta(w) for one in {id(one): one for one in self.dispersions}.values()}
        rows = np.array([betas[id(one)] for one in self.dispersions])
        return rows - rows[0]

    def facts(self) -> dict[str, Any]:
        """What a result stores."""
        return {"n_modes": len(self.labels)}

    def rows(self) -> list[tuple[str, str]]:
        """What a summary shows."""
        shown = self.labels if len(self.labels) <= 6 else (*self.labels[:2], "…", self.labels[-1])
        return [("modes", ", ".join(map(str, shown)))]


def _dispersion(given: Any, wavelength: Any, w0: Any) -> PropConst:
    if not callable(given) and isinstance(given, list | tuple | np.ndarray):
        given = PropConst.from_taylor(list(given), wavelength=wavelength, w0=w0)
    if not callable(given):
        raise TypeError(
            f"dispersion must be a PropConst, a function β(ω) or a list [β₂, β₃, …]; got {given!r}."
        )
    return given if isinstance(given, PropConst) else PropConst(given)


def described(length: float, arguments: Mapping[str, Any]) -> tuple[PropConst, Birefringence | Modes | None]:
    """A fibre's dispersion and its components, from the `arguments` of `Fiber`."""
    dispersion, read = (
        arguments["dispersion"],
        partial(_dispersion, wavelength=arguments["wavelength"], w0=arguments["w0"]),
    )
    if not (arguments["averaged"] is None or isinstance(arguments["averaged"], bool | np.bool_)):
        raise TypeError(f"averaged must be True, False or None; got {arguments['averaged']!r}.")
    names = "beat_length", "walk_off", "correlation_length", "seed", "manakov"
    axial = {
        name: arguments[name]
        for name in names
        if arguments[name] is not None and arguments[name] is not False
    }
    spatial = [name for name in ("overlaps", "profiles") if arguments[name] is not None]
    if isinstance(dispersion, list | tuple) and dispersion and all(map(_is_dispersion, dispersion)):
        dispersion = dict(
            zip(range(len(dispersion)) if spatial or len(dispersion) != 2 else AXES, dispersion, strict=True)
        )
    if not isinstance(dispersion, Mapping) or not dispersion:
        if spatial:
            raise ValueError(
                f"{spatial[0]} needs a dispersion for each mode, as a list or a dict; got one for all."
            )
        return read(dispersion), Birefringence(length, (), **axial) if axial else None
    labels = labels_of(dispersion, "dispersion")
    each = {label: read(one) for label, one in zip(labels, dispersion.values(), strict=True)}
    modes: Birefringence | Modes
    if union(labels) == AXES:
        if len(labels) < 2 or spatial:
            raise ValueError(
                'Two polarisations need a dispersion for "x" and for "y", and no overlaps or profiles; '
                f"got {', '.join([*map(str, labels), *spatial])}."
            )
        whole, modes = mean_of(each["x"], each["y"]), Birefringence(length, (each["x"], each["y"]), **axial)
    elif axial:
        raise ValueError(
            f"A fibre can have two polarisations or several modes, but not both. Leave {next(iter(axial))} out."
        )
    else:
        whole = PropConst(each[labels[0]])
        modes = Modes(labels, list(each.values()), arguments["overlaps"], arguments["profiles"])
    if stated := [one.valid for one in each.values() if one.valid is not None]:
        whole.valid = max(low for low, _ in stated), min(high for _, high in stated)
    return whole, modes


def _is_dispersion(one: Any) -> bool:
    return callable(one) or isinstance(one, list | tuple)
