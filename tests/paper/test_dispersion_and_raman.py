import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson

import fmas_nb as fm
from fmas_nb import propagation_constant as constants
from fmas_nb import raman_response as raman

ESM = (
    (16.89475, 0, -319.13216, 0, 34.82210, 0, -0.992495, 0, 0.0010671),
    (1, 0, -702.70157, 0, 78.28249, 0, -2.337086, 0, 0.0062267),
)
NLPM = ((1.49902, -2.48088, 2.41969, 0.530198, -0.0346925), (1, -1.56995, 1.59604, 0.381012, -0.0270357))


def ratio(w, top, bottom):
    return np.polyval(top[::-1], w) / np.polyval(bottom[::-1], w)


INDICES = {
    "ESM": lambda w: 1 + ratio(w, *ESM),
    "NLPM750": lambda w: ratio(w, *NLPM),
    "ZBLAN": lambda w: np.sqrt(ratio(w**2, (11.3882, 760.771, -1), (8.69689, 351.039, -1))),
}


def cauchy_derivative(function, w, n, radius):
    circle = np.exp(2j * np.pi * np.arange(64) / 64)
    return math.factorial(n) * np.mean(function(w + radius * circle) / circle**n).real / radius**n


@pytest.mark.parametrize("name", INDICES)
def test_derivatives_against_cauchys_integral(name):
    pc, w = getattr(constants, f"define_beta_fun_{name}")(), np.linspace(0.9, 4.5, 25)
    for n in range(5):
        exact = np.array([cauchy_derivative(lambda x: INDICES[name](x) * x / 0.29979, x, n, 0.1) for x in w])
        np.testing.assert_allclose(pc.derivative(w, n), exact, rtol=1e-6, atol=2e-9)
    np.testing.assert_array_equal(
        [pc.beta(w), pc.beta2(w), pc.beta3(w)], [pc.derivative(w, n) for n in (0, 2, 3)]
    )
    np.testing.assert_allclose(pc.vg(w) * pc.beta1(w), 1)


@given(st.floats(-3, 3), st.floats(0.2, 3))
def test_derivatives_of_a_function_of_the_detuning(w, rate):
    pc = fm.PropConst(lambda x: np.exp(rate * x))
    np.testing.assert_allclose(pc.derivatives(w), rate ** np.arange(5) * np.exp(rate * w), rtol=1e-6)


def test_a_function_that_takes_no_arrays():
    assert fm.PropConst(lambda w: math.sin(w)).find_root_beta2(2, 4) == pytest.approx(np.pi)


def test_a_function_that_refuses_what_lies_outside_its_table():
    def tabulated(w):
        if np.any(np.abs(w - 2) > 0.2):
            raise ValueError("out of range")
        return np.sin(w)

    assert fm.PropConst(tabulated).beta2(2.1) == pytest.approx(-np.sin(2.1), rel=1e-9)
    with pytest.raises(ValueError, match="out of range"):
        fm.PropConst(tabulated).beta2(3.0)


def test_d_and_slope():
    pc = fm.PropConst.from_D("17 ps/nm/km", slope="0.058 ps/nm^2/km", wavelength="1550 nm")
    assert pc.beta2(pc.w0) * 1e3 == pytest.approx(-21.68, abs=0.005)
    assert pc.beta3(pc.w0) == pytest.approx(0.130, abs=0.0005)
    assert pc.D("1550 nm") == pytest.approx(17)


def test_a_missing_root_is_an_error_and_a_pole_is_no_root():
    pc = constants.define_beta_fun_ESM()
    with pytest.raises(ValueError, match="no zero between"):
        pc.find_root_beta2(2, 3)
    with pytest.raises(ValueError, match="No other frequency"):
        pc.find_match_beta1(1.5, 1.4, 1.7)
    with pytest.raises(ValueError, match="no zero between"):
        fm.PropConst(lambda w: 1 / (w - 2.01)).find_root_beta2(1, 3)


RESPONSES = [(raman.h_BW, raman.h_BW_time), (raman.h_LA, raman.h_LA_time), (raman.h_HC, raman.h_HC_time)]


@pytest.mark.parametrize(("spectral", "temporal"), RESPONSES)
@pytest.mark.parametrize("t_num", [32, 255, 8192])
def test_a_response_is_the_transform_of_its_time_form_on_any_grid(spectral, temporal, t_num):
    grid, t = fm.Grid(300, t_num), np.linspace(1e-12, 4000, 40001)
    bins = [0, 1, 5, 8, 15, -3]
    expected = simpson(temporal(t) * np.exp(1j * np.outer(grid.w[bins], t)), x=t)
    np.testing.assert_allclose(spectral(grid.t)[bins], expected, atol=1e-6)
    assert spectral(grid.t)[0] == pytest.approx(1, abs=1e-14) and not temporal(-t).any()


@pytest.mark.parametrize("t_num", [64, 2**14])
def test_the_first_moment_of_blow_and_wood(t_num):
    grid = fm.Grid(1e5, t_num)
    assert 0.18 * raman.h_BW(grid.t)[1].imag / grid.dw == pytest.approx(1.462, abs=5e-4)
    np.testing.assert_allclose(fm.models.FMAS_S_R(grid.w, 0.0).hRw, raman.h_BW(grid.t), atol=1e-12)


@pytest.mark.parametrize("response", [raman.h_BW, raman.h_LA, raman.h_HC])
def test_silicas_gain_peaks_near_13_thz(response):
    grid = fm.Grid(2e4, 4096)
    assert grid.w[response(grid.t).imag.argmax()] * 500 / np.pi == pytest.approx(13.2, abs=0.3)


def test_a_measured_response_gives_back_the_model_it_was_sampled_from():
    known, w, t = fm.RamanResponse.named("blow_wood"), np.linspace(-0.3, 0.3, 61), np.arange(-50, 800, 0.25)
    shift = np.linspace(0, 2.5, 3000)
    sampled = fm.RamanResponse.from_time(t, 7 * raman.h_BW_time(t))
    from_gain = fm.RamanResponse.from_gain(shift, 7 * known.transfer(shift).imag)
    for response in (sampled, from_gain):
        np.testing.assert_allclose(response.transfer(w), known.transfer(w), atol=1e-3)


def test_searches_take_units():
    esm = fm.propagation_constant.define_beta_fun_ESM()
    assert esm.find_root_beta2("210 THz", "350 THz") == pytest.approx(1.7408233, abs=1e-7)
    assert esm.find_match_beta1("1500 rad/ps", "280 THz", 2.5) == pytest.approx(2.0190357, abs=1e-7)


def test_a_taylor_series_can_go_to_another_process():
    copy = pickle.loads(pickle.dumps(fm.PropConst.from_taylor([-0.02, 0.1], w0=2.0)))
    assert (copy.beta(3.0), copy.beta2(3.0)) == pytest.approx((-0.01 + 0.1 / 6, 0.08))
