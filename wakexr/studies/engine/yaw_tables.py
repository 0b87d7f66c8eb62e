"""Yaw angles as a controller holds them: a table by the direction and speed of the free wind."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from wakexr.core.errors import InputError
from wakexr.core.units import plain
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.operation import per_turbine
from wakexr.studies.engine.rotor_wind import rotor_wind
from wakexr.studies.engine.tasks import Output, shared

AXES = {"hub_direction": "degree", "hub_speed": "m s-1"}


def is_table(yaw: Any) -> bool:
    return isinstance(yaw, xr.DataArray) and bool(AXES.keys() & set(yaw.dims))


def checked_table(yaw: xr.DataArray, turbines: xr.Dataset) -> xr.DataArray:
    """Bare degrees over both :data:`AXES`, which rise, and ``turbine``."""
    if other := set(yaw.dims) - {*AXES, "turbine"}:
        raise InputError(
            f"A table of yaw runs along {', '.join(AXES)} and turbine, not {other.pop()!r}. "
            "Select one value of that with sel."
        )
    nodes = {dim: _nodes(yaw, dim) for dim in AXES}
    own = xr.Dataset(coords={dim: yaw[dim].variable for dim in AXES if dim in yaw.dims})
    table = per_turbine(yaw, "degree", "yaw", turbines, own).compute()
    sizes = {dim: values.size for dim, values in nodes.items()}
    whole = table.variable.set_dims(sizes | {"turbine": turbines.sizes["turbine"]})
    table = xr.DataArray(whole, nodes).sortby(list(AXES))
    for dim in AXES:  # 360° may repeat 0°
        again = table.indexes[dim].duplicated()[1:]
        if table.diff(dim).isel({dim: again}).any():
            raise InputError(f"yaw has two different rows for one {dim}. Keep one of them.")
    return table.drop_duplicates(list(AXES))


def _nodes(yaw: xr.DataArray, dim: str) -> np.ndarray:
    if dim not in yaw.dims:
        return np.zeros(1)
    if dim not in yaw.coords or not yaw[dim].size or yaw[dim].isnull().any():
        raise InputError(f"yaw needs a coordinate {dim!r} in '{AXES[dim]}', with no NaN.")
    values = plain(yaw[dim], AXES[dim], f"yaw's {dim}").values.astype(float)
    return values % 360 if dim == "hub_direction" else values


def looked_up(table: xr.DataArray, inputs: Inputs, chunks: Mapping[Any, int]) -> xr.DataArray:
    """The lazy yaw by step and turbine, from a :func:`checked_table`."""
    site = (inputs.fleet.hub_height, inputs.cluster, inputs.north)
    found = inputs.tasks(chunks).each_step(
        partial(_look_up, *site),
        {"yaw": Output(("turbine",))},
        weather=inputs.weather,
        table=shared(table),
    )
    return xr.DataArray(found["yaw"])


def _look_up(
    hubs: np.ndarray,
    cluster: np.ndarray,
    north: np.ndarray,
    *,
    weather: np.ndarray,
    table: xr.DataArray,
) -> dict[str, np.ndarray]:
    """Linear, round the compass too. The first and the last speed hold beyond the table."""
    directions, speeds = (table[dim].values for dim in AXES)
    start, closed = directions[0], np.concatenate([table.values, table.values[:1]])
    grid = np.append(directions - start, 360), speeds
    yaw = np.zeros((len(weather), hubs.size), np.float32)
    for place in np.unique(cluster + 1j * hubs):
        own, index = cluster + 1j * hubs == place, int(place.real)
        wind = rotor_wind(weather, np.array([place.imag]), np.array([index]))
        direction, speed = np.nan_to_num([wind.direction - north[index] - start, wind.speed])
        points = np.hstack([direction % 360, speed.clip(speeds[0], speeds[-1])])
        yaw[:, own] = RegularGridInterpolator(grid, closed[..., own])(points)
    return {"yaw": yaw}
