"""The paper's helpers, which work on plain arrays. For a Dataset, `ds.fmas` offers the same and more."""

from typing import Any

import numpy as np

from .config import FT, FTFREQ, IFT, Array
from .results.spectrogram import best_width, light_between, trace
from .support import validation as check
from .support.late import late
from .units import convert

_PLOTS = ("plot_claw", "plot_details_prop_const", "plot_evolution", "plot_spectrogram")
__all__ = ["change_reference_frame", "optimal_width", "optimised_spectrogram", "sech", "spectrogram", *_PLOTS]  # noqa: PLE0604


def __getattr__(name: str) -> Any:
    if name in _PLOTS:
        return late("plots.paper", name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


def sech(x: Any) -> Any:
    """1/cosh(x), without overflow.

    >>> sech([0.0, 1e4])
    array([1., 0.])
    """
    x = np.asarray(x)
    with np.errstate(under="ignore"):
        decay = np.exp(np.where(x.real < 0, 1.0, -1.0) * x)
        return 2 * decay / (1 + decay**2)


def _seems_in_fft_order(uwz: Array, envelope: bool) -> bool:
    """Whether, read in FFT order, the light is an analytic signal's or lies round ω = 0 as an envelope's does."""
    energy = (np.abs(uwz) ** 2).reshape(-1, uwz.shape[-1]).sum(axis=0)
    share, bins = energy / (energy.sum() or 1.0), FTFREQ(energy.size)
    centred = share[np.abs(bins) < 0.25].sum() > 0.95 and share[bins <= 0].sum() > 0.01
    positive = share[bins >= 0].sum()
    return not energy.any() or (centred and positive > 0.01) or (positive > 0.95 and not envelope)


def _in_fft_order(w: Any, uwz: Any) -> tuple[Array, Array]:
    """Frequencies and spectra in FFT order, where either may come from a result, whose `w` ascends."""
    envelope, labelled = getattr(w, "attrs", {}).get("units") == "1", "w" in getattr(uwz, "coords", ())
    w = check.samples(w, "w")
    if labelled:
        w, uwz = uwz["w"].values, uwz.transpose(..., "w")
    uwz = np.asarray(uwz)
    if w.size < 3 or uwz.shape[-1:] != w.shape or (np.diff(w) <= 0).any():
        return w, uwz
    first = round(w[0] / check.even_spacing(w, "w"))
    if not (labelled or (first == -(w.size // 2) and _seems_in_fft_order(uwz, envelope))):
        raise ValueError(
            "w ascends, as a result's does, and it is unclear whether uwz does too or is in FFT order. "
            'Pass res["u_w"] itself, with its labels, or else solver.w and solver.uwz.'
        )
    return np.roll(w, first), np.roll(uwz, first, axis=-1) if labelled else uwz


def change_reference_frame(w: Any, z: Any, uwz: Any, v0: Any) -> Array:
    """The field against the retarded time t - z/`v0`, from spectra in FFT order, a row for each `z`.

    A result's ascending `res["w"]` and `res["u_w"]` will do as well.
    """
    w, uwz = _in_fft_order(w, uwz)
    z = np.asarray(convert(z, "position", "z"))
    if uwz.shape != (*z.shape, w.size):
        raise ValueError(
            f"uwz must have shape {(*z.shape, w.size)}, a spectrum for each z; got {uwz.shape}. "
            "Pass solver.z, which lists only the stored slices."
        )
    infinite = isinstance(v0, float) and np.isinf(v0)
    velocity = v0 if infinite else check.number(convert(v0, "velocity", "v0"), "v0")
    if velocity == 0:
        raise ValueError("v0 must not be zero. To stay in the frame of β as given, use math.inf.")
    field = np.empty(uwz.shape, complex)
    for row in np.ndindex(z.shape):
        field[row] = IFT(uwz[row] * np.exp(-1j * w * (z[row] / velocity)))
    return field


def _signal(t: Any, w: Any, ut: Any) -> tuple[Array, Array, Array, float]:
    """Ascending times, their frequencies and the field, and one unit of the given `w` in that of 1/`t`."""
    t = check.samples(t, "t")
    w, ut = (
        np.sort(check.samples(w, "w", t.size)),
        check.samples(ut, "ut (the field at one z)", t.size, real=False),
    )
    if t[0] > t[-1]:
        t, ut = t[::-1], ut[::-1]
    decades = np.log10(2 * np.pi / (check.even_spacing(t, "t") * t.size * check.even_spacing(w, "w")))
    if abs(decades - round(decades)) > 4e-4:
        raise ValueError(
            "w must hold the angular frequencies that belong to t, as grid.w does for grid.t. "
            "Only their units may differ, by a power of ten."
        )
    unit = 10.0 ** round(decades)
    return t, w * unit, ut, unit


def _as_given(value: Any, kind: str, name: str, unit: float) -> Any:
    """Bare numbers are in the arrays' units, whichever those are. Any other needs them to be fs and rad/fs."""
    parts = value if isinstance(value, list | tuple) else [value]
    if not any(isinstance(part, str) or hasattr(part, "magnitude") for part in parts):
        return value
    if unit != 1:
        raise ValueError(
            f"t and w are not in fs and rad/fs, so give {name} bare, in their units; got {value!r}."
        )
    return convert(value, kind, name)


def _spectrum(w: Array, ut: Array) -> Array:
    """The spectrum on the ascending `w`, wherever that band starts."""
    return np.roll(FT(ut), -round(w[0] / (w[1] - w[0])))


def spectrogram(
    t: Any,
    w: Any,
    ut: Any,
    t_lim: Any = None,
    Nt: int = 1000,
    Nw: int = 2**8,
    s0: Any = 20.0,
    *,
    w_lim: Any = None,
) -> tuple[Array, Array, Array]:
    """P(t, ω) = (1/2π)·|∫u(t′)·h(t′ - t)·exp(iωt′) dt′|² with the window h(x) = exp(-x²/2s0²).

    Returns `Nt` times across `t_lim` (by default all of `t`), `Nw` frequencies across `w_lim` (by default
    those that hold light), and P with shape (Nw, Nt). `t` and `w` may each have any unit, such as ps and
    rad/fs; `s0`, the limits and what is returned are then in those.

    >>> from fmas_nb.grid import Grid
    >>> grid = Grid(400, 1024)
    >>> tS, wS, PS = spectrogram(grid.t, grid.w, sech(grid.t / 30) * np.exp(-2j * grid.t), Nt=101, Nw=51)
    >>> PS.shape, round(float(wS[PS.sum(axis=1).argmax()]), 1)
    ((51, 101), 2.0)
    """
    t, w, ut, unit = _signal(t, w, ut)
    width = check.positive(_as_given(s0, "time", "s0", unit), "s0")
    Nt, Nw = check.count(Nt, "Nt"), check.count(Nw, "Nw")
    check.fits_memory(16.0 * Nt * Nw, "Lower Nt or Nw.")
    span = (
        (t[0], t[-1]) if t_lim is None else check.interval(_as_given(t_lim, "time", "t_lim", unit), "t_lim")
    )
    if w_lim is None:
        low, high = light_between(w, _spectrum(w, ut), 1e-9)
        band = max(low - 4 / width, w[0]), min(high + 4 / width, w[-1])
    else:
        low, high = check.interval(_as_given(w_lim, "detuning", "w_lim", unit), "w_lim")
        band = low * unit, high * unit
    delays, frequencies = np.linspace(span[0], span[1], Nt), np.linspace(*band, Nw)
    values = trace(t, ut, delays, frequencies, width)
    values[np.abs(frequencies - w.mean()) > np.pi / (t[1] - t[0]) * (1 + 1 / t.size)] = 0  # no aliases
    return delays, frequencies / unit, values


def optimal_width(t: Any, w: Any, ut: Any, *, balance: float = 0.5) -> float:
    """The window width `s0` at which the spectrogram's marginals best match the power and the spectrum.

    This is the criterion of optFROG. `balance` runs from 0, where only time counts, to 1, only frequency.
    """
    t, w, ut, _ = _signal(t, w, ut)
    return best_width(t, w, _spectrum(w, ut), check.fraction(balance, "balance"))


def optimised_spectrogram(
    t: Any,
    w: Any,
    ut: Any,
    t_lim: Any = None,
    Nt: int = 1000,
    Nw: int = 2**8,
    *,
    w_lim: Any = None,
    balance: float = 0.5,
) -> tuple[Array, Array, Array]:
    """`spectrogram` with the `optimal_width`."""
    return spectrogram(t, w, ut, t_lim, Nt, Nw, optimal_width(t, w, ut, balance=balance), w_lim=w_lim)
