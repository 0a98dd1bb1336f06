"""The tuned terms give what the plain ones give."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb.kernels.vector import ModalKernel, OverlapKernel, PolarisedKernel, blocks_of
from fmas_nb.models.terms import PlainKernel
from fmas_nb.models.vector import Overlapping, Polarised, Tensor
from fmas_nb.raman_response import on_fft_grid
from fmas_nb.simulation.averaging import beats_of

W0 = fm.units.frequency_of(1.55)
CASES = st.integers(0, 10**6), st.integers(20, 41), st.booleans()


def response(points):
    return on_fft_grid(fm.RamanResponse.named("lin_agrawal").transfer, np.fft.fftfreq(points, 3.0))


def assert_same(tuned, plain, rows, rng, tolerance=1e-12):
    u, factor = rng.normal(size=(2, rows, 17, 2)) @ [1, 1j]
    for mode, turn in ((None, None), (rng.uniform(0.5, 2, 17), factor)):
        gain, answers = rng.normal(size=17), []
        for kernel in tuned, plain:
            kernel.set_strength(gain, mode)
            answers.append(kernel(0.0, u, np.empty_like(u), turn))
        np.testing.assert_allclose(*answers, atol=tolerance * abs(answers[1]).max())


@given(*CASES)
def test_two_polarisations(seed, points, delayed):
    rng, gain, share = np.random.default_rng(seed), np.ones(17), 0.2 * delayed
    tensor, h = rng.normal(size=4), response(points) if delayed else None
    tuned = PolarisedKernel(gain, points, (1 - share) * tensor, share * h if delayed else None)
    assert_same(tuned, PlainKernel([Polarised(Tensor(*tensor), share, h)], gain, points), 2, rng)


@pytest.fixture(
    scope="module", params=[("graded_index", 10), ("graded_index", [0, 2, 5, 14]), ("step_index", 6)]
)
def modes(request):
    kind, chosen = request.param
    return getattr(fm.Fiber, kind)("1 m", "50 um", na=0.2, modes=chosen).modes


@given(*CASES, st.booleans())
def test_modes(modes, seed, points, delayed, averaged):
    S, count, gain = modes.overlaps(W0), len(modes.labels), np.ones(17)
    S = S * beats_of(modes.offsets(np.array([W0]), W0)[:, 0], S).slow if averaged else S
    h, rng = 0.8 + 0.2 * response(points) if delayed else None, np.random.default_rng(seed)
    plain = PlainKernel([Overlapping(S, h)], gain, points)
    assert_same(OverlapKernel(count, gain, points, blocks_of(S), h), plain, count, rng, 1e-10)
    if not averaged:
        assert_same(ModalKernel(gain, points, *modes.profiles(W0).points, h), plain, count, rng, 1e-9)


@given(*CASES, st.integers(2, 5))
def test_overlaps_that_no_real_modes_have(seed, points, delayed, count):
    rng, gain, h = np.random.default_rng(seed), np.ones(17), response(points) if delayed else None
    S = rng.normal(size=(count,) * 4) * (rng.random((count,) * 4) < 0.03)
    S = sum(S.transpose(order) for order in permutations(range(4)))
    S[0, 0, 0, 0] = 1
    S *= beats_of(rng.integers(0, 3, count) + 0.1 * rng.random(count), S).slow
    plain = PlainKernel([Overlapping(S, h)], gain, points)
    assert_same(OverlapKernel(count, gain, points, blocks_of(S), h), plain, count, rng)


def test_averaging_keeps_the_terms_whose_groups_balance():
    modes, groups = fm.Fiber.graded_index("1 m", "50 um", na=0.2, modes=6).modes, np.array([0, 1, 1, 2, 2, 2])
    S, offsets = modes.overlaps(W0), modes.offsets(np.array([W0]), W0)[:, 0]
    slow, least = beats_of(offsets, S)
    p, l, m, n = np.ix_(*[groups] * 4)  # noqa: E741
    assert np.array_equal(slow, p + n == l + m) and np.count_nonzero(slow & (abs(S) > 1e-12)) == 122
    assert least == pytest.approx(-2 * offsets[1], rel=0.01)


def test_the_points_grow_in_number_as_the_modes_do():
    for count in 3, 10, 30:
        shapes = fm.Fiber.graded_index("1 m", "50 um", na=0.2, modes=count).modes.profiles(W0)
        assert len(shapes.points.fields) < 4 * count
