"""The workbench's settings as Python. It runs this very code, so what it shows reproduces the run."""

from __future__ import annotations

import ast
import json
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

EFFECTS = {
    "dispersion": "dispersion",
    "higher_order": "β₃ and higher",
    "kerr": "Kerr effect",
    "raman": "Raman",
    "self_steepening": "self-steepening",
    "noise": "noise",
}
SHAPES = ("sech", "gaussian", "super_gaussian", "lorentzian")
UPLOADED = "uploaded"


def _preset(pulse: str, fiber: str, *off: str) -> dict[str, Any]:
    names = "shape", "wavelength", "fwhm", "peak_power", "fiber", "length", "gamma", "loss"
    values = dict(zip(names, f"{pulse}, {fiber}".split(", "), strict=True))
    return values | {"chirp": 0.0} | {effect: effect not in off for effect in EFFECTS}


_PLAIN = "higher_order", "raman", "self_steepening", "noise"
_PCF, _SMF = "pcf_835, {}, 0.11 /W/m, 0 dB/km", "smf28, {}, 1.3 /W/km, 0.2 dB/km"
PRESETS = {
    "soliton": _preset("sech, 1550 nm, 1 ps, 466 W", _SMF.format("23.3 m"), *_PLAIN),
    "dispersion": _preset("gaussian, 1550 nm, 1 ps, 1 W", _SMF.format("60 m"), "kerr", *_PLAIN),
    "self-phase modulation": _preset(
        "gaussian, 1550 nm, 10 ps, 110 W", _SMF.format("100 m"), "dispersion", *_PLAIN
    ),
    "wave breaking": _preset("gaussian, 650 nm, 1 ps, 200 W", _PCF.format("2 m"), *_PLAIN),
    "modulation instability": _preset("gaussian, 1550 nm, 30 ps, 20 W", _SMF.format("400 m"), *_PLAIN[:-1]),
    "Raman shift": _preset("sech, 900 nm, 50 fs, 500 W", _PCF.format("2 m"), "noise"),
    "soliton fission": _preset("sech, 835 nm, 50 fs, 1.25 kW", _PCF.format("40 cm"), "noise"),
    "supercontinuum": _preset("sech, 835 nm, 50 fs, 10 kW", _PCF.format("14 cm"), "noise"),
}


class Source(NamedTuple):
    """An uploaded file, and the arguments that its reader needs."""

    path: Path
    options: dict[str, Any]
    knows_carrier: bool = False


def parsed_options(text: str) -> dict[str, Any]:
    """The keyword arguments in a text such as `columns="wavelength [nm], n_eff", mode=1`. Nothing is run."""
    try:
        call = ast.parse(f"f({text})", mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            options = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
            if None not in options:
                return {str(name): value for name, value in options.items()}
    except (SyntaxError, ValueError, TypeError):
        pass
    raise ValueError(f'The options must look like columns="wavelength [nm], n_eff", mode=1; got {text}')


def _call(name: str, *arguments: Any, **options: Any) -> str:
    def literal(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)

    return (
        f"{name}({', '.join([*map(literal, arguments), *(f'{k}={literal(v)}' for k, v in options.items())])})"
    )


class Recipe(NamedTuple):
    """The values of the controls, and the uploads by the control ("shape" or "fiber") that selects them."""

    values: dict[str, Any]
    sources: dict[str, Source]

    def _upload(self, name: str) -> Source | None:
        return self.sources[name] if self.values[name] == UPLOADED else None

    def against(self, other: Recipe) -> str:
        """The first of these settings that `other` doesn't share, as the end of a legend's entry."""
        words = [
            f"{'with' if value else 'no'} {EFFECTS[name]}"
            if name in EFFECTS
            else f"chirp {value:g}"
            if name == "chirp"
            else value or "the fibre's loss"
            for name, value in self.values.items()
            if value != other.values[name]
        ]
        return f": {words[0]}{', …' * (len(words) > 1)}" if words else ""

    def _set_up(self, located: bool) -> list[str]:
        values, pulse_file, fiber_file = self.values, self._upload("shape"), self._upload("fiber")

        def read(reader: str, source: Source, **options: Any) -> str:
            return _call(
                reader, str(source.path) if located else source.path.name, **source.options | options
            )

        light = {name: values[name] for name in ("wavelength", "fwhm", "peak_power")}
        if pulse_file is None:
            pulse = _call(
                f"fm.Pulse.{values['shape']}",
                **light,
                **{"chirp": values["chirp"]} if values["chirp"] else {},
            )
        else:
            unsaid = ("peak_power",) if pulse_file.knows_carrier else ("wavelength", "peak_power")
            pulse = read("fm.Pulse.from_file", pulse_file, **{name: light[name] for name in unsaid})
        glass = {"length": values["length"], "gamma": values["gamma"] if values["kerr"] else 0}
        glass |= {"wavelength": values["wavelength"]} | (
            {"loss": values["loss"]} if values["loss"].strip() else {}
        )
        if fiber_file is None:
            fiber = _call("fm.Fiber.preset", values["fiber"], **glass)
        else:
            fiber = read(
                "fm.Fiber.from_file", fiber_file, **glass, raman=fiber_file.options.get("raman", "blow_wood")
            )
        lines = ["import fmas_nb as fm", "", f"pulse = {pulse}", f"fiber = {fiber}"]
        if not values["dispersion"]:
            lines.append("fiber = fiber.replace(dispersion=[0])")
        elif not values["higher_order"]:
            lines.append("fiber = fiber.replace(dispersion=[fiber.dispersion.beta2(pulse.w0)])")
        return lines

    def _simulation(self) -> str:
        options: dict[str, Any] = {
            name: False for name in ("raman", "self_steepening") if not self.values[name]
        }
        options |= {"noise": True, "seed": 1} if self.values["noise"] else {}
        return (
            f"ds = fm.simulate(pulse, fiber{''.join(f', {name}={value}' for name, value in options.items())})"
        )

    @property
    def code(self) -> str:
        """Uploaded files go by their names, so they belong beside the notebook."""
        return "\n".join([*self._set_up(located=False), self._simulation()])

    def prepare(self) -> dict[str, Any]:
        """The namespace that holds `pulse` and `fiber`."""
        names: dict[str, Any] = {}
        exec("\n".join(self._set_up(located=True)), names)  # users' text enters only as quoted literals
        return names

    def run(self, names: dict[str, Any]) -> xr.Dataset:
        exec(self._simulation(), names)
        return names["ds"]
