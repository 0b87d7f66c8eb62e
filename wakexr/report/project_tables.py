"""The tables of an assessment."""

import numpy as np

from wakexr.plot.style import MONTHS, capital, words
from wakexr.report.document import Column, Table, counted, percent
from wakexr.report.project import HORIZON, Project

_NEIGHBOURS = ("neighbour", "overlap")


def headline(project: Project) -> Table:
    gross, digits = project.number("gross_energy"), project.digits - 1
    wakes = percent(project.lost("own", *_NEIGHBOURS), gross)
    columns = [
        Column("Net energy a year, P50", [project.number("net_energy")], "GWh", digits),
        Column(f"P90 over {HORIZON} years", [project.p90(HORIZON)], "GWh", digits),
        Column("Net capacity factor", [project.number("capacity_factor", "percent")], "%", 1),
        Column("Mean wind at the hubs", [project.number("mean_wind_speed", "m s-1")], "m/s", 2),
        Column("Gross energy a year", [gross], "GWh", digits),
        Column("P90 over 1 year", [project.p90(1)], "GWh", digits),
        Column("Wake and blockage loss", [wakes], "%", 1),
        project.money("Revenue a year", [float(project.main["revenue"])])
        if project.currency
        else Column("Capacity", [project.number("capacity", "MW")], "MW", digits),
    ]
    return Table("Summary", columns, look="tiles")


def losses(project: Project) -> Table:
    """The waterfall with the neighbours as one row, since they have a table of their own."""
    kinds, causes = project.main["cause_kind"].values, project.main["cause"].values
    rows = np.arange(kinds.size)
    own, other = (
        [(words(causes[i]), rows == i) for i in rows[kinds == k]] for k in ("own", "other")
    )
    between = [("Neighbours", np.isin(kinds, _NEIGHBOURS))] * bool(project.standing.any())
    names, members = zip(*own, *between, *other, strict=True)
    gross, net = project.number("gross_energy"), project.number("net_energy")
    lost = np.array(members) @ project.number("loss")
    levels, energy = gross - np.cumsum([0, *lost]), np.array([gross, *-lost, net])
    factors = [np.nan, *percent(levels[1:], levels[:-1]), percent(net, gross)]
    columns = [
        Column("Step", ["Gross energy", *names, "Net energy, P50"]),
        project.energies("Energy a year", energy),
        Column("Share of gross", percent(energy, gross), "%", 1),
        Column("Efficiency", factors, "%", 1),
    ]
    if project.currency:
        values, revenue = (
            np.array(members) @ project.main["loss_value"].values,
            project.main["revenue"].item(),
        )
        columns.append(project.money("Value a year", [revenue + values.sum(), *-values, revenue]))
    note = (
        "Gross is what the turbines would make in a year of 8,760 hours, each standing alone. A "
        "step's efficiency is the share that it leaves of the energy before it."
    )
    note += f" The neighbours take {project.said('lost_to')}." * bool(project.standing.any())
    return Table("Gross to net", columns, note, "opened totalled", "From gross to net energy")


def exceedance(project: Project) -> Table:
    energy = project.main["exceedance_energy"]
    values = project.number("exceedance_energy", dims=("horizon", "exceedance"))
    columns = [
        project.energies(f"Over {counted(horizon, 'year')}", row)
        for horizon, row in zip(energy["horizon"].values, values, strict=True)
    ]
    if "exceedance_revenue" in project.main:
        revenue = project.main["exceedance_revenue"]
        columns += [
            project.money(f"Revenue over {counted(n, 'year')}", revenue.sel(horizon=n).values)
            for n in (1, HORIZON)
        ]
    levels = Column("Energy a year", [f"P{level:g}" for level in energy["exceedance"].values])
    note = "P90 is the mean annual energy over the period that is exceeded with a chance of 90%."
    return Table(
        "Exceedance", [levels, *columns], note, caption="Net energy by its chance of being exceeded"
    )


def uncertainty(project: Project) -> Table:
    main, net = project.main, project.number("net_energy")
    terms = project.number("uncertainty", dims=("term", "horizon"))
    values = np.vstack([terms, project.number("total_uncertainty")])
    names = [
        words(term) + " (assumed)" * bool(assumed)
        for term, assumed in zip(main["term"].values, main["term_assumed"].values, strict=True)
    ]
    columns = [
        Column("Term", [*names, "Total"]),
        *(
            Column(counted(horizon, "year"), percent(values[:, index], net), "%", 1)
            for index, horizon in enumerate(main["horizon"].values)
        ),
        Column("Basis", [*main["term_basis"].values, ""]),
    ]
    note = "Each term is one standard deviation, as a share of the P50."
    if main["term_assumed"].any():
        note += " A term marked as assumed is a default, and was not derived for this site."
    return Table("Uncertainty", columns, note, "totalled terms", "The terms of the uncertainty")


def years(project: Project) -> Table:
    energy, net = project.number("net_energy_by_year"), project.number("net_energy")
    columns = [
        Column("Year", project.main["year"].values),
        project.energies("Net energy", energy),
        Column("Against the P50", percent(energy - net, net), "%", 1),
        Column("Capacity factor", project.number("capacity_factor_by_year", "percent"), "%", 1),
        Column("Weather", project.number("hours_by_year", "h"), "h", 0),
    ]
    return Table(
        "By year",
        columns,
        "Each year is scaled from its hours of weather to 8,760 hours.",
        caption="Net energy by year",
    )


def months(project: Project) -> Table:
    energy = np.append(project.number("net_energy_by_month"), project.number("net_energy"))
    factors = [project.number(f"capacity_factor{by}", "percent") for by in ("_by_month", "")]
    columns = [
        Column("Month", [*(MONTHS[month - 1] for month in project.main["month"].values), "Year"]),
        project.energies("Net energy", energy),
        Column("Share of the year", percent(energy, energy[-1]), "%", 1),
        Column("Capacity factor", np.append(*factors), "%", 1),
    ]
    return Table("By month", columns, look="totalled", caption="Net energy by month")


def months_and_hours(project: Project) -> Table:
    power = project.number("mean_power_by_month_and_hour", "MW", dims=("month", "hour"))
    columns = [
        Column(MONTHS[month - 1], values, "MW", project.digits - 1)
        for month, values in zip(project.main["month"].values, power, strict=True)
    ]
    hours = Column("Hour (UTC)", project.main["hour"].values)
    return Table(
        "12 by 24",
        [hours, *columns],
        look="shaded",
        caption="Mean net power by month and hour (12 by 24)",
    )


def turbines(project: Project) -> Table:
    main, digits = project.main, min(project.digits + 1, 3)
    columns = [Column("Turbine", project.turbine_labels)]
    if project.turbine_labels != main["turbine"].values.tolist():
        columns.append(Column("Label in the data", main["turbine"].values))
    if "turbine_type" in main.coords:
        columns.append(Column("Type", main["turbine_type"].values))
    if "turbine_latitude" in main.coords:
        for name, unit in (("latitude", "°N"), ("longitude", "°E")):
            columns.append(Column(capital(name), main[f"turbine_{name}"].values, unit, 5))
    else:
        columns += [Column(axis, project.number(f"turbine_{axis}", "m"), "m", 0) for axis in "xy"]
    if "turbine_hub_height" in main.coords:
        columns.append(Column("Hub", project.number("turbine_hub_height", "m"), "m", 1))
    gross = project.number("turbine_gross_energy")
    columns += [
        Column("Free wind", project.number("turbine_wind_speed", "m s-1"), "m/s", 2),
        Column("Gross", gross, "GWh", digits),
        Column("Wake loss", percent(project.number("turbine_wake_loss"), gross), "%", 1),
        Column("Net", project.number("turbine_net_energy"), "GWh", digits),
        Column("Capacity factor", project.number("turbine_capacity_factor", "percent"), "%", 1),
    ]
    note = "The wake loss includes blockage and neighbours. Net energy is after all losses."
    generated = " The positions are generated, and are not a design."
    return Table(
        "Turbines",
        columns,
        note + generated * project.generated,
        "turbines",
        "The project's turbines",
    )
