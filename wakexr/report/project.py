"""An assessment as plain numbers and statements, for the report and the printed summary."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.units import dequantify, take
from wakexr.plot.assessment import decimals, main_scenario, range_text, with_ends
from wakexr.plot.farms import Farms
from wakexr.report.document import Column, counted, listed, number

HORIZON = 10
"""The years over which the headline's P90 is a mean."""


@dataclass(frozen=True)
class Project:
    """``whole`` has every scenario, and ``main`` the first."""

    whole: xr.Dataset
    main: xr.Dataset

    @classmethod
    def of(cls, assessment: xr.Dataset) -> Self:
        main = main_scenario(assessment)
        return cls(dequantify(assessment).compute(), main)

    def each(self) -> list[Self]:
        """The scenarios, each as a project of its own."""
        count = self.whole.sizes.get("scenario", 0)
        return [self.of(self.whole.isel(scenario=index)) for index in range(count)] or [self]

    def check(self, turbines: xr.Dataset) -> None:
        """Refuse turbines whose maps would show other farms than the figures are of."""
        farms = Farms.of(turbines)
        wanted = {self.name, *self.main["farm"].values[self.standing].tolist()}
        if differing := sorted(wanted ^ set(farms.names.tolist())):
            raise InputError(
                f"The turbines and the assessment differ in the farm {differing[0]!r}. Give the "
                "turbines, maps and energy of the project and its first scenario's neighbours."
            )
        given, assessed = farms.places(self.name), Farms.of(self.main).points
        if given.shape != assessed.shape or abs(given - assessed).max() > 1e-3:
            raise InputError(f"The assessment is of another layout of {self.name!r}. Repeat it.")

    def number(self, name: str, unit: str = "GW h", dims: tuple[str, ...] = ()) -> Any:
        """A variable of the main scenario, with its axes in the order of `dims`."""
        return take(self.main, name, unit, "The assessment").transpose(*dims, ...).values[()]

    def p90(self, horizon: int) -> float:
        energy = take(self.main, "exceedance_energy", "GW h", "The assessment")
        return float(energy.sel(exceedance=90, horizon=horizon))

    def lost(self, *kinds: str, name: str = "loss") -> float:
        """The sum over the causes of these kinds."""
        values = self.number(name) if name == "loss" else self.main[name].values
        return float(values[np.isin(self.main["cause_kind"], kinds)].sum())

    def by_farm(self, name: str) -> np.ndarray:
        """A figure of each neighbour, and its low and high end."""
        return with_ends(self.main, name)

    def total(self, name: str) -> np.ndarray:
        """The same of all neighbours at once."""
        if self.ranged:
            return with_ends(self.main, f"total_{name}")
        loss = name.replace("lost_to", "loss")
        overlap = 0 if loss == name else self.lost("overlap", name=loss)
        return np.array([np.nansum(self.main[name]) + overlap, np.nan, np.nan])

    def said(self, name: str) -> str:
        middle, low, high = self.total(name)
        return f"{number(middle, self.digits)} GWh a year ({range_text(low, high, self.digits)})"

    def ranges(self, name: str, low: np.ndarray, high: np.ndarray) -> Column:
        texts = [
            " to ".join(number(end, self.digits) for end in ends) if np.isfinite(ends[0]) else "–"
            for ends in zip(low, high, strict=True)
        ]
        return Column(name, texts, "GWh")

    def energies(self, name: str, values: Any) -> Column:
        return Column(name, values, "GWh", self.digits)

    def money(self, name: str, values: Any) -> Column:
        """Sums a year, in a unit that suits the size of the project."""
        large = abs(float(self.main["revenue"])) >= 1e7
        size, word = (1e6, "million") if large else (1e3, "thousand")
        return Column(name, np.divide(values, size), f"{word} {self.currency}", 2 if large else 1)

    def left_out(self) -> str:
        """What the net energy does not allow for."""
        usual = ["availability", "electrical losses", "turbine performance", "icing", "curtailment"]
        if "metered_period" in self.main.attrs:
            return (
                f"The P50 rests on the meters of {self.main.attrs['metered_period']}, so it holds "
                "every loss up to the meter as it was then, and none that is yet to come."
            )
        if not self.other_losses:
            return (
                f"Nothing is deducted for {', '.join(usual[:-1])} or {usual[-1]}, so the farm will "
                "deliver less than this P50."
            )
        given = " ".join(self.other_losses).casefold()
        rest = [name for name in usual if name.split()[0] not in given]
        return "Any other loss is left out" + (f", such as {listed(rest)}." if rest else ".")

    def included(self) -> str:
        count = int(self.standing.sum())
        parts = ["the project's own wakes", "its blockage"]
        parts += [f"the wakes and blockage of {counted(count, 'neighbour')}"] * bool(count)
        others = f" It is also after these losses: {listed(self.other_losses)}."
        return f"Net energy is after {listed(parts)}.{others * bool(self.other_losses)}"

    @property
    def other_losses(self) -> list[str]:
        names = self.main["cause"].values[self.main["cause_kind"] == "other"]
        return [str(name).replace("_", " ") for name in names]

    @property
    def ranged(self) -> bool:
        """Whether the neighbours' figures have ranges. Those stored by earlier releases do not."""
        return "lost_to_low" in self.main

    @property
    def turbine_labels(self) -> list[Any]:
        """Numbers that do not start at 1 are mostly the rows of a table of many farms."""
        labels = self.main["turbine"].values
        rows = labels.dtype.kind in "iu" and labels.min() != 1
        return list(range(1, labels.size + 1)) if rows else labels.tolist()

    @property
    def standing(self) -> np.ndarray:
        return self.main["standing"].values.astype(bool)

    @property
    def name(self) -> str:
        return str(self.main.attrs["project"])

    @property
    def generated(self) -> bool:
        return self.main.attrs.get("project_layout") == "generated"

    @property
    def label(self) -> str:
        return self.name + " (generated layout)" * self.generated

    @property
    def size(self) -> str:
        turbines = counted(self.main.sizes["turbine"], "turbine")
        return f"{turbines}, {self.number('capacity', 'MW'):,.{self.digits - 1}f} MW"

    @property
    def period(self) -> str:
        return str(self.main.attrs.get("period", "undated weather"))

    @property
    def scenarios(self) -> list[str]:
        named = "scenario" in self.whole.coords
        return [str(name) for name in np.ravel(self.whole["scenario"])] if named else []

    @property
    def cautions(self) -> list[str]:
        return str(self.main.attrs.get("cautions", "")).splitlines()

    @property
    def currency(self) -> str:
        """Empty if there are no prices."""
        return str(self.main.attrs.get("currency") or "currency") if "revenue" in self.main else ""

    @property
    def digits(self) -> int:
        return decimals(self.number("gross_energy"))
