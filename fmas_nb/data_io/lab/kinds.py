"""The roles that need a unit."""

from ... import units
from ...config import Array

# For each role with a unit: its kind, the magnitudes that are plausible, and the usual units.
KINDS: dict[str, tuple[str, tuple[float, float], tuple[str, ...]]] = {
    "wavelength": ("wavelength", (0.05, 100), ("nm", "um", "m", "angstrom")),
    "frequency": ("detuning", (0, 40), ("Hz", "GHz", "THz")),
    "omega": ("detuning", (0, 40), ("rad/s", "rad/ps", "rad/fs")),
    "shift": ("detuning", (0, 40), ("THz", "1/cm")),
    "wavenumber": ("beta0", (0, 20), ("1/cm", "1/um", "1/m")),
    "time": ("time", (0.1, 1e8), ("fs", "ps", "s")),
    "beta": ("beta0", (0.01, 1000), ("1/m", "1/um")),
    "beta1": ("beta1", (0, 100), ("ps/km", "s/m")),
    "beta2": ("beta2", (1e-9, 1e4), ("ps^2/km", "s^2/m")),
    "D": ("D", (1e-9, 1e4), ("ps/nm/km", "s/m^2")),
    "a_eff": ("area", (1e-3, 1e7), ("um^2", "m^2")),
    "mfd": ("wavelength", (0.03, 3000), ("um", "m")),
    "gamma": ("gamma", (0, 1), ("1/W/km", "1/W/m")),
    "loss": ("loss", (0, 100), ("dB/km", "dB/m")),
    "gain": ("loss", (0, 100), ("dB/m", "1/m")),
}

# For each spectral axis, its values from 200 nm to 20 µm.
OPTICAL = {
    "wavelength": (0.2, 20.0),
    "frequency": (0.094, 9.4),
    "omega": (0.094, 9.4),
    "wavenumber": (0.05, 5.0),
}


def advice_on_unit(role: str, values: Array) -> str:
    """The option that gives the unit: filled in if only one makes all the values optical, and else with a blank."""
    kind, _, usual = KINDS[role]
    low, high = OPTICAL.get(role, (1, 0))
    fitting = [
        name
        for name in (usual if role in OPTICAL and values.size else ())
        if low <= values.min() * units.factor(name, kind) and values.max() * units.factor(name, kind) <= high
    ]
    return blank(role, *usual) if len(fitting) != 1 else f'units={{"{role}": "{fitting[0]}"}}'


def blank(role: str, *choices: str) -> str:
    """The option `units`, in a form that cannot be pasted before one has chosen."""
    return f'units={{"{role}": <{" or ".join(map(repr, choices))}>}}'
