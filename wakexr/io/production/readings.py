"""The readings of each meter in one table."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd

from wakexr.air.spellings import key
from wakexr.core.errors import InputError
from wakexr.core.units import convert
from wakexr.io.checks.account import some
from wakexr.io.conventions.intervals import HOUR, Intervals, Timing, each_once
from wakexr.io.formats.long_table import Distinct, texts
from wakexr.io.formats.markets import SETTLEMENT_RUNS
from wakexr.io.ledgers import Ledger, without_fills
from wakexr.io.production.columns import Columns, Output
from wakexr.io.production.shelf import Shelf
from wakexr.io.production.states import by_share, by_status
from wakexr.io.records.part import Reading
from wakexr.io.records.table import Table

_WIND = re.compile(r"wind|B1[89]$", re.I)  # B18 and B19 are ENTSO-E's codes
_NAMED = re.compile(r"(turbine|(?:wind )?farm|wind ?park|site)(?: name)?\s*[:=]\s*([^\t]+)", re.I)
_LOWEST = -50
"""A fill value such as -99 is never read as the power that an idle turbine draws."""
_TIME, _LINE, _FILLED = object(), object(), object()
_COUNTER = re.compile(r"cumul|kumul|counter|zähler|register|lifetime", re.I)


class Readings(NamedTuple):
    """One meter in one table, in the order of time and with its power in MW.

    `meter` is empty if the table names none.
    """

    meter: str
    file: str
    source: str
    intervals: Intervals
    power: np.ndarray
    availability: np.ndarray | None = None
    revision: np.ndarray | None = None


@dataclass
class Reader:
    """One call's keywords, and what its tables have shown of their use."""

    reading: Reading
    shelf: Shelf
    units: Mapping[str, str] | str
    stamps: str | None
    normal: Collection[str] | None
    kinds: set[str] = field(default_factory=set)
    """Whether the tables speak of turbines or of farms."""
    headers: set[str] = field(default_factory=set)
    statuses: set[float] = field(default_factory=set)

    def read(self, ledger: Ledger) -> Iterator[Readings]:
        head, log = ledger.head, self.reading.log
        if (timing := Timing.of(head, self.reading, self.stamps)) is None:
            raise InputError(
                f"{head.source} has no column of times. Call it 'time', or pass "
                f"names={{'time': ...}}. Found: {some(head.columns)}."
            )
        columns = Columns(head, self.reading.names, self.units, log, timing.columns, ledger.along)
        titled = next(filter(None, map(_NAMED.match, head.statements)), None)
        alone = not columns.meters and not columns.outputs[0].meter
        by = "turbine" if alone and titled and key(titled[1]) == "turbine" else columns.by
        self.kinds.update(filter(None, [by]))
        self.headers.update(head.columns)

        revised = [*filter(None, [head.find("settlement run type", "update time")])]
        rows = _Rows(
            ledger, columns, [*columns.states.values(), *columns.of_units, *revised], self.shelf
        )
        timetable = timing.read(rows.times.table())
        meanings = self._meanings(
            {c: each.table() for c, each in rows.coded.items()}, columns, revised
        )
        for meter, table, fetch in rows.by_meter():
            filled = fetch(_FILLED)
            if columns.meters and not meter:
                if filled.any():
                    raise InputError(f"{table.where(int(filled.argmax()))} names no meter. Add it.")
                continue
            found = timetable.intervals(fetch(_TIME), filled, table.where)
            for output in columns.outputs:
                name = meter or output.meter or (titled[2].strip() if titled else "")
                values = without_fills(fetch(output.column), _LOWEST, head, name, log)
                states = [c for (_, of), c in columns.states.items() if of in ("", output.meter)]
                whole = Readings(
                    name,
                    ledger.name,
                    head.source,
                    found,
                    _in_megawatts(values, found, output, head.source),
                    _combined([meanings[column][fetch(column)] for column in states]),
                    next((meanings[column][fetch(column)] for column in revised), None),
                )
                if (own := in_order(whole, table.where)).power.size:
                    yield own
        timetable.close()

    def _meanings(
        self, cells: dict[str, Table], columns: Columns, revised: list[str]
    ) -> dict[str, np.ndarray]:
        """What each of the distinct `cells` of a column means, to be looked up by its code."""
        for column in columns.of_units:
            if len(units := set(filter(None, cells[column].text(column)))) > 1:
                raise InputError(
                    f"{columns.head.source}: '{column}' holds {some(sorted(units))}. Keep one unit."
                )
        found = {column: _revisions(cells[column], column) for column in revised}
        for (kind, _), column in columns.states.items():
            if kind == "status":
                found[column] = by_status(cells[column], column, self.normal)
                self.statuses.update(found[column].tolist())
            else:
                unit = columns.given_unit(column) or columns.head.unit(column)
                found[column] = by_share(cells[column], column, kind, unit)
        return found


class _Rows:
    """A table's rows, sorted out by meter as its blocks go by. Text is kept as codes."""

    def __init__(self, ledger: Ledger, columns: Columns, worded: list[str], shelf: Shelf) -> None:
        self.shelf, log = shelf, columns.log
        head, self.values = ledger.head, [output.column for output in columns.outputs]
        self.times = Distinct(head, columns.timed)
        self.meters = Distinct(head, [*columns.meters.values()])
        self.coded = {column: Distinct(head, [column]) for column in worded}
        self._stores: dict[tuple[int, object], list[Callable[[], np.ndarray]]] = defaultdict(list)
        fuel = [*filter(None, [head.find("generation unit type", "production type")])]
        for block in ledger.blocks(
            [*columns.timed, *self.meters.columns, *worded, *fuel], self.values
        ):
            for column in fuel:  # ENTSO-E lists every kind of power station
                log.note(f"Only the rows whose '{column}' is wind were read.")
                kinds, rows = texts(block, column)
                block = block.select(np.array([bool(_WIND.search(kind)) for kind in kinds])[rows])
            if len(block):
                self._add(block)
        if not self._stores:
            raise InputError(f"{head.source} holds no wind farm. Check that it is the right file.")

    def _add(self, block: Table) -> None:
        arrays: dict[object, np.ndarray] = {c: block.columns[c] for c in self.values}
        arrays |= {column: each.codes(block) for column, each in self.coded.items()}
        arrays |= {_TIME: self.times.codes(block), _LINE: block.lines.astype(np.int32)}
        arrays[_FILLED] = ~np.all([np.isnan(arrays[column]) for column in self.values], axis=0)
        meters = self.meters.codes(block)
        for meter, rows in pd.Series(meters).groupby(meters).indices.items():
            for name, array in arrays.items():
                self._stores[meter, name].append(self.shelf.put(array[rows]))

    def _fetch(self, meter: int, name: object) -> np.ndarray:
        return np.concatenate([fetch() for fetch in self._stores[meter, name]])

    def by_meter(self) -> Iterator[tuple[str, Table, Callable[[object], np.ndarray]]]:
        """Each meter's name, a table of its lines, and a function that gives any of its columns.

        Turbines of one name in several farms get that of their farm too.
        """
        named, columns = self.meters.table(), self.meters.columns
        keys = [
            tuple(normalize("NFC", named.columns[c][row]) for c in columns)
            for row in range(len(named))
        ]
        uses = Counter(parts[:1] for parts in set(keys))
        names = [" ".join(parts[1::-1] if uses[parts[:1]] > 1 else parts[:1]) for parts in keys]
        for meter, name in enumerate(names):
            fetch = partial(self._fetch, meter)
            yield name, replace(named, columns={}, lines=fetch(_LINE)), fetch


def in_order(own: Readings, where: Callable[[int], str]) -> Readings:
    """The readings that have a time, each once."""
    start, length = own.intervals
    rows, clash = each_once(own.intervals, own.power, own.revision)
    if clash is not None:
        raise InputError(
            f"{where(clash)}: '{own.meter or 'meter'}' has another reading for "
            f"{start[clash].astype('M8[m]')} UTC. If the times are local, pass timezone=. If a "
            "column tells the rows apart, give it in names= as 'farm', 'turbine' or 'time'."
        )
    return own._replace(
        intervals=Intervals(start[rows], length[rows]),
        power=own.power[rows],
        availability=None if own.availability is None else own.availability[rows],
        revision=None if own.revision is None else own.revision[rows],
    )


def _combined(shares: list[np.ndarray]) -> np.ndarray | None:
    """One column that shows a fault is enough, even if another has no entry."""
    if not shares:
        return None
    lowest = np.fmin.reduce(shares)
    return np.where(lowest < 1, lowest, np.min(shares, axis=0))


def _revisions(table: Table, column: str) -> np.ndarray:
    """A number that is larger for a later issue of a reading."""
    issues = table.text(column)
    if set(issues) <= set(SETTLEMENT_RUNS):
        return np.array([SETTLEMENT_RUNS.index(issue) for issue in issues], float)
    times = pd.to_datetime(issues, format="ISO8601", errors="coerce", utc=True)
    return times.as_unit("s").asi8.astype(float)


def _in_megawatts(values: np.ndarray, found: Intervals, output: Output, source: str) -> np.ndarray:
    if not output.unit.endswith("h"):
        return convert(values, output.unit, "MW", output.column)
    rises = np.diff(values[np.argsort(found.start, kind="stable")])
    rises = rises[np.isfinite(rises) & (rises != 0)]
    if _COUNTER.search(output.column) or (rises.size > 100 and (rises > 0).mean() > 0.99):
        raise InputError(
            f"{source}: '{output.column}' counts the energy up, as a meter's register does. Give "
            "the energy of each interval, which is the difference between two readings."
        )
    return convert(values, f"{output.unit[:-1]} h", "MW h", output.column) / (found.length / HOUR)
