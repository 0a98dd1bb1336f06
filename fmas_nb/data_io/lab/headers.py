"""What a column's header means: the quantity, called its role here, and the unit."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from .spelling import Unit, parse_unit, plain

_INDEX = (
    r"(neff|neffective|effn|eff(ective)?(refractive)?(index|indices)|mod(e|al)(refractive)?index"
    r"|effektiverindex|(effektiver?)?(brechzahl|brechungsindex)|indiceeffectif)"
)
_FIELD = r"([eau][tw]?|field|efield|electricfield|envelope|complexfield)"
# Each role, and its names once case, punctuation and the words of _QUALIFIER are gone.
_NAMES = {
    "wavelength": r"(wavelengths?|wave?len|lambdas?|lamda|lamb|lam|lbd|lda|wls?|wvl|wav|wave|wellenla?e?nge"
    r"|longueurdonde|longituddeonda|lunghezzadonda)\d*|波长|波長",
    "frequency": r"(frequency|frequencies|freqs?|frequenz|frequence|nu)\d*|f0?",
    "omega": r"omegas?0?|angularfreq(uency)?|w",
    "wavenumber": r"wavenumbers?",
    "shift": r"(raman|frequency|freq|stokes)?(shift|offset|detuning)|delta(f|nu|omega|w)",
    "time": r"t|times?|delay|timedelay|tau|zeit|temps",
    "n_eff": rf"(re|real(part)?(of)?)?{_INDEX}\d*(r|re|real(part)?)?|n|refractiveindex|(re|real)n",
    "k_eff": rf"(im|imag(inary)?(part)?(of)?)({_INDEX}|n)\d*|{_INDEX}\d*(i|im|imag(inary)?(part)?)|keff",
    "beta": r"(re|real)?(beta0?|propagationconstant(beta)?|kz)",
    "n_g": r"ng|ngroup|group(refractive)?(index|idx)",
    "beta1": r"beta1|groupdelay",
    "beta2": r"beta2|b2|k2",
    "D": r"d|dc|cd|dlambda|dispersion(parameter|coefficient)?d?|disp|gvd|groupvelocitydispersion",
    "a_eff": r"(aeff|(eff|effective)(field)?area|area|modalarea|effectivemodalarea)\d*",
    "mfd": r"mfd|fielddiameter",
    "gamma": r"gamma|nonlinear(ity|coefficient|parameter)",
    "loss": r"((confinement|propagation|fib(er|re))?loss(es)?|attenuation(constant|coefficient)?|att(en)?"
    r"|alpha|dampz(db)?|da?e?mpfung)\d*",
    "gain": r"(raman)?gain(coefficient|spectrum)?|gr?",
    "response": r"(raman)?response(function)?|hr?t?",
    "intensity": r"(intensity|intensities|intensita?e?t|intensite|inten|int|power|leistung|level|spectrum"
    r"|spec|counts|(power|energy)?density|psd|esd|signal|irradiance)\d*|(i|p|s)(t|w|lambda)?",
    "amplitude": r"amp(litude)?|magnitude|abs" + _FIELD,
    "phase": rf"(phase|phi)(t|w|\d*)|(arg|angle){_FIELD}",
    "real": rf"(re|real(part)?){_FIELD}?|{_FIELD}(re|real)",
    "imag": rf"(im|imag(inary)?(part)?){_FIELD}?|{_FIELD}(im|imag)",
    "field": _FIELD,
}
AXES = ("wavelength", "frequency", "omega", "wavenumber", "time", "shift")
_PATTERNS = {role: re.compile(names) for role, names in _NAMES.items()}
_QUALIFIER = re.compile(
    r"measured|meas|simulated|sim|calculated|computed|retrieved|vacuum|vac|air|free|space|optical|chromatic|total"
    r"|spectral|temporal|normali[sz]ed|norm|unwrapped|fundamental|modes?\d*|(te|tm|lp|he)\d*|pulse|data|values?|vs"
    r"|vec|vector|array|list|axis|grid|ewfd\d?|emw\d?|ewbe\d?|in|the"
)
_VETO = re.compile(
    r"err|std|sigma|uncert|slope|clad|core|cut|material|^m(in|ax)|zero|^ref(erence)?$|dark|background|start|stop"
    r"|cent(er|re)|pump|step|diff|delta|^im|residual|bend|group|resolution|span|second|third|velocity|match"
)
_NO_LIGHT = re.compile(r"transmi|absor|reflect|temperat|chirp|noise|baseline|phas|delay|pixel|sqrt|^(ln|od)$")
_BY_UNIT = {"wavelength": "wavelength", "time": "time", "D": "D", "beta2": "beta2", "a_eff": "area"}


class Label(NamedTuple):
    role: str
    unit: Unit | None
    """None if the header gives none, or one that is not understood."""
    sure: bool = True
    """False if the role was taken from a part of the name, or from the unit."""
    remark: str = ""
    """What stands in the unit's place but is no unit."""


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", plain(text).lower())


def _named(name: str) -> str | None:
    parts = words(name)
    whole, core = "".join(parts), "".join(word for word in parts if not _QUALIFIER.fullmatch(word))
    spellings = whole, core, whole.replace("mode", "")
    return next(
        (role for text in spellings for role, names in _PATTERNS.items() if names.fullmatch(text)), None
    )


def _readings(header: str) -> list[tuple[str, Unit | None, str]]:
    """The ways to cut a header into a name, a unit and a remark, the longest name first."""
    found: list[tuple[str, Unit | None, str]] = []
    depth = 0
    for i, character in enumerate(header):
        boundary = i == 0 or character in " _,/([<:.-" or (character.isupper() and header[i - 1].islower())
        if depth == 0 and boundary:
            rest = re.sub(r"^[ _,:.-]*(?:in[ _]|/ ?)?", "", header[i:], flags=re.I)
            # Something like "TE" may follow the unit's bracket.
            after = re.fullmatch(r"([([].*[])])([^])]+)", rest)
            if (unit := parse_unit(rest, header)) is not None:
                found.append((header[:i], unit, ""))
            elif after and (unit := parse_unit(after[1], header)) is not None:
                found.append((header[:i] + after[2], unit, ""))
            elif i and character in "([<":
                found.append((header[:i], None, rest))
        depth = max(depth + (character in "([<") - (character in ")]>"), 0)
    return found[::-1]


@lru_cache(maxsize=4096)
def interpret(header: str) -> Label | None:
    """The meaning of a header such as "D (ps/nm/km)", "lambda_um" or "real(ewfd.neff)"."""
    text = plain(header[:120]).rstrip(":").replace("-1)", "^-1)").replace("^^", "^")
    text = re.sub(r"\|\w+(\(\w+\))?\|(\^?2)?", lambda match: "intensity" if match[2] else "amplitude", text)
    readings = _readings(text)
    cuts = [cut for cut in readings if cut[1] is not None]
    whole = [(text, None, "")]
    for name, unit, remark in (cuts + whole if text.endswith((")", "]")) else whole + cuts) + readings:
        if (role := _named(name)) and not any(_VETO.search(word) for word in words(remark)):
            return Label(_refined(role, unit), unit, not remark, remark)
    name, unit, remark = (cuts[::-1] or readings or whole)[0]
    parts = words(name + remark)
    if any(_VETO.search(word) for word in parts):
        return None
    for length in (3, 2, 1):
        for start in range(len(parts) - length + 1):
            piece = "".join(parts[start : start + length])
            if len(piece) > 3 and (role := _named(piece)):
                return Label(_refined(role, unit), unit, False, remark)
    role = None if unit is None else _role_of(unit, anonymous=parts in ([], ["x"], ["y"], ["x", "axis"]))
    return Label(role, unit, False) if role else None


def _refined(role: str, unit: Unit | None) -> str:
    """Some names serve for two quantities, which the unit tells apart."""
    if unit is None:
        return role
    if role in ("D", "beta") and unit.factor("beta2"):
        return "beta2"
    if role == "beta" and unit.factor("beta1"):
        return "beta1"
    if role in ("D", "time", "omega") and len(unit.terms) == 1 and unit.factor("wavelength"):
        return "size"  # d, t and w are also a diameter, a thickness and a width
    if role == "amplitude" and unit.has("dB", "dBm", "dBW", "mW", "W"):
        return "intensity"
    if role == "frequency" and unit.factor("beta0"):
        return "wavenumber"
    return role


def _role_of(unit: Unit, anonymous: bool) -> str | None:
    """A unit gives the role if no other quantity has it, or if the column has no name."""
    if unit.has("dBm", "dBW", "a.u.") or (
        anonymous and unit.has("mW", "uW", "nW", "W", "kW", "pJ", "nJ", "fJ")
    ):
        return "intensity"
    if str(unit) in ("eV", "rad"):
        return "frequency" if unit.has("eV") else "phase"
    if unit.has("dB") and unit.factor("loss"):
        return "loss"
    if anonymous and (alone := {"dB": "intensity", "THz": "frequency", "Hz": "frequency"}.get(str(unit))):
        return alone
    fitting = [
        role for role, kind in _BY_UNIT.items() if (anonymous or role in ("D", "beta2")) and unit.factor(kind)
    ]
    return fitting[0] if fitting else None


def unit_in(header: str) -> tuple[Unit | None, str]:
    """The unit of any header, or else what stands in its place."""
    if (label := interpret(header)) is not None:
        return label.unit, label.remark
    readings = [reading for reading in _readings(plain(header[:120])) if reading[0] or reading[1]]
    # The longest unit, but a lone letter needs its brackets: "trace s" is not in seconds.
    found = [unit for name, unit, _ in readings if unit and unit.terms and len(header) - len(name) > 2]
    return (found[-1], "") if found else (None, next((remark for *_, remark in readings if remark), ""))


def is_neutral(header: str) -> bool:
    """Whether a header, such as "Ch1" or a sample's name, says nothing of what its column holds."""
    parts = words(header.replace("√", " sqrt "))
    return interpret(header) is None and not any(
        _VETO.search(word) or _NO_LIGHT.search(word) for word in parts
    )


def label_among(header: str, roles: Collection[str]) -> Label | None:
    label = interpret(header)
    return label if label is not None and label.role in roles else None
