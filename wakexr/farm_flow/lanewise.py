"""The parts of a sweep whose lanes are separate flows, and not neighbouring rotors.

The fields of `sweeps` then have 16 slots for each rotor, and the flow's records hold lanes.
"""

import numpy as np
from numpy import maximum, where

from wakexr.farm_flow import near_wake, rotors, sweeps
from wakexr.farm_flow.compiled import part, traced, zeros
from wakexr.farm_flow.lanes import LANES, Numbers, folded
from wakexr.farm_flow.state import Step
from wakexr.farm_flow.sweeps import ADDED, CLOSE, DISTANT, GAIN, LINEAR

DONE, LARGEST = range(2)
"""The first rows of what is `found`: whether a lane has converged, and its largest pressure."""


@traced
def take(
    fields: np.ndarray, at: Numbers, step: Step, j: Numbers, standing: Numbers, latched: Numbers
) -> Numbers:
    """Rotor j's speeds, from the slots `at`. If `latched`, it neither starts nor stops."""
    close, added, distant, linear = (fields[n, at:] for n in (CLOSE, ADDED, DISTANT, LINEAR))
    fields[CLOSE, at:] = fields[ADDED, at:] = fields[DISTANT, at:] = 0.0
    speed, fields[GAIN, at:] = rotors.feel(step, j, close + distant, added, linear)
    turning = where(rotors.turns(step, j, speed), standing, 0.0)
    step.flow[j].turning = where(latched, step.flow[j].turning, turning)
    return speed


@traced
def push(step: Step, j: Numbers, ct: Numbers) -> Numbers:
    """The strengths and the wake. A rotor that does not stand or turn has no thrust."""
    speed = step.flow[j].speed
    ct = where(speed > 0, ct * step.flow[j].turning, 0.0)
    return *rotors.forces(step, j, maximum(speed, 1e-9), ct), near_wake.wake(step, j)


@part
def advance(fields: np.ndarray, found: np.ndarray, sweep: int, tolerance: Numbers) -> bool:
    """Anderson's step in each lane. Returns whether all have converged."""
    zero = zeros(sweep)
    sums, largest = (zero, zero, zero), zero
    for at in range(0, fields.shape[1], LANES):
        sums = sweeps.compare(sums, fields, at)
    back, done = _judge(sums, found, sweep, tolerance)
    for at in range(0, fields.shape[1], LANES):
        largest = _next_guess(largest, fields, at, back, done)
    return _settle(found, done, largest)


@traced
def _judge(sums: tuple, found: np.ndarray, sweep: Numbers, tolerance: Numbers) -> Numbers:
    done = where(sums[0] < tolerance, 1.0, found[DONE])
    return sweeps.way_back(sums[1], sums[2], sweep), done


@traced
def _next_guess(
    largest: Numbers, fields: np.ndarray, at: Numbers, back: Numbers, done: Numbers
) -> Numbers:
    """A lane that has converged keeps its guess, and so repeats its last sweep."""
    before, largest = fields[LINEAR, at:], sweeps.next_guess(largest, fields, at, back)
    fields[LINEAR, at:] = where(done > 0, before, fields[LINEAR, at:])
    return largest


@traced
def _settle(found: np.ndarray, done: Numbers, largest: Numbers) -> Numbers:
    put(found, LARGEST, largest)
    found[DONE] = done
    return folded(np.minimum, done) > 0


def put(found: np.ndarray, row: Numbers, values: Numbers) -> None:
    """A lane keeps what it had when it converged, as a solution of its own would."""
    found[row] = where(found[DONE] > 0, found[row], values)
