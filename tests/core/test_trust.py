"""Doubtful runs say so, and runs that cannot go on keep what they have."""

import threading

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb import Fiber, Grid, Pulse

PULSE = Pulse.sech(wavelength=0.835, fwhm=50, peak_power=5e3)
PCF = Fiber.preset("pcf_835", "2 cm")
SOLITON = fm.examples.soliton(2)


@pytest.mark.parametrize(
    ("options", "kind", "remedy"),
    [
        ({"grid": Grid(200, 1024)}, "window", "t_max"),
        ({"grid": Grid(2000, 1024)}, "band", "t_num"),
        ({"n_steps": 40}, "drift", "n_steps"),
        ({"tol": 3e-3}, "drift", "tol"),
    ],
)
def test_a_finding_is_stored_and_warned_of_once(options, kind, remedy):
    with pytest.warns(fm.AccuracyWarning, match=remedy) as caught:
        ds = fm.simulate(PULSE, PCF, n_save=3, **options)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert any(finding.startswith(kind) for finding in ds.findings)


def test_light_beyond_the_valid_range_is_reported():
    with pytest.warns(fm.AccuracyWarning, match="1150 nm to 1800 nm"):
        fm.simulate(Pulse.sech(wavelength=1.1, fwhm=500, peak_power=1), Fiber.preset("smf28", "1 m"))


def test_an_accuracy_out_of_reach_is_admitted():
    with pytest.warns(fm.AccuracyWarning, match="accuracy"):
        ds = fm.examples.soliton().run(accuracy=1e-14, n_save=2)
    assert ds.error_estimate > 1e-14


@pytest.mark.parametrize("options", [{"accuracy": 1e-8}, {"accuracy": 1e-5, "n_steps": 50}], ids=str)
def test_the_estimate_holds_against_the_exact_soliton(options):
    ds = SOLITON.run(n_save=3, **options)
    exact = SOLITON.pulse.field(ds.t.values) * np.exp(0.25j * np.pi)
    assert np.linalg.norm(ds.u[-1] - exact) / np.linalg.norm(exact) <= 3 * ds.error_estimate
    assert ds.error_estimate <= options["accuracy"]


def test_a_run_that_amplifies_its_errors_is_refined():
    case = fm.examples.soliton(9)  # returns to its input, like any soliton of whole order
    with pytest.warns(fm.AccuracyWarning, match="audit.*Lower tol"):
        given = case.run(n_save=2, tol=3e-6)
    for ds, sound in (given, False), (case.run(n_save=2), True):
        field = case.pulse.field(ds.t.values) * np.exp(0.25j * np.pi)
        assert (np.linalg.norm(ds.u[-1] - field) < 1e-2 * np.linalg.norm(field)) == sound


def test_a_run_that_is_ruled_by_its_errors_says_so():
    t = np.linspace(0, 4e4, 64, endpoint=False)
    wave = Pulse.from_envelope(t, 1 + 1e-3 * np.cos(t * np.pi / 2e4), w0=1.2, periodic=True)
    short, long = (Fiber(phase / 2e-9, [-0.02], 2e-9, w0=1.2) for phase in (5, 100))
    assert fm.simulate(wave, short, model="NSE", n_save=2).findings == []
    with pytest.warns(fm.AccuracyWarning, match="instability.*noise=True.*accuracy"):
        fm.simulate(wave, long, model="NSE", n_save=2)


def test_darkness_and_continuous_waves_are_silent():
    assert not fm.simulate(PULSE.scaled(peak_power=0), PCF, n_save=3).u.values.any()
    for grid in None, Grid(1000, 256):
        ds = fm.simulate(Pulse.cw(wavelength=0.835, power=100), PCF, grid=grid, n_save=3)
        linear = PCF.dispersion.beta(ds.w0) - ds.w0 / ds.v0
        np.testing.assert_allclose(
            ds.u[-1] / ds.u[0], np.exp(2e4j * (100 * PCF.gamma_at(ds.w0) + linear)), rtol=1e-6
        )


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ({"fiber": PCF.replace(length="1 km")}, "Shorten the fibre"),
        ({"grid": Grid(1e7, 2**23)}, "t_num"),
        ({"n_save": 10**6, "grid": Grid(1e5, 2**20)}, "n_save"),
    ],
)
def test_jobs_past_the_limits_are_refused(arguments, remedy):
    with pytest.raises(fm.TooLargeError, match=remedy):
        fm.simulate(**{"pulse": PULSE, "fiber": PCF, "n_save": 3} | arguments)


def test_a_large_grid_stores_fewer_slices_by_default():
    from fmas_nb.optics.pulse import parts_of
    from fmas_nb.simulation.slices import default_slices

    short = Pulse.gaussian(wavelength=1.55, fwhm=200, peak_power=1)
    assert default_slices(parts_of(short), [Fiber.preset("smf28", "100 m")], None) == 201
    assert default_slices(parts_of(short), [Fiber.preset("smf28", "50 km")], None) == 11


def test_divergence_names_the_place_and_keeps_the_part_done():
    with pytest.raises(fm.PropagationError, match=r"z = [\d.]+ [mcµ]m") as failure:
        fm.simulate(PULSE.scaled(peak_power=1e6), PCF, grid=Grid(1000, 4096), n_steps=20)
    partial = failure.value.result
    assert partial.status == "failed" and np.isfinite(partial.u).all()


def test_ctrl_c_keeps_the_part_done():
    class Keyboard:
        calls = 0

        def is_set(self):
            self.calls += 1
            if self.calls > 50:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as interrupt:
        SOLITON.run(stop=Keyboard())
    partial = interrupt.value.result
    assert partial.status == "interrupted" and 0 < partial.z[-1] < SOLITON.fiber.length
    np.testing.assert_allclose(partial.fmas.energy, SOLITON.pulse.energy, rtol=1e-5)


def test_progress_is_reported_and_stop_returns_the_part_done():
    seen, stop = [], threading.Event()
    SOLITON.run(progress=lambda progress: seen.append((progress.fraction, float(progress.snapshot().z[-1]))))
    assert seen[0] == (0, 0) and seen[-1] == (1, SOLITON.fiber.length)
    stopped = SOLITON.run(progress=lambda progress: stop.set(), stop=stop)
    assert stopped.status == "stopped" and stopped.z[-1] < SOLITON.fiber.length


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "NLSE"}, "model.*FMAS_S_R.*NSE"),
        ({"method": "Euler"}, "method.*DP54_IP.*CQE"),
        ({"model": "FMAS"}, "full n·ω/c"),
        ({"tol": 0}, "tol"),
        ({"accuracy": 2}, "accuracy"),
        ({"n_save": 1}, "n_save"),
        ({"seed": -1, "noise": True}, "seed"),
        ({"noise": "yes"}, "noise"),
        ({"raman": "blow_wood"}, "raman.*Fiber"),
        ({"grid": (3500, 2**14)}, "grid.*Grid"),
        ({"grid": Grid(3.5, 2**14)}, "t_max"),
        ({"pulse": np.ones(8)}, "pulse.*from_envelope"),
        ({"fiber": []}, "fiber"),
        ({"fiber": PCF.replace(loss="1 dB/m"), "method": "CQE"}, "CQE"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fm.simulate(**{"pulse": PULSE, "fiber": PCF} | options)
