"""`check`: whether an answer is right, and if it isn't, which slip it looks like."""

from __future__ import annotations

import json
import math
import re
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import xarray as xr

from ..support.validation import number
from ..units import DB, in_unit, unit_of

_RATIOS = ("", "%", "percent", "dB")
_DEGREES = ("deg", "degree", "degrees", "°")
_SECH, _GAUSS = 2 * math.acosh(math.sqrt(2)), 2 * math.sqrt(math.log(2))  # FWHM over t₀
_WIDTH = "Have you mixed up the FWHM and t₀? The FWHM is 1.763 t₀ for a sech, and 1.665 t₀ for a Gaussian."
# What an answer may be too large or too small by, and what to say then.
_FACTORS = {
    **{factor**power: _WIDTH for factor in (_SECH, _GAUSS) for power in (1, 2)},
    **dict.fromkeys(
        (2 * math.pi, 4 * math.pi**2), "Look for a lost 2π: ω = 2πf, and Hz count cycles, not radians."
    ),
    2.0: "Look for a factor 2: a half width for a full one, or the field for the power?",
    1 / DB: "Look for a factor 4.343: a rate in decibels is 10/ln 10 times that in an exponent.",
    **{
        10.0**power: "The digits fit, but the size doesn't. Check the powers of ten, and the units' prefixes."
        for power in range(1, 16)
    },
}
_GUESS = 0.05  # however wide the tolerance, an answer further than this from a usual slip is no sign of it
_LOOKS = {"right": ("✓", "#009e73"), "wrong": ("✗", "#d55e00"), "blank": ("○", "#888888")}


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `check` says. It is true only if the answer is right."""

    state: str  # "right", "wrong" or "blank"
    message: str

    def __bool__(self) -> bool:
        return self.state == "right"

    def __repr__(self) -> str:
        return f"{_LOOKS[self.state][0]} {self.message}"

    def _repr_html_(self) -> str:
        colour = _LOOKS[self.state][1]
        style = f"padding:.3em .7em; border-left:4px solid {colour}; background:{colour}22"
        return f'<div role="status" style="{style}">{escape(repr(self))}</div>'


def is_word(value: Any) -> bool:
    """Whether an expected answer is one of some choices, and no quantity."""
    return isinstance(value, str) and not re.match(r"\s*[-+−]?[.\d]", value)


def sealed(arguments: Mapping[str, Any]) -> str:
    """The `key` that stands for these arguments of `check`. It keeps them out of sight, but is no secret."""
    plain = {**arguments, "slips": list((arguments.get("slips") or {}).items())}
    return b64encode(zlib.compress(json.dumps(plain).encode())).decode()


def _unsealed(key: str) -> dict[str, Any]:
    try:
        plain = json.loads(zlib.decompress(b64decode(key)))
        return {**plain, "slips": dict(plain["slips"])}
    except (ValueError, TypeError, KeyError, zlib.error):
        raise ValueError("key is damaged. Copy this cell from the notebook as it was handed out.") from None


def _size(value: Any, unit: str, name: str) -> float:
    """`value` as one number of `unit`."""
    if isinstance(value, xr.DataArray):  # its numbers are bare, and arithmetic outdates its label
        value = value.data
    own = unit_of(value)
    if unit in _DEGREES and not own:  # as for a wave plate, and from `fmas.ellipse`
        size = in_unit(value, "", name)
    elif unit not in _RATIOS:
        size = in_unit(value, unit, name)
    elif own == unit:
        size = in_unit(value, own, name)
    else:
        size = np.asarray(in_unit(value, own if own in _RATIOS else "rad", name))
        with np.errstate(all="ignore"):
            size = np.exp(DB * size) if own == "dB" else size / 100 if own in _RATIOS[1:] else size
            size = np.log(size) / DB if unit == "dB" else 100 * size if unit else size
    if (size := np.asarray(size)).size != 1 or size.dtype.kind not in "iuf" or not np.isfinite(size).all():
        raise ValueError(f"{name} must be one finite number, or a text with its unit; got {value!r}.")
    return float(size.item())


def _choice(answer: Any, expected: str, slips: Mapping[Any, str], hint: str) -> tuple[bool, str]:
    if isinstance(answer, bool | np.bool_):
        answer = "yes" if answer else "no"
    word = " ".join(answer.casefold().split()).rstrip(".") if isinstance(answer, str) else None
    hints = {str(choice).casefold(): text for choice, text in slips.items()}
    if (is_right := word == expected.casefold().rstrip(".")) or word in hints or not slips:
        return is_right, hints.get(word or "") or hint
    return False, "Choose one of " + ", ".join(f'"{one}"' for one in sorted([expected, *slips])) + "."


def _usual_slips(right: float, unit: str) -> Iterator[tuple[float, str]]:
    yield -right, "The size is right. Check the sign."
    if unit in (*_DEGREES, "rad"):
        for mixed in (math.radians(right), math.degrees(right)):
            yield mixed, "Have you mixed up degrees and radians? Give the unit with the number."
    for factor, text in _FACTORS.items():
        yield from ((right * factor, text), (right / factor, text))
    if not unit and (right > 2 or 0 < right < 0.5):  # nearer to 1, any miss would look like a square
        for power in (0.5, 2):
            yield right**power, "Have you mixed up the field and the power, which is its square?"


def _quantity(
    answer: Any, expected: Any, slips: Mapping[Any, str], hint: str, tolerance: Any
) -> tuple[bool, str]:
    unit = unit_of(expected)
    right = _size(expected, unit, "expected")
    is_share = not unit_of(tolerance)
    margin = number(tolerance, "tolerance") * abs(right) if is_share else _size(tolerance, unit, "tolerance")
    if not margin > 0:
        raise ValueError(
            f"tolerance must leave some room about expected={expected!r}; got {tolerance!r}. "
            "Give a positive share of it, or a quantity with its unit."
        )
    own = [(_size(wrong, unit, "A key of slips"), text) for wrong, text in slips.items()]

    def nearest(size: float, known: Any, most: float = math.inf) -> str:
        """The text of the wrong answer that `size` is nearest to, if it is as near as a right one must be."""
        share = min(margin / abs(right), most) if right else 0.0
        reach = [(wrong, share * abs(wrong) or margin, text) for wrong, text in known]
        gap, text = min(((abs(size - w) / room, text) for w, room, text in reach), default=(2.0, ""))
        return text if gap <= 1 else ""

    try:
        size = _size(answer, unit, "answer")
    except (ValueError, TypeError) as error:
        size, form = math.nan, f"with a unit such as {unit}" if unit else "without a unit"
        doubt = re.search(r" It may .*", str(error))  # the rest has an example, which could be the answer
        hint = f"Give one finite number, {form}.{doubt[0] if doubt else ''}"
    if abs(size - right) <= margin:
        return True, ""
    with suppress(ValueError, TypeError):
        if unit and not unit_of(answer) and abs((bare := _size(answer, "", "answer")) - right) <= margin:
            read = "a plain ratio" if unit in _RATIOS else "in fs, µm, W or rad"
            return False, f'A bare number is {read}. Give its unit too, as in "{bare:.4g} {unit}".'
    if math.isnan(size):
        return False, hint
    close = "It is close: keep more digits, or look for a small term. " * (abs(size - right) <= 2.5 * margin)
    guess = nearest(size, _usual_slips(right, unit), _GUESS) if right else ""
    return False, nearest(size, own) or (f"{guess} " if guess else close) + hint


def check(
    answer: Any,
    expected: Any = None,
    slips: Mapping[Any, str] | None = None,
    *,
    hint: str = "",
    tolerance: float | str = 0.02,
    points: float = 1,
    key: str | None = None,
) -> Verdict:
    """Say whether the answer to an exercise is right, with a hint if it looks like one of the usual slips.

    `expected` is a number, a text with a unit, or a word. `answer` may come in any unit, and is `...` while it
    is blank. `tolerance` is a share of `expected`, or has a unit. `slips` maps wrong answers to hints of their
    own; for a word these are the other choices. `hint` is for all other wrong answers. `points` is what a right
    one earns in marking. In a student's edition, `key` stands for all of these.

    >>> check("160 cm", "1.6 m")
    ✓ Right.
    >>> check("-24 GHz", "24 GHz")
    ✗ Not yet. The size is right. Check the sign.
    """
    if key is not None:
        return check(answer, **_unsealed(key))
    if expected is None:
        raise TypeError('check needs the expected answer, as in check(length, "1.6 m").')
    if not isinstance(slips, Mapping | None):
        raise TypeError(f"slips must be a dict from wrong answers to hints; got {slips!r}.")
    if number(points, "points") < 0:
        raise ValueError(f"points must be 0 or more; got {points!r}.")
    if is_word(expected):
        is_right, advice = _choice(answer, expected, slips or {}, hint)
    else:
        is_right, advice = _quantity(answer, expected, slips or {}, hint, tolerance)
    if answer is ... or answer is None or (isinstance(answer, str) and not answer.strip(" .")):
        return Verdict("blank", "No answer yet. Put one in place of the three dots, and run both cells.")
    if is_right:
        return Verdict("right", "Right.")
    return Verdict("wrong", f"{'Not yet' if points else 'Not so'}. {advice}".strip())
