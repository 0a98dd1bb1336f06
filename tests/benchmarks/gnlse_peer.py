"""The supercontinuum by gnlse, for `solvers.py` to call with the Python of an environment that has it.

Prints [tolerance, seconds, error] of each run as JSON. gnlse samples the Raman response in time, so it converges to a
slightly different answer. Its error is therefore taken against its own tightest run, which favours it.
"""

import json
import time

import gnlse
import numpy as np

BETAS = [-0.011830, 0.081038, -0.095205, 0.20737, -0.53943, 1.34860, -2.5495, 3.0524, -1.7140]  # fsⁿ/µm


def run(rtol):
    """Its defaults are rtol = 1e-3 and atol = 1e-4. Its units are ps, m and nm."""
    setup = gnlse.GNLSESetup()
    vars(setup).update(
        resolution=2**13,
        time_window=7.0,
        wavelength=2 * np.pi * 299.792458 / 2.2559,
        fiber_length=0.14,
        nonlinearity=0.11,
        self_steepening=True,
        raman_model=gnlse.raman_blowwood,
        dispersion_model=gnlse.DispersionFiberFromTaylor(0, BETAS * 1e-3 ** np.arange(len(BETAS))),
        pulse_model=gnlse.SechEnvelope(1e4, 0.0284 * 2 * np.arccosh(2**0.5)),
        z_saves=201,
        rtol=rtol,
        atol=rtol / 10,
    )
    start = time.perf_counter()
    field = gnlse.GNLSE(setup).run().At[-1]
    return time.perf_counter() - start, field


if __name__ == "__main__":
    best = run(1e-8)[1]
    rows = []
    for rtol in 1e-3, 1e-4, 1e-5, 1e-6:
        seconds, field = run(rtol)
        rows.append([rtol, seconds, np.linalg.norm(field - best) / np.linalg.norm(best)])
    print(json.dumps(rows))
