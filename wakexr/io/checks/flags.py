"""Columns that say which values of other columns are good."""

import re

import numpy as np

from wakexr.air.spellings import key
from wakexr.core.errors import InputError, counted
from wakexr.io.conventions import titles
from wakexr.io.log import Log
from wakexr.io.records.part import Sensor
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import is_missing
from wakexr.io.vocabulary.labels import read_name
from wakexr.io.vocabulary.quantities import WINDS
from wakexr.io.vocabulary.units import split_header
from wakexr.io.vocabulary.words import number

_KIND = re.compile(
    r"(?i:(?<![a-z])(?:(?:data|sample|is)[ _]?)?(?:flag(?:s|ged)?|qc|qf|qa|quality|status"
    r"|valid(?:ity)?|invalid|disabled|excluded?|iced|icing|avail(?:ability)?|good|bad|ok)"
    r"(?![a-z]))|(?<=[a-zA-Z\d])(?:Flag|QC|Quality|Status|Valid)(?![a-z])"
)
_GOOD = "ok|good|valid|pass(ed)?|normal|accepted|clean|unflagged"
_BAD = (
    "bad|invalid|fail(ed|ure)?|err(or|oneous)?|fault[y]?|suspect|ic(e|ed|ing)|frozen|reject(ed)?"
    "|excluded?|missing|poor|disabled|flagged|maintenance"
)
_TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_LEAST_AVAILABLE = 80
"""A lidar's mean of fewer than this percentage of its samples is not used."""


def apply_flags(table: Table, columns: list[str], sensors: list[Sensor], log: Log) -> set[str]:
    """Make flagged values missing, or warn of flags that are not understood. List the flags."""
    found, named = set(), {key(split_header(sensor.column)[0]): [sensor] for sensor in sensors}
    for column in columns:
        name = split_header(column)[0].split("|")[0]
        kind = key("".join(_KIND.findall(name)))
        rest = re.sub(r"(?i)(?<![a-z])(code|control)(?![a-z])", "", _KIND.sub("", name)).strip(
            " _-"
        )
        if not re.search(r"[^\W\d]", rest):  # a number alone is no height if a lower row gives one
            rest = table.qualifiers.get(column, rest)
        if not kind or not (targets := named.get(key(rest)) or _targets(rest, sensors)):
            continue
        if kind.startswith("avail") and not rest:  # may as well be that of turbines
            continue
        found.add(column)
        bad, unknown = _verdicts(table, column, kind)
        if not unknown.any():
            table.use("a flag", column)
        else:
            log.caution(
                f"{table.source}: '{column}' may mark bad values ({counted(unknown.sum(), 'row')}, "
                f"such as {table.text(column)[unknown][0]!r}), but its codes are not known, so all "
                "were kept. Empty the bad cells, or remove the column."
            )
        if count := (bad & np.any([~np.isnan(s.values) for s in targets], axis=0)).sum():
            log.caution(
                f"{table.where(int(bad.argmax()), column)} marks bad values. In the "
                f"{counted(count, 'such row')}, {', '.join(repr(s.column) for s in targets[:6])} "
                "became missing. To keep them, remove that column."
            )
        for sensor in targets:
            sensor.values = np.where(bad, np.nan, sensor.values)
    return found


def _targets(rest: str, sensors: list[Sensor]) -> list[Sensor]:
    """The sensors that the rest of a flag's name speaks of."""
    label = read_name(rest)
    quantities = [label.quantity] if label.quantity else WINDS
    label = label if label.quantity else read_name(f"speed {re.sub('(?i)wind', '', rest)}")
    if label.quantity is None or label.statistic:
        return []
    height = label.height or number(label.bare)
    level = [sensor for sensor in sensors if height in (0, sensor.height)]
    return [s for s in level if s.quantity in quantities and label.tag in ("", s.tag)]


def _verdicts(table: Table, column: str, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are marked bad, and those whose mark is unusual and not understood."""
    none = np.zeros(len(table), bool)
    if "avail" in kind:
        try:
            share = table.numbers(column)
        except InputError:
            return none, none
        percent = table.unit(column) == "percent" or (share > 1).any()
        return share * (1 if percent else 100) < _LEAST_AVAILABLE, none
    texts = [re.sub(r"[.,]0*$", "", text.lower()) for text in table.text(column)]
    marks = np.array(
        ["" if is_missing(t) and t != "missing" else _TRUTHS.get(t, t) for t in texts], object
    )
    codes, counts = np.unique(marks, return_counts=True)
    usual = codes[counts.argmax()]
    good, bad = _codes(set(codes), usual, _told(table, column), column, kind)
    good |= {"", *(code for code in codes if re.fullmatch(_GOOD, code))}
    bad |= {code for code in codes if re.fullmatch(_BAD, code)}
    unknown = set(codes) - good - bad - {usual}
    return np.array([m in bad for m in marks]), np.array([m in unknown for m in marks])


def _codes(
    codes: set[str], usual: str, told: dict[str, bool], column: str, kind: str
) -> tuple[set[str], set[str]]:
    """The good codes and the bad, by the legend or else by the first convention that fits."""
    if told:
        good = {code for code, fine in told.items() if fine}
        return good, set(told) - good or codes - good - {""}
    binary, numbers = codes <= {"", "0", "1"}, {c for c in codes if c.lstrip("-").isdigit()}
    conventions = (
        (binary and re.search("invalid|disabled|exclude|ic(ed|ing)|bad|flagged", kind), "0", {"1"}),
        (binary and re.search("valid|good|ok", kind), "1", {"0"}),
        (re.match("(Data|Sample)Status_", column), "0", numbers - {"0"}),  # windPRO
        (usual == "0" and re.search("flag|q[cf]", kind), "0", numbers - {"0"}),
        (
            usual == "1" and re.search("q[cf]", kind) and codes <= {"", *"12349"},
            "12",
            {*"349"},
        ),  # QARTOD
    )
    return next(((set(good), bad) for fits, good, bad in conventions if fits), (set(), set()))


def _told(table: Table, column: str) -> dict[str, bool]:
    """Whether each code is good, by a legend such as "0 = good, 1 = iced"."""
    legend = f"{column} {titles.legend(table.statements, split_header(column)[0])}".lower()
    pairs = re.findall(rf"(-?\d+)\s?[=:]\s?(?:({_GOOD})|{_BAD})\b", legend)
    return {pair[0]: bool(pair[1]) for pair in pairs}
