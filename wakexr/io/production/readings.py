"""The readings of each meter in one table."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from wakexr.air.spellings import key
from wakexr.core.errors import InputError
from wakexr.core.units import convert
from wakexr.io.checks.account import some
from wakexr.io.conventions.intervals import HOUR, Intervals, Timing
from wakexr.io.formats.long_table import distinct_rows, texts
from wakexr.io.formats.markets import SETTLEMENT_RUNS
from wakexr.io.ledgers import Ledger, without_fills
from wakexr.io.production.columns import Columns, Output
from wakexr.io.production.states import by_share, by_status
from wakexr.io.records.part import Reading
from wakexr.io.records.table import Table

_WIND = re.compile(r"wind|B1[89]$", re.I)  # B18 and B19 are ENTSO-E's codes
_NAMED = re.compile(r"(turbine|(?:wind )?farm|wind ?park|site)(?: name)?\s*[:=]\s*([^\t]+)", re.I)
_COUNTER = re.compile(r"cumul|kumul|counter|zähler|register|lifetime", re.I)


class Readings(NamedTuple):
    """One meter in one table, with its power in MW. `meter` is empty if the table names none."""

    meter: str
    file: str
    source: str
    lines: np.ndarray
    intervals: Intervals
    power: np.ndarray
    availability: np.ndarray | None
    revision: np.ndarray | None


@dataclass
class Reader:
    """One call's keywords, and what its tables have shown of their use."""

    reading: Reading
    units: Mapping[str, str] | str
    stamps: str | None
    normal: Collection[str] | None
    kinds: set[str] = field(default_factory=set)
    """Whether the tables speak of turbines or of farms."""
    headers: set[str] = field(default_factory=set)
    has_status: bool = False

    def read(self, ledger: Ledger) -> Iterator[Readings]:
        head, log = ledger.head, self.reading.log
        if (timing := Timing.of(head, self.reading, self.stamps)) is None:
            raise InputError(
                f"{head.source} has no column of times. Call it 'time', or pass "
                f"names={{'time': ...}}. Found: {some(head.columns)}."
            )
        columns = Columns(head, self.reading.names, self.units, log, timing.columns, ledger.along)
        revised = head.find("settlement run type", "update time")
        worded = [*timing.columns, *columns.meters.values(), *columns.states.values()]
        table = ledger.read(
            [*worded, *filter(None, [revised])],
            [output.column for output in columns.outputs],
            self._windy,
        )
        if not len(table):
            raise InputError(f"{head.source} holds no wind farm. Check that it is the right file.")
        titled = next(filter(None, map(_NAMED.match, head.statements)), None)
        alone = not columns.meters and not columns.outputs[0].meter
        by = "turbine" if alone and titled and key(titled[1]) == "turbine" else columns.by
        self.kinds.update(filter(None, [by]))
        self.headers.update(head.columns)

        values = [without_fills(table, output.column, -50, log) for output in columns.outputs]
        filled = ~np.all([np.isnan(each) for each in values], axis=0)
        meters, series = _meters(table, list(columns.meters.values()), filled)
        found = timing.read(table, series, filled)
        revision = _revisions(table, revised) if revised else None
        placed = np.flatnonzero(~np.isnat(found.start) & ~np.isnat(found.length))
        groups = [
            (code, rows.to_numpy()) for code, rows in pd.Series(placed).groupby(series[placed])
        ]
        for output, own in zip(columns.outputs, values, strict=True):
            share = self._availability(table, columns, output.meter)
            for code, rows in groups:
                name = meters[code] or output.meter or (titled[2].strip() if titled else "")
                intervals = Intervals(found.start[rows], found.length[rows])
                if name or not columns.meters:
                    yield Readings(
                        name,
                        ledger.name,
                        f"{table.source}, {table.row_word}",
                        table.lines[rows],
                        intervals,
                        _in_megawatts(own[rows], intervals, output, table.source),
                        None if share is None else share[rows],
                        None if revision is None else revision[rows],
                    )

    def _windy(self, block: Table) -> np.ndarray:
        """ENTSO-E lists every kind of power station."""
        if not (column := block.find("generation unit type", "production type")):
            return np.ones(len(block), bool)
        kinds, rows = texts(block, column)
        self.reading.log.note(f"Only the rows whose '{column}' is wind were read.")
        return np.array([bool(_WIND.search(kind)) for kind in kinds])[rows]

    def _availability(self, table: Table, columns: Columns, meter: str) -> np.ndarray | None:
        shares = []
        for (kind, owner), column in columns.states.items():
            if owner in ("", meter) and kind == "status":
                self.has_status = True
                shares.append(by_status(table, column, self.normal))
            elif owner in ("", meter):
                unit = columns.given_unit(column) or table.unit(column)
                shares.append(by_share(table, column, kind, unit))
        if not shares:
            return None
        # One column that shows a fault is enough, even if another has no entry.
        lowest = np.fmin.reduce(shares)
        return np.where(lowest < 1, lowest, np.min(shares, axis=0))


def _meters(table: Table, columns: list[str], filled: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The meters of a long table, and each row's. Turbines of one name get that of their farm."""
    if not columns:
        return [""], np.zeros(len(table), int)
    distinct, rows = distinct_rows(table, columns)
    names = distinct.text(columns[0])
    if (nameless := (names == "")[rows] & filled).any():
        raise InputError(
            f"{table.where(int(nameless.argmax()), columns[0])} is empty. Name the meter."
        )
    if len(set(names)) < len(names):
        names = distinct.text(columns[1]) + " " + names
    return list(names), rows


def _revisions(table: Table, column: str) -> np.ndarray:
    """A number that is larger for a later issue of a reading."""
    issues, rows = texts(table, column)
    if set(issues) <= set(SETTLEMENT_RUNS):
        return np.array([SETTLEMENT_RUNS.index(issue) for issue in issues], float)[rows]
    times = pd.to_datetime(issues, format="ISO8601", errors="coerce", utc=True)
    return times.as_unit("s").asi8.astype(float)[rows]


def _in_megawatts(values: np.ndarray, found: Intervals, output: Output, source: str) -> np.ndarray:
    if not output.unit.endswith("h"):
        return convert(values, output.unit, "MW", output.column)
    rises = np.diff(values[np.argsort(found.start)])
    rises = rises[np.isfinite(rises) & (rises != 0)]
    if _COUNTER.search(output.column) or (rises.size > 100 and (rises > 0).mean() > 0.99):
        raise InputError(
            f"{source}: '{output.column}' counts the energy up, as a meter's register does. Give "
            "the energy of each interval, which is the difference between two readings."
        )
    return convert(values, f"{output.unit[:-1]} h", "MW h", output.column) / (found.length / HOUR)
