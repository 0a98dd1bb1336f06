"""Draws the working window and band along the supercontinuum: python tests/benchmarks/moving_grid.py PICTURE"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import fmas_nb as fm
from fmas_nb.simulation.recorder import Recorder

patches, spectra = [], Recorder.spectra


def noting(recorder, grid):
    patches[:] = [item.light.patch for item in recorder.slices]
    return spectra(recorder, grid)


Recorder.spectra = noting
ds = fm.examples.supercontinuum().run(n_save=401)
figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
sides = [
    (ds.t / 1e3, ds.u, [np.array(patch.window) / 1e3 for patch in patches], "time (ps)"),
    (ds.w, ds.u_w, [patch.band for patch in patches], "frequency (rad/fs)"),
]
for panel, (x, field, edges, label) in zip(panels, sides, strict=True):
    level = 20 * np.log10(np.abs(field) / np.abs(field).max() + 1e-10)
    image = panel.pcolormesh(x, ds.z / 1e4, level, vmin=-100, vmax=0, cmap="Blues")
    panel.plot(edges, ds.z / 1e4, color="crimson", drawstyle="steps-post")
    panel.set(xlabel=label)
panels[0].set(ylabel="distance (cm)")
figure.colorbar(image, label="dB")
figure.savefig(sys.argv[1], dpi=100)
