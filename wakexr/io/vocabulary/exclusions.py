"""The words by which a GIS file marks the places where no turbine may stand."""

import re
from enum import IntEnum

from wakexr.io.vocabulary.words import words


class Mark(IntEnum):
    NONE = 0
    OBSTACLE = 1
    """Likely an exclusion, though the word may as well be part of a lease's name or remarks."""
    EXCLUSION = 2


_WORDS = {
    Mark.EXCLUSION: r"\b(excl(?= zone| area| \d|$)|exclu[sz]i[oó]n\w*|exclu(ded?|e?s?)|"
    r"esclusione|aez|no ?(go|build)|"
    r"keep ?out|off ?limits|(non?|not|un) ?(buildable|developable)|forbidden|prohibited|"
    r"no (turbines?|wtgs?)|\w*ausschluss\w*|\w*tabu\w*|sperr\w+|uitsluit\w*)\b",
    Mark.OBSTACLE: r"\b(restrict\w+|constraints?|avoid\w*|obstacles?|obstructions?|hazards?|"
    r"buffers?|set ?backs?|holes?|cut ?outs?|safety|protected|natura 2000|nature reserve|"
    r"pipe(line)?s?|cables?|corridors?|easements?|right of way|\w*wrecks?|uxo|munitions?|"
    r"shipping|fairways?|anchorages?|military|archa?eolog\w+|"
    r"\w*(wracks?|kabel|leitung|trasse|schutzgebiet|puffer)|épaves?)\b",
}
_BESIDES = r"\b(without|minus|less|after|net|with|incl\w*|excluding|ohne)\b|\bexcl (?!zone|area|\d)"
_BOTH = r"\b(site|lease|boundary|area)s? (and|und)\b|\b(and|und) (site|lease|boundar)"
_LONGEST = 8  # words; a longer text is a description
_KIND = re.compile(
    r".*(name|kind|type?|class|categor|layer|label|role|use|purpose|zone|feature|placemark|descr|"
    r"title|theme|bezeichnung).*|art|id"
)
"""The attributes that say what a feature is."""
DISTANCE = re.compile(
    r"((safety|exclusion|min|minimum|aez) )?(buffer|radius|clearance|set ?back|stand ?off|puffer|"
    r"abstand)( (dist|distance|radius))?|(safety|exclusion|min) dist(ance)?"
)
"""The attributes that say how far turbines keep from it."""
_ALLOWED = re.compile(r"(is )?(buildable|developable|allowed|permitted|included?|inclusion)")
_YES, _NO = ("true", "yes", "y", "ja", "x", "1", "1 0"), ("false", "no", "n", "nein", "0", "0 0")


def mark_of(text: str) -> Mark:
    """What the name of a feature, a layer or a folder says.

    >>> [mark_of(text).name for text in ("NoGo_2", "Gas pipeline", "Lease less exclusions")]
    ['EXCLUSION', 'OBSTACLE', 'NONE']
    """
    plain = words(text)
    if plain.count(" ") >= _LONGEST or re.search(f"{_BESIDES}|{_BOTH}", plain):
        return Mark.NONE
    return next((mark for mark, said in _WORDS.items() if re.search(said, plain)), Mark.NONE)


def mark_in(header: str, cell: str) -> Mark:
    """What one attribute says of its feature.

    >>> [mark_in(*a).name for a in (("no_go", "yes"), ("buildable", "0"), ("status", "pipeline"))]
    ['EXCLUSION', 'EXCLUSION', 'NONE']
    """
    name, value = words(header), words(cell)
    if value in _YES and not DISTANCE.fullmatch(name):
        return mark_of(header)
    if value in _NO:
        return Mark.EXCLUSION if _ALLOWED.fullmatch(name) else Mark.NONE
    if _KIND.fullmatch(name):
        return mark_of(cell)
    return Mark.OBSTACLE if mark_of(cell) is Mark.EXCLUSION else Mark.NONE  # it may be a remark
