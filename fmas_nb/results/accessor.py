"""`ds.fmas`: everything that is derived from a result."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
import xarray as xr

from .. import units
from ..config import C_EXACT
from ..field.widths import full_width, peak_of
from ..optics.pulse import Pulse, from_spectrum
from ..support import validation as check
from ..support.late import late
from . import analyser as spectrum_analyser
from . import average, cavity, correlators, modes, polarisation, sampling
from . import coherence as shots
from .attributes import parameter
from .dataset import fields_in_time
from .profiles import each_row, measure_power
from .spectrogram import framed, resampled

_RESOLVED = 2**12  # samples in a spectrum's width, from which it is not interpolated


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function whose first argument is a Dataset, as a method of the accessor."""

    @wraps(function)
    def method(self: FmasAccessor, *args: Any, **options: Any) -> Any:
        return function(self._ds, *args, **options)

    return method


def _plot(name: str) -> Callable[..., Any]:
    def plot(ds: xr.Dataset, *args: Any, **options: Any) -> Any:
        return late("plots", name)(ds, *args, **options)

    plot.__doc__ = f"`plots.{name}` of this result."
    return _method(plot)


def _in_time(u_w: xr.DataArray) -> xr.DataArray:
    """The field of a whole spectrum. It stays lazy if that is."""
    w = u_w["w"].values
    return xr.apply_ufunc(
        lambda values: fields_in_time(values, w),
        u_w.chunk({"w": -1}) if u_w.chunks else u_w,
        input_core_dims=[["w"]],
        output_core_dims=[["t"]],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {"t": w.size}},
        output_dtypes=[complex],
    )


@xr.register_dataset_accessor("fmas")
class FmasAccessor:
    """Quantities keep every dimension that they don't sum over, so they work on slices, sweeps and shots alike.

    With the dimension `mode` they are those of each mode, and `total` has those of all together.

    Where selecting, masking, joining or averaging has taken away what a quantity needs, it raises ValueError.
    """

    def __init__(self, ds: xr.Dataset, total: bool = False) -> None:
        self._ds, self._total = ds, total

    @property
    def total(self) -> FmasAccessor:
        """The same quantities of all modes together, as in `ds.fmas.total.fwhm`."""
        return FmasAccessor(self._ds, True)

    def _of_modes(self, density: xr.DataArray) -> xr.DataArray:
        return modes.summed(density) if self._total else density

    @property
    def optical(self) -> bool:
        """Whether ω is an optical frequency, and the axes carry units."""
        stated = (self._ds[name].attrs.get("units") for name in ("u", "u_w") if name in self._ds)
        return "wavelength" in self._ds.coords or "√W" in stated

    def _label(self, array: xr.DataArray, name: str, long_name: str, unit: str) -> xr.DataArray:
        array = array.rename(name)
        array.attrs = {"long_name": long_name, "units": unit if self.optical else "1"}
        return array

    def _intensity(self, name: str) -> xr.DataArray:
        return self._of_modes(abs(sampling.field(self._ds, name)) ** 2)

    def _integral(self, density: xr.DataArray, axis: str) -> xr.DataArray:
        return sampling.summing_step(self._ds, density, axis) * density.sum(axis, skipna=False)

    def _moments(self, density: xr.DataArray, axis: str) -> tuple[xr.DataArray, xr.DataArray]:
        sampling.summing_step(self._ds, density, axis)
        total = density.sum(axis, skipna=False)
        mean = (density * density[axis]).sum(axis) / total
        return mean, ((density * (density[axis] - mean) ** 2).sum(axis) / total) ** 0.5

    @property
    def power(self) -> xr.DataArray:
        """|u|² in W."""
        return self._label(self._intensity("u"), "power", "power", "W")

    @property
    def peak_power(self) -> xr.DataArray:
        """The highest power in W, found between the samples."""
        peak = measure_power(self._ds, lambda t, power: peak_of(power), self._total)
        return self._label(peak, "peak_power", "peak power", "W")

    @property
    def energy(self) -> xr.DataArray:
        """∫|u|² dt in W·fs, which is fJ."""
        ds = self._ds
        if "u" not in ds:
            energy = self._integral(self.spectral_density("rad/fs"), "w")
        else:
            energy = self._integral(self.power, "t")
            if "u_w" in ds and sampling.is_band(ds) and sampling.is_complete(ds, "t"):
                in_band = self._integral(self.spectral_density("rad/fs"), "w")
                if (abs(in_band - energy) > 1e-3 * energy).any():
                    raise ValueError(
                        "The energy is ambiguous, as selecting from w leaves u whole. For that in the band, "
                        'use .drop_vars("u").fmas.energy; for all of it, .drop_vars("u_w").fmas.energy.'
                    )
        return self._label(energy, "energy", "energy", "fJ")

    @property
    def average_power(self) -> xr.DataArray:
        """What a power meter reads, in W: the energy times the repetition rate."""
        return self._label(self.energy * average.rate(self._ds), "average_power", "average power", "W")

    @property
    def fwhm(self) -> xr.DataArray:
        """The time in fs between the outermost points at half the peak power; NaN if the light fills the window."""
        return self._label(
            measure_power(self._ds, full_width, self._total), "fwhm", "full width at half maximum", "fs"
        )

    @property
    def t_centroid(self) -> xr.DataArray:
        """The mean arrival time in fs."""
        return self._label(self._moments(self.power, "t")[0], "t_centroid", "mean time", "fs")

    @property
    def rms_duration(self) -> xr.DataArray:
        """The standard deviation of the arrival time in fs."""
        return self._label(self._moments(self.power, "t")[1], "rms_duration", "rms duration", "fs")

    @property
    def w_centroid(self) -> xr.DataArray:
        """The mean frequency in rad/fs. For a part of the spectrum, select it first."""
        mean = self._moments(self._intensity("u_w"), "w")[0]
        return self._label(mean, "w_centroid", "mean angular frequency", "rad/fs")

    @property
    def rms_bandwidth(self) -> xr.DataArray:
        """The standard deviation of the frequency in rad/fs."""
        width = self._moments(self._intensity("u_w"), "w")[1]
        return self._label(width, "rms_bandwidth", "rms bandwidth", "rad/fs")

    @property
    def fwhm_bandwidth(self) -> xr.DataArray:
        """The distance in rad/fs between the outermost points at half the highest spectral density."""
        ds = sampling.whole(self._ds)
        w, step = ds["w"].values, sampling.even_step(ds, "w")

        def measure(u_w: Any) -> float:
            if (rough := full_width(w, (np.abs(u_w) ** 2).sum(axis=0))) > _RESOLVED * step:
                return rough
            fine = np.arange(8 * w.size) * (step / 8)
            return full_width(fine, (np.abs(np.fft.ifft(np.fft.fft(u_w), fine.size)) ** 2).sum(axis=0))

        width = each_row(measure, ds["u_w"], "w", self._total)
        return self._label(width, "fwhm_bandwidth", "spectral full width at half maximum", "rad/fs")

    def spectral_density(self, per: str = "THz") -> xr.DataArray:
        """Energy in fJ per "THz", "nm" or "rad/fs", along `w`; or power in "mW/nm", "dBm/nm", "mW/THz" or "dBm/THz".

        Those per THz and nm carry the coordinate `frequency` (THz) or `wavelength_nm`, over which they integrate to the
        energy or the average power. Per nm, frequencies that aren't positive are left out.
        """
        amount, per = average.density_unit(
            per if self.optical else check.choice(per, "per", ("rad/fs", "THz")), "per"
        )
        density = self._intensity("u_w") * (2 * np.pi / sampling.frequency_step(self._ds) ** 2)
        if self.optical and per != "rad/fs":
            density = sampling.making_room(density, "frequency" if per == "THz" else "wavelength_nm")
        if per == "THz" and self.optical:
            frequency = (
                "w",
                density["w"].values * 1e3 / (2 * np.pi),
                {"long_name": "frequency", "units": "THz"},
            )
            density = (density * 2e-3 * np.pi).assign_coords(frequency=frequency)
        elif per == "nm":
            density = density.isel(w=density["w"].values > 0)
            length = (
                "w",
                1e3 * units.wavelength_of(density["w"].values),
                {"long_name": "vacuum wavelength", "units": "nm"},
            )
            density = (density * density["w"] ** 2 / (2e3 * np.pi * C_EXACT)).assign_coords(
                wavelength_nm=length
            )
        return self._label(
            average.in_amount(self._ds, density, amount),
            "spectral_density",
            f"spectral {'energy' if amount == 'fJ' else 'power'} density",
            average.unit_text(amount, per),
        )

    @property
    def instantaneous_frequency(self) -> xr.DataArray:
        """-dφ/dt in rad/fs; NaN where the power is below 1e-10 of its peak."""
        ds = sampling.whole(self._ds)
        power = self._of_modes(ds.fmas.power)
        slope = self._of_modes((ds["u"].conj() * _in_time(ds["u_w"] * ds["w"])).real)
        frequency = slope / power.where(power > 1e-10 * power.max("t"))
        return self._label(frequency, "instantaneous_frequency", "instantaneous frequency", "rad/fs")

    def real_field(self, per_cycle: int = 16) -> xr.DataArray:
        """Re u in √W, on times fine enough for `per_cycle` samples in a period of the mean frequency."""
        ds = sampling.whole(self._ds)
        t, w, u_w = ds.t.values, ds.w.values, ds["u_w"].transpose(..., "w")
        carrier = np.nan_to_num(abs(self.w_centroid).max().values)
        least = math.ceil(
            max(check.count(per_cycle, "per_cycle") * carrier, 2 * np.abs(w).max())
            / sampling.even_step(ds, "w")
        )
        check.fits_memory(36.0 * least * u_w.size / w.size, "Select one z first, or lower per_cycle.")
        fine, u = resampled(t, w, u_w.values, (w[0], w[-1]), least)
        coords = {name: coord for name, coord in u_w.coords.items() if "w" not in coord.dims}
        field = xr.DataArray(
            u.real.copy(), dims=(*u_w.dims[:-1], "t"), coords={**coords, "t": ("t", fine, ds.t.attrs)}
        )
        return self._label(field, "real_field", "real field", "√W")

    def at(self, z: Any = None) -> xr.Dataset:
        """The stored slice nearest to `z` (a number in µm, or "5 cm"); by default the farthest.

        Of a cavity it is the last output, or with `z` the light there in the last trip.
        """
        if cavity.is_cavity(ds := self._ds):
            return cavity.cavity_at(ds, z)
        position = None if z is None else check.number(units.convert(z, "position", "z"), "z")
        if "z" not in ds.dims:
            own = ds.coords.get("z")
            # It may have been the nearest to `z` when it was selected.
            if position is not None and (own is None or (abs(own - position) > 0.05 * abs(position)).any()):
                raise ValueError(f"z={z!r} is not where this single slice lies. Leave z out.")
            return ds
        if ds["z"].ndim > 1 and position is not None:
            raise ValueError(
                f"z={z!r} needs one run, as these differ in length. Select one first, with .sel or .isel."
            )
        rows = ds["z"].transpose(..., "z").values.reshape(-1, ds.sizes["z"] or 1)
        if not rows.size:
            raise ValueError("The Dataset has no slice: the selection along z is empty.")
        places = np.fmax.reduce(rows, axis=0)  # failed runs have NaN
        sampling.require_one_way(places)
        if position is None:
            ends = np.nansum(rows, axis=0)
            return ds.isel(z=ends.size - 1 - int(ends[::-1].argmax()))
        first, last = places.min(), places.max()
        if not first - 1e-6 * (last - first) <= position <= last + 1e-6 * (last - first):
            raise ValueError(f"z must lie between {first:g} and {last:g} (µm, if bare); got {z!r}.")
        return ds.isel(z=int(np.abs(places - position).argmin()))

    def _one_field(self, z: Any) -> xr.Dataset:
        ds = sampling.whole(self.at(z))
        if extra := ", ".join(str(dim) for dim in modes.with_modes(ds["u_w"]).dims[:-2]):
            raise ValueError(f"This needs one field. Select a value of {extra} first, with .sel or .isel.")
        if not np.isfinite((ds := ds.assign(u_w=ds["u_w"].compute()))["u_w"].values).all():
            raise ValueError("This slice holds NaN, as a failed or masked one does. Choose another z or run.")
        return ds

    def spectrogram(
        self,
        z: Any = None,
        *,
        width: Any = None,
        t_lim: Any = None,
        w_lim: Any = None,
        n_t: int = 256,
        n_w: int = 256,
    ) -> xr.DataArray:
        """The spectrogram (w, t) at `z`. By default it frames the light, with the window `width` optimised."""
        ds = self._one_field(z)
        result = framed(ds, width, (t_lim, w_lim), (n_t, n_w), self.optical)
        labelled = self._label(self._of_modes(result), "spectrogram", "spectrogram", "W fs²")
        return labelled.assign_attrs(result.attrs)

    def in_frame(self, v0: Any) -> xr.Dataset:
        """The result as seen from a frame that moves at `v0` (µm/fs; `math.inf` is the frame of β as given).

        The window is periodic, so light that the new frame carries past its edge comes in at the other.
        """
        # A co-moving β gives velocities that would otherwise be taken for a slip of units.
        own = [parameter(self._ds, name, math.inf) for name in ("v0", "v_pulse")]
        known = isinstance(v0, float) and (math.isinf(v0) or any(np.any(v0 == value) for value in own))
        velocity = v0 if known else check.number(units.convert(v0, "velocity", "v0"), "v0")
        if velocity == 0:
            raise ValueError("v0 must not be zero. For the frame of β as given, use math.inf.")
        return self._moving_at(velocity)

    def _moving_at(self, velocity: Any) -> xr.Dataset:
        ds, present = sampling.whole(self._ds), parameter(self._ds, "v0")
        if present is None or "z" not in ds.coords:
            raise ValueError(
                "A change of frame needs z and v0, which the Dataset has lost. Select without drop."
            )
        delay = 1 / velocity - 1 / present
        turned = ds["u_w"] * np.exp(-1j * delay * ds["z"] * ds["w"])
        u_w = turned.transpose(*ds["u_w"].dims).assign_attrs(ds["u_w"].attrs)
        moved = ds.assign(u_w=u_w).drop_vars(["v0", "v_pulse"], errors="ignore")
        if "u" in ds:
            u = _in_time(u_w)
            moved["u"] = (u.dims, u.data, ds["u"].attrs)
        for name in moved.data_vars:
            moved.variables[name].encoding = ds.variables[name].encoding
        moved.attrs = {key: value for key, value in ds.attrs.items() if key not in ("v0", "v_pulse")}
        return moved.assign_coords(v0=velocity) if np.ndim(velocity) else moved.assign_attrs(v0=velocity)

    def comoving(self) -> xr.Dataset:
        """The result in the input pulse's frame if it was computed in the laboratory's; else as it is."""
        velocity = parameter(self._ds, "v_pulse")
        return self._ds if velocity is None else self._moving_at(velocity)

    def pulse(self, z: Any = None) -> Pulse:
        """The field at `z`, as the input of another run."""
        if not self.optical:
            raise ValueError("Only an optical result can become a Pulse; this one has no carrier frequency.")
        ds = self._one_field(z).fmas.comoving()
        w0, periodic = parameter(ds, "w0") or float(ds.fmas.total.w_centroid), parameter(ds, "periodic")
        u_w = ds["u_w"].transpose(..., "w").values
        if periodic is None:
            power = (np.abs(fields_in_time(np.atleast_2d(u_w).astype(complex), ds.w.values)) ** 2).sum(axis=0)
            if power[0] > 1e-4 * power.max():
                raise ValueError(
                    "The light reaches the window's edge, and the Dataset no longer tells whether it is "
                    "periodic. Say so with .assign_attrs(periodic=True), or False."
                )
        rate = average.stated_rate(ds)
        labels = tuple(ds["mode"].values.tolist()) if modes.has_modes(ds) else ()
        return from_spectrum(ds.t.values, ds.w.values, u_w, w0, bool(periodic), rate, labels)

    def coherence(self, dim: str = "shot") -> xr.DataArray:
        """|g₁₂| = |⟨Eᵢ*Eⱼ⟩|/⟨|E|²⟩ at each frequency, over all pairs of shots; NaN where it is dark."""
        return self._label(
            shots.coherence(self._ds, dim, self._total), "coherence", "degree of coherence", "1"
        )

    def mean_coherence(self, dim: str = "shot") -> xr.DataArray:
        """|g₁₂| averaged with the mean spectrum as its weight. For a part of it, select that first."""
        return self._label(
            shots.mean_coherence(self._ds, dim, self._total), "mean_coherence", "mean coherence", "1"
        )

    def mean_spectrum(self, per: str = "THz", dim: str = "shot") -> xr.DataArray:
        """`spectral_density`, averaged over the shots."""
        return shots.mean_spectrum(self._ds, dim, per, self._total).rename("mean_spectrum")

    def intensity_noise(self, dim: str = "shot") -> xr.DataArray:
        """The standard deviation of the spectral density from shot to shot, over its mean."""
        noise = shots.intensity_noise(self._ds, dim, self._total)
        return self._label(noise, "intensity_noise", "relative intensity noise", "1")

    autocorrelation = _method(correlators.autocorrelation)
    frog = _method(correlators.frog)
    analyser = _method(spectrum_analyser.analyser)

    last_trip = _method(cavity.last_trip)

    stokes = _method(polarisation.stokes)
    ellipse = _method(polarisation.ellipse)
    extinction_ratio = _method(polarisation.extinction_ratio)
    beam = _method(modes.beam)

    plot = _plot("evolution")
    plot_profiles = _plot("profiles")
    plot_field = _plot("field")
    plot_spectrogram = _plot("spectrogram")
    plot_dispersion = _plot("dispersion")
    plot_conservation = _plot("conservation")
    plot_coherence = _plot("coherence")
    plot_autocorrelation = _plot("autocorrelation")
    plot_frog = _plot("frog")
    plot_analyser = _plot("analyser")
    plot_amplifier = _plot("amplifier")
    plot_build_up = _plot("build_up")
    plot_mode_energy = _plot("mode_energy")
    plot_beam = _plot("beam")
    plot_poincare = _plot("poincare")
