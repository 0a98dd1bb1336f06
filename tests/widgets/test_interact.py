import threading
import time

import holoviews as hv
import ipywidgets as ipw
import pytest

import fmas_nb as fm
from fmas_nb.plots.elements import layers_of
from fmas_nb.widgets.controls import control_for

PATIENCE = 60


def level(y):
    return fm.plots.lines({"level": ([0, 1], y)})


def endless(length=1, started=None):
    """A metre is done at once, and 10⁹ of them never."""
    example = fm.examples.soliton()
    started = started or threading.Event()
    return fm.simulate(
        example.pulse,
        example.fiber.replace(length=1e6 * length),
        model="NSE",
        grid=fm.Grid(20000, 256),
        n_steps=length,
        progress=lambda report: length > 1 and report.z > 0 and started.set(),
    )


def test_each_description_gives_its_control_and_the_function_its_values():
    calls = []

    def function(n, x=0.25, length="7 cm", shape="b", on=False, own=None):
        calls.append((n, x, length, shape, on, own))
        return level(n)

    lesson = fm.interact(
        function,
        n=(1, 5),
        x=(0.0, 1.0),
        length=("5 mm", "20 cm"),
        shape=["a", "b"],
        on=True,
        own=ipw.Text("t"),
    )
    assert calls == [(3, 0.25, "7 cm", "b", True, "t")]
    assert lesson.controls["length"].min == pytest.approx(0.5)
    lesson.controls["n"].value = 5
    assert lesson.plot.dimension_values(1).tolist() == [5, 5]


def test_a_dataset_is_drawn_as_maps_or_by_a_function_that_may_name_controls():
    def run(order=1):
        return fm.examples.soliton(order).run(n_save=3)

    assert [type(layer) for layer in layers_of(fm.interact(run, order=(1, 2)).plot)] == [hv.Image] * 2
    lesson = fm.interact(run, lambda ds, order: level(float(ds.fmas.peak_power[0]) / order**2), order=(1, 2))
    lesson.controls["order"].value = 2
    assert lesson.plot.dimension_values(1)[0] == pytest.approx(10, rel=1e-4)


def test_a_fault_is_shown_as_text_and_the_last_good_result_stays():
    def function(n=1):
        if n == 2:
            raise KeyError("<script>")
        return level(n)

    lesson = fm.interact(function, n=(1, 3))
    good = lesson.result
    lesson.controls["n"].value = 2
    assert lesson.error == "KeyError: '<script>'" and "&lt;script&gt;" in lesson._error.value
    assert lesson.result is good and lesson.plot is good
    lesson.controls["n"].value = 3
    assert lesson.error == "" and lesson.result is not good


def test_the_latest_change_wins_and_those_between_are_never_run():
    calls, entered, release = [], threading.Event(), threading.Event()

    def function(n=0):
        calls.append(n)
        if n == 1:
            entered.set()
            release.wait(PATIENCE)
        return level(n)

    lesson = fm.interact(function, n=(0, 9))
    lesson.controls["n"].value = 1
    assert entered.wait(PATIENCE) and lesson.busy
    for n in range(2, 10):
        lesson.controls["n"].value = n
    release.set()
    assert lesson.plot.dimension_values(1)[0] == 9 and calls == [0, 1, 9]


@pytest.fixture
def running():
    started = threading.Event()
    lesson = fm.interact(lambda length=1: endless(length, started), length=[1, 10**9])
    lesson.controls["length"].value = 10**9
    assert started.wait(PATIENCE)
    yield lesson
    lesson.close()


def test_stop_keeps_the_part_done(running):
    running.stop()
    assert running.wait(PATIENCE)
    assert 0 < running.result.z[-1] < 1e15 and running.findings.startswith("Stopped")


def test_a_change_ends_a_long_run(running):
    running.controls["length"].value = 1
    assert running.wait(PATIENCE)
    assert running.result.z[-1] == 1e6 and running.findings == ""


def test_closing_ends_the_thread_and_keeps_the_result(running):
    thread = running._thread
    running.close()
    thread.join(PATIENCE)
    assert not thread.is_alive() and running.result.z[-1] == 1e6
    assert running.controls["length"].comm is None


def test_a_run_that_reports_to_its_own_function_still_offers_stop(running):
    deadline = time.monotonic() + PATIENCE
    while running._stop.layout.visibility == "hidden":
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_findings_go_to_the_widget_instead_of_a_warning():
    example = fm.examples.soliton()
    lesson = fm.interact(
        lambda t_max=20000: level(float(example.run(grid=fm.Grid(t_max, 256), n_save=3).Cp[-1])),
        t_max=[20000, 3000],
    )
    assert lesson.findings == ""
    lesson.controls["t_max"].value = 3000
    assert "time window" in lesson.findings


@pytest.mark.parametrize(
    ("ranges", "error", "message"),
    [
        ({"m": (1, 2)}, TypeError, "don't match"),
        ({"n": 3}, ValueError, "n must be a range"),
        ({"n": (2, 1)}, ValueError, "n"),
        ({"n": (5, 9)}, ValueError, "outside its range"),
        ({"n": ("1 cm", "2 W")}, ValueError, "n must be .*'1 cm'.*wrong dimension"),
        ({"n": ("1 nm", "1,550 nm")}, ValueError, 'n must be .*"1550 nm" or "1.550 nm"'),
    ],
)
def test_a_bad_description_is_named(ranges, error, message):
    with pytest.raises(error, match=message):
        fm.interact(lambda n=1: level(n), **ranges)


def test_a_range_is_read_as_any_other_quantity():
    slider, unit = control_for("power", ("1 000 W", "2,5 kW"), "63 dBm")
    assert (slider.min, slider.max, unit) == (1, 2.5, "kW") and slider.value == pytest.approx(10**0.3)
