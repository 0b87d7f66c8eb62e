"""``losses.csv`` and the summaries that the command prints."""

import csv
from pathlib import Path

import numpy as np
import xarray as xr

from wakexr.core.labels import for_spreadsheet
from wakexr.core.units import take
from wakexr.plot.assessment import waterfall_steps
from wakexr.report import life
from wakexr.report.document import counted
from wakexr.report.facts import Facts, share
from wakexr.report.project import HORIZON, Project
from wakexr.studies.energy.sums import ANNUAL

_NET = "net_energy_GWh is after wakes and blockage, and before any other loss."
_HEADERS = {
    "capacity": "capacity_MW",
    **{name: f"{name}_GWh" for name in ANNUAL},
    **{name: f"{name}_percent" for name in ("loss", "loss_low", "loss_high")},
}


def write_losses(facts: Facts, path: Path, project: Project | None = None) -> None:
    """One row for each farm. The byte-order mark lets Excel read names that are not ASCII."""
    table = (
        facts.farms.rename(columns=_HEADERS).round(4).rename(index=for_spreadsheet).reset_index()
    )
    if facts.synthetic:
        table["inputs"] = "synthetic"
    elif facts.generated:
        table["inputs"] = np.where(facts.farms.index.isin(facts.generated), "generated layout", "")
    table["capacity_factor_percent"] = table.pop("capacity_factor")
    if project is not None:
        own = facts.farms.index == project.name
        table["p50_GWh"] = np.where(own, round(project.number("net_energy"), 4), np.nan)
        table["note"] = np.where(own, f"{_NET} The report's net energy is p50_GWh.", _NET)
    table.to_csv(path, index=False, encoding="utf-8-sig", quoting=csv.QUOTE_NONNUMERIC)


def summary(facts: Facts, maps: xr.Dataset) -> str:
    total, peak = facts.total, float(take(maps, "mean_deficit", "m s-1", "The maps").max())
    gross = total.gross_energy or float("nan")
    wakes, blockage, neighbours = (100 * total[name] / gross for name in list(ANNUAL)[2:])
    where = f"at {maps.attrs['height_m']:g} m" if "height_m" in maps.attrs else "in the layer"
    lines = [
        f"{counted(total.turbines, 'turbine')} in {counted(len(facts.farms), 'farm')}, "
        f"{total.capacity:,.0f} MW; {counted(facts.steps, facts.step_name[:-1])}, {facts.period}",
        f"Energy a year: {total.gross_energy:,.0f} GWh gross, {total.net_energy:,.0f} GWh net",
        f"Loss: {total.loss:z.1f}% (own wakes {wakes:z.1f}, own blockage {blockage:z.1f}, "
        f"neighbours {neighbours:z.1f})",
        f"Largest mean deficit {where}: {peak:.2f} m/s",
        *(
            f"{str(name).capitalize()} air, {row.time:.0f}% of the time: loss {row.loss:z.1f}%, "
            f"mean wake length {row.wake_length:.0f} km"
            for name, row in facts.classes.iterrows()
        ),
        *facts.cautions,
        *facts.notes,
    ]
    for title, out_of_range in (("Estimated, assumed or clamped", False), ("Out of range", True)):
        flags = facts.flag_lines(out_of_range=out_of_range)
        lines += [
            "",
            f"{title} ({facts.step_name}, share of the time and of the wake loss):"
            if flags
            else f"{title}: no {facts.step_name}",
        ]
        lines += [
            f"  {count:>7,} {share(time):>7} {share(loss):>7}  {meaning}"
            for meaning, count, time, loss in flags
        ]
    return "\n".join(lines)


def assessment_summary(assessment: xr.Dataset) -> str:
    """The main scenario from gross energy to P90, the other scenarios and the cautions."""
    project = Project.of(assessment)
    gross, digits = project.number("gross_energy"), project.digits
    steps = waterfall_steps(project.main)
    rows = [("Gross energy", gross, "")]
    rows += [
        (s.label, -s.loss, f"{-100 * s.loss / (gross or np.nan):z6.1f}%  {s.note(digits)}")
        for s in steps
    ]
    factor = f"capacity factor {project.number('capacity_factor', 'percent'):.1f}%"
    rows += [("Net energy, P50", project.number("net_energy"), factor)]
    rows += [(f"P90 over {counted(n, 'year')}", float(project.p90(n)), "") for n in (HORIZON, 1)]
    width = max(len(row[0]) for row in rows)
    lines = [
        f"{project.label}: {project.size}; {project.period}",
        f"Mean wind at the hubs: {project.number('mean_wind_speed', 'm s-1'):.2f} m/s",
        "GWh a year" + (f", in the scenario {project.scenarios[0]}:" if project.scenarios else ":"),
        *(f"  {a:<{width}} {b:>z9,.{digits}f}  {c}".rstrip() for a, b, c in rows),
    ]
    if project.main["standing"].any():
        lines.append(f"It takes {project.said('taken_from')} from its neighbours.")
    if model := project.main.attrs.get("second_model"):
        theirs, ours = (project.number(f"{who}_wake_loss") for who in ("second", "same_states"))
        lines.append(
            f"Wake loss in {model}: {theirs:,.{digits}f} GWh a year, against {ours:,.{digits}f} "
            "in wakexr on the same states."
        )
    if project.currency:
        lines.append(f"Revenue: {float(project.main['revenue']):,.0f} {project.currency} a year")
    for other in project.each()[1:]:
        lines.append(
            f"Scenario {other.scenarios[0]}: P50 {other.number('net_energy'):,.{digits}f} GWh, "
            f"P90 over {HORIZON} years {other.p90(HORIZON):,.{digits}f} GWh"
        )
    lines += [*life.summary(project), project.included(), project.left_out(), *project.cautions]
    return "\n".join(lines).replace("−", "-")
