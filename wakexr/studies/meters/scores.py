"""A comparison as a Dataset."""

from typing import Any

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.quality import count_flags
from wakexr.core.units import scalar
from wakexr.studies.engine.periods import period, sector_coordinate, sector_index
from wakexr.studies.engine.provenance import provenance
from wakexr.studies.engine.settings import Settings
from wakexr.studies.meters.bias import bias
from wakexr.studies.meters.faults import Fault
from wakexr.studies.meters.pattern import Sample, score
from wakexr.studies.meters.readings import Readings
from wakexr.studies.meters.record import HOUR, MeteredRecord
from wakexr.studies.meters.sampling import Sampled

_SCORES = {
    "measured_pattern": ("percent", "measured change of the unit's share with the direction"),
    "modelled_pattern": ("percent", "modelled change of the unit's share with the direction"),
    "pattern_error": ("percent", "root mean square of the measured less the modelled pattern"),
    "pattern_slope": ("1", "slope of measured on modelled: over 1, the model's wakes are too weak"),
    "pattern_slope_error": ("1", "standard error of the slope"),
}


def checked_losses(other_losses: Any) -> float:
    if not 0 <= (lost := scalar(other_losses, "1", "other_losses")) <= 0.5:
        raise InputError(f"other_losses is {lost:.0%}. Give 0 to 50%, like '4 %'.")
    return lost


def scores(
    sample: Sample, sampled: Sampled, readings: Readings, sectors: tuple[int, int]
) -> xr.Dataset:
    """The patterns of `sample` and their scores, in the `sectors` of all hours and of a class."""
    result = _of_hours(sample, readings, "sector", sectors[0])
    if result["pattern_error"].isnull() and readings.rated.size > 1:
        raise InputError("The usable hours all have one wind direction. Give a longer record.")
    group, labels = sampled.classes
    each = [
        _of_hours(sample.at(group.values == number), readings, "class_sector", sectors[1])
        for number in range(labels.size)
    ]
    for name, values in xr.concat(each, "stability").items():
        result[f"{name}_by_stability"] = values
    units = (readings.kind, readings.power.columns.to_numpy(), {"long_name": "metered unit"})
    return result.assign_coords({"stability": labels, readings.kind: units})


def _of_hours(sample: Sample, readings: Readings, dim: str, sectors: int) -> xr.Dataset:
    sector = sector_index(sample.direction, sectors).astype(int)
    found = {
        name: ((dim, readings.kind)[: np.ndim(values)], values, *_SCORES[name])
        for name, values in score(sample, sector, sectors)._asdict().items()
    }
    hours = np.bincount(sector, minlength=sectors) * (readings.step / HOUR)
    found["hours"] = ((), hours.sum(), "h", "time that was compared")
    found["hours_by_sector"] = ((dim,), hours, "h", "time that was compared in the sector")
    return as_dataset(found).assign_coords({dim: sector_coordinate(sectors, dim)})


def completed(
    result: xr.Dataset, record: MeteredRecord, sampled: Sampled, settings: Settings, lost: float
) -> xr.Dataset:
    """The scores in `result`, with the bias of these `settings` and the account of the record."""
    trial, kind = sampled.trial, record.readings.kind
    turning = trial.offset, sampled.spread
    result = result.merge(
        bias(record, settings, lost, turning, result.sizes["sector"]), compat="equals", join="exact"
    )
    left_out = list(sampled.left_out.values())
    account = as_dataset(
        {
            "hours_left_out": ("reason", left_out, "h", "time of the production that was left out"),
            "fault_hours": (("fault", kind), record.fault_hours, "h", "time that shows a fault"),
            "clock_offset": ((), record.lag, "h", "how much later the meters' stamps seem"),
            "direction_offset": ((), sampled.offset, "degree", "what the direction seems to lack"),
            "direction_uncertainty": (
                (),
                sampled.spread,
                "degree",
                "spread that was smoothed over",
            ),
        }
    )
    result.update(account)
    result["flag_count"] = count_flags(xr.DataArray(sampled.made.quality))
    result.attrs = {
        "title": "wakexr comparison",
        "period": period(xr.Dataset(coords={"time": sampled.times.values})),
        "other_losses": lost,
        "applied_clock_offset_hours": record.shift,
        "applied_direction_offset_degrees": trial.offset,
        **({"direction_uncertainty_degrees": sampled.spread} if sampled.spread else {}),
        "cautions": "\n".join(record.cautions + sampled.cautions),
        **trial.steps(constants=settings.constants).attrs,
        **provenance(record.turbines, record.air),
    }
    faults = [fault.name.lower() for fault in Fault][1:]
    return result.assign_coords(
        reason=("reason", list(sampled.left_out), {"long_name": "why the time was left out"}),
        fault=("fault", faults, {"long_name": "what the meter shows that is not wake"}),
    )


def as_dataset(found: dict[str, tuple]) -> xr.Dataset:
    """From the dimensions, the values, the unit and the long name of each variable."""
    return xr.Dataset(
        {
            name: (dims, values, {"units": unit, "long_name": text})
            for name, (dims, values, unit, text) in found.items()
        }
    )
