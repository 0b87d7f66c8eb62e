"""The gradient of a weighted sum of powers, by the adjoint of the solved flow.

A rotor's wind depends on those upwind, so one sweep upwind carries the worth of each wind back to
its causes. Pressure acts both ways, and is iterated around that sweep. The slopes of the formulas
come from `derivatives`. A rotor's start and stop are jumps, which have no slope.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import where

from wakexr.farm_flow import far_wake, near_wake, pressure, rotors, sweeps
from wakexr.farm_flow.compiled import aligned, f32, kernel, part, record, traced
from wakexr.farm_flow.derivatives import Held, lane_sum, slopes
from wakexr.farm_flow.geometry import Blocks
from wakexr.farm_flow.lanes import LANES, Numbers
from wakexr.farm_flow.model import Layout
from wakexr.farm_flow.solver import Solver, steering
from wakexr.farm_flow.state import STEERING, Hour, Step

_TOLERANCE, _YAW_STEP = 1e-3, 0.01
_DEFICIT, _ADDED, _LINEAR, _STRONGEST, _TIES, _X, _Y = range(7)
"""By slot: the worth of a unit of the first three, the largest added turbulence and how many wakes
add that much, and the slopes along the map."""
_STEERED = STEERING[:3] + ("yaw", "onset")
_WORTH = record("speed turbulence ct thrust excess x y free_speed " + " ".join(_STEERED))
_OF_WAKE = ("speed", "turbulence", "ct")


class Slopes(NamedTuple):
    """The weighted power (W) by step, and its derivatives by step and turbine.

    `yaw` is None unless it was asked for.
    """

    power: np.ndarray
    x: np.ndarray
    y: np.ndarray
    free_speed: np.ndarray
    yaw: Any


class _Memory(NamedTuple):
    """``worth`` is (step, rotor). ``groups`` and ``pieces`` hold the worth of each strength, and
    then its slopes along x and y.
    """

    weights: np.ndarray
    worth: np.ndarray
    fields: np.ndarray
    groups: np.ndarray
    pieces: np.ndarray


def gradient(solver: Solver, hours: Hour, weights: np.ndarray, *, yaw: bool = False) -> Slopes:
    """Solve these steps, which have no power limit, for the sum of `weights` times the powers."""
    groups, worth = solver.model.layout.groups, np.zeros(hours.yaw.shape, _WORTH)
    memory = _Memory(
        weights.astype(f32),
        worth,
        aligned(_Y + 1, solver.memory.fields.shape[1]),
        aligned(groups.size, 3, 2),
        aligned(groups.piece_farm.size, 3, 2),
    )
    solver.run(_solve, hours, 0, memory)
    turned = None
    if yaw:
        # Yaw reaches the kernel only through a few fields that NumPy works out in float64, where a
        # central difference is accurate enough.
        more, less = (
            steering(solver.site, hours._replace(yaw=hours.yaw + d))
            for d in (_YAW_STEP, -_YAW_STEP)
        )
        turned = sum(worth[n] * (more[n] - less[n]) for n in _STEERED if n in more) / (
            2 * _YAW_STEP
        )
    power = solver.record.flow["power"] @ weights.astype(float)
    return Slopes(power, worth["x"], worth["y"], worth["free_speed"], turned)


@kernel
def _solve(
    all_steps: sweeps.Record,
    first: int,
    layout: Layout,
    flow: sweeps.Memory,
    most: int,
    own: _Memory,
) -> int:
    inflow, air, solved, order, converged, linear, matrix, again = all_steps
    for t in range(first, len(solved)):
        # One step at a time, since the memory holds the wakes and tables of the last one alone.
        end = t + 1
        so_far = sweeps.Record(inflow, air, solved[:end], order, converged, linear, matrix, again)
        if sweeps.solve(so_far, t, layout, flow, most) < end:
            return t
        step = Step(layout.rotors, inflow[t], air[t], solved[t], order[t], layout.fitted)
        if sweeps.survey(step)[1]:
            converged[t] &= _adjoint(step, layout, flow, own, own.worth[t], most)
    return len(solved)


@part
def _adjoint(
    step: Step, layout: Layout, flow: sweeps.Memory, own: _Memory, worth: np.ndarray, most: int
) -> bool:
    fields, pairs, far = own.fields, flow.pairs, flow.far
    for at in range(0, fields.size, LANES):
        sweeps.clear(fields, at)
    # A rotor feels only the strongest added turbulence. The first pass finds it and the second
    # counts the wakes that tie for it, which share its slope.
    for counting in (False, True):
        for n, j in enumerate(step.order):
            if step.flow[j].thrust > 0:
                wake = near_wake.wake(step, j)
                for k in range(pairs.start[n], pairs.start[n + 1]):
                    if counting:
                        _count_ties(fields, pairs, k, wake, layout.blocks)
                    else:
                        near_wake.shed(
                            fields[_X], fields[_STRONGEST], pairs, k, wake, layout.blocks
                        )
    own.pieces[:] = 0
    settled = False
    for _ in range(most):
        fields[_X:] = 0
        change, size = _upwind(step, layout, flow, own, worth)
        settled = change <= _TOLERANCE * size
        if settled:
            break
        _through_pressure(own, flow, layout, step, False)
    _through_pressure(own, flow, layout, step, True)
    first = len(own.pieces) - step.rotors.size
    for n, j in enumerate(step.order):
        if step.flow[j].thrust > 0:
            source = far_wake.source(step, layout.blocks, j)
            for k in range(far.start[n], far.start[n + 1]):
                _move_far(fields, layout.blocks, far.block[k], source, step, j)
    for j in range(step.rotors.size):
        _collect(worth, fields, own.pieces, first, step, j)
    return settled


@part
def _upwind(
    step: Step, layout: Layout, flow: sweeps.Memory, own: _Memory, worth: np.ndarray
) -> tuple[Numbers, Numbers]:
    """One sweep. Returns the largest change in the worth of a wind, and the largest worth."""
    fields, pairs, far, curves = own.fields, flow.pairs, flow.far, layout.curves
    first, change, size = len(own.pieces) - step.rotors.size, f32(0), f32(0)
    for n in range(step.order.size - 1, -1, -1):
        j = step.order[n]
        _start(worth, own.pieces, first, step, j)
        kind, _, for_thrust, for_power = rotors.in_standard_air(step, j, step.flow[j].speed)
        if step.flow[j].thrust > 0:
            for k in range(pairs.start[n], pairs.start[n + 1]):
                if step.inflow[j].free_ct > 0:
                    _turned_wake(worth, fields, pairs, k, layout.blocks, step, j)
                else:
                    _straight_wake(worth, fields, pairs, k, layout.blocks, step, j)
            for k in range(far.start[n], far.start[n + 1]):
                _far_wake(worth, fields, far, k, j)
            _thrust(worth, curves, rotors.segment(curves, kind, for_thrust), step, j)
        if rotors.turns(step, j, step.flow[j].speed):
            _power(worth, own.weights, curves, rotors.segment(curves, kind, for_power), step, j)
        before, after = _wind(worth, fields, flow.fields, step, j)
        change, size = max(change, abs(after - before)), max(size, abs(after))
    return change, size


@part
def _through_pressure(
    own: _Memory, flow: sweeps.Memory, layout: Layout, step: Step, moving: bool
) -> None:
    """Carry the worth of the pressure field back to the forces, or if `moving` to the places."""
    links, groups, pieces = layout.links, layout.groups, own.pieces
    own.groups[:] = 0
    for b in range(links.start.size - 1):
        for k in range(links.start[b], links.start[b + 1]):
            if not pressure.acts(links, flow.strengths.groups, k):
                continue
            if moving:
                _move_pressure(own, flow, links, layout.blocks, step.air, b, k)
            else:
                _press(own, flow.weights, links, b, k)
    for p in range(len(pieces)):
        group, parent = groups.piece_group[p], groups.piece_parent[p]
        for what in range(int(moving), 3 if moving else 1):
            for strength in range(2):
                new = own.groups[group, what, strength]
                pieces[p, what, strength] = new + (
                    pieces[parent, what, strength] if parent >= 0 else 0
                )


def _held(step: Any, j: Numbers) -> Any:
    return step._replace(inflow=Held(step.inflow[j]), flow=Held(step.flow[j]))


def _credit(worth: np.ndarray, j: Numbers, names: tuple[str, ...], found: list[Numbers]) -> None:
    for name, slope in zip(names, found, strict=True):
        setattr(worth[j], name, getattr(worth[j], name) + lane_sum(slope))


@traced
def _count_ties(
    fields: np.ndarray, pairs: near_wake.Pairs, k: Numbers, wake: near_wake.Wake, blocks: Blocks
) -> None:
    b = pairs.block[k]
    stirred = wake.felt(near_wake.stored_path(pairs, k), blocks, b)[1]
    fields[_TIES, b * LANES :] += where(_is_strongest(fields, b, stirred), 1.0, 0.0)


def _is_strongest(fields: np.ndarray, b: Numbers, stirred: Numbers) -> Numbers:
    # The same wake may round differently where it is compiled a second time.
    return (stirred > 0.99999 * fields[_STRONGEST, b * LANES :]) & (stirred > 0)


@traced
def _start(worth: np.ndarray, pieces: np.ndarray, first: Numbers, step: Step, j: Numbers) -> None:
    """Begin a rotor's account with the worth of its forces on the layer."""
    for name in _WORTH.names or ():
        setattr(worth[j], name, 0.0)
    share = pressure.felt_share(step, j)
    worth[j].thrust, worth[j].excess = (share * pieces[first + j, 0, n] for n in range(2))


def _near_wake(
    turned: bool,
    worth: np.ndarray,
    fields: np.ndarray,
    pairs: near_wake.Pairs,
    k: Numbers,
    blocks: Blocks,
    step: Step,
    j: Numbers,
) -> None:
    step, b, stored = _held(step, j), pairs.block[k], near_wake.stored_path(pairs, k)
    rotor, x, y = near_wake.source(step, blocks, j, pairs.widest), stored.x, stored.y
    shift = near_wake.turned_shift(x, step, j) if turned else rotor.shift(x, pairs.drift)
    lost, stirred = near_wake.wake(step, j).felt(rotor.path(x, y)._replace(shift=shift), blocks, b)
    deficit, added, ties = (fields[n, b * LANES :] for n in (_DEFICIT, _ADDED, _TIES))
    added = where(_is_strongest(fields, b, stirred), added / np.maximum(ties, 1.0), 0.0)
    causes = [getattr(step.flow, name) for name in _OF_WAKE]
    causes += [getattr(step.inflow, name) for name in _STEERED]
    along, left, *rest = slopes([(lost, deficit), (stirred, added)], [x, y, *causes])
    _credit(worth, j, _OF_WAKE + _STEERED, rest)
    east, north = rotor.origin.east, rotor.origin.north
    for axis, slope in ((_X, along * east - left * north), (_Y, along * north + left * east)):
        fields[axis, step.rotors[j].slot] -= lane_sum(slope)
        fields[axis, b * LANES :] += slope


@traced
def _straight_wake(*arguments: Any) -> None:
    _near_wake(False, *arguments)


@traced
def _turned_wake(*arguments: Any) -> None:
    _near_wake(True, *arguments)


@traced
def _far_wake(
    worth: np.ndarray, fields: np.ndarray, far: far_wake.Weights, k: Numbers, j: Numbers
) -> None:
    felt = fields[_DEFICIT, far.block[k] * LANES :]
    _credit(worth, j, ("thrust", "excess"), [felt * far.values[k, n] for n in range(2)])


@traced
def _move_far(
    fields: np.ndarray, blocks: Blocks, b: Numbers, source: far_wake.Source, step: Step, j: Numbers
) -> None:
    deficit, _, share = far_wake.felt(source, blocks, b)
    deficit *= step.flow[j].thrust + share * step.flow[j].excess
    found = slopes([(deficit, fields[_DEFICIT, b * LANES :])], [source.origin.dx, source.origin.dy])
    for axis, slope in zip((_X, _Y), found, strict=True):
        fields[axis, b * LANES :] -= slope
        fields[axis, step.rotors[j].slot] += lane_sum(slope)


@traced
def _thrust(worth: np.ndarray, curves: rotors.Curves, low: Numbers, step: Step, j: Numbers) -> None:
    step = _held(step, j)
    speed = step.flow.speed
    kind, _, standard, _ = rotors.in_standard_air(step, j, speed)
    ct = rotors.between(curves, kind, low, standard, rotors.THRUST)
    results = (ct, *rotors.forces(step, j, speed, ct))
    weights = worth[j].ct, worth[j].thrust, worth[j].excess
    found = slopes(list(zip(results, weights, strict=True)), [speed, step.inflow.facing])
    _credit(worth, j, ("speed", "facing"), found)


@traced
def _power(
    worth: np.ndarray,
    weights: np.ndarray,
    curves: rotors.Curves,
    low: Numbers,
    step: Step,
    j: Numbers,
) -> None:
    step = _held(step, j)
    kind, _, _, standard = rotors.in_standard_air(step, j, step.flow.speed)
    made = step.inflow.running * rotors.between(curves, kind, low, standard, rotors.POWER)
    found = slopes([(made, weights[j])], [step.flow.speed, step.inflow.power_gain])
    _credit(worth, j, ("speed", "power_gain"), found)


@traced
def _wind(
    worth: np.ndarray, fields: np.ndarray, solved: np.ndarray, step: Step, j: Numbers
) -> Numbers:
    """Pass a rotor's account on to what it feels. Returns the worth of a deficit, old and new."""
    step, slot = _held(step, j), step.rotors[j].slot
    free, added, linear = (
        step.inflow.free_speed,
        fields[_STRONGEST, slot],
        solved[sweeps.LINEAR, slot],
    )
    speed = step.flow.speed
    deficit = rotors.feel(step, j, -free, added, linear)[0] - free - speed  # that gives this speed
    results = rotors.feel(step, j, deficit, added, linear)[0], step.flow.turbulence
    weights = (where(speed > 0, each, 0.0) for each in (worth[j].speed, worth[j].turbulence))
    found = slopes(list(zip(results, weights, strict=True)), [deficit, added, linear, free])
    before = fields[_DEFICIT, slot]
    fields[_DEFICIT, slot], fields[_ADDED, slot], fields[_LINEAR, slot], worth[j].free_speed = found
    return before, found[0]


@traced
def _press(
    own: _Memory, weights: np.ndarray, links: pressure.Links, b: Numbers, k: Numbers
) -> None:
    for n in range(2):
        own.groups[links.group[k], 0, n] += lane_sum(
            own.fields[_LINEAR, b * LANES :] * weights[k, n]
        )


@traced
def _move_pressure(
    own: _Memory,
    flow: sweeps.Memory,
    links: Any,
    blocks: Blocks,
    air: np.ndarray,
    b: Numbers,
    k: Numbers,
) -> None:
    entry, group = Held(links.entries[k]), links.group[k]
    responses = pressure.read(flow.tables, links._replace(entries=entry), blocks, air, b, k)
    for n in range(2):
        found = slopes([(responses[n], own.fields[_LINEAR, b * LANES :])], [entry.dx, entry.dy])
        for axis, slope in enumerate(found):
            own.fields[_X + axis, b * LANES :] += slope * flow.strengths.groups[group, n]
            own.groups[group, 1 + axis, n] -= lane_sum(slope)


@traced
def _collect(
    worth: np.ndarray,
    fields: np.ndarray,
    pieces: np.ndarray,
    first: Numbers,
    step: Step,
    j: Numbers,
) -> None:
    rotor, flow = step.rotors[j], step.flow[j]
    share = pressure.felt_share(step, j)
    for axis, name in enumerate("xy"):
        pushed = pieces[first + j, 1 + axis, 0] * flow.thrust
        pushed += pieces[first + j, 1 + axis, 1] * flow.excess
        setattr(worth[j], name, fields[_X + axis, rotor.slot] + share * pushed)
