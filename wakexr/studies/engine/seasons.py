"""Whether a record covers the months as a year does, and the weights that make it do so."""

from itertools import groupby
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from wakexr.core.errors import InputError, counted, first_in_call, warn
from wakexr.studies.engine.periods import (
    averaged_dim,
    is_dated,
    months_of,
    step_hours,
    step_weights,
)

GIVEN, BY_MONTH = "given", "months weighted evenly"
"""What the attribute ``weights`` of a result says, unless the steps have their usual weights."""
CAUTION = "season_caution"
"""The attribute in which condensed states keep the verdict on their record."""

_USUAL = {"time": "length of each time step", "state": "probability of each state"}
_MONTHS: tuple[str, ...] = ("January", "February", "March", "April", "May", "June", "July")
_MONTHS += ("August", "September", "October", "November", "December")
_CALENDAR = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) / 365
_MISPLACED = 0.05
"""The share of a record's time that may lie in the wrong months, as when a year lacks 18 days."""
_FEWEST_STEPS = 100
"""Power varies by about 80% of its mean, so the mean of this many lone steps errs by 8%."""
_WEEK = 168.0


def weighting(air: xr.Dataset, weights: Any) -> str:
    """What a result records of the keyword `weights`."""
    along = averaged_dim(air)
    condensed_evenly = along == "state" and air.attrs.get("weights") == BY_MONTH
    if not isinstance(weights, str):
        return GIVEN if weights is not None else BY_MONTH if condensed_evenly else _USUAL[along]
    if weights != "months":
        raise InputError(f"weights is {weights!r}. Give 'months', or a DataArray along '{along}'.")
    if not (condensed_evenly or _has_dates(air)):
        raise InputError(
            "weights='months' needs an atmosphere whose 'time' holds dates. For condensed states, "
            "pass it to wx.condense."
        )
    return BY_MONTH


def weights_of(air: xr.Dataset, missing: xr.Variable, weights: Any) -> xr.Variable:
    """The weight of each step. Those by month depend on what is `missing`, and are as lazy."""
    along = averaged_dim(air)
    if weighting(air, weights) == GIVEN:
        return xr.Variable(along, step_weights(air, weights))
    if weights is None or along == "state":
        return xr.Variable(along, step_weights(air, None))
    record = {"month": months_of(air), "hours": step_hours(air)}
    _evened(np.array(False), **record)  # the dates alone may leave a month empty
    return xr.apply_ufunc(
        _evened,
        missing.chunk({"time": -1}) if missing.chunks else missing,
        kwargs=record,
        input_core_dims=[["time"]],
        output_core_dims=[["time"]],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float],
    )


def _evened(missing: np.ndarray, month: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """`hours` scaled so that each month has its share of the year, with the same total."""
    held = np.bincount(month, hours * ~missing, 12)
    if not held.all():
        raise InputError(
            f"weights='months' needs weather in every month, but there is none in "
            f"{_named(held == 0)}. Add those months, or leave the keyword out."
        )
    return hours * (_CALENDAR * held.sum() / held)[month]


def season_caution(air: xr.Dataset, missing: np.ndarray, weighted: str) -> str | None:
    """Why the record cannot stand for a year: "" if it can, and None if that is not known.

    A wind climate, undated steps and the user's own weights tell nothing of the seasons.
    """
    if weighted == GIVEN or not _has_dates(air):
        return air.attrs.get(CAUTION) if weighted != GIVEN and "state" in air.dims else None
    return _caution(missing, months_of(air), step_hours(air), weighted)


def _caution(missing: np.ndarray, month: np.ndarray, hours: np.ndarray, weighted: str) -> str:
    held, steps = np.bincount(month, hours * ~missing, 12), np.count_nonzero(~missing)
    ratio = held / (held.sum() or 1) / _CALENDAR
    if weighted == BY_MONTH:
        fault = f"less than a week of {_named(held < _WEEK)}" * bool((held < _WEEK).any())
    elif not held.all():
        fault = f"nothing of {_named(held == 0)}"
    else:
        least, most = ratio.argmin(), ratio.argmax()
        fault = f"{held[least]:,.0f} of {_MONTHS[least]} but {held[most]:,.0f} of {_MONTHS[most]}"
        fault *= bool(abs(ratio - 1) @ _CALENDAR / 2 > _MISPLACED)
    if fault:
        return (
            f"Annual figures are scaled from {held.sum():,.0f} hours of weather, with {fault}, so "
            "the seasons are not evenly represented."
        )
    few = counted(steps, "step")
    text = f"Annual figures rest on {few} of weather, too few to represent the seasons."
    return text if steps < _FEWEST_STEPS else ""


def warn_of_seasons(air: xr.Dataset, missing: xr.Variable, weighted: str) -> da.Array | None:
    """Warn, once in a call of the user's, if annual figures of this record would mislead.

    If the dates are sound but `missing` is lazy, the warning is left to the task that is returned.
    """
    along = averaged_dim(air)
    if missing.sizes.get(along, 1) == 1 or not first_in_call("seasons"):
        return None
    lost: Any = missing.any([dim for dim in missing.dims if dim != along]).data
    lazy = isinstance(lost, da.Array)
    caution = season_caution(air, np.zeros(lost.shape, bool) if lazy else lost, weighted)
    _warn(caution, weighted)
    if caution != "" or not lazy or along == "state":
        return None
    record = (months_of(air), step_hours(air), weighted)
    return lost.rechunk(-1).map_blocks(_warn_later, *record, drop_axis=0, meta=np.empty((), bool))


def _warn_later(
    missing: np.ndarray, month: np.ndarray, hours: np.ndarray, weighted: str
) -> np.ndarray:
    _warn(_caution(missing, month, hours, weighted), weighted)
    return np.array(True)


def _warn(caution: str | None, weighted: str) -> None:
    if caution:
        even = " If every month has some, weights='months' (--weights months) evens them out."
        warn(f"{caution} Give whole years of weather.{even * (weighted != BY_MONTH)}")


def _has_dates(air: xr.Dataset) -> bool:
    return averaged_dim(air) == "time" and "time" in air.dims and is_dated(air["time"])


def _named(chosen: np.ndarray) -> str:
    """Such as "February, April to September"."""
    runs = [list(run) for wanted, run in groupby(range(12), chosen.__getitem__) if wanted]
    return ", ".join(" to ".join(_MONTHS[n] for n in sorted({run[0], run[-1]})) for run in runs)
