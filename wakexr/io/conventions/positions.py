"""Places in degrees or on a map, in any spelling, and the boxes around them."""

import re
from typing import Any

import numpy as np
from pyproj import CRS

from wakexr.core.errors import InputError
from wakexr.core.geo import centre, distance
from wakexr.io.log import Log
from wakexr.io.records.part import Point
from wakexr.io.records.table import Table
from wakexr.io.refusals import refusing
from wakexr.io.vocabulary.cells import is_fill, is_missing
from wakexr.io.vocabulary.farms import PLACE_NAMES, axis_named
from wakexr.io.vocabulary.units import FOOT, fits, in_unit
from wakexr.io.vocabulary.words import NUMBER, by_spelling, number, words

FARTHEST = 150e3
"""Weather further than this from every turbine, in metres, is refused."""
_SIXTIETHS = r"0?\d\d?(?:[.,]\d{1,20})?"
_MINUTES = rf"(?:\s{{0,3}}[°º:]\s{{0,3}}| {{1,3}})(?P<minutes>{_SIXTIETHS})(?![\d.])"
_SECONDS = rf"(?:\s{{0,3}}['′’:]\s{{0,3}}| {{1,3}})(?P<seconds>{_SIXTIETHS})(?![\d.])"
_SIDE = r"(?:north|south|east|west|nord|süd|ost|[NSEWO])(?![a-z])"
ANGLE = (
    rf"(?:(?P<before>{_SIDE})\s?)?(?P<degrees>{NUMBER})(?:{_MINUTES}(?:{_SECONDS})?)?"
    rf"(?:\s?(?:[°º'′’\"″”]{{1,2}}|deg(?:rees?)?_?))?(?(before)|(?:\s?(?P<after>{_SIDE}))?)"
)
"""Decimal degrees, or degrees, minutes and seconds, with a hemisphere before or after them."""
_CELL = re.compile(ANGLE, re.I)
_SIDES = by_spelling(
    {
        "N": "n north northern nord nördlich nördliche",
        "S": "s south southern süd sud sur südlich südliche",
        "E": "e east eastern ost est este östlich östliche",
        "W": "w west western ouest oeste westlich westliche",
    }
)
_OF_SIDES = r"hemi|halbkugel|^(n ?s|s ?n|e ?w|w ?e)\b|\b(gps ?)?(lat|lon|lng|breite|länge)"
_AFTER_AN_AXIS = r"(unnamed|h|dir|direction|ref|side|sign|ind|indicator|cardinal)?( \d+)?"
"""Headers that are about a hemisphere anywhere, and those that are so only after a coordinate."""
_SIDE_IN_TITLE = re.compile(
    r"\b(?:(?:positive(?: to the)?|in degrees|hemisphere\W*) (west|south|[ws])(?:ern|wards?)?|"
    r"(west|south)(?:ern)? (?:hemisphere|(?:is )?positive))\b(?! (?:is )?neg)",
    re.I,
)
Box = tuple[float, float, float, float]
OLD_DATUM = r"ED[ _-]?(?:19)?50|OSGB|NAD[ _-]?(?:19)?27|DHDN"
"""Datums that lie tens or hundreds of metres from WGS 84."""


def names_frame(unit: str | None) -> bool:
    """Whether the brackets of a header hold a datum or projection, and not a unit."""
    frame = r"wgs|utm|etrs|epsg|nad|^[NE1]$|dms|decimal"
    return unit is None or bool(re.search(frame, unit, re.I))


def lengths(table: Table, column: str, crs: CRS | None) -> np.ndarray:
    """A map coordinate in the unit of its CRS, or in metres."""
    unit = table.unit(column)
    if crs is not None and crs.is_geographic:
        return degrees(table, column, {"x": "EW", "y": "NS"}.get(axis_named(column) or "", "NSEW"))
    metres = crs.axis_info[0].unit_conversion_factor if crs else 1.0
    if names_frame(unit) or (unit == "ft" and abs(metres - FOOT) < 1e-5):  # either kind of foot
        return table.numbers(column, fills=False)
    return table.quantity(column, "m", default="m", fills=False) / metres


def side_in(label: str) -> str:
    """The letter of the one hemisphere that a header or a unit names, or else a space.

    >>> [side_in(text) for text in ("degreesW", "Lat (decimal deg. south)", "Lon (E+, W-)")]
    ['W', 'S', ' ']
    """
    plain = re.sub(r"\b(degrees?+|deg|lat|lon)([nsew])\b", r"\1 \2", words(label))
    sides = {_SIDES[word] for word in plain.split() if word in _SIDES}
    signs = re.search(r"\bneg|minus", plain)  # "west negative" is the usual rule
    return sides.pop() if len(sides) == 1 and not signs else " "


def side_of(angle: re.Match[str]) -> str:
    """The letter of an angle's hemisphere, which a bracket of its label may give, or a space."""
    own = angle["before"] or angle["after"]
    return own[0].upper() if own else side_in(angle.groupdict().get("bracket") or "")


def degrees_of(angle: re.Match[str]) -> float:
    """A match of :data:`ANGLE`, positive to the north and east. A minus beside "W" counts once.

    It is infinite, and so no place, if the minutes or seconds cannot be such.
    """
    size = abs(number(angle["degrees"]))
    if angle["degrees"].lstrip("+-").isdigit():  # after a fraction, another number is no minute
        minutes, seconds = number(angle["minutes"]), number(angle["seconds"])
        # Rounding gives 60 too, but "54 60" with no sign of degrees may as well be 54.60.
        rounded = minutes == 60 and not seconds and re.search("[°º]", angle[0])
        possible = (minutes < 60 or rounded) and seconds <= 60
        size = size + minutes / 60 + seconds / 3600 if possible else np.inf
    return -size if angle["degrees"][0] == "-" or side_of(angle) in "SW" else size


def degrees_column(table: Table, axis: str) -> str | None:
    """The column of the latitude or the longitude, whose header may also name a hemisphere."""
    sided = (h for h in table.columns if axis_named(h) == axis and side_in(h) != " ")
    return table.find(*PLACE_NAMES[axis]) or next(sided, None)


def degrees(table: Table, column: str, letters: str, strict: bool = True) -> np.ndarray:
    """Decimal degrees from numbers or from text such as 54°01'30"N. `letters` are its sides.

    A cell's own hemisphere comes first, then another column's, the header's and the title's.
    Unless `strict`, brackets in the header that hold no unit of angle are taken for a remark.
    """
    if re.search(OLD_DATUM, column, re.I):
        raise InputError(
            f"{table.source}: '{column}' is not on WGS 84. Remove the datum from the header and "
            "give it as crs=, such as 'EPSG:4230' for ED50."
        )
    values, own = _angles(table, column)
    unit, label = table.unit(column), f"{column} {table.units.get(column, '')}"
    sided = not _SIDES.keys().isdisjoint(words(unit or "").split()) or side_in(unit or "") != " "
    remark = names_frame(unit) or (not fits(unit, "degree") and (sided or not strict))
    if not remark:
        values = in_unit(values, unit, "degree", f"{table.source}: column '{column}'")
    sides = np.where(own == " ", _sides_beside(table, column, letters), own)
    # O is east in German and west in French.
    wrong = ~np.isin(sides, [*letters, " "]) | (np.isin(sides, ["N", "E"]) & (values < 0))
    if (wrong := wrong & np.isfinite(values) & ~is_fill(values)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.where(row, column)}: {table.text(column)[row]!r} with {str(sides[row])!r} "
            f"names the wrong hemisphere. Give {' or '.join(letters)} with no minus, and check "
            "that latitude and longitude are not swapped."
        )
    signed = np.where(np.isin(sides, ["S", "W"]), -np.abs(values), values)
    if side_in(label) == " ":
        label = _side_in_title(table, letters)
    if side_in(label) in letters:
        signed[sides == " "] = north_and_east(values[sides == " "], label)
    return np.where(is_fill(values), values, signed)


def _angles(table: Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """The degrees in each cell, and the letter of the hemisphere that it names."""
    cells, read, sides = table.columns[column], {}, {}
    for text in dict.fromkeys(cell for cell in cells if isinstance(cell, str)):
        angle = _CELL.fullmatch(" ".join(text[:40].split()).replace("- ", "-"))
        if not angle or (angle["minutes"] and not angle["degrees"].lstrip("+-").isdigit()):
            continue
        read[text], sides[text] = degrees_of(angle), side_of(angle)
        if np.isinf(read[text]):
            raise InputError(
                f"{table.where(list(cells).index(text), column)}: {text!r} has 60 or more minutes "
                "or seconds. Correct it, or write decimal degrees such as 54.6."
            )
    numbers = np.array([read.get(c, c) if isinstance(c, str) else c for c in cells], object)
    values = table.with_column(column, numbers).numbers(column, fills=False)
    return values, np.array([sides.get(c, " ") if isinstance(c, str) else " " for c in cells])


def _sides_beside(table: Table, column: str, letters: str) -> np.ndarray:
    """The hemisphere of each row by another column, or a space."""
    headers = list(table.columns)
    for before, header in zip([None, *headers], headers, strict=False):
        name = words(header)
        named = re.search(_OF_SIDES, name) and axis_named(header) is None
        if not (named or (before == column and re.fullmatch(_AFTER_AN_AXIS, name))):
            continue
        cells = table.text(header)
        sides = {cell: _side_in_cell(cell, letters) for cell in set(cells) if not is_missing(cell)}
        # A column of wind directions may follow the longitude too, but hardly stays the same.
        if any(sides.values()) and (named or len(sides) == 1):
            table.use("hemisphere", header)
            blank = "?" if {"S", "W"} & {*sides.values()} else " "
            return np.array([sides.get(cell, blank) or "?" for cell in cells])
    return np.full(len(table), " ")


def _side_in_title(table: Table, letters: str) -> str:
    """The word in a title line such as "Longitudes are positive west", if it is of `letters`."""
    for line in table.statements:
        for match in _SIDE_IN_TITLE.finditer(line[:500]):
            if side_in(word := next(filter(None, match.groups()))) in letters:
                table.use("hemisphere", line)
                return word
    return ""


def _side_in_cell(cell: str, letters: str) -> str:
    """The one of `letters` in a cell such as "S", "West" or "SE", or nothing."""
    plain = words(cell).removesuffix(" hemisphere")
    parts = plain if re.fullmatch("[ns][ewo]", plain) else plain.split()
    sides = [(_SIDES | {"o": "O"}).get(part, "?") for part in parts]
    own = [side for side in sides if side in letters.replace("E", "EO")]
    return own[0] if len(own) == 1 and "?" not in sides else ""


def spelled(point: Point) -> str:
    latitude, longitude = point
    return f"{abs(latitude):.2f}°{'NS'[latitude < 0]} {abs(longitude):.2f}°{'EW'[longitude < 0]}"


def north_and_east(values: np.ndarray, unit: str) -> np.ndarray:
    """Degrees west or south with their sign turned, unless they are all negative already."""
    turned = side_in(unit) in "SW" and (values[~is_fill(values)] > 0).any()
    return -values if turned else values


def parse_box(bbox: Any) -> Box:
    """West, south, east and north in degrees. West may lie east of east, over the date line."""
    message = (
        f"bbox is {bbox!r}. Give west, south, east and north in degrees, with south below north, "
        "such as (5.5, 53.6, 8.3, 55.3)."
    )
    with refusing(message, TypeError, ValueError):
        west, south, east, north = map(float, () if isinstance(bbox, str) else bbox)
    if west == east or not (-90 <= south < north <= 90 and abs(west) <= 360 and abs(east) <= 360):
        raise InputError(message)
    return west, south, east, north


def width(box: Box) -> float:
    """The degrees from its west edge eastward to its east edge."""
    west, _, east, _ = box
    return 360 if east - west >= 360 else (east - west) % 360


def inside(box: Box, latitude: Any, longitude: Any) -> np.ndarray:
    west, south, _, north = box
    along = (longitude - west + 1e-9) % 360 <= width(box) + 2e-9
    return np.asarray(along & (latitude >= south - 1e-9) & (latitude <= north + 1e-9))


def around(latitude: np.ndarray, longitude: np.ndarray) -> Box:
    """The smallest box that holds the points."""
    middle = centre(latitude, longitude)[1]
    longitude = middle + (longitude - middle + 180) % 360 - 180
    return longitude.min(), latitude.min(), longitude.max(), latitude.max()


def is_overruled(stated: Point | None, asked: Point | None, said: str, log: Log) -> bool:
    """Whether the user's place is far from a file's own, which `said` introduces."""
    if not stated or not asked or (gap := distance(*asked, *stated)) <= FARTHEST:
        return False
    log.caution(
        f"{said} at {spelled(stated)}, {gap / 1e3:,.0f} km from your latitude= and longitude=. "
        "Yours were used: check that it is the right file."
    )
    return True
