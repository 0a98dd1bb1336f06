"""Loss and mode area against wavelength, tapers, and chains."""

import math

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb import Compressor, Fiber, Filter, Pulse, Splice, Taper

GAUSSIAN = Pulse.gaussian(wavelength=1.55, fwhm=200, peak_power=1)
STRONG = Pulse.sech(wavelength=1.55, fwhm=100, peak_power=8e3)


def fiber(length, betas, gamma=0.0, **more):
    return Fiber(length, betas, gamma, wavelength=1.55, **more)


def difference(one, other):
    """Between the ends of two runs, whatever their grids."""
    t = other.t.values
    return np.linalg.norm(one.fmas.pulse().field(t) - other.u[-1].values) / np.linalg.norm(other.u[-1])


def test_loss_and_gain_act_on_each_wavelength():
    line = fiber("2 m", [0.0], loss={"1500 nm": "-1 dB/m", "1600 nm": "3 dB/m"})
    ds = fm.simulate(Pulse.gaussian(wavelength=1.55, fwhm=20, peak_power=1), line, n_save=2)
    ratio = abs(ds.u_w[-1] / ds.u_w[0]) ** 2
    for wavelength, decibels in (1.45, 2), (1.65, -6):
        at = ratio.sel(w=fm.units.frequency_of(wavelength), method="nearest")
        assert float(at) == pytest.approx(10 ** (decibels / 10), rel=1e-3)


def test_a_flat_area_table_is_the_scalar():
    scalar = Fiber("30 cm", [-0.02, 0.1], wavelength=1.55, n2=2.6e-8, a_eff=40, raman="blow_wood")
    table = scalar.replace(a_eff={1.0: 40, 1.5: 40, 2.5: 40})
    assert difference(fm.simulate(STRONG, table), fm.simulate(STRONG, scalar)) < 1e-9


def test_a_steep_area_table_conserves_photons():
    line = Fiber("50 cm", [-0.02], wavelength=1.55, n2=2.6e-8, a_eff={1.0: 10, 2.5: 70}, raman="blow_wood")
    ds = fm.simulate(STRONG, line, tol=1e-8, n_save=5)
    photons = (abs(ds.u_w) ** 2 / ds.w).sum("w")
    np.testing.assert_allclose(photons, photons[0], rtol=1e-6)
    assert ds.fmas.energy[-1] < 0.995 * ds.fmas.energy[0]


@pytest.mark.parametrize(
    "sections",
    [
        [fiber("1 m", [f"{b} ps^2/m"]) for b in (0.02, -0.02)],
        lambda x: fiber("1 m", [0.02 * math.cos(math.pi * x)]),
    ],
    ids=["list", "function"],
)
def test_a_taper_integrates_its_dispersion(sections):
    widths = fm.simulate(GAUSSIAN, Taper("1 m", sections), n_save=3).fmas.fwhm.values
    gdd = 0.02e6 / (math.pi if callable(sections) else 4)
    np.testing.assert_allclose(widths, [200, 200 * math.hypot(1, gdd / GAUSSIAN.t0**2), 200], rtol=1e-4)


def test_a_taper_integrates_gamma_and_loss():
    taper = Taper("1 m", [fiber("1 m", [0.0], 1e-6), fiber("1 m", [0.0], 5e-6, loss=2e-6)])
    ds = fm.simulate(GAUSSIAN, taper, model="NSE", n_save=2)
    x = np.linspace(0, 1, 2001)
    phase = np.trapezoid((1 + 4 * x) * np.exp(-(x**2)), x)
    np.testing.assert_allclose(ds.u[-1], ds.u[0] * np.exp(-0.5 + 1j * phase * abs(ds.u[0]) ** 2), atol=2e-5)


def test_a_taper_is_the_limit_of_many_short_fibres():
    def section(x, length="1 m"):
        return Fiber(length, [-0.02 + 0.012 * x, 0.1], wavelength=1.55, n2=2.6e-8, raman="blow_wood",
                     a_eff=lambda w: (60 - 25 * x) * 1.2 / np.maximum(w, 0.5))  # fmt: skip

    smooth = fm.simulate(STRONG, Taper("30 cm", section), n_save=2, tol=1e-8)
    stairs = [[section((i + 0.5) / n, 3e5 / n) for i in range(n)] for n in (8, 16)]
    coarse, fine = (difference(fm.simulate(STRONG, chain, n_save=2, tol=1e-8), smooth) for chain in stairs)
    assert coarse / fine == pytest.approx(4, rel=0.1)


def test_a_taper_with_a_jump_is_two_fibres():
    taper = Taper("1 m", lambda x: fiber("1 m", [0.02 if x < 0.3 else -0.5]))
    chain = [fiber("30 cm", [0.02]), fiber("70 cm", [-0.5])]
    assert difference(*(fm.simulate(GAUSSIAN, one, n_save=2) for one in (taper, chain))) < 1e-4


def test_a_taper_too_rough_to_sample_is_reported(monkeypatch):
    monkeypatch.setattr("fmas_nb.optics.taper_profile._MOST_PANELS", 32)
    rng = np.random.default_rng(0)
    with pytest.warns(fm.AccuracyWarning, match="too fast along z"):
        fm.simulate(GAUSSIAN, Taper("1 m", lambda x: fiber("1 m", [rng.uniform(-1, 1)])), n_save=2, n_steps=4)


def test_two_halves_and_a_restart_are_the_whole():
    half, whole = (fiber(length, [-0.02, 0.1], 2e-9, raman="blow_wood") for length in ("20 cm", "40 cm"))
    reference = fm.simulate(STRONG, whole, tol=1e-8, n_save=3)
    chain = fm.simulate(STRONG, [half, half], tol=1e-8, n_save=3)
    restarted = fm.simulate(reference.fmas.pulse("20 cm"), half, tol=1e-8, n_save=3)
    assert difference(chain, reference) < 1e-5
    assert difference(restarted, reference) < 1e-5
    np.testing.assert_allclose(chain.z, reference.z)


@pytest.mark.parametrize("options", [{}, {"grid": fm.Grid(8000, 1024)}, {"noise": True, "seed": 1}], ids=str)
def test_a_linear_chain_in_closed_form(options):
    pulse = GAUSSIAN.scaled(peak_power=1e6)
    band = Filter.band_pass("1550 nm", "10 nm")
    ds = fm.simulate(pulse, [fiber("2 m", [0.02]), Splice("3 dB"), band, Compressor()], n_save=9, **options)
    assert ds.z.size == 9 and (np.diff(ds.z) > 0).all()
    assert ds.element.values[-4:].tolist() == [0, 1, 2, 3]
    assert ds.compressor_gdd == pytest.approx(-4e4, rel=1e-3)
    span = fm.units.frequency_of(1.545) - fm.units.frequency_of(1.555)
    narrowing = math.sqrt(1 + 4 * math.log(2) / (span * pulse.t0) ** 2)
    assert float(ds.fmas.fwhm[-1]) == pytest.approx(200 * narrowing, rel=1e-3)
    assert float(ds.fmas.energy[-1]) == pytest.approx(pulse.energy * 10**-0.3 / narrowing, rel=1e-3)


def test_the_best_compressor_undoes_gdd_and_tod():
    pulse = Pulse.sech(wavelength=1.03, fwhm=40, energy="1 nJ", gdd="9000 fs^2", tod="-2e5 fs^3")
    best = Compressor(tod="best").fitted(pulse)
    assert (best.gdd, best.tod) == pytest.approx((-9000, 2e5), rel=1e-5)


def test_no_neighbour_beats_the_best_compressor():
    line = fiber("1 m", [0.02, 0.1], 3e-9)
    pulse = Pulse.gaussian(wavelength=1.55, fwhm=300, peak_power=5e3)
    ds = fm.simulate(pulse, [line, Compressor(tod="best")], accuracy=1e-4, n_save=3)
    broadened, top = ds.isel(z=-2).fmas.pulse(), float(ds.fmas.peak_power[-1])
    assert ds.error_estimate <= 1e-4
    for gdd, tod in (1.01, 1), (0.99, 1), (1, 1.3), (1, 0.7):
        assert broadened.dispersed(gdd * ds.compressor_gdd, tod * ds.compressor_tod).peak_power < top


def test_edge_filters_share_the_energy():
    parts = [
        fm.simulate(GAUSSIAN, [edge("1553 nm")]).fmas.energy[-1]
        for edge in (Filter.long_pass, Filter.short_pass)
    ]
    assert parts[0] < parts[1]
    assert float(sum(parts)) == pytest.approx(GAUSSIAN.energy)


def test_a_taper_may_begin_without_nonlinearity_where_its_area_varies():
    start = fm.Fiber("1 m", [0], 0, w0=2, a_eff=lambda w: 5 + w)
    taper = fm.Taper("1 m", [start, start.replace(gamma=2e-8)])
    ds = fm.simulate(fm.Pulse.gaussian(w0=2, t0=3000, peak_power=100), taper, n_save=2)
    assert np.angle(ds.fmas.pulse().field(np.zeros(1))[0]) == pytest.approx(1, rel=1e-3)
