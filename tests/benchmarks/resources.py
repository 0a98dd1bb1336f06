"""Start-up, memory and scaling. Each figure comes from a new process. Use a quiet machine.

python tests/benchmarks/resources.py
"""

import os
import subprocess
import sys
import tempfile
import threading
import warnings

import psutil
from baseline import timed
from solvers import paper

import fmas_nb as fm

IMPORT = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"


def child(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, capture_output=True, check=True
    )
    return [float(word) for word in done.stdout.split()]


def first_run(name):
    """Prints what the first of two equal runs takes longer."""
    run = {"paper": lambda: paper(175, 7e3), "simulate": fm.examples.supercontinuum().run}[name]
    print(timed(run)[0] - timed(run)[0])


def peak_memory(steps):
    """Prints the process's peak and the result's size, in MB."""
    process, peak, done = psutil.Process(), [0], threading.Event()

    def watch():
        while not done.wait(0.005):
            peak[0] = max(peak[0], process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    ds = paper(int(steps))
    done.set()
    print(max(peak[0], process.memory_info().rss) / 1e6, ds.nbytes / 1e6)


def scaling():
    pulse, fiber, *_ = fm.examples.soliton(2)

    def seconds(periods=20, grid=None, **options):
        longer = fiber.replace(length=periods * fiber.length)
        return timed(lambda: fm.simulate(pulse, longer, model="NSE", grid=grid, n_save=11, **options), 3)[0]

    small, large = fm.Grid(4e4, 2**11), fm.Grid(4e5, 10 * 2**11)
    ratio = seconds(200, small, n_steps=40000) / seconds(20, small, n_steps=4000)
    print(f"10 × the length, fixed steps: {ratio:.1f} × the time")
    print(f"10 × the length, adaptive: {seconds(200) / seconds():.1f} × the time")
    ratio = seconds(grid=large, n_steps=4000) / seconds(grid=small, n_steps=4000)
    print(f"10 × the window, on the whole grid: {ratio:.1f} × the time")
    print(f"10 × the window, following the light: {seconds(grid=large) / seconds(grid=small):.1f} × the time")


def main():
    modules = "fmas_nb", "xarray, scipy.fft, h5py, numba"
    rounds = [[child("-c", IMPORT.format(names))[0] for names in modules] for _ in range(7)]
    own, base = map(min, zip(*rounds, strict=True))
    print(f"import: {own:.2f} s, {own / base:.2f} × that of {modules[1]}")
    for name in "paper", "simulate":
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (child(__file__, "first_run", name, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
        print(f"{name}: the first run on a machine pays {cold:.1f} s, that of a later process {warm:.1f} s")
    for steps in 3500, 35000:
        peak, size = child(__file__, "peak_memory", str(steps))
        print(f"{steps} steps: a peak of {peak:.0f} MB for a result of {size:.0f} MB")
    scaling()


if __name__ == "__main__":
    warnings.simplefilter("ignore", fm.AccuracyWarning)
    globals()[sys.argv[1]](sys.argv[2]) if sys.argv[1:] else main()
