"""Files that xarray and py-fmas read or write, and saving where it cannot be done."""

import os
import stat
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray as xr

import fmas_nb as fm
from fmas_nb.config import FT
from fmas_nb.data_io import save_h5

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture(scope="module")
def ds():
    return fm.examples.soliton().run(n_save=3, noise=fm.Noise(intensity=0.01), seed=1)


def test_a_result_that_xarray_opened_starts_the_same_run(ds, tmp_path):
    fm.save(ds, tmp_path / "a.h5")
    plain = xr.load_dataset(tmp_path / "a.h5")
    assert not plain.attrs["periodic"]
    as_released = plain.assign_attrs(periodic="false", fmas_encoding='{"json": ["periodic"]}')
    del as_released.attrs["repetition_rate"]  # which those files lack
    for opened in (plain, as_released):
        assert opened.fmas.pulse().energy == pytest.approx(float(ds.fmas.energy[-1]))


def test_to_netcdf_writes_what_load_opens(ds, tmp_path):
    swept = fm.sweep(lambda x: x, {"x": [1, 2]}, workers=1, progress=False)
    for one in (ds, ds.where(ds.z > 0), swept):
        one.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
        xr.testing.assert_identical(fm.load(tmp_path / "a.nc"), one)
        xr.load_dataset(tmp_path / "a.nc").to_netcdf(tmp_path / "b.nc", engine="h5netcdf")
        xr.testing.assert_identical(fm.load(tmp_path / "b.nc"), one)
    assert ds.attrs["raman"] is None and ds.attrs["periodic"] is False
    with pytest.raises(TypeError, match="Invalid value for attr"):
        xr.Dataset(attrs={"not_ours": None}).to_netcdf(tmp_path / "c.nc", engine="h5netcdf")


@pytest.mark.parametrize(
    ("name", "order", "arrange"), [("u", 1, np.array), ("AS_tz", 1, np.sort), ("u", -1, np.array)]
)
def test_a_file_of_py_fmas_is_an_ordinary_result(scenario_file, tmp_path, name, order, arrange):
    ds = fm.run(scenario_file)
    with h5py.File(tmp_path / "out.h5", "w") as file:
        t = ds.t.values[::order]
        file["t"], file["z"], file["w"] = t, ds.z, arrange(2 * np.pi * np.fft.fftfreq(t.size, t[1] - t[0]))
        file[name], file["Cp"] = ds.u.values[:, ::order], ds.Cp
    back = fm.load(tmp_path / "out.h5")
    for quantity in ("energy", "fwhm", "w_centroid"):
        np.testing.assert_allclose(getattr(back.fmas, quantity), getattr(ds.fmas, quantity), rtol=1e-9)
    assert back.fmas.optical and back.Cp.equals(ds.Cp)
    assert back.fmas.pulse().energy == pytest.approx(float(ds.fmas.energy[-1]))


def test_save_h5_pairs_w_with_the_transform_of_u_in_any_band(ds, tmp_path):
    save_h5(tmp_path / "a.h5", **ds)
    with h5py.File(tmp_path / "a.h5") as file:
        centre = np.average(file["w"], weights=np.abs(FT(file["u"][-1])) ** 2)
    assert centre == pytest.approx(float(ds.fmas.w_centroid[-1]), rel=1e-12)
    np.testing.assert_allclose(fm.load(tmp_path / "a.h5").u_w, ds.u_w, atol=1e-12)
    with pytest.raises(ValueError, match="spectrum has no labels"):
        save_h5(tmp_path / "a.h5", t=ds.t, w=ds.w, spectrum=ds.u_w.values)
    save_h5(tmp_path / "a.h5", t=ds.t, w=ds.w.values, u_w=ds.u_w)
    with h5py.File(tmp_path / "a.h5") as file:
        assert np.array_equal(file["w"], ds.w) and np.array_equal(file["u_w"], ds.u_w)


FULL_DISK = """
import errno, os, resource, sys
import fmas_nb as fm
ds = fm.load("old.h5")
size = os.path.getsize("old.h5")
for limit in (0, 100, 3000, 20_000, size // 3, size // 2):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    for write in (lambda: fm.save(ds, "old.h5"), lambda: fm.data_io.save_h5("old.h5", **ds)):
        try:
            write()
            sys.exit(f"no error at {limit}")
        except OSError as error:
            assert error.errno == errno.EFBIG and "Cannot write old.h5" in str(error), error
resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
fm.save(ds, "new.h5")
"""


@posix
def test_saving_without_room_raises_and_harms_nothing(ds, tmp_path):
    fm.save(ds, tmp_path / "old.h5")
    done = subprocess.run(
        [sys.executable, "-B", "-c", FULL_DISK], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["new.h5", "old.h5"]
    for path in tmp_path.iterdir():
        xr.testing.assert_identical(fm.load(path), ds)


@posix
@pytest.mark.parametrize(("write", "name"), [(fm.save, "a.h5"), (fm.export, "a.csv"), (fm.export, "a.mat")])
def test_a_file_keeps_its_mode_and_a_pipe_is_left_alone(ds, tmp_path, write, name):
    for mode in (0o600, 0o664):
        (tmp_path / name).touch()
        (tmp_path / name).chmod(mode)
        write(ds, tmp_path / name)
        assert stat.S_IMODE((tmp_path / name).stat().st_mode) == mode
    os.mkfifo(pipe := tmp_path / f"pipe_{name}")
    for use in (lambda: write(ds, pipe), lambda: fm.load(pipe)):
        with pytest.raises(OSError, match="regular file"):
            use()
    assert pipe.is_fifo()
