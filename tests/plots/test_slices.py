import gc

import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb.plots import compare, field, lines, overlay, profiles, spectrogram
from fmas_nb.plots.elements import layers_of, options_of, panel_option, redraw_of
from fmas_nb.plots.rendering import to_bokeh


def xy(curve):
    return curve.dimension_values(0), curve.dimension_values(1)


def test_profiles_show_the_output_over_the_input(chirped):
    time, spectrum = chirped.fmas.plot_profiles("50 cm", units=("fs", "W"))
    assert [line.label for line in time] == ["input", "z = 50 cm"]
    for line, width in zip(time, (100, 100 * np.sqrt(2)), strict=True):
        t, power = xy(line)
        np.testing.assert_allclose(power, 1e5 / width * np.exp(-((t / width) ** 2)), atol=1e-2)
    assert xy(layers_of(spectrum)[1])[1].max() == pytest.approx(0, abs=0.05)


def test_normal_dispersion_sends_red_first(chirped):
    chirp, phase = profiles(chirped, show=("chirp", "phase"), initial=False, units="fs")
    rate = 2 / (5 * 100**2)  # ξ/((1 + ξ²)·t0²) at ξ = 2
    t, shift = xy(chirp)
    lit = np.isfinite(shift)
    assert np.abs(t[lit]).max() == pytest.approx(100 * np.sqrt(5 * np.log(1e3)), rel=0.01)
    np.testing.assert_allclose(shift[lit], rate * t[lit] / (2e-3 * np.pi), atol=1e-3)
    np.testing.assert_allclose(xy(phase)[1][lit], -rate * t[lit] ** 2 / 2, atol=1e-3)


def test_the_end_of_a_chain_is_named_after_its_last_element(chain):
    line = profiles(chain, show="time", initial=False, units="W")
    assert line.label == "after the compressor"
    assert xy(line)[1].max() == pytest.approx(500, rel=1e-3)
    assert profiles(chain, "50 cm", show="time", initial=False).label.startswith("z = ")


def test_the_real_field_oscillates_at_the_carrier_under_its_envelope(chirped):
    real, upper, lower = field(chirped, 0, units="fs")
    t, values = xy(real)
    envelope = np.sqrt(1e3) * np.exp(-0.5 * (t / 100) ** 2)
    np.testing.assert_allclose(values, envelope * np.cos(fm.units.frequency_of(0.8) * t), atol=1e-2)
    np.testing.assert_allclose(np.interp(t, *xy(upper)), envelope, atol=1e-2)
    np.testing.assert_array_equal(xy(lower)[1], -xy(upper)[1])


def test_zooming_into_a_long_field_resolves_its_cycles(soliton):
    t, values = xy(redraw_of(layers_of(field(soliton, 0))[0])((0, 0.0517), None))
    assert np.count_nonzero(np.diff(values > 0)) == 20  # ten periods of 5.17 fs


def test_the_spectrogram_puts_each_colour_at_its_time(result_of):
    t = np.linspace(-2000, 2000, 4096, endpoint=False)
    pulses = (-500, fm.units.frequency_of(1.2)), (700, fm.units.frequency_of(0.8))
    u = sum(np.exp(-(((t - delay) / 60) ** 2) - 1j * w * t) for delay, w in pulses)
    plot = spectrogram(result_of([0.0], t, u[None], 3.5), units="fs")
    x, y, level = (plot.main.dimension_values(i) for i in range(3))
    for side, delay, colour, peak in ((x < 0, -500, 1200, -20 * np.log10(1.5)), (x > 0, 700, 800, 0)):
        best = level[side].argmax()
        assert (x[side][best], y[side][best]) == (pytest.approx(delay, abs=10), pytest.approx(colour, abs=5))
        assert level[side][best] == pytest.approx(peak, abs=0.1)
    assert xy(plot.top)[1].max() == pytest.approx(1, rel=1e-2)
    assert xy(plot.right)[0][xy(plot.right)[1].argmax()] == pytest.approx(800, abs=1)


def test_runs_on_different_grids_share_axes_and_a_reference(soliton, breather):
    time, spectrum = compare({"one": soliton, "two": breather}, 0)
    assert soliton.sizes["t"] != breather.sizes["t"] or soliton.t[0] != breather.t[0]
    assert {line.label: round(xy(line)[1].max(), 1) for line in time} == {"one": 10, "two": 40}
    assert [xy(line)[1].max() for line in spectrum] == pytest.approx([-6.02, 0], abs=0.05)


def test_a_measured_spectrum_of_any_scale_falls_on_the_result(chirped, tmp_path):
    nm = np.linspace(780, 820, 401)
    w = fm.units.frequency_of(nm / 1e3)
    per_nm = 7 * np.exp(-((100 * (w - fm.units.frequency_of(0.8))) ** 2)) * w**2
    np.savetxt(tmp_path / "osa.csv", np.c_[nm, per_nm], header="wavelength (nm),intensity", delimiter=",")
    measured = fm.read_spectrum(tmp_path / "osa.csv")
    for plot in (
        profiles(chirped, show="spectrum", initial=False, measured=measured, spectrum="THz"),
        compare({"run": chirped, "measured": measured}, show="spectrum"),
    ):
        simulated, trace = plot
        x, level = (values[np.argsort(xy(simulated)[0])] for values in xy(simulated))
        at, seen = (values[xy(trace)[1] > -30] for values in xy(trace))
        assert trace.label == "measured (scaled)"
        np.testing.assert_allclose(seen, np.interp(at, x, level), atol=0.02)


def test_plots_in_different_units_refuse_to_lie_over_each_other(soliton, chirped, tmp_path):
    mixed = profiles(soliton, show="time") * profiles(chirped, show="time")
    with pytest.raises(ValueError, match="both ps and fs"):
        fm.plots.save(mixed, tmp_path / "mixed.html")


def test_theory_is_given_in_bare_numbers_whatever_the_axes_show(soliton):
    plot = overlay(soliton.fmas.plot(), [0, 2000], [0, 5e7], label="path")
    plot = overlay(plot, fm.units.frequency_of(1.551), panel="spectrum")
    time, spectrum = plot
    np.testing.assert_allclose(xy(layers_of(time)[-1]), [[0, 2], [0, 50]])
    assert layers_of(spectrum)[-1].data == pytest.approx(1551)
    with pytest.raises(ValueError, match="one of time, spectrum"):
        overlay(plot, 0, panel="chirp")
    with pytest.raises(ValueError, match="equally long"):
        overlay(plot, [0, 1], [0, 1, 2])


def test_lines_frame_positive_values_on_a_logarithmic_axis():
    plot = lines({"a": ([1, 2, 3], [0, 1e-8, 1e-2]), "b": ([1, 3], 1e-4)}, logy=True, points="b")
    low, high = panel_option(plot, "ylim")
    assert 1e-9 < low < 1e-8 and 1e-2 < high < 1e-1
    assert len({options_of(layer)["color"] for layer in plot}) == 2


def test_lines_can_be_dashed_and_have_their_legend_at_the_side():
    curves = {"a": ([1, 2], 1), "b": ([1, 2], 2)}
    plot = lines(curves, dashed=["b"], legend_position="right")
    assert [options_of(layer).get("line_dash") for layer in plot] == [None, "dashed"]
    assert len(to_bokeh(plot).state.right[0].items) == 2
    with pytest.raises(ValueError, match="dashed must name"):
        lines(curves, dashed="c")


def test_options_given_to_one_plot_do_not_reach_its_twin():
    first, twin = (lines({"a": ([1, 2], [3, 4])}) for _ in range(2))
    first.opts(color="red", title="mine")
    del first
    gc.collect()
    for plot in (twin, lines({"a": ([1, 2], [3, 4])})):
        assert (options_of(plot)["color"], options_of(plot)["title"]) == ("#0072b2", "")


def test_darkness_draws(result_of, tmp_path):
    dark = result_of([0, 1e3], np.linspace(-100, 100, 64, endpoint=False), np.zeros((2, 64)), 2.0)
    for draw in (fm.plots.evolution, profiles, spectrogram, field):
        for layer in layers_of(draw(dark)):
            assert np.isfinite(layer.dimension_values(layer.vdims[0])).all()


def test_a_cut_result_draws_what_it_has_and_says_what_it_cannot(soliton):
    part = soliton.sel(t=slice(0, None))
    t, power = xy(profiles(part, show="time", initial=False))
    np.testing.assert_allclose(power, 10 / np.cosh(t) ** 2, atol=1e-3)
    with pytest.raises(ValueError, match="whole of t and w"):
        spectrogram(part)
    with pytest.raises(TypeError, match="must be a result"):
        profiles(soliton.u.values)
