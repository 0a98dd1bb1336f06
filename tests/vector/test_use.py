"""Light with components in sums, files, grids and sweeps, and what bad input is told."""

import numpy as np
import pytest
import xarray as xr

import fmas_nb as fm

PULSE = fm.Pulse.sech(wavelength="1550 nm", t0=200, peak_power=500)
FIBER = fm.Fiber("1 m", ["-20 ps^2/km"], "2 /W/km", wavelength="1550 nm")
X = np.linspace(-20, 20, 41)
ROUND = np.exp(-(X[:, None] ** 2 + X**2) / 30)
SHAPES = np.array([ROUND, X * ROUND])


def graded(length="1 mm", **options):
    return fm.Fiber.graded_index(length, **{"core_diameter": "50 um", "na": 0.2, "modes": 3} | options)


def own(**options):
    return FIBER.replace(dispersion=[[-0.02], [-0.03]], **options)


def test_pulses_keep_their_polarisation():
    tilted = PULSE.polarized("30 deg")
    assert tilted.modes == ("x", "y") and PULSE.modes == () and "30°" in repr(tilted)
    assert (tilted.energy, tilted.fwhm) == pytest.approx((PULSE.energy, PULSE.fwhm))
    changed = [one.scaled(energy="1 nJ").dispersed(5e4).delayed(300) for one in (tilted, PULSE)]
    np.testing.assert_allclose(
        changed[0].field([0, 400]), np.outer([0.75**0.5, 0.5], changed[1].field([0, 400]))
    )
    assert (PULSE + PULSE.polarized(90)).energy == pytest.approx(2 * PULSE.energy)
    assert (PULSE + PULSE.polarized(0)).energy == pytest.approx(4 * PULSE.energy)
    assert (PULSE + PULSE.in_modes({2: 1})).modes == (0, 2)
    np.testing.assert_allclose(PULSE.polarized(10, 1).field(0.0), PULSE.polarized(10, "45 deg").field(0.0))


@pytest.mark.parametrize(
    "chain",
    [
        FIBER.replace(beat_length="1 m"),
        [fm.WavePlate.half(10), FIBER],
        graded(),
        own(profiles=(X, X, SHAPES)),
    ],
)
def test_a_result_is_saved_whole(chain, tmp_path):
    ds = fm.simulate(PULSE, chain, n_save=3)
    assert ds.u.dims == ("z", "mode", "t") and ds.Cp.dims == ("z", "mode")
    fm.save(ds, tmp_path / "run.h5")
    xr.testing.assert_identical(fm.load(tmp_path / "run.h5"), ds)


def test_one_mode_has_no_dimension():
    single = FIBER.replace(dispersion={"LP01": [-0.02]}, overlaps=np.ones((1, 1, 1, 1)))
    for pulse, fiber in (
        (PULSE.in_modes([1]), FIBER),
        (PULSE, single),
        (PULSE.in_modes({"LP01": 1}), single),
    ):
        xr.testing.assert_allclose(
            fm.simulate(pulse, fiber, n_save=2).u, fm.simulate(PULSE, FIBER, n_save=2).u
        )


@pytest.mark.parametrize("method", ["DP54_IP", "ERK43_IP", "IFM_RK4IP", "SySSM", "LEM", "CQE"])
def test_every_method_on_a_given_grid(method):
    fiber, grid = FIBER.replace(beat_length="2 m", correlation_length="0.3 m"), fm.Grid("5 ps", 256)
    steps = {"n_steps": 64} if method in ("IFM_RK4IP", "SySSM") else {}
    ds = fm.simulate(PULSE.polarized(40), fiber, grid=grid, method=method, n_save=3, **steps)
    best = fm.simulate(PULSE.polarized(40), fiber, grid=grid, n_save=2)
    assert np.linalg.norm(ds.u[-1] - best.u[-1]) < 2e-3 * np.linalg.norm(best.u[-1])


def test_profiles_give_the_area_in_any_scale_and_layout():
    named = xr.DataArray(-7 * SHAPES, {"x": ("x", X * 1e-6, {"units": "m"}), "y": X}, ("mode", "y", "x"))
    for given in (X, X, SHAPES), named.transpose("x", "mode", "y"):
        fiber = own(profiles=given, n2="2.6e-20 m^2/W")
        assert fiber.a_eff == pytest.approx(30 * np.pi) and fiber.modes.overlaps(1.2)[
            1, 1, 1, 1
        ] == pytest.approx(0.75)


def test_shots_differ_in_each_component():
    fiber = FIBER.replace(length="1 cm", gamma=0)
    shots = [fm.simulate(PULSE.polarized(0), fiber, noise=True, seed=1, shot=n, n_save=2) for n in (0, 0, 1)]
    first, again, other = (ds.u_w.sel(mode="y").values[-1] for ds in shots)
    assert np.array_equal(first, again) and abs(np.vdot(first, other)) < 0.3 * np.vdot(first, first).real


ASYMMETRIC = np.ones((2,) * 4)
ASYMMETRIC[0, 0, 0, 1] = 0.5
REFUSED = {
    "unknown mode 7.*modes 0, 1, 2": lambda: fm.simulate(PULSE.in_modes({7: 1}), graded()),
    "unknown mode 'LP11'": lambda: fm.simulate(PULSE.in_modes({"LP11": 1}), graded()),
    "unknown mode 1.*only one mode": lambda: fm.simulate(PULSE.in_modes([1, 1]), FIBER),
    r"shape \(2, 2, 2, 2\).*got \(2, 2\)": lambda: own(overlaps=np.eye(2)),
    r"symmetric.*0.5 at \[0, 0, 0, 1\]": lambda: own(overlaps=ASYMMETRIC),
    "overlaps must be finite": lambda: own(overlaps=ASYMMETRIC * np.nan),
    "overlaps must be real": lambda: own(overlaps=ASYMMETRIC * 1j),
    "must be positive; got 0 for p = 0": lambda: own(overlaps=0 * ASYMMETRIC),
    "exactly one of overlaps and profiles": lambda: FIBER.replace(dispersion=[[0.0]] * 3),
    "needs a dispersion for each mode": lambda: FIBER.replace(overlaps=ASYMMETRIC),
    "not intensities": lambda: own(profiles=(X, X, SHAPES**2)),
    "2 arrays.*got 1": lambda: own(profiles=(X, X, SHAPES[:1])),
    "cut off": lambda: own(profiles=(X[15:26], X, SHAPES[:, :, 15:26])),
    "are in µm": lambda: own(profiles=(X * 1e-6, X * 1e-6, SHAPES)),
    "but not both.*pulse.polarized": lambda: fm.simulate(PULSE.polarized(45), graded()),
    "but not both. Leave beat_length out": lambda: graded(beat_length="1 m"),
    'for "x" and for "y"': lambda: FIBER.replace(dispersion={"x": [0.0]}),
    "same modes": lambda: fm.simulate(PULSE, [graded(), FIBER]),
    "same shapes": lambda: fm.simulate(PULSE, [graded(), graded(core_diameter="62.5 um")]),
    "none may be a Taper": lambda: fm.simulate(PULSE, graded(core_diameter=["50 um", "40 um"])),
    "guides 1 mode, and so not the number 2": lambda: fm.simulate(
        PULSE, fm.Fiber.step_index(1e3, 8, na=0.12, modes=3)
    ),
    "within 7 %": lambda: fm.Fiber.step_index("1 m", "5 um", cladding="air", modes=3),
    "with 0 among them": lambda: graded(modes=[1, 2]),
    "modes must be a positive whole number": lambda: graded(modes=0),
    "modes goes with": lambda: fm.Fiber.pcf("1 m", "2 um", "1 um", modes=2),
    "none may be negative": lambda: PULSE.in_modes([1, -1]),
    "each of the 2 shares": lambda: PULSE.in_modes([1, 1], [0.0]),
    "next to nothing": lambda: PULSE.as_beam(graded(), "5 um", "1 mm"),
    "waist must be at least": lambda: PULSE.as_beam(graded(), 1e-5),
    "must know the profiles": lambda: PULSE.as_beam(FIBER, "5 um"),
    'Did you mean "0.785': lambda: PULSE.polarized(np.pi / 4),
    "angle must be an angle": lambda: PULSE.polarized("45 nm"),
    "angle must be an angle, such.*'x'": lambda: PULSE.polarized("x"),
    "ratio of the axes": lambda: PULSE.polarized(0, 45),
    "already": lambda: PULSE.polarized(0).polarized(10),
    'Did you mean "0.1 ps/m"': lambda: FIBER.replace(walk_off=0.1),
    "beat_length must be positive": lambda: FIBER.replace(beat_length="-1 m"),
    "needs a correlation_length": lambda: FIBER.replace(seed=1),
    "manakov=True": lambda: FIBER.replace(correlation_length="1 nm"),
    "averaged must be": lambda: FIBER.replace(averaged="yes"),
    "retardance needs its unit": lambda: fm.WavePlate(0.25),
    "extinction needs its unit": lambda: fm.Polarizer(extinction=1000),
    "tpa describes one mode": lambda: fm.simulate(PULSE.polarized(), FIBER.replace(tpa="1 cm/GW", a_eff=1.0)),
    "pump of a Drive.*got \\(0, 1\\)": lambda: fm.simulate(
        PULSE, [graded(), fm.Drive(PULSE.in_modes([1, 1]), 0.1)]
    ),
    "FMAS_THG describes one mode": lambda: fm.simulate(PULSE, graded(), model="FMAS_THG"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_told_what_to_do(message):
    with pytest.raises((ValueError, TypeError), match=message):
        REFUSED[message]()
