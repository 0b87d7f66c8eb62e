"""What wind climates call their columns, sectors and speed bins: "NNE", "345-15" or "calm"."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from wakexr.air.spellings import key
from wakexr.io.vocabulary.compass import compass_points
from wakexr.io.vocabulary.labels import read_header, without_height
from wakexr.io.vocabulary.units import SPEEDS, split_header, unit_pattern
from wakexr.io.vocabulary.words import by_spelling, number

_CALMS = ("calm", "calms", "windstille", "windstil", "calme", "calmes", "calma", "calmas", "stille")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_UNIT = re.compile(rf"(?<![a-z])(m s-1|{unit_pattern('degree', *SPEEDS)})", re.I)
_SPANS = (
    re.compile(rf"(-?\d+(?:[.,]\d+)?)(?:\s*(?:-|–|—|to|bis|à|\.\.+)|\s)\s*<?\s*{_NUMBER}"),
    re.compile(r"[\[(](-?[\d.]+)[,;]\s*([\d.]+|inf)[\])\[]"),
)
_EDGE = "(wind)?(speed|ws|v|u|bin)(bin)?({0})(edge|limit|bound)?|({0})(edge|limit|bound|speed)?"
_SECTOR_EDGE = (
    "(wind)?(direction|dir|wd|sector)(bin|sector)?({0})(edge|limit|bound|angle)?|"
    "({0})(wind)?(direction|dir|wd|sector|angle)"
)
_PATTERNS = {
    "sector_probability": "(sector|wd|direction)(prob(ability)?|freq(uency)?)",
    "probability": "p|f|prob(ability)?|(rel(ative)?)?freq(uency|uencies|val)?(ofoccurrence)?|"
    "weights?|occurrences?|share|percent(age)?|permille|hours(peryear)?|counts?|häufigkeit|wsfreq",
    "weibull_a": "(weibull|weib|wb)?(a|c|scale)(param(eter)?|factor)?|aweibull",
    "weibull_k": "(weibull|weib|wb)?(k|shape)(param(eter)?|factor)?|kweibull",
    "speed_from": _EDGE.format("from|lower|low|min|start|floor"),
    "speed_to": _EDGE.format("to|upper|high|max|end|ceil"),
    "speed": "(wind)?(speed|ws)(bin|class)(cent(re|er))?|windspeeds|bin(cent(re|er))?",
    "direction": "(wind)?(direction|dir|wd|sector)(sector|bin|cent(re|er)|angle|mid)|angle|"
    "winddirections",
    "sector_from": _SECTOR_EDGE.format("from|lower|low|left|start|begin|min"),
    "sector_to": _SECTOR_EDGE.format("to|upper|high|right|end|stop|max"),
    "sector": "se[ck]tor(number|no|index)?",
    "shear_exponent": "shear|alpha",
    "obukhov_length": "mol",
}
_OURS = by_spelling(
    {
        "speed": "wind_speed reference_wind_speed",
        "direction": "wind_direction reference_wind_direction",
    }
)


def _text(cell: Any) -> str:
    return _UNIT.sub("", str(cell)[:60]).replace("()", "").replace("[]", "").strip(" '").casefold()


def is_calm(cell: Any) -> bool:
    return _text(cell) in _CALMS


def _span(text: str) -> tuple[float, float] | None:
    if re.fullmatch(rf"[-+]?{_NUMBER}(e[-+]?\d\d?)?", text):
        return number(text), number(text)
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _SPANS)), None)
    try:
        return match and (number(match[1]), number(match[2]))
    except ValueError:
        return None


def sector_middle(start: Any, end: Any) -> Any:
    """The centre of the sector that runs clockwise between these directions."""
    return (start + (end - start) % 360 / 2) % 360


def sector_centres(cells: Any) -> np.ndarray:
    """The centre of each sector in degrees, or NaN.

    >>> sector_centres(["NNE", "NE", "345-15", "90°", "all"])
    array([22.5, 45. ,  0. , 90. ,  nan])
    """
    texts = [_text(cell) for cell in cells]
    points = compass_points(texts)

    def centre(text: str) -> float:
        low, high = _span(text) or (np.nan, np.nan)
        return low if low == high else sector_middle(low, high)

    return np.array([points.get(text, centre(text)) for text in texts])


def bin_edges(cells: Any) -> np.ndarray:
    """The lower and the upper edges, which are equal for a plain number, or NaN.

    >>> bin_edges(["calm", "<1", "1-2,5", "(2.5, 4]", "7", "25+"]).tolist()
    [[0.0, 0.0, 1.0, 2.5, 7.0, 25.0], [0.0, 1.0, 2.5, 4.0, 7.0, inf]]
    """

    def edges(cell: Any) -> tuple[float, float]:
        text = _text(cell)
        if match := re.fullmatch(rf"(?:<=?|≤)\s*{_NUMBER}", text):
            return 0.0, number(match[1])
        if match := re.fullmatch(rf"(?:>=?|≥)\s*{_NUMBER}|{_NUMBER}\s*\+", text):
            return number(match[1] or match[2]), np.inf
        low, high = (0.0, 0.0) if is_calm(cell) else _span(text) or (np.nan, np.nan)
        return max(low, 0.0) if low < high else low, high

    return np.array([edges(cell) for cell in cells]).reshape(-1, 2).T


def term(header: str) -> str | None:
    """What a label means in a climate. All but its own words are those of a time series.

    >>> term("Weibull-A"), term("Frequency [%]"), term("Spd80m"), term("state")
    ('weibull_a', 'probability', 'speed', None)
    """
    label = read_header(header)[0]
    quantity = None if label.statistic else label.quantity
    return own_term(header) or _OURS.get(quantity or "", quantity)


def own_term(header: str) -> str | None:
    name, unit = split_header(apart(header)[0])
    found = next((ours for ours, form in _PATTERNS.items() if re.fullmatch(form, key(name))), None)
    return found.replace("speed_", "sector_") if found and unit == "degree" else found


def apart(header: str) -> tuple[str, float | None]:
    """A header without its height, and that height. Beside A or k, a bare number is one too.

    >>> apart("Weibull A at 80 m [m/s]"), apart("k_100"), apart("f12")
    (('Weibull A [m/s]', 80.0), ('k', 100.0), ('f12', None))
    """
    rest, height = without_height(header)
    bare = re.fullmatch(r"(?i)(weibull\D+?|[ak])[\s_]?([1-9]\d\d?)(\W\D*)?", rest[:200])
    return (bare[1] + (bare[3] or ""), float(bare[2])) if bare else (rest, height)


def named_height(names: Iterable[str]) -> float | None:
    """The height in the first of these names that is a speed's, as in "ws_80m" or "A 80 m"."""
    for name in names:
        label = read_header(name)[0]
        height = label.height or number(label.bare) if label.quantity == "wind_speed" else None
        if height := apart(name)[1] if own_term(name) else height:
            return height
    return None
