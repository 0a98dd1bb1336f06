"""Time and peak memory of the dear runs, each in a process of its own, with B measured in the same run.

python tests/benchmarks/reach.py [CASE ...]
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from baseline import plain, timed

import fmas_nb as fm
from fmas_nb import Fiber, Pulse


def accurate():
    return fm.examples.supercontinuum().run(accuracy=1e-4)


def amplifier():
    pulse = Pulse.gaussian(wavelength="1030 nm", fwhm="100 fs", peak_power="10 W")
    stretcher = Fiber("800 m", ["23 ps^2/km"], "5 /W/km", wavelength="1030 nm")
    doped = Fiber("2 m", ["23 ps^2/km"], "1 /W/km", wavelength="1030 nm", loss="-20 dB/m")
    return fm.simulate(pulse, [stretcher, doped, fm.Compressor()])


def link():
    pulse = Pulse.sech(wavelength="1550 nm", fwhm="100 fs", peak_power="100 W")
    return fm.simulate(pulse, Fiber.preset("smf28", length="100 km"))


def picoseconds(fwhm="100 ps"):
    pulse = Pulse.gaussian(wavelength="835 nm", fwhm=fwhm, peak_power="500 W")
    return fm.simulate(pulse, Fiber.preset("pcf_835", length="30 cm"), noise=True, seed=1)


def nanosecond():
    return picoseconds("1 ns")


def waves():
    light = Pulse.cw(wavelength="1450 nm", power="0.5 W") + Pulse.cw(wavelength="1550 nm", power="1 mW")
    return fm.simulate(light, Fiber.preset("smf28", length="20 km"))


SHORT = Fiber("1 m", ["-22 ps^2/km"], "1.3 /W/km", wavelength="1550 nm")


def calls():
    pulse = Pulse.soliton(SHORT, fwhm="500 fs")
    for _ in range(200):
        ds = fm.simulate(pulse, SHORT, n_save=2)
    return ds


def trips():
    return fm.cavity([SHORT], Pulse.soliton(SHORT, fwhm="500 fs"), round_trips=200, until_settled=False)


CASES = {
    case.__name__: case for case in (accurate, amplifier, link, picoseconds, nanosecond, waves, calls, trips)
}


def measured(name):
    """With the output field read, which a large result puts off."""
    fm.examples.soliton(2).run()  # loads the compiled code
    start = time.perf_counter()
    ds = CASES[name]()
    ds.u[-1].load()
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    work = f"{ds.evaluations} evaluations, {len(ds.u)} × {ds.t.size} samples"
    return seconds, f"{peak:5.2f} GB   estimate {ds.error_estimate:.1e}   {work}"


def main():
    unit = timed(plain)[0]
    print(f"B = {unit:.1f} s")
    for name in sys.argv[1:] or CASES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, facts = pool.submit(measured, name).result()
        print(f"{name:12} {seconds:7.2f} s {seconds / unit:7.3f} B {facts}", flush=True)


if __name__ == "__main__":
    main()
