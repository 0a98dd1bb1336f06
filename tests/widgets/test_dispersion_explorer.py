import numpy as np
import pytest

import fmas_nb as fm


def test_a_cubic_dispersion_has_its_closed_forms():
    beta2, beta3, w0 = -0.01, 0.08, fm.units.frequency_of(1.0)
    fiber = fm.Fiber("1 m", [beta2, beta3], gamma="0.1 /W/m", wavelength="1000 nm")
    explorer = fm.explore_dispersion(fiber)
    explorer.controls["peak_power"].value = "0 W"
    pump, *matched = explorer.result
    assert pump == pytest.approx(w0)
    np.testing.assert_allclose(np.concatenate(matched) - w0, np.array([1, 2, 3]) * -beta2 / beta3, rtol=1e-5)
    explorer.controls["peak_power"].value = "5 kW"
    (shift,) = explorer.result.dispersive_waves - w0
    assert beta2 * shift**2 / 2 + beta3 * shift**3 / 6 == pytest.approx(1e-7 * 5e3 / 2, rel=1e-4)


def test_a_normal_pump_has_a_partner_but_no_wave():
    explorer = fm.explore_dispersion("pcf_835")
    explorer.controls["pump"].value = 729.1
    assert explorer.figures["group-velocity partner"] == "835 nm"
    assert explorer.figures["zero dispersion"] == "779.9 nm"
    assert explorer.result.dispersive_waves.size == 0


def test_every_preset_draws_at_both_ends_of_its_slider():
    explorer = fm.explore_dispersion()
    for name in fm.Fiber.presets():
        explorer.controls["fiber"].value = name
        for end in (explorer.controls["pump"].min, explorer.controls["pump"].max):
            explorer.controls["pump"].value = end
            assert explorer.error == "" and explorer.result.pump == pytest.approx(
                fm.units.frequency_of(end / 1e3)
            )


def test_a_bad_power_leaves_the_last_good_result():
    explorer = fm.explore_dispersion()
    good = explorer.result
    explorer.controls["peak_power"].value = "1 km"
    assert "peak power" in explorer.error and explorer.result is good
