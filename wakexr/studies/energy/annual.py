"""What each turbine makes, and who takes it from whom."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from wakexr.core.units import quantify
from wakexr.studies.energy.prices import Prices
from wakexr.studies.energy.regions import with_regions
from wakexr.studies.energy.sums import NAMES, summarise
from wakexr.studies.engine.groupings import labels_time, with_sectors
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.periods import is_dated
from wakexr.studies.engine.settings import Constants, Deflection, Names, Settings, selected
from wakexr.studies.engine.smoothing import smoothed_powers
from wakexr.studies.engine.steps import Steps
from wakexr.studies.engine.time_groups import Groups

_TASK_WORK = 180_000
"""Rotors times steps that are worth a task of their own: about a tenth of a second."""


def energy(
    turbines: xr.Dataset,
    air: xr.Dataset,
    *,
    by: Any = None,
    yaw: Any = None,
    availability: Any = None,
    power_limit: Any = None,
    commissioning: bool = False,
    prices: Any = None,
    direction_uncertainty: Any = None,
    weights: xr.DataArray | str | None = None,
    sectors: int = 12,
    coriolis: bool = True,
    gravity_waves: bool = True,
    rigid_lid: bool = False,
    cell_size: Any = "500 m",
    deflection: Deflection = "disk",
    constants: Constants = None,
    regions: str | None = None,
    variables: Names = None,
) -> xr.Dataset:
    """Each turbine's power at every step, the annual energy (AEP), and the causes of its losses.

    Gaussian wakes hand over to the two-layer model, which also gives the blockage. Thrust follows
    the waked wind. The result is lazy, and every ``compute`` solves the steps again, so select all
    that you need first. A single step is solved at once, which is quicker.

    Parameters
    ----------
    turbines : Dataset
        From :func:`wakexr.open_turbines`.
    air : Dataset
        From :func:`wakexr.atmosphere`. Annual figures are means over ``time``, or over the
        ``state`` of a wind climate. Any other dimension is kept.
    by : str, DataArray or a list of these, optional
        Groups of steps, as in :func:`wakexr.climatology`: ``"month"``, ``"year"``, ``"hour"``,
        ``"speed"``, or labels along ``time``. ``"season"``, ``"sector"`` and ``"stability"`` are
        always given. A pair in the list, as in ``[("month", "hour")]``, gives a table by both.
    yaw : float or DataArray, degrees, optional
        The rotors' angle from the wind, anticlockwise seen from above. A DataArray may vary over
        ``turbine`` and the dimensions of `air`. Or it is a table by ``hub_direction`` and
        ``hub_speed``, such as the ``yaw_table`` of :func:`optimise_yaw`, which is interpolated.
    availability : float or DataArray, from 0 to 1, optional
        The share of each turbine that runs, given like `yaw`. It scales power, gross as well as
        net, and the wake.
    power_limit : str, Quantity or DataArray, power or share of rated power, optional
        Curtailment or derating, such as ``"8 MW"`` or ``"80 %"``, given like `yaw`. NaN is no
        limit. A limited rotor has less thrust, and its gross energy stays as it is.
    commissioning : bool
        Run each turbine from its ``commissioning_date`` to any ``decommissioning_date``.
    prices : str, path, Series or DataArray, money for each MWh, optional
        One price, such as ``"80 EUR/MWh"``, or prices along ``time`` or by ``month`` and ``hour``.
    direction_uncertainty : float or str, degrees, optional
        Average each step over a normal spread of directions with this standard deviation, to
        compare with SCADA data. At 5°, each step is solved 17 times.
    weights : "months" or DataArray, any unit, optional
        A weight for every time step, in place of its length. ``"months"`` gives each month its
        share of a year, for a record that covers them unevenly and so draws a warning.
    sectors : int
        How many direction sectors there are. The first is centred on north.
    coriolis, gravity_waves : bool
        False sets f, or g' and N, to zero and leaves the other parameters as they are.
    rigid_lid : bool
        Solve the limit of an infinitely strong inversion.
    cell_size : str or Quantity, length
        The largest cell of the pressure field, up to 500 m. The attribute ``cell_size_m`` of the
        result is the cell that was used.
    deflection : str
        What moves near wakes sideways: ``"disk"``, the yawed actuator disk, or ``"coriolis"``,
        Snaiki & Makki's wake, which the Coriolis force and veer turn even without yaw.
    constants : dict or Dataset, optional
        What :func:`calibrate` returns, or values in place of the fitted ``eddy_length``,
        ``mixing_length``, ``wave_depth`` (lengths), ``shear_turbulence`` and ``wake_top``, which
        the attribute ``constants`` records. ``wake_depth``, ``wake_friction`` and
        ``stability_contrast`` are factors on the layer, recorded in ``layer_factors``.
    regions : str, optional
        A variable of the turbines, such as ``"farm"`` or ``"region"``, by whose labels to give
        capacity factors for an energy-system model.
    variables : str or list of str, optional
        Return these variables alone. Groups and loss matrices are then worked out only if they are
        named, which lets a study have thousands of farms.

    Returns
    -------
    Dataset
        At each step:

        - ``power``, ``free_power`` (W): by turbine, waked and standing alone.
        - ``rotor_wind_speed`` (m/s), ``thrust`` (N): by turbine.
        - ``turbulence_intensity`` (1): by turbine, with wakes, over the free wind at its hub.
        - ``rotor_veer`` (degrees): by turbine, if the weather has a wind profile.
        - ``farm_wind_speed`` (m/s), ``farm_wind_direction`` (degrees),
          ``farm_turbulence_intensity`` (1), ``farm_inverse_obukhov_length`` (1/m): the free air at
          each farm's tallest hub.
        - ``farm_wake_length`` (m): the distance U/C over which a far wake fades to 1/e.
        - ``farm_wake_power_loss`` (W): what each farm loses to wakes and blockage.
        - ``step_weight`` (1): how much the step counts in the annual figures.
        - ``quality``: what was missing, estimated or clamped, as counted in ``flag_count``.

        For a year of 8,760 h, without the missing steps:

        - ``gross_energy``, ``net_energy`` (GWh): each turbine's AEP without and with wakes.
        - ``own_wake_loss``, ``own_blockage_loss``, ``neighbour_loss`` (GWh): gross less net.
        - ``farm_gross_energy`` and so on (GWh): the sums of these five over each farm.
        - ``curtailment_loss``, ``farm_curtailment_loss`` (GWh): a further part of gross less net,
          with `power_limit`. Each step then has ``curtailment_power_loss`` (W).
        - ``farm_loss_fraction`` (1): one less net over gross.
        - ``farm_capacity_factor`` (1): the mean net power over the rated power.
        - ``farm_net_energy_value`` and so on (1): with `prices`, what each energy of a farm is
          worth in a year, in the attribute ``currency``.
        - ``loss_matrix`` (GWh): what each ``source_farm`` takes from each ``farm``.
        - ``mean_wake_length`` (m), ``mean_rotor_veer`` (degrees): means by farm. The veer
          comes with ``rotor_veer_weight`` (1), the sum of the weights that it rests on.
        - ``mean_turbulence_intensity``, ``mean_free_turbulence_intensity`` (1): means by turbine
          with wakes, and by farm without. ``by="speed"`` gives them by wind speed.
        - ``hours`` (h): the time that these figures rest on.

        Each of these comes again for every grouping, as ``net_energy_by_month``. Those energies
        are parts that add up to the mean year, also with ``by="year"``.

        With `regions`, along ``region``: ``capacity`` (MW), ``capacity_factor`` (1) at each step,
        ``full_load_hours`` (h), and the last two without wakes, as ``free_capacity_factor`` and
        ``free_full_load_hours``.

        ``flag_time_share`` and ``flag_loss_share`` (1) are the shares of the time, and of all
        farms' loss to wakes and blockage, that lie in the steps with each ``flag``.

    References
    ----------
    Bastankhah & Porté-Agel (2014); Niayifar & Porté-Agel (2016); Crespo & Hernández (1996);
    Smith & Gribben, Eqs. 25 and 27.

    Examples
    --------
    >>> import wakexr as wx
    >>> air = wx.atmosphere(wx.synthetic.weather().isel(time=slice(0, 24)))
    >>> result = wx.energy(wx.synthetic.turbines(), air).compute()
    >>> result.power.dims, result.loss_matrix.dims
    (('time', 'turbine'), ('farm', 'source_farm'))
    >>> bool((result.farm_net_energy < result.farm_gross_energy).all())
    True
    """
    settings, inputs = Settings.of(locals()), Inputs.of(turbines, air)
    if isinstance(variables, Iterable):
        variables = [variables] if isinstance(variables, str) else list(variables)
    result = annual(
        replace(inputs, at_once=inputs.quality.size == 1 and not inputs.weather.chunks),
        settings,
        by=by,
        weights=weights,
        sectors=sectors,
        prices=prices,
        direction_uncertainty=direction_uncertainty,
        asked=variables if isinstance(variables, list) else None,
    )
    return quantify(selected(with_regions(result, turbines, regions), variables))


def annual(
    inputs: Inputs,
    settings: Settings,
    *,
    by: Any = None,
    weights: Any = None,
    sectors: int = 12,
    prices: Any = None,
    direction_uncertainty: Any = None,
    asked: list[str] | None = None,
    absent: np.ndarray | None = None,
) -> xr.Dataset:
    """:func:`energy`, with its units as attributes. Only variables that are `asked` are sure to be
    there and whole. If turbines are marked as `absent`, there is the ``net_energy_without`` them.
    """
    inputs = replace(inputs, task_steps=_TASK_WORK // inputs.cluster.size)
    time = inputs.quality["time"] if "time" in inputs.quality.dims else None
    usual: tuple = ("sector", "season", "time.season") if is_dated(time) else ("sector",)
    usual += () if labels_time(inputs.air, "stability") else ("stability",)
    groups = Groups.of(inputs, by, sectors, weights, NAMES, usual)
    if prices is not None:
        prices = Prices.of(prices, inputs.steps)
    matrix, grouped, flags = (
        asked is None or any(re.search(part, str(name)) for name in asked)
        for part in ("matrix", "_by_", "flag|quality")
    )
    steps = replace(Steps.of(inputs, settings), lift=flags, absent=absent)
    parts = steps.matrices + sum(each.labels.size for each in groups.groupings.values())
    steps = replace(steps, matrices=matrix * (parts if grouped else 1) * (2 if prices else 1))
    powers = smoothed_powers(steps, direction_uncertainty)
    result = summarise(powers, groups, inputs, sectors, prices, grouped)
    return inputs.labelled(result, title="wakexr energy")


def of_the_sums(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a study's `keywords` that :func:`annual` takes beside the settings."""
    names = ("by", "prices", "direction_uncertainty", "weights", "sectors")
    return {name: keywords[name] for name in names}


def tails(solved: xr.Dataset, by: Any, sectors: int) -> list[str]:
    """The suffixes of the farms' energies: "", any "_value" and, if any are asked, the groups'."""
    name = "farm_net_energy"
    found = [each.removeprefix(name) for each in map(str, solved) if each.startswith(name)]
    return [tail for tail in found if with_sectors(by, sectors) or "_by_" not in tail]
