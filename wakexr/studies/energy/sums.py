"""From the powers at each step to annual energies and losses."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from wakexr.core.quality import flag_shares
from wakexr.farms.fleet import Fleet
from wakexr.studies.energy.prices import Prices
from wakexr.studies.engine.groupings import Grouping, by_sector, by_stability
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.periods import HOURS_PER_YEAR, SEASONS, is_dated
from wakexr.studies.engine.seasons import warn_of_seasons
from wakexr.studies.engine.steps import POWERS, in_tasks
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
}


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
    groups = replace(groups, groupings=_usual(powers, inputs.quality, sectors) | groups.groupings)
    groups = groups if grouped else replace(groups, groupings={}, joint=())
    farm = pd.Index(powers["farm"].values).get_indexer(powers["turbine_farm"].values)
    sources = powers.sizes["farm"] * ("power_loss_matrix" in powers)
    chunks = partial(in_tasks, turbines=farm.size, farms=sources)
    tasks = groups.tasks(powers["quality"], chunks, powers.sizes)
    tasks = replace(tasks, at_once=inputs.at_once)
    arrays: dict = {name: powers[name] for name in map(str, powers) if "power" in name}
    arrays |= {short: powers[name] for short, name in _AVERAGED.items()}
    wanted = dict(STATISTICS)
    if not sources:
        del wanted["loss_matrix"]
    if "curtailment_power_loss" in powers:
        wanted |= _CURTAILED
    if prices is not None:
        arrays["price"] = prices.per_step
        wanted |= {
            f"{name}_value": _value(f"{name}_value", energy, prices.currency)
            for name, energy in wanted.items()
            if energy.unit == ENERGY_UNIT and "farm" in energy.dims
        }
    if "rotor_veer" in powers:
        arrays["veer"], wanted["mean_rotor_veer"] = powers["rotor_veer"], _VEER
    wanted["farm_capacity_factor"] = _farm_capacity_factor(inputs.fleet, farm)
    blocks = groups.blocks(tasks, partial(_sums, farm), **arrays)
    total = groups.total(blocks)
    if (check := warn_of_seasons(inputs.air, inputs.missing, groups.attrs["weights"])) is not None:
        total = total.map_blocks(lambda sums, _: sums, check, meta=total._meta)
    annual = groups.statistics(tasks, total, wanted)
    annual = groups.with_flags(annual, powers["quality"].variable)
    annual = annual.assign(_by_flag(powers, groups, farm))
    result = powers.drop_vars(_DROPPED, errors="ignore")
    result = result.assign(annual.variables).set_coords(list(annual.coords))
    return result.assign_attrs(groups.attrs | ({"currency": prices.currency} if prices else {}))


def _by_flag(powers: xr.Dataset, groups: Groups, farm: np.ndarray) -> dict[str, xr.Variable]:
    """The flags' shares, and what it takes to find those of one farm, or of the maps' flags."""
    quality, lost = powers["quality"].variable, powers["free_power"] - powers["power"]
    if "curtailment_power_loss" in powers:
        lost = lost - powers["curtailment_power_loss"]
    order = np.argsort(farm, kind="stable")
    starts = np.searchsorted(farm[order], np.arange(powers.sizes["farm"]))
    by_farm = xr.apply_ufunc(
        lambda values: np.add.reduceat(values[..., order], starts, axis=-1),
        lost.variable.chunk({"turbine": -1}) if lost.chunks else lost.variable,  # a store cuts them
        input_core_dims=[["turbine"]],
        output_core_dims=[["farm"]],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {"farm": starts.size}, "meta": np.empty(0, lost.dtype)},
    )
    by_farm.attrs = {"units": "W", "long_name": "power lost to wakes and blockage"}
    weight = groups.weights.squeeze() if groups.along not in quality.dims else groups.weights.copy()
    weight.attrs = {"units": "1", "long_name": "weight of the step in the means"}
    shares = flag_shares(quality, weight, by_farm.sum("farm"), groups.along)
    return {"farm_wake_power_loss": by_farm, "step_weight": weight, **shares}


def _farm_capacity_factor(fleet: Fleet, farm: np.ndarray) -> Statistic:
    formula = partial(_capacity_factor, "farm_net_energy", np.bincount(farm, fleet.rated_power))
    return Statistic(("farm",), "1", "mean net power over rated power", formula)


def _usual(powers: xr.Dataset, steps: xr.DataArray, sectors: int) -> dict[str, Grouping]:
    usual = {"sector": by_sector(powers["farm_wind_direction"], sectors)}
    if "stability" not in (*steps.dims, *steps.coords):  # the user's own labels keep that name
        usual["stability"] = by_stability(powers["farm_inverse_obukhov_length"])
    if "time" in steps.dims and is_dated(time := steps["time"]):
        labels = xr.Variable("season", list(SEASONS), {"long_name": "season"})
        usual = {"season": Grouping(time.dt.month.variable % 12 // 3, labels), **usual}
    return usual


def _sums(farm: np.ndarray, block: Block, **powers: np.ndarray) -> dict[str, np.ndarray]:
    """One block's energies in W h, their values, and its hours, without the missing steps."""
    valid = np.isfinite(powers["power"]).all(axis=1)
    member = farm[:, None] == np.arange(farm.max() + 1)
    sums: dict[str, np.ndarray] = {}
    for suffix, index in block.group.items():
        index = np.where(valid, index.T, -1).T
        total, own = partial(block.total, suffix), index[:, farm] if index.ndim > 1 else index
        parts = _energy_sums(total, powers, index, own, member)
        if "price" in powers:
            priced = block._replace(weights=block.weights * powers["price"])
            values = _energy_sums(partial(priced.total, suffix), powers, index, own, member)
            parts |= {f"{name}_value": value for name, value in values.items()}
        parts["hours"] = total(np.ones(index.shape), index)
        parts |= {name: total(powers[name], index) for name in ("length", "ambient")}
        hours = total(np.ones(powers["length"].shape), index)
        parts |= {"length_hours": hours, "ambient_hours": hours}
        parts |= {"waked": total(powers["waked"], own), "waked_hours": hours[:, farm]}
        if "veer" in powers:
            known = np.isfinite(powers["veer"])
            parts["veer"] = total(np.where(known, powers["veer"], 0), own) @ member
            parts["veer_hours"] = total(known, own) @ member
        sums |= {name + suffix: values for name, values in parts.items()}
    return sums


def _energy_sums(
    total: Callable, powers: Mapping, index: np.ndarray, own: np.ndarray, member: np.ndarray
) -> dict[str, np.ndarray]:
    """`index` holds the farms' groups, and `own` the turbines'."""
    parts = {name: total(powers[power], own) for name, power in _SUMMED.items() if power in powers}
    others = sum(values for name, values in parts.items() if name != "gross_energy")
    parts["own_wake_loss"] = parts["gross_energy"] - others
    parts |= {f"farm_{name}": values @ member for name, values in parts.items()}
    if "power_loss_matrix" in powers:
        parts["loss_matrix"] = total(powers["power_loss_matrix"], index)
    return parts
