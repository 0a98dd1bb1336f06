"""The workbench's settings as Python. It runs this very code, so what it shows reproduces the run."""

from __future__ import annotations

import ast
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from .. import units
from .geometry import SHAPES as GEOMETRIES
from .geometry import call_of
from .presets import EFFECTS

SHAPES = ("sech", "gaussian", "super_gaussian", "lorentzian")
UPLOADED = "uploaded"
# How a legend words a setting whose value would not say what it is.
_WORDS = {
    "chirp": "chirp {:g}",
    "gain": "gain {:g} dB",
    "angle": "angle {:g}°",
    "ellipticity": "ellipticity {:g}°",
    "na": "NA {:g}",
    "hole_ratio": "hole/pitch {:g}",
    "core_diameter": "core {}",
    **{name: name.replace("_", " ") + " {}" for name in ("pitch", "bandwidth", "beat_length", "walk_off")},
    "saturation_energy": "saturation {}",
}
_UNSET = {"loss": "the fibre's loss", "polarized": "one polarisation"}


class _Code(str):
    """An argument that is written as it stands."""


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
        if isinstance(value, _Code):
            return value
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

    def _word(self, name: str) -> str:
        value = self.values.get(name, "")
        if name in EFFECTS:
            return f"{'with' if value else 'no'} {EFFECTS[name]}"
        if value == UPLOADED:
            return self.sources[name].path.name
        if value is True:
            return "two polarisations"
        return (
            _UNSET.get(name, f"no {name.replace('_', ' ')}")
            if value == ""
            else _WORDS.get(name, "{}").format(value)
        )

    def against(self, shown: Recipe, others: Sequence[Recipe]) -> str:
        """The fewest settings that tell this from `shown` and from `others`, as the end of a legend's entry."""
        names = list(
            dict.fromkeys([*self.values, *(name for one in (shown, *others) for name in one.values)])
        )

        def differences(other: Recipe) -> list[str]:
            return [name for name in names if self._word(name) != other._word(name)]

        told = differences(shown)[:1]
        for other in others if told else ():
            told += differences(other)[:1] if not set(told) & set(differences(other)) else ()
        words = [*map(self._word, told), *["…"] * bool(set(differences(shown)) - set(told))]
        return f": {', '.join(words)}" if words else ""

    def _fiber_options(self) -> dict[str, Any]:
        values = self.values

        def given(*names: str) -> dict[str, Any]:
            return {name: values[name] for name in names if values.get(name)}

        options = given("length", "gamma") | ({} if values["kerr"] else {"gamma": 0})
        options |= given("wavelength", "loss", "beat_length", "walk_off")
        if values.get("gain"):
            per_metre = 1e6 * values["gain"] / units.size_of(values["length"], "length", "length")
            options["gain"] = _Code(
                _call("fm.Gain", f"{per_metre:.6g} dB/m", **given("saturation_energy", "bandwidth"))
            )
        return options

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
        if values.get("polarized"):
            pulse += _call(
                ".polarized", f"{values['angle']:g} deg", ellipticity=f"{values['ellipticity']:g} deg"
            )
        glass = self._fiber_options()
        if values["fiber"] in GEOMETRIES:
            method, sizes = call_of(values["fiber"], GEOMETRIES[values["fiber"]][1] | values)
            fiber = _call(f"fm.Fiber.{method}", glass.pop("length"), **sizes, **glass)
        elif fiber_file is None:
            fiber = _call("fm.Fiber.preset", values["fiber"], **glass)
        else:
            fiber = read(
                "fm.Fiber.from_file", fiber_file, **glass, raman=fiber_file.options.get("raman", "blow_wood")
            )
        return ["import fmas_nb as fm", "", f"pulse = {pulse}", f"fiber = {fiber}"]

    def _simplification(self) -> list[str]:
        if not self.values["dispersion"]:
            return ["fiber = fiber.replace(dispersion=[0])"]
        beta2 = 'fiber = fiber.replace(dispersion=[f"{fiber.dispersion.beta2(pulse.w0)} fs^2/um"])'
        return [] if self.values["higher_order"] else [beta2]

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
        return "\n".join([*self._set_up(located=False), *self._simplification(), self._simulation()])

    def prepare(self) -> dict[str, Any]:
        """The namespace that holds `pulse`, `fiber`, and as `whole_fiber` that fibre with all its dispersion."""
        names: dict[str, Any] = {}
        exec("\n".join(self._set_up(located=True)), names)  # users' text enters only as quoted literals
        names["whole_fiber"] = names["fiber"]
        exec("\n".join(self._simplification()), names)
        return names

    def run(self, names: dict[str, Any]) -> xr.Dataset:
        exec(self._simulation(), names)
        return names["ds"]
