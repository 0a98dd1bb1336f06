from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fmas_nb as fm


@pytest.fixture
def result(scenario_file):
    return fm.run(scenario_file)


def assert_exact(back, ds):
    xr.testing.assert_identical(back, ds)
    assert set(back.coords) == set(ds.coords)
    assert list(back.data_vars) == list(ds.data_vars)
    for name, variable in ds.variables.items():
        assert back[name].dtype == variable.dtype, name
    for name, value in ds.attrs.items():
        assert isinstance(value, type(back.attrs[name])), name


def round_trip(ds, folder):
    fm.save(ds, folder / "r.h5")
    return fm.load(folder / "r.h5")


@pytest.mark.parametrize(
    "part",
    [
        lambda ds: ds,
        lambda ds: ds.isel(z=-1),
        lambda ds: ds.sel(w=slice(1.5, 2.5), t=slice(-50, 50)),
        lambda ds: ds.isel(z=0, t=3, w=5),
        lambda ds: ds.isel(step=slice(0, 0)),
        lambda ds: ds[["Cp"]].drop_attrs(),
        lambda ds: ds.fmas.comoving().transpose(),
        lambda ds: ds.fmas.spectrogram(n_t=8, n_w=8).to_dataset(),
        lambda ds: ds.assign(good=ds.Cp > 0, small=ds.u.astype("complex64"), count=ds.z.astype("uint16")),
        lambda ds: ds.expand_dims(raman=["blow_wood", "µ ü", ""], shot=[0, 1]),
        lambda ds: ds.expand_dims({"peak power": ["1 kW", "2 kW"]}).isel({"peak power": 1}),
        lambda ds: ds.expand_dims(raman=np.array([None, "lin_agrawal", 2**100, 0.5], dtype=object)),
        lambda ds: ds.expand_dims(on=[True, False]).assign(
            failure=("on", np.array(["", "a\nb"], dtype=object))
        ),
        lambda ds: ds.assign_coords(day=np.datetime64("2021-03-04", "ns"), key=b"\xff"),
        lambda ds: ds.assign_coords(wait=((), 3, {"units": "seconds", "scale_factor": 2, "_FillValue": 3})),
    ],
)
def test_round_trip_is_exact(result, part, tmp_path):
    assert_exact(round_trip(part(result), tmp_path), part(result))


def test_attributes_keep_their_types(tmp_path):
    attrs = {
        "seed": 2**127 + 1,
        "none": None,
        "flag": True,
        "empty": "",
        "findings": [],
        "one": ["x"],
        "looks_like_json": "null",
        "nested": {"a": [1, (2.0, None)], 3: 1j, "__type__": b"\0"},
        "path": Path("a") / "b",
        "NAME": "reserved",
        "coordinates": "z",
        "infinite": np.inf,
    }
    back = round_trip(xr.Dataset(attrs=attrs | {"array": np.eye(2, dtype="f4")}), tmp_path).attrs
    array = back.pop("array")
    assert array.dtype == "f4" and (array == np.eye(2)).all()
    assert {name: repr(value) for name, value in back.items()} == {name: repr(v) for name, v in attrs.items()}


leaves = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary()
values = st.recursive(leaves, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=5)


@given(st.dictionaries(st.text().filter(lambda name: name != "format_version"), values, max_size=4))
def test_any_attributes_come_back(tmp_path, attrs):
    back = round_trip(xr.Dataset({"x": ((), 1.0, attrs)}, attrs=attrs), tmp_path)
    assert (
        repr(sorted(back.attrs.items())) == repr(sorted(back.x.attrs.items())) == repr(sorted(attrs.items()))
    )


def test_h5py_and_xarray_open_the_file(result, tmp_path):
    fm.save(result, tmp_path / "r.h5")
    with h5py.File(tmp_path / "r.h5") as file:
        assert file.attrs["format_version"] == 1
        assert np.array_equal(file["u"][()], result.u)
    with xr.open_dataset(tmp_path / "r.h5") as plain:
        xr.testing.assert_equal(plain, result)
        assert plain.attrs["model"] == "FMAS_S_R" and plain.z.attrs["units"] == "µm"


def test_lazy_load_reads_on_demand_and_can_be_saved_again(result, tmp_path):
    sweep = result.expand_dims(name=["a", "b"])
    fm.save(sweep, tmp_path / "lazy.h5")
    with fm.load(tmp_path / "lazy.h5", lazy=True) as lazy:
        assert lazy.u.chunks is not None
        xr.testing.assert_allclose(lazy.fmas.peak_power.compute(), sweep.fmas.peak_power)
        assert_exact(round_trip(lazy, tmp_path), sweep)


def test_a_newer_format_is_refused(result, tmp_path):
    fm.save(result, tmp_path / "r.h5")
    with h5py.File(tmp_path / "r.h5", "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(ValueError, match="format version 2.*Upgrade"):
        fm.load(tmp_path / "r.h5")


def test_a_file_of_format_1_still_opens():
    ds = fm.load(Path(__file__).with_name("format_1.h5"))
    assert (ds.attrs["model"], ds.attrs["seed"], ds.attrs["findings"], ds.attrs["periodic"]) == (
        "NSE",
        None,
        [],
        True,
    )
    np.testing.assert_allclose(ds.u, np.exp(1j * ds.z).broadcast_like(ds.u), atol=1e-6)


def test_a_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch):
    fm.save(result, tmp_path / "out" / "r.h5")
    with pytest.raises(TypeError, match="attribute 'f' of ds holds a function"):
        fm.save(result.assign_attrs(f=lambda: 0), tmp_path / "out" / "r.h5")

    def full_disk(self, path, **options):
        path.write(b"half")
        raise OSError("full")

    monkeypatch.setattr(xr.Dataset, "to_netcdf", full_disk)
    with pytest.raises(OSError, match="full"):
        fm.save(result, tmp_path / "out" / "r.h5")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["r.h5"]
    assert_exact(fm.load(tmp_path / "out" / "r.h5"), result)


def test_wrong_things_are_named(result, scenario_file, tmp_path):
    with pytest.raises(ValueError, match="looks like a scenario"):
        fm.load(scenario_file)
    with pytest.raises(TypeError, match=r"save\(ds, path\)"):
        fm.save("r.h5", result)
    with pytest.raises(ValueError, match="unstack"):
        fm.save(result[["u"]].stack(both=("z", "t")), tmp_path / "r.h5")
    fm.save(result, tmp_path / "r.h5")
    with pytest.raises(ValueError, match="holds a result"):
        fm.run(tmp_path / "r.h5")
    (tmp_path / "cut.h5").write_bytes((tmp_path / "r.h5").read_bytes()[:5000])
    with pytest.raises(OSError, match="cut.h5 is damaged"):
        fm.load(tmp_path / "cut.h5")
