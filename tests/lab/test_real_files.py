"""Files that mode solvers and instruments wrote."""

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb.units import frequency_of, wavelength_of


def test_a_matrix_of_a_photonic_crystal_fibre(shared):
    columns = ["wavelength [m]", "n_eff", "A_eff [um^2]"]
    fiber = fm.Fiber.from_file(
        shared / "lab/neff_pcf.mat", columns=columns, length="15 cm", n2="2.6e-20 m^2/W"
    )
    assert wavelength_of(fiber.dispersion.zero_dispersion()) == pytest.approx([0.729], abs=5e-4)
    assert fiber.dispersion.beta2(frequency_of(0.835)) == pytest.approx(-0.0249, abs=5e-5)
    assert fiber.a_eff(frequency_of(0.4)) == pytest.approx(1.568588, rel=1e-5)


def test_a_sweep_of_waveguide_widths(shared):
    path = shared / "lab/Si3N4_lumerical_750nm.npz"
    options = {"units": {"wav": "um", "aeff": "um^2"}, "select": {"widths": 0.7}}
    with pytest.warns(UserWarning, match="dropped 6 of 75 rows"):
        fiber = fm.Fiber.from_file(path, length="1 cm", n2="2.4e-19 m^2/W", **options)
    with np.load(path) as data:  # the solver's own D, from finite differences
        np.testing.assert_allclose(
            fiber.dispersion.D(data["wav"][20:50]), data["dispersion"][3, 20:50], atol=4
        )


def test_dispersion_with_decimal_commas(shared):
    dispersion = fm.PropConst.from_file(shared / "lab/fiberdesk_dispersion.csv")
    assert wavelength_of(dispersion.zero_dispersion()) == pytest.approx([1.072], abs=5e-4)
    assert (dispersion.beta3(np.linspace(*dispersion.valid, 200)) > 0).all()


def test_a_yokogawa_trace(shared):
    spectrum = fm.read_spectrum(shared / "lab/osa_AQ6375_W0008.CSV")
    assert spectrum.size == 7001
    np.testing.assert_allclose(spectrum.wavelength_nm[[0, -1]], [1900, 1200])
    assert 10 * np.log10(spectrum[-1]) == pytest.approx(-51.726)


def test_one_pulse_in_time_and_as_a_spectrum(shared):
    t = np.linspace(-2000, 2000, 1001)
    temporal = fm.Pulse.from_file(shared / "lab/toptica_temporal.txt", wavelength="1543 nm")
    spectral, flipped = (
        fm.Pulse.from_file(shared / "lab/toptica_spectrum.txt", phase_sign=sign) for sign in (1, -1)
    )
    for pulse in (temporal, spectral):
        assert pulse.energy == pytest.approx(1e7, rel=5e-4)
        assert pulse.peak_power == pytest.approx(53.7e3, rel=2e-3)
    misses = [
        np.abs(np.abs(p.field(t)) ** 2 - np.abs(temporal.field(t)) ** 2).max() / 53.7e3
        for p in (spectral, flipped)
    ]
    assert misses == pytest.approx([0, 0.18], abs=0.005)


def test_both_files_of_a_frog_retrieval_give_one_field(shared):
    t = np.linspace(-1500, 1500, 1001)
    temporal = fm.Pulse.from_file(shared / "lab/frog_Ek.dat", energy="1 nJ", wavelength="1031.82 nm").field(t)
    spectral = fm.Pulse.from_file(shared / "lab/frog_Speck.dat", energy="1 nJ").field(t)
    assert abs(np.vdot(temporal, spectral)) > 0.999 * np.linalg.norm(temporal) * np.linalg.norm(spectral)


def test_real_pulses_run_silently_in_real_fibres_until_the_light_leaves_the_table(shared):
    fiber = fm.Fiber.from_file(
        shared / "lab/fiberdesk_dispersion.csv", length="20 cm", gamma="10 /W/km", raman="blow_wood"
    )
    pulses = (
        fm.Pulse.from_file(shared / "lab/frog_Ek.dat", energy="1 nJ", wavelength="1031.82 nm"),
        fm.Pulse.from_file(shared / "lab/frog_Speck.dat", energy="1 nJ"),
    )
    widths = [float(fm.simulate(pulse, fiber, n_save=2).fmas.fwhm[-1]) for pulse in pulses]
    assert widths[0] == pytest.approx(widths[1], rel=0.01)
    with pytest.warns(fm.AccuracyWarning, match="outside 667 nm to 1696 nm"):
        strong = fm.Pulse.from_file(shared / "lab/toptica_spectrum.txt")
        fm.simulate(strong, fiber.replace(length="4 cm"), n_save=2)
