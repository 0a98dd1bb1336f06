import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from bokeh.models import HoverTool
from hypothesis import given
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb.plots import evolution
from fmas_nb.plots.elements import options_of, panel_option, panels_of, redraw_of
from fmas_nb.plots.reduction import onto_columns, onto_rows, thinned
from fmas_nb.plots.rendering import to_bokeh
from fmas_nb.results.dataset import build_dataset


def pixels(image):
    """The columns' and rows' positions, and the values with the lowest row first."""
    x, y = (image.dimension_values(i, expanded=False) for i in range(2))
    return x, y, image.dimension_values(2, flat=False)


def labels(image):
    return [dimension.pprint_label for dimension in image.dimensions()]


def test_the_time_map_holds_the_spreading_gaussian(chirped):
    image = evolution(chirped, show="time", scale="linear", units=("fs", "m", "W"))
    t, z, power = pixels(image)
    width = 100 * np.hypot(1, 2 * z)[:, None]
    assert labels(image) == ["time (fs)", "distance (m)", "power (W)"]
    np.testing.assert_allclose(z, np.linspace(0, 1, 11), atol=1e-9)
    np.testing.assert_allclose(power, 1e5 / width * np.exp(-((t / width) ** 2)), atol=15)


@pytest.mark.parametrize(("spectrum", "centre"), [("nm", 800), ("THz", 374.74), ("rad/fs", 2.3546)])
def test_each_spectral_density_integrates_to_the_energy(chirped, spectrum, centre):
    image = evolution(chirped, show="spectrum", spectrum=spectrum, scale="linear")
    x, _, density = pixels(image)
    unit, per = image.vdims[0].unit.split("/", 1)
    energy = np.trapezoid(density, x) * {"pJ": 1e3, "nJ": 1e6}[unit]
    assert (image.kdims[0].unit, per.strip("()")) == (spectrum, spectrum)
    np.testing.assert_allclose(energy, np.sqrt(np.pi) * 1e5, rtol=1e-2)
    assert np.average(x, weights=density[0]) == pytest.approx(centre, rel=1e-4)


def test_two_colours_of_equal_bandwidth_differ_per_nm_by_the_square_of_their_ratio(result_of):
    t = np.linspace(-1000, 1000, 2048, endpoint=False)
    u = np.exp(-((t / 30) ** 2)) * (np.exp(-1.5j * t) + np.exp(-3j * t))
    ds = result_of([0, 1e3], t, np.array([u, u]), 3.5)
    for spectrum, difference in (("THz", 0), ("nm", 20 * np.log10(2))):
        _, _, level = pixels(evolution(ds, show="spectrum", spectrum=spectrum))
        assert level[0, :256].max() - level[0, 256:].max() == pytest.approx(difference, abs=0.05)


def test_the_default_view_frames_the_light_in_readable_units(soliton):
    time, spectrum = soliton.fmas.plot()
    assert labels(time) == ["time (ps)", "distance (m)", "power (dB)"]
    edge = np.arccosh(100)  # where sech² is at -40 dB
    assert all(edge < abs(end) < 1.2 * edge for end in options_of(time)["xlim"])
    low, high = options_of(spectrum)["xlim"]
    assert 1544 < low < 1546 and 1554 < high < 1556
    assert options_of(time)["clim"] == (-40, 0) and time.data.max() == pytest.approx(0, abs=1e-3)


def test_z_is_linked_and_values_show_on_hover(soliton):
    left, right = (child[0] for child in to_bokeh(evolution(soliton)).state.children)
    assert left.y_range is right.y_range and left.x_range is not right.x_range
    assert ("power (dB)", "@image") in left.select_one(HoverTool).tooltips


def test_limits_take_units_in_either_order(soliton):
    time, spectrum = evolution(
        soliton, t_lim=("-1 ps", 2000), w_lim=("1552 nm", "1549 nm"), z_lim=(0, "50 cm")
    )
    assert options_of(time)["xlim"] == pytest.approx((-1, 2)) and options_of(time)["ylim"] == (0, 50)
    assert options_of(spectrum)["xlim"] == pytest.approx((1549, 1552))


def test_each_slice_can_have_its_own_peak(chirped):
    _, _, level = pixels(evolution(chirped, show="time", normalize="z"))
    np.testing.assert_allclose(level.max(axis=1), 0, atol=0.05)


def test_a_dimensionless_model_gets_plain_axes(result_of):
    t = np.linspace(-20, 20, 256, endpoint=False)
    time, spectrum = evolution(result_of([0, 1.0], t, np.ones((2, 1)) / np.cosh(t)), scale="linear")
    assert labels(time) == ["t", "z", "|u|²"]
    assert labels(spectrum) == ["ω", "z", "spectral density"]


def test_a_narrow_soliton_survives_reduction_and_zoom_resolves_it(needle):
    image = evolution(needle, show="time", scale="linear", t_lim=(-8000, 8000), units=("ps", "kW"))
    t, _, power = pixels(image)
    assert power.shape == (33, 512)
    np.testing.assert_allclose(power.max(axis=1), needle.fmas.power.max("t") / 1e3, rtol=1e-6)
    np.testing.assert_allclose(t[power.argmax(axis=1)], np.linspace(-6, 6, 33), atol=0.05)
    t, z, power = pixels(redraw_of(image)((-0.05, 0.05), (2.9, 3.1)))
    exact = np.abs(np.sqrt(1e3) / np.cosh(100 * t) + np.exp(-550j * t)) ** 2 / 1e3
    np.testing.assert_allclose(power[np.abs(z - 3).argmin()], exact, atol=0.01)


def test_maps_compose_and_keep_their_detail(soliton):
    image = evolution(soliton, show="time")
    combined = image * hv.VLine(1) + image
    assert isinstance(combined, hv.Layout) and redraw_of(combined[0].Image.I) is not None
    assert redraw_of(image[-1:1]) is None


def test_a_chain_has_its_joint_marked_and_its_loss_in_place(chain):
    image, joint = evolution(chain, show="spectrum")
    _, z, level = pixels(image)
    assert joint.data == pytest.approx(1)
    np.testing.assert_allclose(level[z < 0.99].max(axis=1), 0, atol=0.02)
    np.testing.assert_allclose(level[z > 1.01].max(axis=1), -3.01, atol=0.02)


def test_a_sweep_is_drawn_along_its_dimension_in_ascending_order(soliton):
    powers = xr.DataArray([3e3, 1e3, 2e3], dims="power", attrs={"units": "W"})
    swept = soliton[["u", "u_w"]] * np.sqrt(powers.assign_coords(power=powers) / 10)
    image = evolution(swept, show="time", scale="linear", along="power")
    _, y, power = pixels(image)
    assert image.kdims[1].pprint_label == "power (kW)"
    np.testing.assert_allclose([y, power.max(axis=1)], [[1, 2, 3]] * 2, rtol=1e-3)
    with pytest.raises(ValueError, match=r"several along power.*isel\(power=0\)"):
        evolution(swept)


def test_a_saved_result_draws_the_same(soliton, tmp_path):
    fm.save(soliton, tmp_path / "run.h5")
    for fresh, loaded in zip(evolution(soliton), evolution(fm.load(tmp_path / "run.h5")), strict=True):
        np.testing.assert_array_equal(fresh.data, loaded.data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"show": "phase"}, "show"),
        ({"spectrum": "eV"}, "spectrum"),
        ({"scale": "log"}, "scale"),
        ({"dynamic_range": -40}, "dynamic_range"),
        ({"t_lim": 5}, "t_lim must be a pair"),
        ({"w_lim": (1500, 1600)}, "w_lim.*outside the result"),
        ({"z_lim": ("1 km", "2 km")}, "z_lim.*outside the result"),
        ({"units": "inch"}, "units"),
        ({"along": "shot"}, "along"),
    ],
)
def test_a_bad_option_is_named(soliton, options, message):
    with pytest.raises(ValueError, match=message):
        evolution(soliton, **options)


@given(st.integers(2, 5000), st.integers(0, 2**32), st.integers(3, 600))
def test_no_reduction_loses_or_invents_an_extreme(size, seed, n):
    rng = np.random.default_rng(seed)
    x, y = np.cumsum(rng.uniform(0.1, 1, size)), rng.exponential(size=size)
    columns = onto_columns(x, y[None], (x[0], x[-1]), n)
    assert columns.max() == pytest.approx(y.max()) and columns.min() >= y.min() * (1 - 1e-12)
    assert onto_rows(x, y[:, None], n)[1].max() == y.max()
    few_x, few_y = thinned(x, y, n)
    assert few_x.size <= 2 * n + 2 and (few_y.min(), few_y.max()) == (y.min(), y.max())


@pytest.mark.parametrize("spectrum", ["nm", "THz"])
@pytest.mark.parametrize("plot", [fm.plots.evolution, fm.plots.spectrogram, fm.plots.frog])
def test_a_first_view_has_no_band_without_data_although_the_light_fills_the_grid(plot, spectrum):
    t = np.linspace(-400, 400, 64, endpoint=False)
    u = np.random.default_rng(1).standard_normal((3, 64, 2)) @ [1, 1j]
    w = (np.arange(64) + 200) * (2 * np.pi / 800)
    ds = build_dataset(np.arange(3.0), t, w, u, optical=True, variables={}, attrs={})
    drawn = plot(ds, spectrum=spectrum)
    for item in [drawn.main] if plot is fm.plots.spectrogram else panels_of(drawn):
        for axis, name in enumerate(("xlim", "ylim")):
            (low, high), (start, end) = item.range(axis), panel_option(item, name)
            assert max(low - start, end - high) < 1e-6 * (end - start)
