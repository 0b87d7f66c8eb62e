"""The names of weather and atmosphere Datasets: unit, description and allowed values of each."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from wakexr.core.errors import InputError
from wakexr.core.parameters import Range


class Variable(NamedTuple):
    unit: str
    long_name: str
    low: float = 0.0
    high: float = np.inf
    infinite: bool = False

    def check(self, values: Any, what: str) -> np.ndarray:
        """`values` in float64, or an error if one is out of range. NaN passes."""
        ends = "(["[self.infinite or self.low > -np.inf] + ")]"[self.infinite or self.high < np.inf]
        return Range(self.low, self.high, ends).check(values, what, self.unit)


def _speed(long_name: str) -> Variable:
    return Variable("m s-1", long_name, 0, 150)


def _direction(long_name: str) -> Variable:
    return Variable("degree", f"direction that the {long_name} comes from", -360, 720)


STABILITY_SOURCES = {
    "inverse_obukhov_length": Variable("m-1", "inverse Obukhov length 1/L", -np.inf),
    "obukhov_length": Variable("m", "Obukhov length L", -np.inf, infinite=True),
    "surface_heat_flux": Variable("W m-2", "upward sensible heat flux", -1500, 1500),
    "air_temperature": Variable("K", "temperature", 150, 350),
    "temperature_height": Variable("m", "height of the air temperature", 0.1, 500),
    "dewpoint": Variable("K", "dew point", 150, 350),
    "sea_surface_temperature": Variable("K", "sea surface temperature", 200, 350),
    "land_fraction": Variable("1", "land-sea mask", -0.001, 1.001),
}
"""What tells the stability of the surface layer, the best first. 1/L is positive in stable air."""

VARIABLES = {
    "wind_speed": _speed("layer-mean wind speed U"),
    "wind_direction": _direction("layer-mean wind"),
    "layer_depth": Variable("m", "layer depth H", 0, 2e4),
    "reduced_gravity": Variable("m s-2", "reduced gravity g' of the inversion"),
    "buoyancy_frequency": Variable("s-1", "buoyancy frequency N above the layer"),
    "rayleigh_friction": Variable("s-1", "Rayleigh friction C"),
    "coriolis_parameter": Variable("s-1", "Coriolis parameter f", -1, 1),
    "diffusivity": Variable("m2 s-1", "lateral diffusivity K"),
    "air_density": Variable("kg m-3", "air density", 0.1, 10),
    "friction_velocity": Variable("m s-1", "friction velocity u*", 0, 10),
    "geostrophic_wind_speed": _speed("geostrophic wind speed U_g"),
    "geostrophic_wind_direction": _direction("geostrophic wind"),
    "bottom_friction": Variable("s-1", "friction C_B at the surface"),
    "top_friction": Variable("s-1", "friction C_T at the top of the layer"),
    "wake_inverse_obukhov_length": Variable("m-1", "1/L with a farm's own turbulence", -np.inf),
    "wake_deepening": Variable("m", "how far above H a farm's turbulence mixes its wake", 0, 2e4),
    "reference_wind_speed": _speed("wind speed at the reference height"),
    "reference_wind_direction": _direction("wind at the reference height"),
    "reference_height": Variable("m", "height of the reference wind", 1, 2e4),
    "shear_exponent": Variable("1", "power-law exponent of the wind at the rotors", -2, 2),
    "turbulence_intensity": Variable("1", "turbulence intensity", 0, 2),
    "surface_stress": Variable("N m-2", "size of the surface stress", 0, 100),
    "roughness_length": Variable("m", "roughness length", 0, 20),
    "rotor_top": Variable("m", "height of the highest rotor tip", 0, 2e3),
    **STABILITY_SOURCES,
}

PROFILES = {
    "height": Variable("m", "height above the surface", -1e4, 1e5),
    "eastward_wind": Variable("m s-1", "eastward wind", -250, 250),
    "northward_wind": Variable("m s-1", "northward wind", -250, 250),
    "potential_temperature": Variable("K", "potential temperature", 150, 5e3),
}
"""These run along the dimension ``level``, in any order, and are NaN where a level lacks them."""

_STRESS = Variable("N m-2", "surface stress", -100, 100)
_DOWNWARD = Variable("W m-2", "downward sensible heat flux", -1500, 1500)
_PURE = Variable("1", "pure number", -1, 1.001)
QUANTITIES = {
    **VARIABLES,
    **PROFILES,
    "wind_speed": Variable("m s-1", "wind speed", 0, 95),
    "reference_wind_speed": VARIABLES["reference_wind_speed"]._replace(high=95),
    "wind_direction": Variable("degree", "wind direction", -360, 720),
    "wind_to_direction": Variable("degree", "direction that the wind blows to", -360, 720),
    "layer_depth": Variable("m", "boundary-layer height", 0, 9e3),
    "surface_pressure": Variable("Pa", "surface pressure", 3e4, 1.1e5),
    "geopotential": Variable("m2 s-2", "geopotential", -2e4, 1e6),
    "altitude": Variable("m", "height above sea level", -2e3, 1e5),
    "eastward_stress": _STRESS,
    "northward_stress": _STRESS,
    "downward_heat_flux": _DOWNWARD,
    "mean_downward_heat_flux": _DOWNWARD,
    "downward_heat": Variable("J m-2", "downward sensible heat in an hour", -5.4e6, 5.4e6),
    "capping_inversion_strength": Variable("K", "inversion strength", 0, 50),
    "lapse_rate": Variable("K m-1", "lapse rate of potential temperature", 0, 0.1),
    "cos_rotation": _PURE,
    "sin_rotation": _PURE,
}
"""All that is read from files. A wind speed or a depth that no real weather has is a misreading
there, although a user may ask the model for it."""

FROM_TURBINES = "the turbines"
"""The source of a ``rotor_top`` that ``open_weather`` noted, and that the user did not ask for."""
FROM_TWO_WINDS = "from the wind at"
"""How the source begins of a ``shear_exponent`` that ``open_weather`` took from a profile."""

RESERVED = {
    "study": {"turbine", "farm", "x", "y"},
    "energy": {"source_farm", "season", "sector", "flag", "point"},
    "by": {"time", "x", "y", "crs", "turbine", "turbine_x", "turbine_y", "turbine_farm"}
    | {"cluster", "quality", "flag", "flag_count", "hours", "step_weight"},
    "loss_range": {"member"},
    "ensemble": {"x", "y", "time", "turbine", "farm", "cluster", "level", "quality", "longitude"},
}
"""Names that a user's dimensions cannot have, since the results of these calls use them."""


def refuse_reserved(names: Iterable[Any], call: str) -> None:
    if taken := RESERVED[call] & set(names):
        raise InputError(f"The atmosphere's dimension {taken.pop()!r} is reserved. Rename it.")


LATITUDE = {"units": "degrees_north", "standard_name": "latitude", "long_name": "latitude"}
LONGITUDE = {"units": "degrees_east", "standard_name": "longitude", "long_name": "longitude"}
