"""The chapter "The model against the meters", from a comparison or a calibration."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from wakexr import plot
from wakexr.core.errors import InputError
from wakexr.core.units import dataset, take
from wakexr.plot.meters import MOST_UNITS, bias
from wakexr.plot.style import MONTHS, capital
from wakexr.report.document import Block, Column, Heading, Picture, Table, Text, counted, number
from wakexr.studies.engine.constants import same_constants

TITLE = "The model against the meters"
_METHOD = (
    "A unit's share of the metered total changes with the wind direction, almost only because of "
    "wakes. That pattern is compared, in steady hours at part load. The error is the root mean "
    "square of measured less modelled. A slope over 1 means that the model's wakes are too weak. A "
    "loss that all units share cannot be seen in this way."
)


@dataclass(frozen=True)
class Meters:
    """`check` is computed, and has no pint units."""

    check: xr.Dataset

    @classmethod
    def of(cls, comparison: xr.Dataset, power: xr.Dataset) -> Self:
        check = dataset(comparison, "The comparison").compute()
        if "fault_hours" not in check:
            raise InputError("comparison must be what wx.compare or wx.calibrate returns.")
        if not same_constants(check, power):
            raise InputError(
                "The comparison and the energy are of models with different constants. Give "
                "both the same constants=, which for a calibration is the calibration itself."
            )
        return cls(check)

    def get(self, name: str, unit: str = "percent") -> Any:
        return take(self.check, name, unit, "The comparison").values[()]

    @property
    def kind(self) -> str:
        return "farm" if "farm" in self.check.dims else "turbine"

    @property
    def calibrated(self) -> bool:
        return "adopted" in self.check

    def first_page(self, told: Collection[str]) -> list[Text]:
        cautions = str(self.check.attrs.get("cautions", "")).splitlines()
        if self.calibrated and not self.check["adopted"]:
            cautions = cautions[1:]  # the statement says that the defaults are kept
        return [
            self._statement(),
            *(Text(text, "caution") for text in cautions if text not in told),
        ]

    def _statement(self) -> Text:
        meters = f"{counted(self.check.sizes[self.kind], 'meter')} ({self.check.attrs['period']})"
        if not self.calibrated:
            text = f"The model was compared with {meters}, and not fitted to them. "
            if np.isfinite(slope := self.get("pattern_slope", "1")):
                text += f"The measured wakes are {slope:.2f} times as strong as the model's, with "
                text += f"an error of {self.get('pattern_error'):.1f} points in the units' shares."
            return Text(text.strip(), "statement", "Against the meters.")
        before, after = (self.get(f"pattern_error_{when}") for when in ("before", "after"))
        scores = (
            f"On periods that the fit did not see, the error in the units' shares is {after:.2f} "
            f"points, against {before:.2f} with the defaults."
        )
        if not self.check["adopted"]:
            text = (
                f"A fit to {meters} did not beat the default constants, so this report uses those."
            )
            return Text(f"{text} {scores}", "statement", "Not calibrated.")
        text = f"This report uses constants that were fitted to {meters}."
        return Text(f"{text} {scores}", "statement", "Calibrated.")

    def chapter(self) -> list[Block]:
        blocks: list[Block] = [Heading(TITLE)]
        if np.isfinite(self.get("pattern_error")):
            blocks += [Text(_METHOD), self._scores(), *self._patterns()]
        if self.calibrated:
            blocks += [Heading("The fitted constants", 3), *self._constants()]
        return [*blocks, *self._bias(), *self._account()]

    def _scores(self) -> Table:
        def by_class(name: str, unit: str, when: str = "") -> np.ndarray:
            parts = (self.get(f"{name}{tail}{when}", unit) for tail in ("", "_by_stability"))
            return np.append(*parts)

        names = ["All hours", *map(capital, self.check["stability"].values.tolist())]
        columns = [Column("Air", names), Column("Time", by_class("hours", "h"), "h", 0)]
        models = {"_before": ", defaults", "_after": ", fitted"} if self.calibrated else {"": ""}
        for name, label, unit, shown in (
            ("pattern_error", "Error", "percent", "points"),
            ("pattern_slope", "Slope", "1", ""),
        ):
            for when, text in models.items():
                columns.append(Column(label + text, by_class(name, unit, when), shown, 2))
        columns.append(Column("Slope's error", by_class("pattern_slope_error", "1"), "", 2))
        note = "Each period is scored with constants that were fitted to the other periods."
        thin = "Every sector counts alike, so one with few hours can decide a class's figures. "
        return Table("Meters", columns, (thin + note * self.calibrated).strip(), "opened")

    def _patterns(self) -> list[Block]:
        blocks: list[Block] = []
        for first in range(0, self.check.sizes[self.kind], MOST_UNITS):
            some = self.check.isel({self.kind: slice(first, first + MOST_UNITS)})
            size = (7.5, 2.2 + 0.45 * some.sizes[self.kind])
            blocks.append(Picture(plot.comparison, some, "Measured and modelled shares", size))
        return blocks

    def _constants(self) -> list[Block]:
        names = self.check["constant"].values.tolist()
        columns = [
            Column("Constant", [capital(self.check[name].attrs["long_name"]) for name in names]),
            Column("Value used", [self.get(name, "1") for name in names], "", 3),
            Column("Error", [self.get(f"{name}_error", "1") for name in names], "", 3),
            Column("Told by the meters", np.where(self.check["resolved"], "Yes", "No")),
        ]
        loss, error, before = (
            number(self.get(f"neighbour_loss_fraction{end}")) for end in ("", "_error", "_before")
        )
        text = (
            f"In the metered period, the metered turbines lose {loss} ± {error}% of their gross "
            f"energy to other farms. The defaults give {before}%. Beside the errors of the "
            f"constants, a loss is uncertain by {self.get('model_error'):.0f}% of itself."
        )
        return [Table("Constants", columns, "A factor is 1 by default."), Text(text)]

    def _bias(self) -> list[Block]:
        text = (
            f"In the weather's own wind, and after other losses of "
            f"{self.check.attrs['other_losses']:.0%}, the model's energy is off the meters' by "
            f"{number(self.get('bias'))}%, and its power scatters by {self.get('scatter'):.1f}% of "
            "the rated power. These figures test the weather's wind and the power curves as much "
            "as the wakes, so read them only where that wind is to be trusted."
        )
        pictures, tables = [], []
        for dim, label in (("month", "Month"), ("speed", "Speed (m/s)"), ("sector", "Sector (°)")):
            rows = [
                MONTHS[at - 1] if dim == "month" else f"{at:g}" for at in self.check[dim].values
            ]
            columns = [
                Column(label, rows),
                Column("Time", self.get(f"bias_hours_by_{dim}", "h"), "h", 0),
                Column("Bias", self.get(f"bias_by_{dim}"), "%", 1),
                Column("Scatter", self.get(f"scatter_by_{dim}"), "% of rated", 1),
            ]
            tables.append(Table(f"Bias by {dim}", columns, text, "unshown"))
            pictures.append(Picture(partial(bias, dim=dim), self.check, f"Bias by {dim}", (4.6, 3)))
        return [Heading("Bias and scatter", 3), Text(text), pictures, *tables]

    def _account(self) -> list[Block]:
        def words(dim: str) -> list[str]:
            return [capital(name.replace("_", " ")) for name in self.check[dim].values.tolist()]

        attrs, hours = self.check.attrs, self.get("fault_hours", "h")
        offsets = [
            Column("Offset", ["Meters' clock, late by (h)", "Added to the wind's direction (°)"]),
            Column(
                "Found",
                [self.get("clock_offset", "h"), self.get("direction_offset", "degree")],
                "",
                1,
            ),
            Column(
                "Applied",
                [attrs["applied_clock_offset_hours"], attrs["applied_direction_offset_degrees"]],
                "",
                1,
            ),
        ]
        spread = self.get("direction_uncertainty", "degree")
        smoothed = (
            f"The model was smoothed over {spread:g}° of direction. The offsets serve this "
            "chapter, and the rest of the report takes the weather as it is."
        )
        faults = [Column(capital(self.kind), self.check[self.kind].values)]
        faults += [
            Column(name, row, "h", 0) for name, row in zip(words("fault"), hours, strict=True)
        ]
        faults.append(Column("Bias", self.get("unit_bias"), "%", 1))
        left = self.get("hours_left_out", "h")
        reasons = [
            Column("Reason", np.array(words("reason"))[left > 0]),
            Column("Time", left[left > 0], "h", 0),
        ]
        return [
            Heading("What the meters show that is not wake", 3),
            Table("Faults", faults, "Readings with a fault are in no bias."),
            Table("Offsets", offsets, smoothed),
            Table("Hours left out", reasons, caption="The time that the pattern leaves out"),
        ]
