"""Two ways to the project's power that cost less than a whole solution for each case."""

from functools import partial
from typing import Any

import dask
import numpy as np

from wakexr.farm_flow import equations, scenarios
from wakexr.farm_flow.model import Model
from wakexr.farm_flow.solver import Solver
from wakexr.farms.fleet import Fleet
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.rotor_wind import rotor_wind
from wakexr.studies.engine.site_wind import speed_ups
from wakexr.studies.engine.steps import Steps, batches, in_tasks, prepared, solver_flags
from wakexr.studies.engine.tasks import FLAGS, Output, shared

_MARGIN = 0.05
"""More than a neighbour's pressure speeds a wind up, and than the step of the sensitivity."""
_RIPPLE = 1e-4
"""Of the rated power. Computed curves are level to about this."""


def level_steps(inputs: Inputs, own: np.ndarray, waked: np.ndarray) -> np.ndarray:
    """The steps in which the `own` turbines' curves are level, from below their `waked` winds to
    above their free ones. Neither a farm less nor a little more wind then changes their power.
    """
    fleet, cluster = Fleet.of(inputs.turbines.isel(turbine=own)), inputs.cluster[own]
    weather, gain = inputs.weather.values, speed_ups(inputs)
    free = rotor_wind(weather, fleet.hub_height, cluster, None if gain is None else gain[own]).speed
    least, most = np.minimum(waked, free), np.maximum(waked, free)
    speeds = np.array([least * (1 - _MARGIN), least, most, most * (1 + _MARGIN)])
    power = equations.power(fleet, speeds, weather["air_density"][:, cluster])
    return (np.ptp(power, axis=0) <= _RIPPLE * fleet.rated_power).all(axis=1)


def together(steps: Steps, cases: np.ndarray, own: np.ndarray, member: np.ndarray) -> tuple:
    """The flags and the `own` turbines' power, by step and case of who stands.

    The third result is the last case's power by step and farm, for a `member` (turbine, farm).
    """
    inputs, limit = steps.inputs, steps.power_limit
    chunks, power = in_tasks(inputs.quality.sizes, own.size), Output(("case",), dtype=float)
    tasks = inputs.tasks(chunks, case=len(cases), farm=member.shape[1])
    found = tasks.each_step(
        partial(_together, cases, np.flatnonzero(own), member),
        {
            "quality": FLAGS._replace(dims=("case",)),
            "power": power,
            "farms": power._replace(dims=("farm",)),
        },
        weather=inputs.weather,
        quality=inputs.quality,
        running=steps.running,
        yaw=steps.yaw,
        model=shared(steps.site, Model.of),
        **({} if limit is None else {"power_limit": limit}),
    )
    return dask.compute(*(each.data for each in found.values()))


def _together(
    cases: np.ndarray, own: np.ndarray, member: np.ndarray, *, model: Model, **arrays: np.ndarray
) -> dict[str, np.ndarray]:
    solver, (hours, flags) = Solver(model), prepared(model.site, **arrays)
    quality, power = np.tile(flags, (len(cases), 1)), np.zeros((len(cases), flags.size))
    farms = np.zeros((flags.size, member.shape[1]))
    for at in batches(hours):
        found: Any = scenarios.solve(solver, hours.at(at), cases, own)
        quality[:, at] |= solver_flags(found, hours.layer.wind_speed[at])
        power[:, at], farms[at] = found.power, found.last @ member
    return {"quality": quality.T, "power": power.T, "farms": farms}
