"""Tables with a row for each sector's Weibull distribution, or for each sector and speed."""

import re
from collections.abc import Callable

import numpy as np
import xarray as xr

from wakexr.air.spellings import key
from wakexr.core.errors import InputError
from wakexr.core.schema import VARIABLES
from wakexr.io.climates.sectors import count_once, from_one_edge
from wakexr.io.climates.shares import stated_unit, within_sectors
from wakexr.io.conventions import titles
from wakexr.io.conventions.direction import column_blows_to, says_towards
from wakexr.io.conventions.table_facts import read_place, site_density
from wakexr.io.conventions.times import has_times
from wakexr.io.records.climate import (
    KNOWN,
    SECTORS,
    TERMS,
    Climate,
    common_whole,
    is_climate,
    require_weibull,
)
from wakexr.io.records.part import Part, Reading
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import is_missing, is_number
from wakexr.io.vocabulary.compass import UNCLEAR, is_point
from wakexr.io.vocabulary.labels import read_header
from wakexr.io.vocabulary.quantities import quantity_of
from wakexr.io.vocabulary.roses import (
    apart,
    bin_edges,
    is_calm,
    named_height,
    sector_centres,
    sector_middle,
    term,
)
from wakexr.io.vocabulary.units import SPEEDS, in_unit, split_header, unit_named, unit_pattern

_SUMMARIES = ("all", "total", "totals", "sum", "mean", "average", "omni", "allsectors", "gesamt")
_AT_A_HEIGHT = ("speed", "weibull_a", "weibull_k")
_READ = {*TERMS, *VARIABLES, *SECTORS, "height", "wind_to_direction"}


def is_summary(cell: object) -> bool:
    return key(cell) in _SUMMARIES


def _columns(table: Table, reading: Reading) -> dict[str, list[str]]:
    """The columns that may hold each term. One that the user names has no rival."""
    named = {
        str(term(ours)): column
        for ours, theirs in reading.names.items()
        if (column := table.exactly(theirs))
    }
    found: dict[str, list[str]] = {}
    for column in (column for column in table.columns if column not in named.values()):
        if (ours := term(column)) in _READ:
            found.setdefault(str(ours), []).append(column)
    found |= {ours: [column] for ours, column in named.items() if ours in _READ}
    if (towards := found.pop("wind_to_direction", None)) and not found.keys() & SECTORS:
        found["direction"] = towards
    return found


def climate_part(table: Table, label: str, reading: Reading) -> Part | None:
    """The table as a climate, if it has frequencies and no times."""
    if "time" in reading.names or has_times(table):
        return None
    found = _columns(table, reading)
    if not is_climate(set(found)):
        return None
    names = {ours: columns[0] for ours, columns in found.items()}
    for ours in ("speed", "speed_from", "speed_to") if require_weibull(names, label) else ():
        names.pop(ours, None)  # the sector's mean
    if "weibull_a" not in names or "weibull_k" not in names:
        names = {ours: column for ours, column in names.items() if "weibull" not in ours}
    for ours in names:
        if len(found[ours]) > 1 or names[ours] in table.twice:
            ask = {"speed": "wind_speed", "direction": "wind_direction"}.get(ours, ours)
            raise InputError(
                f"{table.source} has several columns for the {ours} ({', '.join(found[ours])}). "
                f"Keep one, or choose with names={{'{ask}': ...}}."
            )
    part = table_climate(table, names, label, reading)
    if part.climate and _lost_its_times(part.climate, reading):
        name, total = part.climate.name("probability"), part.climate.cells["probability"].sum()
        raise InputError(
            f"{table.source}: '{name}' adds up to {total:,.6g}, and not to 1 or 100. If it weights "
            f"the rows, pass units={{'{name}': 'count'}} to scale it. If the table is a series, it "
            "has no column of times: call that 'time', or pass names={'time': ...}."
        )
    part.unused = {column: "" for column in table.columns if column not in names.values()}
    for column in found.get("speed", []) if "weibull_a" in names else ():
        part.leave_out(column, "the Weibull parameters give the speeds", matters=False)
    return part


def _lost_its_times(climate: Climate, reading: Reading) -> bool:
    """Whether the winds are scattered as in a series, with weights that make up no whole.

    A logger's columns of samples, hertz or pressure are named like frequencies.
    """
    cells = climate.cells
    if "speed" not in cells or climate.name("probability") in reading.units:
        return False
    winds = cells[["speed", "direction"]].to_dataframe()
    gridded = not winds.duplicated().any() and len(winds) > 0.2 * winds.nunique().prod()
    return not gridded and common_whole(cells["probability"].sum().values) not in (1, 100)


def table_climate(table: Table, names: dict[str, str], label: str, reading: Reading) -> Part:
    """The climate in a table. `names` gives the column of each term."""
    if "probability" not in names:
        names["probability"] = names.pop("sector_probability")
    sectors = [table.columns[names[ours]] for ours in SECTORS if ours in names]
    summary, calm = (
        np.any([list(map(test, cells)) for cells in sectors], axis=0)
        for test in (is_summary, is_calm)
    )
    table, calms = table.select(~summary & ~calm), table.select(calm)
    if not len(table):
        raise InputError(f"{table.source} has no row for a sector. Check the file.")
    values = {"direction": _directions(table, names, reading)} | _speeds(table, names, reading)
    unit, percent = stated_unit(names["probability"], table, reading.units), False
    for ours in ("probability", "sector_probability"):
        if ours in names:
            percent |= any(str(cell).endswith("%") for cell in table.columns[names[ours]])
            values[ours] = _shares(table, names[ours])
    for ours in [n for n in KNOWN if n in names and n not in (*values, "speed", "height")]:
        values[ours] = _quantity(table, names[ours], KNOWN[ours].unit, reading)
    cells = xr.Dataset({ours: ("cell", column) for ours, column in values.items()})
    climate = Climate(label, cells, names, unit or ("percent" if percent else None))
    climate.where, climate.calm = table.where, _shares(calms, names["probability"]).sum()
    count_once(climate, reading.log)
    within_sectors(climate)
    _add_facts(climate, table, reading)
    return Part(label, xr.Dataset(attrs={"title": table.title}), table=table, climate=climate)


def _unit(table: Table, column: str, reading: Reading) -> str | None:
    given = reading.units.get(column) or reading.units.get(split_header(column)[0])
    return given or read_header(apart(column)[0], "", table.units.get(column))[1]


def _speed_unit(table: Table) -> str | None:
    stated = titles.speed_unit(table.statements)
    table.use("the unit of speeds", *stated.lines * bool(stated.value))
    return stated.value


def _blows_to(table: Table, column: str, reading: Reading) -> bool:
    """As in a series, the user's word counts first."""
    told = [ours for ours, theirs in reading.names.items() if table.exactly(theirs) == column]
    if (
        quantity := quantity_of(told[0]) if told else read_header(column)[0].quantity
    ) == "wind_to_direction":
        return True
    return not (told and quantity) and column_blows_to(
        table, column, table.unit(column) or "", reading.log
    )


def _quantity(table: Table, column: str, unit: str, reading: Reading) -> np.ndarray:
    found = _unit(table, column, reading)
    if unit == "m s-1":
        found = found or _speed_unit(table)
    return in_unit(table.numbers(column), found or unit, unit, f"{table.source}: '{column}'")


def _shares(table: Table, column: str) -> np.ndarray:
    cells = [c.rstrip("% ") if isinstance(c, str) else c for c in table.columns[column]]
    return table.with_column(column, np.array(cells, object)).numbers(column, fills=False)


def _labelled(table: Table, column: str, read: Callable, what: str) -> np.ndarray:
    cells = table.columns[column]
    values = read(cells)
    if (unread := np.isnan(np.atleast_2d(values)[0])).any():
        row = int(unread.argmax())
        cause = (
            "the cell is empty" if is_missing(cells[row]) else f"{cells[row]!r:.60} is no {what}"
        )
        if read is sector_centres and is_point(str(cells[row])):
            raise InputError(f"{table.source}, column '{column}': {UNCLEAR}")
        raise InputError(f"{table.where(row, column)}: {cause}. Correct it, or remove the row.")
    return values


def _directions(table: Table, names: dict[str, str], reading: Reading) -> np.ndarray:
    """The centre of each row's sector, as where the wind comes from."""
    given = [ours for ours in SECTORS if ours in names]
    column = names[given[0]]
    values, turned = _angles(table, column, reading), _blows_to(table, column, reading)
    if given[:2] == ["sector_from", "sector_to"]:
        values = sector_middle(values, _angles(table, names["sector_to"], reading))
    elif side := {"sector_from": 1, "sector_to": -1}.get(given[0]):
        values, sense = from_one_edge(values, column, side, table.source, reading.log)
        turned = sense or (turned and read_header(column)[0].quantity != "wind_to_direction")
    names["direction"] = column
    return (values + 180) % 360 if turned else values


def _angles(table: Table, column: str, reading: Reading) -> np.ndarray:
    values = _labelled(table, column, sector_centres, "direction")
    numbers = np.unique(values)
    if 3 < numbers.size < 180 and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all():
        reading.log.caution(
            f"{table.source}: '{column}' numbers the sectors. They were taken to run clockwise, "
            "with the first centred on north. If they do not, give their centres in degrees."
        )
        return (values - numbers[0]) * 360 / numbers.size
    unit = _unit(table, column, reading) or "degree"
    return in_unit(
        values, "degree" if says_towards(unit) else unit, "degree", f"{table.source}: '{column}'"
    )


def _speeds(table: Table, names: dict[str, str], reading: Reading) -> dict[str, np.ndarray]:
    """The listed speeds, or the edges of the bins. One edge gives the other."""
    given = [ours for ours in ("speed_from", "speed_to") if ours in names]
    if "speed" in names and len(given) < 2:
        for ours in given:
            del names[ours]
        column = names["speed"]
        if all(map(is_number, table.columns[column])):
            return {"speed": _quantity(table, column, "m s-1", reading)}
        edges = _labelled(table, column, bin_edges, "speed")
        spelled = re.search(
            unit_pattern(*SPEEDS), " ".join(table.text(column)).lower().replace("calm", "")
        )
        unit = _unit(table, column, reading) or (spelled and unit_named(spelled[0]))
        unit = unit or _speed_unit(table) or "m s-1"
        low, high = in_unit(edges, unit, "m s-1", f"{table.source}: '{column}'")
        names |= {"speed_from": column, "speed_to": column}
        return {"speed_from": low, "speed_to": high}
    found: dict[str, np.ndarray]
    found = {ours: _quantity(table, names[ours], "m s-1", reading) for ours in given}
    if given == ["speed_to"]:
        ends, index = np.unique(found["speed_to"], return_inverse=True)
        found["speed_from"] = np.r_[0, ends][index]
    elif given == ["speed_from"]:
        starts, index = np.unique(found["speed_from"], return_inverse=True)
        found["speed_to"] = np.r_[starts, np.inf][index + 1]
    return found


def _add_facts(climate: Climate, table: Table, reading: Reading) -> None:
    """The height, the place and the density, from the columns or else from the title."""
    cells, names, log = climate.cells, climate.names, reading.log
    several = [c for c in (table.find("x"), table.find("y"), names.get("height")) if c]
    for column in (column for column in several if len(set(table.text(column))) > 1):
        raise InputError(
            f"{table.source} holds several values of '{column}'. A table must be the climate of "
            "one place and height: keep only its rows."
        )
    place = read_place(table, np.zeros(len(table)), reading.place, log)
    climate.place = (place["latitude"], place["longitude"]) if len(place) == 2 else None
    if "reference_height" not in cells:
        headed = [apart(names[ours])[1] for ours in _AT_A_HEIGHT if ours in names]
        if len(set(headed) - {None}) > 1:
            raise InputError(
                f"{table.source}: its Weibull parameters are of different heights. Choose "
                "the columns of one with names=."
            )
        listed = [_quantity(table, names[h], "m", reading)[0] for h in ("height",) if h in names]
        stated = titles.height(table.statements)
        if heights := [
            h for h in (named_height(reading.names), *listed, *headed, stated.value) if h
        ]:
            cells["reference_height"] = heights[0]
            table.use("the wind's height", *stated.lines * (heights[0] == stated.value))
    if "air_density" not in cells and (density := site_density(table, log)):
        cells["air_density"] = density
