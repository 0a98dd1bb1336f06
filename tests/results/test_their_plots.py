"""What the plots and the explorer show of instruments, absolute spectra and modes."""

import holoviews as hv
import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb import plots
from fmas_nb.plots.elements import layers_of, panel_option, panels_of


def lines(panel):
    return {layer.label: layer for layer in layers_of(panel) if isinstance(layer, hv.Curve)}


def top(layer):
    return np.nanmax(layer.dimension_values(2 if isinstance(layer, hv.Image) else 1))


@pytest.fixture(scope="module")
def half_as_strong(laser, tmp_path_factory):
    """An analyser's file in dBm, with its resolution, of half the laser's power."""
    trace = laser.fmas.analyser("0.5 nm", unit="mW", wavelengths=np.linspace(1.45, 1.65, 401))
    path = tmp_path_factory.mktemp("osa") / "trace.csv"
    header = "Resolution,0.5,nm\n\nwavelength [nm],level [dBm]"
    np.savetxt(
        path, np.c_[trace.wavelength_nm, 10 * np.log10(trace / 2)], "%.6f", ",", header=header, comments=""
    )
    return fm.read_spectrum(path)


def test_absolute_spectra_are_not_scaled(laser, half_as_strong):
    def drawn(**options):
        plot = plots.profiles(laser, show="spectrum", initial=False, measured=half_as_strong, **options)
        return layers_of(plot)[0].vdims[0].unit, list(lines(plot))[1], [top(line) for line in layers_of(plot)]

    assert drawn(spectrum="dBm/nm") == ("dBm/nm", "measured", pytest.approx([5.43, 2.42], abs=0.01))
    assert drawn(spectrum="mW/nm") == ("mW/nm", "measured", pytest.approx([3.493, 1.747], abs=0.005))
    assert drawn() == ("dB", "measured (scaled)", pytest.approx([0, 0], abs=0.01))
    level = plots.analyser(laser, measured=half_as_strong, unit="dBm")
    assert [top(line) for line in layers_of(level)] == pytest.approx([2.42, -0.59], abs=0.01)
    half_as_strong = half_as_strong.drop_attrs(deep=False).assign_attrs(units="a.u./nm")
    assert drawn(spectrum="mW/nm")[1:] == ("measured (scaled)", pytest.approx([3.493] * 2, abs=0.005))
    assert top(layers_of(plots.evolution(laser, show="spectrum", spectrum="dBm/nm"))[0]) == pytest.approx(
        5.43, 1e-2
    )


def test_correlations_are_drawn_with_their_peaks(laser, launched):
    measured = laser.fmas.autocorrelation(kind="averaged")
    assert [label.partition(", ")[2] for label in lines(plots.autocorrelation(laser, measured=measured))] == [
        "FWHM 154.3 fs"
    ] * 2
    long = launched(fm.Pulse.gaussian(wavelength="800 nm", fwhm="1 ns", peak_power=1))
    for ds in (laser, long):
        fringes = plots.autocorrelation(ds, kind="interferometric").dimension_values(1)
        assert (fringes.min(), fringes.max()) == pytest.approx((0, 8), abs=0.03)
    trace = plots.frog(laser)
    values = trace.dimension_values(2)
    assert [trace.dimension_values(i)[values > 0.98].mean() for i in (0, 1)] == pytest.approx(
        [0, 775], abs=0.5
    )
    with pytest.raises(ValueError, match="second harmonic"):
        plots.frog(laser, w_lim=("1500 nm", "1600 nm"))
    with pytest.raises(ValueError, match="does not go with a measured averaged"):
        plots.autocorrelation(laser, kind="intensity", measured=measured)


def test_plots_show_the_sum_or_each_mode(turning):
    options = {"show": "time", "scale": "linear"}
    each = lines(plots.profiles(turning, 0, mode="each", initial=False, **options))
    assert {label[-6:]: round(top(line)) for label, line in each.items()} == {
        "m, sum": 100,
        "mode x": 75,
        "mode y": 25,
    }
    maps = plots.evolution(turning, mode="each", show="time")
    assert [top(item) for item in maps] == pytest.approx([0, -10 * np.log10(3)], abs=0.01)
    assert top(plots.evolution(turning, **options)) == pytest.approx(100, rel=1e-3)
    alone = turning.sel(mode="y")
    for plot in (plots.evolution, plots.field, plots.spectrogram, plots.frog, plots.autocorrelation):
        ours, scalar = (layers_of(one)[0] for one in (plot(turning, mode="y"), plot(alone)))
        assert np.array_equal(ours.array(), scalar.array(), equal_nan=True)
        assert layers_of(plot(turning))
    assert list(lines(plots.compare({"a": turning, "b": alone}, mode="each", **options))) == [
        "a, mode x",
        "a, mode y",
        "b",
    ]
    energy = turning.fmas.total.energy.values
    assert np.allclose(plots.conservation(turning).dimension_values(1), energy / energy[0] - 1)
    with pytest.raises(ValueError, match="mode must be one of 'x', 'y'; got 'z'"):
        plots.profiles(turning, mode="z")


def test_the_chirp_of_a_sum_is_the_mean_of_its_modes(made_of):
    ds = made_of(lambda t: [np.exp(-((t / 200) ** 2)) * [np.exp(-0.01j * t), 2 * np.exp(0.02j * t)]], "xy")
    chirp = layers_of(plots.profiles(ds, show="chirp", initial=False))[0].dimension_values(1)
    assert np.nanmean(chirp) == pytest.approx((0.01 - 4 * 0.02) / 5 / (2e-3 * np.pi), rel=1e-3)


def test_energies_and_the_beam(swinging):
    shares = lines(plots.mode_energy(swinging, share=True))
    assert top(shares["mode 1"]) == pytest.approx(100 * 0.18 * np.exp(-0.18))
    assert list(shares)[-1] == "other modes"
    picture = plots.beam(swinging, swinging.z[4])
    brightest = picture.dimension_values(2).argmax()
    assert [picture.dimension_values(i)[brightest] for i in (0, 1)] == pytest.approx([-3, 0], abs=0.15)
    assert (top(picture), picture.vdims[0].unit) == (pytest.approx(4 / np.sqrt(np.pi), rel=1e-3), "fJ/µm²")


def test_the_sphere_joins_only_what_the_slices_resolve(turning):
    def path(ds, **options):
        plot = plots.poincare(ds, view=(0, 0), **options)  # S2 lies across and S3 upwards
        line = [one for one in layers_of(plot) if type(one) is hv.Curve][-2]
        return line.dimension_values(0), line.dimension_values(1), panel_option(plot, "title")

    x, y, _ = path(turning)
    state = turning.fmas.stokes()[:, -1].values
    assert (x[0], y[0], x[-1], y[-1]) == pytest.approx((np.sin(np.pi / 3), 0, *state[2:] / state[0]))
    x, _, title = path(turning.assign_attrs(beat_length=600.0))
    assert np.isnan(x).all() and "beat" in title
    assert np.isfinite(path(turning, along="t")[0]).any()
    figure = plots.to_matplotlib(plots.poincare(turning))
    assert figure.axes[0].bbox.width == pytest.approx(figure.axes[0].bbox.height)


def test_the_explorer_has_the_instruments_and_the_modes(turning, swinging):
    measured = [turning.fmas.analyser("3 nm"), turning.fmas.autocorrelation()]
    browser = fm.explore(turning, spectrum="dBm/nm", measured=measured)
    assert (browser.controls["detail"].value, browser.controls["resolution"].value) == ("analyser", "3 nm")
    for detail in browser.controls["detail"].options:
        with browser._quietly():  # Bokeh would take a second to build each
            browser.controls["detail"].value = detail
        assert len(list(panels_of(browser._slice(5).plot))) == 5, detail
    browser.controls["z"].index = 0
    assert [browser.figures[name] for name in ("peak power", "angle", "polarised")] == [
        "100 W",
        "30°",
        "100 %",
    ]
    browser.controls["mode"].value = "y"
    assert (browser.error, browser.figures["peak power"]) == ("", "25 W")
    browser.close()
    browser = fm.explore(swinging, detail="beam", mode=3)
    assert isinstance(list(panels_of(browser.plot))[3], hv.Image)
    browser.close()
