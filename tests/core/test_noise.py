import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb import Fiber, Noise, Pulse

EMPTY = Fiber("1 mm", [0.0], 0, wavelength=1.55)
PULSE = Pulse.sech(wavelength=1.55, fwhm=100, peak_power=1e3)


def photons_per_mode(ds):
    return abs(ds.u_w) ** 2 * 2 * ds.t_max / (1.054571817e-4 * ds.w)


def test_each_empty_mode_holds_one_photon():
    ds = fm.simulate(PULSE.scaled(peak_power=0), EMPTY, noise=True, seed=3, n_save=2)
    np.testing.assert_allclose(photons_per_mode(ds), 1, rtol=1e-9)


def test_the_stored_seed_repeats_the_shot():
    line = Fiber.preset("smf28", "1 m")
    first = fm.simulate(PULSE, line, noise=True, n_save=2)
    again, other = (fm.simulate(PULSE, line, noise=True, n_save=2, seed=first.seed, shot=n) for n in (0, 1))
    assert again.identical(first)
    assert 0 < abs(other.u - first.u).max() < 1e-2 * abs(first.u).max()


def test_intensity_and_timing_noise_have_their_spread():
    noise = Noise(False, intensity=0.02, timing="10 fs")
    ends = [
        fm.simulate(PULSE, [fm.Splice(0)], noise=noise, seed=5, shot=n).isel(z=0).fmas for n in range(200)
    ]
    assert np.std([end.energy / PULSE.energy for end in ends]) == pytest.approx(0.02, rel=0.15)
    assert np.std([end.t_centroid for end in ends]) == pytest.approx(10, rel=0.15)


def test_modulation_instability_grows_at_the_analytic_gain():
    rate, beta2, length = 2e-8, -0.02, 2e8
    line = Fiber(length, [beta2], 2e-9, wavelength=1.55)
    pump = Pulse.cw(wavelength=1.55, power=10)
    shots = [fm.simulate(pump, line, model="NSE", noise=True, seed=1, shot=n, n_save=2) for n in range(40)]
    mean = sum(photons_per_mode(ds)[-1] for ds in shots) / len(shots)
    kinetic = beta2 / 2 * (mean.w - shots[0].w0) ** 2
    gain = np.sqrt(-kinetic * (kinetic + 2 * rate) + 1e-40j)
    expected = 1 + 2 * abs(rate / gain * np.sinh(gain * length)) ** 2
    ratio = (mean / expected).where(kinetic < -1e-3 * rate)
    assert expected.max() > 1000
    for inside in (
        gain.real > 0.9 * rate,
        (gain.real > 0.3 * rate) & (gain.real < 0.9 * rate),
        gain.real < 1e-3 * rate,
    ):
        assert float(ratio.where(inside).mean()) == pytest.approx(1, abs=0.08)


def test_raman_gain_far_from_the_pump_is_foreseen():
    line = Fiber("30 m", [0.02], 2e-9, wavelength=1.55, raman="blow_wood")
    pump = Pulse.cw(wavelength=1.55, power=200)
    ds = fm.simulate(pump, line, noise=True, seed=2, n_save=2, grid=fm.Grid(2e4, 4096))
    stokes = photons_per_mode(ds)[-1].sel(w=slice(ds.w0 - 0.09, ds.w0 - 0.075))
    response = line.raman.fraction * abs(line.raman.transfer(ds.w0 - stokes.w.values).imag)
    expected = np.exp(2 * line.gamma_at(stokes.w.values) * 200 * response * line.length)
    assert expected.min() > 100
    assert float((stokes / expected).mean()) == pytest.approx(1, abs=0.1)


def test_noise_leaves_a_coherent_continuum_alone_and_the_checks_quiet():
    pulse, fiber = Pulse.sech(wavelength=0.835, fwhm=50, peak_power=3e3), Fiber.preset("pcf_835", "5 cm")
    quiet, noisy, rough = (
        fm.simulate(pulse, fiber, n_save=2, **options)
        for options in ({}, {"noise": True, "seed": 1}, {"noise": True, "seed": 1, "tol": 1e-4})
    )
    expected = quiet.fmas.pulse().field(noisy.t.values)
    assert np.linalg.norm(noisy.u[-1] - expected) < 2e-2 * np.linalg.norm(expected)
    assert noisy.findings == [] and rough.t.size <= 2 * noisy.t.size
