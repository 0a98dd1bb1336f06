"""Measured autocorrelations, and spectra in absolute units on their way to a file and back."""

from pathlib import Path

import numpy as np
import pytest

import fmas_nb as fm

AWKWARD = Path(__file__).parents[1] / "lab" / "awkward"


def written(path, header, *columns):
    np.savetxt(path, np.transpose(columns), "%.7g", ",", header=header, comments="")
    return path


@pytest.mark.parametrize("name", ["acf_comment.txt", "acf_plain.txt"])
def test_the_autocorrelation_of_200_fs(name):
    trace = fm.read_autocorrelation(AWKWARD / name)
    assert (trace.kind, trace.fwhm) == ("intensity", pytest.approx(200 * 2**0.5, rel=2e-3))


@pytest.mark.parametrize(
    ("kind", "gain", "offset", "header"),
    [
        ("intensity", 3.0, 0.2, "Delay (ps),ACF"),
        ("intensity", -50.0, 0.0, "t [ps],PMT signal (mV)"),
        ("averaged", 0.1, 0.0, "Time/ps,Amplitude"),
        ("interferometric", 700.0, 0.0, "delay_ps,counts"),
    ],
)
def test_a_noisy_shifted_trace_comes_back_as_computed(laser, tmp_path, kind, gain, offset, header):
    delays = np.arange(-700, 900, 0.4)
    true = laser.fmas.autocorrelation(kind=kind, delays=delays)
    noise = 0.01 * np.random.default_rng(1).normal(size=delays.size)
    path = written(tmp_path / "a.csv", header, (delays + 3210.1) / 1e3, gain * (true + noise) + offset)
    measured = fm.read_autocorrelation(path)
    assert measured.kind == kind
    assert (measured - laser.fmas.autocorrelation(kind=kind, delays=measured)).std() < 0.012
    assert kind == "interferometric" or measured.fwhm == pytest.approx(154.3, rel=0.01)


def test_doubtful_traces_are_told(laser, tmp_path):
    def read(delays, change=lambda trace: trace, **options):
        trace = laser.fmas.autocorrelation(kind=options.pop("made", "intensity"), delays=delays)
        return fm.read_autocorrelation(
            written(tmp_path / "a.csv", "delay [fs],signal", delays, change(trace)), **options
        )

    short = np.arange(-150.0, 150)
    with pytest.warns(UserWarning, match="wings still fall"):
        assert read(short).fwhm == pytest.approx(154.3, rel=1e-3)
    assert read(short, lambda trace: trace + 2, background=2, kind="intensity").fwhm == pytest.approx(
        154.3, rel=1e-3
    )
    wide = np.arange(-800.0, 800, 0.5)
    with pytest.warns(UserWarning, match="4.5 times the background"):
        read(wide, lambda trace: trace + 1, made="interferometric")
    with pytest.raises(ValueError, match="stands on a background"):
        read(wide, lambda trace: trace - 1, made="interferometric")
    with pytest.raises(ValueError, match="no peak between its ends"):
        read(np.arange(0.0, 800))


@pytest.mark.parametrize("per", ["mW/nm", "dBm/nm", "mW/THz", "dBm/THz"])
def test_an_exported_power_is_read_back(laser, tmp_path, per):
    path = fm.export(laser, tmp_path / "a.csv", per=per)
    assert f"spectral_density [{per}]" in path.read_text()
    spectrum = fm.read_spectrum(path)
    assert (spectrum.units, -spectrum.integrate("wavelength_nm")) == ("mW/nm", pytest.approx(100, rel=1e-3))
