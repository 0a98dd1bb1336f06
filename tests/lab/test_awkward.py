"""Files that invite a plausible wrong number. Those in awkward/ are made up, in the shape of real ones."""

import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import fmas_nb as fm
from fmas_nb.data_io.lab.table import MOST_CELLS
from fmas_nb.units import frequency_of

AWKWARD = Path(__file__).with_name("awkward")
NM, FS = np.linspace(700, 900, 401), np.linspace(-600, 600, 121)
BELL, PROFILE = 0.5 ** ((NM - 800) ** 2 / 100), 0.5 ** (FS**2 / 100**2)  # 20 nm and 200 fs wide
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def pulse(path, **options):
    return fm.Pulse.from_file(AWKWARD / path, energy="1 nJ", **options)


@pytest.mark.parametrize(
    ("name", "options", "fwhm"),
    [
        ("ps_axis.csv", {"wavelength": "800 nm"}, 300),
        ("envelope.mat", {"wavelength": "800 nm", "units": {"time": "ps"}}, 176.3),
        ("envelope.mat", {"wavelength": "800 nm", "columns": ["time [ps]", "intensity"]}, 176.3),
        ("no_header_phase.txt", {"columns": ["wavelength [m]", "intensity", "phase"]}, 33.95),
        ("linear_with_negatives.csv", {}, 24.9),
        ("amplitude.txt", {"units": {"wavelength": "nm"}}, 47.1),
    ],
)
def test_pulses(name, options, fwhm):
    assert pulse(name, **options).fwhm == pytest.approx(fwhm, rel=3e-3)


def test_spectra():
    assert fm.read_spectrum(AWKWARD / "linear_with_negatives.csv").max() == pytest.approx(30)
    density = fm.read_spectrum(AWKWARD / "amplitude.txt", units={"wavelength": "nm"})
    assert np.ptp(density.wavelength_nm[density > 0.499 * density.max()].values) == pytest.approx(20)
    with pytest.raises(ValueError, match="800 nm, lies outside the spectrum.*1000 nm to 1060 nm"):
        pulse("spectrum_1030.csv", wavelength="800 nm")


def test_a_dark_level_is_taken_away():
    with pytest.warns(UserWarning, match="dark level of 0.23"):
        assert pulse("dark_offset.txt").fwhm == pytest.approx(24.2, rel=3e-3)
    assert pulse("dark_offset.txt", floor=0).fwhm < 5


@given(st.floats(-4, 0), st.sampled_from([0, 1e-4, 2e-3]), st.floats(-0.3, 0.3), st.booleans())
def test_a_pulse_on_any_dark_level_is_right_or_warned_of(tmp_path_factory, exponent, noise, tilt, decibels):
    trace = BELL + 10**exponent * (1 + tilt * (NM - 800) / 100)
    trace = np.abs(trace + noise * np.random.default_rng(0).normal(size=NM.size))
    path = tmp_path_factory.mktemp("dark") / "trace.txt"
    columns = np.c_[NM, 10 * np.log10(trace) if decibels else trace]
    np.savetxt(path, columns, header=f"wavelength [nm]  power [{'dBm' if decibels else 'mW'}]")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fwhm = pulse(path).fwhm
    assert fwhm == pytest.approx(47.1, rel=0.08) or "may be far off" in str(caught[-1].message)


def test_a_background_that_is_negative_or_ends_before_the_file(write):
    nm = np.linspace(400, 1000, 1201)
    bell, head = 0.5 ** ((nm - 800) ** 2 / 100), "wavelength (nm),counts"
    with pytest.warns(UserWarning, match="dark level of -0.01"):
        assert pulse(write(head, nm, bell - 0.01)).fwhm == pytest.approx(47.1, rel=0.02)
    for background in (0.03 * np.sin(np.pi * (nm - 400) / 600), 0.1 * (abs(nm - 700) < 240)):
        with pytest.warns(UserWarning, match="faint light far from the peak"):
            pulse(write(head, nm, bell + background))
    assert pulse(write(head, nm, np.cosh((nm - 800) / 10) ** -2)).fwhm == pytest.approx(38.1, rel=0.01)


def test_pixels_and_wavelengths_that_merely_count(write):
    with pytest.warns(UserWarning, match="which its header contradicts"):
        fm.read_spectrum(write("Pixel,Counts", NM, BELL), columns=["wavelength [nm]", "intensity"])
    um = np.arange(1, 13)
    path = write("wavelength (um),D (ps/nm/km)", um, 3 * um)
    assert fm.PropConst.from_file(path, smooth=False).D(5) == pytest.approx(15)


@pytest.mark.parametrize("name", ["acf_comment.txt", "acf_plain.txt"])
def test_an_autocorrelation_is_no_pulse(name):
    for options in ({}, {"columns": ["time [ps]", "intensity"]}):
        with pytest.raises(ValueError, match=r"an autocorrelation.*fwhm='200\.\d fs' in Pulse.gaussian"):
            pulse(name, wavelength="800 nm", **options)
    taken = pulse(name, wavelength="800 nm", columns=["time", "intensity"], autocorrelation=False)
    assert taken.fwhm == pytest.approx(283, rel=3e-3)


@pytest.mark.parametrize(
    "head",
    [
        "Delay (fs),ACF",
        "# AC trace\nt (fs),I",
        "Delay (fs),SHG signal",
        "pulseCheck Autocorrelator\nt (fs),Ch1",
        "# AKF\nZeit (fs),Signal",
    ],
)
def test_other_words_for_an_autocorrelation(write, head):
    with pytest.raises(ValueError, match="an autocorrelation"):
        pulse(write(head, FS, PROFILE), wavelength="800 nm")


def test_a_pulse_beside_its_autocorrelation(write):
    path = write("t (fs),Intensity,Autocorrelation", FS, PROFILE, PROFILE**0.5)
    assert pulse(path, wavelength="800 nm").fwhm == pytest.approx(200, rel=1e-3)


def test_dispersion_and_raman_response():
    index = fm.PropConst.from_file(AWKWARD / "index_no_header.csv", columns=["wavelength [um]", "n_eff"])
    assert index.D("1550 nm") == pytest.approx(50, rel=0.03)
    read_off = fm.PropConst.from_file(AWKWARD / "digitised.csv", columns=["wavelength [nm]", "D [ps/nm/km]"])
    assert read_off.D("1550 nm") == pytest.approx(35, abs=0.1)
    terms = ((0.7, 0.07), (0.4, 0.12), (0.9, 9.9))
    exact = fm.PropConst.from_index(lambda x: np.sqrt(1 + sum(b * x**2 / (x**2 - c**2) for b, c in terms)))
    assert fm.PropConst.from_file(AWKWARD / "formula.yml").D(1.55) == pytest.approx(exact.D(1.55), rel=1e-5)
    response = fm.read_raman(AWKWARD / "raman_time.dat", columns=["time", "response"])
    thz = np.linspace(5, 20, 301)
    assert thz[np.abs(response.transfer(2e-3 * np.pi * thz).imag).argmax()] == pytest.approx(13.1, abs=0.1)


@pytest.mark.parametrize(
    ("formula", "coefficients", "index"),
    [
        (2, "0.1 1 0.01", np.sqrt(1.1 + 4 / 3.99)),
        (3, "2 0.1 -2 -0.01 2", np.sqrt(2 + 0.025 - 0.04)),
        (4, "2 0.1 2 0.1 2 0 0 0 1 -0.01 2", np.sqrt(2 + 0.4 / 3.99 - 0.04)),
        (5, "1.5 0.01 -2", 1.5025),
        (6, "0 0.05 200", 1 + 0.05 / 199.75),
        (7, "3.4 0.1 0.01 -1e-3 1e-5 1e-6", 3.4 + 0.1 / 3.972 + 0.01 / 3.972**2 - 4e-3 + 16e-5 + 64e-6),
        (8, "0.2 0.1 0.01 -1e-3", np.sqrt(3 / (1 - 0.196 - 0.4 / 3.99) - 2)),
        (9, "2 0.02 0.01 0.01 4 1", np.sqrt(2 + 0.02 / 3.99 - 0.02 / 5)),
    ],
)
def test_each_formula_of_a_material_at_2_um(tmp_path, formula, coefficients, index):
    entry = f"  - type: formula {formula}\n    wavelength_range: 0.5 3\n    coefficients: {coefficients}\n"
    (tmp_path / "a.yml").write_text(f'REFERENCES: "none"\nDATA:\n{entry}', encoding="utf-8")
    w = frequency_of(2.0)
    assert fm.PropConst.from_file(tmp_path / "a.yml").beta(w) / np.pi == pytest.approx(index, rel=1e-8)


def test_a_material_that_was_pasted_or_is_of_an_unknown_type(tmp_path):
    text, path = (AWKWARD / "formula.yml").read_text(encoding="utf-8"), tmp_path / "a.yml"
    path.write_text("```yml\n" + text.replace("formula ", "formula\xa0") + "```", encoding="utf-8")
    assert fm.PropConst.from_file(path).D(1.55) == fm.PropConst.from_file(AWKWARD / "formula.yml").D(1.55)
    path.write_text(text.replace("formula 1", "tabulated n2"), encoding="utf-8")
    with pytest.raises(ValueError, match="hold no index"):
        fm.PropConst.from_file(path)


def test_a_table_from_x_rays_to_the_far_infrared(write, silica):
    length = np.geomspace(0.001, 500, 2000)
    with np.errstate(invalid="ignore"):
        index = np.nan_to_num(silica.index(length), nan=0.3)
    dispersion = fm.PropConst.from_file(write("wavelength (um),n", length, index))
    silica.check(dispersion)
    assert "transparent range" in dispersion.source


@pytest.mark.parametrize(
    ("read", "name"),
    [
        (fm.PropConst.from_file, "index_no_header.csv"),
        (fm.PropConst.from_file, "digitised.csv"),
        (fm.read_spectrum, "no_header_phase.txt"),
        (fm.read_raman, "raman_time.dat"),
    ],
)
def test_an_error_guesses_no_columns(read, name):
    with pytest.raises(ValueError, match="Fill in") as caught:
        read(AWKWARD / name)
    with pytest.raises(SyntaxError):
        compile(re.search(r"columns=\[.*\]", str(caught.value))[0], "the form", "exec")


def test_an_error_guesses_no_unit_that_the_values_leave_open(write):
    with pytest.raises(ValueError, match="units={\"time\": <'fs' or 'ps' or 's'>}"):
        pulse("envelope.mat", wavelength="800 nm")
    with pytest.raises(ValueError, match="only counts the rows, as pixels do"):
        fm.read_spectrum(write("", np.arange(401), BELL), columns=["wavelength [um]", "intensity"])


def test_columns_and_the_unit_of_a_header(write):
    path = write("x (ps),y", FS / 1e3, PROFILE)
    assert pulse(path, w0=2, columns=["time", "intensity"]).fwhm == pytest.approx(200, rel=1e-3)
    with pytest.warns(UserWarning, match=r"time \[ns\], which its header contradicts"):
        assert pulse(path, w0=2, columns=["time [ns]", "intensity"]).fwhm == pytest.approx(2e5, rel=1e-3)


def test_a_lone_column_that_is_named_as_something_else_is_no_intensity(write):
    with pytest.raises(ValueError, match="which column holds intensity"):
        fm.read_spectrum(write("wavelength (nm),Transmission", NM, BELL))


def test_a_lone_column_is_what_its_values_allow(write, silica, tmp_path):
    with pytest.warns(UserWarning, match='"TE0" is taken as n_eff'):
        silica.check(fm.PropConst.from_file(write("wavelength (nm),TE0", silica.nm, silica.n)))
    with pytest.raises(ValueError, match="which column holds n_eff"):
        fm.PropConst.from_file(write("wavelength (nm),TE0", NM, NM / 10 - 80))
    savemat(tmp_path / "a.mat", {"t_fs": FS, "x": PROFILE**0.5 + 0j})
    assert pulse(tmp_path / "a.mat", w0=2).fwhm == pytest.approx(200, rel=1e-3)


def test_values_that_are_unlike_what_they_are_said_to_be(write, silica):
    with pytest.warns(UserWarning, match="as linear values do"):
        fm.read_spectrum(write("", NM, 30 * BELL), columns=["wavelength [nm]", "intensity [dBm]"])
    with pytest.warns(UserWarning, match="as large as an index"):
        fm.PropConst.from_file(write("", silica.nm, silica.n), columns=["wavelength [nm]", "D [ps/nm/km]"])
    with pytest.warns(UserWarning, match="lies before t = 0"):
        fm.read_raman(AWKWARD / "acf_plain.txt")
    with pytest.raises(ValueError, match="less than a cycle"):
        pulse(write("", FS / 1e3, PROFILE), w0=2, columns=["time [fs]", "intensity"])


def test_the_limit_counts_all_cells_together(tmp_path):
    arrays = {f"a{i}": np.zeros(MOST_CELLS // 3, "i1") for i in range(4)}
    np.savez_compressed(tmp_path / "a.npz", **arrays)
    savemat(tmp_path / "b.mat", arrays, do_compression=True)
    openpyxl.Workbook().save(tmp_path / "c.xlsx")
    with zipfile.ZipFile(tmp_path / "c.xlsx", "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet2.xml", b"<c>" * (MOST_CELLS + 100))  # never parsed
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="limit of 5,000,000 cells"):
            fm.read_spectrum(path)
    np.savez_compressed(tmp_path / "a.npz", wavelength_nm=NM, counts=BELL, **arrays)
    assert fm.read_spectrum(tmp_path / "a.npz").size == NM.size


@pytest.mark.parametrize(
    "read", [fm.read_spectrum, fm.read_raman, fm.Pulse.from_file, fm.Fiber.from_file, fm.PropConst.from_file]
)
def test_a_wrong_keyword(read):
    with pytest.raises(TypeError, match=r"^colums is no option of this reader. Did you mean columns\?"):
        read(AWKWARD / "digitised.csv", colums=[])
