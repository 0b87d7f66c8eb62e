"""A table of energy prices: by interval, or by any of year, month and hour."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.air.spellings import key
from wakexr.core.errors import InputError, nearest
from wakexr.io.checks.account import completed, some
from wakexr.io.conventions.intervals import Intervals, Timing, each_once, is_time_name
from wakexr.io.conventions.times import Clock
from wakexr.io.formats.long_table import distinct_rows, texts
from wakexr.io.formats.markets import market_of
from wakexr.io.ledgers import Ledger, Opener, checked_names, named_column, without_fills
from wakexr.io.log import Log
from wakexr.io.records.part import Reading
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import is_missing
from wakexr.io.vocabulary.quantities import UTC, is_price, names_for, price_unit
from wakexr.io.vocabulary.units import split_header

NO_CURRENCY = "currency units/MWh"
_CALENDAR = {"year": (1900, 2200), "month": (1, 12), "hour": (0, 23)}
_AREAS = ["price area", "bidding zone", "area", "map code", "area map code", "area name"]
_AREAS += ["area display name", "zone", "region", "country"]
_AUCTIONS = {"contract type": "day.?ahead", "sequence": r"\D*1|without.*|"}
"""ENTSO-E's columns that tell auctions apart, and how they call the coupled day-ahead one."""
_IN_MONEY = re.compile(r"\s*[\[(][^\[\]()]*/[^\[\]()]*Wh\w?[\])]|(?<=[a-z])[A-Z]{3}$")
_KEYWORD = re.compile("(timezone|day_first|stamps|sheet|encoding)=")
_LOWEST = -900
"""-999 is a fill value, but markets do clear at -99.99."""


def open_prices(
    source: Any,
    *,
    area: str | None = None,
    names: dict[str, str] | None = None,
    units: str | None = None,
    stamps: str | None = None,
    timezone: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read energy prices, for the ``prices=`` of a study.

    A study takes a file's path too. This function is for files that need one of its keywords.

    Parameters
    ----------
    source : str, Path, DataFrame, Series, Dataset or a list of these
        A file, a pattern or a folder of tables by time, or one table by any of ``year``,
        ``month`` and ``hour``. The exports of ENTSO-E, SMARD and Energinet are read as they are.
    area : str, optional
        The bidding zone, as the file calls it, if it has several.
    names : dict of str to str, optional
        Your column for each of ``time``, ``price`` and ``area`` that is not recognised.
    units : str, optional
        The unit, such as ``"EUR/MWh"``, if the file gives none or a wrong one.
    stamps : {"start", "end"}, optional
        Which end of its interval a time marks. The default is the start, unless the file says
        otherwise.
    timezone, day_first, sheet, encoding : optional
        As in :func:`open_production`.

    Returns
    -------
    DataArray
        The prices, with their unit in the attribute ``units``, since pint knows no currencies.
        ``time`` is the start of each interval in UTC, and the coordinate ``interval`` its length.
        The attribute ``notes`` says what was done.

    Raises
    ------
    InputError
        If the price, its unit or its zone is unclear, or if a time has two prices.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"t": ["2024-07-01 12:00", "2024-07-01 13:00"], "DA": [61.5, -2.0]})
    >>> prices = open_prices(
    ...     table, names={"time": "t", "price": "DA"}, units="EUR/MWh", timezone="Europe/Berlin"
    ... )
    >>> prices.values, prices.time.dt.hour.values
    (array([61.5, -2. ]), array([10, 11]))
    """
    if not isinstance(units, str | None) or (units is not None and "/" not in units):
        raise InputError(f"units is {units!r}. Give money over energy, such as 'EUR/MWh'.")
    reading = Reading(
        checked_names(names, ["time", "price", "area"]), {}, None, timezone, day_first
    )
    return _Call(reading, area, units, stamps).open(source, sheet, encoding)


def read_prices(source: Any, log: Log | None = None) -> xr.DataArray:
    """The prices as :func:`open_prices` reads them with no keywords."""
    try:
        return _Call(Reading({}, {}, log=log or Log())).open(source)
    except InputError as error:
        if "open_prices" in str(error) or not (said := _KEYWORD.search(str(error))):
            raise
        raise InputError(f"{error} For prices, use wx.open_prices(..., {said[0]}...).") from error


class _Rows(NamedTuple):
    table: Table
    intervals: Intervals
    values: np.ndarray


@dataclass
class _Call:
    reading: Reading
    area: str | None = None
    units: str | None = None
    stamps: str | None = None
    found_units: set[str] = field(default_factory=set)

    def open(
        self, source: Any, sheet: str | None = None, encoding: str | None = None
    ) -> xr.DataArray:
        theirs, log = set(map(key, self.reading.names.values())), self.reading.log

        def known(name: str) -> bool:
            return key(name) in theirs or is_time_name(name) or is_price(name)

        # A Series with no unit is for each MWh, as a plain number is.
        bare = NO_CURRENCY if isinstance(source, pd.Series) else None
        ledgers = Opener(known, self.reading, sheet, encoding).ledgers(source)
        parts = [self._read(ledger, bare) for ledger in ledgers]
        if len(self.found_units) > 1:
            raise InputError(f"The prices are in {some(sorted(self.found_units))}. Give one unit.")
        timed = [part for part in parts if isinstance(part, _Rows)]
        if isinstance(parts[0], xr.DataArray) and len(parts) == 1:
            prices = parts[0]
        elif len(timed) < len(parts):
            raise InputError("Prices by year, month or hour must be in one table. Join them.")
        else:
            prices = _joined(timed)
        return prices.rename("price").assign_attrs(log.close(), units=self.found_units.pop())

    def _read(self, ledger: Ledger, bare: str | None) -> _Rows | xr.DataArray:
        head, log = ledger.head, self.reading.log
        timing = Timing.of(head, self.reading, self.stamps)
        calendar = {name: column for name in _CALENDAR if (column := head.find(*names_for(name)))}
        axes = timing.columns if timing else [*calendar.values()]
        area = named_column(head, self.reading.names, "area") or ledger.along or head.find(*_AREAS)
        columns = self._candidates(head, [*axes, *filter(None, [area])], bare)
        if not axes or not columns:
            raise InputError(
                f"{head.source} needs a column like 'price (EUR/MWh)', and either one 'time' or "
                f"any of 'year', 'month' and 'hour'. Found: {some(head.columns)}. Name others "
                "with wx.open_prices(..., names={'time': ..., 'price': ...})."
            )
        others = [area, *map(head.find, (*_AUCTIONS, "currency")), head.find(*names_for("zone"))]
        table = ledger.read([*axes, *filter(None, others)], columns)
        table = _main_auction(self._in_area(table, area), log)
        # ENTSO-E's older downloads name their one area at the head of an empty column.
        headed = [column for column in head.columns if column.startswith("BZN|")]
        if headed and self.area is not None:
            self._place(table, headed)
        column = self._choose(table, columns, by_column=not (area or headed))
        self.found_units.add(self._unit(table, column, bare))
        values = without_fills(table.columns[column], _LOWEST, table, column, log)
        table.use("price", column)
        found: _Rows | xr.DataArray
        if timing:
            distinct, rows = distinct_rows(table, timing.columns)
            clock = timing.read(distinct)
            found = _Rows(table, clock.intervals(rows, ~np.isnan(values), table.where), values)
            clock.close()
        else:
            found = self._by_calendar(table, calendar, values)
        log.entries += completed([], head, Path(head.source).name)
        return found

    def _candidates(self, head: Table, axes: list[str], bare: str | None) -> list[str]:
        if named := named_column(head, self.reading.names, "price"):
            return [named]
        rest = [column for column in head.columns if column not in axes]
        found = [c for c in rest if is_price(c) or is_price(head.units.get(c, ""))]
        return found or (rest if len(rest) == 1 and (bare or self.units or head.units) else [])

    def _in_area(self, table: Table, column: str | None) -> Table:
        if column is None:
            return table
        areas, rows = texts(table, column)
        if len(areas) > 1 or self.area is not None:
            table.use("bidding zone", column)
            return table.select(rows == self._place(table, list(areas)))
        return table

    def _place(self, table: Table, areas: list[str]) -> int:
        """Which of these the user asks for. ENTSO-E writes DK1 as BZN|DK1."""
        if self.area is None:
            raise InputError(
                f"{table.source} has several series of prices ({', '.join(areas[:40])}). Choose "
                f"one with wx.open_prices(..., area={areas[0]!r})."
            )
        word = re.compile(rf"(?<!\w){re.escape(str(self.area))}(?!\w)", re.I)
        found = [a for a in areas if key(a) == key(self.area)] or [*filter(word.search, areas)]
        if len(found) != 1:
            raise InputError(
                f"{table.source} has no area {self.area!r}. {nearest(self.area, areas)}"
            )
        return areas.index(found[0])

    def _choose(self, table: Table, columns: list[str], by_column: bool) -> str:
        """The day-ahead price comes before others, and euros before the same in other money."""
        filled = [c for c in columns if not np.isnan(table.columns[c]).all()] or columns
        plain = [c for c in filled if key(split_header(c)[0]) == "price"]
        ahead = [c for c in filled if re.search("(?i)day.?ahead|spot", c)]
        kept = filled if self.area and by_column else plain or ahead or filled
        by_name: dict[str, str] = {}
        for column in sorted(kept, key=lambda c: not str(price_unit(c)).startswith("EUR")):
            by_name.setdefault(_series_of(column), column)
        chosen = next(iter(by_name.values()))
        if len(by_name) > 1 and not by_column:
            raise InputError(
                f"{table.source} has several columns of prices ({some(by_name.values())}). Choose "
                "one with wx.open_prices(..., names={'price': ...})."
            )
        if by_column and (len(by_name) > 1 or self.area is not None):
            chosen = list(by_name.values())[self._place(table, list(by_name))]
        if len(filled) > 1:
            unasked = self.area is None and len(set(map(_series_of, filled))) > 1
            self.reading.log.tell(unasked, f"{table.source}: the prices are those in '{chosen}'.")
        return chosen

    def _unit(self, table: Table, column: str, bare: str | None) -> str:
        stated = table.unit(column) or ""
        unit = price_unit(f"({stated})" if column in table.units else column)
        titled = (price_unit(line) for line in table.statements)
        unit = unit or stated * ("/" in stated) or next(filter(None, titled), "")
        currency, _, energy = unit.partition("/")
        if not self.units and (own := table.find("currency")):
            table.use("currency", own)
            cells = texts(table.select(~np.isnan(table.columns[column])), own)[0]
            said = [price_unit(c) or c for c in (currency, *cells) if not is_missing(c)]
            if len(currencies := list(dict.fromkeys(c for c in said if key(c) != "currency"))) > 1:
                raise InputError(
                    f"{table.source}: the prices are in {some(currencies)}. Keep one currency."
                )
            currency = next(iter(currencies), "")
        energy = energy or market_of(table.columns).energy or ""
        if found := self.units or (f"{currency}/{energy}" if currency and energy else None):
            return found
        if bare is None:
            raise InputError(
                f"{table.source} needs a column like 'price (EUR/MWh)', but '{column}' names no "
                "money and energy. Pass wx.open_prices(..., units='EUR/MWh')."
            )
        return f"{currency}/MWh" if currency else bare

    def _by_calendar(
        self, table: Table, columns: dict[str, str], values: np.ndarray
    ) -> xr.DataArray:
        reading = self.reading
        if (self.stamps, reading.day_first) != (None, None) or reading.timezone not in (None, *UTC):
            raise InputError(
                f"{table.source} has no dates, so stamps=, day_first= and timezone= cannot apply. "
                "Give its hours in UTC."
            )
        keys = {name: _calendar(table, column, name) for name, column in columns.items()}
        if hour := columns.get("hour"):
            zones = Clock(
                table, [hour], hour, reading.log, zone_column=table.find(*names_for("zone"))
            ).zones()
            if other := next((z or zones.quoted for z in zones.value or [] if z not in UTC), None):
                raise InputError(f"{table.source}: '{hour}' is in {other}. Give the hours in UTC.")
        index = pd.MultiIndex.from_arrays(list(keys.values()), names=list(keys))
        if (twice := index.duplicated()).any():
            raise InputError(
                f"{table.where(int(twice.argmax()))}: its {' and '.join(keys)} has a price "
                "already. Give each one price."
            )
        return pd.Series(values, index).to_xarray()


def _series_of(column: str) -> str:
    """A header without its unit, and without what SMARD says of its resolution."""
    name = _IN_MONEY.sub("", column)
    return re.sub(r" (Original|Berechnete |Calculated ).*(ösungen|resolutions?)$", "", name)


def _main_auction(table: Table, log: Log) -> Table:
    for name, main in _AUCTIONS.items():
        if column := table.find(name):
            kinds, rows = texts(table, column)
            kept = np.array([bool(re.fullmatch(main, kind, re.I)) for kind in kinds])
            if kept.any() and not kept.all():
                log.caution(
                    f"{table.source}: the rows of {some(kinds[~kept])} in '{column}' were left out."
                )
                table = table.select(kept[rows])
    return table


def _calendar(table: Table, column: str, name: str) -> np.ndarray:
    values, (low, high) = table.numbers(column), _CALENDAR[name]
    table.use(name, column)
    if (zone := split_header(column)[1]) not in (None, "UTC", "h"):
        raise InputError(f"{table.source}: '{column}' is in {zone}. Give the {name}s in UTC.")
    if (wrong := ~np.isin(values, np.arange(low, high + 1))).any():
        raise InputError(
            f"{table.where(int(wrong.argmax()), column)}: give a whole number from {low} to {high}."
        )
    return values.astype(int)


def _joined(parts: list[_Rows]) -> xr.DataArray:
    """The prices of all tables in the order of time. Rows with none are left out."""
    start, length = map(np.concatenate, zip(*(part.intervals for part in parts), strict=True))
    values = np.concatenate([part.values for part in parts])
    given = np.flatnonzero(~np.isnat(start) & ~np.isnan(values))
    if not given.size:
        raise InputError(
            f"{parts[0].table.source} holds no price. Check that it is the right file."
        )
    rows, clash = each_once(Intervals(start[given], length[given]), values[given])
    if clash is not None:
        places = [(part.table, row) for part in parts for row in range(len(part.table))]
        table, row = places[given[clash]]
        raise InputError(
            f"{table.where(row)}: {start[given[clash]].astype('M8[m]')} UTC has a price already. "
            "Give each time one price. If the times are local, pass "
            "wx.open_prices(..., timezone='Europe/Berlin') or the like."
        )
    rows = given[rows]
    return xr.DataArray(values[rows], {"time": start[rows]}).assign_coords(
        interval=("time", length[rows])
    )
