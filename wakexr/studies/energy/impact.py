"""What a planned farm changes, from one solution with it and one without."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache, partial
from typing import Any, Never

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.units import dequantify, described, quantify, scalar
from wakexr.farms.fleet import farm_names
from wakexr.studies.condensing.states import condense
from wakexr.studies.energy.annual import annual, of_the_sums, tails
from wakexr.studies.energy.loss_range import Trials
from wakexr.studies.energy.second_model import SecondModel, second_states
from wakexr.studies.energy.sums import ENERGY_UNIT
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.operation import operating
from wakexr.studies.engine.periods import HOURS_PER_YEAR, step_weights
from wakexr.studies.engine.settings import Constants, Deflection, Names, Settings, selected
from wakexr.studies.maps.climatology import climatology

_FEW_STATES = 500
"""The range and the map are differences of like solutions, so a few states give them."""
_MAP_POINTS = 71
"""Along each side of the map."""


def farm_impact(
    turbines: xr.Dataset,
    air: xr.Dataset,
    farm: Any,
    *,
    by: Any = None,
    prices: Any = None,
    uncertainty: bool = False,
    second_model: Any = None,
    window: Any = None,
    direction_uncertainty: Any = None,
    weights: xr.DataArray | str | None = None,
    sectors: int = 12,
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
    variables: Names = None,
    **options: Never,
) -> xr.Dataset:
    """What a planned farm changes, from one solution with it and one without.

    Unlike a column of the loss matrix, this includes what the other farms' own wakes and blockage
    gain or lose when their inflow changes.

    Parameters
    ----------
    turbines, air : Dataset
        As for :func:`energy`. The turbines include the planned ones.
    farm : str or list of str
        The names of the planned farms.
    by, prices, direction_uncertainty, weights, sectors : optional
        As in :func:`energy`. With `by`, `sectors` or `prices`, figures come again with suffixes.
    uncertainty : bool
        Add the range of each farm's change, by the rule of :func:`loss_range`. A long record is
        condensed to 500 states for this. The groups share the year's range by their size.
    second_model : str, PyWake model or a function that builds one, optional
        Such as ``"TurbOPark"``. It is solved at once, on 150 to 2,000 states, and so is our own
        model. Both run with all turbines in plain operation, and no spread of directions.
    window : str or Quantity, length, or a grid as in :func:`climatology`, optional
        Map the change of the wind as far as this around the planned farms, such as ``"40 km"``.
    yaw, availability, power_limit, commissioning : optional
        How the turbines run, as in :func:`wakexr.energy`.
    coriolis, gravity_waves, rigid_lid, cell_size, deflection, constants : optional
        Which model is solved, as in :func:`wakexr.energy`.
    variables : str or list of str, optional
        Return these variables alone.
    **options : dict
        Any other keyword is refused, with the nearest name.

    Returns
    -------
    Dataset
        - ``net_energy_without``, ``net_energy_with`` (GWh): each turbine's AEP.
        - ``energy_change`` (GWh): their difference. For a planned turbine it is all that it makes,
          so the sum is what the region gains.
        - ``farm_net_energy_without`` and so on (GWh): the sums of these three over each farm.
        - ``farm_relative_change`` (1): the change over the energy without the planned farm.
        - ``farm_distance`` (km): the gap to the nearest planned turbine.
        - ``hours`` (h), ``flag_count``: as in :func:`energy`.
        - ``farm_energy_change_low``, ``farm_energy_change_high`` (GWh): with `uncertainty`. They
          follow every suffix, as in ``farm_energy_change_value_by_month_low``. A loss is negative,
          so the low end is the larger loss.
        - ``second_farm_energy_change``, ``same_states_farm_energy_change`` (GWh): the figure of the
          `second_model`, and ours on its states.
        - ``mean_wind_speed_change`` (m/s): with `window`, at the median height of the other hubs.

    Examples
    --------
    >>> import wakexr as wx
    >>> turbines = wx.synthetic.turbines()
    >>> air = wx.atmosphere(wx.synthetic.weather().isel(time=slice(0, 24)))
    >>> impact = wx.farm_impact(turbines, air, turbines.farm.values[0]).compute()
    >>> bool(impact.farm_energy_change.sum() > 0)
    True
    """
    settings, sums = Settings.of(locals()), of_the_sums(locals())
    if not isinstance(uncertainty, bool | np.bool_):
        raise InputError(f"uncertainty is {uncertainty!r}. Give True or False.")
    second = None if second_model is None else SecondModel.of(second_model)
    inputs = Inputs.of(turbines, air)
    planned = planned_turbines(turbines, farm)
    asked = ["net_energy_by_sector", "flag_count"]
    before, built = _both(planned, inputs, settings, **sums, asked=asked)
    result = xr.Dataset(attrs=built.attrs | {"title": "wakexr farm impact"})
    result.attrs["planned_farms"] = "\n".join(dict.fromkeys(np.ravel(farm).astype(str)))
    for prefix, tail in [("", ""), *(("farm_", tail) for tail in tails(built, by, sectors))]:
        old, new = (solved[f"{prefix}net_energy{tail}"] for solved in (before, built))
        for name, values, long_name in (
            ("net_energy_without", old, "annual energy without the planned farm"),
            ("net_energy_with", new, "annual energy with the planned farm"),
            ("energy_change", new - old, "change in annual energy from the planned farm"),
        ):
            result[prefix + name + tail] = described(values, new.units, _worded(long_name, tail))
        if prefix and not tail.startswith("_value"):
            text = _worded("relative change in annual energy", tail)
            relative = (new - old) / old.where(old != 0)
            result[f"farm_relative_change{tail}"] = described(relative, "1", text)
            result[f"hours{tail}"] = built[f"hours{tail}"]
    result["farm_distance"] = _distance(inputs, planned)
    counts: Any = np.maximum(built["flag_count"], before["flag_count"])
    result["flag_count"] = counts.assign_attrs(built["flag_count"].attrs)
    if uncertainty or window is not None:
        few, own = _few(inputs, settings, weights)
    if uncertainty:
        solve = partial(_change, planned, direction_uncertainty=direction_uncertainty, weights=own)
        trials = Trials.of(solve, few, settings)
        result.update(_ranges(trials, result, before, built, tails(built, by, sectors)))
        result.attrs["model_error"] = trials.error
        result.attrs["range_basis"] = "calibration" if trials.tried else "validation"
    if window is not None:
        result["mean_wind_speed_change"] = _map(planned, few, settings, own, window)
    if second is not None:
        opinion = _second_opinion(second, planned, inputs, settings, weights)
        result = result.assign(opinion).assign_attrs(opinion.attrs)
    return quantify(selected(result, variables))


def planned_turbines(turbines: xr.Dataset, farm: Any) -> np.ndarray:
    """Which turbines are of the farm or farms with this name."""
    names, own = np.ravel(farm).astype(str).tolist() or [""], farm_names(turbines)
    if unknown := sorted(set(names) - set(own.tolist())):
        raise InputError(
            f"The turbines have no farm {unknown[0]!r}. Choose from: {', '.join(np.unique(own))}."
        )
    return np.isin(own, names)


def _without(planned: np.ndarray, inputs: Inputs, settings: Settings) -> Settings:
    """The planned turbines are stopped, not removed, so that nothing else differs."""
    running = operating(inputs.turbines, inputs.air, False, settings.availability)
    return replace(settings, availability=running * xr.DataArray(~planned, dims="turbine"))


def _both(planned: np.ndarray, inputs: Inputs, settings: Settings, **sums: Any) -> list[xr.Dataset]:
    """The annual figures without the `planned` turbines, and with them."""
    cases = _without(planned, inputs, settings), settings
    return [annual(inputs, case, **sums) for case in cases]


def _change(planned: np.ndarray, inputs: Inputs, settings: Settings, **sums: Any) -> xr.Dataset:
    names = ["farm_net_energy", "farm_net_energy_without"]
    both = annual(inputs, settings, **sums, asked=names, absent=planned)
    return both[names[:1]] - both[names[1]]


def _distance(inputs: Inputs, planned: np.ndarray) -> xr.Variable:
    gaps = inputs.gaps(planned, np.unique(farm_names(inputs.turbines))) / 1e3
    attrs = {"units": "km", "long_name": "gap to the nearest planned turbine"}
    return xr.Variable("farm", gaps, attrs)


def _few(inputs: Inputs, settings: Settings, weights: Any) -> tuple[Inputs, Any]:
    """Few states, where those can stand for the record, and the weights that are left to apply."""
    timed = (inputs.along in getattr(value, "dims", ()) for value in settings.operation.values())
    long = inputs.quality.dims == (inputs.along,) and inputs.quality.size > _FEW_STATES
    if not long or settings.commissioning or any(timed):
        return inputs, weights
    air = condense(inputs.air, states=_FEW_STATES, weights=weights)
    return Inputs.of(inputs.turbines, air), None


def _ranges(
    trials: Trials, result: xr.Dataset, before: xr.Dataset, built: xr.Dataset, each: Collection[str]
) -> dict[str, xr.DataArray]:
    """The ends for `each` suffix. Those of a grouping's parts add up to those of the year."""
    change, distance = result["farm_energy_change"], 1e3 * result["farm_distance"]

    @cache
    def sizes(tail: str) -> tuple[xr.Variable, xr.Variable]:
        """What wakes change in each group, and in all. Of a planned farm, that is its loss."""
        gross, net = (f"farm_{name}_energy{tail}" for name in ("gross", "net"))
        old, new = (case[gross].variable - case[net].variable for case in (before, built))
        parts = abs(new - old)
        return parts, parts.sum(set(parts.dims) - set(change.dims), skipna=False)

    def over(part: xr.Variable, whole: xr.Variable) -> xr.Variable:
        return part / whole.where(whole != 0, np.inf)

    ends = trials.ends("farm_net_energy", change, sizes("")[0], distance)
    offsets, found = [(end - change).variable for end in ends], {}
    for tail in each:
        share = over(*sizes(tail))
        if "_value" in tail:  # the sectors tell what a GWh is worth, even if their changes cancel
            share = share * over(sizes("_value_by_sector")[1], sizes("_by_sector")[1])
        middle = result[f"farm_energy_change{tail}"]
        for name, offset in zip(("low", "high"), offsets, strict=True):
            text = f"{name} end of the {middle.long_name}"
            found[f"{middle.name}_{name}"] = described(middle + share * offset, middle.units, text)
    return found


def _map(
    planned: np.ndarray, inputs: Inputs, settings: Settings, weights: Any, window: Any
) -> xr.DataArray:
    fleet, points = inputs.fleet, window
    if not getattr(window, "dims", None):
        points, margin = xr.Dataset(), scalar(window, "m", "window", positive=True)
        for name, own in (("x", fleet.x[planned]), ("y", fleet.y[planned])):
            axis = np.linspace(own.min() - margin, own.max() + margin, _MAP_POINTS)
            points[name] = (name, axis, {"units": "m"})
    height = np.median(fleet.hub_height[planned if planned.all() else ~planned])
    asked = {"height": f"{height} m", "window": points, "weights": weights}
    speeds = []
    for case in _without(planned, inputs, settings), settings:
        model = {name: value for name, value in vars(case).items() if name != "cell_size"}
        maps = climatology(inputs.turbines, inputs.air, **asked, **model)
        speeds.append(dequantify(maps)["mean_wind_speed"])
    text = f"change in the mean wind speed at {height:.0f} m"
    return described(speeds[1] - speeds[0], "m s-1", text)


def _second_opinion(
    model: SecondModel, planned: np.ndarray, inputs: Inputs, settings: Settings, weights: Any
) -> xr.Dataset:
    if inputs.quality.dims != (inputs.along,):
        raise InputError("second_model needs an atmosphere along 'time' alone, or a wind climate.")
    air = condense(inputs.air, states=second_states(planned.size), weights=weights)
    few, shares = Inputs.of(inputs.turbines, air), step_weights(air, None)
    change = model.power(few, np.ones_like(planned), planned) - model.power(few, ~planned, planned)
    farm = np.unique(farm_names(inputs.turbines), return_inverse=True)[1]
    theirs = np.bincount(farm, np.average(change, axis=0, weights=shares)) * HOURS_PER_YEAR * 1e-9
    ours, text = _change(planned, few, settings.model)["farm_net_energy"], "change in annual energy"
    figures = {
        "second_farm_energy_change": described(
            xr.DataArray(theirs, dims="farm"), ENERGY_UNIT, f"{text} in the second model"
        ),
        "same_states_farm_energy_change": described(
            ours, ENERGY_UNIT, f"{text} on the second model's states"
        ),
    }
    attrs = {"second_model": model.name, "second_model_states": shares.size}
    return xr.Dataset(figures, attrs=attrs)


def _worded(long_name: str, tail: str) -> str:
    valued = "value of the " * tail.startswith("_value")
    return valued + long_name + tail.removeprefix("_value").replace("_", " ")
