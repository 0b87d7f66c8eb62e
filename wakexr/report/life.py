"""A project's future years: what the first page says of them, and their chapter."""

import numpy as np

from wakexr import plot
from wakexr.report.document import Block, Column, Heading, Picture, Table, Text, counted, number
from wakexr.report.project import Project

_LEVELS = (50, 90)


def _tiles(project: Project) -> list[Column]:
    main = project.main
    name, total = (
        f"Total of {counted(main.sizes['operating_year'], 'year')}",
        main["lifetime_total_energy"],
    )
    found = [
        Column(f"{name}, P{p}", [total.sel(exceedance=p).item()], "GWh", project.digits - 1)
        for p in _LEVELS
    ]
    if "present_value" in main:
        name, value = (
            f"Present value at {100 * main.attrs['discount_rate']:g}%",
            main["present_value"],
        )
        money = (project.money(f"{name}, P{p}", [value.sel(exceedance=p).item()]) for p in _LEVELS)
        found += [
            column._replace(digits=0) if column.values[0] > 100 else column for column in money
        ]
    return found


def basis(project: Project) -> str:
    """How the years differ from the annual figures."""
    span = " to ".join(map(str, np.unique(project.main["operating_year"].values[[0, -1]])))
    rate, priced = project.main.attrs.get("degradation"), "present_value" in project.main
    worn = f"loses {100 * rate:g}% a year by degradation" if rate else "does not degrade"
    return (
        f"In {span}, each turbine stands by its dates, and the project {worn}. "
        "All other figures are for a year in which every turbine stands, with no degradation."
        + " The present value is that of the revenue, before any cost."
        * priced
    )


def first_page(project: Project) -> list[Block]:
    if "lifetime_energy" not in project.main:
        return []
    return [
        Table("Life's summary", _tiles(project), look="tiles"),
        Picture(plot.lifetime, project.main, "Net energy in each year", (7.5, 1.6)),
        Text(basis(project), "statement", "The project's life."),
    ]


def summary(project: Project) -> list[str]:
    """The first page's figures as lines of text."""
    if "lifetime_energy" not in project.main:
        return []
    figures = (f"{c.name}: {number(c.values[0], c.digits or 0)} {c.unit}" for c in _tiles(project))
    return [*figures, basis(project)]


def chapter(project: Project) -> list[Block]:
    main = project.main
    if "lifetime_energy" not in main:
        return []
    years = [*main["operating_year"].values, "All years"]
    columns = [Column("Year", years)]
    share = project.number("project_standing_share", "percent")
    if share.min() < 100 - 1e-9:
        columns.append(Column("Project stands", np.append(share, np.nan), "%", 0))
    if project.standing.any():
        shares = project.number("standing_share", "1", ("operating_year", "farm"))
        capacity = shares @ project.number("farm_capacity", "MW")
        columns.append(Column("Neighbours", np.append(capacity, np.nan), "MW", 0))
    for level in (50, 75, 90, 99):
        each, total = (
            main[n].sel(exceedance=level) for n in ("lifetime_energy", "lifetime_total_energy")
        )
        columns.append(project.energies(f"P{level}", np.append(each, total)))
    for level in _LEVELS if project.currency else ():
        revenue = main["lifetime_revenue"].sel(exceedance=level).values
        revenue = np.append(revenue, revenue.sum() if level == 50 else np.nan)
        columns.append(project.money(f"Revenue, P{level}", revenue))
    note = (
        "Each year has 8,760 hours of the long-term weather, and its P90 is that of a single year. "
        "Good and poor years even out, so the P90 of all years is more than the sum of theirs."
    )
    blocks: list[Block] = [
        Heading(f"The project's {counted(len(years) - 1, 'year')}"),
        Text(basis(project)),
        Table("Life", columns, note, "totalled", "Net energy in each year"),
    ]
    if "present_value" in main:
        columns = [
            Column("Chance", [f"P{level:g}" for level in main["exceedance"].values]),
            project.money("Present value", main["present_value"].values),
        ]
        note = (
            f"Each year's revenue is discounted at {100 * main.attrs['discount_rate']:g}% from its "
            f"end to the start of {years[0]}. Prices stay as they were given and count as certain. "
            "No cost or tax is deducted."
        )
        blocks.append(Table("Present value", columns, note, caption="The revenue's present value"))
    return blocks
