"""From a record of steps to an atmosphere of weighted states."""

from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from wakexr import synthetic
from wakexr.air.similarity import mixing
from wakexr.core.errors import InputError, counted
from wakexr.core.units import dataset, quantify, take
from wakexr.core.wind import components, speed_and_direction
from wakexr.studies.condensing.error import errors
from wakexr.studies.condensing.sampling import Traits, balanced, strata
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.periods import absent_hours, averaged_dim, is_dated, period, step_weights
from wakexr.studies.engine.rotor_wind import rotor_wind
from wakexr.studies.engine.seasons import (
    CAUTION,
    season_caution,
    warn_of_seasons,
    weighting,
    weights_of,
)

STATES = 4000
BY_YEAR = "hours_by_record_year"
_ERRORS = {
    "condensed_energy_error": "relative error of a farm's energy from condensing",
    "condensed_neighbour_error": "relative error of a farm's loss to neighbours from condensing",
}
_HUBS = (90.0, 150.0)


def condense(
    air: xr.Dataset, *, states: int = STATES, weights: xr.DataArray | str | None = None
) -> xr.Dataset:
    """A long record as a few thousand weighted states, which every study takes in its place.

    Each state is a real step of the record, so its wind, direction and stability belong together.
    More are taken where wakes cost most: below the rated speed, and in stable air. The same
    record always gives the same states.

    Parameters
    ----------
    air : Dataset
        From :func:`wakexr.atmosphere`, along ``time`` or ``state``, and perhaps ``cluster``.
    states : int
        The most states to return. A record with no more steps keeps them all.
    weights : "months" or DataArray, any unit, optional
        As in :func:`wakexr.energy`. They become part of the states' probabilities.

    Returns
    -------
    Dataset
        The variables of `air` along ``state``, without the missing steps, and:

        - ``probability`` (1): the share of the record's time that each state stands for.
        - ``record_time``: the date of the step that each state is.
        - ``hours_by_record_year`` (h): the time that it stands for in each ``record_year``, from
          which :func:`wakexr.assess` finds the variation between years.
        - ``condensed_energy_error``, ``condensed_neighbour_error`` (1): estimates of one standard
          deviation of the relative error in a farm's net AEP, and in its loss to neighbours.

    References
    ----------
    Deville & Tillé (2004).

    Examples
    --------
    >>> import wakexr as wx
    >>> few = wx.condense(wx.atmosphere(wx.synthetic.weather()), states=500)
    >>> few.sizes["state"], round(float(few.probability.pint.magnitude.sum()), 6)
    (500, 1.0)
    """
    return Condensed.of(air, states, weights).air


class Condensed(NamedTuple):
    """`state` holds the place of each step of the record among the states, or -1 if missing."""

    air: xr.Dataset
    state: np.ndarray

    @classmethod
    def of(cls, air: xr.Dataset, states: Any, weights: Any = None) -> Self:
        if not isinstance(states, int | np.integer) or states < 10:
            raise InputError(f"states is {states!r}. Give a whole number of at least 10.")
        traits, valid = _traits(air)
        lost, weighted = xr.Variable(averaged_dim(air), ~valid), weighting(air, weights)
        hours = weights_of(air, lost, weights).values
        kept = np.flatnonzero(valid & (hours > 0))
        if not kept.size:
            raise InputError("Every step of the atmosphere is missing. Check the weather.")
        warn_of_seasons(air, lost, weighted)
        traits, parts = traits.at(kept), hours[kept] / hours[kept].sum()
        if kept.size > states:
            groups = strata(traits, parts, int(states))
            picked = balanced(traits, parts, groups)
        else:
            groups, picked = list(np.arange(kept.size)[:, None]), np.arange(kept.size)
        state, chosen = np.full(valid.size, -1), np.sort(picked)
        places = np.repeat(np.searchsorted(chosen, picked), [len(members) for members in groups])
        state[kept[np.concatenate(groups)]] = places
        shares = np.bincount(state[kept], parts)
        few = _selected(air, kept[chosen], state, step_weights(air, None))
        few.attrs |= {"weights": weighted, CAUTION: season_caution(air, ~valid, weighted) or ""}
        few["probability"] = _variable(
            "state", shares, "share of the time that the state stands for"
        )
        found = errors(traits, parts, chosen, shares)
        for (name, text), error in zip(_ERRORS.items(), found, strict=True):
            before = float(take(air, name, "1", "The atmosphere")) if name in air else 0.0
            few[name] = _variable((), np.hypot(error, before), text)
        note = (
            f"The weather is condensed from {kept.size:,} steps to {chosen.size:,} states, with an "
            f"estimated error of {found[0]:.2%} in a farm's energy and {found[1]:.1%} in its loss "
            "to neighbours."
        )
        if missing := np.count_nonzero(~valid):
            note += f" {counted(missing, 'missing step', 'is', 'are')} left out."
        few.attrs["notes"] = f"{air.attrs.get('notes', '')}\n{note}".strip()
        return cls(few, state)


def _variable(dims: Any, values: Any, long_name: str, unit: str = "1") -> xr.Variable:
    one = xr.Dataset({"values": (dims, values, {"units": unit, "long_name": long_name})})
    return quantify(one)["values"].variable


def _traits(air: xr.Dataset) -> tuple[Traits, np.ndarray]:
    """The traits as the energy model sees them, from one made-up turbine in each cluster."""
    count = dataset(air, "The atmosphere").sizes.get("cluster", 1)
    turbines = synthetic.turbines().isel(turbine=[0] * count).drop_vars(["crs", "turbine"])
    if "cluster" in air.dims:
        turbines["cluster"] = ("turbine", air["cluster"].values)
    inputs = Inputs.of(turbines, air)
    if inputs.quality.dims != (inputs.along,):
        raise InputError(
            "condense needs an atmosphere along 'time' alone, or a wind climate, but this one has "
            f"{inputs.quality.dims or 'a single step'}. Condense first, then call wx.ensemble."
        )
    weather = inputs.weather.values
    wind = rotor_wind(weather, np.tile(_HUBS, count), np.repeat(np.arange(count), len(_HUBS)))
    east, north = (part.mean(axis=1) for part in components(wind.speed + 1e-6, wind.direction))
    traits = Traits(
        speeds=wind.speed.T,
        direction=speed_and_direction(east, north)[1],
        # The ambient air's, which also stands for the turbulence and the shear at the hubs.
        mixing=mixing(weather["inverse_obukhov_length"], np.mean(_HUBS)).mean(axis=1),
        wake_length=(weather["wind_speed"] / weather["rayleigh_friction"]).mean(axis=1),
        depth=weather["layer_depth"].mean(axis=1),
    )
    return traits, np.isfinite(weather["wind_speed"][:, 0])


def _selected(
    air: xr.Dataset, steps: np.ndarray, state: np.ndarray, hours: np.ndarray
) -> xr.Dataset:
    """These `steps` of `air` along ``state``, with what they stand for in each year."""
    along, used, by_year = averaged_dim(air), state >= 0, None
    few = air.isel({along: steps}).drop_vars("probability", errors="ignore").compute()
    few.attrs = dict(air.attrs)
    if along == "time":
        few = few.drop_indexes("time", errors="ignore").rename_dims(time="state")
        few = few.rename_vars(time="record_time") if "time" in few.coords else few
    few = few.assign_coords(state=("state", np.arange(steps.size), {"long_name": "state"}))
    if along == "time" and is_dated(air["time"]):
        few["record_time"].attrs = {"long_name": "time of the step that the state is"}
        years, year = np.unique(air["time"].dt.year.values, return_inverse=True)
        by_year = np.zeros((steps.size, years.size))
        np.add.at(by_year, (state[used], year[used]), hours[used])
        few.coords["record_year"] = ("record_year", years, {"long_name": "year of the record"})
        few.attrs |= {"period": period(air), "absent_hours": absent_hours(air) + hours[~used].sum()}
    elif BY_YEAR in air:
        by_year = np.zeros((steps.size, air.sizes["record_year"]))
        np.add.at(by_year, state[used], take(air, BY_YEAR, "h", "The atmosphere").values[used])
    if by_year is not None:
        text = "time that the state stands for in each year"
        few[BY_YEAR] = _variable(("state", "record_year"), by_year, text, "h")
    return few
