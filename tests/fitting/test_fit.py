"""Fits of simulated pulses to spectra and autocorrelations."""

import math

import numpy as np
import pytest
import xarray as xr

import fmas_nb as fm

NM = np.linspace(1510, 1590, 401)


def seen(ds, resolution="0.1 nm", **options):
    return ds.fmas.analyser(resolution, wavelengths=NM / 1e3, **options)


def numbers(found):
    return found.table["value"].to_dict()


def test_gamma_and_chirp_from_a_noisy_file_and_a_start_far_off(fit, spm, noisy, tmp_path):
    """The trace is the run's own samples, so that it owes nothing to the instrument that the fit applies."""
    trace = noisy(spm().fmas.at().fmas.spectral_density("nm").sel(w=slice(1.18, 1.25)))
    np.savetxt(tmp_path / "osa.csv", np.c_[trace.wavelength_nm, trace], header="wavelength (nm) intensity")
    found = fit(spm, {"gamma": "14 /W/km", "chirp": 0.6}, fm.read_spectrum(tmp_path / "osa.csv"))
    assert numbers(found) == pytest.approx({"gamma": 10, "chirp": 1}, rel=0.02)
    assert (abs(found.table["value"] - [10, 1]) < 4 * found.table["error"]).all()
    assert found.history.sizes["run"] < 80
    assert found.misfit == pytest.approx(0.02, rel=0.3)
    assert found.result.identical(spm(**found.values))
    assert found.errors["gamma"].endswith(" /W/km")
    assert f"gamma: {found.table['value']['gamma']:.3f}"[:-1] in repr(found)

    over, rest = found.plot()
    measured, _, fitted = (layer.dimension_values(1) for layer in over)
    assert next(iter(over)).dimension_values(0) == pytest.approx(trace.wavelength_nm.values)
    assert next(iter(rest)).dimension_values(1) == pytest.approx(100 * (measured - fitted))


def test_only_a_calibrated_spectrum_tells_gamma_from_power(fit, spm, noisy):
    measured, start = noisy(seen(spm())), {"gamma": "11 /W/km", "peak_power": "0.19 kW"}
    with pytest.warns(fm.AccuracyWarning, match="cannot tell gamma and peak_power apart"):
        shape = fit(spm, start, measured)
    assert np.isinf(shape.table["error"]).all()
    assert shape.correlations.loc["gamma", "peak_power"] == pytest.approx(-1)
    assert shape.table["value"].prod() == pytest.approx(2.2, rel=0.005)
    calibrated = fit(spm, start, measured, scale="absolute")
    assert numbers(calibrated) == pytest.approx({"gamma": 10, "peak_power": 0.22}, rel=0.005)


@pytest.mark.parametrize("unit", ["mW/nm", "dBm/nm", "dBm", "mW/THz", "rad/fs", "THz"])
def test_every_unit_of_a_spectrum_is_met_on_an_absolute_scale(fit, spm, unit):
    ds = spm()
    if unit in ("mW/nm", "dBm/nm", "dBm"):
        measured = seen(ds, "2 nm", unit=unit)
    else:
        measured = ds.fmas.at().fmas.spectral_density(unit).sel(w=slice(1.18, 1.25))
    found = fit(
        lambda share: ds.assign(u_w=ds.u_w * math.sqrt(share)), {"share": 0.7}, measured, scale="absolute"
    )
    assert found.values["share"] == pytest.approx(1, rel=1e-4)
    assert found.misfit < 1e-4


def test_a_coarse_slit_must_be_named(fit, spm):
    measured = seen(spm(), "4 nm")
    del measured.attrs["resolution"]
    with pytest.warns(fm.AccuracyWarning, match="more than noise.*resolution"):
        fit(spm, {"gamma": "9 /W/km"}, measured, max_runs=50)
    assert numbers(fit(spm, {"gamma": "9 /W/km"}, measured, resolution="4 nm"))["gamma"] == pytest.approx(
        10, 1e-3
    )


def test_an_autocorrelation_leaves_the_sign_of_dispersion_open(fit, noisy):
    """A Gaussian of width t0 behind the dispersion g has the autocorrelation exp(-s²/2T²), T² = t0² + (g/t0)²."""

    def stretched(gdd):
        return fm.simulate(
            fm.Pulse.gaussian(wavelength="800 nm", t0=30, peak_power=1, gdd=gdd), fm.Splice(0), n_save=2
        )

    delay = np.linspace(-400, 400, 201)
    trace = xr.DataArray(np.exp(-(delay**2) / (2 * (30**2 + (2000 / 30) ** 2))), {"delay": delay}, "delay")
    measured = noisy(3 * trace + 0.5, of_peak=True, share=0.005)
    with pytest.warns(fm.AccuracyWarning, match=r"ambiguous: gdd = -?[12]\d{3}.* fits as well"):
        fit(stretched, {"gdd": "1200 fs^2"}, measured, background=True)
    found = fit(stretched, {"gdd": "1200 fs^2"}, measured, background=True, bounds={"gdd": (0, None)})
    assert numbers(found)["gdd"] == pytest.approx(2000, rel=0.01)


def test_a_spectrum_and_an_autocorrelation_of_one_run(fit, spm):
    ds = spm()
    found = fit(
        spm,
        {"fwhm": "1.1 ps"},
        {"analyser": seen(ds), "correlator": ds.fmas.autocorrelation(kind="averaged")},
    )
    assert numbers(found)["fwhm"] == pytest.approx(1, rel=1e-3)
    assert [trace.attrs["label"] for trace in found.traces] == ["analyser", "correlator"]
    assert len(found.plot(scale="dB")) == 4


def test_a_sweep_stands_for_a_list_of_results(fit, spm):
    powers = ["50 W", "100 W"]

    def both(gamma):
        return fm.sweep(lambda peak_power: spm(gamma, 1, peak_power), {"peak_power": powers}, keep="output")

    measured = [seen(spm(peak_power=power)) for power in powers]
    assert numbers(fit(both, {"gamma": "9.5 /W/km"}, measured))["gamma"] == pytest.approx(10, rel=1e-3)


def test_design_centres_a_spectrum_on_a_band(fit):
    """Without nonlinearity the spectrum is a Gaussian, whose share in a band is largest when it is centred there."""
    from scipy.special import erf

    def run(wavelength):
        return fm.simulate(fm.Pulse.gaussian(wavelength=wavelength, t0=50, energy=1), fm.Splice(0), n_save=2)

    low, high = fm.units.frequency_of(np.array([0.81, 0.8]))
    band = fm.fitting.energy_between("800 nm", "810 nm")
    found = fit(run, {"wavelength": "780 nm"}, maximize=band, bounds={"wavelength": ("750 nm", "850 nm")})
    assert numbers(found)["wavelength"] == pytest.approx(
        1e3 * fm.units.wavelength_of((low + high) / 2), abs=0.3
    )
    assert found.objective == pytest.approx(erf(50 * (high - low) / 2), rel=1e-3)
    assert found.objective == band(found.result)
    assert found.plot()
