import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import hilbert

import fmas_nb as fm
from fmas_nb import tools
from fmas_nb.analytic_signal import AS, AnalyticSignal
from fmas_nb.config import FT, FTFREQ, FTSHIFT, IFT

GRID = fm.Grid(500, 2048)


def gaussian(t0, chirp=0.0):
    return np.exp(-(1 + 1j * chirp) * (GRID.t - 40) ** 2 / (2 * t0**2) - 2j * GRID.t)


@given(st.integers(2, 200), st.floats(0.1, 1e4))
def test_the_grid(t_num, t_max):
    grid = fm.Grid(t_max, t_num, z_max=3.0, z_num=4)
    np.testing.assert_allclose(grid.t, np.linspace(-t_max, t_max, t_num, endpoint=False), atol=1e-12 * t_max)
    np.testing.assert_allclose(grid.w, 2 * np.pi * FTFREQ(t_num, grid.dt))
    np.testing.assert_allclose(np.diff(FTSHIFT(grid.w)), grid.dw)
    assert (grid.z.tolist(), grid.dz) == ([0, 0.75, 1.5, 2.25, 3], 0.75)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 8), "t_max"),
        ((1, -8), "t_num"),
        ((1, 8, -1, 2), "z_max"),
        ((1, 8, 1, 0), "z_num"),
        ((1, 2**40), "GB"),
    ],
)
def test_bad_grids_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fm.Grid(*arguments)


@given(st.integers(2, 100))
def test_the_analytic_signal_is_scipys_for_the_other_sign_of_time(size):
    x = np.random.default_rng(size).normal(size=size)
    np.testing.assert_allclose(AS(x).t_rep, hilbert(x).conj(), atol=1e-13)
    np.testing.assert_allclose(IFT(AnalyticSignal(x).w_rep).real, x, atol=1e-13)


def test_sech():
    x = np.array([-3, 0, 2 + 1j, -2 + 0.5j])
    with np.errstate(all="raise"):
        np.testing.assert_allclose(tools.sech(x), 1 / np.cosh(x))
        assert tools.sech(-1e9) == tools.sech(10**6) == 0


def test_the_moving_frame_holds_a_pulse_still():
    z, u = np.array([0.0, 30.0, 1e4]), gaussian(20)
    uwz = FT(u) * np.exp(1j * np.outer(z, GRID.w) / 0.2)
    np.testing.assert_allclose(tools.change_reference_frame(GRID.w, z, uwz, 0.2), [u] * 3, atol=1e-10)
    with pytest.raises(ValueError, match="solver.z"):
        tools.change_reference_frame(GRID.w, np.arange(9), uwz, 0.2)


@pytest.mark.parametrize("s0", [0.9, 20, 70])
def test_the_spectrogram_of_a_gaussian(s0):
    tS, wS, PS = tools.spectrogram(GRID.t, GRID.w, gaussian(15), (-100, 150), 37, 53, s0)
    assert PS.shape == (wS.size, tS.size) == (53, 37) and tS[[0, -1]].tolist() == [-100, 150]
    total = 15**2 + s0**2
    both = 15**2 * s0**2 / total
    expected = both * np.exp(-((tS - 40) ** 2) / total - both * (wS[:, None] - 2) ** 2)
    np.testing.assert_allclose(PS, expected, atol=1e-6 * both)


def test_the_spectrogram_is_the_papers_integral():
    u = gaussian(30, chirp=4) + np.roll(gaussian(8), -300) * np.exp(-1j * GRID.t)
    tS, wS, PS = tools.spectrogram(GRID.t, GRID.w, u, t_lim=(-200, 200), Nt=20, Nw=90)
    gated = u * np.exp(-((GRID.t - tS[:, None]) ** 2) / (2 * 20**2))
    expected = abs(np.exp(1j * np.outer(wS, GRID.t)) @ gated.T * GRID.dt) ** 2 / (2 * np.pi)
    np.testing.assert_allclose(PS, expected, atol=1e-7 * expected.max())
    assert wS[0] < 1.5 and wS[-1] > 3.3


def test_the_spectrogram_shows_no_aliases():
    _, wS, PS = tools.spectrogram(GRID.t, GRID.w, gaussian(15), Nt=20, w_lim=(-20, 20))
    assert PS[abs(wS - 2) > 1].max() < 1e-12 * PS.max()


def test_the_spectrograms_memory_is_not_nt_times_t_num():
    grid = fm.Grid(4000, 2**14)
    u = tools.sech(grid.t / 30) * np.exp(-2j * grid.t)
    tools.spectrogram(grid.t, grid.w, u, Nt=2)
    tracemalloc.start()
    shape = tools.spectrogram(grid.t, grid.w, u)[2].shape
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert shape == (256, 1000) and peak < 0.2 * 16 * 1000 * 2**14


@pytest.mark.parametrize(("t0", "chirp"), [(5, 0), (40, 0), (40, 6)])
def test_the_optimal_window_for_a_gaussian(t0, chirp):
    """Both marginals are Gaussians, which this width blurs by the same factor."""
    u = gaussian(t0, chirp)
    width = tools.optimal_width(GRID.t, GRID.w, u)
    assert width == pytest.approx(t0 / (1 + chirp**2) ** 0.25, rel=0.05)
    assert (
        tools.optimal_width(GRID.t, GRID.w, u, balance=0.3)
        < width
        < tools.optimal_width(GRID.t, GRID.w, u, balance=0.7)
    )
    np.testing.assert_array_equal(
        tools.optimised_spectrogram(GRID.t, GRID.w, u, Nt=9)[2],
        tools.spectrogram(GRID.t, GRID.w, u, Nt=9, s0=width)[2],
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ut": np.ones((2, 2048))}, "the field at one z"),
        ({"w": GRID.w / (2 * np.pi)}, "angular frequencies"),
        ({"t_lim": (5, -5)}, "t_lim must be a pair"),
        ({"Nt": 0}, "Nt must be"),
        ({"s0": -1}, "s0 must be positive"),
    ],
)
def test_bad_spectrograms_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        tools.spectrogram(**{"t": GRID.t, "w": GRID.w, "ut": gaussian(10)} | change)
