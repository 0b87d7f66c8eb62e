"""What a table of weather states beyond its names: its legends, its place and its air."""

import re

import numpy as np
import pandas as pd

from wakexr.core.errors import InputError
from wakexr.core.geo import distance
from wakexr.core.schema import QUANTITIES
from wakexr.io.conventions import titles
from wakexr.io.conventions.direction import column_blows_to, says_towards
from wakexr.io.conventions.place_columns import other_place
from wakexr.io.conventions.positions import degrees, degrees_column, is_overruled
from wakexr.io.log import Log
from wakexr.io.records.part import Point
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import is_fill
from wakexr.io.vocabulary.farms import PLACE_NAMES
from wakexr.io.vocabulary.labels import Label, read_header, read_name
from wakexr.io.vocabulary.units import (
    PRESSURES,
    SPEEDS,
    TEMPERATURES,
    header_keys,
    split_header,
    unit_in,
)
from wakexr.io.vocabulary.words import NUMBER, number

_UNITS_OF = {
    "m s-1": SPEEDS,
    "degree": ("degree", "radian"),
    "K": TEMPERATURES,
    "Pa": PRESSURES,
    "kg m-3": ("kg/m^3",),
    "1": ("percent",),
}
"""The units that a description may name, by the SI unit of their quantity."""
_AT = re.compile(rf"(?:\bat|@|\bheight|\bin)\W{{0,3}}({NUMBER}) ?m(?:et\w+)?(?![\w/])", re.I)
_STATIONS = {"station", "stationid", "stationsid", "stn", "site", "siteid", "locationid", "mast"}
_DRIFT = 0.02
"""The degrees by which the position of a moored buoy may vary."""
_ELSEWHERE = 50e3


def described(table: Table, column: str, log: Log) -> tuple[Label, str]:
    """What a column holds, and its unit if the table gives one."""
    label, unit = read_header(column, table.qualifiers.get(column, ""), table.units.get(column))
    legend = titles.legend(table.statements, split_header(column)[0])[:300]
    label = _as_told(label, column, legend)
    if label.quantity is None:
        return label, unit
    table.use(f"the legend of '{column}'", *[f"{split_header(column)[0]} {legend}"] * bool(legend))
    if label.quantity == "dewpoint" and unit == "degree":  # D, for the direction
        label = label._replace(quantity="wind_direction")
    if (at := _AT.search(legend)) and (height := number(at[1])) > 0:
        if label.height not in (None, height):
            log.caution(f"'{column}' was read at {height:g} m, as the title says.")
        label = label._replace(height=height)
    if label.quantity == "wind_direction" and column_blows_to(table, column, unit, log):
        label = label._replace(quantity="wind_to_direction")
        unit = "degree" if says_towards(unit) else unit
    stated = unit_in(legend, _UNITS_OF.get(QUANTITIES[str(label.quantity)].unit, ()))
    return label._replace(bare="") if label.height else label, unit or stated or ""


def _as_told(label: Label, column: str, legend: str) -> Label:
    """The quantity that one of the legend's first clauses names. It beats that of the header."""
    for clause in re.split(r"[;,\t(\[]| in ", legend)[:4]:
        told = read_name(clause) if len(clause.strip()) > 5 else Label(None)
        if told.quantity and not label.statistic:
            own = label if label.quantity else Label(None, tag=column)
            return told._replace(height=own.height or told.height, bare=own.bare, tag=own.tag)
    return label


def read_place(table: Table, times: np.ndarray, asked: Point | None, log: Log) -> dict[str, float]:
    """The latitude and longitude, as far as the table gives them and the user does not."""
    for name in table.columns:
        if header_keys(name) & _STATIONS:
            spans = pd.Series(times).groupby(table.text(name)).agg(["min", "max"])
            spans = spans.drop("", errors="ignore").sort_values("min")
            if (spans["min"].values[1:] < spans["max"].values[:-1]).any():
                raise _several(table, len(spans), name)
    place: dict[str, float] = {}
    for axis in PLACE_NAMES:
        if column := degrees_column(table, axis):
            table.use(axis, column)
            values = degrees(table, column, "NS" if axis == "latitude" else "EW", strict=False)
            values = np.unique(values[np.isfinite(values) & ~is_fill(values)])
            if values.size and np.ptp(values) > _DRIFT:
                raise _several(table, values.size, column)
            place |= {axis: float(np.median(values))} if values.size else {}
    if len(place) < 2 and (other := other_place(table, log)):
        place = dict(zip(PLACE_NAMES, other, strict=True))
        if is_overruled(other, asked, f"{table.source}: its columns put it", log):
            return {}
    stated = titles.position(table.statements)
    if len(place) == 2:
        if stated.value and distance(*stated.value, *place.values()) > _ELSEWHERE:
            log.caution(f"{table.source}: its columns give another position than {stated.quoted}.")
    elif is_overruled(stated.value, asked, f"{table.source}: its title puts it", log):
        return {}
    elif stated.value:
        table.use("position", *stated.lines)
        log.note(f"The position is from the title of {table.source}.")
        return dict(zip(PLACE_NAMES, stated.value, strict=True))
    elif stated.lines:
        log.caution(
            f"{table.source}: the title may give a position, which was not understood and so not "
            f"checked: {stated.quoted}. Write it like 'Latitude: 54.01, Longitude: 6.59'."
        )
    return place


def site_density(table: Table, log: Log) -> float | None:
    """The air density in the title, if it is clearly that of the site."""
    stated = titles.density(table.statements)
    named = re.search("(?i)density|dichte|rho|ρ", stated.said)  # a unit alone does not say whose
    other = re.search("(?i)reference|standard|curve|normali", stated.quoted)
    if stated.value and named and not other:
        table.use("air density", *stated.lines)
        log.note(f"The air density is from the title of {table.source}.")
        return stated.value
    if stated.lines:
        log.caution(
            f"{table.source}: the title mentions a density, but not clearly that of the site: "
            f"{stated.quoted}. To use it, pass air_density= to wx.atmosphere."
        )
    return None


def _several(table: Table, count: int, column: str) -> InputError:
    return InputError(
        f"{table.source} holds {count} values of '{column}'. A table must be the series of one "
        "place: keep only its rows."
    )
