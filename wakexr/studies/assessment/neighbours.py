"""How sure each neighbour's figure is: its range, and what a second model makes of it."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from wakexr.studies.assessment.solutions import Solutions
from wakexr.studies.energy.second_model import NAMED, SecondModel, second_states
from wakexr.studies.engine.periods import step_weights
from wakexr.studies.engine.steps import Steps
from wakexr.studies.engine.tasks import Output

_WAYS = {
    "lost_to": (("farm",), "what the project loses to the farm"),
    "taken_from": (("farm",), "what the project takes from the farm"),
    "total_lost_to": ((), "what the project loses to all neighbours at once"),
    "total_taken_from": ((), "what the project takes from all neighbours"),
}
_COMPARED = {name: _WAYS[name] for name in ("lost_to", "taken_from")} | {
    "wake_loss": ((), "the project's loss to all wakes and blockage")
}
NEIGHBOURS = {
    **{
        f"{name}{value}{end}": Output(dims, unit, f"{which}{worth} of {text}")
        for name, (dims, text) in _WAYS.items()
        for value, unit, worth in (("", "GW h", "annual energy"), ("_value", "1", "value"))
        for end, which in (("", ""), ("_low", "lowest "), ("_high", "highest "))
        if end or not dims
    },
    **{
        f"{prefix}_{name}": Output(dims, "GW h", f"{text}, {where}")
        for name, (dims, text) in _COMPARED.items()
        for prefix, where in (
            ("second", "in the second model"),
            ("same_states", "on the second model's states"),
        )
    },
}


def ranges(
    solutions: Solutions, standing: np.ndarray, found: dict[str, Any], prices: np.ndarray | None
) -> dict[str, np.ndarray]:
    """The ends of the figures that were `found` while these turbines stand, and of their values."""
    trials, gaps, ends = solutions.trials(standing, taken=True), solutions.gaps, {}
    farthest = gaps[found["standing"]].max(initial=0)
    for name, (dims, _) in _WAYS.items():
        middle, gap = (
            xr.DataArray(v, dims=dims) for v in (found[name], gaps if dims else farthest)
        )
        moves = np.array(trials.ends(name, middle, distance=gap)) - found[name]
        ends[f"{name}_low"], ends[f"{name}_high"] = found[name] + moves
        if prices is not None:
            # Where gains and losses all but cancel, their mean price could be any number.
            value = found[f"{name}_value"]
            price = np.clip(value / np.where(middle, middle, np.inf), prices.min(), prices.max())
            ends[f"{name}_value_low"], ends[f"{name}_value_high"] = np.sort(
                value + moves * price, 0
            )
    return ends


def second_opinion(
    model: SecondModel, solutions: Solutions, standing: np.ndarray
) -> dict[str, np.ndarray]:
    """The figures of the second `model`, and ours on the same states, in plain operation."""
    request, farm = solutions.request, solutions.farm
    few, own = solutions.few(second_states(farm.size)), farm == request.project
    shares = step_weights(few.air, None) * 1e-9
    named = getattr(model.build, "__name__", None) == NAMED.get(model.name, "")
    member = farm[:, None] == np.array(request.neighbours, str)

    def theirs(stands: np.ndarray) -> np.ndarray:
        def solved() -> list[np.ndarray]:
            return [shares @ model.power(few, stands, own)]

        # Only a model that is known by its name can be told from another in a later call.
        return solutions.kept(("second", model.name, stands.tobytes()), solved, named)[0]

    def ours(stands: np.ndarray) -> np.ndarray:
        def solved() -> list[np.ndarray]:
            running = xr.DataArray(stands.astype(float), dims="turbine")
            powers = Steps.of(few, replace(request.model, availability=running)).powers()
            both = powers[["power", "free_power"]].compute()
            return [shares @ both[name].values for name in both]

        return np.array(solutions.kept(("same states", stands.tobytes()), solved))

    found, gross = {}, ours(standing)[1, own].sum()
    for prefix, energy in (("second", theirs), ("same_states", lambda stands: ours(stands)[0])):
        built = energy(standing)
        lost = [(energy(standing & ~each) - built)[own].sum() for each in member.T]
        found[f"{prefix}_lost_to"] = np.array(lost)
        found[f"{prefix}_taken_from"] = (energy(standing & ~own) - built) @ member
        found[f"{prefix}_wake_loss"] = gross - built[own].sum()
    return found
