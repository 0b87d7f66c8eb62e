"""Gaussian wakes of the rotors within a few kilometres, worked out only for the blocks in reach."""

from typing import Any, NamedTuple

import numpy as np
from numpy import maximum, minimum, sqrt, where

from wakexr.farm_flow import equations as eq
from wakexr.farm_flow.compiled import aligned, f32, i32, part, traced
from wakexr.farm_flow.far_wake import Origin, look_ahead, mark, reached, touched
from wakexr.farm_flow.geometry import HEIGHT, RADIUS, Blocks
from wakexr.farm_flow.lanes import LANES, Numbers
from wakexr.farm_flow.state import Step
from wakexr.wakes.disk import drift_length

_DRIFT_STEP = 0.25
_DRIFT = drift_length(np.arange(0, 200, _DRIFT_STEP)).astype(f32)


class Path(NamedTuple):
    """What a wake's way to some points fixes, whatever the wind at its rotor turns out to be."""

    x: Numbers
    y: Numbers
    deepening: Numbers
    weight: Numbers
    stirring: Numbers
    shift: Numbers


_SHIFT, _DEFICIT = Path._fields.index("shift"), len(Path._fields)


class Pairs(NamedTuple):
    """The blocks in the wake of the n-th rotor downwind: entries start[n] to start[n + 1].

    ``values`` (entry, field, lane) has a :class:`Path` to that ``block`` and then the last sweep's
    deficit. `widest` is the largest diameter.
    """

    start: np.ndarray
    block: np.ndarray
    values: np.ndarray
    spare: np.ndarray
    drift: np.ndarray
    widest: np.float32


def empty_pairs(rotors: int, size: int, widest: float) -> Pairs:
    start, spare = np.zeros(rotors + 1, i32), np.empty(rotors + LANES, i32)
    values = aligned(size, _DEFICIT + 1, LANES)
    return Pairs(start, np.empty(size, i32), values, spare, _DRIFT, f32(widest))


class Source(NamedTuple):
    """All that fixes the paths of one rotor's wake. It lies within `margin` of the cone."""

    origin: Origin
    diameter: Numbers
    running: Numbers
    skew: Numbers
    eddy: Numbers
    damping: Numbers
    margin: Numbers

    def reaches(self, x: Numbers, y: Numbers, radius: Numbers) -> Numbers:
        """Whether the widest possible wake would touch these circles."""
        # Worked out as the kernel compiles, so that the cone follows a replaced `growth_rate`.
        cone, last = 3 * eq.growth_rate(np.inf, eq.Fitted()), x + radius
        close = x * x + y * y < maximum(eq.HANDOVER_END + radius, 0.0) ** 2
        return close & (last > 0) & (abs(y) - radius < cone * last + self.margin)

    def path(self, x: Numbers, y: Numbers) -> Path:
        """With no yaw."""
        wanted, x = self.reaches(x, y, 0.0), maximum(x, 0.0)
        share = where(wanted, self.running * eq.near_share(x, y, self.diameter), 0.0)
        weight = share * eq.decay(self.damping * x, 0.0)[0]
        stirring = share * eq.turbulence_decay(sqrt(x * x + y * y), self.diameter)
        return Path(x, y, eq.deepening_distance(x, self.eddy), weight, stirring, 0.0)

    def shift(self, x: Numbers, drift: np.ndarray) -> Numbers:
        """How far yaw moves the wake to the left, over C_t."""
        steps = minimum(x / (self.diameter * _DRIFT_STEP), _DRIFT.size - 2.0)
        low, high = drift[steps.whole()], drift[steps.whole() + 1]
        return self.skew * self.diameter * (low + (steps - steps.whole()) * (high - low))


@traced
def source(step: Step, blocks: Blocks, j: Numbers, widest: Numbers) -> Source:
    rotor, inflow = step.rotors[j], step.inflow[j]
    air = step.air[rotor.cluster]
    return Source(
        origin=Origin.of(blocks, rotor.slot, inflow),
        diameter=rotor.diameter,
        running=inflow.running,
        skew=inflow.skew,
        eddy=eq.eddy_length(inflow.turbulence, inflow.mixing, step.fitted),
        damping=air.rayleigh_friction / air.wind_speed,
        margin=rotor.diameter * (1.5 + 7.0 * abs(inflow.skew)) + 0.75 * widest,
    )


class Wake(NamedTuple):
    """One rotor's wake, once the wind at that rotor is known."""

    speed: Numbers
    unyawed_ct: Numbers
    ct: Numbers
    diameter: Numbers
    hub: Numbers
    lid: Numbers
    initial: Numbers
    growth: Numbers
    stirring: Numbers

    def felt(
        self, path: Path, blocks: Blocks, b: Numbers, *lane: Numbers
    ) -> tuple[Numbers, Numbers]:
        """The deficit and the added turbulence at the end of `path`, in block b or one `lane`."""
        width = self.initial + self.growth * path.x
        depth = self.initial + self.growth * path.deepening
        z, radius = (blocks.points[b, size, *lane] for size in (HEIGHT, RADIUS))
        y = path.y - self.unyawed_ct * path.shift
        peak = self.speed * eq.centre_deficit(self.ct, self.diameter, width, depth)
        shape = eq.rotor_mean(width, depth, y, self.hub, z, radius, self.lid)
        overlap = eq.wake_overlap(width, y, z - self.hub, self.diameter)
        return path.weight * peak * shape, self.stirring * path.stirring * overlap


@traced
def wake(step: Step, j: Numbers) -> Wake:
    rotor, inflow, flow = step.rotors[j], step.inflow[j], step.flow[j]
    ct = flow.ct * inflow.facing
    return Wake(
        speed=flow.speed,
        unyawed_ct=flow.ct,
        ct=ct,
        diameter=rotor.diameter,
        hub=rotor.height,
        lid=eq.wake_lid(step.air[rotor.cluster].layer_depth, rotor.tip, step.fitted),
        initial=eq.initial_width(ct, rotor.diameter),
        growth=eq.growth_rate(flow.turbulence, step.fitted),
        stirring=eq.wake_turbulence(ct, inflow.turbulence),
    )


@part
def select(pairs: Pairs, last: np.ndarray, blocks: Blocks, step: Step) -> bool:
    """Fill `pairs` for the rotors that are running, or say that it has too little room."""
    count = 0 * step.order.size  # as in far_wake.weigh
    for n, j in enumerate(step.order):
        if count + blocks.circles.shape[1] > pairs.block.size:
            return False
        look_ahead(step, n)
        if step.inflow[j].running > 0:
            rotor, first = source(step, blocks, j, pairs.widest), count
            for k in range(first, touched(pairs.block, first, pairs.spare, rotor, blocks)):
                count = _keep_if_felt(pairs, count, rotor, blocks, k)
            for k in range(first, count):
                find_path(pairs, last, rotor, blocks, k, n)
                if step.inflow[j].free_ct > 0:
                    _turn(pairs, k, step, j)
                elif rotor.skew != 0:
                    skew(pairs, k, rotor)
        pairs.start[n + 1] = count
    return True


@traced
def _keep_if_felt(
    pairs: Pairs, count: Numbers, rotor: Source, blocks: Blocks, k: Numbers
) -> Numbers:
    pairs.block[count] = b = pairs.block[k]
    return count + (reached(rotor, blocks, b).bits() != 0)


@traced
def find_path(
    pairs: Pairs, last: np.ndarray, rotor: Source, blocks: Blocks, k: Numbers, n: Numbers
) -> None:
    x, y, _ = rotor.origin.to_points(blocks, b := pairs.block[k])
    path = rotor.path(x, y)
    mark(last, b, path.weight, n)
    for field, values in enumerate(path):
        pairs.values[k, field] = values


@traced
def skew(pairs: Pairs, k: Numbers, rotor: Source) -> None:
    pairs.values[k, _SHIFT] = rotor.shift(pairs.values[k, 0], pairs.drift)


def turned_shift(x: Numbers, step: Step, j: Numbers) -> Numbers:
    """Snaiki & Makki's path, in place of :meth:`Source.shift`."""
    inflow = step.inflow[j]
    turning = eq.Turning(*(getattr(inflow, name) for name in eq.Turning._fields))
    return eq.coriolis_shift(x, step.rotors[j].diameter, inflow.turbulence, turning)


@traced
def _turn(pairs: Pairs, k: Numbers, step: Step, j: Numbers) -> None:
    pairs.values[k, _SHIFT] = turned_shift(pairs.values[k, 0], step, j)


def stored_path(pairs: Pairs, k: Numbers) -> Path:
    return Path(*(pairs.values[k, field] for field in range(_DEFICIT)))


@traced
def shed(
    deficit: np.ndarray, added: np.ndarray, pairs: Any, k: Numbers, wake: Wake, blocks: Blocks
) -> None:
    """Add entry k of a rotor's wake onto the `deficit` and the `added` turbulence, by slot."""
    for field in range(_DEFICIT + 1):
        pairs.values.prefetch(k + 6, field)
    b = pairs.block[k]
    lost, stirred = wake.felt(stored_path(pairs, k), blocks, b)
    pairs.values[k, _DEFICIT] = lost
    deficit[b * LANES :] += lost
    added[b * LANES :] = maximum(added[b * LANES :], stirred)


@traced
def by_farm(parts: np.ndarray, farm: Numbers, pairs: Pairs, k: Numbers) -> None:
    """Add entry k of the last sweep's wakes onto `parts` (block, farm, lane)."""
    parts[pairs.block[k], farm] += pairs.values[k, _DEFICIT]
