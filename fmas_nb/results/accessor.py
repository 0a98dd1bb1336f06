"""`ds.fmas`: everything that is derived from a result."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import xarray as xr

from .. import _validation as check
from .. import units
from .._late import late
from ..config import C_EXACT
from ..field.widths import full_width, peak_of
from ..optics.pulse import Pulse
from . import coherence as shots
from .dataset import fields_in_time
from .spectrogram import best_width, light_between, resampled, trace


def _each(measure: Any, source: xr.DataArray, axis: str) -> xr.DataArray:
    """`measure` of each row along `axis`; NaN for the rows of a failed run. It stays lazy if `source` is."""

    def rows(values: Any) -> Any:
        flat = values.reshape(-1, values.shape[-1])
        results = [measure(row) if np.isfinite(row).all() else math.nan for row in flat]
        return np.array(results, dtype=float).reshape(values.shape[:-1])

    if source.chunks:
        source = source.chunk({axis: -1})
    return xr.apply_ufunc(
        rows, source, input_core_dims=[[axis]], dask="parallelized", dask_gufunc_kwargs={"meta": np.empty(0)}
    )


@xr.register_dataset_accessor("fmas")
class FmasAccessor:
    """Quantities keep every dimension that they don't sum over, so they work on slices, sweeps and shots alike."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    @property
    def optical(self) -> bool:
        """Whether ω is an optical frequency, and the axes carry units."""
        return "wavelength" in self._ds.coords

    def _label(self, array: xr.DataArray, name: str, long_name: str, unit: str) -> xr.DataArray:
        array = array.rename(name)
        array.attrs = {"long_name": long_name, "units": unit if self.optical else "1"}
        return array

    def _parameter(self, name: str, default: Any = None) -> Any:
        """An attribute of the run. In a sweep, one that differs between runs is a coordinate."""
        if name not in self._ds.coords:
            return self._ds.attrs.get(name, default)
        value = self._ds[name]
        return value.item() if value.ndim == 0 else value.reset_coords(drop=True)

    def _step(self, axis: str) -> float:
        values = self._ds[axis].values
        if values.ndim != 1 or values.size < 2:
            raise ValueError(f"This needs the axis {axis}; the Dataset has only one value of it.")
        return float(values[-1] - values[0]) / (values.size - 1)

    def _require_whole_grid(self) -> None:
        t, w = self._ds["t"], self._ds["w"]
        if t.size != w.size or abs(self._step("t") * self._step("w") * t.size / (2 * np.pi) - 1) > 1e-6:
            raise ValueError(
                "This needs the whole t and w axes. Derive it first, and select from it afterwards."
            )

    def _moments(self, density: xr.DataArray, axis: str) -> tuple[xr.DataArray, xr.DataArray]:
        total = density.sum(axis, skipna=False)
        mean = (density * density[axis]).sum(axis) / total
        return mean, ((density * (density[axis] - mean) ** 2).sum(axis) / total) ** 0.5

    def _measure(self, function: Any) -> xr.DataArray:
        """A number from each power profile, interpolated finely where the spectrum allows."""
        ds = self._ds
        try:
            self._require_whole_grid()
        except ValueError:
            source, axis, measure = self.power, "t", lambda power: function(ds.t.values, power)
        else:
            t, w = ds.t.values, ds.w.values

            def measure(u_w: Any) -> Any:
                low, high = light_between(w, u_w, 1e-14)
                fine, u = resampled(
                    t, w, u_w, (low, high), least=min(8 * round((high - low) / (w[1] - w[0])), 2**22)
                )
                return function(fine, u.real**2 + u.imag**2)

            source, axis = ds["u_w"], "w"
        return _each(measure, source, axis)

    @property
    def power(self) -> xr.DataArray:
        """|u|² in W."""
        return self._label(abs(self._ds["u"]) ** 2, "power", "power", "W")

    @property
    def peak_power(self) -> xr.DataArray:
        """The highest power in W, found between the samples."""
        return self._label(self._measure(lambda t, power: peak_of(power)), "peak_power", "peak power", "W")

    @property
    def energy(self) -> xr.DataArray:
        """∫|u|² dt in W·fs, which is fJ."""
        if "u" in self._ds:
            energy = self.power.sum("t", skipna=False) * self._step("t")
        else:
            energy = self.spectral_density("rad/fs").sum("w", skipna=False) * self._step("w")
        return self._label(energy, "energy", "energy", "fJ")

    @property
    def fwhm(self) -> xr.DataArray:
        """The time in fs between the outermost points at half the peak power; NaN if the light fills the window."""
        return self._label(self._measure(full_width), "fwhm", "full width at half maximum", "fs")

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
        mean = self._moments(abs(self._ds["u_w"]) ** 2, "w")[0]
        return self._label(mean, "w_centroid", "mean angular frequency", "rad/fs")

    @property
    def rms_bandwidth(self) -> xr.DataArray:
        """The standard deviation of the frequency in rad/fs."""
        width = self._moments(abs(self._ds["u_w"]) ** 2, "w")[1]
        return self._label(width, "rms_bandwidth", "rms bandwidth", "rad/fs")

    @property
    def fwhm_bandwidth(self) -> xr.DataArray:
        """The distance in rad/fs between the outermost points at half the highest spectral density."""
        t = self._ds.t.values
        self._require_whole_grid()

        def measure(u_w: Any) -> float:
            n = 8 * t.size
            return full_width(
                np.arange(n) * (self._step("w") / 8), np.abs(np.fft.ifft(np.fft.fft(u_w), n)) ** 2
            )

        width = _each(measure, self._ds["u_w"], "w")
        return self._label(width, "fwhm_bandwidth", "spectral full width at half maximum", "rad/fs")

    def spectral_density(self, per: str = "THz") -> xr.DataArray:
        """Energy in fJ per "THz", "nm" or "rad/fs", along `w`.

        The first two carry the coordinate `frequency` (THz) or `wavelength_nm`, over which they integrate to the
        energy. Per nm, frequencies that aren't positive are left out.
        """
        per = check.choice(per, "per", ("THz", "nm", "rad/fs") if self.optical else ("rad/fs", "THz"))
        density = abs(self._ds["u_w"]) ** 2 * (2 * np.pi / self._step("w") ** 2)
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
                1e3 * density["wavelength"].values,
                {"long_name": "vacuum wavelength", "units": "nm"},
            )
            density = (density * density["w"] ** 2 / (2e3 * np.pi * C_EXACT)).assign_coords(
                wavelength_nm=length
            )
        return self._label(
            density,
            "spectral_density",
            "spectral energy density",
            f"fJ/({per})" if "/" in per else f"fJ/{per}",
        )

    @property
    def instantaneous_frequency(self) -> xr.DataArray:
        """-dφ/dt in rad/fs; NaN where the power is below 1e-10 of its peak."""
        ds = self._ds
        self._require_whole_grid()
        w = ds.w.values
        slope = xr.apply_ufunc(
            lambda u_w: fields_in_time(u_w * w, w),
            ds["u_w"],
            input_core_dims=[["w"]],
            output_core_dims=[["t"]],
            dask="parallelized",
            dask_gufunc_kwargs={"output_sizes": {"t": w.size}},
            output_dtypes=[complex],
        )
        power = self.power
        frequency = (ds["u"].conj() * slope).real / power.where(power > 1e-10 * power.max("t"))
        return self._label(frequency, "instantaneous_frequency", "instantaneous frequency", "rad/fs")

    def real_field(self, per_cycle: int = 16) -> xr.DataArray:
        """Re u in √W, on times fine enough for `per_cycle` samples in a period of the mean frequency."""
        ds = self._ds
        self._require_whole_grid()
        t, w, u_w = ds.t.values, ds.w.values, ds["u_w"].transpose(..., "w")
        carrier = np.nan_to_num(abs(self.w_centroid).max().values)
        least = math.ceil(
            max(check.count(per_cycle, "per_cycle") * carrier, 2 * np.abs(w).max()) / self._step("w")
        )
        check.fits_memory(36.0 * least * u_w.size / w.size, "Select one z first, or lower per_cycle.")
        fine, u = resampled(t, w, u_w.values, (w[0], w[-1]), least)
        coords = {name: coord for name, coord in u_w.coords.items() if "w" not in coord.dims}
        field = xr.DataArray(
            u.real.copy(), dims=(*u_w.dims[:-1], "t"), coords={**coords, "t": ("t", fine, ds.t.attrs)}
        )
        return self._label(field, "real_field", "real field", "√W")

    def at(self, z: Any = None) -> xr.Dataset:
        """The stored slice nearest to `z` (a number in µm, or "5 cm"); by default the last."""
        ds = self._ds
        if "z" not in ds.dims:
            return ds
        if z is None:
            return ds.isel(z=-1)
        if ds["z"].ndim > 1:
            raise ValueError(
                f"z={z!r} needs one run, as these differ in length. Select one first, with .sel or .isel."
            )
        position = check.number(
            units.convert(z.values if isinstance(z, xr.DataArray) else z, "position", "z"), "z"
        )
        first, last = ds.z.values[[0, -1]]
        if not first - 1e-6 * (last - first) <= position <= last + 1e-6 * (last - first):
            raise ValueError(f"z must lie between {first:g} and {last:g} (µm, if bare); got {z!r}.")
        return ds.isel(z=int(np.abs(ds.z.values - position).argmin()))

    def _one_field(self, z: Any) -> xr.Dataset:
        ds = self.at(z)
        self._require_whole_grid()
        if ds["u_w"].ndim != 1:
            extra = ", ".join(str(dim) for dim in ds["u_w"].dims if dim != "w")
            raise ValueError(f"This needs one field. Select a value of {extra} first, with .sel or .isel.")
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
        t, w, u_w = ds.t.values, ds.w.values, ds["u_w"].values
        sigma = best_width(t, w, u_w) if width is None else units.size_of(width, "time", "width")
        if t_lim is None:
            early, late_ = light_between(t, ds["u"].values, 1e-5)
            t_lim = max(early - 2 * sigma, t[0]), min(late_ + 2 * sigma, t[-1])
        if w_lim is None:
            low, high = light_between(w, u_w, 1e-5)
            w_lim = low - 2 / sigma, high + 2 / sigma
        delays = np.linspace(
            *check.interval(units.convert(t_lim, "time", "t_lim"), "t_lim"), check.count(n_t, "n_t")
        )
        band = check.interval(units.convert(w_lim, "detuning", "w_lim"), "w_lim")
        frequencies = np.linspace(*band, check.count(n_w, "n_w"))
        values = trace(
            *resampled(t, w, u_w, (band[0] - 6 / sigma, band[1] + 6 / sigma)), delays, frequencies, sigma
        )
        coords = {"w": ("w", frequencies, ds.w.attrs), "t": ("t", delays, ds.t.attrs)}
        if self.optical:
            coords["wavelength"] = ("w", units.wavelength_of(frequencies), ds.wavelength.attrs)
        result = self._label(xr.DataArray(values, coords, ("w", "t")), "spectrogram", "spectrogram", "W fs²")
        return result.assign_attrs(width=sigma)

    def in_frame(self, v0: Any) -> xr.Dataset:
        """The result as seen from a frame that moves at `v0` (µm/fs; `math.inf` is the frame of β as given).

        The window is periodic, so light that the new frame carries past its edge comes in at the other.
        """
        # A co-moving β gives velocities that would otherwise be taken for a slip of units.
        own = [self._parameter(name, math.inf) for name in ("v0", "v_pulse")]
        known = isinstance(v0, float) and (math.isinf(v0) or any(np.any(v0 == value) for value in own))
        velocity = v0 if known else check.number(units.convert(v0, "velocity", "v0"), "v0")
        if velocity == 0:
            raise ValueError("v0 must not be zero. For the frame of β as given, use math.inf.")
        return self._moving_at(velocity)

    def _moving_at(self, velocity: Any) -> xr.Dataset:
        self._require_whole_grid()
        ds = self._ds
        delay = 1 / velocity - 1 / self._parameter("v0", math.inf)
        turned = ds["u_w"] * np.exp(-1j * delay * ds["z"] * ds["w"])
        u_w = turned.transpose(*ds["u_w"].dims).assign_attrs(ds["u_w"].attrs)
        moved = ds.assign(u_w=u_w).drop_vars(["v0", "v_pulse"], errors="ignore")
        if "u" in ds:
            last = u_w.transpose(..., "w")
            moved["u"] = ((*last.dims[:-1], "t"), fields_in_time(last.values, ds.w.values), ds["u"].attrs)
        moved.attrs = {key: value for key, value in ds.attrs.items() if key not in ("v0", "v_pulse")}
        return moved.assign_coords(v0=velocity) if np.ndim(velocity) else moved.assign_attrs(v0=velocity)

    def comoving(self) -> xr.Dataset:
        """The result in the input pulse's frame if it was computed in the laboratory's; else as it is."""
        velocity = self._parameter("v_pulse")
        return self._ds if velocity is None else self._moving_at(velocity)

    def pulse(self, z: Any = None) -> Pulse:
        """The field at `z`, as the input of another run."""
        if not self.optical:
            raise ValueError("Only an optical result can become a Pulse; this one has no carrier frequency.")
        ds = self._one_field(z).fmas.comoving()
        w0, periodic = (
            ds.fmas._parameter("w0") or float(ds.fmas.w_centroid),
            bool(ds.fmas._parameter("periodic")),
        )
        return Pulse._from_spectrum(ds.t.values, ds.w.values, ds["u_w"].values, w0, periodic)

    def coherence(self, dim: str = "shot") -> xr.DataArray:
        """|g₁₂| = |⟨Eᵢ*Eⱼ⟩|/⟨|E|²⟩ at each frequency, over all pairs of shots; NaN where it is dark."""
        return self._label(shots.coherence(self._ds, dim), "coherence", "degree of coherence", "1")

    def mean_coherence(self, dim: str = "shot") -> xr.DataArray:
        """|g₁₂| averaged with the mean spectrum as its weight. For a part of it, select that first."""
        return self._label(shots.mean_coherence(self._ds, dim), "mean_coherence", "mean coherence", "1")

    def mean_spectrum(self, per: str = "THz", dim: str = "shot") -> xr.DataArray:
        """`spectral_density`, averaged over the shots."""
        return shots.mean_spectrum(self._ds, dim, per).rename("mean_spectrum")

    def intensity_noise(self, dim: str = "shot") -> xr.DataArray:
        """The standard deviation of the spectral density from shot to shot, over its mean."""
        noise = shots.intensity_noise(self._ds, dim)
        return self._label(noise, "intensity_noise", "relative intensity noise", "1")

    def plot(self, **options: Any) -> Any:
        """`plots.evolution` of this result."""
        return late("plots", "evolution")(self._ds, **options)

    def plot_profiles(self, *args: Any, **options: Any) -> Any:
        """`plots.profiles` of this result."""
        return late("plots", "profiles")(self._ds, *args, **options)

    def plot_field(self, *args: Any, **options: Any) -> Any:
        """`plots.field` of this result."""
        return late("plots", "field")(self._ds, *args, **options)

    def plot_spectrogram(self, *args: Any, **options: Any) -> Any:
        """`plots.spectrogram` of this result."""
        return late("plots", "spectrogram")(self._ds, *args, **options)

    def plot_dispersion(self, *args: Any, **options: Any) -> Any:
        """`plots.dispersion` of this result."""
        return late("plots", "dispersion")(self._ds, *args, **options)

    def plot_conservation(self, *args: Any, **options: Any) -> Any:
        """`plots.conservation` of this result."""
        return late("plots", "conservation")(self._ds, *args, **options)

    def plot_coherence(self, *args: Any, **options: Any) -> Any:
        """`plots.coherence` of these shots."""
        return late("plots", "coherence")(self._ds, *args, **options)
