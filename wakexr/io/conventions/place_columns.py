"""A position in columns that have no usual name, such as a lidar's "GPS" or "Buoy_Lat"."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from wakexr.core.errors import InputError
from wakexr.core.geo import distance
from wakexr.io.conventions import titles
from wakexr.io.conventions.positions import degrees
from wakexr.io.log import Log
from wakexr.io.records.part import Point
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.words import words

_LATITUDE = r"\b(lat|latitude?|latitudine|breite|breitengrad)\b"
_LONGITUDE = r"\b(lon|lng|long|longitude?|longitudine|l(ä|ae)nge(ngrad)?)\b"
_WHOLE = (
    r"\b(gps|gnss|position|pos|location|[ck]oord\w*|geom\w*|wkt|standort|lat ?lo?ng?|lon ?lat)\b"
)
_ON_A_MAP = r"\b(easting|northing|rechtswert|hochwert|utm [xyen])\b|^[xy]( m)?$"
_PAIR = re.compile(
    r"(POINT\s?Z?)?\W*?([-+]?\d+\.\d+)°?[\s,;/]+([-+]?\d+\.\d+)°?([\s,]+[-\d.]+)?\W*"
)
_SAMPLES = 200
_ELSEWHERE = 10e3


def other_place(table: Table, log: Log) -> Point | None:
    """The usual position in such columns. Those that are not understood are named in a warning."""
    axes = [[c for c in table.columns if re.search(a, _words(c))] for a in (_LATITUDE, _LONGITUDE)]
    rows = np.unique(np.linspace(0, len(table) - 1, _SAMPLES).astype(int))
    sample, doubted = table.select(rows), list[str]()
    found: dict[tuple[str, ...], list[str]] = {
        (column,): [_labelled(text, column) for text in sample.text(column)]
        for column in table.columns
        if re.search(_WHOLE, _words(column)) or (column in axes[0] and column in axes[1])
    }
    if all(axes) and axes[0][0] != axes[1][0]:
        found[axes[0][0], axes[1][0]] = _paired(sample, axes[0][0], axes[1][0])
    for columns, lines in found.items():
        facts = [titles.position([line]) for line in lines]
        if fixes := [fact.value for fact in facts if fact.value]:
            table.use("position", *columns)
            return _usual(fixes, f"{table.source}: '{columns[0]}'", log)
        unread = (re.findall(r"[1-9]\d*[.,]\d+|\d{5,}", line) for line in lines)
        doubted += columns * any(len(numbers) > 1 for numbers in unread)
    mapped = [c for c in table.columns if re.search(_ON_A_MAP, _words(c))]
    if doubted := doubted or [c for c in mapped if re.match(r"\d{5}", sample.text(c)[0])]:
        log.caution(
            f"{table.source}: {', '.join(map(repr, doubted))} may give a position, which was not "
            "understood and so not checked. Give it in degrees, as 'latitude' and 'longitude'."
        )
    return None


def _words(column: str) -> str:
    return words(re.sub("(?i)gps", " gps ", column))


def _paired(table: Table, north: str, east: str) -> list[str]:
    """Two columns as lines of a title. If they hold no degrees, their cells stand unlabelled."""
    with suppress(InputError):
        angles = degrees(table, north, "NS", strict=False), degrees(table, east, "EW", strict=False)
        return list(map("Lat: {:f}; Lon: {:f}".format, *angles))
    return list(map("{} {}".format, table.text(north), table.text(east)))


def _labelled(text: str, column: str) -> str:
    """Two bare numbers are latitude and longitude, unless the header or WKT turns them round."""
    if not (pair := _PAIR.fullmatch(text[:80])):
        return text[:80]
    turned = pair[1] or re.search(r"(?i)lo?ng?.*lat", column)
    return "Lat: {}; Lon: {}".format(*(pair.group(3, 2) if turned else pair.group(2, 3)))


def _usual(fixes: list[Point], said: str, log: Log) -> Point:
    """The median, since a receiver gives a stray fix now and then."""
    north, east = pd.DataFrame(fixes).quantile(0.5, interpolation="nearest")
    if (away := distance(north, east, *np.transpose(fixes)) > _ELSEWHERE).mean() > 0.1:
        log.caution(
            f"{said} is over {_ELSEWHERE / 1e3:.0f} km from its usual position in "
            f"{away.mean():.0%} of the rows. Keep only the rows of one place."
        )
    log.note(f"{said} gives the position.")
    return north, east
