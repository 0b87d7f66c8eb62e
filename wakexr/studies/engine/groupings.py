"""What ``by=`` can name: each step's group by date, direction, speed, stability or a label."""

import re
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.air.similarity import NEUTRAL_LENGTH, STABILITY_CLASSES, stability_class
from wakexr.core.broadcasting import apply
from wakexr.core.errors import InputError
from wakexr.core.units import take
from wakexr.core.wind import components, speed_and_direction
from wakexr.studies.engine.periods import (
    SEASONS,
    along_steps,
    averaged_dim,
    is_dated,
    sector_coordinate,
    sector_index,
)

CALENDAR = ("season", "month", "year", "hour")
_LAST_SPEED = 30


class Grouping(NamedTuple):
    """Each step's place among the `labels`, or -1. It may differ between farms."""

    group: xr.Variable
    labels: xr.Variable


def listed(by: Any) -> list[Any]:
    return [] if by is None else list(by) if isinstance(by, list | tuple) else [by]


def with_sectors(by: Any, sectors: Any) -> list[Any]:
    """`by` as a list. To give another number of `sectors` than the usual is to ask for them."""
    return listed(by) + ["sector"] * (sector_coordinate(sectors).size != 12)


def labels_time(air: xr.Dataset, name: str) -> bool:
    """Whether the user has labels of this name for the steps, which then go before our own."""
    return name in air.variables and air[name].dims == (averaged_dim(air),)


def by_sector(direction: Any, sectors: int) -> Grouping:
    """Steps by a direction in degrees. A missing one is in no sector."""
    labels = sector_coordinate(sectors)
    index = sector_index(direction.variable.astype(float), sectors).fillna(-1)
    return Grouping(index.astype(np.int32), labels)


def by_stability(stability: Any) -> Grouping:
    """Steps by an inverse Obukhov length in 1/m. A missing one is in no class."""
    text = f"stability class, neutral where |L| > {NEUTRAL_LENGTH:g} m"
    labels = xr.Variable("stability", list(STABILITY_CLASSES), {"long_name": text})
    return Grouping(apply(stability_class, stability.variable, out=[np.int32]), labels)


def grouping_of(air: xr.Dataset, by: Any, sectors: int) -> tuple[str, Grouping]:
    if isinstance(by, str) and by == "sector":
        return by, by_sector(_direction(air), sectors)
    if isinstance(by, str) and by == "speed" and not labels_time(air, by):
        return by, _by_speed(air)
    if isinstance(by, str) and by == "stability" and not labels_time(air, by):
        name = "inverse_obukhov_length"
        stability = take(air, name, "m-1", "The atmosphere") if name in air else xr.DataArray(0.0)
        return by, by_stability(
            stability.mean("cluster") if "cluster" in stability.dims else stability
        )
    if (dim := averaged_dim(air)) not in air.dims:
        raise InputError("by needs an atmosphere with a 'time' dimension.")
    if isinstance(by, str) and by in air.variables:
        by = air[by]
    if isinstance(by, str):
        by = by.removeprefix("time.")
        if by not in CALENDAR:
            raise InputError(
                f"by={by!r} is unknown. Use 'season', 'month', 'year', 'hour', 'sector', "
                "'speed', 'stability', or a DataArray of labels along time."
            )
        if "record_time" in air.coords:
            raise InputError(
                f"by={by!r} needs every step of the record, since a condensed state stands for "
                "hours of many dates. Leave out wx.condense (--condense)."
            )
        if dim != "time" or not is_dated(air["time"]):
            raise InputError(f"by={by!r} needs an atmosphere whose 'time' holds dates.")
        by = getattr(air["time"].dt, by)
    values = along_steps(air, by, "by")
    name = re.sub(r"\W", "_", str(by.name or "label"))
    codes, found = pd.factorize(values, sort=True)
    if not found.size:
        raise InputError(f"by: every label of {name!r} is missing.")
    if name == "season" and set(found) <= set(SEASONS):
        found = np.array([season for season in SEASONS if season in found])
        codes = pd.Index(found).get_indexer(values)
    if found.dtype.kind in "OS":
        found = np.array([k.decode() if isinstance(k, bytes) else str(k) for k in found])
        if np.unique(found).size < found.size:
            raise InputError(f"by: {name!r} mixes text and numbers that read alike. Use one kind.")
    elif found.dtype.kind == "i":
        found = found.astype(np.int32) if abs(found).max() < 2**31 else found
    attrs = {"long_name": name} | ({"units": by.attrs["units"]} if "units" in by.attrs else {})
    return name, Grouping(xr.Variable(dim, codes), xr.Variable(name, found, attrs))


def _direction(air: xr.Dataset) -> xr.DataArray:
    """The layer wind's true direction; with weather by cluster, that of their mean wind."""
    direction = take(air, "wind_direction", "degree", "The atmosphere")
    if "cluster" in direction.dims:
        winds = components(take(air, "wind_speed", "m s-1", "The atmosphere"), direction)
        direction = speed_and_direction(*(wind.mean("cluster") for wind in winds))[1]
    return direction


def _by_speed(air: xr.Dataset) -> Grouping:
    """Bins of 1 m/s around each whole speed. The last one has no upper end."""
    name = "reference_wind_speed" if "reference_wind_speed" in air else "wind_speed"
    speed = take(air, name, "m s-1", "The atmosphere")
    speed = speed.mean("cluster") if "cluster" in speed.dims else speed
    attrs = {"units": "m s-1", "long_name": "middle of the bin of the free wind speed"}
    index = ((speed.variable + 0.5) // 1).clip(max=_LAST_SPEED).fillna(-1).astype(np.int32)
    return Grouping(index, xr.Variable("speed", np.arange(_LAST_SPEED + 1.0), attrs))


def joined(parts: Sequence[Grouping]) -> Grouping:
    """Every combination of the groups of `parts`, with the last one varying fastest."""

    def pair(first: Grouping, second: Grouping) -> Grouping:
        known, count = (first.group >= 0) & (second.group >= 0), second.labels.size
        index = (first.group * count + second.group + 1) * known - 1
        return Grouping(index, xr.Variable("combination", np.arange(first.labels.size * count)))

    return reduce(pair, parts)
