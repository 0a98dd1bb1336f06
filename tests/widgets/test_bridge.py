import json

import holoviews as hv
import numpy as np
from ipywidgets.widgets.widget import _remove_buffers

import fmas_nb as fm
from fmas_nb.widgets.bridge import Canvas, _library


def size_of(widget):
    state, _, buffers = _remove_buffers(widget.get_state())
    return len(json.dumps(state)) + sum(map(len, buffers))


def sent(canvas):
    """The data that lie over the document's own."""
    entries = (canvas.settled | canvas.recent).values()
    return [entry["values"]["data"] for entry in entries if "data" in entry["values"]]


def test_a_plot_of_a_result_as_large_as_the_four_pulses_sends_under_3_mb():
    example = fm.examples.four_pulses()
    ds = fm.simulate(example.pulse, example.fiber.replace(length="1 mm"), grid=example.grid, n_save=2)
    ds = ds.isel(z=np.arange(300) % 2).assign_coords(z=np.linspace(0, 6e6, 300))
    assert size_of(Canvas(ds.fmas.plot())) + size_of(_library()) < 3e6


def test_a_plot_of_the_same_build_sends_only_its_data():
    canvas = Canvas(fm.plots.lines({"a": ([0, 1], [2, 3])}))
    document = canvas.spec
    canvas.show(fm.plots.lines({"b": ([0, 1, 2], [4, 5, 6])}))
    assert canvas.spec is document
    assert np.frombuffer(sent(canvas)[0]["y"]["bytes"]).tolist() == [4, 5, 6]
    canvas.show(fm.plots.lines({"b": ([1, 2], [4, 5])}, logy=True))
    assert canvas.spec is not document and sent(canvas) == []


def test_an_element_that_the_bridge_cannot_fill_is_drawn_anew():
    canvas = Canvas(hv.Area([1, 2]))
    document = canvas.spec
    canvas.show(hv.Area([3, 4]))
    assert canvas.spec != document


def test_a_zoom_brings_detail_and_holds_for_the_next_plot():
    first, second = (fm.plots.evolution(fm.examples.soliton(n).run(n_save=5), show="time") for n in (1, 2))
    canvas = Canvas(first)
    canvas.zoom = {"time (ps)": [0.5, 1.0]}
    (data,) = sent(canvas)
    assert (data["x"], data["dw"]) == ([0.5], [0.5])
    canvas.show(second)
    (later,) = sent(canvas)
    assert later["dw"] == [0.5] and later["image"] != data["image"]
    canvas.zoom = {}
    assert sent(canvas)[0]["dw"][0] > 10
