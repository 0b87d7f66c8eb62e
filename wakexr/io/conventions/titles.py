"""The one parser of titles and descriptions: position, heights, sizes, density, units and fills."""

import re
from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from wakexr.io.conventions.positions import ANGLE, degrees_of, side_of
from wakexr.io.vocabulary.farms import FARM_TERMS, PLACE_NAMES, spellings_of, text_pattern
from wakexr.io.vocabulary.units import FOOT, MEASURES, SPEEDS, measure, unit_in, unit_pattern
from wakexr.io.vocabulary.words import NUMBER, PLAIN_NUMBER, any_of, number

GAP = r"(?:[ _]?[\[(](?P<bracket>[^\[\]()]{0,30})[\])])?[\s:=;|\"']{0,40}"
"""What stands between a label and its value."""

_AXES = [any_of(names) for names in PLACE_NAMES.values()]
_LABELLED = [re.compile(rf"(?<![a-z])(?:{axis})\.?{GAP}{ANGLE}", re.I) for axis in _AXES]
_BARE = re.compile(rf"(?<![^\W_])(?<!\.){ANGLE}", re.I)
_BOTH_AXES = re.compile(
    rf"\(?((?:{'|'.join(_AXES)}))\s?[/,&\t]\s?((?:{'|'.join(_AXES)}))\)?{GAP}\(?"
    rf"({NUMBER}°?\s?[NSEW]?)[\s,;/]{{1,4}}({NUMBER}°?\s?[NSEW]?)(?![a-z])",
    re.I,
)
_PLACE_HINT = re.compile(
    rf"(?<![a-z])(?:{'|'.join(_AXES)}|easting|northing|utm|gps|[ck]oordinate[sn]?)(?![a-z-])"
    r"(?! term)\D{0,25}\d|(?:position|location|standort)\W{1,5}\d+[.,]\d|POINT ?\(|\bx\W+\d{5}"
    r"|(?:latitud|geo_?breite)\D{0,9}\d|\bx\W+\d+\.\d.{0,12}\by\W+\d|\by\W+\d+\.\d.{0,12}\bx\W+\d"
    r"|(?:^|\()-?\d\d?\.\d+[,;\s]+-?\d{1,3}\.\d+(?:$|\))",
    re.I,
)
_LENGTH = rf"(?P<size>{NUMBER})(?![\d.])\s?(?P<unit>{unit_pattern('m', 'ft')})"
_HUB = re.compile(any_of(word for word in spellings_of("hub_height") if len(word) > 5), re.I)
_HEIGHT = re.compile(
    rf"(?P<kind>[^\W\d_]{{0,20}})[ _-]?(?:heights?|höhe|hoehe)(?:[ _]a\.?g\.?l\.?| above ground)?"
    rf"(?:_m)?{GAP}{_LENGTH}?(?![a-z])(?P<rest>\s?(?:a\.?m?\.?s\.?l|above sea|ü|[,;/]?\s?\d))?",
    re.I,
)
_WIND_AT = re.compile(
    r"(?:wind|speed|direction|anemometer|data|series|measured)s? (?:measured )?(?:at|@|in) "
    rf"{_LENGTH}(?![a-z/])(?P<rest>\s?(?:and|,) ?\d)?",
    re.I,
)
_OF_THE_WIND = "|hub|naben|measure.*|measuring|mess|sensor|anemometer|wind|speed|data|reference"
_OF_THE_GROUND = (
    "terrain|asl|ground|site|station|stations|displacement|gelände|wave|layer|temperature|"
    "thermometer|barometer|vane"
)
_DENSITY = re.compile(rf"(?:density|dichte|(?<![a-z])rho)\D{{0,20}}?({NUMBER})", re.I)
_AS_DENSITY = re.compile(r"ρ|(?=(?<![\d.,])(?:\d[\d.,]*\s?k|\d{4}\s?)g\W?m(?!\W{0,3}[2²]))")
"""The symbol gives a density away, and so does the unit after a number."""
_Value = TypeVar("_Value")
_FILL = re.compile(
    r"(?:missing|no[ _]?data|fill[ _]?value|invalid|fehlwert|fehlkennung|nan[ _]value)"
    rf"[^\d\t]{{0,120}}?({NUMBER})(?![\d.,]*\s?%)|({NUMBER})\s?(?:=|means|indicates|is) ?missing",
    re.I,
)
_ANOTHER_THING = re.compile(
    r"\b(?:mast|lidar|neighbo|previous|former|old\b|not\b|max|min\b|minimum|up to|tower|pile|"
    r"foundation|re[\s-]?cut)",
    re.I,
)


class Fact(NamedTuple, Generic[_Value]):
    """`value` is None if the title does not state it clearly. `lines` are those that mention it."""

    value: _Value | None = None
    lines: tuple[str, ...] = ()

    @property
    def quoted(self) -> str:
        """The lines in quotation marks, for a message."""
        return " and ".join(repr(" ".join(line.split())[:120]) for line in self.lines[:3])

    @property
    def said(self) -> str:
        return "; ".join(self.lines)[:200]


def _agreed(found: Iterable[tuple[_Value | None, str]]) -> Fact[_Value]:
    """The value, if every line gives the same."""
    pairs = list(found)
    values = {value for value, _ in pairs}
    return Fact(values.pop() if len(values) == 1 else None, tuple({s: 0 for _, s in pairs}))


def position(lines: Sequence[str]) -> Fact[tuple[float, float]]:
    """The latitude and longitude in degrees.

    >>> position(["Latitude = S 33° 30.0'", "Long: 70.1W"]).value
    (-33.5, -70.1)
    """
    found: tuple[list[tuple[float, str]], ...] = [], []
    for line in lines:
        text = _BOTH_AXES.sub(r" \1: \4; \2: \5;", line)
        labelled = [list(pattern.finditer(text)) for pattern in _LABELLED]
        if not any(labelled):  # as in 54.01°N 6.59°E
            angles = [m for m in _BARE.finditer(text) if re.search(r"[.,°º]", m[0])]
            labelled = [[m for m in angles if side_of(m) in sides] for sides in ("NS", "EWO")]
            labelled = labelled if all(labelled) else [[], []]
        for values, matches in zip(found, labelled, strict=True):
            values += [(round(degrees_of(match), 6), line) for match in matches]
    latitude, longitude = map(_agreed, found)
    stated = tuple(dict.fromkeys(latitude.lines + longitude.lines))
    north, east = latitude.value, longitude.value
    if (north, east) == (0, 0):  # what programs write if the place was never entered
        return Fact()
    if north is None or east is None or abs(north) > 90 or abs(east) > 360:
        return Fact(None, stated or tuple(filter(_PLACE_HINT.search, lines)))
    return Fact((north, east), stated)


def height(lines: Sequence[str]) -> Fact[float]:
    """The height of the wind in metres.

    >>> height(["Hub-Height=130 Terrain-Height=12"]).value, height(["Mast height: 80 m"]).value
    (130.0, None)
    """
    clear: list[tuple[float | None, str]] = []
    unclear = clear.copy()
    for line in lines:
        if all(re.fullmatch(_LENGTH, cell) for cell in line.split("\t")):  # above their columns
            line = "\t".join(f"Height: {cell}" for cell in line.split("\t"))
        plain = _HUB.sub("hub height", line)
        for match in (*_HEIGHT.finditer(plain), *_WIND_AT.finditer(plain)):
            parts = match.groupdict("")
            kind, size = parts.get("kind", "").lower(), number(parts["size"])
            if re.fullmatch(_OF_THE_GROUND, kind) or size <= 0:
                continue
            feet = re.search(unit_pattern("ft"), parts["unit"] + parts.get("bracket", ""), re.I)
            if re.fullmatch(_OF_THE_WIND, kind) and not parts["rest"] and size < 2_000:
                clear.append((size * FOOT if feet else size, line))
            else:
                unclear.append((None, line))
    return _agreed(clear or unclear)


def density(lines: Sequence[str]) -> Fact[float]:
    """The air density in kg/m³.

    >>> density(["Curve at 1,15 kg/m³"]).value, density(["Power density 410 W/m2"]).lines
    (1.15, ())
    """
    found = []
    for line in (line for line in lines if not re.search(r"(?i)/\s?km[2²^]", line)):
        text = re.sub(r"(?i)m\^?-?3|(power|energy|leistungs).?d", "", _AS_DENSITY.sub("rho ", line))
        found += [(number(match[1]), line) for match in _DENSITY.finditer(text)]
    return _agreed((value if 0.5 < value < 1.6 else None, line) for value, line in found)


def fills(lines: Sequence[str]) -> Fact[list[float]]:
    """The numbers that are said to stand for a missing value.

    >>> fills(["Missing values: -1", "Missing records: 12", "888 = missing"]).value
    [-1.0, 888.0]
    """
    found = [(number(m[1] or m[2]), line) for line in lines for m in _FILL.finditer(line)]
    found = [(v, line) for v, line in found if v < 0 or re.match(r"99|([5-9])\1\.?\1", f"{v:g}")]
    return Fact([value for value, _ in found], tuple(line for _, line in found))


def legend(lines: Sequence[str], name: str) -> str:
    """What the title says of one column, on a line that begins with its name.

    >>> legend(["WS1 = cup at 80 m", "WS10 = cup at 40 m"], "WS1")
    'cup at 80 m'
    """
    start = re.compile(rf"{re.escape(name)}(?:\s*[:=;\t]|\s+-?)\s*")
    return " ".join(line[match.end() :] for line in lines if (match := start.match(line)))


def speed_unit(lines: Sequence[str]) -> Fact[str]:
    """The unit of wind speeds, as in "Wind speeds in knots" or "Units: km/h"."""
    about = re.compile(r"(?:speeds?|geschwindigkeit(?:en)?|units?|einheit|winds?)\b(.{0,60})", re.I)
    found = [(unit_in(m[1], SPEEDS), line) for line in lines for m in about.finditer(line)]
    return _agreed(pair for pair in found if pair[0])


def stated(lines: Iterable[str], name: str) -> Fact[float]:
    """A size or a limit of a turbine, in SI units.

    >>> [stated([line], "hub_height").value for line in ("Hub [m]: 119", "Hub: 120 or 140 m")]
    [119.0, None]
    """
    label, term = text_pattern(name), FARM_TERMS[name]
    units, (low, high) = MEASURES[term.unit], term.believable
    forms = (
        rf"(?:{label})\s?(?:[\[(](?P<ahead>{units})[\])])?(?:[\s:=,;]|of\b|is\b)*"
        rf"(?P<number>{PLAIN_NUMBER})\s?(?P<unit>{units})?(?![\w/%]|[.,]\d)"
        r"(?P<more>\s?(?:[-–/,;&\s]|or|and|to)\s?\d+(?![\d.,]*\s?(?:[km]w|x|turbines|wtg)))?",
        rf"(?<![\w.,/-])(?P<number>{PLAIN_NUMBER})\s?(?P<unit>{units}) (?:{label})"
        r"(?![a-z\s]{0,9}[:=]|[a-z ]{0,9}\s\d)",
    )
    values: list[tuple[float | None, str]] = []
    for line in (line for line in about(lines, label).lines if re.search(r"\d", line)):
        found = [match.groupdict() for form in forms for match in re.finditer(form, line, re.I)]
        texts = (m["number"] + (m["unit"] or m.get("ahead") or "") for m in found)
        sizes = [measure(text, term.unit, term.unit) for text in texts]
        unclear = not found or _ANOTHER_THING.search(line) or any(m.get("more") for m in found)
        values += (
            [(None, line)] if unclear else [(s if low <= s <= high else None, line) for s in sizes]
        )
    return _agreed(values)


def about(lines: Iterable[str], pattern: str) -> Fact[None]:
    """The lines that match."""
    short = (line[:500].strip("# ") for text in lines for line in text.splitlines())
    return Fact(None, tuple(line for line in short if re.search(pattern, line, re.I)))
