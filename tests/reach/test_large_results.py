"""Results that are computed as they are read, runs on disk, and noisy windows that grow."""

import pickle
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import xarray as xr

import fmas_nb as fm
from fmas_nb.simulation import output, recorder, store

PULSE = fm.Pulse.sech(wavelength="835 nm", fwhm="50 fs", peak_power="3 kW")
FIBER = fm.Fiber.preset("pcf_835", length="3 cm")


def test_a_lazy_result_is_the_plain_one(monkeypatch, tmp_path):
    plain = fm.simulate(PULSE, FIBER, n_save=7)
    monkeypatch.setattr(output, "LAZY_SAMPLES", 0)
    lazy = fm.simulate(PULSE, FIBER, n_save=7)
    for choice in (
        {"z": -1},
        {"z": slice(1, 6, 2), "t": slice(None, None, -3)},
        {"z": [4, 1], "w": 5},
        {"z": []},
    ):
        xr.testing.assert_allclose(lazy.isel(choice), plain.isel(choice), rtol=0, atol=1e-12)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(lazy)), plain)
    fm.save(lazy, tmp_path / "lazy.nc")
    xr.testing.assert_identical(fm.load(tmp_path / "lazy.nc"), plain)
    assert lazy.fmas.peak_power.max().item() == plain.fmas.peak_power.max().item()


def test_a_default_result_keeps_fewer_slices_as_its_grid_grows(monkeypatch):
    whole = fm.simulate(PULSE, [FIBER, fm.Splice("1 dB")])
    monkeypatch.setattr(recorder, "MOST_SAMPLES", 4e4)
    thin = fm.simulate(PULSE, [FIBER, fm.Splice("1 dB")])
    assert 10 < thin.z.size < 60 and (thin.z[[0, -2, -1]] == whole.z[[0, -2, -1]]).all()
    np.testing.assert_allclose(thin.u, whole.u.sel(z=thin.z), atol=1e-9)
    assert fm.simulate(PULSE, FIBER, n_save=201).z.size == 201


class After(threading.Event):
    def __init__(self, polls):
        super().__init__()
        self.polls = polls

    def is_set(self):
        self.polls -= 1
        return self.polls < 0


@pytest.mark.parametrize("options", [{}, {"noise": True}, {"grid": fm.Grid("3 ps", 2**12)}])
def test_a_stored_run_goes_on_to_the_same_field(tmp_path, options):
    chain = [
        FIBER.replace(loss="10 dB/m"),
        fm.Compressor(),
        FIBER.replace(length="2 mm", terms=[lambda u, t, z: -1e-5 * u]),
    ]
    reached = []
    while (  # the trial run that sizes a noisy window has no checkpoints, so each call gets longer
        ds := fm.simulate(PULSE, chain, n_save=9, store=tmp_path, stop=After(150 << len(reached)), **options)
    ).status != "complete":
        reached.append(float(ds.z[-1]))
        assert ds.u.isel(z=-1).notnull().all() and len(reached) < 8
        with pytest.raises(ValueError, match="has not ended"):
            fm.load(tmp_path)
    assert any(0 < z < FIBER.length for z in reached) and reached == sorted(reached)
    plain = fm.simulate(PULSE, chain, n_save=9, seed=ds.seed, **options)
    assert ds.u.chunks and sorted(item.name for item in tmp_path.iterdir()) == ["result.nc", "run.json"]
    # Round-off moves the best compressor, and with it the samples, so the fields are compared at the same times.
    waves = np.exp(-1j * np.outer(ds.w, plain.t[::7] - ds.t[0]))
    np.testing.assert_allclose(ds.u_w.values @ waves, plain.u[:, ::7], atol=1e-6)
    assert (ds.steps, ds.error_estimate) == (plain.steps, pytest.approx(plain.error_estimate, rel=1e-3))
    xr.testing.assert_identical(fm.load(tmp_path), ds)


def test_a_killed_run_goes_on(tmp_path):
    script = (
        "import time, fmas_nb as fm\n"
        "pulse = fm.Pulse.sech(wavelength='835 nm', fwhm='50 fs', peak_power='3 kW')\n"
        "class Slow:\n    def is_set(self): time.sleep(0.05)\n"
        f"fm.simulate(pulse, fm.Fiber.preset('pcf_835', length='3 cm'), store={str(tmp_path)!r}, stop=Slow())"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        while not list(tmp_path.glob("*/[!.]*.state")) and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    seen = []
    ds = fm.simulate(PULSE, FIBER, store=tmp_path, progress=lambda progress: seen.append(progress.z))
    assert 0 < seen[0] < FIBER.length
    np.testing.assert_allclose(ds.u, fm.simulate(PULSE, FIBER).u, atol=1e-6)


def test_a_store_holds_one_run_and_harms_nothing_else(tmp_path, monkeypatch):
    first = fm.simulate(PULSE, FIBER, n_save=3, store=tmp_path / "run")
    monkeypatch.setattr(store.Propagation, "pauses", None)  # nothing is computed again
    xr.testing.assert_identical(fm.simulate(PULSE, FIBER, n_save=3, store=tmp_path / "run"), first)
    with pytest.raises(ValueError, match="another run: it differs in fiber"):
        fm.simulate(PULSE, FIBER.replace(length="2 cm"), n_save=3, store=tmp_path / "run")
    with pytest.raises(FileExistsError, match="holds run"):
        fm.simulate(PULSE, FIBER, store=tmp_path)
    with pytest.raises(NotADirectoryError, match="store must name a folder"):
        fm.simulate(PULSE, FIBER, store=tmp_path / "run" / "result.nc")
    with pytest.raises(TypeError, match="store must name a folder"):
        fm.simulate(PULSE, FIBER, store=True)


def test_a_noisy_run_that_outgrows_its_window_goes_on(monkeypatch):
    """The first window is made too short. The noise in what is added must be that of the vacuum too."""
    from fmas_nb.simulation import domain

    fiber, seen = FIBER.replace(length="10 cm"), []
    quiet = fm.simulate(PULSE, fiber, n_save=5)
    monkeypatch.setattr(
        domain, "for_noise", lambda model, *_: domain.fixed(model, -450.0, 900.0, guarded=True)
    )
    monkeypatch.setattr("fmas_nb.solver.progress._INTERVAL", 0.0)
    ds = fm.simulate(
        PULSE, fiber, noise=True, seed=3, n_save=5, progress=lambda progress: seen.append(progress.z)
    )
    assert ds.t_max > 600 and np.diff(seen).min() > -0.1 * fiber.length
    np.testing.assert_allclose(ds.fmas.energy, quiet.fmas.energy, rtol=1e-3)
    np.testing.assert_allclose(ds.fmas.peak_power, quiet.fmas.peak_power, rtol=2e-2)
    vacuum = fm.config.HBAR * float(ds.w.sum()) / (2 * ds.t_max)
    for side in (slice(None, -400), slice(450, None)):
        assert float(ds.fmas.power[0].sel(t=side).mean()) == pytest.approx(vacuum, rel=0.25)
