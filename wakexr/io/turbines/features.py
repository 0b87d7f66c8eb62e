"""The points of a GIS source as turbines, and its polygons as leases."""

import re
from itertools import compress

import numpy as np
import shapely
from pyproj import CRS

from wakexr.core.errors import InputError, counted
from wakexr.io.conventions import titles
from wakexr.io.formats import mastr, osm
from wakexr.io.formats.gis import Features
from wakexr.io.log import Entry, Log
from wakexr.io.records.farm import Layout, Names, Outline, listed
from wakexr.io.records.table import Table
from wakexr.io.turbines.columns import Columns
from wakexr.io.turbines.outlines import (
    areas_or_points,
    attributes_of,
    excluded,
    outlines_of,
    tell_overruled,
)
from wakexr.io.vocabulary.farms import LEASE_NAMES, SIZES, is_position

_POINTS = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)
_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


def columns_of(table: Table, names: Names, name: str, log: Log, *, placed: bool) -> Columns:
    """A table's turbines under our names, also if it is a public register's."""
    if osm.is_osm(table):
        return Columns(*osm.osm_columns(table, names, name, log), patchy=True)
    if mastr.is_mastr(table):
        return Columns(*mastr.mastr_columns(table, names, name, log, placed=placed), patchy=True)
    return Columns(table, names)


def feature_layouts(
    features: Features, name: str, names: Names, leases: bool, log: Log
) -> list[Layout]:
    """Points as turbines and polygons as leases.

    Beside points, polygons count only if `leases` is set, and only those with no point in them.
    """
    table, source = attributes_of(features), features.source
    whole = columns_of(table, names, name, log, placed=True)
    table, names, patchy = whole.table, whole.names, whole.patchy or features.patchy
    shapes = features.shapes[table.lines - 1]
    if whole.patchy:  # a register may draw a turbine's outline
        shapes = np.where(shapely.get_dimensions(shapes) > 0, shapely.centroid(shapes), shapes)
    if (absent := shapely.is_missing(shapes) | shapely.is_empty(shapes)).any():
        raise InputError(f"{table.where(int(absent.argmax()))} has no geometry. Remove it.")
    shapes, exclusions = np.array(list(map(areas_or_points, shapes)), object), []
    if (shapely.get_dimensions(shapes) == 2).any():
        outlines = outlines_of(features, table)
        marked = excluded(outlines, shapely.get_dimensions(shapes) != 1)
        exclusions = _exclusions(outlines, marked, name, log)
        shapes, table = shapes[~marked], table.select(~marked)
    points, polygons = _sorted_shapes(shapes, source, name, leases, log)
    layouts = []
    if points.any():
        xy, owner = shapely.get_coordinates(shapes[points], return_index=True)
        columns = Columns(table.select(np.flatnonzero(points)[owner]), names, patchy=patchy)
        if features.patchy and "turbine" not in names and (header := columns.find("turbine")):
            labels = columns.table.text(header)
            if len(set(labels)) < len(labels):  # as "Untitled Placemark"
                columns.names = {**names, "turbine": None}
        layouts.append(_layout(columns, name, xy, features.crs, log))
    if polygons.any():
        columns = Columns(table.select(polygons), names)
        layouts.append(_leases(columns, name, shapes[polygons], features.crs, log))
        exclusions += [outline for layer in features.beside for outline in outlines_of(layer)]
        exclusions = [each for each in exclusions if each.shape]
        layouts[-1].exclusions = exclusions
    return layouts


def _exclusions(outlines: list[Outline], marked: np.ndarray, name: str, log: Log) -> list[Outline]:
    """The `marked`, with a word on those that would else be turbines, and on overruled marks."""
    exclusions = list(compress(outlines, marked))
    log.entries.append(Entry(name, "feature", "exclusions", "used", number=len(exclusions)))
    if points := [each for each in exclusions if shapely.get_dimensions(each.shape) == 0]:
        log.caution(f"These points are taken as exclusions, and not as turbines: {listed(points)}.")
    tell_overruled(list(compress(outlines, ~marked)), log)
    return exclusions


def _sorted_shapes(
    shapes: np.ndarray, source: str, name: str, leases: bool, log: Log
) -> tuple[np.ndarray, np.ndarray]:
    """Which shapes are turbines, and which are leases to fill."""
    points, polygons = (np.isin(shapely.get_type_id(shapes), ids) for ids in (_POINTS, _POLYGONS))
    if not (points | polygons).any():
        raise InputError(f"{source} has no points or polygons. Export the turbines or leases.")
    unfilled = 0
    if points.any():
        holding = np.unique(shapely.STRtree(shapes[points]).query(shapes, "intersects")[0])
        if leases and (built := holding[polygons[holding]]).size:
            held = counted(built.size, "polygon", f"in {name} holds", f"in {name} hold")
            log.caution(
                f"{held} points, which count as turbines. Such a polygon is not filled. To fill "
                "one, remove its points."
            )
        polygons[holding] = False
        unfilled, polygons = 0 if leases else int(polygons.sum()), polygons & leases
    text = f"{name} has polygons with no turbines. To fill them, pass capacity_density=."
    log.left_out(name, unfilled, "polygons with no turbines", text, matters=True)
    if left := int(np.sum(~points & ~polygons)):
        what = "line or outline in {} is" if left == 1 else "lines or outlines in {} are"
        log.note(f"{left} {what.format(name)} left out.")
    log.entries += [
        Entry(name, "feature", "points", "used", "turbines", number=int(points.sum())),
        Entry(name, "feature", "polygons", "used", "leases", number=int(polygons.sum())),
        Entry(name, "feature", "lines and outlines", number=left - unfilled),
    ]
    return points, polygons


def _leases(given: Columns, name: str, polygons: np.ndarray, crs: CRS | None, log: Log) -> Layout:
    """A lease's name is its farm's, and its "power" is that of all its turbines."""
    leased: dict[str, str | None] = {"turbine": None}
    if capacity_column := given.find("capacity"):
        leased["capacity"] = capacity_column
    if "farm" not in given.names and not given.find("farm"):
        leased["farm"] = given.table.find(*LEASE_NAMES)
    columns = Columns(given.table, {**given.names, **leased})
    corners = np.array([shapely.get_coordinates(shape)[0] for shape in polygons])
    layout = _layout(columns, name, corners, crs, log)
    density = columns.quantity("capacity_density", "W/m^2", "MW/km^2")
    capacity = columns.quantity("capacity", "W", "MW")
    layout.rows = layout.rows.assign(polygon=polygons, capacity=capacity, capacity_density=density)
    return layout


def _layout(columns: Columns, name: str, points: np.ndarray, crs: CRS | None, log: Log) -> Layout:
    """The geometry gives the position, so attributes that repeat it are spare."""

    columns.spare |= set(filter(is_position, columns.table.columns))
    return columns.layout(name, points[:, 0], points[:, 1], crs, log)


def described_turbine(text: str) -> dict[str, str | float]:
    """The sizes in a placemark's description, and its lines such as "Status: planned"."""
    data: dict[str, str | float] = {"description": text.strip()}
    for size in SIZES:
        if (fact := titles.stated([text], size)).lines:
            data |= {size: fact.value} if fact.value else {f"{size} as described": fact.said}
    pairs = re.findall(r"(?m)^ *([^\W\d][^:=\n]{0,40}?) ?[:=] *([^:=\n]+)$", text)
    plain = {
        k: v for k, v in pairs if not any(titles.stated([f"{k}: {v}"], s).lines for s in SIZES)
    }
    return plain | data
