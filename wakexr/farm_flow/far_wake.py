"""The far wakes: for each rotor, the blocks that its wake can touch, and its weights on them."""

from typing import Any, NamedTuple

import numpy as np
from numpy import maximum, where

from wakexr.farm_flow import equations as eq
from wakexr.farm_flow.compiled import aligned, i32, inlined, keep, part, traced
from wakexr.farm_flow.geometry import HEIGHT, RADIUS, Blocks, X, Y
from wakexr.farm_flow.lanes import LANES, Numbers, block_and_lane
from wakexr.farm_flow.state import Step

_LIFETIMES = 12.0
"""A wake ends when friction has left e⁻¹² of it."""
_REACH = 0.85
"""A block is left out if it lies beyond this share of a bell's reach, where 4e-5 is left."""


class Weights(NamedTuple):
    """The n-th rotor downwind has the entries start[n] to start[n + 1].

    ``values`` (entry, strength, lane) is the deficit in that ``block`` for a unit of each strength.
    """

    start: np.ndarray
    block: np.ndarray
    values: np.ndarray
    spare: np.ndarray


def empty_weights(rotors: int, size: int) -> Weights:
    start, spare = np.zeros(rotors + 1, i32), np.empty(rotors + LANES, i32)
    return Weights(start, np.empty(size, i32), aligned(size, 2, LANES), spare)


class Origin(NamedTuple):
    """A rotor's place, as its block's centre and the rest, and the way that its wake goes."""

    x: Numbers
    y: Numbers
    dx: Numbers
    dy: Numbers
    east: Numbers
    north: Numbers

    @classmethod
    def of(cls, blocks: Blocks, slot: Numbers, wind: Any) -> "Origin":
        b, lane = block_and_lane(slot)
        x, y = (blocks.circles[axis, b] for axis in (X, Y))
        dx, dy = (blocks.points[b, axis, lane] for axis in (X, Y))
        return cls(x, y, dx, dy, wind.east, wind.north)

    def turned(self, dx: Numbers, dy: Numbers) -> tuple[Numbers, Numbers]:
        return dx * self.east + dy * self.north, dy * self.east - dx * self.north

    def to_circles(self, circles: np.ndarray, b: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """How far downwind and to the left the circles from b on are, and their radii."""
        x, y, radius = (circles[axis, b:] for axis in (X, Y, RADIUS))
        return *self.turned(x - (self.x + self.dx), y - (self.y + self.dy)), radius

    def to_points(self, blocks: Blocks, b: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """How far downwind and to the left the points of block b are, and their heights."""
        dx = blocks.points[b, X] + (blocks.circles[X, b] - self.x - self.dx)
        dy = blocks.points[b, Y] + (blocks.circles[Y, b] - self.y - self.dy)
        return *self.turned(dx, dy), blocks.points[b, HEIGHT]


class Source(NamedTuple):
    """All that shapes one rotor's far wake."""

    origin: Origin
    hub: Numbers
    diameter: Numbers
    lid: Numbers
    ambient: Numbers
    eddy: Numbers
    speed: Numbers
    diffusivity: Numbers
    damping: Numbers
    turning: Numbers
    gain: Numbers
    fitted: eq.Fitted

    def reaches(self, x: Numbers, y: Numbers, radius: Numbers) -> Numbers:
        """Whether the wake can touch these circles."""
        last = x + radius
        width = eq.far_width(maximum(last, 0.0), self.speed, self.diffusivity)
        behind = (last > eq.HANDOVER_START) & ((x - radius) * self.damping < _LIFETIMES)
        return behind & (abs(y) - radius < _REACH * eq.BELL_REACH * width)


@traced
def source(step: Step, blocks: Blocks, j: Numbers) -> Source:
    rotor, inflow = step.rotors[j], step.inflow[j]
    air = step.air[rotor.cluster]
    return Source(
        origin=Origin.of(blocks, rotor.slot, air),
        hub=rotor.height,
        diameter=rotor.diameter,
        lid=eq.wake_lid(air.layer_depth, rotor.tip, step.fitted),
        ambient=inflow.turbulence,
        eddy=eq.eddy_length(inflow.turbulence, inflow.mixing, step.fitted),
        speed=air.wind_speed,
        diffusivity=air.diffusivity,
        damping=air.rayleigh_friction / air.wind_speed,
        turning=air.inertial_frequency / air.wind_speed,
        gain=inflow.layer_gain,
        fitted=step.fitted,
    )


@inlined
def touched(kept: np.ndarray, count: int, spare: np.ndarray, wake: Any, blocks: Blocks) -> int:
    """Append to `kept` the blocks that a near or far wake can touch. `spare` is for the bundles."""
    spare[0] = 0
    bundles = int(blocks.circles.shape[1] == LANES)  # a single one is not worth a test
    for b in range(bundles * LANES, blocks.bundles.shape[1], LANES):
        bundles = _touched(spare, bundles, wake, blocks.bundles, b)
    for n in range(bundles):
        count = _touched(kept, count, wake, blocks.circles, spare[n] * LANES)
    return count


@traced
def _touched(
    kept: np.ndarray, count: Numbers, wake: Any, circles: np.ndarray, b: Numbers
) -> Numbers:
    return keep(kept, count, b, wake.reaches(*wake.origin.to_circles(circles, b)))


def reached(wake: Any, blocks: Blocks, b: Numbers) -> Numbers:
    """Which points of block b a near or far wake can touch."""
    x, y, _ = wake.origin.to_points(blocks, b)
    return wake.reaches(x, y, 0.0)


def felt(wake: Source, blocks: Blocks, b: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """Block b's deficit and crosswind for a unit of thrust, and the excess's share of those."""
    x, y, z = wake.origin.to_points(blocks, b)
    x = maximum(x, 0.0)
    depth = eq.far_depth(x, wake.diameter, wake.ambient, wake.eddy, wake.fitted)
    shape = wake.gain * eq.far_across(x, y, wake.speed, wake.diffusivity)
    shape *= eq.far_upward(1.0 / depth, wake.hub, z, wake.lid)
    deficit, left = eq.decay(wake.damping * x, wake.turning * x)
    return shape * deficit, shape * left, eq.excess_left(x, wake.fitted)


@part
def weigh(weights: Weights, last: np.ndarray, blocks: Blocks, step: Step) -> bool:
    """Fill `weights` for the rotors that are running, or say that it has too little room."""
    count = 0 * step.order.size  # numba would compile `touched` once more for a constant
    for n, j in enumerate(step.order):
        if count + blocks.circles.shape[1] > weights.block.size:
            return False
        look_ahead(step, n)
        if step.inflow[j].running > 0:
            wake, first = source(step, blocks, j), count
            count = touched(weights.block, count, weights.spare, wake, blocks)
            for k in range(first, count):
                find_weights(weights, last, wake, blocks, k, n)
        weights.start[n + 1] = count
    return True


@traced
def find_weights(
    weights: Weights, last: np.ndarray, wake: Source, blocks: Blocks, k: Numbers, n: Numbers
) -> None:
    deficit, _, excess = felt(wake, blocks, b := weights.block[k])
    mark(last, b, deficit, n)
    weights.values[k, 0], weights.values[k, 1] = deficit, deficit * excess


@traced
def look_ahead(step: Any, n: Numbers) -> None:
    """Fetch a rotor that comes soon after the n-th. The processor cannot foresee the order."""
    j = step.order[np.minimum(n + 8, step.order.shape[0] - 1)]
    for records in (step.rotors, step.inflow, step.flow):
        records.prefetch(j)
        records.prefetch(j + 1)  # a record may end in the next line of the cache


def mark(last: np.ndarray, b: Numbers, weight: Numbers, n: Numbers) -> None:
    """`last` counts, by slot, the rotors downwind as far as the last whose wake has a weight."""
    last[b * LANES :] = maximum(last[b * LANES :], where(weight != 0, n + 1.0, 0.0))


def _deficit(weights: Any, k: Numbers, thrust: Numbers, excess: Numbers) -> Numbers:
    for strength in range(2):
        weights.values.prefetch(k + 24, strength)
    return weights.values[k, 0] * thrust + weights.values[k, 1] * excess


@traced
def shed(
    deficit: np.ndarray, weights: Weights, k: Numbers, thrust: Numbers, excess: Numbers
) -> None:
    """Add entry k of a rotor's wake onto `deficit`, by slot."""
    deficit[weights.block[k] * LANES :] += _deficit(weights, k, thrust, excess)


@traced
def by_farm(
    parts: np.ndarray, farm: Numbers, weights: Weights, k: Numbers, thrust: Numbers, excess: Numbers
) -> None:
    """Add entry k of a rotor's wake onto `parts` (block, farm, lane)."""
    parts[weights.block[k], farm] += _deficit(weights, k, thrust, excess)
