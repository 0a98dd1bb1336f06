"""A measured Raman response, from its gain spectrum or its course in time."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ...raman_response import RamanResponse
from ...support import validation as check
from .reading import opened
from .table import FileError

_MOST_POINTS = 2**15
_EARLY = (
    0.25  # the share before t = 0: half for a pulse or its autocorrelation, and none for a causal response
)


def read_raman(path: Any, *, fraction: float = 0.18, **options: Any) -> RamanResponse:
    """A response from gain against frequency shift (THz or 1/cm), or from h against time, each in any scale.

    The file gives only the shape: `fraction` is f_R, by default that of silica. For `options` see
    `fmas_nb.data_io.lab`.
    """
    fraction = check.fraction(fraction, "fraction")
    axes, values = ("shift", "frequency", "omega", "wavenumber", "time"), ("gain", "response", "intensity")
    with opened(path, axes, values, (), options, ("fraction",)) as reading:
        temporal = reading.axis == "time"
        role = next(role for role in (values[1:] + values[:1] if temporal else values) if role in reading)
        x, y = reading.take(role, least=8, convert=False)
        y = y.imag if not temporal and y.imag.any() else y.real
        unit = reading.unit(role) if role == "intensity" else None
        if unit is not None and unit.has("dB", "dBm"):
            y = 10 ** (y / 10)
        if temporal and np.abs(y[x < 0]).sum() > _EARLY * np.abs(y).sum():
            reading.warn(
                "much of the response lies before t = 0, and is left out. Check that it is a Raman response"
            )
        if not temporal and x[-1] > -x[0] / 2:  # gain and loss mirror each other, so one side says it all
            x, y = x[x > 0], y[x > 0]
        try:
            if temporal:
                t = np.linspace(
                    x[0], x[-1], min(round((x[-1] - x[0]) / np.median(np.diff(x))), _MOST_POINTS) + 1
                )
                response = RamanResponse.from_time(t, CubicSpline(x, y)(t), fraction)
            else:
                response = RamanResponse.from_gain(x, y, fraction)
        except ValueError as error:
            raise FileError(f"{error} Check columns= and units=.") from error
        source = reading.source
    return replace(response, name=source)
