"""What is typed into the workbench, what it says back, and presets of one's own."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb.plots.elements import layers_of, panel_option
from fmas_nb.widgets.controls import Quantity
from fmas_nb.widgets.panel import Panel
from fmas_nb.widgets.presets import PRESETS, completed
from fmas_nb.widgets.recipes import Recipe


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    opened = fm.workbench("dispersion", presets=tmp_path_factory.mktemp("presets") / "mine.json")
    yield opened
    opened.close()


@pytest.fixture
def bench(shared):
    """It has the settings of the preset "dispersion", and is drawn at the first change."""
    shared.wait()
    with shared._quietly():
        shared._panel.load(PRESETS["dispersion"])
    return shared


@pytest.fixture(scope="module")
def panel():
    return Panel()


def change(bench, **values):
    """Only the last of the values starts a run."""
    *first, (name, value) = values.items()
    bench._set(**dict(first))
    bench.controls[name].value = value


def prepared(**values):
    return Recipe(completed(values), {}).prepare()


def test_a_bare_number_has_the_unit_on_show():
    field = Quantity("FWHM", "time", 5.0, 1e5, positive=True)
    typed = ["1 ps", "2", "80 fs", " 1e2 ", "soon", "3", "-1 ns", "0.5", "1 W", "4"]
    meant = ["1 ps", "2 ps", "80 fs", "1e2 fs", "soon", "3 fs", "-1 ns", "0.5 ns", "1 W", "4 ns"]
    for text, value in zip(typed, meant, strict=True):
        field.text.value = text
        assert field.value == field.text.value == value
        assert bool(field.fault) == (text in ("soon", "-1 ns", "1 W"))
    field.value = 2000  # from code, a number is in the package's units
    assert field.value == "2 ps"


def test_a_message_names_the_faulty_control_and_goes_with_its_cause(bench):
    change(bench, length="far")
    change(bench, wavelength="1500")
    assert bench.error == 'length must be a positive value such as "60 m"; got "far".'
    change(bench, length="50", gain=3.0, bandwidth="wide")
    assert bench.error.startswith("bandwidth")
    change(bench, gain=0.0)
    assert bench.error == "" and bench.result.z[-1] == 50e6


def test_a_fault_in_the_geometry_outlasts_a_change_of_the_pump():
    explorer = fm.explore_dispersion("PCF")
    explorer.controls["pitch"].value = "0.1"
    explorer.controls["pump"].value = 900.0
    assert "pitch 0.1 µm" in explorer.error
    explorer.controls["pitch"].value = "2"
    assert explorer.error == "" and explorer.result.pump == pytest.approx(fm.units.frequency_of(0.9))
    explorer.close()


def test_pins_differ_in_their_labels_and_the_maps_reach_as_far_as_the_profiles(bench):
    for values in ({"chirp": 1.0}, {"fwhm": "2 ps"}, {"chirp": 2.0}):
        change(bench, **values)
        bench.wait()
        bench.pin()
    bench.pin()
    panels = list(bench.plot)
    labels = [layer.label for layer in layers_of(panels[3])][1:-1]
    assert labels == ["pin 1: 1 ps, …", "pin 2: chirp 1, 2 ps", "pin 4"]
    printed = [axes.get_legend() for axes in fm.plots.to_matplotlib(bench).axes]
    assert set(labels) <= {text.get_text() for legend in filter(None, printed) for text in legend.texts}
    for above, below in zip(panels[:2], panels[2:], strict=True):
        (low, high), (start, end) = panel_option(above, "xlim"), panel_option(below, "xlim")
        assert low <= start + 1e-9 and end <= high + 1e-9
    bench.unpin()


def test_geometry_gain_and_polarisation_work_together(bench):
    change(bench, fiber="rod")
    change(bench, core_diameter="3", length="10 cm", gain=10.0, angle=30.0, polarized=True)
    assert bench.error == "" and bench.figures["amplified to"] == "10.64 pJ"
    assert bench.result.fmas.energy[-1].values == pytest.approx(10644.67 * np.array([0.75, 0.25]), rel=1e-4)
    rod = fm.Fiber.step_index("10 cm", core_diameter="3 µm", core="silica", cladding="air")
    beta2 = 1e3 * rod.dispersion.beta2(fm.units.frequency_of(1.55))  # ps²/km
    assert float(bench.figures["β₂"].removesuffix(" ps²/km")) == pytest.approx(beta2, rel=1e-3)
    exec(bench.code, names := {})
    assert np.array_equal(names["ds"].u, bench.result.u)


def test_a_pump_beyond_the_geometrys_range_is_told_with_beta2_alone(bench):
    change(bench, fiber="PCF")
    assert bench.findings == ""
    change(bench, length="1 mm", pitch="0.4")
    assert "The pump lies outside" in bench.findings


@pytest.mark.parametrize("pressure", ["0 bar", "0.001 bar"])
def test_beta2_alone_may_be_as_small_as_it_likes(pressure):
    names = prepared(fiber="capillary", core_diameter="30 mm", pressure=pressure)
    w0 = names["pulse"].w0
    expected = names["whole_fiber"].dispersion.beta2(w0)
    assert names["fiber"].dispersion.beta2(1.1 * w0) == pytest.approx(expected, rel=1e-12, abs=0)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.data())
def test_any_settings_come_back_from_a_file_whatever_was_on_show(panel, data):
    presets = st.sampled_from(list(PRESETS.values()))
    panel.load(data.draw(presets))
    for name in data.draw(st.lists(st.sampled_from(list(panel.controls)), min_size=3, max_size=8)):
        control = panel.controls[name]
        if isinstance(control, Quantity):
            control.slider.value = data.draw(st.integers(0, control.slider.max))
            assert control.fault == ""
        elif hasattr(control, "options"):
            control.value = data.draw(st.sampled_from(control.options))
        else:
            slides = hasattr(control, "min")
            control.value = data.draw(st.floats(control.min, control.max) if slides else st.booleans())
        if name == "fiber":
            panel.show_geometry()
    values = panel.values
    panel.load(data.draw(presets))
    panel.load(json.loads(json.dumps(values)))
    assert panel.values == values


def test_a_saved_preset_opens_in_a_later_workbench(bench):
    change(bench, fwhm="3", gain=6.0)
    bench.controls["preset_name"].value = " Week  3 "
    bench.controls["save"].click()
    assert bench.controls["preset"].value == "Week 3"
    later = fm.workbench("week 3", presets=bench._file, saving=False)
    assert later.code == bench.code and "save" not in later.controls
    later.close()
    kept = bench._file.read_bytes()
    for name in ("Soliton", " "):
        with pytest.raises(ValueError, match="needs a name"):
            bench.save_preset(name)
    change(bench, fwhm="long")
    with pytest.raises(ValueError, match="fwhm"):
        bench.save_preset("Week 3")
    assert bench._file.read_bytes() == kept


@pytest.mark.parametrize("content", ["{", "[]", '{"version": 2, "presets": {}}'])
def test_a_file_of_presets_that_cannot_be_read_is_not_overwritten(bench, content):
    bench._file.write_text(content, encoding="utf-8")
    for attempt in (lambda: bench.save_preset("mine"), lambda: fm.workbench("mine", presets=bench._file)):
        with pytest.raises(ValueError, match=r"mine\.json cannot be read"):
            attempt()
    assert bench._file.read_text(encoding="utf-8") == content
    bench._file.unlink()


@pytest.mark.parametrize("bad", [{"colour": "red"}, {"fwhm": "50"}, {"chirp": 99}, {"fiber": "wire"}])
def test_a_bad_preset_is_named_and_changes_nothing(panel, bad):
    panel.load(PRESETS["gas capillary"])
    before = panel.values
    with pytest.raises(ValueError, match=next(iter(bad))):
        panel.load({"wavelength": "900 nm"} | bad)
    assert panel.values == before
