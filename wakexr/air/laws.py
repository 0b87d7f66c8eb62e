"""Boundary-layer laws as array kernels, in SI units. NaN in gives NaN out.

`stability` is the inverse Obukhov length 1/L. At 0, every law is the neutral one.
"""

from typing import Any

import numpy as np

from wakexr.air.similarity import MIXING_LIMIT, PROFILE_RANGE, mixing, psi_momentum
from wakexr.core.constants import CALM_SPEED, GRAVITY, LEAST_DEPTH, LEAST_FRICTION, VON_KARMAN
from wakexr.core.wind import components, coriolis_parameter

CHARNOCK = 0.018
_STORM_FRICTION, _STORM_CHARNOCK = (0.55, 0.91), (CHARNOCK, 0.0273)
"""COARE 3.5 passes 0.018 at a 10 m wind of 13.5 m/s, and is level from 19 m/s: these are its u*."""
SEA_ROUGHNESS = 2e-4
"""The roughness length where no friction velocity is known."""
VISCOSITY = 1.5e-5
_GAS_CONSTANT = 287.06
LAPSE_RATE = 0.0065
DRY_LAPSE_RATE = GRAVITY / (3.5 * _GAS_CONSTANT)
ROTATION_DEPTH, CAPPED_DEPTH, COOLED_DEPTH = 0.6, 1.36, 0.51
"""The constants C_R, C_CN and C_NS of Zilitinkevich et al. (2007)."""
TYPICAL_BUOYANCY_FREQUENCY = 0.01
CONVECTIVE_SURFACE_LAYER = 100.0
DEPTH_RANGE = (100.0, 3000.0)
"""An estimated layer depth is held in this range."""
DRAG_LAW_A, DRAG_LAW_B = 1.8, 4.5
LEAST_ROTATION = float(coriolis_parameter(10.0))
"""Scalings with u*/f have no meaning at the equator, so they use at least this |f|."""
LEAST_FRICTION_VELOCITY = 1e-3
LEAST_SPEED = 0.1
_GAUSS = tuple(zip(*np.polynomial.legendre.leggauss(8), strict=True))


def _rotation(coriolis: Any) -> Any:
    return np.maximum(abs(coriolis), LEAST_ROTATION)


def sea_roughness(friction: Any, charnock: Any = None) -> Any:
    """z0 = α u*²/g + 0.11 ν/u*: the waves of Charnock (1955), and smooth flow.

    α is 0.018, and rises in strong winds as in COARE 3.5 (Edson et al. 2013).
    """
    if charnock is None:
        (calm, storm), (low, high) = _STORM_FRICTION, _STORM_CHARNOCK
        charnock = low + (high - low) * np.clip((friction - calm) / (storm - calm), 0, 1)
    return charnock * friction**2 / GRAVITY + 0.11 * VISCOSITY / np.maximum(friction, 1e-3)


def sea_friction_velocity(speed: Any, height: Any, stability: Any = 0.0, steps: int = 20) -> Any:
    """u* from the log law with the sea's roughness."""
    friction, psi = 0.035 * speed, psi_momentum(height, stability)
    for _ in range(steps):
        roughness = np.minimum(sea_roughness(friction), height / 20)
        friction = VON_KARMAN * speed / np.maximum(np.log(height / roughness) - psi, 1)
    return friction


def log_law_friction(speed: Any, height: Any, roughness: Any, stability: Any = 0.0) -> Any:
    """u* = κ U / (ln(z/z0) − ψ_m)."""
    neutral = np.log(height / np.clip(roughness, 1e-6, height / 5))
    return VON_KARMAN * speed / np.maximum(neutral - psi_momentum(height, stability), 1)


def implied_roughness(speed: Any, height: Any, friction: Any, psi: Any = 0.0) -> Any:
    """The z0 of the log law that has this u* and ψ_m, and passes through this wind."""
    ratio = VON_KARMAN * speed / np.maximum(friction, LEAST_FRICTION_VELOCITY) + psi
    return np.clip(height * np.exp(-ratio), 1e-6, np.minimum(height / 5, 2))


def log_law_integral(top: Any, height: Any, roughness: Any) -> Any:
    """The integral from the ground to `top` of the neutral log law that equals 1 at `height`."""
    top = np.maximum(top, roughness)
    return (top * (np.log(top / roughness) - 1) + roughness) / np.log(height / roughness)


def _for_rotors(stability: Any) -> Any:
    """1/L within the profiles' range at 100 m. Beyond it ψ_m is level, and would give no shear."""
    return np.clip(100 * stability, *PROFILE_RANGE) / 100


def _mean_psi(depth: Any, stability: Any) -> Any:
    return sum(weight / 2 * psi_momentum(depth * (1 + at) / 2, stability) for at, weight in _GAUSS)


def layer_speed(speed: Any, height: Any, friction: Any, depth: Any, stability: Any = 0.0) -> Any:
    """The mean over the layer of the profile of :func:`wind_at_height`."""
    stability = _for_rotors(stability)
    psi = psi_momentum(np.minimum(height, depth), stability)
    roughness = implied_roughness(speed, height, friction, psi)
    neutral = np.log(height / roughness)
    mean = log_law_integral(depth, height, roughness) / depth * neutral
    mean = mean - _mean_psi(depth, stability)
    return speed * np.maximum(mean, 0) / np.maximum(neutral - psi, 1)


def wind_at_height(
    z: Any, speed: Any, height: Any, friction: Any, exponent: Any, stability: Any, depth: Any
) -> Any:
    """The wind at `z` from that at `height`: by the power law, or with no exponent the log law.

    Stability adds no shear above the layer. With no u* the roughness is a calm sea's, and with no
    `height` the wind is the same everywhere.
    """
    stability = _for_rotors(stability)
    here, there = (psi_momentum(np.minimum(level, depth), stability) for level in (height, z))
    roughness = implied_roughness(speed, height, friction, here)
    roughness = np.where(np.isnan(roughness), SEA_ROUGHNESS, roughness)
    upper, lower = np.log(z / roughness) - there, np.log(height / roughness) - here
    log_law = np.maximum(upper, 1) / np.maximum(lower, 1)
    gain = np.where(np.isnan(exponent), log_law, (z / height) ** exponent)
    return speed * np.where(np.isnan(height), 1, gain)


def turbulence_intensity(speed: Any, height: Any, friction: Any, stability: Any, depth: Any) -> Any:
    """σ_u/U, with σ_u = 2.4 u* in neutral and stable air (Panofsky & Dutton 1984).

    Convection multiplies it by (1 − H/24L)^⅓, which is the law of Panofsky et al. (1977) over its
    neutral value. Stable air is less turbulent because it has a lower u* for the same wind.
    """
    drag = friction / np.maximum(speed, CALM_SPEED)
    drag = np.where(np.isnan(drag), log_law_friction(1.0, height, SEA_ROUGHNESS, stability), drag)
    return 2.4 * drag * np.cbrt(1 - depth * np.clip(stability, -MIXING_LIMIT, 0) / 24)


def layer_depth(friction: Any, coriolis: Any, stability: Any) -> Any:
    """1/H² = (f/0.6u*)² + N|f|/(1.36u*)² + |f|/(0.51² κ u* L) (Zilitinkevich et al. 2007).

    Rotation, the typical stratification N aloft and cooling each limit the depth. Ours: heating by
    a buoyancy flux B adds 2B/(N²|f|) to H², as much as it would mix out in the time 1/|f|.
    """
    rotation, aloft = _rotation(coriolis), TYPICAL_BUOYANCY_FREQUENCY
    cooling = friction * np.maximum(stability, 0) / VON_KARMAN
    limits = rotation / ROTATION_DEPTH**2 + aloft / CAPPED_DEPTH**2 + cooling / COOLED_DEPTH**2
    heating = -(friction**3) * np.clip(stability, -MIXING_LIMIT, 0) / VON_KARMAN
    return np.sqrt((friction**2 / limits + 2 * heating / aloft**2) / rotation)


def stratified_friction(top: Any, stirred: Any, stability: Any) -> tuple[Any, Any]:
    """C_T over φ_m, as the eddy diffusivity of Troen & Mahrt (1986), and where it met its floor.

    φ_m is that of the wakes' `stirred` 1/L. In stable air it is local, and is taken where a wake
    is refilled: at the top of the air that holds the rotors. In unstable air it is that at the top
    of a typical surface layer. Eq. 6 vanishes with u* while a farm's turbulence does not, so a
    floor sets in as the ambient `stability` grows.
    """
    top = top * mixing(stirred, np.where(stirred > 0, LEAST_DEPTH, CONVECTIVE_SURFACE_LAYER))
    floor = LEAST_FRICTION * (1 - mixing(stability, LEAST_DEPTH))
    return np.maximum(top, floor), top < floor


def drag_law(
    speed: Any, direction: Any, friction: Any, depth: Any, coriolis: Any, stability: Any
) -> tuple[Any, Any]:
    """The geostrophic speed and direction over a layer with this mean wind.

    The speed is G = (u*/κ) sqrt((ln(u*/|f|z0) - A)² + B²), with the z0 of the layer's own log law.
    That law's angle is measured from the surface stress, and so is only the upper limit of the
    angle from the layer's wind, which follows from its momentum balance: |f| H G sin α = u*².
    Ours: what stable air adds to the shear, from the layer's mean to its top, is added to G.
    """
    friction, rotation = np.maximum(friction, LEAST_FRICTION_VELOCITY), _rotation(coriolis)
    scale = friction / VON_KARMAN
    stable = _for_rotors(np.maximum(stability, 0))
    shear = _mean_psi(depth, stable) - psi_momentum(depth, stable)
    along = speed + scale * (np.log(friction / (rotation * depth)) + 1 - DRAG_LAW_A + shear)
    geostrophic = np.hypot(np.maximum(along, 0), DRAG_LAW_B * scale)
    turn = veer(geostrophic, friction, depth, coriolis)
    return geostrophic, (direction + np.where(coriolis < 0, -turn, turn)) % 360


def veer(geostrophic: Any, friction: Any, depth: Any, coriolis: Any) -> Any:
    """The degrees between the layer's wind and the geostrophic wind, as in :func:`drag_law`."""
    limit = DRAG_LAW_B * friction / VON_KARMAN
    across = np.minimum(friction**2 / (_rotation(coriolis) * depth), limit)
    return np.rad2deg(np.arcsin(np.minimum(across / np.maximum(geostrophic, 1e-6), 1)))


def bottom_friction(friction: Any, depth: Any, speed: Any) -> Any:
    """C_B = 2 u*²/(H U) (Smith & Gribben, Eq. 5)."""
    friction = np.maximum(friction, LEAST_FRICTION_VELOCITY)
    return 2 * friction**2 / (depth * np.maximum(speed, LEAST_SPEED))


def wind_jump(speed: Any, direction: Any, upper_speed: Any, upper_direction: Any) -> Any:
    """The size of the vector U_g - U, or the signed difference where a direction is NaN."""
    turn = upper_direction - direction
    across, along = components(upper_speed, turn)
    return np.where(np.isnan(turn), upper_speed - speed, np.hypot(along + speed, across))


def top_friction(bottom: Any, speed: Any, jump: Any, floor: float) -> tuple[Any, Any]:
    """C_T = C_B U/(U_g - U) (Smith & Gribben, Eq. 6), and where the difference was floored."""
    speed = np.maximum(speed, LEAST_SPEED)
    return bottom * speed / np.maximum(jump, floor * speed), jump < floor * speed


def potential_temperature(temperature: Any, pressure: Any) -> Any:
    return temperature * (1e5 / pressure) ** (2 / 7)


def vapour_pressure(dewpoint: Any) -> Any:
    """In Pa, from kelvins (Bolton 1980, Eq. 10)."""
    return 611.2 * np.exp(17.67 * (dewpoint - 273.15) / (dewpoint - 29.65))


def air_density(temperature: Any, pressure: Any, dewpoint: Any, rise: Any) -> Any:
    """The density `rise` metres above the readings, along the standard lapse rate.

    Air with a NaN `dewpoint` is dry.
    """
    vapour = np.nan_to_num(vapour_pressure(dewpoint))
    density = (pressure - 0.378 * vapour) / (_GAS_CONSTANT * temperature)
    return density_aloft(density, temperature, rise)


def density_aloft(density: Any, temperature: Any, rise: Any) -> Any:
    """The density `rise` metres above air with this density and temperature."""
    power = GRAVITY / (_GAS_CONSTANT * LAPSE_RATE) - 1
    return density * (1 - LAPSE_RATE * rise / temperature) ** power


def thickness(temperature: Any, lower_pressure: Any, upper_pressure: Any) -> Any:
    """The distance between two pressures (the hypsometric equation)."""
    return _GAS_CONSTANT * temperature / GRAVITY * np.log(lower_pressure / upper_pressure)
