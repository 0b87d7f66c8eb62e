"""From the weather at some steps to the kernels, and from them to the results."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from wakexr.core.constants import CALM_SPEED
from wakexr.core.wind import components
from wakexr.farm_flow import (
    abreast,
    equations,
    fallback,
    far_wake,
    launch,
    near_wake,
    pressure,
    probes,
    rotors,
    sweeps,
)
from wakexr.farm_flow.compiled import aligned, distinct, f32, filled, i32
from wakexr.farm_flow.lanes import LANES
from wakexr.farm_flow.model import Model, Points
from wakexr.farm_flow.pressure_tables import DEFICIT, EVEN_CROSSWIND, ODD_CROSSWIND, empty_tables
from wakexr.farm_flow.state import AIR, FLOW, INFLOW, Hour, Site, Step
from wakexr.layer.response import Layer

MAX_SWEEPS = 40
_FAR_UPWIND = 1e8
_checked: WeakValueDictionary[int, Model] = WeakValueDictionary()
"""Looking for replaced formulas takes a millisecond, so a study's first task alone does it."""


class Flow(NamedTuple):
    """By turbine, then by probe: the wind speed and its turbulence intensity."""

    speed: np.ndarray
    turbulence: np.ndarray


class Solver:
    """The working memory of one thread. Solve one step or many, then ask for their results.

    ``converged`` and ``linear``, the largest deficit of the pressure field, are by step.
    """

    def __init__(self, model: Model) -> None:
        if id(model) not in _checked:
            launch.refresh()
            _checked[id(model)] = model
        self.model, self.site = model, model.site
        self.count, self.farms = self.site.farm.size, self.site.farm.max() + 1
        self.cluster = self.site.cluster[: self.count]
        self._leader = np.unique(self.cluster, return_index=True)[1][self.cluster]
        try:
            self.memory = model.spare.pop()
        except IndexError:
            for other in filter(None, (each() for each in _checked.valuerefs())):
                other.spare.clear()  # so that many models hold no more than one would
            self.memory = self._new_memory()

    def __del__(self) -> None:
        """New pages are slow to touch, so the next task gets this one's."""
        if "memory" in vars(self):
            self.model.spare.append(self.memory)

    def _new_memory(self) -> sweeps.Memory:
        model, layout, blocks = self.model, self.model.layout, len(self.model.layout.blocks.points)
        furthest = np.max([points.links.furthest for points in model.points], axis=0)
        return sweeps.Memory(
            fields=aligned(sweeps.FIELDS, blocks * LANES),
            **self._wakes(32 * self.count),
            tables=empty_tables(layout.bands, furthest, bool(self.site.rigid_lid)),
            weights=aligned(layout.links.entries.size, 2, LANES),
            strengths=pressure.empty_strengths(layout.groups),
            parts=aligned(blocks, self.farms, LANES),
        )

    def _wakes(self, size: int) -> dict[str, Any]:
        """Room for so many blocks in far wakes. Near wakes reach fewer."""
        widest = self.site.fleet.rotor_diameter.max()
        pairs = near_wake.empty_pairs(self.count, size // 4 + LANES, widest)
        return {"pairs": pairs, "far": far_wake.empty_weights(self.count, size)}

    def solve_steps(self, hours: Hour, *, split: bool = True, teams: bool = False) -> None:
        """Solve the rotors at many steps. Only with the `split` are losses put down to causes.

        They may go in `teams` where :func:`abreast.suits` says so.
        """
        try:
            if teams:
                self._run_in_teams(hours, self.farms * split)
            else:
                self.run(sweeps.solve, hours, self.farms * split)
        except launch.NoKernels as error:
            if len(self.model.points) > 1:  # the reference knows no probes
                raise
            fallback.solve(self.record, self.model, hours, error.reason)

    def _run_in_teams(self, hours: Hour, farms: int) -> None:
        teams, sizes, middle = abreast.teams(hours.rotor_direction[:, 0])
        record, layout = self._begin(hours, farms, _heading(middle[:, None])), self.model.spread_out
        launch.call(abreast.solve, record, teams, sizes, layout, *self._team_memory, MAX_SWEEPS)

    @cached_property
    def _team_memory(self) -> tuple[abreast.Team, sweeps.Memory]:
        return abreast.memory(self.model.spread_out, self.memory)

    def _begin(self, hours: Hour, farms: int, ways: dict | None = None) -> sweeps.Record:
        self.hour, self.record = hours, self._record(hours, farms, ways)
        self._steps: Any = slice(None)
        self.converged, self.linear = self.record.converged, self.record.linear
        return self.record

    def run(self, kernel: Callable, hours: Hour, farms: int, *more: Any) -> None:
        """Call a kernel like :func:`sweeps.solve` until it has had room for every step."""
        record = self._begin(hours, farms)
        done = launch.call(kernel, record, 0, self.model.layout, self.memory, MAX_SWEEPS, *more)
        while done < len(record.flow):
            self.memory = self.memory._replace(**self._wakes(2 * self.memory.far.block.size))
            done = launch.call(
                kernel, record, done, self.model.layout, self.memory, MAX_SWEEPS, *more
            )

    def solve(self, hour: Hour) -> bool:
        """Find ``flow`` at one step, at the probes too, and say whether it converged."""
        self.solve_steps(hour.at(None))
        self.hour, self._steps = hour, 0
        own = np.array([self.record.flow[0][name] for name in Flow._fields])
        self.flow = Flow(*(self._with_probes(own) if len(self.model.points) > 1 else own))
        return bool(self.converged[0])

    def _with_probes(self, own: np.ndarray) -> np.ndarray:
        """The rotors' `own` speed and turbulence, followed by those at the probes."""
        points, rest = self.model.points[1], slice(self.count, None)
        size, speeds = points.slot.size, self.record.air["wind_speed"][0]
        slot = np.pad(points.slot, (0, -size % LANES)).astype(i32)
        inflow = np.zeros((3, slot.size), f32)
        inflow[0, :size], inflow[1, :size] = self.hour.free_speed[rest], self.hour.turbulence[rest]
        inflow[2, :size] = speeds if speeds.size == 1 else speeds[self.site.cluster[rest]]
        flow = np.empty((2, slot.size), f32)
        linear = launch.call(probes.feel, flow, self._felt(points, DEFICIT), slot, inflow)
        self.linear = np.maximum(self.linear, linear)
        return np.concatenate([own, flow[:, :size]], axis=1)

    def thrust(self) -> np.ndarray:
        """Each rotor's force along the wind, in N."""
        density = _by_rotor(self.record.air["air_density"], self.cluster)
        return (self.record.flow["thrust"] * density)[self._steps]

    def powers(self) -> dict[str, np.ndarray]:
        """What :func:`wakexr.farm_flow.reference.solve` returns."""
        flow, inflow = self.record.flow[self._steps], self.record.inflow[self._steps]
        made = {"power": flow["power"]}
        if self.hour.power_limit is not None:
            limited = np.minimum(flow["power"], inflow["running"] * inflow["limit"])
            made = {"power": limited, "curtailment_power_loss": flow["power"] - limited}
        # Wakes grow with the intensity over the waked speed. Loads are judged over the free wind.
        speed = flow["speed"].copy()
        waked = equations.rotor_turbulence(f32(1), f32(0), inflow["free_speed"].copy(), speed)
        return made | {
            "free_power": flow["free_power"],
            "rotor_wind_speed": speed,
            "turbulence_intensity": flow["turbulence"] / waked,
            "thrust": self.thrust(),
            "own_blockage_power_loss": flow["blocked"],
            "neighbour_power_loss": flow["taken"],
            "power_loss_matrix": self.record.matrix[self._steps],
        }

    def crosswind(self) -> np.ndarray:
        """The wind to the left at every point, after :meth:`solve`."""
        parts = []
        for points in self.model.points:
            linear, wakes, _ = self._felt(points, EVEN_CROSSWIND, ODD_CROSSWIND)
            parts.append((linear + wakes).take(points.slot))
        return np.concatenate(parts)

    def _felt(self, points: Points, *which: int) -> np.ndarray:
        """The pressure field, the wakes and their turbulence, by slot, in the one step."""
        layout, memory, (_, blocks, links, lattice) = self.model.layout, self.memory, points
        inflow, air, flow, order = (values[0] for values in self.record[:4])
        fields = aligned(3, len(blocks.points) * LANES)
        if flow["thrust"].any():
            read = lattice.blocks if lattice else blocks
            linear = aligned(len(read.points) * LANES) if lattice else fields[0]
            given = (read, links, memory.tables, layout.bands, air, memory.strengths.groups)
            for each in which:
                launch.call(probes.add_pressure, linear, *given, each)
            if lattice:
                launch.call(probes.interpolate, fields[0], linear[lattice.slot], lattice.places)
            step = Step(layout.rotors, inflow, air, flow, order, layout.fitted)
            kept, spare = (np.empty(c.shape[1], i32) for c in (blocks.circles, blocks.bundles))
            wakes = (step, layout.blocks, memory.pairs, DEFICIT not in which)
            launch.call(probes.add_wakes, fields[1:], blocks, kept, spare, *wakes)
        return fields

    def _record(self, hours: Hour, farms: int, ways: dict | None) -> sweeps.Record:
        """Its ``order`` goes down the wind of each step, unless other `ways` are given."""
        site, cluster = self.site, self.cluster
        layer = hours.layer._replace(wind_speed=np.maximum(hours.layer.wind_speed, CALM_SPEED))
        layer = equations.lifted(layer, site.fitted)
        gain = equations.density_gain(layer.air_density)
        air = filled(
            AIR,
            gain.shape,
            **layer._asdict(),
            **_heading(layer.wind_direction),
            inertial_frequency=equations.inertial_frequency(layer, site.rigid_lid),
            density_gain=gain,
        )
        free, steps, limit = hours.free_speed[:, : self.count], len(gain), hours.power_limit
        heading = _heading(distinct(hours.rotor_direction[:, : self.count]))
        inflow = filled(
            INFLOW,
            free.shape,
            free_speed=free,
            turbulence=hours.turbulence[:, : self.count],
            mixing=hours.mixing[:, : self.count],
            **heading,
            running=hours.running,
            layer_gain=1 if hours.layer_gain is None else hours.layer_gain,
            facing=1,
            power_gain=_by_rotor(gain, cluster),
            limit=rotors.NO_LIMIT if limit is None else np.minimum(limit, rotors.NO_LIMIT),
        )
        if (yawed := distinct(hours.yaw).any(axis=1) | site.coriolis_deflection).any():
            for name, values in steering(site, hours.at(yawed)).items():
                inflow[name][yawed] = values
        flow, matrix = np.zeros(free.shape, FLOW), np.zeros((steps, farms, farms))
        order, again = self._downwind(**(ways or heading)), np.zeros(steps, bool)
        if hours.again is not None and hours.layer_gain is None:  # a gain changes the weights
            again[1:] = hours.again[1:]
        converged, linear = np.zeros(steps, bool), np.zeros(steps)
        return sweeps.Record(inflow, air, flow, order, converged, linear, matrix, again)

    def _downwind(self, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """A sweep needs one direction for each cluster, and takes that of its first rotor."""
        fleet = self.site.fleet
        along = _by_rotor(east, self._leader) * (fleet.x - fleet.x[0])
        along += _by_rotor(north, self._leader) * (fleet.y - fleet.y[0])
        along += _FAR_UPWIND
        # A sort takes a third of the time of an argsort, so each rotor's number rides in the last
        # bits of its distance. Positive floats sort as their bits do.
        keys, last = along.view(np.int64), 2 ** self.count.bit_length() - 1
        keys &= ~last
        keys |= np.arange(self.count)
        keys.sort()
        return keys.astype(i32) & last


def steering(site: Site, hours: Hour) -> dict[str, np.ndarray]:
    """The fields of the rotors' inflow that depend on the yaw, in float64."""
    fleet, count = site.fleet, site.farm.size
    air = Layer(*(values[:, site.cluster[:count]] for values in hours.layer))
    free, ambient = hours.free_speed[:, :count], hours.turbulence[:, :count]
    ct = equations.thrust_coefficient(fleet, free, air.air_density)
    facing, skew, kept = equations.yawed_rotor(ct, hours.yaw)
    found = {"facing": facing, "skew": skew}
    if site.coriolis_deflection:
        found |= equations.turning(ct, hours.yaw, ambient, free, fleet, air)._asdict()
    return found | {"power_gain": equations.density_gain(air.air_density * kept)}


def early_onset(site: Site, hours: Hour) -> Any:
    """The steps in which the far wake of a rotor with thrust would start upwind of it."""
    found = steering(site, hours)
    return ((found["onset"] < 0) & (found["free_ct"] > equations.LEAST_TURNING_THRUST)).any(axis=1)


def _by_rotor(values: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """`values` (step, cluster) in a shape that broadcasts to (step, rotor)."""
    return values.take(cluster, axis=1) if values.shape[1] > 1 else values


def _heading(direction: np.ndarray) -> dict[str, Any]:
    """In a shape that broadcasts to `direction`. Most rotors have the direction of the one before,
    and so need no sine of their own.
    """
    if not (changes := direction[:, 1:] != direction[:, :-1]).any():
        found: Any = components(1.0, direction[:, :1])
    else:
        new = np.append(True, changes.any(axis=0))
        found = [v.take(new.cumsum() - 1, axis=1) for v in components(1.0, direction[:, new])]
    return dict(zip(("east", "north"), found, strict=True))
