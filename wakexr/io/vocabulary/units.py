"""Units as people spell them. A new spelling here works in every reader."""

import re
from collections.abc import Collection
from fractions import Fraction
from itertools import product

import numpy as np

from wakexr.air.spellings import key
from wakexr.core.errors import InputError
from wakexr.core.units import convert, parse_unit
from wakexr.io.vocabulary.words import PLAIN_NUMBER, any_of, by_spelling

_SPELLINGS = {
    "1": "- – 1 dimensionless unitless ratio fraction 0-1",
    "percent": "% pct percent",
    "m": "m meter meters metre metres gpm",
    "km": "km",
    "ft": "ft feet",
    "m/s": "m/s ms mps ms-1 ms^-1 ms**-1 ms⁻¹ m/sec m/seg m/sek м/с "
    "m.s-1 m·s-1 m·s⁻¹ m*s-1 ms^{-1} msec-1",
    "cm/s": "cm/s",
    "ft/s": "ft/s ft/sec feet/second",
    "km/h": "km/h kmh kph km/hr km/u km/t kmph kmh-1 km/hour",
    "knot": "kt kts knot knots knoten knopen nudos noeuds nœuds nodi",
    "mph": "mph mp/h mi/h mi/hr miles/hour",
    "degree": "° º deg deg. degree degrees grad dd degs decimaldegrees °e dege degreeseast "
    "degreeeast â° \ufffd graden degré degrés grados gradi grader graus",
    "radian": "rad radian radians",
    "degC": "°c ºc â°c ℃ degc deg.c degreec degreesc celsius gradc oc \ufffdc",
    "degF": "°f ºf â°f degf deg.f degreef degreesf fahrenheit degreesfahrenheit",
    "K": "kelvin °k degk degreesk",
    "W": "w",
    "kW": "kw",
    "MW": "mw",
    "GW": "gw",
    "kWh": "kwh",
    "MWh": "mwh",
    "MW/km^2": "mw/km2 mw/km² mw/km^2 mwkm2 mwperkm2",
    "W/m^2": "w/m2 w/m² w/m^2",
    "kg/m^3": "kg/m3 kg/m³ kg/m^3 kgm-3",
    "Pa": "pa pascal pascals",
    "hPa": "hpa mbar millibar millibars hectopascal hectopascals",
    "kPa": "kpa",
    "atm": "atm",
    "inHg": "inhg",
    "mmHg": "mmhg",
}
_UNITS = by_spelling(_SPELLINGS)
_IN_WORDS = {
    r"^met(er|re)s?(/|per)s(ec|econd)?$": "m/s",
    r"^kilomet(er|re)s?(/|per)h(our)?$": "km/h",
    r"^milesperhour$": "mph",
    r"^(°|deg\.?|degr[eé]e?s?|grad(en|er|os|i)?|graus)(celsius|centigrades?)$": "degc",
}
_BEARING = re.compile(
    r"(n|north|true|compass)?(°|º|deg|degrees?)"
    r"(clockwise|cw|from|of|true|t|north|n|meteorological|compass|0360)+|(n|north|true|compass)"
    r"(°|deg|degrees?)|0360(°|deg)?"
)
_BRACKETED = re.compile(r"(.*?\S)[\s_]*[\[({]([^\[\](){}]*)[\])}]", re.S)
_FACTOR = r"0[.,]0{0,3}1(?!\d)|1/10{1,3}(?!\d)|1e-0?[1-4]|tenths?(?: of(?: an?)?)?"
_TENS = r"(?:10'?s?|tens)(?: of)?(?= ?(?:deg|°(?![cf])))"
"""Stations give directions in tens of degrees. Beside other units, a 10 is a value."""
_SCALED = re.compile(rf"(?:({_FACTOR})|{_TENS})\s?\*?\s?(\D.*)", re.I)
_NO_FACTOR = re.compile(r"resolution|accura|precision|threshold|calm|step", re.I)
FOOT = 0.3048
SPEEDS = ("m/s", "km/h", "knot", "mph", "ft/s", "cm/s")
TEMPERATURES = ("degC", "degF", "K")
PRESSURES = ("Pa", "hPa", "kPa", "atm", "inHg", "mmHg")
_SHARES = {
    "per mille": "‰|per.?mil|promille",
    "percent": "%|percent|pct",
    "hours": r"\b(h|hrs?|hours?)\b|hours",
    "counts": "count|occurrences|records|samples|relative$",
    "fractions": "^(1|-|fractions?|dimensionless)$",
}
_SHORT = {"c": "degC", "f": "degF", "k": "K", "mb": "hPa", "kn": "knot"}
"""These are units only where a unit must stand. At the end of a name they may be anything."""
_WORDS_TOO = ("dd", "grad", "gpm", "oc")
"""These are not looked for inside a text."""


def unit_named(text: str) -> str | None:
    """The unit that `text` spells, as pint knows it.

    >>> unit_named("Metres per second"), unit_named("deg. from true north"), unit_named("degM")
    ('m/s', 'degree', None)
    """
    text = re.sub(r"[\s_]", "", text[:100]).casefold()
    for words, short in _IN_WORDS.items():
        text = re.sub(words, short, text)
    return "degree" if _BEARING.fullmatch(re.sub(r"[-(),.=]", "", text)) else _UNITS.get(text)


def unit_in(text: str, among: Collection[str]) -> str | None:
    """The first of these units in a description, unless it is that of a value, as in "over 5 m/s".

    >>> unit_in("hourly mean (in 0.1 m/s)", ["m/s"]), unit_in("steps of 0.1 m/s", ["m/s"])
    ('0.1 m/s', None)
    """
    scaled = re.finditer(
        rf"(?i)(?:\b[ie]n |[(\[]|[,;] |units?: ?)(?=((?:{_FACTOR}|{_TENS}).*))", text[:300]
    )
    for match in (m for m in scaled if m[0][0].isalpha() or not _NO_FACTOR.search(text)):
        factor, rest = _factor(match[1])
        ahead = re.split(r"[;,)\]]", rest)[0].rstrip(".").split()
        named = (unit_of(" ".join(ahead[:count])) for count in (3, 2, 1))
        if unit := next((unit for unit in named if unit in among), None):
            return f"{factor:g} {unit}"
    words = ["", *re.findall(r"[^\s;,:=()\[\]]+", text[:300].rstrip("."))]
    for start, count in product(range(1, len(words)), (3, 2, 1)):
        unit, before = unit_named(" ".join(words[start : start + count])), words[start - 1]
        if unit in among and not before[-1:].isdigit():
            return unit
    return None


def split_header(header: str) -> tuple[str, str | None]:
    """A header's name and unit. Whatever stands in brackets counts as the unit.

    >>> split_header("Wind Speed [m/s]"), split_header("power_kw"), split_header("ws_100m")
    (('Wind Speed', 'm/s'), ('power', 'kW'), ('ws_100m', None))
    """
    header = header[:200].replace("^{-1}", "-1")  # these braces hold no unit of their own
    if match := _BRACKETED.fullmatch(header):
        return match[1], unit_named(match[2]) or match[2].strip() or None
    for gap in re.finditer(r"\s+in\s+|\s*[,/]\s*|[\s_]+", header, re.I):
        name, unit = header[: gap.start()], unit_named(header[gap.end() :])
        height = name[-1:].isdigit() and unit in ("m", "ft", "hPa")  # as in "speed 100 m"
        if name and unit not in (None, "1") and not height:
            return name, unit
    return header, None


def header_keys(header: str) -> set[str]:
    """The keys that a header answers to: with its unit and without."""
    return {key(header), key(split_header(header)[0])}


def unit_of(text: object) -> str:
    """What is known to be a unit, as pint reads it. ARCO-ERA5 writes ``Hectopascal(hPa)``."""
    text = str(text).strip()
    if match := re.fullmatch(r"[A-Za-z_ ]{5,}\(([^()]+)\)", text):
        text = match[1]
    return _SHORT.get(text.lower()) or unit_named(text) or text


def unscaled(text: object) -> tuple[float, str]:
    """The factor and the unit of a spelling such as "0.1 m/s"."""
    factor, unit = _factor(str(text))
    return factor, unit_of(unit)


def _factor(text: str) -> tuple[float, str]:
    if not (scaled := _SCALED.fullmatch(text.strip()[:300])):
        return 1.0, text
    spelled = (scaled[1] or "10").replace(",", ".")
    return 0.1 if spelled[0] in "tT" else float(Fraction(spelled)), scaled[2]


def is_unit(text: str) -> bool:
    """Whether a bracket holds a unit, perhaps with a factor. "0.1 m" is a height."""
    factor, unit = unscaled(text)
    scaled = factor != 1 and not re.match(r"10\W", text)  # "10°" may be the bearing of a boom
    return bool(unit_named(text) or (scaled and unit_named(unit) not in (None, "m", "ft")))


def in_unit(values: np.ndarray, stated: object, unit: str, place: str) -> np.ndarray:
    """`values` in `unit`, from the unit that a source states in any spelling."""
    factor, found = unscaled(stated)
    return convert(values if factor == 1 else values * factor, found or "1", unit, place)


def unit_pattern(*units: str) -> str:
    """A pattern for every spelling of these units. Search for it without regard to case."""
    return any_of(word for word, unit in _UNITS.items() if unit in units and word not in _WORDS_TOO)


MEASURES = {
    "m": unit_pattern("m", "ft") + "|'",
    "W": unit_pattern("W", "kW", "MW"),
    "m/s": unit_pattern(*SPEEDS),
}
"""The units that may follow a number in a text, by their SI unit."""


def fits(unit: object, wanted: str) -> bool | None:
    """Whether `unit` can be converted to `wanted`, or None if it is absent or not understood."""
    try:
        found = parse_unit(unscaled(unit)[1], "") if unit not in (None, "") else None
    except InputError:
        return None
    try:
        return None if found is None else convert(1.0, found, wanted, "") is not None
    except InputError:
        return False


def unit_of_shares(text: str) -> str | None:
    """The unit of frequencies that a header or a unit names.

    >>> unit_of_shares("Frequency [%]"), unit_of_shares("h/year"), unit_of_shares("weight")
    ('percent', 'hours', None)
    """
    return next((unit for unit, words in _SHARES.items() if re.search(words, text, re.I)), None)


def measure(text: str, unit: str, default: str | None = None) -> float:
    """A number with its unit, in `unit`. It is NaN for other text, and for a bare number unless
    `default` names its unit.

    >>> measure("3,6 MW", "W"), measure("2,300 kW", "W"), measure("120", "m", "m")
    (3600000.0, 2300000.0, 120.0)
    """
    match = re.fullmatch(rf"({PLAIN_NUMBER})\s?({MEASURES[unit]})?", text.strip(), re.I)
    found = match and ((unit_named(match[2].replace("'", "ft")) or unit) if match[2] else default)
    if not match or not found:
        return np.nan
    grouped = found in ("W", "kW") and re.fullmatch(r"[1-9]\d?[.,]\d{3}", match[1])
    number = float(re.sub("[.,]", "" if grouped else ".", match[1]))
    return float(convert(number, found, unit, text))
