"""What an autocorrelator and a FROG record. Both take all modes alike, as a detector of the total power does."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import xarray as xr

from .. import units
from ..config import Array
from ..errors import TooLargeError
from ..field.patch import chirp_z
from ..field.widths import full_width
from ..kernels.fft import fast_size, transform
from ..support import validation as check
from . import modes, sampling
from .attributes import parameter
from .spectrogram import light_between

KINDS = {"intensity": (0.0, 1.0), "averaged": (1.0, 3.0), "interferometric": (1.0, 8.0)}
"""Each kind of autocorrelation, with its background and its peak."""
_KEPT = 1e-16  # of the energy may be dropped at either end of the band and of the window
_FRAMED = 1e-5  # and this much may lie outside the default axes
_PER_FRINGE = 16
_MOST = 1024  # delays or frequencies of a FROG trace, by default
_WORK = 2**25  # samples in all its delays, by default
_MANY = 2**16  # samples, from which it pays to find out whether the power is smoother than the field
_MOST_DETAIL = 2**23  # duration times bandwidth, up to which a trace that shows the phase is computed
_BLOCK = 2**18  # complex numbers in work at once


def _smooth(power: Any) -> Array:
    """A periodic power on no more samples than it needs: that of a chirped pulse has far less detail than its field."""
    if power.size <= _MANY:
        return power
    spectrum = np.fft.rfft(power)
    last = round(light_between(np.arange(spectrum.size), spectrum, _FRAMED**2)[1])
    n = fast_size(8 * last + 64)
    return power if n >= power.size else np.fft.irfft(spectrum[: n // 2], n) * (n / power.size)


class _Envelope:
    """The modes' envelopes about `centre`, on times that resolve a product of two, with room for any delay.

    If only their `power` matters, `u` is that, on times that resolve it.
    """

    def __init__(self, w: Array, u_w: Array, periodic: bool, power: bool = False) -> None:
        step = (w[-1] - w[0]) / (w.size - 1)
        first, last = map(round, light_between(np.arange(w.size), u_w, _KEPT))
        middle, n = (first + last) // 2, fast_size(2 * (last - first) + 4)
        u = np.zeros((len(u_w), n), complex)
        u[:, np.arange(first, last + 1) - middle] = u_w[:, first : last + 1]
        transform(u, u, to_time=True)
        self.centre, self.dt, self.reach = w[middle], 2 * np.pi / (step * n), math.inf
        if power:
            u = _smooth(sum(row.real**2 + row.imag**2 for row in u))[None]
            self.dt, n = self.dt * n / u.size, u.size
        if not periodic:
            first, last = map(round, light_between(np.arange(n), np.sqrt(np.abs(u)) if power else u, _KEPT))
            n = last + 1 - first
            u, self.reach = np.pad(u[:, first : last + 1], ((0, 0), (0, fast_size(2 * n) - n))), n * self.dt
        self.u, self.lit = u, n
        self.w = 2 * np.pi * np.fft.fftfreq(u.shape[1], self.dt)

    def pairs(self) -> Iterator[tuple[int, Array, Array]]:
        """Each pair of modes once, with the number of orders that it has."""
        for i, k in combinations_with_replacement(range(len(self.u)), 2):
            yield 1 + (i != k), self.u[i], self.u[k]

    def correlation(self, weights: Array, delays: Array) -> Array:
        """Σ weights·exp(iΩ·delay) over the frequencies `w`."""
        from scipy.interpolate import CubicSpline

        inside = np.abs(delays) < self.reach
        result, wanted = np.zeros(delays.size, complex), delays[inside]
        if not wanted.size:
            return result
        even = np.linspace(wanted[0], wanted[-1], wanted.size)
        if uneven := np.abs(even - wanted).max() > 1e-9 * self.dt:
            even = np.linspace(wanted.min(), wanted.max(), 4 + math.ceil(8 * np.ptp(wanted) / self.dt))
        w, spacing = np.fft.fftshift(self.w), (even[-1] - even[0]) / max(even.size - 1, 1)
        shifted = np.fft.fftshift(weights) * np.exp(1j * w * even[0])
        values = chirp_z(shifted, self.w[1] * spacing / (2 * np.pi), even.size) * np.exp(
            1j * w[0] * (even - even[0])
        )
        result[inside] = CubicSpline(even, values)(wanted) if uneven else values
        return result


def _spectrum(x: Array) -> Array:
    return transform(x.astype(complex), np.empty(x.shape, complex), to_time=False)


def _autocorrelation(light: _Envelope, delays: Array, kind: str) -> Array:
    """Multiplied out, ∫(Σ|E(t) + E(t - s)|²)² dt is a sum of correlations, at 0, 1 and 2 times the carrier."""
    power = light.u[0] if kind == "intensity" else (np.abs(light.u) ** 2).sum(axis=0)
    slow = np.abs(_spectrum(power)) ** 2
    total = slow.sum()
    if kind == "intensity":
        return np.maximum(light.correlation(slow / total, delays).real, 0)
    slow = slow + sum(count * np.abs(_spectrum(a * b.conj())) ** 2 for count, a, b in light.pairs())
    trace = 1 + light.correlation(slow / total, delays).real
    if kind == "interferometric":
        once = 4 * (_spectrum(power * light.u) * _spectrum(light.u).conj()).real.sum(axis=0)
        twice: Any = sum(count * np.abs(_spectrum(a * b)) ** 2 for count, a, b in light.pairs())
        for order, weights in enumerate((once, twice), 1):
            fringes = np.exp(1j * order * light.centre * delays)
            trace += (light.correlation(weights / total, delays) * fringes).real
    return np.maximum(trace, 0)


def _frog(light: _Envelope, delays: Array, frequencies: Array) -> Array:
    offsets, lit, n = frequencies - 2 * light.centre, light.lit, light.w.size
    rate = (offsets[-1] - offsets[0]) / max(offsets.size - 1, 1) * light.dt / (2 * np.pi)
    gates = light.u[:, :lit] * np.exp(1j * offsets[0] * light.dt * np.arange(lit))
    sizes, order = np.unique(np.round(np.abs(delays) / light.dt, 9), return_inverse=True)  # the trace is even
    trace, rows = np.zeros((sizes.size, offsets.size)), max(1, _BLOCK // n)
    spectra = _spectrum(light.u) / n
    for start in range(0, int(np.searchsorted(sizes * light.dt, light.reach)), rows):
        shifts = sizes[start : start + rows, None] * light.dt
        turn = np.exp(1j * light.w * shifts) * (shifts < light.reach)
        for spectrum in spectra:
            late = spectrum * turn
            transform(late, late, to_time=True)
            for gate in gates:
                trace[start : start + rows] += np.abs(chirp_z(gate * late[:, :lit], rate, offsets.size)) ** 2
    return (trace[order] * (np.abs(offsets) < np.pi / light.dt)).T * light.dt**2


class _Subject:
    """The slices of a result that an instrument looks at, and how far their light reaches."""

    def __init__(self, ds: xr.Dataset, z: Any) -> None:
        ds = sampling.ordered(sampling.slices(sampling.making_room(ds, "delay"), z))
        if "u" in ds or not sampling.is_complete(ds, "w"):
            sampling.whole(ds)
        self.optical, self._u_w = ds.fmas.optical, modes.with_modes(sampling.field(ds, "u_w"))
        self._w, self._periodic = ds["w"].values, parameter(ds, "periodic", False)
        check.fits_memory(self._u_w.nbytes * bool(self._u_w.chunks), "Select fewer slices or runs.")
        self._u_w = self._u_w.compute()
        self.count, self.modes = math.prod(self._u_w.shape[:-2]), self._u_w.shape[-2]

    def _lit(self) -> list[Array]:
        rows = self._u_w.values.reshape(-1, *self._u_w.shape[-2:])
        return [row for row in rows if row.any() and np.isfinite(row).all()]

    def power_step(self) -> float:
        """A step in time that resolves the power."""
        return min((_Envelope(self._w, row, True, True).dt for row in self._lit()), default=math.inf)

    def frame(self) -> tuple[float, float, float]:
        """The longest delay at which light meets light, and the ends of the band."""
        step = self._w[1] - self._w[0]
        t = np.arange(self._w.size) * (2 * np.pi / (step * self._w.size))
        frames = [
            (np.ptp(light_between(t, np.fft.fft(row), _FRAMED)) + t[1], *light_between(self._w, row, _FRAMED))
            for row in self._lit()
        ]
        duration, low, high = np.transpose(frames or [(t[-1], self._w[0], self._w[-1])])
        return duration.max(), low.min() - step, high.max() + step

    def each(
        self, record: Callable[[_Envelope], Array], axes: dict[str, Array], power: bool = False
    ) -> xr.DataArray:
        """`record` of each slice, along `axes`; NaN for one that is dark or has failed."""
        shape = [axis.size for axis in axes.values()]
        check.fits_memory(
            8.0 * (self.count + 20) * math.prod(shape), "Select one slice, or ask for fewer delays."
        )

        def one(u_w: Array, periodic: Any) -> Array:
            lit = u_w.any() and np.isfinite(u_w).all()
            return record(_Envelope(self._w, u_w, periodic == 1, power)) if lit else np.full(shape, np.nan)

        dims: dict[str, Any] = {"input_core_dims": [["part", "w"], []], "output_core_dims": [list(axes)]}
        spectra = self._u_w.drop_vars([name for name, one in self._u_w.coords.items() if "w" in one.dims])
        traces = xr.apply_ufunc(one, spectra, self._periodic, **dims, exclude_dims={"w"}, vectorize=True)
        labels = {"delay": ("delay", "fs"), "w": ("angular frequency", "rad/fs")}
        return traces.assign_coords(
            {dim: (dim, axis, self.label(*labels[dim])) for dim, axis in axes.items()}
        )

    def label(self, long_name: str, unit: str) -> dict[str, str]:
        return {"long_name": long_name, "units": unit if self.optical else "1"}


def _require_modest(detail: float, what: str, instead: str) -> None:
    if detail > _MOST_DETAIL:
        raise TooLargeError(
            f"{what} of this light would take minutes and many gigabytes, as its duration times its bandwidth is "
            f"{detail / (2 * np.pi):.0e}. Use {instead}, or compress the pulse first."
        )


def autocorrelation(
    ds: xr.Dataset, z: Any = None, *, kind: str = "intensity", delays: Any = None
) -> xr.DataArray:
    """The second-order autocorrelation at `z` (by default the end; or "all"), along `delay` in fs.

    The `kind` "intensity" is ∫P(t)·P(t - s) dt, with the peak 1. "interferometric" is ∫|E(t) + E(t - s)|⁴ dt, with
    the peak 8 on a background of 1, and "averaged" is that without its fringes, 3 on 1. `delays` is an array, or a
    measured trace whose delays are taken; by default they cover the light. One trace without fringes has the
    attribute `fwhm`.
    """
    kind, subject = check.choice(kind, "kind", KINDS), _Subject(ds, z)
    if kind == "interferometric" and not subject.optical:
        raise ValueError('Fringes need a carrier, which a dimensionless result lacks. Use kind="averaged".')
    if delays is None:
        reach, low, high = subject.frame()
        step = 2 * np.pi / (_PER_FRINGE * high) if kind == "interferometric" else 1 / (high - low)
        if kind != "intensity":
            _require_modest(reach * (high - low), f"An {kind} autocorrelation", 'kind="intensity"')
        elif reach / step > _MANY:
            step = max(step, subject.power_step() / 2)
        half = max(math.ceil(reach / step), 256)
        check.fits_memory(400.0 * half, "Give a shorter range of delays, or use a kind without fringes.")
        delays = np.arange(-half, half + 1) * (reach / half)
    else:
        given = delays["delay"] if "delay" in getattr(delays, "coords", ()) else delays
        delays = check.samples(np.atleast_1d(units.convert(given, "time", "delays")), "delays")
    trace = subject.each(
        lambda light: _autocorrelation(light, delays, kind), {"delay": delays}, kind == "intensity"
    )
    trace.attrs = {"long_name": f"{kind} autocorrelation", "units": "1", "kind": kind}
    if trace.ndim == 1 and kind != "interferometric":
        trace.attrs["fwhm"] = width_of(delays, trace.values - KINDS[kind][0])
    return trace.rename("autocorrelation")


def width_of(delays: Array, trace: Array) -> float:
    """The FWHM of a trace without background whose peak lies at zero delay; NaN if the delays don't show it."""
    delays, order = np.unique(delays, return_index=True)
    if delays.size < 4 or not delays[0] < 0 < delays[-1] or not np.isfinite(trace).all():
        return math.nan
    even = np.linspace(delays[0], delays[-1], 4 * delays.size - 3)
    is_even = np.allclose(even[::4], delays, rtol=0, atol=1e-3 * (even[1] - even[0]))
    return (
        full_width(delays, trace[order])
        if is_even
        else full_width(even, np.interp(even, delays, trace[order]))
    )


def frog(
    ds: xr.Dataset,
    z: Any = None,
    *,
    t_lim: Any = None,
    w_lim: Any = None,
    n_t: int | None = None,
    n_w: int | None = None,
) -> xr.DataArray:
    """The SHG-FROG trace |∫E(t)·E(t - s)·exp(iωt) dt|² at `z` (by default the end), along `w` and `delay`.

    ω is the second harmonic's, and the crystal is thin enough for all of it. `n_t` delays span `t_lim`, and `n_w`
    frequencies `w_lim`; by default they frame the trace and resolve it, with up to 1025 of each, and
    fewer delays on a very large grid.
    """
    subject = _Subject(ds, z)
    reach, low, high = subject.frame()
    _require_modest(reach * (high - low), "A FROG trace", "a spectrogram")
    spans = (
        (-reach, reach) if t_lim is None else check.interval(units.convert(t_lim, "time", "t_lim"), "t_lim"),
        (2 * low, 2 * high)
        if w_lim is None
        else check.interval(units.convert(w_lim, "detuning", "w_lim"), "w_lim"),
    )
    affordable = max(_WORK / (reach * (high - low) * subject.modes**2), 32)
    counts = (
        min(max(np.ptp(spans[0]) * (high - low) / np.pi, 128), _MOST, affordable),
        min(max(np.ptp(spans[1]) * reach / np.pi, 128), _MOST),
    )
    delays, frequencies = (
        np.linspace(*span, int(count) | 1 if given is None else check.count(given, name))
        for span, count, given, name in zip(spans, counts, (n_t, n_w), ("n_t", "n_w"), strict=True)
    )
    trace = subject.each(lambda light: _frog(light, delays, frequencies), {"w": frequencies, "delay": delays})
    if subject.optical:
        trace = trace.assign_coords(
            wavelength=("w", units.wavelength_of(frequencies), subject.label("vacuum wavelength", "µm"))
        )
    trace.attrs = subject.label("FROG trace", "fJ²")
    return trace.rename("frog")
