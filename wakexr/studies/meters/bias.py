"""The model in the weather's own wind, beside the meters."""

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.studies.engine.groupings import grouping_of
from wakexr.studies.engine.settings import Settings
from wakexr.studies.meters.faults import Fault
from wakexr.studies.meters.matching import Trial
from wakexr.studies.meters.record import HOUR, MeteredRecord

_FIGURES = {
    "bias": ("percent", "modelled less metered energy, over the metered"),
    "scatter": ("percent", "standard deviation of modelled less metered power, over the rated"),
    "bias_hours": ("h", "time that the bias and the scatter rest on"),
}


def bias(
    record: MeteredRecord,
    settings: Settings,
    lost: float,
    turning: tuple[float, float],
    sectors: int,
) -> xr.Dataset:
    """The bias and the scatter of all readings without a fault, at any load.

    `turning` is the direction's offset and its spread, in degrees.
    """
    readings, (offset, spread) = record.readings, turning
    valid = record.faults.kind == Fault.NONE
    rows = valid.any(axis=1) & record.stamps.notna()
    valid, air = valid[rows], record.air_at(rows)
    run = record.as_run(settings, rows)
    made = Trial(record.turbines, air, run, readings.member, offset=offset).smoothed(spread)
    modelled, measured = (
        np.where(valid, power, 0.0)
        for power in (made.power * (1 - lost), readings.power.to_numpy(float)[rows])
    )
    steps = pd.DataFrame({"modelled": modelled.sum(axis=1), "measured": measured.sum(axis=1)})
    steps["miss"] = (steps["modelled"] - steps["measured"]) / (valid @ readings.rated)

    def figures(group: np.ndarray, count: int) -> dict[str, np.ndarray]:
        groups, every = steps.groupby(group), np.arange(count)
        sums = groups.sum().reindex(every)
        return {
            "bias": _over(sums["modelled"].to_numpy(), sums["measured"].to_numpy()),
            "scatter": 100 * groups["miss"].std().reindex(every).to_numpy(),
            "bias_hours": groups.size().reindex(every, fill_value=0).to_numpy()
            * (readings.step / HOUR),
        }

    def attrs(name: str, text: str = "") -> dict[str, str]:
        return {"units": _FIGURES[name][0], "long_name": _FIGURES[name][1] + text}

    whole = figures(np.zeros(len(steps), int), 1)
    result = xr.Dataset({name: ((), values[0], attrs(name)) for name, values in whole.items()})
    for by in ("month", "speed", "sector"):
        group, labels = grouping_of(air, by, sectors)[1]
        result.coords[by] = labels
        for name, values in figures(np.broadcast_to(group, len(steps)), labels.size).items():
            result[f"{name}_by_{by}"] = (by, values, attrs(name, f", by {by}"))
    by_unit = _over(modelled.sum(axis=0), measured.sum(axis=0))
    result["unit_bias"] = (readings.kind, by_unit, attrs("bias", ", by metered unit"))
    return result


def _over(modelled: np.ndarray, measured: np.ndarray) -> np.ndarray:
    return 100 * (modelled / np.where(measured > 0, measured, np.nan) - 1)
