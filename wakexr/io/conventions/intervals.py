"""The interval for which each row of a meter's or a market's table holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from wakexr.air.spellings import key
from wakexr.core.errors import InputError, counted
from wakexr.io.conventions.dates import Written, as_written
from wakexr.io.conventions.times import time_columns, written_times
from wakexr.io.conventions.zones import zone_in
from wakexr.io.formats.long_table import numbers, texts
from wakexr.io.formats.markets import SETTLEMENT_ZONE, Market, market_of
from wakexr.io.log import Log
from wakexr.io.records.part import Reading, distinct
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import looks_dated
from wakexr.io.vocabulary.quantities import UTC, edge, role
from wakexr.io.vocabulary.units import split_header

MINUTE, HOUR, DAY = (np.timedelta64(n * 60 * 10**9, "ns") for n in (1, 60, 1440))
_PERIOD = 30 * MINUTE
_SPAN = re.compile(r"(.*\d:\d\d.*?)(?: [-–] | to | bis |/(?=\d{4}-))(.*\d:\d\d.*?)")
_SHARED_ZONE = re.compile(r" ?\((UTC|\w+/\w+)\)$")
_SAID = re.compile(
    r"(?:time|stamp|zeit).{0,40}?\b(start|begin|anfang|end)(?:ning|n|e)? (?:of|de[sr])\b"
    r".{0,30}(?:interval|period|hour)"
    r"|(?:hour|period|interval|stamps?:)[ _-](beginn|start|end)(?:ing)?\b(?!\W*(?:\w+\W+)?\d)",
    re.I,
)
"""Words that put a time at the start or the end, unlike "Period ending 31 May"."""


class Intervals(NamedTuple):
    """Each row's start in UTC, and its length. Both are NaT for a row that cannot be placed."""

    start: np.ndarray
    length: np.ndarray


def lengths_between(stamps: np.ndarray) -> np.ndarray:
    """For how long each of these rising times holds: until the next, unless a gap follows.

    A longer step than the usual one is no gap if it is at most an hour, and is kept up a dozen
    times or twice at an end of the record.

    >>> minutes = np.array([0, 60, 120, 135, 150, 180, 195]).astype("M8[m]")
    >>> (lengths_between(minutes) // MINUTE).tolist()
    [60, 60, 15, 15, 15, 15, 15]
    """
    steps = np.diff(stamps.astype("M8[ns]"))
    if steps.size == 0 or (steps.size == 1 and HOUR < steps[0] < 23 * HOUR):
        return np.full(stamps.size, HOUR)
    kinds, counts = np.unique(steps, return_counts=True)
    usual = kinds[counts.argmax()]
    if usual >= 28 * DAY:  # a day is added since a local month may begin in the last one of UTC
        months = pd.DateOffset(months=round(usual / DAY / 30.44))
        ends = (pd.DatetimeIndex(stamps + DAY) + months).to_numpy() - DAY
        return np.where(abs(np.roll(stamps, -1) - ends) <= HOUR, np.roll(stamps, -1), ends) - stamps
    runs = np.cumsum(np.append(False, steps[1:] != steps[:-1]))
    repeats = np.bincount(runs)[runs]
    lasting = (repeats >= 12) | (repeats > 1) & ((runs == 0) | (runs == runs[-1]))
    true = (steps == usual) | (steps < usual) & (repeats > 1) | (steps <= HOUR) & lasting
    true |= (usual >= 23 * HOUR) & (abs(steps - usual) <= HOUR)  # days on which the clock changes
    lengths = pd.Series(np.append(steps, usual)).where(np.append(true, False)).ffill().bfill()
    return np.minimum(lengths.to_numpy(), np.append(steps, lengths.to_numpy()[-1]))


def is_time_name(name: str) -> bool:
    return bool(role(name) or edge(name))


@dataclass
class Timing:
    """The columns that give the intervals, and how they are read."""

    reading: Reading
    market: Market
    stamp: dict[str, str]
    """The columns of each row's time, by their parts."""
    stamps: str | None
    """Whether that is the "start" or the "end", if it is known."""
    zone: str | None = None
    end: str | None = None
    resolution: str | None = None
    period: str | None = None

    @property
    def columns(self) -> list[str]:
        others = (self.zone, self.end, self.resolution, self.period)
        return [*self.stamp.values(), *filter(None, others)]

    @classmethod
    def of(cls, head: Table, reading: Reading, stamps: str | None) -> Self | None:
        """None if the table has no dates."""
        if stamps not in (None, "start", "end"):
            raise InputError(f"stamps is {stamps!r}. Choose 'start' or 'end'.")
        market, named = market_of(head.columns), reading.names.get("time")
        if reading.day_first is None:
            reading = replace(reading, day_first=market.day_first)
        day, period = head.find("settlement date"), head.find("settlement period", "sp")
        if day and period and not named:
            _agree(head, stamps, None, "settlement periods")
            return cls(reading, market, {"date": day}, "start", period=period)
        timed = [c for c in head.columns if re.search(r"\d\W+\w|\d{5}", head.text(c)[0])]
        timed.sort(key=lambda column: (zone_in(column) in UTC) == bool(reading.timezone))
        edges = {edge(split_header(column)[0]): column for column in reversed(timed)}
        chosen = named or edges.get("start")
        stamp, zone = _stamp_columns(head, chosen, reading)
        if not stamp and not named:
            stamp, zone = _stamp_columns(head, edges.get("end"), reading)
        if not stamp:
            return None
        timing = cls(reading, market, stamp, stamps, zone)
        timing.resolution = head.find("resolution code", "resolution")
        sides = {edge(split_header(column)[0]) for column in stamp.values()}
        end = edges.get("end")
        if "start" in sides and end and re.search(r"\d{4}", str(head.text(end)[0])):
            timing.end = end
        if timing.end or _SPAN.fullmatch(head.text([*stamp.values()][-1])[0]):
            _agree(head, stamps, "start", "whole intervals")
        elif said := next(filter(None, sides), None) or _said(head):
            timing.stamps = stamps or said
            text = f"{head.source} says that a time is the {said} of its interval."
            differs = timing.stamps != said
            reading.log.tell(differs, text + " stamps= was used instead." * differs)
        return timing

    def read(self, table: Table) -> "Timetable":
        """The times in a table of the distinct rows of these columns."""
        table.use("time", *self.columns)
        log, stated = self.reading.log, np.full(len(table), "NaT", "m8[ns]")
        if self.period:
            starts = Written(self._settlement(table), np.zeros(len(table), bool), None)
            return Timetable(starts, None, np.full(len(table), _PERIOD), False, log)
        first, last = self._written(table)
        # A spreadsheet that adds up ten minutes leaves stamps such as 00:09:59.995.
        first = first._replace(times=pd.DatetimeIndex(first.times).round("s").to_numpy())
        summer = pd.DatetimeIndex(first.times).month.isin(range(4, 11)).any()
        if summer and first.zone in ("CET", "MEZ", "EET") and not self.reading.timezone:
            log.caution(
                f"{table.source}: {first.zone} was taken to have no summer time, though markets "
                "often mean the local clock by it. Pass timezone=, such as 'CET' or 'CET/CEST'."
            )
        at_end = last is None and (self.stamps or self._counted(table)) == "end"
        stated = _durations(table, self.resolution) if self.resolution else stated
        return Timetable(first, last, stated, at_end, log)

    def _written(self, table: Table) -> tuple[Written, Written | None]:
        """Each row's time, and its end if the table gives that with a date."""
        stamp, end, reading = self.stamp, self.end, self.reading
        column = [*stamp.values()][-1]
        cells, usual = table.text(column), self.market.zone_of(next(iter(stamp.values())))
        if usual and not reading.timezone:
            reading.log.note(f"The times of {self.market.name} were read as {usual}.")
        zones = {match and match[1] for match in map(_SHARED_ZONE.search, filter(None, cells))}
        if len(zones) == 1 and None not in zones:
            usual, cells = zones.pop(), np.array([_SHARED_ZONE.sub("", c) for c in cells], object)
        if _SPAN.fullmatch(cells[0]):
            halves = [m.groups() if (m := _SPAN.fullmatch(cell)) else (cell, "") for cell in cells]
            cells, ends = np.array(halves, object).T
            if looks_dated(ends[0]):
                table = table.with_column(end := f"the end in {column}", ends)
        # As a unit, the provider's zone beats a shorter name for it in the header.
        table = replace(
            table.with_column(column, cells),
            units=table.units | {column: usual} if usual else table.units,
        )
        first = written_times(table, stamp, self.zone, None, reading)
        if not end:
            return first, None
        silent = replace(reading, timezone=first.zone or reading.timezone, log=Log())
        return first, written_times(table, {"stamp": end}, self.zone, None, silent)

    def _counted(self, table: Table) -> str:
        """Hours that are numbered from 1 to 24 are named by their ends."""
        hours = set(table.text(self.stamp["hour"])) if "hour" in self.stamp else set()
        if "24" in hours and "minute" not in self.stamp and hours.isdisjoint(("0", "00")):
            self.reading.log.caution(
                f"{table.source}: the hours run from 1 to 24, so each was taken as the end of its "
                "interval. Pass stamps= to settle it."
            )
            return "end"
        return "start"

    def _settlement(self, table: Table) -> np.ndarray:
        """The starts of half hours that are numbered from local midnight."""
        zone, remedy = self.reading.timezone or SETTLEMENT_ZONE, "Pass day_first=True or False."
        dates = [re.sub(r"[T ]0?0:00.*", "", text) for text in table.text(self.stamp["date"])]
        days = as_written(dates, table.where, zone, self.reading.day_first, remedy)
        midnight, closing = (
            days._replace(times=days.times + n * DAY).readings()[0] for n in (0, 1)
        )
        period, count = numbers(table, str(self.period)), (closing - midnight) / _PERIOD
        if (wrong := ~((period >= 1) & (period <= count) & (period % 1 == 0))).any():
            row = int(wrong.argmax())
            raise InputError(
                f"{table.where(row)}: '{dates[row]}' has no settlement period {period[row]:g}. A "
                f"day in {zone} has 48, or 46 or 50 when the clock changes. Correct the row, or "
                "pass timezone=."
            )
        self.reading.log.note(f"Settlement periods were counted from midnight in {zone}.")
        return midnight + (period.astype(int) - 1) * _PERIOD


@dataclass
class Timetable:
    """A table's distinct times. Each meter's rows then tell what those leave open."""

    first: Written
    last: Written | None
    stated: np.ndarray
    """The lengths that a column gives, or NaT."""
    at_end: bool
    log: Log
    _lost: list[str] = field(default_factory=list)

    def intervals(
        self, rows: np.ndarray, filled: np.ndarray, where: Callable[[int], str]
    ) -> Intervals:
        """Those of one series, in the order of its file. `filled` marks the rows with a value."""
        written = self.first.take(rows)
        if (absent := np.isnat(written.times) & filled).any():
            raise InputError(f"{where(int(absent.argmax()))} has no time. Complete or remove it.")
        times = _placed(written, self.at_end)
        # An hour that the clock skips shows that the zone is wrong.
        lost = np.flatnonzero(np.isnat(times) & filled)
        if (skipped := lost[np.isnat(written.take(lost).readings()[0])]).size:
            raise written.refusal(int(skipped[0]), where)
        self._lost += map(where, lost.tolist())
        length = (
            _until(written, self.last.take(rows), times) if self.last else self._inferred(times)
        )
        length = np.where(np.isnat(self.stated[rows]), length, self.stated[rows])
        if (wrong := ~(length > 0 * HOUR) & ~np.isnat(times) & filled).any():
            raise InputError(f"{where(int(wrong.argmax()))} ends before it starts. Correct it.")
        return Intervals(times - length if self.at_end else times, length)

    def _inferred(self, times: np.ndarray) -> np.ndarray:
        stamps = distinct(times[~np.isnat(times)])
        if stamps.size < 3:  # too few to show a step of their own
            every = self.first.readings()[0]
            stamps = distinct(stamps, every[~np.isnat(every)])
        if not stamps.size:
            return times - times
        found = lengths_between(stamps[0] - (stamps[::-1] - stamps[0]) if self.at_end else stamps)
        places = np.searchsorted(stamps, times).clip(max=stamps.size - 1)
        return (found[::-1] if self.at_end else found)[places]

    def close(self) -> None:
        """Say which rows could not be placed."""
        if self._lost:
            self.log.caution(
                f"{self._lost[0]}: {counted(len(self._lost), 'row', 'was', 'were')} left out, in "
                f"the hour that {self.first.zone} repeats, since the order does not say in which."
            )


def _stamp_columns(
    head: Table, chosen: str | None, reading: Reading
) -> tuple[dict[str, str], str | None]:
    """The columns of the time. One that is `chosen` may be the time of day beside a date."""
    column = chosen and head.exactly(chosen)
    date = head.find("date", "datum", "delivery date", "delivery day")
    if column and date and re.fullmatch(r"\d\d?(:.*)?", head.text(column)[0]):
        part = "time" if ":" in head.text(column)[0] else "hour"
        return {"date": date, part: column}, time_columns(head, reading)[1]
    return time_columns(head, replace(reading, names={"time": chosen} if chosen else {}))


def _agree(table: Table, stamps: str | None, allowed: str | None, what: str) -> None:
    if stamps not in (None, allowed):
        raise InputError(f"{table.source} gives {what}, so stamps= cannot apply. Leave it out.")


def _said(table: Table) -> str | None:
    """The side of its interval on which the title or a header's bracket puts each time."""
    brackets = [h for h in table.columns if role(split_header(h)[0])]
    found = {
        "end" if key(match[1] or match[2]) == "end" else "start"
        for line in (*table.statements, *brackets)
        if (match := _SAID.search(line))
    }
    return found.pop() if len(found) == 1 else None


def _placed(written: Written, at_end: bool) -> np.ndarray:
    """An interval that ends as the clock changes may be stamped by the old clock or the new."""
    times = written.placed()
    if not at_end or written.zone is None:
        return times
    instant = np.timedelta64(1, "s")
    by_old = written._replace(times=written.times - instant).placed() + instant
    return max(times, by_old, key=lambda found: distinct(found[~np.isnat(found)]).size)


def _until(first: Written, last: Written, start: np.ndarray) -> np.ndarray:
    """The lengths of intervals whose ends are given, perhaps across a change of the clock."""
    early, late = last.readings()
    true, shown = np.where(early > start, early, late) - start, last.times - first.times
    # An end may be written by the clock of the start, as in "02:00 - 03:00" twice in autumn.
    by_start = first.naive & last.naive & (shown > 0 * HOUR) & (shown < DAY) & ~(true < shown)
    length = np.where(by_start, shown, true)
    length = pd.TimedeltaIndex(length).round("s").to_numpy()
    short = -length % (5 * MINUTE)
    return np.where(short <= MINUTE, length + short, length)  # as in 00:00 - 00:59


def _durations(table: Table, column: str) -> np.ndarray:
    """Lengths that are written like PT15M, and NaT for any other text."""
    codes, rows = texts(table, column)
    found = [pd.Timedelta(code) if re.fullmatch(r"PT\d\d?[MH]", code) else None for code in codes]
    return pd.TimedeltaIndex(found).as_unit("ns").to_numpy()[rows]


def each_once(
    found: Intervals, values: np.ndarray, rank: np.ndarray | None = None
) -> tuple[np.ndarray, int | None]:
    """The rows to keep, in the order of time, and the first that contradicts or overlaps another.

    A row that repeats another is left out, and so is one that another of higher `rank` corrects,
    and one with no time.
    """
    rank = np.zeros(values.size) if rank is None else rank
    rows = np.flatnonzero(~np.isnat(found.start + found.length))
    if not (found.start[rows[1:]] > found.start[rows[:-1]]).all():
        rows = rows[np.lexsort((-rank[rows], np.isnan(values[rows]), found.start[rows]))]
    start, value, own = found.start[rows], values[rows], rank[rows]
    again = np.append(False, start[1:] == start[:-1])[: rows.size]
    leader = np.flatnonzero(~again)[np.cumsum(~again) - 1]
    clash = (
        again & ~np.isnan(value) & (own == own[leader]) & ~np.isclose(value, value[leader], 1e-6)
    )
    kept = rows[~again]
    overlap = found.start[kept][1:] < (found.start + found.length)[kept][:-1]
    return kept, next(iter([*rows[clash][:1], *kept[1:][overlap][:1]]), None)
