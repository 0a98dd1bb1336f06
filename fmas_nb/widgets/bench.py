"""`workbench`: a pulse and a fibre to play with."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any

import holoviews as hv
import ipywidgets as ipw
import xarray as xr

from .. import plots, units
from ..data_io.lab import read_spectrum
from ..optics.fiber import Fiber
from ..optics.pulse import Pulse
from ..plots.elements import COLOURS, layers_of, styled
from ..plots.light import View
from ..plots.maps import DOMAINS
from ..plots.slices import INPUT_STYLE, Trace, measured_trace, one_slice, panels, place
from ..support import validation as check
from ..support.summary import summary_rows
from .background import BackgroundExplorer, Job
from .base import Note, button, display_choices, menu, row, switch
from .controls import Quantity, caption
from .recipes import EFFECTS, PRESETS, SHAPES, UPLOADED, Recipe, Source
from .uploads import Upload

_SETTINGS = tuple(PRESETS["soliton"])
_MOST_PINS = 3
_PIN_PATIENCE = 0.3  # s: a run about to end is waited for
_DYNAMIC_RANGE = 40.0


def _controls() -> dict[str, Any]:
    flexible = {"flex": "1 1 90px", "width": "auto", "min_width": "0"}
    chirp = {"style": {"description_width": "initial"}, "layout": {**flexible, "flex": "2 1 190px"}}
    return {
        "shape": ipw.Dropdown(options=SHAPES, layout=flexible),
        "wavelength": Quantity("wavelength", "wavelength", 0.45, 3.0),
        "fwhm": Quantity("FWHM", "time", 5.0, 1e5),
        "peak_power": Quantity("peak power", "power", 0.1, 1e5),
        "chirp": ipw.FloatSlider(
            min=-10, max=10, step=0.1, description="chirp", readout_format=".1f", **chirp
        ),
        "fiber": ipw.Dropdown(options=list(Fiber.presets()), layout=flexible),
        "length": Quantity("length", "length", 1e3, 1e11),
        "gamma": Quantity("γ", "gamma", 1e-10, 1e-6),
        "loss": Quantity("loss", "loss", 1e-11 * units.DB, 1e-4 * units.DB, blank="as the fibre"),
        **{name: switch(label, True) for name, label in EFFECTS.items()},
    }


def _scales(pulse: Pulse, fiber: Fiber) -> dict[str, str]:
    scales = fiber.scales(pulse)
    order = scales.soliton_order
    return {
        "L_D": units.pretty(scales.dispersion_length, "length"),
        "L_NL": units.pretty(scales.nonlinear_length, "length"),
        "N": f"{order:.3g}" if math.isfinite(order) else "–",
        "β₂": units.pretty(fiber.dispersion.beta2(pulse.w0), "beta2"),
        "energy": units.pretty(pulse.energy, "energy"),
    }


class Workbench(BackgroundExplorer):
    """What `workbench` returns. Its `code` reproduces its `result`."""

    def __init__(self, preset: str) -> None:
        super().__init__()
        self._pins: dict[str, tuple[xr.Dataset, Recipe]] = {}
        self._pin_numbers = count(1)
        self._sources: dict[str, Source] = {}
        self._measured: xr.DataArray | None = None
        self._shown: tuple[xr.Dataset, Recipe, dict[str, Any]] | None = None
        self._code, self._understood = Note("code"), Note("code")
        self._uploads = {
            "fiber": Upload("dispersion table", 'columns="wavelength [nm], n_eff"'),
            "pulse": Upload("pulse", 'columns="time [fs], intensity, phase", phase_sign=-1'),
            "spectrum": Upload("measured spectrum", 'columns="wavelength [nm], intensity [dB]"'),
        }
        show_code = ipw.ToggleButton(description="Show code", layout={"width": "auto"})
        show_files = ipw.ToggleButton(description="Your files", layout={"width": "auto"})
        self.controls = controls = {
            "preset": menu("preset", list(PRESETS), preset),
            **_controls(),
            **display_choices(),
            "pin": button("Pin", self.pin, "Keep this run's output, to compare with the next"),
            "unpin": button("Unpin", self.unpin),
            "stop": self._stop,
            "show_code": show_code,
            "show_files": show_files,
            **{f"{name}_file": upload.file for name, upload in self._uploads.items()},
            **{f"{name}_options": upload.options for name, upload in self._uploads.items()},
        }
        top = "preset", "spectrum", "scale", "pin", "unpin", "show_code", "show_files"

        def column(label: str, first: tuple[str, ...], *rest: str) -> ipw.VBox:
            head = ipw.HBox([caption(label), *(controls[name] for name in first)])
            layout = {"flex": "1 1 340px", "min_width": "0", "overflow": "visible"}
            return ipw.VBox([head, *(controls[name] for name in rest)], layout=layout)

        self._figures.layout.flex = "1 1 300px"
        self.children = [
            row(*(controls[name] for name in top)),
            self._drawer(show_files, *self._uploads.values(), self._understood),
            row(
                column("pulse", ("shape", "chirp"), "wavelength", "fwhm", "peak_power"),
                column("fibre", ("fiber",), "length", "gamma", "loss"),
            ),
            row(*(controls[name] for name in EFFECTS)),
            self._drawer(show_code, self._code),
            self._error,
            row(self._figures, self._bar, self._stop),
            self._canvas,
            self._findings,
            self._audit,
        ]
        self._watch([controls["preset"]], self._load_preset)
        self._watch([controls[name] for name in _SETTINGS if name != "fiber"], self._run)
        self._watch([controls["fiber"]], self._change_fiber)
        self._watch([controls["spectrum"], controls["scale"]], self._redraw)
        readers = {"fiber": self._read_fiber, "pulse": self._read_pulse, "spectrum": self._read_spectrum}
        for name, upload in self._uploads.items():
            self._watch(upload.children, partial(self._take, upload, readers[name]))
        self._load_preset()

    def _drawer(self, toggle: ipw.ToggleButton, *children: ipw.Widget) -> ipw.VBox:
        box = ipw.VBox(children, layout={"display": "none"})
        toggle.observe(lambda change: setattr(box.layout, "display", None if change.new else "none"), "value")
        return box

    @property
    def code(self) -> str:
        """Python that gives `result` again, exactly; for a stopped run, the whole of it."""
        self.wait()
        return self._code.text

    @property
    def pinned(self) -> dict[str, xr.Dataset]:
        """The pinned runs, by their labels."""
        return {label: ds for label, (ds, _) in self._pins.items()}

    def pin(self) -> None:
        """Keep the output on show, to compare with the next runs."""
        self.wait(_PIN_PATIENCE)
        if self._shown is not None:
            label = f"pin {next(self._pin_numbers)}"
            self._pins = dict([*self._pins.items(), (label, self._shown[:2])][-_MOST_PINS:])
            self._redraw()

    def unpin(self) -> None:
        """Drop the pinned runs, and the measured spectrum."""
        self._pins, self._measured = {}, None
        self._redraw()

    def _set(self, **values: Any) -> None:
        with self._quietly():
            for name, value in values.items():
                self.controls[name].value = value

    def _load_preset(self) -> None:
        self._set(**PRESETS[self.controls["preset"].value])
        self._canvas.zoom = {}
        self._run()

    def _adopt(self, fiber: Fiber, own_gamma: bool = True) -> None:
        """Take a fibre's γ and loss, and move the pump into the range of its data."""
        low, high = fiber.dispersion.search_range()
        w = (low + high) / 2 if fiber.dispersion.w0 is None else fiber.dispersion.w0
        with suppress(ValueError):
            w = pump if low < (pump := units.carrier(self.controls["wavelength"].value, None)) < high else w
        if "shape" not in self._sources or self.controls["shape"].value != UPLOADED:
            self._set(wavelength=units.pretty(units.wavelength_of(w), "wavelength"))
        self._set(loss="", **{"gamma": units.pretty(fiber.gamma_at(w), "gamma")} if own_gamma else {})

    def _change_fiber(self) -> None:
        if (name := self.controls["fiber"].value) != UPLOADED:
            self._adopt(Fiber.preset(name))
        self._run()

    def _take(self, upload: Upload, read: Callable[[Source], str]) -> None:
        if (source := upload.source()) is not None:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                understood = read(source)
            self._understood.say(
                "\n".join(dict.fromkeys([understood, *(str(item.message) for item in caught)]))
            )
            self._run()

    def _offer(self, name: str, source: Source, *taken_over: str) -> None:
        """Select an upload in the menu `name`. The controls now hold what the options `taken_over` said."""
        options = {key: value for key, value in source.options.items() if key not in taken_over}
        self._sources[name] = source._replace(options=options)
        with self._quietly():
            self.controls[name].options = list(dict.fromkeys([*self.controls[name].options, UPLOADED]))
        self._set(**{name: UPLOADED})

    def _read_fiber(self, source: Source) -> str:
        options = {"length": "1 m"} | source.options
        try:
            fiber, own_gamma = Fiber.from_file(source.path, **options), True
        except ValueError:  # perhaps it only lacks γ, which the control has
            fiber, own_gamma = Fiber.from_file(source.path, **options | {"gamma": 0, "n2": None}), False
        self._offer("fiber", source, "length", "gamma", "n2", "wavelength", "w0")
        self._adopt(fiber, own_gamma)
        self._set(**{"length": units.pretty(fiber.length, "length")} if "length" in source.options else {})
        return fiber.dispersion.source

    def _read_pulse(self, source: Source) -> str:
        power = {"peak_power": self.controls["peak_power"].value}
        carrier = {"wavelength": self.controls["wavelength"].value}
        for lacking in ({}, power, carrier):  # what the file doesn't say, the controls do
            with suppress(ValueError):
                pulse = Pulse.from_file(source.path, **lacking | source.options)
                break
        else:
            lacking = carrier
            pulse = Pulse.from_file(source.path, **carrier | power | source.options)
        self._offer("shape", source._replace(knows_carrier=lacking is not carrier), "energy", "peak_power")
        self._set(
            wavelength=f"{1e3 * pulse.wavelength:.7g} nm",
            fwhm=units.pretty(pulse.fwhm, "time"),
            peak_power=units.pretty(pulse.peak_power, "power"),
        )
        return summary_rows(pulse)[0][1]

    def _read_spectrum(self, source: Source) -> str:
        self._measured = read_spectrum(source.path, **source.options)
        return str(self._measured.attrs["source"])

    def _run(self) -> None:
        recipe = Recipe({name: self.controls[name].value for name in _SETTINGS}, dict(self._sources))
        measured = recipe.values["shape"] == UPLOADED
        self.controls["chirp"].disabled = measured
        self.controls["fwhm"].disable(measured)
        self.controls["wavelength"].disable(measured and recipe.sources["shape"].knows_carrier)
        names: dict[str, Any] = {}

        def compute() -> xr.Dataset:
            names.update(recipe.prepare())
            return recipe.run(names)

        self._submit(Job(compute, lambda ds: self._draw(ds, recipe, names), grows=True))

    def _redraw(self) -> None:
        with self._easel:
            if self._shown is not None:
                self._draw(*self._shown)

    def _draw(self, ds: xr.Dataset, recipe: Recipe, names: dict[str, Any]) -> None:
        pulse, fiber = names["pulse"], names["fiber"]
        spectrum, scale = (self.controls[name].value for name in ("spectrum", "scale"))
        # Units that are known beforehand stay put while the picture grows.
        sizes = (50 * pulse.fwhm, "time"), (fiber.length, "position"), (pulse.peak_power, "power")
        fixed = [units.display_unit(*size)[0] for size in sizes]
        options: dict[str, Any] = {"scale": scale, "dynamic_range": _DYNAMIC_RANGE, "units": fixed}
        maps = plots.evolution(ds, spectrum=spectrum, z_lim=(0, fiber.length), **options)
        end = one_slice(ds, None)
        traces = [Trace("input", one_slice(ds, 0), INPUT_STYLE)]
        traces += [
            Trace(label + old.against(recipe), one_slice(run, None), {"color": colour, "line_width": 1.3})
            for (label, (run, old)), colour in zip(self._pins.items(), COLOURS[2:], strict=False)
        ]
        traces.append(Trace(place(end, fixed), end, {}))
        if self._measured is not None:
            traces.append(measured_trace("measured", self._measured, COLOURS[1]))
        options["scale"] = "linear", scale
        lower = panels(traces, DOMAINS, View(**options), spectrum)
        for item, height in zip([*maps, *lower], (250, 250, 210, 210), strict=True):
            styled(layers_of(item)[0], height=height)
        self._canvas.show(hv.Layout([*maps, *lower]).cols(2))
        if self._shown is None or self._shown[2] is not names:
            self._figures.list(_scales(pulse, fiber))
            self._code.say(recipe.code)
        self._shown = ds, recipe, names


def workbench(preset: str = "soliton") -> Workbench:
    """Choose a preset, change the pulse and the fibre, switch effects on and off, and watch the result.

    The presets are "soliton", "dispersion", "self-phase modulation", "wave breaking",
    "modulation instability", "Raman shift", "soliton fission" and "supercontinuum". Runs are made in the
    background; `result` waits for them.

    >>> bench = workbench()
    >>> bench.controls["peak_power"].value = "51.8 W"
    >>> bench.figures["N"]
    '1'
    >>> bench.close()
    """
    return Workbench(check.choice(preset, "preset", PRESETS))
