"""The one parser of a label: its quantity, height, boom, statistic and unit."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from wakexr.air.spellings import SPELLINGS, key
from wakexr.io.vocabulary.quantities import ALOFT, HIGHEST_BARE, meaning, quantity_of, role
from wakexr.io.vocabulary.units import (
    FOOT,
    PRESSURES,
    SPEEDS,
    TEMPERATURES,
    is_unit,
    split_header,
    unit_named,
    unit_of,
    unit_pattern,
)
from wakexr.io.vocabulary.words import any_of, by_spelling, number

POLAR = ("wind_speed", "wind_direction", "wind_to_direction")
AT_THE_SURFACE = ("surface_pressure", "friction_velocity", "inverse_obukhov_length", "dewpoint")
"""A mast measures these at some height, and the lowest serves."""

_WORDS = {key(word): name for name, each in SPELLINGS.items() for word in each.loggers.split()}
_BAROMETER = "p pres press pressure airpressure baro barometer bp luftdruck"
_INSTRUMENTS = by_spelling(
    {"wind_speed": "anem anemo anemometer cup", "wind_direction": "vane windvane fahne windfahne"}
)
_BY_UNIT = dict.fromkeys(TEMPERATURES, "air_temperature")
_BY_UNIT |= dict.fromkeys(PRESSURES, "surface_pressure")
MEANS = ("avg", "ave", "av", "average", "mean", "mittel", "smp", "wvc", "wvt")
_SPREADS = "std stdev stddev stdv deviation variance uncertainty anomaly perturbation tendency "
_SPREADS += "gust gusts max maximum minimum"
STATISTICS = {*_SPREADS.split(), "min", "sd", "sig", "sigma", "dev", "var", "dispersion", "peak"}
STATISTICS |= {"count", "samples", "tmx", "tmn"}
"""What marks a label as other than the mean. Prose uses the later ones in other senses too."""
STATISTIC_IN_PROSE = rf"{any_of(_SPREADS.split())}|(?<!\d )min|standard error|(error|flag)$"
_FILLERS = {*MEANS, "at", "agl", "height", "horizontal", "horiz", "hor", "from", "true", "sensor"}
_FILLERS |= {"boom", "mast", "scalar"}
_BOOM = re.compile(
    r"[abc]|[ns]{0,2}[ewo]?|[ewo][ns][ewo]|(north|south)?(east|west)?|(nord|süd|sued)?(ost|west)?"
    r"|top|left|right|main|primary|secondary|redundant|backup"
)
_LAST_BOOMS = ("d", "l", "r", "sonic", "ultrasonic", "thies")
"""These tell sensors of the wind apart at the end of a name. Elsewhere they mean other things."""
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_METRES = (
    r"(?<![\d.])(\d{1,4}(?:[.,]\d+)?)(?:[\s_-]*(?:m|met(?:re|er)s?|(ft|feet))(?![a-z])"
    r"|m(?=[nsewab]{1,3}(?![a-z])))"
)
_HEIGHT = re.compile(_METRES)
_TAG = re.compile(r"(?<![a-z])ch(?:an|annel)?[\s_#]*\d+|(?<![\d.])\d{1,3}\s?(?:°|deg(?![a-z]))")
_INNER_UNIT = re.compile(rf"(?<=[\s_])({unit_pattern(*SPEEDS)}|deg|degc|hpa)(?=[\s_])", re.I)
NOT_AT_THE_ROTORS = re.compile(r"z.?wind|^met wind", re.I)
"""A lidar's vertical wind, and the wind at its own small weather station."""
_BRACKET = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")


class Label(NamedTuple):
    """`bare` is the text of a number with no unit, which may be a height or a channel."""

    quantity: str | None
    height: float | None = None
    bare: str = ""
    tag: str = ""
    """What tells it from other sensors at its height: a boom, a bearing or a channel."""
    statistic: bool = False
    """Whether it holds a deviation or an extreme, and not the mean."""


def read_header(header: str, qualifier: str = "", unit: str | None = None) -> tuple[Label, str]:
    """What a column holds, and its unit. `qualifier` and `unit` come from rows below the header.

    >>> read_header("Ch2_Anem_80.00m_SW_Avg_m/s")
    (Label(quantity='wind_speed', height=80.0, bare='', tag='ch2 sw', statistic=False), 'm/s')
    >>> read_header("Wind Direction (deg) at 38m")[0][:2], read_header("Spd80mNStd")[0].statistic
    (('wind_direction', 38.0), True)
    """
    text, units = _bracketed_units(header[:200])
    name, last = split_header(text)
    if inner := _INNER_UNIT.search(name):
        name = name[: inner.start()] + name[inner.end() :]
    stated = unit or next(iter(units), None)

    def read(words: str, end: str | None) -> tuple[Label, str]:
        found = unit_of(stated or end or "")
        return read_name(f"{words} {qualifier}", found or None), found

    # A last letter or bracket is a unit, unless it makes sense as a part of the name.
    if not last and (short := re.fullmatch(r"(.+)[\s_](c|f|k|mb|kn)", name, re.I)):
        label, found = read(short[1], short[2])
        if label.quantity and (label.quantity in POLAR) == (short[2].lower() == "kn"):
            return label, found
    elif last and not is_unit(last):
        label, found = read(f"{name} {last}", None)
        if label.quantity in POLAR or (label.quantity and label.height and _HEIGHT.search(last)):
            return label, found
    return read(name, last or (inner[1] if inner else None))


def _bracketed_units(text: str) -> tuple[str, list[str]]:
    """A header without the units in any of its brackets, and those units."""
    units = []
    for inside in _BRACKET.findall(text):
        parts = [inside] if unit_named(inside) else re.split(r",\s|;", inside)
        stated = [part for part in parts if unit_named(part)]
        units += stated
        text = text.replace(inside, " ".join(p for p in parts if p not in stated), bool(stated))
    return re.sub(r"[\s_]*[\[({][\])}]", "", text), units


def without_height(header: str) -> tuple[str, float | None]:
    """A header without the one height that it names, and that height in metres."""
    form = rf"(?:[\s_,]*(?:(?<![a-z])at|@))?[\s_,]*(?P<open>[\[(])?{_METRES}(?!/)(?(open)[\])])"
    if len(found := list(re.finditer(form, header[:200], re.I))) != 1:
        return header, None
    (match,) = found
    height = number(match[2]) * (FOOT if match[3] else 1)
    return header[: match.start()] + header[match.end() :], height


def usual_label(name: str) -> Label:
    """What a name says if it is a usual spelling, with or without a height."""
    quantity, height = meaning(name) or (None, None)
    bare = re.search(r"\d+(\.\d+)?", name) if height and not _HEIGHT.search(name.lower()) else None
    return Label(quantity, bare=bare[0]) if bare else Label(quantity, height)


def read_name(name: str, unit: str | None = None) -> Label:
    """What a name says. Its `unit` decides what an unnamed channel measures."""
    if (usual := usual_label(name.strip())).quantity:
        return usual
    text, free = _in_words(name.strip())
    tags, heights = _TAG.findall(f"{free} {text}"), _HEIGHT.findall(f"{free} {text}")
    text, free = (_HEIGHT.sub(" ", _TAG.sub(" ", part)) for part in (text, free))
    numbers = re.findall(r"\d+(?:\.\d+)?", f"{free} {text}")
    words = [word for word in re.findall(r"[^\W\d_]+", text) if word not in _FILLERS]
    bare = "" if heights else _likeliest_height(numbers)
    tags += [*filter(_BOOM.fullmatch, words), *re.findall(r"[^\W\d_]+", free)]
    tags += [text for text in numbers if text != bare]
    last = heights and len(words) > 1 and words[-1] in _LAST_BOOMS
    if last and _quantity(words[:-1], unit, True) in POLAR:
        tags.append(words.pop())
    quantity = _quantity(words, unit, bool(heights))
    height = number(heights[0][0]) * (FOOT if heights[0][1] else 1) if heights else None
    # Words and numbers that the quantity has no use for show that it is something else.
    placed = quantity in (*ALOFT, *AT_THE_SURFACE) and len(heights) < 2
    if (heights or numbers) and (not placed or number(bare) > HIGHEST_BARE):
        quantity = None
    if tags and not _has_booms(quantity, bool(heights or free)):
        quantity = None
    return Label(quantity, height or None, bare, " ".join(tags), not STATISTICS.isdisjoint(words))


def _in_words(name: str) -> tuple[str, str]:
    """A name in lower case without its maker's marks, and the part that its owner chose freely."""
    free = ""
    if match := re.fullmatch(r"([^;]*);([^;]+;[^;]+)", name):  # Ammonit: label;quantity;statistic
        free, name = match[1], match[2]
    elif match := re.fullmatch(r"(\w+)UID(|_[^|]*)(\|.*)?", name):  # windPRO
        name, free = match[1], match[2]
    name = re.sub(r"(?i)_(s|d1|du)_wvt", "", name)  # Campbell's mean speed and direction
    text, free = (_CAMEL.sub(" ", part).lower() for part in (name, free))
    # "10 min" is the length of the mean, but "ws_10_min" may be the minimum at 10 m.
    apart = ".?" if _HEIGHT.search(text) else ""
    text = re.sub(rf"(?<!\d)10{apart}min(ute)?s?(?![a-z])", " ", text)
    if apart:  # then "3 s" is the length of a gust
        text = re.sub(r"(?<![^\W_])[1-3]s(ec)?(?![a-z])", " gust ", text)
    return text, free


def _likeliest_height(numbers: list[str]) -> str:
    return next((n for n in numbers if len(numbers) == 1 or 10 <= float(n) <= HIGHEST_BARE), "")


def _has_booms(quantity: str | None, at_a_mast: bool) -> bool:
    """Whether a letter or a bearing can tell sensors apart. Beside a component it is its axis."""
    return quantity in POLAR or (at_a_mast and "ward" not in str(quantity))


def _quantity(words: list[str], unit: str | None, has_height: bool) -> str | None:
    words = [word for word in words if not _BOOM.fullmatch(word) and word not in STATISTICS]
    instrument = next((_INSTRUMENTS[word] for word in words if word in _INSTRUMENTS), None)
    rest = key("".join(word for word in words if word not in _INSTRUMENTS))
    if rest in ("", "wind"):
        return instrument
    if rest == "analog":
        return _BY_UNIT.get(unit or "")
    if rest in _BAROMETER.split():  # with no height, it may as well be reduced to sea level
        return "surface_pressure" if has_height and unit in (None, *PRESSURES) else None
    return _WORDS.get(rest) or quantity_of(rest) or None


def known_names(theirs: Iterable[str]) -> Callable[[str], bool]:
    """The test of a name by which the weather's header is found. `theirs` are from ``names=``."""
    named = {key(split_header(name)[0]) for name in theirs}
    return lambda name: (
        key(name) in named
        or role(name) not in (None, "zone")
        or bool(read_header(name)[0].quantity)
        or bool(re.match("(sector)?(probab|frequenc)|weibull|sector$", key(name)))
    )
