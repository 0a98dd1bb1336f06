"""`workbench`: a pulse and a fibre to play with."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import ipywidgets as ipw
import xarray as xr

from .. import units
from ..data_io.lab import read_spectrum
from ..optics.fiber import Fiber
from ..optics.pulse import Pulse
from ..support import validation as check
from ..support.summary import summary_rows
from .background import BackgroundExplorer, Job
from .base import Note, button, display_choices, menu, message_of, row
from .bench_plots import Shown, picture, scales
from .geometry import POWERS, beyond_validity, fiber_of
from .geometry import SHAPES as GEOMETRIES
from .panel import Panel
from .presets import FILE, PRESETS, own_presets, save_preset
from .recipes import UPLOADED, Recipe, Source
from .uploads import Upload

_GIVEN = "as given"
_MOST_PINS = 3
_PIN_PATIENCE = 0.3  # s: a run about to end is waited for


class Workbench(BackgroundExplorer):
    """What `workbench` returns. Its `code` reproduces its `result`."""

    def __init__(self, preset: str | Mapping[str, Any], file: Path, saving: bool) -> None:
        super().__init__()
        self._file, self._presets, unreadable = file, dict(PRESETS), ""
        try:
            self._presets |= {name: one for name, one in own_presets(file).items() if name not in PRESETS}
        except ValueError as error:
            if isinstance(preset, str) and preset.lower() not in map(str.lower, PRESETS):
                raise
            unreadable = str(error)
        if isinstance(preset, Mapping):
            self._presets[_GIVEN], preset = dict(preset), _GIVEN
        self._pins: dict[str, Shown] = {}
        self._pin_numbers = count(1)
        self._sources: dict[str, Source] = {}
        self._measured: xr.DataArray | None = None
        self._shown: Shown | None = None
        self._panel, self._code, self._understood = Panel(), Note("code"), Note("code")
        self._uploads = {
            "fiber": Upload("dispersion table", 'columns="wavelength [nm], n_eff"'),
            "pulse": Upload("pulse", 'columns="time [fs], intensity, phase", phase_sign=-1'),
            "spectrum": Upload("measured spectrum", 'columns="wavelength [nm], intensity [dB]"'),
        }
        self.controls = controls = {
            "preset": menu("preset", list(self._presets), check.choice(preset, "preset", self._presets)),
            **self._panel.controls,
            **display_choices(),
            "pin": button("Pin", self.pin, "Keep this run's output, to compare with the next"),
            "unpin": button("Unpin", self.unpin),
            "stop": self._stop,
            "show_code": ipw.ToggleButton(description="Show code", layout={"width": "auto"}),
            "show_files": ipw.ToggleButton(description="Your files", layout={"width": "auto"}),
            **(self._saving_controls() if saving else {}),
            **{f"{name}_file": upload.file for name, upload in self._uploads.items()},
            **{f"{name}_options": upload.options for name, upload in self._uploads.items()},
        }
        self._lay_out()
        self._understood.say(unreadable)
        self.controls["show_files"].value = bool(unreadable)
        self._load_preset()
        self._watch([controls["preset"]], self._change_preset)
        self._watch([one for name, one in self._panel.controls.items() if name != "fiber"], self._run)
        self._watch([controls["fiber"]], self._change_fiber)
        self._watch([controls["spectrum"], controls["scale"]], self._redraw)
        readers = {"fiber": self._read_fiber, "pulse": self._read_pulse, "spectrum": self._read_spectrum}
        for name, upload in self._uploads.items():
            self._watch(upload.children, partial(self._take, upload, readers[name]))

    def _saving_controls(self) -> dict[str, ipw.Widget]:
        self._saved = Note("audit")
        return {
            "show_saving": ipw.ToggleButton(description="Save preset", layout={"width": "auto"}),
            "preset_name": ipw.Text(placeholder="name", tooltip="name of the preset"),
            "save": button("Save", self._save_by_hand),
        }

    def _lay_out(self) -> None:
        """The controls stand beside the plots, so that both fit a laptop's screen; on a narrow page, above them."""
        controls = self.controls
        top = "preset", "spectrum", "scale", "pin", "unpin", "show_code", "show_files", "show_saving"
        self._bar.layout.flex = "1 1 auto"
        settings = ipw.VBox(
            [self._panel, row(self._bar, self._stop)], layout={"flex": "1 0 310px", "max_width": "420px"}
        )
        results = ipw.VBox(
            [self._error, self._figures, self._canvas],
            layout={"flex": "8 1 470px", "min_width": "0", "overflow": "visible"},
        )
        drawers: dict[str, list[ipw.Widget]] = {
            "show_files": [*self._uploads.values(), self._understood],
            "show_code": [self._code],
        }
        if "save" in controls:
            drawers["show_saving"] = [row(controls["preset_name"], controls["save"], self._saved)]
        self.children = [
            row(*(controls[name] for name in top if name in controls)),
            *(self._drawer(controls[name], *parts) for name, parts in drawers.items()),
            both := row(settings, results),
            self._findings,
            self._audit,
        ]
        both.layout.align_items = "flex-start"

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
    def settings(self) -> dict[str, Any]:
        """The values of the controls in use, which `workbench` takes in place of a preset's name."""
        return self._panel.values

    def save_preset(self, name: str) -> None:
        """Keep the settings under `name`, for this and every later workbench that has the same file of presets."""
        values = self.settings
        if UPLOADED in values.values():
            raise ValueError(
                "A preset cannot hold an uploaded pulse or fibre. Show code gives that run as Python."
            )
        if faults := self._faults():
            raise ValueError(faults)
        name = save_preset(self._file, name, values)
        self._presets = {key: one for key, one in self._presets.items() if key.lower() != name.lower()}
        self._presets[name] = values
        with self._quietly():
            self.controls["preset"].options = list(self._presets)
            self.controls["preset"].value = self._preset = name

    def _save_by_hand(self) -> None:
        name = self.controls["preset_name"].value
        known = " ".join(name.lower().split()) in map(str.lower, self._presets)
        try:
            self.save_preset(name)
            self._saved.say(f"{'Replaced' if known else 'Saved'} in {self._file}")
        except (OSError, ValueError) as error:
            self._saved.say(f"Not saved. {error}")

    @property
    def pinned(self) -> dict[str, xr.Dataset]:
        """The pinned runs, by their labels."""
        return {label: pin.ds for label, pin in self._pins.items()}

    def pin(self) -> None:
        """Keep the output on show, to compare with the next runs. It replaces a pin of the same settings."""
        self.wait(_PIN_PATIENCE)
        if (shown := self._shown) is not None:
            others = [(label, pin) for label, pin in self._pins.items() if pin.recipe != shown.recipe]
            self._pins = dict([*others, (f"pin {next(self._pin_numbers)}", shown)][-_MOST_PINS:])
            self._redraw()

    def unpin(self) -> None:
        """Drop the pinned runs, and the measured spectrum."""
        self._pins, self._pin_numbers, self._measured = {}, count(1), None
        self._redraw()

    def _set(self, **values: Any) -> None:
        with self._quietly():
            for name, value in values.items():
                self.controls[name].value = value

    def _load_preset(self) -> None:
        with self._quietly():
            self._panel.load(self._presets[self.controls["preset"].value])
        self._preset, self._canvas.zoom = self.controls["preset"].value, {}
        self._run()

    def _change_preset(self) -> None:
        """A preset that cannot be loaded changes nothing, so its message goes with the next change."""
        try:
            self._load_preset()
        except ValueError as error:
            self._error.say(f"{self.controls['preset'].value!r} cannot be loaded. {error}")
            self._set(preset=self._preset)

    def _adopt(self, fiber: Fiber, own_gamma: bool = True) -> None:
        """Take a fibre's γ and loss, and move the pump into the range of its data."""
        with self._quietly():
            self._panel.show_geometry()
        low, high = fiber.dispersion.search_range()
        w = (low + high) / 2 if fiber.dispersion.w0 is None else fiber.dispersion.w0
        with suppress(ValueError):
            w = pump if low < (pump := units.carrier(self.controls["wavelength"].value, None)) < high else w
        if "shape" not in self._sources or self.controls["shape"].value != UPLOADED:
            self._set(wavelength=units.pretty(units.wavelength_of(w), "wavelength"))
        self._set(loss="", **{"gamma": units.pretty(fiber.gamma_at(w), "gamma")} if own_gamma else {})

    def _change_fiber(self) -> None:
        name = self.controls["fiber"].value
        if (hollow := name == "capillary") != self._hollow:  # a gas needs a million times the power
            self._set(peak_power=POWERS[hollow][0])
        if name in GEOMETRIES:
            self._adopt(fiber_of(name), own_gamma=False)
        elif name != UPLOADED:
            self._adopt(Fiber.preset(name))
        else:
            with self._quietly():
                self._panel.show_geometry()
        self._run()

    def _take(self, upload: Upload, read: Callable[[Source], str]) -> None:
        """A file that cannot be read changes nothing, so its message goes with the next change."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                if (source := upload.source()) is None:
                    return
                understood = read(source)
        except Exception as error:
            self._error.say(self._faults() or message_of(error))
            return
        self._understood.say("\n".join(dict.fromkeys([understood, *(str(item.message) for item in caught)])))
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
        recipe = Recipe(self.settings, dict(self._sources))
        self._hollow = recipe.values["fiber"] == "capillary"
        measured = recipe.values["shape"] == UPLOADED
        self.controls["chirp"].disabled = self.controls["fwhm"].disabled = measured
        self.controls["wavelength"].disabled = measured and recipe.sources["shape"].knows_carrier
        names: dict[str, Any] = {}
        faults = self._faults()

        def compute() -> xr.Dataset:
            if faults:
                raise ValueError(faults)
            names.update(recipe.prepare())
            if names["fiber"] is not names["whole_fiber"]:  # the run's own checks don't see its range
                job.findings.append(beyond_validity(names["whole_fiber"], names["pulse"].w0))
            return recipe.run(names)

        def draw(ds: xr.Dataset) -> None:
            self._draw(Shown(ds, recipe, names["pulse"], names["fiber"]))

        self._submit(job := Job(compute, draw, grows=True))

    def _redraw(self) -> None:
        with self._easel:
            if self._shown is not None:
                self._draw(self._shown)

    def _draw(self, shown: Shown) -> None:
        spectrum, scale = (self.controls[name].value for name in ("spectrum", "scale"))
        self._canvas.show(picture(shown, self._pins, self._measured, spectrum, scale))
        self._figures.list(scales(shown))
        self._code.say(shown.recipe.code)
        self._shown = shown


def workbench(
    preset: str | Mapping[str, Any] = "soliton", *, presets: str | PathLike[str] = FILE, saving: bool = True
) -> Workbench:
    """Choose a preset, change the pulse and the fibre, switch effects on and off, and watch the result.

    The presets are "soliton", "dispersion", "self-phase modulation", "wave breaking", "modulation instability",
    "Raman shift", "soliton fission", "supercontinuum", "parabolic amplifier", "soliton trapping", "gas capillary",
    and your own, which are kept in the file `presets`. `saving=False` leaves out the button that writes to it.
    `preset` may also be a dict of settings. Runs are made in the background; `result` waits for them.

    >>> bench = workbench()
    >>> bench.controls["peak_power"].value = "51.8 W"
    >>> bench.figures["N"]
    '1'
    >>> bench.close()
    """
    if not isinstance(presets, str | PathLike):
        raise TypeError(f"presets must be the path of a file; got {type(presets).__name__}.")
    return Workbench(preset, Path(presets).expanduser().absolute(), saving)
