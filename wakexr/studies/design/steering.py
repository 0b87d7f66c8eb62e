"""Wake steering: the yaw angles that give most power in each state of the wind."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, Never

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.parameters import is_pair
from wakexr.core.progress import TqdmCallback
from wakexr.core.units import quantify, scalar
from wakexr.farm_flow import adjoint
from wakexr.farm_flow.model import Model
from wakexr.farm_flow.solver import Solver
from wakexr.farm_flow.state import Hour
from wakexr.studies.design.objective import Objective
from wakexr.studies.design.steering_table import SPACING, at_the_nodes, smooth_table
from wakexr.studies.engine.inputs import Inputs, turned_weather
from wakexr.studies.engine.settings import Constants, Deflection, Settings
from wakexr.studies.engine.smoothing import direction_spread, smoothed_powers
from wakexr.studies.engine.steps import (
    MAX_YAW,
    batches,
    in_tasks,
    prepared,
    solver_flags,
    yaw_by_step,
)
from wakexr.studies.engine.tasks import FLAGS, Output, shared

_POWERS = ("steered", "unsteered", "others_steered", "others_unsteered")
_OUTPUTS = {"yaw": Output(("turbine",)), "quality": FLAGS}
_OUTPUTS |= dict.fromkeys(_POWERS, Output((), dtype=float))
_STEPS_A_TASK = 100
_FIRST, _FIRST_STEP, _GROW, _SHRINK, _FINEST, _ITERATIONS = 0.5, 4.0, 1.2, 0.5, 0.3, 25
"""The start as a share of a limit, and the steps of Rprop in degrees (Riedmiller & Braun 1993)."""
_RELUCTANCE = 2e-7
"""Times the rated power and the squared yaw, a cost that keeps a rotor straight if all is equal."""
_SLIGHT = 0.02
"""The search leaves out directions with less than this share of the middle one's weight."""


def optimise_yaw(
    turbines: xr.Dataset,
    air: xr.Dataset,
    *,
    farm: str | None = None,
    limits: Any = 25,
    direction_uncertainty: Any = None,
    neighbour_weight: Any = 0,
    table: bool = False,
    progress: bool = True,
    availability: Any = None,
    commissioning: bool = False,
    coriolis: bool = True,
    gravity_waves: bool = True,
    rigid_lid: bool = False,
    cell_size: Any = "500 m",
    deflection: Deflection = "disk",
    constants: Constants = None,
    **options: Never,
) -> xr.Dataset:
    """The yaw angles that give most power, for each step or state of the wind.

    It is computed at once. The time grows with the steps, so condense a long record first.

    Parameters
    ----------
    turbines : Dataset
        From :func:`wakexr.open_turbines`.
    air : Dataset
        From :func:`wakexr.atmosphere` or :func:`wakexr.condense`.
    farm : str, optional
        The farm that steers, for its own power. By default all turbines steer, for their sum.
    limits : float, str or pair, degrees
        The largest yaw to each side, or the least and the largest, such as ``(0, 25)``.
    direction_uncertainty : float or str, degrees, optional
        Seek the most power on average over a normal spread of directions with this standard
        deviation, as :func:`wakexr.energy` takes it. 3° to 5° is usual, and without it the gain is
        more than a real farm can have.
    neighbour_weight : float or str
        With `farm`, also count this share of the other farms' power.
    table : bool
        Also find a smooth table of yaw by direction and speed, which applies to any weather. That
        takes as long as 1,080 more steps.
    progress : bool
        Whether to show a progress bar.
    availability, commissioning : optional
        How the turbines run, as in :func:`wakexr.energy`.
    coriolis, gravity_waves, rigid_lid, cell_size, deflection, constants : optional
        Which model is solved, as in :func:`wakexr.energy`.
    **options : dict
        Any other keyword is refused, with the nearest name.

    Returns
    -------
    Dataset
        - ``yaw`` (degrees): by step and turbine, anticlockwise, for ``wx.energy(yaw=)``. It is 0
          where steering does not pay, and where the weather is missing.
        - ``steered_power``, ``unsteered_power`` (W): of the steering turbines, at each step.
        - ``net_energy_before``, ``net_energy_after`` (GWh): their AEP without and with steering.
        - ``neighbour_energy_change`` (GWh): what the other farms gain by it.
        - ``yaw_table`` (degrees): with `table`, by ``hub_direction``, ``hub_speed`` and turbine,
          for the `yaw` of any study. ``net_energy_with_table`` (GWh) is the AEP that it gives.
        - ``quality``: what was missing, estimated or clamped, as counted in ``flag_count``.

    Examples
    --------
    >>> import wakexr as wx
    >>> turbines = wx.synthetic.turbines().isel(turbine=[0, 1, 2])
    >>> air = wx.atmosphere(wx.synthetic.weather().isel(time=slice(0, 48)))
    >>> plan = wx.optimise_yaw(turbines, air, direction_uncertainty=3, progress=False)
    >>> plan.yaw.dims, bool(plan.net_energy_after >= plan.net_energy_before)
    (('time', 'turbine'), True)
    """
    settings = Settings.of(locals())
    objective = Objective.of(turbines, air, farm, neighbour_weight, settings, together=True)
    ends = [scalar(end, "degree", "limits") for end in (limits if is_pair(limits) else [limits])]
    low, high = ends if len(ends) == 2 else (-ends[0], ends[0])
    if not -MAX_YAW <= low <= 0 <= high <= MAX_YAW:
        raise InputError(
            f"limits are {low:g}° to {high:g}°. They must hold 0, within ±{MAX_YAW:g}°."
        )
    if not isinstance(table, bool | np.bool_):
        raise InputError(f"table is {table!r}. Give True or False.")
    spread, *turns = direction_spread(direction_uncertainty)
    steps, inputs = objective.steps, objective.steps.inputs

    def best(inputs: Inputs, running: xr.DataArray, turns: list[np.ndarray]) -> dict:
        chunks = in_tasks(inputs.quality.sizes) | dict.fromkeys(
            (inputs.along, "node"), _STEPS_A_TASK
        )
        found = inputs.tasks(chunks).each_step(
            partial(_steer, objective.own, objective.weights, (low, high), *turns),
            _OUTPUTS,
            weather=inputs.weather,
            quality=inputs.quality,
            running=running,
            model=shared(steps.site, Model.of),
        )
        with TqdmCallback(desc="Steering") if progress else nullcontext():
            return dict(xr.Dataset(found).compute().variables)

    found = best(inputs, steps.running, turns)
    after, before, others, were = (
        objective.annual(found[name], found["quality"]) for name in _POWERS
    )
    variables = {
        "yaw": (found["yaw"], "degree", "yaw, anticlockwise seen from above"),
        "steered_power": (found["steered"], "W", "power with steering"),
        "unsteered_power": (found["unsteered"], "W", "power without steering"),
        "net_energy_before": (before, "GW h", "net annual energy without steering"),
        "net_energy_after": (after, "GW h", "net annual energy with steering"),
        "neighbour_energy_change": (others - were, "GW h", "other farms' gain by the steering"),
    }
    if table:
        # A node stands for the directions around it, and for all the steps' operation.
        running = steps.running.mean(set(steps.running.dims) - {"turbine"})
        wider = list(direction_spread(max(spread, SPACING))[1:])
        plan = smooth_table(best(at_the_nodes(inputs, objective.own), running, wider)["yaw"].values)
        powers = smoothed_powers(replace(steps, yaw=yaw_by_step(plan, inputs), matrices=0), spread)
        power = powers["power"].isel(turbine=objective.own).astype(float).sum("turbine").variable
        energy = objective.annual(power.compute(), found["quality"])
        variables["yaw_table"] = plan, "degree", "yaw by the free wind, anticlockwise from above"
        variables["net_energy_with_table"] = energy, "GW h", "net annual energy with the table"
    result = objective.labelled(variables, found["quality"], "wakexr wake steering")
    return quantify(result.assign_attrs(yaw="optimised", direction_uncertainty_degrees=spread))


def _steer(
    own: np.ndarray,
    weights: np.ndarray,
    limits: tuple[float, float],
    turns: np.ndarray,
    shares: np.ndarray,
    *,
    weather: np.ndarray,
    quality: np.ndarray,
    running: np.ndarray,
    model: Model,
) -> dict[str, np.ndarray]:
    """One task's steps. Each keeps the best of no yaw and a climb from each side."""
    site, solver, count = model.site, Solver(model), len(weather)

    def under(yaw: np.ndarray) -> list[tuple[Hour, np.ndarray]]:
        winds = (turned_weather(weather, turn) for turn in turns)
        return [prepared(site, wind, quality, running, yaw) for wind in winds]

    def judged(yaw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The power of the steering turbines and of the others, by step, and the flags."""
        power, flags = np.full((count, 2), np.nan), quality.copy()
        power[np.concatenate([[], *batches(straight[0])]).astype(int)] = 0
        for share, (hours, known) in zip(shares, under(yaw), strict=True):
            for at in batches(hours):
                solver.solve_steps(hours.at(at))
                power[at] += share * (solver.powers()["power"] @ np.c_[own, ~own].astype(float))
                flags[at] |= known[at] | solver_flags(solver, hours.layer.wind_speed[at])
        return power, flags

    best = np.zeros((count, own.size))
    straight = [hours for hours, _ in under(best)]
    likely = [(s, h) for s, h in zip(shares, straight, strict=True) if s >= _SLIGHT * shares.max()]
    (before, flags), worth = judged(best), [1, weights[~own].max(initial=0)]
    after = before.copy()
    for side in {end for end in limits if end}:
        yaw = np.zeros(best.shape)
        for at in batches(straight[0]):
            winds = [(share, hours.at(at)) for share, hours in likely]
            yaw[at] = _climb(solver, winds, weights, _FIRST * side * own, np.outer(limits, own))
        power, marks = judged(yaw)
        better = power @ worth > (1 + 1e-5) * (after @ worth)
        best[better], after[better], flags[better] = yaw[better], power[better], marks[better]
    powers = dict(zip(_POWERS, (after[:, 0], before[:, 0], after[:, 1], before[:, 1]), strict=True))
    return powers | {"yaw": best.astype(np.float32), "quality": flags}


def _climb(
    solver: Solver,
    winds: list[tuple[float, Hour]],
    weights: np.ndarray,
    start: np.ndarray,
    limits: np.ndarray,
) -> np.ndarray:
    """Rprop for many states at once: an angle's step grows while its slope keeps its sign."""
    shape, cost = winds[0][1].yaw.shape, _RELUCTANCE * solver.site.fleet.rated_power
    yaw, size, last = (
        np.broadcast_to(start, shape).copy(),
        np.full(shape, _FIRST_STEP),
        np.zeros(shape),
    )
    at = np.arange(shape[0])
    for _ in range(_ITERATIONS):
        slope = -2 * cost * yaw[at]
        for share, hours in winds:
            found = adjoint.gradient(solver, hours.at(at)._replace(yaw=yaw[at]), weights, yaw=True)
            slope += share * found.yaw
        turn = np.sign(slope) * last[at]
        size[at] *= np.where(turn > 0, _GROW, np.where(turn < 0, _SHRINK, 1))
        last[at], before = np.sign(slope) * (turn >= 0), yaw[at]
        yaw[at] = np.clip(before + last[at] * size[at], *limits)
        size[at] = np.minimum(size[at], 2 * _FIRST_STEP)
        pinned = (yaw[at] == before) & (turn >= 0)
        if not (at := at[((size[at] > _FINEST) & ~pinned).any(axis=1)]).size:
            break
    return np.where(abs(yaw) < 2 * _FINEST, 0.0, np.clip(yaw.round(1), *limits))
