"""KML and KMZ, as Google Earth and GIS programs write them."""

import html
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from wakexr.core.errors import InputError, counted
from wakexr.io.formats.gis import Features, from_records
from wakexr.io.log import Log
from wakexr.io.vocabulary.exclusions import mark_of

_LONGEST_DESCRIPTION = 20_000
_CELL = re.compile(r"<t[dh][^<>]*>([^<>]*)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>\s*</tr>", re.I)
Described = Callable[[str], dict[str, Any]]
"""Finds the fields in a description that is free text."""


def kml_features(
    root: Element, source: str, folder: str | int | None, name: str, described: Described, log: Log
) -> Features:
    """The shape and data of each placemark, or of those in one folder."""
    marks, others = list(_placemarks(root)), []
    if folder is not None:
        folders = dict.fromkeys(each for _, path in marks for each in path if each)
        others = [(m, p) for m, p in marks if str(folder) not in p and any(map(mark_of, p))]
        marks = [(mark, path) for mark, path in marks if str(folder) in path]
        if not marks:
            raise InputError(
                f"{source} has no folder {folder!r}. Choose from: {', '.join(folders) or 'none'}."
            )
    links = "Its network links are not followed: save their content as a file."
    linked = root.find(".//{*}NetworkLink") is not None
    if not marks:
        raise InputError(f"{source} has no placemarks. {links if linked else 'Check the file.'}")
    if linked:
        log.caution(f"{name} may lack turbines or areas. {links}")
    found = _features(marks, source, described)
    left = len(marks) - len(found.shapes)
    text = f"Left out of {name}: {counted(left, 'placemark')} with no point, line or area."
    log.left_out(name, left, "placemarks of other shapes", text, matters=False)
    if not len(found.shapes):
        raise InputError(f"{source} has no points or polygons. Export the turbines or leases.")
    return replace(found, beside=[_features(others, source, described)] if others else [])


def _features(
    marks: list[tuple[Element, tuple[str, ...]]], source: str, described: Described
) -> Features:
    # A 3D model repeats a turbine that also has a point.
    models = not any(mark.find(".//{*}Point") is not None for mark, _ in marks)
    records, groups = [], []
    for number, (mark, path) in enumerate(marks, 1):
        try:
            shapes, data = list(_shapes(mark, models)), _data(mark, described)
        except (ValueError, TypeError, IndexError, shapely.errors.ShapelyError) as error:
            raise InputError(
                f"{source}, placemark {number}: the coordinates are not 'longitude,latitude' in "
                f"degrees ({error}). Correct them."
            ) from error
        if shapes:
            records.append((_joined(shapes), data | ({"folder": path[-1]} if any(path) else {})))
            groups.append(path)
    return replace(from_records(records, source, patchy=True), groups=groups)


def check_folders(found: Features, name: str, log: Log) -> None:
    """Folders may hold farms, but as well masts or other versions of the layout."""
    pairs = zip(found.shapes, found.groups, strict=True)
    points = [path for shape, path in pairs if shapely.get_dimensions(shape) == 0]
    if len(folders := dict.fromkeys("".join(path[-1:]) for path in points)) > 1:
        log.caution(
            f"The points in all folders of {name} ({', '.join(map(repr, folders))[:200]}) count "
            "as turbines. Choose a folder with sheet=. If the folders are farms, pass "
            "columns={'farm': 'folder'}."
        )


def _placemarks(root: Element) -> Iterator[tuple[Element, tuple[str, ...]]]:
    """Each placemark in order, with the names of the folders around it."""
    stack: list[tuple[Element, tuple[str, ...]]] = [(root, ())]
    while stack:
        element, path = stack.pop()
        tag = element.tag.rpartition("}")[2]
        if tag == "Placemark":
            yield element, path
        elif tag in ("kml", "Document", "Folder"):
            if tag == "Folder" or (tag == "Document" and path):
                path = (*path[-50:], element.findtext("{*}name", "").strip())
            stack += [(child, path) for child in reversed(element)]


def _points(element: Element) -> np.ndarray:
    text = re.sub(r" ?, ?", ",", " ".join(element.findtext(".//{*}coordinates", "").split()))
    points = np.array([[*map(float, point.split(",")), 0][:3] for point in text.split()])
    if (
        points.shape[1:] != (3,)
        or text.count(",") > 2 * len(points)
        or not np.isfinite(points).all()
    ):
        raise ValueError(text[:40])
    return points


def _shapes(mark: Element, models: bool) -> Iterator[shapely.Geometry]:
    for point in mark.findall(".//{*}Point"):
        yield shapely.Point(*_points(point)[:, :2])
    for polygon in mark.findall(".//{*}Polygon"):
        outer = [_points(ring)[:, :2] for ring in polygon.findall("{*}outerBoundaryIs")]
        holes = [_points(ring)[:, :2] for ring in polygon.findall("{*}innerBoundaryIs/*")]
        yield shapely.Polygon(outer[0], holes)
    for line in mark.findall(".//{*}LineString"):
        with suppress(ValueError, shapely.errors.ShapelyError):  # an empty path is a common slip
            yield shapely.LineString(_points(line)[:, :2])
    for place in mark.findall(".//{*}Model/{*}Location")[:models]:
        yield shapely.Point(
            [float(place.findtext("{*}" + n, "")) for n in ("longitude", "latitude")]
        )


def _joined(shapes: list[shapely.Geometry]) -> shapely.Geometry:
    """Beside an area, a point only carries its label."""
    areas = [shape for shape in shapes if shape.geom_type == "Polygon"]
    lines = [shape for shape in shapes if shape.geom_type == "LineString"]
    if lines:
        return shapely.GeometryCollection(areas + lines if areas else shapes)
    return shapely.MultiPolygon(areas) if areas else shapely.MultiPoint(shapes)


def _data(mark: Element, described: Described) -> dict[str, Any]:
    """A placemark's fields. Programs that write none put them in its description."""
    data: dict[str, Any] = {}
    for field in mark.findall(".//{*}Data") + mark.findall(".//{*}SimpleData"):
        data[field.get("name", "")] = field.findtext("{*}value", field.text)
    description = mark.findtext("{*}description", "").strip()[:_LONGEST_DESCRIPTION]
    if pairs := _CELL.findall(re.sub(r"(?i)<(?!/?t[dhr]\b)[^<>]*>", "", description)):
        data = {html.unescape(k).strip(": \n"): html.unescape(v) for k, v in pairs} | data
        data = {field: value for field, value in data.items() if value != "<Null>"}
    elif description:
        text = html.unescape(
            re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<(br|/p|/div)\b", "\n<", description))
        )
        data = ({"description": text.strip()} if data else described(text)) | data
    label = mark.findtext("{*}name", "").strip()
    if label and label not in [value for field, value in data.items() if field.lower() == "name"]:
        data["placemark" if "name" in map(str.lower, data) else "name"] = label
    if mark.findtext("{*}visibility", "").strip() == "0":
        data["visible"] = "no"
    point = mark.find(".//{*}Point")
    if point is not None and point.findtext("{*}altitudeMode", "").startswith(("rel", "abs")):
        data.setdefault("altitude", _points(point)[0, 2])
    return data
