"""What a project and its neighbours take from each other, each figure with its range."""

from collections.abc import Callable

import numpy as np

from wakexr import plot
from wakexr.report.document import Block, Column, Heading, Picture, Table, Text, marked, percent
from wakexr.report.project import HORIZON, Project

TOGETHER = "“Neighbours together” is what they all take beyond the sum of their single figures."
_WAYS = {"lost_to": "Project loses", "taken_from": "Neighbour loses"}
_SCENARIOS_ACROSS = 3
_RANGE = (
    " The range holds nine cases in ten of the model's error against metered production, and its "
    "sensitivity to the atmosphere."
)
_NO_RANGE = (
    " This assessment was stored without their ranges, and the truth may be half or double of "
    "each. Repeat it before you quote one."
)


def chapter(project: Project) -> list[Block]:
    blocks: list[Block] = [Heading("Neighbours")]
    if count := int(project.standing.sum()):
        text = (
            "Each figure is the difference between two calculations in the same weather: with "
            "and without the neighbour, or with and without the project. None has been "
            "validated against measurements."
        )
        size = (7.5, 1.1 + 0.23 * min(count, 10))
        blocks += [
            Text(text + (_RANGE if project.ranged else _NO_RANGE)),
            Picture(plot.neighbours, project.main, "Losses to and from each neighbour", size),
            *_tables(project),
        ]
    else:
        blocks.append(Text("These figures are for the project standing alone, with no neighbour."))
    if "second_model" in project.main.attrs:
        blocks += _second_model(project)
    if len(project.scenarios) > 1:
        text = (
            "The scenarios differ in the neighbours that stand. The rest of this report is of the "
            f"first, “{project.scenarios[0]}”."
        )
        blocks += [Heading("Scenarios"), Text(text), _scenarios(project), *_by_scenario(project)]
    return blocks


def _order(project: Project) -> np.ndarray:
    order = np.flatnonzero(project.standing)
    return order[np.argsort(-project.number("lost_to")[order], kind="stable")]


def _farm_names(project: Project) -> np.ndarray:
    names = project.main["farm"].values
    return np.array(
        marked(names, names[project.main["farm_generated"].values.astype(bool)]), object
    )


def _with_ends(make: Callable, label: str, values: np.ndarray) -> list[Column]:
    """`values` are a figure and its two ends."""
    tails = ("", ", low", ", high")
    return [make(label + tail, row) for tail, row in zip(tails, values, strict=True)]


def _tables(project: Project) -> list[Table]:
    order = _order(project)
    several = order.size > 1

    def rows(values: np.ndarray, *last: float) -> np.ndarray:
        """The neighbours, what they do only together, and the total."""
        return np.append(values[order], (last or [np.nan, values[order].sum()]) if several else [])

    def figures(name: str) -> np.ndarray:
        kind = name.replace("lost_to", "loss")
        overlap = [np.nan if kind == name else project.lost("overlap", name=kind), np.nan, np.nan]
        parts = zip(project.by_farm(name), overlap, project.total(name), strict=True)
        return np.array([rows(*part) for part in parts])

    lost, taken = map(figures, _WAYS)
    together = ["Neighbours together", "All neighbours"] * several
    names = Column("Neighbour", [*_farm_names(project)[order], *together])
    theirs = rows(project.number("farm_net_energy")) + taken[0]
    columns = [
        names,
        Column("Distance", rows(project.number("farm_distance", "km"), np.nan, np.nan), "km", 1),
        Column("Capacity", rows(project.number("farm_capacity", "MW")), "MW", 0),
        *_with_ends(project.energies, "Project loses", lost),
        Column("Of project's gross", percent(lost[0], project.number("gross_energy")), "%", 2),
        *_with_ends(project.energies, "Neighbour loses", taken),
        Column("Of its energy", percent(taken[0], theirs), "%", 2),
    ]
    note = (
        "Figures are for a year, before the losses that were given as percentages, and a negative "
        "one is a gain. The distance is between the nearest turbines. A neighbour's energy is what "
        "it makes without the project."
    )
    look, caption = "totalled" * several, "Losses between the project and each neighbour"
    tables = [Table("Neighbours", columns, note + f" {TOGETHER}" * several, look, caption)]
    if project.currency:
        columns = [names]
        for name, label in _WAYS.items():
            columns += _with_ends(project.money, label, figures(f"{name}_value"))
        tables.append(Table("Neighbours' value", columns, "", look, "Their value in a year"))
    return tables


def _second_model(project: Project) -> list[Block]:
    attrs, order = project.main.attrs, _order(project)
    model = str(attrs["second_model"])
    ours, theirs = (project.number(f"{who}_wake_loss") for who in ("same_states", "second"))
    text = (
        f"{model} was run through PyWake on {attrs['second_model_states']:,} weighted states of "
        f"the same weather, with every turbine in plain operation. The project's whole wake loss "
        f"is {theirs:,.{project.digits}f} GWh a year in {model}, and {ours:,.{project.digits}f} "
        "GWh in wakexr on the same states. The second model is an opinion, and enters no P50."
    )
    columns = [Column("Neighbour", _farm_names(project)[order])]
    for name, label in _WAYS.items():
        middle, *ends = project.by_farm(name)[:, order]
        columns += [
            project.energies(label, middle),
            project.ranges("Range", *ends),
            project.energies(f"{label}: same states", project.number(f"same_states_{name}")[order]),
            project.energies(f"{label}: {model}", project.number(f"second_{name}")[order]),
        ]
    note = "“Same states” is wakexr on the states that the second model solved."
    table = Table("Second model", columns, note, "wide", f"wakexr beside {model}")
    return [Heading("A second model"), Text(text), *[table] * bool(order.size)]


def _scenarios(project: Project) -> Table:
    each = project.each()
    net = np.array([one.number("net_energy") for one in each])
    capacity = [one.number("farm_capacity", "MW")[one.standing].sum() for one in each]
    columns = [
        Column("Scenario", project.scenarios),
        Column("Neighbours", [one.standing.sum() for one in each], "", 0),
        Column("Their capacity", capacity, "MW", 0),
    ]
    for name, label in zip(_WAYS, ("Project loses", "Neighbours lose"), strict=True):
        middle, *ends = np.transpose([one.total(name) for one in each])
        columns += [project.energies(label, middle), project.ranges(f"{label}: range", *ends)]
    columns += [
        project.energies("P50", net),
        Column("Change", percent(net - net[0], net[0]), "%", 1),
        project.energies(f"P90, {HORIZON} years", [one.p90(HORIZON) for one in each]),
        Column(
            "Capacity factor", [one.number("capacity_factor", "percent") for one in each], "%", 1
        ),
    ]
    if project.currency:
        columns.append(project.money("Revenue", [one.main["revenue"].item() for one in each]))
    note = "The change is that of the P50 from the first scenario."
    return Table("Scenarios", columns, note, caption="The project in each scenario")


def _by_scenario(project: Project) -> list[Table]:
    each, tables = project.each(), []
    order = np.argsort(-np.nanmax([one.number("lost_to") for one in each], axis=0), kind="stable")
    for first in range(0, len(each) if order.size else 0, _SCENARIOS_ACROSS):
        columns = [Column("Neighbour", _farm_names(project)[order])]
        for one in each[first : first + _SCENARIOS_ACROSS]:
            for name, way in _WAYS.items():
                label = f"{one.scenarios[0]}: {way.lower()}"
                middle, *ends = np.where(one.standing, one.by_farm(name), np.nan)[:, order]
                columns += [project.energies(label, middle), project.ranges("Range", *ends)]
        title = "Neighbours by scenario" + f" {first // _SCENARIOS_ACROSS + 1}" * bool(first)
        note = "A neighbour has no figures in a scenario in which it does not stand."
        caption = "Losses between the project and each neighbour, by scenario"
        tables.append(Table(title, columns, note, caption=caption))
    return tables
