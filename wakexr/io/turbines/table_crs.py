"""The coordinate system that a turbine table states in its columns, headers or title."""

import re

import numpy as np
from pyproj import CRS

from wakexr.core import geo
from wakexr.io.conventions import titles
from wakexr.io.conventions.positions import OLD_DATUM, lengths
from wakexr.io.conventions.systems import ABOUT_A_SYSTEM, System, named_system
from wakexr.io.formats.gis import parse_crs
from wakexr.io.log import Log
from wakexr.io.records.farm import WGS84, Origin
from wakexr.io.records.table import Table
from wakexr.io.turbines.columns import Columns
from wakexr.io.vocabulary.farms import TURBINE_TERMS, may_name
from wakexr.io.vocabulary.units import split_header
from wakexr.io.vocabulary.words import words

_EPSG = re.compile(r"EPSG\W{0,3}(\d{4,5})", re.I)
_SYSTEM_COLUMNS = {
    "zone": r"(?!time)(\w+ )*(zon[ea]|zn|sone|huso|fus(o|eau)|strefa|zonenwert|utmzone|gzd)"
    r"( (utm|n[or]|num|number|id|code|wgs 84|etrs 89))*|utm",
    "hemisphere": r"(utm |lat\w* )?(hemi\w*|band|(zone )?letter|n ?s)",
    "datum": r"((geodetic|map|horizontal) )?datum|proj(ection| 4)?|srs|grid|.*(oord|ref).*sys.*",
}
_SYSTEM_CELLS = {
    "zone": r"[1-6]\d ?[C-HJ-NP-X]",
    "datum": r".*(UTM\W?(zone\W?)?\d|EPSG\W{0,3}\d{4}).*|(32[67]|258)[0-6]\d",
}
"""Cells that give such a column away, whatever its header."""
_MOST_SYSTEMS = 120
_ZONE_JUMP = 200e3  # m; at 60°N a zone is 335 km wide

Systems = dict[str, CRS | None]


def table_systems(
    columns: Columns, x: str, y: str, given: CRS | None, name: str, log: Log
) -> tuple[np.ndarray, Systems]:
    """A code for each row, and the CRS that the table states for each code."""
    table, codes = columns.table, columns.text("crs")
    if columns.names.get("crs", "") is None:
        return codes, {"": None}
    title = titles.about(table.statements, ABOUT_A_SYSTEM)
    text = f"{x} {y} {table.unit(x)}\n{title.said}"
    stated = _title_crs(text, table) or (WGS84 if not given and table.unit(x) == "degree" else None)
    if any(codes):
        return codes, {c: _coded(table, codes, c, x, y) or stated for c in dict.fromkeys(codes)}
    if (known := stated or given) is not None and known.is_geographic:
        return codes, {"": stated}
    points = np.array([lengths(table, x, None), lengths(table, y, None)])
    _tell_overruled(stated, given, points, name, log)
    cells, found, said = _by_columns(columns, text, points, known, name, log)
    if not found and stated is None and re.search(ABOUT_A_SYSTEM, text, re.I):
        said = f"the text {title.said or x!r}"
        found = _by_text(text, points, given, f"In {name} {said}", log)
        table.use("coordinate system", *title.lines * bool(found))
    _tell_systems(found, known, name, said, log)
    if not (found or known or any(cells)):
        _check_jump(points, name, log)
    if len(found) < 2:
        return codes, {"": (known or found.popitem()[1].crs) if found else stated}
    return cells, {cell: found[cell].crs if cell else stated for cell in dict.fromkeys(cells)}


def _check_jump(points: np.ndarray, name: str, log: Log) -> None:
    """Neighbours on either side of a zone's edge differ by its width in x, and little in y."""
    x, y = points
    if np.diff(np.sort(x)).max(initial=0) > _ZONE_JUMP > np.ptp(y) and y.min() > 1e6:
        log.caution(
            f"In {name} the turbines lie {np.ptp(x) / 1e3:,.0f} km apart in x, as if they were in "
            "different zones. Give each row's CRS in a column 'epsg', or that of all as crs=."
        )


def _tell_overruled(
    own: CRS | None, given: CRS | None, xy: np.ndarray, name: str, log: Log
) -> None:
    if own and given and not _same(own, given, xy):
        log.caution(
            f"{name} states the CRS '{own.name}', so crs= is only the map of the result. To "
            "overrule the file, pass columns={'crs': None}."
        )


def _by_columns(
    columns: Columns, text: str, points: np.ndarray, known: CRS | None, name: str, log: Log
) -> tuple[np.ndarray, dict[str, System], str]:
    """What the columns of zone and datum say of each row, the systems meant, and words for them."""
    cells, headers = system_cells(columns.table)
    columns.spare |= set(headers.values())
    found = _row_systems(cells, text, points, known) if any(cells) else {}
    shown = ", ".join(list(dict.fromkeys(cells))[:3])
    said = f"the column {' and '.join(map(repr, headers.values()))} ({shown})"
    if found:
        columns.read |= {kind: Origin(header) for kind, header in headers.items()}
    elif any(cells) and _could_be_zones(cells, points, known):
        log.caution(
            f"In {name} {said} may name a coordinate system, but is not used. Check that all "
            "rows are in one CRS and pass it as crs=, or give each row's code in a column 'epsg'."
        )
    return cells, found, said


def _by_text(
    text: str, points: np.ndarray, given: CRS | None, said: str, log: Log
) -> dict[str, System]:
    system = named_system(text, points, given)
    if system is not None and (given is None or _same(system.crs, given, points)):
        return {"": system}
    if system is not None or given is None:
        remedy = "Pass the CRS as crs=." if given is None else "crs= is used in its place."
        log.caution(f"{said} names a coordinate system that is not used. {remedy}")
    return {}


def _tell_systems(
    found: dict[str, System], known: CRS | None, name: str, said: str, log: Log
) -> None:
    systems = list(found.values())
    if any(system.doubt for system in systems):
        log.caution(
            f"In {name} {said} does not settle the hemisphere, so the northern one is assumed. "
            "Write the zone like '32 north' or '33 south', or pass crs=."
        )
    if len(systems) > 1:
        log.note(f"The rows of {name} are in {len(found)} coordinate systems, as {said} says.")
    elif systems and known is None:
        log.note(f"x and y of {name} are in '{systems[0].crs.name}', as {said} says.")


def _coded(table: Table, codes: np.ndarray, code: str, x: str, y: str) -> CRS | None:
    """The CRS in a cell. PROJ would take loose words for the first name that resembles them."""
    rows = table.select(codes == code)
    if re.fullmatch(r"[^/+\[]*utm[^/+\[]*|\d\d? ?[a-z]", code, re.I):
        points = np.array([lengths(rows, axis, None) for axis in (x, y)])
        if (system := named_system(f"UTM {code}", points, None)) and not system.doubt:
            return system.crs
    return parse_crs(code, rows.where(0)) if code else None


def system_cells(table: Table) -> tuple[np.ndarray, dict[str, str]]:
    """What the columns of zone, hemisphere and datum say of each row, and their headers."""
    cells = np.full(len(table), "", object)
    headers: dict[str, str] = {}
    for kind, pattern in _SYSTEM_COLUMNS.items():
        found = [header for header in table.columns if re.fullmatch(pattern, words(header))]
        if not found and kind in _SYSTEM_CELLS:
            found = [
                h for h in table.columns if h not in headers.values() and _holds(table, h, kind)
            ]
        if not found or (kind == "hemisphere" and not headers):
            continue
        header = max(found, key=lambda header: "utm" in header.lower())
        text = table.text(header)
        text[:] = (
            [re.sub(r"^(?=\d{5}$)", "EPSG:", cell) for cell in text] if kind == "datum" else text
        )
        if len(filled := set(text) - {""}) == 1:
            text[:] = min(filled)
        if kind == "datum" and not any(re.search(ABOUT_A_SYSTEM, t, re.I) for t in filled):
            continue
        if kind == "zone":
            sure = re.search("utm|mga", header, re.I)
            text[:] = [re.sub(r"^([NS]) ?(\d\d)$", r"\2\1", cell) for cell in text]
            text = np.where(text == "", "", f"{sure[0].upper() if sure else ''} zone " + text)
        elif "hemi" in header.lower():
            text = np.array([{"N": "north", "S": "south"}.get(t[:1].upper(), t) for t in text])
        cells, headers[kind] = cells + " " + text, header
    return np.array([cell.strip() for cell in cells], object), headers


def _holds(table: Table, header: str, kind: str) -> bool:
    """Whether a column of another name holds zones or systems. Names such as 12C are all unlike."""
    if any(may_name(name, split_header(header)[0]) for name in TURBINE_TERMS):
        return False
    cells = set(table.text(header)) - {""}
    return 0 < len(cells) <= 3 and all(re.fullmatch(_SYSTEM_CELLS[kind], cell) for cell in cells)


def _row_systems(
    cells: np.ndarray, text: str, points: np.ndarray, known: CRS | None
) -> dict[str, System]:
    """The system of each distinct cell, or nothing unless all are clear and believable."""
    distinct = list(filter(None, dict.fromkeys(cells)))
    if len(distinct) > _MOST_SYSTEMS:
        return {}
    datum = re.sub(r"(?i)(utm|zone)\W{0,3}\d\d?[a-z]?\b", r"\1", text)
    # A plain "zone" may be a part of the site, but hardly in the tens or with its hemisphere.
    found, sure = {}, "utm" in f"{text} {distinct[0]}".lower()
    for cell in distinct:
        if code := _EPSG.search(cell):
            found[cell] = System(parse_crs(code[1], "The table's coordinate system"))
        elif not sure and re.fullmatch(r"zone \d ?[A-Za-z]?", cell):
            return {}
        elif system := named_system(f"{cell}\nUTM {datum}", points[:, cells == cell], known):
            found[cell] = system
        else:
            return {}
    if len(found) == 1:
        return found if known is None or _same(found[cell].crs, known, points) else {}
    if known is not None or (not sure and any(system.doubt for system in found.values())):
        # Then the zones must prove themselves, by bringing the turbines closer together.
        places = [geo.to_degrees(s.crs, *points[:, cells == cell]) for cell, s in found.items()]
        latitude, longitude = np.concatenate(places, axis=1)
        reach = geo.distance(latitude, longitude, latitude[0], longitude[0]).max()
        if reach > np.hypot(*(points - points[:, :1])).max():
            return {}
    return found


def _could_be_zones(cells: np.ndarray, points: np.ndarray, known: CRS | None) -> bool:
    """Whether cells that name no usable system can still be about one, and not about the site."""
    text = " ".join(list(dict.fromkeys(cells))[:_MOST_SYSTEMS])
    if re.search(ABOUT_A_SYSTEM, re.sub(r"(?<!UTM )zone", "", text), re.I):
        return True
    numbers = r"zone \d" if known is None else r"zone [1-6]\d"
    return bool(re.search(numbers, text) and (np.abs(points) > 1e5).any())


def _same(one: CRS, other: CRS, points: np.ndarray) -> bool:
    with np.errstate(invalid="ignore"):
        apart = geo.distance(*geo.to_degrees(one, *points), *geo.to_degrees(other, *points))
    return bool((apart < 10).all())


def _title_crs(headers: str, table: Table) -> CRS | None:
    if found := _stated_crs(f"{headers} {table.title}", table.source):
        table.use("coordinate system", *titles.about(table.statements, _EPSG.pattern).lines)
    return found


def _stated_crs(text: str, source: str) -> CRS | None:
    codes = set(_EPSG.findall(text))
    return parse_crs(codes.pop(), source) if len(codes) == 1 else None


def table_datum(
    columns: Columns, headers: str, given: CRS | None, mapped: bool, name: str, log: Log
) -> CRS:
    """The CRS of latitudes and longitudes. If the table is also `mapped`, its words may be about
    x and y.
    """
    table = columns.table
    codes = set(table.text(column)) if (column := columns.find("crs")) else set()
    text = "\n".join([table.title, *codes, *set(system_cells(table)[0])])
    coded = " ".join(f"EPSG:{code}" for code in codes if re.fullmatch(r"(?i)(epsg:)?4\d{3}", code))
    stated = _title_crs(headers, table) or given
    for crs in (stated, _stated_crs(coded, table.source)):
        if crs is not None and crs.is_geographic:
            if column and crs is not stated:
                columns.use("crs", column)
            return crs
    if not mapped and (old := titles.about([text], OLD_DATUM).said or coded):
        log.caution(
            f"{name} names another datum ({old!r}), but is read as WGS 84. If that is wrong, "
            "pass crs=, such as 'EPSG:4230' for ED50."
        )
    return WGS84
