"""The report of a dispute: what a planned farm costs each of its neighbours."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from wakexr import plot
from wakexr.core.errors import InputError
from wakexr.core.units import dataset, take
from wakexr.plot.assessment import decimals
from wakexr.plot.energy import ranged_bars
from wakexr.plot.maps import wind_taken
from wakexr.plot.style import MONTHS
from wakexr.report import appendix
from wakexr.report.appendix import Study
from wakexr.report.document import (
    Block,
    Column,
    Document,
    Heading,
    Picture,
    Table,
    Text,
    counted,
    listed,
    marked,
    number,
    percent,
)
from wakexr.report.facts import OF_THE_MAPS, OUT_OF_RANGE
from wakexr.studies.energy.loss_range import FACTORS, TESTED
from wakexr.studies.engine.constants import same_constants
from wakexr.studies.engine.provenance import same_layout

_DRAWN = 8
"""The first page draws this many neighbours."""
_GROUPS = {
    "month": ("Month", "The months add up to the year."),
    "year": ("Year", "Each year of the record is scaled to 8,760 hours."),
    "sector": ("Wind from (°)", "The sectors add up to the year."),
    "stability": ("Air", "The classes add up to the year. Each holds its own share of the time."),
}


@dataclass(frozen=True)
class Dispute:
    """`impact` is computed. `theirs` is its part for the neighbours, the largest loss first."""

    study: Study
    impact: xr.Dataset
    theirs: xr.Dataset
    planned: list[str]

    @classmethod
    def of(cls, impact: xr.Dataset, study: Study) -> Self:
        impact, power = dataset(impact, "The impact").compute(), study.power
        if "farm_energy_change_low" not in impact or impact["farm_energy_change"].dims != ("farm",):
            raise InputError(
                "impact must be one case of what wx.farm_impact returns with uncertainty=True, "
                "since no neighbour's figure is reported without its range."
            )
        ours = take(impact, "farm_net_energy_with", "GW h", "The impact")
        if not (
            np.array_equal(impact["farm"], power["farm"])
            and same_layout(impact, study.turbines)
            and same_constants(impact, power)
            and np.allclose(ours, study.facts.farms.net_energy, rtol=0.02)
        ):
            raise InputError(
                "The impact and the energy are not of the same study. Give both the same turbines, "
                "with the planned ones, and the same weather and keywords."
            )
        planned = str(impact.attrs["planned_farms"]).split("\n")
        if not (theirs := impact.drop_sel(farm=planned)).sizes["farm"]:
            raise InputError("The impact has no farm but the planned ones. Add their neighbours.")
        return cls(study, impact, theirs.sortby("farm_energy_change"), planned)

    def loss(self, tail: str = "") -> np.ndarray:
        """The loss and its low and high end, by neighbour and by any group, in GWh or in money."""
        names = (f"farm_energy_change{tail}{end}" for end in ("", "_high", "_low"))
        unit = "1" if "_value" in tail else "GW h"
        parts = (take(self.theirs, name, unit, "The impact") for name in names)
        return -np.array([part.transpose("farm", ...) for part in parts])

    def get(self, name: str, unit: str = "GW h") -> np.ndarray:
        return take(self.theirs, name, unit, "The impact").values

    @property
    def name(self) -> str:
        return listed(self.planned)

    @property
    def names(self) -> list[str]:
        return marked(self.theirs["farm"].values, self.study.facts.generated)

    @property
    def digits(self) -> int:
        return decimals(20 * abs(self.loss()[0]).max())

    @property
    def priced(self) -> bool:
        return "farm_energy_change_value" in self.impact

    def energies(self, name: str, values: np.ndarray, more: int = 0) -> list[Column]:
        return _ranged(name, values, "GWh", self.digits + more)

    def money(self, name: str, values: np.ndarray) -> list[Column]:
        large = abs(self.loss("_value")[0]).max() >= 1e6
        size, word = (1e6, "million") if large else (1e3, "thousand")
        return _ranged(name, values / size, f"{word} {self.impact.attrs['currency']}", 1 + large)

    def cost(self, which: Any) -> str:
        """What these neighbours lose together, in words."""
        text = f"{_worded(self.energies('', self.loss()[:, which].sum(axis=1)))} a year"
        if not self.priced:
            return text
        return f"{text}, worth {_worded(self.money('', self.loss('_value')[:, which].sum(axis=1)))}"


def _ranged(name: str, values: np.ndarray, unit: str, digits: int) -> list[Column]:
    names = (name, f"{name}, low", f"{name}, high")
    return [Column(n, part, unit, digits) for n, part in zip(names, values, strict=True)]


def _worded(columns: list[Column]) -> str:
    middle, low, high = (number(column.values, column.digits or 0) for column in columns)
    return f"{middle} {columns[0].unit} ({low} to {high})"


def _with_total(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)


def first_page(dispute: Dispute) -> list[Text]:
    """The answer, what it rests on, and the cautions."""
    facts, loss = dispute.study.facts, dispute.loss()
    whom = counted(loss.shape[1], "neighbour")
    answer = f"{dispute.name} would cost {whom} {dispute.cost(slice(None))}. "
    worst = f"{dispute.names[0]}, {number(dispute.get('farm_distance', 'km')[0])} km away,"
    share = _ranged("", percent(loss[:, 0], dispute.get("farm_net_energy_without")[0]), "%", 2)
    if loss.shape[1] > 1:
        answer += f"{worst} would lose most: {dispute.cost([0])}. That is "
    else:
        answer += f"For {worst} that is "
    answer += f"{_worded(share).replace(' %', '%')} of its energy."
    cautions = [*facts.stamp(), *facts.cautions, *facts.flagged(OUT_OF_RANGE & ~OF_THE_MAPS)]
    return [
        Text(answer, "statement", "The answer."),
        Text(_basis(dispute), "statement", "What the range rests on."),
        *_second_statement(dispute),
        *dispute.study.of_the_constants(cautions),
        *(Text(text, "caution") for text in cautions),
    ]


def _basis(dispute: Dispute) -> str:
    attrs, reach = dispute.impact.attrs, f"{TESTED / 1e3:.0f} km"
    far = int((dispute.get("farm_distance", "m") > TESTED).sum())
    members = (
        "every result with the atmosphere's uncertain inputs varied: its friction, inversion and "
        f"stability by a factor of {FACTORS['friction_factor']}, and its depth by "
        f"{FACTORS['depth_factor']}"
    )
    if attrs["range_basis"] == "calibration":
        text = (
            "It holds nine cases in ten of the errors of the calibrated constants, and of the "
            f"{attrs['model_error']:.0%} that they cannot mend. The meters are taken to test wakes "
            f"within {reach}. Beyond that, the range also holds {members}. "
        )
    else:
        text = (
            "Against the meters of the Belgian cluster, the model's wakes have a standard error of "
            f"{attrs['model_error']:.0%}. The range holds nine cases in ten of that error. Those "
            "meters tested how wakes change with the wind's direction, not a year's loss, and "
            f"within some {reach} only. So the range also holds {members}. "
        )
    text += f"Nothing has tested the loss of {counted(far, 'neighbour')} farther off. " * bool(far)
    return text + "The range leaves out the uncertainty of the wind itself and of any prices."


def _second(dispute: Dispute) -> np.ndarray:
    """The second model's losses and ours on its states, by neighbour."""
    return -np.array([dispute.get(f"{n}_farm_energy_change") for n in ("second", "same_states")])


def _second_statement(dispute: Dispute) -> list[Text]:
    if "second_model" not in (attrs := dispute.impact.attrs):
        return []
    theirs, ours = (number(part, dispute.digits) for part in _second(dispute).sum(axis=1))
    text = (
        f"{attrs['second_model']}, run in PyWake, gives {theirs} GWh a year for all neighbours. On "
        f"the same {attrs['second_model_states']:,} states of the weather, wakexr gives {ours} GWh."
    )
    return [Text(text, "statement", "A second model.")]


def dispute_summary(dispute: Dispute) -> str:
    lines = [f"{text.lead} {text.text}".strip() for text in first_page(dispute)]
    each = [f"  {name}: {dispute.cost([i])}" for i, name in enumerate(dispute.names[:_DRAWN])]
    return "\n".join([lines[0], *each, *lines[1:]])


def dispute_report(dispute: Dispute) -> Document:
    study, loss, (answer, *rest) = dispute.study, dispute.loss(), first_page(dispute)
    facts, own = study.facts, study.facts.farms.loc[dispute.planned].sum()
    gain = take(dispute.impact, "farm_energy_change", "GW h", "The impact").sel(
        farm=dispute.planned
    )
    tiles = dispute.energies("Neighbours lose", loss.sum(axis=1)[:, None])
    tiles.append(Column("Planned farm makes", [float(gain.sum())], "GWh", dispute.digits - 1))
    if dispute.priced:
        tiles += dispute.money("Worth", dispute.loss("_value").sum(axis=1)[:, None])
    count = min(loss.shape[1], _DRAWN)
    title = "What each neighbour loses" if count == loss.shape[1] else f"The {count} largest losses"
    bars = partial(
        ranged_bars,
        labels=dispute.theirs["farm"].values[:count],
        values=loss[:, :count],
        title=title,
        digits=dispute.digits,
    )
    blocks: list[Block] = [
        Table("Summary", tiles, look="tiles"),
        answer,
        Picture(bars, dispute.impact, title, (7.5, 1.0 + 0.27 * count)),
        *rest,
        *_neighbours(dispute),
        *_map(dispute),
        *(block for dim in _GROUPS for block in _grouped(dispute, dim)),
        *(study.meters.chapter() if study.meters else []),
        Heading("Appendix: the model and its inputs", look="appendix"),
        Text(appendix.LIMITS),
        Text(appendix.VALIDATION, "statement", "Validation."),
        Heading("The atmosphere", 3),
        *appendix.atmosphere(study.air),
        *appendix.quality(facts),
        *appendix.record(study, 3),
    ]
    size = f"{counted(int(own.turbines), 'turbine')}, {own.capacity:,.0f} MW"
    size += " in a generated layout" * bool(set(dispute.planned) & set(facts.generated))
    return Document(
        study.stamped(f"{appendix.TITLE}: the impact of {dispute.name}"),
        "Wake impact on neighbouring farms",
        study.stamped(dispute.name),
        f"{size} · weather: {facts.period} · figures for one year",
        blocks,
    )


def _neighbours(dispute: Dispute) -> list[Block]:
    names = Column("Neighbour", [*dispute.names, "All neighbours"])
    loss, without = _with_total(dispute.loss()), _with_total(dispute.get("farm_net_energy_without"))
    columns = [
        names,
        Column("Distance", [*dispute.get("farm_distance", "km"), np.nan], "km", 1),
        Column("Energy without", without, "GWh", dispute.digits - 1),
        *dispute.energies("Loss", loss, 1),
        *_ranged("Share", percent(loss, without), "%", 2),
    ]
    note = (
        "Each loss is the difference between two calculations in the same weather, with and "
        f"without {dispute.name}, for a year of 8,760 hours. A negative loss is a gain. Energies "
        "are after wakes and blockage, and before electrical and other losses. The distance is "
        "between the nearest turbines. The neighbours' errors go together, so their ranges add up."
    )
    blocks: list[Block] = [
        Heading("Each neighbour"),
        Table("Neighbours", columns, note, "totalled", "The energy that each neighbour loses"),
    ]
    if dispute.priced:
        columns = [names, *dispute.money("Loss", _with_total(dispute.loss("_value")))]
        note = "Each step's loss counts at that step's price."
        blocks.append(Table("Value", columns, note, "totalled", "The value of that energy, a year"))
    if model := dispute.impact.attrs.get("second_model"):
        theirs, ours = _with_total(_second(dispute))
        columns = [
            names,
            Column(f"{model}, few states", theirs, "GWh", dispute.digits + 1),
            Column("wakexr, same states", ours, "GWh", dispute.digits + 1),
            *dispute.energies("wakexr, whole record", loss, 1),
        ]
        note = (
            "Both models get the same free wind, curves and turbulence, with all turbines in plain "
            "operation. The second knows nothing of the layer's depth or its stability, beyond the "
            "turbulence. Few states sample a distant neighbour coarsely, so compare the first two "
            "columns with each other."
        )
        blocks.append(Table("Second model", columns, note, "totalled", f"The losses in {model}"))
    return blocks


def _map(dispute: Dispute) -> list[Block]:
    study, maps = dispute.study, dispute.impact
    draw: Callable = wind_taken
    title = "The wind that it takes away"
    text = (
        f"The mean wind at the neighbours' hub height without {dispute.name}, less that with it. "
        "The lines are in m/s too."
    )
    if "mean_wind_speed_change" not in maps:
        maps, draw, title = study.maps, plot.wake_map, "The wakes of all farms"
        text = appendix.map_caption(maps)
    placed = partial(draw, turbines=study.turbines, farm=dispute.planned[0])
    return [Heading(title), Picture(placed, maps, title, (7.5, 6)), Text(text, "soft")]


def _grouped(dispute: Dispute, dim: str) -> list[Block]:
    """All neighbours and the one that loses most on the page, and each in the workbook."""
    if f"farm_energy_change_by_{dim}" not in dispute.theirs:
        return []
    time = dispute.theirs[f"hours_by_{dim}"].broadcast_like(dispute.theirs["farm"])
    hours = time.transpose("farm", dim).values
    used, (header, note) = hours.any(axis=0), _GROUPS[dim]
    hours, groups = hours[:, used], dispute.theirs[dim].values[used]
    scale = hours.sum(axis=1, keepdims=True) / hours if dim == "year" else 1
    labels = [_label(dim, group) for group in groups]
    tails = [f"_by_{dim}", *[f"_value_by_{dim}"] * dispute.priced]
    loss, *values = (dispute.loss(tail)[..., used] * scale for tail in tails)
    shown = [Column(header, labels), *dispute.energies("All neighbours", loss.sum(axis=1), 1)]
    every = [
        Column("Neighbour", np.repeat(dispute.names, len(labels))),
        Column(header, labels * len(dispute.names)),
        *dispute.energies("Loss", loss.reshape(3, -1), 1),
    ]
    for value in values:
        shown += dispute.money("Value", value.sum(axis=1))
        every += dispute.money("Value", value.reshape(3, -1))
    if len(dispute.names) > 1:
        shown += dispute.energies(dispute.names[0], loss[:, 0], 1)
    sheet = Table(f"Each by {dim}", every, note, "unshown", f"Each neighbour's loss by {dim}")
    if len(labels) == 1:
        return [sheet]
    note += " The year's range is shared among them by their size. The workbook has each neighbour."
    title = f"The neighbours' loss by {dim}"
    bars = partial(ranged_bars, labels=labels, values=loss.sum(axis=1), title=title)
    return [
        Heading(f"By {dim}"),
        Picture(bars, dispute.impact, title, (7.5, 2.2)),
        Table(f"By {dim}", shown, note, caption=title),
        sheet,
    ]


def _label(dim: str, group: Any) -> str:
    if dim == "month":
        return MONTHS[group - 1]
    return group.capitalize() if isinstance(group, str) else f"{group:g}"
