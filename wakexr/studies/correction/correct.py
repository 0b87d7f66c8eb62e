"""``correct_weather``: measure, correlate, predict."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wakexr import synthetic
from wakexr.air.atmosphere import with_units
from wakexr.core.errors import InputError
from wakexr.core.units import scalar
from wakexr.farms.fleet import Fleet
from wakexr.io.log import Log
from wakexr.studies.correction import checks
from wakexr.studies.correction.fit import LEAST_HOURS, Lines, held_out, long_term_error
from wakexr.studies.correction.other_variables import moved, with_wind
from wakexr.studies.correction.records import USUAL_HEIGHT, Wind, concurrent, own_height, series
from wakexr.studies.engine.periods import sector_coordinate

_RECORD, _SITE = "The weather", "The measurement"


def correct_weather(
    weather: xr.Dataset, measured: xr.Dataset, *, height: Any = None, sectors: int = 12
) -> xr.Dataset:
    """Correct a long record by a mast or lidar at the site: measure, correlate, predict.

    In each sector of the record's direction, a line gives the record's speed the measured mean and
    variance over the concurrent hours, and the direction is turned by the mean difference. The
    other winds, u* and the stress follow, so that the record keeps its own shear.

    Parameters
    ----------
    weather : Dataset
        The long record at one place, from :func:`open_weather` or built by hand.
    measured : Dataset
        The site's own wind, in the same form. It may have gaps, and a finer time step.
    height : str or Quantity, length, optional
        The height at which the two are compared, which is best the hubs'. Each wind is brought
        there by its own profile or shear. The default is the measurement's ``reference_height``.
    sectors : int, default 12
        The number of sectors. One with under 100 concurrent hours is pooled with its neighbours.

    Returns
    -------
    Dataset
        `weather` as it would be at the measurement, in memory, for :func:`atmosphere`. Any
        ``speed_up`` becomes relative to that place. ``notes`` sums up these attributes:

        - ``correction_wind_error``, ``correction_energy_error``: one standard deviation of the
          long-term mean wind and of a generic turbine's energy, as shares. They come from blocks
          of time that were held out, and leave out the error of the instrument itself.
        - ``correction_hourly_error`` (m/s): the root-mean-square error of a held-out step.
        - ``correction_correlation``, ``correction_hours``: of the concurrent speeds.
        - ``correction_height`` (m), ``correction_mean_ratio``: where the winds were compared, and
          the long-term mean wind there over what it was.
        - ``correction_measured_height`` (m): the measurement's own height that is nearest to it.
        - ``correction_sector`` (degrees), ``correction_slope``, ``correction_offset`` (m/s),
          ``correction_turn`` (degrees clockwise), ``correction_sector_hours``: the fit by sector.
        - ``correction_pooled_sectors``, ``correction_clamped_steps``: how many sectors were
          pooled, and in how many near calms the line was held at zero or at its largest factor.

    Raises
    ------
    InputError
        If either is not a dated series at one place, if they share under two days, or if they
        hardly correlate.

    References
    ----------
    Rogers et al. (2005).

    Examples
    --------
    >>> import wakexr as wx
    >>> record = wx.synthetic.weather(hours=2 * 8760)
    >>> mast = record.isel(time=slice(0, 8760))
    >>> mast = mast.assign(reference_wind_speed=1.05 * mast.reference_wind_speed)
    >>> round(wx.correct_weather(record, mast).correction_mean_ratio, 3)
    1.05
    """
    centres, log = sector_coordinate(sectors).values, Log()
    ds, measured = series(weather, _RECORD), series(measured, _SITE)
    if "quality" in ds and "rayleigh_friction" in ds:
        raise InputError(
            "The weather is already an atmosphere, whose derived values would not follow. Correct "
            "the weather first, and pass the result to wx.atmosphere."
        )
    log.inherit(ds.attrs)
    told = filter(None, str(measured.attrs.get("notes", "")).split("\n"))
    log.inherit({**measured.attrs, "notes": "\n".join(f"{_SITE}: {line}" for line in told)})
    heights = own_height(ds, _RECORD), own_height(measured, _SITE)
    level = heights[1] if height is None else scalar(height, "m", "height", positive=True)
    level = next(z for z in (level, heights[0], USUAL_HEIGHT) if np.isfinite(z))
    record, site = Wind.of(ds, level, _RECORD), Wind.of(measured, level, _SITE)
    pairs, hours = concurrent(record, site)
    one_sided = checks.overlap(record, site, hours, log)
    checks.agreement(record, site, pairs, log)
    checks.heights(*heights, level, log)

    lines = Lines.fit(pairs, sectors, record.step)
    speed, turn = lines.speed(record.speed, record.direction), lines.turned(record.direction)
    factor = _ratio(speed, record.speed)
    result = with_wind(ds, record, factor, turn)
    if not abs(level - heights[0]) < 0.5:  # the law that leads to that height has changed a little
        factor *= _ratio(speed, Wind.of(result, level, _RECORD).speed)
        result = with_wind(ds, record, factor, turn)

    held = held_out(pairs, sectors, record.step)
    error = partial(long_term_error, pairs=pairs, held=held, corrected=speed, one_sided=one_sided)
    clamped = abs(speed - lines.line(record.speed, record.direction)) > 1e-6
    facts = {
        "wind_error": error(np.asarray),
        "energy_error": error(_generic_power()),
        "hourly_error": float(np.sqrt(np.mean((held[0] - pairs.site_speed) ** 2))),
        "correlation": pairs.correlation,
        "hours": hours.size * record.step,
        "height": level,
        "measured_height": site.known_height,
        "mean_ratio": float(np.nanmean(speed) / np.nanmean(record.speed)),
        "sector": centres.tolist(),
        "slope": lines.slope.tolist(),
        "offset": lines.offset.tolist(),
        "turn": lines.turn.tolist(),
        "sector_hours": lines.hours.tolist(),
        "pooled_sectors": int((lines.hours < LEAST_HOURS).sum()) * (sectors > 1),
        "clamped_steps": int(clamped.sum()),
    }
    _tell(facts, hours, log)
    result = moved(result, measured, log)
    attrs = {f"correction_{name}": value for name, value in facts.items()}
    return with_units(result.assign_attrs(attrs | log.close()))


def _ratio(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """It is 1 in a calm, and NaN in a missing step."""
    return np.divide(new, old, out=np.ones(old.shape), where=old != 0)


def _generic_power() -> Any:
    fleet = Fleet.of(synthetic.turbines())
    return partial(np.interp, xp=fleet.curve_speed[0], fp=fleet.curve_power[0], left=0, right=0)


def _tell(facts: dict[str, Any], hours: np.ndarray, log: Log) -> None:
    first, last = pd.to_datetime(hours[[0, -1]], unit="h")
    log.note(
        f"The wind is corrected by {facts['hours']:,.0f} hours of measurement at "
        f"{facts['height']:g} m, from {first:%Y-%m-%d} to {last:%Y-%m-%d} (variance ratio by "
        f"sector, correlation {facts['correlation']:.3f}). Its long-term mean changes by "
        f"{facts['mean_ratio'] - 1:+z.1%}. The cross-validated error, as one standard deviation, "
        f"is {facts['wind_error']:.1%} of that mean and {facts['energy_error']:.1%} of the energy."
    )
    if count := facts["pooled_sectors"]:
        log.note(
            f"{count} of {len(facts['sector'])} sectors have under {LEAST_HOURS:g} concurrent "
            "hours, and were pooled with their neighbours."
        )
    if count := facts["clamped_steps"]:
        log.note(
            f"In {count:,} near calms the corrected speed was held at zero, or at twice the "
            "largest ratio of the mean speeds."
        )
