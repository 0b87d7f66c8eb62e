"""The turbines: their curves, as twins of those in `equations`, and the wind and forces on them."""

from typing import NamedTuple

import numpy as np
from numpy import maximum, minimum

from wakexr.farm_flow import equations as eq
from wakexr.farm_flow.compiled import f32, i32, inlined, part, traced
from wakexr.farm_flow.lanes import Numbers
from wakexr.farm_flow.state import Step
from wakexr.farms.fleet import Fleet

NO_LIMIT = f32(1e20)
_SPEED, THRUST, POWER = range(3)
_MARKS = 16.0


class Curves(NamedTuple):
    """``points`` (kind, point, field) has the speed, C_t and power, and ends in level points.

    ``marks`` (kind, mark) is the point from which to search, for every 1/16 m/s.
    """

    points: np.ndarray
    marks: np.ndarray


def curves(fleet: Fleet) -> Curves:
    tables = np.stack([fleet.curve_speed, fleet.curve_thrust, fleet.curve_power], axis=-1)
    last = np.isfinite(fleet.curve_speed).sum(axis=1, keepdims=True) - 1
    index = np.arange(tables.shape[1] + 1)
    points = np.take_along_axis(tables, minimum(index, last)[..., None], axis=1).astype(f32)
    points[index > last, _SPEED] = 1e30
    speeds = np.arange(40 * _MARKS) / _MARKS
    marks = [np.searchsorted(own[1:, _SPEED], speeds, "right") for own in points]
    return Curves(points, np.array(marks, i32))


@traced
def _mark(curves: Curves, kind: Numbers, speed: Numbers) -> Numbers:
    mark = minimum(speed * _MARKS, curves.marks.shape[1] - 1).whole()
    return curves.marks[kind, maximum(mark, 0)]


@traced
def _is_past(curves: Curves, kind: Numbers, low: Numbers, speed: Numbers) -> Numbers:
    # A curve ends in points at 1e30, so that the search stops even for an infinite speed.
    return minimum(speed, 1e29) >= curves.points[kind, low + 1, _SPEED]


@traced
def between(curves: Curves, kind: Numbers, low: Numbers, speed: Numbers, field: Numbers) -> Numbers:
    (slow, fast), (one, other) = (
        (curves.points[kind, low, each], curves.points[kind, low + 1, each])
        for each in (_SPEED, field)
    )
    return one + maximum((speed - slow) / (fast - slow), 0.0) * (other - one)


@inlined
def segment(curves: Curves, kind: int, speed: float) -> int:
    """The point of a curve that comes before a speed in standard air."""
    low = _mark(curves, kind, speed)
    while _is_past(curves, kind, low, speed):
        low += 1
    return low


@inlined
def _curve(curves: Curves, kind: int, speed: float, field: int) -> float:
    """A curve at a speed in standard air, held level beyond its ends."""
    return between(curves, kind, segment(curves, kind, speed), speed, field)


@traced
def turns(step: Step, j: Numbers, speed: Numbers) -> Numbers:
    """Whether the rotor runs, and the true wind speed lies between cut-in and cut-out."""
    rotor = step.rotors[j]
    return (speed >= rotor.cut_in) & (speed <= rotor.cut_out) & (step.inflow[j].running > 0)


@traced
def feel(step: Step, j: Numbers, deficit: Numbers, added: Numbers, linear: Numbers) -> Numbers:
    """Set the wind at a rotor that has no force yet. Returns its speed and the pressure's gain."""
    inflow, flow, free = step.inflow[j], step.flow[j], step.inflow[j].free_speed
    gain = eq.pressure_gain(linear, free, step.air[step.rotors[j].cluster].wind_speed)
    speed = maximum(free - deficit - gain * linear, 0.0)
    flow.turbulence = eq.rotor_turbulence(inflow.turbulence, added, free, speed)
    flow.speed, flow.thrust, flow.excess = speed, 0.0, 0.0
    return speed, gain


@traced
def _limited(ct: Numbers, available: Numbers, limit: Numbers) -> Numbers:
    return eq.limited_thrust(ct, available, limit)


@traced
def in_standard_air(step: Step, j: Numbers, speed: Numbers) -> Numbers:
    """The rotor's kind, its limit, and the speeds at which to read its C_t and its power."""
    rotor, inflow = step.rotors[j], step.inflow[j]
    gain = step.air[rotor.cluster].density_gain
    return rotor.kind, inflow.limit, speed * gain, speed * inflow.power_gain


@traced
def forces(step: Step, j: Numbers, speed: Numbers, unyawed_ct: Numbers) -> Numbers:
    rotor, inflow, flow = step.rotors[j], step.inflow[j], step.flow[j]
    ct = maximum(unyawed_ct * inflow.facing, 0.0)
    thrust = inflow.running * eq.thrust(ct, rotor.diameter, speed)
    excess = eq.excess_thrust(thrust, ct, speed, step.air[rotor.cluster].wind_speed)
    flow.ct, flow.thrust, flow.excess = unyawed_ct, thrust, excess
    return thrust, excess


@inlined
def thrust_coefficient(curves: Curves, step: Step, j: int, speed: float) -> float:
    """That of a rotor that turns, before any yaw."""
    kind, limit, for_thrust, for_power = in_standard_air(step, j, speed)
    ct = _curve(curves, kind, for_thrust, THRUST)
    if limit < NO_LIMIT:
        available = _curve(curves, kind, for_power, POWER)
        if available >= limit:
            ct = _limited(ct, available, limit)
    return ct


@part
def power(curves: Curves, step: Step) -> None:
    """Set the power that is available at the waked wind, and that at the free wind."""
    for j in range(step.rotors.size):
        for free in (False, True):
            speed, made = step.inflow[j].free_speed if free else step.flow[j].speed, f32(0)
            if turns(step, j, speed):
                kind, _, _, standard = in_standard_air(step, j, speed)
                made = step.inflow[j].running * _curve(curves, kind, standard, POWER)
            if free:
                step.flow[j].free_power = made
            else:
                step.flow[j].power = made
