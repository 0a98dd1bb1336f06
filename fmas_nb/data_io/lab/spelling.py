"""Units as headers spell them, put into the one spelling that `units.factor` takes."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ... import units

_ATOMS = {
    **{name: name for name in ("m", "km", "cm", "mm", "um", "nm", "pm", "s", "ms", "us", "ns", "ps", "fs")},
    **{
        name.lower(): name
        for name in ("Hz", "kHz", "MHz", "GHz", "THz", "PHz", "W", "kW", "GW", "TW", "mW", "uW")
    },
    **{
        name.lower(): name
        for name in ("nW", "pW", "J", "mJ", "uJ", "nJ", "pJ", "fJ", "dB", "dBm", "dBW", "Np")
    },
    **{
        "rad": "rad",
        "deg": "deg",
        "pi": "pi",
        "dbc": "dB",
        "dbr": "dB",
        "angstrom": "angstrom",
        "ev": "eV",
    },
    **{"micron": "um", "mum": "um", "micrometer": "um", "nanometer": "nm", "meter": "m", "kilometer": "km"},
    **{"radian": "rad", "degree": "deg", "watt": "W", "sec": "s", "fsec": "fs", "psec": "ps", "second": "s"},
    **{
        "femtosecond": "fs",
        "picosecond": "ps",
        "terahertz": "THz",
        "hertz": "Hz",
        "decibel": "dB",
        "neper": "Np",
    },
    "au": "a.u.",
}
_ARBITRARY = re.compile(
    r"\b(?:a\.? ?u\b\.?|arb(?:itrary)?\b\.?(?: ?u(?:nits?)?\b\.?)?"
    r"|(?:norm(?:ali[sz]ed)?|rel(?:ative)?|lin(?:ear)?)\b\.?"
    r"(?: units?)?|counts?(?:/s)?\b|cts\b|cps\b|adu\b|m?v\b)|%"
)
_NONE = {"1", "-", "--", "none", "unitless", "dimensionless", "riu", "no unit"}
_SCALE = re.compile(r"[x*]? ?(?:1e|10\^|10(?=-))([-+]?\d{1,2})\b")
_TERM = re.compile(r"(/?)[ .*-]*([a-z]+)\^?([-+]?\d)?[ .*-]*")


class Unit(NamedTuple):
    """A product of powers of simple units; no terms for a pure number."""

    terms: tuple[tuple[str, int], ...] = ()
    scale: float = 1.0

    def __str__(self) -> str:
        above = " ".join(name + f"^{power}" * (power != 1) for name, power in self.terms if power > 0)
        below = "".join(f"/{name}" + f"^{-power}" * (power != -1) for name, power in self.terms if power < 0)
        return f"{self.scale:g} " * (self.scale != 1) + (above or "1") + below

    def has(self, *names: str) -> bool:
        return any(name in names for name, _ in self.terms)

    def factor(self, kind: str) -> float | None:
        """What the unit is as a bare number of this kind; None if it is of another."""
        if not self.terms or self.has("a.u.", "pi", "dBm", "dBW", "Np", "mW or MW"):
            return None
        product = " * ".join(f"{name}^{power}" for name, power in self.terms)
        try:
            return self.scale * units.factor(product, kind)
        except ValueError:
            return None


def plain(text: str) -> str:
    """Without LaTeX, Greek letters, accents, superscripts and other typography; the letter case is kept."""
    text = re.sub(r"\\(?:mathrm|text|rm|mathit|it)\b|[${}]", "", text).replace("\\cdot", "*")
    text = re.sub(r"\\mu ?", "u", text).replace("\\", " ")
    text = text.replace("Âµ", "µ").replace("Î¼", "µ").replace("Â²", "²").replace("Î»", "λ").replace("Î²", "β")
    text = re.sub("[Åå](?![a-zA-Z])", "angstrom", unicodedata.normalize("NFC", text))
    text = re.sub("([⁰¹²³⁴-⁹⁻]+)", r"^\1", text)
    text = "".join(
        c for c in unicodedata.normalize("NFKD", text) if unicodedata.category(c) not in ("Mn", "Cf")
    )
    return " ".join(text.translate(_TYPOGRAPHY).split())


_GREEK = {
    "λ": "lambda",
    "β": "beta",
    "ω": "omega",
    "ν": "nu",
    "α": "alpha",
    "γ": "gamma",
    "φ": "phi",
    "τ": "tau",
}
_GREEK |= {"μ": "u", "π": "pi", "δ": "delta ", "κ": "kappa"}
_TYPOGRAPHY = str.maketrans(
    {**_GREEK, **{letter.upper(): name for letter, name in _GREEK.items()}, "ß": "beta", "°": "deg"}
    | dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("·⋅∙•×", "*")
    | dict.fromkeys("\"'“”„‘’`", "")
    | dict.fromkeys("∕⁄", "/")
)


@lru_cache(maxsize=4096)
def parse_unit(text: str, header: str = "") -> Unit | None:
    """The unit that `text` spells, in any letter case, or None. Only `header`'s case tells mW from MW."""
    original = plain(text)
    text = re.sub(r"[][()<>]", " ", original.lower().replace("**", "^").replace("_", " "))
    text = re.sub(r"\bper\b", "/", text.replace("metre", "meter"))
    text = re.sub(r"\b(?:sq\.?|square) ?([a-z]+)", r"\1^2", text)
    text = re.sub(r" ?([/^]) ?", r"\1", " ".join(_ARBITRARY.sub(" au ", text).split()))
    text = re.sub(r"(?<=dbm)/[\d.]+ ?[np]m$", "", text)  # in a resolution bandwidth, as plain dBm is
    if text in _NONE:
        return Unit()
    scale = 1.0
    if match := _SCALE.match(text):
        scale, text = 10.0 ** int(match[1]), text[match.end() :].strip()
    text = re.sub(r"^1 ?(?=/)", "", text)
    found = list(_TERM.finditer(text))
    if sum(len(term[0]) for term in found) != len(text) or (not found and scale == 1) or len(found) > 5:
        return None
    # All after the first slash divides, as in ps/nm km; without one, as in ps_nm_km, all but the first term.
    explicit = "/" in text or any(int(term[3] or 1) < 0 for term in found)
    terms, dividing = [], False
    for term in found:
        name = _ATOMS.get(term[2]) or (_ATOMS.get(term[2].removesuffix("s")) if len(term[2]) > 3 else None)
        if name is None:
            return None
        if name == "mW" and "mW" not in original:
            name = "MW" if "MW" in original and (header or "a") != header.upper() else "mW or MW"
        dividing = dividing or bool(term[1])
        power = int(term[3] or 1)
        terms.append((name, -abs(power) if dividing else power))
        dividing = dividing or not explicit
    return Unit(tuple(terms), scale)
