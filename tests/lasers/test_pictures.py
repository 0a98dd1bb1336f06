"""What the plots of amplifiers and cavities, and the cavity's explorer, draw."""

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb.plots.elements import layers_of, panel_option

from .rings import FIBER, figures, logistic, run, soliton_laser


@pytest.fixture(scope="module")
def laser():
    return run(soliton_laser(), round_trips=12, n_save=13)


def drawn(panel, layer=-1):
    return layers_of(panel)[layer].dimension_values(1)


def test_the_build_up_has_the_outputs_and_the_verdict(laser):
    time, _, energy, peak = laser.fmas.plot_build_up()
    np.testing.assert_allclose(drawn(energy), laser.fmas.energy / 1e3)  # pJ
    np.testing.assert_allclose(drawn(peak), laser.fmas.peak_power)
    assert panel_option(energy, "title") == "not settled"
    assert layers_of(time)[0].kdims[1].label == "round trip"


def test_the_amplifier_has_the_pumps_that_there_are_over_the_doped_fibre_alone():
    ions = fm.RareEarth("Yb", core_diameter=6, density="2e25 /m^3", backward_pump="500 mW", ase=False)
    passive = fm.Fiber("1 m", [0.02], 0.0, wavelength=1.03)
    ds = fm.simulate(fm.Pulse.cw(wavelength=1.03, power="10 mW"), [passive, passive.replace(gain=ions)])
    powers, inversion = ds.fmas.plot_amplifier()
    doped = ds.sel(z=slice(1e6, None))
    assert [layer.label for layer in layers_of(powers)] == ["signal", "pump ←"]
    np.testing.assert_allclose(drawn(powers, 0), 1e3 * doped.signal_power)  # mW
    np.testing.assert_allclose(drawn(inversion), 100 * doped.inversion)
    assert drawn(powers)[-1] == pytest.approx(500)


def test_pictures_of_the_wrong_result_say_what_they_need(laser):
    with pytest.raises(ValueError, match="RareEarth"):
        laser.fmas.plot_amplifier()
    with pytest.raises(ValueError, match=r"fm\.cavity"):
        laser.fmas.last_trip().fmas.plot_build_up()


def test_the_explorer_shows_the_build_up_and_the_inside(laser):
    def peak():
        return drawn(list(explorer.plot)[2]).max()

    explorer = fm.explore(laser)
    assert peak() == pytest.approx(figures(laser)[1], rel=0.01)
    explorer.controls["round_trip"].index = 0
    assert peak() == pytest.approx(float(laser.fmas.peak_power[0]), rel=0.01)
    explorer.controls["spectrum"].value, explorer.controls["view"].value = "THz", "last trip"
    assert peak() == pytest.approx(4 * figures(laser)[1], rel=0.01)  # behind the coupler
    assert explorer.controls["spectrum"].value == "THz" and "z" in explorer.controls and not explorer.error
    explorer.close()


def test_the_explorer_of_a_sweep_tells_each_verdict():
    def laser(rate):
        return run([FIBER.replace(length="1 m", dispersion=[0.0], gamma=0.0), *logistic(rate)], n_save=4)

    explorer = fm.explore(fm.sweep(laser, {"rate": [2.5, 3.2]}, workers=1, progress=False))
    for index, text in enumerate(["Steady", "Periodic"]):
        explorer.controls["rate"].index = index
        assert explorer._verdict.values[""].startswith(text) and not explorer.error
        assert np.isfinite(explorer.selection.fmas.energy) and explorer.selection.fmas.energy > 0
    explorer.controls["view"].value = "last trip"
    assert explorer.controls["rate"].index == 1 and not explorer.error
    explorer.close()


def test_interact_draws_a_cavity():
    explorer = fm.interact(lambda trips=3: run(soliton_laser(), round_trips=trips), trips=(2, 4))
    assert explorer.wait() and not explorer.error
    assert layers_of(next(iter(explorer.plot)))[0].kdims[1].label == "round trip"
    explorer.close()
