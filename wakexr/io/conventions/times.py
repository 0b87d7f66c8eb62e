"""The times of a table, from one column or from several, and those of a Dataset."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.air.spellings import key
from wakexr.core.errors import InputError
from wakexr.io import limits
from wakexr.io.conventions.dates import (
    Written,
    as_written,
    full_year,
    in_form,
    is_unix,
    parse_times,
    stated_form,
    whole,
)
from wakexr.io.conventions.titles import Fact
from wakexr.io.conventions.zones import offset_zone, parse_zone, title_zones, zone_in
from wakexr.io.log import Log
from wakexr.io.records.part import Reading, named
from wakexr.io.records.table import Table
from wakexr.io.refusals import refusing
from wakexr.io.vocabulary.cells import is_number, looks_dated
from wakexr.io.vocabulary.quantities import LOCAL, TIME_NAMES, UTC, names_for, role
from wakexr.io.vocabulary.units import split_header
from wakexr.io.vocabulary.words import number

_CLOCK_ONLY = re.compile(
    r"(\d{1,6}|\d\d?[:.,]\d+(:[\d.,]+)?|\d\d?\.\d\d\.00)(\s*[A-Za-z+-].{0,12})?"
)
_NO_DAY = re.compile(r"^(1899-12-3[01]|1900-01-0[01]|0 days)[ T]")
"""What Excel and pandas put before a time of day that has no date."""
_ZONED = re.compile(r"\d[:T]\d\d.*(Z|[A-Z]{3}|[-+]\d\d:?(\d\d)?)$")
_SINCE = re.compile(
    r"(?<![a-z])(milliseconds|s|sec(?:ond)?s?|min(?:ute)?s?|h|hours|days)[ _]since[ _]"
    r"(\d{4}(?:-\d\d?-\d\d?(?:[ T]\d\d:\d\d(?::\d\d)?)?|(?![-/.\d])))",
    re.I,
)
_ANY_ZONE = np.timedelta64(38, "h")
"""How far a time in UTC may lie from the midnight that begins its local date."""
_YEAR_2000 = np.datetime64("2000-01-01")
_ORDER_REMEDY = "Pass day_first=True or day_first=False, or write dates like 2024-02-01 13:00."


def read_times(table: Table, usual: str | None, reading: Reading) -> tuple[np.ndarray, list[str]]:
    """The times in UTC, and the columns that gave them. `usual` is the provider's time zone."""
    used, zone_column = time_columns(table, reading)
    if not used:
        raise InputError(
            f"{table.source} has no column of times. Call it 'time', or pass "
            "names={'time': ...}. A wind climate needs none, but 'wind_direction', 'probability', "
            "and either 'wind_speed' or 'weibull_a' and 'weibull_k'. "
            f"Found: {', '.join(list(table.columns)[:40])}."
        )
    columns = list(used.values())
    written = written_times(table, used, zone_column, usual, reading)
    times = written.in_utc(lambda row: table.where(row, columns[0]))
    if np.isnat(times).any():
        place = table.where(int(np.isnat(times).argmax()), columns[0])
        raise InputError(f"{place} has no time. Complete or remove the row.")
    if key(columns[0]) == "messdatum" and written.zone is None and written.naive.all():
        times = _by_the_dwd(table, columns[0], times, reading.log)
    return times, columns


def _by_the_dwd(table: Table, column: str, times: np.ndarray, log: Log) -> np.ndarray:
    """The German weather service stamped its minutes in CET until the end of 1999."""
    if not (early := times < _YEAR_2000).any():
        return times
    if len(table.text(column)[0]) == len("YYYYMMDDHH"):
        log.caution(
            f"{table.source}: the times were read as UTC, but the DWD's stations changed their "
            "clocks over the years. If the station's metadata say MEZ, pass timezone='CET'."
        )
        return times
    log.note("The DWD's times before 2000 were read as CET.")
    return np.where(early, times - np.timedelta64(1, "h"), times)


def time_columns(table: Table, reading: Reading) -> tuple[dict[str, str], str | None]:
    """The columns that make up the time, by their parts, and the column of its zone."""
    roles, named = _roles(table, want_utc=not reading.timezone), reading.names.get("time")
    used = _choose(table, roles, named)
    return (not named and _instead_of_a_count(table, used, reading)) or used, roles.get("zone")


def _instead_of_a_count(table: Table, used: dict[str, str], reading: Reading) -> dict[str, str]:
    """The columns of a written date, if the one `used` holds a count that is not the same time.

    A logger may count its seconds from any day, and not from 1970.
    """
    if len(used) != 1:
        return {}
    (column,), head = used.values(), table.select(np.arange(min(len(table), 500)))
    rest = replace(head, columns={c: cells for c, cells in head.columns.items() if c != column})
    if not rest.columns or not is_number(count := head.text(column)[0]):
        return {}
    other = _choose(rest, _roles(rest, want_utc=not reading.timezone), None)
    other = _instead_of_a_count(rest, other, reading) or other
    texts = _texts(rest, other) if other else []
    if len(set(texts)) < len(set(head.text(column))):  # they do not tell the rows apart
        return {}
    dates = [_guess(texts[0], order) for order in (True, False)]
    counted = _guess(_counted(head, column, [count])[0], True)
    if np.isnat(np.array(dates, "M8[ns]")).all() or any(
        abs(d - counted) < _ANY_ZONE for d in dates
    ):
        return {}
    reading.log.note(f"The times are from {', '.join(other.values())}, and not from '{column}'.")
    return other


def _guess(text: str, day_first: bool) -> np.datetime64:
    with suppress(InputError):
        return parse_times([text], str, zone=None, day_first=day_first)[0]
    return np.datetime64("NaT", "ns")


def _counted(table: Table, column: str, texts: list[str]) -> list[str]:
    """Numbers as dates, if the column says what they count, as in "hours since 1900-01-01"."""
    if not (said := _SINCE.search(f"{column} {table.units.get(column, '')}")):
        return texts
    counts = [number(text) if re.fullmatch(r"\d+([.,]\d*)?", text) else np.nan for text in texts]
    unit = {"mil": "ms", "min": "min", "day": "D"}.get(said[1][:3].lower(), said[1][0].lower())
    remedy = f"{table.source}: '{column}' gives no dates. Check what it counts, and from when."
    with refusing(remedy, ValueError, OverflowError):
        times = (pd.Timestamp(said[2]) + pd.to_timedelta(counts, unit)).round("s")
    return [text if pd.isna(time) else str(time) for text, time in zip(texts, times, strict=True)]


def written_times(
    table: Table, used: dict[str, str], zone_column: str | None, usual: str | None, reading: Reading
) -> Written:
    """The times in the columns that :func:`time_columns` chose, with their zone."""
    columns = list(used.values())
    chief = used.get("time", columns[0])
    clock = Clock(table, columns, chief, reading.log, reading, zone_column, usual)
    texts = _texts(table, used)
    written = clock.written(_counted(table, chief, texts) if len(used) == 1 else texts)
    told = _SINCE.search(clock.header) or re.search("(?i)unix|epoch|posix", chief)
    if is_unix(texts) and not told and np.nanmin(written.times) < _YEAR_2000:
        reading.log.caution(
            f"{table.source}: '{chief}' was read as seconds since 1970, which puts it in "
            f"{np.nanmin(written.times).astype('M8[Y]')}. If it counts from another day, call it "
            "like 'time (seconds since 2000-01-01)'."
        )
    return written


def has_times(table: Table) -> bool:
    """Whether any column may hold dates."""
    first = table.columns[next(iter(table.columns))][0]
    dated = {"stamp", "date", "time", "year"} & set(_roles(table, True))
    return bool(dated) or looks_dated(str(first))


def _roles(table: Table, want_utc: bool) -> dict[str, str]:
    """The best column for each part of a time."""

    def merit(column: str) -> tuple[bool, bool, int]:
        name, utc = key(split_header(column)[0]), (zone_in(column) or "").upper() in ("UTC", "GMT")
        return name != "validtime", utc != want_utc, [*map(key, TIME_NAMES), name].index(name)

    parts: dict[str, str | None] = {}
    names = [split_header(column)[0] for column in table.columns]
    before = None
    for (column, cells), name, after in zip(
        table.columns.items(), names, [*names[1:], ""], strict=True
    ):
        first = whole(next((str(cell) for cell in cells[:100] if cell != ""), ""))
        before = parts[column] = _part(name, first, before, role(after))
    return {part: c for c in sorted(parts, key=merit)[::-1] if (part := parts[c])}


def _part(name: str, first: str, before: str | None, after: str | None) -> str | None:
    """The part of a time that a column holds, by its name, its first cell and its neighbours."""
    part, on_a_day = role(name), before in ("date", "day", "doy")
    if key(name) in ("mm", "mm1", "minutes") and before == "hour":  # as in YY MM DD hh mm
        return "minute"
    if key(name) == "min":  # elsewhere it is a minimum
        return "minute" if "hour" in (before, after) else None
    if key(name) == "hours" and before == "day":
        return "hour"
    if before in ("time", "hour", "minute", "second") and key(first) in ("am", "pm"):
        return "half"
    if part in (None, "stamp") and on_a_day and re.fullmatch(r"\d\d?:\d\d(:\d\d)?", first):
        return "time"
    clock = _NO_DAY.sub("", first)
    if part == "time" and not _CLOCK_ONLY.fullmatch(clock):
        return "stamp"
    if part in ("time", "hour") and looks_dated(clock):
        return "stamp"
    return "day" if part == "date" and re.fullmatch(r"\d\d?", first) else part


def _choose(table: Table, roles: dict[str, str], named: str | None) -> dict[str, str]:
    """The columns that make up the time, by their parts, with the date's first."""
    first = next(iter(table.columns))
    if named is not None:
        roles = _around(table, roles, table.exactly(named))
    elif not {"stamp", "date", "year"} & set(roles) and first not in roles.values():
        roles = {**roles, "date": first} if looks_dated(table.text(first)[0]) else roles
    split = "hour" in roles and ("minute" in roles or "time" not in roles)
    clock = [*(("hour", "minute", "second") if split else ["time"]), "half"]
    clock = [part for part in clock if part in roles]
    timed = "date" in roles and _has_clock(table, roles["date"])
    for parts in (
        ["stamp"],
        ["date"] if timed else ["date", *clock],
        ["year", "month", "day", *clock],
        ["year", "doy", *clock],
        ["time"],
    ):
        if set(parts) <= set(roles):
            if twice := table.twice.intersection(roles[part] for part in parts):
                raise InputError(f"{table.source} has several columns '{min(twice)}'. Keep one.")
            return {part: roles[part] for part in parts}
    return {}


def _around(table: Table, roles: dict[str, str], column: str | None) -> dict[str, str]:
    """The roles if the user calls `column` the time. A date alone keeps its time of day."""
    if column is None or _has_clock(table, column):
        return {"stamp": column} if column else {}
    if column not in roles.values() or column == roles.get("stamp"):
        roles = {**roles, "date": column} if "time" in roles else {"stamp": column}
    return {part: held for part, held in roles.items() if part != "stamp" or held == column}


def _has_clock(table: Table, column: str) -> bool:
    """Whether a column holds dates with times of day, other than midnight."""
    timed = re.compile(r"\d[ T_]+(?!0?0:00)\d\d?:\d\d|^\d{10}")
    return any(timed.search(str(cell)[:80]) for cell in table.columns[column][:500])


def _texts(table: Table, used: dict[str, str]) -> list[str]:
    """Each row's time as one text, which is empty if a part is missing."""
    cells = {part: list(map(whole, table.text(column))) for part, column in used.items()}
    if len(cells) == 1:
        return next(iter(cells.values()))
    rows = [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]
    clocks = cells.get("time") or cells.get("hour") or [""]
    counts = [text for text in clocks if text.isdigit()]
    width = max(map(len, counts), default=0)
    if width and "minute" not in cells and (width > 2 or max(map(int, counts)) > 24):
        width = 6 if width > 4 else 4
    named = key(used.get("time", ""))
    width = len(named) if named in ("hhmm", "hhmmss") else width
    fractions = "time" in cells and all(re.fullmatch(r"0|0[.,]\d+", text) for text in clocks)
    return [
        f"{_date(row)} {_clock(row, width, fractions)} {row.get('half', '')}".strip()
        * all(row.values())
        for row in rows
    ]


def _date(row: dict[str, str]) -> str:
    if "date" in row:
        return re.sub(r"[ T]00:00(:00)?$", "", row["date"])
    year = row["year"]
    year = str(full_year(year.zfill(2))) if len(year) < 3 and year.isdecimal() else year
    if "doy" not in row:
        return f"{year}-{row['month']:0>2}-{row['day']:0>2}"
    if re.fullmatch(r"[12]\d{3} \d{1,3}", text := f"{year} {row['doy']}", re.A):
        day = str(np.datetime64(f"{year}-01-01") + int(row["doy"]) - 1)
        return day if day.startswith(year) else f"day {text}"
    return f"day {text}"


def _clock(row: dict[str, str], width: int, fractions: bool) -> str:
    """The time of day, from 13:30, 1330, 13 and 30, 13.5 hours or 0.5625 days."""
    text = _NO_DAY.sub("", row.get("time") or row.get("hour", "")).removesuffix(" Uhr")
    text = re.sub(r"^(\d\d?)(?:h(\d\d)|\.(\d\d)\.00)$", r"\1:\2\3", text)
    if "minute" in row:
        return f"{text:0>2}:{row['minute']:0>2}:{row.get('second', ''):0>2}"
    if text.isdigit():
        return ":".join(re.findall("..", text.zfill(width))) if width > 2 else f"{text:0>2}:00"
    if re.fullmatch(r"\d\d?[.,]\d{1,20}", text) and (fractions or "hour" in row):
        minutes = round(number(text) * (1440 if fractions else 60))
        return f"{minutes // 60:02d}:{minutes % 60:02d}"
    return text


def find_times(
    ds: xr.Dataset, label: str, name: str | None, zone: str | None
) -> xr.DataArray | None:
    """The times in UTC. `name` is the user's for them, and `zone` that of times that name none."""
    wanted = (name,) if name else (*TIME_NAMES, *names_for("stamp", "time"))
    dated = [ds[dim] for dim in ds.dims if dim in ds.coords and ds[dim].dtype.kind == "M"]
    candidates = named(ds, wanted, "time") + dated
    for array in sorted(candidates, key=lambda array: (array.dtype.kind != "M", not array.dims)):
        limits.check_steps(array.size, f"{label}: '{array.name}'")
        if getattr(array.dtype, "tz", None) is not None:
            utc = pd.DatetimeIndex(array.to_index()).tz_convert(None).as_unit("ns")
            return xr.DataArray(utc.to_numpy(), dims=array.dims)
        values = np.asarray(array.values).ravel()
        if array.dtype.kind in "fiu" and "since" not in str(array.attrs.get("units")):
            if array.attrs.get("units") != "day as %Y%m%d.%f":
                continue
            days = pd.to_datetime(values.astype(int).astype(str), format="%Y%m%d")
            values = (days + pd.to_timedelta(values % 1, "D")).round("min").values
        elif array.dtype.kind in "fiu":
            try:
                values = xr.decode_cf(xr.Dataset({"t": array.variable}))["t"].values.ravel()
            except (ValueError, OverflowError) as error:
                raise InputError(
                    f"{label}: '{array.name}' in {array.attrs['units']!r} gives no dates. Write "
                    "its units like 'hours since 2020-01-01'."
                ) from error
        return xr.DataArray(_in_utc(values, label, zone).reshape(array.shape), dims=array.dims)
    return None


def _in_utc(values: np.ndarray, label: str, zone: str | None) -> np.ndarray:
    if values.dtype.kind == "M" and zone is None:
        return values.astype("M8[ns]")
    texts = [v.decode() if isinstance(v, bytes) else str(v) for v in values]
    cells = [text.replace("_", " ") for text in texts]
    return parse_times(cells, lambda row: f"{label}, time step {row}", zone=zone, day_first=None)


@dataclass
class Clock:
    """`columns` are all that make up the time, and `chief` is that of the time of day."""

    table: Table
    columns: list[str]
    chief: str
    log: Log
    reading: Reading | None = None
    """The call, if it is one that takes ``timezone=`` and ``day_first=``."""
    zone_column: str | None = None
    usual: str | None = None
    """The provider's zone."""

    @property
    def header(self) -> str:
        return " ".join(f"{column} {self.table.units.get(column, '')}" for column in self.columns)

    @property
    def asked(self) -> str | None:
        return self.reading.timezone if self.reading else None

    def read(self, texts: list[str]) -> np.ndarray:
        """The times in UTC."""
        return self.written(texts).in_utc(self._where)

    def _where(self, row: int) -> str:
        return self.table.where(row, self.columns[0])

    def written(self, texts: list[str]) -> Written:
        """A cell's own zone comes first, then the user's, then the table's."""
        table, own = self.table, is_unix(texts) or _ZONED.search(texts[0])
        stated = Fact[list[str | None]]() if own else self.zones()
        zone = self.asked or next(iter(stated.value or []), None)
        if not own and not self.asked and len(set(rows := self._row_zones())) > 1:
            texts = [f"{text} {each}" for text, each in zip(texts, rows, strict=True)]
        table.use("time", *self.columns)
        table.use("the order of dates", *filter(stated_form, table.statements))
        order = self.reading.day_first if self.reading else None
        if isinstance(order, str):
            raise InputError(f"day_first is {order!r}. Give True or False.")
        if order is None and (form := stated_form(" ".join([self.header, *table.statements]))):
            texts = in_form(texts, form)
        found = as_written(texts, self._where, zone, order, _ORDER_REMEDY if self.reading else None)
        if not own:
            self._tell(zone, stated, found.times[~np.isnat(found.times)])
        return found

    def zones(self) -> Fact[list[str | None]]:
        """Those of the header, the provider, a column or the title. None is one not understood."""
        named, found = self._named(), Fact[list[str | None]]()
        if zone := named or self.usual or next(filter(None, self._row_zones()), None):
            return found._replace(value=[zone])
        found = title_zones(self.table.statements, split_header(self.chief)[0])
        likeliest = next(iter(found.value or []), None)
        if not self.asked and (likeliest == "local" or (zone_in(self.header) and not likeliest)):
            local, keyword = "local time.", "zone, as in timezone='Europe/Berlin' or"
            if not self.reading:
                local, keyword = "local time, which is ambiguous.", "zone"
            raise InputError(
                f"{self.table.source}: '{self.chief}' is {local} Name the {keyword} in the header, "
                "such as 'time (UTC+1)'."
            )
        return found

    def _named(self) -> str | None:
        named = zone_in(self.header)
        return None if str(named).lower() in LOCAL else named

    def _row_zones(self) -> list[str]:
        """Each row's zone, if it is a column that gives it."""
        if not self.zone_column or self._named() or self.usual:
            return []
        cells = self.table.text(self.zone_column)
        zones = {cell: offset_zone(cell, self.zone_column) or cell for cell in set(cells)}
        return [zones[cell] for cell in cells] if any(cells) else []

    def _tell(self, zone: str | None, stated: Fact[list[str | None]], times: np.ndarray) -> None:
        """Say which zone was used, in a warning if the table speaks of another."""
        log, source, zones = self.log, self.table.source, stated.value or []
        settle = "timezone=" if self.reading else "the zone in the header"
        if self.asked:
            if zones and _agree(zone, zones[0], times) is False:
                log.caution(f"{source} says {zones[0]}, but timezone= was used.")
            return
        if rows := set(self._row_zones()):
            self.table.use("time zone", str(self.zone_column))
        if rows - set(UTC):
            log.caution(
                f"{source}: the times were taken to be in the zone that '{self.zone_column}' "
                f"gives. If they are not, pass {settle}."
            )
        if not all(_agree(zone, other, times) for other in zones):
            log.caution(
                f"{source}: the time zone is not clear from {stated.quoted}. The times were read "
                f"as {zone or 'UTC'}. Pass {settle} to settle it."
            )
        elif stated.lines:
            self.table.use("time zone", *stated.lines)
            log.note(f"The times were read as {zone}, as the title of {source} says.")
        elif not zone and key(self.chief) != "validtime":
            log.note("The table names no time zone, so its times were read as UTC.")


def _agree(one: str | None, other: str | None, times: np.ndarray) -> bool | None:
    """Whether two zones give the same times, or None if one is not understood."""
    days = pd.DatetimeIndex(np.unique(times.astype("M8[D]")).astype("M8[s]"), tz="UTC")
    try:
        clocks = [days.tz_convert(parse_zone(str(zone))).tz_localize(None) for zone in (one, other)]
    except InputError:
        return None
    return clocks[0].equals(clocks[1])
