from types import SimpleNamespace

import numpy as np
import pytest

import fmas_nb as fm


def _propagate(solver, w, uw, *args, **options):
    solver.set_initial_condition(w, uw)
    return solver.propagate(*args, **options)


@pytest.fixture(scope="session")
def propagate():
    return _propagate


@pytest.fixture(scope="session")
def error():
    return lambda u, reference: np.linalg.norm(u - reference) / np.linalg.norm(reference)


@pytest.fixture
def parameters():
    """A small, sound scenario: a soliton of order 1.7 with the full β of a glass."""
    return {
        "t_max": 400.0,
        "t_num": 2048,
        "z_max": 4000.0,
        "z_num": 40,
        "z_skip": 10,
        "n2": 3e-8,
        "fR": 0.18,
        "tau1": 12.2,
        "tau2": 32.0,
        "beta_w": lambda w: 4.85 * w - 0.01 * (w - 2) ** 2,
        "E_0t": lambda t: 36 * np.cos(2 * t) / np.cosh(t / 15),
    }


@pytest.fixture
def problem(parameters):
    """That scenario's grid, β in the pulse's frame, and initial spectrum."""
    grid = fm.Grid(parameters["t_max"], parameters["t_num"])
    uw = fm.analytic_signal.AS(parameters["E_0t"](grid.t)).w_rep
    return SimpleNamespace(t=grid.t, w=grid.w, beta=-0.01 * (grid.w - 2) ** 2, uw=uw)


@pytest.fixture
def scenario_file(tmp_path, parameters):
    path = tmp_path / "in.h5"
    fm.data_io.write_scenario(path, **parameters)
    return path
