"""Light in fibres by geometry: tapers, gradients, warnings, sweeps and files."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy.integrate import simpson

import fmas_nb as fm
from fmas_nb import Fiber, Pulse
from fmas_nb.sweeps.fingerprint import Fingerprinter
from fmas_nb.units import frequency_of

W0, T = frequency_of(0.8), np.linspace(-600, 600, 601)


@pytest.mark.parametrize(
    "taper",
    [
        lambda: Fiber.step_index("3 cm", {0: 6, "1 cm": 1.5, "3 cm": 2}, cladding="air"),
        lambda: Fiber.pcf("3 cm", lambda x: 2 + 0.5 * np.cos(5 * x), hole_ratio=0.6),
        lambda: Fiber.pcf("3 cm", [3, 2], [1.5, 1.4]),
    ],
)
def test_a_taper_adds_up_the_phases_of_its_cross_sections(taper):
    taper = taper().replace(gamma=0)
    ds = fm.simulate(Pulse.gaussian(w0=W0, fwhm="15 fs", peak_power=1), taper, n_save=2)
    lit = np.abs(ds.u_w.values[0]) > 0.01 * np.abs(ds.u_w.values[0]).max()
    w, (x, weights), phase = ds.w.values[lit], np.polynomial.legendre.leggauss(24), 0
    for start, end in ((0, 1e4), (1e4, 3e4)):
        for z, weight in zip(start + (end - start) * (x + 1) / 2, (end - start) * weights / 2, strict=True):
            beta = taper.section(z).dispersion
            phase += weight * (beta(w) - w * beta.beta1(W0))
    assert np.abs(ds.u_w.values[-1, lit] / ds.u_w.values[0, lit] - np.exp(1j * phase)).max() < 1e-3


def test_a_strong_pulse_in_a_taper_is_the_limit_of_ever_more_short_fibres():
    taper, pulse = Fiber.pcf("2 cm", [2.2, 1.6], hole_ratio=0.7), Pulse.sech(w0=W0, fwhm=60, peak_power=4e3)

    def field(fiber):
        return fm.simulate(pulse, fiber, n_save=2, tol=1e-7).fmas.pulse().field(T)

    exact = field(taper)
    coarse, fine = (
        np.abs(
            np.abs(field([taper.section((i + 0.5) * 2e4 / n).replace(length=2e4 / n) for i in range(n)]))
            - np.abs(exact)
        ).max()
        for n in (4, 8)
    )
    assert coarse / fine == approx(4, rel=0.15) and fine < 0.01 * np.abs(exact).max()


def test_a_profile_may_come_in_any_form():
    z, d = np.array([0, 2e3, 1e4]), np.array([4.0, 2.0, 3.0])
    forms = [
        {"0 mm": "4 um", "2 mm": "2000 nm", "1 cm": 3},
        (z, d),
        pd.Series(d, z),
        pd.Series(1e3 * np.interp(np.linspace(0, 1e4, 6), z, d), name="diameter (nm)"),
        pd.DataFrame({"z [mm]": z / 1e3, "d [nm]": 1e3 * d}),
        np.c_[z, d],
        xr.DataArray(1e3 * d, {"z": ("z", z / 1e3, {"units": "mm"})}, attrs={"units": "nm"}),
        lambda x: f"{np.interp(x, z / 1e4, d)} um",
        np.interp(np.linspace(0, 1e4, 6), z, d),
    ]
    for form in forms:
        taper = Fiber.step_index("1 cm", form, cladding="air")
        assert [taper.section(at).geometry.radius for at in ("1 mm", "6 mm")] == approx([1.5, 1.25])
    assert "at 2 mm: rod of 2 µm" in repr(taper)
    assert isinstance(taper.replace(core_diameter=2), Fiber)
    with pytest.raises(AttributeError, match=r"taper.section\(z\)"):
        Pulse.soliton(taper, fwhm="1 ps")


def test_a_gradient_has_the_nonlinear_phase_of_two_thirds_of_its_pressure_and_the_tubes_loss():
    tube = Fiber.capillary("1 m", "250 um", gas="Ar", pressure=(0, "1.5 bar"))
    assert tube.section("25 cm").n2 / tube.section("1 m").n2 == approx(0.5)
    for pressure in (xr.DataArray([0, 150], attrs={"units": "mbar"}), pd.Series([0, 15], name="p_kPa")):
        assert "0.15 bar" in tube.replace(pressure=pressure).section("1 m").name
    pulse = Pulse.gaussian(w0=W0, fwhm="3 ps", peak_power="1 GW")

    def turned(fiber):
        strong, weak = (
            fm.simulate(pulse, one, n_save=2).fmas.pulse().field(np.zeros(1))
            for one in (fiber, fiber.replace(gamma=0))
        )
        return np.angle(strong / weak)[0]

    assert turned(tube.replace(loss=0)) == approx(2.813, rel=1e-3)
    x = np.linspace(0, 1, 2001)
    assert turned(tube) == approx(1.5 * 2.813 * simpson(np.sqrt(x) * 10 ** (-0.06152 * x), x=x), rel=1e-3)


@pytest.mark.parametrize(
    "diameter, pressure, limit, kind",
    [
        (250, 0.05, 0.25 * 2.47e6 * 0.8467 * 125**2, "ionisation"),  # a quarter of 2.47e14 W/cm² on the axis
        (500, 2.0, 0.5 * 5.66e9, "self-focusing"),
        (500, (0.0, 2.0), 0.5 * 5.66e9, "self-focusing"),
    ],
)
def test_a_run_warns_as_it_nears_what_the_model_leaves_out(diameter, pressure, limit, kind):
    tube = Fiber.capillary("1 cm", diameter, gas="Ar", pressure=pressure)
    chain = [Fiber.bulk("1 mm"), tube]
    fm.simulate(Pulse.gaussian(w0=W0, fwhm=300, peak_power=0.95 * limit), chain, n_save=3)
    with pytest.warns(fm.AccuracyWarning, match=kind):
        ds = fm.simulate(Pulse.gaussian(w0=W0, fwhm=300, peak_power=1.05 * limit), chain, n_save=3)
    assert [finding.partition(":")[0] for finding in ds.attrs["findings"]] == [kind]


def test_a_tube_that_loses_all_light_ends_dark():
    tube = Fiber.capillary("10 m", "20 um", gas="Ar", pressure=1)
    assert fm.simulate(Pulse.gaussian(w0=W0, fwhm=300, peak_power=1), tube, n_save=2).fmas.energy[-1] == 0


def test_a_window_stretches_a_pulse_and_a_narrow_beam_is_reported():
    pulse = Pulse.gaussian(w0=W0, fwhm="30 fs", peak_power="1 kW")
    ds = fm.simulate(pulse, Fiber.bulk("1 cm"), n_save=2)
    assert ds.fmas.fwhm[-1] == approx(30 * np.hypot(1, 4 * np.log(2) * 361.6 / 30**2), rel=2e-3)
    with pytest.warns(fm.AccuracyWarning, match="diffraction"):
        fm.simulate(pulse, Fiber.bulk("1 cm", beam_diameter="100 um"), n_save=2)


def test_geometries_are_pickled_recognised_swept_and_saved(tmp_path):
    def made(size):
        return [
            Fiber.step_index("1 cm", size, core="As2S3", cladding="air"),
            Fiber.pcf("1 cm", [3, size], hole_ratio=0.5),
            Fiber.capillary("1 m", 100 * size, gas="Ne", pressure=(0, 1)),
        ]

    for fiber, again, other in zip(made(2), made(2), made(2.001), strict=True):
        assert repr(pickle.loads(pickle.dumps(fiber))) == repr(fiber)
        printer = Fingerprinter()
        assert printer.digest(fiber) == printer.digest(again) != printer.digest(other) and not printer.doubts

    rod, pulse = Fiber.step_index("1 cm", 2, cladding="air"), Pulse.sech(w0=W0, fwhm=100, peak_power=1)
    ds = fm.sweep(
        lambda core_diameter: fm.simulate(pulse, rod.replace(core_diameter=core_diameter), n_save=2),
        {"core_diameter": ["1 um", "2.5 um"]},
        workers=1,
        progress=False,
    )
    assert ds.fmas.fwhm[0, -1] > ds.fmas.fwhm[1, -1]
    fm.save(fm.simulate(pulse, rod, n_save=2), tmp_path / "rod.nc")
    assert fm.load(tmp_path / "rod.nc").attrs["fiber"] == "rod of 2 µm, silica in air"


def test_gamma_by_colour_is_the_area_that_would_give_it():
    fiber, pulse = Fiber.pcf("2 cm", 1.6, 1.2), Pulse.sech(w0=W0, fwhm=50, peak_power=5e3)
    lengths = np.linspace(0.4, 1.8, 150)
    runs = [
        fm.simulate(pulse, one, n_save=2, tol=1e-7)
        for gamma in (fiber.gamma_at, (lengths, fiber.gamma_at(frequency_of(lengths))))
        for one in [Fiber(fiber.length, fiber.dispersion, gamma, raman="blow_wood")]
    ]
    exact = fm.simulate(pulse, fiber, n_save=2, tol=1e-7).fmas.pulse().field(T)
    for ds in runs:
        assert np.abs(ds.fmas.pulse().field(T) - exact).max() < 1e-4 * np.abs(exact).max()
        assert ds.Cp[-1] / ds.Cp[0] == approx(1, abs=1e-5)
