"""Measured against modelled power, by the pattern of each unit's share with the wind direction."""

from typing import Any

import xarray as xr

from wakexr.core.errors import warn
from wakexr.core.units import quantify
from wakexr.studies.engine.periods import sector_coordinate
from wakexr.studies.engine.settings import Constants, Deflection, Settings
from wakexr.studies.meters.record import MeteredRecord
from wakexr.studies.meters.sampling import Sampled
from wakexr.studies.meters.scores import checked_losses, completed, scores


def compare(
    turbines: xr.Dataset,
    air: xr.Dataset,
    production: xr.Dataset,
    *,
    direction_uncertainty: Any = None,
    direction_offset: Any = None,
    clock_offset: Any = "auto",
    screen: bool = True,
    other_losses: Any = "4 %",
    sectors: int = 24,
    class_sectors: int = 12,
    yaw: Any = None,
    availability: Any = None,
    power_limit: Any = None,
    commissioning: bool = False,
    coriolis: bool = True,
    gravity_waves: bool = True,
    rigid_lid: bool = False,
    cell_size: Any = "500 m",
    deflection: Deflection = "disk",
    constants: Constants = None,
) -> xr.Dataset:
    """How well the model's wakes agree with metered production, overall and by stability.

    A unit's share of the metered total changes with the wind direction, almost only because of
    wakes. That pattern is compared, in steady hours at part load. The model runs in the wind at
    which it makes the metered total, so the weather's wind speed need not be right. A loss that
    all units share cannot be seen. The result is computed at once.

    Parameters
    ----------
    turbines, air : Dataset
        As for :func:`energy`. The turbines include the neighbours, which need no meter. `air` runs
        along ``time``: select from it the hours that you trust, and leave `production` whole.
    production : Dataset
        From :func:`open_production`: ``power`` along ``time`` in UTC, and along ``farm`` or
        ``turbine`` with the turbines' own labels. NaN is no reading. Any ``availability`` is used.
    direction_uncertainty : float or str, degrees, optional
        Smooth the model over a normal spread of directions, as in :func:`energy`. Hourly means
        with a distant vane need about 8°. ``"auto"`` takes the spread that fits best.
    direction_offset : float or str, degrees, optional
        Add this to the weather's direction. ``"auto"`` adds the offset that is found.
    clock_offset : str or None, time
        Take this off the meters' stamps, as in ``"1 h"``. By default, the offset that is found is
        taken off if it is beyond doubt, with a warning. None leaves the stamps as they are.
    screen : bool
        Look for outages, curtailment, derating and frozen values, and keep them out of the scores.
    other_losses : str or float, share
        What is lost between the rotors and the meters, other than to wakes.
    sectors, class_sectors : int
        How many direction sectors there are for all hours, and for one class of stability.
    yaw, availability, power_limit, commissioning : optional
        How the turbines run, as in :func:`wakexr.energy`.
    coriolis, gravity_waves, rigid_lid, cell_size, deflection, constants : optional
        Which model is solved, as in :func:`wakexr.energy`.

    Returns
    -------
    Dataset
        - ``measured_pattern``, ``modelled_pattern`` (percent): by ``sector`` and unit, how far the
          unit's share lies above its mean. A sector with no hours is NaN.
        - ``pattern_error`` (percent): the root mean square of their difference.
        - ``pattern_slope`` (1): of measured on modelled. Over 1, the model's wakes are too weak.
        - ``pattern_slope_error`` (1): its standard error, from resampling whole weeks.
        - ``hours``, ``hours_by_sector`` (h): the time that was used.
        - Each of these again with the suffix ``_by_stability``, and along ``class_sector``.
        - ``hours_left_out`` (h): the rest of the production's time, by the first ``reason``.
        - ``fault_hours`` (h): by ``fault`` and unit, the outages, curtailment, derating and so on.
        - ``clock_offset`` (h), ``direction_offset`` (degrees): as found, whether applied or not.
        - ``bias``, ``scatter`` (percent): of the model in the weather's own wind, and so only as
          good as that wind. They come again ``_by_month``, ``_by_speed`` and ``_by_sector``.
        - ``flag_count``: what was estimated or clamped in the steps that were used.

    Examples
    --------
    The model agrees with synthetic meters that it made itself:

    >>> import wakexr as wx
    >>> turbines = wx.synthetic.turbines().isel(turbine=slice(0, 12))
    >>> air = wx.atmosphere(wx.synthetic.weather(hours=1000))
    >>> check = wx.compare(turbines, air, wx.energy(turbines, air)[["power"]], other_losses=0)
    >>> round(float(check.pattern_slope.pint.magnitude), 2)
    1.0
    """
    settings = Settings.of(locals())
    lost = checked_losses(other_losses)
    sector_coordinate(sectors), sector_coordinate(class_sectors)
    record = MeteredRecord.of(turbines, air, production, clock_offset, screen)
    if record.readings.rated.size < 2:
        warn("With fewer than two meters there is no pattern of shares, but only the bias.")
    sampled = Sampled.of(record, settings, lost, direction_uncertainty, direction_offset)
    result = scores(sampled.sample, sampled, record.readings, (sectors, class_sectors))
    return quantify(completed(result, record, sampled, settings, lost))
