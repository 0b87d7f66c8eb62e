"""The report of a region: every farm's energy and losses."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from wakexr import plot
from wakexr.core.units import take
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
    marked,
    percent,
)
from wakexr.report.facts import Facts

_ROUGHLY = 3.0
"""With no loss range, a pair's ends are its loss over and times this. In the German Bight the
members of a loss range span about that at 30 to 50 km, and half to double within 5 km."""


def regional_report(study: Study) -> Document:
    facts, power = study.facts, study.power
    total = facts.total
    tiles = [
        Column("Net energy a year", [total.net_energy], "GWh", 0),
        Column("Gross energy a year", [total.gross_energy], "GWh", 0),
        Column("Loss", [total.loss], "%", 1),
        Column("Loss to neighbours", [percent(total.neighbour_loss, total.gross_energy)], "%", 1),
    ]
    groups = [Picture(plot.seasons, power, "Loss by season")] if "season" in power.dims else []
    wakes = partial(plot.wake_map, turbines=study.turbines)
    blocks: list[Block] = [
        Table("Summary", tiles, look="tiles"),
        *study.of_the_constants(),
        *(Text(text, "caution") for text in (*facts.stamp(), *facts.cautions, *facts.flagged())),
        _farms(facts),
        Heading("Wake map"),
        Text(appendix.map_caption(study.maps)),
        Picture(wakes, study.maps, "Map of the mean wind speed deficit", (7.5, 6.5)),
        *(_pairs(power, facts.pair_ends) if power.sizes["farm"] > 1 else []),
        *_stability(study),
        Heading("Seasons and sectors" if groups else "Sectors"),
        [*groups, Picture(plot.sectors, power, "Loss by wind direction")],
        *(study.meters.chapter() if study.meters else []),
        Heading("The atmosphere"),
        *appendix.atmosphere(study.air),
        Heading("What was estimated or flagged"),
        *appendix.quality(facts),
        Heading("Limits of the model", 3),
        Text(
            f"{appendix.LIMITS} Losses are those from wakes and blockage alone, with no electrical "
            "or icing loss."
        ),
        Text(appendix.VALIDATION, "statement", "Validation."),
        *appendix.record(study, 2),
    ]
    title = study.stamped(appendix.TITLE)
    subtitle = f"{counted(facts.steps, facts.step_name[:-1])} of weather, {facts.period}"
    return Document(title, "", title, subtitle, blocks)


def _farms(facts: Facts) -> Table:
    farms = facts.farms.sort_values("loss", ascending=False, kind="stable")
    rows = pd.concat([farms, facts.total.to_frame().T])
    ends = [end for end in ("low", "high") if f"loss_{end}" in rows]
    causes = {"Own wakes": "own_wake", "Own blockage": "own_blockage", "Neighbours": "neighbour"}
    columns = [
        Column("Farm", [*marked(farms.index, facts.generated), "All farms"]),
        Column("Net", rows.net_energy, "GWh", 1),
        Column("Loss", rows.loss, "%", 1),
        *(Column(f"Loss, {end}", rows[f"loss_{end}"], "%", 1) for end in ends),
        *(
            Column(label, percent(rows[f"{cause}_loss"], rows.gross_energy), "%", 1)
            for label, cause in causes.items()
        ),
        Column("Gross", rows.gross_energy, "GWh", 1),
        Column("Capacity factor", rows.capacity_factor, "%", 1),
        Column("Capacity", rows.capacity, "MW", 0),
        Column("Turbines", rows.turbines, "", 0),
    ]
    note = (
        "Energies are for a year of 8,760 hours. Gross is what the turbines would make each "
        "standing alone, losses are shares of it, and a negative loss is a gain."
    )
    ranged = " Low and high span the model's error against meters, and its uncertain atmosphere."
    return Table("Farms", columns, note + ranged * bool(ends), "totalled")


def _pairs(power: xr.Dataset, ends: np.ndarray | None) -> list[Block]:
    """The matrix, and its largest entries as text, which a phone or a screen reader can show."""
    lost = take(power, "loss_matrix", "GW h", "The energy").transpose("farm", "source_farm").values
    gross = take(power, "farm_gross_energy", "GW h", "The energy").values
    names = [str(name) for name in power["farm"].values]
    pairs = [(i, j) for i, j in np.ndindex(lost.shape) if i != j and gross[i] > 0]
    pairs = sorted(pairs, key=lambda pair: -lost[pair] / gross[pair[0]])[:8]
    basis = "Low and high span the model's error against meters, and its uncertain atmosphere."
    if ends is None:
        ends = np.sort([lost / _ROUGHLY, lost * _ROUGHLY], axis=0)
        basis = (
            "Low and high are a rule of thumb, a third to three times the figure, which is too "
            "wide for close neighbours. --loss-range works out each pair's own range."
        )
    suffixes = {"": lost, ", low": ends[0], ", high": ends[1]}
    largest = [Column("Largest losses", [f"{names[i]} to {names[j]}" for i, j in pairs])]
    for title, unit, values in (
        ("Share of gross", "%", percent([*suffixes.values()], gross[:, None])),
        ("Energy a year", "GWh", [*suffixes.values()]),
    ):
        for suffix, part in zip(suffixes, values, strict=True):
            largest.append(Column(title + suffix, [part[pair] for pair in pairs], unit, 1))
    side = min(4 + 0.2 * len(names), 16)
    text = "Each row is a farm, and each column a neighbour that takes energy from it."
    blocks: list[Block] = [
        Heading("Who takes from whom"),
        Text(
            f"{text} Each figure is uncertain by a factor of about two, and by more at a distance."
        ),
        Picture(plot.loss_matrix, power, "Matrix of losses between farms", (side + 1, side)),
    ]
    for suffix, values in suffixes.items():
        between = np.where(np.eye(len(names)), np.nan, values)
        matrix = [Column(name, between[:, j], "GWh", 2) for j, name in enumerate(names)]
        columns = [Column("Farm", names), *matrix]
        blocks.append(Table(f"Loss matrix{suffix}", columns, f"{text} {basis}", "unshown"))
    return [*blocks, Table("Largest losses", largest, basis)]


def _stability(study: Study) -> list[Block]:
    if study.facts.classes.empty:
        return []
    pictures = [Picture(plot.stability, study.power, "Loss by stability class")]
    if {"season", "state"} & set(study.power.dims):
        pictures.append(Picture(plot.wake_length, study.air, "Wake length"))
    note = (
        "The classes also differ in wind speed and direction, so their losses do not show the "
        "effect of stability alone."
    )
    table = appendix.stability(study.facts.classes, note)
    return [Heading("Stability and wake length"), *table, pictures]
