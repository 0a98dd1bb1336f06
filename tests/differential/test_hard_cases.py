"""Faint light and fine structure of the medium, which a grid chosen for the bright light alone would miss."""

import math

import numpy as np
import pytest
from families import THZ, about, silica
from plain import Problem, converged, judge, tally

import fmas_nb as fm
from fmas_nb import Fiber, Filter, Pulse, Splice, Taper

W1064, W1550 = (2 * math.pi * 0.299792458 / wavelength for wavelength in (1.064, 1.55))


def seeded(fiber, w0, t0, power, shift, reach):
    pulse = sum(
        Pulse.gaussian(w0=w, t0=t0, peak_power=share * power) for w, share in ((w0, 1), (w0 + shift, 1e-6))
    )
    colours = (about(w0 + shift, 0.4 * abs(shift)),)
    return Problem(pulse, [fiber], about(0, 5.5 * t0), about(w0, reach * abs(shift)), 400, colours)


def raman_amplifier(t0, power, length):
    fiber = Fiber(length, [0.02], 5e-9, w0=W1064, raman="blow_wood")
    return seeded(fiber, W1064, t0, power, -13.2 * THZ, 4.4)


def parametric_amplifier(length):
    return seeded(Fiber(length, [-8e-4], 3.4e-9, w0=W1550), W1550, 3e3, 320, 8 * THZ, 3.6)


def absorption_line():
    centre, width = W1550 * 1550 / 1553, W1550 * 0.1 / 1553 / 1.665

    def loss(w):
        return math.log(100) / 1e6 * np.exp(-(((w - centre) / width) ** 2))

    pulse = Pulse.gaussian(w0=W1550, fwhm=100, peak_power=1)
    fiber = Fiber(1e6, [-0.02], 0, w0=W1550, loss=loss)
    return Problem(pulse, [fiber], about(0, 22 / width), about(W1550, 0.15), 2, (about(centre, width),))


def few_cycles_in_glass():
    pulse = Pulse.gaussian(wavelength=1.2, fwhm=4, peak_power=1)
    return Problem(pulse, [Fiber(2e3, silica, 2e-9, w0=pulse.w0)], about(0, 4e4), (0.0, 6.0), 4)


def rippled_taper(periods):
    def section(x):
        return Fiber(2e8, [-0.02 * (1 + 0.8 * math.sin(2 * math.pi * periods * x))], 2e-9, w0=1.2)

    pulse = Pulse.sech(w0=1.2, t0=1e3, peak_power=20)
    return Problem(pulse, [Taper(2e8, section)], about(0, 4e4), about(1.2, 0.03), 3 * periods, (), "NSE")


def gain_on_a_dark_wing():
    fiber = Fiber(1e6, [0.02], 3e-9, w0=1.8, loss=lambda w: -3.25e-5 * np.exp(-(((w - 1.83) * 200) ** 2)))
    pulse = Pulse.gaussian(w0=1.8, t0=200, peak_power=1e-3)
    return Problem(pulse, [fiber], about(0, 8e3), about(1.8, 0.07), 30, (about(1.83, 0.005),))


CASES = {
    "gain on a dark wing": gain_on_a_dark_wing,
    "Raman amplifier": lambda: raman_amplifier(1e4, 1500, 5e6),
    "weak Raman amplifier": lambda: raman_amplifier(5e3, 100, 1e6),
    "parametric amplifier": lambda: parametric_amplifier(3.8e6),
    "absorption line": absorption_line,
    "few cycles in glass": few_cycles_in_glass,
    "64 ripples": lambda: rippled_taper(64),
    "200 ripples": lambda: rippled_taper(200),
}


@pytest.mark.parametrize("name", CASES)
def test_the_result_is_right_in_silence_however_many_slices_are_stored(name):
    problem = CASES[name]()
    reference = converged(problem, most_work=2e8)
    for n_save in 2, None:
        outcome, verdict, ds = tally(problem, reference, n_save=n_save)
        assert outcome == "right"
        assert verdict.colour < 1e-2 and ds.error_estimate < 1e-2
        assert verdict.energy < (1e-3 if name == "weak Raman amplifier" else 2e-2)  # its ln(gain) is 0.2


@pytest.mark.parametrize("problem", [parametric_amplifier(1.8e6), absorption_line()], ids=["idler", "line"])
def test_accuracy_holds_for_faint_and_narrow_colours(problem):
    ds = problem.run(accuracy=1e-4)
    reference = converged(problem._replace(steps=8 * problem.steps))
    assert judge(problem, reference, ds).colour < 1e-4 and ds.error_estimate < 1e-4


def test_a_line_that_the_users_grid_cannot_resolve_is_reported():
    with pytest.warns(fm.AccuracyWarning, match="line"):
        absorption_line().run(grid=fm.Grid("2 ps", 1024))


def test_recurrences_of_a_barely_modulated_wave_are_right_or_reported():
    shift = math.sqrt(2 * 2e-8 / 0.02)
    t = np.linspace(0, 2 * math.pi / shift, 64, endpoint=False)
    pulse = Pulse.from_envelope(t, math.sqrt(10) * (1 + 2e-4 * np.cos(shift * t)), w0=W1550, periodic=True)
    fiber = Fiber(40 / 2e-8, [-0.02], 2e-9, w0=W1550)
    problem = Problem(
        pulse, [fiber], (0, 2 * math.pi / shift), about(W1550, 40 * shift), 4000, (), "NSE", True
    )
    assert tally(problem, converged(problem))[0] != "wrong"


@pytest.mark.parametrize(
    "before",
    [
        Filter(lambda w: np.exp(-(((w - W1550) / 2e-3) ** 4))),
        Splice("20 dB"),
        Fiber(1e3, [0.0], 0, w0=W1550, loss=math.log(100) / 1e3),
    ],
    ids=["filter", "splice", "lossy fibre"],
)
def test_loss_lets_the_noise_in_that_seeds_modulation_instability(before):
    fiber = Fiber(5 / 2e-6, [-0.02], 2e-9, w0=W1550)

    def sidebands(chain, power):
        ds = fm.simulate(
            Pulse.gaussian(w0=W1550, t0=2e4, peak_power=power), chain, noise=True, seed=1, n_save=3
        )
        near = np.abs(np.abs(ds.w.values - W1550) - 0.014) < 0.004
        return np.sum(np.abs(ds.u_w.values[-1, near]) ** 2) * np.ptp(ds.t.values)

    behind = sidebands([before, fiber], 1e3 if isinstance(before, Filter) else 1e5)
    assert behind / sidebands([fiber], 1e3) == pytest.approx(1, abs=0.5)


def test_a_result_as_input_is_checked_like_any_other():
    whole = parametric_amplifier(3.8e6)
    half = whole._replace(chain=[whole.chain[0].replace(length=1.9e6)])
    ds = fm.simulate(half.run().fmas.pulse(), half.chain)
    assert not ds.findings and judge(whole, converged(whole), ds).colour < 1e-2


@pytest.mark.parametrize("options", [{}, {"tol": 1e-5}, {"n_steps": 50}, {"noise": True}, {"accuracy": 1e-3}])
def test_each_result_says_how_it_was_checked(options):
    fiber = Fiber(1e7, [-0.02], 2e-9, w0=1.2)
    ds = fm.simulate(Pulse.soliton(fiber, 1.5, t0=500), [fiber, Splice("1 dB"), fiber], **options)
    assert 0 < ds.error_estimate < 1e-2
    assert "steps were redone" in ds.audit and ("compared" in ds.audit) == ("noise" not in options)
