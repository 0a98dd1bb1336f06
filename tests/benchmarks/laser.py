"""The soliton ring laser until it has settled: `fm.cavity` against a plain split-step solver of equal error.

The plain solver is given every advantage: the cheapest window, points and steps that reach the error of `fm.cavity`,
and only as many trips as it needs for that. The time of `fm.cavity` includes its verdict, audit and Dataset.
"""

import math
import sys
import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import fmas_nb as fm

sys.path.insert(0, str(Path(__file__).parents[1] / "lasers"))
from plain_laser import Ring, Span, absorber, go_round

FIBER = fm.Fiber("8 m", ["-20 ps^2/km"], "1.3 /W/km", wavelength="1550 nm")
GAIN = fm.Gain("1 /m", saturation_energy="30 pJ", bandwidth="5 THz")
CHAIN = [
    FIBER.replace(length="2 m", gain=GAIN),
    FIBER,
    fm.Absorber(0.3, saturation_power=200),
    fm.Coupler(0.2),
]
SEED = fm.Pulse.gaussian(wavelength="1550 nm", fwhm="1 ps", energy="1 pJ")


def timed(work):
    """Its result, and the best of three times."""
    times = []
    for _ in range(3):
        start, result = time.process_time(), work()
        times.append(time.process_time() - start)
    return result, min(times)


def parts(ring, steps):
    active = Span(2e6, -0.02, 1.3e-9, steps // 5, 1e-6, 3e4, 2 * math.pi * 5e-3)
    passive = Span(8e6, -0.02, 1.3e-9, steps - steps // 5)
    return [ring.fibre(active), ring.fibre(passive), absorber(0.3, 200), lambda u: u * math.sqrt(0.8)]


def main():
    fine = Ring(32e4, 4096)
    exact = fine.output_of(fm.cavity(CHAIN, SEED, model="NSE", accuracy=1e-4))
    ds, seconds = timed(lambda: fm.cavity(CHAIN, SEED, model="NSE"))
    error = fine.error_of(fine.output_of(ds), exact)
    print(
        f"fm.cavity: {seconds:.2f} s, {ds.round_trips} trips, error {error:.1e} (estimate {ds.error_estimate:.1e})"
    )

    def error_of(ring, u):
        spectrum, w = np.fft.ifft(u) / 2, ring.w  # half the field: √(0.2/0.8) of it leaves
        inside = abs(fine.t) < -ring.t[0]
        padded = np.zeros(fine.t.size, complex)
        padded[inside] = np.exp(-1j * np.outer(fine.t[inside] - ring.t[0], w)) @ spectrum
        return fine.error_of(padded, exact)

    grids = product((8e4, 12e4, 16e4), (768, 1024, 1536), (100, 140, 200, 280, 400))
    for window, points, steps in sorted(grids, key=lambda grid: grid[1] * grid[2]):
        ring = Ring(window, points)
        loop, start = parts(ring, steps), 2 * ring.output_of(ds)
        if error_of(ring, start) > 1.2 * error or error_of(ring, go_round(start, loop, 30)) > error:
            continue
        u = seed = abs(SEED.field(ring.t))
        trips = 0
        while trips < 300 and (trips < 60 or error_of(ring, u) > error):
            u, trips = go_round(u, loop, 5), trips + 5
        if trips < 300:
            plain = timed(partial(go_round, seed, loop, trips))[1]
            print(
                f"plain: {plain:.2f} s, {trips} trips of {steps} steps, {points} points in {window / 1e3:g} ps"
            )
            print(f"fm.cavity is {plain / seconds:.1f} times as fast")
            return
    print("No plain grid that was tried reaches that error.")


if __name__ == "__main__":
    main()
