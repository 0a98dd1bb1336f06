import time
from datetime import UTC, datetime

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb.plots.elements import layers_of
from fmas_nb.widgets.presets import PRESETS
from fmas_nb.widgets.recipes import Recipe, parsed_options


@pytest.fixture
def bench():
    opened = fm.workbench("dispersion")
    opened.wait()
    yield opened
    opened.close()


def change(bench, **values):
    for name, value in values.items():
        bench.controls[name].value = value


def upload(bench, kind, name, header, *columns):
    rows = "\n".join(",".join(f"{value:.12g}" for value in row) for row in zip(*columns, strict=True))
    content = f"{header}\n{rows}\n".encode()
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    bench.controls[f"{kind}_file"].value = [file | {"last_modified": datetime.now(UTC)}]
    return content


def reproduced(bench):
    names = {}
    exec(bench.code, names)
    return np.array_equal(names["ds"].u, bench.result.u)


def legend(bench):
    return [layer.label for layer in layers_of(list(bench.plot)[3])]


def test_the_scales_are_those_of_the_textbook(bench):
    change(bench, kerr=True, peak_power="100 W")
    length = 1e3 / (4 * np.log(2)) / 21.68
    assert float(bench.figures["L_D"].removesuffix(" m")) == pytest.approx(length, rel=1e-3)
    assert bench.figures["L_NL"] == "7.692 m"
    assert float(bench.figures["N"]) == pytest.approx(np.sqrt(length / 7.692), abs=0.005)


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_is_quiet_and_shows_its_effect(preset):
    recipe = Recipe(PRESETS[preset], {})
    ds = recipe.run(recipe.prepare()).isel(z=[0, -1])
    duration, bandwidth = (values[1] / values[0] for values in (ds.fmas.rms_duration, ds.fmas.rms_bandwidth))
    if preset == "soliton":
        assert (duration, bandwidth) == pytest.approx((1, 1), abs=0.02)
    elif preset == "dispersion":
        assert duration > 3 and bandwidth == pytest.approx(1)
    elif preset == "self-phase modulation":
        assert duration == pytest.approx(1) and bandwidth > 10
    elif preset == "Raman shift":
        assert ds.fmas.w_centroid[1] < ds.fmas.w_centroid[0] - ds.fmas.rms_bandwidth[0]
    elif preset == "soliton trapping":
        assert np.ptp(ds.fmas.t_centroid.values[1]) < 1000  # untrapped, they would be 10 ps apart
    elif preset == "parabolic amplifier":
        assert ds.fmas.energy[1] / ds.fmas.energy[0] == pytest.approx(10**2.7, rel=1e-4)
        assert ds.fmas.fwhm[1] / ds.fmas.rms_duration[1] == pytest.approx(10**0.5, rel=0.1)  # a parabola's
    else:
        assert bandwidth > 2


@pytest.mark.parametrize(
    "effect", ["dispersion", "higher_order", "kerr", "raman", "self_steepening", "noise"]
)
def test_each_switch_acts_and_the_code_reproduces_the_run(bench, effect):
    change(bench, kerr=True, peak_power="50 W", length="10 m", chirp=1.5)
    before = bench.result
    change(bench, **{effect: not bench.controls[effect].value})
    assert not np.array_equal(before.u[-1], bench.result.u[-1]) and reproduced(bench)


def test_the_slider_and_the_text_are_one_value(bench):
    control = bench.controls["fwhm"]
    control.slider.value = 0
    assert control.value == control.text.value == "5 fs"
    control.text.value = "100 ps"
    assert control.slider.value == control.slider.max
    assert bench.result.fmas.fwhm[0] == pytest.approx(1e5, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "value"), [("fwhm", "-1 ps"), ("length", '"); <img>'), ("wavelength", "0"), ("loss", "1 W")]
)
def test_a_bad_value_is_named_and_the_last_good_run_stays(bench, name, value):
    result, code, plot, good = bench.result, bench.code, bench.plot, bench.controls[name].value
    change(bench, **{name: value})
    assert name in bench.error and "<img" not in bench._error.value
    assert bench.result is result and bench.code == code and bench.plot is plot
    change(bench, **{name: good})
    assert bench.error == ""


def test_a_pin_is_labelled_by_what_differs(bench):
    first = bench.result
    bench.controls["pin"].click()
    change(bench, kerr=True)
    assert legend(bench) == ["input", "pin 1: no Kerr effect", "z = 60 m"]
    assert bench.pinned["pin 1"] is first
    bench.controls["unpin"].click()
    assert legend(bench) == ["input", "z = 60 m"]


def grow(bench):
    """Start a run of hours, and wait for the first picture of it."""
    change(bench, kerr=True, shape="sech", peak_power="51.8 W", loss="0 dB/km")
    before = bench.plot
    change(bench, length="1e4 km")
    deadline = time.monotonic() + 60
    while bench._canvas.plot is before:
        assert time.monotonic() < deadline and bench.busy, bench.error
        time.sleep(0.02)


def test_a_long_run_grows_and_stop_keeps_the_part_done(bench):
    grow(bench)
    assert bench.busy and bench.controls["stop"].layout.visibility == "visible"
    with bench._easel:
        assert bench._audit.text == ""  # the last run's error says nothing of this one
    bench.controls["stop"].click()
    assert 60e6 < bench.result.z[-1] < 1e13 and bench.findings.startswith("Stopped")


def test_a_bad_value_during_a_long_run_brings_back_the_last_good_picture(bench):
    grow(bench)
    change(bench, fwhm="soon")
    assert "fwhm" in bench.error and legend(bench)[-1] == "z = 60 m" and reproduced(bench)
    assert bench.audit.startswith("Estimated error")


def test_uploads_are_used_and_the_code_names_them(bench, tmp_path, monkeypatch):
    nm, t = np.linspace(1300, 1800, 51), np.linspace(-3000, 3000, 601)
    table = upload(bench, "fiber", "d.csv", "wavelength (nm),D (ps/nm/km)", nm, -8 + 0 * nm)
    pulse = upload(
        bench, "pulse", "p.csv", "time (fs),power (W),phase (rad)", t, 5 * np.exp(-((t / 500) ** 2)), 0 * t
    )
    assert bench.error == "" and bench.figures["β₂"] == "10.2 ps²/km"
    width = np.hypot(1, 10.2e-3 * 60e6 / 500**2)
    assert bench.result.fmas.peak_power[-1] == pytest.approx(5 / width, rel=2e-3)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_bytes(table)
    (tmp_path / "p.csv").write_bytes(pulse)
    assert reproduced(bench)


def test_an_unclear_file_is_settled_by_options(bench):
    nm = np.linspace(1540, 1560, 101)
    upload(bench, "spectrum", "osa.txt", "", nm, np.exp(-(((nm - 1550) / 2) ** 2)))
    assert "columns" in bench.error and len(legend(bench)) == 2
    change(bench, spectrum_options='columns="wavelength [nm], intensity"')
    assert bench.error == "" and legend(bench)[-1] == "measured (scaled)"


@pytest.mark.parametrize("text", ["mode", "mode=print(1)", "a=1)(b=2", "**{}", "a=1) + f(", "a=\0"])
def test_options_are_literals_and_nothing_else(text):
    with pytest.raises(ValueError, match="must look like"):
        parsed_options(text)
