"""The engine carries a leading axis of components. Manakov's equations stand in for polarisation here."""

import math

import numpy as np
import pytest

from fmas_nb.autogrid.audit import audit
from fmas_nb.autogrid.layout import Bounds
from fmas_nb.autogrid.lines import Lines
from fmas_nb.autogrid.moving import MovingGrid
from fmas_nb.autogrid.refinement import Slice
from fmas_nb.autogrid.settings import Settings
from fmas_nb.field.light import Light
from fmas_nb.kernels.loops import squared_norm
from fmas_nb.simulation.domain import Domain
from fmas_nb.simulation.recorder import Recorder
from fmas_nb.solver.equation import Equation
from fmas_nb.solver.history import History
from fmas_nb.solver.loop import integrate
from fmas_nb.solver.methods import METHODS

EVERYWHERE = -math.inf, math.inf


class Manakov:
    """∂u/∂z = ∓δ·∂u/∂t + (i/2)·∂²u/∂t² + i·(|u₁|² + |u₂|²)·u. `fault` multiplies the last term."""

    length, limits, real_field, selective, round_off, clearance = 6.0, EVERYWHERE, False, False, 0.0, 0.0
    lines = Lines(None)

    def __init__(self, delta):
        self.delta, self.fault = np.array([[delta], [-delta]]), np.ones((2, 1))

    def linear(self, w):
        return 1j * (self.delta * w - w**2 / 2)

    def equation(self, patch, points):
        strength = self.fault.copy()

        def nonlinear(z, c, out, factor=None):
            u = np.fft.fft(c, points)
            rate = 1j * strength * np.fft.ifft(np.sum(abs(u) ** 2, axis=0) * u)[:, : patch.size]
            return np.multiply(rate, 1 if factor is None else factor, out=out)

        return Equation(self.linear(patch.w), nonlinear, *[lambda z, c: squared_norm(c) * patch.period] * 2)

    def memory(self, cutoff):
        return 0.0

    def nonlinear_rate(self, power):
        return power

    def gain(self, light, extent):
        return None


def propagate(medium, field, name="DP54_IP", tol=1e-7):
    """The times, the output at them, and the grid."""
    parts = [
        Light.sampled(-30.0, 60.0, row + 0j, 0.0) for row in field(np.linspace(-30, 30, 512, endpoint=False))
    ]
    light, method = Light(parts[0].patch, np.array([part.c for part in parts])), METHODS[name].adaptive()
    stepping, recorder = (
        (method.build, method.control(1.0, tol), History()),
        Recorder(Domain(Bounds(EVERYWHERE)), 1),
    )
    settings = Settings(name, tol, 2)
    grid = MovingGrid(
        light, medium, stepping, Bounds(EVERYWHERE), settings, lambda *_: None, recorder.require_room
    )
    list(integrate(grid.run, [medium.length], medium.length, lambda z, c: None, lambda z: None, grid))
    recorder.add(Slice(medium.length, grid.light, 0.0, 0, lambda patch: None))
    patch = recorder.grid()
    t = patch.times(patch.size)
    return t, np.fft.fft(recorder.spectra(patch)[0]) * np.exp(-1j * patch.band[0] * (t - t[0])), grid


@pytest.mark.parametrize("name", METHODS)
def test_a_trapped_pair_is_a_soliton_under_every_method(name):
    delta, shares = np.array([[1.5], [-1.5]]), np.array([[0.8], [0.6]])

    def pair(t, z=0.0):  # each part shifts its frequency until both have one speed
        return shares / np.cosh(t) * np.exp(0.5j * (1 + delta**2) * z - 1j * delta * t)

    t, u, _ = propagate(Manakov(1.5), pair, name, 1e-5 if name == "SiSSM" else 1e-7)
    assert np.linalg.norm(u - pair(t, 6.0)) < (2e-2 if name == "SiSSM" else 1e-3) * np.linalg.norm(u)


def apart(t):
    return np.array([1 / np.cosh(t - 12), 1e-2 * np.exp(-((t + 12) ** 2) / 8 - 3j * t)])


def test_the_grid_follows_components_that_part():
    t, u, grid = propagate(Manakov(10.0), apart)
    spread = 4 + 6j
    faint = 2e-2 / np.sqrt(spread) * np.exp(-((t + 90) ** 2) / (2 * spread) - 3j * t - 6j * 34.5)
    np.testing.assert_allclose(u[0], np.exp(3j) / np.cosh(t - 72), atol=1e-4)
    np.testing.assert_allclose(u[1], faint, atol=1e-5)
    assert grid.regrids and audit([grid.sampler], 1e-7, 1e-2)[0] < 1e-3


def test_the_audit_sees_a_fault_in_one_component():
    medium = Manakov(0.0)
    medium.fault[1] = 1.01
    *_, grid = propagate(medium, lambda t: np.array([[0.6], [0.8]]) / np.cosh(t))
    medium.fault[1] = 1.0
    assert audit([grid.sampler], 1e-7, 1e-2)[0] > 1e-2
