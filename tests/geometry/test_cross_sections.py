"""Each geometry against values computed apart from the package, and against its limits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import jv, jvp, kv, kvp

import fmas_nb as fm
from fmas_nb import Fiber, Material
from fmas_nb.units import DB, frequency_of


def index(fiber, length):
    return fiber.dispersion.beta(frequency_of(length)) * length / (2 * np.pi)


def zeros(fiber):
    return 1e3 * frequency_of(fiber.dispersion.zero_dispersion())[::-1]


@pytest.mark.parametrize(
    "name, n, zero",
    [
        ("Fused silica", 1.444024, 1272.8),
        ("silica + 10 % GeO₂", 1.458989, 1316.6),
        ("100% GeO2", 1.587102, 1738.1),
        ("zblan", 1.490362, 1708.6),
        ("As₂S₃", 2.437273, 4896),
        ("Si3N4", 1.996280, 1584.7),
    ],
)
def test_a_plate_has_its_materials_index_and_zero_dispersion(name, n, zero):
    plate = Fiber.bulk("1 mm", name)
    assert index(plate, 1.55) == approx(n, abs=1e-6)
    assert zeros(plate) == approx([zero], rel=1e-4)
    assert plate.gamma_at(1.2) == 0


def test_a_material_of_ones_own_is_the_same_in_every_form(tmp_path):
    B, L = [0.6961663, 0.4079426, 0.8974794], np.array([0.0684043, 0.1162414, 9.896161])
    x = np.linspace(0.4, 2.2, 80)
    n = Material("silica").index(x)
    np.savetxt(file := tmp_path / "glass.txt", np.c_[1e3 * x, n], header="wavelength [nm]  n")
    forms = [
        Material.sellmeier(B, L**2),
        Material.sellmeier(B, resonances=[f"{1e3 * one} nm" for one in L]),
        lambda um: np.sqrt(1 + sum(b * um**2 / (um**2 - pole**2) for b, pole in zip(B, L, strict=True))),
        (x, n),
        np.c_[x, n],
        dict(zip(x, n, strict=True)),
        file,
        str(file),
    ]
    for core in forms:
        rod = Fiber.step_index("1 m", "2 um", core=core, cladding="air", n2="2.6e-20 m^2/W")
        assert rod.dispersion.D("800 nm") == approx(63.51, abs=0.01)
    assert 5 < Material(forms[2]).wavelengths[1] < 7.5  # short of the resonance at 9.9 µm


@pytest.mark.parametrize(
    "arguments, length, n, D, zero, area",
    [
        ({"core_diameter": "8.2 um", "na": 0.12}, 1.55, 1.4460833, 17.034, 1298.0, 79.63),
        ({"core_diameter": 1.0, "cladding": "air"}, 0.8, 1.356941, 289.96, 549.6, 0.5499),
        ({"core_diameter": "2000 nm", "cladding": "air"}, 0.8, 1.425745, 63.51, 716.4, 1.7853),
        ({"core_diameter": 2.5, "core": "silica", "cladding": 1}, 0.8, 1.435156, 12.37, 780.3, 2.6907),
        ({"pitch": 1.6, "hole_diameter": 1.28}, 0.8, 1.428534, 34.91, 746.8, 1.8744),
        ({"pitch": "2 um", "hole_ratio": 0.6}, 0.8, 1.441612, -33.75, 870.8, 4.138),
        ({"pitch": 3.0, "hole_diameter": "1.35 um"}, 1.06, 1.442412, 6.15, 1029.9, 13.615),
    ],
)
def test_fibres_of_glass_have_their_check_values(arguments, length, n, D, zero, area):
    fiber, w = (
        (Fiber.pcf if "pitch" in arguments else Fiber.step_index)("1 m", **arguments),
        frequency_of(length),
    )
    assert index(fiber, length) == approx(n, abs=1e-6)
    assert fiber.dispersion.D(length) == approx(D, abs=0.01)
    assert zeros(fiber)[0] == approx(zero, abs=0.1)
    assert fiber.a_eff_at(w) == approx(area, rel=2e-4)
    assert fiber.gamma_at(w) == approx(2 * np.pi / length * 2.6e-8 / area, rel=2e-4)
    assert fiber.raman.fraction == 0.18


def test_a_doped_core_and_its_second_mode():
    fiber = Fiber.step_index("1 m", "8.2 um", core="3.314 % GeO2")
    assert (fiber.dispersion.D(1.55), zeros(fiber)[0]) == approx((16.56, 1310.4), abs=0.01)
    fiber = fiber.replace(na=0.12)
    assert fiber.cutoff == approx(1.2855, abs=1e-4)
    assert "second mode: guided below 1285 nm\n" in repr(fiber) and "HE11" in repr(fiber)
    assert "and so at 1064 nm" in repr(fiber.replace(wavelength="1064 nm"))
    assert Fiber.pcf("1 m", 3.0, hole_ratio=0.35).cutoff == 0  # endlessly single-mode
    assert Fiber.step_index("1 m", 50, na=0.22).cutoff == np.inf


@given(st.floats(1.0, 12.0), st.floats(1.003, 2.4))
def test_the_mode_solves_the_textbooks_equations(v, contrast):
    outer, inner, k = 1.4, 1.4 * contrast, 2 * np.pi / 1.1
    v += contrast - 1  # a strong contrast loses its mode sooner
    a = v / (k * np.sqrt(inner**2 - outer**2))

    def parts(n):
        u, w = k * a * np.sqrt(inner**2 - n**2), k * a * np.sqrt(n**2 - outer**2)
        return u, w, jvp(1, u) / (u * jv(1, u)), kvp(1, w) / (w * kv(1, w))

    def mismatch(n):
        u, w, J, K = parts(n)
        return (J + K) * (inner**2 * J + outer**2 * K) - (n * (u**-2 + w**-2)) ** 2

    ends = np.sqrt(inner**2 - (np.array([0.3, min(0.99999 * v, 2.404)]) / (k * a)) ** 2)
    n = brentq(mismatch, *ends, xtol=1e-15)
    u, w, J, K = parts(n)
    s = (u**-2 + w**-2) / (J + K)

    def flux(r):
        bessel, x, local = (jv, u, inner) if r < 1 else (kv, w, outer)
        even, odd = (bessel(m, x * r) / (x * bessel(1, x)) for m in (0, 2))
        return (1 - s) * (local**2 - s * n**2) * even**2 + (1 + s) * (local**2 + s * n**2) * odd**2

    def integral(power):
        return sum(quad(lambda r: r * flux(r) ** power, *span)[0] for span in ((0, 1), (1, 1 + 30 / w)))

    fiber = Fiber.step_index("1 m", f"{2 * a} um", core=inner, cladding=outer, n2=3e-8)
    assert index(fiber, 1.1) == approx(n, abs=1e-9)
    assert fiber.a_eff_at(frequency_of(1.1)) == approx(
        2 * np.pi * a**2 * integral(1) ** 2 / integral(2), rel=1e-5
    )


def test_a_wide_core_is_the_glass_to_high_order_and_is_tame_beyond_its_range():
    wide, glass = Fiber.step_index("1 m", "50 mm", na=0.2), fm.PropConst.from_index(Material("silica").index)
    plate = Fiber.bulk("1 mm")
    assert plate.dispersion.derivatives(2.3, 8) == approx(glass.derivatives(2.3, 8), rel=2e-3)
    assert wide.a_eff_at(2.3) == approx(1.49717 * 25e3**2, rel=1e-3)
    low, high = plate.dispersion.valid
    assert plate.dispersion.beta2(np.array([0.0, 30.0])) == approx(
        plate.dispersion.beta2(np.array([low, high]))
    )


def test_glasses_whose_indices_cross_give_a_fibre_short_of_that_colour():
    fiber = Fiber.step_index("1 m", 46, core="40 % GeO2", cladding="ZBLAN")
    lengths = frequency_of(np.geomspace(*fiber.dispersion.valid, 50))
    assert fiber.a_eff_at(frequency_of(lengths)) == approx(fiber.geometry.mode(lengths).area, rel=1e-3)


def test_the_valid_range_ends_where_a_thin_rod_loses_its_mode():
    rod = Fiber.step_index("1 mm", "400 nm", cladding="air")
    assert frequency_of(rod.dispersion.valid[0]) == approx(1.45, abs=0.1)
    with pytest.warns(fm.AccuracyWarning, match="outside 210 nm to"):
        fm.simulate(fm.Pulse.sech(wavelength="2 um", fwhm="100 fs", peak_power=1), rod, n_save=2)


@pytest.mark.parametrize(
    "gas, excess, n2",
    [
        ("He", 31.949, 0.3565),
        ("neon", 61.583, 0.6417),
        ("ar", 257.309, 8.377),
        ("Kr", 391.072, 22.82),
        ("Xe", 638.368, 67.09),
    ],
)
def test_each_gas_has_its_index_and_n2(gas, excess, n2):
    tube = Fiber.capillary("1 m", "50 mm", gas=gas, pressure="100 kPa")
    assert 1e6 * (index(tube, 0.8) - 1) == approx(excess, abs=1e-3)
    assert float(f"{1e12 * tube.n2:.4g}") == n2
    assert tube.replace(pressure=2, temperature="586.3 K").n2 == approx(tube.n2, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "gas, pressure, beta2, zero, gamma",
    [
        ("Ar", "1 bar", 9.696, [964.6], 2.813e-9),
        ("He", "400 mbar", -8.125, [379.8], 4.787e-11),
        ("Xe", 0, -8.5, [], 0),
    ],
)
def test_capillaries_have_their_check_values(gas, pressure, beta2, zero, gamma):
    tube, w = Fiber.capillary("1 m", "250 um", gas=gas, pressure=pressure), frequency_of(0.8)
    assert 1e6 * tube.dispersion.beta2(w) == approx(beta2, abs=1e-3)
    assert zeros(tube) == approx(zero, abs=0.1)
    assert 1e15 * tube.gamma_at(w) == approx(1e9 * gamma, rel=2e-4)
    assert (1e6 * tube.loss_at(w) / DB, tube.a_eff_at(w)) == approx((0.6152, 23393), rel=1e-4)
    assert tube.raman is None


def test_arguments_of_fiber_take_the_models_place_and_survive_a_change_of_geometry():
    fiber = Fiber.pcf("1 m", 2, 1.2, loss="1 dB/m", raman=None, n2="5.2e-20 m^2/W").replace(pitch=2.4)
    plain = Fiber.pcf("1 m", 2.4, hole_ratio=0.5)
    assert fiber.gamma_at(2.0) / plain.gamma_at(2.0) == approx(2)
    assert fiber.raman is None and 1e6 * fiber.loss == approx(DB)
    assert 1e6 * fiber.replace(gamma="0.1 /W/m", w0=2.0).gamma_at(2.0) == approx(0.1)
    assert plain.replace(hole_diameter=1.44).geometry.ratio == approx(0.6)
    assert plain.replace(length="2 m", dispersion=[0.01], wavelength="1 um").dispersion.beta2(3.0) == 0.01


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: Fiber.pcf("1 m", 2, 1.8), "from 0.4 µm to 1.6 µm; got 0.9"),
        (lambda: Fiber.pcf("1 m", 2, hole_ratio=0.1), "0.2 to 0.8"),
        (lambda: Fiber.pcf("1 m", [3, 1.2], 1.2), "0.2 to 0.8"),
        (lambda: Fiber.pcf("1 m", 2), "hole_diameter or hole_ratio"),
        (lambda: Fiber.pcf("1 m", 0.1, 0.05), "larger pitch"),
        (lambda: Fiber.pcf("1 m", 2, 1).replace(pich=3), "Did you mean pitch"),
        (lambda: Fiber.step_index("1 m", 8.2e-6, na=0.12), "core_diameter.*slip"),
        (lambda: Fiber.step_index("1 m", -8, na=0.12), "core_diameter must be positive"),
        (lambda: Fiber.step_index("1 m", 8), "one of na or core; got none"),
        (lambda: Fiber.step_index("1 m", 8, na=0.1, core="ZBLAN"), "got both"),
        (lambda: Fiber.step_index("1 m", 8, na=12), "numerical aperture"),
        (lambda: Fiber.step_index("1 m", 8, na=0.1, cladding="air"), "na goes with a cladding of glass"),
        (lambda: Fiber.step_index("1 m", 8, core="silica", cladding="ZBLAN"), "index lies above"),
        (lambda: Fiber.step_index("1 m", 8, core="silica"), "index lies above"),
        (lambda: Fiber.step_index("1 m", 8, core="flint"), "core must be one of silica"),
        (lambda: Fiber.step_index("1 m", 8, core=1.5), "Give n2"),
        (lambda: Fiber.step_index("1 m", 8, core=lambda x: 1.5 + 4000 / x**2), "core.*wavelength in µm"),
        (lambda: Fiber.step_index("1 m", {0: 8, "2 m": 4}, na=0.1), "ascend from 0 to length"),
        (lambda: Fiber.capillary("1 m", 250, gas="N2", pressure=1), "gas must be one of He"),
        (lambda: Fiber.capillary("1 m", 250, gas="Ar", pressure=1e5), "pressure.*slip"),
        (lambda: Fiber.capillary("1 m", 250, gas="Ar", pressure=(1, -1)), "absolute"),
        (lambda: Fiber.capillary("1 m", 250, gas="Ar", pressure=1, temperature=20), "temperature"),
        (lambda: Fiber.capillary("1 m", 0.25, gas="Ar", pressure=1), "at least 16 wavelengths"),
        (lambda: Material.doped_silica(10), "mole fraction"),
        (lambda: Material.sellmeier([1, 2], [0.01]), "needs one of C"),
    ],
)
def test_what_the_models_cannot_do_is_refused(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()
