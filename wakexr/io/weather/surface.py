"""What the files say of the surface: its heat flux, the air just above it, and land or sea."""

from typing import Any

import numpy as np

from wakexr.air import laws
from wakexr.air.obukhov import HIGHEST_WIND, two_winds
from wakexr.io.checks.plausible import usual_hours
from wakexr.io.vocabulary.quantities import DOWNWARD_FLUXES
from wakexr.io.weather.coast import judged
from wakexr.io.weather.wind_profiles import Profiles

_HOUR = 3600.0
_ENOUGH_HOURS = 500
Variables = dict[str, tuple[Any, str]]


def add_surface(variables: Variables, columns: Profiles) -> None:
    """Add the upward heat flux, and the lowest air temperature with its height."""
    for quantity in DOWNWARD_FLUXES:
        if (values := columns.surface(quantity)) is None:
            continue
        source = f"{columns.source(quantity)}, turned upward"
        name = columns.records[quantity, "surface"].name
        if quantity != "downward_heat_flux" and _accumulates_all_day(values, columns.steps):
            columns.log.caution(
                f"'{name}' was left out: it adds up from midnight, as in ERA5-Land. Take the "
                "difference from each hour to the next.",
                name,
            )
            continue
        if quantity == "downward_heat":
            if (hours := usual_hours(columns.steps)) > 1 and "surface_heat_flux" not in variables:
                columns.log.caution(
                    f"'{name}' was taken as the sum over one hour, as in the ERA5 reanalysis, but "
                    f"the steps are {hours:g} hours apart. If it is from a forecast or an "
                    "ensemble, divide it by its own period and label it in W/m², or pass the "
                    "GRIB file."
                )
            values, source = values / _HOUR, f"{source}, as the sum over one hour"
        better, before = variables.get("surface_heat_flux", (np.nan, ""))
        if np.isnan(better).any():
            source = "; elsewhere ".join(filter(None, [before, source]))
            variables["surface_heat_flux"] = np.where(np.isnan(better), -values, better), source
    series = columns.records.get(("air_temperature", "height"))
    if series and series.levels[0] <= HIGHEST_WIND:
        source = f"given: {series.name}"
        variables["air_temperature"] = columns.get("air_temperature", "height")[..., 0], source
        variables["temperature_height"] = series.levels[0], source


def _accumulates_all_day(values: np.ndarray, steps: np.ndarray) -> bool:
    """Such a sum holds 24 hours at midnight, and one hour just after."""
    if steps.dtype.kind != "M":
        return False
    hour, size = steps.astype("M8[h]").astype(int) % 24, np.nan_to_num(abs(values))
    first = hour[hour > 0].min(initial=24)
    if min((hour == 0).sum(), (hour == first).sum()) < 2:
        return False
    return bool(size[hour == 0].mean() > max(4, 8 / first) * size[hour == first].mean())


def add_land(
    variables: Variables,
    columns: Profiles,
    known: list[bool | None],
    asked: str | None,
    offshore: bool,
) -> None:
    """Add ``land_fraction`` where something tells it, since winds show stability only at sea.

    `known` holds the verdicts from choosing the points, `asked` is the keyword ``surface``, and
    `offshore` says that the points were chosen for turbines, which are taken to be at sea.
    """
    if "land_fraction" in variables:
        return
    profile = [
        variables[n][0] for n in ("height", "eastward_wind", "northward_wind") if n in variables
    ]
    winds = two_winds(*profile) if len(profile) == 3 else None
    paired = winds is not None and np.isfinite(winds[0]).any()
    for sea, source in (
        (None if None in known else known, "judged from the files"),
        ([asked == "sea"] * len(known) if asked in ("sea", "land") else None, "surface= as given"),
        (judged(columns.records, least_hours=1), "judged from the files"),
        (winds and _by_shear(*winds), "judged from the wind shear"),
        ([True] * len(known) if offshore and paired else None, "assumed: the turbines are at sea"),
    ):
        if sea is not None:
            variables["land_fraction"] = 1.0 - np.array(sea), source
            return
    if paired:
        columns.log.note(
            "Land cannot be told from sea, so the winds do not give the stability. If the point "
            "is at sea, pass surface='sea'."
        )


def _by_shear(
    slow: np.ndarray, low: np.ndarray, fast: np.ndarray, high: np.ndarray
) -> np.ndarray | None:
    """At sea, a tenth of the windy hours have less shear than neutral air has there."""
    roughness = laws.sea_roughness(laws.sea_friction_velocity(slow, low))
    excess = fast / slow - np.log(high / roughness) / np.log(low / roughness)
    excess = np.where(fast > 6, excess, np.nan)
    if np.isfinite(excess).sum(axis=0).min() < _ENOUGH_HOURS:
        return None
    return np.nanquantile(excess, 0.1, axis=0) < 0
