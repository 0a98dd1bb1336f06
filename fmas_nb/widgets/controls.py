"""Controls that know about units, and the short descriptions that `interact` makes controls from."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import ipywidgets as ipw
import numpy as np
import traitlets

from .. import units
from ..support import validation as check
from .base import menu, switch

_NOTCHES = 1000
_BARE = re.compile(r"\s*[-+−]?[.,]?\d[\d.,' ]*([eE][-+−]?\d+)?\s*")


def is_bare(value: Any) -> bool:
    """Whether this is a number typed without a unit."""
    return isinstance(value, str) and bool(_BARE.fullmatch(value))


def caption(text: str) -> ipw.Label:
    """A label of the width that aligns a column of controls."""
    return ipw.Label(text, layout={"width": "82px", "flex": "none"})


def wide(label: str) -> dict[str, Any]:
    """The look of a slider that shares a row with others."""
    layout = {"flex": "1 1 260px", "width": "auto", "max_width": "560px"}
    return {"description": label, "style": {"description_width": "initial"}, "layout": layout}


class Steps(ipw.SelectionSlider):
    """A slider over the values of a coordinate. Given a number between them, it takes the nearest.

    A text without a unit gets the one on show.
    """

    index: int
    options: Any
    by_hand = False
    """True while a change that was made in the browser is being reported."""

    def __init__(
        self, label: str, values: Sequence[Any], texts: Sequence[str], unit: str, index: int = 0
    ) -> None:
        self._unit = unit
        super().__init__(options=list(zip(texts, values, strict=True)), index=index, **wide(label))
        self.layout.max_width = None

    def set_state(self, sync_data: dict[str, Any]) -> None:
        self.by_hand = True
        try:
            super().set_state(sync_data)
        finally:
            self.by_hand = False

    def relabel(self, values: Sequence[Any], texts: Sequence[str]) -> None:
        """Take as many other values, and stay at the same step."""
        options, index = tuple(zip(texts, values, strict=True)), self.index
        if options != tuple(self.options):
            with self.hold_sync():
                self.options = options
                self.index = index

    @traitlets.validate("value")
    def _validate_value(self, proposal: Any) -> Any:
        values, value = [value for _, value in self.options], proposal.value
        if np.asarray(values).dtype.kind not in "iuf" or value in values:
            return super()._validate_value(proposal)
        if is_bare(value):
            value = f"{value} {self.options[self.index][0].partition(' ')[2]}".strip()
        if isinstance(value, str) or units.unit_of(value):
            value = in_unit(value, self._unit, self.description)
        return values[int(np.abs(np.subtract(values, check.number(value, self.description))).argmin())]


class Quantity(ipw.HBox, ipw.ValueWidget):
    """A slider beside a text such as "50 fs", which is the `value`. Typing reaches past its ends.

    A text without a unit gets the one on show. `blank` says what an empty text means, if that is allowed.
    `unit` is the one that the slider writes, if not the most readable.
    """

    value = traitlets.Any("")
    disabled = traitlets.Bool()

    def __init__(
        self,
        label: str,
        kind: str,
        low: float,
        high: float,
        *,
        blank: str = "",
        positive: bool = False,
        unit: str = "",
    ) -> None:
        self._kind, self._low, self._ratio, self._typing = kind, low, math.log(high / low), False
        self._label, self._positive, self._own_unit = label, positive, unit
        self._example = self._at(_NOTCHES // 2)  # the last good text, once there is one
        self._unit = units.unit_of(self._example)
        # The slider counts notches: a browser would round a logarithmic one's value, and change the text.
        layout = {"flex": "1 1 60px", "width": "auto", "min_width": "60px"}
        self.slider = ipw.IntSlider(max=_NOTCHES, readout=False, layout=layout)
        self.text = ipw.Text(
            continuous_update=False, placeholder=blank, layout={"width": "104px", "flex": "none"}
        )
        layout = {"overflow": "visible", "min_width": "0"}
        super().__init__([caption(label), self.slider, self.text], layout=layout)
        self.slider.observe(self._slid, "value")
        self.text.observe(self._typed, "value")

    def _written(self, number: float, digits: int) -> str:
        unit = self._own_unit or units.display_unit(number, self._kind)[0]
        return f"{float(f'{number / units.factor(unit, self._kind):.{digits}g}'):.12g} {unit}"

    def _at(self, notch: int) -> str:
        number = self._low * math.exp(self._ratio * notch / _NOTCHES)
        return self._written(number, 4 if self._kind == "wavelength" else 3)

    def _slid(self, change: Any) -> None:
        if not self._typing:
            self.value = self._at(change.new)

    def _typed(self, change: Any) -> None:
        self.value = change.new
        self.text.value = self.value

    @traitlets.validate("value")
    def _with_unit(self, proposal: Any) -> str:
        """A number that comes from code is in the package's units, as everywhere."""
        value = proposal.value
        if isinstance(value, str):
            return f"{value.strip()} {self._unit}" if is_bare(value) else value.strip()
        with suppress(ValueError):
            return self._written(check.number(units.convert(value, self._kind, "value"), "value"), 12)
        return repr(value)

    def _number(self) -> float:
        return units.convert(self.value, self._kind, self._label.lower())

    @property
    def fault(self) -> str:
        """What is wrong with the text; empty if nothing is."""
        if not self.value and self.text.placeholder:
            return ""
        doubt = ""
        try:
            if units.unit_of(self.value) and (self._number() > 0 or not self._positive):
                return ""
        except ValueError as error:
            doubt = "".join(str(error).partition(" It may mean")[1:])
        need = f'a {"positive " * self._positive}value such as "{self._example}"'
        return f'{self._label.lower()} must be {need}; got "{self.value}".{doubt}'

    @traitlets.observe("value")
    def _follow(self, change: Any) -> None:
        self.text.value, self._typing = change.new, True
        (self.add_class if self.fault else self.remove_class)("fmas-faulty")
        if change.new and not self.fault:
            self._example = change.new
        with suppress(ValueError):
            notch = _NOTCHES * math.log(max(self._number(), self._low) / self._low) / self._ratio
            self._unit = units.unit_of(change.new) or self._unit
            if abs(notch - self.slider.value) > 1.5:
                self.slider.value = round(notch)
        self._typing = False

    @traitlets.observe("disabled")
    def _grey(self, change: Any) -> None:
        self.slider.disabled = self.text.disabled = change.new


def in_unit(value: Any, unit: str, name: str) -> float:
    """`value` as one number of `unit`."""
    return check.number(units.in_unit(value, unit, name), name)


def _is_whole(number: float) -> bool:
    return abs(number - round(number)) < 1e-6


def _slider(name: str, span: tuple[Any, ...], start: Any) -> tuple[ipw.Widget, str]:
    if len(span) not in (2, 3):
        raise ValueError(
            f"{name} must be (low, high) or (low, high, step); got {span!r}. For choices, use a list."
        )
    unit = units.unit_of(span[1])
    low, high = check.interval([in_unit(end, unit, name) for end in span[:2]], name)
    whole = all(isinstance(number, int | np.integer) for number in (*span, 0 if start is None else start))
    if len(span) == 3:
        step = check.positive(in_unit(span[2], unit, name), f"The step of {name}")
    else:
        step = 1 if whole else 10.0 ** math.floor(math.log10((high - low) / 40))
    value = low + round((high - low) / 2 / step) * step if start is None else in_unit(start, unit, name)
    if not low - 1e-9 * step <= value <= high + 1e-9 * step:
        raise ValueError(f"The function's default {name}={start!r} lies outside its range {span!r}.")
    if len(span) == 2:  # a browser would round a start that lies between two steps
        step = next((s for s in step / 10.0 ** np.arange(3) if _is_whole((value - low) / s)), step)
    decimals = next(
        (n for n in range(7) if _is_whole(step * 10**n) and _is_whole(low * 10**n) and step * 10**n > 0.5), 7
    )
    look = wide(f"{name} ({unit})" if unit else name)
    if whole:
        return ipw.IntSlider(int(value), int(low), int(high), int(step), **look), unit
    return ipw.FloatSlider(
        value, min=low, max=high, step=step, readout_format=f".{decimals}f" if decimals < 7 else ".3e", **look
    ), unit


def control_for(name: str, description: Any, start: Any) -> tuple[ipw.Widget, str]:
    """The control that `description` stands for, set to `start` unless that is None, and its unit."""
    if isinstance(description, ipw.ValueWidget):
        return description, ""
    if isinstance(description, bool | np.bool_):
        return switch(name, bool(description)), ""
    if isinstance(description, tuple):
        return _slider(name, description, start)
    if not isinstance(description, list | range | np.ndarray | Mapping) or len(description) == 0:
        raise ValueError(
            f"{name} must be a range (low, high), a list or dict of choices, True or False, or a widget; "
            f"got {description!r}. To hold an argument fixed, give the function a default."
        )
    values = description.tolist() if isinstance(description, np.ndarray) else description
    pairs = list(values.items()) if isinstance(values, Mapping) else [(value, value) for value in values]
    options = [(f"{label:.5g}" if isinstance(label, float) else str(label), value) for label, value in pairs]
    index = next(
        (i for i, (_, value) in enumerate(options) if value is start or np.array_equal(value, start)), 0
    )
    if all(isinstance(label, int | float) for label, _ in pairs) and len(pairs) > 2:
        return ipw.SelectionSlider(options=options, index=index, **wide(name)), ""
    choice = menu(name, options)
    choice.index = index
    return choice, ""
