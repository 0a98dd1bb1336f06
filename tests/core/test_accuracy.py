"""Unlike problems against the plain solver: default runs are close, and the error estimate is honest."""

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb import Fiber, Pulse


def taylor(length, betas, gamma, wavelength, **more):
    return Fiber(length, betas, gamma, wavelength=wavelength, **more)


ESM = Fiber.preset("esm", raman=None)
# The pulse, the fibre, the model, and the plain solver's window, points, steps, centre and lowest frequency.
SCENARIOS = {
    "fission with Raman": lambda: (
        Pulse.sech(wavelength=0.835, fwhm=50, peak_power=2e3),
        Fiber.preset("pcf_835", "4 cm"),
        "FMAS_S_R",
        ((-900, 1700), 2560, 3000, 2.9),
    ),
    "normal dispersion": lambda: (
        Pulse.gaussian(wavelength=1.064, fwhm=100, peak_power=2e4),
        taylor("20 cm", [0.01, 0.01], 2e-8, 1.064, raman="hollenbeck_cantrell"),
        "FMAS_S_R",
        ((-3500, 3500), 2560, 2000),
    ),
    "picosecond wave breaking": lambda: (
        Pulse.super_gaussian(wavelength=1.55, fwhm="10 ps", peak_power=20, order=2),
        taylor("300 m", [0.02], 2e-9, 1.55),
        "NSE",
        ((-2e5, 2e5), 8192, 700),
    ),
    "two colours collide": lambda: (
        Pulse.soliton(ESM, t0=20.0) + Pulse.sech(w0=2.1, t0=50, peak_power=60, delay=-300),
        ESM.replace(length="15 cm"),
        "FMAS_S",
        ((-2000, 2400), 2560, 3000, 1.85),
    ),
    "third harmonic": lambda: (
        Pulse.gaussian(w0=1.1, fwhm=30, peak_power=2e5),
        Fiber(100.0, fm.propagation_constant.define_beta_fun_ZBLAN(), 1e-7, w0=1.1),
        "FMAS_THG",
        ((-200, 200), 2048, 2000),
    ),
    "kilometres with loss": lambda: (
        Pulse.sech(wavelength=1.55, fwhm="8 ps", peak_power=1.5),
        Fiber.preset("smf28", "20 km"),
        "FMAS_S_R",
        ((-1.2e6, 1.2e6), 8192, 800),
    ),
    "few cycles, full model": lambda: (
        Pulse.sech(w0=1.5, t0=6.0, peak_power=1e4),
        ESM.replace(length="3 mm"),
        "FMAS",
        ((-700, 2300), 4096, 2400, 4.0),
    ),
    "mid-infrared, with light near ω = 0": lambda: (
        Pulse.sech(wavelength=2.8, fwhm=160, peak_power=5e5),
        Fiber.preset("zblan", "17 mm"),
        "FMAS_S_R",
        ((-6500, 1000), 10240, 3000, 1.5, 1e-6),
    ),
    "gain with a finite band": lambda: (
        Pulse.gaussian(wavelength=1.04, fwhm=200, energy="12 pJ"),
        taylor("3 m", [0.025], 5.8e-9, 1.04, loss=lambda w: -1.9e-6 * np.exp(-(((w - 1.82) / 0.08) ** 2))),
        "FMAS_S",
        ((-1.2e4, 1.2e4), 3072, 600),
    ),
    "mode area that varies": lambda: (
        Pulse.sech(wavelength=1.3, fwhm=60, peak_power=3e3, chirp=0.5),
        Fiber("5 cm", ESM.dispersion, n2=3e-8, a_eff=lambda w: 1 + 2 / (0.5 + w**2), raman="lin_agrawal"),
        "FMAS_S_R",
        ((-1200, 2300), 3072, 5000, 2.7),
    ),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_error_is_small_and_within_three_times_its_estimate(name, plain):
    pulse, fiber, model, numerics = SCENARIOS[name]()
    reference = plain(pulse, fiber, *numerics, model=model)
    default = fm.simulate(pulse, fiber, model=model, n_save=11)
    refined = fm.simulate(pulse, fiber, model=model, n_save=11, accuracy=1e-4)
    assert reference.error_of(default) < 2e-3
    assert refined.error_estimate <= 1e-4
    assert reference.error_of(refined) <= 3 * refined.error_estimate
