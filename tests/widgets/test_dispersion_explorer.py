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


def test_the_geometry_is_moved_by_its_controls_and_the_pump_stays():
    explorer = fm.explore_dispersion("PCF", pump="800 nm")
    explorer.controls["pitch"].value, explorer.controls["hole_ratio"].value = "1.6 um", 0.8
    assert (explorer.figures["zero dispersion"], explorer.figures["A_eff"]) == ("746.7 nm", "1.874 µm²")
    assert "and so at 800 nm" in explorer.figures["second mode"]
    explorer.controls["pitch"].value = "0.1 um"
    assert "larger pitch" in explorer.error and explorer.fiber.geometry.pitch == 1.6
    explorer.controls["pitch"].value = "0.5 um"
    assert explorer.error == "" and "outside 210 nm to 750 nm" in explorer.findings


def test_ones_own_geometry_keeps_its_material_and_a_taper_is_walked_along():
    glass = fm.Material("silica", n2="5.2e-20 m^2/W")
    explorer = fm.explore_dispersion(fm.Fiber.step_index("1 m", 1, core=glass, cladding="air"), pump="800 nm")
    explorer.controls["core_diameter"].value = "2 um"
    assert explorer.figures["γ"] == "228.8 /W/km"
    explorer = fm.explore_dispersion(fm.Fiber.capillary("1 m", 250, gas="Ar", pressure=(0, 2)))
    explorer.controls["z"].value = 0.25
    assert explorer.figures["zero dispersion"] == "964.6 nm"
