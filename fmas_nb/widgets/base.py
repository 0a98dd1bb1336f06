"""What all explorers share: a canvas, named controls, and lines of text that are never taken for HTML."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any

import ipywidgets as ipw

from ..errors import PropagationError
from ..plots.axes import SPECTRAL
from ..plots.printing import Sheet
from ..support import validation as check
from .bridge import Canvas
from .outputs import display_widget

_WRAP = "white-space:pre-wrap; overflow-wrap:anywhere; line-height:1.45"
_TONES = {
    "error": "border-left:3px solid #c62828; background:rgba(198,40,40,.09)",
    "warning": "border-left:3px solid #e69f00; background:rgba(230,159,0,.12)",
    "audit": "padding:0 8px; font-size:12px; opacity:.7",
    "code": "border-left:3px solid #0072b2; background:rgba(0,114,178,.07); "
    "font-family:monospace; user-select:all",
}
_PLAIN_TO_SEE = "fmas-view"  # a menu without a label changes only the view, so a picture need not name it
_NO_SETTINGS = ipw.ToggleButton, ipw.FloatProgress, ipw.Label, ipw.HTML, ipw.FileUpload


def _inert(html: str, style: str, role: str = "none") -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore" role="{role}" style="{style}">{html}</div>'


def _subscripted(html: str) -> str:
    return re.sub(r"^([LA])_(\w+)$", r"\1<sub style='line-height:0'>\2</sub>", html)


def note_html(text: str, tone: str) -> str:
    role = {"error": "alert", "warning": "status"}.get(tone, "none")
    return text and _inert(escape(text), f"{_WRAP}; padding:4px 8px; {_TONES[tone]}", role)


def figures_html(values: dict[str, str]) -> str:
    items = (
        f'<span><span style="opacity:.7">{_subscripted(escape(label))}</span> '
        f"<b>{escape(re.sub(r'^-', '−', text))}</b></span>"
        for label, text in values.items()
    )
    style = "display:flex; flex-wrap:wrap; gap:0 20px; line-height:24px; font-variant-numeric:tabular-nums"
    return _inert("".join(items), style)


class Note(ipw.HTML):
    """A box of plain text, which takes no room while it is empty."""

    def __init__(self, tone: str) -> None:
        super().__init__(layout={"display": "none", "width": "auto"})
        self._tone, self.text = tone, ""
        self.add_class(f"fmas-{tone}")

    def say(self, text: str) -> None:
        self.text, self.value = text, note_html(text, self._tone)
        self.layout.display = None if text else "none"


class Figures(ipw.HTML):
    """A line of labelled numbers."""

    def __init__(self) -> None:
        super().__init__(layout={"width": "auto", "min_height": "26px"})
        self.values: dict[str, str] = {}
        self.add_class("fmas-figures")

    def list(self, values: dict[str, str]) -> None:
        self.values, self.value = values, figures_html(values)


def row(*children: ipw.Widget) -> ipw.Box:
    """Widgets side by side, wrapping where the page is narrow."""
    layout = {"flex_flow": "row wrap", "align_items": "center", "grid_gap": "0 10px", "overflow": "visible"}
    return ipw.Box(children, layout=layout)


def menu(label: str, options: Any, value: Any = None, name: str = "what to show") -> ipw.Dropdown:
    """A dropdown as wide as its text. Without a `label`, its tooltip and screen readers call it `name`."""
    chosen = ({} if value is None else {"value": value}) | ({} if label else {"tooltip": name})
    look = {"style": {"description_width": "initial"}, "layout": {"width": "auto", "max_width": "100%"}}
    made = ipw.Dropdown(options=options, description=label, **chosen, **look)
    return made if label else made.add_class(_PLAIN_TO_SEE)


def display_choices(spectrum: str = "nm", scale: str = "dB") -> dict[str, ipw.Dropdown]:
    """The menus for the spectral axis and for the scale."""
    options = {"spectrum": (spectrum, list(SPECTRAL)), "scale": (scale, ["dB", "linear"])}
    told = {"spectrum": "spectral axis", "scale": "scale"}
    return {
        name: menu("", known, check.choice(value, name, known), told[name])
        for name, (value, known) in options.items()
    }


def switch(label: str, value: bool) -> ipw.Checkbox:
    return ipw.Checkbox(value, description=label, indent=False, layout={"width": "auto"})


def button(label: str, action: Callable[[], Any], tooltip: str = "") -> ipw.Button:
    made = ipw.Button(description=label, tooltip=tooltip, layout={"width": "auto"})
    made.on_click(lambda _: action())
    return made


def message_of(error: BaseException) -> str:
    """The package's own errors are worded for users; any other needs its type to be understood."""
    if isinstance(error, PropagationError):  # here nobody gets hold of the exception
        return str(error).partition(" The part computed")[0]
    return str(error) if isinstance(error, ValueError) and str(error) else f"{type(error).__name__}: {error}"


def doubts(findings: Iterable[str]) -> list[str]:
    """The lines that tell of the checks' findings."""
    lines = list(dict.fromkeys(filter(None, findings)))
    return ["This result may be wrong.", *lines] if lines else []


def _descendants(widget: ipw.Widget) -> Iterator[ipw.Widget]:
    for child in getattr(widget, "children", ()):
        yield from _descendants(child)
        yield child
    yield from (
        part for name in ("layout", "style") if isinstance(part := getattr(widget, name, None), ipw.Widget)
    )


def _in_use(widget: ipw.Widget) -> Iterator[ipw.Widget]:
    if widget.layout.display != "none" and not getattr(widget, "disabled", False):
        yield widget
        for child in () if isinstance(widget, ipw.ValueWidget) else getattr(widget, "children", ()):
            yield from _in_use(child)


def settings_of(widget: ipw.Widget) -> Iterator[tuple[str, str]]:
    """The label and the value of each control on show in `widget`."""
    for one in _in_use(widget):
        if isinstance(one, _NO_SETTINGS) or _PLAIN_TO_SEE in one._dom_classes:
            continue
        if isinstance(one, ipw.Checkbox):
            yield one.description, "on" if one.value else "off"
        elif isinstance(one, ipw.ValueWidget):
            parts, value = getattr(one, "children", ()), getattr(one, "label", one.value)
            captions = (part.value for part in parts if isinstance(part, ipw.Label))
            if text := f"{value:.5g}" if isinstance(value, float) else str(value):
                yield next(captions, getattr(one, "description", "")), text


def sheet_of(explorer: Explorer) -> Sheet:
    """All that an explorer shows at this moment, for its picture."""

    def line(pairs: Iterable[tuple[str, str]]) -> str:  # it may break between two pairs, not inside one
        return ",  ".join(" = ".join(filter(None, pair)).replace(" ", "\u00a0") for pair in pairs)

    canvas = explorer._canvas
    above = line(settings_of(explorer)), explorer._error.text, line(explorer._figures.values.items())
    below = explorer._findings.text, explorer._audit.text
    plot = None if canvas.layout.display == "none" else canvas.plot
    return Sheet(plot, canvas.rows, "\n".join(above), "\n".join(below))


class Explorer(ipw.VBox):
    """A plot with controls. Setting `controls[name].value` from code acts as the mouse does."""

    def __init__(self, canvas: Canvas | None = None) -> None:
        super().__init__(layout={"width": "100%", "max_width": "1300px", "overflow": "hidden"})
        self.controls: dict[str, Any] = {}
        self._canvas, self._figures = canvas or Canvas(), Figures()
        self._error, self._findings, self._audit = Note("error"), Note("warning"), Note("audit")
        self._result: Any = None
        self._muted = False
        self._failed: list[Callable[[], None]] = []
        self.add_class("fmas-explorer")

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until the picture is that of the controls; False if `timeout` seconds pass first."""
        return True

    @property
    def result(self) -> Any:
        """The last good result, once pending work is done."""
        self.wait()
        return self._result

    @property
    def plot(self) -> Any:
        """The HoloViews object on show, once pending work is done."""
        self.wait()
        return self._canvas.plot

    @property
    def error(self) -> str:
        """The message on show about the present values; empty if they are good."""
        self.wait()
        return self._error.text

    @property
    def findings(self) -> str:
        """The warning on show about the result; empty if the checks found nothing."""
        self.wait()
        return self._findings.text

    @property
    def audit(self) -> str:
        """The line on show about the result's error and how it was checked; empty if the result doesn't say."""
        self.wait()
        return self._audit.text

    @property
    def figures(self) -> dict[str, str]:
        """The key figures on show, by their labels."""
        self.wait()
        return dict(self._figures.values)

    def _attempt(self, react: Callable[[], None]) -> None:
        """Call `react`, and again those that failed before, so that a message lasts just as long as its cause."""
        if self._muted or self.comm is None:
            return
        if self._failed:
            self._error.say("")
        pending, self._failed, messages = dict.fromkeys([react, *self._failed]), [], []
        for one in pending:
            try:
                one()
            except Exception as error:
                self._failed.append(one)
                messages.append(message_of(error))
        if messages:
            self._error.say(self._faults() or messages[0])

    def _faults(self) -> str:
        """What is wrong with the texts of the controls in use. It is told in place of what they lead to."""
        return "\n".join(filter(None, (getattr(one, "fault", "") for one in _in_use(self))))

    def _watch(self, controls: Iterable[ipw.Widget], react: Callable[[], None], trait: str = "value") -> None:
        """Call `react` when one of these controls changes."""
        for control in controls:
            control.observe(lambda _: self._attempt(react), trait)

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Change several controls without a reaction to each."""
        before, self._muted = self._muted, True
        try:
            yield
        finally:
            self._muted = before

    def close(self) -> None:
        """Remove the explorer, and end its work. Its result stays available."""
        if self.comm is not None:
            self.wait(0)
            texts = self._figures, self._findings, self._audit  # not every explorer has them as children
            parts = [*_descendants(self), *texts, *(part for text in texts for part in _descendants(text))]
            super().close()
            for part in parts:
                part.close()

    def _ipython_display_(self) -> None:
        sliders = [one for one in self.controls.values() if isinstance(one, ipw.SelectionSlider)]
        watched = (self._canvas, "version"), (self._error, "value"), *((one, "index") for one in sliders)
        display_widget(self, partial(sheet_of, self), self.wait, watched)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with the controls {', '.join(self.controls)}>"
