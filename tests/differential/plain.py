"""A plain solver for whole chains that shares no code with the engine, and the verdict on a result against it."""

import warnings
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from scipy.fft import fft, fftfreq, ifft, next_fast_len
from scipy.signal import czt

import fmas_nb as fm

WRONG_FIELD, WRONG_ENERGY = 2e-2, 0.05


class Coupling(NamedTuple):
    """What each row adds to β, as a function of ω, and the sizes [p, l, m, n] of u_l·u_m·u_n* in ∂u_p/∂z."""

    offsets: object
    kerr: np.ndarray
    raman: np.ndarray


class Problem(NamedTuple):
    """`window`, `band` and `steps` are first guesses for the plain solver. `colours` are the bands of interest.

    For light with components, `couplings` has for each stage a `Coupling`, a Jones matrix or None.
    """

    pulse: fm.Pulse
    chain: list
    window: tuple
    band: tuple
    steps: int
    colours: tuple = ()
    model: str = "FMAS_S_R"
    periodic: bool = False
    couplings: tuple = ()

    def run(self, **options):
        return fm.simulate(self.pulse, self.chain, model=self.model, **options)


class Reference(NamedTuple):
    """u(t) = Σ c·exp(-iω(t - start))"""

    start: float
    w: np.ndarray
    c: np.ndarray


def _section(stage, z):
    """Cross-sections with their weights."""
    if isinstance(stage, fm.Fiber):
        return [(1.0, stage)]
    if callable(stage.sections):
        return [(1.0, stage.sections(z / stage.length))]
    weights = [np.interp(z, stage.positions, row) for row in np.eye(len(stage.sections))]
    return [(weight, one) for weight, one in zip(weights, stage.sections, strict=True) if weight]


def _through(c, stage, shift, w, alive, w0, model, steps, coupling):
    """Classical RK4 in the interaction picture. Simpson's rule integrates a taper's linear part.

    Yields the field after each step.
    """

    def at(z):
        linear = gamma = 0
        for weight, fiber in _section(stage, z):
            beta = fiber.dispersion.beta(w)
            linear = linear + weight * (1j * (beta - fiber.dispersion.beta1(w0) * w) - fiber.loss_at(w) / 2)
            index = (fiber.dispersion.beta(w0) / w0) / (beta / w) if model == "FMAS_THG" else 1
            gamma = gamma + weight * fiber.gamma_at(w0 if model == "NSE" else w) * index * alive
        linear = linear + (1j * coupling.offsets(w) if coupling else 0)
        return np.where(alive, linear, 0), np.where(alive, gamma, 0)

    first = _section(stage, 0.0)[0][1]
    raman = first.raman if model == "FMAS_S_R" else None
    response = None if raman is None else 1 - raman.fraction + raman.fraction * raman.transfer(shift)

    def rate(c, gamma, z):
        u = fft(c)
        if model == "FMAS_THG":
            return 1j * gamma / 3 * ifft((2 * u.real) ** 3)
        if coupling:
            beats = (u[:, None] * u.conj()).reshape(len(u) ** 2, -1)
            index = coupling.kerr.reshape(len(beats), -1) @ beats
            if raman is not None:
                delayed = coupling.raman.reshape(len(beats), -1) @ fft(raman.transfer(shift) * ifft(beats))
                index = index + raman.fraction * (delayed - index)
            return 1j * gamma * ifft((index.reshape(len(u), *u.shape) * u).sum(axis=1))
        power = u.real**2 + u.imag**2
        return 1j * gamma * ifft(u * (power if response is None else fft(response * ifft(power)).real))

    h, end = stage.length / steps, at(0.0)
    first_half = second_half = np.exp(end[0] * h / 2)
    start = middle = end
    for z in np.arange(steps) * h:
        if isinstance(stage, fm.Taper):
            start, middle, end = end, at(z + h / 2), at(min(z + h, stage.length))
            first_half = np.exp(h / 24 * (5 * start[0] + 8 * middle[0] - end[0]))
            second_half = np.exp(h / 24 * (5 * end[0] + 8 * middle[0] - start[0]))
        moved, k1 = first_half * c, first_half * rate(c, start[1], z)
        k2 = rate(moved + h / 2 * k1, middle[1], z + h / 2)
        k3 = rate(moved + h / 2 * k2, middle[1], z + h / 2)
        k4 = rate(second_half * (moved + h * k3), end[1], z + h)
        c = second_half * (moved + h / 6 * (k1 + 2 * k2 + 2 * k3)) + h / 6 * k4
        yield c


def _lit_edges(c, order):
    """The shares of the energy near the ends of the band, and of the window."""
    edge, densities = (
        order.size // 25,
        [(abs(np.atleast_2d(x)) ** 2).sum(axis=0) for x in (c[..., order], fft(c))],
    )
    return np.array([(x[:edge].sum() + x[-edge:].sum()) / x.sum() for x in densities])


def solve(problem, window, band, steps):
    """The output, and how much light was seen at the edges of band and window."""
    period, w0 = window[1] - window[0], problem.pulse.w0
    band = (-band[1], band[1]) if problem.model == "FMAS_THG" else band
    n = 2 * next_fast_len(int(period * (band[1] - band[0]) / (4 * np.pi)) + 8)
    centre = round(np.mean(band) * period / (2 * np.pi)) * 2 * np.pi / period
    t, shift = np.linspace(*window, n, endpoint=False), 2 * np.pi * fftfreq(n, period / n)
    w, order = centre + shift, np.argsort(shift)
    alive = (w > 0.05) | (problem.model == "NSE")
    w = np.where(alive, w, w0)
    fibers = [one for one in problem.chain if isinstance(one, fm.Fiber)]
    with np.errstate(all="ignore"):
        alive &= np.all([np.isfinite(one.dispersion.beta(w)) for one in fibers], axis=0)
    w = np.where(alive, w, w0)
    c, edges = ifft(problem.pulse.field(t) * np.exp(1j * centre * (t - t[0]))) * alive, np.zeros(2)
    for stage, coupling in zip_longest(problem.chain, problem.couplings):
        if isinstance(coupling, np.ndarray):
            c = coupling @ c
        elif isinstance(stage, fm.Filter):
            c = c * np.sqrt(stage.transmission(w))
        elif isinstance(stage, fm.Splice):
            c = c * np.sqrt(stage.transmission)
        elif isinstance(stage, fm.Compressor):
            c = c * np.exp(1j * (stage.gdd / 2 * (w - w0) ** 2 + stage.tod / 6 * (w - w0) ** 3))
        else:
            fields = _through(c, stage, shift, w, alive, w0, problem.model, steps, coupling)
            for step, c in enumerate(fields):
                if step % 8 == 0:
                    edges = np.maximum(edges, _lit_edges(c, order))
        edges = np.maximum(edges, _lit_edges(c, order))
    return Reference(window[0], (centre + shift)[order], c[..., order]), edges


def _bands(problem, w):
    return [np.ones(w.size, bool), *((w > low) & (w < high) for low, high in problem.colours)]


def converged(problem, most_work=4e7):
    """The plain solution, with dark edges and steps halved until it stands still; None if that is too dear."""
    window, band, steps = np.array(problem.window), np.array(problem.band), problem.steps
    last = None
    while np.ptp(window) * np.ptp(band) / (2 * np.pi) * steps < most_work:
        with np.errstate(all="ignore"):
            now, edges = solve(problem, window, band, steps)
        if last is None or not np.isfinite(edges).all():
            last, steps = (now if np.isfinite(edges).all() else None), 2 * steps
            continue
        norms = np.array([np.linalg.norm(now.c[..., inside]) for inside in _bands(problem, now.w)])
        changes = [np.linalg.norm((now.c - last.c)[..., inside]) for inside in _bands(problem, now.w)]
        if not (changes <= 3e-3 * norms).all():
            last, steps = now, 2 * steps
        elif edges[0] > min(1e-10, 1e-3 * (norms.min() / norms[0]) ** 2):
            last, band, steps = None, band + np.ptp(band) * np.array([-0.25, 0.25]), steps // 2
        elif edges[1] > min(1e-6, 1e-2 * (norms.min() / norms[0]) ** 2) and not problem.periodic:
            last, window, steps = None, window + np.ptp(window) * np.array([-0.4, 0.4]), steps // 2
        else:
            return now
    return None


class Verdict(NamedTuple):
    """The error of the whole field, and the worst errors of field and energy among the colours."""

    field: float
    colour: float
    energy: float

    @property
    def wrong(self):
        return not (self.field <= WRONG_FIELD and self.energy <= WRONG_ENERGY)


def judge(problem, reference, ds):
    """The result's output against the plain solver's, at the frequencies of that."""
    t, w, u_w = ds.t.values, ds.w.values, ds.u_w.values[-1]
    dt, dw = (t[-1] - t[0]) / (t.size - 1), np.ptp(reference.w) / (reference.w.size - 1)
    offset = reference.w - w[0]
    envelope = fft(u_w) * np.exp(1j * offset[0] * dt * np.arange(t.size))
    c = czt(envelope, offset.size, np.exp(1j * dw * dt)) * np.exp(1j * reference.w * (t[0] - reference.start))
    c *= (1 / t.size if problem.periodic else dt * dw / (2 * np.pi)) * (
        (offset > -dw / 2) & (reference.w < w[-1] + dw / 2)
    )
    errors, energies = [], []
    for inside in _bands(problem, reference.w):
        size = np.linalg.norm(reference.c[..., inside])
        errors.append(np.linalg.norm((c - reference.c)[..., inside]) / size)
        energies.append(abs((np.linalg.norm(c[..., inside]) / size) ** 2 - 1))
    return Verdict(float(errors[0]), float(max(errors)), float(max(energies)))


def tally(problem, reference, **options):
    """One of "right", "warned" (and wrong), "false alarm" or "wrong" (in silence), with the verdict and the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.AccuracyWarning)
        ds = problem.run(**options)
    verdict = judge(problem, reference, ds)
    outcomes = ("wrong", "warned") if verdict.wrong else ("right", "false alarm")
    return outcomes[bool(ds.attrs["findings"])], verdict, ds
