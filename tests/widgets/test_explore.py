import holoviews as hv
import numpy as np
import pytest
import xarray as xr

import fmas_nb as fm
from fmas_nb.plots.elements import layers_of, panel_option


@pytest.fixture(scope="module")
def breather():
    return fm.examples.soliton(2).run(n_save=21)


def spreading(length="1 m", power="1 kW"):
    """Two dispersion lengths a metre; 3 kW fails."""
    if power == "3 kW":
        raise RuntimeError("<b>burnt</b>")
    fiber = fm.Fiber(length, ["20 ps^2/km"], gamma=0, wavelength="800 nm")
    return fm.simulate(fm.Pulse.gaussian(wavelength="800 nm", t0=100, peak_power=power), fiber, n_save=5)


def swept(values, **options):
    return fm.sweep(spreading, values, workers=1, progress=False, **options)


def peak_drawn(browser):
    return layers_of(list(browser.plot)[2])[-1].dimension_values(1).max()


def test_profiles_marker_and_figures_follow_z_while_the_maps_rest(breather):
    browser = fm.explore(breather)
    maps, document = layers_of(browser.plot)[0], browser._canvas.spec
    assert peak_drawn(browser) == pytest.approx(40, rel=1e-3)
    browser.controls["z"].value = "39 m"
    assert float(browser.selection.z) == pytest.approx(np.pi / 4 * 5e7)
    assert peak_drawn(browser) == pytest.approx(160, rel=1e-3)
    assert layers_of(browser.plot)[1].data == pytest.approx(39.27, abs=0.01)
    figures = browser.figures
    assert [figures[name] for name in ("peak power", "energy", "centre")] == ["160 W", "80 pJ", "1550 nm"]
    assert layers_of(browser.plot)[0] is maps and browser._canvas.spec is document
    assert browser.result.identical(breather)


def test_every_menu_draws(breather):
    browser = fm.explore(breather)
    for detail in ("chirp", "phase", "field", "spectrogram"):
        browser.controls["detail"].value = detail
        assert layers_of(list(browser.plot)[3])[0].vdims[0].name == detail
    browser.controls["spectrum"].value, browser.controls["scale"].value = "THz", "linear"
    assert layers_of(list(browser.plot)[1])[0].vdims[0].unit == "pJ/THz" and not browser.error


def test_a_chain_can_be_seen_before_and_after_its_compressor():
    fiber = fm.Fiber("1 m", ["20 ps^2/km"], gamma=0, wavelength="800 nm")
    pulse = fm.Pulse.gaussian(wavelength="800 nm", t0=100, peak_power=900)
    browser = fm.explore(fm.simulate(pulse, [fiber, fm.Compressor()], n_save=6))
    for index, peak, title in (
        (4, 900 / np.sqrt(5), "at z"),
        (0, 900, "at z"),
        (5, 900, "after the compressor"),
    ):
        browser.controls["z"].index = index
        assert peak_drawn(browser) == pytest.approx(peak, rel=1e-3)
        assert panel_option(list(browser.plot)[2], "title").startswith(title)


def test_a_sweep_gives_sliders_and_z_follows_each_runs_length():
    browser = fm.explore(swept({"length": ["1 m", "2 m"], "power": ["1 kW", "2 kW"]}))
    browser.controls["z"].index = 2
    browser.controls["length"].value, browser.controls["power"].value = "2 m", "2 kW"
    assert browser.controls["z"].label == "1 m" and browser.result.z[-1] == pytest.approx(2e6)
    assert browser.figures["peak power"] == "894.4 W" and not browser.error


@pytest.mark.filterwarnings("ignore:.*fail")
@pytest.mark.parametrize("keep", [None, "output", "spectrum", lambda ds: ds.fmas.energy[-1]])
def test_a_failed_run_gives_its_reason_as_text(keep):
    browser = fm.explore(swept({"power": ["3 kW", "1 kW"], "length": ["1 m", "2 m"]}, keep=keep))
    for _ in range(2):
        assert "<b>burnt</b>" in browser.error and "<b>" not in browser._error.value
        assert browser.figures.get("energy", "–") == "–"
        assert keep is not None or browser._canvas.layout.display == "none"
        browser.controls["power"].value = "1 kW"
        assert (browser.error, browser.figures["energy"]) == ("", "177.2 pJ")
        assert browser._canvas.layout.display is None
        browser.controls["power"].value = "3 kW"


def test_a_sweep_of_spectra_is_a_map_along_its_parameter():
    powers = {"power": ["1 kW", "2 kW"]}
    for browser in (
        fm.explore(swept(powers, keep="spectrum")),
        fm.explore(swept(powers, keep=lambda ds: ds.fmas.spectral_density("nm")[-1])),
        fm.explore(swept(powers), along="power"),
    ):
        images = [layer for layer in layers_of(browser.plot) if isinstance(layer, hv.Image)]
        image = next(image for image in images if image.kdims[0].name == "wavelength")
        assert image.kdims[1].pprint_label == "power (kW)"
        assert image.data.max(axis=1) == pytest.approx([0, -3.01], abs=0.02)


def test_a_sweep_of_scalars_is_drawn_as_curves():
    values = {"length": ["1 m", "2 m"], "power": ["2 kW", "4 kW"]}
    browser = fm.explore(swept(values, keep=lambda ds: ds.fmas.peak_power[-1]))
    browser.controls["power"].index = 1
    line = layers_of(browser.plot)[0]
    assert line.vdims[0].pprint_label == "peak power (kW)"
    np.testing.assert_allclose(line.array(), [[1, 4 / np.sqrt(5)], [2, 4 / np.sqrt(17)]], rtol=1e-4)
    assert browser.figures == {"peak power": "1.789 kW"}


def test_a_quantity_may_share_its_name_with_a_swept_parameter():
    sweep = swept({"power": ["1 kW", "2 kW"]})
    assert list(fm.explore(sweep.fmas.peak_power).figures.values()) == ["447.2 W"]
    assert layers_of(fm.explore(sweep.fmas.power).plot)[0].vdims[0].pprint_label == "power (dB)"


def test_of_a_lazy_dataset_only_the_run_on_show_is_read(breather):
    import dask.array

    read = []

    def shot(name, index):
        def load():
            read.append(index)
            return breather[name].values * (1 + index)

        return dask.array.from_delayed(dask.delayed(load)(), breather[name].shape, complex)

    lazy = {
        name: (("shot", *breather[name].dims), dask.array.stack([shot(name, i) for i in range(50)]))
        for name in ("u", "u_w")
    }
    browser = fm.explore(xr.Dataset(lazy, breather.coords))
    browser.controls["shot"].value = 9
    assert browser.figures["peak power"] == "4 kW" and set(read) == {0, 9}


def test_stored_shots_are_browsed(tmp_path):
    example = fm.examples.soliton()
    fm.shots(
        example.pulse, example.fiber, 2, seed=1, n_save=3, store=tmp_path / "s", workers=1, progress=False
    )
    browser = fm.explore(fm.sweeps.open_store(tmp_path / "s"))
    first = browser.selection.u_w.values
    browser.controls["shot"].value = 1
    assert not np.array_equal(first, browser.selection.u_w.values) and not browser.error + browser.findings


def test_findings_are_shown(breather):
    assert (
        "window: too <short>" in fm.explore(breather.assign_attrs(findings=["window: too <short>"])).findings
    )


@pytest.mark.parametrize(
    ("attrs", "line"),
    [
        (
            {"error_estimate": 2.96e-4, "audit": "It was run twice."},
            "Estimated error 3.0e-4. It was run twice.",
        ),
        ({"error_estimate": 9.7e-12}, "Estimated error 9.7e-12."),
        ({"error_estimate": np.nan, "audit": "Not checked."}, "Not checked."),
        ({"error_estimate": None}, ""),
    ],
)
def test_the_error_estimate_and_the_audit_are_one_line(breather, attrs, line):
    ds = breather.copy()
    ds.attrs = {
        key: value for key, value in ds.attrs.items() if key not in ("audit", "error_estimate")
    } | attrs
    assert fm.explore(ds).audit == fm.interact(lambda n=1: ds, n=(1, 2)).audit == line


def test_each_run_of_a_sweep_has_its_own_audit():
    sweep = swept({"power": ["1 kW", "2 kW"]}).drop_vars(["audit", "error_estimate"], errors="ignore")
    sweep = sweep.assign(error_estimate=("power", [1e-5, 2e-3])).assign_coords(audit=("power", ["A.", "B."]))
    for browser in (fm.explore(sweep), fm.explore(sweep, along="power")):
        assert browser.audit == "Estimated error 1.0e-5. A." and "error estimate" not in browser.figures
        browser.controls["power"].index = 1
        assert browser.audit == "Estimated error 2.0e-3. B."


def test_a_move_in_the_browser_is_drawn_here_once_it_is_asked_for(breather):
    browser = fm.explore(breather)
    version = browser._canvas.version
    browser.controls["z"].set_state({"index": 10})
    assert browser._canvas.version == version and browser.selection.z == breather.z[10]
    browser._canvas.zoom = {"time (ps)": [-1, 1]}
    assert browser._canvas.frame["index"] == 10
    browser.controls["z"].set_state({"index": 0})
    assert browser.figures["peak power"] == "40 W"


def test_what_cannot_be_browsed_is_refused(breather):
    with pytest.raises(ValueError, match="nothing to walk through"):
        fm.explore(breather.isel(z=0))
    with pytest.raises(TypeError, match="must be a result"):
        fm.explore(fm.examples.soliton())
    with pytest.raises(ValueError, match="along"):
        fm.explore(breather, along="power")
