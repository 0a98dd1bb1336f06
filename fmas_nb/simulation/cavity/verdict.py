"""What the light in a cavity has come to."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import units
from ...config import HBAR, Array
from ...field.light import Light
from ...kernels.fft import fast_size, transform
from ...kernels.loops import squared_norm

_LONGEST_PERIOD, _LONGEST_LAG, _EVERY = 32, 64, 4  # trips
_DISTINCT = 10.0  # tolerances by which the trips of a cycle differ; less may be a ringing that dies away
_NEAR = 100.0  # tolerances, a lag earlier; chaos also comes close to a cycle, but all of a sudden
_NOISE_WANDERS = 10.0  # times the noise of one trip


class Match(NamedTuple):
    """How far one field is from another that is later by `delay`, and turned by `phase` at the carrier."""

    distance: float
    delay: float
    phase: float
    difference: Array


def match(earlier: Light, later: Light, w0: float) -> Match:
    """With the delay and phase that bring `earlier` closest to `later`, on the patch with the longer window."""
    patch = max(later.patch, earlier.patch, key=lambda one: one.period)
    a, b = (  # each about the centre of its own window, since the light may have drifted
        one.wrapped(replace(patch, start=(sum(one.patch.window) - patch.period) / 2), ring=False)
        for one in (earlier, later)
    )
    offsets = patch.w - w0
    cross, lags = (
        (a.conj() * b).reshape(-1, patch.size).sum(axis=0),
        np.zeros(fast_size(2 * patch.size), complex),
    )
    lags[: patch.size], step = cross, patch.period / lags.size
    delay = math.remainder(step * int(np.abs(transform(lags, lags, to_time=True)).argmax()), patch.period)
    for _ in range(5):  # Newton's method on the overlap's square
        terms = cross * np.exp(-1j * delay * offsets)
        overlap, first, second = terms.sum(), terms @ offsets, terms @ offsets**2
        bend = (overlap.conjugate() * second).real - abs(first) ** 2
        move = np.clip((overlap.conjugate() * first).imag / bend, -step, step) if bend > 0 else 0.0
        if abs(move) < 1e-9 * step:
            break
        delay += float(move)
    turn = np.exp(1j * delay * offsets)
    phase = float(np.angle(np.vdot(turn, cross)))
    difference = b - a * (turn * np.exp(1j * phase))
    return Match(math.sqrt(squared_norm(difference) / (squared_norm(b) or 1.0)), delay, phase, difference)


def count_pulses(light: Light) -> tuple[int, float, float]:
    """Those above a quarter of the highest, with darkness between them; the peak power; and the dark share of time."""
    power = light.power(2)[1]
    if np.ptp(power) <= 0.1 * power.max():
        return 0, float(power.max()), 0.0
    level = (power - power.min()) / np.ptp(power)
    bright = level[(level > 0.25) | (level < 0.08)] > 0.25
    return (
        int(np.count_nonzero(bright & ~np.roll(bright, 1))),
        float(power.max()),
        float(np.mean(level < 0.08)),
    )


class Verdict(NamedTuple):
    """If `settled`, the light is within `remaining` of its final state, and forgets a disturbance in `memory` trips."""

    name: str
    text: str
    pulses: int = 0
    period: float | None = None
    drift: float | None = None
    phase: float | None = None
    settled: bool = False
    remaining: float = 0.0
    memory: float = math.inf


class Judge:
    """Sees the light after each trip. It has settled once it stays within `tol` of one state, or of a cycle."""

    def __init__(self, w0: float, tol: float, memory: float = math.inf) -> None:
        self._w0, self._tol, self._memory, self._noise = w0, tol, memory, deque[float](maxlen=32)
        self._lights, self._energies = (
            deque[Light](maxlen=2 * (_LONGEST_LAG + _LONGEST_PERIOD) + 1),
            list[float](),
        )
        self._standing: tuple[Verdict, Light, int] | None = None

    def see(self, light: Light, noise: float) -> Verdict | None:
        """The verdict, if no more trips are needed for it."""
        self._lights.append(light)
        self._energies.append(light.energy)
        self._noise.append(noise)
        return None if len(self._energies) % _EVERY else self._dead() or self._settled()

    def _distance(self, back: int, further: int) -> float:
        return match(self._lights[-1 - further], self._lights[-1 - back], self._w0).distance

    def _dead(self) -> Verdict | None:
        energies = self._energies
        if not any(self._noise):
            dead = energies[-1] < 0.1 * HBAR * self._w0 and energies[-1] <= min(energies[-_EVERY:])
        else:
            dead = (
                len(energies) >= 64
                and min(self._noise) > 0.1
                and sum(energies[-16:]) < sum(energies[-32:-16])
            )
        return Verdict("died out", "The light has died out: its loss exceeds its gain.") if dead else None

    def _settled(self) -> Verdict | None:
        """A verdict stands while the light stays with the state that earned it, however its last digits wander."""
        count, noise = len(self._energies), _NOISE_WANDERS * self._noise[-1]
        if (tol := max(self._tol, noise)) > 0.2:
            return None
        if found := self._converged(tol, noise):
            self._standing = found, self._lights[-1], count
        elif self._standing:
            verdict, light, then = self._standing
            back = (count - then) % round(verdict.period or 1)
            if (moved := match(light, self._lights[-1 - back], self._w0).distance) < tol:
                return verdict._replace(remaining=max(verdict.remaining, min(moved, self._tol)))
            self._standing = None
        return found

    def _converged(self, tol: float, noise: float) -> Verdict | None:
        energies, count = self._energies, len(self._energies)
        for period in range(1, min(_LONGEST_PERIOD, (count - 1) // 4) + 1):
            lag = period * math.ceil(
                max(min(count // 8, _LONGEST_LAG), 16 if noise else 6, 2 * period) / period
            )
            if (
                2 * lag >= len(self._lights)
                or abs(energies[-1 - period] - energies[-1]) > 2 * tol * energies[-1]
            ):
                continue
            if (apart := self._distance(0, period)) > tol:
                if apart < _DISTINCT * tol:
                    return None
                continue
            now, before = self._distance(0, lag), self._distance(lag, 2 * lag)
            ratio = now / (before or math.inf)
            remaining = now * ratio / (1 - ratio) if ratio < 1 else math.inf
            if 0 < ratio < 0.8 and 1e-3 * tol < before and noise < now:
                self._memory = 1 - lag / math.log(ratio)
            if noise > self._tol:
                return (
                    self._found(period, 0.0) if max(now, before) < min(tol, 1.4 * min(now, before)) else None
                )
            close = max(now, before) < tol / 100 or (max(2 * now, remaining) < tol and before < _NEAR * tol)
            if close and all(self._distance(back, back + lag) < tol for back in range(1, period)):
                return self._found(period, min(remaining, tol))
            return None
        return None

    def _found(self, period: int, remaining: float) -> Verdict:
        pulses = min(count_pulses(self._lights[-1 - back])[0] for back in range(period))
        moves = [match(self._lights[-2 - back], self._lights[-1 - back], self._w0) for back in range(period)]
        cycle = match(self._lights[-1 - period], self._lights[-1], self._w0)
        guess = sum(one.delay for one in moves)
        drift = (
            (guess + math.remainder(cycle.delay - guess, self._lights[-1].patch.period))
            / period
            * (pulses > 0)
        )
        light = f"{pulses} pulses" if pulses > 1 else "one pulse" if pulses else "a continuous wave"
        name = "several pulses" if pulses > 1 else "steady" if period == 1 else "periodic"
        text = (
            f"Steady, with {light}."
            if period == 1
            else f"Periodic, with {light}: it repeats after {period} trips."
        )
        if abs(drift) > 0.05 and not any(self._noise):  # which makes it jitter
            text += f" It comes {units.pretty(abs(drift), 'time')} {'later' if drift > 0 else 'earlier'} in each trip."
        phase = cycle.phase if period == 1 else None
        return Verdict(name, text, pulses, period, drift, phase, True, remaining, self._memory)

    def last_word(self) -> Verdict:
        """The verdict when there will be no more trips."""
        if not self._energies:
            return Verdict("not settled", "Not settled: no trip was completed.")
        if found := self._dead() or self._settled():
            return found
        energies, count = np.array(self._energies), len(self._energies)
        recent = list(self._lights)[-max(count // 4, 1) :]
        pulses, peaks, dark = np.array(
            [count_pulses(one) for one in recent[:: -math.ceil(len(recent) / 8)]]
        ).T
        folds = np.diff(np.log(energies[-max(count // 4, 8) :] + 1e-300))
        if (
            count > 8
            and energies[-1] < 1e-3 * energies.max()
            and folds.max() < 0
            and folds[-1] < 0.9 * folds[0]
        ):
            return Verdict(
                "died out", f"The light is dying out, by {-math.expm1(folds[-1]):.1%} in each trip."
            )
        if period := _pulsation(energies[count // 2 :]):
            text = f"Periodic: the energy swings with a period of {period:.4g} trips."
            return Verdict("periodic", text, int(pulses.min()), period)
        steady = (
            count > 16
            and np.ptp(peaks) < 0.05 * peaks.max()
            and np.ptp(energies[-len(recent) :]) < 0.01 * energies[-1]
        )
        if steady and pulses.max() == pulses.min() > 1 and dark.min() > 0.5:
            text = f"{pulses[0]:.0f} pulses, whose distances or phases still change."
            return Verdict("several pulses", text, int(pulses[0]))
        change = f": the field changed by {self._distance(0, 1):.1e} in the last trip" if count > 1 else ""
        return Verdict("not settled", f"Not settled{change}.", int(pulses[0]))


def _pulsation(energies: Array) -> float | None:
    """The period, whole or not, with which `energies` repeat to 2 % of their swing over at least four cycles."""
    if energies.size < 32 or energies.std() < 1e-3 * energies.mean():
        return None
    from scipy.optimize import minimize_scalar

    swing, trips = energies / energies.std(), np.arange(energies.size)
    peak = np.abs(np.fft.rfft((swing - swing.mean()) * np.hanning(swing.size), 16 * swing.size)).argmax()

    def misfit(frequency: float) -> float:
        angles = math.tau * frequency * np.outer(trips, np.arange(min(swing.size // 8, 12) + 1))
        basis = np.hstack([np.cos(angles), np.sin(angles[:, 1:])])
        return float(np.std(swing - basis @ np.linalg.lstsq(basis, swing, rcond=1e-3)[0]))

    for cycles in peak / 16 / np.arange(1, 4):
        if cycles >= 4:
            bounds = (cycles - 0.1) / swing.size, (cycles + 0.1) / swing.size
            best = minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-9})
            halves = [half.std() for half in np.array_split(swing, 2)]
            if best.fun < 0.02 and abs(halves[0] - halves[1]) < 0.1:
                return 1 / float(best.x)
    return None
