"""A fit of γ and the chirp to a spectrum with 2 % of noise, from starts that are 40 % off.

python tests/benchmarks/fits.py [speed] [coverage]
"""

import itertools
import sys
from functools import partial

import numpy as np
from baseline import plain, timed

import fmas_nb as fm

TRUTH = np.array([10.0, 1.0])


def run(gamma, chirp):
    fiber = fm.Fiber("5 m", fm.PropConst.from_D("-5 ps/nm/km", wavelength="1550 nm"), gamma=gamma)
    pulse = fm.Pulse.gaussian(wavelength="1550 nm", fwhm="1 ps", peak_power="220 W", chirp=chirp)
    return fm.simulate(pulse, fiber, n_save=2)


def fitted(clean, seed, of_peak=False):
    """The seed also chooses the corner to start from."""
    gamma, chirp = TRUTH * list(itertools.product((0.6, 1.4), repeat=2))[seed % 4]
    size = clean.values.max() if of_peak else clean.values
    measured = clean + 0.02 * size * np.random.default_rng(seed).standard_normal(clean.size)
    return fm.fit(run, {"gamma": f"{gamma} /W/km", "chirp": chirp}, measured, workers=1, progress=False)


def speed(clean):
    unit = 10 * timed(partial(plain, 350), 2)[0]
    for seed in range(4):
        seconds, found = timed(partial(fitted, clean, seed))
        off = ", ".join(f"{share:+.2%}" for share in found.table["value"] / TRUTH - 1)
        print(
            f"γ and chirp off by {off}; {found.history.sizes['run']} runs, {seconds:.1f} s = {seconds / unit:.2f} B"
        )


def coverage(clean, seeds=100):
    """Takes about five minutes."""
    for of_peak in (False, True):
        tables = [fitted(clean, seed, of_peak).table for seed in range(seeds)]
        deviations = np.abs([(table["value"] - TRUTH) / table["error"] for table in tables])
        shares = ", ".join(f"{np.mean(deviations < k):.1%} within {k}σ" for k in (1, 2, 3))
        print(
            f"noise of the {'peak' if of_peak else 'signal'}: {shares}; a normal law has 68.3 %, 95.4 %, 99.7 %"
        )


if __name__ == "__main__":
    trace = run("10 /W/km", 1).fmas.analyser("0.1 nm", wavelengths=np.linspace(1.51, 1.59, 801))
    for name in sys.argv[1:] or ["speed"]:
        {"speed": speed, "coverage": coverage}[name](trace)
