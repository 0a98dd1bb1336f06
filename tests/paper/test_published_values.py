"""The paper's listings and examples, against values from independent solvers and 40-digit derivatives."""

import re

import h5py
import numpy as np
import pytest

import fmas_nb as fmas
from fmas_nb.config import FT
from fmas_nb.propagation_constant import PropConst, define_beta_fun_PCF_Ranka2000
from fmas_nb.solver import IFM_RK4IP, LEM, SiSSM, SySSM
from fmas_nb.stepper import RungeKutta2, RungeKutta4
from fmas_nb.tools import sech


def test_the_calls_of_listing_1(scenario_file, tmp_path):
    p = fmas.data_io.read_h5(str(scenario_file))
    grid = fmas.grid.Grid(t_max=p.t_max, t_num=p.t_num, z_max=p.z_max, z_num=p.z_num)
    model = fmas.models.FMAS_S_R(w=grid.w, beta_w=p.beta_w, n2=p.n2, fR=p.fR, tau1=p.tau1, tau2=p.tau2)
    solver = fmas.solver.IFM_RK4IP(model.Lw, model.Nw, user_action=model.claw)
    solver.set_initial_condition(grid.w, fmas.analytic_signal.AS(p.E_0t).w_rep)
    solver.propagate(z_range=p.z_max, n_steps=p.z_num, n_skip=p.z_skip)
    fmas.data_io.save_h5(
        tmp_path / "o.h5", t=grid.t, z=solver.z, w=solver.w, AS_tz=solver.utz, Cp=solver.ua_vals
    )

    with h5py.File(tmp_path / "o.h5") as file:
        np.testing.assert_allclose(file["z"], grid.z[:: p.z_skip])
        np.testing.assert_allclose(file["AS_tz"][0].real, p.E_0t, atol=1e-12)
        np.testing.assert_array_equal(file["AS_tz"], fmas.run(scenario_file)["u"])
        np.testing.assert_allclose(file["Cp"], file["Cp"][0], rtol=1e-6)
        np.testing.assert_array_equal(file["w"], grid.w)


def test_both_listings_run_as_printed(shared, scenario_file, tmp_path, monkeypatch):
    if not (shared.parent / "paper.tex").exists():
        pytest.skip("needs the paper's source")
    source = (shared.parent / "paper.tex").read_text(encoding="utf-8")
    first, second = re.findall(r"label = code:\w+\]\n(.*?)\\end\{lstlisting\}", source, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    scenario_file.rename("in_file.h5")
    names = {}
    exec(first.replace("import fmas", "import fmas_nb as fmas"), names)
    exec(second.replace("from fmas.", "from fmas_nb."), names)

    with h5py.File("out_file.h5") as file:
        np.testing.assert_array_equal(file["AS_tz"], fmas.run("in_file.h5")["u"])
    assert (names["w_Z"], names["w_GVM"]) == pytest.approx((1.7408233, 2.0190357), abs=1e-7)


def test_the_values_of_listing_2():
    top = np.poly1d([0.0010671, 0, -0.992495, 0, 34.82210, 0, -319.13216, 0, 16.89475])
    bottom = np.poly1d([0.0062267, 0, -2.337086, 0, 78.28249, 0, -702.70157, 0, 1])
    pc = PropConst(lambda w: w / 0.29979 * (1 + top(w) / bottom(w)))
    zero = pc.find_root_beta2(1.3, 2.2)
    assert zero == pytest.approx(1.7408233, abs=1e-7)
    assert pc.find_match_beta1(1.5, zero, 2.5) == pytest.approx(2.0190357, abs=1e-7)
    assert pc.vg(2.06) - pc.vg(1.5) == pytest.approx(-2.85977e-5, abs=1e-10)
    betas = np.array([7.2200935, 4.895448, -0.021066191, 0.11079539, -0.24749085])
    np.testing.assert_allclose(pc.derivatives(1.5), betas, rtol=1e-7)
    np.testing.assert_allclose(pc.local_coeffs(1.5, n_max=4), betas / [1, 1, 2, 6, 24], rtol=1e-7)
    assert define_beta_fun_PCF_Ranka2000().find_root_beta2(2.2, 2.6) == pytest.approx(2.4152336, abs=1e-7)


@pytest.mark.parametrize(
    ("solver", "stepper", "errors"),
    [
        (SiSSM, [], (5.006e-4, 2.493e-4)),
        (SySSM, [], (7.603e-6, 1.892e-6)),
        (SySSM, [RungeKutta4], (2.623e-6, 6.557e-7)),
        (IFM_RK4IP, [], (7.034e-10, 4.406e-11)),
        (LEM, [RungeKutta2], (1.395e-8, 1.767e-9)),
        (LEM, [RungeKutta4], (4.569e-11, 2.858e-12)),
    ],
)
def test_the_solitons_errors(solver, stepper, errors, propagate):
    grid = fmas.Grid(40, 4096)
    model = fmas.models.NSE(grid.w)
    for steps, expected in zip((128, 256), errors, strict=True):
        ds = propagate(
            solver(model.Lw, model.Nw, *stepper), grid.w, FT(sech(grid.t)), np.pi / 2, steps, steps
        )
        deviation = ds.u[-1].values - sech(grid.t) * np.exp(0.25j * np.pi)
        assert np.sqrt(np.mean(np.abs(deviation) ** 2)) == pytest.approx(expected, rel=2e-3, abs=0)


@pytest.fixture(scope="module")
def supercontinuum(propagate):
    grid = fmas.Grid(3500, 2**14)
    model = fmas.models.CustomModelPCF(grid.w)
    uw = fmas.analytic_signal.AS(100 * sech(grid.t / 28.4) * np.cos(2.2559 * grid.t)).w_rep
    with pytest.warns(fmas.AccuracyWarning, match="edge of the time window.*Raise t_max") as caught:
        ds = propagate(IFM_RK4IP(model.Lw, model.Nw), grid.w, uw, 140000, 3500, 500)
    assert len(caught) == 1
    return ds


def test_the_supercontinuums_values(supercontinuum):
    ds = supercontinuum
    assert ds.attrs["path"] == "tuned"
    assert float(ds.Cp_error.max()) == pytest.approx(3.16e-6, abs=1e-8)
    assert float(ds.step_z[ds.Cp_error.argmax("step")]) == pytest.approx(7600, abs=50)
    power = ds.fmas.power[-1]
    assert (float(power.max()), float(power.idxmax())) == pytest.approx((4665.9, 3007.4), abs=0.06)
    assert float(abs(ds.u_w[-1]).sel(w=slice(1.0, 1.7)).idxmax()) == pytest.approx(1.596, abs=5e-3)
    assert float(ds.fmas.energy[-1] / ds.fmas.energy[0]) == pytest.approx(0.91295, abs=6e-6)
    assert [finding.split(":")[0] for finding in ds.attrs["findings"]] == ["window"]


def test_the_supercontinuums_field(shared, supercontinuum, error):
    with np.load(shared / "expected" / "final_fields.npz") as expected:
        u = supercontinuum.u[-1].values
        assert error(u, expected["supercontinuum_rk4ip"]) < 1e-9
        assert error(u, expected["supercontinuum_converged"]) == pytest.approx(4.9e-2, abs=1e-3)


@pytest.mark.filterwarnings("ignore::fmas_nb.AccuracyWarning")
@pytest.mark.parametrize(("name", "findings"), [("input_file", []), ("in_file", ["window"])])
def test_the_scenario_files_of_py_fmas(shared, name, findings, error):
    ds = fmas.run(shared / "scenarios" / f"{name}.h5")
    with np.load(shared / "expected" / "final_fields.npz") as expected:
        assert error(ds["u"][-1].values, expected[name]) < 1e-9
    assert ds.attrs["path"] == "tuned"
    assert [finding.split(":")[0] for finding in ds.attrs["findings"]] == findings
