"""One step's flow with different turbines standing, solved together: a scenario in each lane.

The paths of the wakes and the weights of the pressure do not depend on who stands, so `sweeps`
works them out once. Its sweep then has a twin here, in which one weight serves all the lanes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import maximum, where

from wakexr.farm_flow import equations as eq
from wakexr.farm_flow import far_wake, near_wake, pressure, rotors, sweeps
from wakexr.farm_flow.compiled import aligned, f32, i32, inlined, keep, kernel, part, traced, zeros
from wakexr.farm_flow.derivatives import Held
from wakexr.farm_flow.geometry import RADIUS, Blocks
from wakexr.farm_flow.lanes import LANES, Numbers, block_and_lane, folded
from wakexr.farm_flow.model import Layout
from wakexr.farm_flow.solver import Solver
from wakexr.farm_flow.state import Hour, Step
from wakexr.farm_flow.sweeps import ADDED, CLOSE, DISTANT, FREE_SWEEPS, GAIN, LINEAR, RESULT

_DONE, _LARGEST, _POWER = range(3)


class Scenarios(NamedTuple):
    """By scenario and step: the targets' power, and what a :class:`Solver` has by these names."""

    power: np.ndarray
    converged: np.ndarray
    linear: np.ndarray


class _Memory(NamedTuple):
    """All but the first two end in the lanes. ``standing`` is (batch, rotor), and ``found`` (step,
    batch, row) ends in a row for each target's power. The rest are as in `sweeps`.
    """

    targets: np.ndarray
    kept: np.ndarray
    standing: np.ndarray
    found: np.ndarray
    fields: np.ndarray
    speed: np.ndarray
    turning: np.ndarray
    pieces: np.ndarray
    groups: np.ndarray


def solve(solver: Solver, hours: Hour, standing: np.ndarray, targets: np.ndarray) -> Scenarios:
    """The steps with the rotors that are `standing` (scenario, rotor). It needs the kernels."""
    count, steps, groups = len(standing), len(hours.yaw), solver.model.layout.groups
    batches = -(-count // LANES)
    own = _Memory(
        targets.astype(i32),
        np.empty(solver.memory.fields.shape[1] + 2 * LANES, i32),
        aligned(batches, solver.count, LANES),
        aligned(steps, batches, _POWER + targets.size, LANES),
        aligned(sweeps.FIELDS, solver.memory.fields.shape[1] * LANES),
        aligned(solver.count, LANES),
        aligned(solver.count, LANES),
        aligned(groups.piece_farm.size, 2, LANES),
        aligned(groups.size, 2, LANES),
    )
    batch, lane = np.divmod(np.arange(count), LANES)
    own.standing[batch, :, lane] = standing
    solver.run(_solve, hours, 0, own)
    found = own.found[:, batch, :, lane].transpose(2, 0, 1)
    return Scenarios(found[_POWER:].sum(axis=0, dtype=float), found[_DONE] > 0, found[_LARGEST])


@kernel
def _solve(
    record: sweeps.Record, first: int, layout: Layout, flow: sweeps.Memory, most: int, own: _Memory
) -> int:
    inflow, air, solved, order, converged, linear, matrix, again = record
    for t in range(first, len(solved)):
        end = t + 1
        so_far = sweeps.Record(inflow, air, solved[:end], order, converged, linear, matrix, again)
        if sweeps.solve(so_far, t, layout, flow, 0) <= t:  # no sweep, but all that one needs
            return t
        step = Step(layout.rotors, inflow[t], air[t], solved[t], order[t], layout.fitted)
        fastest, turning = f32(1), False
        for j in range(step.rotors.size):
            fastest = max(fastest, step.inflow[j].free_speed)
            turning |= rotors.turns(step, j, step.inflow[j].free_speed)
        for batch in range(len(own.standing)):
            standing, found = own.standing[batch], own.found[t, batch]
            if not turning:
                found[_DONE] = 1
                continue
            for at in range(0, own.fields.size, LANES):
                sweeps.clear(own.fields, at)
            for sweep in range(most):
                _sweep(own, standing, flow, layout, step, sweep >= FREE_SWEEPS)
                _press(own, flow.weights, layout)
                for n, j in enumerate(own.targets):
                    speed = _speed(own, j)
                    available = _curve(layout.curves, step, j, speed, rotors.POWER)
                    _put_power(found, n, standing, step, j, speed, available)
                if _advance(own.fields, found, sweep, sweeps.TOLERANCE * fastest):
                    break
    return len(solved)


@part
def _advance(fields: np.ndarray, found: np.ndarray, sweep: int, tolerance: float) -> bool:
    """Anderson's step in each lane. Returns whether all have converged."""
    zero = zeros(sweep)
    sums, largest = (zero, zero, zero), zero
    for at in range(0, fields.shape[1], LANES):
        sums = sweeps.compare(sums, fields, at)
    back = _way_back(sums, sweep)
    for at in range(0, fields.shape[1], LANES):
        largest = sweeps.next_guess(largest, fields, at, back)
    return _settle(found, sums[0], tolerance, largest)


@traced
def _way_back(sums: tuple[Numbers, ...], sweep: Numbers) -> Numbers:
    return sweeps.way_back(sums[1], sums[2], sweep)


@traced
def _settle(found: np.ndarray, error: Numbers, tolerance: Numbers, largest: Numbers) -> Numbers:
    _put(found, _LARGEST, largest)
    _put(found, _DONE, where(error < tolerance, 1.0, 0.0))
    return folded(np.minimum, found[_DONE]) > 0


def _put(found: np.ndarray, row: Numbers, values: Numbers) -> None:
    """A lane keeps what it had when it converged, as a solution of its own would."""
    found[row] = where(found[_DONE] > 0, found[row], values)


@part
def _sweep(
    own: _Memory,
    standing: np.ndarray,
    flow: sweeps.Memory,
    layout: Layout,
    step: Step,
    latched: bool,
) -> None:
    fields, pairs, far, curves = own.fields, flow.pairs, flow.far, layout.curves
    for n, j in enumerate(step.order):
        _look_ahead(own, standing, step, n)
        speed, turbulence = _take(own, standing, step, j, latched)
        ct = _curve(curves, step, j, speed, rotors.THRUST)
        if step.inflow[j].limit < rotors.NO_LIMIT:
            ct = _limited(step, j, ct, _curve(curves, step, j, speed, rotors.POWER))
        thrust, excess, wake = _push(own, step, j, speed, turbulence, ct)
        count = 0
        for k in range(pairs.start[n], pairs.start[n + 1]):
            count = _reached(own.kept, count, pairs, k, wake, layout.blocks)
        for k in range(count):
            _shed_near(fields, pairs, own.kept[k], wake, layout.blocks)
        for k in range(far.start[n], far.start[n + 1]):
            _shed_far(fields, far, k, thrust, excess)


@traced
def _look_ahead(own: Any, standing: Any, step: Step, n: Numbers) -> None:
    far_wake.look_ahead(step, n)
    j = step.order[np.minimum(n + 3, step.order.shape[0] - 1)]
    for field in (CLOSE, ADDED, DISTANT, LINEAR, GAIN):
        own.fields.prefetch(field, step.rotors[j].slot * LANES)
    for lanes in (standing, own.speed, own.turning):
        lanes.prefetch(j)


def _held(step: Any, j: Numbers) -> Any:
    """`step`, with a flow at rotor j that can hold lanes."""
    return step._replace(flow=Held(step.flow[j]))


@traced
def _take(own: _Memory, standing: np.ndarray, step: Step, j: Numbers, latched: Numbers) -> Numbers:
    step, fields, at = _held(step, j), own.fields, step.rotors[j].slot * LANES
    close, added, distant, linear = (fields[n, at:] for n in (CLOSE, ADDED, DISTANT, LINEAR))
    fields[CLOSE, at:] = fields[ADDED, at:] = fields[DISTANT, at:] = 0.0
    speed, fields[GAIN, at:] = rotors.feel(step, j, close + distant, added, linear)
    turning = where(rotors.turns(step, j, speed), standing[j], 0.0)
    own.speed[j], own.turning[j] = speed, where(latched, own.turning[j], turning)
    return speed, step.flow.turbulence


@traced
def _speed(own: _Memory, j: Numbers) -> Numbers:
    return own.speed[j]


@inlined
def _curve(curves: rotors.Curves, step: Step, j: int, speed: Numbers, field: int) -> Numbers:
    """A curve at the lanes' speeds, which most often lie between the same two points."""
    kind, standard, least, most = _standard(step, j, speed, field == rotors.POWER)
    found = zeros(j)
    first = rotors.segment(curves, kind, least)
    for low in range(first, rotors.segment(curves, kind, most) + 1):
        found = _beyond(found, curves, kind, low, standard, field, low == first)
    return found


@traced
def _standard(step: Step, j: Numbers, speed: Numbers, of_power: Numbers) -> Numbers:
    kind, _, for_thrust, for_power = rotors.in_standard_air(step, j, speed)
    standard = where(of_power, for_power, for_thrust)
    return kind, standard, folded(np.minimum, standard), folded(maximum, standard)


@traced
def _beyond(
    found: Numbers,
    curves: Any,
    kind: Numbers,
    low: Numbers,
    speed: Numbers,
    field: Numbers,
    first: Numbers,
) -> Numbers:
    past = (speed >= curves.points[kind, low, 0]) | first
    return where(past, rotors.between(curves, kind, low, speed, field), found)


@traced
def _limited(step: Step, j: Numbers, ct: Numbers, available: Numbers) -> Numbers:
    limit = step.inflow[j].limit
    return where(available >= limit, eq.limited_thrust(ct, available, limit), ct)


@traced
def _push(
    own: _Memory, step: Step, j: Numbers, speed: Numbers, turbulence: Numbers, ct: Numbers
) -> Numbers:
    """The strengths and the wake. A rotor that does not stand or turn has no thrust."""
    step, share = _held(step, j), pressure.felt_share(step, j)
    step.flow.speed, step.flow.turbulence = speed, turbulence
    ct = where(speed > 0, ct * own.turning[j], 0.0)
    thrust, excess = rotors.forces(step, j, maximum(speed, 1e-9), ct)
    piece = own.pieces.shape[0] - step.rotors.shape[0] + j
    own.pieces[piece, 0], own.pieces[piece, 1] = share * thrust, share * excess
    return thrust, excess, near_wake.wake(step, j)


@traced
def _reached(
    kept: np.ndarray, count: Numbers, pairs: Any, k: Numbers, wake: near_wake.Wake, blocks: Blocks
) -> Numbers:
    """Append the rotors of entry k that the wake touches where it is widest. A third are not."""
    path, radius = near_wake.stored_path(pairs, k), blocks.points[pairs.block[k], RADIUS]
    initial, growth, ct = (folded(maximum, v) for v in (wake.initial, wake.growth, wake.unyawed_ct))
    gap, width = maximum(abs(path.y) - ct * abs(path.shift), 0.0), initial + growth * path.x
    for field in range(len(path)):
        pairs.values.prefetch(k + 6, field)
    # Across the wind alone, and with the rotor's size in the width, most of this is a constant.
    felt = eq.rotor_mean(np.sqrt(width**2 + 0.25 * radius**2), 1.0, gap, 1.0, 1.0, 0.0, 10.0)
    return keep(kept, count, k * LANES, path.stirring * felt > 0)


@traced
def _shed_near(
    fields: np.ndarray, pairs: near_wake.Pairs, pair: Numbers, wake: near_wake.Wake, blocks: Blocks
) -> None:
    k, lane = block_and_lane(pair)
    path = near_wake.Path(*(pairs.values[k, n, lane] for n in range(len(near_wake.Path._fields))))
    lost, stirred = wake.felt(path, blocks, b := pairs.block[k], lane)
    at = (b * LANES + lane) * LANES
    fields[CLOSE, at:] += lost
    fields[ADDED, at:] = maximum(fields[ADDED, at:], stirred)


@traced
def _shed_far(fields: np.ndarray, far: Any, k: Numbers, thrust: Numbers, excess: Numbers) -> None:
    first = far.block[k] * LANES**2
    for strength in range(2):
        far.values.prefetch(k + 12, strength)
    for n in range(LANES):
        before = fields[DISTANT, first + n * LANES :]
        after = before + far.values[k, 0, n] * thrust + far.values[k, 1, n] * excess
        fields[DISTANT, first + n * LANES :] = after


@part
def _press(own: _Memory, weights: np.ndarray, layout: Layout) -> None:
    """As `pressure` adds up the strengths and gathers their field."""
    groups, links, pieces = layout.groups, layout.links, own.pieces
    for at in range(0, (len(pieces) - len(own.speed)) * 2 * LANES, LANES):
        sweeps.clear(pieces, at)
    for at in range(0, own.groups.size, LANES):
        sweeps.clear(own.groups, at)
    for p in range(len(pieces) - 1, -1, -1):
        _add_piece(own.groups, groups.piece_group[p], pieces, p)
        if groups.piece_parent[p] >= 0:
            _add_piece(pieces, groups.piece_parent[p], pieces, p)
    for b in range(links.start.size - 1):
        totals = _no_totals(b)
        for k in range(links.start[b], links.start[b + 1]):
            totals = _add_group(totals, weights, k, own.groups, links.group[k])
        _put_totals(own.fields, b, totals)


@traced
def _add_piece(sums: np.ndarray, at: Numbers, pieces: np.ndarray, p: Numbers) -> None:
    for strength in range(2):
        sums[at, strength] += pieces[p, strength]


@traced
def _no_totals(like: Numbers) -> Numbers:
    return (zeros(like),) * LANES


@traced
def _add_group(
    totals: tuple, weights: Any, k: Numbers, groups: np.ndarray, group: Numbers
) -> Numbers:
    thrust, excess = groups[group, 0], groups[group, 1]
    for strength in range(2):
        weights.prefetch(k + 12, strength)
    return tuple(
        total + weights[k, 0, n] * thrust + weights[k, 1, n] * excess
        for n, total in enumerate(totals)
    )


@traced
def _put_totals(fields: np.ndarray, b: Numbers, totals: tuple) -> None:
    for n, total in enumerate(totals):
        fields[RESULT, (b * LANES + n) * LANES :] = total


@traced
def _put_power(
    found: np.ndarray,
    n: Numbers,
    standing: np.ndarray,
    step: Step,
    j: Numbers,
    speed: Numbers,
    available: Numbers,
) -> None:
    made = step.inflow[j].running * standing[j] * np.minimum(available, step.inflow[j].limit)
    _put(found, _POWER + n, where(rotors.turns(step, j, speed), made, 0.0))
