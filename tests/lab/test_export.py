import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat

import fmas_nb as fm


@pytest.fixture(scope="module")
def ds():
    pulse = fm.Pulse.sech(wavelength="835 nm", fwhm="50 fs", peak_power="1 kW", delay=700)
    return fm.simulate(pulse, fm.Fiber.preset("pcf_835", length="4 cm"), n_save=5, progress=False)


@pytest.mark.parametrize("suffix", ["csv", "txt", "mat"])
@pytest.mark.parametrize(("what", "per"), [("spectrum", "nm"), ("spectrum", "THz"), ("profile", "nm")])
@pytest.mark.parametrize("z", ["3 cm", ["1 cm", "3 cm"]])
def test_what_is_written_reads_back_as_the_same_field(tmp_path, ds, suffix, what, per, z):
    path = fm.export(ds, tmp_path / f"out.{suffix}", what=what, per=per, z=z)
    options = {"select": {"z": "3 cm"}} if isinstance(z, list) else {}
    u = ds.fmas.at("3 cm")["u"]
    np.testing.assert_allclose(
        fm.Pulse.from_file(path, **options).field(u.t.values), u, atol=1e-5 * np.abs(u.values).max()
    )
    if what == "spectrum":
        spectrum, density = (
            fm.read_spectrum(path, per=per, **options),
            ds.fmas.at("3 cm").fmas.spectral_density(per),
        )
        np.testing.assert_allclose(spectrum, density[density.w > 0], rtol=1e-9)
        assert spectrum.units == density.units


def test_other_programs_find_the_units(tmp_path, ds):
    table = pd.read_csv(fm.export(ds, tmp_path / "out.csv"), comment="#")
    assert list(table) == ["wavelength [nm]", "spectral_density [fJ/nm]", "phase [rad]"]
    assert np.trapezoid(table.iloc[:, 1], table.iloc[:, 0]) == pytest.approx(
        float(ds.fmas.energy[-1]), rel=1e-4
    )
    saved = loadmat(fm.export(ds, tmp_path / "out.mat", what="profile", z="all"), simplify_cells=True)
    assert saved["units"] == {
        "time": "fs",
        "power": "W",
        "phase": "rad",
        "z": "m",
        "carrier_wavelength": "nm",
    }
    np.testing.assert_allclose(saved["z"], np.linspace(0, 0.04, 5))
    np.testing.assert_allclose(np.trapezoid(saved["power"], saved["time"], axis=0), ds.fmas.energy, rtol=1e-6)


def test_a_slice_exports_like_its_position(tmp_path, ds):
    whole, part = fm.export(ds, tmp_path / "a.csv"), fm.export(ds.isel(z=-1), tmp_path / "b.csv")
    assert whole.read_bytes() == part.read_bytes()


def test_bad_arguments_write_nothing(tmp_path, ds):
    for arguments, options, message in (
        ((ds, tmp_path / "a.xyz"), {}, "suffix must be one of"),
        ((ds, tmp_path / "a.csv"), {"what": "all"}, "what must be"),
        ((ds, tmp_path / "a.csv"), {"z": "1 m"}, "z must lie between"),
        ((xr.concat([ds[["u", "u_w"]]] * 2, "shot"), tmp_path / "a.csv"), {}, "Select a value of shot"),
        ((tmp_path / "a.csv", ds), {}, "path comes second"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            fm.export(*arguments, **options)
    assert not list(tmp_path.iterdir())


def test_the_two_sides_of_a_splice_are_told_apart(tmp_path):
    pulse = fm.Pulse.gaussian(wavelength="1550 nm", fwhm="5 ps", energy="1 pJ")
    chain = [fm.Fiber.preset("smf28", length="100 m", loss=0), fm.Splice(transmission=0.5)]
    ds = fm.simulate(pulse, chain, n_save=4)
    path = fm.export(ds, tmp_path / "all.csv", z="all")
    energies = [fm.Pulse.from_file(path, select={"z": z * 1e-6}).energy for z in ds.z.values[-2:]]
    assert energies == pytest.approx([1000, 500], rel=1e-4)
