"""What it does to Eq. 6 that a geostrophic wind is given with no direction."""

import numpy as np
import xarray as xr

from wakexr.air import laws
from wakexr.air.derivation import Derivation
from wakexr.core.broadcasting import apply, surely

UNTURNED = "The geostrophic wind has no direction"


def unturned(air: Derivation) -> str:
    """The caution, if only that direction is lacking for the vector difference."""
    speed, direction = (
        air.given.get(f"geostrophic_wind_{part}") for part in ("speed", "direction")
    )
    derived = "top_friction" in air.output and "Eq. 6" in air.output["top_friction"].attrs["source"]
    if speed is None or air.shear != "vector" or not derived:
        return ""
    upper = speed.values.where(speed.where)
    if direction is not None:
        upper = upper.where(direction.values.where(direction.where).isnull())
    # Lazy values that an earlier call may have derived cannot be told from given ones.
    unsure = upper.chunks and (direction is not None or speed.where.chunks)
    if unsure or surely(upper.isnull()):
        return ""
    return (
        f"{UNTURNED}, so it was taken to blow along the layer's wind, as Eq. 6 is printed. A real "
        "one is turned, which weakens the friction C_T, lengthens the wakes and raises the loss to "
        f"neighbours.{_size(air, upper)} Give geostrophic_wind_direction=, or shear='scalar' to "
        "accept this."
    )


def _size(air: Derivation, upper: xr.DataArray) -> str:
    speed, bottom = air["wind_speed"], air["bottom_friction"]
    if upper.chunks or bottom.chunks:
        return ""
    names = "friction_velocity", "layer_depth", "coriolis_parameter"
    turn = apply(laws.veer, upper, *(air[name] for name in names))
    jumps = upper - speed, apply(laws.wind_jump, speed, 0, upper, turn)
    along, turned = (laws.top_friction(bottom, speed, jump, air.shear_floor)[0] for jump in jumps)
    if (less := 1 - turned / along).isnull().all():
        return ""
    return (
        f" With the {np.nanmedian(turn):.0f}° that the layer's momentum balance gives, C_T would "
        f"be {np.nanmedian(less):.0%} smaller."
    )
