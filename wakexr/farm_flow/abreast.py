"""Many steps of a small farm, solved in teams of 16: a step in each lane.

In `sweeps` the lanes are neighbouring rotors. A near wake reaches few of those, and each rotor's
own thrust takes one lane alone. Steps with like directions send their wakes to the same rotors, and
so fill the lanes. Each rotor here has a block to itself, and so the parts of `sweeps` serve again.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import where

from wakexr.farm_flow import (
    far_wake,
    lanewise,
    near_wake,
    pressure,
    pressure_tables,
    rotors,
    sweeps,
)
from wakexr.farm_flow.compiled import (
    LANE,
    aligned,
    i32,
    in_lanes,
    inlined,
    kernel,
    part,
    some,
    traced,
)
from wakexr.farm_flow.geometry import Blocks
from wakexr.farm_flow.lanes import LANES, Numbers
from wakexr.farm_flow.lanewise import DONE, LARGEST
from wakexr.farm_flow.model import Layout
from wakexr.farm_flow.state import AIR, INFLOW, SWEPT, Site, Step
from wakexr.farm_flow.sweeps import ADDED, CLOSE, DISTANT, GAIN, RESULT

_MOST_ROTORS, _FEWEST_STEPS = 100, 400
"""Beyond the first, the pairs of rotors outgrow the cache. Below the second, lanes stay empty."""
_SECTORS = 24
"""Steps in one sector can pass the rotors in one order, unless those stand very close."""
_TOLERANCE, _CT = LARGEST + 1, LARGEST + 2


class Team(NamedTuple):
    """The first three are the records of a :class:`Step`, with lanes. ``rotors`` (lane, rotor) has
    the slots of each single step, and ``tables`` its tables as a row. ``found`` is (row, lane).
    """

    inflow: np.ndarray
    air: np.ndarray
    flow: np.ndarray
    rotors: np.ndarray
    tables: np.ndarray
    found: np.ndarray


def suits(site: Site, steps: int) -> bool:
    """Whether calls for so many `steps` can go abreast, and are quicker so."""
    plain = not (site.cluster.any() or site.probes.size or site.coriolis_deflection)
    return plain and site.farm.size <= _MOST_ROTORS and steps >= _FEWEST_STEPS


def memory(layout: Layout, one: sweeps.Memory) -> tuple[Team, sweeps.Memory]:
    """Room for a team on a `layout` with a block for each rotor, given the room for `one` step."""
    count, values = layout.rotors.size, one.tables.values
    by_lane = np.tile(layout.rotors, (LANES, 1))
    by_lane["slot"] += LANE[:, None]
    # Without the gaps, the same cell of every lane would compete for one set of the cache.
    tables = aligned(LANES, apart := values.size + 5 * LANES)
    values = tables[0, : values.size].reshape(values.shape)
    work = sweeps.Memory(
        fields=aligned(sweeps.FIELDS, count * LANES),
        pairs=near_wake.empty_pairs(count, count**2, float(one.pairs.widest)),
        far=far_wake.empty_weights(count, count**2),
        tables=one.tables._replace(values=values, apart=apart),
        weights=aligned(layout.links.entries.size, 2, LANES),
        strengths=pressure.empty_strengths(layout.groups, LANES),
        parts=aligned(count, *one.parts.shape[1:]),
    )
    team = in_lanes(INFLOW, count), in_lanes(AIR, 1), in_lanes(SWEPT, count)
    return Team(*team, by_lane, tables, aligned(_CT + 1, LANES)), work


def teams(direction: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The steps (team, lane) that go abreast, how many each team has, and its sector's middle.

    A short team repeats its last step.
    """
    turn = (direction * (2**16 / 360)).astype(int).astype(np.uint16)  # which NumPy sorts fastest
    order = np.argsort(turn, kind="stable")
    sector = turn[order].astype(int) * _SECTORS >> 16
    first = np.flatnonzero((np.arange(order.size) - np.searchsorted(sector, sector)) % LANES == 0)
    sizes = np.diff(first, append=order.size)
    steps = order[first[:, None] + np.minimum(LANE, sizes[:, None] - 1)]
    return steps.astype(i32), sizes, (sector[first] + 0.5) * (360 / _SECTORS)


@kernel
def solve(
    record: sweeps.Record,
    teams: np.ndarray,
    sizes: np.ndarray,
    layout: Layout,
    own: Team,
    work: sweeps.Memory,
    most: int,
) -> None:
    """As :func:`sweeps.solve`, for these :func:`teams`. The `record` has an order for each."""
    fields, pairs, far, tables, weights, strengths, parts = work
    found, links, curves, blocks = own.found, layout.links, layout.curves, layout.blocks
    for n in range(sizes.size):
        steps, order = teams[n, : sizes[n]], record.order[n]
        team = Step(layout.rotors, own.inflow, own.air, own.flow, order, layout.fitted)
        each = Step(own.rotors, record.inflow, record.air, record.flow, order, layout.fitted)
        _enter(own.air, record.air, teams, n, 0)
        for j in range(order.size):
            _enter(own.inflow, record.inflow, teams, n, j)
        for at in range(0, fields.size, LANES):
            sweeps.clear(fields, at)
        for lane in range(LANES):
            found[DONE, lane] = lane >= steps.size
        for lane, t in enumerate(steps):
            fastest, turning = sweeps.survey(_one(each, lane, t))
            found[_TOLERANCE, lane] = sweeps.TOLERANCE * fastest
            if turning:  # `0 * n` is the one cluster, and DEFICIT, as in `sweeps`
                values = own.tables[lane, : tables.values.size].reshape(tables.values.shape[1:])
                pressure_tables.fill(values, tables, layout.bands, record.air[t], 0 * n, 0 * n)
        pressure.look_up(weights, tables, links, blocks, team.air)
        _select(pairs, far, fields[-1], blocks, team)
        for sweep in range(most):
            latched = sweep >= sweeps.FREE_SWEEPS
            _sweep(fields, pairs, far, curves, blocks, team, each, steps, found[_CT], latched)
            pressure.add_up(strengths, layout.groups, team)
            pressure.gather(fields[RESULT], weights, links, strengths.groups)
            if lanewise.advance(fields, found, sweep, _lanes(found[_TOLERANCE])):
                break
        for j in range(order.size):
            _leave(record.flow, own.flow, teams, n, j)
        for lane, t in enumerate(steps):
            record.converged[t], record.linear[t] = found[DONE, lane], found[LARGEST, lane]
            rotors.power(curves, _one(each, lane, t))
        if record.matrix.shape[1]:
            pressure.by_farm(parts, weights, links, layout.terms, strengths.pieces, fields[GAIN])
            for lane, t in enumerate(steps):
                sweeps.note_blockage(parts, _one(each, lane, t))
            sweeps.add_wakes(parts, fields[RESULT], pairs, far, team)
            for lane, t in enumerate(steps):
                sweeps.share_out(record.matrix[t], parts, fields[RESULT], _one(each, lane, t))


@traced
def _enter(lanes: Any, records: Any, teams: np.ndarray, n: Numbers, at: Numbers) -> None:
    """Copy the record `at` of each step in team n."""
    given = records[teams[n], at]
    for name in records.dtype.fields:
        setattr(lanes[at], name, getattr(given, name))


@traced
def _leave(flows: Any, lanes: Any, teams: np.ndarray, n: Numbers, j: Numbers) -> None:
    flow, found = flows[teams[n], j], lanes[j]
    flow.speed, flow.turbulence, flow.thrust = found.speed, found.turbulence, found.thrust


@inlined
def _one(each: Step, lane: int, t: int) -> Step:
    """Step t alone, which is in this `lane`."""
    return Step(
        each.rotors[lane], each.inflow[t], each.air[t], each.flow[t], each.order, each.fitted
    )


@traced
def _lanes(row: np.ndarray) -> Numbers:
    return row[0:]


@part
def _select(
    pairs: near_wake.Pairs, far: far_wake.Weights, marks: np.ndarray, blocks: Blocks, team: Step
) -> None:
    """List the rotors that each one's near and far wakes reach in any lane, and weigh those.

    Nothing reads the `marks`, which only `sweeps` needs.
    """
    close = distant = 0 * team.order.size
    for n, j in enumerate(team.order):
        near, wide = (
            near_wake.source(team, blocks, j, pairs.widest),
            far_wake.source(team, blocks, j),
        )
        for b in range(team.order.size):
            close = _keep_if_reached(pairs.block, close, near, blocks, b, j)
            distant = _keep_if_reached(far.block, distant, wide, blocks, b, j)
        pairs.start[n + 1], far.start[n + 1] = close, distant
        for k in range(pairs.start[n], close):
            near_wake.find_path(pairs, marks, near, blocks, k, n)
            if some(near.skew):
                near_wake.skew(pairs, k, near)
        for k in range(far.start[n], distant):
            far_wake.find_weights(far, marks, wide, blocks, k, n)
            _end_at_reach(far, wide, blocks, k)


@traced
def _keep_if_reached(
    kept: np.ndarray, count: Numbers, source: Any, blocks: Blocks, b: Numbers, j: Numbers
) -> Numbers:
    kept[count] = b
    return count + ((far_wake.reached(source, blocks, b).bits() != 0) & (b != j))


@traced
def _end_at_reach(far: Any, source: far_wake.Source, blocks: Blocks, k: Numbers) -> None:
    """Or a step would feel the faint rim of a wake only if it reached one of its team."""
    within = where(far_wake.reached(source, blocks, far.block[k]), 1.0, 0.0)
    for strength in range(2):
        far.values[k, strength] *= within


@part
def _sweep(
    fields: np.ndarray,
    pairs: near_wake.Pairs,
    far: far_wake.Weights,
    curves: rotors.Curves,
    blocks: Blocks,
    team: Step,
    each: Step,
    steps: np.ndarray,
    spare: np.ndarray,
    latched: bool,
) -> None:
    close, added, distant = fields[CLOSE], fields[ADDED], fields[DISTANT]
    for n, j in enumerate(team.order):
        # Each lane is on another part of the curve, and so turns its speed into C_t alone.
        pressure.put(spare, 0, lanewise.take(fields, j * LANES, team, j, 1.0, latched))
        for lane, t in enumerate(steps):
            spare[lane] = rotors.thrust_coefficient(curves, _one(each, lane, t), j, spare[lane])
        thrust, excess, wake = lanewise.push(team, j, _lanes(spare))
        for k in range(pairs.start[n], pairs.start[n + 1]):
            near_wake.shed(close, added, pairs, k, wake, blocks)
        for k in range(far.start[n], far.start[n + 1]):
            far_wake.shed(distant, far, k, thrust, excess)
