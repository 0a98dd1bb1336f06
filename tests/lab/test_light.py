"""Pulses, spectra and Raman responses, against closed forms."""

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb.config import C_EXACT
from fmas_nb.raman_response import h_BW_time
from fmas_nb.units import frequency_of

W0, T0, GDD, TOD, ENERGY = frequency_of(0.8), 12.0, 300.0, 2000.0, 1e6
TRUE = fm.Pulse.gaussian(w0=W0, t0=T0, energy=ENERGY, gdd=GDD, tod=TOD)
T = np.linspace(-300, 500, 401)
ENVELOPE = TRUE.field(T) * np.exp(1j * W0 * T)
POWER, PHASE = np.abs(ENVELOPE) ** 2, np.unwrap(np.angle(ENVELOPE))
NM = np.linspace(680, 980, 301)
OFFSET = frequency_of(NM / 1e3) - W0
PER_W = ENERGY * T0 / np.sqrt(np.pi) * np.exp(-((OFFSET * T0) ** 2))
PER_NM = PER_W * 2e3 * np.pi * C_EXACT / NM**2
THZ = (OFFSET + W0) / 2e-3 / np.pi
SPECTRAL_PHASE = GDD / 2 * OFFSET**2 + TOD / 6 * OFFSET**3
GIVEN = {"wavelength": "800 nm", "energy": "1 nJ"}


def assert_true_pulse(pulse, rtol=1e-4):
    """The same field, but for a constant phase."""
    field, true = pulse.field(T), TRUE.field(T)
    field = field * np.exp(-1j * np.angle(np.vdot(true, field)))
    assert np.abs(field - true).max() < rtol * np.abs(true).max()


@pytest.mark.parametrize(
    ("head", "columns", "options"),
    [
        ("time [ps],power [kW],phase [rad]", (T / 1e3, POWER / 1e3, PHASE), {"wavelength": "800 nm"}),
        (
            "# Center wavelength: 800 nm\nt (fs),P (W),phase (deg)",
            (T, POWER, np.angle(ENVELOPE, deg=True)),
            {},
        ),
        ("t (s),intensity,phase", (T * 1e-15, 3 * POWER, -PHASE), GIVEN | {"phase_sign": -1}),
        ("t (fs),amplitude,phase (π)", (T, np.abs(ENVELOPE), PHASE / np.pi), GIVEN),
        ("t (fs),Re(E),Im(E)", (T, ENVELOPE.real, ENVELOPE.imag), GIVEN),
        ("t (fs),|E(t)|^2,arg(E)", (T, POWER, PHASE), GIVEN),
        ("t (fs),field", (T, ENVELOPE), GIVEN),
        ("wavelength [nm],Intensity [pJ/nm],Phase [rad]", (NM, PER_NM / 1e3, SPECTRAL_PHASE), {}),
        ("wavelength [nm],PSD [fJ/THz],Phase [rad]", (NM, PER_W * 2e-3 * np.pi, SPECTRAL_PHASE), {}),
        ("omega [rad/fs],PSD [fJ/(rad/fs)],Phase [rad]", (OFFSET + W0, PER_W, SPECTRAL_PHASE), {}),
        ("f [THz],intensity,phase", (THZ, PER_W, np.angle(np.exp(1j * SPECTRAL_PHASE))), {"energy": "1 nJ"}),
        ("wavelength [nm],Level [dBm],Phase [rad]", (NM, 10 * np.log10(PER_NM), SPECTRAL_PHASE), GIVEN),
        ("detuning [THz],intensity,phase", (OFFSET / 2e-3 / np.pi, PER_W, SPECTRAL_PHASE), GIVEN),
    ],
)
def test_every_description_gives_the_same_pulse(write, head, columns, options):
    assert_true_pulse(fm.Pulse.from_file(write(head, *columns), **options))


def test_uneven_times(write):
    t = T + 0.8 * np.sin(T)
    envelope = TRUE.field(t) * np.exp(1j * W0 * t)
    path = write("t (fs),P (W),phase (rad)", t, np.abs(envelope) ** 2, np.angle(envelope))
    assert_true_pulse(fm.Pulse.from_file(path, wavelength="800 nm"), rtol=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_frog_files_need_no_header_and_a_blanked_phase_is_recovered(write, sign):
    spectrum = np.sqrt(PER_W) * np.exp(1j * SPECTRAL_PHASE)
    for axis, intensity, phase, field in (
        (T, POWER, PHASE, ENVELOPE),
        (NM, PER_NM, SPECTRAL_PHASE, spectrum),
    ):
        blanked = phase * (intensity > 0.01 * intensity.max())
        path = write("", axis, intensity / intensity.max(), blanked, field.real, sign * field.imag, sep="\t")
        with pytest.raises(ValueError, match="Give.* energy"):
            fm.Pulse.from_file(path)
        pulse = fm.Pulse.from_file(path, **GIVEN)
        assert_true_pulse(pulse)
        assert "FROG" in repr(pulse) and "phase_sign=1" in repr(pulse)


def test_a_spectrum_alone_is_transform_limited_once_its_floor_is_cut(write):
    path = write("wavelength (nm),level (dBm)", NM, 10 * np.log10(PER_NM / PER_NM.max() + 1e-6) - 20)
    for floor in ("-55 dB", "-75 dBm", 3e-6, "3e-8 mW"):
        pulse = fm.Pulse.from_file(path, energy="1 nJ", floor=floor)
        assert pulse.fwhm == pytest.approx(2 * np.sqrt(np.log(2)) * T0, rel=1e-3)
        assert (fm.read_spectrum(path, floor=floor)[[0, -1]] == 0).all()
    assert "transform-limited" in repr(pulse)
    for floor in ("0 dBm", -40, "low", "1 nJ"):
        with pytest.raises(ValueError, match="floor must lie below the peak"):
            fm.read_spectrum(path, floor=floor)


@pytest.mark.parametrize(
    ("head", "columns", "message"),
    [
        ("t (fs),P (W)", (T, POWER + 0.2 * POWER.max()), "background with floor="),
        ("t (fs),P (W)", (T, 0 * T), "no light"),
        ("T (FS),P (MW)", (T, POWER), "mW or MW"),
        ("t (fs),P (W),phase", (T, POWER, 5 * np.rad2deg(PHASE)), "not clearly in radians"),
        ("Delay (fs),Autocorrelation signal", (T, POWER), "holds an autocorrelation"),
        ("t (fs),E", (T, TRUE.field(T).real), "Pulse.from_field"),
        ("t (fs),P (W),wavelength (nm)", (T, POWER, 800 + T), "both a time and a spectral axis"),
        ("wavelength (nm),power", (NM, 10 * np.log10(PER_NM / 1e9)), "may be logarithmic"),
    ],
)
def test_doubtful_pulses_are_refused(write, head, columns, message):
    with pytest.raises(ValueError, match=message):
        fm.Pulse.from_file(write(head, *columns), **GIVEN)


@pytest.mark.parametrize(("per", "axis"), [("nm", "wavelength_nm"), ("THz", "frequency"), ("rad/fs", "w")])
def test_a_spectrum_integrates_to_its_energy_over_any_axis(write, per, axis):
    spectrum = fm.read_spectrum(write("wavelength [nm],ESD [nJ/um]", NM, PER_NM / 1e3), per=per)
    assert abs(spectrum.integrate(axis)) == pytest.approx(ENERGY, rel=1e-4)
    assert spectrum.units.startswith("fJ/")


MW = PER_NM / 1e4 + 1e-9
DBM = 10 * np.log10(MW)
YOKOGAWA = (
    '80CSV\n// AQ6370D OPTICAL SPECTRUM ANALYZER //\n30\n"CTRWL",830.0\n"WLFREQ",{}\n'
    '"REFL",-10.0\n{}\n"RESLN",0.5\n"LSUNT",{}\n\n[TRACE DATA]'
)
ANRITSU = (
    "File,trace.csv\nStart Wavelength,680.00,nm\nResolution,0.1,nm\nSampling Points,301,pt\n\n"
    "Wavelength(A),Level(A)"
)
THORLABS = "#Thorlabs FTS\n[SpectrumHeader]\n#XAxisUnit;{}\n#YAxisUnit;{}\n[Data]"
OCEAN = (
    "Data from a.txt Node\nIntegration Time (sec): 1.0E-1\nXAxis mode: Wavelengths\n"
    ">>>>>Begin Spectral Data<<<<<"
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("head", "columns", "layout"),
    [
        (YOKOGAWA.format(0, '"LSCL",10.0', 1), (NM, DBM), {"sep": ", "}),
        (YOKOGAWA.format(0, '"BASEL",0.0', 0), (NM, MW), {}),
        (YOKOGAWA.format(1, '"LSCL",10.0', 1), (THZ, DBM), {}),
        ("LATXT\n \n00", (NM, DBM), {"foot": '"CTRWL", 830.00\n"LSCL", 10.0\n"RESLN", 0.5'}),
        (ANRITSU, (NM, MW), {}),
        (THORLABS.format("nm_vac", "dBm"), (NM, DBM), {"sep": ";", "foot": "[EndOfFile]"}),
        (THORLABS.format("cm^-1", "intensity"), (1e7 / NM, MW * NM**2), {"sep": ";"}),
        (OCEAN, (NM, MW), {"sep": "\t", "change": lambda text: text.replace(".", ",")}),
        ("Wave   ;Sample   ;Dark\n[nm]   ;[counts] ;[counts]", (NM, MW, 0 * NM), {"sep": ";"}),
        ("Version 1\nNb.pts 301\nnm\tdBm", (NM, DBM), {"sep": "\t"}),
        ("Wavelength(m),Amplitude(dBm)", (NM * 1e-9, DBM), {}),
        ("Pixel,Wavelength (nm),Intensity", (range(301), NM, MW), {}),
    ],
)
def test_analysers(write, head, columns, layout):
    spectrum = fm.read_spectrum(write(head, *columns, **layout))[::-1]
    np.testing.assert_allclose(spectrum.wavelength_nm, NM, rtol=1e-9)
    np.testing.assert_allclose(spectrum / spectrum.max(), MW / MW.max(), rtol=1e-9)


def test_wavelengths_in_air_are_converted(write):
    path = write(THORLABS.format("nm_air", "mW"), [632.8165, 640.0], [1, 2], sep=";")
    # The red helium-neon line.
    assert fm.read_spectrum(path).wavelength_nm[-1] == pytest.approx(632.9914, abs=5e-4)


def test_wavelengths_that_rounding_made_equal_are_averaged(write):
    spectrum = fm.read_spectrum(write("wl (nm),counts", [1500, 1501, 1501, 1502], [1, 2, 4, 5]))
    np.testing.assert_allclose(spectrum, [5, 3, 1])


SHIFT = np.linspace(0, 200, 801)
GAIN = fm.RamanResponse.named("blow_wood").transfer(SHIFT * 2e-3 * np.pi).imag


@pytest.mark.parametrize(
    ("head", "columns"),
    [
        ("Raman shift (THz),Gain (m/W)", (SHIFT, 1e-13 * GAIN)),
        ("Raman shift (cm-1),Intensity (a.u.)", (SHIFT * 33.3564, GAIN)),
        ("Frequency (THz),gR", (np.r_[-SHIFT[:0:-1], SHIFT], np.r_[-GAIN[:0:-1], GAIN])),
        ("time (ps),h_R (1/ps)", (SHIFT * 2e-3, h_BW_time(2 * SHIFT))),
    ],
)
def test_raman_responses(write, head, columns):
    response = fm.read_raman(write(head, *columns), fraction=0.2)
    w = np.linspace(0, 0.2, 30)
    np.testing.assert_allclose(
        response.transfer(w), fm.RamanResponse.named("blow_wood").transfer(w), atol=3e-3
    )
    assert response.fraction == 0.2 and "table.csv" in repr(response)


def test_a_measured_raman_gain_shifts_a_soliton_as_its_formula_does(write):
    measured = fm.read_raman(write("Raman shift (THz),Gain (m/W)", SHIFT, 1e-13 * GAIN))
    fiber = fm.Fiber.preset("pcf_835", length="10 cm")
    pulse = fm.Pulse.soliton(fiber, wavelength="900 nm", fwhm="40 fs")
    ours, exact = (
        float(fm.simulate(pulse, f, n_save=2).fmas.w_centroid[-1]) - pulse.w0
        for f in (fiber.replace(raman=measured), fiber)
    )
    assert exact < -5e-3 and ours == pytest.approx(exact, rel=2e-3)
