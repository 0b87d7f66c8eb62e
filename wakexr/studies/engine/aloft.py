"""Ours: the wind aloft runs out over the largest farms. docs/energy-model.md gives the reasons.

The layer refills its wakes from a wind that never slows. Behind enough turbines that wind is slowed
too, and the layer lacks what it would have drawn. Each turbine's force on the layer is raised by
that lack, until an endless farm has the wind that the geostrophic drag law allows.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.sparse

from wakexr.air import laws
from wakexr.air.stirring import FARM_DRAG
from wakexr.core.constants import CALM_SPEED, VON_KARMAN
from wakexr.core.wind import along_and_across
from wakexr.farm_flow import equations as eq
from wakexr.farms.fleet import Fleet
from wakexr.studies.engine.rotor_wind import rotor_wind

FETCH = 80e3
"""U/|f| in the middle latitudes: the distance over which the wind aloft adjusts to a farm."""
WIDTH = 20e3
"""The standard deviation across the wind of the sea that counts as upwind, and the nodes' step."""
ONSET, FULL = 0.003, 0.006
"""The swept area upwind, over the sea's, between which the limit sets in.

The built North Sea reaches 0.0017.
"""
MOST_GAIN = 3.0
BEYOND_TESTED = "The study is beyond the sizes that have been tested"
_FETCH_AREA = np.sqrt(2 * np.pi) * WIDTH * FETCH
_TYPICAL_CT = 0.8
_AGES, _AGE_WEIGHTS = np.polynomial.laguerre.laggauss(32)


class _Sea(NamedTuple):
    """The nodes of a coarse grid. `share` (turbine, node) divides each turbine among four."""

    share: scipy.sparse.csr_array
    east: np.ndarray
    north: np.ndarray
    around: np.ndarray

    def upwind(self, swept: np.ndarray, direction: float, nodes: np.ndarray) -> np.ndarray:
        """The swept area for each m² of sea, in the fetch of these `nodes`."""
        x, y = along_and_across(self.east[nodes], self.north[nodes], direction)
        along = eq.smooth_step(x / (2 * WIDTH) + 0.5) * np.exp(-np.maximum(x, -WIDTH) / FETCH)
        return along * np.exp(-0.5 * (y / WIDTH) ** 2) @ swept / _FETCH_AREA


def size_caution(fleet: Fleet) -> str:
    """What to tell of a fleet that is large enough, in some wind, for the limit to set in."""
    if (found := _sea_of(fleet)) is None:
        return ""
    count = np.count_nonzero(found[0].share @ found[1])
    return (
        f"{BEYOND_TESTED}. {count:,} of the {fleet.x.size:,} turbines stand where, in some wind, "
        "far more swept area lies upwind than in any built cluster. There the wind aloft is "
        "limited by a rule that no measurement has tested, and other theories give larger losses. "
        "The validation page compares them."
    )


def on_layer(
    fleet: Fleet,
    cluster: np.ndarray,
    weather: np.ndarray,
    thrust: np.ndarray,
    factor: np.ndarray | None = None,
) -> np.ndarray:
    """The forces that drive the layer, for this `thrust` (step, turbine) and any known gain."""
    kinds, kind = np.unique(cluster + 1j * fleet.rotor_top, return_inverse=True)
    share = eq.layer_share(weather["layer_depth"][:, kinds.real.astype(int)], kinds.imag)
    force = share.astype(np.result_type(thrust, np.float32)).take(kind, axis=1) * thrust
    factor = gain(fleet, cluster, weather, thrust > 0) if factor is None else factor
    return force if factor is None else force * factor


def gain(
    fleet: Fleet, cluster: np.ndarray, weather: np.ndarray, running: np.ndarray
) -> np.ndarray | None:
    """The factor on each turbine's force on the layer, by step, or None where it is always 1."""
    if (found := _sea_of(fleet)) is None:
        return None
    (sea, limited), cluster = found, cluster[: fleet.x.size]
    swept = (running * fleet.swept_area) @ sea.share
    around, factor = swept @ sea.around, np.ones(running.shape)
    for own in np.unique(cluster[sea.share @ limited > 0]):
        members = np.flatnonzero(cluster == own)
        share, air = sea.share[members], weather[:, own]
        nodes = np.flatnonzero(limited & (share.sum(axis=0) > 0))
        upwind = np.array(
            [sea.upwind(*step, nodes) for step in zip(swept, air["wind_direction"], strict=True)]
        )
        developed = np.minimum(upwind / np.maximum(around[:, nodes], ONSET), 1)
        developed *= eq.smooth_step((upwind - ONSET) / (FULL - ONSET))
        rotor = (size[members].mean() for size in (fleet.hub_height, fleet.rotor_diameter))
        lack = _endless_gain(air, *rotor)[:, None] - 1
        factor[:, members] += (lack * developed) @ share[:, nodes].T
    return factor


def _endless_gain(air: np.ndarray, hub: float, diameter: float) -> np.ndarray:
    """The factor on the far wakes that gives an endless typical farm the drag law's wind."""
    wind = rotor_wind(air[:, None], np.array([hub]), np.zeros(1, int))
    free, f = np.maximum(wind.speed[:, 0], CALM_SPEED), air["coriolis_parameter"]
    given = air["friction_velocity"]
    friction = np.where(np.isnan(given), laws.sea_friction_velocity(free, hub), given)
    speed = endless_wind(free, friction, hub, f)

    layer_speed = np.maximum(air["wind_speed"], CALM_SPEED)
    c, depth = air["rayleigh_friction"], air["layer_depth"]
    tip, fitted = hub + diameter / 2, eq.Fitted()
    # A far wake at the hubs, summed over its life, less what the Coriolis force gives back.
    x, ambient = _AGES[:, None] * layer_speed / c, wind.turbulence[:, 0]
    eddy = eq.eddy_length(ambient, wind.mixing[:, 0], fitted)
    deep = eq.far_depth(x, diameter, ambient, eddy, fitted)
    felt = eq.far_upward(1 / deep, hub, hub, eq.wake_lid(depth, tip, fitted))
    felt *= 1 + eq.excess_thrust(1.0, _TYPICAL_CT, speed, layer_speed) * eq.excess_left(x, fitted)
    turned = eq.layer_share(depth, tip) / depth * f**2 / (c**2 + f**2)
    whole, far = (
        (_AGE_WEIGHTS @ (felt * part) - turned) / c * FARM_DRAG * speed**2
        for part in (1, eq.handed_over(x))
    )
    needed = 1 + (free - speed - whole) / np.maximum(far, 1e-9)
    # With the Coriolis force switched off there is no geostrophic balance to hold the model to.
    return np.where(f == 0, 1, np.clip(needed, 1, MOST_GAIN))


def endless_wind(free: np.ndarray, friction: np.ndarray, hub: float, f: np.ndarray) -> np.ndarray:
    """The hub wind in an endless typical farm, under the bare sea's geostrophic wind.

    The farm is a rougher surface, whose stress is the sea's and the thrust (Frandsen 1992).
    """
    rotation = np.maximum(abs(f), laws.LEAST_ROTATION)

    def geostrophic(speed: np.ndarray, drag: np.ndarray) -> np.ndarray:
        above = np.log(drag * speed / (rotation * hub)) - laws.DRAG_LAW_A
        return speed * np.hypot(1 + drag / VON_KARMAN * above, drag / VON_KARMAN * laws.DRAG_LAW_B)

    bare = np.maximum(friction, laws.LEAST_FRICTION_VELOCITY) / free
    driving, speed = geostrophic(free, bare), free
    for _ in range(6):
        speed = speed * driving / geostrophic(speed, np.sqrt(bare**2 + FARM_DRAG))
    return speed


def among_nodes(x: np.ndarray, y: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The four nodes around each point in turn, as column + i row, and its shares on them."""
    corners = np.array([0, 1, 1j, 1 + 1j]) + (x // step + 1j * (y // step))[:, None]
    gap = corners - (x + 1j * y)[:, None] / step
    return corners.ravel(), ((1 - abs(gap.real)) * (1 - abs(gap.imag))).ravel()


def _sea_of(fleet: Fleet) -> tuple[_Sea, np.ndarray] | None:
    swept = fleet.swept_area
    if swept.sum() < ONSET * _FETCH_AREA:
        return None
    return _laid_out(np.array([fleet.x, fleet.y, swept], float).tobytes())


@lru_cache(maxsize=4)
def _laid_out(rotors: bytes) -> tuple[_Sea, np.ndarray] | None:
    """The nodes, and those that can pass the ONSET when all turbines run, if there are any."""
    x, y, swept = np.frombuffer(rotors).reshape(3, -1)
    corners, weights = among_nodes(x, y, WIDTH)
    places, node = np.unique(corners, return_inverse=True)
    share = scipy.sparse.csr_array((weights, (np.arange(x.size).repeat(4), node)))
    apart = (WIDTH * (places[:, None] - places)).astype(np.complex64)
    around = np.exp(-0.5 * (abs(apart) / WIDTH) ** 2) / (2 * np.pi * WIDTH**2)
    sea, nodes = _Sea(share, apart.real.copy(), apart.imag.copy(), around), np.arange(places.size)
    most = np.max([sea.upwind(swept @ share, way, nodes) for way in range(0, 360, 10)], axis=0)
    return (sea, most > ONSET) if most.max() > ONSET else None
