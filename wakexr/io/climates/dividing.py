"""The cells of a climate at one point as states, and the notes that say how they were made."""

from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError, counted
from wakexr.core.units import scalar
from wakexr.io import limits
from wakexr.io.climates import states
from wakexr.io.climates.shares import probabilities
from wakexr.io.log import Log
from wakexr.io.records.climate import TERMS, Climate

DIRECTION_STEP, SPEED_STEP = 5.0, 0.5
_FEW_SPEEDS, _FINE_STEP = 10, 1.0
"""With fewer speeds to a sector, the default step is this one."""
_COARSE_SECTOR, _COARSE_SPEEDS = 10.0, 2.0
_TURNS_WITH_THE_WIND = ("wind_direction", "geostrophic_wind_direction", "eastward_wind")


class Steps(NamedTuple):
    """The largest steps asked for, in degrees and m/s. Infinity keeps the file's own."""

    direction: float | None
    speed: float | None

    @classmethod
    def of(cls, direction: Any, speed: Any) -> Self:
        def step(value: Any, unit: str, name: str) -> float | None:
            if isinstance(value, str) and value == "file":
                return np.inf
            return None if value is None else scalar(value, unit, name, positive=True)

        return cls(step(direction, "degree", "direction_step"), step(speed, "m/s", "speed_step"))


def width_of(cells: xr.Dataset) -> float | None:
    """The width of the sectors, if the directions stand for sectors."""
    direction = cells["direction"].values
    return states.sector_width(direction[np.isfinite(direction)], "speed" not in cells)


def divide(climate: Climate, cells: xr.Dataset, steps: Steps, log: Log) -> xr.Dataset:
    """`cells` along ``state``, each with one ``speed``, ``direction`` and ``probability``."""
    climate.check(cells)
    angles = np.unique(cells["direction"])
    if angles.size > 3 and 2 < np.nanmax(abs(angles)) < 6.3:
        raise InputError(
            f"{climate.label}: the directions never exceed 2π, so they look like radians. If so, "
            f"pass units={{'{climate.name('direction')}': 'rad'}}."
        )
    shares, calm = probabilities(cells["probability"].values, climate, log)
    cells, width = cells.assign(probability=("cell", shares)), width_of(cells)
    if climate.has_states and steps == (None, None):
        if width and width > _COARSE_SECTOR and "notes" not in cells.attrs:
            log.caution(
                f"{climate.label}: its states were kept, but their directions are {width:g}° "
                "apart, too far for wake losses. If they are sectors, pass direction_step=5."
            )
        return _with_calms(cells, calm, width).rename_dims(cell="state")
    if turning := [name for name in _TURNS_WITH_THE_WIND if name in cells]:
        raise InputError(
            f"{climate.label}: its states cannot be divided, since '{turning[0]}' would have to "
            "follow. Drop that, or leave out direction_step= and speed_step=."
        )
    if width:
        cells["direction"] = "cell", states.snapped(cells["direction"].fillna(0).values, width)
        if (held := np.unique(cells["direction"]).size) < round(360 / width):
            log.caution(
                f"{climate.label} has only {held} of the {360 / width:.0f} sectors of {width:.4g}°."
                " The wind is taken never to come from the others."
            )
    sectors = cells.isel(cell=shares > 0)
    cells = _by_speed(_taken(sectors, _speeds(sectors, steps.speed, climate, log), "speed"))
    if width is None:
        tell = log.note if "speed" in sectors else log.caution
        tell("The directions are not the centres of equal sectors, and were kept as they are.")
    else:
        cells = _taken(cells, _directions(cells, width, steps.direction, log), "direction")
    cells = _with_calms(cells, calm, width, sectors)
    read = counted(cells.sizes["cell"], "state")
    log.note(f"{climate.label} is a wind climate, read as {read}.")
    return cells.rename_dims(cell="state")


def _taken(cells: xr.Dataset, pieces: states.Pieces, name: str) -> xr.Dataset:
    cells = cells.isel(cell=pieces.cell)
    cells = cells.drop_vars(TERMS.keys() - {"probability", "direction", "speed"}, errors="ignore")
    shares = cells["probability"] * pieces.share
    return cells.assign({name: ("cell", pieces.value), "probability": shares})


def _check_count(count: float) -> None:
    remedy = "Pass a larger direction_step= or speed_step=."
    limits.check_limit(count, limits.MAX_WEATHER_STEPS, "states", "The wind climate", remedy)


def _speeds(cells: xr.Dataset, asked: float | None, climate: Climate, log: Log) -> states.Pieces:
    step = asked or SPEED_STEP
    if "weibull_a" in cells:
        step = step if np.isfinite(step) else SPEED_STEP
        scale, shape = cells["weibull_a"].values, cells["weibull_k"].values
        _check_count(states.counts(states.weibull_top(scale, shape), step).sum())
        log.note(f"The Weibull distributions were divided into steps of {step:g} m/s.")
        return states.of_weibulls(scale, shape, step)
    if "speed" in cells:
        low, high = _listed(cells["speed"].values, asked, climate, log)
    else:
        low, high = cells["speed_from"].values, cells["speed_to"].values
        if (endless := np.isinf(high)).any():
            high = np.where(endless, low + (high - low)[~endless].max(initial=1), high)
            log.note(f"The last speed bin has no end, and was ended at {high.max():g} m/s.")
        how = f"divided evenly into steps of at most {step:g} m/s"
        log.note(f"The speed bins were {how if np.isfinite(step) else 'taken at their middles'}.")
    _check_count(states.counts(high - low, step).sum())
    return states.of_bins(low, high, step)


def _listed(
    speed: np.ndarray, asked: float | None, climate: Climate, log: Log
) -> tuple[np.ndarray, np.ndarray]:
    """The edges of speeds that come without any. They have no width unless a step is asked for."""
    listed = np.unique(climate.cells["speed"].values)
    listed = listed[np.isfinite(listed)]
    gaps, name = np.diff(listed), climate.name("speed")
    if not gaps.size:
        log.tell(
            asked and np.isfinite(asked),
            f"The climate has one wind speed, {listed[0]:g} m/s, which was given no spread.",
        )
        return speed, speed
    if asked is None:
        log.note("The speeds were used as they are listed, since no edges of bins are given.")
        if (widest := gaps[listed[:-1] < 15].max(initial=0)) > _COARSE_SPEEDS:
            log.caution(
                f"{climate.label}: the speeds are up to {widest:.3g} m/s apart, so the energy is "
                "rough. If they are the middles of bins, pass speed_step='0.5 m/s' to fill these."
            )
        elif gaps.size > 5 and np.allclose(gaps, listed[0]):
            log.caution(
                f"{climate.label}: the speeds {listed[0]:g}, {listed[1]:g}, ... were taken as the "
                "middles of their bins. If they are upper edges, as in WAsP, the energy is too "
                f"high: pass names={{'speed_to': '{name}'}}. If not, pass speed_step='file'."
            )
    if asked is None or np.isinf(asked):
        return speed, speed
    log.note(
        "The listed speeds were taken as bins that meet half way between them, and divided evenly "
        f"into steps of at most {asked:g} m/s."
    )
    edges = np.r_[listed[0] - gaps[0] / 2, listed[:-1] + gaps / 2, listed[-1] + gaps[-1] / 2]
    index = np.searchsorted(listed, speed)
    return edges[index].clip(0), edges[index + 1]


def _by_speed(cells: xr.Dataset) -> xr.Dataset:
    """What is given at some speeds, interpolated to each cell's own."""
    for name in [name for name in cells.data_vars if "at_speed" in cells[name].dims]:
        table = cells[name].broadcast_like(cells["speed"]).sortby("at_speed")
        rows = zip(cells["speed"].values, table.transpose("cell", ...).values, strict=True)
        knots = table["at_speed"].values
        cells[name] = "cell", [np.interp(speed, knots, row) for speed, row in rows]
    return cells.drop_dims("at_speed", errors="ignore")


def _directions(cells: xr.Dataset, width: float, asked: float | None, log: Log) -> states.Pieces:
    centre = cells["direction"].values
    few = centre.size < _FEW_SPEEDS * np.unique(centre).size
    step = asked or (_FINE_STEP if few else DIRECTION_STEP)
    count = states.counts(width, step)
    _check_count(count * centre.size)
    if count > 1:
        log.note(
            f"Each sector of {width:.4g}° was divided evenly into steps of {width / count:.3g}°. "
            "For a case that is defined on the file's own directions, pass direction_step='file'."
        )
    else:
        rough = " Wake losses from so few directions are rough." * (width > _COARSE_SECTOR)
        log.note(f"The directions are the file's own, {width:.4g}° apart.{rough}")
    return states.of_sectors(centre, cells["speed"].values, width, step)


def _with_calms(
    cells: xr.Dataset, calm: float, width: float | None, sectors: xr.Dataset | None = None
) -> xr.Dataset:
    """`cells` and the calms, which the `sectors` share in proportion to their other winds."""
    if not calm:
        return cells
    rose = cells if sectors is None else sectors
    centres, index = np.unique(rose["direction"].fillna(0).values, return_inverse=True)
    shares: np.ndarray = np.bincount(index, rose["probability"].values)
    if width is None:
        centres, shares = centres[[shares.argmax()]], np.ones(1)
    slowest = np.full(centres.size, np.nanargmin(cells["speed"].values))
    calms = cells.isel(cell=slowest).assign(
        speed=("cell", np.zeros(centres.size)),
        direction=("cell", centres),
        probability=("cell", calm * shares / shares.sum()),
    )
    return xr.concat([cells, calms], "cell", data_vars="minimal", coords="minimal", compat="equals")
