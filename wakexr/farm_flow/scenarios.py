"""One step's flow with different turbines standing, solved together: a scenario in each lane.

The paths of the wakes and the weights of the pressure do not depend on who stands, so `sweeps`
works them out once. Its sweep then has a twin here, in which one weight serves all the lanes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import maximum, where

from wakexr.farm_flow import equations as eq
from wakexr.farm_flow import far_wake, lanewise, near_wake, pressure, rotors, sweeps
from wakexr.farm_flow.compiled import (
    aligned,
    i32,
    in_lanes,
    inlined,
    keep,
    kernel,
    part,
    traced,
    zeros,
)
from wakexr.farm_flow.geometry import RADIUS, Blocks
from wakexr.farm_flow.lanes import LANES, Numbers, block_and_lane, folded
from wakexr.farm_flow.lanewise import DONE, LARGEST
from wakexr.farm_flow.model import Layout
from wakexr.farm_flow.solver import Solver
from wakexr.farm_flow.state import SWEPT, Hour, Step
from wakexr.farm_flow.sweeps import ADDED, CLOSE, DISTANT, FREE_SWEEPS, GAIN, LINEAR, RESULT

_POWER = LARGEST + 1


class Scenarios(NamedTuple):
    """By scenario and step: the targets' power, and what a :class:`Solver` has by these names.

    ``last`` is the power in the last scenario, by step and rotor.
    """

    power: np.ndarray
    converged: np.ndarray
    linear: np.ndarray
    last: np.ndarray


class _Memory(NamedTuple):
    """All but the first end in the lanes. ``standing`` is (batch, rotor). ``found`` (step, batch,
    row) ends in a row for each rotor, with its speed and then its power. The rest are as in
    `sweeps`.
    """

    kept: np.ndarray
    standing: np.ndarray
    found: np.ndarray
    fields: np.ndarray
    flow: np.ndarray
    strengths: pressure.Strengths


def solve(solver: Solver, hours: Hour, standing: np.ndarray, targets: np.ndarray) -> Scenarios:
    """The steps with the rotors that are `standing` (scenario, rotor). It needs the kernels."""
    count, steps, groups = len(standing), len(hours.yaw), solver.model.layout.groups
    batches = -(-count // LANES)
    own = _Memory(
        np.empty(solver.memory.fields.shape[1] + 2 * LANES, i32),
        aligned(batches, solver.count, LANES),
        aligned(steps, batches, _POWER + solver.count, LANES),
        aligned(sweeps.FIELDS, solver.memory.fields.shape[1] * LANES),
        in_lanes(SWEPT, solver.count),
        pressure.empty_strengths(groups, LANES),
    )
    batch, lane = np.divmod(np.arange(count), LANES)
    own.standing[batch, :, lane] = standing
    solver.run(_solve, hours, 0, own)
    found = own.found[:, :, [DONE, LARGEST, *_POWER + targets]][:, batch, :, lane].transpose(
        2, 0, 1
    )
    power, last = found[_POWER:].sum(axis=0, dtype=float), own.found[:, -1, _POWER:, lane[-1]]
    return Scenarios(power, found[DONE] > 0, found[LARGEST], last)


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
        step = Step(layout.rotors, inflow[t], air[t], own.flow, order[t], layout.fitted)
        fastest, turning = sweeps.survey(step)
        for batch in range(len(own.standing)):
            standing, found = own.standing[batch], own.found[t, batch]
            if not turning:
                found[DONE] = 1
                continue
            for at in range(0, own.fields.size, LANES):
                sweeps.clear(own.fields, at)
            for sweep in range(most):
                _sweep(own, standing, flow, layout, step, sweep >= FREE_SWEEPS)
                pressure.add_up(own.strengths, layout.groups, step)
                _gather(own.fields, flow.weights, layout.links, own.strengths.groups)
                for j in range(step.order.size):
                    _put_speed(found, step, j)
                if lanewise.advance(own.fields, found, sweep, sweeps.TOLERANCE * fastest):
                    break
            for j in range(step.order.size):
                available = _curve(layout.curves, step, j, _speed(found, j), rotors.POWER)
                _put_power(found, standing, step, j, available)
    return len(solved)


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
        speed = _take(fields, standing, step, j, latched)
        ct = _curve(curves, step, j, speed, rotors.THRUST)
        if step.inflow[j].limit < rotors.NO_LIMIT:
            ct = _limited(step, j, ct, _curve(curves, step, j, speed, rotors.POWER))
        thrust, excess, wake = lanewise.push(step, j, ct)
        count = 0
        for k in range(pairs.start[n], pairs.start[n + 1]):
            count = _reached(own.kept, count, pairs, k, wake, layout.blocks)
        for k in range(count):
            _shed_near(fields, pairs, own.kept[k], wake, layout.blocks)
        for k in range(far.start[n], far.start[n + 1]):
            _shed_far(fields, far, k, thrust, excess)


@traced
def _look_ahead(own: Any, standing: Any, step: Any, n: Numbers) -> None:
    far_wake.look_ahead(step._replace(flow=step.inflow), n)  # the wide flow would come too soon
    j = step.order[np.minimum(n + 3, step.order.shape[0] - 1)]
    for field in (CLOSE, ADDED, DISTANT, LINEAR, GAIN):
        own.fields.prefetch(field, step.rotors[j].slot * LANES)
    for lanes in (standing, step.flow):
        lanes.prefetch(j)


@traced
def _take(fields: np.ndarray, standing: Any, step: Step, j: Numbers, latched: Numbers) -> Numbers:
    return lanewise.take(fields, step.rotors[j].slot * LANES, step, j, standing[j], latched)


@traced
def _put_speed(found: np.ndarray, step: Step, j: Numbers) -> None:
    lanewise.put(found, _POWER + j, step.flow[j].speed)


@traced
def _speed(found: np.ndarray, j: Numbers) -> Numbers:
    return found[_POWER + j]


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
def _gather(fields: np.ndarray, weights: np.ndarray, links: pressure.Links, groups: Any) -> None:
    """A twin of :func:`pressure.gather`."""
    for b in range(links.start.size - 1):
        totals = _no_totals(b)
        for k in range(links.start[b], links.start[b + 1]):
            totals = _add_group(totals, weights, k, groups, links.group[k])
        _put_totals(fields, b, totals)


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
def _put_power(found: Any, standing: Any, step: Step, j: Numbers, available: Numbers) -> None:
    made = step.inflow[j].running * standing[j] * np.minimum(available, step.inflow[j].limit)
    found[_POWER + j] = where(rotors.turns(step, j, _speed(found, j)), made, 0.0)
