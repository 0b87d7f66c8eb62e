"""The project's years, as turbines are built and retired, and what those years are worth."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.core.errors import InputError, counted, warn
from wakexr.core.units import scalar
from wakexr.studies.assessment.solutions import Solutions
from wakexr.studies.assessment.solved_record import SolvedRecord
from wakexr.studies.assessment.uncertainty import YEARLY, Term, exceeded
from wakexr.studies.engine.operation import service_dates, undated_farms
from wakexr.studies.engine.tasks import Output

_YEAR = "operating_year"
LIFE = {
    "lifetime_energy": Output((_YEAR, "exceedance"), "GW h", "the year's energy that is exceeded"),
    "lifetime_total_energy": Output(("exceedance",), "GW h", "all years' energy that is exceeded"),
    "lifetime_revenue": Output((_YEAR, "exceedance"), "1", "the year's revenue that is exceeded"),
    "present_value": Output(("exceedance",), "1", "discounted revenue that is exceeded"),
    "standing_share": Output((_YEAR, "farm"), "1", "share of the farm's turbines and of the year"),
    "project_standing_share": Output((_YEAR,), "1", "share of the turbines and of the year"),
}
_EARLIEST, _LATEST, _LONGEST = 1900, 2200, 100
_RATES = {"degradation": (0.05, "0.2 %"), "discount_rate": (0.5, "6 %")}


class _Part(NamedTuple):
    """A time in which the same turbines stand, with its share of the year and of each month."""

    stands: np.ndarray
    length: float
    months: np.ndarray

    def made(self, power: np.ndarray, record: SolvedRecord) -> list[float]:
        """The energy from this `power` by solved step and, if there are prices, the revenue."""
        season: Any = self.length if record.months is None else self.months[record.months]
        prices: list[Any] = [] if record.prices is None else [record.prices.per_step.values]
        return [record.shares(season * price) @ power for price in (1.0, *prices)]


@dataclass(frozen=True)
class Life:
    """The calendar `years`, and the shares of each year that are degraded and discounted."""

    years: np.ndarray
    degradation: float | None
    discount_rate: float | None

    @classmethod
    def of(cls, years: Any, degradation: Any, discount_rate: Any, prices: Any) -> Self | None:
        rates = {"degradation": degradation, "discount_rate": discount_rate}
        for name, (most, example) in _RATES.items():
            if rates[name] is None:
                continue
            if years is None:
                raise InputError(f"{name} acts from year to year. Give years=(first, last) too.")
            rates[name] = scalar(rates[name], "1", name)
            if not 0 <= rates[name] <= most:
                raise InputError(
                    f"{name} is {rates[name]:.1%} a year, but must lie between 0% and {most:.0%}. "
                    f"Write it like '{example}'."
                )
        if discount_rate is not None and prices is None:
            raise InputError("discount_rate acts on the revenue. Give prices too.")
        return None if years is None else cls(_years(years), **rates)

    @property
    def attrs(self) -> dict[str, float]:
        return {name: rate for name in _RATES if (rate := getattr(self, name)) is not None}

    def cautions(self, turbines: xr.Dataset, farm: np.ndarray, record: SolvedRecord) -> list[str]:
        """What the dates and the record leave to be assumed. Undated starts draw a warning too."""
        given, dates, cautions = service_dates(turbines), _by_month(turbines, farm), []
        start, end = (np.datetime64(str(year), "D") for year in self.years[[0, -1]] + [0, 1])
        if names := undated_farms(turbines, given[0]):
            cautions.append(
                f"Turbines with no commissioning date stand from {self.years[0]}, in {names}."
            )
            warn(f"{cautions[0]} Give each a date, or leave them out of the scenario.")
        if names := undated_farms(turbines, given[1]):
            cautions.append(
                f"Turbines with no decommissioning date stand to the end of {self.years[-1]}, in "
                f"{names}."
            )
        within = (dates > start) & (dates < end)
        if moved := np.count_nonzero(within & (dates != given.astype("M8[D]"))):
            some = counted(moved, "date", "is", "are")
            cautions.append(f"{some} moved to the mean of the farm's dates in that month.")
        if (within & (dates != dates.astype("M8[Y]"))).any() and record.months is None:
            cautions.append(
                "The weather does not tell all twelve months apart, so a part of a year counts by "
                "its length, whatever its season."
            )
        return cautions

    def figures(
        self,
        solutions: Solutions,
        record: SolvedRecord,
        farms: frozenset[str],
        errors: Callable[[bytes], dict[str, Term]],
    ) -> dict[str, np.ndarray]:
        """Those of :data:`LIFE`. `errors` gives the terms while such turbines stand."""
        request, own = solutions.request, solutions.farm == solutions.request.project
        start, end = _by_month(solutions.inputs.turbines, solutions.farm)
        parts = [_parts(year, start, end, solutions.stands(farms)) for year in self.years]
        member = solutions.farm[:, None] == np.array([request.project, *request.neighbours], str)
        stood = np.array([sum(part.length * part.stands for part in year) for year in parts])
        stood = stood @ member / member.sum(axis=0)
        if not stood[:, 0].any():
            raise InputError(
                f"years: by its dates, {request.project!r} does not stand from {self.years[0]} to "
                f"{self.years[-1]}. Check its commissioning and decommissioning dates."
            )
        born = self._born(start[own], request.metered.year if request.metered else None)
        made = np.zeros((1 + (record.prices is not None), self.years.size))
        shares: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(self.years.size))
        for index in np.flatnonzero(stood[:, 0]):
            running = [part for part in parts[index] if part.stands[own].any()]
            age = (self.years[index] - born).clip(min=0)
            left = request.kept * (1 - (self.degradation or 0)) ** age
            each = np.array(
                [p.made(solutions.solve(p.stands).power @ left, record) for p in running]
            )
            made[:, index] = each.sum(axis=0)
            # The errors are those of the part that makes most. A short year varies more.
            length = sum(part.length for part in running)
            for name, term in errors(running[each[:, 0].argmax()].stands.tobytes()).items():
                shares[name][index] = term.share / np.sqrt(length if name == YEARLY else 1)
        found = {"project_standing_share": stood[:, 0], "standing_share": stood[:, 1:]}
        return found | self._exceeded(made, shares)

    def _born(self, start: np.ndarray, metered: int | None) -> np.ndarray:
        """The last year without degradation. Meters hold all that happened before theirs."""
        year = start.astype("M8[Y]").astype(int) + 1970
        return np.where(np.isnat(start), metered or self.years[0], year.clip(min=metered or 0))

    def _exceeded(self, made: np.ndarray, shares: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """`made` holds each year's energy and, if there are prices, its revenue."""
        each = np.linalg.norm(list(shares.values()), axis=0)
        found = {
            "lifetime_energy": exceeded(made[0], made[0] * each).T,
            "lifetime_total_energy": _total(made[0], shares),
        }
        for revenue in made[1:]:
            found["lifetime_revenue"] = exceeded(revenue, abs(revenue) * each).T
            if self.discount_rate is not None:
                discount = (1 + self.discount_rate) ** np.arange(1, self.years.size + 1)
                found["present_value"] = _total(revenue / discount, shares)
        return found


def _total(amounts: np.ndarray, shares: dict[str, np.ndarray]) -> np.ndarray:
    """The sum that is exceeded. The years' weather is independent, and all other errors persist."""
    errors = [
        np.linalg.norm(amounts * share) if name == YEARLY else amounts @ share
        for name, share in shares.items()
    ]
    return exceeded(amounts.sum(), float(np.linalg.norm(errors)))


def _years(years: Any) -> np.ndarray:
    ends = np.ravel(np.array(years, object))
    if isinstance(years, range) and years.step == 1 and years:
        ends = np.array([years[0], years[-1]])
    whole = ends.size in (1, 2) and all(isinstance(year, int | np.integer) for year in ends)
    if not (whole and _EARLIEST < ends[0] <= ends[-1] < min(ends[0] + _LONGEST, _LATEST)):
        raise InputError(
            f"years is {years!r}. Give the first and the last calendar year, as in (2030, 2054), "
            f"of at most {_LONGEST} years."
        )
    return np.arange(ends[0], ends[-1] + 1, dtype=np.int32)


def _by_month(turbines: xr.Dataset, farm: np.ndarray) -> np.ndarray:
    """The days on which turbines start and stop. A farm's dates in one month become their mean,
    since a register's date for each turbine would ask for a solution for each."""
    days = service_dates(turbines).astype("M8[D]")
    for dates in days:
        known, numbers = ~np.isnat(dates), pd.Series(dates.astype(int))
        month = dates[known].astype("M8[M]").astype(int)
        mean = numbers[known].groupby([farm[known], month]).transform("mean")
        dates[known] = mean.to_numpy().round().astype(int).astype("M8[D]")
    return days


def _parts(year: int, start: np.ndarray, end: np.ndarray, listed: np.ndarray) -> list[_Part]:
    """The year, cut wherever one of the `listed` turbines starts or ends."""
    edges = (np.datetime64(str(year), "M") + np.arange(13)).astype("M8[D]")
    dates = np.r_[edges[[0, -1]], start[listed], end[listed]]
    return [
        _Part(
            listed & ~(first < start) & ~(first >= end),
            (last - first) / (edges[-1] - edges[0]),
            np.diff(np.minimum(np.maximum(edges, first), last)) / np.diff(edges),
        )
        for first, last in pairwise(np.unique(dates[(dates >= edges[0]) & (dates <= edges[-1])]))
    ]
