"""Terms and elements of a user's own, against closed forms and against the built-in physics."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fmas_nb as fm
from fmas_nb import Element, Fiber, Pulse, Taper
from fmas_nb.config import FT, IFT

W0 = 1.2
PULSE = Pulse.sech(w0=W0, t0=200.0, peak_power=500)


def fiber(length=2e6, betas=(-0.02,), gamma=0.0, **more):
    return Fiber(length, list(betas), gamma, w0=W0, **more)


def run(pulse, chain, **options):
    return fm.simulate(pulse, chain, **{"model": "NSE", "n_save": 3, **options})


def error(ds, field):
    """Of the output, against a function of time."""
    exact = field(ds.t.values)
    return np.linalg.norm(ds.u.values[-1] - exact) / np.linalg.norm(exact)


def difference(ds, other):
    return error(ds, other.fmas.pulse().field)


def kerr(u, t, z):
    return 2e-9j * abs(u) ** 2 * u


@pytest.mark.parametrize(
    "options", [{}, {"grid": fm.Grid(8e3, 2048)}, {"n_steps": 400}, {"method": "LEM", "tol": 1e-7}], ids=str
)
def test_a_kerr_term_of_ones_own_is_the_built_in_one(options):
    pulse = PULSE.scaled(peak_power=2000)
    own, built_in = run(pulse, fiber(terms=[kerr]), **options), run(pulse, fiber(gamma=2e-9), accuracy=1e-5)
    assert difference(own, built_in) < max(1e-4, own.error_estimate) and own.terms == ["kerr"]


@pytest.mark.parametrize("model", ["FMAS_S_R", "FMAS", "FMAS_THG", "NSE"])
def test_the_fused_kernels_give_what_the_plain_terms_give(model, monkeypatch):
    pulse = Pulse.sech(w0=1.5, t0=15.0, peak_power=2e4)
    guide = Fiber(
        300.0, Fiber.preset("esm").dispersion, n2=3e-8, a_eff=lambda w: 1 + 1 / w**2, raman="blow_wood"
    )
    options = {"model": model, "grid": fm.Grid(300, 2048), "n_steps": 1000}
    fast = run(pulse, guide, **options)
    monkeypatch.setattr("fmas_nb.simulation.medium.fused", lambda *arguments: None)
    np.testing.assert_allclose(run(pulse, guide, **options).u, fast.u, atol=1e-9)


def test_a_term_in_a_taper_follows_its_cross_sections():
    def section(x, own):
        def term(u, t, z):
            return (1 + x) * kerr(u, t, z)

        return fiber(terms=[term]) if own else fiber(gamma=2e-9 * (1 + x))

    built_in = run(PULSE, Taper(2e6, lambda x: section(x, False)))
    for sections in (lambda x: section(x, True)), [section(x, True) for x in (0, 0.5, 1)]:
        assert difference(run(PULSE, Taper(2e6, sections)), built_in) < 1e-4


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.floats(-0.3, 0.3), st.integers(-5000, 5000))
def test_the_band_follows_a_term_that_depends_on_time_and_place(shift, delay):
    def accelerate(u, t, z):
        return -2j * shift * z / 2e6**2 * t * u

    pulse = Pulse.sech(w0=W0, t0=200.0, peak_power=1, delay=delay)
    ds = run(pulse, fiber(betas=[0.0], terms=[accelerate]))
    assert error(ds, lambda t: pulse.field(t) * np.exp(-1j * shift * t)) < 1e-3


def test_the_window_follows_a_term_that_delays_with_a_plain_fft():
    def drift(u, t, z):
        return IFT(1j * 3e-3 * 2 * np.pi * np.fft.fftfreq(t.size, t[1] - t[0]) * FT(u))

    ds = run(PULSE, fiber(betas=[0.0], terms=[drift]))
    assert error(ds, lambda t: PULSE.field(t - 6e3) * np.exp(-6e3j * W0)) < 1e-3


@pytest.mark.parametrize("place", [1e5, 612345.0, 1.9e6])
def test_no_step_jumps_over_a_short_piece_of_a_term(place):
    ds = run(PULSE, fiber(terms=[lambda u, t, z: -1e-3 * u * np.exp(-(((z - place) / 600) ** 2))]), n_save=2)
    assert float(ds.fmas.energy[-1]) == pytest.approx(PULSE.energy * math.exp(-1.2 * math.pi**0.5), rel=1e-3)


def test_a_term_that_needs_frequency_is_the_built_in_gain():
    def shape(w):
        return 4e-6 * np.exp(-(((w - W0 - 0.01) / 0.01) ** 2))

    class Gain(fm.Term):
        def prepare(self, axes, fiber):
            return lambda u, t, z: axes.envelope(shape(axes.w) / 2 * axes.spectrum(u))

    weak = PULSE.scaled(peak_power=1)
    own, built_in = (
        run(weak, fiber(gamma=2e-9, **one)) for one in ({"terms": [Gain()]}, {"loss": lambda w: -shape(w)})
    )
    assert difference(own, built_in) < 1e-4


def test_the_envelope_leaves_out_the_carriers_phase_along_a_chain():
    squeezer = Fiber(1e4, lambda w: 4.9 * w + 0.3, 0, w0=W0, terms=[lambda u, t, z: 1e-4 * u.conj()])
    ds = run(PULSE, [squeezer, Element(lambda u, t: u.real), squeezer])
    assert float(ds.fmas.energy[-1]) == pytest.approx(PULSE.energy * math.exp(4), rel=1e-5)


def test_a_term_that_makes_light_needs_a_grid():
    pumped = fiber(betas=[0.0], terms=[lambda u, t, z: 1e-6 * np.exp(-(((t - 2e4) / 500) ** 2))])
    with pytest.raises(ValueError, match="makes light.*grid"):
        run(PULSE, pumped)
    ds = run(PULSE, pumped, grid=fm.Grid(3e4, 4096))
    assert error(ds, lambda t: PULSE.field(t) + 2 * np.exp(-(((t - 2e4) / 500) ** 2) - 1j * W0 * t)) < 1e-5


def test_a_term_that_depends_on_the_grid_is_refined_or_reported():
    def running(u, t, z):  # a sum with an error of first order in the step
        return 1e-11j * np.cumsum(abs(u) ** 2, axis=-1) * (t[1] - t[0]) * u

    ds = run(PULSE, fiber(betas=[0.0], terms=[running]))
    assert error(ds, lambda t: PULSE.field(t) * np.exp(2j * (1 + np.tanh(t / 200)))) < 1e-2
    with pytest.warns(fm.AccuracyWarning):
        run(PULSE, fiber(terms=[lambda u, t, z: 1e-7j * math.log(t.size) * u]))


def halved(u, t, z=0):
    return u[::2]


def forgetful(u, t, z=0):
    u *= 2


def poisoned(u, t, z=1e9):
    return u * (math.nan if z > 1e6 else 0)


@pytest.mark.parametrize(("function", "text"), [(halved, "shape"), (forgetful, "None"), (poisoned, "NaN")])
def test_a_bad_answer_is_named(function, text):
    for stage in fiber(terms=[kerr, function]), Element(function):
        with pytest.raises(ValueError, match=f"{function.__name__}.*{text}"):
            run(PULSE, [fiber(), stage])


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: fiber(terms=[3]), "terms must"),
        (lambda: fiber(terms=[fm.FreeCarriers]), "instances"),
        (lambda: Element(3), "function must"),
        (lambda: fiber(tpa="0.5 cm/GW"), "a_eff"),
        (lambda: fiber(tpa=5e-12, a_eff=1), "m/W"),
        (lambda: run(PULSE, fiber(terms=[fm.FreeCarriers()])), "tpa"),
    ],
)
def test_bad_arguments_are_named(make, text):
    with pytest.raises((TypeError, ValueError), match=text):
        make()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(-0.8, 0.8), st.floats(-3e4, 3e4), st.floats(0, 30), st.floats(0, 0.9))
def test_the_grid_holds_what_an_element_makes(shift, delay, depth, absorption):
    def in_time(u, t):
        return (
            u
            * np.sqrt(1 - absorption / (1 + abs(u) ** 2 / 50))
            * np.exp(1j * (depth * np.sin(t / 300) - shift * t))
        )

    class Delay(Element):
        def apply(self, u, axes):
            return axes.envelope(axes.spectrum(u) * np.exp(1j * axes.w * delay))

    ds = fm.simulate(PULSE, [Element(in_time), Delay()])
    assert error(ds, lambda t: in_time(PULSE.field(t - delay), t - delay)) < 1e-5


def test_an_element_may_add_light_far_away():
    probe = Pulse.gaussian(w0=W0 + 0.1, t0=300.0, peak_power=1, delay=5e4)
    ds = run(PULSE, Element(lambda u, t: u + probe.field(t) * np.exp(1j * W0 * t)))
    assert error(ds, (PULSE + probe).field) < 1e-5


def test_a_linear_element_gives_its_response():
    class Grating(Element):
        def response(self, w, w0):
            return np.exp(0.5j * 3e5 * (w - w0) ** 2)

    assert error(run(PULSE, Grating()), PULSE.dispersed(3e5).field) < 1e-6


def test_a_gate_too_sharp_for_any_grid_is_refused():
    with pytest.raises(fm.TooLargeError, match="gate.*softer"):
        run(PULSE, Element(lambda u, t: u * (t > 10), name="gate"), accuracy=1e-4)


def test_light_moved_out_of_the_users_band_is_reported():
    with pytest.warns(fm.AccuracyWarning, match="larger grid"):
        run(PULSE, Element(lambda u, t: u * (1 + np.exp(-0.7j * t))), grid=fm.Grid(4e3, 256))


def test_a_modulated_wave_has_bessels_sidebands():
    from scipy.special import jv

    grid = fm.Grid(math.pi / 1e-3, 128)
    ds = run(Pulse.cw(w0=W0, power=1), Element(lambda u, t: u * np.exp(5j * np.cos(1e-3 * t))), grid=grid)
    orders = np.rint((ds.w.values - W0) / 1e-3)
    np.testing.assert_allclose(abs(ds.u_w.values[-1]), abs(jv(orders, 5)), atol=1e-6)


def test_noise_comes_back_behind_an_element_that_absorbs():
    def floor(chain):
        ds = run(PULSE, chain, noise=True, seed=1)
        return np.mean(abs(ds.u_w.values[-1, abs(abs(ds.w.values - W0) - 0.08) < 0.02]) ** 2) * np.ptp(
            ds.t.values
        )

    assert floor([fiber(), Element(lambda u, t: 0.1 * u), fiber()]) == pytest.approx(floor(fiber()), rel=0.1)


def test_own_physics_is_swept_stored_and_saved(tmp_path):
    def study(depth):
        return run(PULSE, [fiber(terms=[kerr]), Element(lambda u, t: depth * u, name="attenuator")])

    ds = fm.sweep(study, {"depth": [0.5, 1.0]}, workers=1, progress=False, store=tmp_path / "store")
    np.testing.assert_allclose(ds.fmas.energy.isel(z=-1), np.array([0.25, 1]) * PULSE.energy, rtol=1e-5)
    fm.save(study(0.5), tmp_path / "one.h5")
    first, second = fm.load(tmp_path / "one.h5").chain
    assert "kerr" in first and "attenuator" in second


def silicon(**more):
    arguments = {
        "gamma": 2 * math.pi / 1.55 * 6e-5,
        "a_eff": "0.1 um^2",
        "loss": "2 dB/cm",
        "tpa": "5e-12 m/W",
    }
    return Fiber("1 cm", [0.0], wavelength="1550 nm", **arguments | more)


SECH = Pulse.sech(wavelength="1550 nm", fwhm="1 ps", peak_power="10 W")


def test_two_photon_absorption_has_its_closed_form():
    """Yin and Agrawal, Opt. Lett. 32, 2031 (2007)."""
    ds = run(SECH, silicon(), accuracy=1e-6)
    peak = ds.fmas.pulse().field(0.0)
    assert abs(peak) ** 2 == pytest.approx(1.260193, rel=1e-6)
    assert np.angle(peak) + 2 * math.pi == pytest.approx(7.835592, rel=1e-6)
    assert float(ds.fmas.energy[-1]) / SECH.energy == pytest.approx(0.203472, abs=1e-6)
    wave = run(Pulse.cw(wavelength="1550 nm", power="10 W"), silicon(), model="auto")
    assert float(wave.fmas.peak_power[-1]) == pytest.approx(1.260193, rel=1e-5)


def test_a_pulse_leaves_its_carriers_behind():
    carriers, wire = fm.FreeCarriers(lifetime="1 s"), silicon()
    density = carriers.density(run(SECH, wire), wire).isel(z=0)
    x = np.tanh(density.t / SECH.t0)
    np.testing.assert_allclose(density / 1.48e5, (2 + 3 * x - x**3) / 4, atol=4e-3)


def test_carriers_absorb_and_shift_to_the_blue_as_plain_steps_say():
    from scipy.integrate import solve_ivp
    from scipy.signal import lfilter

    t, tau = np.linspace(-8e3, 8e3, 8001), 3e3
    decay, source = math.exp(-2 / tau), 5e-6 / (2 * fm.config.HBAR * SECH.w0 * 0.1**2)
    k = SECH.w0 / 0.299792458

    def rate(z, u):
        N = lfilter([1, decay], [1, -decay], source * abs(u) ** 4)  # trapezoids, 2 fs wide
        return ((1j * k * 6e-5 - 2.5e-5) * abs(u) ** 2 - (0.725e-9 + 1.35e-9j * k) * N) * u

    u = solve_ivp(rate, (0, 1e4), SECH.field(t), rtol=1e-8, atol=1e-10, t_eval=[1e4]).y[:, -1]
    ds = run(SECH, silicon(loss=0, terms=[fm.FreeCarriers(lifetime=tau)]))
    assert np.linalg.norm(ds.fmas.pulse().field(t) - u) < 1e-4 * np.linalg.norm(u)
    assert ds.fmas.w_centroid[-1] > SECH.w0 + 1e-5


def test_a_continuous_wave_meets_the_carriers_steady_state():
    ds = run(Pulse.cw(wavelength="1550 nm", power=0.1), silicon(loss=0, terms=[fm.FreeCarriers()]))
    b, c = 5e-5, 1.45e-9 * 1e6 * 5e-6 / (2 * fm.config.HBAR * ds.w0 * 0.1**2)

    def distance(P):  # the integral of -dP/(b·P² + c·P³)
        return 1 / (b * P) - c / b**2 * math.log((b + c * P) / P)

    assert distance(float(ds.fmas.peak_power[-1])) - distance(0.1) == pytest.approx(1e4, rel=1e-4)
