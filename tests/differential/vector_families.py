"""Families of random problems with two polarisations or several modes. They join those in `FAMILIES`."""

import math

import numpy as np
from families import FAMILIES, THZ, about, family
from plain import Coupling, Problem
from scipy.special import eval_hermite

from fmas_nb import Fiber, Polarizer, Pulse, Splice, WavePlate

__all__ = ["FAMILIES"]

SAME = np.eye(2)
DELAYED = np.einsum("pl,mn->plmn", SAME, SAME)
ISOTROPIC = (DELAYED + np.einsum("pm,ln->plmn", SAME, SAME) + np.einsum("pn,lm->plmn", SAME, SAME)) / 3
BETA2, GAMMA = 0.02, 2e-9


def birefringent(length, w0, beta2, splitting, walk_off, **options):
    """A fibre, and the same for the plain solver."""
    axes = {"beat_length": f"{math.tau / splitting} um", "walk_off": f"{walk_off} fs/um"}
    fiber = Fiber(length, [beta2], GAMMA, w0=w0, **axes, **options)
    return fiber, Coupling(
        lambda w: np.outer([0.5, -0.5], splitting + walk_off * (w - w0)), ISOTROPIC, DELAYED
    )


def any_state(draw, pulse):
    return pulse.polarized(draw.even(0, 180), draw.pick(0, draw.even(-1, 1)))


def _solitons(draw, beats):
    t0, w0, order = draw.log(60, 500), 1.2, draw.even(0.8, 3)
    length = draw.even(1, 4) * t0**2 / BETA2 / order
    pulse = any_state(draw, Pulse.sech(w0=w0, t0=t0, peak_power=order**2 * BETA2 / (GAMMA * t0**2)))
    beta2, walk_off = draw.pick(-1, -1, 1) * BETA2, draw.pick(0, draw.even(-6, 6)) * t0 / length
    fiber, coupling = birefringent(
        length, w0, beta2, beats / length, walk_off, raman=draw.pick(None, draw.raman())
    )
    band, steps = about(w0, (12 + 6 * order) / t0), round(100 + beats / 2)
    return Problem(pulse, [fiber], about(0, 35 * t0), band, steps, couplings=(coupling,))


@family
def weak_birefringence(draw):
    return _solitons(draw, draw.log(0.1, 100))


@family
def short_beat_length(draw):
    """So many beats that their term is averaged, or nearly."""
    return _solitons(draw, draw.log(300, 3000))


@family
def crossed_sidebands(draw):
    """A faint seed grows by four-wave mixing between the axes: through the fast term, or through their walk-off."""
    t0, w0, power, shift = draw.log(2e3, 5e3), 1.2, draw.log(30, 300), draw.even(2, 5) * THZ
    rate, pump = GAMMA * power, Pulse.gaussian(w0=w0, t0=t0, peak_power=power)
    seed = Pulse.gaussian(w0=w0 + shift, t0=t0, peak_power=draw.log(1e-9, 1e-4) * power).polarized(90)
    length, mismatch = draw.even(1, 4) / rate, draw.log(5, 200) * rate
    beta2 = mismatch / shift**2
    if coherent := draw.pick(True, False):
        axes = (mismatch * draw.pick(1, 1, draw.even(0.5, 2)) - 2 * rate / 3) / 2, 0.0
    else:
        axes = draw.log(3, 200) * rate, (mismatch + rate) / shift
    fiber, coupling = birefringent(length, w0, beta2, *axes)
    colours = tuple(about(w0 + side * shift, 0.4 * shift) for side in (1, -1))
    pulse, window = (
        pump.polarized(0 if coherent else 45) + seed,
        about(0, 6 * t0 + 2 * beta2 * shift * length),
    )
    return Problem(pulse, [fiber], window, about(w0, 3.6 * shift), 500, colours, couplings=(coupling,))


@family
def plates_and_fibres(draw):
    def turned(angle):
        return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])

    t0, w0, stages = draw.log(100, 1000), 1.2, []
    for _ in range(draw.pick(2, 3)):
        length, angle, lag = (
            draw.even(0.1, 0.6) * t0**2 / BETA2,
            draw.even(0, math.pi),
            draw.even(0, math.tau),
        )
        axes = draw.log(0.1, 600) / length, draw.even(-2, 2) * t0 / length
        text, there, back = f"{angle} rad", turned(angle), turned(-angle)
        stages += [
            birefringent(length, w0, draw.sign() * BETA2, *axes, raman=draw.pick(None, "blow_wood")),
            draw.pick(
                (Splice(transmission=0.81, angle=text), 0.9 * back),
                (WavePlate(f"{lag} rad", text), there @ np.diag(np.exp([0.5j * lag, -0.5j * lag])) @ back),
                (Polarizer(text, extinction="20 dB"), there @ np.diag([1, 0.1]) @ back),
            ),
        ]
    chain, couplings = zip(*stages, strict=True)
    pulse = any_state(draw, Pulse.sech(w0=w0, t0=t0, peak_power=draw.log(1, 8) * 1e7 / t0**2))
    return Problem(pulse, list(chain), about(0, 35 * t0), about(w0, 28 / t0), 300, couplings=couplings)


def _modes(draw, beats):
    """Hermite-Gauss modes, whose groups are evenly spaced or not. The fibre gets their overlaps, or their profiles."""
    t0, w0, order = draw.log(60, 400), 1.2, draw.even(0.7, 2.2)
    length, x = draw.even(0.7, 3) * t0**2 / BETA2 / order, np.linspace(-24, 24, 49)
    orders = draw.pick([(0, 0), (1, 0), (2, 0)], [(0, 0), (1, 0), (0, 1)], [(0, 0), (1, 0), (0, 1), (1, 1)])
    shapes = np.array(
        [np.outer(*(eval_hermite(n, x / 4) * np.exp(-(x**2) / 32) for n in two)) for two in orders]
    )
    shapes /= np.linalg.norm(shapes, axis=(1, 2), keepdims=True)
    overlaps = np.einsum("pyx,lyx,myx,nyx->plmn", *[shapes] * 4) / np.sum(shapes[0] ** 4)
    groups = np.sum(orders, axis=1) ** draw.pick(1.0, 1.0, draw.even(0.7, 1.5))
    beta2, delay = draw.pick(-1, -1, 1) * BETA2, draw.even(-3, 3) * t0 / length

    def offsets(w):
        return np.multiply.outer(groups, delay * (w - w0) - beats / length)

    dispersions = [lambda w, p=p: beta2 / 2 * (w - w0) ** 2 + offsets(w)[p] for p in range(len(orders))]
    given = draw.pick({"overlaps": overlaps}, {"profiles": (x, x, shapes)})
    fiber = Fiber(length, dispersions, GAMMA, w0=w0, raman=draw.pick(None, draw.raman()), **given)
    pulse = Pulse.sech(w0=w0, t0=t0, peak_power=order**2 * BETA2 / (GAMMA * t0**2))
    pulse = pulse.in_modes([draw.log(0.01, 1) for _ in orders], [draw.even(0, 6) for _ in orders])
    band, couplings = about(w0, (12 + 5 * order) / t0), (Coupling(offsets, overlaps, overlaps),)
    return Problem(pulse, [fiber], about(0, 30 * t0), band, round(100 + beats / 2), couplings=couplings)


@family
def coupled_modes(draw):
    return _modes(draw, draw.log(1, 100))


@family
def beating_modes(draw):
    """So many beats that their terms are averaged, or nearly."""
    return _modes(draw, draw.log(600, 4000))
