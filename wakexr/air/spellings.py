"""What files call each quantity of the weather. A new spelling here works in every reader.

The table lies below the readers because ``wx.atmosphere`` warns of the same names.
"""

import re
import unicodedata
from typing import NamedTuple


class Spellings(NamedTuple):
    """Names with spaces between them. Case and punctuation do not count."""

    usual: str = ""
    loggers: str = ""
    """These are read too, but give way to a usual name for the same thing."""
    hints: str = ""
    """These may mean other things, so they are never read, and only earn a warning."""


SPELLINGS = {
    "eastward_wind": Spellings("u ua uas uwnd ugrd u_wind u_wind_component u_component_of_wind"),
    "northward_wind": Spellings("v va vas vwnd vgrd v_wind v_wind_component v_component_of_wind"),
    "wind_speed": Spellings(
        "ws si speed spd wspd wind_spd wnd",
        "hws wsp vhor velocity wind_velocity wind_vel windgeschwindigkeit windsnelheid",
    ),
    "wind_direction": Spellings(
        "wd dir direction wdir wind_dir wind_from_direction", "hwd windrichtung windrichting wr"
    ),
    "wind_to_direction": Spellings(
        loggers="wind_direction_to direction_to wind_direction_towards direction_towards"
    ),
    "reference_wind_speed": Spellings(hints="u10 v10 u100 v100 ws10 ws100"),
    "geostrophic_wind_speed": Spellings(hints="g ug vg ugeo geostrophic_wind"),
    "friction_velocity": Spellings("ustar zust ust", hints="fricv"),
    "layer_depth": Spellings(
        "blh pblh hpbl zmla abl_height boundary_layer_height atmosphere_boundary_layer_thickness",
        hints="h zi ablh",
    ),
    "reduced_gravity": Spellings(hints="gprime gp"),
    "buoyancy_frequency": Spellings(
        hints="n brunt_vaisala_frequency brunt_vaisala_frequency_in_air"
    ),
    "rayleigh_friction": Spellings(hints="c"),
    "coriolis_parameter": Spellings("fc", hints="f coriolis"),
    "diffusivity": Spellings(hints="k"),
    "air_temperature": Spellings(
        "t ta tas temp temperature", "air_temp air_tc t_air lufttemperatur temperatur", "t2m t2"
    ),
    "potential_temperature": Spellings("theta air_potential_temperature"),
    "dewpoint": Spellings("d td dewpoint_temperature", "dew_pt taupunkt"),
    "surface_pressure": Spellings("sp ps psfc surface_air_pressure"),
    "air_density": Spellings(
        "rho density rhoa surface_air_density air_density_at_surface", "luftdichte air_dens"
    ),
    "geopotential": Spellings("z surface_geopotential geopotential_at_surface"),
    "altitude": Spellings("gh zg orog hgt geopotential_height surface_altitude"),
    "eastward_stress": Spellings(
        "iews metss avg_iews surface_downward_eastward_stress "
        "instantaneous_eastward_turbulent_surface_stress"
    ),
    "northward_stress": Spellings(
        "inss mntss avg_inss surface_downward_northward_stress "
        "instantaneous_northward_turbulent_surface_stress"
    ),
    "surface_stress": Spellings("magnitude_of_surface_downward_stress", hints="tau ewss nsss"),
    "roughness_length": Spellings("z0 znt fsr surface_roughness_length forecast_surface_roughness"),
    "land_fraction": Spellings("lsm landmask land_sea_mask land_binary_mask land_area_fraction"),
    "sea_surface_temperature": Spellings(
        "sst sea_temperature water_temperature", "surface_sea_temperature water_temp"
    ),
    "obukhov_length": Spellings(
        "lmo monin_obukhov_length atmosphere_obukhov_length", hints="l mol"
    ),
    "inverse_obukhov_length": Spellings("rmol", "inverse_monin_obukhov_length"),
    "surface_heat_flux": Spellings("hfx hfss surface_upward_sensible_heat_flux"),
    "downward_heat_flux": Spellings(
        "ishf surface_downward_sensible_heat_flux instantaneous_surface_sensible_heat_flux"
    ),
    "mean_downward_heat_flux": Spellings("msshf avg_ishf mean_surface_sensible_heat_flux"),
    "downward_heat": Spellings("sshf surface_sensible_heat_flux"),
    "turbulence_intensity": Spellings("ti", "turb_int turbulence turbulenzintensität"),
    "shear_exponent": Spellings(hints="alpha shear"),
    "cos_rotation": Spellings("cosalpha"),
    "sin_rotation": Spellings("sinalpha"),
}


def key(name: object) -> str:
    """`name` in lower case, with only its letters and digits.

    >>> key(" Hub-Height ")
    'hubheight'
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())
