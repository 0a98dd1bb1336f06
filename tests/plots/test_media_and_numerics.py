import holoviews as hv
import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb.plots import conservation, dispersion, raman
from fmas_nb.plots.elements import layers_of, panel_option


def of_kind(plot, kind):
    return [layer for layer in layers_of(plot) if isinstance(layer, kind)]


def value_at(curve, x):
    order = np.argsort(curve.dimension_values(0))
    return np.interp(x, curve.dimension_values(0)[order], curve.dimension_values(1)[order])


def test_standard_fibre_has_its_catalogue_values():
    plot = dispersion("smf28", show=("delay", "beta2", "D"), pump="1550 nm")
    delay, beta2, d = (layers_of(item)[0] for item in plot)
    assert value_at(beta2, 1550) == pytest.approx(-21.68, abs=0.01)
    assert value_at(d, 1550) == pytest.approx(17, abs=0.01)
    assert value_at(delay, [1550, 1560]) == pytest.approx([0, 0.17 + 0.058e-3 * 50], abs=2e-4)


def test_zero_dispersion_is_marked_and_the_blue_of_it_shaded():
    plot = dispersion(fm.Fiber.preset("pcf_835"), show="beta2")
    (zero,), (shade,) = of_kind(plot, hv.VLine), of_kind(plot, hv.VSpan)
    assert zero.data == pytest.approx(1e3 * fm.units.wavelength_of(2.4152336), abs=0.01)
    assert shade.data == pytest.approx((panel_option(plot, "xlim")[0], zero.data))
    assert "779.9 nm" in panel_option(plot, "title")


def test_a_result_knows_its_dispersion(soliton):
    beta2 = layers_of(soliton.fmas.plot_dispersion(show="beta2"))[0]
    np.testing.assert_allclose(beta2.dimension_values(1), -20, rtol=1e-6)


def test_each_section_of_a_taper_and_of_a_chain_has_a_curve(chain):
    ends = [fm.Fiber("1 m", [f"{b} ps^2/km"], gamma=0, wavelength="1550 nm") for b in (20, -20)]
    plot = dispersion([ends[0], fm.Splice("1 dB"), fm.Taper("2 m", ends)], show="beta2")
    found = {curve.label: round(value_at(curve, 1550)) for curve in of_kind(plot, hv.Curve)}
    assert found == {"fibre 1": 20, "fibre 2 at the start": 20, "fibre 2 at 2 m": -20}
    with pytest.raises(ValueError, match="Give its Fiber, Taper or chain"):
        dispersion(chain)


def test_the_raman_response_is_the_damped_oscillator_of_blow_and_wood():
    time, spectrum = raman("blow_wood")
    t = time.dimension_values(0)
    exact = (12.2**2 + 32**2) / (12.2 * 32**2) * np.exp(-t / 32) * np.sin(t / 12.2)
    np.testing.assert_allclose(time.dimension_values(1), 1e3 * exact, atol=0.7)
    assert spectrum.dimension_values(0)[spectrum.dimension_values(1).argmax()] == pytest.approx(13.1, abs=0.1)
    assert [len(item) for item in raman()] == [3, 3]


def test_the_drift_is_the_loss_and_the_steps_add_up():
    example = fm.examples.soliton()
    ds = fm.simulate(example.pulse, example.fiber.replace(length="50 m", loss="20 dB/km"), n_save=11)
    drift, error, step = ds.fmas.plot_conservation()
    np.testing.assert_allclose(drift.dimension_values(1), 10 ** (-np.linspace(0, 0.1, 11)) - 1, atol=1e-5)
    assert step.vdims[0].unit == "m" and step.dimension_values(1).sum() == pytest.approx(50)
    np.testing.assert_allclose(error.dimension_values(1), np.maximum(abs(ds.Cp_error), 1e-16))


def test_several_runs_share_the_panels(soliton, breather):
    plot = conservation({"one": soliton, "two": breather}, show="step")
    assert [len(line) for line in plot] == [soliton.sizes["step"], breather.sizes["step"]]
    with pytest.raises(ValueError, match="neither Cp nor a step history"):
        conservation(soliton[["u"]])
