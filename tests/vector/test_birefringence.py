"""Two polarisations against closed forms, and against the benchmarks of an independent solver."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fmas_nb as fm

W0, THZ, GAMMA = fm.units.frequency_of(1.55), 2e-3 * math.pi, 2e-9


def fiber(length, beta2=-0.02, gamma=GAMMA, **options):
    return fm.Fiber(length, [beta2], gamma, w0=W0, **options)


def sech(power, t0=200):
    return fm.Pulse.sech(w0=W0, t0=t0, peak_power=power)


def wave(power, shift=0.0):
    return fm.Pulse.cw(w0=W0 + shift, power=power)


def line(ds, w=W0):
    """The amplitudes (z, mode) of a continuous wave."""
    return ds.u_w.sel(w=w, method="nearest").values


def distance(a, b):
    return float(np.linalg.norm(np.asarray(a) - np.asarray(b)) / np.linalg.norm(b))


def output(ds, t):
    return (
        ds.fmas.pulse().field(t)
        if "mode" not in ds.dims
        else np.array([ds.sel(mode=one).fmas.pulse().field(t) for one in ds.mode.values])
    )


@pytest.mark.parametrize(
    ("averaged", "energies", "shifts", "times"),
    [
        (None, (80.0233, 79.9767), (0.292340, -0.292510), (-38.56, 40.00)),
        (False, (80.0233, 79.9767), (0.292340, -0.292510), (-38.56, 40.00)),
        (True, (80, 80), (0.292424, -0.292424), (-39.28, 39.28)),
    ],
)
def test_soliton_trapping(averaged, energies, shifts, times):
    guide = fiber("20 m", beat_length="5 cm", walk_off="0.1 ps/m", averaged=averaged)
    ds = fm.simulate(sech(400).polarized("45 deg"), guide, model="NSE", n_save=2)
    end, power = ds.isel(z=-1).fmas, abs(ds.u[-1]) ** 2
    np.testing.assert_allclose(end.energy / 1e3, energies, rtol=3e-5)
    np.testing.assert_allclose((end.w_centroid - W0) / THZ, shifts, rtol=1e-4)
    np.testing.assert_allclose((power * ds.t).sum("t") / power.sum("t"), times, rtol=1e-3)
    assert ds.averaged == (averaged is not False)


def test_without_a_nonlinearity_the_slow_axis_arrives_late():
    guide = fiber("20 m", gamma=0, beat_length="5 cm", walk_off="0.1 ps/m")
    power = abs(fm.simulate(sech(400).polarized(45), guide, n_save=2).u[-1]) ** 2
    np.testing.assert_allclose((power * power.t).sum("t") / power.sum("t"), (1000, -1000), rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "energies", "shifts"),
    [
        ({}, (70.3638, 129.6362), (0, 0)),
        ({"averaged": True}, (50, 150), (0, 0)),
        ({"raman": "blow_wood"}, (65.0191, 134.9809), (-0.12734, -0.11912)),
    ],
)
def test_coherent_coupling(options, energies, shifts):
    guide = fiber("10 m", beat_length="4 m", **options)
    end = fm.simulate(sech(500).polarized(60), guide, self_steepening=False, n_save=2).isel(z=-1).fmas
    np.testing.assert_allclose(end.energy / 1e3, energies, rtol=1e-4)
    np.testing.assert_allclose((end.w_centroid - W0) / THZ, shifts, atol=2e-5)


@pytest.mark.parametrize(("raman", "phase"), [(None, 2 / 3), ("blow_wood", 2 / 3 * 0.82 + 0.18)])
def test_the_phase_of_circular_light(raman, phase):
    u = line(fm.simulate(wave(500).polarized(0, 1), fiber("1 m", raman=raman), n_save=2))
    np.testing.assert_allclose(u[-1] / u[0], np.exp(1j * phase), rtol=1e-5)


def test_an_ellipse_turns_and_keeps_its_shape():
    u = line(fm.simulate(wave(500).polarized(0, "30 deg"), fiber("1 m"), n_save=2))[-1]
    expected = wave(500).polarized("0.288675 rad", "30 deg").field(0.0)
    np.testing.assert_allclose(np.outer(u, u.conj()), np.outer(expected, expected.conj()), atol=2e-3)


@pytest.mark.parametrize(("angle", "seeded", "gain"), [(90, 0, math.pi), (0, 1, 0.0)])
def test_only_the_fast_axis_is_unstable(angle, seeded, gain):
    critical = 3 * (math.tau / 4e6) / (2 * GAMMA)
    ds = fm.simulate(wave(2 * critical).polarized(angle + 1e-5), fiber("6 m", beat_length="4 m"), n_save=7)
    power = abs(line(ds)[:, seeded]) ** 2
    if gain:
        assert math.log(power[6] / power[4]) / 2 == pytest.approx(gain, rel=1e-3)
    else:
        assert power.max() < 1.001 * power[0]


def test_the_gain_of_the_vector_instability():
    shift, rate, beta2, walk_off = W0 / round(W0 / (3.546 * THZ)), 2e-6, 0.06, 1.5e-3
    guide = fiber("5 m", beta2, 2e-8, walk_off=walk_off, averaged=True)
    light = wave(200).polarized(45) + wave(1e-10, shift).polarized(90)
    ds = fm.simulate(light, guide, model="NSE", n_save=6)
    blue, red = (abs(line(ds, W0 + side * shift)) ** 2 for side in (1, -1))
    d, v = beta2 * shift**2 / 2, walk_off * shift / 2
    j = d * (d + 2 * rate)
    exact = 2e6 * math.sqrt(math.sqrt(4 * j * v**2 + (4 * rate * d / 3) ** 2) - j - v**2)
    assert math.log(blue[5, 1] / blue[4, 1]) == pytest.approx(exact, rel=1e-3)
    assert exact == pytest.approx(2.367, abs=0.05)
    assert blue[5, 1] > 10 * blue[5, 0] and red[5, 0] > 10 * red[5, 1]


@pytest.mark.parametrize("coherent", [False, True])
def test_sidebands_grow_from_noise_far_from_the_pump(coherent):
    """No scalar gain announces them, and those of the coherent term forbid averaging it."""
    beta2, expected = 0.06, (16 if coherent else 3.546) * THZ
    matched = {"beat_length": math.tau / (beta2 * expected**2 / 2 - 4e-6 / 3)}
    axes = matched if coherent else {"walk_off": "1.5 ps/m", "averaged": True}
    light, grid = wave(200).polarized(0 if coherent else 45), fm.Grid("10 ps", 1024)
    ds = fm.simulate(
        light, fiber("4 m", beta2, 2e-8, **axes), model="NSE", noise=True, seed=3, n_save=2, grid=grid
    )
    fast = abs(ds.u_w.sel(mode="y")[-1].where(ds.w > W0 + THZ, 0)) ** 2
    assert float(fast.idxmax("w")) - W0 == pytest.approx(expected, rel=0.02)
    assert fast.max() > 1e3 * fast.where(fast > 0).median() and ds.averaged != coherent


@pytest.mark.parametrize(("angle", "sign"), [(0, 1), (90, -1)])
def test_light_on_one_axis_is_the_scalar_run(angle, sign):
    guide, t = fiber("0.5 m", raman="blow_wood", loss="1 dB/m"), np.linspace(-600, 600, 99)
    pulse, axes = sech(2e4, 50), {"beat_length": "7 mm", "walk_off": "0.4 ps/m"}
    ds = fm.simulate(pulse.polarized(angle), guide.replace(**axes), accuracy=1e-5, n_save=2)
    alone = fm.simulate(pulse, guide, accuracy=1e-5, n_save=2).fmas.pulse().delayed(sign * 100)
    lit, dark = output(ds, t)[::sign]
    assert distance(lit, alone.field(t) * np.exp(1j * sign * (math.pi * 500 / 7 - W0 * 100))) < 2e-5
    assert not dark.any()


def test_linear_light_at_any_angle_is_the_scalar_run_in_a_round_fibre():
    guide, t = fm.Fiber.step_index("5 cm", "3 um", na=0.3), np.linspace(-300, 300, 99)
    turned = output(fm.simulate(sech(5e4, 40).polarized(35), guide, accuracy=1e-5, n_save=2), t)
    alone = output(fm.simulate(sech(5e4, 40), guide, accuracy=1e-5, n_save=2), t)
    assert distance(turned, np.outer([math.cos(math.radians(35)), math.sin(math.radians(35))], alone)) < 2e-5


def test_a_dispersion_for_each_axis():
    t, both = np.linspace(-2000, 2000, 99), fm.Fiber("3 m", {"x": [-0.02], "y": [0.03, 0.1]}, GAMMA, w0=W0)
    for row, betas in enumerate(([-0.02], [0.03, 0.1])):
        alone = output(fm.simulate(sech(500), fm.Fiber("3 m", betas, GAMMA, w0=W0), n_save=2), t)
        assert (
            distance(output(fm.simulate(sech(500).polarized(90 * row), both, n_save=2), t)[row], alone) < 1e-3
        )
    pair = [lambda w, s=s: -0.01 * (w - W0) ** 2 + s * (math.pi / 3e5 + 1e-4 * (w - W0)) for s in (1, -1)]
    same = fm.Fiber("3 m", pair, GAMMA, w0=W0), fiber("3 m", beat_length="30 cm", walk_off="0.2 ps/m")
    assert distance(*(output(fm.simulate(sech(500).polarized(30), one, n_save=2), t) for one in same)) < 1e-4


def test_self_steepening_and_raman_conserve_the_photons_of_both_axes_together():
    ds = fm.simulate(
        sech(3e4, 25).polarized(30, 0.4), fiber("20 cm", beat_length="5 cm", raman=True), n_save=5
    )
    photons = (abs(ds.u_w) ** 2 / ds.w).sum("w")
    np.testing.assert_allclose(ds.Cp / ds.Cp[0].sum(), photons / photons[0].sum(), rtol=1e-6)
    np.testing.assert_allclose(ds.Cp.sum("mode"), ds.Cp[0].sum(), rtol=1e-4)
    assert (
        np.ptp(ds.Cp.values[:, 0]) > 0.01 * ds.Cp[0, 0]
        and ds.fmas.energy[-1].sum() < 0.99 * ds.fmas.energy[0].sum()
    )


def test_a_taper_adds_up_its_birefringence():
    ends = [
        fiber("1 m", 0, 0, beat_length=beat, walk_off=delay)
        for beat, delay in (("1 m", 1e-4), ("0.2 m", 5e-4))
    ]
    t, mean = np.linspace(-900, 900, 99), fiber("1 m", 0, 0, beat_length=1e6 / 3, walk_off=3e-4)
    runs = (fm.simulate(sech(1).polarized(45), one, n_save=2) for one in (fm.Taper("1 m", ends), mean))
    assert distance(*(output(ds, t) for ds in runs)) < 1e-5


def test_a_beat_length_of_millimetres_takes_no_more_steps():
    pulse, guide = sech(4000, 100), fiber("5 m", raman="blow_wood")
    scalar = fm.simulate(pulse, guide)
    ds = fm.simulate(pulse.polarized(45), guide.replace(beat_length="2 mm", walk_off="0.2 ps/m"))
    assert ds.averaged and ds.sizes["step"] < 1.2 * scalar.sizes["step"] and ds.error_estimate < 1e-2


def test_averaging_is_of_second_order_and_gives_way_to_a_finer_accuracy():
    pulse, t = sech(1000).polarized(30, 0.3), np.linspace(-1000, 1000, 99)

    def run(beats, **options):
        accuracy = options.pop("accuracy", None)
        return fm.simulate(
            pulse, fiber("2 m", beat_length=2e6 / beats, **options), n_save=2, accuracy=accuracy
        )

    for beats in 60.1, 120.1:
        exact, default = run(beats, accuracy=1e-6), run(beats)
        plain, mended = (
            distance(output(ds, t), output(exact, t)) for ds in (run(beats, averaged=True), default)
        )
        assert default.averaged and not exact.averaged
        assert mended < default.error_estimate and mended < 0.03 * plain and 0.02 < plain * beats < 0.5


def test_the_audit_finds_a_fast_term_that_is_phase_matched():
    """A seed on the fast axis, where the coherent term has gain. The whole field hardly shows it."""
    shift, beta2, rate = 4 * THZ, 0.35, 1e-6
    pump, seed = (fm.Pulse.gaussian(w0=w, t0=5e4, peak_power=p) for w, p in ((W0, 500), (W0 + shift, 1e-6)))
    guide = fiber("3 m", beta2, beat_length=math.tau / (beta2 * shift**2 / 2 - rate / 3))
    ds = fm.simulate(pump + seed.polarized(90), guide, model="NSE", n_save=2)
    fast = ds.fmas.energy.sel(mode="y")
    assert not ds.averaged and "runs, each finer" in ds.audit and fast[-1] > 1.5 * fast[0]


def test_random_plates_give_the_delay_of_the_closed_form():
    """The rms delay between the principal states is Δβ₁√(ℓL)."""

    def squared_delay(seed):
        guide = fiber("16 m", 0, 0, walk_off="0.1 ps/m", correlation_length="1 m", seed=seed)
        _, joints = guide.modes.joints(guide.length)
        jones, slope, plate = np.eye(2), np.zeros((2, 2)), np.diag([50j, -50j])
        for turn in [np.eye(2), *joints]:
            jones, slope = turn @ jones, turn @ slope + plate @ turn @ jones
        return guide, jones, slope, 4 * np.linalg.det(slope).real

    delays = np.sqrt([squared_delay(seed)[-1] for seed in range(600)])
    assert np.sqrt(np.mean(delays**2)) == pytest.approx(400, rel=0.04)
    assert delays.mean() == pytest.approx(0.921 * 400, rel=0.04)
    guide, jones, slope, _ = squared_delay(5)
    power = (abs(fm.simulate(sech(1, 2e4).polarized(0), guide, n_save=2).u[-1]) ** 2).sum("mode")
    expected = (jones[:, 0].conj() @ slope[:, 0]).imag
    assert float((power * power.t).sum() / power.sum()) == pytest.approx(expected, abs=0.5)


def test_short_plates_tend_to_the_manakov_limit():
    pulse, t = sech(250 * 9 / 8).polarized(20, 0.5), np.linspace(-1000, 1000, 99)

    def power(**options):
        return np.sum(
            abs(output(fm.simulate(pulse, fiber("6 m", **options), model="NSE", n_save=2), t)) ** 2, 0
        )

    soliton = abs(sech(250 * 9 / 8).field(t)) ** 2
    assert distance(power(manakov=True), soliton) < 1e-4
    assert (
        distance(power(correlation_length="1 cm", seed=3), soliton) < 0.02 < 0.1 < distance(power(), soliton)
    )


def test_a_seed_fixes_the_plates():
    a, b, c = (
        fm.simulate(sech(500), fiber("1 m", walk_off=1e-4, correlation_length="30 cm", seed=seed), n_save=2)
        for seed in (1, 1, 2)
    )
    assert a.identical(b) and abs(a.fmas.energy[-1, 0] / c.fmas.energy[-1, 0] - 1) > 0.01
    assert a.fiber_seed == 1 and float(a.fmas.energy[-1].sum()) == pytest.approx(sech(500).energy, rel=1e-5)


ANGLES = st.integers(-1800, 1800).map(lambda tenths: tenths / 10)


@settings(max_examples=15)
@given(ANGLES, ANGLES)
def test_plates_polarizers_and_splices(light, axis):
    def behind(*elements):
        u = line(fm.simulate(wave(1).polarized(light), list(elements)))[-1]
        return np.outer(u, u.conj())

    def state(*arguments):
        u = wave(1).polarized(*arguments).field(0.0)
        return np.outer(u, u.conj())

    malus = math.cos(math.radians(light - axis)) ** 2
    for found, expected in (
        (behind(fm.Polarizer(axis)), malus * state(axis)),
        (np.trace(behind(fm.Polarizer(axis, extinction="20 dB"))), malus + 0.01 * (1 - malus)),
        (behind(fm.WavePlate.half(axis)), state(f"{2 * axis - light} deg")),
        (behind(fm.WavePlate.quarter(f"{light + 45} deg")), state(0, 1)),
        (behind(fm.Splice(transmission=0.5, angle=axis)), state(f"{light - axis} deg") / 2),
    ):
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_quarter_of_a_beat_length_is_a_quarter_wave_plate():
    t, pulse = np.linspace(-500, 500, 9), sech(1).polarized(25)
    runs = (
        fm.simulate(pulse, one, n_save=2)
        for one in (fiber("1 mm", 0, 0, beat_length="4 mm"), fm.WavePlate.quarter())
    )
    assert distance(*(output(ds, t) for ds in runs)) < 1e-6


def test_each_axis_has_its_own_photon_of_noise_behind_any_polarizer():
    chain = [
        fiber("1 mm", 0, 0),
        fm.Polarizer(30),
        fiber("1 mm", 0, 0, loss="3 dB/mm"),
        fm.Splice("2 dB", angle=70),
    ]
    ds = fm.simulate(
        sech(1e-12), chain, noise=True, seed=4, grid=fm.Grid("20 ps", 4096), n_save=2, method="ERK43_IP"
    )
    u = (ds.u_w / np.sqrt(fm.config.HBAR * ds.w / 4e4)).values
    covariance = u @ u.conj().transpose(0, 2, 1) / ds.w.size
    np.testing.assert_allclose(covariance, np.broadcast_to(np.eye(2), covariance.shape), atol=0.06)


def test_a_compressor_finds_the_best_phase_for_both_axes():
    stretched = fm.Pulse.gaussian(w0=W0, fwhm=50, peak_power=1, gdd=3000).polarized(70, 0.3)
    assert fm.Compressor().fitted(stretched).gdd == pytest.approx(-3000, rel=1e-6)


def test_a_term_of_ones_own_gets_both_axes():
    def twist(u, t, z):
        return 1e-6 * np.array([-u[1], u[0]])

    ds = fm.simulate(sech(1).polarized(0), fiber("1 m", gamma=0, terms=[twist]), n_save=2)
    np.testing.assert_allclose(
        ds.fmas.energy[-1] / sech(1).energy, np.square([math.cos(1), math.sin(1)]), rtol=1e-4
    )


@pytest.mark.parametrize(
    ("term", "averaged"),
    [
        (lambda u, t, z: -1e-9 * abs(u) ** 2 * u, True),
        (lambda u, t, z: 1e-5 * (z > 5e4) * np.array([-u[1], u[0]]), False),
        (lambda u, t, z: 1e-3j * np.array([-u[0], u[1]]), False),
    ],
    ids=["absorbs", "twists", "undoes the birefringence"],
)
def test_a_term_that_changes_the_beats_forbids_averaging_them(term, averaged):
    guide = fiber("16 cm", beat_length=math.pi * 1e3, terms=[term])
    assert fm.simulate(wave(500).polarized(30), guide, n_save=2).averaged == averaged


def test_the_pump_of_a_drive_may_bring_the_polarisation():
    ds = fm.simulate(wave(1), [fm.Drive(wave(10).polarized(90), 0.1)])
    np.testing.assert_allclose(abs(line(ds)[-1]) ** 2, [0.9, 1.0])


def test_the_slices_of_an_averaged_run_show_the_beats():
    pulse, guide = sech(1000).polarized(30, 0.3), fiber("1 m", beat_length="1.3 cm")
    default, full = (fm.simulate(pulse, guide.replace(averaged=one), n_save=30) for one in (None, False))
    ripple = np.ptp(full.fmas.energy.values[:, 0])
    assert default.averaged and ripple > 1e-4 * pulse.energy
    np.testing.assert_allclose(default.fmas.energy, full.fmas.energy, atol=0.03 * ripple)
