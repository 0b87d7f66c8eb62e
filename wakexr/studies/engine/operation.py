"""Which turbines run when, and how much they may make."""

from collections import Counter
from typing import Any

import numpy as np
import xarray as xr
from pandas.errors import InvalidIndexError

from wakexr.core.broadcasting import apply
from wakexr.core.chunks import cut, of_steps
from wakexr.core.errors import InputError, first_in_call, warn
from wakexr.core.units import plain
from wakexr.farms.fleet import farm_names
from wakexr.io.vocabulary.farms import DATES
from wakexr.studies.engine.periods import as_standard, is_dated

_ALL_RUN = xr.DataArray(1.0)


def operating(
    turbines: xr.Dataset, air: xr.Dataset, commissioning: bool, availability: Any = None
) -> xr.DataArray:
    """The share, from 0 to 1, of each turbine that runs. It has only the dims that it varies over.

    With `commissioning`, a turbine runs from its ``commissioning_date`` until its
    ``decommissioning_date``. One with no start has always run, with a warning. `availability` may
    vary over ``turbine`` and the dims of `air`.
    """
    share = _ALL_RUN
    if availability is not None:
        share = per_turbine(availability, "1", "availability", turbines, air)
        share = apply(_checked_share, share)
    if commissioning:
        if not has_dates(turbines):
            raise InputError("The turbines have no 'commissioning_date'. Add that column.")
        if "time" not in air.coords or not is_dated(air["time"]):
            raise InputError(
                "Commissioning dates need an atmosphere whose 'time' holds dates, so neither a "
                "wind climate nor condensed states."
            )
        if (note := undated_note(turbines)) and first_in_call("commissioning"):
            warn(f"{note} Give each a date, or leave out those that are not yet built.")
        now = xr.DataArray(as_standard(air["time"]), dims=air["time"].dims)
        now = cut(now, of_steps(now.sizes)) if now.dims else now
        start, end = (xr.DataArray(dates, dims="turbine") for dates in service_dates(turbines))
        share = share * ~((now < start) | (now >= end))
    return share


def has_dates(turbines: xr.Dataset) -> bool:
    return any(name in turbines.variables for name in DATES)


def service_dates(turbines: xr.Dataset) -> np.ndarray:
    """When each turbine starts, and when it stops, as two rows. What is not known is NaT."""
    dates = np.full((2, turbines.sizes["turbine"]), "NaT", "M8[us]")
    for row, name in zip(dates, DATES, strict=True):
        if name in turbines.variables:
            if turbines[name].dtype.kind != "M":
                raise InputError(f"The turbines: '{name}' must be datetime64. Convert it.")
            row[:] = turbines[name].values
    if (wrong := dates[1] < dates[0]).any():
        raise InputError(
            f"The turbines: the 'decommissioning_date' of turbine "
            f"{turbines['turbine'].values[wrong][0]} precedes its 'commissioning_date'. Correct it."
        )
    return dates


def undated_farms(turbines: xr.Dataset, dates: np.ndarray) -> str:
    """A list of the farms in which some of these `dates` are missing."""
    farm = farm_names(turbines)
    parts = [
        f"{name!r} ({count} of {np.count_nonzero(farm == name)})"
        for name, count in Counter(farm[np.isnat(dates)].tolist()).items()
    ]
    return ", ".join(parts[:10]) + f" and {len(parts) - 10} more farms" * (len(parts) > 10)


def undated_note(turbines: xr.Dataset) -> str:
    """Which farms have turbines with no commissioning date, if any do."""
    listed = undated_farms(turbines, service_dates(turbines)[0])
    return listed and f"Turbines with no commissioning date run from the first step, in {listed}."


def power_limits(
    limit: Any, rated: np.ndarray, turbines: xr.Dataset, air: xr.Dataset
) -> xr.DataArray:
    """The most that each turbine may make, in W, from a power or a share of the `rated` power."""
    try:
        share = plain(limit, "1", "power_limit")
    except InputError:
        return apply(_checked_limit, per_turbine(limit, "W", "power_limit", turbines, air))
    share = apply(_checked_limit_share, per_turbine(share, "1", "power_limit", turbines, air))
    return apply(_checked_limit, share * xr.DataArray(rated, dims="turbine"))


def per_turbine(
    value: Any, unit: str, name: str, turbines: xr.Dataset, air: xr.Dataset
) -> xr.DataArray:
    """A keyword over ``turbine`` and the dims of `air`, as bare numbers with no coordinates."""
    array = plain(value, unit, name)
    for dim in array.dims:
        owner = turbines if dim == "turbine" else air
        if dim not in owner.dims or dim == "cluster":
            raise InputError(
                f"{name} may vary over 'turbine' and the atmosphere's dims, not {dim}."
            )
        try:
            labelled = dim in array.indexes and dim in owner.indexes
            if labelled and not array.indexes[dim].equals(owner.indexes[dim]):
                array = array.sel({dim: owner.indexes[dim]})
            xr.align(array, owner[dim], join="exact", copy=False)
        except (KeyError, ValueError, InvalidIndexError) as error:
            raise InputError(f"{name} must have a value for every '{dim}'.") from error
    return array.drop_vars(list(array.coords))


def _checked_share(share: np.ndarray) -> np.ndarray:
    if not np.all((share >= 0) & (share <= 1)):
        raise InputError("availability must lie between 0 and 1. Give percentages like '97 %'.")
    return share


def _checked_limit(limit: np.ndarray) -> np.ndarray:
    if np.any(limit < 0):
        raise InputError("power_limit is negative. Give 0 to stop a turbine, or NaN for no limit.")
    return np.where(np.isnan(limit), np.inf, limit)


def _checked_limit_share(share: np.ndarray) -> np.ndarray:
    if np.any((share > 1) & np.isfinite(share)):
        raise InputError("power_limit is a share above 1. Give it a unit, like '8 MW' or '80 %'.")
    return share
