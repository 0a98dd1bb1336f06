"""The paper's helpers, which work on plain arrays. For a Dataset, `ds.fmas` offers the same and more."""

from typing import Any

import numpy as np

from . import _validation as check
from ._late import late
from .config import FT, IFT, Array
from .results.spectrogram import best_width, light_between, trace
from .units import convert, size_of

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


def change_reference_frame(w: Any, z: Any, uwz: Any, v0: Any) -> Array:
    """The field against the retarded time t - z/`v0`, from spectra in FFT order, a row for each `z`."""
    w, uwz = check.samples(w, "w"), np.asarray(uwz)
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


def _signal(t: Any, w: Any, ut: Any) -> tuple[Array, Array, Array]:
    """Checked times, ascending frequencies and field."""
    t = check.samples(t, "t")
    period = check.even_spacing(t, "t") * t.size
    w = np.sort(check.samples(w, "w", t.size))
    if abs(check.even_spacing(w, "w") * period / (2 * np.pi) - 1) > 1e-3:
        raise ValueError("w must hold the angular frequencies that belong to t, as grid.w does for grid.t.")
    return t, w, check.samples(ut, "ut (the field at one z)", t.size, real=False)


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
    those that hold light), and P with shape (Nw, Nt).

    >>> from fmas_nb.grid import Grid
    >>> grid = Grid(400, 1024)
    >>> tS, wS, PS = spectrogram(grid.t, grid.w, sech(grid.t / 30) * np.exp(-2j * grid.t), Nt=101, Nw=51)
    >>> PS.shape, round(float(wS[PS.sum(axis=1).argmax()]), 1)
    ((51, 101), 2.0)
    """
    t, w, ut = _signal(t, w, ut)
    width, Nt, Nw = size_of(s0, "time", "s0"), check.count(Nt, "Nt"), check.count(Nw, "Nw")
    check.fits_memory(16.0 * Nt * Nw, "Lower Nt or Nw.")
    span = (t[0], t[-1]) if t_lim is None else check.interval(convert(t_lim, "time", "t_lim"), "t_lim")
    if w_lim is None:
        low, high = light_between(w, _spectrum(w, ut), 1e-9)
        band = max(low - 4 / width, w[0]), min(high + 4 / width, w[-1])
    else:
        band = check.interval(convert(w_lim, "detuning", "w_lim"), "w_lim")
    delays, frequencies = np.linspace(span[0], span[1], Nt), np.linspace(*band, Nw)
    values = trace(t, ut, delays, frequencies, width)
    values[np.abs(frequencies - w.mean()) > np.pi / (t[1] - t[0]) * (1 + 1 / t.size)] = 0  # no aliases
    return delays, frequencies, values


def optimal_width(t: Any, w: Any, ut: Any, *, balance: float = 0.5) -> float:
    """The window width `s0` at which the spectrogram's marginals best match the power and the spectrum.

    This is the criterion of optFROG. `balance` runs from 0, where only time counts, to 1, only frequency.
    """
    t, w, ut = _signal(t, w, ut)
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
