"""Spectra and profiles as CSV or .mat files, with their units. `read_spectrum` and `Pulse.from_file` read them back."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .. import units
from ..config import VERSION, Array
from ..results import average, modes, sampling
from ..results.cavity import one_part
from ..support import validation as check
from .atomic import replacing

__all__ = ["export"]

_CONVENTION = "The field is sqrt(intensity)*exp(+i*phase) and goes as exp(-i*omega*t)."

Columns = dict[str, tuple[str, Array]]


def export(
    ds: xr.Dataset,
    path: str | PathLike[str],
    *,
    what: str = "spectrum",
    z: Any = None,
    per: str = "nm",
    mode: Any = None,
) -> Path:
    """Write a result's "spectrum" or "profile", with its phase, to a .csv, .tsv, .txt or .mat file.

    `z` is one position (by default the end), a list of them, or "all"; the nearest stored slices are taken.
    A spectrum is an energy density `per` "nm" against wavelength, or per "THz" against frequency; or, if the
    repetition rate is known, a power in "mW/nm", "dBm/nm", "mW/THz" or "dBm/THz". Times are those of the pulse's
    frame. Of several modes the file has the sum and then each with its phase, unless `mode` names one.
    Of a cavity it has the last output, or with `z` the inside in the last trip. For the whole result, use `save`.
    """
    if not isinstance(ds, xr.Dataset) or "u_w" not in ds:
        raise TypeError(f"ds must be the Dataset of a run, and path comes second; got {type(ds).__name__}.")
    what = check.choice(what, "what", ("spectrum", "profile"))
    per = check.choice(per, "per", ("nm", "THz", *average.POWER_DENSITIES))
    ds = one_part(ds if mode is None else modes.selected(ds, mode), z)
    suffix = check.choice(Path(path).suffix, "path's suffix", (".csv", ".tsv", ".txt", ".mat"))
    if extra := [str(dim) for dim in modes.with_modes(ds["u_w"]).dims[:-2] if dim != "z"]:
        raise ValueError(
            f"ds must be one run. Select a value of {', '.join(extra)} first, with .sel or .isel."
        )
    chosen = sampling.ordered(_slices(ds, z))
    if what == "profile" and ds.fmas.optical:
        sampling.whole(chosen)
    carrier = float(ds.attrs.get("w0") or chosen.isel(z=0).fmas.total.w_centroid) if ds.fmas.optical else 0.0
    axis, columns = _profile(chosen, carrier) if what == "profile" else _spectrum(chosen, per)
    facts = {"carrier_wavelength": ("nm", 1e3 * units.wavelength_of(carrier))} if carrier else {}
    if (rate := average.stated_rate(chosen)) is not None and not ds.attrs.get("periodic"):
        facts["repetition_rate"] = "MHz", 1e9 * rate
    position = {"z": ("m", chosen["z"].values * 1e-6) if ds.fmas.optical else ("1", chosen["z"].values)}
    title = f"{what} computed by fmas_nb {VERSION}. {_CONVENTION}"
    with replacing(path) as draft:
        if suffix == ".mat":
            _write_mat(draft, title, axis | columns | position | facts)
        else:
            _write_text(draft, "," if suffix == ".csv" else "\t", title, facts, position, axis, columns)
    return Path(path).expanduser()


def _slices(ds: xr.Dataset, z: Any) -> xr.Dataset:
    chosen = sampling.slices(ds[["u", "u_w"]], z if "z" in ds.dims else None)
    sampling.field(chosen, "u_w")
    check.fits_memory(6.0 * chosen.nbytes, "Export fewer slices, or use save.")
    return (chosen if "z" in chosen.dims else chosen.expand_dims("z")).compute().fmas.comoving()


def _rows(array: xr.DataArray) -> Array:
    """The values as (z, mode, t or w)."""
    return modes.with_modes(array).values


def _columns(ds: xr.Dataset, name: str, unit: str, total: Array, parts: Array, phases: Array) -> Columns:
    """The light and its phase; of several modes the `total`, and then both for each."""
    if not modes.has_modes(ds):
        return {name: (unit, total), "phase": ("rad", phases[:, 0])}
    columns = {name: (unit, total)}
    for i, label in enumerate(ds["mode"].values):
        word = re.sub(r"\W", "_", str(label), flags=re.ASCII)  # as MATLAB needs its names
        word += f"_{i}" * (f"phase_of_{word}" in columns)
        columns |= {f"{name}_of_{word}": (unit, parts[:, i]), f"phase_of_{word}": ("rad", phases[:, i])}
    return columns


def _phase(field: Array, added: Any = 0.0) -> Array:
    """Unwrapped, and within ±π at the peak."""
    phase = np.unwrap(np.angle(field)) + added
    at_peak = np.take_along_axis(phase, np.abs(field).argmax(axis=-1)[..., None], axis=-1)
    return phase - 2 * np.pi * np.round(at_peak / (2 * np.pi))


def _profile(ds: xr.Dataset, carrier: float) -> tuple[Columns, Columns]:
    t, optical = ds["t"].values, ds.fmas.optical
    envelope = _rows(ds["u"]) * np.exp(1j * carrier * t)
    if optical:
        # The envelope's band must fit round zero, or its samples would be read as another colour.
        w, u_w = ds["w"].values, _rows(ds["u_w"])
        n = max(w.size, 2 * int(np.abs(w - carrier).max() / (w[1] - w[0])) + 4)
        t = t[0] + np.arange(n) * (2 * np.pi / (w[-1] - w[0]) * (w.size - 1) / n)
        envelope = np.fft.fft(u_w, n) * np.exp(1j * (carrier * t - w[0] * (t - t[0])))
    power = np.abs(envelope) ** 2
    columns = _columns(ds, "power", "W" if optical else "1", power.sum(axis=1), power, _phase(envelope))
    return {"time": ("fs" if optical else "1", t)}, columns


def _spectrum(ds: xr.Dataset, per: str) -> tuple[Columns, Columns]:
    per = per if ds.fmas.optical else "rad/fs"
    density, total = ds.fmas.spectral_density(per), ds.fmas.total.spectral_density(per)
    if ds.fmas.optical:
        density = density.isel(w=np.flatnonzero(density["w"].values > 0)[:: -1 if "nm" in per else 1])
        axis = (
            {"wavelength": ("nm", density["wavelength_nm"].values)}
            if "nm" in per
            else {"frequency": ("THz", density["frequency"].values)}
        )
    else:
        axis = {"omega": ("1", density["w"].values)}
    # The phase is unwrapped about the window's centre, where it turns slowest, and then referred to t = 0.
    w, (start, centre) = density["w"].values, ds["t"].values[[0, ds["t"].size // 2]]
    if not sampling.is_complete(ds, "t"):
        start = ds["u_w"].attrs.get("t_start", start)
    field = _rows(ds["u_w"].sel(w=w)) * np.exp(1j * w * (start - centre))
    values = _rows(total.sel(w=w))[:, 0], _rows(density), _phase(field, w * centre)
    return axis, _columns(ds, "spectral_density", density.attrs["units"], *values)


def _write_mat(path: Path, title: str, columns: Columns) -> None:
    from scipy.io import savemat

    variables = {name: np.transpose(values) for name, (_, values) in columns.items()}  # a column for each z
    described = {"units": {name: unit for name, (unit, _) in columns.items()}, "description": title}
    savemat(path, variables | described, oned_as="column")


def _write_text(
    path: Path, separator: str, title: str, facts: Columns, position: Columns, axis: Columns, columns: Columns
) -> None:
    ((unit, z),) = position.values()
    if z.size == 1:
        facts = facts | {"z": (unit, z[0])}
    else:
        axis = {"z": (unit, z[:, None])} | axis
    table = axis | columns
    lines = [f"# {title}"]
    lines += [f"# {name}: {value:.15g} {unit}".removesuffix(" 1") for name, (unit, value) in facts.items()]
    lines.append(separator.join(f"{name} [{unit}]" for name, (unit, _) in table.items()))
    rows = np.column_stack(
        [array.ravel() for array in np.broadcast_arrays(*(values for _, values in table.values()))]
    )
    np.savetxt(path, rows, "%.12g", separator, header="\n".join(lines), comments="", encoding="utf-8")
