"""Every way of writing one table gives that table, or an error that names the cause."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fmas_nb.data_io import lab
from fmas_nb.data_io.lab.headers import interpret

HEAD = "Wavelength (µm),n_eff"


def german(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(change):
    return lambda text: "\n".join(map(change, text.splitlines()))


def after_row(number, extra):
    return lambda text: "\n".join([*text.splitlines()[:number], extra, *text.splitlines()[number:]])


def transposed(text):
    return "\n".join(map(",".join, zip(*(line.split(",") for line in text.splitlines()), strict=True)))


FORMS = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "CRCRLF": lambda text: text.replace("\n", "\r\r\n"),
    "upper case": str.upper,
    "lower case": str.lower,
    "tabs": lambda text: text.replace(",", "\t"),
    "aligned tabs": lambda text: text.replace(",", "\t\t").replace(")\t\t", ")\t"),
    "spaces": lambda text: text.replace(",", " "),
    "comma and space": lambda text: text.replace(",", ", "),
    "Markdown": lambda text: after_row(1, "|---|---|")(
        each_line(lambda s: f"| {s.replace(',', ' | ')} |")(text)
    ),
    "decimal commas": german,
    "decimal commas and tabs": lambda text: german(text).replace(";", "\t"),
    "decimal commas and spaces": lambda text: german(text).replace(";", " "),
    "quoted decimal commas": each_line(lambda line: '"' + german(line).replace(";", '","') + '"'),
    "quoted lines": each_line(lambda line: f'"{line}"'),
    "Excel's sep line": lambda text: "sep=;\n" + german(text),
    "titles": lambda text: (
        "Index vs wavelength, run 7\n2024,10,3\nDate: 2024-10-03\nWavelength,1550\n,\n" + text
    ),
    "empty rows": lambda text: text.replace("\n", "\n\n,\n"),
    "comment with units": lambda text: text.replace(HEAD, "# units: um, -\nwavelength,neff"),
    "units in a sentence": lambda text: text.replace(HEAD, "# Units: wavelength in µm\nwavelength,neff"),
    "remark after the header": lambda text: text.replace(HEAD, "wavelength [um] neff [1] first run").replace(
        ",", " "
    ),
    "printed by pandas": lambda text: "\n".join(
        f"{i - 1 if i else ''} {line}" for i, line in enumerate(text.replace(",", "  ").splitlines())
    ),
    "written by R": lambda text: "\n".join(
        ['"Wavelength..um." "neff"', *(f'"{i}" {line}' for i, line in enumerate(text.splitlines()[1:], 1))]
    ).replace(",", " "),
    "row of units": lambda text: text.replace(HEAD, "Wavelength,n_eff\nµm,-"),
    "Origin": lambda text: text.replace(HEAD, "Wavelength,n_eff\nµm,\n,sample A").replace(",", "\t"),
    "units above names": lambda text: text.replace(HEAD, "[um],[1]\nlambda,neff"),
    "savetxt": lambda text: text.replace(HEAD, "# wavelength_um n_eff"),
    "comment after header": after_row(1, "# solved on 3 May, mesh 2"),
    "listed columns": lambda text: text.replace(
        HEAD, "# Column 1: wavelength in um\n# Column 2: effective index"
    ),
    "comment within": after_row(9, "# restarted, 2"),
    "comment beside": lambda text: re.sub(r"(\n1\.2,.*)", r"\1 # pump", text),
    "repeated header": after_row(20, HEAD),
    "footer": lambda text: text + "Mean,1.447\n36 points\nEnd of file\n\x1a",
    "row numbers": lambda text: "\n".join(f"{i or ''},{line}" for i, line in enumerate(text.splitlines())),
    "numbered with #": lambda text: "\n".join(
        f"{i or '#'}\t{line}" for i, line in enumerate(text.splitlines())
    ).replace(",", "\t"),
    "labels": each_line(lambda line: ("fibre," if "n_eff" in line else "A7,") + line),
    "empty columns": each_line(lambda line: f",{line},,"),
    "extra column": each_line(lambda line: line + (",remark" if "n_eff" in line else ",checked twice")),
    "other order": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "descending": lambda text: "\n".join([HEAD, *text.splitlines()[:0:-1]]),
    "shuffled": lambda text: "\n".join([HEAD, *text.splitlines()[1::2], *text.splitlines()[2::2]]),
    "copied row": lambda text: text + text.splitlines()[5],
    "transposed": transposed,
    "Fortran": each_line(lambda line: line if "n_eff" in line else line.replace(",", "D+00   ") + "D0"),
    "units in cells": lambda text: text.replace(",1.", " µm,1.").replace(" (µm)", ""),
    "NumPy complex": each_line(
        lambda line: line if "n_eff" in line else " (" + line.replace(",", "+0j)  (") + "+1e-12j)"
    ),
    "MATLAB complex": each_line(lambda line: line.replace(",", "  ") + " - 1.0e-12i" * ("n_eff" not in line)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_layouts(write, silica, form):
    dispersion = lab.read_dispersion(write(HEAD, silica.nm / 1e3, silica.n, change=FORMS[form]))
    silica.check(dispersion)
    assert "36 rows" in dispersion.source


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "cp850",
        "mac_roman",
        "cp932",
        "gbk",
    ],
)
def test_encodings(write, silica, encoding):
    head = HEAD.replace("µ", "μ") if encoding in ("cp932", "gbk") else HEAD
    silica.check(lab.read_dispersion(write(head, silica.nm / 1e3, silica.n, encoding=encoding)))


@pytest.mark.parametrize(("group", "mark"), [",.", ".,", " ,", "\u00a0,", "'."])
@pytest.mark.parametrize("digits", [0, 3])
def test_thousands_separators(write, silica, group, mark, digits):
    lengths = [f"{x:,.{digits}f}".translate({ord(","): group, ord("."): mark}) for x in silica.nm]
    index = [f"{n:.12f}".replace(".", mark) for n in silica.n]
    silica.check(lab.read_dispersion(write("wavelength [nm];neff", lengths, index, sep=";")))


def test_a_number_that_can_be_read_two_ways_is_asked_about(write):
    path = write("wavelength [nm];counts", range(1500, 1505), ["3", "250", "1,250", "250", "3"], sep=";")
    with pytest.raises(ValueError, match="1,250 may have.*decimal="):
        lab.read_spectrum(path)
    assert lab.read_spectrum(path, decimal=".")[2] == pytest.approx(1250)
    assert lab.read_spectrum(path, decimal=",")[2] == pytest.approx(1.25)


@pytest.mark.parametrize("mark", ["", "NaN", "n/a", "#N/A", "#DIV/0!", "-", "Inf", "-1.#IND"])
@pytest.mark.parametrize("column", [0, 1])
def test_missing_values_are_dropped_with_a_warning(write, silica, mark, column):
    columns = [list(silica.nm / 1e3), list(silica.n)]
    columns[column][7] = mark
    with pytest.warns(UserWarning, match="dropped 1 of 36 rows.*line 9"):
        silica.check(lab.read_dispersion(write(HEAD, *columns)))


@pytest.mark.parametrize("row", [0, 7, 35])
@pytest.mark.parametrize("mark", ["", "NaN"])
def test_a_missing_value_beside_a_label_is_reported_too(write, silica, row, mark):
    index = [*silica.n[:row], mark, *silica.n[row + 1 :]]
    with pytest.warns(UserWarning, match=f"dropped 1 of 36 rows.*line {row + 2}"):
        lab.read_dispersion(write("mode," + HEAD, ["TE"] * 36, silica.nm / 1e3, index))


def test_a_label_is_selected_however_it_was_typed(write, silica):
    labels = ["TE 0", "te0", "ＴＥ０", "TE0."] * 9
    path = write("mode," + HEAD, labels, silica.nm / 1e3, silica.n)
    assert "36 rows" in lab.read_dispersion(path, select={"mode": "TE0"}).source


@pytest.mark.parametrize(
    "line", ["# Wavelength (nm): 1550", "Wavelength (nm),1550", "# pump wavelength in nm"]
)
def test_a_setting_lends_no_unit_to_a_column(write, silica, line):
    with pytest.raises(ValueError, match="has no unit"):
        lab.read_dispersion(write(line + "\nwavelength,neff", silica.nm, silica.n))


@pytest.mark.parametrize("row", [0, 7, 35])
@pytest.mark.parametrize("slip", ["1.4x5", "about 1.45"])
@pytest.mark.parametrize("column", [0, 1])
def test_a_slip_of_the_pen_is_named_with_its_line(write, silica, row, slip, column):
    columns = [list(silica.nm / 1e3), list(silica.n)]
    columns[column][row] = slip
    with pytest.raises(ValueError, match=f"line {row + 2} has '{slip}'"):
        lab.read_dispersion(write(HEAD, *columns))


def test_commas_in_both_roles_are_refused(write, silica):
    path = write(
        "wavelength (nm),D (ps/nm/km)", silica.nm, silica.n, change=lambda text: text.replace(".", ",")
    )
    with pytest.raises(ValueError, match="names 2 columns, but the rows hold 3"):
        lab.read_dispersion(path)


def test_a_gap_between_spaces_does_not_shift_the_columns(write, silica):
    index = [*silica.n[:7], "", *silica.n[8:]]
    path = write("wavelength_nm neff ng", silica.nm, index, silica.n + 0.02, sep=" ")
    with pytest.warns(UserWarning, match="dropped 1 of 36"):
        silica.check(lab.read_dispersion(path))


@pytest.mark.parametrize(
    ("role", "unit", "headers"),
    [
        (
            "wavelength",
            "nm",
            "λ (nm)|lambda in nm|Wavelength/nm|wavelength_nm|WL[NM]|Wellenlänge [nm]|wavelengthNm",
        ),
        (
            "wavelength",
            "nm",
            "Wavelength, nm|Wavelength (vacuum) [nm]|x (nm)|[nm]|Wavelength (nanometers)|wavelength-nm",
        ),
        ("wavelength", "um", r"lda0 (µm)|wavelength (microns)|$\lambda$ ($\mu$m)|Wavelength (Âµm)|lam0 / μm"),
        ("wavelength", "1e-06 m", "wavelength (10^-6 m)|Wavelength (x1e-6 m)"),
        ("wavenumber", "1/cm", "Wavenumber (cm-1)|wavenumber [cm⁻¹]|Frequency (1/cm)"),
        (
            "D",
            "ps/nm/km",
            "D [ps/(nm·km)]|Dispersion (ps/nm-km)|D (ps/nm.km)|D_ps_nm_km|D (ps nm⁻¹ km⁻¹)|D(λ) [ps/nm/km]",
        ),
        (
            "D",
            "ps/nm/km",
            "GVD (ps/nm*km)|SMF-28 (ps/nm/km)|Chromatic dispersion in ps per nm per km|CD (PS/NM KM)",
        ),
        (
            "beta2",
            "ps^2/km",
            "β₂ (ps²/km)|beta_2 [ps^2/km]|GVD (ps2/km)|beta2_ps2_per_km|Dispersion (ps**2/km)|β'' (ps²/km)",
        ),
        ("beta", "1/m", "beta (1/m)|β [m^-1]|Propagation constant (1/m)"),
        ("beta1", "ps/m", "beta_1 (ps/m)|group delay [ps/m]"),
        (
            "n_eff",
            "None",
            "neff|n_eff|Re(neff)|real(ewfd.neff)|Effective mode index|neff (TE)|neff_TE0"
            "|n eff|mode1 neff|Mode index|Brechzahl",
        ),
        ("k_eff", "None", "imag(neff)|Im(n_eff)|neff_imag|imag(emw.neff)"),
        ("n_g", "None", "group index|ng|n_g"),
        (
            "a_eff",
            "um^2",
            "Aeff (µm²)|A_eff [um^2]|Effective mode area (um2)|mode area (sq. microns)|aeff_um2",
        ),
        ("loss", "dB/km", "Loss (dB/km)|alpha [dB km^-1]|attenuation_db_km|Confinement loss (DB/KM)"),
        ("intensity", "dBm/nm", "Level (dBm/nm)|PSD [dBm/nm]|Trace A (dBm/nm)"),
        (
            "intensity",
            "a.u.",
            "Intensity (a.u.)|Intensity [arb. units]|I (norm.)|Signal (counts)|Intensity (arb.u.)",
        ),
        ("intensity", "MW", "Power (MW)"),
        ("phase", "rad", "Phase [rad]|Spectral phase (radians)|φ (rad)|phase_rad"),
    ],
)
def test_headers(role, unit, headers):
    for header in headers.split("|"):
        label = interpret(header)
        assert label is not None and (header, label.role, str(label.unit)) == (header, role, unit)


@pytest.mark.parametrize(
    "header",
    [
        "width (nm)",
        "d (um)",
        "D error (ps/nm/km)",
        "Dispersion slope (ps/nm^2/km)",
        "n_clad",
        "core index",
        "n2",
        "beta3",
    ],
)
def test_other_quantities_are_not_mistaken(header):
    label = interpret(header)
    assert label is None or label.role == "size"


CELLS = st.one_of(
    st.sampled_from(
        ["", "NaN", "1,5", "1.5", "0", "-3", "1e400", "1e-320", '"', "1+2i", "nm", "#", "(", "1 000"]
    ),
    st.floats().map(str),
    st.floats(1, 2).map(str),
    st.text(max_size=4),
)
HEADS = st.sampled_from(
    [
        HEAD,
        "wl [um],D [ps/nm/km],Aeff [um2],loss [dB/m]",
        "f (THz),Level (dBm),phase",
        "t [ps],Re,Im",
        "shift [THz],gain",
        "",
    ]
)
READERS = [
    lab.read_dispersion,
    lab.read_spectrum,
    lab.read_raman,
    lambda path: lab.read_fiber(path, length="1 m", gamma="1 /W/m"),
    lambda path: lab.read_pulse(path, wavelength="1 um", energy="1 nJ"),
]


def _result_or_clear_error(path):
    for reader in READERS:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                result = reader(path)
            except ValueError as error:
                assert str(error).startswith(f"Cannot read {path.name}: ")
            else:
                assert not re.search(
                    r"(?<![\"'\w])nan\b", repr(result).split("not used")[-1].rpartition("\n")[2]
                )


@settings(max_examples=80)
@given(
    HEADS,
    st.lists(st.tuples(st.integers(0, 13), st.integers(0, 3), CELLS), max_size=5),
    st.sampled_from(",;\t "),
)
def test_fuzzed_cells(tmp_path, head, changes, separator):
    x = np.linspace(1, 2, 14)
    grid = [[f"{a:.6g}", f"{1.45 * np.exp(-20 * (a - 1.5) ** 2 * (head != HEAD)):.6g}", "2", "1"] for a in x]
    for row, column, cell in changes:
        grid[row][column] = cell
    width = head.count(",") + 1 if head else 4
    lines = [head.replace(",", separator), *(separator.join(row[:width]) for row in grid)]
    path = tmp_path / "fuzz.csv"
    path.write_bytes("\n".join(lines).encode(errors="replace"))
    _result_or_clear_error(path)


@settings(max_examples=80)
@given(st.binary(max_size=200) | st.text('0123456789,.;\t \n\r"#%-e()[]nm', max_size=300).map(str.encode))
def test_fuzzed_bytes(tmp_path, data):
    path = tmp_path / "fuzz.txt"
    path.write_bytes(data)
    _result_or_clear_error(path)
