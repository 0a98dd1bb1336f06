"""Quantities are read as they were meant, or refused."""

import math

import numpy as np
import pint
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb.units import DB, convert, frequency_of, in_unit

UNITS = pint.UnitRegistry()
Q = UNITS.Quantity


@pytest.mark.parametrize(
    ("value", "kind", "bare"),
    [
        ("1,5 kW", "power", 1500),
        ("10 000 W", "power", 1e4),
        ("1,000,000 W", "power", 1e6),
        ("0,835 um", "wavelength", 0.835),
        ("1.550 um", "wavelength", 1.55),
        ("1.55 × 10⁻⁶ m", "wavelength", 1.55),
        ("2 m + 50 cm", "length", 2.5e6),
        ("2 m − 50 cm", "length", 1.5e6),
        ("1/2 m", "length", 5e5),
        ("100 fs/2", "time", 50),
        ("30 dBm", "power", 1),
        ("-10 dBW", "power", 0.1),
        (Q(30, "dBm"), "power", 1),
        (Q(0.2, "dB/km"), "loss", 0.2e-9 * DB),
        ("3 dB/(100 m)", "loss", 3e-8 * DB),
        ("50 %", "attenuation", math.log(2)),
        ("1.3 1/(W km)", "gamma", 1.3e-9),
        ("17 ps nm-1 km-1", "D", 0.017),
        ("2*pi*100 THz", "frequency", 0.2 * math.pi),
        ((UNITS.c / Q(800, "nm")).to("THz"), "frequency", frequency_of(0.8)),
        (Q(2e15, "rad/s"), "frequency", 2),
        (xr.DataArray(2, attrs={"units": "ps"}), "time", 2000),
        (xr.DataArray(Q(np.array([2.0]), "ps")), "time", [2000]),
        ([xr.DataArray(2, attrs={"units": "ps"}), 5], "time", [2000, 5]),
    ],
)
def test_what_has_one_reading_is_read(value, kind, bare):
    assert convert(value, kind, "x") == pytest.approx(bare, rel=1e-12)


@given(
    st.integers(0, 10**9), st.text("0123456789", max_size=4), st.sampled_from([",.", ".,", " .", " ,", "'."])
)
def test_a_number_of_any_country_is_right_or_has_its_two_readings_named(whole, decimals, marks):
    text = f"{whole:,}".replace(",", marks[0]) + (marks[1] + decimals if decimals else "")
    try:
        read = convert(f"{text} W", "power", "x")
    except ValueError as error:
        assert f'"{text.replace(",", "")} W" or "{text.replace(",", ".")} W"' in str(error)
    else:  # a lone point is always a decimal point
        assert read == (float(text) if text.replace(".", "", 1).isdigit() else float(f"{whole}.{decimals}"))


@pytest.mark.parametrize(
    "text",
    [
        "2 m 50",
        "5 10 m",
        "1 1/2 m",
        "2 + 3 m",
        "2 m + 3",
        "15-16 m",
        "50(5) m",
        "5 ± 1 m",
        "2 m, 3",
        "1,5,2 m",
    ],
)
def test_stray_numbers_are_no_factors(text):
    with pytest.raises(ValueError, match="length must be"):
        convert(text, "length", "length")


def test_two_readings_are_named():
    with pytest.raises(ValueError, match='"1550 nm" or "1.550 nm"'):
        fm.Pulse.cw(wavelength="1,550 nm", power=1)
    with pytest.raises(ValueError, match='w0 must be.*"0.3747406 rad/fs".*"374.7406 THz"'):
        fm.Pulse.cw(w0=UNITS.c / Q(800, "nm"), power=1)
    with pytest.warns(UserWarning, match='"2 rad/fs".*"2000 THz"'):
        assert fm.Pulse.cw(w0="2 /fs", power=1).w0 == 2


@pytest.mark.parametrize("library", ["astropy.units", "unyt"])
def test_quantities_of_other_libraries(library):
    u = pytest.importorskip(library)
    pulse = fm.Pulse.sech(w0=300 * u.THz, fwhm=2 * u.ps, peak_power=1 * u.kW)
    assert (pulse.w0, pulse.fwhm, pulse.peak_power) == pytest.approx((0.6 * math.pi, 2000, 1000), rel=1e-4)
    assert convert(-20 * u.ps**2 / u.km, "beta2", "x") == pytest.approx(-0.02)
    ds = fm.sweep(lambda t: convert(t, "time", "t"), {"t": [1, 2] * u.ps}, workers=1, progress=False)
    assert ds["value"].values.tolist() == ds["t"].values.tolist() == [1000, 2000]


@pytest.mark.parametrize("attribute", ["unit", "units"])
def test_an_array_that_carries_a_unit_as_those_libraries_do(attribute):
    carrying = type("Carrying", (np.ndarray,), {attribute: "ps"})
    assert convert(np.array(2.0).view(carrying), "time", "t") == 2000


def test_an_argument_without_units_drops_none():
    with pytest.raises(ValueError, match="phase takes bare numbers.*deg"):
        fm.Pulse.cw(w0=2, power=1, phase=Q(90, "deg"))
    with pytest.raises(ValueError, match="tau1 takes bare numbers.*ps"):
        fm.models.FMAS_S_R(fm.Grid(100, 64).w, np.zeros(64), tau1=xr.DataArray(0.0122, attrs={"units": "ps"}))
    assert np.angle(fm.Pulse.cw(w0=2, power=1, phase=Q(1, "rad")).field(0)) == pytest.approx(1)
    with pytest.raises(ValueError, match="finite"):
        convert(np.ma.array([1, 2], mask=[False, True]), "time", "t")


@pytest.mark.parametrize(
    ("values", "watts"),
    [
        (["1,5 kW", "10 000 W", "30 dBm", "1 kW + 5 W"], [1500, 1e4, 1, 1005]),
        (xr.DataArray([1, 2], attrs={"units": "kW"}), [1000, 2000]),
    ],
)
def test_a_sweep_labels_its_runs_with_what_they_got(values, watts):
    ds = fm.sweep(lambda p: convert(p, "power", "p"), {"p": values}, workers=1, progress=False)
    assert ds["value"].values.tolist() == ds["p"].values.tolist() == watts


def test_in_unit():
    found = [
        in_unit(*pair, "x") for pair in (("1,5 kW", "W"), ("1 W", "dBm"), ("2 bar", "mbar"), (500, "ps"))
    ]
    assert found == pytest.approx([1500, 30, 2000, 0.5])
