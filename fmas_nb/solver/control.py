"""Step controllers. Each proposes a step size and judges the error that came of it."""

import math

_SAFETY = 0.9
_MOST_SHRINK, _MOST_GROWTH = 0.2, 5.0
_WORTH_CHANGING = 1.1  # a step that stays the same reuses its propagators
_LANDING = 1 + 1e-9  # a step this close to the remaining distance covers it
_MANY_STEPS, _STRICTEST = 4000, 0.1
_GOLDEN = (math.sqrt(5) - 1) / 2


class FixedStep:
    """Steps of `h`, all accepted."""

    def __init__(self, h: float) -> None:
        self.h = h

    def start(self, guess: float, length: float) -> None:
        """Take note of a likely first step, and of the way ahead."""

    def propose(self, remaining: float) -> float:
        return min(self.h, remaining) if abs(remaining - self.h) > 1e-6 * self.h else self.h

    def judge(self, h: float, error: float) -> bool:
        return True


class GoalBand(FixedStep):
    """The rule of LEM and CQE: halve and retry above twice the goal, else nudge the error into its band."""

    def __init__(self, h: float, goal: float, order: int, lower: float) -> None:
        super().__init__(h)
        self._largest, self._goal, self._lower, self._nudge = h, goal, lower * goal, 2 ** (1 / order)

    def propose(self, remaining: float) -> float:
        return min(self.h, remaining) if abs(remaining - self.h) > (_LANDING - 1) * self.h else self.h

    def judge(self, h: float, error: float) -> bool:
        if error > 2 * self._goal:
            self.h = h / 2
            return False
        if error > self._goal:
            self.h = h / self._nudge
        elif error < self._lower and h == self.h:  # a step cut short says nothing about a longer one
            self.h = min(h * self._nudge, self._largest)
        return True


class Proportional(FixedStep):
    """Scales the step, up to `h`, to meet `tol` for an error that goes as h^`order`; divides the way on evenly."""

    def __init__(self, h: float, tol: float, order: int) -> None:
        super().__init__(h)
        self._largest, self._tol, self._order = h, tol, order
        self._last, self._rejected, self._short = h, False, 0.0

    def start(self, guess: float, length: float) -> None:
        """Errors add up, so from now on steps so short that `length` holds very many must be more exact."""
        self.h, self._short = min(self.h, guess), length / _MANY_STEPS

    def propose(self, remaining: float) -> float:
        h = remaining / math.ceil(remaining / (self.h * _LANDING))
        if abs(h - self._last) > (_LANDING - 1) * h:
            self._last = h
        return self._last

    def judge(self, h: float, error: float) -> bool:
        tol = self._tol * (max(self.h / self._short, _STRICTEST) if self.h < self._short else 1.0)
        factor = _SAFETY * (tol / error) ** (1 / self._order) if error else _MOST_GROWTH
        accepted = error <= tol
        if not accepted:
            self.h = h * max(factor, _MOST_SHRINK)
        elif factor < 1 / _WORTH_CHANGING**0.5:
            self.h = h * factor
        elif factor > _WORTH_CHANGING and not self._rejected:
            self.h = min(max(self.h, h * min(factor, _MOST_GROWTH)), self._largest)
        self._rejected = not accepted
        return accepted


class Uneven(Proportional):
    """`Proportional` with no two steps alike.

    Equal steps act as a grating. It phase-matches four-wave mixing at false frequencies, and these grow from noise.
    """

    _turn = 0.0

    def propose(self, remaining: float) -> float:
        self._turn = (self._turn + _GOLDEN) % 1
        if remaining <= min(self.h, 0.75 * self._largest):
            return remaining
        return min(
            self.h * (1 - 0.35 * self._turn),
            remaining * (0.7 - 0.4 * self._turn) if remaining < 1.4 * self.h else math.inf,
        )
