import h5py
import numpy as np
import pytest
import xarray as xr

import fmas_nb as fm
from fmas_nb.app import MODELS
from fmas_nb.data_io import SimPars, read_h5, save_h5, write_scenario
from fmas_nb.solver.paper import SOLVERS


@pytest.fixture
def edited(scenario_file):
    def edit(**changes):
        with h5py.File(scenario_file, "r+") as file:
            for name, value in changes.items():
                file.pop(name, None)
                if value is not None:
                    file[name] = value
        return scenario_file

    return edit


def test_a_written_scenario_reads_back(parameters, tmp_path):
    scenario = SimPars(**parameters, alpha_w=1e-6, out_file_path=tmp_path / "é.h5", del_G=1e-7)
    write_scenario(tmp_path / "s.h5", scenario, z_max=2e4)
    np.testing.assert_equal(vars(read_h5(tmp_path / "s.h5")), vars(scenario) | {"z_max": 2e4})
    with pytest.raises(TypeError, match="no zmax. Its parameters are"):
        write_scenario(tmp_path / "s.h5", scenario, zmax=1)


def test_the_ways_in_which_other_programs_write(scenario_file, edited):
    before = read_h5(scenario_file)
    edited(
        t_num=[[2048.0]],
        z_num=np.uint8(40),
        beta_w=before.beta_w[:, None].astype(">f8"),
        E_0t=before.E_0t[None, :] + 0j,
        model_type=np.bytes_("FMAS_S_R   "),
        solver_type=[b"IFM_RK4IP"],
        n2=None,
        unread=np.eye(3),
    )
    with h5py.File(scenario_file, "r+") as file:
        file.attrs["n2"] = before.n2
    np.testing.assert_equal(vars(read_h5(scenario_file)), vars(before))


def test_defaults_and_keys_that_the_model_does_not_use(edited):
    path = edited(**dict.fromkeys(["z_skip", "z_min", "fR", "tau1", "tau2", "out_file_path", "model_type"]))
    assert read_h5(path).out_file_path == "results.dat"
    assert fm.run(path, "FMAS_S").z.size == 41
    with pytest.raises(ValueError, match="FMAS_S_R needs fR, tau1, tau2.*FMAS_S"):
        fm.run(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t_max": None, "E_0t": None}, "lacks t_max, E_0t. It holds: beta_w"),
        ({"beta_w": np.zeros(100)}, r"in.h5: beta_w must have shape \(2048,\)"),
        ({"E_0t": np.full(2048, np.nan)}, "E_0t must be finite"),
        ({"E_0t": np.full(2048, 1j)}, "E_0t must be real"),
        ({"t_num": 0}, "t_num must be"),
        ({"t_max": -1.0}, "t_max must be positive"),
        ({"z_max": 0.0}, "z_max must be positive"),
        ({"z_max": [1.0, 2.0]}, "z_max must be one"),
        ({"z_min": 1e9}, "z_max must lie beyond z_min"),
        ({"z_skip": 0}, "z_skip must be"),
        ({"n2": "big"}, "n2 must be one finite"),
        ({"n2": h5py.SoftLink("/nowhere")}, "n2"),
        ({"n2": h5py.SoftLink("/")}, "n2 must be a dataset"),
        ({"model_type": 3}, "model_type must be text"),
        ({"model_type": "GNLSE"}, "model_type must be one of FMAS_S_R, FMAS_S, FMAS, FMAS_THG"),
        ({"solver_type": "Euler"}, "solver_type must be one of SiSSM, SySSM, IFM_RK4IP, LEM, CQE"),
        ({"z_num": 10**9, "z_skip": 1}, "GB.*z_skip"),
    ],
)
def test_bad_files_are_named(change, message, edited):
    with pytest.raises(ValueError, match=message):
        fm.run(edited(**change))


def test_what_is_not_an_hdf5_file(tmp_path):
    (tmp_path / "a.h5").write_text("t_max = 3", encoding="utf-8")
    with pytest.raises(ValueError, match="not an HDF5 file: it starts with"):
        read_h5(tmp_path / "a.h5")
    with pytest.raises(FileNotFoundError, match="no file"):
        read_h5(tmp_path / "b.h5")
    with pytest.raises(IsADirectoryError):
        read_h5(tmp_path)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_every_model_runs_with_every_solver_and_they_agree(model, solver, parameters, error):
    scenario = SimPars(**parameters | {"z_max": 20.0, "z_num": 50, "z_skip": 50, "fR": 0.0, "n2": 3e-7})
    ds, plain = fm.run(scenario, model, solver), fm.run(scenario, "FMAS_S")
    linear = fm.run(SimPars(**vars(scenario) | {"n2": 0}), "FMAS_S")
    assert (ds.attrs["model"], ds.attrs["solver"]) == (model, solver)
    ours, simple, none = (run.u_w[-1].sel(w=slice(1, 3)).values for run in (ds, plain, linear))
    assert error(ours - none, simple - none) < 0.05


def test_the_file_chooses_and_arguments_override(edited):
    path = edited(
        model_type=b"FMAS_S_Raman", solver_type=b"LEM_SySSM", del_G=1e-6, z_min=1000.0, alpha_w=1e-5
    )
    ds = fm.run(path)
    assert (ds.attrs["solver"], ds.attrs["del_G"], *ds.z.values[[0, -1]]) == ("LEM", 1e-6, 1000, 4000)
    assert float(ds["Cp"][-1] / ds["Cp"][0]) == pytest.approx(np.exp(-0.06))
    assert fm.run(path, fm.models.FMAS_S, "erk43_ip", del_G=1e-4).attrs["del_G"] == 1e-4
    with pytest.raises(ValueError, match="del_G is for the adaptive solvers"):
        fm.run(path, solver_type="SySSM", del_G=1e-4)


def test_run_writes_only_where_asked(scenario_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ds = fm.run("in.h5")
    assert list(tmp_path.iterdir()) == [scenario_file]
    assert {"t", "z", "w", "u", "Cp"} <= set(ds.variables)
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in ds.variables.values())
    fm.run("in.h5", output="new/out.h5")
    xr.testing.assert_identical(fm.load("new/out.h5"), ds)


def test_save_h5_of_a_whole_result_keeps_its_axes(scenario_file, tmp_path):
    ds = fm.run(scenario_file)
    save_h5(tmp_path / "a.h5", **ds)
    with h5py.File(tmp_path / "a.h5") as file:
        assert all(np.array_equal(file[name], ds[name]) for name in ("t", "z", "u", "Cp"))
        np.testing.assert_array_equal(file["w"], np.fft.ifftshift(ds["w"]))
        np.testing.assert_allclose(file["u_w"], fm.config.FT(file["u"]), atol=1e-12)


def test_save_h5_takes_text_and_keeps_the_old_file_on_failure(tmp_path):
    save_h5(tmp_path / "a.h5", path="µ", names=["a", "bc"], n=3)
    with pytest.raises(TypeError, match="bad must be a number"):
        save_h5(tmp_path / "a.h5", n=4, bad={})
    with h5py.File(tmp_path / "a.h5") as file:
        assert (file["path"].asstr()[()], list(file["names"].asstr()), file["n"][()]) == ("µ", ["a", "bc"], 3)
