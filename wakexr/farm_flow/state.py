"""What the model is given, in SI units and degrees, and the float32 records that kernels read."""

from typing import Any, NamedTuple

import numpy as np

from wakexr.farm_flow.compiled import record
from wakexr.farm_flow.equations import Fitted, Turning
from wakexr.farms.fleet import Fleet
from wakexr.layer.response import Layer

COARSEST_CELL = 500.0


class Site(NamedTuple):
    """All that does not depend on the weather. `probes` (x, y, height) only feel the flow.

    `cluster` numbers the turbines and then the probes, and `farm` the turbines. `speed_up` is the
    free wind over the weather's, by point and sector. With `coriolis_deflection`, near wakes take
    the path of equations.coriolis_shift. A fourth row of `probes` is the height of their free wind.
    """

    fleet: Fleet
    cluster: np.ndarray
    farm: np.ndarray
    probes: np.ndarray = np.empty((3, 0))
    cell_size: float = COARSEST_CELL
    rigid_lid: bool = False
    fitted: Fitted = Fitted()
    speed_up: np.ndarray | None = None
    coriolis_deflection: bool = False
    standing: np.ndarray | None = None
    """If given, no other turbine ever runs, and the wind at those others is not wanted."""


class Hour(NamedTuple):
    """One step's weather and operation. Directions are measured on the map.

    For many steps, every array has a first axis that runs along them.
    """

    # By cluster
    layer: Layer
    # By turbine, then by probe. For `mixing`, see air.similarity.
    free_speed: np.ndarray
    rotor_direction: np.ndarray
    turbulence: np.ndarray
    mixing: np.ndarray
    # By turbine
    running: np.ndarray
    yaw: np.ndarray
    power_limit: np.ndarray | None = None
    layer_gain: np.ndarray | None = None
    """The factor on a rotor's force on the layer, where the wind aloft runs out."""
    again: np.ndarray | None = None
    """By step: whether it is the one before with some rotors stopped, and wants its power alone."""

    def at(self, steps: Any) -> "Hour":
        """Every array at this index of its first axis."""
        rest: list[Any] = [None if values is None else values[steps] for values in self[1:]]
        return Hour(Layer(*(values[steps] for values in self.layer)), *rest)


ROTOR = record("height diameter tip cut_in cut_out", "slot cluster farm kind")
"""A turbine of the :class:`Site`. For `slot`, see geometry.Blocks."""
STEERING = ("facing", "skew", "power_gain", *Turning._fields)
"""The fields of :data:`INFLOW` that depend on the yaw."""
INFLOW = record(
    "free_speed turbulence mixing east north running limit layer_gain " + " ".join(STEERING)
)
"""An :class:`Hour` at a rotor. (east, north) is a unit vector that points downwind.

For `facing`, `skew` and the yaw's part in `power_gain`, see equations.yawed_rotor. The
fields of equations.Turning are 0 where they are not used.
"""
AIR = record(" ".join(Layer._fields) + " east north inertial_frequency density_gain")
"""An :class:`Hour` in a cluster."""
SWEPT = record("speed turbulence ct thrust excess turning")
"""What a sweep finds at a rotor. `ct` is that before yaw, and `thrust` is over the density."""
FLOW = np.dtype(SWEPT.descr + record("power free_power blocked taken").descr)
"""The solution at a rotor."""


class Step(NamedTuple):
    """One step as kernels see it. `order` lists the rotors downwind."""

    rotors: np.ndarray
    inflow: np.ndarray
    air: np.ndarray
    flow: np.ndarray
    order: np.ndarray
    fitted: Fitted
