"""The meters' readings, checked and matched to the turbines."""

from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.units import dataset, take
from wakexr.farms.fleet import Fleet, farm_names

POSSIBLE = 1.25
"""The most that a unit can make, over the top of its curves, which may be of a weaker version."""
_AND = " + "
"""It joins the names of the farms that one meter covers."""


@dataclass(frozen=True)
class Readings:
    """`power` in W has a row for each time, in order, and a column for each metered unit.

    The units are of the `kind` "farm" or "turbine". `member` (turbine, unit) says what each
    meters, and `rated` is their rated power. `availability` is laid out like `power`.
    """

    kind: str
    power: pd.DataFrame
    availability: pd.DataFrame | None
    member: np.ndarray
    rated: np.ndarray

    @classmethod
    def of(cls, production: xr.Dataset, turbines: xr.Dataset) -> Self:
        production = dataset(production, "The production")
        power = take(production, "power", "W", "The production")
        dims = [dim for dim in ("farm", "turbine") if set(power.dims) == {"time", dim}]
        if not dims or not set(power.dims) <= set(power.indexes):
            raise InputError(
                f"The production's 'power' has the dimensions {power.dims}. Give it 'time' and "
                "either 'farm' or 'turbine', each with its labels as a coordinate."
            )

        def table(values: xr.DataArray) -> pd.DataFrame:
            return values.broadcast_like(power).transpose("time", dims[0]).to_pandas().sort_index()

        _check_times(power.indexes["time"])
        availability = None
        if "availability" in production:
            availability = table(take(production, "availability", "1", "The production"))
            if ((availability < 0) | (availability > 1)).any(axis=None):
                raise InputError(
                    "The production's 'availability' must lie between 0 and 1. If it is in "
                    "percent, give it that unit."
                )
        kind, member = _members(power[dims[0]].values.astype(str), turbines, dims[0])
        rated = Fleet.of(turbines).rated_power @ member
        readings = cls(kind, table(power), availability, member, rated)
        readings._check_sizes()
        return readings

    @property
    def step(self) -> pd.Timedelta:
        return usual_step(self.power.index)

    def _check_sizes(self) -> None:
        """A wrong unit would pass for another wind, and so for other wakes."""
        for name, load in (self.power / self.rated).quantile(0.99).items():
            if not 0.02 < load <= POSSIBLE:
                found = "no reading" if np.isnan(load) else f"{load:.3g} times its rated power"
                raise InputError(
                    f"The production of {name!r} reaches {found}. Check the unit of 'power' and "
                    f"which turbines it meters, or drop that {self.kind}."
                )


def usual_step(times: pd.Index) -> pd.Timedelta:
    """The commonest time between two stamps, which gaps do not change."""
    return times.sort_values().to_series().diff().mode().iloc[0]


def _check_times(times: pd.Index) -> None:
    if not isinstance(times, pd.DatetimeIndex) or times.hasnans or times.size < 2:
        raise InputError("The production's 'time' must hold two or more dates, with none missing.")
    if times.tz is not None:
        raise InputError(
            "The production's times have a time zone. Give them in UTC without one: "
            "production.assign_coords(time=production.indexes['time'].tz_convert(None))."
        )
    if times.has_duplicates:
        raise InputError(
            f"The production's time {times[times.duplicated()][0]} is repeated, as local times "
            "are in autumn. Give the times in UTC, each once."
        )


def _members(units: np.ndarray, turbines: xr.Dataset, kind: str) -> tuple[str, np.ndarray]:
    """What the `units` are, and which turbines each meters. Only case and blanks may differ."""
    names = {"farm": farm_names(turbines), "turbine": turbines["turbine"].values.astype(str)}
    found = {each: [_covered(unit, labels) for unit in units] for each, labels in names.items()}
    if not any(c.any() for c in found[kind]) and all(c.any() for c in found["turbine"]):
        kind = "turbine"  # a file need not say that its columns are turbines
    member = np.transpose(found[kind])
    if unknown := [repr(str(unit)) for unit in units[~member.any(axis=0)]]:
        known = [str(name) for name in dict.fromkeys(names[kind])]
        raise InputError(
            f"The turbines have no {kind} {', '.join(unknown)}. Rename or drop these in the "
            "production, as meters= of wx.open_production does. Choose from: "
            f"{', '.join(known[:30])}{', ...' * (len(known) > 30)}."
        )
    if (twice := member.sum(axis=1) > 1).any():
        name = str(names[kind][twice][0])
        raise InputError(f"The production has the {kind} {name!r} twice. Add its meters up.")
    return kind, member


def _covered(unit: str, names: np.ndarray) -> np.ndarray:
    """The turbines of these `names` that a meter covers. None, if any part of it is unknown."""
    spellings = Counter(map(_key, set(names)))
    ours = {_key(name): name for name in set(names) if spellings[_key(name)] == 1}
    for parts in ([unit], unit.split(_AND)):
        meant = [part if part in names else ours.get(_key(part)) for part in parts]
        if None not in meant:
            return np.isin(names, np.array(meant))
    return np.zeros(names.size, bool)


def _key(name: str) -> str:
    return " ".join(name.casefold().split())
