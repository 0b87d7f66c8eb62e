"""How much time each step stands for, and the labels by which steps are grouped."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.core.chunks import step_dim
from wakexr.core.errors import InputError, warn
from wakexr.core.units import dequantify, plain

SEASONS = ("DJF", "MAM", "JJA", "SON")
HOURS_PER_YEAR = 8760.0
_GAP_HOURS, _DAY, _MONTH = 6.0, 24.0, 744.0


def step_hours(ds: xr.Dataset | xr.DataArray) -> np.ndarray:
    """The hours that each step along ``time`` stands for: half the way to each neighbour.

    A gap in the record adds no weight. It is an interval of over a month, or one of over three
    times the median that is over a day, or over 6 hours and unlike both of its neighbours. Steps
    with no dates, or with nothing but gaps between them, count as one hour each.
    """
    if (times := _elapsed(ds)) is None:
        return np.ones(ds.sizes.get("time") or ds["time"].size)
    order = np.argsort(times, kind="stable")  # which is quick if they are sorted
    spans = np.diff(times[order]) / np.timedelta64(1, "h")
    if not (spans > 0).all():
        wrong = ds["time"].values[order][1:][~(spans > 0)][0]
        raise InputError(
            f"The atmosphere's time {wrong} is repeated or not a date. Drop it, for instance with "
            "drop_duplicates('time')."
        )
    if spans.min() == spans.max() <= _MONTH:  # the usual record, which needs none of the rest
        return np.full(times.size, spans[0])
    around = np.pad(spans, 1, constant_values=np.inf)
    before, after = around[:-2], around[2:]
    longest = np.where((spans == before) | (spans == after), _DAY, _GAP_HOURS)
    if (gap := spans > longest.clip(min=3 * np.median(spans)).clip(max=_MONTH)).all():
        return np.ones(times.size)
    spans = np.pad(np.where(gap, np.nan, spans), 1, constant_values=np.nan)
    left, right = spans[:-1], spans[1:]
    hours = (np.where(np.isnan(left), right, left) + np.where(np.isnan(right), left, right)) / 2
    hours[np.isnan(hours)] = np.nanmedian(spans)
    return hours[np.argsort(order)]


def absent_hours(ds: xr.Dataset | xr.DataArray) -> float:
    """The hours between the first and last step that fall in gaps of the record."""
    if (times := _elapsed(ds)) is None:
        return 0.0
    hours = step_hours(ds)
    ends = (hours[times.argmin()] + hours[times.argmax()]) / 2
    return max(round(np.ptp(times) / np.timedelta64(1, "h") + ends - hours.sum(), 6), 0.0)


def _elapsed(ds: xr.Dataset | xr.DataArray) -> np.ndarray | None:
    """Times that NumPy can subtract, in any calendar. None if there are no two dates."""
    if ds.sizes.get("time") == 1:
        return None
    times = ds["time"].values
    if times.size > 1 and isinstance(ds.indexes.get("time"), xr.CFTimeIndex):
        return (times - times[0]).astype("timedelta64[us]")
    return times if times.size > 1 and times.dtype.kind in "Mm" else None


def is_dated(time: Any) -> bool:
    """Whether `time` is a DataArray of dates, in any calendar."""
    usual = isinstance(time, xr.DataArray) and time.dtype.kind == "M"
    return usual or hasattr(getattr(time, "dt", None), "month")  # which works out every month


def months_of(ds: xr.Dataset | xr.DataArray) -> np.ndarray:
    """The month of each date along ``time``, from 0."""
    times = ds.coords.variables["time"].values
    usual = times.dtype.kind == "M"
    return times.astype("M8[M]").astype(int) % 12 if usual else ds["time"].dt.month.values - 1


def refuse_model_calendar(ds: xr.Dataset, source: str) -> None:
    """For what pairs the weather with measurements, hour by hour."""
    if isinstance(times := ds.indexes.get("time"), xr.CFTimeIndex):
        raise InputError(
            f"{source} has the calendar {times.calendar}, whose hours are not those of any "
            "measurement. Use a reanalysis, or, if they are real, convert_calendar('standard')."
        )


def coverage(times: pd.Index | None) -> dict[str, str | int]:
    """What a result records of its dates, since a selection of its variables may lose ``time``."""
    if not isinstance(times, pd.DatetimeIndex | xr.CFTimeIndex):
        return {}
    first, last = (times.min(), times.max()) if times.size > 1 else [times[0]] * 2
    return {
        "time_coverage_start": first.isoformat(),
        "time_coverage_end": last.isoformat(),
        "time_calendar": getattr(times, "calendar", "standard"),
        "time_steps": times.size,
    }


def as_standard(time: xr.DataArray) -> np.ndarray:
    """Dates of any calendar as NumPy's. A 30 February is the last moment of that month."""
    if time.dtype.kind == "M":
        return time.values
    month = ((time.dt.year.values - 1970) * 12 + time.dt.month.values - 1).astype("M8[M]")
    hours = (time.dt.day.values - 1) * 24 + time.dt.hour.values
    seconds = (hours * 60 + time.dt.minute.values) * 60 + time.dt.second.values
    return np.minimum(month + seconds.astype("m8[s]"), month + 1 - np.timedelta64(1, "s"))


def period(ds: xr.Dataset) -> str:
    """The dates that a record, or the states condensed from one, cover."""
    if "time" not in ds.coords or not is_dated(ds["time"]):
        return str(
            ds.attrs.get("period", "a wind climate" if "probability" in ds else "undated weather")
        )
    ends = (ds["time"].min(), ds["time"].max())
    return " to ".join(str(end.dt.strftime("%Y-%m-%d").item()) for end in ends)


def record_cautions(
    seasons: str | None, hours: float | None, absent: float, neutral_share: float
) -> list[str]:
    """Why annual figures from these `hours` of weather may not stand for a real year.

    `seasons` is the verdict on its months. Where there is none, its length is judged.
    """
    cautions = [seasons] if seasons else []
    years = 1 if hours is None or seasons is not None else hours / HOURS_PER_YEAR
    if years < 0.95 or abs(years - round(years)) > 0.05 * max(years, 1):
        cautions.append(
            f"Annual figures are scaled from {hours:,.0f} hours of weather, which is not a whole "
            "number of years, so the seasons are not evenly represented."
        )
    if neutral_share > 0.5:
        cautions.append(
            "In most steps the weather does not tell the stability, so the air is taken as neutral "
            "and the long wakes of stable hours are missed."
        )
    if absent:
        cautions.append(f"Gaps in the record leave out {absent:,.0f} hours.")
    return cautions


def averaged_dim(air: xr.Dataset) -> str:
    """What studies average over, if `air` has it: ``time``, or states with a ``probability``."""
    return step_dim(air.dims) if "probability" in air.variables else "time"


def step_weights(air: xr.Dataset, weights: Any) -> np.ndarray:
    """The user's `weights`, or else the hours of each step. States share the hours of one year."""
    if weights is not None:
        return _checked_weights(along_steps(air, weights, "weights"), "weights")
    if averaged_dim(air) == "time":
        return step_hours(air)
    probability = air["probability"]
    if probability.dims != ("state",):
        raise InputError("The atmosphere's 'probability' must run along 'state' alone.")
    shares = _checked_weights(plain(probability, "1", "probability").values, "probabilities")
    if abs(shares.sum() - 1) > 0.005:
        warn(
            f"The probabilities of the states add up to {shares.sum():.4g}. They are scaled to 1, "
            "so annual figures are those of a whole year of these states."
        )
    return shares * (HOURS_PER_YEAR / shares.sum())


def _checked_weights(values: np.ndarray, name: str) -> np.ndarray:
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "h")
    if values.dtype.kind not in "fiub" or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{name} must be finite numbers, none of them negative.")
    if not values.any():
        raise InputError(f"{name} are all zero. Give some time a positive weight.")
    return values.astype(float)


def along_steps(air: xr.Dataset, value: Any, name: str) -> np.ndarray:
    """The values of a DataArray that the user gave for every time step or state."""
    dim = averaged_dim(air)
    if isinstance(value, pd.Series):
        value = xr.DataArray(value.to_numpy(), {dim: value.index.to_numpy()}, name=value.name)
    if not isinstance(value, xr.DataArray) or value.dims != (dim,):
        raise InputError(f"{name} must be a DataArray whose only dimension is '{dim}'.")
    try:
        xr.align(value, air[dim], join="exact", copy=False)
    except ValueError as error:
        raise InputError(f"{name} must have the same {dim}s as the atmosphere.") from error
    return np.asarray(dequantify(value).values)


def sector_index(direction: Any, sectors: int) -> Any:
    """The sector of each direction in degrees, as a float. Sector 0 is centred on north."""
    return np.floor(direction * sectors / 360 + 0.5) % sectors


def sector_coordinate(sectors: int, dim: str = "sector") -> xr.Variable:
    """The middle direction of each sector."""
    if not isinstance(sectors, int | np.integer) or not 1 <= sectors <= 360:
        raise InputError(f"sectors is {sectors!r}. Give a whole number from 1 to 360.")
    attrs = {"units": "degree", "long_name": "middle of the sector that the wind comes from"}
    return xr.Variable(dim, np.arange(sectors) * 360 / sectors, attrs)


def by_step_and_turbine(power: xr.Dataset) -> list[Any]:
    """The names of an energy Dataset's large variables."""
    large = {step_dim(power.dims), "turbine"}
    return [name for name, array in power.items() if large <= set(array.dims)]
