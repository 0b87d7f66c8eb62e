"""The columns of a turbine table, or the attributes of GIS features, by their usual names."""

import re

import numpy as np
from pyproj import CRS

from wakexr.core.errors import InputError
from wakexr.io.checks.any_column import with_own_units
from wakexr.io.conventions.times import Clock
from wakexr.io.log import Log
from wakexr.io.records.farm import Layout, Names, Origin, make_rows
from wakexr.io.records.table import Table
from wakexr.io.turbines.speed_ups import table_speed_ups
from wakexr.io.vocabulary.farms import AXES, TURBINE_TERMS, axis_named, headers_for
from wakexr.io.vocabulary.words import either_keyword

_NEVER = r"\b9999\b"
"""The year that databases give to a date that has not come."""


def check_names(names: object, columns: object) -> Names:
    """The ``names=`` and ``columns=`` of a call."""
    if not set(chosen := either_keyword(names, columns)) <= set(TURBINE_TERMS):
        raise InputError(
            f"{'names' if names else 'columns'} is {chosen!r}. Map our names to your headers, as "
            f"in {{'hub_height': 'NH'}}. Ours are: {', '.join(TURBINE_TERMS)}."
        )
    return chosen


class Columns:
    """A table under our names. `names` overrules the search; None leaves a column unread.

    `patchy` is as in :class:`Layout`. `spare` holds the headers that only repeat what is read.
    """

    def __init__(self, table: Table, names: Names, *, patchy: bool = False) -> None:
        self.table, self.names, self.patchy = table, names, patchy
        self.read: dict[str, Origin] = {}
        self.spare: set[str] = set()

    def use(self, name: str, header: str, unit: str | None = None) -> None:
        self.read[name] = Origin(header, unit)

    def positions(self, *, every: bool = False) -> list[str | None]:
        """The columns of latitude, longitude, x and y. Unless `every` one is wanted, headers with
        more words count only if the usual ones make no pair.
        """
        found = [self.find(name) for name in AXES]
        if not every and (all(found[:2]) or all(found[2:])):
            return found
        for index, name in enumerate(AXES):
            headers = [header for header in self.table.columns if axis_named(header) == name]
            if found[index] is None and name not in self.names and len(headers) == 1:
                found[index] = headers[0]
        return found

    def find(self, name: str) -> str | None:
        if name not in self.names:
            column = self.table.find(*headers_for(name))
            return None if column in self.names.values() else column
        given = self.names[name]
        if given is None or given in self.table.columns:
            return given
        if (column := self.table.find(given)) is None:
            raise InputError(f"{self.table.source} has no column {given!r}. {self.found()}")
        return column

    def found(self) -> str:
        return f"Its columns are: {', '.join(self.table.columns)[:400]}."

    def text(self, name: str) -> np.ndarray:
        if (column := self.find(name)) is None:
            return np.full(len(self.table), "", object)
        self.use(name, column)
        return self.table.text(column)

    def quantity(self, name: str, unit: str, default: str) -> np.ndarray | float:
        if (column := self.find(name)) is None:
            return np.nan
        values, found = with_own_units(self.table, column, unit, default)
        self.use(name, column, found or f"{default}, assumed")
        return values

    def layout(self, name: str, x: np.ndarray, y: np.ndarray, crs: CRS | None, log: Log) -> Layout:
        """The turbines at these positions, with all that the table says of them."""
        table = self.table
        texts = {"farm": self.text("farm"), "turbine_type": self.text("turbine_type")}
        label, header = self.text("turbine"), self.find("turbine")
        # A column called "name" or "turbine" that mostly repeats names the farm or the type.
        for loose, meant in (("name", "farm"), ("turbine", "turbine_type")):
            groups = len(set(zip(texts["farm"], label, strict=True)))
            if header and header == table.find(loose) and 2 * groups <= len(label) > 2:
                if self.find(meant) is None and "turbine" not in self.names:
                    texts[meant] = label
                    self.use(meant, header)
                del self.read["turbine"]
                label = np.full(len(table), "", object)
        odd = [text for cells in (label, *texts.values()) for text in cells if not text.isascii()]
        if table.encoding_assumed and odd:
            log.caution(
                f"{name} is not UTF-8, so it is read as Windows-1252. If {odd[0]!r} is misspelt, "
                "pass encoding=."
            )
        rows = make_rows(
            [table.where(row) for row in range(len(table))],
            x,
            y,
            label=label,
            hub_height=self.quantity("hub_height", "m", "m"),
            rotor_diameter=self.quantity("rotor_diameter", "m", "m"),
            rated_power=self.quantity("rated_power", "W", "W"),
            commissioning_date=self._dates("commissioning_date"),
            decommissioning_date=self._retirements(name, log),
            speed_up=table_speed_ups(
                table, self.find("speed_up"), "speed_up" in self.names, self.read, log
            ),
            **texts,
        )
        power = self.read.get("rated_power", Origin(""))
        if bare := power.unit == "W, assumed":
            self.use("rated_power", power.header, "W, kW or MW, as fits the curve")
        chosen = {name: self.find(name) for name in self.names}
        return Layout(name, rows, crs, not bare, self.patchy, self.read, table, chosen, self.spare)

    def _dates(self, name: str, blank: str = "") -> np.ndarray:
        if (column := self.find(name)) is None:
            return np.full(len(self.table), "NaT", "M8[ns]")
        cells = [
            "" if blank and re.search(blank, cell) else cell for cell in self.table.text(column)
        ]
        try:
            # A column of zones is about the site, and doubts of an hour do not matter to a date.
            dates = Clock(self.table, [column], column, Log()).read(cells)
        except InputError as error:
            raise InputError(
                f"{error} To leave the dates out, pass columns={{'{name}': None}}."
            ) from error
        self.use(name, column)
        return dates

    def _retirements(self, source: str, log: Log) -> np.ndarray | np.datetime64:
        name = "decommissioning_date"
        try:
            dates = self._dates(name, _NEVER)
        except InputError:
            if name in self.names:
                raise
            return np.datetime64("NaT", "ns")  # such as yes and no, of which the review warns
        if (past := dates[dates < np.datetime64("now")]).size and self.names.get("status", 1):
            log.caution(
                f"{source}: By the column '{self.find(name)}', {past.size:,} of {dates.size:,} "
                f"turbines have been retired, the first on {past.min().astype('M8[D]')}. They "
                "count as running unless a study has commissioning=True or years=. Remove them, or "
                "pass columns={'status': None} to accept this."
            )
        return dates
