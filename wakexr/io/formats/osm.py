"""OpenStreetMap: the answers of Overpass in JSON or XML, and its tags in any table."""

import re
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from wakexr.air.spellings import key
from wakexr.core.errors import InputError, counted
from wakexr.io import limits
from wakexr.io.log import Log
from wakexr.io.records.farm import Names, Shapes
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.units import measure

_CREDIT = "© OpenStreetMap contributors, under the Open Database License"

_PLANT = "plant"
"""The column for the name of the power plant that a turbine belongs to."""
_TAGS = {
    "hub_height": ("height:hub", "hub:height", "generator:height:hub", "height_hub"),
    "rotor_diameter": ("rotor:diameter", "generator:rotor:diameter", "diameter:rotor"),
    "rated_power": ("generator:output:electricity", "generator:output"),
    "turbine_type": ("model", "generator:model", "manufacturer:type"),
    "commissioning_date": ("start_date",),
    "farm": (_PLANT,),
}
_LABELS = ("turbine", "turbine_id", "ref", "name", "@id", "id", "osm_id")
_GONE = "abandoned|removed|demolished|dismantled|razed|destroyed|was"
_IDLE = "proposed|planned|construction|disused"
_PACKED = ("other_tags", "all_tags", "tags")
_PAIR = re.compile(r"""(["'])([^"']*)\1\s?(?:=>|:)\s?(["'])(.*?)\3""")
_DATE = re.compile(r"(1[89]|2[01])\d\d(-(0[1-9]|1[0-2])(-[0-3]\d)?)?")


def json_records(content: dict, source: str) -> Shapes:
    """The shape and tags of each element. A node without tags is only the corner of a way."""
    if re.search("error", str(content.get("remark")), re.I):
        raise InputError(f"{source} is incomplete ({content['remark']}). Run the query again.")
    elements: dict[str, dict] = {}
    for element in content["elements"]:  # a query with ">" repeats nodes without their tags
        elements.setdefault(f"{element['type']}/{element['id']}", {}).update(element)
    plants = {
        f"{member['type']}/{member['ref']}": name
        for element in elements.values()
        if (name := _plant_name(element.get("tags", {})))
        for member in element.get("members", [])
    }
    records = []
    for name, element in elements.items():
        if element.get("tags") and element["type"] != "relation":
            plant = {_PLANT: plants[name]} if name in plants else {}
            records.append((_shape(element, elements), {"@id": name, **element["tags"], **plant}))
    if not records:
        raise InputError(f"{source} has no nodes with tags. End the Overpass query with 'out;'.")
    return records


def xml_records(root: Element, source: str) -> Shapes:
    elements = [
        {
            "type": element.tag,
            **element.attrib,
            "center": next((centre.attrib for centre in element.findall("center")), {}),
            "tags": {tag.get("k"): tag.get("v") for tag in element.findall("tag")},
            "nodes": [node.get("ref") for node in element.findall("nd")],
            "geometry": [node.attrib for node in element.findall("nd[@lat]")],
            "members": [member.attrib for member in element.findall("member")],
        }
        for element in root
        if element.tag in ("node", "way", "relation") and element.get("action") != "delete"
    ]
    return json_records({"elements": elements, "remark": root.findtext("remark")}, source)


def flat_tags(properties: dict[str, Any]) -> dict[str, Any]:
    """The properties of a GeoJSON feature, with what converters nest in them brought up."""
    tags = properties.get("tags")
    flat = (tags if isinstance(tags, dict) else {}) | properties
    relations = properties.get("@relations") or properties.get("relations")
    for relation in relations if isinstance(relations, list) else []:
        if isinstance(relation, dict) and (name := _plant_name(relation.get("reltags", {}))):
            flat[_PLANT] = name
    return flat


def _plant_name(tags: dict) -> str | None:
    plant = tags.get("power") == "plant" or tags.get("site") == "wind_farm"
    return tags.get("name") if plant else None


def _shape(element: dict, elements: dict[str, dict]) -> shapely.Geometry | None:
    nodes = [elements.get(f"node/{ref}", {}) for ref in element.get("nodes", [])]
    for points in ([element], element.get("geometry"), nodes, [element.get("center", {})]):
        if points and all("lat" in point for point in points):
            corners = [(float(point["lon"]), float(point["lat"])) for point in points]
            return shapely.multipoints(corners).convex_hull
    return None


def is_osm(table: Table) -> bool:
    """Whether a table's columns are OpenStreetMap's tags."""
    if any("generator" in text for h in _PACKED if h in table.columns for text in table.text(h)):
        return True
    tags = {_as_tag(header): header for header in table.columns}
    roles = set(table.text(tags["power"])) if "power" in tags else set()
    # Without its colon, "generator_output" may be a column of the user's own.
    tagged = r"(\w+:)?generator:(source|method|output)|generator[._]source"
    return any(re.match(tagged, h) for h in table.columns) or bool(roles & {"generator", "plant"})


def _as_tag(header: str) -> str:
    """Databases, R and pandas change a tag's colons, or put "tags." before it."""
    header = header.removeprefix("tags.")
    return (
        re.sub("[._]", ":", header)
        if re.match(r"generator[._](source|method|out)", header)
        else header
    )


def _unpacked(table: Table) -> Table:
    """GDAL packs most tags into one column, as "key"=>"value", and other programs as JSON."""
    packed = [header for header in _PACKED if header in table.columns]
    texts = map(" ".join, zip(*map(table.text, packed), strict=True))
    rows = [{tag: value for _, tag, _, value in _PAIR.findall(text)} for text in texts]
    tags = dict.fromkeys(tag for row in rows for tag in row)
    limits.check_cells(len(tags) * len(rows), table.source, "Remove unused tags.")
    columns = {tag: np.array([row.get(tag, "") for row in rows], object) for tag in tags}
    columns |= {_as_tag(h): cells for h, cells in table.columns.items() if h not in packed}
    return replace(table, columns=columns)


def osm_columns(table: Table, names: Names, name: str, log: Log) -> tuple[Table, Names]:
    """The wind turbines among the rows, with their tags under our names."""
    log.credits.append(_CREDIT)
    table = _unpacked(table)
    gone, idle = (_said(table, stages) for stages in (_GONE, _IDLE))
    wind = _is_wind(table, name, log)
    if not (kept := wind & (gone == "")).any():
        raise InputError(
            f"{table.source} has no standing wind turbine. Export the nodes that have "
            "power=generator and generator:source=wind."
        )
    others, removed = int(np.sum(~wind)), int(np.sum(wind & ~kept))
    kinds = f"in {name} is no wind turbine, and is", f"in {name} are no wind turbines, and are"
    text = f"{counted(others, 'object', *kinds)} left out."
    log.left_out(name, others, "other objects", text, matters=False)
    text = f"{counted(removed, 'turbine', 'is', 'are')} tagged as removed in {name}, and left out."
    log.left_out(name, removed, "removed turbines", text, matters=True)
    columns = {**table.columns, **({"lifecycle": idle} if any(idle) else {})}
    table = replace(table, columns=columns).select(kept)
    table.columns = {h: cells for h, cells in table.columns.items() if any(cells != "")}
    # The tags "type" and "power" are not what they seem, unlike columns that a user has added.
    ours = {field: table.find(field) for field in ("turbine_type", "rated_power")}
    for field, tags in _TAGS.items():
        found = [tag for tag in tags if tag in table.columns]
        if found and field not in names and field not in table.columns:
            ours[field] = found[0]
            table.columns[found[0]] = _cleaned(table, found, field, name, log)
    labels = (h for h in _LABELS if h in table.columns)
    ours["turbine"] = next((h for h in labels if len({*table.text(h), ""}) > len(table)), None)
    return table, {**ours, **names}


def _tag(table: Table, pattern: str) -> np.ndarray:
    """For each row, the first value among the tags whose keys match."""
    values = np.full(len(table), "", object)
    for header in table.columns:
        if re.fullmatch(pattern, header):
            values = np.where(values == "", table.text(header), values)
    return values


def _is_wind(table: Table, name: str, log: Log) -> np.ndarray:
    """A generator that names no source counts if it has a rotor, or if none names one."""
    source = _tag(table, r"(\w+:)?(generator:(source|method)|power_source)")
    role = _tag(table, r"(\w+:)?power")
    wind = _tag(table, "|".join(_TAGS["hub_height"] + _TAGS["rotor_diameter"])) != ""
    wind |= np.array(["wind" in key(text) for text in source])
    bare = ~wind & (source == "") & (role == "generator")
    if bare.any() and any(source):
        verbs = f"in {name} names no source, and is", f"in {name} name no source, and are"
        log.caution(f"{counted(bare.sum(), 'generator', *verbs)} left out.")
    return (wind | (bare & (not any(source)))) & (role != "plant")


def _said(table: Table, stages: str) -> np.ndarray:
    """The stage of life among `stages` that each row is tagged with, in any of the usual ways."""
    said, power = np.full(len(table), "", object), _tag(table, "power")
    for stage in stages.split("|"):
        prefixed = (_tag(table, f"{stage}:(power|generator:source)") != "") & (power != "generator")
        said[prefixed | (power == stage) | (_tag(table, stage) == "yes")] = stage
    return said


def _cleaned(table: Table, tags: list[str], field: str, name: str, log: Log) -> np.ndarray:
    """Mappers write freely, so a value that we cannot read counts as missing."""
    texts = _tag(table, "|".join(tags))
    unit = {"hub_height": "m", "rotor_diameter": "m", "rated_power": "W"}.get(field)
    if unit:
        table.units = {**table.units, tags[0]: unit}
        known = {text: measure(text, unit, "m" if unit == "m" else None) for text in set(texts)}
        values = np.array([known[text] for text in texts], object)
        good = np.isfinite(values.astype(float))
    elif field == "commissioning_date":
        values, good = texts, np.array([bool(_DATE.fullmatch(text)) for text in texts])
    else:
        return texts
    if (wrong := ~good & ~np.isin(texts, ("", "yes"))).any():
        log.caution(
            f"{counted(wrong.sum(), 'value')} of '{tags[0]}' in {name}, such as "
            f"{texts[wrong][0]!r}, {'is' if wrong.sum() == 1 else 'are'} not understood, and so "
            "taken as missing."
        )
    return np.where(good, values, "")
