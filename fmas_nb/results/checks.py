"""The checks that watch every run, and the one warning that they give."""

import inspect
import os
import warnings
from collections.abc import Sequence
from contextvars import ContextVar

import numpy as np

from ..config import Array
from ..errors import AccuracyWarning
from ..units import pretty, wavelength_of

WINDOW_EDGE = 0.01
"""The share of the window, at either end, that counts as its edge."""
BAND_EDGE = 0.025
"""The same for the band."""
_LIMITS = {"window": 1e-4, "band": 1e-6, "range": 1e-3, "drift": 1e-3}
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
"""A list that takes findings in place of the warning. Unlike a warnings filter, it holds for one thread."""


def place(z: float, optical: bool) -> str:
    """A position for a message, with its unit if the model has units."""
    return f"z = {pretty(z, 'length')}" if optical else f"z = {z:.4g}"


class Watch:
    """Keeps the worst sighting of each kind during a run, and words those past their limit.

    `remedies` says, for the kinds window, band and drift, what the user should change.
    """

    def __init__(self, remedies: dict[str, str], optical: bool = True) -> None:
        self._remedies, self._optical = remedies, optical
        self._worst: dict[str, tuple[float, str]] = {}

    def _note(self, kind: str, size: float, z: float, what: str, remedy: str = "") -> None:
        if size > self._worst.get(kind, (_LIMITS[kind],))[0]:
            remedy = remedy or self._remedies[kind]
            self._worst[kind] = size, f"{kind}: {what} at {place(z, self._optical)}. {remedy}"

    def window(self, z: float, power: Array, position: Array, noise: float = 0.0) -> None:
        """`position` runs from -1 to 1 across the window; `noise` is the mean power of the noise in it."""
        edge = power[np.abs(position) >= 1 - 2 * WINDOW_EDGE - 1 / position.size]
        if edge.size and power.max() > 0:
            share = (edge.max() - 30 * noise) / power.max()
            what = f"light at the edge of the time window, where it wraps round, has {share:.1e} of the peak power"
            self._note("window", share, z, what)

    def band(self, z: float, density: Array, edge: Array, noise: float = 0.0) -> None:
        """`edge` marks the edge of the band; `noise` is the energy of the noise there."""
        if density.any():
            share = (density[edge].sum() - 30 * noise) / density.sum()
            self._note("band", share, z, f"{share:.1e} of the energy lies at the edge of the frequency band")

    def ceiling(self, z: float, density: Array, edge: Array) -> None:
        """`edge` marks the highest frequencies that an automatic band may hold."""
        share = density[edge].sum() / (density.sum() or 1.0)
        what = f"{share:.1e} of the energy has reached the highest frequencies that the model can hold"
        remedy = (
            "A shock has formed, which only dispersion or loss can smooth. Add either, or shorten the fibre."
        )
        self._note("band", share, z, what, remedy)

    def valid_range(self, z: float, density: Array, w: Array, valid: tuple[float, float] | None) -> None:
        if valid is None:
            return
        share = density[(w < valid[0]) | (w > valid[1])].sum() / (density.sum() or 1.0)
        if share > _LIMITS["range"]:
            ends = " to ".join(
                pretty(np.nan_to_num(wavelength_of(end), nan=np.inf), "wavelength") for end in valid[::-1]
            )
            what = f"{share:.1e} of the energy lies outside {ends}, where the fibre's data are valid,"
            self._note(
                "range", share, z, what, "Use data that cover the light, or distrust that part of the result."
            )

    def drift(self, z: float, change: float) -> None:
        self._note("drift", abs(change), z, f"the conserved quantity has drifted by {abs(change):.1e}")

    def saw(self, kind: str) -> bool:
        return kind in self._worst

    @property
    def findings(self) -> list[str]:
        return [text for _, text in self._worst.values()]


def fills_window(u: Array) -> bool:
    """Whether a field is lit at the window's edge on purpose, as a CW or periodic one is.

    A pulse that the window cuts off is lit there too, but it has a kink or a jump at the seam.
    """
    power = np.abs(u) ** 2
    edge = max(1, int(u.size * WINDOW_EDGE))
    if max(power[:edge].max(), power[-edge:].max()) <= _LIMITS["window"] * power.max():
        return False
    spectrum = np.fft.fft(u)
    centre = np.angle(np.vdot(u, np.roll(u, -1)))
    high_pass = np.sin((2 * np.pi * np.fft.fftfreq(u.size) - centre) / 2) ** 6
    rough = np.abs(np.fft.ifft(spectrum * high_pass))
    seam, elsewhere = max(rough[:3].max(), rough[-3:].max()), np.quantile(rough, 0.9)
    return bool(seam <= 10 * elsewhere + 1e-9 * np.sqrt(power.max()))


def warn(findings: Sequence[str]) -> None:
    """Give all findings as one warning that points at the caller's line."""
    if (collection := collected.get()) is not None:
        collection.extend(findings)
    if not findings or collection is not None:
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn("\n- ".join(["This result may be wrong.", *findings]), AccuracyWarning, stacklevel=level)
