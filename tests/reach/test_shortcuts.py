"""The far field and the averaged waves, against plain solvers and closed forms."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import fmas_nb as fm
from fmas_nb import Fiber, Pulse

SHORTCUT = "averaging leaves out"


def fibre(length, betas, gamma, **options):
    return Fiber(length, betas, gamma, wavelength="1030 nm", **options)


def plainly(ds, fibres, steps=40):
    """The last spectrum of the envelope equation on the grid of `ds`, by split steps that grow with the pulse."""
    c, w = ds.u_w.values[0].copy(), ds.w.values - ds.w0
    for length, (beta2, beta3), gamma, loss in fibres:
        L = 1j * w**2 * (beta2 / 2 + beta3 / 6 * w) - loss / 2
        for h in np.diff(np.sinh(np.linspace(0, np.arcsinh(length / 1e5), steps + 1))) * 1e5:
            for share in (0.5 - 0.5 / 3**0.5, 1 / 3**0.5):  # a kick at each node of Gauss's rule
                u = np.fft.fft(c * np.exp(L * share * h))
                c = np.fft.ifft(u * np.exp(0.5j * gamma * h * abs(u) ** 2))
            c *= np.exp(L * (0.5 - 0.5 / 3**0.5) * h)
    return c


def distance(a, b):
    """Without the constant phase of the carrier."""
    overlap = np.vdot(b, a)
    return np.linalg.norm(a - b * overlap / abs(overlap)) / np.linalg.norm(b), np.angle(overlap)


@settings(max_examples=4, deadline=None, derandomize=True, database=None)
@given(
    power=st.floats(2, 12), sign=st.sampled_from([-1, 1]), third=st.floats(-0.04, 0.04), gain=st.floats(0, 9)
)
def test_a_stretched_pulse_agrees_with_a_plain_solver(power, sign, third, gain):
    pulse = Pulse.gaussian(wavelength="1030 nm", fwhm="100 fs", peak_power=power)
    parts = [(1.2e8, (0.023 * sign, third), 5e-9, 1e-9), (2e6, (0.023, 0.0), 1e-9, -gain / 2e6)]
    chain = [fibre(length, list(betas), gamma, loss=loss) for length, betas, gamma, loss in parts]
    ds = fm.simulate(pulse, chain, model="NSE", n_save=3)
    error, phase = distance(ds.u_w.values[-1], plainly(ds, parts))
    assert SHORTCUT in ds.audit and np.hypot(error, phase) < max(ds.error_estimate, 1e-5) < 2e-3


def test_the_shortcut_gives_what_steps_give_with_raman_and_a_taper():
    pulse = Pulse.sech(wavelength="1550 nm", fwhm="150 fs", peak_power="4 W")
    start = Fiber.preset("smf28", length="250 m", loss="8 dB/km")
    chain = [
        fm.Taper("250 m", [start, start.replace(gamma="4 /W/km")]),
        fm.Filter.band_pass("1552 nm", "25 nm"),
    ]
    short, stepped = (fm.simulate(pulse, chain, n_save=4, method=name) for name in (None, "ERK43_IP"))
    assert SHORTCUT in short.audit and SHORTCUT not in stepped.audit
    t = np.linspace(-6e4, 6e4, 41)
    a, b = (
        np.exp(-1j * np.outer(t - ds.t.values[0], ds.w.values)) @ ds.u_w.values[-1] for ds in (short, stepped)
    )
    assert np.linalg.norm(a - b) < 2e-4 * np.linalg.norm(b)


@pytest.mark.parametrize(
    "gain",
    [
        fm.Gain("4 /m", saturation_energy="50 pJ", bandwidth="6 THz", wavelength="1033 nm"),
        fm.RareEarth("Yb", core_diameter="6 um", density="2e25 /m^3", pump="150 mW"),
    ],
    ids=["saturable", "doped"],
)
def test_the_shortcut_goes_through_gain(gain, monkeypatch):
    pulse = Pulse.gaussian(wavelength="1030 nm", fwhm="100 fs", peak_power="5 W", repetition_rate="80 MHz")
    chain = [fibre("120 m", [0.023], "5 /W/km"), fibre("2 m", [0.023], "5 /W/km", gain=gain, loss="0.1 dB/m")]
    with monkeypatch.context() as patch:
        patch.delattr("fmas_nb.simulation.amplifier.Amplifier.added_to")  # which steps would need
        short = fm.simulate(pulse, chain, n_save=3)
    monkeypatch.setattr("fmas_nb.simulation.crossing.LARGE", 2**30)
    stepped = fm.simulate(pulse, chain, n_save=3)
    t = np.linspace(-4e4, 4e4, 41)
    a, b = (
        np.exp(-1j * np.outer(t - ds.t.values[0], ds.w.values)) @ ds.u_w.values[-1] for ds in (short, stepped)
    )
    assert SHORTCUT not in stepped.audit
    assert short.fmas.energy[-1] > 30 * short.fmas.energy[0]
    assert np.linalg.norm(a - b) / np.linalg.norm(b) < min(short.error_estimate, 3e-4)


def test_a_link_too_long_for_any_grid_has_the_closed_form():
    """A linear fibre changes only the phase, and a second one undoes that."""
    pulse = Pulse.gaussian(wavelength="1030 nm", t0="100 fs", peak_power="1 W")
    there, back = fibre("20 km", [0.02], 0), fibre("4 km", [-0.1], 0)
    ds = fm.simulate(pulse, [there, back], n_save=3)
    assert ds.t.size > 10**6 and ds.steps < 200
    middle = ds.u_w.isel(z=1, w=slice(None, None, 997))
    detuning = middle.w.values - ds.w0
    expected = np.exp(
        -((100 * detuning) ** 2) / 2 + 2e8j * detuning**2 - 1j * middle.w.values * float(ds.t[0])
    )
    np.testing.assert_allclose(middle.values * 2 * ds.t_max, 100 * np.sqrt(2 * np.pi) * expected, atol=0.05)
    assert float(abs(ds.u.isel(z=-1).sel(t=0))) == pytest.approx(1, abs=1e-3)


def test_a_pulse_that_comes_back_to_its_focus_is_stepped_there():
    pulse = Pulse.gaussian(wavelength="1030 nm", fwhm="100 fs", peak_power="4 W")
    parts = [(1e8, (0.023, 0.0), 5e-9, 0.0), (4e7, (-0.1, 0.0), 2e-8, 0.0)]
    ds = fm.simulate(
        pulse, [fibre(x, list(betas), gamma) for x, betas, gamma, _ in parts], model="NSE", n_save=3
    )
    stepped = fm.simulate(
        pulse, [fibre(x, list(b), g) for x, b, g, _ in parts], model="NSE", n_save=3, method="ERK43_IP"
    )
    t = np.linspace(-3e4, 3e4, 41)
    a, b = (
        np.exp(-1j * np.outer(t - one.t.values[0], one.w.values)) @ one.u_w.values[-1]
        for one in (ds, stepped)
    )
    assert SHORTCUT in ds.audit and np.linalg.norm(a - b) < 3e-4 * np.linalg.norm(b)


def test_the_best_compressor_undoes_a_long_stretcher():
    pulse = Pulse.gaussian(wavelength="1030 nm", fwhm="100 fs", peak_power="1 mW")
    chain = [fibre("800 m", [0.023, 0.04], "5 /W/km"), fm.Splice("-10 dB"), fm.Compressor(tod="best")]
    ds = fm.simulate(pulse, chain, n_save=4)
    assert (ds.compressor_gdd, ds.compressor_tod) == pytest.approx((-1.84e7, -3.2e7), rel=1e-5)
    assert float(ds.isel(z=-1).fmas.peak_power) == pytest.approx(0.01, rel=1e-3)


def test_a_result_past_the_largest_grid_is_refused_with_its_size():
    pulse = Pulse.sech(wavelength="1550 nm", fwhm="100 fs", peak_power="10 W")
    with pytest.raises(fm.TooLargeError, match=r"grid of 1\.\de\+08 points.*shorten the fibre"):
        fm.simulate(pulse, Fiber.preset("smf28", length="1000 km"))


def lines_of(ds):
    return abs(ds.u_w.values[-1]) ** 2


@pytest.mark.parametrize("pump", [0.5, 3.0])
def test_raman_gain_between_continuous_waves_takes_few_steps(pump):
    fiber = Fiber.preset("smf28", length="20 km")
    waves = Pulse.cw(wavelength="1450 nm", power=pump) + Pulse.cw(wavelength="1550 nm", power="1 mW")
    ds = fm.simulate(waves, fiber)
    bins = np.sort(np.argsort(abs(ds.u_w.values[0]))[-2:])
    w = ds.w.values[bins]
    gains = 2 * fiber.gamma_at(w) * fiber.raman.fraction * fiber.raman.transfer(np.diff(w))[0].imag * [1, -1]
    powers = solve_ivp(
        lambda z, p: p * (gains * p[::-1] - fiber.loss), (0, 2e10), [1e-3, pump], rtol=1e-10, atol=1e-18
    ).y[:, -1]
    # The pump of 3 W ends at 1e-8 of the light, which is below the floor for colours.
    np.testing.assert_allclose(lines_of(ds)[bins], powers, rtol=5e-4, atol=1e-10)
    assert ds.evaluations < 1e4


@settings(max_examples=4, deadline=None, derandomize=True, database=None)
@given(st.floats(1, 5), st.floats(1e-3, 1), st.sampled_from([0, 1e-3, 0.4]), st.floats(30, 100))
def test_averaged_waves_agree_with_steps_that_resolve_their_beats(power, share, third, gap):
    fiber = Fiber.preset("smf28", length=6e7 / power * (30 / gap) ** 2)
    sizes = {1450: power, 1450 + gap: share * power, 1450 + 0.43 * gap: third * power}
    waves = sum(Pulse.cw(wavelength=f"{nm} nm", power=size) for nm, size in sizes.items() if size)
    short = fm.simulate(waves, fiber, n_save=2)
    assume(SHORTCUT in short.audit)
    stepped = fm.simulate(waves, fiber, n_save=2, n_steps=3000)
    a, b = (ds.u_w[-1].assign_coords(w=np.rint(ds.w * ds.t_max / np.pi)) for ds in (short, stepped))
    a = a.reindex_like(b, fill_value=0).values
    assert np.linalg.norm(a - b.values) < 1e-5 * np.linalg.norm(a)
    products = abs(b.values) > 3e-5 * np.linalg.norm(a)
    np.testing.assert_allclose(a[products], b.values[products], rtol=2e-2)


def test_waves_that_mix_are_stepped():
    fiber = Fiber("200 m", ["-0.5 ps^2/km"], "10 /W/km", wavelength="1550 nm")
    ds = fm.simulate(
        Pulse.cw(wavelength="1550 nm", power=1) + Pulse.cw(wavelength="1558 nm", power=1e-3), fiber
    )
    assert SHORTCUT not in ds.audit and np.sort(lines_of(ds))[-3] > 1e-3
