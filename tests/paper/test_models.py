import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb import models
from fmas_nb.analytic_signal import AS
from fmas_nb.config import C0, FT, IFT
from fmas_nb.propagation_constant import define_beta_fun_ESM
from fmas_nb.raman_response import h_BW, h_BW_time, h_HC, h_LA
from fmas_nb.solver import CQE, ERK43_IP, IFM_RK4IP, SySSM
from fmas_nb.tools import sech

N2 = 3e-8
ESM = define_beta_fun_ESM()
CHI = 8 / 3 * N2 * ESM(1.5) * C0 / 1.5
OPTICAL = {
    "FMAS_THG": lambda w, **more: models.FMAS_THG(w, ESM(w), chi=CHI, **more),
    "FMAS": lambda w, **more: models.FMAS(w, ESM(w), chi=CHI, **more),
    "FMAS_S": lambda w, **more: models.FMAS_S(w, ESM(w), n2=N2, **more),
    "FMAS_S_R": lambda w, **more: models.FMAS_S_Raman(w, ESM(w), n2=N2, fR=0.2, tau1=12, tau2=30, **more),
    "BMCF": lambda w, **more: models.BMCF(w, ESM(w), chi=CHI, **more),
}
every_model = pytest.mark.parametrize("name", OPTICAL)


def pulse(grid, amplitude=100.0):
    return AS(amplitude * sech(grid.t / 12) * np.cos(1.5 * grid.t)).w_rep


def test_the_nonlinear_terms_are_those_of_the_equations():
    grid = fm.Grid(300, 4096)
    w, u = grid.w, IFT(pulse(grid))
    lit = (w > 0.5) & (w < 6)
    kerr, full, k = FT(abs(u) ** 2 * u)[lit], FT((u + u.conj()) ** 3)[lit], w[lit]
    delayed = np.convolve(abs(u) ** 2, h_BW_time(grid.t - grid.t[0], 12, 30))[: w.size] * grid.dt
    expected = {
        "FMAS_THG": k**2 * CHI / (8 * C0**2 * ESM(k)) * full,
        "FMAS": 3 * k**2 * CHI / (8 * C0**2 * ESM(k)) * kerr,
        "FMAS_S": N2 * k / C0 * kerr,
        "FMAS_S_R": N2 * k / C0 * (0.8 * kerr + 0.2 * FT(u * delayed)[lit]),
    }
    for name, term in expected.items():
        rate = OPTICAL[name](w).Nw(FT(u))
        quadrature = 1e-5 if name == "FMAS_S_R" else 1e-12
        np.testing.assert_allclose(
            rate[lit], 1j * term, rtol=0, atol=quadrature * abs(term).max(), err_msg=name
        )
        assert not rate[w <= 0].any()


@every_model
@pytest.mark.parametrize("t_num", [2048, 2047, 1998])
def test_the_tuned_path_gives_the_general_paths_answer(name, t_num, propagate, error):
    grid = fm.Grid(300, t_num)
    model = OPTICAL[name](grid.w, alpha_w=1e-4 * (1 + abs(grid.w)))
    tuned = propagate(IFM_RK4IP(model.Lw, model.Nw), grid.w, pulse(grid), 20, 20, 20)
    general = propagate(IFM_RK4IP(model.Lw, lambda uw: model.Nw(uw)), grid.w, pulse(grid), 20, 20, 20)
    assert general.attrs["path"] == "general"
    assert tuned.attrs["path"] == "tuned" or (t_num % 2 and name == "FMAS_S_R")
    assert error(tuned.u.values, general.u.values) < 1e-13


@every_model
def test_the_conserved_quantity_does_not_change(name):
    grid = fm.Grid(300, 4096)
    model, w = OPTICAL[name](grid.w), grid.w
    uw = pulse(grid) + 0.3j * AS(100 * sech(grid.t / 9 - 1) * np.cos(4.4 * grid.t)).w_rep
    if name == "BMCF":
        uw += 0.4 * FT(IFT(pulse(grid)).conj())
    weight = {"FMAS_THG": ESM(w) / np.where(w > 0.5, w, np.inf)}.get(name)
    quantity = (
        (lambda u: model.claw(0, 0, w, u)) if weight is None else lambda u: (weight * abs(u) ** 2).sum()
    )
    step = model.Nw(uw) * np.linalg.norm(uw) / np.linalg.norm(model.Nw(uw))
    assert abs(quantity(uw + step) - quantity(uw - step)) < 1e-9 * quantity(uw)


@every_model
def test_alpha_attenuates_the_field(name, propagate):
    grid = fm.Grid(300, 2048)
    model = OPTICAL[name](grid.w, alpha_w=1e-3)
    ds = propagate(IFM_RK4IP(model.Lw, model.Nw), grid.w, pulse(grid, 1.0), 200, 20, 5)
    np.testing.assert_allclose(ds.fmas.energy / ds.fmas.energy[0], np.exp(-2e-3 * ds.z), rtol=1e-7)


def test_the_third_harmonic_grows_as_in_the_undepleted_limit(propagate):
    grid = fm.Grid(8 * np.pi, 128)
    model = models.FMAS_THG(grid.w, 1.45 * grid.w / C0 + 0.002 * grid.w**3, chi=1e-7)
    ds = propagate(IFM_RK4IP(model.Lw, model.Nw), grid.w, FT(np.exp(-1j * grid.t)), 100, 200, 20)
    mismatch, coupling = 0.002 * (27 - 3), 9e-7 / (8 * C0**2 * (3 * 1.45 / C0 + 0.054))
    expected = 2 * coupling / mismatch * abs(np.sin(mismatch * ds.z / 2))
    np.testing.assert_allclose(
        abs(ds.u_w.sel(w=3, method="nearest")), expected, atol=1e-4 * float(expected.max())
    )


@pytest.mark.parametrize("model", [models.FMAS, models.FMAS_THG, models.BMCF])
def test_models_that_divide_by_beta_refuse_a_comoving_one(model, problem, propagate):
    built = model(problem.w, problem.beta, chi=CHI)
    with pytest.raises(ValueError, match="full propagation constant"):
        propagate(IFM_RK4IP(built.Lw, built.Nw), problem.w, problem.uw, 10, 1)


@pytest.mark.parametrize("response", [h_BW, h_LA, h_HC, lambda t: 1j * h_BW(t)])
def test_a_changed_raman_response_is_respected(response, problem, propagate, error):
    model = models.FMAS_S_R(problem.w, problem.beta, n2=N2, tau1=9)
    solver = IFM_RK4IP(model.Lw, model.Nw)
    before = propagate(solver, problem.w, problem.uw, 10, 2).u.values
    model.hRw = response(problem.t)
    after = propagate(solver, problem.w, problem.uw, 10, 2).u.values
    plain = propagate(IFM_RK4IP(model.Lw, lambda uw: model.Nw(uw)), problem.w, problem.uw, 10, 2).u.values
    assert error(after, plain) < 1e-13 < 1e-6 < error(after, before)


def test_a_subclass_is_respected(problem, propagate, error):
    class Doubled(models.FMAS_S):
        def Nw(self, uw):
            return 2 * super().Nw(uw)

    runs = [
        propagate(IFM_RK4IP(model.Lw, model.Nw), problem.w, problem.uw, 500, 10).u.values
        for model in (Doubled(problem.w, problem.beta, N2), models.FMAS_S(problem.w, problem.beta, 2 * N2))
    ]
    assert error(*runs) < 1e-13


@pytest.mark.parametrize("calls_super", [True, False])
def test_a_model_of_ones_own(calls_super, propagate, error):
    class Mine(models.ModelBaseClass):
        def __init__(self, w):
            if calls_super:
                super().__init__(w, None, None)
            self.curvature = -0.5j * w**2

        @property
        def Lw(self):
            return self.curvature

        def Nw(self, uw):
            u = IFT(uw)
            return FT(1j * abs(u) ** 2 * u)

    grid = fm.Grid(20, 256)
    model = Mine(grid.w)
    solver = CQE(model.Lw, model.Nw, user_action=model.claw)
    ds = propagate(solver, grid.w, FT(sech(grid.t)), 1, 100)
    assert error(ds.u[-1].values, sech(grid.t) * np.exp(0.5j)) < 1e-7
    assert ds.attrs["model"] == "Mine" and "wavelength" not in ds.coords


def test_the_kdv_soliton_travels_at_a_third_of_its_height(propagate, error):
    grid, height, delta = fm.Grid(1, 256), 1.5, 0.022
    model = models.KdV(grid.w, delta)

    def soliton(z):
        return height * sech((grid.t + 0.2 - height / 3 * z) * np.sqrt(height / 12) / delta) ** 2

    ds = propagate(ERK43_IP(model.Lw, model.Nw, 1e-8), grid.w, FT(soliton(0)), 0.6, 2)
    assert error(ds.u[-1].values, soliton(0.6)) < 1e-5


def test_the_cavity_settles_on_its_cubic(propagate):
    grid = fm.Grid(10, 32)
    model = models.LugiatoLefever(grid.w, pump=0.8, detuning=1.2)
    ds = propagate(ERK43_IP(model.Lw, model.Nw, 1e-9), grid.w, np.zeros(32), 60, 2)
    power = ds.fmas.power[-1].values
    np.testing.assert_allclose(power * (1 + (1.2 - power) ** 2), 0.64, rtol=1e-6)


def test_the_bidirectional_model_is_the_forward_one_and_a_weak_backward_wave(propagate, error):
    grid = fm.Grid(200, 2048)
    both, forward = (
        propagate(IFM_RK4IP(model.Lw, model.Nw), grid.w, pulse(grid), 10, 200, 200).u_w[-1]
        for model in (OPTICAL["BMCF"](grid.w), OPTICAL["FMAS_THG"](grid.w))
    )
    backward = np.linalg.norm(both.sel(w=slice(None, 0))) / np.linalg.norm(both)
    assert 1e-5 < backward < 1e-3
    assert error(both.sel(w=slice(0, None)).values, forward.sel(w=slice(0, None)).values) < 1e-5


def test_a_function_for_beta_need_not_be_defined_where_there_is_no_light(problem, propagate):
    glass = fm.PropConst.from_index(lambda x: np.sqrt(2.1 + 0.9 * x**2 / (x**2 - 98)), wavelengths=(0.3, 3))
    model = models.FMAS_S(problem.w, glass, N2)
    assert propagate(SySSM(model.Lw, model.Nw), problem.w, problem.uw, 100, 10).attrs["findings"] == []
    with pytest.raises(ValueError, match="beta_w must be finite"):
        models.FMAS_S(problem.w, lambda w: np.where(w > 3, np.nan, w))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"beta_w": np.zeros(3)}, r"beta_w must have shape \(2048,\)"),
        ({"n2": np.nan}, "n2 must be one finite"),
        ({"fR": 18}, "fR must lie between 0 and 1"),
        ({"fR": None}, "fR must be one finite"),
        ({"tau1": 0}, "tau1 must be positive"),
        ({"alpha_w": np.zeros(5)}, "alpha_w must have shape"),
    ],
)
def test_bad_parameters_are_named(change, message, problem):
    with pytest.raises(ValueError, match=message):
        models.FMAS_S_R(**{"w": problem.w, "beta_w": problem.beta} | change)


@pytest.mark.parametrize("model", [fm.models.FMAS_S, fm.models.FMAS_S_R, fm.models.FMAS, fm.models.FMAS_THG])
@pytest.mark.parametrize("carrier", [np.cos, lambda phase: np.exp(1j * phase), np.ones_like])
def test_forward_models_refuse_what_is_no_analytic_signal(model, carrier, problem, propagate):
    model, uw = model(problem.w, 4.85 * problem.w), FT(sech(problem.t / 15) * carrier(2 * problem.t))
    with pytest.raises(ValueError, match=r"of the energy there.*AS\(field\).w_rep"):
        propagate(IFM_RK4IP(model.Lw, model.Nw), problem.w, uw, 1, 1)


@pytest.mark.parametrize("form", [fm.raman_response.h_BW_time, fm.raman_response.h_LA_time])
def test_a_raman_response_against_time_is_refused(form, problem, propagate):
    model = fm.models.FMAS_S_R(problem.w, problem.beta, n2=3e-8)
    model.hRw = form(problem.t)
    with pytest.raises(ValueError, match="samples against time"):
        propagate(IFM_RK4IP(model.Lw, model.Nw), problem.w, problem.uw, 1, 1)


@pytest.mark.parametrize("value", [None, (1.0, 2.0), "text"])
def test_a_claw_of_ones_own_may_return_anything(value, problem, propagate):
    class Watched(fm.models.FMAS_S):
        def claw(self, *arguments):
            return value

    model, plain = Watched(problem.w, problem.beta, 3e-8), fm.models.FMAS_S(problem.w, problem.beta, 3e-8)
    solver = IFM_RK4IP(model.Lw, model.Nw, model.claw)
    ds = propagate(solver, problem.w, problem.uw, 100, 1)
    np.testing.assert_array_equal(solver.ua_vals, [value, value])
    np.testing.assert_allclose(ds.Cp, plain.claw(0, 0, problem.w, problem.uw), rtol=1e-8)
