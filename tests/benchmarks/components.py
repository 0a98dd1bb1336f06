"""What polarisation and modes cost, as ratios within one run: python tests/benchmarks/components.py"""

import math
import time
from functools import partial

import numpy as np

import fmas_nb as fm
from fmas_nb.field.patch import Patch
from fmas_nb.models.effects import MODELS
from fmas_nb.optics.pulse import parts_of
from fmas_nb.simulation.components import launched, medium_for
from fmas_nb.simulation.medium import Frame
from fmas_nb.solver.schemes import DP54, Embedded

COUNTS, POINTS = (3, 10, 30), 1024


def best(work, repeats=3):
    """The least CPU time, and the result."""
    times = []
    for _ in range(repeats):
        start, result = time.process_time(), work()
        times.append(time.process_time() - start)
    return min(times), result


def one_step(fiber):
    """The time of one step of the default scheme, with Raman and self-steepening."""
    pulse = fm.Pulse.sech(wavelength="1550 nm", t0="100 fs", peak_power="10 kW")
    (part,) = launched(parts_of(pulse.in_modes(np.ones(len(fiber.modes.labels)))), [fiber])
    medium = medium_for(fiber, MODELS["FMAS_S_R"], Frame(pulse.w0, 0.0, False), part.light, 1e-7)
    patch = Patch(-4e3, 8e3, round(pulse.w0 * 8e3 / math.tau) - 384, 768)
    scheme, c = Embedded(medium.equation(patch, POINTS), DP54), part.light.on(patch).c
    return best(partial(scheme.step, 0.0, c, 10.0, np.empty_like(c)), 8)[0]


case = fm.examples.supercontinuum()
scalar, ds = best(case.run)
print(f"supercontinuum, scalar: {scalar:.2f} s, {ds.sizes['step']} steps")
for beat_length, walk_off in ("1 m", "0.003 ps/m"), ("3 cm", "0.1 ps/m"), ("2 mm", "1.4 ps/m"):
    fiber = case.fiber.replace(beat_length=beat_length, walk_off=walk_off)
    seconds, ds = best(partial(fm.simulate, case.pulse.polarized("45 deg"), fiber), 2)
    print(
        f"  at 45°, beat length {beat_length}, {walk_off}: {seconds / scalar:.2f} times that, {ds.sizes['step']} steps"
    )

graded, step = (
    partial(kind, "1 m", "50 um", na=0.2) for kind in (fm.Fiber.graded_index, fm.Fiber.step_index)
)


def by_overlaps(modes, **options):
    known = graded(modes=modes).modes
    return fm.Fiber(
        "1 m", known.dispersions, "0.5 /W/km", raman=True, overlaps=known.overlaps(1.2), **options
    )


print(f"one step on {POINTS} points with {COUNTS} modes, and the powers of M between them:")
for name, make in {
    "graded index": graded,
    "graded index, averaged": partial(graded, averaged=True),
    "step index": step,
    "step index, averaged": partial(step, averaged=True),
    "given by overlaps": by_overlaps,
    "given by overlaps, averaged": partial(by_overlaps, averaged=True),
}.items():
    times = np.array([one_step(make(modes=count)) for count in COUNTS])
    powers = np.diff(np.log(times)) / np.diff(np.log(COUNTS))
    print(
        f"  {name}: {', '.join(f'{1e3 * one:.1f}' for one in times)} ms; M^{powers[0]:.1f}, M^{powers[1]:.1f}"
    )
