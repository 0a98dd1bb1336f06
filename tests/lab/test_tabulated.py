import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fmas_nb.config import C_EXACT
from fmas_nb.propagation_constant.tabulated import fit_area, fit_dispersion, fit_loss
from fmas_nb.units import frequency_of, wavelength_of

W = frequency_of(np.linspace(2.0, 0.5, 151))
INSIDE = np.linspace(1.1, 3.3, 50)


@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize("quantity", ["n_eff", "beta", "n_g", "beta1", "beta2", "D"])
def test_an_exact_table_gives_the_exact_derivatives(silica, quantity, smooth):
    exact = silica.exact
    values = {
        "n_eff": exact.beta(W) * C_EXACT / W,
        "beta": exact.beta(W),
        "n_g": exact.beta1(W) * C_EXACT,
        "beta1": exact.beta1(W),
        "beta2": exact.beta2(W),
        "D": exact.D(wavelength_of(W)) * 1e-3,
    }[quantity]
    fitted = fit_dispersion(W, values, quantity, smooth=smooth).prop_const
    np.testing.assert_allclose(fitted.beta2(INSIDE), exact.beta2(INSIDE), atol=1e-7)
    np.testing.assert_allclose(fitted.beta3(INSIDE), exact.beta3(INSIDE), rtol=1e-4)
    if quantity not in ("beta2", "D"):
        np.testing.assert_allclose(fitted.beta1(INSIDE), exact.beta1(INSIDE), rtol=1e-8)
    if quantity in ("n_eff", "beta"):
        np.testing.assert_allclose(fitted.beta(INSIDE), exact.beta(INSIDE), rtol=1e-9)


@pytest.mark.parametrize(("digits", "error"), [(8, 1e-5), (6, 2e-4), (5, 1e-3)])
def test_a_rounded_index_gives_smooth_derivatives_and_an_honest_error(silica, digits, error):
    index = silica.index(wavelength_of(W)).round(digits)
    fit = fit_dispersion(W, index, "n_eff", rounding=10.0**-digits)
    misses = np.abs(fit.prop_const.beta2(INSIDE) - silica.exact.beta2(INSIDE))
    assert misses.max() < error
    assert 0.2 < np.median(misses) / fit.uncertainty < 3
    np.testing.assert_allclose(fit.prop_const.beta3(INSIDE), silica.exact.beta3(INSIDE), rtol=200 * error)
    rough = fit_dispersion(W, index, "n_eff", smooth=False).prop_const
    assert np.abs(rough.beta2(INSIDE) - silica.exact.beta2(INSIDE)).max() > 100 * misses.max()


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([30, 100, 100, 2100]))
def test_noise_on_an_uneven_table_of_D_is_found_and_averaged(silica, seed, size):
    rng = np.random.default_rng(seed)
    w = np.sort(np.r_[1.0, 2.4, rng.uniform(1.0, 2.4, size)])
    curve = np.polynomial.Chebyshev.interpolate(lambda x: silica.exact.D(wavelength_of(x)), 14, (1.0, 2.4))
    fit = fit_dispersion(w, 1e-3 * (curve(w) + rng.normal(0, 0.5, w.size)), "D")
    probe = np.linspace(1.2, 2.2, 20)
    assert fit.noise == pytest.approx(0.5e-3, rel=3 / np.sqrt(size))
    # A few parameters' worth.
    assert np.std(fit.prop_const.D(wavelength_of(probe)) - curve(probe)) < 0.5 * np.sqrt(25 / size)
    assert (fit.prop_const.beta3(probe) > 0).all()


@pytest.mark.parametrize("size", [2, 3, 5, 8])
def test_a_short_table_is_not_taken_for_noise(silica, size):
    lengths = np.linspace(1.65, 1.25, size)
    values = silica.exact.D(lengths)
    fitted = fit_dispersion(frequency_of(lengths), 1e-3 * values, "D").prop_const
    np.testing.assert_allclose(fitted.D(lengths), values, atol=1e-2)


def test_a_narrow_feature_in_a_precise_table_survives():
    w = np.linspace(1, 2, 400)
    beta2 = 0.02 * (w - 1.4) + 0.05 / (1 + ((w - 1.6) / 0.04) ** 2)  # as at a mode crossing
    np.testing.assert_allclose(fit_dispersion(w, beta2, "beta2").prop_const.beta2(w), beta2, atol=1e-6)


def test_beyond_the_table_beta2_joins_smoothly_and_levels_off(silica):
    fitted = pickle.loads(pickle.dumps(fit_dispersion(silica.w[::-1], silica.n[::-1], "n_eff").prop_const))
    assert fitted.valid == (silica.w[-1], silica.w[0])
    for end in fitted.valid:
        for order in range(4):
            assert fitted.derivative(end - 1e-9, order) == pytest.approx(
                fitted.derivative(end + 1e-9, order), rel=1e-5
            )
    far = fitted.beta2(np.array([-50.0, 0.0, 0.9, 2.6, 80.0]))
    np.testing.assert_allclose(far, far[[0, 0, 0, -1, -1]], rtol=1e-12)
    assert np.abs(far).max() < 1.5 * np.abs(fitted.beta2(silica.w)).max()


def test_a_rounded_area_is_smooth_positive_and_bounded():
    w = np.linspace(1, 3, 60)
    exact = 2 + 30 / w**4
    area = fit_area(w, exact.round(2), rounding=0.01)
    np.testing.assert_allclose(area(w), exact, rtol=2e-3)
    assert (np.diff(area(np.linspace(1, 3, 500))) < 0).all()
    everywhere = area(np.linspace(-10, 50, 500))
    assert everywhere.min() > 2 and everywhere.max() < np.e * exact.max()


@pytest.mark.parametrize("offset", [0.0, -0.3])
def test_loss_keeps_a_lone_peak_and_never_overshoots(offset):
    w, values = np.linspace(1, 2, 7), np.array([0.3, 0.2, 0.2, 9.0, 0.3, 0.5, 2.0]) + offset
    loss = fit_loss(w, values)
    np.testing.assert_allclose(loss(w), values, atol=1e-12)
    everywhere = loss(np.linspace(0, 5, 999))
    assert values.min() - 1e-12 <= everywhere.min() and everywhere.max() <= values.max() + 1e-12
