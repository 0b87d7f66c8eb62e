"""Synthetic layouts for farms not yet built: a square grid of turbines over a lease."""

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from wakexr.core import geo
from wakexr.core.errors import InputError
from wakexr.io import limits
from wakexr.io.leases import applied, beside, on_map, outline_text, tell_marked, zone
from wakexr.io.log import Log
from wakexr.io.records.farm import WGS84, Layout, Outline

_DENSITIES = (0.05, 50.0)  # W/m2, which is MW/km2
_MOST_NODES = 4_000_000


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
                "would count twice. Remove or trim one of the leases, or name it as an exclusion."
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
        log.leases.append(outline_text(polygon, local))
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
