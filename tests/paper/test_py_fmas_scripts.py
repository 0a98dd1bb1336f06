"""What scripts written for py-fmas use beyond the paper's text."""

from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb import propagation_constant, tools
from fmas_nb.config import FT
from fmas_nb.solver import CQE, IFM_RK4IP, LEM, LEM_IFM


@pytest.mark.parametrize(
    "path",
    """models.model_base.ModelBaseClass models.fmas.FMAS models.fmas_thg.FMAS_THG models.fmas_s.FMAS_S
    models.fmas_s_raman.FMAS_S_Raman models.bmcf.BMCF models.custom_model_pcf.CustomModelPCF
    solver.solver_base.SolverBaseClass solver.split_step_solver.SySSM solver.integrating_factor_method.IFM_RK4IP
    solver.local_error_method.LEM_IFM solver.conservation_quantity_error_method.CQE_RK4IP""".split(),  # noqa: SIM905
)
def test_classes_can_be_imported_from_their_submodules(path):
    package, module, name = path.split(".")
    assert getattr(import_module(f"fmas_nb.{package}.{module}"), name) is getattr(getattr(fm, package), name)


def test_the_further_propagation_constants():
    slot = propagation_constant.define_beta_fun_slot_waveguide_Zhang2012()
    assert np.histogram(slot.zero_dispersion(), [0.9, 0.95, 1.05, 1.2, 1.3])[0].tolist() == [1, 1, 1, 1]
    glass = fm.PropConst(propagation_constant.define_beta_fun_fluoride_glass_AD2010())
    assert glass.beta(1.0) * glass.c0 == pytest.approx(0.08531037 / 0.08518196)
    np.testing.assert_array_equal(glass.compute_expansion_coefficients(1.0), glass.local_coeffs(1.0, 5))


def soliton(solver_type, n_steps, order=1, **options):
    grid = fm.Grid(30, 512)
    model = fm.models.NSE(grid.w, -(grid.w**2) / 2)
    solver = solver_type(model.Lw, model.Nw, **options)
    solver.set_initial_condition(grid.w, FT(order * tools.sech(grid.t)))
    solver.propagate(np.pi / 2, n_steps, 4)
    return solver, tools.sech(grid.t) * np.exp(0.25j * np.pi)


def test_lem_ifm_gains_an_order_by_extrapolating(error):
    runs = [soliton(LEM_IFM, n, del_G=0.1) for n in (32, 64)]
    coarse, fine = (error(solver.utz[-1], exact) for solver, exact in runs)
    assert coarse / fine > 2**4.8


@pytest.mark.parametrize("solver_type", [LEM, LEM_IFM, CQE])
def test_an_adaptive_solver_lists_a_step_and_an_error_for_each_position(solver_type):
    solver, _ = soliton(solver_type, 40, order=2, del_G=1e-7)
    np.testing.assert_allclose(solver.z_, np.linspace(0, np.pi / 2, 41))
    steps, errors = solver._dz_a, solver._del_rle
    assert len(steps) == len(errors) == 41 and (steps[0], errors[0]) == (np.pi / 80, 0)
    assert 0.5e-7 < max(errors) <= 2e-7
    assert 16 <= np.argmin(steps) <= 25 and min(steps) < 0.7 * max(
        steps[1:]
    )  # the pulse is shortest half-way


@pytest.mark.parametrize("t_num", [2048, 2047])
@pytest.mark.parametrize("own_response", [False, True])
def test_a_negative_t_max_gives_the_same_light_on_a_backward_axis(t_num, own_response):
    runs = []
    for t_max in (400, -400):
        grid = fm.Grid(t_max, t_num)
        model = fm.models.FMAS_S_R(grid.w, -0.01 * (grid.w - 2) ** 2 + 0.01 * (grid.w - 2) ** 3, 3e-8)
        if own_response:
            model.hRw = fm.raman_response.h_LA(grid.t)
        solver = IFM_RK4IP(model.Lw, model.Nw)
        solver.set_initial_condition(grid.w, FT(36 * tools.sech((grid.t - 50) / 15) * np.exp(-2j * grid.t)))
        runs.append(solver.propagate(2e4, 100, 50))
    assert grid.t[0] == 400 and grid.t[1] < 400 and repr(grid).startswith("Grid(t_max=-400.0,")
    assert runs[0].t.equals(runs[1].t) and runs[0].w.equals(runs[1].w)
    np.testing.assert_allclose(runs[1].u, runs[0].u, atol=1e-7)
    np.testing.assert_allclose(solver.utz[:, 1:], runs[0].u.sel(t=grid.t[1:], method="nearest"), atol=1e-7)
    np.testing.assert_allclose(solver.uwz, FT(solver.utz), atol=1e-12)
    tS, wS, PS = tools.spectrogram(grid.t, grid.w, solver.utz[0], Nt=801)
    assert (tS[PS.sum(0).argmax()], wS[PS.sum(1).argmax()]) == pytest.approx((50, 2), rel=0.02)


def test_simulate_takes_a_backward_grid_for_its_window():
    forward, backward = (fm.examples.soliton().run(grid=fm.Grid(t, 256), n_save=2) for t in (2e4, -2e4))
    assert forward.u.equals(backward.u)


@given(st.sampled_from([1e-15, 1e-6, 1e-3, 1, 1e3]), st.sampled_from([1, 1e3, 1e15]))
def test_a_spectrogram_is_the_same_in_any_units(t_unit, w_unit):
    grid = fm.Grid(500, 1024)
    u = np.exp(-(1 + 3j) * ((grid.t - 40) / 50) ** 2 - 2j * grid.t)

    def trace(a, b):
        limits = {"t_lim": (-100 * a, 200 * a), "w_lim": (1.5 * b, 2.5 * b)}
        tS, wS, PS = tools.spectrogram(grid.t * a, grid.w * b, u, Nt=30, Nw=20, s0=25 * a, **limits)
        return tS / a, wS / b, PS / a**2, tools.optimal_width(grid.t * a, grid.w * b, u) / a

    for scaled, plain in zip(trace(t_unit, w_unit), trace(1, 1), strict=True):
        np.testing.assert_allclose(scaled, plain, rtol=2e-3 if np.ndim(plain) == 0 else 1e-7, atol=1e-7)


def test_a_results_ascending_w_changes_the_frame_rightly_or_not_at_all(problem):
    model = fm.models.FMAS_S(problem.w, problem.beta, 3e-8)
    optical = IFM_RK4IP(model.Lw, model.Nw)
    optical.set_initial_condition(problem.w, problem.uw)
    optical.propagate(1e3, 10, 5)
    for solver, v0 in ((optical, 20.0), (soliton(IFM_RK4IP, 40)[0], 0.3)):
        res, right = solver.result, tools.change_reference_frame(solver.w, solver.z, solver.uwz, v0)
        for w, uwz in ((res["w"], FT(res["u"])), (res["w"].values, solver.uwz), (solver.w, res["u_w"])):
            np.testing.assert_allclose(tools.change_reference_frame(w, res["z"], uwz, v0), right, atol=1e-10)
        with pytest.raises(ValueError, match=r'Pass res\["u_w"\] itself'):
            tools.change_reference_frame(res["w"], res["z"], res["u_w"].values, v0)
    ds = fm.examples.soliton().run(n_save=3)  # its band lies round the carrier
    np.testing.assert_allclose(tools.change_reference_frame(ds.w, ds.z, ds.u_w, np.inf), ds.u, atol=1e-10)
