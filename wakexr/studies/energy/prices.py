"""The price of energy at every step, to value what is made and lost."""

import os
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.core.amounts import amount
from wakexr.core.errors import InputError
from wakexr.core.units import convert
from wakexr.io.conventions.intervals import DAY, HOUR, Intervals, lengths_between
from wakexr.io.prices import NO_CURRENCY, read_prices
from wakexr.io.vocabulary.quantities import price_unit
from wakexr.studies.engine.periods import is_dated

_FORM = "Write it like '80 EUR/MWh', or give the DataArray a 'units' attribute like 'EUR/MWh'."
_CALENDAR = ("year", "month", "hour")


class Prices(NamedTuple):
    """`per_step` is in the currency for each GWh."""

    per_step: xr.Variable
    currency: str

    @classmethod
    def of(cls, prices: Any, steps: xr.DataArray) -> Self:
        """`steps` is the coordinate of the record's times or states."""
        array, steps = _in_utc(_array(prices, str(steps.name))), _in_utc(steps)
        unit = str(array.attrs.get("units") or price_unit(str(array.name)) or NO_CURRENCY)
        currency, _, energy = (part.strip() for part in unit.partition("/"))
        if not currency or not energy:
            raise InputError(f"prices: the unit {unit!r} is not money over energy. {_FORM}")
        energy = {"kwh": "kWh", "mwh": "MWh", "gwh": "GWh"}.get(energy.lower(), energy)
        values = _per_step(array, steps) / convert(1.0, energy, "GW h", "The energy in prices")
        if (gaps := ~np.isfinite(values)).any():
            raise InputError(
                f"prices has no value for {gaps.sum():,} of the {gaps.size:,} steps, first for "
                f"{np.ravel(steps.values)[gaps.ravel()][0]}. A step needs prices for the whole of "
                "its interval. Fill them, or give a table by 'month' and 'hour'."
            )
        return cls(xr.Variable(steps.dims, values), currency)


def _array(prices: Any, dim: str) -> xr.DataArray:
    if isinstance(prices, str) and (written := amount(prices)):
        if np.isnan(written[0]):
            raise InputError(
                f"prices: the number in {prices!r} is not clear. Write it with a decimal point and "
                "no thousands separator."
            )
        return xr.DataArray(written[0], attrs={"units": written[1] or "no unit"})
    if isinstance(prices, pd.Series) and _is_by_label(prices.index):
        return prices.rename_axis(dim).to_xarray().assign_attrs(prices.attrs)
    if isinstance(prices, str | os.PathLike | pd.Series | pd.DataFrame):
        return read_prices(prices)
    if hasattr(getattr(prices, "data", prices), "magnitude"):
        raise InputError(f"prices is a pint quantity, but pint knows no currencies. {_FORM}")
    if not isinstance(prices, xr.DataArray | xr.Dataset) and np.ndim(prices) == 0:
        prices = xr.DataArray(prices)
    if not isinstance(prices, xr.DataArray) or prices.dtype.kind not in "fiu":
        raise InputError(f"prices must be one price, or a DataArray of numbers. {_FORM}")
    return prices


def _is_by_label(index: pd.Index) -> bool:
    """Whether a Series runs along states or another calendar, which no table does."""
    numbered = index.dtype.kind in "fiu" and index.name not in _CALENDAR
    return numbered or isinstance(index, xr.CFTimeIndex)


def _in_utc(array: xr.DataArray) -> xr.DataArray:
    index = array.indexes.get("time")
    if getattr(index, "tz", None) is None:
        return array
    array = array.assign_coords(time=pd.DatetimeIndex(index).tz_convert(None))
    return array["time"] if array.name == "time" else array


def _per_step(prices: xr.DataArray, steps: xr.DataArray) -> np.ndarray:
    """The mean price over the interval of each step, or NaN."""
    if steps.dtype.kind != "M" or np.isnat(steps.values).any():
        return _by_label(prices, steps)
    times = np.ravel(steps.values).astype("M8[ns]")
    own = _intervals_of(times)
    if prices.dims == ("time",) and prices["time"].dtype.kind == "M" and prices.size:
        return _mean_over(prices.sortby("time"), times, own).reshape(steps.shape)
    if "time" in prices.dims:
        return _by_label(prices, steps)
    # A table by the calendar holds for whole hours.
    hours = np.ceil(own.length / HOUR).astype(int)
    owner = np.repeat(np.arange(times.size), hours)
    later = np.arange(owner.size) - (np.cumsum(hours) - hours)[owner]
    each = _by_label(prices, xr.DataArray(own.start[owner] + later * HOUR, name="time"))
    return (np.bincount(owner, each) / hours).reshape(steps.shape)


def _intervals_of(times: np.ndarray) -> Intervals:
    """An hourly step at 10:30 stands for 10:00 to 11:00, as it does at 10:00.

    Steps that are 7 or 25 hours apart are samples, and stand for one hour.
    """
    stamps, places = np.unique(times, return_inverse=True)
    length = lengths_between(stamps)[places]
    length = np.where(DAY % length == 0 * HOUR, length, np.minimum(length, HOUR))
    grid = np.where(HOUR % length == 0 * HOUR, length, HOUR)
    return Intervals(times - (times - np.datetime64(0, "ns")) % grid, length)


def _mean_over(prices: xr.DataArray, times: np.ndarray, steps: Intervals) -> np.ndarray:
    start, values = prices["time"].values.astype("M8[ns]"), prices.values.astype(float)
    if np.isnat(start).any() or (start[1:] == start[:-1]).any():
        raise InputError("prices must name each 'time' once.")
    length = prices["interval"].values if "interval" in prices.coords else lengths_between(start)
    end = np.minimum(start + length, np.append(start[1:], start[-1] + length[-1]))
    if np.isin(times, start).all():
        own = np.searchsorted(start, times)
        # Such prices were made for these very steps, even if those do not start on the hour.
        if start.size == times.size or (end[own] - start[own] >= steps.length).all():
            return values[own]
    known = np.isfinite(values)
    edges = (np.c_[start, end].ravel() - start[0]) / HOUR
    hours = (np.c_[steps.start, steps.start + steps.length] - start[0]) / HOUR

    def integral(heights: np.ndarray) -> np.ndarray:
        areas = np.c_[np.zeros(start.size), heights * ((end - start) / HOUR)]
        return np.diff(np.interp(hours, edges, np.cumsum(areas)))[:, 0]

    span = steps.length / HOUR
    covered = np.isclose(integral(known), span, rtol=1e-6)
    return np.where(covered, integral(np.where(known, values, 0)) / span, np.nan)


def _by_label(prices: xr.DataArray, steps: xr.DataArray) -> np.ndarray:
    """The price under each step's own labels, or NaN."""
    own = {str(steps.name): steps.values}
    if is_dated(steps):
        own |= {name: getattr(steps.dt, name).values for name in _CALENDAR}
    at, known = [], np.ones(steps.shape, bool)
    for dim in map(str, prices.dims):
        if dim not in own:
            raise InputError(f"prices may vary over {', '.join(own)} here, but not over {dim}.")
        if dim not in prices.indexes and (dim != steps.name or prices.sizes[dim] != steps.size):
            raise InputError(f"prices has no labels along '{dim}'. Add them as a coordinate.")
        index = prices.indexes.get(dim, pd.Index(np.ravel(own[dim])))
        if not index.is_unique or index.empty:
            raise InputError(f"prices must name each '{dim}' once.")
        at.append(index.get_indexer(np.ravel(own[dim])).reshape(steps.shape))
        known &= at[-1] >= 0
    return np.where(known, prices.values[tuple(at)], np.nan)
