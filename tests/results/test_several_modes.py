"""Results with the dimension `mode`: each part, their total, the polarisation and the beam."""

import numpy as np
import pytest
import xarray as xr
from scipy.io import loadmat

import fmas_nb as fm
from fmas_nb.results.dataset import mark_original

QUANTITIES = "power peak_power energy average_power fwhm t_centroid rms_duration w_centroid rms_bandwidth"
QUANTITIES = [*QUANTITIES.split(), "fwhm_bandwidth", "instantaneous_frequency"]


def everything(fmas):
    methods = (
        fmas.spectral_density("dBm/nm"),
        fmas.spectrogram(width=60, t_lim=(-99, 99), w_lim=(1.9, 2.1), n_t=4),
    )
    return [*(getattr(fmas, name) for name in QUANTITIES), *methods]


def test_a_mode_is_a_result_like_any_other(turning):
    for whole, part in zip(everything(turning.fmas), everything(turning.sel(mode="y").fmas), strict=True):
        assert np.allclose(whole.sel(mode="y"), part, equal_nan=True), whole.name
    again = turning.sel(mode="y").fmas.pulse()
    assert again.average_power == pytest.approx(float(turning.fmas.average_power.sel(mode="y")[-1]))


def test_the_total_does_not_depend_on_how_one_pulse_is_shared(made_of):
    def pulse(t):
        return np.exp(-(1 + 2j) * ((t - 50) / 90) ** 2) * np.ones((2, 1))

    one, shared = made_of(pulse), made_of(lambda t: pulse(t)[:, None] * np.array([[0.6], [0.8j], [0]]), "abc")
    for expected, total in zip(everything(one.fmas), everything(shared.fmas.total), strict=True):
        bright = expected > -60
        assert np.allclose(total.where(bright), expected.where(bright), equal_nan=True), expected.name
    for name, arguments in (("frog", ()), ("autocorrelation", ()), ("analyser", ("2 nm",))):
        xr.testing.assert_allclose(*(getattr(ds.fmas, name)(*arguments) for ds in (one, shared)))
    assert np.isnan(shared.fmas.fwhm.sel(mode="c")).all()


def test_the_total_of_modes_that_walk_apart(turning):
    t = np.linspace(-600, 600, 120001)
    power = 75 * np.exp(-((t / 100) ** 2)) + 25 * 0.95**12 * np.exp(-(((t + 240) / 100) ** 2))
    for ds in (turning, turning.chunk(z=5, mode=1), turning.transpose("mode", ...), turning.drop_vars("u_w")):
        assert ds.fmas.total.peak_power[-1].values == pytest.approx(power.max(), rel=1e-5)
        assert ds.fmas.total.fwhm[-1].values == pytest.approx(np.ptp(t[power > power.max() / 2]), abs=0.05)
    with pytest.raises(ValueError, match="along mode"):
        _ = turning.sum("mode").fmas.energy


def test_stokes_parameters_of_a_beat_with_walk_off(turning):
    k, energy = np.arange(13), 100 * 100 * np.sqrt(np.pi)
    x, y = 0.75 * energy, 0.25 * energy * 0.95**k
    cross = 2 * np.sqrt(x * y) * np.exp(-((20 * k / 200) ** 2) - 2j * np.pi * k / 16)
    expected = np.array([x + y, x - y, cross.real, cross.imag])
    for ds in (turning, turning.drop_vars("u"), turning.sel(mode=["y", "x"])):
        assert np.allclose(ds.fmas.stokes(), expected, atol=1e-9 * energy)
    for along in "tw":
        assert np.allclose(turning.fmas.stokes(along).integrate(along), expected, atol=1e-9 * energy)
    assert np.allclose(turning.fmas.extinction_ratio(), 10 * np.log10(x / y))
    assert np.allclose(turning.fmas.ellipse().degree, np.linalg.norm(expected[1:], axis=0) / expected[0])
    assert turning.fmas.ellipse("t").degree.min() == pytest.approx(1)
    red = turning.sel(w=slice(None, turning.w0))
    assert np.allclose(red.fmas.stokes().sel(stokes="S0"), red.drop_vars("u").fmas.total.energy)


@pytest.mark.parametrize(("angle", "ellipticity"), [(0, 0), (30, 0), (-70, 20), (50, -44)])
def test_the_ellipse_of_a_jones_vector(made_of, angle, ellipticity):
    a, e = np.radians([angle, ellipticity])
    jones = np.array([[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]]) @ [np.cos(e), 1j * np.sin(e)]
    ds = made_of(lambda t: [jones[:, None] * np.exp(-((t / 100) ** 2))], "xy").isel(z=0)
    assert ds.fmas.ellipse().to_dataarray().values == pytest.approx([angle, ellipticity, 1])
    best = ds.fmas.extinction_ratio(best=True)
    assert best == pytest.approx(-20 * np.log10(abs(np.tan(e)))) if e else best > 140


def test_the_beam_swings_across_the_fibre(swinging):
    for k, z in enumerate(swinging.z.values):
        beam = swinging.fmas.beam(z)
        exact = np.exp(-((beam.x - 3 * np.cos(2 * np.pi * k / 8)) ** 2 + beam.y**2) / 25) / (25 * np.pi)
        assert abs(beam / (100 * np.sqrt(np.pi)) - exact).max() < 1e-6
    alone = swinging.sel(mode=1)
    assert alone.fmas.beam().integrate(["x", "y"]) == pytest.approx(float(alone.fmas.energy[-1]))
    for ds, wanted, message in (
        (alone, "stokes", 'both modes "x" and "y"'),
        (alone[["u"]], "beam", "mode_profile"),
    ):
        with pytest.raises(ValueError, match=message):
            getattr(ds.fmas, wanted)()


def test_coherence_of_each_mode_and_of_all(made_of):
    """x is the same in every shot, and y has half its energy and a phase that cancels over the pairs."""
    shots = [
        made_of(lambda t, s=s: [[np.exp(-((t / 99) ** 2)) * a for a in (2**0.5, s)]], "xy") for s in (1, 1j)
    ]
    ds = mark_original(xr.concat(shots, "shot", data_vars="all"))
    assert ds.fmas.mean_coherence().values.ravel() == pytest.approx([1, 0])
    assert ds.fmas.total.mean_coherence().item() == pytest.approx(2 / 3)
    assert ds.fmas.total.mean_spectrum("dBm/nm").dims == ("z", "w")
    assert len(fm.plots.coherence(ds, show=["spectrum", "coherence", "noise"], spectrum="dBm/nm")) == 3


def test_export_has_the_sum_and_each_mode(turning, tmp_path):
    held = loadmat(fm.export(turning, tmp_path / "a.mat", what="profile", z="all"))
    assert np.allclose(held["power"], held["power_of_x"] + held["power_of_y"])
    assert held["power_of_x"].max() == pytest.approx(75, rel=1e-2)
    total = fm.read_spectrum(fm.export(turning, tmp_path / "a.csv"))
    assert -total.integrate("wavelength_nm") == pytest.approx(float(turning.fmas.total.energy[-1]), rel=1e-3)
    pulse = fm.Pulse.from_file(fm.export(turning, tmp_path / "y.csv", mode="y", per="dBm/nm"))
    assert pulse.peak_power == pytest.approx(25 * 0.95**12, rel=1e-3)
    with pytest.raises(ValueError, match="mode must be one of 'x', 'y'; got 0"):
        fm.export(turning, tmp_path / "a.csv", mode=0)


def test_a_sweep_over_an_argument_named_mode_is_no_set_of_modes(launched):
    def run(mode):
        return launched(fm.Pulse.sech(w0=2, t0=50, peak_power=mode))

    ds = fm.sweep(run, {"mode": [1, 2]}, workers=1, progress=False)
    assert ds.fmas.total.peak_power.dims == ("mode", "z")
    with pytest.raises(ValueError, match="several along mode"):
        fm.plots.profiles(ds)
