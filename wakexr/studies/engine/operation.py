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


def operating(
    turbines: xr.Dataset, air: xr.Dataset, commissioning: bool, availability: Any = None
) -> xr.DataArray:
    """The share, from 0 to 1, of each turbine that runs. It has only the dims that it varies over.

    With `commissioning`, a turbine starts at its ``commissioning_date``; one with no date always
    runs, with a warning. `availability` may vary over ``turbine`` and the dims of `air`.
    """
    share = xr.DataArray(1.0)
    if availability is not None:
        share = per_turbine(availability, "1", "availability", turbines, air)
        share = apply(_checked_share, share)
    if commissioning:
        if "commissioning_date" not in turbines.variables:
            raise InputError("The turbines have no 'commissioning_date'. Add that column.")
        if "time" not in air.coords or air["time"].dtype.kind != "M":
            raise InputError(
                "Commissioning dates need an atmosphere whose 'time' holds dates, so neither a "
                "wind climate nor condensed states."
            )
        if (note := undated_note(turbines)) and first_in_call("commissioning"):
            warn(f"{note} Give each a date, or leave out those that are not yet built.")
        now = xr.DataArray(air["time"].values, dims=air["time"].dims)
        start = xr.DataArray(turbines["commissioning_date"].values, dims="turbine")
        share = share * ~((cut(now, of_steps(now.sizes)) if now.dims else now) < start)
    return share


def undated_note(turbines: xr.Dataset) -> str:
    """Which farms have turbines with no commissioning date, if any do."""
    farm, undated = farm_names(turbines), turbines["commissioning_date"].isnull().values
    parts = [
        f"{name!r} ({count} of {np.count_nonzero(farm == name)})"
        for name, count in Counter(farm[undated].tolist()).items()
    ]
    listed = ", ".join(parts[:10]) + f" and {len(parts) - 10} more farms" * (len(parts) > 10)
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
