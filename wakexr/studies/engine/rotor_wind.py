"""The free wind at every hub, from a block of weather records (step, cluster)."""

from typing import Any, NamedTuple

import numpy as np

from wakexr.air import laws, similarity
from wakexr.air.profiles import interpolate


class RotorWind(NamedTuple):
    """By step and point. `mixing` is that of :func:`wakexr.air.similarity.mixing`."""

    speed: np.ndarray
    direction: np.ndarray
    turbulence: np.ndarray
    mixing: np.ndarray


def rotor_wind(
    weather: np.ndarray, heights: np.ndarray, cluster: np.ndarray, speed_up: Any = None
) -> RotorWind:
    """The wind at these `heights` in these clusters, with its direction on the map.

    A profile gives the change from the reference wind, so that an edit of that wind still counts.
    Beyond its ends, and with no profile, the speed follows :func:`laws.wind_at_height`.
    `speed_up` is that of :func:`wakexr.studies.engine.site_wind.speed_ups`.
    """
    sites, site = np.unique(cluster + 1j * heights, return_inverse=True)
    air, z = weather.take(sites.real.astype(int), axis=1), sites.imag
    speed, direction = air["reference_wind_speed"], air["reference_wind_direction"]
    height, stability = air["reference_height"], air["inverse_obukhov_length"]
    if has_profile(weather):
        (reached, there, turned), (anchor, here, facing) = _along(air, z), _along(air, height)
        usable, anchored = np.isfinite(there), (anchor == height) & (here > 0)
        there = there * np.where(anchored, speed / np.where(anchored, here, 1), 1)
        turned = turned + np.where(anchored, direction - facing, 0)
        speed, direction = np.where(usable, there, speed), np.where(usable, turned, direction)
        height = np.where(usable, reached, height)
    friction, depth = air["friction_velocity"], air["boundary_layer_depth"]
    speed = laws.wind_at_height(z, speed, height, friction, air["shear_exponent"], stability, depth)
    guess = laws.turbulence_intensity(speed, z, friction, stability, depth)
    turbulence = np.where(np.isnan(given := air["turbulence_intensity"]), guess, given)
    found = (speed, direction, turbulence, similarity.mixing(air["wake_inverse_obukhov_length"], z))
    if sites.size == 1:
        wind = RotorWind(*(np.broadcast_to(values, (len(air), site.size)) for values in found))
    else:
        wind = RotorWind(*(values.take(site, axis=1) for values in found))
    if speed_up is None:
        return wind
    return wind._replace(speed=wind.speed * _by_direction(speed_up, wind.direction))


def _by_direction(table: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """`table` (point, sector) at these directions (step, point), linear between the sectors."""
    count, points = table.shape[1], np.arange(len(table))
    low, share = np.divmod(np.nan_to_num(direction) * count / 360, 1)
    before, after = (table[points, (low.astype(int) + n) % count] for n in (0, 1))
    return before + share * (after - before)


def rotor_veer(
    weather: np.ndarray, heights: np.ndarray, diameter: np.ndarray, cluster: np.ndarray
) -> np.ndarray:
    """Degrees that the wind turns clockwise from the lowest tip to the highest, by step and rotor.

    The turn over the part that the profile covers is scaled to the rotor. Under half, it is NaN.
    """
    sites, site = np.unique(np.stack([cluster, heights, diameter]), axis=1, return_inverse=True)
    air, (hub, size) = weather[:, sites[0].astype(int)], sites[1:]
    (low, _, below), (high, _, above) = _along(air, hub - size / 2), _along(air, hub + size / 2)
    covered = np.where(high - low >= size / 2, high - low, np.nan)
    return ((above - below) * size / covered)[:, site.ravel()]


def known_height(weather: np.ndarray, height: float) -> float:
    """The usual height, nearest to this one, at which these steps give their wind, or NaN."""
    levels = weather["reference_height"][:, None]
    if has_profile(weather):
        levels = np.c_[levels, weather["profile_height"]]
    gaps = np.nan_to_num(abs(levels - height), nan=np.inf)
    nearest = levels[np.arange(len(levels)), gaps.argmin(axis=1)]
    return float(np.nanmedian(nearest)) if np.isfinite(nearest).any() else np.nan


def has_profile(weather: Any) -> bool:
    return "profile_height" in (weather.dtype.names or ())


def _along(air: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, ...]:
    """The height in the profile that is nearest to `z`, and the speed and direction there."""
    levels = air["profile_height"]
    z = np.clip(z, levels[..., 0], np.fmax.reduce(levels, axis=-1))
    return z, *(interpolate(levels, air[f"profile_{name}"], z) for name in ("speed", "direction"))
