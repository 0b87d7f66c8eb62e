"""Which columns of a table hold the meters' names, their production and their status."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from wakexr.air.spellings import key
from wakexr.core.errors import InputError
from wakexr.io.checks.account import some
from wakexr.io.conventions.intervals import is_time_name
from wakexr.io.formats.markets import market_of
from wakexr.io.ledgers import named_column
from wakexr.io.log import Log
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import is_missing, is_number
from wakexr.io.vocabulary.labels import MEANS, STATISTICS, read_header
from wakexr.io.vocabulary.units import split_header
from wakexr.io.vocabulary.words import any_of, words

METERS = {
    "turbine": "turbine turbinename windturbinename turbineid turbid turbineno turbinenumber "
    "windturbine wtg wtgid wtgname wt wec wea anlage",
    "farm": "farm farmname windfarm windfarmname windpark park generationunitname generationunit "
    "powersystemresourcename unitname bmunit bmunitid bmu bmuid nationalgridbmunitid ngcbmunitid "
    "generationunitcode farmid plant plantname site sitename meter metername meterid unit unitid "
    "asset assetid assetname name id",
}
"""The names of a long table's column of meters, the best first."""
STATES = {
    "availability": "availability available avail verfügbarkeit verfuegbarkeit",
    "curtailment": "curtailment curtailed curtail derated derating abregelung",
    "status": "status state betriebszustand zustand",
}
_MADE = "power activepower energy production generation output leistung wirkleistung energie "
_MADE += "ertrag erzeugung einspeisung quantity volume export p pwr patv value"
_ASIDE = [*MEANS, "active", "actual", "net", "metered", "aggregated", "code", "flag", "operating"]
_OTHER = {*STATISTICS, "reactive", "apparent", "capacity", "consumption", "import", "setpoint"}
_OTHER |= {"possible", "potential", "expected", "theoretical", "rated", "nominal", "limit", "lost"}
_OTHER |= {"loss", "losses", "forecast", "reference", "factor", "curve", "price", "budget", "data"}
_OTHER |= {"deviation", "speed", "direction", "temperature", "blindleistung", "scheduled", "set"}
_TOTALS = ("total", "sum", "summe", "gesamt", "all", "farmtotal")
_UNIT = re.compile(
    r"(?<![^\W_])(?:([kMG]) ?W ?([h·]?h?)|(?<=[\[(])W(h?)(?=[\])]))(?![^\W_]|/)", re.I
)
_IN_FULL = re.compile(r"(?<![a-z])(kilo|mega|giga)?watts?([\W_]*hours?)?(?![a-z])", re.I)
_TURBINE = re.compile(r"(?<![a-z])(turbine|wtg|wec|wea|wt|t)[ _-]?[a-z]?\d+$", re.I)
_GAP = r"(?:[\s_.:/|,]|(?<=\s)-)"


class Output(NamedTuple):
    """A column of power or energy, and its meter, if the header names one."""

    column: str
    unit: str
    meter: str


def output_unit(text: str | None) -> str | None:
    """The unit of power or energy in a text.

    >>> output_unit("T1_power_kw"), output_unit("Export (MWh) net"), output_unit("EUR/MWh")
    ('kW', 'MWh', None)
    """
    text = _IN_FULL.sub(lambda m: f"{(m[1] or '')[:1]}W{'h' * bool(m[2])}", text or "")
    text = re.sub(r"^h(?:our)?\W+(\w?W)$", r"\1h", text)  # pint puts the hour first
    text = f"({text})" if text.lower() in ("w", "wh") else text
    match = _UNIT.search(text)
    if not match or text[: match.start()].endswith("/"):
        return None
    prefix = (match[1] or "").upper().replace("K", "k")
    return f"{prefix}W{'h' * bool(match[2] or match[3])}"


def is_known(name: str) -> bool:
    """Whether a header is likely to be one of a table of production."""
    said = set(words(name).split())
    named = key(name) in " ".join(METERS.values()).split()
    return named or is_time_name(name) or not said.isdisjoint(_MADE.split())


def _bare(header: str) -> str:
    """A header without its unit."""
    name, unit = split_header(header := unicodedata.normalize("NFKC", header))
    name = name if unit and (output_unit(unit) or unit in ("percent", "1")) else header
    return re.sub(r"[\[(]\s*[\])]", "", _UNIT.sub("", name)).strip(" _,")


def _without(name: str, said: Iterable[str]) -> str:
    """A name without these words at its ends. A hyphen joins words, as in "C-Power"."""
    run = rf"(?:{any_of([*said, *_ASIDE])})"
    ends = rf"^(?:{run}+(?:{_GAP}+|$))+|(?:(?:{_GAP}|(?<=\d)-?){{1,3}}{run})+$"
    return re.sub(ends, "", name[:200], flags=re.I)


@dataclass
class Columns:
    """What one table holds. `units` is the user's, by column or for all."""

    head: Table
    names: Mapping[str, str]
    units: Mapping[str, str] | str
    log: Log
    timed: list[str]
    along: str | None = None
    meters: dict[str, str] = field(default_factory=dict)
    """The columns that name each row's meter, and then what tells those of one name apart."""
    outputs: list[Output] = field(default_factory=list)
    states: dict[tuple[str, str], str] = field(default_factory=dict)
    """The columns of each kind of state, by that kind and their meter."""

    def __post_init__(self) -> None:
        self.meters = self._meters()
        rest = [c for c in self.head.columns if c not in (*self.timed, *self.meters.values())]
        stated = {c: kind for c in rest if (kind := self._kind_of_state(c))}
        self.outputs = self._outputs([column for column in rest if column not in stated])
        self.states = self._states(stated)

    @property
    def by(self) -> str | None:
        """Whether the table says that its meters are turbines or farms."""
        numbered = all(_TURBINE.search(output.meter) for output in self.outputs)
        return next(iter(self.meters), "turbine" if numbered else None)

    @property
    def of_units(self) -> list[str]:
        """The column that holds the unit of each row, if there is one."""
        own = self.head.find("unit", "units", "einheit")
        return [own] if own and _UNIT.fullmatch(self.head.text(own)[0]) else []

    def named(self, ours: str) -> str | None:
        return named_column(self.head, self.names, ours)

    def given_unit(self, column: str) -> str | None:
        given = self.units if isinstance(self.units, Mapping) else {}
        return given.get(column) or given.get(split_header(column)[0])

    def _meters(self) -> dict[str, str]:
        if named := {kind: column for kind in METERS if (column := self.named(kind))}:
            return named
        found = {}
        for kind, spellings in METERS.items():
            columns = (self.head.find(name) for name in spellings.split())
            if kind not in self.names and (
                column := next(filter(self._names_meters, columns), None)
            ):
                found[kind] = column
        # ENTSO-E's names are not unique.
        code = self.head.find("generation unit code", "generation unit eic")
        if code and found.get("farm", code) != code:
            found["code"] = code
        return found or ({"farm": self.along} if self.along else {})

    def _names_meters(self, column: str | None) -> bool:
        """A column "unit" may hold MW, "farm" a power, and "id" the number of the row."""
        if column is None or self._unit(column):
            return False
        cells = self.head.text(column)
        counts = key(column) == "id" and len(set(cells)) == len(cells)
        measures = any(is_number(cell) and not cell.isdigit() for cell in cells)
        return not (column in self.of_units or measures or counts)

    def _kind_of_state(self, column: str) -> str | None:
        if named := [kind for kind in STATES if column == self.named(kind)]:
            return named[0]
        said = set(words(column).split())
        kind = next((k for k, names in STATES.items() if said.intersection(names.split())), None)
        powered = self._unit(column) and kind != "curtailment"  # as in "available power"
        other = said & _OTHER - {"loss", "losses", "lost"} or said & {"not", "non"}
        taken = column in (self.named("power"), self.named("energy"))
        return None if powered or other or taken or kind in self.names else kind

    def _unit(self, column: str) -> str | None:
        stated = self.given_unit(column) or self.head.units.get(column) or column
        return output_unit(stated)

    def _outputs(self, columns: list[str]) -> list[Output]:
        head, named = self.head, self.named("power") or self.named("energy")
        numeric = [c for c in columns if self._unit(c) or self._is_numeric(c)]
        unfit = {*_OTHER, *STATES["availability"].split(), *STATES["curtailment"].split()}
        fitting = [c for c in numeric if unfit.isdisjoint(words(c).split())]
        fitting = [c for c in fitting if self._unit(c) or not self._is_something_else(c)]
        plain = {c: _without(_bare(c), _MADE.split()) for c in [*fitting, *filter(None, [named])]}
        worded = [c for c in fitting if plain[c] != _bare(c)]
        chosen = [named] if named else [c for c in fitting if self._unit(c)] or worded or fitting
        if isinstance(self.units, str) and not (named or worded):
            chosen = fitting
        # Among farms, one that is called "Ocean Power" keeps its name.
        strip = 2 * len({*chosen} & {*worded}) > len(chosen) or "" in plain.values()
        found = [
            Output(c, self._unit(c) or self._common_unit(c), plain[c] if strip else _bare(c))
            for c in chosen
        ]
        found = self._one_each(found)
        if not found:
            raise InputError(
                f"{head.source} has no column of power or energy. Call it like 'power (kW)' or "
                f"'Farm A (MWh)', or pass names={{'power': ...}}. Found: {some(head.columns)}."
            )
        if isinstance(self.units, str) and output_unit(self.units) not in {o.unit for o in found}:
            raise InputError(
                f"{head.source} states the unit of '{found[0].column}', so units={self.units!r} "
                "cannot apply. To overrule it, give a dict by column."
            )
        self._tell_unread(found, numeric, fitting)
        return found

    def _tell_unread(self, found: list[Output], numeric: list[str], fitting: list[str]) -> None:
        """It takes a warning if a column that is not read may be another meter of a wide table."""
        unread = [c for c in numeric if c not in {output.column for output in found}]
        if self.meters or self.named("power") or self.named("energy"):
            doubtful = []
        elif found[0].meter:  # beside "T01 power", "T01 power max" is no further meter
            doubtful = [c for c in unread if self._unit(c) or c in fitting]
            doubtful = [c for c in doubtful if not any(key(o.meter) in key(c) for o in found)]
        else:
            doubtful = [c for c in unread if c in fitting and self._unit(c) == found[0].unit]
        if unread:
            text = f"{self.head.source}: not read as production: {some(doubtful or unread)}."
            self.log.tell(doubtful, text)

    def _is_numeric(self, column: str) -> bool:
        cells = [cell for cell in self.head.text(column)[:200] if not is_missing(cell)]
        return 2 * sum(map(is_number, cells)) >= len(cells)

    def _is_something_else(self, column: str) -> bool:
        """Whether a column has a unit of another kind, or is the weather or an index."""
        name, unit = split_header(column)
        indexed = re.fullmatch(r"index|id|unnamed\d+", key(name)) or is_time_name(name)
        weather = read_header(column)[0].quantity and not re.fullmatch(r"[A-Z][ _-]?\d\d?", name)
        return bool(self.head.units.get(column) or unit or indexed or weather and key(name) != "p")

    def _common_unit(self, column: str) -> str:
        """The unit that the user, a column, the title or the provider gives all the values."""
        head, energy = self.head, market_of(self.head.columns).energy
        cells = {output_unit(text) for own in self.of_units for text in head.text(own)}
        lines = [s for s in head.statements if not re.search(r"(?i)\d\s?[kmg]W|capacity|rated", s)]
        titled = {unit for line in lines if (unit := output_unit(line))}
        usual = energy and (energy if key(column) == "quantity" else energy.removesuffix("h"))
        given = output_unit(self.units) if isinstance(self.units, str) else None
        found = given or next(
            (s.pop() for s in (cells, titled) if len(s) == 1 and None not in s), usual
        )
        if not found:
            raise InputError(
                f"{head.source}: '{column}' has no unit. Write it like '{column} (kW)', or pass "
                "units='kW' for power, or units='kWh' for the energy of each interval."
            )
        return found

    def _one_each(self, found: list[Output]) -> list[Output]:
        """One column for each meter. Power comes before energy, and a total is not a meter."""
        numbered = [output for output in found if _TURBINE.search(output.meter)]
        if len(numbered) > max(len(found) / 2, 1) and "turbine" not in self.meters:
            self.meters, found = {}, numbered
        elif (plain := [output for output in found if not output.meter]) or self.meters:
            found = [output._replace(meter="") for output in plain or found]
        elif len(found) > 2:
            found = [output for output in found if key(output.meter) not in _TOTALS]
        chosen = []
        for meter in dict.fromkeys(output.meter for output in found):
            own = [output for output in found if output.meter == meter]
            own = [output for output in own if not output.unit.endswith("h")] or own
            if len(own) > 1:
                raise InputError(
                    f"{self.head.source} has several columns of production for one meter "
                    f"({some(each.column for each in own)}). Choose with names={{'power': ...}}."
                )
            chosen += own
        return chosen

    def _states(self, stated: dict[str, str]) -> dict[tuple[str, str], str]:
        """A state with no meter in its name holds for all."""
        meters = {key(output.meter): output.meter for output in self.outputs}
        found: dict[tuple[str, str], str] = {}
        for column, kind in stated.items():
            name = _without(_bare(column), [*STATES[kind].split(), *_MADE.split()])
            alone = len(self.outputs) == 1 or column == self.named(kind) or not name
            meter = meters.get(key(name), "" if alone else None)
            if meter is None:
                self.log.caution(f"{self.head.source}: '{column}' fits no meter, and was not read.")
            elif found.setdefault((kind, meter), column) != column:
                raise InputError(
                    f"{self.head.source} has several columns of {kind} ({found[kind, meter]}, "
                    f"{column}). Choose with names={{'{kind}': ...}}, or give None to read neither."
                )
        return found
