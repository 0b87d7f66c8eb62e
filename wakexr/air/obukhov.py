"""The inverse Obukhov length 1/L from what the weather holds, as array kernels in SI units."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wakexr.air import laws
from wakexr.air.profiles import ordered, pick
from wakexr.air.similarity import PROFILE_RANGE, psi_heat, psi_momentum
from wakexr.core.constants import (
    CALM_SPEED,
    GRAVITY,
    STANDARD_AIR_DENSITY,
    STANDARD_TEMPERATURE,
    VON_KARMAN,
)

HEAT_CAPACITY = 1005.0
HUMIDITY = 0.8
"""The relative humidity over the sea where no dew point is known."""
HIGHEST_WIND = 125.0
"""Winds above this height are too far from the surface to tell its stability."""
POSSIBLE_FLUX = (-150.0, 300.0)
"""The upward heat flux in W/m² that winds may imply. A buoy in the Gulf of Maine, where cold air
leaves a continent, stays within it in over 99% of a year's hours."""
_WAVES = 10.0
"""Lower winds feel the waves, or a simulation's first cells, so they serve only if need be."""
_VAPOUR = 0.61


def from_flux(flux: Any, density: Any, temperature: Any, friction: Any) -> Any:
    """1/L = −κ g Q/(ρ c_p T u*³), with the sensible heat flux Q upward."""
    buoyancy = GRAVITY * flux / (density * HEAT_CAPACITY * temperature)
    return -VON_KARMAN * buoyancy / np.maximum(friction, laws.LEAST_FRICTION_VELOCITY) ** 3


def from_flux_and_wind(
    flux: Any, density: Any, temperature: Any, speed: Any, height: Any, roughness: Any
) -> Any:
    """:func:`from_flux`, iterated with the u* that the wind gives. A NaN `roughness` is the sea's.

    Cooling that the wind cannot sustain has no solution, and ends in very stable air.
    """
    stability: Any = 0.0
    for _ in range(25):
        on_land = laws.log_law_friction(speed, height, roughness, stability)
        at_sea = laws.sea_friction_velocity(speed, height, stability, steps=5)
        found = from_flux(flux, density, temperature, np.where(np.isnan(on_land), at_sea, on_land))
        stability = (stability + np.clip(found * height, *PROFILE_RANGE) / height) / 2
    return stability


def from_temperatures(
    air: Any, air_height: Any, dewpoint: Any, sea: Any, speed: Any, height: Any
) -> Any:
    """The bulk method over the sea, with the roughness lengths of COARE 3.5 (Edson et al. 2013).

    Air at the surface is at 98% of saturation, as over brine.
    """
    vapour = laws.vapour_pressure(dewpoint)
    vapour = np.where(np.isnan(vapour), HUMIDITY * laws.vapour_pressure(air), vapour)
    moister = 0.622 * (vapour - 0.98 * laws.vapour_pressure(sea)) / 101325
    warmer = (air + laws.DRY_LAPSE_RATE * air_height - sea) / air
    speed = np.maximum(speed, CALM_SPEED)

    def excess(stability: Any) -> Any:
        friction, roughness, psi = (
            0.035 * speed,
            laws.SEA_ROUGHNESS,
            psi_momentum(height, stability),
        )
        for _ in range(5):
            at_10_m = friction / VON_KARMAN * np.log(10 / roughness)
            charnock = 0.0017 * np.clip(at_10_m, 3, 19) - 0.005
            roughness = np.minimum(laws.sea_roughness(friction, charnock), height / 200)
            friction = VON_KARMAN * speed / (np.log(height / roughness) - psi)
        thermal = np.minimum(1.6e-4, 5.8e-5 * (roughness * friction / laws.VISCOSITY) ** -0.72)
        path = np.log(air_height / thermal) - psi_heat(air_height, stability)
        lighter = (warmer + _VAPOUR * moister) / np.maximum(path, 1)
        return stability - VON_KARMAN**2 * GRAVITY * lighter / friction**2

    return _solve(excess, height)


def two_winds(height: np.ndarray, u: np.ndarray, v: np.ndarray) -> tuple[Any, Any, Any, Any]:
    """The speed and height of a profile's low wind, and of the highest that can tell stability.

    The first is NaN in a calm, and unless the upper wind is at least twice as high as the lower.
    """
    height, speed = ordered(np.where(height <= HIGHEST_WIND, height, np.nan), np.hypot(u, v))
    last = np.isfinite(height).sum(axis=-1) - 1
    high, fast = pick(height, last), pick(speed, last)
    first = (height < _WAVES).sum(axis=-1)
    first = np.where(high >= 2 * pick(height, first), first, 0)
    low, slow = pick(height, first), pick(speed, first)
    usable = (high >= 2 * low) & (np.minimum(slow, fast) >= CALM_SPEED)
    return np.where(usable, slow, np.nan), low, fast, high


def from_two_winds(height: np.ndarray, u: np.ndarray, v: np.ndarray) -> Any:
    """The stability of the sea's profile that passes through the :func:`two_winds`."""
    slow, low, fast, high = two_winds(height, u, v)

    def excess(stability: Any) -> Any:
        rise = np.log(high / low) - psi_momentum(high, stability) + psi_momentum(low, stability)
        friction = laws.sea_friction_velocity(slow, low, stability, steps=8)
        return slow + friction / VON_KARMAN * rise - fast

    return _solve(excess, high)


def from_wind_and_friction(speed: Any, height: Any, friction: Any) -> Any:
    """The stability of the sea's profile that has this u* and this wind. It is NaN in a calm."""
    friction = np.where((speed >= CALM_SPEED) & (friction > 0), friction, np.nan)
    psi = np.log(height / laws.sea_roughness(friction)) - VON_KARMAN * speed / friction
    psi = np.where(height <= HIGHEST_WIND, psi, np.nan)
    return _solve(lambda stability: psi - psi_momentum(height, stability), height)


def possible(stability: Any, friction: Any, speed: Any, height: Any) -> Any:
    """`stability`, held to :data:`POSSIBLE_FLUX`. A NaN `friction` is found from the wind.

    The flux goes as u*³/L, so in a storm a small error in the sea's roughness implies a huge one.
    """
    stability, friction, speed, height = np.broadcast_arrays(stability, friction, speed, height)
    held, friction, moving = stability.astype(float), friction.astype(float), np.isnan(friction)
    for _ in range(14):
        given = speed[moving], height[moving], held[moving]
        friction[moving], before = laws.sea_friction_velocity(*given, steps=8), held
        stable, unstable = (
            from_flux(flux, STANDARD_AIR_DENSITY, STANDARD_TEMPERATURE, friction)
            for flux in POSSIBLE_FLUX
        )
        held = np.where(np.isnan(stable), stability, np.clip(stability, unstable, stable))
        # Most steps are within the bounds, and then their u* is final.
        if not (moving := moving & (held != before) & ~np.isnan(held)).any():
            break
    return held


def _solve(excess: Callable[[Any], Any], height: Any) -> Any:
    """The 1/L at which a rising `excess` is zero, or else the nearer end of the profiles' range."""
    low, high = np.arcsinh(100 * np.array(PROFILE_RANGE))  # finer near neutral
    for _ in range(24):
        middle = (low + high) / 2
        found = excess(stability := np.sinh(middle) / (100 * height))
        low, high = np.where(found < 0, middle, low), np.where(found < 0, high, middle)
    return np.where(np.isnan(found), np.nan, stability)
