"""The weather Dataset, with what is known of the sites and what was done."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.schema import FROM_TURBINES, LATITUDE, LONGITUDE, PROFILES, VARIABLES
from wakexr.core.units import quantify
from wakexr.core.wind import coriolis_parameter
from wakexr.io.checks.unused_variables import tell_unused
from wakexr.io.conventions.positions import spelled
from wakexr.io.log import Log
from wakexr.io.records.part import Part
from wakexr.io.weather.points import ASKED, Choice, Site, choose
from wakexr.io.weather.surface import Variables

_BORROWED = {"assumed": "the middle of the turbines, since the weather states no place"}


def weather_dataset(
    variables: Variables,
    steps: np.ndarray,
    parts: list[Part],
    sites: list[Site],
    choices: list[Choice],
) -> xr.Dataset:
    """The variables over (time, cluster, level), with what is known of the sites."""
    dim: Any = "time"
    coords: dict[Any, Any] = {}
    cases = [part.steps for part in parts if part.steps is not None and not part.dated]
    if steps.dtype.kind == "M":
        coords["time"] = "time", steps, {"long_name": "time (UTC)", "standard_name": "time"}
    elif cases:
        dim = "case" if cases[0].dims[0] in ("level", "cluster") else cases[0].dims[0]
        coords[dim] = cases[0].values
    points = [choice.point for choice in choices]
    if None not in points:
        latitudes, longitudes = np.transpose(np.array(points))
        borrowed = sites[0].name != ASKED and all(part.latitude is None for part in parts)
        coords["latitude"] = "cluster", latitudes, LATITUDE | (_BORROWED if borrowed else {})
        coords["longitude"] = "cluster", longitudes, LONGITUDE
    elif lone := [part.lone_latitude for part in parts if part.lone_latitude is not None]:
        coords["latitude"] = (), lone[0], LATITUDE
    if sites[0].rotor_top is not None:
        _add_sites(variables, sites)
    ds = xr.Dataset(coords=coords)
    for name, (unit, long_name, *_) in {**VARIABLES, **PROFILES}.items():
        if name in variables:
            values, source = variables[name]
            values = np.array(values, dtype=float)
            dims = [(), ("cluster",), (dim, "cluster"), (dim, "cluster", "level")][values.ndim]
            ds[name] = dims, values, {"units": unit, "long_name": long_name, "source": source}
    return ds if dim in coords else ds.isel({dim: 0}, missing_dims="ignore")


def finished(weather: xr.Dataset, parts: list[Part], log: Log) -> xr.Dataset:
    for part in parts:
        log.files.append(part.label)
        log.credits += part.credits
        log.inherit(part.ds.attrs)
    tell_unused(
        parts, {name: array.attrs.get("source", "") for name, array in weather.items()}, log
    )
    return quantify(_carried_on(weather, parts).assign_attrs(log.close()))


def at_sites(
    states: xr.Dataset,
    parts: list[Part],
    sites: list[Site],
    labels: np.ndarray | None,
    surface: str | None,
    log: Log,
) -> xr.Dataset:
    """The states of a climate, with what is known of the sites. All clusters share them."""
    choices = [choose(parts, site, "nearest", (None, None), log) for site in sites]
    land: Variables = {"land_fraction": (surface == "land", "surface= as given")}
    variables: Variables = land if surface in ("sea", "land") else {}
    known = by_cluster(weather_dataset(variables, np.zeros(1), parts, sites, choices), labels)
    states = states.drop_vars({"rotor_top"} & set(known), errors="ignore")
    return xr.merge([states, known], compat="override", join="exact", combine_attrs="override")


def by_cluster(weather: xr.Dataset, labels: np.ndarray | None) -> xr.Dataset:
    if labels is None:
        return weather.isel(cluster=0, missing_dims="ignore")
    return weather.assign_coords(cluster=("cluster", labels, {"long_name": "cluster"}))


def _carried_on(weather: xr.Dataset, parts: Sequence[Part]) -> xr.Dataset:
    """`weather` with the parts' speed-ups, and with what they say of their correction."""
    fields = [(part.label, part.speed_ups) for part in parts if part.speed_ups is not None]
    for label, field in fields[1:]:
        if not field.equals(fields[0][1]):
            raise InputError(f"{fields[0][0]} and {label} have different speed-ups. Drop one.")
    if fields and "speed_up" not in weather:
        weather = weather.merge(fields[0][1], compat="override")
    said = (item for part in parts for item in part.ds.attrs.items())
    return weather.assign_attrs({n: v for n, v in said if str(n).startswith("correction_")})


def _add_sites(variables: Variables, sites: list[Site]) -> None:
    variables["rotor_top"] = np.array([site.rotor_top for site in sites]), FROM_TURBINES
    if middles := [site.middle for site in sites if site.middle is not None]:
        where = spelled(middles[0]).split()[0] if len(sites) == 1 else "each cluster"
        f, source = coriolis_parameter(np.array(middles)[:, 0]), "2Ω sin(latitude) at the farms"
        variables.setdefault("coriolis_parameter", (f, f"{source} ({where})"))
