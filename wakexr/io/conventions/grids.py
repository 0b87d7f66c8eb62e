"""The points of an opened Dataset: where they are, which are nearest, and whether they stay."""

import re
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.geo import distance, to_degrees
from wakexr.io import limits
from wakexr.io.conventions import titles
from wakexr.io.conventions.positions import north_and_east
from wakexr.io.log import Log
from wakexr.io.records.part import Part, Period, Point, named
from wakexr.io.refusals import refusing
from wakexr.io.vocabulary.farms import PLACE_NAMES
from wakexr.io.vocabulary.units import in_unit

SAME_PLACE = 40e3
"""Files whose nearest points lie further apart, in metres, are not joined."""
_MOORING = 10e3
"""A buoy swings round its anchor by less than this."""
_NEIGHBOURS = 64
_CRS_TEXTS = ["crs_wkt", "spatial_ref", "epsg_code"]
_CRS_TEXTS += ["proj4", "proj4_params", "proj_params", "proj4_string", "proj4text"]


def find_places(part: Part, period: Period) -> None:
    """Set the latitude and longitude of every point, as they are when the period starts."""
    found = [named(part.ds, names, standard) for standard, names in PLACE_NAMES.items()]
    if not all(found):
        if (places := _projected(part)) is not None:
            part.latitude, part.longitude = places
        elif found[0] and found[0][0].size == 1:
            value = _degrees(found[0][0], part.label).item()
            part.lone_latitude = value if np.isfinite(value) else None
        elif part.table is None and (place := _in_attributes(part.ds.attrs)):
            part.latitude, part.longitude = map(xr.DataArray, place)
        return
    axes = _at_start([arrays[0] for arrays in found], part, period)
    latitude, longitude = (_degrees(axis, part.label) for axis in axes)
    shared = set(latitude.dims) & set(longitude.dims)
    known = [latitude + longitude] if shared else [latitude, longitude]
    if not all(np.isfinite(values).any() for values in known):
        raise InputError(
            f"{part.label} has no point with a latitude and a longitude. Check the selection: "
            "where latitudes fall, as in most reanalyses, a slice of them runs from north to south."
        )
    if (abs(latitude) > 90).any():
        raise InputError(
            f"{part.label}: latitudes reach beyond 90°. Are latitude and longitude swapped?"
        )
    part.latitude, part.longitude = xr.broadcast(latitude, longitude)  # views, which cost nothing


def _in_attributes(attrs: dict[Hashable, Any]) -> Point | None:
    """The position that a mast's or a buoy's file gives in its global attributes."""
    names = re.compile(
        r"(?i)((site|station|mast|platform)_)?(lat|lon|long|l\w+itude)|geospatial_l.._m.."
    )
    lines = (f"{name}: {value}" for name, value in attrs.items() if names.fullmatch(str(name)))
    return titles.position([re.sub("_m..:", ":", line) for line in lines]).value


def _at_start(axes: list[xr.DataArray], part: Part, period: Period) -> list[xr.DataArray]:
    """Places that are given for each time, at the first. The part keeps them all as its track."""
    if not (timed := part.dims & {dim for axis in axes for dim in axis.dims}):
        return axes
    part.track, rows = axes, part.rows(period)
    if all(axis.dims == tuple(timed) for axis in axes):  # a buoy may lose its fix
        fixed = np.isfinite(sum(_degrees(axis, part.label).values for axis in axes))
        rows = rows[np.argsort(~fixed[rows], kind="stable")]
    first = dict.fromkeys(timed, rows[0]) if rows.size else {}
    return [axis.isel(first, missing_dims="ignore") for axis in axes]


def _degrees(axis: xr.DataArray, label: str) -> xr.DataArray:
    """Files spell degrees in too many ways to refuse one that is unknown."""
    if axis.dtype.kind not in "fiu":
        raise InputError(f"{label}: '{axis.name}' does not hold numbers. Give it in degrees.")
    limits.check_grid_points(axis.size, label)
    values, unit = axis.values.astype(float), str(axis.attrs.get("units"))
    values[np.isinf(values)] = np.nan
    values = np.rad2deg(values) if unit.lower().startswith("rad") else north_and_east(values, unit)
    return xr.DataArray(values, dims=axis.dims)


def _projected(part: Part) -> list[xr.DataArray] | None:
    """The places of a grid that has only a map projection or a rotated pole, or None."""
    flat = [named(part.ds, (), f"projection_{axis}_coordinate") for axis in "xy"]
    turned = [named(part.ds, (), f"grid_{axis}") for axis in ("longitude", "latitude")]
    marks = {"grid_mapping_name", *_CRS_TEXTS}
    mappings = {n: v.attrs for n, v in part.ds.variables.items() if marks & set(v.attrs)}
    used = {str(v.attrs.get("grid_mapping")) for v in part.ds.data_vars.values()} & set(mappings)
    mappings = {name: mappings[name] for name in used} or mappings
    if len(mappings) != 1 or not (all(flat) or all(turned)):
        return None
    crs = _crs(*mappings.popitem(), part.label)
    x, y = xr.broadcast(*(a[0].reset_coords(drop=True) for a in (flat if all(flat) else turned)))
    limits.check_grid_points(x.size, part.label)
    values = [x.values, y.values]
    if all(flat):
        metre = crs.axis_info[0].unit_conversion_factor
        units = [str(axis.attrs.get("units", "m")) for axis in (x, y)]
        place = f"{part.label}: '{x.name}' or '{y.name}'"
        values = [in_unit(v, u, "m", place) / metre for v, u in zip(values, units, strict=True)]
    lost = f"{part.label}: '{x.name}' and '{y.name}' give no place. Check their map projection."
    with refusing(lost, pyproj.exceptions.ProjError):
        degrees = [np.where(np.isinf(each), np.nan, each) for each in to_degrees(crs, *values)]
    if not (abs(degrees[0]) <= 90).any():
        raise InputError(lost)
    return [xr.DataArray(each, dims=x.dims) for each in degrees]


def _crs(name: Hashable, attrs: dict[Hashable, Any], label: str) -> pyproj.CRS:
    """By CF's attributes, or else by a text that PROJ reads."""
    errors = (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError)
    with suppress(*errors):
        return pyproj.CRS.from_cf(attrs)
    for text in (str(attrs[key]) for key in _CRS_TEXTS if key in attrs):
        with suppress(*errors):
            return pyproj.CRS(text)
    raise InputError(
        f"{label}: the map projection '{name}' ({attrs.get('grid_mapping_name', 'no name')}) is "
        "not understood. Give it a 'crs_wkt' attribute, or add latitude and longitude."
    )


def unrepeated(axis: xr.DataArray) -> np.ndarray:
    """A latitude or longitude without the repeats that broadcasting gave it."""
    values = axis.values
    return values[(*(slice(None if stride else 1) for stride in values.strides), ...)]


def ranked(part: Part, point: Point) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices of the part's points around `point`, nearest first, and their distances."""
    assert part.latitude is not None and part.longitude is not None
    latitude, longitude = unrepeated(part.latitude), unrepeated(part.longitude)
    offset = abs(latitude - point[0])
    if latitude.ndim == 2 and latitude.shape[1] == longitude.shape[0] == 1:  # two plain axes
        rows, columns = (
            np.sort(np.argsort(each.ravel())[:_NEIGHBOURS])
            for each in (offset, abs((longitude - point[1] + 180) % 360 - 180))
        )
        band = (rows[:, None] * longitude.size + columns).ravel()
    else:
        offset = np.where(np.isnan(offset) | np.isnan(longitude), np.inf, offset)
        band = np.flatnonzero(offset <= offset.min() + 1.5)
    metres = distance(*point, part.latitude.values.flat[band], part.longitude.values.flat[band])
    order = np.argsort(metres, kind="stable")[:400]
    return band[order], metres[order]


def check_still(part: Part, point: Point, period: Period, log: Log) -> None:
    """Refuse a point that wanders off in the period, as in a moving nest or on a ship."""
    if part.track is None or part.latitude is None or part.longitude is None:
        return
    if not part.rows(period, or_all=False).size:
        return
    flat, rows = ranked(part, point)[0][0], part.rows(period)
    if grid := part.latitude.size > 1:  # reading every step of a grid would be slow
        rows = rows[np.unique(np.linspace(0, rows.size - 1, 50).astype(int))]
    where = dict(zip(part.latitude.dims, np.unravel_index(flat, part.latitude.shape), strict=True))
    where |= dict.fromkeys(part.dims - set(where), rows)
    track = [_degrees(axis.isel(where, missing_dims="ignore"), part.label) for axis in part.track]
    start = part.latitude.values.flat[flat], part.longitude.values.flat[flat]
    metres = np.nan_to_num(distance(*start, *(axis.values.ravel() for axis in track)))
    text = f"{part.label}: the point that is read moves by up to {metres.max() / 1e3:,.0f} km"
    if metres.max() > _MOORING if grid else np.mean(metres > SAME_PLACE) > 0.1:
        raise InputError(
            f"{text}, as in a moving nest or on a ship, so it is not the weather of one place. Use "
            "a fixed domain, or choose a period in which it stays with start= and end=."
        )
    if (away := metres > (1e3 if grid else _MOORING)).any():
        log.caution(f"{text}. It is away from its first place in {away.mean():.0%} of the steps.")
