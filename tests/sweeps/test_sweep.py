"""What `sweep` takes, and what it makes of the results."""

import subprocess
import sys
import threading
import warnings

import numpy as np
import pint
import pytest
import xarray as xr

import fmas_nb as fm

Q = pint.UnitRegistry().Quantity


def test_each_combination_lands_in_its_place(sweep):
    ds = sweep(lambda a, b, c: 100 * a + 10 * b + c, {"a": [2, 1], "b": range(3), "c": np.array([5, 7])})
    assert ds["value"].dims == ("a", "b", "c")
    assert (ds["value"] == 100 * ds.a + 10 * ds.b + ds.c).all()
    assert ds.attrs["status"] == "complete"


@pytest.mark.parametrize(
    ("values", "labels", "unit"),
    [
        (["500 W", "2 kW"], [500, 2000], "W"),
        ([0, "2 kW"], [0, 2000], "W"),
        (["835 nm", "1.55 µm"], [0.835, 1.55], "µm"),
        (Q([0.1, 2], "ps"), [100, 2000], "fs"),
        ([Q(1, "cm"), "1 m"], [1e4, 1e6], "µm"),
        (["1 nJ", "500 pJ"], [1, 0.5], "nJ"),
        (["0.2 dB/km", "1 dB/m"], [0.2, 1000], "dB/km"),
        (["-5 ps^2/km", "3 ps^2/km"], [-5, 3], "ps^2/km"),
        (Q([280, 300], "K"), [280, 300], "K"),
        (["NSE", "GNLSE"], ["NSE", "GNLSE"], None),
        (["2nd", "3rd"], ["2nd", "3rd"], None),
        (["500 fs^2", "best"], ["500 fs^2", "best"], None),
        ([None, "blow_wood"], ["None", "blow_wood"], None),
        ([True, False], [True, False], None),
        ([object(), object()], [0, 1], None),
    ],
)
def test_values_reach_the_function_as_typed_and_label_the_result(sweep, values, labels, unit):
    got = []
    ds = sweep(lambda x: got.append(x) or 0, {"x": values})
    assert got == list(values)
    assert ds.x.values.tolist() == labels
    assert ds.x.attrs.get("units") == unit


def test_a_dict_labels_objects(sweep):
    fibers = {name: fm.Fiber.preset(name) for name in ("smf28", "pcf_835")}
    ds = sweep(lambda fiber: fiber.length, {"fiber": fibers})
    assert ds["value"].sel(fiber="smf28") == 1e9


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ({}, {}, "parameters must be a dict"),
        ([1, 2], {}, "parameters must be a dict"),
        ({"x": "1 kW"}, {}, "values of x must be a list"),
        ({"x": 3}, {}, "values of x must be a list"),
        ({"x": Q(3, "W")}, {}, "values of x must be a list"),
        ({"x": {1, 2}}, {}, "values of x must be a list"),
        ({"x": []}, {}, "at least one value"),
        ({"x": ["1 kW", "1000 W"]}, {}, "must differ; got 1000.0 2 times"),
        ({"y": [1]}, {}, r"\(y\) don't match"),
        ({"x": [1]}, {"keep": "last"}, "keep.* must be one of all, output, spectrum"),
        ({"x": [1]}, {"workers": 0}, "workers must be a positive"),
        ({"x": [1]}, {"client": "cluster", "workers": None}, "client must be a dask"),
        ({"x": [1]}, {"client": "cluster"}, "client or workers"),
        ({"x": [1]}, {"store": 3}, "store must name a folder"),
        ({"x": [1]}, {"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_input_is_refused_before_any_run(sweep, parameters, options, message):
    calls = []
    with pytest.raises((TypeError, ValueError), match=message):
        sweep(lambda x: calls.append(x), parameters, **options)
    assert not calls


def test_a_swept_wavelength_leaves_the_spectral_axis_its_name(sweep, short_run):
    ds = sweep(short_run, {"wavelength": ["800 nm", "900 nm"]}, keep="spectrum")
    assert ds["u_w"].dims == ("input_wavelength", "w")
    np.testing.assert_allclose(ds.wavelength[abs(ds["u_w"]).argmax("w")], [0.8, 0.9], rtol=0.03)
    np.testing.assert_allclose(ds["w0"], fm.units.frequency_of(ds.input_wavelength))
    assert "w0" not in ds.attrs and ds.attrs["model"] == "FMAS_S_R"


def test_what_went_in_is_not_named_like_what_came_out(sweep, short_run):
    ds = sweep(lambda power: short_run(peak_power=power), {"power": [1e3, 2e3]})
    assert ds.fmas.peak_power.to_dataset()["input_peak_power"].values.tolist() == [1e3, 2e3]


def test_keep(sweep, short_run):
    powers = {"peak_power": ["1 kW", "2 kW"]}
    whole = sweep(short_run, powers).isel(z=-1)
    output, spectrum = (sweep(short_run, powers, keep=keep) for keep in ("output", "spectrum"))
    assert list(spectrum) == ["u_w"] and "step" not in output.dims
    np.testing.assert_allclose(spectrum["u_w"], whole["u_w"], atol=1e-12)
    np.testing.assert_allclose(output["u"], whole["u"], atol=1e-12)
    own = sweep(short_run, powers, keep=lambda ds: {"energy": ds.fmas.energy[-1], "steps": ds.steps})
    np.testing.assert_allclose(own["energy"], whole.fmas.energy, rtol=1e-9)
    assert own["energy"].attrs["units"] == "fJ" and own.attrs["model"] == "FMAS_S_R"


def test_a_failed_run_is_recorded_and_the_rest_go_on(sweep, short_run):
    with pytest.warns(RuntimeWarning, match="1 of 3 runs failed.*at fwhm = -5 fs: ValueError") as caught:
        ds = sweep(short_run, {"fwhm": ["-5 fs", "50 fs", "80 fs"]})
    assert [item.filename for item in caught] == [__file__]
    assert ds["status"].values.tolist() == ["failed", "complete", "complete"]
    assert "fwhm must be positive" in ds["failure"].item(0) and ds.attrs["status"] == "incomplete"
    assert ds["u"][0].isnull().all() and ds["u"][1:].notnull().all()


def test_when_every_run_fails_the_traceback_is_shown(sweep):
    with pytest.raises(RuntimeError, match="Every run failed, the first at x = 1: ZeroDivision") as caught:
        sweep(lambda x: x / 0, {"x": [1, 2]})
    assert "x / 0" in caught.value.__notes__[0]
    with pytest.raises(RuntimeError, match="must return a Dataset.*got NoneType"):
        sweep(lambda x: None, {"x": [1, 2]})


def test_runs_may_return_different_things(sweep):
    results = [
        xr.Dataset({"n": 1, "name": "a", "row": ("k", [1, 2])}, {"k": ["p", "q"]}, {"odd": object, "x": 0}),
        xr.Dataset({"name": "longer", "row": ("k", [3])}, {"k": ["q"]}),
        xr.Dataset({"row": 5}),
    ]
    with pytest.warns(RuntimeWarning, match=r"Its row holds numbers along \(\)"):
        ds = sweep(lambda x: results[x], {"x": range(3)})
    np.testing.assert_array_equal(ds["n"], [1, np.nan, np.nan])
    np.testing.assert_array_equal(ds["row"], [[1, 2], [3, np.nan], [np.nan, np.nan]])
    assert ds["name"].values.tolist() == ["a", "longer", ""]
    assert ds["k"].values.tolist() == [["p", "q"], ["q", ""], ["", ""]]


def test_findings_come_as_one_warning_even_from_reduced_runs(sweep, short_run):
    def cramped(fwhm):
        return short_run(fwhm, grid=fm.Grid(400, 1024)).fmas.energy

    with pytest.warns(
        fm.AccuracyWarning, match="window: in 2 of 3 runs, first at fwhm = 200: light"
    ) as caught:
        ds = sweep(cramped, {"fwhm": [30, 200, 250]})
    assert [item.filename for item in caught] == [__file__]
    assert [text.startswith("window") for text in ds["findings"].values] == [False, True, True]


def test_progress_and_stop(sweep, capsys):
    stop, seen = threading.Event(), []

    def run(x):
        if x == 2:
            stop.set()
        return x

    ds = sweep(run, {"x": range(4)}, stop=stop, progress=seen.append)
    assert ds["status"].values.tolist() == ["complete", "complete", "pending", "pending"]
    assert seen[0].fraction == 0
    sweep(run, {"x": range(4)}, progress=True)
    assert "4/4" in capsys.readouterr().err


def test_ctrl_c_keeps_the_runs_done(sweep):
    def run(x):
        if x == 2:
            raise KeyboardInterrupt
        return x

    with pytest.raises(fm.Interrupted, match="after 2 of 3 runs") as caught:
        sweep(run, {"x": range(3)})
    np.testing.assert_array_equal(caught.value.result["value"], [0, 1, np.nan])


def test_a_fault_outside_the_runs_keeps_those_done(sweep):
    class Broken:
        calls = []

        def is_set(self):
            if len(self.calls) == 2:
                raise OSError("gone")

    with pytest.raises(OSError, match="gone") as caught:
        sweep(lambda x: Broken.calls.append(x) or x, {"x": range(3)}, stop=Broken())
    assert caught.value.result["status"].item(0) == "complete"


def test_explore_browses_a_sweep(sweep, short_run):
    with pytest.warns(RuntimeWarning):
        ds = sweep(short_run, {"length": ["5 mm", "1 cm", "-1 cm"]})
    browser = fm.explore(ds)
    browser.controls["length"].value = "1 cm"
    assert browser.selection.z == 1e4 and not browser.error
    browser.controls["length"].value = "-1 cm"
    assert "length must be positive" in browser.error
    browser.close()


def test_sweeps_nest(sweep):
    def inner(a):
        return fm.sweep(lambda b: 10 * a + 1 / b, {"b": [1, 2]}, progress=False)

    assert sweep(inner, {"a": [1, 2]})["value"].values.tolist() == [[11, 10.5], [21, 20.5]]


def test_a_sweep_is_saved_and_loaded_exactly(sweep, short_run, tmp_path):
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        ds = sweep(short_run, {"length": ["-1 cm", "5 mm", "1 cm"], "model": ["NSE", "GNLSE"]})
    fm.save(ds, tmp_path / "sweep.h5")
    xr.testing.assert_identical(fm.load(tmp_path / "sweep.h5"), ds)


def test_a_sweep_in_this_process_loads_no_cluster_code():
    code = "import fmas_nb as fm, sys; fm.sweep(lambda x: x, dict(x=[1])); exit('distributed' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
