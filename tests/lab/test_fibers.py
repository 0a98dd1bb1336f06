import numpy as np
import pytest

import fmas_nb as fm
from fmas_nb.config import C_EXACT
from fmas_nb.units import DB, frequency_of

N2 = "2.6e-20 m^2/W"


def test_every_axis_and_quantity(write, silica):
    w, exact = silica.w, silica.exact
    axes = {
        "wavelength [m]": silica.nm * 1e-9,
        "wavelength [Å]": silica.nm * 10,
        "f [THz]": w / 2e-3 / np.pi,
        "frequency (1/s)": w / 2e-15 / np.pi,
        "omega (rad/s)": w * 1e15,
        "wavenumber (cm^-1)": 1e7 / silica.nm,
    }
    quantities = {
        "n_eff": silica.n,
        "beta (rad/m)": exact.beta(w) * 1e6,
        "group index": exact.beta1(w) * C_EXACT,
        "beta1 (ps/m)": exact.beta1(w) * 1e3,
        "beta2 (ps^2/km)": exact.beta2(w) * 1e3,
        "D (s/m^2)": exact.D(silica.nm / 1e3) * 1e-6,
    }
    for (axis, x), (quantity, y) in zip(axes.items(), quantities.items(), strict=True):
        dispersion = fm.PropConst.from_file(write(f"{axis},{quantity}", x, y))
        silica.check(dispersion)
        assert 2e3 * np.pi * C_EXACT / dispersion.zero_dispersion() == pytest.approx([1272.7], abs=0.1)
        assert f'from "{quantity}"' in repr(dispersion)


@pytest.mark.parametrize(
    ("head", "message", "options"),
    [
        ("", r"columns=\[<what column 0 holds>, <what", {"columns": ["wavelength [nm]", "n_eff"]}),
        ("", "columns=", {"columns": "wavelength [nm], n_eff"}),
        ("", "columns=", {"columns": {"wavelength": 0, "n_eff": 1}, "units": {"wavelength": "nm"}}),
        ("lambda,neff", 'has no unit.*units={"wavelength": "nm"}', {"units": {"wavelength": "nm"}}),
        ("lambda,neff", "has no unit", {"units": {"lambda": "nm"}}),
        ("lambda (um),neff", "cannot be wavelength in um", {"units": {0: "nm"}}),
        ("lambda (furlong),neff", "not understood", {"units": {"wavelength": "nm"}}),
        ("lambda(nm), core", "which column holds n_eff", {"columns": {"n_eff": "core"}}),
        ("p,q", "columns=", {"columns": {"p": "wavelength [nm]", "q": "n_eff"}}),
        ("sweep (nm),neff", "which column holds wavelength", {"columns": {"wavelength": "sweep"}}),
    ],
)
def test_an_error_names_the_argument_that_settles_it(write, silica, head, message, options):
    path = write(head, silica.nm, silica.n)
    with pytest.raises(ValueError, match=message):
        fm.PropConst.from_file(path)
    silica.check(fm.PropConst.from_file(path, **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["wavelength [nm]", "colour"]}, "got 'colour'"),
        ({"columns": ["wavelength [nm]", "n_eff", "loss"]}, "3 entries"),
        ({"columns": {"n_eff": "absent"}}, "columns names 'absent'"),
        ({"columns": 3}, "columns must be"),
        ({"units": {"wavelength": "parsec"}}, "got 'parsec'"),
        ({"units": {"absent": "nm"}}, "units names 'absent'"),
        ({"select": {"width": 1}}, "select names 'width'"),
        ({"mode": 1}, "mode must be below 1"),
        ({"table": "absent"}, "table must be one of"),
        ({"encoding": "klingon"}, "encoding must name"),
        ({"decimal": ";"}, "decimal must be"),
        ({"wavelengths": ("300 nm", "400 nm")}, "0 usable rows"),
        ({"skiprows": 2}, "skiprows is no option"),
    ],
)
def test_bad_options(write, silica, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fm.PropConst.from_file(write("wavelength (nm),neff", silica.nm, silica.n), **options)


def test_omega_in_hertz_is_ambiguous(write, silica):
    with pytest.raises(ValueError, match="radians or cycles"):
        fm.PropConst.from_file(write("omega (THz),neff", silica.w * 1e3, silica.n))


@pytest.mark.parametrize("sep", [",", "   "])
def test_comsol_with_two_modes_and_complex_indices(write, silica, sep):
    settings = "% Model:   fibre.mph\n% Version:   COMSOL 6.1\n% Table:   Table 1 - Global Evaluation 1\n"
    head = settings + f"% lda0 (µm){sep}lambda{sep}Effective mode index (1){sep[0]}Aeff (m^2)"
    lengths = np.repeat(silica.nm / 1e3, 2)
    index = np.c_[silica.n - 0.01 * (silica.nm / 1e3) ** 2, silica.n].ravel()
    eigenvalues = [f"-0.01-{2e6 * np.pi * n / x:.6E}i" for n, x in zip(index, lengths, strict=True)]
    path = write(
        head, lengths, eigenvalues, [f"{n:.13f}-1.0E-9i" for n in index], [9e-11, 5e-11] * 36, sep=sep
    )
    with pytest.raises(ValueError, match="several modes.*mode=0 for the highest index"):
        fm.Fiber.from_file(path, length="1 m", n2=N2)
    fiber = fm.Fiber.from_file(path, length="1 m", n2=N2, mode=0)
    silica.check(fiber.dispersion)
    w = frequency_of(1.0)
    assert fiber.gamma_at(w) == pytest.approx(2 * np.pi * 2.6e-8 / 50, rel=1e-4)
    assert fiber.loss_at(w) == pytest.approx(4 * np.pi * 1e-9)
    assert fm.Fiber.from_file(path, length="1 m", n2=N2, mode=1).a_eff(w) == pytest.approx(90)


def test_modes_side_by_side(write, silica):
    path = write("wavelength (nm),neff TM0,neff TE0", silica.nm, silica.n - 1e-8 * silica.nm**2, silica.n)
    with pytest.raises(ValueError, match='2 columns may hold n_eff: "neff TM0", "neff TE0"'):
        fm.PropConst.from_file(path)
    silica.check(fm.PropConst.from_file(path, columns={"n_eff": "neff TE0"}))
    silica.check(fm.PropConst.from_file(path, mode=1))


def test_each_pair_of_columns_has_its_own_axis(write, silica):
    head = "wl (nm),neff,,wl (um),loss (dB/m)"
    path = write(head, silica.nm, silica.n, [""] * 36, silica.nm / 2e3, silica.nm / 2e3)
    fiber = fm.Fiber.from_file(path, length="1 m", gamma=0)
    silica.check(fiber.dispersion)
    assert fiber.loss_at(frequency_of(0.6)) == pytest.approx(0.6e-6 * DB)


def test_photon_energies(write, silica):
    silica.check(fm.PropConst.from_file(write("Energy (eV),n", 1239.841984 / silica.nm, silica.n)))


def test_lumerical_blocks(write, silica):
    first = write("lambda(m), neff", silica.nm * 1e-9, silica.n - 1e-8 * silica.nm**2, sep=", ").read_text(
        "utf-8"
    )
    path = write(first + "\nlambda(m), neff", silica.nm * 1e-9, silica.n, sep=", ")
    with pytest.raises(ValueError, match="several tables would do.*table="):
        fm.PropConst.from_file(path)
    silica.check(fm.PropConst.from_file(path, table=1))


@pytest.mark.parametrize(
    ("name", "values", "wanted"), [("d (um)", [1.5, 2.5], "2500 nm"), ("mode", ["TM", "TE"], "te")]
)
def test_a_swept_parameter_is_selected(write, silica, name, values, wanted):
    index = np.r_[silica.n + 1e-8 * silica.nm**2, silica.n]
    path = write(f"{name},wl (nm),neff", np.repeat(values, 36), np.tile(silica.nm, 2), index)
    with pytest.raises(ValueError, match="Choose one with select="):
        fm.PropConst.from_file(path)
    silica.check(fm.PropConst.from_file(path, select={name.split()[0]: wanted}))
    with pytest.raises(ValueError, match=f"has {values[0]!r}, {values[1]!r}"):
        fm.PropConst.from_file(path, select={name: 7})


def test_repeated_measurements_can_be_averaged(write, silica):
    values = np.repeat(silica.exact.D(silica.nm / 1e3), 2) + [0.3, -0.3] * 36
    silica.check(
        fm.PropConst.from_file(write("wl (nm),D (ps/nm/km)", np.repeat(silica.nm, 2), values), mode="mean")
    )


def test_a_coarse_index_gives_way_to_D_or_is_reported(write, silica):
    path = write("wl (nm),neff,D (ps/nm/km)", silica.nm, silica.n.round(3), silica.exact.D(silica.nm / 1e3))
    dispersion = fm.PropConst.from_file(path)
    silica.check(dispersion)
    assert "D preferred to n_eff" in dispersion.source
    with pytest.warns(UserWarning, match="too coarse"):
        fm.PropConst.from_file(path, columns={"n_eff": "neff"})


def test_a_stray_point_and_a_mode_that_ends_are_reported(write, silica):
    with pytest.warns(UserWarning, match="strays at 1300 nm"):
        fm.PropConst.from_file(write("wl (nm),neff", silica.nm, silica.n + 1e-4 * (silica.nm == 1300)))
    path = write("wl (nm),neff", silica.nm, silica.n * (silica.nm < 1600))
    with pytest.raises(ValueError, match="index of 0.*wavelengths="):
        fm.PropConst.from_file(path)
    silica.check(fm.PropConst.from_file(path, wavelengths=("800 nm", "1575 nm")))


@pytest.mark.parametrize(
    ("header", "value", "options", "gamma", "loss"),
    [
        ("Aeff (um^2)", 50, {"n2": N2}, 2 * np.pi * 2.6e-8 / 50, 0),
        ("MFD (um)", 10, {"n2": N2}, 2 * np.pi * 2.6e-8 / (25 * np.pi), 0),
        ("gamma (1/(W km))", 11, {}, 11e-9, 0),
        ("Aeff (um^2)", 50, {"n2": N2, "a_eff": 10}, 2 * np.pi * 2.6e-8 / 10, 0),
        ("loss (dB/cm)", 2, {"gamma": 0}, 0, 2e-4 * DB),
        ("loss (dB/cm)", 2, {"gamma": 0, "loss": 0}, 0, 0),
        ("alpha (1/m)", 2, {"gamma": 0}, 0, 2e-6),
        ("Attenuation constant (Np/m)", 2, {"gamma": 0}, 0, 4e-6),
        ("gain (dB/m)", 3, {"gamma": 0}, 0, -3e-6 * DB),
        ("imag(neff)", -1e-8, {"gamma": 0}, 0, 4e-8 * np.pi),
    ],
)
def test_area_and_loss(write, silica, header, value, options, gamma, loss):
    path = write(f"wl (nm),neff,{header}", silica.nm, silica.n, value * silica.nm / 1000)
    fiber = fm.Fiber.from_file(path, length="1 m", raman="blow_wood", **options)
    assert fiber.gamma_at(frequency_of(1.0)) == pytest.approx(gamma, rel=1e-4)
    assert fiber.loss_at(frequency_of(1.0)) == pytest.approx(loss, rel=1e-9)
    assert fiber.raman.name == "blow_wood"


def test_what_a_fibre_lacks_is_asked_for_at_once(write, silica):
    with pytest.raises(ValueError, match="Give length.*and gamma"):
        fm.Fiber.from_file(write("wl (nm),neff", silica.nm, silica.n))


@pytest.mark.parametrize("quantity", ["neff", "D (ps/nm/km)"])
def test_a_run_in_a_tabulated_fibre_is_that_in_the_formula(write, silica, quantity):
    values = silica.n if quantity == "neff" else silica.exact.D(silica.nm / 1e3)
    fiber = fm.Fiber.from_file(
        write(f"wl (nm),{quantity}", silica.nm, values), length="50 cm", gamma="5 /W/km"
    )
    pulse = fm.Pulse.sech(wavelength="1400 nm", fwhm="100 fs", peak_power="2 kW")
    ours, exact = (
        fm.simulate(pulse, f, n_save=2, progress=False)
        for f in (fiber, fiber.replace(dispersion=silica.exact))
    )
    assert ours.fmas.peak_power[-1] == pytest.approx(float(exact.fmas.peak_power[-1]), rel=1e-4)
    with pytest.warns(fm.AccuracyWarning, match="outside 800 nm to 1675 nm"):
        fm.simulate(
            fm.Pulse.sech(wavelength="1670 nm", fwhm="100 fs", peak_power=1), fiber, n_save=2, progress=False
        )
