"""Real worker processes, all on this machine's loopback."""

import os
import threading
from functools import partial

import numpy as np
import pint
import psutil
import pytest
import xarray as xr
from distributed import default_client
from threadpoolctl import threadpool_info

import fmas_nb as fm
from fmas_nb.sweeps.engine import local_client


@pytest.fixture(scope="module")
def client():
    threads = os.environ.get("OMP_NUM_THREADS")
    with local_client(2) as client:
        assert os.environ.get("OMP_NUM_THREADS") == threads
        yield client


@pytest.fixture
def remote(client):
    return partial(fm.sweep, client=client, progress=False)


def test_the_cluster_is_private(client):
    workers = [psutil.Process(pid) for pid in client.run(os.getpid).values()]
    listening = [
        connection.laddr.ip
        for process in (psutil.Process(), *workers)
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert len(workers) == 2 and set(listening) == {"127.0.0.1"}
    assert not hasattr(client.cluster.scheduler.http_application, "bokeh")
    with pytest.raises(ValueError, match="No clients found"):
        default_client()


def test_a_seed_gives_the_same_shots_on_any_workers(client):
    pulse = fm.Pulse.sech(wavelength="835 nm", fwhm="100 fs", peak_power="5 kW")
    fiber, noise = fm.Fiber.preset("pcf_835", length="1 cm"), fm.Noise(intensity=0.02, timing="3 fs")
    options = {"noise": noise, "seed": 7, "n_save": 3}
    there = fm.shots(pulse, fiber, 4, client=client, progress=False, **options)
    xr.testing.assert_identical(there, fm.shots(pulse, fiber, 4, workers=1, progress=False, **options))
    alone = fm.simulate(pulse, fiber, shot=2, **options)
    np.testing.assert_allclose(there.fmas.energy[2], alone.fmas.energy, rtol=1e-9)
    assert there.seed == 7 and np.unique(there.fmas.energy[:, 0]).size == 4


def test_runs_are_elsewhere_and_have_one_thread(remote):
    def look(x):
        return {"pid": os.getpid(), "threads": max(pool["num_threads"] for pool in threadpool_info())}

    ds = remote(look, {"x": range(8)})
    assert (ds["pid"] != os.getpid()).all() and (ds["threads"] == 1).all()


def test_the_users_module_is_sent_as_it_is_now(remote, tmp_path, monkeypatch):
    (tmp_path / "my_study.py").write_text("FACTOR = 2\ndef run(x): return FACTOR * x", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    import my_study

    my_study.FACTOR = 3
    assert remote(my_study.run, {"x": [1, 2]})["value"].values.tolist() == [3, 6]


def test_a_large_global_is_sent_once_and_each_run_has_its_own_copy(client, remote, monkeypatch):
    table, sent, submit = np.ones(10**6), [], client.submit

    def counting(function, *arguments, **options):
        sent.append(sum(map(len, arguments)))
        return submit(function, *arguments, **options)

    def run(x):
        table[0] += x
        return table[0]

    monkeypatch.setattr(client, "submit", counting)
    assert remote(run, {"x": range(6)})["value"].values.tolist() == [1, 2, 3, 4, 5, 6]
    assert len(sent) == 6 and sum(sent) < table.nbytes / 100
    left = client.run(lambda dask_worker: [name for name in dask_worker.plugins if name.startswith("sweep")])
    assert not any(left.values())


def test_a_pint_registry_may_be_used(remote, tmp_path):
    registry = pint.UnitRegistry()
    quantity = registry.Quantity

    def run(length):
        return (length + 2 * registry.mm + quantity(1, "dm")).m_as("mm")

    for _ in range(2):  # the store knows it again
        ds = remote(run, {"length": quantity([1, 2], "cm")}, store=tmp_path)
        np.testing.assert_allclose(ds["value"], [112, 122])
        registry("furlong per fortnight")


def test_what_cannot_be_sent_is_named(remote):
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent.*lock.*workers=1"):
        remote(lambda x: lock.locked(), {"x": [1, 2]})


def test_findings_and_failures_come_home(remote, short_run):
    with pytest.warns() as caught:
        remote(partial(short_run, grid=fm.Grid(400, 1024)), {"fwhm": [-1, 200, 250]})
    assert [item.category for item in caught] == [RuntimeWarning, fm.AccuracyWarning]
    assert "window: in 2 of 3 runs" in str(caught[1].message)


def test_a_killed_worker_loses_nothing(remote, sweep, short_run, tmp_path):
    def run(fwhm):
        if fwhm == 60 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            psutil.Process().kill()
        return short_run(fwhm)

    widths = {"fwhm": [30, 40, 60, 80, 100]}
    ds = remote(run, widths, store=tmp_path / "store")
    assert (tmp_path / "killed").exists()
    xr.testing.assert_identical(ds.compute(), sweep(short_run, widths))


def test_a_run_that_always_kills_its_worker_fails_alone(remote):
    with pytest.warns(RuntimeWarning, match="1 of 6 runs failed.*x = 1: The worker process died"):
        ds = remote(lambda x: psutil.Process().kill() if x == 1 else x, {"x": range(6)})
    np.testing.assert_array_equal(ds["value"], [0, np.nan, 2, 3, 4, 5])


STUDY = """
    import os, time
    import fmas_nb as fm

    print("started")
    fiber = fm.Fiber.preset("pcf_835", length=5000)

    def run(fwhm):
        while fwhm > 50 and not os.path.exists("go on"):
            time.sleep(0.05)
        open(f"ran {fwhm}", "x").close()
        pulse = fm.Pulse.sech(w0=2.25, fwhm=fwhm, peak_power=2000)
        return fm.simulate(pulse, fiber, n_save=3, noise=True, seed=1)

    if not os.path.exists("go on"):
        fm.sweep(run, {"fwhm": [30, 40, 60, 80]}, store="store", workers=2, progress=False)
    fm.sweep(run, {"fwhm": [30, 40, 60, 80]}, store="store", workers=1, progress=False)
"""


def test_a_script_without_a_main_guard_is_killed_and_resumed(script, sweep, until, tmp_path):
    main = script(STUDY)
    until(lambda: len(list(tmp_path.glob("store/runs/0*.npz"))) == 2 or main.poll() is not None)
    workers = main.children(recursive=True)
    main.kill()
    until(lambda: not any(map(is_alive, workers)))
    assert len(workers) >= 2 and main.stdout.read().count("started") == 1
    assert fm.load(tmp_path / "store")["status"].values.tolist() == ["complete"] * 2 + ["pending"] * 2

    (tmp_path / "go on").touch()
    assert script(STUDY).communicate(timeout=120)[0].split() == ["started"]  # a repeated run would fail

    def run(fwhm):
        pulse = fm.Pulse.sech(w0=2.25, fwhm=fwhm, peak_power=2000)
        return fm.simulate(pulse, fm.Fiber.preset("pcf_835", length=5000), n_save=3, noise=True, seed=1)

    xr.testing.assert_identical(fm.load(tmp_path / "store").compute(), sweep(run, {"fwhm": [30, 40, 60, 80]}))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_stopping_ends_the_workers_in_mid_run(tmp_path, until):
    class Begun:
        def is_set(self):
            return any(tmp_path.iterdir())

    def endless(x):
        (tmp_path / str(os.getpid())).touch()
        threading.Event().wait()

    ds = fm.sweep(endless, {"x": [1, 2]}, workers=2, stop=Begun(), progress=False)
    assert (ds["status"] == "pending").all()
    until(lambda: not any(psutil.pid_exists(int(file.name)) for file in tmp_path.iterdir()), 10)


def test_a_fit_is_the_same_on_workers(client):
    def model(centre, width):
        x = np.arange(50)
        return xr.DataArray(np.exp(-(((x - centre) / width) ** 2)), {"x": x}, "x").assign_attrs(
            pid=os.getpid()
        )

    start, bounds = {"centre": 22, "width": 4}, {"width": (1, 9)}
    fit = partial(fm.fit, model, start, model(25, 5), bounds=bounds, progress=False)
    here, there = fit(workers=1), fit(client=client)
    assert there.history.identical(here.history)
    assert there.errors == here.errors
    with pytest.warns(fm.AccuracyWarning, match="runs are spent"):
        elsewhere = fm.fit(model, start, maximize=lambda trace: trace.pid, client=client, max_runs=5)
    assert len(set(elsewhere.history["objective"].values)) > 1
