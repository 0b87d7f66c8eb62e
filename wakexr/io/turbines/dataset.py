"""Rows of turbines to the Dataset that users get, and back."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from wakexr.air.spellings import key
from wakexr.core import geo
from wakexr.core.errors import InputError
from wakexr.core.units import dequantify, quantify
from wakexr.farms.fleet import by_turbine
from wakexr.io import limits
from wakexr.io.conventions.positions import north_and_east, side_in
from wakexr.io.log import Log
from wakexr.io.records.farm import (
    WGS84,
    Curve,
    Layout,
    Names,
    Origin,
    make_curve,
    make_rows,
    refuse,
)
from wakexr.io.turbines.extras import dataset_extras, extra_variables, with_extras
from wakexr.io.turbines.speed_ups import dataset_speed_ups, with_speed_ups
from wakexr.io.vocabulary.farms import AXES, DATES, SIZES, spellings_of
from wakexr.io.vocabulary.units import unit_named

_NUMBERS = {
    "x": ("m", 1, "distance east on the map"),
    "y": ("m", 1, "distance north on the map"),
    "latitude": ("degrees_north", 1, "latitude"),
    "longitude": ("degrees_east", 1, "longitude"),
    "hub_height": ("m", 1, "hub height"),
    "rotor_diameter": ("m", 1, "rotor diameter"),
    "rated_power": ("MW", 1e6, "rated power"),
}
_CURVES = {
    "curve_wind_speed": ("speed", "m s-1", 1, "wind speed, from cut-in to cut-out"),
    "power_curve": ("power", "kW", 1e3, "power in standard air"),
    "thrust_curve": ("thrust", "1", 1, "thrust coefficient in standard air"),
}
_TEXTS = {"farm": "wind farm", "turbine_type": "turbine type"}
_SOURCE = "The turbines Dataset"
_READ = ("turbine", *_NUMBERS, *_TEXTS, *_CURVES, *DATES, "generated", "speed_up")


def _labels(rows: pd.DataFrame) -> np.ndarray:
    """The users' names, or else row numbers. The farm's name sets apart those that repeat."""
    named = rows["label"] != ""
    refuse(
        rows,
        named & rows.duplicated(["farm", "label"]),
        "the turbine {label!r} of '{farm}' is a duplicate. Remove or rename it.",
    )
    labels = rows["label"].where(named, rows["number"].astype(str))
    if all(re.fullmatch(r"0|[1-9]\d{0,8}", label) for label in labels):
        if labels.is_unique:
            return labels.to_numpy(object).astype(int)
        if not named.any():
            return np.arange(len(rows))
    if not labels.is_unique:
        labels = rows["farm"] + " " + labels
    while not labels.is_unique:
        labels = labels.where(~labels.duplicated(), labels + "'")
    return labels.to_numpy(object)


def turbines_dataset(rows: pd.DataFrame, crs: pyproj.CRS | None, log: Log) -> xr.Dataset:
    ds = xr.Dataset(coords={"turbine": ("turbine", _labels(rows), {"long_name": "turbine"})})
    for name, (unit, scale, long_name) in _NUMBERS.items():
        if name in rows:
            values = rows[name].to_numpy(float) / scale
            ds[name] = ("turbine", values, {"units": unit, "long_name": long_name})
    for name, long_name in _TEXTS.items():
        ds[name] = ("turbine", rows[name].to_numpy(object, copy=True), {"long_name": long_name})
    for name in (name for name in DATES if rows[name].notna().any()):
        dates = rows[name].to_numpy("datetime64[ns]", copy=True)
        ds[name] = ("turbine", dates, {"long_name": name.replace("_", " ")})
    if rows["generated"].any():
        attrs = {"long_name": "whether the position was generated in a lease"}
        ds["generated"] = ("turbine", rows["generated"].to_numpy(bool, copy=True), attrs)
    kind, curves = pd.factorize(rows["curve"].to_numpy(object))
    width = max(len(curve.speed) for curve in curves)
    limits.check_limit(
        width * len(rows),
        limits.MAX_CURVE_VALUES,
        "curve points over all turbines",
        "The turbines",
        "Thin the longest curve, or choose a bbox.",
    )
    for name, (part, unit, scale, long_name) in _CURVES.items():
        table = np.full((len(curves), width), np.nan)
        for row, curve in zip(table, curves, strict=True):
            row[: len(curve.speed)] = getattr(curve, part) / scale
        attrs = {"units": unit, "long_name": long_name}
        ds[name] = ("turbine", "curve_point"), table[kind], attrs
    ds = with_speed_ups(ds.assign(extra_variables(rows)), rows, log)
    if crs is not None:
        ds = ds.assign_coords(crs=geo.crs_coordinate(crs))
    return quantify(ds.assign_attrs(log.close()))


def dataset_layout(ds: xr.Dataset, names: Names, log: Log) -> Layout:
    """The turbines of a Dataset. Where it has a CRS, x and y overrule latitude and longitude."""
    count = ds.sizes.get("turbine", 0)
    if not count:
        raise InputError(f"{_SOURCE} has no turbines. It needs the dimension 'turbine'.")
    limits.check_farm_rows(count, "turbines", _SOURCE)

    ds, origins = _under_our_names(ds, names)
    read = partial(by_turbine, ds, source=_SOURCE)
    crs = geo.crs_of(ds)
    if "longitude" in ds.variables and ds["longitude"].ndim and (crs is None or "x" not in ds):
        x, y, crs = read("longitude", "degree"), read("latitude", "degree"), WGS84
    else:
        metres = crs.axis_info[0].unit_conversion_factor if crs and crs.is_projected else 1
        x, y = read("x", "m") / metres, read("y", "m") / metres
    labels = ds["turbine"].values
    columns: dict[str, Any] = {
        name: read(name, unit)
        for name, unit in (("hub_height", "m"), ("rotor_diameter", "m"), ("rated_power", "W"))
        if name in ds.variables
    }
    for name in _TEXTS.keys() & ds.variables.keys():
        columns[name] = ["" if pd.isna(text) else str(text) for text in read(name)]
    for name in (name for name in DATES if name in ds.variables):
        if ds[name].dtype.kind != "M":
            raise InputError(f"{_SOURCE}: '{name}' must be datetime64. Convert it.")
        columns[name] = read(name)
    if "generated" in ds.variables:
        columns["generated"] = read("generated") == 1
    columns["speed_up"] = dataset_speed_ups(ds, _SOURCE)
    places = [f"{_SOURCE}, turbine {label}" for label in labels]
    if _CURVES.keys() & ds.variables.keys():
        parts = [read(name, u, "curve_point") * s for name, (_, u, s, _) in _CURVES.items()]
        kinds = columns.get("turbine_type", [""] * count)
        columns["curve"] = _curves(np.stack(parts, 1), kinds, places)
    rows = make_rows(places, x, y, **columns)
    if labels.dtype.kind in "iu":
        rows["number"] = labels
    else:
        rows["label"] = list(map(str, labels))
    log.inherit(ds.attrs)
    return Layout("turbines", with_extras(rows, dataset_extras(ds)), crs, read=origins)


def _under_our_names(ds: xr.Dataset, names: Names) -> tuple[xr.Dataset, dict[str, Origin]]:
    """Positions and sizes may be spelled as in a table, and so may their units."""
    ds = dequantify(ds)
    # The names of a call are for all its sources, so an earlier result keeps what it has.
    found = {ours: str(names[ours]) for ours in names if names[ours] in ds and ours not in ds}
    placed = any({*pair} <= {*ds.variables, *found} for pair in (AXES[:2], AXES[2:]))
    keys = {key(name): str(name) for name, v in ds.variables.items() if v.dims == ("turbine",)}
    for ours in {*(SIZES if placed else AXES + SIZES)} - {*ds.variables, *names}:
        if spelled := [keys[word] for word in map(key, spellings_of(ours)) if word in keys]:
            found[ours] = spelled[0]
    moved = {ours: ds[theirs].variable for ours, theirs in found.items()}
    ds, origins = ds.drop_vars(found.values()).assign(moved), {}
    for name in (name for name in _READ if name in ds.variables):
        origins[name] = Origin(found.get(name, name), stated := ds[name].attrs.get("units"))
        if name in AXES[:2] and side_in(label := f"{origins[name].header} {stated}") != " ":
            ds[name] = ds[name].dims, north_and_east(ds[name].values, label), {"units": "degree"}
        elif stated:
            ds[name] = ds[name].assign_attrs(units=unit_named(str(stated)) or stated)
    return ds, origins


def _curves(tables: np.ndarray, kinds: list[str], places: list[str]) -> list[Curve]:
    seen: dict[tuple[str, bytes], Curve] = {}
    curves = []
    for table, kind, place in zip(tables, kinds, places, strict=True):
        identity = kind, table.tobytes()
        if identity not in seen:
            speed, power, thrust = table[:, ~np.isnan(table).all(axis=0)]
            seen[identity] = make_curve(
                kind or f"type {len(seen) + 1}", place, speed, power, thrust
            )
        curves.append(seen[identity])
    return curves
