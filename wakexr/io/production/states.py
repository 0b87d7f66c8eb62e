"""A column of status, availability or curtailment, as the share of normal running."""

from collections.abc import Collection

import numpy as np

from wakexr.air.spellings import key
from wakexr.core.errors import InputError
from wakexr.io.checks.account import some
from wakexr.io.formats.long_table import numbers
from wakexr.io.production.columns import output_unit
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import is_fill, is_missing, is_number
from wakexr.io.vocabulary.units import unit_named
from wakexr.io.vocabulary.words import by_spelling

_STATUS = by_spelling(
    {
        1.0: "ok normal normaloperation run running operating operational inoperation producing "
        "production generating online available fullperformance betrieb inbetrieb",
        0.0: "stop stopped fault faulted error alarm failure maintenance service repair offline "
        "down outage forcedoutage unavailable curtailed curtailment derated derating icing "
        "partialperformance störung wartung",
    }
)
_TRUTH = by_spelling({"1": "true yes y ja wahr", "0": "false no n nein falsch"})


def by_status(table: Table, column: str, normal: Collection[str] | None) -> np.ndarray:
    """1 for the `normal` codes and 0 for others. Without them, only plain words are understood."""
    codes = table.text(column)
    said = [_code(code) for code in codes]
    if normal is not None:
        shares = dict.fromkeys(said, 0.0) | dict.fromkeys(map(_code, normal), 1.0)
    elif unknown := [c for c in codes if key(c) not in _STATUS and not is_missing(c)]:
        raise InputError(
            f"{table.source}: '{column}' holds codes whose meaning is not known ({some(unknown)}). "
            f"Name those of normal running, as in normal=[{unknown[0][:40]!r}], or leave the "
            "column out with names={'status': None}."
        )
    else:
        shares = _STATUS
    found = [np.nan if is_missing(c) else shares[s] for c, s in zip(codes, said, strict=True)]
    return np.array(found)


def _code(text: str) -> str:
    """1.0 and 1 are one code, and -1 is another."""
    return text.replace(",", ".").removesuffix(".0") if is_number(text) else key(text)


def by_share(table: Table, column: str, kind: str, unit: str | None) -> np.ndarray:
    """An availability as it is, and the rest of a curtailment. Any curtailed power gives 0."""
    codes = table.text(column)
    plain = np.array([_TRUTH.get(key(code), code.rstrip("% ")) for code in codes], object)
    values = numbers(table.with_column(column, plain), column)
    values = np.where(is_fill(values) & (values < 0), np.nan, values)
    if kind == "curtailment" and output_unit(unit or column):
        return np.where(np.isnan(values), np.nan, values == 0)
    marked = unit_named(unit or "") == "percent" or any(code.endswith("%") for code in codes)
    percent = marked or (not unit and np.nanmax(values, initial=0) == 100)
    shares = values / 100 if percent else values
    if (wrong := (shares < 0) | (shares > 1.001)).any():
        raise InputError(
            f"{table.where(int(wrong.argmax()), column)}: {values[wrong][0]:g} is no share from 0 "
            f"to {100 if percent else 1}. Pass units={{'{column}': '%'}} if it is in percent, or "
            f"leave the column out with names={{'{kind}': None}}."
        )
    shares = np.minimum(shares, 1)
    return shares if kind == "availability" else 1 - shares
