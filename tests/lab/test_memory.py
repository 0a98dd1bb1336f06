"""Tables in memory, wherever a file goes."""

import pickle

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import fmas_nb as fm
from fmas_nb.units import DB, frequency_of

UNITS = pint.UnitRegistry()
NAMES = "wavelength [nm]", "n_eff"


def along(nm):
    return {"wavelength": ("wavelength", nm, {"units": "nm"})}


FORMS = {
    "dict": lambda nm, n: (dict(zip(NAMES, (nm, n), strict=True)), {}),
    "dict of quantities": lambda nm, n: ({"lambda": nm * UNITS.nm, "neff": list(n), "note": "TE"}, {}),
    "dict by wavelength": lambda nm, n: (
        {f"{x} nm": y for x, y in zip(nm, n, strict=True)},
        {"columns": ["wavelength", "n"]},
    ),
    "pair": lambda nm, n: ((nm, n), {"columns": NAMES}),
    "list of rows": lambda nm, n: (np.c_[nm, n].tolist(), {"columns": NAMES}),
    "matrix": lambda nm, n: (np.c_[nm, n], {"columns": NAMES}),
    "wide matrix": lambda nm, n: (np.array([nm, n]), {"columns": NAMES}),
    "records": lambda nm, n: (np.rec.fromarrays([nm, n], names="wavelength_nm,neff"), {}),
    "frame": lambda nm, n: (pd.DataFrame({NAMES[0]: nm, "n_eff": n, "mode": "HE11"})[::-1], {}),
    "frame of text": lambda nm, n: (pd.DataFrame({NAMES[0]: nm, "n_eff": n}).astype(str), {}),
    "frame without names": lambda nm, n: (pd.DataFrame(np.c_[nm, n]), {"columns": NAMES}),
    "indexed frame": lambda nm, n: (pd.DataFrame({NAMES[0]: nm, "n_eff": n}).set_index(NAMES[0]), {}),
    "series": lambda nm, n: (pd.Series(n, nm.astype(int)), {"columns": NAMES}),
    "DataArray": lambda nm, n: (xr.DataArray(n, along(nm), name="n_eff"), {}),
    "swept Dataset": lambda nm, n: (
        xr.Dataset({"n_eff": (("width", "wavelength"), [n**2, n])}, along(nm) | {"width": [1, 2]}),
        {"select": {"width": 2}},
    ),
    "swept dict": lambda nm, n: (
        {"wavelength": nm * UNITS.nm, "width": [1, 2], "n_eff": [n**2, n]},
        {"select": {"width": 2}},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_dispersion_is_read_from_every_form(silica, form):
    table, options = FORMS[form](silica.nm, silica.n)
    silica.check(fm.PropConst.from_file(table, **options))


def test_a_frame_gives_the_fibre_that_its_file_gives(silica, tmp_path):
    frame = pd.DataFrame({"λ (nm)": silica.nm, "n_eff": silica.n, "A_eff (µm²)": silica.nm / 20})
    frame.loc[3, "n_eff"] = None
    frame.to_csv(tmp_path / "mode.csv", index=False)
    with pytest.warns(UserWarning, match="dropped 1 of 36 rows"):
        own, read = (fm.Fiber.from_file(one, length="1 m", n2=3e-8) for one in (frame, tmp_path / "mode.csv"))
    np.testing.assert_allclose(own.gamma_at(silica.w), read.gamma_at(silica.w), rtol=1e-12)
    np.testing.assert_allclose(own.dispersion.beta2(silica.w), read.dispersion.beta2(silica.w), atol=1e-9)
    assert "the DataFrame: wavelength in nm" in repr(own)


def test_light_and_raman_gain_are_read_from_memory():
    t = np.linspace(-1, 1, 401)
    table = {"time [ps]": t, "power [W]": 50 * np.exp(-4 * np.log(2) * (t / 0.2) ** 2)}
    pulse = fm.Pulse.from_file(table, wavelength="1550 nm")
    assert (pulse.fwhm, pulse.peak_power) == pytest.approx((200, 50), rel=1e-4)
    density = fm.simulate(pulse, fm.Splice("0 dB")).fmas.spectral_density("nm").isel(z=-1)
    np.testing.assert_allclose(fm.read_spectrum(density), density, rtol=1e-9)
    shift, response = np.linspace(0, 60, 600), fm.RamanResponse.named("blow_wood")
    gain = pd.Series(response.transfer(2e-3 * np.pi * shift).imag, pd.Index(shift, name="shift (THz)"))
    assert fm.read_raman(gain).first_moment == pytest.approx(response.first_moment, rel=0.01)


@pytest.mark.parametrize(
    "name, unit, bare", [("gamma", "1/W/km", 1e-9), ("a_eff", "um^2", 1.0), ("loss", "dB/km", 1e-9 * DB)]
)
def test_gamma_area_and_loss_take_any_table(name, unit, bare, tmp_path):
    nm, values = np.array([1300.0, 1550.0, 1700.0]), np.array([3.0, 2.0, 1.5])
    frame = pd.DataFrame({"wavelength [nm]": nm, f"{name} [{unit}]": values})
    frame.to_csv(tmp_path / "curve.csv", index=False)
    for table in (
        {f"{x} nm": f"{y} {unit}" for x, y in zip(nm, values, strict=True)},
        (nm / 1e3, bare * values),
        np.c_[nm / 1e3, bare * values],
        pd.Series(bare * values, nm / 1e3),
        frame,
        frame.iloc[:, ::-1],
        frame.assign(other=[5, 3, 9]),
        tmp_path / "curve.csv",
        xr.DataArray(values, along(nm), attrs={"units": unit}),
        xr.DataArray(bare * values, {"w": frequency_of(nm / 1e3)}),
    ):
        fiber = pickle.loads(pickle.dumps(fm.Fiber("1 m", [0.01], **{"gamma": 0, name: table}, w0=1.2)))
        found = getattr(fiber, f"{name}_at")(frequency_of(np.array([1.0, 1.3, 1.55, 1.7, 3.0])))
        np.testing.assert_allclose(found, bare * np.array([3, 3, 2, 1.5, 1.5]), rtol=1e-9)


@pytest.mark.parametrize(
    "read, words",
    [
        (lambda: fm.PropConst.from_file(np.c_[1:9, 2:10]), "the ndarray: no header says"),
        (lambda: fm.PropConst.from_file(np.arange(9.0)), "only one column"),
        (lambda: fm.PropConst.from_file({"nm": [1, 2, 3], "n": [1, 2]}), "of one length"),
        (lambda: fm.PropConst.from_file(pd.DataFrame()), "no table"),
        (lambda: fm.PropConst.from_file(3), "name of a file, or a table"),
        (lambda: fm.Fiber("1 m", [0], pd.Series([1.3, 1.2], [1.5, 1.6]), w0=1), "gamma=1.3 is a bare number"),
        (lambda: fm.Fiber("1 m", [0], pd.Series([1e-9, 1e-9], [1500, 1600]), w0=1), "1600 nm"),
        (lambda: fm.Fiber("1 m", [0], [1e-9, 2e-9, 3e-9], w0=1), "A table for gamma must be a pair"),
    ],
)
def test_what_is_no_table_is_refused(read, words):
    with pytest.raises((ValueError, TypeError), match=words):
        read()
