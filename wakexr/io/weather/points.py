"""Where the farms are, and which point of the weather stands for them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from pyproj import CRS

from wakexr.core.errors import InputError
from wakexr.core.geo import ANCHORS, centre, crs_of, distance, map_middle, to_degrees
from wakexr.core.units import scalar, take
from wakexr.io.conventions.grids import check_still, ranked, unrepeated
from wakexr.io.conventions.positions import FARTHEST, spelled
from wakexr.io.log import Log
from wakexr.io.records.part import Part, Period, Point
from wakexr.io.weather.coast import is_sea

ASKED = "the place asked for"
FAR = 50e3
SEA_REACH = 50e3
"""How much further than the nearest point a sea point may lie."""


class Site(NamedTuple):
    """The turbines of one cluster, or a place asked for. A local frame has no `places`."""

    name: str
    places: tuple[np.ndarray, np.ndarray] | None
    rotor_top: float | None = None

    @property
    def middle(self) -> Point | None:
        return None if self.places is None else centre(*self.places)


class Choice(NamedTuple):
    point: Point | None
    sea: bool | None


def find_sites(
    near: xr.Dataset | None, latitude: object, longitude: object
) -> tuple[list[Site], np.ndarray | None, float | None]:
    """The sites, their cluster labels if any, and the median hub height if known."""
    if (latitude is None) != (longitude is None):
        raise InputError(
            "Give both latitude and longitude, or neither. To set only f, pass latitude= to "
            "wx.atmosphere."
        )
    asked = None
    if latitude is not None:
        lat, lon = scalar(latitude, "degree", "latitude"), scalar(longitude, "degree", "longitude")
        if abs(lat) > 90 or abs(lon) > 360:
            raise InputError(f"latitude={lat:g}, longitude={lon:g} is no place. Are they swapped?")
        asked = np.array([lat]), np.array([lon])
    if near is None:
        return [Site(ASKED, asked)], None, None
    hub = take(near, "hub_height", "m", "near").values
    tops = hub + take(near, "rotor_diameter", "m", "near").values / 2
    if not tops.size:
        raise InputError("near holds no turbines. Check the selection.")
    places = asked or _places(near)
    if not all(np.isfinite(values).all() for values in (tops, *(places or ()))):
        raise InputError("near has a turbine with no position or size. Correct it, or drop it.")
    if asked or places is None:
        return [Site(ASKED, asked, tops.max())], None, float(np.median(hub))
    lats, lons, tops = (np.ravel(a) for a in np.broadcast_arrays(*places, tops))
    if "cluster" not in near.variables:
        return [Site("the farms", (lats, lons), tops.max())], None, float(np.median(hub))
    labels, index = np.unique(near["cluster"].values, return_inverse=True)
    groups = {label: index.ravel() == i for i, label in enumerate(labels.tolist())}
    sites = [Site(f"cluster {n}", (lats[g], lons[g]), tops[g].max()) for n, g in groups.items()]
    return sites, labels, float(np.median(hub))


def anchors(near: xr.Dataset | None) -> dict[str, list[float]]:
    """The attribute :data:`ANCHORS`, for turbines that lie on a map."""
    if near is None or not {"x", "y"} <= set(near.variables) or (crs := crs_of(near)) is None:
        return {}
    cluster = near["cluster"].values if "cluster" in near.variables else 0
    x, y, cluster = np.broadcast_arrays(*_on_map(near, crs), cluster)
    middles = [map_middle(crs, x[cluster == n], y[cluster == n]) for n in np.unique(cluster)]
    return {ANCHORS: np.ravel(middles).tolist()}


def _places(near: xr.Dataset) -> Any:
    """The turbines' latitudes and longitudes, or None in a local frame."""
    if "longitude" in near.variables:
        return [take(near, name, "degree", "near").values for name in ("latitude", "longitude")]
    if (crs := crs_of(near)) is None:
        return None
    return to_degrees(crs, *_on_map(near, crs))


def _on_map(near: xr.Dataset, crs: CRS) -> list[np.ndarray]:
    """The turbines' x and y in the unit of `crs`."""
    metres = crs.axis_info[0].unit_conversion_factor
    return [take(near, name, "m", "near").values / metres for name in "xy"]


def choose(parts: Sequence[Part], site: Site, surface: str, period: Period, log: Log) -> Choice:
    """The point for a site. `surface` is "sea", "land", "nearest", or "check" (warn of land)."""
    located = [part for part in parts if part.latitude is not None]
    windy = [part for part in located if part.has_wind] or located
    if not windy:
        return Choice(site.middle, None)
    windy.sort(key=lambda part: all(f.kind == "pressure" for f in part.fields))
    place, grid = site.middle, windy[0]
    if place is None:
        if any(part.is_grid for part in windy):
            raise InputError(
                f"{grid.label} holds a grid ({extent(grid)}). Choose a point with near=turbines "
                "that have latitudes and longitudes, or with latitude= and longitude=."
            )
        place = point_at(grid, 0)
    indices, metres = ranked(grid, place)
    points = [point_at(grid, i) for i in indices[metres <= metres[0] + SEA_REACH][:40]]
    if site.places is not None:
        _refuse_far(grid, site, points[0])

    chosen, sea = _by_surface(parts, points, site, surface, period, log)
    if metres[chosen] > FAR:
        log.tell(
            metres[chosen] > 2 * FAR,
            f"The weather at {spelled(points[chosen])} is {metres[chosen] / 1e3:.0f} km from the "
            f"middle of {site.name}.",
        )
    for part in windy:
        check_still(part, points[chosen], period, log)
    return Choice(points[chosen], sea)


def _by_surface(
    parts: Sequence[Part], points: list[Point], site: Site, surface: str, period: Period, log: Log
) -> tuple[int, bool | None]:
    """The index of the nearest point with the surface wanted, or else 0, and whether it is sea."""
    sea = is_sea(parts, points[:1], period)[0]
    if surface in ("sea", "land") and sea is (surface == "land") and len(points) > 1:
        kinds = is_sea(parts, points, period, strict=False)
        if chosen := kinds.index(not sea) if (not sea) in kinds else 0:
            log.note(
                f"The nearest point to {site.name}, {spelled(points[0])}, is "
                f"{'sea' if sea else 'land'}, so the {surface} point {spelled(points[chosen])} was "
                "used. Pass surface='nearest' to keep the first, as for farms on land."
            )
            return chosen, not sea
    if sea is False and surface in ("sea", "check"):
        (log.note if site.places is None else log.caution)(
            f"The weather at {spelled(points[0])} is that of a land point: rougher and slower than "
            "the sea's. For offshore farms use a sea point; for farms on land pass surface='land'."
        )
    return 0, sea


def point_at(part: Part, index: int) -> Point:
    assert part.latitude is not None and part.longitude is not None
    longitude = float(part.longitude.values.flat[index])
    return float(part.latitude.values.flat[index]), longitude - 360 * (longitude > 180)


def extent(part: Part) -> str:
    """The first and the last point of a part."""
    return " to ".join(dict.fromkeys(spelled(point_at(part, index)) for index in (0, -1)))


def grid_middle(part: Part) -> Point:
    """The part's point that is nearest to its middle."""
    assert part.latitude is not None and part.longitude is not None
    axes = (unrepeated(axis) for axis in (part.latitude, part.longitude))
    return point_at(part, ranked(part, centre(*(a[np.isfinite(a)] for a in axes)))[0][0])


def _refuse_far(part: Part, site: Site, nearest: Point) -> None:
    assert site.places is not None and site.middle is not None
    gap = min(distance(*nearest, *site.places).min(), distance(*nearest, *site.middle))
    if gap > FARTHEST:
        turned = site.middle[::-1]
        swapped = abs(turned[0]) <= 90 and ranked(part, turned)[1][0] <= FARTHEST
        remedy = "Latitude and longitude look swapped." if swapped else "Use weather from there."
        raise InputError(
            f"{part.label} ({extent(part)}) is {gap / 1e3:,.0f} km from {site.name} at "
            f"{spelled(site.middle)}, too far to stand for it (the limit is {FARTHEST / 1e3:.0f} "
            f"km). {remedy}"
        )
