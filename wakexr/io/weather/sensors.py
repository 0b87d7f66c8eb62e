"""The columns of a table that measure something, as the user, the file and their names say."""

import re
from dataclasses import replace

import numpy as np

from wakexr.air.spellings import key
from wakexr.core.errors import InputError, counted
from wakexr.core.schema import QUANTITIES
from wakexr.core.units import convert
from wakexr.io.conventions import titles
from wakexr.io.conventions.table_facts import described
from wakexr.io.conventions.titles import Fact
from wakexr.io.formats.stations import Dialect
from wakexr.io.log import Log
from wakexr.io.records.part import Part, Reading, Sensor
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import are_plain, is_missing, is_number, may_be_fill
from wakexr.io.vocabulary.compass import UNCLEAR, compass_points, is_point
from wakexr.io.vocabulary.labels import NOT_AT_THE_ROTORS, POLAR, Label
from wakexr.io.vocabulary.quantities import DISPENSABLE, WINDS, meaning
from wakexr.io.vocabulary.roses import is_calm
from wakexr.io.vocabulary.units import (
    PRESSURES,
    SPEEDS,
    TEMPERATURES,
    is_unit,
    split_header,
    unit_of,
    unscaled,
)

_SEVERAL_USUAL_UNITS = ("K", "Pa")
"""A temperature or a pressure with no unit is not taken to be in SI."""
_PLAIN_UNITS = (*SPEEDS, *TEMPERATURES, *PRESSURES)
"""One of these in a header overrules the provider's usual unit."""
_FAULT = re.compile(r"[-+]?inf(inity)?|-nan|err(or)?|mm|invalid|\*+|/+|#[\w/]+[!?]", re.I)
_VARIABLE = re.compile(r"vrb|var\.?|variab\w+|umlaufend", re.I)
_UNIT_COLUMN = re.compile(r"[\W_]*((wind[\W_]*)?speed|ws)?[\W_]*units?[\W_]*", re.I)


def find_sensors(
    table: Table, columns: list[str], dialect: Dialect, part: Part, reading: Reading
) -> list[Sensor]:
    """Those of `columns` that hold the mean of a known quantity. `part` learns what is left out."""
    mapped = {table.exactly(theirs): ours for ours, theirs in reading.names.items()}
    fills, speeds = titles.fills(table.statements), _speed_unit(table)
    table.use("fill values", *fills.lines)
    sensors, assumed = [], []
    for column in columns:
        if (sensor := _identify(table, column, mapped.get(column), dialect, part, reading)) is None:
            continue
        wanted = QUANTITIES[sensor.quantity].unit
        try:
            if column in table.twice:
                raise InputError(f"{table.source} has several columns '{column}'. Keep one.")
            sensor.values = _numbers(table, sensor, dialect.blank, fills.value or [], reading.log)
            _settle_unit(sensor, speeds, table, reading.log)
        except InputError as error:
            surely = sensor.plain or any(map(is_number, table.columns[column][:100]))
            needed = sensor.given or (surely and sensor.quantity in WINDS)
            if needed and sensor.quantity not in DISPENSABLE:
                raise
            reading.log.caution(f"'{column}' was left out. {error}", column)
            part.leave_out(column, str(error).rstrip("."), matters=False)
            continue
        if not sensor.unit and not sensor.si_named and wanted in _SEVERAL_USUAL_UNITS:
            part.leave_out(column, "it has no unit, which units= can give")
            continue
        if not sensor.unit and not sensor.si_named and wanted not in ("1", "degree"):
            assumed.append(f"'{column}' in {wanted}")
        sensors.append(replace(sensor, unit=sensor.unit or wanted))
    if assumed:
        reading.log.caution(f"Columns with no unit were read as SI: {', '.join(assumed)}.")
    return sensors


def _identify(
    table: Table, column: str, ours: str | None, dialect: Dialect, part: Part, reading: Reading
) -> Sensor | None:
    """The sensor of a column, still without values. `ours` is the name that the user gave it."""
    name, last = split_header(column)
    known, given = dialect.columns.get(key(name)), meaning(ours) if ours else None
    label, unit = described(table, column, reading.log)
    if known:
        label, unit = Label(known.quantity), unit if unit in _PLAIN_UNITS else known.unit
    foreign = dialect.marks and not known and len(re.sub(r"\d", "", name)) < 3
    if not given and (label.statistic or foreign or NOT_AT_THE_ROTORS.search(name)):
        part.leave_out(column, "", matters=False)
        return None
    unit = reading.units.get(column, reading.units.get(name, unit))
    if given:
        label, name = Label(*given), reading.names[str(ours)]
    elif last and not is_unit(last) and unit_of(last) != unit:
        name = f"{name} {last}"  # as in "Speed (80 m)"
    if label.quantity is None:
        return None
    return Sensor(column, name, label.quantity, unit, *label[1:4], given=given, known=known)


def _numbers(table: Table, sensor: Sensor, blank: str, stated: list[float], log: Log) -> np.ndarray:
    """A column's values. A logger's words for a fault and the stated fill values are missing."""
    column, cells = sensor.column, table.columns[sensor.column]
    if sensor.quantity in POLAR[1:]:
        cells = _in_degrees(cells, f"{table.source}: '{column}'", log)
    words = () if are_plain(cells) else set(cells)
    faults = {cell for cell in words if isinstance(cell, str) and _FAULT.fullmatch(cell)}
    faulty = np.fromiter(map(faults.__contains__, cells), bool, len(cells))
    fills = sensor.known.fills if sensor.known else ()
    values = table.with_column(column, np.where(faulty, "", cells)).numbers(column, fills=False)
    if QUANTITIES[sensor.quantity].infinite:  # as a neutral Obukhov length is
        endless = faulty & np.array(["inf" in str(cell).lower() for cell in cells])
        values[endless], faulty = np.inf, faulty & ~endless
    if faulty.any():
        row = int(faulty.argmax())
        (log.note if faults == {blank} else log.caution)(
            f"{table.where(row, column)} holds {str(cells[row])!r}. Such cells ({faulty.sum():,}) "
            "were read as missing."
        )
    filled = np.isin(values, [*fills, *stated])
    if filled.any():
        (log.note if fills else log.caution)(
            f"{table.source}: '{column}' holds the fill value {values[filled][0]:g} "
            f"({counted(filled.sum(), 'time')}), read as missing."
        )
    return np.where(filled, np.nan, values)


def _in_degrees(cells: np.ndarray, place: str, log: Log) -> np.ndarray:
    """Directions with degrees for the points of the compass. A calm or variable wind has none."""
    texts = [cell for cell in set(cells) if isinstance(cell, str) and not cell[-1:].isdigit()]
    texts = [text for text in texts if not is_missing(text)]
    points = compass_points(texts)
    if not points and any(map(is_point, texts)):
        raise InputError(f"{place}: {UNCLEAR}")
    if points:
        log.caution(
            f"{place} holds points of the compass, which are too coarse for narrow wakes. Spread "
            "them with direction_uncertainty= in the study."
        )
    read = {text: "" for text in texts if is_calm(text) or _VARIABLE.fullmatch(text)} | points
    return np.array([read.get(cell, cell) for cell in cells], object) if read else cells


def _speed_unit(table: Table) -> Fact[str]:
    """The unit that the title, or a column of units, gives to speeds with none of their own."""
    cells = {cell: 0 for c in table.columns if _UNIT_COLUMN.fullmatch(c) for cell in table.text(c)}
    return titles.speed_unit([*table.statements, *(f"Unit: {cell}" for cell in [*cells][:100])])


def _settle_unit(sensor: Sensor, stated: Fact[str], table: Table, log: Log) -> None:
    """Give a sensor a unit that pint knows, if the table states one, and check that it fits."""
    wanted, place = QUANTITIES[sensor.quantity].unit, f"{table.source}: '{sensor.column}'"
    if not sensor.unit and sensor.quantity in WINDS[:3] and not sensor.si_named:
        if stated.value:
            sensor.unit = stated.value
            table.use(
                "the unit of speeds", *stated.lines, *filter(_UNIT_COLUMN.fullmatch, table.columns)
            )
            log.note(f"Speeds with no unit were read in {stated.value}, as the table says.")
        elif stated.lines:
            log.caution(f"{table.source}: several units of speed are named: {stated.quoted}.")
    factor, sensor.unit = unscaled(sensor.unit)
    sensor.values = sensor.values * factor
    if sensor.unit and (wanted in _SEVERAL_USUAL_UNITS or sensor.quantity in POLAR):
        convert(1.0, sensor.unit, wanted, place)
    elif not sensor.unit and sensor.si_named and wanted in _SEVERAL_USUAL_UNITS:
        known = np.isfinite(sensor.values) & ~may_be_fill(sensor.values)
        if 2 * np.isfinite(replace(sensor, unit=wanted).possible()).sum() < known.sum():
            raise InputError(f"{place} has no unit, and is not in {wanted}. Give it with units=.")
