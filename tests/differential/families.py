"""Families of random problems. Numbers are in fs, µm and W: 1e-3 is 1 ps²/km, and 1e-9 is 1 /(W km)."""

import math
import zlib

import numpy as np
from plain import Problem

import fmas_nb as fm
from fmas_nb import Compressor, Fiber, Filter, Pulse, Splice, Taper

THZ = 2e-3 * math.pi
FAMILIES = {}


class Draw:
    def __init__(self, name, seed):
        self.rng = np.random.default_rng([zlib.crc32(name.encode()), seed])

    def even(self, low, high):
        return float(self.rng.uniform(low, high))

    def log(self, low, high):
        return math.exp(self.even(math.log(low), math.log(high)))

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def sign(self):
        return self.pick(-1, 1)

    def raman(self):
        return self.pick("blow_wood", "lin_agrawal", "hollenbeck_cantrell")


def family(function):
    FAMILIES[function.__name__] = lambda seed: function(Draw(function.__name__, seed))
    return function


def about(centre, reach):
    return centre - reach, centre + reach


def silica(w):
    square = (2 * math.pi * 0.299792458 / w) ** 2
    terms = (0.6961663, 0.0684043), (0.4079426, 0.1162414), (0.8974794, 9.896161)
    return w / 0.299792458 * np.sqrt(1 + sum(b * square / (square - pole**2) for b, pole in terms))


@family
def fission(draw):
    fiber = Fiber.preset("pcf_835", raman=draw.raman())
    pulse = Pulse.soliton(fiber, draw.even(2, 7), wavelength=draw.even(0.82, 0.92), t0=draw.even(18, 45))
    fiber = fiber.replace(length=draw.even(1, 5) * fiber.scales(pulse).fission_length)
    return Problem(pulse, [fiber], (-700, 2300), (0.9, 4.6), 800)


@family
def normal_dispersion(draw):
    t0, order, beta2, w0 = draw.log(60, 5000), draw.log(3, 25), draw.log(5e-3, 4e-2), draw.even(1.2, 2.0)
    shape = draw.pick(Pulse.gaussian, Pulse.sech, Pulse.super_gaussian)
    pulse = shape(w0=w0, t0=t0, peak_power=order**2 * beta2 / (3e-9 * t0**2), chirp=draw.even(-1, 1))
    length = draw.even(0.5, 3) * t0**2 / (beta2 * order)
    fiber = Fiber(length, [beta2, draw.even(0, 0.05)], 3e-9, w0=w0, raman=draw.pick(None, "blow_wood"))
    return Problem(pulse, [fiber], about(0, 20 * t0), about(w0, (25 + 4 * order) / t0), 100)


@family
def raman_gain(draw):
    t0, w0, shift, power = draw.log(1e3, 8e3), draw.even(1.2, 1.9), draw.even(5, 18) * THZ, draw.log(80, 2000)
    length, beta2 = draw.log(0.4, 25) / (5e-9 * power), draw.log(5e-3, 3e-2)
    pulse = Pulse.gaussian(w0=w0, t0=t0, peak_power=power)
    pulse += Pulse.gaussian(w0=w0 - shift, t0=t0, peak_power=draw.log(1e-11, 1e-4) * power)
    fiber = Fiber(length, [beta2], 5e-9, w0=w0, raman=draw.raman())
    window = about(0, 7 * t0 + 1.2 * beta2 * shift * length)
    return Problem(pulse, [fiber], window, about(w0, 2.6 * shift), 200, (about(w0 - shift, 0.4 * shift),))


@family
def parametric_gain(draw):
    t0, w0, shift, power = draw.log(1e3, 5e3), 1.215, draw.sign() * draw.even(3, 12) * THZ, draw.log(30, 500)
    rate = 3.4e-9 * power
    beta2 = -draw.pick(draw.even(0.3, 3.5), draw.even(-8, 8)) * rate / shift**2
    pulse = Pulse.gaussian(w0=w0, t0=t0, peak_power=power)
    pulse += Pulse.gaussian(w0=w0 + shift, t0=t0, peak_power=draw.log(1e-11, 1e-4) * power)
    fiber = Fiber(draw.even(0.5, 5) / rate, [beta2], 3.4e-9, w0=w0, raman=draw.pick(None, "blow_wood"))
    colours = tuple(about(w0 + side * shift, 0.4 * abs(shift)) for side in (1, -1))
    return Problem(pulse, [fiber], about(0, 7 * t0), about(w0, 3.6 * abs(shift)), 60, colours)


@family
def two_pumps(draw):
    """Bragg scattering and phase conjugation of a faint signal."""
    t0, w0, gap, power = draw.log(1e3, 3e3), 1.2, draw.even(1.5, 3) * THZ, draw.log(5, 100)
    signal = w0 + draw.sign() * (draw.pick(3, 4, 5) + 0.5) * gap
    pulse = sum(
        Pulse.gaussian(w0=w, t0=t0, peak_power=power * share)
        for w, share in ((w0, 1), (w0 + gap, draw.even(0.3, 1)), (signal, draw.log(1e-9, 1e-4)))
    )
    rate = 1e-8 * power
    betas = [draw.even(-1, 1) * rate / gap**2, draw.even(-0.3, 0.3) * rate / gap**3]
    fiber = Fiber(draw.even(0.2, 0.8) / rate, betas, 1e-8, w0=w0)
    return Problem(pulse, [fiber], about(0, 7 * t0), about(w0, 16 * gap), 100, (about(signal, 0.2 * gap),))


@family
def narrow_line(draw):
    """A line of loss, gain or phase in a fibre, or a notch in a filter."""
    t0, w0 = draw.log(40, 200), 1.215
    centre, width = w0 + draw.even(-1.5, 1.5) / t0, draw.log(1e-3, 3e-2) / t0
    kind, depth = draw.pick("loss", "gain", "notch", "phase"), draw.even(1, 5)

    def line(w):
        return depth * np.exp(-(((w - centre) / width) ** 2))

    length = draw.log(0.05, 2) * t0**2 / 0.02
    phase = draw.pick(0, draw.log(0.01, 1.5))
    fiber = Fiber(
        length,
        lambda w: -0.01 * (w - w0) ** 2 + (line(w) / (2 * length) if kind == "phase" else 0),
        phase / (100 * length),
        w0=w0,
        loss={"loss": lambda w: line(w) / length, "gain": lambda w: -line(w) / length}.get(kind, 0),
    )
    chain = [fiber, Filter(lambda w: np.exp(-line(w)))] if kind == "notch" else [fiber]
    pulse = Pulse.gaussian(w0=w0, t0=t0, peak_power=100)
    return Problem(pulse, chain, about(0, 22 / width), about(w0, 9 / t0), 20, (about(centre, width),))


@family
def modulated_wave(draw):
    rate, beta2 = 2e-8, draw.pick(-0.02, -0.02, 0.02)
    shift = draw.even(0.4, 1.25) * math.sqrt(2 * rate / abs(beta2))
    period = 2 * math.pi / shift
    t = np.linspace(0, period, 64, endpoint=False)
    envelope = math.sqrt(10) * (1 + draw.log(1e-6, 0.1) * np.exp(1j * draw.even(0, 6)) * np.cos(shift * t))
    pulse = Pulse.from_envelope(t, envelope, wavelength=1.55, periodic=True)
    fiber = Fiber(draw.even(3, 30) / rate, [beta2], 2e-9, w0=pulse.w0)
    colours = (about(pulse.w0 + shift, shift / 2),)
    return Problem(pulse, [fiber], (0, period), about(pulse.w0, 40 * shift), 1500, colours, "NSE", True)


@family
def continuous_lines(draw):
    shift = draw.even(0.3, 13) * THZ
    w0, power = round(1.2 / shift) * shift, draw.log(5, 200)
    pulse = Pulse.cw(w0=w0, power=power) + Pulse.cw(w0=w0 - shift, power=power * draw.log(1e-10, 1))
    rate = 2e-9 * power
    beta2 = draw.sign() * draw.log(0.5, 30) * rate / shift**2
    fiber = Fiber(draw.even(0.5, 4) / rate, [beta2], 2e-9, w0=w0, raman=draw.pick(None, draw.raman()))
    colours = (about(w0 - shift, shift / 2),)
    window = (0, 2 * math.pi / shift)
    return Problem(pulse, [fiber], window, about(w0, 14 * shift), 500, colours, periodic=True)


@family
def collision(draw):
    """A faint probe meets a soliton, near its event horizon or far from it."""
    t0, w0, beta2, gap = draw.even(40, 100), 1.2, -0.01, draw.even(0.25, 0.45)
    fiber = Fiber(1e6, [beta2, -2 * beta2 / gap], 1e-8, w0=w0, raman=draw.pick(None, None, "blow_wood"))
    soliton, probe = Pulse.soliton(fiber, t0=t0), w0 + gap + draw.sign() * draw.log(0.3, 5) / t0
    speed = fiber.dispersion.beta1(probe) - fiber.dispersion.beta1(w0)
    power, delay = soliton.peak_power * draw.log(1e-10, 1e-2), -math.copysign(draw.even(8, 12) * t0, speed)
    pulse = soliton + Pulse.gaussian(w0=probe, t0=2.5 * t0, peak_power=power, delay=delay)
    fiber = fiber.replace(length=min(2 * abs(delay / speed), 20 * t0**2 / abs(beta2)))
    band = w0 - 14 / t0 - 0.1, w0 + gap + 20 / t0
    return Problem(pulse, [fiber], about(0, 60 * t0), band, 500, (about(w0 + gap, 7 / t0),))


@family
def chain(draw):
    t0, w0 = draw.log(100, 1000), draw.even(1.2, 1.8)
    parts = []
    for _ in range(draw.pick(2, 3)):
        beta2, length = draw.sign() * draw.log(0.005, 0.03), draw.even(0.1, 0.6) * t0**2 / 0.02
        loss = draw.even(-1.5, 1) / length
        centre, width = w0 + draw.even(-1, 1) / t0, draw.even(1.5, 4) / t0
        parts += [
            Fiber(length, [beta2, 0.1], 2e-9, w0=w0, loss=loss, raman=draw.pick(None, "blow_wood")),
            draw.pick(
                Splice(transmission=draw.log(0.2, 3)),
                Filter(lambda w, centre=centre, width=width: np.exp(-(((w - centre) / width) ** 2))),
                Compressor(draw.even(-1, 1) * t0**2),
            ),
        ]
    pulse = Pulse.sech(w0=w0, t0=t0, peak_power=draw.log(1, 8) * 1e7 / t0**2)
    return Problem(pulse, parts, about(0, 45 * t0), about(w0, 35 / t0), 100)


@family
def filtered_wing(draw):
    """A filter keeps only a faint wing of a broadened spectrum, and an amplifier raises it."""
    t0, w0, phase = draw.log(200, 2000), 1.2, draw.even(2, 6)
    centre = w0 + draw.sign() * (0.86 * phase + draw.even(3, 8)) / t0
    fiber = Fiber(1e6, [draw.even(0, 0.03) * t0**2 / 1e6], 2e-9, w0=w0)
    wing = Filter(lambda w: np.exp(-2 * ((w - centre) * t0) ** 2))
    pulse = Pulse.gaussian(w0=w0, t0=t0, peak_power=phase / 2e-3)
    return Problem(pulse, [fiber, wing, Splice("-30 dB"), fiber], about(0, 14 * t0), about(w0, 45 / t0), 60)


@family
def taper(draw):
    t0, w0, periods, place = draw.log(100, 2000), 1.2, draw.log(2, 80), draw.even(0.2, 0.8)
    depth, width = draw.even(0.2, 0.9), draw.log(0.01, 0.1)
    shape = draw.pick(
        lambda x: math.sin(2 * math.pi * periods * x),
        lambda x: math.sin(2 * math.pi * periods * x),
        lambda x: -x,
        lambda x: 3 * math.exp(-(((x - place) / width) ** 2)),
        lambda x: -abs(x - place),
    )
    length, wobble = draw.even(1, 5) * t0**2 / 0.02, draw.pick(0, 0.3)

    def section(x):
        return Fiber(length, [-0.02 * (1 + depth * shape(x))], 2e-9 * (1 + wobble * shape(x)), w0=w0)

    sections = draw.pick(section, section, [section(x) for x in np.linspace(0, 1, 7)])
    pulse = Pulse.sech(w0=w0, t0=t0, peak_power=draw.even(1, 3) * 1e7 / t0**2)
    return Problem(pulse, [Taper(length, sections)], about(0, 50 * t0), about(w0, 30 / t0), 300, (), "NSE")


@family
def sampled(draw):
    """One array holds a rough pump and a faint seed, so nothing says that it is a sum."""
    t0, w0, power = draw.log(1e3, 3e3), 1.77, draw.log(100, 1000)
    shift, t = draw.even(6, 14) * THZ, np.linspace(-8 * t0, 8 * t0, 2048)
    ripple = sum(draw.even(0, 0.2) * np.exp(1j * (k * t / t0 + draw.even(0, 6))) for k in range(-3, 4))
    seed = math.sqrt(draw.log(1e-11, 1e-4)) * np.exp(1j * shift * t)
    pulse = Pulse.from_envelope(
        t, math.sqrt(power) * np.exp(-((t / t0) ** 2) / 2) * (1 + ripple + seed), w0=w0
    )
    fiber = Fiber(draw.even(1, 5) / (5e-9 * power), [draw.log(1e-3, 0.02)], 5e-9, w0=w0, raman=draw.raman())
    colours = (about(w0 - shift, 0.3 * shift),)
    return Problem(pulse, [fiber], about(0, 12 * t0), about(w0, 2.8 * shift), 100, colours)


@family
def few_cycles(draw):
    pulse = Pulse.gaussian(wavelength=draw.even(0.7, 1.3), fwhm=draw.even(4, 9), peak_power=draw.log(1, 2e5))
    fiber = Fiber(draw.log(200, 3000), silica, 2e-9, w0=pulse.w0, raman=draw.pick(None, "blow_wood"))
    return Problem(pulse, [fiber], about(0, 2e4), (0.0, 6.0), 20)


@family
def third_harmonic(draw):
    w0 = draw.even(0.9, 1.3)
    pulse = Pulse.gaussian(w0=w0, fwhm=draw.even(25, 60), peak_power=draw.log(3e3, 3e5))
    fiber = Fiber(draw.log(10, 150), fm.propagation_constant.define_beta_fun_ZBLAN(), 1e-7, w0=w0)
    return Problem(pulse, [fiber], about(0, 250), (0, 8 * w0), 150, (about(3 * w0, 0.7 * w0),), "FMAS_THG")


@family
def high_order_soliton(draw):
    order, t0 = draw.even(3, 10), 1000.0
    fiber = Fiber(draw.even(1, 6) * 5e7 / order, [-0.02], 2e-9, w0=1.2)
    pulse = draw.pick(Pulse.sech, Pulse.gaussian)(w0=1.2, t0=t0, peak_power=10 * order**2)
    return Problem(pulse, [fiber], about(0, 14 * t0), about(1.2, 20 * order / t0), 1500, (), "NSE")


@family
def faint_radiation(draw):
    """A soliton sheds a dispersive wave far out in its spectrum's wing."""
    t0, w0, beta2 = draw.log(30, 200), 1.5, -0.01
    gap = draw.sign() * draw.even(5, 7.5) / t0
    fiber = Fiber(draw.even(2, 8) * t0**2 / 0.01, [beta2, -3 * beta2 / gap], 1e-8, w0=w0)
    pulse = Pulse.soliton(fiber, draw.even(0.9, 1.1), t0=t0)
    colours = (about(w0 + gap, 0.6 / t0),)
    return Problem(pulse, [fiber], about(0, 60 * t0), about(w0, 18 / t0), 400, colours, "NSE")


@family
def gain_in_the_wing(draw):
    """A band of gain raises the far wing of a pulse into a colour of its own."""
    t0, w0 = draw.log(80, 500), 1.8
    centre, length = w0 + draw.sign() * draw.even(5, 9) / t0, draw.even(0.1, 1) * t0**2 / 0.02
    gain = draw.even(8, 18) / length
    fiber = Fiber(length, [0.02], 3e-9, w0=w0, loss=lambda w: -gain * np.exp(-(((w - centre) * t0) ** 2)))
    pulse = Pulse.sech(w0=w0, t0=t0, peak_power=draw.log(0.01, 1) / (3e-9 * length))
    return Problem(pulse, [fiber], about(0, 50 * t0), about(w0, 28 / t0), 60, (about(centre, 1 / t0),))


@family
def long_way(draw):
    """A soliton shifts to the red over many periods, so small errors add up."""
    t0 = draw.even(60, 200)
    fiber = Fiber(draw.even(20, 70) * t0**2 / 0.02, [-0.02, 0.05], 2e-9, w0=1.2, raman=draw.raman())
    pulse = Pulse.soliton(fiber, draw.even(0.9, 1.3), t0=t0)
    return Problem(pulse, [fiber], (-200 * t0, 300 * t0), about(1.2 - 2 / t0, 18 / t0), 1000)


@family
def measured(draw):
    """Samples with a pedestal, a satellite and the noise of an instrument."""
    t0, w0 = draw.log(80, 800), 1.2
    t = np.linspace(-20 * t0, 20 * t0, 512)
    field = np.exp(-((t / t0) ** 2) / 2) + draw.log(1e-3, 0.1) * np.exp(
        -((t / (3 * t0)) ** 2) / 2 + 1j * t / t0
    )
    field += draw.log(1e-3, 0.2) * np.exp(-((t / t0 - draw.even(5, 10)) ** 2) / 2)
    field += (
        draw.log(1e-7, 1e-3) * ([1, 1j] @ draw.rng.normal(size=(2, t.size))) * np.exp(-((t / (12 * t0)) ** 8))
    )
    pulse = Pulse.from_envelope(t, field * draw.even(0.5, 3) * math.sqrt(1e7) / t0, w0=w0)
    fiber = Fiber(draw.even(0.1, 1) * t0**2 / 0.02, [draw.sign() * 0.02], 2e-9, w0=w0, raman=draw.raman())
    return Problem(pulse, [fiber], about(0, 70 * t0), about(w0, 60 / t0), 200)
