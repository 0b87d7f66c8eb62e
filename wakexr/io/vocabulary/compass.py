"""The points of the compass, as the languages of Europe write them."""

import re
from collections.abc import Iterable

from wakexr.io.vocabulary.words import any_of, by_spelling

_POINTS: tuple[str, ...] = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE")
_POINTS += ("S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_TWELVE = {"NNE": 30, "ENE": 60, "ESE": 120, "SSE": 150}
_TWELVE |= {"SSW": 210, "WSW": 240, "WNW": 300, "NNW": 330}
_LANGUAGES = (
    # The letters for north, east, south and west. English counts wherever it fits.
    {"N": "n", "E": "e", "S": "s", "W": "w"},
    {"N": "n", "E": "o", "S": "s", "W": "w"},  # German
    {"N": "n", "E": "e l", "S": "s", "W": "o"},  # French, Italian, Spanish and Portuguese
    {"N": "n", "E": "o", "S": "z", "W": "w"},  # Dutch
    {"N": "n", "E": "ø ö o a", "S": "s", "W": "v"},  # the Nordic languages
    {"N": "n", "E": "e", "S": "s", "W": "v"},  # Romanian
    {"N": "s", "E": "v i", "S": "j", "W": "z"},  # Czech, Slovak, Slovene and Croatian
    {"N": "pn płn", "E": "wsch", "S": "pd płd", "W": "zach"},  # Polish
    {"N": "p", "E": "i", "S": "e", "W": "l", "NE": "ko", "SE": "ka", "SW": "lo", "NW": "lu"},
    {"N": "é", "E": "k", "S": "d", "W": "ny"},  # Hungarian, and above it Finnish
    {"N": "k", "E": "d", "S": "g", "W": "b"},  # Turkish
    {"N": "β", "E": "α", "S": "ν", "W": "δ"},  # Greek
    {"N": "с", "E": "в и", "S": "ю", "W": "з"},  # Russian and Bulgarian
)
_LETTERS = [by_spelling(language) for language in _LANGUAGES]
_WORDS = by_spelling(
    {
        "N": "north nord norden noord norte nor norr",
        "E": "east ost osten oost est este leste øst öst",
        "S": "south süd süden sued zuid sud sur sul syd sør",
        "W": "west westen ouest oeste ovest vest väst",
    }
)
_WORDS |= {"noroeste": "NW", "suroeste": "SW", "sudoeste": "SW"}
_WORD = re.compile(any_of(_WORDS))
_LETTER = [re.compile(any_of(letters)) for letters in _LETTERS]
UNCLEAR = (
    "the compass points fit no one language, or several, as O is east in German and west in "
    "French. Give the directions in degrees, or in English."
)


def _spellings(text: str) -> list[str]:
    """A text as each language reads it, in English letters."""
    text = re.sub(r"^\d+ |[\s._-]", "", text[:40].casefold())  # WAsP numbers them, as in "2 NNO"
    text = _WORD.sub(lambda word: _WORDS[word[0]], text)
    return [
        "".join(letters.get(part, part) for part in re.split(f"({pattern.pattern})", text))
        for letters, pattern in zip(_LETTERS, _LETTER, strict=True)
    ]


def is_point(text: str) -> bool:
    """Whether this is a point of the compass in any language."""
    return not set(_spellings(text)).isdisjoint(_POINTS)


def compass_points(texts: Iterable[str]) -> dict[str, float]:
    """The degrees of those texts that are points, if together they show their language.

    WAsP gives twelve sectors such names too.

    >>> compass_points(["O", "NO", "W"]), compass_points(["O", "NO", "E", "calm"])
    ({'O': 90.0, 'NO': 45.0, 'W': 270.0}, {'O': 270.0, 'NO': 315.0, 'E': 90.0})
    >>> compass_points(["N", "O", "S"])
    {}
    """
    points = [text for text in dict.fromkeys(texts) if not text[-1:].isdigit() and is_point(text)]
    readings = list(zip(*map(_spellings, points), strict=True))
    fitting = [names for names in readings if set(names) <= set(_POINTS)]
    if not fitting or (fitting[0] != readings[0] and len(set(fitting)) > 1):
        return {}
    names, degrees = fitting[0], {name: 22.5 * index for index, name in enumerate(_POINTS)}
    if _TWELVE.keys() <= set(names) and not {"NE", "SE", "SW", "NW"} & set(names):
        degrees |= _TWELVE
    return {text: degrees[name] for text, name in zip(points, names, strict=True)}
