"""Whether a direction is where the wind comes from, as ours are, or where it blows to."""

import re
from collections.abc import Hashable, Iterable, Mapping

from wakexr.io.conventions import titles
from wakexr.io.log import Log
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.units import split_header
from wakexr.io.vocabulary.words import phrase

_FROM = re.compile(
    r"(?<![a-z])from(?! (?:true |grid |magnetic )?north)"
    r"|meteorological(?! (?:mast|station|tower|institute|office|service))",
    re.I,
)
_TOWARDS = re.compile(
    r"(?<![a-z])(?:towards?|(?:blow|go|head|mov|flow|travel)\w*[ -]to|downwind direction)\b"
    r"|oceanographic|(?<!relative )to.direction|\bwind to$|to which the wind|\bwohin\b"
    r"|(?:directions?|convention)\s?[:=]\W*to\W*$",
    re.I,
)
_SENSE = re.compile(
    r"(?:positive|clockwise|increas|count|grow|ris[ei]|turn|rotat|measured|north|\b[uvxy]\b)\w*\W+"
    r"towards? (?:the )?(?:east|north)",
    re.I,
)
"""Here "towards" only gives the sense in which an angle or a component counts."""

_DENIED = re.compile(
    r"(?:\bnot|rather than|instead of|opposite (?:of|to))\W+(?:the |where |it |wind |is )*"
    r"(?:(?:com|blow|go)\w* )?(?:from|towards?|to|meteorological|oceanographic)\b",
    re.I,
)
_ON_DIRECTIONS = re.compile(
    r"direction|sectors?\b|convention|richtung|\bblow|\bwinds? (?:to|is)", re.I
)
_OF_OTHER_THINGS = re.compile(r"wave|swell|current|drift|boom|component|vane", re.I)


def says_towards(text: str) -> bool:
    """Whether a description says that its direction is where the wind blows to.

    >>> says_towards("Direction (blowing towards)"), says_towards("From, positive towards east")
    (True, False)
    """
    text = _DENIED.sub("", text)
    return bool(_TOWARDS.search(_SENSE.sub("", text)) and not _FROM.search(text))


def about_directions(title: Iterable[str]) -> list[str]:
    """The sentences of a title that speak of the wind's directions as a whole."""
    lines = (line for line in title if not re.match(r"\S*_\S*\s?[:=;\t]", line))  # no legends
    sentences = (each.strip() for line in lines for each in re.split(r"\.\s+(?=[A-Z])", line))
    return [s for s in sentences if _ON_DIRECTIONS.search(s) and not _OF_OTHER_THINGS.search(s)]


def title_blows_to(lines: list[str], what: str, log: Log) -> list[str]:
    """Those of these lines on `what` that say that the wind blows to it. The user is told."""
    if any("magnetic north" in line.lower() for line in lines):
        log.caution(f"{what} may count from magnetic north, and was not turned to true.")
    if said := list(filter(says_towards, lines)):
        log.caution(f"{what} was read as where the wind blows to, for it says {said[0][:80]!r}.")
    elif both := [s for s in lines if _TOWARDS.search(_SENSE.sub("", _DENIED.sub("", s)))]:
        log.caution(f"{what} was read as where the wind comes from, despite {both[0][:80]!r}.")
    return said


def variable_blows_to(attrs: Mapping[Hashable, object]) -> bool:
    """Whether a variable's attributes say so."""
    texts = [phrase(attrs.get(name, "")) for name in ("long_name", "comment", "description")]
    return says_towards(" ".join(texts).strip())


def column_blows_to(table: Table, column: str, unit: str, log: Log) -> bool:
    """Whether a column's unit, its legend or a line about all directions says so."""
    legend = titles.legend(table.statements, split_header(column)[0])[:300]
    if says_towards(unit):
        log.note(f"'{column}' was read as where the wind blows to, for it says {unit[:80]!r}.")
        return True
    # What is said of this column counts before what is said of all.
    general = [] if _FROM.search(legend) else about_directions(table.statements)
    said = title_blows_to([legend, *general], f"'{column}'", log)
    table.use("the sense of the directions", *said)
    return bool(said)
