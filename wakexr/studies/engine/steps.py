"""The flow model at every step of a record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any, Self

import numpy as np
import xarray as xr

from wakexr.core.assembly import assembled, extended
from wakexr.core.chunks import of_fields, of_steps
from wakexr.core.constants import CALM_SPEED
from wakexr.core.errors import InputError, warn
from wakexr.core.quality import Quality, bit, flag_attrs
from wakexr.core.schema import refuse_reserved
from wakexr.core.units import scalar
from wakexr.farm_flow import abreast
from wakexr.farm_flow.model import Model
from wakexr.farm_flow.pressure_tables import cell_used
from wakexr.farm_flow.solver import Solver, early_onset
from wakexr.farm_flow.state import COARSEST_CELL, Hour, Site
from wakexr.farms.fleet import farm_names
from wakexr.io.refusals import refusing
from wakexr.layer.state import LINEAR_RANGE
from wakexr.studies.engine import aloft
from wakexr.studies.engine.footprint import (
    FEWER_TURBINES,
    TASK_BYTES,
    USUAL_MATRICES,
    check_memory,
    step_bytes,
)
from wakexr.studies.engine.inputs import Inputs, layer_of
from wakexr.studies.engine.kept import kept_model
from wakexr.studies.engine.lift import lift_flags
from wakexr.studies.engine.operation import operating, per_turbine, power_limits
from wakexr.studies.engine.provenance import layout
from wakexr.studies.engine.rotor_wind import has_profile, rotor_veer, rotor_wind
from wakexr.studies.engine.settings import Settings
from wakexr.studies.engine.site_wind import speed_ups
from wakexr.studies.engine.tasks import FLAGS, Output, shared
from wakexr.studies.engine.yaw_tables import checked_table, is_table, looked_up

POWERS: dict[str, Output] = {
    "power": Output(("turbine",), "W", "power"),
    "free_power": Output(("turbine",), "W", "power of the same turbine standing alone"),
    "rotor_wind_speed": Output(("turbine",), "m s-1", "waked wind speed over the rotor"),
    "turbulence_intensity": Output(("turbine",), "1", "waked turbulence over the free wind speed"),
    "thrust": Output(("turbine",), "N", "thrust along the wind"),
    "own_blockage_power_loss": Output(("turbine",), "W", "power lost to own blockage"),
    "neighbour_power_loss": Output(("turbine",), "W", "power lost to other farms"),
    "power_loss_matrix": Output(("farm", "source_farm"), "W", "power that source_farm takes"),
}
_CURTAILED = {"curtailment_power_loss": Output(("turbine",), "W", "power lost to the power limit")}
_WITHOUT = {"power_without": Output(("turbine",), "W", "power without the absent turbines")}
_FREE_AIR = {
    "farm_wind_speed": Output(("farm",), "m s-1", "free wind speed at the rotors"),
    "farm_turbulence_intensity": Output(("farm",), "1", "free turbulence intensity at the rotors"),
    "farm_wind_direction": Output(("farm",), "degree", "free wind direction at the rotors"),
    "farm_inverse_obukhov_length": Output(("farm",), "m-1", "inverse Obukhov length 1/L"),
    "farm_wake_length": Output(("farm",), "m", "distance U/C over which a far wake fades to 1/e"),
}
_VEER = {"rotor_veer": Output(("turbine",), "degree", "clockwise turn of the wind up the rotor")}
WEAK_GRAVITY, WEAK_FREQUENCY = 0.005, 0.004
"""Below both this g' and this N, the pressure tables cannot resolve the narrow response."""
MAX_YAW = 60.0
SMALLEST_CELL = 60.0
_NO_YAW = xr.DataArray(0.0)
_ROTOR_STEPS = 2**16
"""Rotors times steps in one call of the kernels: enough to hide the cost of preparing it. A small
farm counts as 32 rotors, since more steps than that gives would only take new memory."""


def in_tasks(
    sizes: Mapping[Any, int], turbines: int = 1, farms: int = 0, least: int = 1
) -> dict[Any, int]:
    """Chunk sizes for steps that have these `turbines`, and a loss matrix of these `farms`."""
    return of_steps(sizes, 32, max(TASK_BYTES // step_bytes(turbines, farms), 1), least)


@dataclass(frozen=True)
class Steps:
    """All that is needed to solve the steps, checked. `attrs` is what a result records of it.

    The study will add up so many loss `matrices`. With none, :meth:`powers` leaves the matrix out.
    It saves time to go without the `split` of the losses, or the flag of the inversion's `lift`.
    If turbines are marked as `absent`, there is also the ``power_without`` them.
    """

    inputs: Inputs
    site: Site
    farms: np.ndarray
    running: xr.DataArray
    yaw: xr.DataArray
    attrs: dict[str, Any]
    power_limit: xr.DataArray | None = None
    matrices: int = USUAL_MATRICES
    split: bool = True
    lift: bool = True
    absent: np.ndarray | None = None

    @classmethod
    def of(cls, inputs: Inputs, settings: Settings) -> Self:
        turbines, air, given = inputs.turbines, inputs.air, settings.operation
        refuse_reserved(inputs.quality.dims, "energy")
        cell = scalar(settings.cell_size, "m", "cell_size", positive=True)
        if cell < SMALLEST_CELL:
            raise InputError(f"cell_size is {cell:g} m. Give at least {SMALLEST_CELL:g} m.")
        if cell > COARSEST_CELL:
            warn(f"cell_size is {cell:g} m, but energy uses cells of {COARSEST_CELL:g} m at most.")
        farms, farm = np.unique(farm_names(turbines), return_inverse=True)
        angle = yaw_by_step(given["yaw"], inputs) if "yaw" in given else _NO_YAW
        attrs = {
            **settings.layer_attrs,
            "cell_size_m": cell_used(cell),
            "yaw": "none",
            "availability": "full",
            "commissioning": "by date" if settings.commissioning else "all turbines operating",
            **dict.fromkeys(given, "given"),
            **settings.wake_attrs,
        }
        limit = settings.power_limit
        if limit is not None:
            limit = power_limits(limit, inputs.fleet.rated_power, turbines, air)
        site = Site(
            inputs.fleet,
            inputs.cluster,
            farm,
            cell_size=cell,
            rigid_lid=bool(settings.rigid_lid),
            fitted=settings.constants.fitted,
            speed_up=speed_ups(inputs),
            coriolis_deflection=settings.deflection == "coriolis",
        )
        check_memory(site, inputs.quality.size)
        running = operating(turbines, air, settings.commissioning, settings.availability)
        return cls(settings.applied(inputs), site, farms, running, angle, attrs, limit)

    def solve(
        self,
        read: Callable,
        outputs: Mapping[str, Output],
        after: xr.Variable | None = None,
        **sizes: int,
    ) -> xr.Dataset:
        """The lazy `outputs`, which ``read(solver)`` returns after each step, and ``quality``.

        Each task waits for its own steps of `after`.
        """
        quality = self.inputs.quality
        size = {"turbine": self.site.farm.size, **sizes}
        shapes = {name: [size[dim] for dim in output.dims] for name, output in outputs.items()}
        farms, least = size.get("source_farm", 0), self.inputs.task_steps
        chunks = in_tasks(quality.sizes, size["turbine"], farms, least)
        if points := sizes.get("point"):
            chunks = of_fields(chunks, points)
        optional = {"power_limit": self.power_limit, "after": after}
        # It is chosen for the whole study, so that a short last task needs no other kernel.
        teams = self.absent is None and abreast.suits(self.site, prod(chunks.values()))
        lift = self.lift and not self.site.rigid_lid
        solve = partial(_solve, read, shapes, self.split, lift, teams)
        if self.absent is not None:
            solve, outputs = partial(_solve_twice, solve, self.absent), {**outputs, **_WITHOUT}
        variables = self.inputs.tasks(chunks, **sizes).each_step(
            solve,
            {**outputs, "quality": FLAGS},
            weather=self.inputs.weather,
            quality=quality,
            running=self.running,
            yaw=self.yaw,
            model=shared(self.site, kept_model if self.inputs.at_once else Model.of),
            **{name: value for name, value in optional.items() if value is not None},
        )
        variables["quality"].attrs = flag_attrs()
        return assembled(variables, attrs=self.attrs)

    def powers(self) -> xr.Dataset:
        """:data:`POWERS` and the farms' free air. Parts of a record can be solved apart."""
        inputs, farm, count = self.inputs, self.site.farm, self.farms.size
        outputs = POWERS | ({} if self.power_limit is None else _CURTAILED)
        check_memory(self.site, inputs.quality.size, self.matrices)
        if not (sources := count * bool(self.matrices)):
            del outputs["power_loss_matrix"]
        chunks = in_tasks(inputs.quality.sizes, farm.size, sources, inputs.task_steps)
        free = inputs.tasks(chunks, farm=count).each_step(
            partial(_free_air, inputs.north),
            _FREE_AIR | (_VEER if has_profile(inputs.weather) else {}),
            weather=inputs.weather,
            site=shared(self.site),
        )
        # The sums need both. If the free air came last, dask would hold every step's powers for it.
        after = free["farm_wind_direction"]
        result = self.solve(Solver.powers, outputs, after, farm=count, source_farm=sources)
        labels = inputs.turbines.variables.get(
            "turbine", xr.Variable("turbine", np.arange(farm.size))
        )
        coords = {
            "farm": xr.Variable("farm", self.farms, {"long_name": "farm"}),
            "source_farm": xr.Variable(
                "source_farm", self.farms, {"long_name": "farm that causes the loss"}
            ),
            "turbine": xr.Variable(
                "turbine", labels.values, {"long_name": "turbine"} | labels.attrs
            ),
        }
        return extended(result, free, coords | layout(inputs.fleet, self.farms[farm]))

    def thrust(self) -> xr.Dataset:
        """The thrust alone, which needs no split of the losses."""
        return self.solve(_thrust, {"thrust": POWERS["thrust"]})


def _thrust(solver: Solver) -> dict[str, np.ndarray]:
    return {"thrust": solver.thrust()}


def _free_air(north: np.ndarray, weather: np.ndarray, site: Site) -> dict[str, np.ndarray]:
    """A farm's air is that of its tallest turbine."""
    hubs = site.fleet.hub_height
    order = np.argsort(-hubs, kind="stable")
    tallest = order[np.unique(site.farm[order], return_index=True)[1]]
    cluster = site.cluster[tallest]
    speed_up = None if site.speed_up is None else site.speed_up[tallest]
    wind, air = rotor_wind(weather, hubs[tallest], cluster, speed_up), weather.take(cluster, axis=1)
    true = wind.direction - north[cluster]
    found = {
        "farm_wind_speed": wind.speed,
        "farm_turbulence_intensity": wind.turbulence,
        "farm_wind_direction": true.round(6).astype(np.float32) % 360,
        "farm_inverse_obukhov_length": air["inverse_obukhov_length"],
        "farm_wake_length": air["wind_speed"] / air["rayleigh_friction"],
    }
    if has_profile(weather):
        found["rotor_veer"] = rotor_veer(weather, hubs, site.fleet.rotor_diameter, site.cluster)
    return {name: values.astype(np.float32) for name, values in found.items()}


def yaw_by_step(yaw: Any, inputs: Inputs) -> xr.DataArray:
    """The keyword in bare degrees. A table is read in the wind as recorded, before any spread."""
    if is_table(yaw):
        _check_yaw((table := checked_table(yaw, inputs.turbines)).values)
        chunks = in_tasks(inputs.quality.sizes, inputs.cluster.size, least=inputs.task_steps)
        return looked_up(table, inputs, chunks)
    angle = per_turbine(yaw, "degree", "yaw", inputs.turbines, inputs.air)
    if not angle.chunks:
        _check_yaw(angle.values)
    return angle


def _check_yaw(angle: np.ndarray) -> None:
    if not (abs(angle) <= MAX_YAW).all():
        raise InputError(
            f"yaw must lie within ±{MAX_YAW:g}°, with no NaN. It is the rotor's angle from the "
            "wind, not from north. Use availability=0 for a turbine that is turned out of the wind."
        )


@refusing(f"The wakes of one step do not fit in memory. {FEWER_TURBINES}", MemoryError)
def _solve(
    read: Callable,
    shapes: dict[str, Any],
    split: bool,
    lift: bool,
    teams: bool,
    *,
    weather: np.ndarray,
    quality: np.ndarray,
    running: np.ndarray,
    yaw: np.ndarray,
    model: Model,
    power_limit: np.ndarray | None = None,
    after: np.ndarray | None = None,
    again: np.ndarray | None = None,
) -> dict[str, np.ndarray]:
    """One task's steps. Those with no weather stay NaN."""
    solver, steps = Solver(model), len(weather)
    hours, flags = prepared(model.site, weather, quality, running, yaw, power_limit)
    hours = hours._replace(again=again)
    results = {name: np.full((steps, *shape), np.nan, np.float32) for name, shape in shapes.items()}
    together, thrust = read in (Solver.powers, _thrust), np.zeros(hours.yaw.shape, np.float32)
    pairs = max(_ROTOR_STEPS // max(2 * solver.count, solver.farms**2 // 32, 64), 1)
    size = 2 * pairs if together else 1  # even, so that a step and its repeat stay together
    for batch in batches(hours, size):
        # Where no step is missing, a slice spares the copies.
        at = slice(batch[0], batch[-1] + 1) if np.ptp(batch) < batch.size else batch
        if together:
            solver.solve_steps(hours.at(at), split=split and read is Solver.powers, teams=teams)
        else:
            solver.solve(hours.at(batch[0]))
        found = read(solver)
        flags[at] |= found.pop("quality", 0) | solver_flags(solver, hours.layer.wind_speed[at])
        for name, values in results.items():
            values[at] = found[name]
        thrust[at] = found["thrust"] if together else solver.thrust()
    if lift:
        fleet, cluster = model.site.fleet, solver.cluster
        force = aloft.on_layer(fleet, cluster, weather, thrust, hours.layer_gain)
        flags |= lift_flags(fleet, cluster, hours.layer, force)
    return results | {"quality": flags}


def _solve_twice(
    solve: Callable, absent: np.ndarray, *, model: Model, **arrays: np.ndarray
) -> dict[str, np.ndarray]:
    """Each step comes again without the `absent` turbines, which takes half as long."""
    arrays = {name: values.repeat(2, axis=0) for name, values in arrays.items()}
    again = np.arange(len(arrays["weather"])) % 2 == 1
    arrays["running"] = arrays["running"].reshape(again.size, -1) * ~(again[:, None] & absent)
    found = solve(model=model, again=again, **arrays)
    results = {name: values[::2].copy() for name, values in found.items()}
    results["quality"] |= found["quality"][1::2]
    return results | {"power_without": found["power"][1::2].copy()}


def batches(hours: Hour, size: int | None = None) -> list[np.ndarray]:
    """The steps that have weather, in groups for one call of the kernels."""
    known = np.flatnonzero(np.isfinite(hours.layer.wind_speed[:, 0]))
    size = size or max(_ROTOR_STEPS // hours.yaw.shape[1], 1)
    return [known[first : first + size] for first in range(0, known.size, size)]


def solver_flags(solver: Solver, layer_speed: np.ndarray) -> np.ndarray:
    """The flags of the steps that were just solved, whose layers have this speed."""
    beyond = solver.linear > LINEAR_RANGE * np.maximum(layer_speed.max(axis=1), CALM_SPEED)
    flags = bit(beyond, Quality.PRESSURE_BEYOND_RANGE)
    return flags | bit(~solver.converged, Quality.NOT_CONVERGED)


def prepared(
    site: Site,
    weather: np.ndarray,
    quality: np.ndarray,
    running: np.ndarray,
    yaw: np.ndarray,
    power_limit: np.ndarray | None = None,
) -> tuple[Hour, np.ndarray]:
    """A block of steps as the solver takes them, and their flags so far."""
    _check_yaw(yaw)
    hubs, steps = site.fleet.hub_height, len(weather)
    layer = layer_of(weather)
    free = rotor_wind(weather, np.append(hubs, site.probes[-1]), site.cluster, site.speed_up)

    def by_turbine(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values.reshape(steps, -1), (steps, hubs.size))

    running, yaw = by_turbine(running), by_turbine(yaw)
    power_limit = None if power_limit is None else by_turbine(power_limit)

    given, valid = weather["turbulence_intensity"], np.isfinite(layer.wind_speed[:, 0])
    gravity, frequency = layer.reduced_gravity, layer.buoyancy_frequency
    weak = (gravity < WEAK_GRAVITY) & (frequency < WEAK_FREQUENCY) & (gravity + frequency > 0)
    flags = quality | bit(np.isnan(given).any(axis=1) & valid, Quality.TURBULENCE_ESTIMATED)
    flags |= bit(weak.any(axis=1) & (not site.rigid_lid), Quality.WEAK_STABILITY)

    hours = Hour(
        layer, free.speed, free.direction, free.turbulence, free.mixing, running, yaw, power_limit
    )._replace(layer_gain=aloft.gain(site.fleet, site.cluster, weather, running))
    if site.coriolis_deflection:
        flags |= bit(early_onset(site, hours) & valid, Quality.WAKE_ONSET_CLAMPED)
    return hours, flags
