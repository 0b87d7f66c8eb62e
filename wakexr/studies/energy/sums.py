"""From the powers at each step to annual energies and losses."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np
import xarray as xr

from wakexr.air.similarity import stability_class
from wakexr.core.assembly import extended
from wakexr.core.quality import (
    COUNTED,
    SHARES,
    Quality,
    flag_attrs,
    flag_labels,
    flag_share,
    flag_sums,
)
from wakexr.farms.fleet import Fleet
from wakexr.studies.energy.prices import Prices
from wakexr.studies.engine.groupings import Grouping, by_stability
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.periods import (
    HOURS_PER_YEAR,
    SEASONS,
    is_dated,
    months_of,
    sector_coordinate,
    sector_index,
)
from wakexr.studies.engine.seasons import warn_of_seasons
from wakexr.studies.engine.steps import POWERS, in_tasks
from wakexr.studies.engine.tasks import FLAGS, Output
from wakexr.studies.engine.time_groups import Block, Groups, Statistic

ENERGY_UNIT = "GW h"
ANNUAL = {
    "gross_energy": "annual energy without wakes",
    "net_energy": "annual energy",
    "own_wake_loss": "annual energy lost to the own farm's wakes",
    "own_blockage_loss": "annual energy lost to the own farm's pressure field",
    "neighbour_loss": "annual energy lost to other farms",
}
_SUMMED = {
    "gross_energy": "free_power",
    "net_energy": "power",
    "own_blockage_loss": "own_blockage_power_loss",
    "neighbour_loss": "neighbour_power_loss",
    "curtailment_loss": "curtailment_power_loss",
    "net_energy_without": "power_without",
}
_NOT_A_PART = ("gross_energy", "net_energy_without")


def _annual(name: str, sums: Mapping[str, np.ndarray]) -> np.ndarray:
    """A group's part of the year's energy, so that the groups add up to the year."""
    return sums[name] * (HOURS_PER_YEAR * 1e-9 / sums["all_hours"])


def _loss_fraction(sums: Mapping[str, np.ndarray]) -> np.ndarray:
    gross = sums["farm_gross_energy"]
    return 1 - sums["farm_net_energy"] / np.where(gross != 0, gross, np.nan)


def _mean(name: str, sums: Mapping[str, np.ndarray]) -> np.ndarray:
    """A mean over the time for which the value is known."""
    return sums[name] / np.where(sums[f"{name}_hours"] > 0, sums[f"{name}_hours"], np.nan)


def _energies(texts: Mapping[str, str]) -> dict[str, Statistic]:
    """Each of these energies by turbine and by farm."""
    return {
        prefix + name: Statistic((dim,), ENERGY_UNIT, text, partial(_annual, prefix + name))
        for prefix, dim in (("", "turbine"), ("farm_", "farm"))
        for name, text in texts.items()
    }


def _capacity_factor(name: str, rated: np.ndarray, sums: Mapping[str, np.ndarray]) -> np.ndarray:
    return (sums[name].T / np.where(rated > 0, rated, np.nan)).T / sums["hours"]


def _count(sums: Mapping[str, np.ndarray]) -> np.ndarray:
    return sums["flag_count"][..., :-1].astype(np.int32)


def _value(name: str, energy: Statistic, currency: str) -> Statistic:
    text = f"value in {currency} of the {energy.long_name}"
    return Statistic(energy.dims, "1", text, partial(_annual, name))


_MATRIX = ("farm", "source_farm"), ENERGY_UNIT, "annual energy that source_farm takes from farm"
STATISTICS = {
    **_energies(ANNUAL),
    "loss_matrix": Statistic(*_MATRIX, partial(_annual, "loss_matrix")),
    "farm_loss_fraction": Statistic(("farm",), "1", "share of gross energy lost", _loss_fraction),
    "mean_wake_length": Statistic(("farm",), "m", "mean wake length U/C", partial(_mean, "length")),
    "mean_turbulence_intensity": Statistic(
        ("turbine",), "1", "mean turbulence intensity with wakes", partial(_mean, "waked")
    ),
    "mean_free_turbulence_intensity": Statistic(
        ("farm",), "1", "mean turbulence intensity of the free wind", partial(_mean, "ambient")
    ),
}
_AVERAGED = {
    "length": "farm_wake_length",
    "ambient": "farm_turbulence_intensity",
    "waked": "turbulence_intensity",
}
_CURTAILED = _energies({"curtailment_loss": "annual energy lost to the limit on power"})
_VEER = Statistic(("farm",), "degree", "mean veer across the rotors", partial(_mean, "veer"))
_BY_FLAG: dict[str, tuple[Output, Callable]] = {
    "flag_count": (Output(("flag",), "", COUNTED, np.int32), _count),
    **{
        n: (Output(("flag",), "1", text, float), partial(flag_share, n))
        for n, text in SHARES.items()
    },
}
_LOST = Output(("farm",), "W", "power lost to wakes and blockage")
_CLASS = FLAGS._replace(dims=("farm",))
_STABILITIES = by_stability(xr.DataArray(0.0)).labels
_VEER_KNOWN = Statistic(
    ("farm",), "1", "weight of the rotors and steps with a veer", lambda sums: sums["veer_hours"]
)
_DROPPED = ["own_blockage_power_loss", "neighbour_power_loss", "power_loss_matrix"]
NAMES = {*STATISTICS, *_CURTAILED, *POWERS, "farm", "source_farm"}


def summarise(
    powers: xr.Dataset,
    groups: Groups,
    inputs: Inputs,
    sectors: int,
    prices: Prices | None = None,
    grouped: bool = True,
) -> xr.Dataset:
    """Lazy sums of :meth:`Steps.powers`: if `grouped`, by `groups` and the usual ones too."""
    given, middles = dict(powers.variables), sector_coordinate(sectors)
    farm = np.unique(given["turbine_farm"].values, return_inverse=True)[1]
    sources = powers.sizes["farm"] * ("power_loss_matrix" in powers)
    chunks = partial(in_tasks, turbines=farm.size, farms=sources, least=inputs.task_steps)
    arrays: dict = {name: given[name] for name in map(str, powers) if "power" in name}
    by_farm = inputs.tasks(chunks(inputs.quality.sizes), farm=powers.sizes["farm"]).each_step(
        partial(_by_farm, farm, sectors),
        {"lost": _LOST, "sector": _CLASS, "stability": _CLASS},
        direction=given["farm_wind_direction"],
        stability=given["farm_inverse_obukhov_length"],
        **{n: v for n, v in arrays.items() if n not in _DROPPED},
    )
    groups = replace(groups, groupings=_usual(by_farm, inputs.quality, middles) | groups.groupings)
    groups = groups if grouped else replace(groups, groupings={}, joint=())
    tasks = groups.tasks(given["quality"], chunks, {**powers.sizes, "flag": len(Quality)})
    tasks = replace(tasks, at_once=inputs.at_once)
    arrays |= {short: given[name] for short, name in _AVERAGED.items()}
    arrays |= {"quality": given["quality"], "lost": by_farm["lost"]}
    wanted = dict(STATISTICS)
    if not sources:
        del wanted["loss_matrix"]
    if "curtailment_power_loss" in powers:
        wanted |= _CURTAILED
    if "power_without" in powers:
        wanted |= _energies({"net_energy_without": "annual energy without the absent turbines"})
    if prices is not None:
        arrays["price"] = prices.per_step
        wanted |= {
            f"{name}_value": _value(f"{name}_value", energy, prices.currency)
            for name, energy in wanted.items()
            if energy.unit == ENERGY_UNIT and "farm" in energy.dims
        }
    if "rotor_veer" in powers:
        arrays["veer"], wanted["mean_rotor_veer"] = given["rotor_veer"], _VEER
        wanted["rotor_veer_weight"] = _VEER_KNOWN  # for combine: not every step has a veer
    wanted["farm_capacity_factor"] = _farm_capacity_factor(inputs.fleet, farm)
    blocks = groups.blocks(tasks, partial(_sums, farm), **arrays)
    total = groups.total(blocks)
    if (check := warn_of_seasons(inputs.air, inputs.missing, groups.attrs["weights"])) is not None:
        total = total.map_blocks(lambda sums, _: sums, check, meta=total._meta)
    annual = groups.statistics(tasks, total, wanted, _BY_FLAG)
    # With these two, a report finds the flags' shares for one farm, or those of the maps' flags.
    weight = groups.weights if groups.along in powers.dims else groups.weights.squeeze()
    about = {"units": "1", "long_name": "weight of the step in the means"}
    steps = {
        "quality": xr.Variable(given["quality"].dims, given["quality"].data, flag_attrs()),
        "farm_wake_power_loss": by_farm["lost"],
        "step_weight": xr.Variable(weight.dims, weight.data.copy(), about),
    }
    result = powers.drop_vars(_DROPPED, errors="ignore")
    attrs = groups.attrs | ({"currency": prices.currency} if prices else {})
    labels = dict(annual.coords.variables) | {"flag": flag_labels()}
    return extended(result, dict(annual.variables) | steps, labels, attrs)


def _by_farm(
    farm: np.ndarray,
    sectors: int,
    direction: np.ndarray,
    stability: np.ndarray,
    **powers: np.ndarray,
) -> dict[str, np.ndarray]:
    """Each farm's loss to wakes and blockage at some steps, and its usual groups, or -1."""
    lost = powers["free_power"] - powers["power"] - powers.get("curtailment_power_loss", 0)
    order = np.argsort(farm, kind="stable")
    starts = np.searchsorted(farm[order], np.arange(direction.shape[1]))
    sector = sector_index(direction.astype(float), sectors)
    return {
        "lost": np.add.reduceat(lost[:, order], starts, axis=1),
        "sector": np.where(np.isnan(sector), -1, sector).astype(np.int32),
        "stability": stability_class(stability.astype(float)),
    }


def _farm_capacity_factor(fleet: Fleet, farm: np.ndarray) -> Statistic:
    formula = partial(_capacity_factor, "farm_net_energy", np.bincount(farm, fleet.rated_power))
    return Statistic(("farm",), "1", "mean net power over rated power", formula)


def _usual(
    by_farm: Mapping[str, xr.Variable], steps: xr.DataArray, sectors: xr.Variable
) -> dict[str, Grouping]:
    usual = {"sector": Grouping(by_farm["sector"], sectors)}
    if "stability" not in (*steps.dims, *steps.coords):  # the user's own labels keep that name
        usual["stability"] = Grouping(by_farm["stability"], _STABILITIES)
    if "time" in steps.dims and is_dated(steps["time"]):
        labels = xr.Variable("season", list(SEASONS), {"long_name": "season"})
        season = xr.Variable("time", (months_of(steps) + 1) % 12 // 3)
        usual = {"season": Grouping(season, labels), **usual}
    return usual


def _sums(farm: np.ndarray, block: Block, **powers: np.ndarray) -> dict[str, np.ndarray]:
    """One block's energies in W h, their values, and its hours, without the missing steps."""
    valid = np.isfinite(powers["power"]).all(axis=1)
    member = (farm[:, None] == np.arange(farm.max() + 1)).astype(float)
    of_turbines = {name: powers[power] for name, power in _SUMMED.items() if power in powers}
    of_turbines["waked"] = powers["waked"]
    if "veer" in powers:
        known = np.isfinite(powers["veer"])
        of_turbines |= {"veer": np.where(known, powers["veer"], 0), "veer_hours": known}
    # Side by side, all the sums of one grouping take a single pass over the steps.
    stacked = cache(partial(np.stack, list(of_turbines.values())))
    by_farm = np.stack([powers["length"], powers["ambient"], np.ones_like(powers["length"])], -1)

    def totals(block: Block, suffix: str, index: np.ndarray) -> dict[str, np.ndarray]:
        # Most often all farms share a group, and then the turbines need none of their own.
        if index.size == len(index) or (index == index[:, :1]).all():
            found = block.total(suffix, stacked(1), index.reshape(len(index), -1)[:, 0])
            found = found.transpose(1, 0, 2)
        else:
            found = block.total(suffix, stacked(2), index[:, farm]).transpose(2, 0, 1)
        parts = dict(zip(of_turbines, found, strict=True))
        energies = {name: parts[name] for name in _SUMMED if name in parts}
        others = sum(values for name, values in energies.items() if name not in _NOT_A_PART)
        parts["own_wake_loss"] = energies["own_wake_loss"] = parts["gross_energy"] - others
        parts |= {f"farm_{name}": values @ member for name, values in energies.items()}
        if "power_loss_matrix" in powers:
            parts["loss_matrix"] = block.total(suffix, powers["power_loss_matrix"], index)
        return parts

    sums = flag_sums(powers["quality"], block.weights, np.nansum(powers["lost"], axis=1))
    for suffix, index in block.group.items():
        index = np.where(valid, index.T, -1).T
        parts = totals(block, suffix, index)
        if "price" in powers:
            values = totals(block._replace(weights=block.weights * powers["price"]), suffix, index)
            parts |= {f"{name}_value": value for name, value in values.items()}
        length, ambient, hours = block.total(suffix, by_farm, index).transpose(2, 0, 1)
        parts |= {"length": length, "length_hours": hours, "waked_hours": hours[:, farm]}
        parts |= {"ambient": ambient, "ambient_hours": hours}
        parts["hours"] = hours if index.ndim > 1 else hours[:, 0]
        parts |= {name: parts[name] @ member for name in ("veer", "veer_hours") if name in parts}
        sums |= {name + suffix: values for name, values in parts.items()}
    return sums
