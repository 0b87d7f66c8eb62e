"""One scenario's figures, from the differences between its solutions."""

from itertools import pairwise
from typing import Any

import numpy as np

from wakexr.studies.assessment.neighbours import ranges
from wakexr.studies.assessment.site import SiteWind
from wakexr.studies.assessment.solutions import Solutions
from wakexr.studies.assessment.solved_record import SolvedRecord
from wakexr.studies.assessment.uncertainty import WHOLE_YEAR, Term, exceedance, exceeded, terms
from wakexr.studies.engine.periods import HOURS_PER_YEAR
from wakexr.studies.engine.tasks import Output

WIND_STEP = 0.02
"""The sensitivity is a central difference over this share of the wind, either way."""
_VALUED = ("loss", "lost_to", "taken_from", "total_lost_to", "total_taken_from")


def _energy(text: str, *dims: str) -> Output:
    return Output(dims, "GW h", text)


FIGURES = {
    "gross_energy": _energy("annual energy with no losses"),
    "loss": _energy("annual energy lost", "cause"),
    "net_energy": _energy("annual energy after all losses (P50)"),
    "exceedance_energy": _energy("mean annual energy that is exceeded", "exceedance", "horizon"),
    "lost_to": _energy("annual energy that the project loses to the farm", "farm"),
    "taken_from": _energy("annual energy that the project takes from the farm", "farm"),
    "farm_net_energy": _energy("the farm's annual energy after wakes", "farm"),
    "standing": Output(("farm",), "", "whether the farm stands"),
    "capacity": Output((), "MW", "rated power"),
    "capacity_factor": Output((), "1", "net capacity factor"),
    "gross_capacity_factor": Output((), "1", "gross capacity factor"),
    "uncertainty": _energy("one standard deviation of the mean annual energy", "term", "horizon"),
    "total_uncertainty": _energy("one standard deviation from all terms", "horizon"),
    "wind_sensitivity": Output((), "1", "relative change of the energy over that of the wind"),
    "wake_loss_low": _energy("lowest loss to wakes and blockage in the model's range"),
    "wake_loss_high": _energy("highest loss to wakes and blockage in the model's range"),
    "turbine_gross_energy": _energy("annual energy with no losses", "turbine"),
    "turbine_wake_loss": _energy("annual energy lost to all wakes and blockage", "turbine"),
    "turbine_net_energy": _energy("annual energy after all losses", "turbine"),
    "turbine_capacity_factor": Output(("turbine",), "1", "net capacity factor"),
    "flag_time_share": Output(("flag",), "1", "share of the time that carries the flag"),
    "flag_loss_share": Output(("flag",), "1", "share of the wake loss that carries the flag"),
    "revenue": Output((), "1", "value of the annual net energy"),
    "exceedance_revenue": Output(("exceedance", "horizon"), "1", "mean revenue that is exceeded"),
    "loss_value": Output(("cause",), "1", "value of the annual energy lost"),
    "lost_to_value": Output(("farm",), "1", "value of what the project loses to the farm"),
    "taken_from_value": Output(("farm",), "1", "value of what the project takes from the farm"),
}


def figures(
    solutions: Solutions, record: SolvedRecord, site: SiteWind, neighbours: frozenset[str]
) -> tuple[dict[str, Any], dict[str, Term], dict[str, np.ndarray]]:
    """Values by name, the terms of the uncertainty, and the labels of the tables."""
    request, shares = solutions.request, record.shares()
    own, kept = solutions.stands({request.project}), request.kept
    everyone = own | solutions.stands(neighbours)
    powers = _powers(solutions, neighbours)
    found = {name: shares @ values for name, values in powers.items()}
    if record.prices is not None:
        value = record.shares(record.prices.per_step.values)
        found["revenue"] = value @ powers["net_energy"]
        found |= {f"{name}_value": value @ powers[name] for name in _VALUED}
    gross, net = found["gross_energy"], found["net_energy"]

    rated = solutions.inputs.fleet.rated_power[own]
    full = rated * HOURS_PER_YEAR * 1e-9
    ideal, run, built = solutions.solve(own, 0), solutions.solve(own), solutions.solve(everyone)
    waked, lost = built.power, _lost(solutions, everyone)
    total = lost.sum(axis=1, dtype=float)
    found |= record.flag_shares(ideal.quality | run.quality | built.quality, total)
    found |= site.figures | site.grouped(
        built.turbulence,
        gross_energy=powers["gross_energy"],
        wake_loss=total,
        neighbour_loss=powers["total_lost_to"],
    )
    found |= {
        "standing": np.isin(request.neighbours, list(neighbours)),
        "capacity": rated.sum() * 1e-6,
        "capacity_factor": net / full.sum(),
        "gross_capacity_factor": gross / full.sum(),
        "turbine_gross_energy": shares @ ideal.free_power,
        "turbine_wake_loss": shares @ lost,
        "turbine_net_energy": kept * shares @ waked,
        "turbine_capacity_factor": kept * shares @ waked / full,
    }
    tables, labels = record.tables(powers["net_energy"], rated.sum())
    errors, more = uncertainties(solutions, record, site, everyone)
    prices = None if record.prices is None else record.prices.per_step.values
    found |= more | exceedance(net, errors) | tables | ranges(solutions, everyone, found, prices)
    if record.prices is not None:
        share = found["total_uncertainty"] / (net or np.inf)
        found["exceedance_revenue"] = exceeded(found["revenue"], abs(found["revenue"]) * share)
    return found, errors, labels


def uncertainties(
    solutions: Solutions, record: SolvedRecord, site: SiteWind, standing: np.ndarray
) -> tuple[dict[str, Term], dict[str, float]]:
    """The terms while these turbines stand, and the figures that they rest on."""
    request, shares = solutions.request, record.shares()
    power = solutions.solve(standing).project
    per_net = 1 / (shares @ power or np.inf)
    more, less = (solutions.in_wind(standing, 1 + s * WIND_STEP) for s in (1, -1))
    sensitivity = shares @ (more - less) * per_net / (2 * WIND_STEP)
    ideal = solutions.solve(standing & solutions.stands({request.project}), 0)
    gross, lost = (shares @ ideal.free_power).sum(), (shares @ _lost(solutions, standing)).sum()
    trials = solutions.trials(standing)
    ends = np.array(trials.ends("loss_fraction", distance=0)).clip(max=1)
    low, high = lost + gross * (ends - trials.members["loss_fraction"].values[0])
    tables = record.tables(power, 1.0)[0]
    hours = tables.get("hours_by_year", np.empty(0))
    yearly = tables.get("net_energy_by_year", hours)[hours >= WHOLE_YEAR] * per_net
    years = record.length and record.length / HOURS_PER_YEAR
    wakes = (lost / (gross or np.inf), (high - low) * per_net)
    found = {"wind_sensitivity": sensitivity, "wake_loss_low": low, "wake_loss_high": high}
    return terms(request, record.air, site, yearly, years, sensitivity, wakes), found


def _lost(solutions: Solutions, standing: np.ndarray) -> np.ndarray:
    """The power that wakes and blockage take, by step and turbine of the project."""
    own = standing & solutions.stands({solutions.request.project})
    ideal, run = solutions.solve(own, 0), solutions.solve(own)
    return ideal.free_power - ideal.power + run.power - solutions.solve(standing).power


def _powers(solutions: Solutions, neighbours: frozenset[str]) -> dict[str, np.ndarray]:
    """The power in W at each step behind the figures of these names. `loss` is by cause."""
    request, solve = solutions.request, solutions.solve
    own = solutions.stands({request.project})
    alone = [solve(own, count) for count in range(len(request.operation) + 1)]
    everyone = own | solutions.stands(neighbours)
    built = solve(everyone)
    gross, blockage = (
        each.sum(axis=1, dtype=float) for each in (alone[0].free_power, alone[0].blockage)
    )
    without_each, without_project = solutions.without_each(everyone)
    lost_to = without_each - built.project
    together = alone[-1].project - built.project - lost_to.sum(axis=0)
    losses = [gross - alone[0].project - blockage, blockage, *lost_to, together]
    losses += [before.project - after.project for before, after in pairwise(alone)]
    net, taken = built.project, without_project - built.farms
    for share in request.losses.values():  # each acts on what the others have left
        losses.append(share * net)
        net = net - losses[-1]
    return {
        "gross_energy": gross,
        "loss": np.transpose(losses),
        "net_energy": net,
        "lost_to": lost_to.T,
        "taken_from": taken,
        "total_lost_to": alone[-1].project - built.project,
        "total_taken_from": taken.sum(axis=1),
        "farm_net_energy": built.farms,
    }
