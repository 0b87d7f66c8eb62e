"""The steps that an assessment solves, and the time that each of them stands for."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.quality import Quality, flag_shares, label
from wakexr.core.units import dataset, take
from wakexr.studies.condensing.states import BY_YEAR, STATES, Condensed
from wakexr.studies.energy.prices import Prices
from wakexr.studies.engine.periods import (
    HOURS_PER_YEAR,
    absent_hours,
    averaged_dim,
    is_dated,
    months_of,
    record_cautions,
    step_hours,
    step_weights,
)
from wakexr.studies.engine.seasons import (
    GIVEN,
    season_caution,
    warn_of_seasons,
    weighting,
    weights_of,
)
from wakexr.studies.engine.tasks import Output
from wakexr.studies.engine.time_groups import Block

LONG = 2 * 8784
"""A record of more steps than this is condensed, unless the user says otherwise."""
_LIMITS = {
    Quality.PRESSURE_BEYOND_RANGE: "the pressure field is too strong for a linear model",
    Quality.WEAK_STABILITY: "the inversion is too weak for the model's pressure field",
    Quality.NOT_CONVERGED: "the solution for the thrust did not converge",
    Quality.INVERSION_DISPLACED: "the inversion moves further than a linear model can follow",
}


@dataclass(frozen=True)
class SolvedRecord:
    """`air` is what is solved, and `place` gives each step of the `given` record its row there.

    `missing` and `weights` run along the given record too. `weighted` says what those are.
    Any `powers` are those of the first scenario, from :func:`wakexr.run`.
    """

    given: xr.Dataset
    air: xr.Dataset
    place: np.ndarray
    missing: np.ndarray
    weights: np.ndarray
    weighted: str
    prices: Prices | None
    powers: xr.Dataset | None = None

    @classmethod
    def of(
        cls, air: xr.Dataset, states: Any, prices: Any, operation: dict[str, Any], weights: Any
    ) -> Self:
        along = averaged_dim(dataset(air, "The atmosphere"))
        if along not in air.dims:
            raise InputError("assess needs an atmosphere along 'time', or a wind climate.")
        varying = [name for name, value in operation.items() if along in getattr(value, "dims", ())]
        if isinstance(states, cls):  # from the command, which has solved these for its maps
            return replace(states, prices=None if prices is None else Prices.of(prices, air[along]))
        if isinstance(states, str) and states == "auto":
            states = STATES if air.sizes[along] > LONG and not varying else None
        if states is not None and varying:
            raise InputError(
                f"{varying[0]} varies from step to step, so the record cannot be condensed. Pass "
                "states=None."
            )
        prices = None if prices is None else Prices.of(prices, air[along])
        air = air.compute()
        solved, place = air, np.arange(air.sizes[along])
        if states is not None:
            solved, place = Condensed.of(air, states, weights)
        weighted = weighting(air, weights)
        return cls(air, solved, place, place < 0, step_weights(air, None), weighted, prices)

    def weighed(self, missing: np.ndarray, weights: Any) -> Self:
        """With the keyword `weights`, once it is known which solved steps are `missing`."""
        lost = xr.Variable(averaged_dim(self.given), self.missing | missing[self.place])
        values = weights_of(self.given, lost, weights).values
        if not values[~lost.values].any():
            raise InputError("Every step of the atmosphere is missing. Check the weather.")
        warn_of_seasons(self.given, lost, self.weighted)
        return replace(self, missing=lost.values, weights=values)

    @property
    def hours(self) -> np.ndarray:
        """The length of each given step, whatever its weight, and 0 if it is missing."""
        return step_weights(self.given, None) * ~self.missing

    def shares(self, factor: Any = 1.0) -> np.ndarray:
        """What turns a power in W at each solved step into GWh a year, times a `factor` by step."""
        hours = self._total(factor, self.place, self.place.max() + 1)
        return hours * (HOURS_PER_YEAR * 1e-9 / self.weights[~self.missing].sum())

    def years(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The record's years, and the hours (solved step, year), if they are known."""
        if self.dated:
            return self._hours_by(self.given["time"].dt.year.values)
        if BY_YEAR not in self.air:
            return None
        hours = take(self.air, BY_YEAR, "h", "The atmosphere").transpose("state", ...)
        return hours["record_year"].values, hours.values

    @property
    def dated(self) -> bool:
        return "time" in self.given.dims and is_dated(self.given["time"])

    @cached_property
    def months(self) -> np.ndarray | None:
        """The month of each given step, from 0, if the record has some weight in all twelve."""
        if not self.dated:
            return None
        months = months_of(self.given)
        return months if self._total(1.0, months, 12).all() else None

    @property
    def length(self) -> float | None:
        """The hours of weather behind the record. A wind climate does not tell them."""
        if "time" in self.given.dims:
            return float(self.hours.sum())
        return None if (years := self.years()) is None else float(years[1].sum())

    def flag_shares(self, quality: np.ndarray, loss: np.ndarray) -> dict[str, np.ndarray]:
        """Each flag's share of the time and of a `loss` of power, given by solved step."""
        quality = np.where(self.missing, Quality.MISSING, quality[self.place])
        steps = (quality, self.weights, loss[self.place] * ~self.missing)
        flags, weight, lost = (xr.Variable("step", values) for values in steps)
        return {name: s.values for name, s in flag_shares(flags, weight, lost, "step").items()}

    def cautions(self, flags: xr.Dataset) -> list[str]:
        """What a reader must know of the record, and of the worst scenario's `flags`."""

        def share(flag: Quality, of: str = "time") -> float:
            return float(flags[f"flag_{of}_share"].sel(flag=label(flag)).max())

        absent = float(self.given.attrs.get("absent_hours", 0))
        if "time" in self.given.dims:
            absent = absent_hours(self.given) + step_hours(self.given)[self.missing].sum()
        seasons = season_caution(self.given, self.missing, self.weighted)
        length = None if self.weighted == GIVEN else self.length
        cautions = record_cautions(seasons, length, absent, share(Quality.NEUTRAL_ASSUMED))
        for flag, text in _LIMITS.items():
            if (time := share(flag)) > 0.01 or share(flag, "loss") > 0.01:
                lost = f"{np.nan_to_num(share(flag, 'loss')):.1%} of the project's wake loss"
                cautions.append(f"For {time:.1%} of the time, which holds {lost}, {text}.")
        return cautions

    def _hours_by(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found, group = np.unique(labels[~self.missing]), self.place.max() + 1
        index = self.place * found.size + found.searchsorted(labels)
        hours = replace(self, weights=self.hours)._total(1.0, index, group * found.size)
        return found, hours.reshape(group, -1)

    def _total(self, values: Any, group: np.ndarray, groups: int) -> np.ndarray:
        """The sum of `values` times the weights in each group of the given steps."""
        group = np.where(self.missing, -1, group)
        block = Block(self.weights, {"": group}, {"": groups})
        return block.total("", np.broadcast_to(values, group.shape), group)

    def tables(self, power: np.ndarray, capacity: float) -> tuple[dict[str, Any], dict[str, Any]]:
        """Those of :data:`TABLES` that the record allows, and their labels. The inputs are in W."""
        tables, labels = {}, {}
        if (years := self.years()) is not None:
            labels["year"], hours = years[0], years[1].sum(axis=0)
            mean = _ratio(power @ years[1], hours)
            tables["net_energy_by_year"] = mean * HOURS_PER_YEAR * 1e-9
            tables |= {"hours_by_year": hours, "capacity_factor_by_year": mean / capacity}
        if self.dated:
            dates, labels = self.given["time"].dt, labels | {"month": np.arange(1, 13)}
            cell, labels["hour"] = (dates.month.values - 1) * 24 + dates.hour.values, np.arange(24)
            hours, energy = (
                self._total(values, cell, 12 * 24).reshape(12, 24)
                for values in (1.0, power[self.place])
            )
            tables["mean_power_by_month_and_hour"] = _ratio(energy, hours) * 1e-6
            hours, energy = hours.sum(axis=1), energy.sum(axis=1)
            tables["net_energy_by_month"] = energy * HOURS_PER_YEAR * 1e-9 / hours.sum()
            tables["capacity_factor_by_month"] = _ratio(energy, hours) / capacity
        return tables, labels


TABLES = {
    "net_energy_by_year": Output(("year",), "GW h", "net energy in each year, scaled to 8,760 h"),
    "hours_by_year": Output(("year",), "h", "time that the record holds of each year"),
    "capacity_factor_by_year": Output(("year",), "1", "net capacity factor by year"),
    "net_energy_by_month": Output(("month",), "GW h", "each month's part of the net energy"),
    "capacity_factor_by_month": Output(("month",), "1", "net capacity factor by month"),
    "mean_power_by_month_and_hour": Output(
        ("month", "hour"), "MW", "mean net power (hours in UTC)"
    ),
}


def _ratio(sums: np.ndarray, hours: np.ndarray) -> np.ndarray:
    return sums / np.where(hours > 0, hours, np.nan)
