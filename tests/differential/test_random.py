"""Seeded random problems of every family, against the plain solver. ../benchmarks/audit.py runs many more."""

import pytest
from plain import converged, judge, tally
from vector_families import FAMILIES

SEEDS = 1, 7, 8
# The plain solver is slow on fields with components.
FEWER = {
    "weak_birefringence": (2, 8),
    "short_beat_length": (1, 4),
    "crossed_sidebands": (1, 5),
    "plates_and_fibres": (6,),
    "coupled_modes": (1, 7),
    "beating_modes": (1,),
}


@pytest.fixture(scope="module", params=FAMILIES)
def solved(request):
    """The family's problems whose plain solution is quick."""
    problems = [FAMILIES[request.param](seed) for seed in FEWER.get(request.param, SEEDS)]
    pairs = [(problem, converged(problem, most_work=1.5e7)) for problem in problems]
    pairs = [(problem, reference) for problem, reference in pairs if reference is not None]
    assert pairs
    return pairs


def test_a_default_run_is_right_and_silent(solved):
    for problem, reference in solved:
        outcome, verdict, ds = tally(problem, reference)
        assert outcome == "right", (verdict, ds.findings)
        assert verdict.colour < max(5 * ds.error_estimate, 3e-3)  # 3e-3 is the plain solver's own error


def test_a_careless_run_is_right_or_warns(solved):
    problem, reference = solved[0]
    assert tally(problem, reference, tol=1e-3, n_save=2)[0] != "wrong"


def test_the_judge_sees_a_faint_colour_that_is_wrong():
    problem = FAMILIES["raman_gain"](1)
    ds = problem.run(n_save=2)
    ds["u_w"] = ds.u_w.where(ds.w > problem.colours[0][1], 1.1 * ds.u_w)
    verdict = judge(problem, converged(problem), ds)
    assert verdict.wrong and verdict.energy == pytest.approx(0.21, abs=0.01)
