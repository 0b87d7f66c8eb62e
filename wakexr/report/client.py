"""The report of one project, for a client. The model's internals are in its appendix."""

from functools import partial

import numpy as np
import shapely

from wakexr import plot
from wakexr.plot.assessment import production, waterfall_steps
from wakexr.plot.farms import Farms
from wakexr.report import appendix, life, neighbours, site
from wakexr.report import project_tables as tables
from wakexr.report.appendix import Study
from wakexr.report.document import Block, Document, Heading, Picture, Text, counted, number, percent
from wakexr.report.project import Project

_MAP = (7.2, 4.5)
_SURROUNDINGS = "30 km"


def client_report(study: Study, project: Project) -> Document:
    project.check(study.turbines)
    facts, height = study.facts, 1.15 + 0.19 * len(waterfall_steps(project.main))
    cautions = [*facts.stamp(), *project.cautions, *facts.flagged_in_maps()]
    blocks: list[Block] = [
        tables.headline(project),
        *life.first_page(project),
        Picture(plot.waterfall, project.main, "Waterfall from gross to net energy", (7.5, height)),
        *([Text(neighbours.TOGETHER, "soft")] if project.standing.sum() > 1 else []),
        Text(f"{project.included()} {project.left_out()}", "statement", "What net includes."),
        *study.of_the_constants(cautions),
        *(Text(caution, "caution") for caution in cautions),
        Text(appendix.VALIDATION, "statement", "How far it is validated."),
        Heading("Energy and losses"),
        tables.losses(project),
        *_uncertainty(project),
        *life.chapter(project),
        *site.wind(project),
        *site.losses(project),
        *neighbours.chapter(project),
        *_calendar(project),
        *(study.meters.chapter() if study.meters else []),
        *_maps(study, project),
        Heading("Turbines"),
        *site.curves(study.turbines, project),
        *_turbine_map(study, project),
        tables.turbines(project),
        *site.turbulence(project),
        *_appendix(study, project),
    ]
    scenario = [f"scenario “{name}”" for name in project.scenarios[:1]]
    size = project.size + " in a generated layout" * project.generated
    about = [size, f"weather: {project.period}", *scenario]
    title = study.stamped(f"{appendix.TITLE}: {project.name}")
    kind = "Energy yield assessment"
    return Document(title, kind, study.stamped(project.name), " · ".join(about), blocks)


def _uncertainty(project: Project) -> list[Block]:
    ends = [project.number(f"wake_loss_{end}") for end in ("low", "high")]
    low, high = map(number, percent(ends, project.number("gross_energy")))
    return [
        Heading("Uncertainty"),
        Text(
            f"A change of 1% in the wind changes the net energy by "
            f"{number(project.number('wind_sensitivity', '1'), 2)}%. The wake and blockage loss "
            f"ranges from {low}% to {high}% of gross energy. That holds nine cases in ten of the "
            "model's error against metered production, and its sensitivity to the atmosphere."
        ),
        tables.exceedance(project),
        tables.uncertainty(project),
    ]


def _calendar(project: Project) -> list[Block]:
    main = project.main
    pictures = [
        Picture(partial(production, dim=dim), main, f"Net energy by {dim}", (4.6, 3))
        for dim in ("year", "month")
        if f"net_energy_by_{dim}" in main and main.sizes[dim] > 1
    ]
    makers = {
        "net_energy_by_year": tables.years,
        "net_energy_by_month": tables.months,
        "mean_power_by_month_and_hour": tables.months_and_hours,
    }
    found = [table(project) for name, table in makers.items() if name in main]
    text = "The record was condensed, so each hour counts with the power of a similar state."
    note = [Text(text)] if main.attrs["solved_steps"] < main.attrs["steps"] else []
    return [Heading("Production over time"), *note, pictures, *found] if found else []


def _maps(study: Study, project: Project) -> list[Block]:
    wakes = partial(plot.wake_map, turbines=study.turbines, farm=project.name, margin=_SURROUNDINGS)
    blocks: list[Block] = [Heading("The project and its surroundings")]
    if project.standing.any():
        farms = partial(plot.layout, farm=project.name)
        blocks.append(Picture(farms, study.turbines, "Map of the project and its neighbours", _MAP))
    caption = Text(appendix.map_caption(study.maps), "soft")
    return [*blocks, Picture(wakes, study.maps, "Map of the mean deficit", _MAP), caption]


def _turbine_map(study: Study, project: Project) -> list[Block]:
    energy = project.main["turbine_net_energy"].assign_attrs(long_name="net energy a year")
    # The map takes the table's labels, which those of the other farms must not repeat.
    farms = Farms.of(study.turbines)
    own, labels = farms.names == project.name, -np.arange(farms.names.size).astype(object)
    labels[own] = project.turbine_labels
    energy = energy.assign_coords(turbine=project.turbine_labels)
    draw = partial(plot.layout, values=energy, farm=project.name, margin="2 km")
    turbines = study.turbines.assign_coords(turbine=labels)
    leased = farms.lease.intersects(shapely.MultiPoint(farms.points[own]))
    text = "The green line is the lease's boundary." if leased else "No lease's boundary was given."
    return [Picture(draw, turbines, "Map of each turbine's net energy", _MAP), Text(text, "soft")]


def _appendix(study: Study, project: Project) -> list[Block]:
    facts, attrs = study.facts, project.main.attrs
    steps, solved = (
        attrs["steps"],
        attrs["solved_steps"],
    )
    record = f"The weather has {counted(steps, 'step' if solved < steps else facts.step_name[:-1])}"
    record += f", which were condensed to {solved:,} weighted states." if solved < steps else "."
    # The losses by class are those of all farms, split in another way than the project's.
    classes = facts.classes.drop(columns=["loss", "neighbours"], errors="ignore")
    return [
        Heading("Appendix: the model and its inputs", look="appendix"),
        Text(f"{appendix.LIMITS} {record}"),
        Heading("The atmosphere", 3),
        *appendix.atmosphere(study.air, Picture(plot.wake_length, study.air, "Wake length")),
        *([] if classes.empty else [Heading("Stability", 3), *appendix.stability(classes)]),
        *appendix.quality(facts),
        *appendix.record(
            study, 3, "Losses that were given as percentages are deducted afterwards."
        ),
    ]
