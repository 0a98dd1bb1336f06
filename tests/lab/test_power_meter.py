"""Files whose scale comes from a power meter, a repetition rate or an analyser's resolution."""

import numpy as np
import pytest

import fmas_nb as fm

NM = np.linspace(1500, 1600, 401)
DENSITY = 100 * np.exp(-(((NM - 1550) / 10) ** 2)) / (10 * np.sqrt(np.pi))  # 100 mW, per nm


def written(path, header, values):
    np.savetxt(path, np.transpose([NM, values]), "%.8g", ",", header=header, comments="")
    return path


def test_a_pulse_from_a_spectrum_and_a_rate(tmp_path):
    path = written(tmp_path / "a.csv", "wavelength [nm],level [mW/nm]", DENSITY)
    assert fm.Pulse.from_file(path, repetition_rate="50 MHz").energy == pytest.approx(2e6, rel=1e-4)
    assert fm.Pulse.from_file(path, average_power="1 W", repetition_rate="1 GHz").energy == pytest.approx(1e6)
    with pytest.raises(ValueError, match="or repetition_rate"):
        fm.Pulse.from_file(path)
    written(path, "# repetition_rate: 80 MHz\nwavelength [nm],level [mW/nm]", DENSITY)
    pulse = fm.Pulse.from_file(path)
    assert (pulse.average_power, pulse.repetition_rate) == pytest.approx((0.1, 8e-8), rel=1e-4)


@pytest.mark.parametrize(("unit", "levels"), [("dBm", 10 * np.log10(0.5 * DENSITY)), ("uW", 500 * DENSITY)])
def test_levels_become_a_density_by_the_resolution(tmp_path, unit, levels):
    header = f"wavelength [nm],level [{unit}]"
    given = fm.read_spectrum(written(tmp_path / "a.csv", header, levels), resolution="0.5 nm")
    assert (given.units, given.values[::-1]) == ("mW/nm", pytest.approx(DENSITY))
    stated = fm.read_spectrum(written(tmp_path / "b.csv", f"Resolution,0.5,nm\n\n{header}", levels))
    assert (stated.resolution, stated.values * stated.calibration) == (5e-4, pytest.approx(given.values))
