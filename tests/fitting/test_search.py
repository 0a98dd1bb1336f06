"""The search, the errors and the arguments, on models that take no time."""

import threading
from contextlib import nullcontext

import numpy as np
import pint
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

import fmas_nb as fm

X = np.linspace(-5, 5, 201)


@pytest.fixture(autouse=True, scope="module")
def _no_thread_limits():
    """Looking for the libraries' thread pools would take longer than these models do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fmas_nb.sweeps.task.threadpool_limits", lambda limit: nullcontext())
        yield


def along(values):
    return xr.DataArray(values, {"x": X}, "x")


def bump(centre=0.5, width=1.0):
    if width <= 0:
        raise ValueError("no such width")
    return along(np.exp(-(((X - centre) / width) ** 2)))


@settings(max_examples=5, deadline=None, derandomize=True)
@given(
    st.floats(8, 30),
    st.floats(0.7, 3),
    st.sampled_from([-1, 1]),
    st.lists(st.sampled_from([0.6, 1.4]), min_size=2),
)
def test_fringes_do_not_trap_it(fit, fringes, noisy, phase, size, sign, off):
    truth = np.array([phase, sign * size])
    found = fit(fringes, dict(zip(["phase", "chirp"], truth * off[:2], strict=True)), noisy(fringes(*truth)))
    assert list(found.values.values()) == pytest.approx(truth, rel=0.02)


def test_a_plain_descent_is_trapped_where_the_fit_is_not(fit, fringes):
    measured = fringes(25.0, 1.0)
    plain = least_squares(lambda x: (fringes(*x) - measured).values / measured.values.max(), [15.0, 0.6])
    assert abs(plain.x[0] - 25) > 3
    assert fit(fringes, {"phase": 15, "chirp": 0.6}, measured).values["phase"] == pytest.approx(25, rel=1e-4)


@pytest.mark.parametrize("start", [{"phase": 5, "chirp": 0}, {"phase": 12, "chirp": 2}])
def test_the_start_may_be_zero_or_have_the_wrong_sign(fit, fringes, noisy, start):
    found = fit(fringes, start, noisy(fringes(12, -2)))
    assert found.values == pytest.approx({"phase": 12, "chirp": -2}, rel=0.02)


def test_bounds_are_searched_throughout_and_never_left(fit):
    found = fit(lambda centre: bump(centre, 0.3), {"centre": -3}, bump(3, 0.3), bounds={"centre": (-4, 4)})
    assert found.values["centre"] == pytest.approx(3, abs=1e-3)
    with pytest.warns(fm.AccuracyWarning, match="centre ended at its limit, 0.48"):
        found = fit(bump, {"centre": 0}, bump(0.5), bounds={"centre": (0, 0.48)})
    assert found.history["centre"].min() >= 0
    assert found.history["centre"].max() <= 0.48


def test_errors_and_correlation_are_those_of_linear_regression(fit):
    x = np.linspace(0, 1, 4000)
    y = 20 + 2 * x + 0.1 * np.random.default_rng(1).standard_normal(x.size)
    line = lambda a, b: xr.DataArray(a * x + b, {"x": x}, "x")  # noqa: E731
    found = fit(line, {"a": 1, "b": 15}, xr.DataArray(y, {"x": x}, "x"), scale="absolute")
    values, covariance = np.polyfit(x, y, 1, cov=True)
    errors = np.sqrt(np.diag(covariance))
    assert (abs(found.table["value"] - values) < 0.2 * errors).all()
    assert found.table["error"].values == pytest.approx(errors, rel=0.05)
    assert found.correlations.loc["a", "b"] == pytest.approx(covariance[0, 1] / errors.prod(), abs=0.02)


@pytest.mark.parametrize("noise", ["of the peak", "smoothed"])
def test_errors_cover_the_truth(fit, noise):
    """The full tally is tests/benchmarks/fits.py. Here 40 deviations must have an rms near 1: ±0.11 by chance."""
    deviations = []
    for seed in range(20):
        draws = 0.02 * np.random.default_rng(seed).standard_normal(X.size + 3)
        draws = np.convolve(draws, np.ones(4) / 2, "valid") if noise == "smoothed" else draws[3:]
        measured = bump(0.5, 2) + draws * (1 if noise == "of the peak" else bump(0.5, 2).values)
        table = fit(bump, {"centre": 0.6, "width": 1.8}, measured, max_runs=70).table
        deviations += list((table["value"] - [0.5, 2]) / table["error"])
    assert np.sqrt(np.mean(np.square(deviations))) == pytest.approx(1, abs=0.3)


def test_values_that_the_data_leave_open_spoil_no_other_error(fit, noisy):
    measured = noisy(bump())
    alone = fit(bump, {"centre": 0.4, "width": 1.2}, measured)

    def model(centre, a, b, idle, height):
        return height * bump(centre, a + b)

    with pytest.warns(fm.AccuracyWarning, match="(?s)nothing of idle and height.*cannot tell a and b apart"):
        found = fit(model, {"centre": 0.4, "a": 0.5, "b": 0.7, "idle": 0, "height": 2}, measured)
    assert found.errors["centre"] == pytest.approx(alone.errors["centre"], rel=0.1)
    assert np.isinf(found.table["error"][1:]).all()


def test_a_shared_scale_ties_traces_together(fit):
    found = fit(
        lambda ratio: [bump(), ratio * bump(1)], {"ratio": 1}, [7 * bump(), 2.1 * bump(1)], scale="shared"
    )
    assert found.values["ratio"] == pytest.approx(0.3, rel=1e-3)


def test_decibels_let_faint_parts_count(fit, noisy):
    def model(where):
        return bump(-2, 0.6) + 1e-5 * bump(where, 0.6)

    found = fit(model, {"where": 2.4}, noisy(model(3)), dynamic_range=70)
    assert found.values["where"] == pytest.approx(3, abs=0.005)


def test_gaps_and_any_order_of_points(fit):
    measured = bump().where(abs(X - 1) > 0.3).isel(x=np.random.default_rng(0).permutation(X.size))
    assert fit(bump, {"width": 1.4}, measured).values["width"] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("start", ["1.4 ps", pint.UnitRegistry().Quantity(1.4, "ps"), 1400])
def test_values_keep_the_form_of_the_start(fit, start):
    bounds = {"width": ("500 fs", None) if fm.units.unit_of(start) else (500, None)}
    found = fit(
        lambda width: bump(0.5, fm.units.convert(width, "time", "width") / 1e3),
        {"width": start},
        bump(),
        bounds=bounds,
    )
    assert (
        fm.units.unit_of(found.values["width"])
        == fm.units.unit_of(found.errors["width"])
        == fm.units.unit_of(start)
    )
    assert fm.units.convert(found.values["width"], "time", "width") == pytest.approx(1000, rel=1e-3)


def test_runs_may_fail_but_not_the_first(fit):
    def model(width):
        if not 0.995 < width < 1.5:
            raise ValueError("no such width")
        return bump(0.5, width)

    found = fit(model, {"width": 1.4}, bump())
    assert "ValueError: no such width" in found.history["failure"]
    assert found.values["width"] == pytest.approx(1, rel=1e-3)
    with pytest.raises(ValueError, match="no such width"):
        fit(model, {"width": 2}, bump())
    with pytest.warns(RuntimeWarning, match="runs failed.*no such width"):
        fit(model, {"width": 1.4}, maximize=lambda trace: -abs(trace.sum() - 40), bounds={"width": (1, 9)})


@pytest.mark.parametrize("after", [1, 7])
def test_stop_and_interrupt_keep_the_best_so_far(fit, after):
    stop, calls, reports = threading.Event(), [], []

    def model(width, then=stop.set):
        calls.append(width)
        if len(calls) == after:
            then()
        return bump(0.5, width)

    found = fit(model, {"width": 1.9}, bump(), stop=stop, progress=reports.append)
    assert (found.status, len(calls), found.history.sizes["run"]) == ("stopped", after, after - 1)
    assert found.values["width"] == min(calls[: max(after - 1, 1)], key=lambda width: abs(width - 1))
    assert np.isnan(found.errors["width"])
    assert found.result.equals(bump(0.5, found.values["width"]))
    assert "stopped" in repr(found) and found.plot()
    assert all("misfit" in report.snapshot() for report in reports) and bool(reports) == (after > 1)

    def interrupt():
        raise KeyboardInterrupt

    calls.clear()
    with pytest.raises(KeyboardInterrupt) as caught:
        fit(lambda width: model(width, interrupt), {"width": 1.9}, bump())
    assert after == 1 or caught.value.result.values == found.values


def test_max_runs_holds_and_the_counter_counts(fit, capsys):
    with pytest.warns(fm.AccuracyWarning, match="all 5 runs are spent"):
        found = fit(bump, {"width": 1.9}, bump(), max_runs=5, progress=True)
    assert (found.status, found.history.sizes["run"]) == ("out of runs", 5)
    assert "5 runs in" in capsys.readouterr().err


def test_design_finds_the_highest_of_several_peaks(fit):
    def hills(x, y):
        return np.exp(-((x - 1) ** 2) - (y - 1) ** 2) + 2 * np.exp(-((x - 4) ** 2) - (y + 2) ** 2)

    bounds = {"x": (0, 5), "y": (-3, 3)}
    found = fit(hills, {"x": 1, "y": 1}, maximize=float, bounds=bounds)
    assert found.values == pytest.approx({"x": 4, "y": -2}, abs=0.02)
    with pytest.warns(fm.AccuracyWarning, match="x ended at its limit, 2"):
        assert fit(lambda x: -x, {"x": 1}, minimize=float).objective == pytest.approx(-2, abs=0.005)
    with pytest.warns(fm.AccuracyWarning, match="the same in every run"):
        fit(lambda x: 0.0, {"x": 1}, minimize=float)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": [1]}, "start must be a dict"),
        ({"start": {"width": (1, 2)}}, "A range goes in bounds"),
        ({"start": {"width": "wide"}}, r"start\['width'\] must be a number"),
        ({"start": {"breadth": 1}}, "don't match the function's arguments"),
        ({"bounds": {"centre": (0, 1)}}, "bounds may name any of width"),
        ({"bounds": {"width": (2, 3)}}, "enclose the start"),
        ({"bounds": {"width": ("1 ps", "3 ps")}}, "both have units or both be bare"),
        ({"bounds": {"width": 3}}, "must be a pair"),
        ({"measured": None}, "exactly one of measured or maximize or minimize"),
        ({"measured": float}, "maximize= or minimize="),
        ({"measured": X}, "must be a trace from read_spectrum"),
        ({"measured": []}, "at least one trace"),
        ({"measured": bump().expand_dims(z=2)}, "Select one trace"),
        ({"measured": 0 * bump()}, "not all the same"),
        ({"measured": bump().rename(x="y")}, "one trace along y"),
        ({"measured": None, "maximize": abs}, "maximize must return one real number"),
        ({"measured": None, "maximize": max, "scale": "shared"}, "go with measured"),
        ({"function": lambda width: [bump()] * 2}, "returns 2 results, and measured has 1"),
        ({"function": lambda width: None}, "must return a result of simulate"),
        ({"function": lambda width: bump() * np.nan}, "At the start, width = 1.2"),
        ({"scale": "dB"}, "scale must be one of"),
        ({"resolution": 0.1}, "Did you mean"),
    ],
)
def test_bad_input_is_named(fit, changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit(**{"function": bump, "start": {"width": 1.2}, "measured": bump()} | changes)
