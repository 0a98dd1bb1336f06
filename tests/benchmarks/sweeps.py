"""What a second core gains on 20 noise shots, and the main process's memory in a stored sweep.

python tests/benchmarks/sweeps.py [speed] [memory]
"""

import subprocess
import sys
import tempfile
import threading
from functools import partial

import psutil
from baseline import timed

import fmas_nb as fm


def speed():
    """The paper's supercontinuum, three times. The time on two cores includes starting and closing the workers."""
    case = fm.examples.supercontinuum()
    case.run(noise=True, n_save=2)  # compiles the loops
    shots = partial(fm.shots, case.pulse, case.fiber, 20, seed=1, progress=False)
    ratios = []
    for _ in range(3):
        (alone, one), (shared, other) = timed(partial(shots, workers=1)), timed(partial(shots, workers=2))
        print(
            f"20 shots: {alone:.1f} s on one core, {shared:.1f} s on two; identical: {one.identical(other)}"
        )
        ratios.append(alone / shared)
    print(f"two cores are {sorted(ratios)[1]:.2f} times as fast, in the median")


def stored(runs):
    """Prints this process's peak memory, and the size of the result, in MB."""
    process, peak, done = psutil.Process(), [0], threading.Event()

    def watch():
        while not done.wait(0.02):
            peak[0] = max(peak[0], process.memory_info().rss)

    def run(k):
        return fm.examples.soliton(1 + k / runs).run(n_save=51)

    threading.Thread(target=watch, daemon=True).start()
    with tempfile.TemporaryDirectory() as folder:
        ds = fm.sweep(run, {"k": range(runs)}, store=folder, workers=2)
        done.set()
        print(max(peak[0], process.memory_info().rss) / 1e6, ds.nbytes / 1e6)


def memory():
    peaks = []
    for runs in (100, 1000):
        command = [sys.executable, __file__, str(runs)]
        peak, size = map(float, subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.split())
        peaks.append(peak)
        print(f"{runs} runs, {size:.0f} MB of results: the main process peaks at {peak:.0f} MB")
    print(f"growth from 100 to 1000 runs: {peaks[1] / peaks[0] - 1:.0%}")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["speed", "memory"]:
        stored(int(name)) if name.isdigit() else {"speed": speed, "memory": memory}[name]()
