import subprocess
import sys
import textwrap
import time
from functools import partial

import psutil
import pytest

import fmas_nb as fm


@pytest.fixture(scope="session")
def sweep():
    """`fm.sweep` in this process, without a bar."""
    return partial(fm.sweep, workers=1, progress=False)


@pytest.fixture(scope="session")
def short_run():
    """A quick simulation, whose grid depends on every argument."""

    def run(fwhm="50 fs", wavelength="835 nm", length="1 cm", peak_power="2 kW", n_save=4, **options):
        pulse = fm.Pulse.sech(wavelength=wavelength, fwhm=fwhm, peak_power=peak_power)
        return fm.simulate(pulse, fm.Fiber.preset("pcf_835", length=length), n_save=n_save, **options)

    return run


@pytest.fixture(scope="session")
def until():
    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.05)

    return wait


@pytest.fixture
def script(tmp_path):
    """Starts a Python script in the test's folder, and ends what is left of it afterwards."""
    started = []

    def start(source, *arguments):
        (tmp_path / "script.py").write_text(textwrap.dedent(source), encoding="utf-8")
        command = [sys.executable, "script.py", *arguments]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        started.append(psutil.Popen(command, cwd=tmp_path, **output))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()
        process.stdout.close()
        process.wait()
