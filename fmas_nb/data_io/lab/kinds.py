"""The roles that need a unit."""

from ... import units

# For each role with a unit: its kind, the magnitudes that are plausible, and the usual units.
KINDS: dict[str, tuple[str, tuple[float, float], tuple[str, ...]]] = {
    "wavelength": ("wavelength", (0.05, 100), ("nm", "um", "m")),
    "frequency": ("detuning", (0, 40), ("Hz", "THz")),
    "omega": ("detuning", (0, 40), ("rad/s", "rad/ps", "rad/fs")),
    "shift": ("detuning", (0, 40), ("THz", "Hz")),
    "wavenumber": ("beta0", (0, 20), ("1/cm",)),
    "time": ("time", (0.1, 1e8), ("fs", "ps", "s")),
    "beta": ("beta0", (0.01, 1000), ("1/m", "1/um")),
    "beta1": ("beta1", (0, 100), ("ps/km", "s/m")),
    "beta2": ("beta2", (1e-9, 1e4), ("ps^2/km", "s^2/m")),
    "D": ("D", (1e-9, 1e4), ("ps/nm/km", "s/m^2")),
    "a_eff": ("area", (1e-3, 1e7), ("um^2", "m^2")),
    "mfd": ("wavelength", (0.03, 3000), ("um", "m")),
    "gamma": ("gamma", (0, 1), ("1/W/km", "1/W/m")),
    "loss": ("loss", (0, 100), ("dB/km", "dB/m")),
    "gain": ("loss", (0, 100), ("dB/m",)),
}


def likely_unit(role: str, size: float) -> str:
    """The usual unit in which `size` is plausible: a hint for messages, never assumed."""
    kind, (low, high), usual = KINDS[role]
    low = max(low, 0.015) if kind == "detuning" else low
    return next(
        (name for name in usual if low <= size * units.convert(f"1 {name}", kind, role) <= high),
        usual[0],
    )
