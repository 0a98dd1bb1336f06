import os
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image, ImageSequence

import fmas_nb as fm
from fmas_nb import plots


def test_a_figure_can_be_restyled_and_leaves_matplotlib_as_it_was(breather):
    before, windows = matplotlib.rcParams.copy(), pyplot.get_fignums()
    plot = plots.profiles(breather)
    figure = plots.to_matplotlib(plot, size=(7, 3), font_size=10)
    assert type(figure) is Figure and figure.get_size_inches().tolist() == [7, 3]
    time, spectrum = figure.axes
    assert (time.get_xlabel(), spectrum.xaxis.label.get_size()) == ("time (ps)", 10)
    np.testing.assert_array_equal(time.lines[1].get_xydata(), list(list(plot)[0])[1].array())
    assert dict(matplotlib.rcParams.copy()) == dict(before) and pyplot.get_fignums() == windows
    with pytest.raises(ValueError, match="size must be a pair"):
        plots.to_matplotlib(plot, size=3)
    with pytest.raises(ValueError, match="do not fit into size"):
        plots.to_matplotlib(plot, size=(0.1, 0.1))


@pytest.mark.parametrize(
    ("draw", "size"),
    [
        (plots.evolution, (2.2, 1.0)),
        (lambda ds: plots.profiles(ds, chirp=True), (3.3, 1.1)),
        (plots.spectrogram, (1.5, 1.2)),
        (lambda ds: plots.compare({"a rather long label for a run": ds, "another": ds}), (2.5, 1.5)),
        (lambda ds: plots.dispersion("pcf_835"), (2.5, 1.2)),
    ],
)
@pytest.mark.filterwarnings("ignore:constrained_layout not applied")  # pytest drops the package's own filter
def test_a_small_png_cuts_off_no_label(breather, tmp_path, draw, size):
    picture = np.array(Image.open(plots.save(draw(breather), tmp_path / "a.png", size=size)).convert("L"))
    assert picture.shape == (round(300 * size[1]), round(300 * size[0]))
    assert picture[[0, -1]].min() == picture[:, [0, -1]].min() == 255


@settings(max_examples=10)
@given(st.floats(-3, 3.5), st.floats(-3.5, 2), st.floats(1.5, 4), st.booleans())
def test_no_two_numbers_of_an_axis_touch(start, stretch, inches, log):
    x = 10**start * np.array([1, 1 + 10**stretch])
    (axes,) = plots.to_matplotlib(plots.lines({"a": (x, x)}, logx=log), size=(inches, 1.5)).axes
    low, high = axes.get_xlim()
    shown = [text for text in axes.get_xticklabels(which="both") if low <= text.get_position()[0] <= high]
    boxes = [text.get_window_extent() for text in shown if text.get_text()]
    assert len(boxes) > 1 and not any(box.count_overlaps(boxes[:i]) for i, box in enumerate(boxes))


def test_panels_that_are_linked_on_screen_have_the_same_limits_on_paper():
    both = plots.lines({"a": ([0, 1], [0, 1])}, y="p") + plots.lines({"b": ([2, 5], [0, 9])}, y="q")
    left, right = plots.to_matplotlib(both).axes
    assert left.get_xlim() == right.get_xlim() and left.get_ylim() != right.get_ylim()
    left, right = plots.to_matplotlib(both.opts(shared_axes=False)).axes
    assert left.get_xlim()[1] < right.get_xlim()[0]


def test_in_a_script_the_papers_plots_show_themselves(monkeypatch):
    shown = []
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf().axes[0].get_ylabel()))
    fm.tools.plot_details_prop_const([1, 2], [3, 4], [-1, 1])
    plots.show(plots.lines({"a": ([0, 1], [2, 3])}, y="mine"))
    assert shown == ["group velocity (µm/fs)", "mine"]


@pytest.mark.skipif(sys.platform != "linux", reason="only there can a script be left without a screen")
def test_with_no_window_and_no_browser_a_script_says_where_its_plot_is(tmp_path):
    code = (
        "import fmas_nb as fm, webbrowser; webbrowser.open = lambda _: False; fm.plots.show(fm.plots.raman())"
    )
    environment = {k: v for k, v in os.environ.items() if k != "MPLBACKEND" and "DISPLAY" not in k}
    said = subprocess.check_output([sys.executable, "-c", code], env=environment | {"TMPDIR": str(tmp_path)})
    assert "Stokes shift" in Path(said.decode().split()[-1][:-1]).read_text(encoding="utf-8")


def test_a_film_shows_the_pulse_breathe(tmp_path):
    ds = fm.examples.soliton(2).run(n_save=21)
    with Image.open(plots.movie(ds, tmp_path / "a.gif", frames=3, fps=5, show="time")) as film:
        frames = [np.array(frame.convert("RGB"), dtype=int) for frame in ImageSequence.Iterator(film)]
        assert film.info["duration"] == 200
    lines = [np.flatnonzero((frame[..., 2] - frame[..., 0] > 130).any(axis=1)) for frame in frames]
    heights = np.array([np.ptp(rows) for rows in lines])
    np.testing.assert_allclose(heights / heights[1], [0.25, 1, 0.25], atol=0.03)  # 40 W, 160 W, 40 W


@pytest.mark.skipif(shutil.which("ffmpeg") is None, reason="needs ffmpeg")
def test_an_mp4_has_its_frames(breather, tmp_path):
    path = plots.movie(breather, tmp_path / "a.mp4", frames=4, size=(5.01, 3.01), dpi=100)
    decode = ["ffmpeg", "-loglevel", "error", "-i", path, "-f", "rawvideo", "-pix_fmt", "gray", "-"]
    frames = np.frombuffer(subprocess.check_output(decode), np.uint8).reshape(-1, 302, 502)
    assert len(frames) == 4 and (frames[0] != frames[1]).any()


def test_a_film_that_cannot_be_made_says_why(breather, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(FileNotFoundError, match="needs the program ffmpeg"):
        plots.movie(breather, tmp_path / "a.mp4")
    with pytest.raises(ValueError, match="suffix of path"):
        plots.movie(breather, tmp_path / "a.avi")
    with pytest.raises(ValueError, match="two or more z"):
        plots.movie(breather.isel(z=0), tmp_path / "a.gif")
    assert not list(tmp_path.iterdir())
