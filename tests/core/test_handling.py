"""After any ordinary handling of a result, each derived quantity and plot is right or refuses."""

from functools import partial

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb.widgets.figures import key_figures

FIBER = fm.Fiber("6 m", ["-20 ps^2/km"], gamma="2 /W/km", wavelength="1550 nm")


def run(peak_power=400.0, fwhm=300.0, **options):
    pulse = fm.Pulse.sech(wavelength="1550 nm", fwhm=fwhm, peak_power=peak_power)
    return fm.simulate(pulse, FIBER, n_save=5, **options).drop_dims("step")


@pytest.fixture(scope="module")
def ds():
    return run()


def other_run(ds):
    return xr.concat([ds, ds], "run").isel(run=1)


def scrambled(dim, ds):
    return ds.isel({dim: np.random.default_rng(0).permutation(ds.sizes[dim])})


# None of these takes light away, so what is still derived must be what it was.
HARMLESS = [
    *(partial(xr.Dataset.sortby, variables=dim, ascending=False) for dim in ("t", "w", "z")),
    *(partial(scrambled, dim) for dim in ("t", "w", "z")),
    *(partial(xr.Dataset.thin, indexers={dim: n}) for dim in ("t", "w") for n in (2, 3, 16)),
    lambda ds: ds.sortby("wavelength"),
    lambda ds: ds.isel(t=slice(3, -5)),
    lambda ds: ds.isel(w=slice(5, -2)),
    lambda ds: ds.drop_isel(t=[2]),
    lambda ds: ds.drop_isel(w=[2]),
    lambda ds: ds.transpose(),
    lambda ds: ds.where(ds.z >= 0),
    lambda ds: ds.where(ds.z > 0, drop=True),
    lambda ds: ds[["u"]],
    lambda ds: ds[["u_w"]],
    lambda ds: ds.drop_attrs(),
    lambda ds: ds.chunk(),
    lambda ds: ds.roll(t=7, roll_coords=True),
    lambda ds: xr.concat([ds.isel(z=slice(2, None)), ds.isel(z=slice(2))], "z", data_vars="minimal"),
    lambda ds: xr.concat([ds, ds.isel(t=slice(4))], "t", data_vars="minimal"),
    lambda ds: ds.mean("t"),
    lambda ds: ds.mean("w"),
    other_run,
]
AT_THE_END = {
    name: lambda ds, name=name: getattr(ds.fmas.at().fmas, name)
    for name in "energy peak_power fwhm rms_duration w_centroid rms_bandwidth fwhm_bandwidth".split()  # noqa: SIM905
} | {
    "pulse": lambda ds: ds.fmas.pulse().peak_power,
    "spectrogram": lambda ds: ds.fmas.spectrogram(width=100, n_t=16, n_w=16).max(),
    "real_field": lambda ds: ds.fmas.at().fmas.real_field().max(),
    "in_frame": lambda ds: ds.fmas.in_frame("5e4 um/fs").fmas.at().fmas.t_centroid,
}


@pytest.fixture(scope="module")
def right(ds):
    return {name: float(derive(ds)) for name, derive in AT_THE_END.items()}


def after(steps, ds):
    for step in steps:
        try:
            ds = step(ds)
        except Exception:  # of xarray, as the axis has gone or repeats itself
            break
    return ds


@settings(max_examples=80)
@given(st.lists(st.sampled_from(HARMLESS), min_size=1, max_size=3))
def test_a_quantity_is_right_or_refuses(ds, right, steps):
    handled = after(steps, ds)
    for name, derive in AT_THE_END.items():
        try:
            value = float(derive(handled))
        except ValueError as error:
            assert str(error).endswith("."), name  # one of ours
        else:
            assert value == pytest.approx(right[name], rel=3e-3), name
    for derive in (lambda ds: ds.fmas.spectral_density("nm"), lambda ds: ds.fmas.instantaneous_frequency):
        try:
            values = derive(handled)
        except ValueError:
            continue
        expected = derive(ds).sel({dim: values[dim].values for dim in values.dims})
        np.testing.assert_allclose(values.transpose(*expected.dims), expected, rtol=1e-6)


FRAME = {"t_lim": (-900, 900), "w_lim": (1.19, 1.24), "spectrum": "THz", "units": ("fs", "W", "m")}
PLOTS = {
    "time": partial(fm.plots.profiles, show="time", **FRAME),
    "spectrum": partial(fm.plots.profiles, show="spectrum", scale="linear", **FRAME),
    "chirp": partial(fm.plots.profiles, show="chirp", initial=False, **FRAME),
    "compare": lambda ds: fm.plots.compare([ds], show="spectrum", scale="linear", **FRAME),
    "field": partial(fm.plots.field, t_lim=(-20, 20)),
    "marginals": partial(fm.plots.spectrogram, width=100, **FRAME),
    "dispersion": partial(fm.plots.dispersion, show="beta2", w_lim=FRAME["w_lim"]),
    "map": partial(fm.plots.evolution, show="spectrum", scale="linear", **FRAME),
}


def drawn(plot):
    """The values of each line by its label, in the order of its x; of a map, the peak of its top row."""
    found = {}
    for item in plot.traverse(lambda element: element, [hv.Curve, hv.Image]):
        key = type(item).__name__, item.label, item.kdims[0].pprint_label, item.vdims[0].pprint_label
        x, y = item.dimension_values(0), item.dimension_values(item.vdims[0])
        if isinstance(item, hv.Image):
            x, y = np.zeros(1), item.dimension_values(2, flat=False)[-1].max(keepdims=True)
        found[key] = np.sort(x), y[np.argsort(x)]
    return found


@pytest.fixture(scope="module")
def pictures(ds):
    return {name: drawn(plot(ds)) for name, plot in PLOTS.items()}


@settings(max_examples=40)
@given(st.lists(st.sampled_from(HARMLESS), min_size=1, max_size=2))
@example([partial(xr.Dataset.thin, w=2)])
@example(HARMLESS[:3])
@example([lambda ds: ds.isel(z=slice(2, None))])
def test_a_plot_is_right_or_refuses(ds, pictures, steps):
    handled = after(steps, ds)
    for name, plot in PLOTS.items():
        try:
            lines = drawn(plot(handled))
        except ValueError as error:
            assert str(error).endswith(".") and steps != HARMLESS[:3], name
            continue
        for key, (x, y) in lines.items():
            if key not in pictures[name]:  # the first slice that is left, under its own name
                assert key[1] == f"z = {float(handled.z.min()) / 1e6:g} m"
                continue
            exact_x, exact = pictures[name][key]
            error = np.nan_to_num(y - np.interp(x, exact_x, exact, np.nan, np.nan))
            if name == "map" and handled.sizes["w"] < ds.sizes["w"]:  # its peak may lie between the samples
                error = np.maximum(error, 0)
            assert np.abs(error).max() < 0.01 * np.nanmax(np.abs(exact)), key


def test_a_plot_refuses_what_the_quantities_refuse(ds):
    for handled in (ds.mean("z"), ds.coarsen(w=3, boundary="trim").mean()):
        with pytest.raises(ValueError, match="has been averaged"):
            fm.plots.profiles(handled)
    with pytest.raises(ValueError, match="z repeats"):
        fm.plots.evolution(xr.concat([ds, ds], "z", data_vars="minimal"))


def test_the_figures_of_an_explorer_are_right_or_left_out(ds):
    end = ds.fmas.at()
    assert key_figures(end.isel(w=slice(5, -5)))["energy"] == key_figures(end)["energy"]
    assert "energy" not in key_figures(end.thin(w=2)) | key_figures(ds.mean("z"))


def test_sorting_and_cropping_refuse_nothing_that_they_leave(ds, right):
    turned = ds.sortby(["t", "w", "z"], ascending=False)
    assert {name: float(derive(turned)) for name, derive in AT_THE_END.items()} == pytest.approx(right)
    for part in (ds.isel(t=slice(5, -5)), ds.isel(w=slice(5, -5)), ds.where(ds.z > 0), ds[["u"]]):
        for name in ("energy", "peak_power", "fwhm"):
            assert float(AT_THE_END[name](part)) == pytest.approx(right[name], rel=1e-4)
    density = ds.fmas.spectral_density()
    xr.testing.assert_allclose(ds.thin(w=2).fmas.spectral_density(), density.thin(w=2))
    assert float(ds.isel(z=-1, drop=True).fmas.energy) == pytest.approx(right["energy"])


def test_a_part_of_the_light(ds, right):
    end, w0 = ds.fmas.at(), ds.attrs["w0"]
    late, blue = end.where(end.t > 0, drop=True), end.sel(w=slice(w0, None))
    assert float(late.fmas.energy + end.sel(t=slice(None, 0)).fmas.energy) == pytest.approx(right["energy"])
    wings, core = (end.isel(t=(abs(end.t) > 100) == outside) for outside in (True, False))
    assert float(wings.fmas.energy + core.fmas.energy) == pytest.approx(right["energy"])
    assert np.isnan(end.where(end.t > 0).fmas.energy)
    wing = end.sel(t=slice(300, None))
    assert float(wing.fmas.peak_power) == pytest.approx(float(wing.fmas.power.max()), rel=0.02)
    with pytest.raises(ValueError, match="u_w has gained the dimension t"):
        late.fmas.spectral_density()
    with pytest.raises(ValueError, match="energy is ambiguous"):
        _ = blue.fmas.energy
    assert float(blue.drop_vars("u").fmas.energy) == pytest.approx(right["energy"] / 2, rel=0.1)
    gated = end.assign(u=end.u.where(end.t > 300, 0))
    with pytest.raises(ValueError, match="the same field"):
        gated.fmas.pulse()
    assert end.assign(u_w=end.u_w / 2).fmas.pulse().energy == pytest.approx(right["energy"] / 4)


@given(st.floats(-1500, 1500), st.booleans())
@example(0.0, False)
def test_the_peak_behind_a_mask_is_right_or_refuses(ds, edge, early):
    end = ds.fmas.at()
    kept = (end.t < edge) == early
    try:
        peak = end.where(kept, 0).fmas.peak_power
    except ValueError:
        assert (edge < 600) if early else (edge > -600)  # a mask far from the light refuses nothing
    else:
        assert peak == pytest.approx(float(end.isel(t=kept).fmas.peak_power), rel=0.02)


def test_a_mean_of_joined_runs_is_refused(ds, tmp_path):
    fm.save(ds, tmp_path / "a.h5")
    runs = [run(power, grid=fm.Grid(t_max=8000, t_num=2**13)) for power in (400, 300)]
    joined = xr.concat(runs, "run", join="exact")
    for mean in (
        joined.mean("run"),
        joined.mean("run").isel(z=-1),
        fm.load(tmp_path / "a.h5").rolling(z=2).mean(),
    ):
        with pytest.raises(ValueError, match="has been averaged"):
            _ = mean.fmas.energy
    for i, one in enumerate(runs):
        masked = joined.where(joined.z > 0).isel(run=i)
        assert float(masked.fmas.energy[-1]) == pytest.approx(float(one.fmas.energy[-1]))


def test_a_mean_of_fields_is_not_taken_for_the_mean_light(ds, tmp_path):
    swept = fm.sweep(run, {"peak_power": [100, 400]}, keep="spectrum", workers=1, progress=False)
    fm.save(swept, tmp_path / "a.h5")
    means = [
        ds.mean("z"),
        ds.interp(z=1e6),
        ds.coarsen(t=3, boundary="trim").mean(),
        swept.mean("peak_power"),
    ]
    for mean in (*means, fm.load(tmp_path / "a.h5").mean("peak_power")):
        with pytest.raises(ValueError, match="has been averaged"):
            _ = mean.fmas.energy
    with pytest.raises(ValueError, match="averaged in bins of w"):
        ds.coarsen(w=3, boundary="trim").mean().fmas.spectral_density()
    coherent = ds.mean("z").drop_encoding()
    assert float(coherent.fmas.energy) == pytest.approx(
        float(abs(ds.u.mean("z")).pipe(np.square).integrate("t"))
    )


def test_runs_joined_across_grids_are_refused(ds):
    with pytest.raises(ValueError, match="not on the grid of the run"):
        xr.concat([ds, run(fwhm=700)], "run", join="outer").fmas.spectral_density()
    with pytest.raises(ValueError, match="z repeats"):
        xr.concat([ds, ds], "z", data_vars="minimal").fmas.at("3 m")
    with pytest.raises(ValueError, match="not where this single slice lies"):
        ds.isel(z=0).fmas.pulse("3 m")


def test_thinned_runs_of_a_sweep_keep_their_density(ds):
    swept = fm.sweep(run, {"peak_power": [400]}, keep=lambda ds: ds.thin(w=2), workers=1, progress=False)
    np.testing.assert_allclose(swept.fmas.spectral_density()[0], ds.fmas.spectral_density().thin(w=2))
