"""A steering plan that applies to any weather: the winds that it is solved in, and its table."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.ndimage import convolve1d

from wakexr.core.errors import InputError
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.periods import step_weights
from wakexr.studies.engine.rotor_wind import rotor_wind
from wakexr.studies.engine.yaw_tables import AXES

SPACING = 2.0
DIRECTIONS = np.arange(0, 360, SPACING)
SPEEDS = np.arange(3.0, 18, 2)
"""No rotor is yawed at the first and the last: below there is little power, and above no loss."""
_SMOOTHING = np.array([1, 2, 1]) / 4


def at_the_nodes(inputs: Inputs, own: np.ndarray) -> Inputs:
    """The typical air of each inner speed, from every direction, as the `own` turbines feel it.

    A controller cannot know the stability. So of the steps near a speed, the one of median
    turbulence stands for all, and is scaled and turned to each node in every cluster.
    """
    inputs = replace(inputs, weather=inputs.weather.compute())
    clusters, hubs = np.arange(inputs.north.size), inputs.fleet.hub_height
    # In each cluster, the tallest hub that steers, or else the tallest.
    order = np.lexsort((-hubs, ~own))
    leaders = order[np.unique(inputs.cluster[order], return_index=True)[1]]
    weather = inputs.weather.values.reshape(-1, clusters.size)
    wind = rotor_wind(weather, hubs[leaders], clusters)
    speed, turbulence = (v[:, inputs.cluster[order[0]]] for v in (wind.speed, wind.turbulence))
    timed = inputs.along in inputs.quality.dims
    weights = xr.Variable(inputs.along, step_weights(inputs.air, None)) if timed else 1.0
    hours = np.ravel((xr.ones_like(inputs.quality.variable) * weights).values)
    if not (usable := np.flatnonzero((wind.speed > 0).all(axis=1) & (hours > 0))).size:
        raise InputError("A table of yaw needs a step with wind. Check the weather.")
    typical = []
    for node in SPEEDS[1:-1]:
        gap = abs(speed[usable] - node)
        near = usable[gap <= gap.min() + 1]
        middle = np.quantile(turbulence[near], 0.5, weights=hours[near], method="inverted_cdf")
        typical.append(near[turbulence[near] == middle][0])
    direction, node, step = (
        np.ravel(v) for v in np.broadcast_arrays(DIRECTIONS[:, None], SPEEDS[1:-1], typical)
    )
    nodes = replace(
        inputs,
        weather=xr.Variable(("node", "cluster"), weather[step]),
        quality=xr.DataArray(np.zeros(step.size, np.int32), dims="node"),
    )
    turn = direction[:, None] + inputs.north - wind.direction[step]
    return nodes.turned(turn.T).scaled((node[:, None] / wind.speed[step]).T)


def smooth_table(yaw: np.ndarray) -> xr.DataArray:
    """From the best yaw by node and turbine. It changes side by a ramp, and not by a jump."""
    table = yaw.reshape(DIRECTIONS.size, SPEEDS.size - 2, -1)
    table = np.pad(convolve1d(table, _SMOOTHING, axis=0, mode="wrap"), [(0, 0), (1, 1), (0, 0)])
    coords = {
        dim: (dim, values, {"units": unit, "long_name": f"{dim[4:]} of the free wind at the hub"})
        for (dim, unit), values in zip(AXES.items(), (DIRECTIONS, SPEEDS), strict=True)
    }
    return xr.DataArray(table, coords, (*AXES, "turbine"))
