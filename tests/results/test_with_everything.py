"""Results with modes or round trips, in sweeps, fits, files and plots."""

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb.plots.elements import layers_of, values_of

PULSE = fm.Pulse.sech(wavelength="1550 nm", t0=200, peak_power=500)
FIBER = fm.Fiber("1 m", ["-20 ps^2/km"], "2 /W/km", wavelength="1550 nm")
HERE = {"workers": 1, "progress": False}


@pytest.mark.parametrize("stored", [False, True])
def test_a_sweep_over_the_number_of_modes(stored, tmp_path):
    def run(modes):
        fiber = fm.Fiber.graded_index("1 mm", core_diameter="50 um", na=0.2, modes=modes)
        return fm.simulate(PULSE.in_modes([1, 0.5, 0.2][:modes]), fiber, n_save=2)

    ds = fm.sweep(run, {"modes": [2, 1, 3]}, store=tmp_path / "store" if stored else None, **HERE)
    assert ds.u.dims == ("modes", "z", "mode", "t") and ds["mode"].values.tolist() == [0, 1, 2]
    shares = np.array([[1, 0.5, 0], [1, 0, 0], [1, 0.5, 0.2]])
    assert ds.fmas.energy.isel(z=0).values == pytest.approx(PULSE.energy * shares / shares.sum(1)[:, None])
    assert ds.fmas.total.energy.values == pytest.approx(PULSE.energy, rel=1e-4)
    beam = ds.sel(modes=2).fmas.beam()
    assert float(beam.integrate(["x", "y"])) == pytest.approx(PULSE.energy, rel=1e-3)
    assert fm.plots.beam(ds.sel(modes=2)).range(0)[1] == pytest.approx(fm.plots.beam(run(2)).range(0)[1])


def test_modes_of_a_sweep_are_matched_by_their_labels(launched):
    ds = fm.sweep(lambda lit: launched(PULSE.in_modes({0: 1, lit: 3})), {"lit": [2, 1]}, **HERE)
    assert ds.fmas.at().fmas.energy.values / PULSE.energy == pytest.approx(
        np.array([[1, 0, 3], [1, 3, 0]]) / 4
    )


def test_a_swept_name_gives_way_to_a_derived_one(launched):
    def run(angle, delay, frequency):
        return launched((PULSE + PULSE.delayed(delay)).polarized(angle))

    ds = fm.sweep(run, {"angle": [10, 30], "delay": [2000, 3000], "frequency": [1]}, **HERE).fmas.at()
    state = ds.fmas.ellipse()
    assert abs(state["angle"] - state["input_angle"]).max() < 1e-6
    wings = ds.fmas.autocorrelation(delays=[2000, 3000]).isel(angle=0, frequency=0)
    assert wings.dims == ("input_delay", "delay") and np.diag(wings) == pytest.approx(0.5, abs=2e-3)
    for spectrum in ds.fmas.spectral_density(), ds.fmas.analyser("2 nm"):
        assert "input_frequency" in spectrum.dims and spectrum["frequency"].dims == ("w",)


def test_the_dispersion_of_a_result_shows_its_modes_walk_off():
    ds = fm.simulate(PULSE.polarized(30), FIBER.replace(walk_off="0.3 ps/m"), n_save=2)
    x, y = layers_of(fm.plots.dispersion(ds, show="delay"))[:2]
    assert (x.label, y.label, x.vdims[0].unit) == ("mode x", "mode y", "ps/m")
    assert values_of(x, 1) - values_of(y, 1) == pytest.approx(0.3, rel=1e-4)


def test_files_and_instruments_take_a_cavitys_output_or_its_inside(tmp_path):
    ds = fm.cavity([FIBER, fm.Coupler(0.2)], PULSE, round_trips=3, model="NSE", n_save=3)
    for z, share in (None, 0.8**2 * 0.2), ("0.5 m", 0.8**2):
        pulse = fm.Pulse.from_file(fm.export(ds, tmp_path / "a.csv", z=z))
        assert pulse.energy == pytest.approx(share * PULSE.energy, rel=1e-3)
    assert ds.fmas.analyser("1 nm", "all").dims == ("round_trip", "w")
    inside = ds.fmas.analyser("1 nm", [0, "0.5 m"])
    assert inside.dims == ("z", "w")
    assert -inside.integrate("wavelength_nm").values == pytest.approx(0.8**2 * PULSE.energy, rel=1e-3)


def test_the_coherence_of_cavities_is_drawn_for_their_last_output():
    def run(shot):
        return fm.cavity([FIBER, fm.Coupler(0.2)], PULSE, round_trips=2, model="NSE", noise=True, seed=shot)

    shots = fm.sweep(run, {"shot": [1, 2]}, **HERE)
    drawn, last = (fm.plots.coherence(one, show="coherence") for one in (shots, shots.isel(round_trip=-1)))
    np.testing.assert_array_equal(*(values_of(layers_of(one)[0], 1) for one in (drawn, last)))


def test_a_fit_finds_the_angle_of_a_launch_from_one_mode():
    def run(angle):
        return fm.simulate(PULSE.polarized(angle), FIBER.replace(beat_length="1 mm"), n_save=2).sel(mode="y")

    measured = run(35).fmas.analyser("1 nm")
    found = fm.fit(run, {"angle": 50}, measured, scale="absolute", bounds={"angle": (0, 90)}, **HERE)
    assert found.values["angle"] == pytest.approx(35, rel=1e-3)
