"""The account: each column, variable and title line as used, harmless or reported.

What is not used counts as reported only if a warning names it, so the two cannot disagree.
"""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wakexr.air.spellings import key
from wakexr.core.errors import counted
from wakexr.core.schema import QUANTITIES
from wakexr.io.checks.plausible import span
from wakexr.io.checks.unused_variables import looks_like, unpaired
from wakexr.io.conventions.levels import vertical
from wakexr.io.log import Entry
from wakexr.io.records.climate import KNOWN, Climate
from wakexr.io.records.farm import Curve, Layout, Origin
from wakexr.io.records.part import Field, Part, dates, distinct
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.farms import PLACE_NAMES, SIZES
from wakexr.io.vocabulary.quantities import TIME_NAMES, WINDS

_LISTED = 8


def some(names: Iterable[str]) -> str:
    """The distinct names, or the ends of a long list of them."""
    if len(found := list(filter(None, dict.fromkeys(names)))) <= _LISTED:
        return ", ".join(found)
    return f"{', '.join(found[:2])}, ... {found[-1]} ({len(found):,} in all)"


def span_of(values: ArrayLike, style: str = "g") -> str:
    known = pd.Series(np.ravel(values), dtype=float).dropna()
    return " to ".join(dict.fromkeys(f"{end:{style}}" for end in (known.min(), known.max())))


def settled(entries: list[Entry], cautions: Iterable[str], unused: Container = ()) -> list[Entry]:
    """The entries once each, as reported where a caution quotes them or says they are `unused`."""
    said = " ".join(" ".join(cautions).replace("\\t", " ").split())

    def is_reported(entry: Entry) -> bool:
        start = re.escape(" ".join(entry.item.split())[:60])
        quoted = (
            f"(['\"]|; ){start}" if entry.kind == "title line" else f"'{re.escape(entry.item)}'"
        )
        return entry.item in unused or (
            entry.status == "harmless" and bool(re.search(quoted, said))
        )

    found = (entry for entry in dict.fromkeys(entries) if entry.number)
    return [replace(e, status="reported") if is_reported(e) else e for e in found]


def completed(entries: list[Entry], table: Table | None, source: str, why: str = "") -> list[Entry]:
    """One entry for each column and title line of the table, if `entries` are from one."""
    if table is None:
        return entries
    found = {column: Entry(source, "column", column, detail=why) for column in table.columns}
    found |= {entry.item: entry for entry in entries if entry.item in found}
    for item, use in table.uses:
        if item in found and found[item].status != "used":
            found[item] = Entry(source, "column", item, "used", use)
    facts = [(key(item), use) for item, use in table.uses if item not in found and key(item)]
    uses = {
        line: some(use for said, use in facts if said in key(line)) for line in table.statements
    }
    title = [
        Entry(source, "title line", s, "used" if u else "harmless", u) for s, u in uses.items()
    ]
    return [*(replace(entry, kind="column") for entry in found.values()), *title]


def _read(read: Mapping[str, Origin], source: str, spans: Mapping[str, str]) -> list[Entry]:
    used = partial(Entry, source, "variable", status="used")
    return [
        used(header, meaning=name.replace("_", " "), unit=unit or "", detail=spans.get(name, ""))
        for name, (header, unit) in read.items()
    ]


def of_layout(layout: Layout) -> list[Entry]:
    rows, kept = layout.rows, "kept on the result"
    spans = {name: f"{span_of(rows[name])} m" for name in SIZES if rows[name].notna().any()}
    spans |= {name: some(rows[name]) for name in ("farm", "turbine_type")}
    entries = _read(layout.read, layout.name, spans)
    others = (label.header for label in rows.columns if not isinstance(label, str))
    entries += [Entry(layout.name, "variable", header, detail=kept) for header in others]
    if "coordinates: x" in (entry.item for entry in entries):  # windIO's table has only the others
        return entries
    return completed(entries, layout.table, layout.name, kept)


def of_curve(curve: Curve) -> list[Entry]:
    source = PurePath(curve.source.split(", ")[0]).name
    entries = _read(curve.read, source, {}) + [Entry(source, "variable", n) for n in curve.unread]
    return settled(completed(entries, curve.table, source), curve.cautions)


def of_weather(parts: Sequence[Part]) -> list[Entry]:
    """A variable that several files have in the same way has one entry for all of them."""
    lacks = {id(entry): f"it {lack}" for entry, lack in unpaired(parts)}
    groups: dict[Entry, list[Part]] = defaultdict(list)
    for part in parts:
        entries = _of_climate(part.climate) if part.climate else []
        entries += [e for f in part.fields for e in _of_field(f, part, lacks.get(id(f), ""))]
        entries += _not_read(part, {*part.members, *(entry.item for entry in entries)})
        for entry in completed(entries, part.table, ""):
            groups[entry].append(part)
    return [_in_files(entry, holders) for entry, holders in groups.items()]


def _in_files(entry: Entry, parts: list[Part]) -> Entry:
    if entry.unit and (timed := dates(parts)) and (times := distinct(*timed)).size:
        entry = replace(
            entry, detail=some([f"{counted(times.size, 'step')}, {span(times)}", entry.detail])
        )
    return replace(entry, source=some(part.label for part in parts))


def _of_field(entry: Field, part: Part, lack: str) -> list[Entry]:
    quantity = QUANTITIES[entry.quantity]
    text = entry.quantity.replace("_", " ") if "ward" in entry.quantity else quantity.long_name
    if entry.kind == "model":
        text += f" on {counted(entry.levels.size, 'level')}"
    elif entry.kind != "surface":
        scale, symbol = (100, "hPa") if entry.kind == "pressure" else (1, "m")
        text += f" at {some(f'{level / scale:g}' for level in np.sort(entry.levels))} {symbol}"
    elif entry.quantity in WINDS:
        text += " with no height"
    unit = entry.unit or {"1": "1", "degree": "degree, assumed"}.get(quantity.unit, "no unit")
    members = part.members.get(entry.name, {entry.name: unit})
    joined = "joined with the other booms" * (len(members) > 1)
    detail = some(["along the grid" * bool(entry.along_grid), joined, lack])
    return [Entry("", "variable", n, "used", text, own, detail) for n, own in members.items()]


def _of_climate(climate: Climate) -> list[Entry]:
    spans = {str(n): span_of(v, ".4g") for n, v in climate.cells.items() if n in KNOWN}
    read = {
        name: Origin(theirs) for name, theirs in ({n: n for n in spans} | climate.names).items()
    }
    return _read(read, "", {n: f"{s} {KNOWN[n].unit}".removesuffix(" 1") for n, s in spans.items()})


def _not_read(part: Part, read: set[str]) -> list[Entry]:
    """The coordinates of a Dataset, and all that is left of a source, with the reason if known."""
    axes = {key(name) for name in (*TIME_NAMES, *sum(PLACE_NAMES.values(), ()))}
    axes |= {key(dim) for entry in part.fields for dim in entry.array.dims}
    entries, own = [], part.ds.variables if part.table is None else ()
    for name in (n for n in dict.fromkeys(map(str, [*own, *part.unused])) if n not in read):
        level = name in part.ds.coords and vertical(part.ds[name], part)
        topic, reason = looks_like(name, part), part.unused.get(name, "")
        if name in own and (level or key(name) in axes):
            entries.append(Entry("", "variable", name, "used", "coordinate"))
        else:
            detail = reason or (f"it looks like {topic}, but is not read as one" if topic else "")
            entries.append(Entry("", "variable", name, detail=detail))
    return entries
