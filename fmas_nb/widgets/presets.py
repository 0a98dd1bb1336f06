"""The workbench's presets: the built-in ones, and a file of the user's own."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..data_io.atomic import replacing

EFFECTS = {
    "dispersion": "dispersion",
    "higher_order": "β₃ and higher",
    "kerr": "Kerr effect",
    "raman": "Raman",
    "self_steepening": "self-steepening",
    "noise": "noise",
}
GAIN = {"gain": 0.0, "saturation_energy": "", "bandwidth": ""}
POLARISATION = {"polarized": False, "angle": 45.0, "ellipticity": 0.0, "beat_length": "", "walk_off": ""}
"""These two have the values that hold where a preset doesn't name them. The first of each turns the others on."""
FILE = "workbench-presets.json"
_VERSION = 1


def _preset(pulse: str, fiber: str, *off: str, **more: Any) -> dict[str, Any]:
    names = "shape", "wavelength", "fwhm", "peak_power", "fiber", "length", "loss", "gamma"
    values = dict(zip(names, f"{pulse}, {fiber}".split(", "), strict=False))
    return values | {"chirp": 0.0} | {effect: effect not in off for effect in EFFECTS} | more


_PLAIN = "higher_order", "raman", "self_steepening", "noise"
_PCF, _SMF = "pcf_835, {}, 0 dB/km, 0.11 /W/m", "smf28, {}, 0.2 dB/km, 1.3 /W/km"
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
    "parabolic amplifier": _preset(
        "gaussian, 1060 nm, 300 fs, 40 W", "step index, 4 m, ", *_PLAIN, core_diameter="6 µm", gain=27.0
    ),
    "soliton trapping": _preset(
        "sech, 1550 nm, 1 ps, 130 W",
        _SMF.format("200 m"),
        *_PLAIN,
        **POLARISATION | {"polarized": True, "beat_length": "10 cm", "walk_off": "0.05 ps/m"},
    ),
    "gas capillary": _preset("gaussian, 800 nm, 30 fs, 5 GW", "capillary, 1 m, ", "raman", "noise"),
}


def completed(values: Mapping[str, Any]) -> dict[str, Any]:
    """Unless they are named, γ and loss are the fibre's, gain and polarisation off, and the rest the soliton's."""
    return PRESETS["soliton"] | {"gamma": "", "loss": ""} | GAIN | POLARISATION | dict(values)


def own_presets(path: Path) -> dict[str, dict[str, Any]]:
    """The presets in the file `path`; none if it doesn't exist."""
    try:
        content = json.loads(path.read_bytes())
        presets = content["presets"]
        if content["version"] != _VERSION:
            raise ValueError(f"it has the version {content['version']}, and this release reads {_VERSION}")
        if not all(isinstance(values, dict) for values in presets.values()):
            raise ValueError("each preset must be a table of settings")
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        cause = (
            error if isinstance(error, OSError | ValueError) else "it lacks a version or a table of presets"
        )
        raise ValueError(
            f"Your presets in {path} cannot be read: {cause}. Mend the file, or move it away."
        ) from None
    return presets


def save_preset(path: Path, name: Any, values: dict[str, Any]) -> str:
    """Put `values` into the file, in place of any earlier preset of that name. Returns the name as it is kept."""
    name = " ".join(name.split()) if isinstance(name, str) else ""
    if not name or name.lower() in map(str.lower, PRESETS):
        raise ValueError(f"A preset needs a name, and one that no built-in preset has; got {name!r}.")
    others = {key: one for key, one in own_presets(path).items() if key.lower() != name.lower()}
    text = json.dumps({"version": _VERSION, "presets": others | {name: values}}, indent=2, ensure_ascii=False)
    with replacing(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")
    return name
