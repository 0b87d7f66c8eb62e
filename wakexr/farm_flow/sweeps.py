"""Thrust and wind, solved together for a block of steps, and the division of the losses.

Wakes only act downwind, so one sweep from the first rotor to the last solves them. Pressure also
acts upwind: it is iterated around the sweep, with the acceleration of Anderson (1965).
"""

from typing import NamedTuple

import numpy as np
from numpy import maximum, where

from wakexr.farm_flow import far_wake, near_wake, pressure, pressure_tables, rotors
from wakexr.farm_flow.compiled import LANE, f32, greatest, kernel, part, some, traced, zeros
from wakexr.farm_flow.geometry import Blocks
from wakexr.farm_flow.lanes import LANES, Numbers, block_and_lane, folded
from wakexr.farm_flow.model import Layout
from wakexr.farm_flow.state import Step

TOLERANCE = 2e-4
"""An hour has converged when no speed would change by more than this share of the free wind."""
FREE_SWEEPS = 4
"""After these a rotor stays on or off, or one on the edge of cut-in might switch for ever."""
CLOSE, ADDED, DISTANT, LINEAR, GAIN, RESULT, _RESIDUAL, _EARLIER, _BEFORE = range(9)
_LAST = _BEFORE + 3
FIELDS = _LAST + 1


class Memory(NamedTuple):
    """What a step is worked out in. ``fields`` is by slot, and ``parts`` (block, farm, lane)."""

    fields: np.ndarray
    pairs: near_wake.Pairs
    far: far_wake.Weights
    tables: pressure_tables.Tables
    weights: np.ndarray
    strengths: pressure.Strengths
    parts: np.ndarray


class Record(NamedTuple):
    """By step: the arrays of a :class:`Step`, and then what else is found.

    ``linear`` is the largest deficit of the pressure field. ``matrix`` (farm, source farm) starts
    as zeros, and has no rows if the losses are not to be divided. A step that comes ``again`` is
    the one before with some rotors stopped. It takes that one's weights, and is not divided.
    """

    inflow: np.ndarray
    air: np.ndarray
    flow: np.ndarray
    order: np.ndarray
    converged: np.ndarray
    linear: np.ndarray
    matrix: np.ndarray
    again: np.ndarray


@kernel
def solve(record: Record, first: int, layout: Layout, memory: Memory, sweeps: int) -> int:
    """Solve the steps from `first` on, and return the first for which the wakes lack room."""
    fields, strengths, links = memory.fields, memory.strengths, layout.links
    for t in range(first, len(record.flow)):
        flow, order = record.flow[t], record.order[t]
        step = Step(layout.rotors, record.inflow[t], record.air[t], flow, order, layout.fitted)
        (fastest, turning), afresh = survey(step), not record.again[t]
        for at in range(0, fields.size - (0 if afresh else fields.shape[1]), LANES):
            clear(fields, at)
        if turning and afresh:
            if not far_wake.weigh(memory.far, fields[_LAST], layout.blocks, step):
                return t
            if not near_wake.select(memory.pairs, fields[_LAST], layout.blocks, step):
                return t
            # `0 * t` is DEFICIT as a plain integer. Numba would compile a constant's own copy.
            pressure_tables.tabulate(memory.tables, layout.bands, step.air, 0 * t)
            pressure.look_up(memory.weights, memory.tables, links, layout.blocks, step.air)
        for sweep in range(sweeps):
            latched = sweep >= FREE_SWEEPS
            _sweep(fields, memory.pairs, memory.far, layout.curves, layout.blocks, step, latched)
            if turning:
                pressure.add_up(strengths, layout.groups, step)
                pressure.gather(fields[RESULT], memory.weights, links, strengths.groups)
            error, record.linear[t] = _advance(fields, sweep)
            record.converged[t] = error < TOLERANCE * fastest
            if record.converged[t]:
                break
        if turning and sweeps:
            rotors.power(layout.curves, step)
        if turning and afresh and record.matrix.shape[1]:
            pieces, gains = strengths.pieces, fields[GAIN]
            pressure.by_farm(memory.parts, memory.weights, links, layout.terms, pieces, gains)
            note_blockage(memory.parts, step)
            add_wakes(memory.parts, fields[RESULT], memory.pairs, memory.far, step)
            share_out(record.matrix[t], memory.parts, fields[RESULT], step)
    return len(record.flow)


@part
def survey(step: Step) -> tuple[Numbers, bool]:
    """The fastest free wind, but at least 1 m/s, and whether any rotor would turn in its own."""
    fastest, turning = f32(1), False
    for j in range(step.rotors.size):
        fastest = max(fastest, step.inflow[j].free_speed)
        turning = turning or rotors.turns(step, j, step.inflow[j].free_speed)
    return fastest, turning


@traced
def clear(array: np.ndarray, at: Numbers) -> None:
    array.flat[at:] = 0.0


@part
def _sweep(
    fields: np.ndarray,
    pairs: near_wake.Pairs,
    far: far_wake.Weights,
    curves: rotors.Curves,
    blocks: Blocks,
    step: Step,
    latched: bool,
) -> None:
    """Go downwind once. A wake on a rotor already passed stays in `fields` for the next sweep.

    Wakes are put off until a rotor needs one, so that the processor can work on several at once.
    """
    close, added, distant, end = fields[CLOSE], fields[ADDED], fields[DISTANT], 0
    while end < step.order.size:
        first = end
        for n in range(first, step.order.size):
            j = step.order[n]
            if n > first and fields[_LAST, step.rotors[j].slot] > first:
                break
            far_wake.look_ahead(step, n)
            speed, end = _take(fields, step, j), n + 1
            if not latched:
                step.flow[j].turning = rotors.turns(step, j, speed)
            if step.flow[j].turning and speed > 0:
                rotors.forces(step, j, speed, rotors.thrust_coefficient(curves, step, j, speed))
        for n in range(first, end):
            j = step.order[n]
            thrust, excess = step.flow[j].thrust, step.flow[j].excess
            if thrust <= 0:
                continue
            wake = near_wake.wake(step, j)
            for k in range(pairs.start[n], pairs.start[n + 1]):
                near_wake.shed(close, added, pairs, k, wake, blocks)
            for k in range(far.start[n], far.start[n + 1]):
                far_wake.shed(distant, far, k, thrust, excess)


@traced
def _take(fields: np.ndarray, step: Step, j: Numbers) -> Numbers:
    slot = step.rotors[j].slot
    close, added, distant, linear = (fields[n, slot] for n in (CLOSE, ADDED, DISTANT, LINEAR))
    b, lane = block_and_lane(slot)
    # A product, since a store of one lane delays the next read, and a masked one is slow on AVX2.
    others = np.minimum(abs(1.0 * LANE - lane), 1.0)
    for n in (CLOSE, ADDED, DISTANT):
        fields[n, b * LANES :] *= others
    speed, fields[GAIN, slot] = rotors.feel(step, j, close + distant, added, linear)
    return speed


@part
def _advance(fields: np.ndarray, sweep: int) -> tuple[float, float]:
    """One step of Anderson's method. Returns the last sweep's error and the largest new guess."""
    zero = zeros(sweep)
    sums, largest = (zero, zero, zero), zero
    for at in range(0, fields.shape[1], LANES):
        sums = compare(sums, fields, at)
    error, back = _step_back(sums, sweep)
    for at in range(0, fields.shape[1], LANES):
        largest = next_guess(largest, fields, at, back)
    return error, greatest(largest)


@traced
def compare(sums: tuple[Numbers, ...], fields: np.ndarray, at: Numbers) -> Numbers:
    residual = fields[RESULT, at:] - fields[LINEAR, at:]
    change, error = residual - fields[_RESIDUAL, at:], abs(residual)
    fields[_RESIDUAL, at:] = residual
    for pending in (CLOSE, ADDED, DISTANT):
        error = maximum(error, abs(fields[pending, at:] - fields[_BEFORE + pending, at:]))
        fields[_BEFORE + pending, at:] = fields[pending, at:]
    error = where(fields[GAIN, at:] > 0, error, 0.0)  # in lanes that have a rotor
    return maximum(sums[0], error), sums[1] + residual * change, sums[2] + change * change


@traced
def _step_back(sums: tuple[Numbers, ...], sweep: Numbers) -> Numbers:
    slope, norm = (folded(np.add, total) for total in sums[1:])
    return greatest(sums[0]), way_back(slope, norm, sweep)


def way_back(slope: Numbers, norm: Numbers, sweep: Numbers) -> Numbers:
    """The bounds keep two nearly equal residuals from throwing the next guess far off."""
    return where(sweep > 0, np.minimum(maximum(slope / (norm + 1e-30), -0.5), 0.9), 0.0)


@traced
def next_guess(largest: Numbers, fields: np.ndarray, at: Numbers, back: Numbers) -> Numbers:
    result = fields[RESULT, at:]
    guess = result - back * (result - fields[_EARLIER, at:])
    fields[LINEAR, at:], fields[_EARLIER, at:] = guess, result
    return maximum(largest, abs(guess))


@part
def note_blockage(parts: np.ndarray, step: Step) -> None:
    """Keep the own farm's part for :func:`share_out`, while `parts` holds the pressure's alone."""
    for j in range(step.rotors.size):
        step.flow[j].blocked = _part(parts, step, j, step.rotors[j].farm)


@part
def add_wakes(
    parts: np.ndarray, totals: np.ndarray, pairs: near_wake.Pairs, far: far_wake.Weights, step: Step
) -> None:
    """Add the farms' wakes onto their `parts`, and put the sums of those into `totals`, by slot."""
    for n, j in enumerate(step.order):
        farm, thrust, excess = _source(step, j)
        if some(thrust):
            for k in range(pairs.start[n], pairs.start[n + 1]):
                near_wake.by_farm(parts, farm, pairs, k)
            for k in range(far.start[n], far.start[n + 1]):
                far_wake.by_farm(parts, farm, far, k, thrust, excess)
    for b in range(len(parts)):
        total = zeros(b)
        for farm in range(parts.shape[1]):
            total = _add(total, parts, b, farm)
        pressure.put(totals, b, total)


@traced
def _source(step: Step, j: Numbers) -> Numbers:
    return step.rotors[j].farm, step.flow[j].thrust, step.flow[j].excess


@part
def share_out(matrix: np.ndarray, parts: np.ndarray, totals: np.ndarray, step: Step) -> None:
    """Divide each rotor's loss among the farms, in proportion to their `parts` of its deficit."""
    for j in range(step.rotors.size):
        flow, own, total = step.flow[j], step.rotors[j].farm, totals[step.rotors[j].slot]
        loss, row = flow.free_power - flow.power, matrix[own]
        slope = loss / np.float64(total) if abs(total) > 1e-12 else 0.0
        if slope:
            b, lane = divmod(step.rotors[j].slot, LANES)
            for farm in range(len(row)):
                row[farm] += slope * parts[b, farm, lane]
        else:  # there is no deficit to divide by, and the matrix must still add up to the loss
            row[own] += loss
        flow.blocked *= slope
        flow.taken = slope * (total - _part(parts, step, j, own))


@traced
def _add(total: Numbers, parts: np.ndarray, b: Numbers, farm: Numbers) -> Numbers:
    return total + parts[b, farm]


@traced
def _part(parts: np.ndarray, step: Step, j: Numbers, farm: Numbers) -> Numbers:
    b, lane = block_and_lane(step.rotors[j].slot)
    return parts[b, farm, lane]
