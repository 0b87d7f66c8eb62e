"""Leases and their exclusions as areas on a map."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from wakexr.core import geo
from wakexr.core.errors import InputError
from wakexr.io.conventions.positions import Box, width
from wakexr.io.log import Log
from wakexr.io.records.farm import Layout, Outline, listed, refuse
from wakexr.io.vocabulary.exclusions import Mark

_EDGE = 0.02  # degrees; a longer edge that is straight in degrees bends on the map
_LEAST_DISTANCE = 5.0  # m; a smaller number is in km, degrees or diameters
_NEAR = 100e3  # m; an exclusion further from a lease is not put on its map
NESTED = (
    "one polygon of the lease lies within another. If it is an exclusion, make it a hole or name "
    "it so. If not, remove it."
)


def _unwrap(points: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes with no jump at the date line."""
    return points - np.round((points - points[0]) / 360) * [360, 0]


def _in_degrees(polygon: shapely.Geometry, crs: CRS) -> shapely.Geometry:
    """The polygon in longitude and latitude, in one piece also across the date line."""
    if crs.is_projected:
        polygon = shapely.segmentize(polygon, np.maximum(shapely.length(polygon) / 400, 1e-6))

    def change(points: np.ndarray) -> np.ndarray:
        latitude, longitude = geo.to_degrees(crs, *points.T)
        return _unwrap(np.c_[longitude, latitude])

    return shapely.transform(polygon, change)


def check_polygons(layout: Layout) -> Layout:
    """Leases with sound outlines. This comes first, as shapely would repair them by loss."""
    rows, crs = layout.rows, layout.crs
    degrees = crs is not None and crs.is_geographic
    reach = [360, 90, 360, 90] if degrees else 1e8
    wrong = ~(np.abs(shapely.bounds(rows["polygon"].to_numpy())) <= reach).all(axis=1)
    refuse(rows, wrong, "a corner of the lease is not on Earth. Correct it.")
    pieces = [
        shapely.get_parts(shapely.transform(p, _unwrap) if degrees else p) for p in rows["polygon"]
    ]
    wrong = [not shapely.is_valid(each).all() for each in pieces]
    refuse(rows, wrong, "the outline of the lease crosses itself, or has no area. Repair it.")
    refuse(rows, [nested(each) for each in pieces], NESTED)
    # Pieces that share an edge, as those cut at the date line, are one area.
    return replace(layout, rows=rows.assign(polygon=[shapely.union_all(each) for each in pieces]))


def nested(parts: np.ndarray) -> bool:
    """Whether one polygon lies within another, so that it would vanish in their union."""
    outer, inner = shapely.STRtree(parts).query(parts, "covers")
    return bool((~shapely.equals(parts[outer], parts[inner])).any())


def corners(layout: Layout) -> np.ndarray:
    """The longitude and latitude of every corner of the leases."""
    assert layout.crs is not None
    return shapely.get_coordinates([_in_degrees(p, layout.crs) for p in layout.rows["polygon"]])


def touching(layout: Layout, box: Box) -> np.ndarray:
    """Which leases reach into the box."""
    assert layout.crs is not None
    west, south, _, north = box
    east = west + width(box)
    boxes = [shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)]
    polygons = [_in_degrees(polygon, layout.crs) for polygon in layout.rows["polygon"]]
    return shapely.intersects(np.array(polygons)[:, None], boxes).any(axis=1)


def on_map(
    polygon: shapely.Geometry, crs: CRS, local: CRS | None = None
) -> tuple[shapely.Geometry, CRS]:
    """A shape, or an array of them, on the map `local`, and that map. By default it is centred."""
    polygon = _in_degrees(polygon, crs)
    polygon = shapely.segmentize(polygon, np.maximum(_EDGE, shapely.length(polygon) / 1e4))
    longitude, latitude = shapely.get_coordinates(polygon).T
    local = local or geo.local_crs(latitude, longitude)
    return shapely.transform(polygon, lambda p: np.c_[geo.to_map(local, p[:, 1], p[:, 0])]), local


def outline_text(polygon: shapely.Geometry, crs: CRS | None) -> str:
    """A shape on this map as WKT, to a metre: in longitude and latitude, if there is a `crs`."""
    polygon = polygon.simplify(1.0)
    if crs is not None:
        polygon = shapely.transform(polygon, lambda p: np.c_[geo.to_degrees(crs, *p.T)[::-1]])
    return shapely.to_wkt(polygon, rounding_precision=6)


def beside(outlines: Sequence[Outline], lease: shapely.Geometry, crs: CRS | None) -> list[Outline]:
    """Those near the lease, on its map. One with no CRS is taken to be on it already."""
    found, around = [], lease.envelope.buffer(_NEAR, 4)
    for system in {id(each.crs): each.crs for each in outlines}.values():
        own = [each for each in outlines if each.crs is system]
        shapes, near = np.array([each.shape for each in own], object), np.array([around])
        if system and crs:
            near = np.array([_in_system(around, crs, system, turn) for turn in (-360, 0, 360)])
        kept = np.unique(shapely.STRtree(shapes).query(near)[1])
        shapes = (
            on_map(shapes[kept], system, crs)[0] if system and crs and kept.size else shapes[kept]
        )
        found += [own[i]._replace(shape=s, crs=crs) for i, s in zip(kept, shapes, strict=True)]
    return found


def _in_system(area: shapely.Geometry, crs: CRS, system: CRS, turn: int) -> shapely.Geometry:
    """The corners of an area in another system, `turn` degrees further east."""
    points = shapely.get_coordinates(_in_degrees(area, crs)) + [turn, 0]
    return shapely.multipoints(
        np.c_[geo.to_map(system, *points.T[::-1])] if system.is_projected else points
    )


def _parts(shape: shapely.Geometry) -> list[shapely.Geometry]:
    if hasattr(shape, "geoms"):
        return [part for each in shape.geoms for part in _parts(each)]
    # A closed line is an area as CAD programs draw it.
    return [shapely.Polygon(shape) if shape.is_ring else shape]


def zone(outline: Outline, least: float = 0.0, more: float = 0.0) -> shapely.Geometry:
    """Where no tower may stand: within `more` than its own distance, and within `least`."""
    parts = shapely.make_valid(shapely.force_2d(_parts(outline.shape)))
    # The sides of a buffer's arcs are chords, which must not cut into the distance.
    reach = max(outline.distance + more, least) / np.cos(np.pi / 40)
    return shapely.union_all(shapely.buffer(parts, reach, quad_segs=16) if reach else parts)


def applied(
    marked: list[Outline], lease: shapely.Geometry, clearance: float, remedy: str, log: Log
) -> list[Outline]:
    """The exclusions that can be applied. A point or a line has no area without a distance."""
    used, bare = [], []
    for each in marked:
        if each.distance and not each.distance >= _LEAST_DISTANCE:
            raise InputError(
                f"{each}: its distance is not understood as metres. Give a number, and any other "
                "unit in the attribute's name, as in 'buffer (km)'."
            )
        parts = np.array(_parts(each.shape), object)
        wide = (shapely.get_dimensions(parts) == 2) | bool(clearance or each.distance)
        used += [
            each._replace(shape=shapely.GeometryCollection([*parts[wide]]))
        ] * wide.any().item()
        bare += [each] * shapely.intersects(parts[~wide], lease).any().item()
    if widened := [each for each in used if each.distance and each.shape.area]:
        log.caution(
            f"These areas are widened by their own distance: {listed(widened)}. If they include "
            "it already, remove that attribute."
        )
    if bare:
        text = f"A point or a line excludes nothing without a distance: {listed(bare)}. {remedy}"
        if any(each.mark is Mark.EXCLUSION for each in bare):
            raise InputError(text)
        log.caution(text)
    return used


def tell_marked(marked: Sequence[Outline], log: Log) -> None:
    if sure := [each for each in marked if each.mark is Mark.EXCLUSION]:
        log.note(f"These are marked as exclusions: {listed(sure)}.")
    if doubtful := [each for each in marked if each.mark is Mark.OBSTACLE]:
        log.caution(
            f"These are taken as exclusions by their names: {listed(doubtful)}. Rename any that "
            "is none, and call the others exclusions."
        )
