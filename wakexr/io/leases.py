"""Leases on a map, and synthetic layouts for them: a square grid of turbines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from wakexr.core import geo
from wakexr.core.errors import InputError
from wakexr.io import limits
from wakexr.io.conventions.positions import Box, width
from wakexr.io.log import Log
from wakexr.io.records.farm import WGS84, Layout, Outline, listed, refuse
from wakexr.io.vocabulary.exclusions import Mark

_DENSITIES = (0.05, 50.0)  # W/m2, which is MW/km2
_EDGE = 0.02  # degrees; a longer edge that is straight in degrees bends on the map
_MOST_NODES = 4_000_000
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
        parts = np.array(_parts(each.shape), object)
        wide = (shapely.get_dimensions(parts) == 2) | bool(clearance or each.distance)
        used += [
            each._replace(shape=shapely.GeometryCollection([*parts[wide]]))
        ] * wide.any().item()
        bare += [each] * shapely.intersects(parts[~wide], lease).any().item()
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


def _less_exclusions(
    lease: dict, polygon: shapely.Geometry, near: list[Outline], log: Log
) -> shapely.Geometry:
    remedy = "Give it the attribute 'buffer' in metres, or draw its zone as a polygon."
    zones = [zone(each) for each in applied(near, polygon, 0.0, remedy, log)]
    rest = polygon - shapely.union_all(zones) if zones else polygon
    if rest.is_empty:
        raise InputError(f"{lease['place']} lies wholly in the file's exclusions. Remove it.")
    if (lost := polygon.area - rest.area) > 1:
        log.note(f"Exclusions take {lost / 1e6:,.2f} km2 from the lease of '{lease['farm']}'.")
    return rest


def _tell_merged(layout: Layout, log: Log) -> None:
    """Polygons of one name are one farm, but a capacity on each may be that of them all."""
    for farm, parts in layout.rows.groupby("farm", sort=False):
        if len(parts) > 1:
            log.caution(
                f"{len(parts)} polygons of {layout.name} form the one farm {farm!r}"
                + ", and their capacities are added" * bool(parts["capacity"].notna().any())
                + ". If that is meant, join them in one feature. If not, give each its own name."
            )


def _grid(
    polygon: shapely.Geometry, count: int, diameter: float
) -> tuple[np.ndarray, float] | None:
    """`count` nodes of the widest square grid that keeps every blade inside, and its spacing."""
    room = polygon.buffer(-diameter / 2)
    shapely.prepare(room)
    spacing = np.sqrt(polygon.area / count)
    west, south, east, north = polygon.bounds
    while spacing >= diameter and (east - west) * (north - south) < _MOST_NODES * spacing**2:
        axes = []
        for low, high in ((west, east), (south, north)):
            size = max(round((high - low) / spacing), 1)
            axes.append((low + high) / 2 + (np.arange(size) - (size - 1) / 2) * spacing)
        x, y = (axis.ravel() for axis in np.meshgrid(*axes))
        nodes = np.c_[x, y][shapely.contains_xy(room, x, y)]
        if len(nodes) >= count:
            margin = shapely.distance(shapely.points(nodes), polygon.boundary).round(1)
            return nodes[np.sort(np.argsort(-margin, kind="stable")[:count])], spacing
        spacing *= 0.995
    return None


def _check_apart(rows: pd.DataFrame) -> None:
    polygons = rows["polygon"].to_numpy()
    for one, other in shapely.STRtree(polygons).query(polygons, "intersects").T:
        smaller = min(polygons[one].area, polygons[other].area)
        if one < other and polygons[one].intersection(polygons[other]).area > 0.01 * smaller:
            raise InputError(
                f"{rows['place'].iloc[one]} overlaps {rows['place'].iloc[other]}, so its turbines "
                "would count twice. Remove or trim one of the leases."
            )


def fill_leases(layout: Layout, density: float, log: Log) -> Layout:
    """Turbines for leases that have their curves. `density` in W/m2 is for those with none.

    A lease's ``capacity`` in W comes first, then its ``capacity_density``.
    """
    _check_apart(layout.rows)
    _tell_merged(layout, log)
    tell_marked([each for each in layout.exclusions if each.distance or each.shape.area], log)
    marked = [each._replace(crs=each.crs or layout.crs) for each in layout.exclusions]
    farms, total = [], 0
    for index, lease in enumerate(layout.rows.to_dict("records")):
        polygon, local = lease["polygon"], None
        if layout.crs is not None:
            polygon, local = on_map(polygon, layout.crs)
        polygon = _less_exclusions(lease, polygon, beside(marked, polygon, local), log)
        _check_room(lease, polygon, local)
        count = _count(lease, polygon.area, density)
        total += count
        limits.check_limit(total, limits.MAX_TURBINES, "turbines", layout.name, "Choose a bbox.")
        if (grid := _grid(polygon, count, lease["rotor_diameter"])) is None:
            raise InputError(
                f"{lease['place']}: {count} turbines do not fit into this lease. Lower its "
                "capacity, or split a long and thin lease."
            )
        x, y = grid[0].T
        farm = layout.rows.iloc[[index] * count].assign(x=x, y=y)
        if local is not None:
            latitude, longitude = geo.to_degrees(local, x, y)
            farm = farm.assign(x=longitude, y=latitude, latitude=latitude, longitude=longitude)
        farms.append(farm)
        capacity = count * lease["rated_power"]
        log.note(
            f"The layout of '{lease['farm']}' is generated (synthetic): {count} turbines on a "
            f"square grid of {grid[1]:,.0f} m, {capacity / 1e6:,.0f} MW on "
            f"{polygon.area / 1e6:,.1f} km2 ({capacity / polygon.area:.2f} MW/km2)."
        )
    rows = pd.concat(farms, ignore_index=True).drop(columns="polygon").assign(generated=True)
    return Layout(layout.name, rows.assign(number=np.arange(total)), layout.crs and WGS84)


def _check_room(lease: dict, polygon: shapely.Geometry, crs: CRS | None) -> None:
    diameter = lease["rotor_diameter"]
    if not polygon.buffer(-diameter / 2).is_empty:
        return
    remedy = "Remove it, or join it to the lease that it belongs to."
    if crs is None and np.abs(polygon.bounds).max() <= 360:
        remedy = "If it is in degrees, pass crs='EPSG:4326'."
    raise InputError(
        f"{lease['place']} is too small for a turbine: the blades of a {diameter:g} m rotor do not "
        f"fit anywhere in its {polygon.area:,.0f} m2. {remedy}"
    )


def _count(lease: dict, area: float, density: float) -> int:
    stated = (lease["capacity"] / area, lease["capacity_density"], density)
    density = next((value for value in stated if np.isfinite(value)), np.nan)
    if np.isnan(density):
        raise InputError(
            f"{lease['place']} is a lease polygon with no capacity. Pass, for example, "
            "capacity_density='8 MW/km^2', or give it the attribute 'capacity_mw'."
        )
    if not _DENSITIES[0] <= density <= _DENSITIES[1]:
        raise InputError(
            f"{lease['place']}: the capacity comes to {density:.3g} MW/km2, where 3 to 15 is "
            "usual. Check its unit (kW or MW), and that it is that of the whole lease."
        )
    return max(round(density * area / lease["rated_power"]), 1)
