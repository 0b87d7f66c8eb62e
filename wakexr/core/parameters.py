"""Users' parameters as bare DataArrays that broadcast, checked against their ranges."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pint
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.units import plain, take
from wakexr.core.wind import coriolis_parameter

_REMEDY = "Check the value and its unit, and set fill values to NaN."


class Range(NamedTuple):
    """An interval. `ends` says in bracket notation which limits belong to it."""

    low: float = -np.inf
    high: float = np.inf
    ends: str = "()"

    def excludes(self, values: Any) -> Any:
        """Where `values` lie outside. NaN, which marks missing data, does not.

        Nor does a value that misses a closed end by rounding error, as after a change of units.
        """
        low, high = self.low - 1e-12 * abs(self.low), self.high + 1e-12 * abs(self.high)
        below = values < low if self.ends[0] == "[" else values <= self.low
        above = values > high if self.ends[1] == "]" else values >= self.high
        return below | above

    def check(
        self, values: Any, what: str, unit: str, remedy: str = _REMEDY, *, gaps: bool = True
    ) -> np.ndarray:
        """`values` in float64, or an error if one lies outside. `gaps` allows NaN."""
        values, unit = np.asarray(values, dtype=float), "" if unit == "1" else f" {unit}"
        wrong = self.excludes(values) if gaps else self.excludes(values) | np.isnan(values)
        if wrong.any():
            raise InputError(
                f"{what} is {values[wrong][0]:g}{unit}, outside the range {self}{unit}. {remedy}"
            )
        return values

    def __str__(self) -> str:
        return f"{self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}"


POSITIVE = Range(0)
_RANGES = {"positive": POSITIVE, "zero or positive": Range(0, np.inf, "[)"), "finite": Range()}


def within(
    array: xr.DataArray, allowed: Range, what: str, unit: str, remedy: str, *, gaps: bool = True
) -> xr.DataArray:
    """`array` in float64, checked at once or, if lazy, as it is computed. `gaps` allows NaN."""
    check = partial(allowed.check, what=what, unit=unit, remedy=remedy, gaps=gaps)
    data, meta = array.data, np.empty((0,) * array.ndim)
    data = data.map_blocks(check, meta=meta) if array.chunks else check(data)
    return xr.DataArray(data, array.coords, array.dims, array.name)


def checked(ds: xr.Dataset, name: str, unit: str, allowed: Range, source: str) -> xr.DataArray:
    """A required variable in `unit`, inside its range."""
    return within(take(ds, name, unit, source), allowed, f"{source}: '{name}'", unit, _REMEDY)


def rotation(ds: xr.Dataset, source: str) -> xr.DataArray:
    """The Coriolis parameter, as given or from ``latitude``."""
    if "coriolis_parameter" in ds.variables:
        return checked(ds, "coriolis_parameter", "s-1", Range(-1, 1), source)
    if "latitude" in ds.variables:
        return coriolis_parameter(checked(ds, "latitude", "degree", Range(-90, 90, "[]"), source))
    raise InputError(
        f"{source} has neither 'coriolis_parameter' nor 'latitude'. Add one of them; "
        "a 'coriolis_parameter' of 0 1/s leaves rotation out."
    )


def parameter(
    value: Any, unit: str, name: str, must_be: str = "positive", *, gaps: bool = False
) -> xr.DataArray:
    """A keyword in `unit`, which must be "positive", "zero or positive" or "finite"."""
    array = plain(value, unit, name).reset_coords(drop=True)
    return within(array, _RANGES[must_be], name, unit, f"It must be {must_be}.", gaps=gaps)


def distances(value: Any, name: str) -> xr.DataArray:
    """Signed distances in metres. A line of them, even a bare quantity, labels the axis `name`."""
    if isinstance(value, pint.Quantity) and np.ndim(value) == 1:
        value = xr.DataArray(value, dims=name)
    array = parameter(value, "m", name, "finite", gaps=True)
    if array.dims == (name,) and name not in array.coords and not array.chunks:
        return array.assign_coords({name: (name, array.values, {"units": "m", "long_name": name})})
    return array


def pair(value: Any) -> tuple[Any, Any]:
    """The two items of a tuple or list of two, or else `value` twice."""
    return (value[0], value[1]) if is_pair(value) else (value, value)


def is_pair(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2
