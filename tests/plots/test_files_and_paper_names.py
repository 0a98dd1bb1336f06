import holoviews as hv
import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb import plots, tools
from fmas_nb.plots.elements import layers_of, options_of


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (plots.evolution, ["time (ps)", "wavelength (nm)", "power (dB)"]),
        (lambda ds: plots.profiles(ds, chirp=True), ["input", "frequency shift (THz)"]),
        (plots.spectrogram, ["spectrogram (dB)"]),
        (plots.field, ["envelope"]),
        (plots.conservation, ["step size"]),
        (lambda ds: plots.dispersion("pcf_835"), ["zero dispersion at 779.9 nm"]),
        (lambda ds: plots.lines({"$1 or $2": ([1, 2], [3, 4]), "_b": ([1], [2])}), ["$1 or $2", " _b"]),
    ],
)
def test_a_figure_for_print_has_the_words_of_the_plot(breather, tmp_path, draw, words):
    text = plots.save(draw(breather), tmp_path / "figure.svg").read_text(encoding="utf-8")
    assert [word for word in words if f">{word}" not in text] == []


def test_a_png_has_the_size_asked_for_and_the_map_upright(chirped, tmp_path):
    from matplotlib.image import imread

    plot = plots.evolution(chirped, show="time").opts(colorbar=False)
    picture = imread(plots.save(plot, tmp_path / "map.png", size=(4, 3), dpi=100))
    assert picture.shape[:2] == (300, 400)
    black = (picture[..., :3].max(axis=2) < 0.05).sum(axis=1)
    assert black[230] > 2 * black[60] > 0  # the pulse is narrow at the bottom
    assert plots.save(plot, tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")


def test_a_failed_save_leaves_the_old_file(soliton, tmp_path):
    path = tmp_path / "figure.png"
    path.write_bytes(b"old")
    with pytest.raises(TypeError, match="Bars cannot be saved for print"):
        plots.save(hv.Bars([("a", 1)]), path)
    with pytest.raises(ValueError, match="suffix of path"):
        plots.save(plots.raman(), tmp_path / "figure.jpg")
    with pytest.raises(TypeError, match="HoloViews object"):
        plots.save(soliton, path)
    assert [item.read_bytes() for item in tmp_path.iterdir()] == [b"old"]


@pytest.fixture
def arrays():
    z, t = np.linspace(0, 1e3, 5), fm.Grid(400, 1024).t
    return z, t, np.exp(-(((t - z[:, None] / 10) / 20) ** 2) - 2j * t)


def test_plot_evolution_takes_arrays_and_the_keywords_of_py_fmas(arrays):
    time, spectrum = tools.plot_evolution(
        *arrays, t_lim=(-50, 150), w_lim=(1, 3), DO_T_LOG=False, ratio_Iw=1e-3
    )
    t, w = (image.dimension_values(0, expanded=False) for image in (time, spectrum))
    assert t[time.data[0].argmax()] == pytest.approx(100, abs=1) and time.vdims[0].unit == "W"
    assert w[spectrum.data[0].argmax()] == pytest.approx(2, abs=0.01)
    assert options_of(spectrum)["clim"] == (-30, 0) and options_of(spectrum)["xlim"] == (1, 3)
    with pytest.raises(ValueError, match="a field for each z"):
        tools.plot_evolution(arrays[0][1:], *arrays[1:])


def test_plot_claw_adds_the_drift(arrays):
    drift = list(tools.plot_claw(*arrays, [4, 4, 4, 3, 2]))[-1]
    np.testing.assert_allclose(drift.dimension_values(1), [0, 0, 0, -0.25, -0.5])


def test_plot_details_prop_const_marks_zero_dispersion():
    w = np.linspace(2, 1, 50)
    _, beta2 = tools.plot_details_prop_const(w, 0.2 + 0 * w, w - 1.74)
    shade, zero = layers_of(beta2)[1:]
    assert zero.data == pytest.approx(1.74) and shade.data == pytest.approx((1.74, 2))


def test_plot_spectrogram_draws_what_spectrogram_returns(arrays):
    _, t, u = arrays
    image = tools.plot_spectrogram(*tools.spectrogram(t, fm.Grid(400, 1024).w, u[-1], s0=20)).main
    best = image.dimension_values(2).argmax()
    assert [image.dimension_values(i)[best] for i in range(2)] == pytest.approx([100, 2], rel=0.04)


def test_plot_spectrogram_names_no_unit_that_it_was_not_told(arrays):
    _, t, u = arrays
    trace = tools.spectrogram(t / 1e3, fm.Grid(400, 1024).w, u[-1], Nt=50, s0=0.02)
    assert tools.plot_spectrogram(*trace).main.kdims[0].pprint_label == "time"
    image = tools.plot_spectrogram(*trace, t_lim=(0, 0.2), units=("ps", "rad/fs")).main
    assert (image.kdims[0].pprint_label, options_of(image)["xlim"]) == ("time (ps)", (0, 0.2))


def test_the_papers_plots_take_a_backward_time_axis_and_plot_claw_its_keywords(arrays):
    z, t, u = arrays
    time, spectrum, _ = tools.plot_claw(z, t[::-1], u[:, ::-1], [1] * 5, DO_T_LOG=False, ratio_Iw=1e-3)
    t, w = (image.dimension_values(0, expanded=False) for image in (time, spectrum))
    assert (t[time.data[0].argmax()], w[spectrum.data[0].argmax()]) == pytest.approx((100, 2), rel=0.01)
    assert time.vdims[0].unit == "W" and options_of(spectrum)["clim"] == (-30, 0)
