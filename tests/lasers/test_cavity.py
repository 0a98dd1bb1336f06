"""What `cavity` says that it found, and how it is watched, stopped, saved, continued and swept."""

import math
import threading

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb import Pulse

from .rings import FIBER, SEED, figures, logistic, run, soliton_laser

GENTLE = soliton_laser(saturation_energy="20 pJ")


@pytest.mark.filterwarnings("ignore::fmas_nb.AccuracyWarning")
@settings(max_examples=12)
@example(3.815718581421484)  # passes close to a cycle of 11
@given(st.floats(0.2, 4.0))
def test_verdicts_on_the_logistic_map_are_true(rate):
    x = [0.1]
    for _ in range(5000):
        x.append(rate * x[-1] * (1 - x[-1]))
    ds = run(logistic(rate), round_trips=150)
    np.testing.assert_allclose(ds.fmas.energy[:8] / 1e4, x[1:9], rtol=1e-3)
    if ds.verdict == "died out":
        assert rate < 1
    elif ds.verdict != "not settled":
        assert x[-1 - round(ds.period)] == pytest.approx(x[-1], rel=0.02)


@pytest.mark.parametrize(
    ("rate", "verdict", "period"),
    [
        (0.7, "died out", None),
        (2.5, "steady", 1),
        (2.95, "steady", 1),  # after a long ringing with the period 2
        (3.2, "periodic", 2),
        (3.5, "periodic", 4),
        (3.56, "periodic", 8),
        (3.835, "periodic", 3),
    ],
)
def test_the_periods_of_the_logistic_map(rate, verdict, period):
    ds = run(logistic(rate))
    assert (ds.verdict, ds.period) == (verdict, period) and ds.round_trips < 500


def test_chaos_is_not_settled_and_its_details_are_doubted():
    with pytest.warns(fm.AccuracyWarning, match="instability"):
        ds = run(logistic(3.9), round_trips=200)
    assert ds.verdict == "not settled" and ds.round_trips == 200 and ds.error_estimate > 0.01


def test_too_few_trips_are_not_settled():
    ds = run(GENTLE, round_trips=20)
    assert (ds.verdict, ds.sizes["round_trip"], ds.findings) == ("not settled", 20, [])


def test_two_pulses_are_counted():
    early, late = (Pulse.sech(wavelength=1.55, t0=2e3, peak_power=3.85, delay=delay) for delay in (-3e4, 3e4))
    ds = run([FIBER.replace(length="100 m"), fm.Drive("30 mW", 0.05, detuning=0.25)], early + late, every=100)
    assert (ds.verdict, ds.pulses) == ("several pulses", 2)


@pytest.mark.parametrize(("excess", "verdict"), [(0.9, "died out"), (1.1, "steady")])
def test_the_threshold_is_where_the_gain_makes_up_the_loss(excess, verdict):
    gain = fm.Gain(excess * math.log(2) / 1e6, saturation_power="1 mW")
    chain = [FIBER.replace(length="1 m", gain=gain), fm.Coupler(0.5)]
    ds = run(chain, Pulse.cw(wavelength=1.55, power="1 mW"), window="10 ps", every=100)
    assert ds.verdict == verdict
    if excess > 1:
        assert figures(ds)[1] == pytest.approx(1e-3 * (excess - 1) * math.log(2), rel=2e-3)


def test_a_pulse_that_drifts_in_time_and_phase_is_steady():
    class Delay(fm.Element):
        memory = 0.0

        def __init__(self):
            pass

        def response(self, w, w0):
            return np.exp(1j * (700 * (w - w0) + 0.3))

    ds = run([*logistic(2.5), Delay()], round_trips=60, until_settled=False)
    assert (ds.verdict, ds.round_trips) == ("steady", 60) and "700 fs later" in ds.summary
    np.testing.assert_allclose([ds.drift, ds.phase_shift], [700, 0.3], rtol=1e-4)
    np.testing.assert_allclose(ds.fmas.t_centroid + ds.t_offset, 700 * ds.round_trip, atol=0.5)


def test_errors_add_up_over_the_trips():
    """A ring without loss forgets nothing, and a soliton of order 2 returns in each trip of this one."""
    soliton = Pulse.sech(wavelength=1.55, t0=500.0, peak_power=4 * 0.02 / (1.3e-9 * 500**2))
    ring, estimates = [FIBER.replace(length=math.pi / 2 * 500**2 / 0.02)], []
    for trips in 2, 12:
        ds = run(ring, soliton, round_trips=trips, until_settled=False)
        exact = abs(soliton.field(ds.t.values))
        assert np.linalg.norm(abs(ds.u[-1]) - exact) / np.linalg.norm(exact) < ds.error_estimate < 1e-2
        estimates.append(ds.error_estimate / ds.tol)  # the longer run is done again with shorter steps
    assert estimates[1] > 3 * estimates[0]


def test_progress_shows_the_trips_so_far_and_stop_keeps_them():
    stop, seen, count = threading.Event(), [], iter(range(10**6))

    def tap(u, t):
        if next(count) == 12:
            stop.set()
        return u

    ds = run([*GENTLE, fm.Element(tap)], progress=lambda now: seen.append(now.snapshot()), stop=stop)
    assert (ds.status, ds.verdict, ds.error_estimate) == ("stopped", "not settled", None)
    assert 0 < ds.round_trips == ds.sizes["round_trip"] <= 13 and seen[0].status == "running"
    np.testing.assert_allclose(
        figures(run(GENTLE, ds, round_trips=20 - ds.round_trips)),
        figures(run(GENTLE, round_trips=20)),
        rtol=1e-4,
    )


@pytest.mark.parametrize("options", [{}, {"noise": True, "seed": 5}])
def test_a_saved_run_goes_on_as_if_unbroken(options, tmp_path):
    fm.save(first := run(GENTLE, round_trips=15, **options), tmp_path / "laser.nc")
    xr.testing.assert_identical(loaded := fm.load(tmp_path / "laser.nc"), first)
    rest, whole = run(GENTLE, loaded, round_trips=15, **options), run(GENTLE, round_trips=30, **options)
    assert rest.round_trip.values.tolist() == list(range(1, 31))
    np.testing.assert_allclose(rest.fmas.peak_power, whole.fmas.peak_power, rtol=2 * rest.error_estimate)


def test_noise_follows_its_seed():
    a, b, c = (run(GENTLE, "noise", round_trips=5, noise=True, seed=seed) for seed in (1, 1, 2))
    assert a.u.equals(b.u) and not a.u.equals(c.u)


def test_a_sweep_holds_runs_of_unlike_lengths():
    def laser(rate):
        return run([FIBER.replace(length=f"{rate} m", gamma=0.0), *logistic(rate)], round_trips=int(8 * rate))

    ds = fm.sweep(laser, {"rate": [1.5, 2.5]}, workers=1, progress=False)
    alone = laser(1.5)
    np.testing.assert_allclose(figures(ds)[:, 0], figures(alone), rtol=1e-4)
    inside = ds.isel(rate=0).fmas.last_trip().fmas.peak_power
    np.testing.assert_allclose(inside, alone.fmas.last_trip().fmas.peak_power, rtol=1e-4)
    assert run(logistic(2.0), ds.isel(rate=0), round_trips=3).round_trips == 15


def test_light_that_grows_without_bound_ends_with_what_there_is():
    with pytest.raises(fm.PropagationError, match="saturation") as failure:
        run([fm.Splice("-10 dB")])
    assert failure.value.result.sizes["round_trip"] > 10


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: run(GENTLE, "nois"), "start must"),
        (lambda: run(GENTLE, round_trips=0), "round_trips"),
        (lambda: run(GENTLE, every=1.5), "every"),
        (lambda: run(GENTLE, accuracy=0.5), "accuracy"),
        (lambda: run(GENTLE, noise="yes"), "noise must"),
        (lambda: run(GENTLE, wavelength=1.55), "wavelength goes"),
        (lambda: run(GENTLE, window=100), "window must hold"),
        (lambda: run([*GENTLE, fm.Compressor("best")]), '"best"'),
        (lambda: run([FIBER, fm.Coupler(0.1)], "noise"), "window="),
        (lambda: run([fm.Coupler(0.1)], "noise"), "wavelength="),
        (lambda: run([fm.Drive(SEED, 0.1)], "noise", window="1 ps"), "pulse of the Drive"),
        (lambda: run(soliton_laser(saturation_energy=None, saturation_power=1)), "repetition_rate"),
        (lambda: run(GENTLE, run(GENTLE, round_trips=3).isel(round_trip=0)), "last trip"),
        (lambda: run(GENTLE, round_trips=3).isel(round_trip=0).fmas.at("1 m"), "last trip"),
        (lambda: fm.simulate(SEED, FIBER).fmas.last_trip(), "fm.cavity"),
    ],
)
def test_bad_arguments_are_named(call, text):
    with pytest.raises((TypeError, ValueError), match=text):
        call()
