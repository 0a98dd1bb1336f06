"""`fm.check` takes any form of a right answer, and knows the usual wrong ones."""

import numpy as np
import pint
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from fmas_nb.teaching.checks import check, sealed

quantity = pint.get_application_registry().Quantity


@pytest.mark.parametrize(
    ("expected", "answers"),
    [
        ("1.6 m", ["1.6 m", "160cm", "1,6 m", 1.6e6, np.array([1.61e6]), quantity(1.6e-3, "km")]),
        ("-24 GHz", ["−0.024 THz", -24e-6 * 2 * np.pi, "-1.508e11 rad/s"]),
        ("20 dB", [100, "20.1 dB", "1e4 %"]),
        ("56 %", [0.56, "56%", "0.56", quantity(56, "percent")]),
        (0.5, ["50 %", "-3 dB", xr.DataArray(0.5, attrs={"units": "fs"})]),
        ("1 mW", ["0 dBm", 1e-3]),
        ("45 deg", [45, "45", xr.DataArray(45.0), "0.785 rad", "45°"]),
        (14.1, ["14.1 rad", np.float32(14)]),
        ("20 /km", ["0.02 /m", 2e-8, "86.9 dB/km"]),
        ("3 THz/m", ["3 GHz/mm"]),
        ("yes", ["Yes ", "yes.", True, np.True_]),
    ],
)
def test_a_right_answer_passes_in_any_unit(expected, answers):
    assert [answer for answer in answers if not check(answer, expected)] == []


@pytest.mark.parametrize(
    ("answer", "expected", "hint"),
    [
        ("1763 fs", "1 ps", "FWHM"),
        ("0.6 ps", "1 ps", "FWHM"),
        ("31.1 m", "10 m", "FWHM"),
        ("-1 ps", "1 ps", "sign"),
        ("6.28 THz", "1 THz", "2π"),
        (1e-3, "1 THz", "2π"),
        (np.pi / 4, "45 deg", "degrees and radians"),
        ("2 W", "1 W", "factor 2"),
        ("1.6 km", "1.6 m", "prefixes"),
        ("20 dB/km", "20 /km", "4.343"),
        (88, 0.88, "powers of ten"),
        ("2 W", "1 W", "power? Think."),
        (3, 9, "square"),
        (1.6, "1.6 m", '"1.6 m"'),
        (20, "20 dB", '"20 dB"'),
        (3, "3 THz/m", '"3 THz/m"'),
        ("1.65 m", "1.6 m", "close"),
        ("1,600 m", "1.6 m", "It may mean"),
        ("9 m", "1.6 m", "Think."),
    ],
)
def test_a_slip_gets_its_hint(answer, expected, hint):
    verdict = check(answer, expected, hint="Think.")
    assert not verdict and hint in verdict.message


@pytest.mark.parametrize("expected", ["13 THz", 1, "20 dB", "56 %", "blue"])
def test_no_answer_however_strange_raises_passes_or_is_told_the_right_one(expected):
    strange = [
        np.nan,
        np.inf,
        [1, 1],
        {},
        "long",
        "13 kg",
        1j,
        True,
        print,
        np.ones((2, 2)),
        xr.Dataset(),
        -1,
    ]
    for answer in [*strange, 10**400, "1e999 THz"]:
        verdict = check(answer, expected)
        assert verdict.state == "wrong" and str(expected) not in verdict.message, answer
    assert {check(blank, expected).state for blank in (..., None, "", "...")} == {"blank"}


@given(st.floats(1e-3, 1e6), st.floats(-0.2, 0.2), st.sampled_from([-1, 1]))
def test_the_tolerance_decides_whatever_the_unit_and_sealed_or_not(size, off, sign):
    arguments = {"expected": f"{sign * size} ps", "tolerance": 0.05, "slips": {"0 ps": "None?"}}
    answer = f"{sign * size * (1 + off) * 1e3} fs"
    verdict = check(answer, **arguments)
    assert verdict == check(answer, key=sealed(arguments))
    assert bool(verdict) == (abs(off) <= 0.05) or np.isclose(abs(off), 0.05)


def test_a_tolerance_may_have_a_unit_and_an_exercise_hints_of_its_own():
    assert check("651 nm", "652 nm", tolerance="2 nm") and not check("649 nm", "652 nm", tolerance="2 nm")
    assert check("1 fs", "0 ps", tolerance="2 fs") and not check("3 fs", "0 ps", tolerance="2 fs")
    assert check("320 cm", "1.6 m", {"3.2 m": "There and back?"}).message.endswith("There and back?")
    assert check(1.4, 1, tolerance=0.25, hint="Think.").message.endswith("small term. Think.")  # not the FWHM
    assert check("RED", "blue", {"red": "Mind the sign."}).message.endswith("Mind the sign.")
    assert check("green", "red", {"blue": ""}).message.endswith('"blue", "red".')
    assert "&lt;" in check(1, 5.5, hint="a < b")._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "blamed"),
    [
        ({}, "expected"),
        ({"expected": [1, 2]}, "expected"),
        ({"expected": 0}, "tolerance"),
        ({"expected": "1 m", "tolerance": "1 fs"}, "tolerance"),
        ({"expected": "1 m", "slips": {"1 W": ""}}, "slips"),
        ({"expected": 1, "slips": 0.05}, "slips"),
        ({"expected": 1, "points": -1}, "points"),
        ({"key": "abcd"}, "key"),
    ],
)
def test_a_faulty_check_is_refused_even_while_blank(arguments, blamed):
    with pytest.raises((ValueError, TypeError), match=blamed):
        check(..., **arguments)
