"""What a table says beside the columns that we know: read it if it is clear, or else warn."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wakexr.air.spellings import key
from wakexr.core.constants import STANDARD_AIR_DENSITY
from wakexr.core.errors import counted
from wakexr.io.checks.any_column import AnyColumn
from wakexr.io.conventions import titles
from wakexr.io.log import Log
from wakexr.io.records.farm import Layout, Names, Origin
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.farms import FARM_TERMS, SIZES
from wakexr.io.vocabulary.words import words

_OTHER_PARTS = (
    r"pile|foundation|cable|wave|water|depth|speed|rpm|tilt|noise|spacing|dist|offset|mass|weight"
)
_GROUND = r"elev|ground|terrain|gelände|\b(z|alt|altitude|[am]sl|amsl)\b"
_MOST_RELIEF = 30.0  # m
_POSITION = r"\b(x|y|lat|lon|long|lng|latitude|longitude|easting|northing|rechtswert|hochwert)\b"
_SYSTEM = r"\b(utm|epsg|crs|srid|mgrs|gk)\b|streifen|state plane"
_OTHER_UNIT = re.compile(r"(us.?)?(ft|f(ee|oo)t)|km|kilomet\w+", re.I)

# Cells of a column like _STATE must be _RUNS, and of one like _NOT_RUNNING must be _NOTHING. In
# any other column, only a cell that is _IDLE counts.
_RUNS = re.compile(
    r"(fully|in)?(operat(ing|ional|ion)|commissioned|service|production|betrieb|drift)|activ(e|ated)|"
    r"aktiv(iert)?|(as)?built|constructed|exist(ing|s)|bestand|installed|on(line)?|running|ok|"
    r"generating|enabled|normal|true|y(es)?|ja|x|1"
)
_NOTHING = re.compile(r"no?|nein|false|0+|standard|normal|default|(mode|level)0+")
_IDLE = (
    r"plann(ed|ing)|proposed|consent\w*( \w+)?|approved|(under |pre |in )?construction|retired|"
    r"decommissioned|dismantled|demolished|removed|cancell?ed|mothballed|off(line)?|inactive|"
    r"stopped|curtailed|derated|shut ?down|out of (service|order|operation)|im bau|abgebaut|"
    r"not (yet )?(built|operat\w+)|\w* ?stillgelegt|in planung|geplant|außer betrieb"
)
_STATE = (
    r".*status.*|.*\b(statut|estado|lifecycle|betriebszustand)\b.*|operati\w+ state|"
    r"(is )?(operating|operational|in operation|in service|in betrieb|active|aktiv|on(line)?|"
    r"running|enabled|built|exist(s|ing)|included?|visible)"
)
_NOT_RUNNING = (
    r"decom|still?leg|stillgelegt|rückbau|dismantl|demoli|retire|remov|shut ?down|offline|outage|"
    r"curtail|\bderat|power limit|set ?point|sector manage|\bmod(e|us)\b|cut ?(in|out)|\buntil\b|"
    r"max\w* power|end (date|year|of)|^d year$|^(is )?(planned|proposed|inactive|disabled|stopped)$"
)
_NO_TURBINE = r"\b(met ?mast|mast|lidar|sodar|buoy|sub ?station|oss|osp|umspannwerk|messmast)\b"
_IN_TITLES = {
    r"\byaw\w*\W.{0,20}[1-9]": "a yaw angle, which is not used. Pass it to wx.energy as yaw=",
    rf"status\W{{1,4}}({_IDLE})|decommission|stillgelegt|curtail|\bderat|out of service|"
    r"availability\W.{0,20}\d": "the turbines' operation, but all count as running in full",
    r"(units?|coordinates?|positions?|heights?|lengths?|dimensions?)\W.{0,20}(?<!\d )"
    r"\b(km|kilomet\w+|ft|feet|diameters)\b": "a unit, which is not used. Put it in the headers",
}


def review(layout: Layout, given: dict[str, Any], log: Log) -> Layout:
    """The layout with the sizes that its table's other columns or its title give.

    `given` holds the keywords of the call.
    """
    if (table := layout.table) is None:
        return layout
    chosen, spare = layout.chosen, layout.spare
    layout = replace(layout, rows=layout.rows.copy(), read=dict(layout.read), hints={})

    def unread() -> list[AnyColumn]:
        return [AnyColumn(table, header) for header in layout.other_headers()]

    for size in SIZES:
        if size not in layout.read and size not in given and size not in chosen:
            _read_size(layout, size, unread(), log)
        _read_title(layout, size, table, given.get(size), log)
    _check_title(layout, table.statements, log)
    if odd := [text for text in layout.rows["label"] if re.search(_NO_TURBINE, words(text))]:
        log.caution(f"In {layout.name} {odd[0]!r} counts as a turbine. If it is none, remove it.")
    for column in (column for column in unread() if column.header not in spare and column.counts):
        for name in _meanings(column, layout, given):
            if name not in chosen:
                layout.hints[name] = (
                    f"The column '{column.header}' may hold the {name.replace('_', ' ')}, but is "
                    f"not read. If it does, pass columns={{'{name}': '{column.header}'}}."
                )
                log.caution(f"{layout.name}: {layout.hints[name]}")
                break
        else:
            if finding := _operation(column, chosen) or _site(column, layout):
                log.caution(f"{layout.name}: The column '{column.header}' {finding}")
    return layout


def _read_title(layout: Layout, size: str, table: Table, given: float | None, log: Log) -> None:
    if not (fact := titles.stated(table.statements, size)).lines:
        return
    gaps, name = layout.rows[size].isna(), size.replace("_", " ")
    if fact.value and given is None and gaps.any():
        layout.rows[size] = layout.rows[size].fillna(fact.value)
        layout.read.setdefault(size, Origin(f"the title: {fact.said}", "m"))
        table.use(name, *fact.lines)
        verbs = f"of {layout.name} takes its", f"of {layout.name} take their"
        log.note(f"{counted(gaps.sum(), 'row', *verbs)} {name} from its title: {fact.said!r}.")
        return
    used = layout.rows[size].fillna(np.nan if given is None else given)
    if (abs(used - fact.value) > 0.5).all() if fact.value else gaps.any():
        layout.hints[size] = f"The title says {fact.said!r}, which is not used for the {name}."
        log.caution(f"{layout.name}: {layout.hints[size]} Check it.")


def _check_title(layout: Layout, title: Sequence[str], log: Log) -> None:
    findings = [(titles.about(title, pattern).said, what) for pattern, what in _IN_TITLES.items()]
    if abs(((density := titles.density(title)).value or 0) - STANDARD_AIR_DENSITY) >= 1e-3:
        what = "the air density, which comes from the weather and wx.atmosphere"
        findings.append((density.said, what))
    if layout.crs is None and (place := titles.position(title)).value:
        findings.append((place.lines[0], "a place, but x and y are a local frame. Pass crs="))
    for said, what in findings:
        if said:
            log.caution(f"{layout.name}: The title line {said!r} is about {what}.")


def _meanings(column: AnyColumn, layout: Layout, given: dict[str, Any]) -> Iterator[str]:
    """Those of our names that an unread column may hold, with values that we do not have."""
    yield from (size for size in SIZES if _may_be_size(column, size, layout, given))
    leases = "polygon" in layout.rows
    for name in ("turbine_type", "farm") if len(column.counts) > 1 and not leases else ():
        if name not in layout.read | given and column.is_likely(name):
            yield name
    rated = re.search(FARM_TERMS["rated_power"].resembles, words(column.header))
    if (
        rated
        and column.numbers.size
        and not column.like("speed|factor|wind|rpm|^p |limit|curtail|derat")
    ):
        yield from {"capacity" if leases else "rated_power"} - layout.read.keys()


def _may_be_size(column: AnyColumn, size: str, layout: Layout, given: dict[str, Any]) -> bool:
    alike = column.like(FARM_TERMS[size].resembles) and not column.like(_OTHER_PARTS)
    if not (alike and (column.numbers > 5).any()):
        return size not in layout.read | given and column.describes(size)
    rival = column.like("hub|naben|^hh|diam|durchm") and not column.like("tower|base")
    values, used = column.lengths(), layout.rows[size].fillna(given.get(size, np.nan))
    known = np.isfinite(values)
    agrees = known.any() and (np.abs(values - used.to_numpy(float))[known] <= 0.5).all()
    return (rival or size not in layout.read) and not agrees


def _operation(column: AnyColumn, chosen: Names) -> str:
    """What a column says of turbines that do not run as the studies assume, if anything."""
    if column.like(r"\byaw|misalign|nacelle offset|gierwinkel") and column.numbers.any():
        return "is not used, so no turbine is yawed. Pass the angles to wx.energy as yaw=."
    if column.like("availab|verfügbar") and not np.isin(column.numbers, (1, 100)).all():
        return "is not used, so every turbine always runs. Pass it to wx.energy as availability=."
    status = chosen.get("status", "")
    if status is None:
        return ""
    if column.header == status or (not status and re.fullmatch(_STATE, column.name)):
        cells = column.listed(lambda text: not _RUNS.fullmatch(key(text)))
    elif column.like(_NOT_RUNNING):
        cells = column.listed(lambda text: not _NOTHING.fullmatch(key(text)))
    else:
        cells = column.listed(lambda text: re.fullmatch(rf"({_IDLE})( \d+)*", words(text)))
    return cells and (
        f"has {cells}, but every turbine counts as running in full. Remove those that do not, "
        "or pass columns={'status': None} to accept this."
    )


def _site(column: AnyColumn, layout: Layout) -> str:
    """What a column says of the turbines' map or units that is not used, if anything."""
    mapped = "x" in layout.read and not {"crs", "x"} & set(layout.chosen)
    if mapped and column.like(_SYSTEM) and (layout.crs is None or len(column.counts) > 1):
        return "may name a coordinate system, but is not read. Give the CRS as crs=."
    if column.like(r"\b(units?|einheit)\b") and (odd := column.listed(_OTHER_UNIT.fullmatch)):
        return f"has {odd}, which is not used. Put the unit in the header of each length."
    return _surroundings(column, layout) if column.numbers.size else ""


def _surroundings(column: AnyColumn, layout: Layout) -> str:
    """What a column's numbers say of the air, the place or the ground."""
    numbers = column.numbers
    if column.like(r"densit|dichte|\brho\b|ρ") and (column.like("air|luft") or numbers.max() < 2):
        if (np.abs(numbers - STANDARD_AIR_DENSITY) > 1e-3).any():
            return "is not used: the air density comes from the weather, or from wx.atmosphere."
    elif column.like(_POSITION) and not {"x", "latitude"} & set(layout.chosen):
        values = column.lengths()
        axes = (layout.rows[a].to_numpy(float) for a in "xy")
        if not any(np.allclose(values, axis, 0, 1e-4) for axis in axes) and numbers.any():
            return "looks like a position, but is not read. To choose it, pass columns=."
    elif column.like(_GROUND) and not column.like(_OTHER_PARTS) and np.ptp(numbers) > _MOST_RELIEF:
        return f"spans {np.ptp(numbers):,.0f}, but all turbines are taken to stand on level ground."
    return ""


def _read_size(layout: Layout, size: str, columns: list[AnyColumn], log: Log) -> None:
    found = [column for column in columns if column.is_likely(size)]
    if len(found) == 1:
        (column,), values = found, found[0].lengths()
        if (values > 5).any() and not ((values <= 5) | (values > 500)).any():
            layout.rows[size] = values
            layout.read[size] = Origin(column.header, column.table.unit(column.header) or "m")
            log.note(f"'{column.header}' of {layout.name} is read as the {size.replace('_', ' ')}.")
