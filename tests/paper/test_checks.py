"""Runs of the paper's interface report what is wrong with them, and nothing else."""

import warnings

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb import models
from fmas_nb.analytic_signal import AS
from fmas_nb.config import FT, IFT
from fmas_nb.propagation_constant import define_beta_fun_ESM
from fmas_nb.solver import ERK43_IP, IFM_RK4IP, SySSM
from fmas_nb.tools import sech

GRID = fm.Grid(20, 512)
T, W = GRID.t, GRID.w
NOISE = np.random.default_rng(1).normal(size=(512, 2)) @ [1, 1j]


@pytest.fixture
def findings(propagate):
    def kinds(model, uw, length, steps, solver=IFM_RK4IP):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ds = propagate(solver(model.Lw, model.Nw), model.w, uw, length, steps, steps)
        assert [warning.category for warning in caught] == [fm.AccuracyWarning][: len(ds.attrs["findings"])]
        assert all(finding in str(caught[0].message) for finding in ds.attrs["findings"])
        return sorted(finding.split(":")[0] for finding in ds.attrs["findings"])

    return kinds


@pytest.mark.parametrize(
    ("u", "options"),
    [
        (sech(T), {}),
        (2 * sech(T), {}),
        (sech(T - 5) * np.exp(2j * T), {}),
        (sech(T) + 1e-4 * NOISE, {}),
        (sech(T) + 1e-3 * NOISE, {}),
        (sech(T), {"alpha_w": 0.5}),
        (sech(T), {"alpha_w": 50.0}),
        (sech(T), {"alpha_w": -0.1}),
        (2 * sech(T), {"alpha_w": 0.05 * W**2}),
        (np.ones(512), {}),
        (1 + 1e-3 * NOISE, {}),
        (1 + 0.1 * np.cos(np.pi * T / 5), {}),
        (np.sin(np.pi * T / 10), {}),
        (np.tanh(T - 9) * np.tanh(T + 9), {"gamma": -1}),
        (0.3 + sech(T), {}),
        (0.5 + 0.5 * np.exp(-((T / 6) ** 2)), {}),
    ],
)
def test_sound_envelopes_are_silent(u, options, findings):
    assert findings(models.NSE(W, **options), FT(u), 2, 400) == []


@pytest.mark.parametrize(
    ("u", "options", "steps", "expected"),
    [
        (sech(T) * np.exp(12j * T), {}, 400, ["window"]),
        (0.1 * np.exp(-(T**2) / 0.05), {}, 400, ["window"]),
        (0.1 * sech(T / 8), {}, 400, ["window"]),
        (0.1 * sech(T - 18), {}, 400, ["window"]),
        (8 * sech(T), {"beta_w": 0}, 2000, ["band"]),
        (2 * sech(T), {}, 25, ["drift", "window"]),
        (2 * sech(T), {"alpha_w": 0.01}, 25, ["drift", "window"]),
        (2 * sech(T), {"alpha_w": 0.01 + 1e-6 * W**2}, 25, ["drift", "window"]),
    ],
)
def test_faults_are_reported(u, options, steps, expected, findings):
    assert findings(models.NSE(W, **options), FT(u), 2, steps) == expected


def test_a_crossing_of_the_edge_between_two_steps_is_seen(findings):
    assert findings(models.NSE(W, beta_w=20 * W, gamma=0), FT(sech(T)), 2, 1) == ["window"]


@pytest.mark.parametrize("kind", [models.FMAS_S, models.FMAS_S_R, models.FMAS])
def test_circling_the_window_in_the_laboratory_frame_is_no_fault(kind, findings):
    grid = fm.Grid(400, 1024)
    model = kind(grid.w, define_beta_fun_ESM(), 3e-8)
    assert findings(model, AS(18 * sech(grid.t / 20) * np.cos(1.5 * grid.t)).w_rep, 4e4, 100) == []
    two = AS(sech(grid.t / 20) * (2 * np.cos(1.5 * grid.t) + np.cos(2.6 * grid.t))).w_rep
    assert findings(model, two, 4e4, 100) == ["window"]


def test_a_continuous_wave_is_silent(findings):
    grid = fm.Grid(100 * np.pi, 1024)
    model = models.FMAS_S_R(grid.w, define_beta_fun_ESM(), 3e-8)
    assert findings(model, AS(10 * np.cos(1.5 * grid.t) + np.cos(1.6 * grid.t)).w_rep, 1e4, 50, SySSM) == []


def test_light_outside_the_valid_range(findings):
    grid = fm.Grid(400, 1024)
    model = models.FMAS_S(grid.w, define_beta_fun_ESM(), 3e-8)
    assert findings(model, AS(sech(grid.t / 20) * np.cos(0.7 * grid.t)).w_rep, 100, 10) == ["range"]


def test_a_carrier_at_the_limit_of_the_grid(findings):
    grid = fm.Grid(400, 512)
    model = models.FMAS_S(grid.w, 0.0, 3e-8)
    assert findings(model, AS(sech(grid.t / 20) * np.cos(1.9 * grid.t)).w_rep, 100, 10) == ["band"]


@pytest.mark.parametrize("u", [0 * T, sech(T)])
def test_a_driven_field_may_fill_the_window_and_grow(u, findings):
    class Cavity(models.ModelBaseClass):
        def Nw(self, uw):
            return FT(0.5 + 1j * abs(IFT(uw)) ** 2 * IFT(uw))

        def claw(self, i, z, w, uw):
            return np.sum(abs(uw) ** 2)

    assert findings(Cavity(W, -(W**2) - 1, 1.0), FT(u), 5, 10, ERK43_IP) == []
