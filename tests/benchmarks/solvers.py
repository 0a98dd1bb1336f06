"""Time and error of the solvers, as ratios to B measured in the same run. Use a quiet machine.

python tests/benchmarks/solvers.py [--gnlse PYTHON] [--plot FILE]
"""

import argparse
import json
import subprocess
import warnings
from pathlib import Path

import numpy as np
from baseline import GRID, LENGTH, STEPS, error, initial_spectrum, plain, timed

import fmas_nb as fm

HERE = Path(__file__).resolve().parent
EXPECTED = HERE.parents[2] / "shared" / "data" / "expected" / "final_fields.npz"


def paper(steps=STEPS, length=LENGTH):
    model = fm.models.CustomModelPCF(GRID.w)
    solver = fm.solver.IFM_RK4IP(model.Lw, model.Nw)
    solver.set_initial_condition(GRID.w, initial_spectrum())
    return solver.propagate(length, steps, steps // 175)


def reference(key, case):
    """An independent solver's field if it is at hand, else that of a run with a tight tolerance."""
    if EXPECTED.exists():
        return np.load(EXPECTED)[key]
    print(f"No independent reference for {key}; using tol=1e-10.")
    return case.run(grid=case.grid, tol=1e-10, n_save=2).u.values[-1]


def draw(curves, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for (label, points), marker in zip(curves.items(), "os^D", strict=False):
        axes.loglog(*zip(*points, strict=True), marker=marker, label=label)
    axes.set(
        xlabel="time (B)", ylabel="relative error of the output field", title="The paper's supercontinuum"
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--gnlse", help="the Python of an environment that has gnlse")
    parser.add_argument("--plot", help="where to save the plot of error against time")
    args = parser.parse_args()
    warnings.simplefilter("ignore", fm.AccuracyWarning)  # light wraps round the paper's windows
    continuum, pulses, soliton = (
        fm.examples.supercontinuum(),
        fm.examples.four_pulses(),
        fm.examples.soliton(3),
    )
    converged = reference("supercontinuum_converged", continuum)
    continuum.run(n_save=2)  # compiles
    unit, field = timed(plain, 2)
    print(f"B = {unit:.1f} s, error {error(field, converged):.1e}")

    def measure(label, function, exact=None, repeats=3):
        seconds, ds = timed(function, repeats)
        wrong = np.nan if exact is None else error(ds.u.values[-1], exact(ds) if callable(exact) else exact)
        print(f"{label:50} {seconds:7.3f} s {seconds / unit:8.4f} B   error {wrong:.1e}   {ds.steps} steps")
        return seconds / unit, wrong

    measure("IFM_RK4IP, against plain NumPy", paper, field)
    measure("supercontinuum, no grid", continuum.run)
    measure("four pulses", lambda: pulses.run(grid=pulses.grid), reference("four_pulse_6m", pulses), 2)
    measure("third-order soliton", soliton.run, lambda ds: soliton.pulse.field(ds.t.values) * 1j**0.5, 15)
    curves = {
        "fmas_nb, simulate": [
            measure(
                f"supercontinuum, tol={tol:g}", lambda tol=tol: continuum.run(grid=GRID, tol=tol), converged
            )
            for tol in (1e-6, 1e-7, 1e-8)
        ],
        "fmas_nb, IFM_RK4IP": [
            measure(f"IFM_RK4IP, {steps} steps", lambda steps=steps: paper(steps), converged, 1)
            for steps in (3500, 7000, 14000, 28000)
        ],
        "plain NumPy RK4IP": [(1.0, error(field, converged))],
    }
    if args.gnlse:
        rows = json.loads(
            subprocess.run([args.gnlse, HERE / "gnlse_peer.py"], capture_output=True, check=True).stdout
        )
        curves["gnlse"] = [(seconds / unit, wrong) for _, seconds, wrong in rows]
        for rtol, seconds, wrong in rows:
            print(
                f"{f'gnlse, rtol={rtol:g}':50} {seconds:7.3f} s {seconds / unit:8.4f} B   error {wrong:.1e}"
            )
    if args.plot:
        draw(curves, args.plot)


if __name__ == "__main__":
    main()
