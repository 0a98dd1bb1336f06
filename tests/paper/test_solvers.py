import _thread
import threading

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb.config import FT, IFT
from fmas_nb.models import FMAS_S_R, NSE
from fmas_nb.solver import CQE, ERK43_IP, IFM_RK4IP, LEM, SiSSM, SolverBaseClass, SySSM
from fmas_nb.solver.paper import SOLVERS
from fmas_nb.stepper import RungeKutta2, RungeKutta4
from fmas_nb.tools import sech

GRID = fm.Grid(32, 1024)
MODEL = NSE(GRID.w)
SOLITON = FT(sech(GRID.t))
every_solver = pytest.mark.parametrize("solver", SOLVERS.values())
adaptive = pytest.mark.parametrize("solver", [LEM, CQE, ERK43_IP])


def breather(z):
    """The exact soliton of order two."""
    t = GRID.t
    top = 4 * (np.cosh(3 * t) + 3 * np.exp(4j * z) * np.cosh(t)) * np.exp(0.5j * z)
    return top / (np.cosh(4 * t) + 4 * np.cosh(2 * t) + 3 * np.cos(4 * z))


@pytest.mark.parametrize(
    ("make", "order"),
    [
        (SiSSM, 1),
        (lambda L, N: SiSSM(L, N, RungeKutta4), 1),
        (SySSM, 2),
        (IFM_RK4IP, 4),
        (lambda L, N: LEM(L, N, del_G=0.5), 3),
        (lambda L, N: LEM(L, N, RungeKutta4, 0.5), 4),
        (lambda L, N: CQE(L, N, 0.5), 4),
        (lambda L, N: ERK43_IP(L, N, 0.5), 4),
    ],
)
def test_order_of_convergence(make, order, propagate, error):
    ends = [propagate(make(MODEL.Lw, MODEL.Nw), GRID.w, SOLITON, 1, n, n).u[-1].values for n in (50, 100)]
    coarse, fine = (error(u, sech(GRID.t) * np.exp(0.5j)) for u in ends)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(("stepper", "order"), [(RungeKutta2, 2), (RungeKutta4, 4)])
def test_a_steppers_local_error(stepper, order):
    def miss(h):
        return abs(stepper(lambda z, u: z * u, 1.0, np.ones(1), h)[0] - np.exp(h + h**2 / 2))

    assert np.log2(miss(0.01) / miss(0.005)) == pytest.approx(order + 1, abs=0.05)


@adaptive
def test_adaptive_solvers_follow_their_goal_and_record_their_steps(solver, propagate, error):
    errors = []
    for goal in (1e-6, 1e-9):
        ds = propagate(solver(MODEL.Lw, MODEL.Nw, del_G=goal), GRID.w, FT(breather(0)), 1.0, 4)
        errors.append(error(ds.u[-1].values, breather(1.0)))
        assert ds.z.values.tolist() == [0, 0.25, 0.5, 0.75, 1]
        assert float(ds.step_size.sum()) == pytest.approx(1) and ds.step_error.max() <= 2 * goal
        assert ds.attrs["steps"] == ds.step_z.size > 4 and ds.attrs["del_G"] == goal
    assert errors[1] < errors[0] / 50 < 1e-4


@pytest.mark.parametrize(("solver", "order", "lower"), [(LEM, 3, 0.5), (CQE, 5, 0.1)])
def test_the_papers_step_rules(solver, order, lower, propagate):
    ds = propagate(solver(MODEL.Lw, MODEL.Nw, del_G=1e-8), GRID.w, FT(breather(0)), 1.5, 1)
    h, relative = ds.step_size.values[:-1], ds.step_error.values[:-2] / 1e-8
    expected = np.select([relative > 1, relative < lower], [-1, 1], 0) / order
    halvings = expected - np.log2(h[1:] / h[:-1])
    np.testing.assert_allclose(halvings, np.rint(halvings), atol=1e-9)
    assert set(np.sign(expected)) == {-1, 0, 1} and 0 <= halvings.sum() + 1e-6 <= ds.attrs["rejected_steps"]


def test_the_defaults():
    assert LEM(1, abs).del_G == CQE(1, abs).del_G == 1e-5
    assert LEM(1, abs).stepper is SiSSM(1, abs).stepper is SySSM(1, abs).stepper is RungeKutta2
    assert (fm.solver.LEM_SySSM, fm.solver.CQE_RK4IP, fm.solver.IFM) == (LEM, CQE, IFM_RK4IP)


@given(st.integers(1, 30), st.integers(1, 40), st.floats(-5, 5), st.sampled_from(list(SOLVERS.values())))
def test_what_is_stored(n_steps, n_skip, z0, solver):
    made = solver(MODEL.Lw, MODEL.Nw, user_action=lambda i, z, w, uw: MODEL.claw(i, z, w, uw))
    made.set_initial_condition(GRID.w, SOLITON, z0)
    ds = made.propagate(0.01 * n_steps, n_steps, n_skip)
    np.testing.assert_allclose(
        made.z, z0 + 0.01 * np.array([*range(0, n_steps, n_skip), n_steps]), atol=1e-14
    )
    np.testing.assert_allclose(made.utz, IFT(made.uwz), atol=1e-14)
    np.testing.assert_allclose(made.ua_vals, ds.Cp, rtol=1e-13)
    np.testing.assert_array_equal(made.uwz[0], SOLITON)
    assert made.dz_ == pytest.approx(0.01) and ds.Cp_error.size == n_steps


def test_user_action_gets_the_index_and_may_return_anything(propagate):
    solver = SySSM(MODEL.Lw, MODEL.Nw, user_action=lambda i, z, w, uw: (i, z, uw))
    propagate(solver, GRID.w, SOLITON, 0.05, 5, 2)
    assert [value[0] for value in solver.ua_vals] == [0, 2, 4, 5]
    np.testing.assert_array_equal([value[2] for value in solver.ua_vals], solver.uwz)


@every_solver
def test_zero_field_zero_nonlinearity_and_odd_grids(solver, propagate, error):
    grid = fm.Grid(400, 1023)
    beta, uw = -0.01 * (grid.w - 2) ** 2, FT(sech(grid.t / 15) * np.exp(-2j * grid.t))
    model = FMAS_S_R(grid.w, beta, n2=0)
    linear = propagate(solver(model.Lw, model.Nw), grid.w, uw, 5000, 3)
    assert error(linear.u[-1].values, IFT(uw * np.exp(5000j * beta))) < 1e-12
    np.testing.assert_allclose(linear.t, grid.t, atol=1e-10)
    model.n2 = 1.0
    dark = propagate(solver(model.Lw, model.Nw), grid.w, 0 * uw, 5000, 3)
    assert not dark.u.any() and dark.attrs["steps"] == linear.attrs["steps"] == 3


@every_solver
def test_propagating_twice_starts_afresh_and_spares_the_first_result(solver, propagate):
    made = solver(MODEL.Lw, MODEL.Nw)
    first = propagate(made, GRID.w, FT(breather(0)), 0.1, 10)
    copy = first.copy(deep=True)
    assert made.propagate(0.05, 20).z.size == made.uwz.shape[0] == 21
    xr.testing.assert_identical(made.propagate(0.1, 10), copy)
    xr.testing.assert_identical(first, copy)
    made.clear()
    with pytest.raises(RuntimeError, match="set_initial_condition"):
        made.propagate(1, 1)


def test_a_solver_of_ones_own(propagate, error):
    class Strang(SolverBaseClass):
        def single_step(self, z, uw):
            half = np.exp(self.L * self.dz_ / 2)
            return half * self.stepper(lambda z, u: self.N(u), z, half * uw, self.dz_)

    class Wrapped(SySSM):
        def single_step(self, z, uw):
            return super().single_step(z, uw)

    built_in, own, wrapped = (
        propagate(solver(MODEL.Lw, MODEL.Nw, RungeKutta4), GRID.w, SOLITON, 0.5, 20)
        for solver in (SySSM, Strang, Wrapped)
    )
    assert own.attrs["solver"] == "Strang"
    assert max(error(ds.u.values, built_in.u.values) for ds in (own, wrapped)) < 1e-13


def test_cqe_follows_the_quantity_that_it_is_given(propagate):
    def hamiltonian(i, z, w, uw):
        return np.sum(w**2 * abs(uw) ** 2) - np.mean(abs(IFT(uw)) ** 4)

    solver = CQE(MODEL.Lw, MODEL.Nw, del_G=1e-8, user_action=hamiltonian)
    ds = propagate(solver, GRID.w, FT(breather(0)), 0.1, 100)
    np.testing.assert_allclose(ds.step_error, abs(np.diff(solver.ua_vals) / solver.ua_vals[:-1]), atol=1e-15)
    with pytest.raises(TypeError, match="user_action must return the conserved quantity"):
        propagate(CQE(MODEL.Lw, MODEL.Nw, user_action=lambda *_: None), GRID.w, SOLITON, 1, 1)


@pytest.mark.parametrize("alpha", [0.1, -0.1, 0.1 * (abs(GRID.w) > 25)])
def test_cqe_refuses_loss(alpha, propagate):
    model = NSE(GRID.w, alpha_w=alpha)
    with pytest.raises(ValueError, match="loss or gain.*Use ERK43_IP or LEM"):
        propagate(CQE(model.Lw, model.Nw), GRID.w, SOLITON, 1, 10)


@pytest.mark.parametrize(
    ("solver", "message"), [(IFM_RK4IP, "diverged"), (LEM, "collapsed"), (ERK43_IP, "collapsed")]
)
def test_a_blow_up_names_its_z_and_keeps_the_rest(solver, message, propagate):
    made = solver(0, lambda uw: uw**2)  # u = 1/(1 - z)
    with pytest.raises(fm.PropagationError, match=rf"{message}.* z = (1\b|0\.99)") as caught:
        propagate(made, fm.Grid(1, 4).w, [1, 0, 0, 0], 2, 200, 10)
    part = caught.value.result
    assert part is made.result and part.attrs["status"] == "failed" and np.isfinite(part.u).all()
    np.testing.assert_allclose(made.uwz[:10, 0], 1 / (1 - made.z[:10]), rtol=1e-3)


@pytest.mark.parametrize("delay", np.linspace(0.001, 0.01, 10))
def test_ctrl_c_keeps_what_was_computed(delay, propagate, error, keyboard):
    keys = [threading.Timer(delay, _thread.interrupt_main)]

    def press_soon(i, z, w, uw):
        if i == 10 and keys:  # once: a slice whose action is interrupted is stored again
            keys.pop().start()

    with pytest.raises(fm.Interrupted, match="Interrupted at z") as caught:
        propagate(IFM_RK4IP(MODEL.Lw, MODEL.Nw, press_soon), GRID.w, SOLITON, 1e3, 100000, 10)
    part = caught.value.result
    assert part.attrs["status"] == "interrupted" and 0.1 <= part.z[-1] < 1e3
    assert error(part.u.values, np.outer(np.exp(0.5j * part.z), sech(GRID.t))) < 1e-5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 10), "z_range must be positive"),
        ((1, 0), "n_steps must be a positive whole"),
        ((1, 2.5), "n_steps must be a positive whole"),
        ((1, 10, -1), "n_skip must be a positive whole"),
        ((1, 10**10), r"327,680\.0 GB.*Raise n_skip"),
    ],
)
def test_bad_ranges_are_named(arguments, message, propagate):
    with pytest.raises(ValueError, match=message):
        propagate(IFM_RK4IP(MODEL.Lw, MODEL.Nw), GRID.w, SOLITON, *arguments)


@pytest.mark.parametrize(
    ("L", "N", "w", "uw", "message"),
    [
        (MODEL.Lw, MODEL.Nw, GRID.w, SOLITON * np.nan, "uw must be finite"),
        (MODEL.Lw, MODEL.Nw, GRID.w, SOLITON[1:], "uw must have shape"),
        (MODEL.Lw, MODEL.Nw, np.sort(GRID.w), SOLITON, "FFT order"),
        (MODEL.Lw, MODEL.Nw, 2 * GRID.w, SOLITON, "the model was built on"),
        (MODEL.Lw[1:], MODEL.Nw, GRID.w, SOLITON, "L must have shape"),
        (MODEL.Lw, lambda uw: uw[1:], GRID.w, SOLITON, "N must return an array"),
        (MODEL.Lw, lambda uw: None, GRID.w, SOLITON, "N must return an array"),
    ],
)
def test_bad_problems_are_named(L, N, w, uw, message, propagate):
    with pytest.raises(ValueError, match=message):
        propagate(IFM_RK4IP(L, N), w, uw, 1, 10)


@given(st.decimals("0.1", "99999", places=3), st.integers(8, 300))
def test_a_result_lies_on_the_grids_own_axes(propagate, t_max, t_num):
    """Otherwise xarray drops points, in silence, from the difference of two results."""
    grid = fm.Grid(float(t_max), t_num, 0.7, 3)
    ds = propagate(SiSSM(0, lambda uw: 0 * uw), grid.w, np.zeros(t_num), grid.z_max, grid.z_num)
    for name, axis in (("t", grid.t), ("w", np.sort(grid.w)), ("z", grid.z)):
        np.testing.assert_array_equal(ds[name], axis)


def test_cqe_reports_its_quantity_without_a_user_action(propagate):
    solver = CQE(MODEL.Lw, MODEL.Nw, 1e-9)
    propagate(solver, GRID.w, SOLITON, 1, 2)
    np.testing.assert_allclose(solver.ua_vals, [2 / 64] * 3, rtol=1e-6)  # the mean of sech² in the window


def test_a_single_step_that_returns_nothing(propagate):
    class InPlace(SolverBaseClass):
        def single_step(self, z, uw):
            uw *= np.exp(self.L * self.dz_)

    with pytest.raises(ValueError, match="single_step must return the new spectrum.*got None"):
        propagate(InPlace(MODEL.Lw, MODEL.Nw), GRID.w, SOLITON, 1, 2)
