"""The thrust of every turbine at every step, which is what forces the maps."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from wakexr.core.chunks import of_steps
from wakexr.core.errors import InputError
from wakexr.core.labels import own_part
from wakexr.core.quality import Quality
from wakexr.core.units import dequantify
from wakexr.farm_flow import equations
from wakexr.studies.engine.aloft import on_layer
from wakexr.studies.engine.inputs import Inputs, layer_of
from wakexr.studies.engine.lift import lift_flags
from wakexr.studies.engine.operation import operating, per_turbine
from wakexr.studies.engine.provenance import same_layout
from wakexr.studies.engine.rotor_wind import rotor_wind
from wakexr.studies.engine.settings import Settings
from wakexr.studies.engine.site_wind import speed_ups
from wakexr.studies.engine.steps import Steps
from wakexr.studies.engine.tasks import FLAGS, Output, shared

_OTHER = "Pass what wx.energy returned for these inputs, or thrust='waked'."
_PLAIN = {"yaw": "none", "availability": "full", "commissioning": "all turbines operating"}
_RESULTS = {"thrust": Output(("turbine",), dtype=np.float64), "quality": FLAGS}


def thrust_of(inputs: Inputs, thrust: str | xr.Dataset, settings: Settings) -> xr.Dataset:
    """Lazy ``thrust`` in newtons by step and turbine, and the steps' ``quality``.

    The attributes say how it was found. A setting that cannot act on this `thrust` is refused.
    """
    given, wakes, usual = set(settings.operation), settings.wake_attrs, Settings().wake_attrs
    changed = {name for name, text in wakes.items() if text != usual.get(name)}
    if isinstance(thrust, xr.Dataset) and "thrust" in thrust:
        own = {name: thrust.attrs[name] for name in (*usual, "deflection") if name in thrust.attrs}
        if unused := given | {name for name in changed if wakes[name] != own.get(name)}:
            raise InputError(
                f"The given thrust decides how the turbines run. Pass {min(unused)} to wx.energy."
            )
        factors = [each.get("layer_factors") for each in (thrust.attrs, settings.layer_attrs)]
        if factors[0] != factors[1]:
            raise InputError(
                "The given thrust was solved in another layer than these maps would be. Pass the "
                "same constants= to both calls."
            )
        arrays = _matched(thrust, inputs, settings.commissioning)
        found = _each_step(partial(_checked, inputs.north), inputs, settings, **arrays)
        return found.assign_attrs(thrust="waked", **own)
    if not isinstance(thrust, str) or thrust not in ("waked", "free"):
        raise InputError("thrust must be 'waked', 'free' or the Dataset that wx.energy returns.")
    if thrust == "waked":
        found = Steps.of(inputs, settings).thrust()
        return found.drop_attrs(deep=False).assign_attrs(thrust=thrust, **wakes)
    if unused := (given | changed) - {"availability"}:
        raise InputError(
            f"Free thrust knows no {min(unused)}, so the maps would ignore it. Use thrust='waked'."
        )
    running = operating(inputs.turbines, inputs.air, settings.commissioning, settings.availability)
    return _each_step(_free_thrust, inputs, settings, running=running).assign_attrs(thrust=thrust)


def map_settings(keywords: Mapping[str, Any]) -> Settings:
    """The settings among the `keywords` of a map, whose ``cell_size`` is that of its own grid."""
    return replace(Settings.of(keywords), cell_size=Settings.cell_size)


def _each_step(function: Callable, inputs: Inputs, settings: Settings, **arrays: Any) -> xr.Dataset:
    if not settings.rigid_lid:
        function, arrays["solved"] = partial(_with_lift, function), settings.applied(inputs).weather
    arrays |= {"weather": inputs.weather, "quality": inputs.quality}
    tasks = inputs.tasks(of_steps(inputs.quality.sizes))
    site = (inputs.fleet, inputs.cluster, speed_ups(inputs))
    return xr.Dataset(tasks.each_step(function, _RESULTS, site=shared(site), **arrays))


def _with_lift(
    function: Callable, solved: np.ndarray, site: tuple, **arrays: np.ndarray
) -> dict[str, np.ndarray]:
    """Flag the steps in which the thrust lifts the `solved` layer too far, as the solver does."""
    found, (fleet, cluster, _) = function(site=site, **arrays), site
    force = on_layer(fleet, cluster, solved, found["thrust"])
    lifted = lift_flags(fleet, cluster, layer_of(solved), force)
    return found | {"quality": found["quality"] | lifted}


def _matched(power: xr.Dataset, inputs: Inputs, commissioning: bool) -> dict[str, xr.DataArray]:
    """The part of a user's energy Dataset that is of these inputs. Any other one is refused."""
    turbines, air = inputs.turbines, inputs.air
    names = ("thrust", "quality", "free_power", "farm_wind_direction")
    power = dequantify(power[[name for name in names if name in power]])
    power = own_part(power, air, "thrust is of another {!r} than the atmosphere. " + _OTHER)
    if absent := {*inputs.quality.dims, "turbine"} - set(power["thrust"].dims):
        raise InputError(f"thrust lacks the dimension {absent.pop()!r}. {_OTHER}")
    if commissioning and power.attrs.get("commissioning") != "by date":
        raise InputError(
            "The given thrust decides which turbines run. Pass commissioning=True to wx.energy."
        )
    if not same_layout(power, turbines):
        raise InputError(f"thrust is of turbines at other positions. {_OTHER}")
    arrays = {"thrust": per_turbine(power["thrust"], "N", "thrust", turbines, air)}
    if "free_power" in power and all(power.attrs.get(k) == v for k, v in _PLAIN.items()):
        arrays["free_power"] = per_turbine(power["free_power"], "W", "free_power", turbines, air)
    if "farm_wind_direction" in power and "farm" in power.dims:
        farms = xr.Dataset({"n": ("turbine", np.empty(power.sizes["farm"]))})
        by_farm = power["farm_wind_direction"].drop_vars("farm").rename(farm="turbine")
        arrays["direction"] = per_turbine(by_farm, "degree", "thrust's direction", farms, air)
    if "quality" in power:
        arrays["flags"] = per_turbine(power["quality"], "1", "thrust's quality", turbines, air)
    return arrays


def _checked(
    north: np.ndarray, weather: np.ndarray, quality: np.ndarray, site: tuple, **given: np.ndarray
) -> dict[str, np.ndarray]:
    """The `given` thrust, if the unwaked power and the wind direction beside it are these ones."""
    fleet, cluster, speed_up = site
    wind = rotor_wind(weather, fleet.hub_height, cluster, speed_up)
    if "free_power" in given:
        # Both sides of the speed, since single precision may have put it across cut-in or cut-out.
        sides = wind.speed * np.array([1 - 1e-5, 1 + 1e-5])[:, None, None]
        expected = equations.power(fleet, sides, weather["air_density"][:, cluster])
        miss = abs(expected - given["free_power"]).min(axis=0)
        if (miss > 0.01 * np.nanmax(fleet.curve_power)).any():
            raise InputError(f"thrust was solved for another wind or other power curves. {_OTHER}")
    if "direction" in given:  # some farm must have been solved in the wind of some hub
        hubs = np.unique(np.stack([cluster, fleet.hub_height]), axis=1, return_index=True)[1]
        turn = (wind.direction - north[cluster])[:, hubs, None] - given["direction"][:, None]
        if (abs((turn + 180) % 360 - 180).min(axis=(1, 2)) > 0.01).any():
            raise InputError(f"thrust was solved for another wind direction. {_OTHER}")
    flags = np.nan_to_num(given.get("flags", 0.0), nan=Quality.MISSING).astype(np.int32)
    return {"thrust": given["thrust"].astype(float), "quality": quality | flags}


def _free_thrust(
    weather: np.ndarray, quality: np.ndarray, site: tuple, running: np.ndarray
) -> dict[str, np.ndarray]:
    fleet, cluster, speed_up = site
    speed, density = (
        rotor_wind(weather, fleet.hub_height, cluster, speed_up).speed,
        weather["air_density"][:, cluster],
    )
    ct = equations.thrust_coefficient(fleet, speed, density)
    force = density * equations.thrust(ct, fleet.rotor_diameter, speed)
    return {"thrust": force * running.reshape(len(force), -1), "quality": quality}
