"""Dispersion, mode area and loss from a mode solver's or a manufacturer's table."""

import inspect
from typing import Any

import numpy as np

from ... import units
from ...config import C0, C_EXACT, Array
from ...optics.fiber import Fiber
from ...propagation_constant import PropConst
from ...propagation_constant.tabulated import ORDERS, Dispersion, fit_area, fit_dispersion, fit_loss
from .kinds import OPTICAL
from .reading import SPECTRAL_AXES, Reading, opened
from .table import FileError

_QUANTITIES = ("n_eff", "beta", "beta2", "D", "n_g", "beta1")  # in order of preference
_EXTRAS = ("k_eff", "a_eff", "mfd", "gamma", "loss", "gain")
_FIBER_ARGUMENTS = set(inspect.signature(Fiber).parameters) - {"dispersion"}
_BAND = OPTICAL["omega"]
_FLANK = 1.15  # within this ratio of frequencies from a resonance, the index is too steep for a spline
_INDICES = (0.5, 6.0)
_GOOD, _POOR = 0.002, 0.05  # relative standard errors of β₂


def read_dispersion(path: Any, *, smooth: bool = True, **options: Any) -> PropConst:
    """β(ω) from a table of n_eff, β, n_g, β₁, β₂ or D against wavelength or frequency.

    Rounding and noise are smoothed away; with `smooth=False` the curve goes through every point. Beyond the
    table β₂ levels off, and light that goes there is reported. For `options` see `fmas_nb.data_io.lab`.
    """
    with opened(path, SPECTRAL_AXES, _QUANTITIES, (), options, ("smooth",)) as reading:
        dispersion = _dispersion(reading, smooth)
        dispersion.source = reading.source
    return dispersion


def read_fiber(path: Any, *, length: Any = None, smooth: bool = True, **options: Any) -> Fiber:
    """A fibre of `length` with the file's dispersion, and any A_eff (or MFD, or γ) and loss in it.

    `options` are the arguments of `Fiber`, which take the place of the file's columns, and those of
    `read_dispersion`. With A_eff in the file, give `n2`; without, `gamma`.
    """
    arguments = {name: options.pop(name) for name in _FIBER_ARGUMENTS & options.keys()}
    arguments = {name: value for name, value in arguments.items() if value is not None}
    with opened(
        path, SPECTRAL_AXES, _QUANTITIES, _EXTRAS, options, ("smooth", *sorted(_FIBER_ARGUMENTS))
    ) as reading:
        dispersion = _dispersion(reading, smooth)
        if "a_eff" not in arguments:
            arguments |= _nonlinearity(reading, smooth, arguments)
        if "loss" not in arguments:
            arguments["loss"] = _loss(reading)
        needs = ['length, such as length="15 cm"'] * (length is None)
        if "gamma" not in arguments and not {"n2", "a_eff"} <= arguments.keys():
            silica = 'n2, such as n2="2.6e-20 m^2/W" for silica, or gamma'
            needs.append(
                silica if "a_eff" in arguments else 'gamma, such as gamma="1.3 /W/km", or both n2 and a_eff'
            )
        if needs:
            raise FileError(f"a fibre needs more than the table says. Give {', and '.join(needs)}.")
        dispersion.source = reading.source
    return Fiber(length, dispersion, **arguments)


def _nm(w: float) -> str:
    return units.pretty(units.wavelength_of(w), "wavelength")


def _optical(reading: Reading, role: str, least: int = 2) -> list[Array]:
    w, values = reading.optical(*reading.take(role, least=least), lowest=0.01)
    if not np.abs(values).max() < 1e9:
        raise FileError(
            f"{reading.title(role)} is absurdly large at {_nm(w[np.abs(values).argmax()])}. Mend that row."
        )
    return [w, values]


def _transparent(w: Array, index: Array) -> slice:
    """Of a table that runs across resonances, the widest optical stretch where the index rises with ω."""
    sound = (index > max(_INDICES[0], min(1.0, np.median(index)) - 0.01)) & (index < _INDICES[1])
    edges = np.flatnonzero(np.diff(np.r_[0, sound[1:] & sound[:-1] & (np.diff(index) > -1e-3), 0]))
    first, last = edges[::2], edges[1::2]
    widths = np.log(np.clip(w[last], *_BAND) / np.clip(w[first], *_BAND)) * (last - first >= 5)
    if not widths.any():
        return slice(None)
    start, end = first[widths.argmax()], last[widths.argmax()]
    low, high = w[start] * _FLANK ** (start > 0), w[end] / _FLANK ** (end < w.size - 1)
    clear = np.flatnonzero((low <= w) & (w <= high))
    return slice(clear[0], clear[-1] + 1) if clear.size > 5 else slice(start, end + 1)


def _fitted(reading: Reading, quantity: str, smooth: bool) -> tuple[Array, Dispersion]:
    w, values = _optical(reading, quantity, least=(5, 3, 2)[ORDERS[quantity]])
    index = {"n_eff": values.real, "n_g": values.real, "beta": values.real * C_EXACT / w}.get(quantity)
    if quantity != "n_g" and index is not None and (w[0] < _BAND[0] or w[-1] > 2 * _BAND[1]):
        part = _transparent(w, index)
        if w[part].size < w.size:
            w, values, index = w[part], values[part], index[part]
            reading.note(f"only the transparent range from {_nm(w[-1])} to {_nm(w[0])} used")
    least, most = 1e3 * values.real.min(), 1e3 * values.real.max()  # in ps/nm/km, if it is D
    if quantity == "D" and 1 < least < most < min(_INDICES[1], 1.1 * least):
        reading.warn(f"{reading.title('D')} is as flat and as large as an index. Check that it is D")
    if index is not None and (odd := (index < _INDICES[0]) | (index > _INDICES[1])).any():
        raise FileError(
            f"{reading.title(quantity)} gives an index of {index[odd][0]:.4g} at {_nm(w[odd][0])}. "
            "If the mode ends "
            "there, leave those rows out with wavelengths=(shortest, longest); "
            "else check columns= and units=."
        )
    return w, fit_dispersion(w, values.real, quantity, rounding=reading.rounding(quantity), smooth=smooth)


def _dispersion(reading: Reading, smooth: bool) -> PropConst:
    present = [role for role in _QUANTITIES if role in reading.given] or [
        role for role in _QUANTITIES if role in reading
    ]
    usable = [role for role in present if role in ("n_eff", "n_g") or reading.has_unit(role)] or present
    quantity = usable[0]
    w, fit = _fitted(reading, quantity, smooth)
    direct = next((role for role in usable if ORDERS[role] == 2), quantity)
    if direct != quantity and fit.uncertainty > _GOOD * fit.typical:
        reading.forget(quantity)
        reading.note(f"{direct} preferred to {quantity}, which is too coarse")
        quantity, (w, fit) = direct, _fitted(reading, direct, smooth)
    error = units.pretty(float(f"{fit.uncertainty:.1g}"), "beta2")
    reading.note(f"{w.size} rows, " + (f"smoothed, β₂ good to about {error}" if smooth else "interpolated"))
    worst = int(np.abs(fit.misfit).argmax())
    if smooth and _strays(fit):
        reading.warn(
            f"{quantity} jumps or strays at {_nm(w[worst])}, which may bend β₂ round there. "
            "If the solver changed "
            "mode, mend the table or keep one side with wavelengths=(shortest, longest)"
        )
    elif fit.uncertainty > _POOR * fit.typical > 0:
        reading.warn(
            f"{quantity} is too coarse or noisy to give β₂ better than {error}. Export more digits or rows"
        )
    return fit.prop_const


def _strays(fit: Dispersion) -> bool:
    """Whether the misfit is gathered in one place, as noise never is, and large enough to matter."""
    misfit, error = np.abs(fit.misfit), fit.uncertainty / (fit.typical or 1.0)
    lone_point = misfit.max() > (np.sqrt(2 * np.log(misfit.size)) + 1.5) * fit.noise and error > 0.1 * _GOOD
    return bool(
        lone_point or (misfit.size > 15 and misfit.max() > 15 * np.median(misfit) and error > 2 * _GOOD)
    )


def _nonlinearity(reading: Reading, smooth: bool, arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Fiber` that a column of A_eff, MFD or γ gives."""
    given = bool({"gamma", "n2"} & arguments.keys())
    role = next((role for role in ("gamma",) * (not given) + ("a_eff", "mfd") if role in reading), None)
    if role is None:
        return {}
    w, values = _optical(reading, role)
    values = values.real
    if not values.min() > 0:
        raise FileError(
            f"{role} must be positive; {reading.title(role)} is {values.min():g} at "
            f"{_nm(w[values.argmin()])}."
        )
    n2 = 2.6e-8  # µm²/W; any value gives the tabulated γ back
    area = {"a_eff": values, "mfd": np.pi / 4 * values**2, "gamma": n2 * w / (C0 * values)}[role]
    if role != "a_eff":
        reading.note(
            "A_eff = π·MFD²/4" if role == "mfd" else "A_eff is what gives this γ with the n₂ of silica"
        )
    rounding = reading.rounding(role) / values.max() * area.max()
    return {"a_eff": fit_area(w, area, rounding=rounding, smooth=smooth)} | (
        {"n2": n2} if role == "gamma" else {}
    )


def _loss(reading: Reading) -> Any:
    roles = [role for role in ("loss", "gain") if role in reading]
    if roles:
        curves = []
        for role in roles:
            w, values = _optical(reading, role)
            if role == "loss" and (values.real <= 0).all() and values.any():
                raise FileError(
                    f"{reading.title(role)} is negative throughout, which may mean gain, "
                    "or loss with the other sign. "
                    f'For gain give columns={{"gain": {reading.title(role)}}}; for loss, '
                    "export it as positive or give loss=."
                )
            curves.append(fit_loss(w, values.real * (1 if role == "loss" else -1)))
        return lambda at: sum(curve(at) for curve in curves)
    for role in ("k_eff", "n_eff", "beta"):
        if role in reading and (role == "k_eff" or reading.is_complex(role)):
            w, values = _optical(reading, role)
            reading.note(
                f"loss from the size of {'k_eff' if role == 'k_eff' else f'Im {role}'}, whatever its sign"
            )
            part = np.abs(values.real if role == "k_eff" else values.imag)
            return fit_loss(w, 2 * part * (1 if role == "beta" else w / C_EXACT))
    return 0.0
