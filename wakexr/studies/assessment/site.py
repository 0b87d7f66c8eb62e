"""The free wind at the project's hubs, and how far it was carried from where it is known."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy.optimize import brentq
from scipy.special import gammaln

from wakexr.air.similarity import STABILITY_CLASSES, stability_class
from wakexr.core import geo
from wakexr.core.units import take
from wakexr.studies.assessment.solved_record import SolvedRecord
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.periods import HOURS_PER_YEAR, sector_index
from wakexr.studies.engine.rotor_wind import known_height, rotor_wind
from wakexr.studies.engine.site_wind import speed_ups
from wakexr.studies.engine.tasks import Output
from wakexr.studies.engine.time_groups import Block

SECTORS, SPEEDS = 12, 31
_GROUPS = {"sector": SECTORS, "stability": len(STABILITY_CLASSES), "speed": SPEEDS}
_SHAPES = (0.5, 50.0)

WIND = {
    "mean_wind_speed": Output((), "m s-1", "mean free wind speed at the hubs"),
    "turbine_wind_speed": Output(("turbine",), "m s-1", "mean free wind speed at the hub"),
    "wind_frequency": Output(("sector", "speed"), "1", "share of the time, at the hubs"),
    "weibull_scale": Output((), "m s-1", "Weibull scale of the free wind at the hubs"),
    "weibull_shape": Output((), "1", "Weibull shape of the free wind at the hubs"),
    "shear_exponent": Output((), "1", "power law of the mean wind, from lowest to highest tip"),
    "weather_height": Output((), "m", "height at which the wind was given or measured"),
    "weather_latitude": Output((), "degree", "latitude of the weather's point"),
    "weather_longitude": Output((), "degree", "longitude of the weather's point"),
    "weather_distance": Output((), "km", "mean distance of the turbines from the weather's point"),
    "free_turbulence_intensity_by_speed": Output(("speed",), "1", "mean free turbulence intensity"),
    "turbine_turbulence_intensity_by_speed": Output(
        ("speed", "turbine"), "1", "mean turbulence intensity with wakes, by the free wind speed"
    ),
    **{
        f"{name}_by_{dim}": Output((dim,), unit, f"{text} by {dim}")
        for dim in ("sector", "stability")
        for name, unit, text in (
            ("hours", "h", "time in the record"),
            ("gross_energy", "GW h", "annual energy with no losses"),
            ("wake_loss", "GW h", "annual energy lost to all wakes and blockage"),
            ("neighbour_loss", "GW h", "annual energy lost to all neighbours"),
        )
    },
}


@dataclass(frozen=True)
class SiteWind:
    """`figures` are those of :data:`WIND` that no wake changes.

    `groups` places each of the `used` steps, by turbine, and `shares` weigh them. `rise` is the
    logarithm of the ratio of heights over which a shear carries the wind to the hubs.
    """

    figures: dict[str, Any]
    groups: dict[str, np.ndarray]
    used: np.ndarray
    shares: np.ndarray
    rise: float

    @classmethod
    def of(cls, inputs: Inputs, own: np.ndarray, record: SolvedRecord) -> Self:
        used = record.shares() > 0
        shares, weather, gain = (
            record.shares()[used],
            inputs.weather.values[used],
            speed_ups(inputs),
        )
        time, hubs, cluster = (
            shares / shares.sum(),
            inputs.fleet.hub_height[own],
            inputs.cluster[own],
        )
        wind = rotor_wind(weather, hubs, cluster, None if gain is None else gain[own])
        # As in wx.energy, the farm's air is that of its tallest turbine.
        tall = hubs.argmax()
        air, top = weather[:, cluster[tall]], inputs.fleet.rotor_top[own][tall]
        true = (wind.direction[:, tall] - inputs.north[cluster[tall]]).round(6)
        tips = np.array([max(2 * hubs[tall] - top, 1), top])
        below, above = time @ rotor_wind(weather, tips, cluster[[tall, tall]]).speed
        groups = {
            "sector": sector_index(true, SECTORS).astype(int),
            "stability": stability_class(air["inverse_obukhov_length"]),
            "speed": np.floor(wind.speed + 0.5).clip(max=SPEEDS - 1).astype(int),
        }
        height, rise = _carried(inputs.air, air, float(hubs.mean()))
        scale, shape = _weibull(*((time @ wind.speed**n).mean() for n in (1, 3)))
        speeds = wind.speed if record.length else _spread(wind.speed)
        with np.errstate(invalid="ignore", divide="ignore"):  # a record of calms has no shear
            shear = np.log(above / below) / np.log(tips[1] / tips[0])
        figures = {
            "turbine_wind_speed": time @ wind.speed,
            "mean_wind_speed": (time @ wind.speed).mean(),
            "wind_frequency": _frequency(groups["sector"], speeds, time),
            "weibull_scale": scale,
            "weibull_shape": shape,
            "shear_exponent": shear,
            "weather_height": height,
            **_place(inputs, own, tall),
        }
        site = cls(figures, groups, used, shares, rise)
        free, held = (site._total("speed", each).sum(axis=1) for each in (wind.turbulence, 1))
        figures["free_turbulence_intensity_by_speed"] = free / np.where(held > 0, held, np.nan)
        hours = (record.length or HOURS_PER_YEAR) / shares.sum()
        figures |= {f"hours_by_{dim}": site._total(dim, hours) for dim in ("sector", "stability")}
        return site

    def _total(self, dim: str, values: Any) -> np.ndarray:
        group, block = self.groups[dim], Block(self.shares, {}, _GROUPS)
        return block.total(dim, np.broadcast_to(values, group.shape), group)

    def grouped(self, turbulence: np.ndarray, **powers: np.ndarray) -> dict[str, np.ndarray]:
        """The turbines' `turbulence` by speed, and `powers` by sector and by stability."""
        held = self._total("speed", 1)
        mean = self._total("speed", turbulence[self.used]) / np.where(held > 0, held, np.nan)
        return {"turbine_turbulence_intensity_by_speed": mean} | {
            f"{name}_by_{dim}": self._total(dim, power[self.used])
            for name, power in powers.items()
            for dim in ("sector", "stability")
        }


def _spread(speed: np.ndarray) -> np.ndarray:
    """A climate's state stands for a bin of speeds. Moved to the hubs, it straddles two of ours."""
    return (speed.mean(axis=1, keepdims=True) + np.linspace(-0.45, 0.45, 10)).clip(min=0)


def _frequency(sector: np.ndarray, speeds: np.ndarray, time: np.ndarray) -> np.ndarray:
    cell = sector[:, None] * SPEEDS + np.floor(speeds + 0.5).clip(max=SPEEDS - 1).astype(int)
    each = np.repeat(time / speeds.shape[1], speeds.shape[1])
    return np.bincount(cell.ravel(), each, SECTORS * SPEEDS).reshape(SECTORS, SPEEDS)


def _weibull(mean: float, cube: float) -> tuple[float, float]:
    """The scale and shape that keep the mean and the mean cube. A steady wind has none."""

    def excess(shape: float) -> float:
        return np.exp(gammaln(1 + 3 / shape) - 3 * gammaln(1 + 1 / shape)) * mean**3 - cube

    if not excess(_SHAPES[0]) > 0 > excess(_SHAPES[1]):
        return np.nan, np.nan
    shape = brentq(excess, *_SHAPES)
    return mean / np.exp(gammaln(1 + 1 / shape)), shape


def _carried(air: xr.Dataset, weather: np.ndarray, hub: float) -> tuple[float, float]:
    """Where the wind is known, and the `rise` from there. With no height it is the hubs' own."""
    if (level := air.attrs.get("correction_height")) is None:
        level = known = known_height(weather, hub)
    else:  # the measurement went to that level by its own shear, and goes on by the weather's
        known = air.attrs.get("correction_measured_height", level)
    return known, float(np.nansum(abs(np.log([level / known, hub / level]))))


def _place(inputs: Inputs, own: np.ndarray, tall: int) -> dict[str, float]:
    air, crs, names = inputs.air, geo.crs_of(inputs.turbines), ("latitude", "longitude")
    if "cluster" in air.dims:
        air = air.sel(cluster=inputs.turbines["cluster"].values[own][tall])
    if "latitude" in air and "assumed" in air["latitude"].attrs:
        air = air.drop_vars(names, errors="ignore")
    point = [
        float(take(air, name, "degree", "The atmosphere").mean()) if name in air else np.nan
        for name in names
    ]
    found = {f"weather_{name}": angle for name, angle in zip(names, point, strict=True)}
    if crs is None:
        return found | {"weather_distance": np.nan}
    latitude, longitude = geo.to_degrees(crs, inputs.fleet.x[own], inputs.fleet.y[own])
    gaps = geo.distance(point[0], point[1], latitude, longitude)
    return found | {"weather_distance": gaps.mean() / 1e3}
