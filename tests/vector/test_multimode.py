"""Several modes against closed forms, and against the benchmark of an independent solver."""

import itertools
import math

import numpy as np
import pytest
from scipy.linalg import eigh_tridiagonal

import fmas_nb as fm

W0, THZ = fm.units.frequency_of(1.55), 2e-3 * math.pi
# S_plmn/S_0000 of g, x·g and (x² - y²)·g, in every order of the indices.
OVERLAPS = {
    "0000": 1,
    "0011": 1 / 2,
    "0022": 1 / 4,
    "0112": 1 / 4,
    "1111": 3 / 4,
    "1122": 3 / 8,
    "2222": 9 / 16,
}


def parabola(length="1 cm", **options):
    """R = 25 µm, n₀ = 1.45 and Δ = 0.01."""
    glass = {"na": 1.45 * math.sqrt(0.02), "cladding": 1.45 * math.sqrt(0.98), "n2": "2.6e-20 m^2/W"}
    return fm.Fiber.graded_index(length, core_diameter="50 um", **glass | options)


def sech(power, t0=50):
    return fm.Pulse.sech(w0=W0, t0=t0, peak_power=power)


def tensor():
    S = np.zeros((3,) * 4)
    for indices, value in OVERLAPS.items():
        for order in itertools.permutations(map(int, indices)):
            S[order] = value
    return S


def test_the_modes_of_a_parabola():
    fiber = parabola(modes=6)
    betas = [one.beta(W0) for one in fiber.modes.dispersions]
    np.testing.assert_allclose(betas, np.repeat([5.872159, 5.866494, 5.860823], [1, 2, 3]), atol=1e-6)
    assert fiber.a_eff_at(W0) == pytest.approx(188.968, abs=1e-3) == fiber.modes.profiles(W0).area
    S = fiber.modes.overlaps(W0)
    np.testing.assert_allclose(S[np.ix_(*[[0, 1, 3]] * 4)], tensor(), atol=1e-13)
    assert np.count_nonzero(abs(S) > 1e-12) == 224


def test_the_overlaps_of_a_parabola_are_those_of_the_table(shared):
    table, S = np.zeros((6,) * 4), parabola(modes=6).modes.overlaps(W0)
    for *indices, value in np.loadtxt(shared / "expected" / "grin_overlaps.csv", delimiter=",", skiprows=3):
        for order in itertools.permutations(map(int, indices)):
            table[order] = value
    np.testing.assert_allclose(S, table, atol=1e-12)


@pytest.mark.parametrize(
    ("raman", "averaged", "shares", "kept", "shifts"),
    [
        (False, None, (0.358011, 0.486839, 0.155150), 1, (-0.1993, -0.1107, 0.8072)),
        (True, None, (0.364669, 0.487411, 0.147920), 0.975811, (-4.8454, -4.4090, -4.0925)),
        (False, True, (0.355826, 0.488348, 0.155826), 1, None),
        (True, True, (0.362345, 0.488897, 0.148758), 0.975839, None),
    ],
)
def test_the_benchmark_of_three_modes(raman, averaged, shares, kept, shifts):
    shapes = parabola(modes=[0, 1, 3]).modes.profiles(W0)
    given = {"profiles": (shapes.x, shapes.y, shapes.values)} if raman else {"overlaps": tensor()}
    betas = [lambda w, q=q: q * (-5.6e-3 + (w - W0) * 1e-4) - 0.0125 * (w - W0) ** 2 for q in range(3)]
    fiber = fm.Fiber("0.1 m", betas, "0.5 /W/km", w0=W0, raman=raman, averaged=averaged, **given)
    ds = fm.simulate(sech(1e5).in_modes([0.3, 0.6, 0.1]), fiber, self_steepening=raman, n_save=2)
    end = ds.isel(z=-1).fmas
    np.testing.assert_allclose(end.energy / end.energy.sum(), shares, rtol=1e-4)
    assert float(end.energy.sum()) == pytest.approx(kept * 1e7, rel=1e-4)
    assert shifts is None or np.allclose((end.w_centroid - W0) / THZ, shifts, rtol=1e-3)
    np.testing.assert_allclose(ds.Cp.sum("mode"), ds.Cp[0].sum(), rtol=1e-4)


def test_the_modes_of_a_step_solve_the_wave_equation():
    """Against finite differences in the radius."""
    fiber, k = fm.Fiber.step_index("1 m", "20 um", na=0.15, modes=10), math.tau / 1.55
    r, h = (np.arange(8000) + 0.5) / 100, 0.01

    def squares(lobes):
        """β² less the cladding's, from the highest down."""
        own = -2 / h**2 - lobes**2 / r**2 + (r < 10) * (0.15 * k) ** 2
        beside = (r[1:] + r[:-1]) / (2 * h**2 * np.sqrt(r[1:] * r[:-1]))
        return eigh_tridiagonal(own, beside, eigvals_only=True, select="v", select_range=(0, 1))[::-1]

    orders = (0, 0), (1, 0), (1, 0), (2, 0), (2, 0), (0, 1), (3, 0), (3, 0), (1, 1), (1, 1)
    betas = np.sqrt([(k * fm.Material("silica").index(1.55)) ** 2 + squares(n)[m] for n, m in orders])
    np.testing.assert_allclose(fiber.modes.offsets(np.array([W0]), W0)[:, 0], betas - betas[0], rtol=1e-4)
    shapes = fiber.modes.profiles(W0)
    flat, cell = shapes.values.reshape(10, -1), np.diff(shapes.x)[0] ** 2
    np.testing.assert_allclose(cell * flat @ flat.T, np.eye(10), atol=2e-3)
    summed = cell * shapes.area * np.einsum("pi,li,mi,ni->plmn", *[flat] * 4, optimize=True)
    np.testing.assert_allclose(fiber.modes.overlaps(W0), summed, atol=1e-4)
    assert shapes.area == pytest.approx(fiber.a_eff_at(W0), rel=5e-3)


def test_light_in_one_mode_alone_is_the_scalar_run():
    """By symmetry, neither of these two feeds the other."""
    fiber, t = fm.Fiber.step_index("5 cm", "16 um", na=0.12, modes=[0, 1]), np.linspace(-300, 300, 99)
    second, own = fiber.modes.dispersions[1], fiber.modes.overlaps(W0)[1, 1, 1, 1]
    scalars = fiber.replace(modes=1), fiber.replace(modes=1, dispersion=second, n2=own * fiber.n2)
    for mode, scalar in enumerate(scalars):
        ds = fm.simulate(sech(2e4).in_modes({mode: 1}), fiber, n_save=2, accuracy=1e-5)
        alone = fm.simulate(sech(2e4), scalar, n_save=2, accuracy=1e-5)
        late = scalar.length * (scalar.dispersion.beta1(W0) - fiber.dispersion.beta1(W0))
        found, expected = ds.sel(mode=mode).fmas.pulse().field(t + late), alone.fmas.pulse().field(t)
        assert np.linalg.norm(found - expected) < 1e-4 * np.linalg.norm(expected)
        assert "mode" not in alone.dims and ds.fmas.energy[-1, 1 - mode] < 1e-20 * sech(2e4).energy


def test_a_gaussian_beam_fills_the_modes_as_a_coherent_state():
    fiber, r0 = parabola(modes=15), 5.48409
    shifted = sech(1).as_beam(fiber, math.sqrt(2) * r0, (0, "4 um"))
    groups = np.bincount(np.repeat(range(5), range(1, 6)), abs(shifted.field(0.0)) ** 2)
    mean = (4 / r0) ** 2 / 2
    np.testing.assert_allclose(
        groups, [math.exp(-mean) * mean**q / math.factorial(q) for q in range(5)], rtol=1e-4
    )
    assert shifted.peak_power == pytest.approx(groups.sum()) and not shifted.field(0.0)[1]
    wide = abs(sech(1).as_beam(fiber, 2 * math.sqrt(2) * r0).field(0.0)) ** 2
    np.testing.assert_allclose(wide[[0, 5, 14]], 0.64 * 0.36 ** np.arange(3), rtol=1e-5)


def test_a_centred_beam_images_itself():
    period = 555.36 * 5.866494 / 5.877819  # π/κ, with the β of the middle group for k
    fiber = parabola(period, modes=[0, 5], n2=0)
    ds = fm.simulate(sech(1, 500).as_beam(fiber, "10 um"), fiber, n_save=3)
    first, halfway, last = (ds.fmas.beam(z) for z in ds.z.values)
    np.testing.assert_allclose(last, first, atol=1e-4 * float(first.max()))
    assert halfway.max() > 2 * first.max()
    assert float(first.integrate(["x", "y"])) == pytest.approx(float(ds.fmas.energy[0].sum()))


def test_a_breathing_beam_amplifies_the_sidebands_of_the_geometric_instability():
    """Ω = √(2π/(z_p·β₂)), for z_p = 615.70 µm and 16.55 ps²/km. Averaging would lose them."""
    w0, kappa = fm.units.frequency_of(1.064), math.pi / 615.70
    betas = [lambda w, q=q: 0.01655 / 2 * (w - w0) ** 2 - q * kappa for q in (0, 2)]
    overlaps = parabola(modes=[0, 5]).modes.overlaps(W0)
    fiber = fm.Fiber("6 cm", betas, "1 /W/km", w0=w0, overlaps=overlaps)
    light, grid = fm.Pulse.cw(w0=w0, power=1e5).in_modes([0.7, 0.3]), fm.Grid(1500, 1024)
    ds = fm.simulate(light, fiber, model="NSE", noise=True, seed=2, grid=grid, n_save=2)
    gain = (abs(ds.u_w) ** 2).sum("mode").where(ds.w > w0 + 20 * THZ)
    assert (float((gain[-1] / gain[0]).idxmax("w")) - w0) / THZ == pytest.approx(125.0, abs=3)
    assert not ds.averaged and (gain[-1] / gain[0]).max() > 10


def test_weak_light_in_a_long_fibre_is_averaged():
    fiber = fm.Fiber.graded_index("2 m", core_diameter="50 um", na=0.2, modes=6)
    ds = fm.simulate(sech(2e3, 200).as_beam(fiber, "8 um", "4 um"), fiber, n_save=11)
    assert ds.averaged and ds.sizes["step"] < 100 and ds.error_estimate < 1e-2
    assert ds.mode_profile.dims == ("mode", "y", "x") and ds.mode.values.tolist() == list(range(6))


def test_modes_may_have_names_and_losses_of_their_own():
    betas = {"core": [0.0], "ring": lambda w: 1e-3 + 1e-6j + 0 * w}
    fiber = fm.Fiber("1 m", betas, 0, w0=W0, overlaps=tensor()[:2, :2, :2, :2])
    light = sech(1).in_modes({"ring": 3, "core": 1}, {"ring": "90 deg"})
    np.testing.assert_allclose(light.field(0.0), [0.75**0.5 * 1j, 0.5], atol=1e-12)
    ds = fm.simulate(light, [fiber, fm.Splice(transmission=0.5)], n_save=3)
    np.testing.assert_allclose(ds.fmas.energy[-1] / light.energy, [0.125, 0.375 * math.exp(-2)], rtol=1e-6)
    assert ds.mode.values.tolist() == ["core", "ring"]
    for by_place, shares in ((sech(1), [1, 0]), (sech(1).in_modes([0, 1]), [0, 1])):
        np.testing.assert_allclose(
            fm.simulate(by_place, fiber, n_save=2).fmas.energy[0] / light.energy, shares
        )
