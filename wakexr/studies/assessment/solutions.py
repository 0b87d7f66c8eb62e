"""The solutions that an assessment compares. All are of one map and one atmosphere.

A farm that does not stand in one is stopped, not removed, so that nothing else differs.
"""

import hashlib
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import xarray as xr

from wakexr.core.errors import NoKernels
from wakexr.core.quality import Quality
from wakexr.core.units import dequantify
from wakexr.farm_flow.lanes import LANES
from wakexr.io.atomic import replacing
from wakexr.studies.assessment.request import Request
from wakexr.studies.assessment.shortcuts import level_steps, together
from wakexr.studies.checkpoint import Checkpoint, fingerprint
from wakexr.studies.condensing.states import condense
from wakexr.studies.energy.annual import annual
from wakexr.studies.energy.loss_range import FACTORS, TESTED, Trials
from wakexr.studies.engine.aloft import size_caution
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.operation import operating
from wakexr.studies.engine.smoothing import direction_spread, smoothed_powers
from wakexr.studies.engine.steps import Steps

_RANGE_STATES = 300
"""The model's range is a difference of like solutions, so a few states give it."""
_WORTH_SHARING = 4
"""Fewer cases than this are solved sooner one by one."""
_NEGLIGIBLE, _WORTH_LEAVING = 2.5e-4, 100
"""A share of the project's energy, and so many turbines of the farms that take no more."""
_BY_TURBINE = ["power", "free_power", "own_blockage_power_loss"]
_BY_TURBINE += ["turbulence_intensity", "rotor_wind_speed"]


class Solution(NamedTuple):
    """The steps' flags and powers in W, 0 if missing: by farm, and by turbine of the project.

    `turbulence` and `speed` are those with wakes.
    """

    quality: np.ndarray
    farms: np.ndarray
    power: np.ndarray
    free_power: np.ndarray
    blockage: np.ndarray
    turbulence: np.ndarray
    speed: np.ndarray

    @property
    def project(self) -> np.ndarray:
        return self.power.sum(axis=1, dtype=float)


@dataclass
class Solutions:
    """`farm` names each turbine's farm, and `shares` weigh the steps.

    `quality` gathers the flags of all that was solved. A `store` keeps each solution as a file.
    Any `powers` have been solved before, in full operation.
    """

    inputs: Inputs
    request: Request
    farm: np.ndarray
    shares: np.ndarray
    bar: Any
    store: Path | None = None
    powers: xr.Dataset | None = None
    quality: Any = 0
    _known: dict[tuple, Any] = field(default_factory=dict)
    _few: dict[int, Inputs] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.store is None:
            return
        inputs, request = self.inputs, self.request
        owners = {"the turbines'": inputs.turbines, "the atmosphere's": inputs.air}
        asked = {"project": request.project, "direction_uncertainty": request.spread}
        asked |= request.model.described | request.operation
        # It starts the store, or refuses one of other inputs.
        Checkpoint(self.store, fingerprint(owners, asked | {"weights": xr.DataArray(self.shares)}))

    def kept(
        self, key: tuple, compute: Callable[[], list[np.ndarray]], stored: bool = True
    ) -> list[np.ndarray]:
        """The arrays of this `key`, which are computed only if no earlier call has them."""
        if key not in self._known:
            name = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
            self._known[key] = (
                _stored(self.store / f"{name}.npz", compute) if self.store and stored else compute()
            )
            self.bar.update()
        return self._known[key]

    def few(self, states: int) -> Inputs:
        """The inputs with the record condensed to so many `states`."""
        if states not in self._few:
            weights = xr.DataArray(self.shares, dims=self.inputs.along)
            air = condense(self.inputs.air, states=states, weights=weights)
            self._few[states] = Inputs.of(self.inputs.turbines, air)
        return self._few[states]

    @cached_property
    def gaps(self) -> np.ndarray:
        """The metres between each neighbour and the project."""
        return self.inputs.gaps(self.farm == self.request.project, self.request.neighbours)

    @cached_property
    def _member(self) -> np.ndarray:
        """1 where a turbine belongs to a neighbour, (turbine, neighbour)."""
        return (self.farm[:, None] == np.array(self.request.neighbours, str)).astype(float)

    def stands(self, farms: Collection[str]) -> np.ndarray:
        """Which turbines belong to these farms."""
        return np.isin(self.farm, list(farms))

    def solve(self, standing: np.ndarray, operation: int | None = None) -> Solution:
        """With these turbines, and so many of the `operation` keywords."""
        options = dict(list(self.request.operation.items())[:operation])
        key = (len(options), standing.tobytes())
        compute = partial(self._solve, standing, options)
        whole = standing.all() and len(options) == len(self.request.operation)
        powers = self.powers if whole and self.request.neighbours else None
        if powers is not None and powers.sizes["turbine"] == standing.size:
            # They lack the blockage, which is read only of the project alone.
            unknown = powers["power"] * np.nan
            compute = partial(self._read, powers.assign(own_blockage_power_loss=unknown))
        solution = Solution(*self.kept(key, compute))
        self.quality |= solution.quality
        return solution

    def in_wind(self, standing: np.ndarray, wind: float) -> np.ndarray:
        """The project's power with every wind times `wind`, among those of these turbines that
        it feels. The others change its answer to the wind too little to be worth solving.
        """

        def solved() -> list[np.ndarray]:
            level = self._level(standing)
            # A step whose wind is NaN is not solved.
            found = self._solve(
                self._felt(standing), self.request.operation, np.where(level, np.nan, wind)
            )
            return [np.where(level, self.solve(standing).project, Solution(*found).project)]

        return self.kept(("wind", wind, standing.tobytes()), solved)[0]

    def _felt(self, standing: np.ndarray) -> np.ndarray:
        """These turbines, less the farms that together take a negligible share from the project."""
        lost = abs(self.trials(standing).members["lost_to"].values[0])
        order, energy = np.argsort(lost), self.shares @ self.solve(standing).project
        slight = order[lost[order].cumsum() < _NEGLIGIBLE * energy]
        faint = standing & self.stands(np.array(self.request.neighbours, str)[slight].tolist())
        # Where the wind aloft runs out, a farm also acts through the wakes of others.
        worth = faint.sum() >= _WORTH_LEAVING and not size_caution(self.inputs.fleet)
        return standing & ~faint if worth else standing

    def without_each(self, standing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The power with these turbines, less those of one farm.

        The first is the project's without each neighbour (neighbour, step), and the second the
        neighbours' without the project (step, neighbour).
        """
        cases = standing & (self.farm != np.array(self.request.neighbours, str)[:, None])
        built, rest = self.solve(standing), standing & (self.farm != self.request.project)
        power = np.tile(built.project, (len(cases), 1))
        other = np.flatnonzero((cases != standing).any(axis=1))
        # Where the wind aloft runs out, even the weights depend on who stands.
        if other.size >= _WORTH_SHARING and not size_caution(self.inputs.fleet):
            with suppress(NoKernels):
                solved = partial(self._together, standing, cases[other])
                key = ("without each", standing.tobytes())
                quality, power[other], *farms = self.kept(key, solved)
                self.quality |= quality
                return power, farms[0] if farms else self.solve(rest).farms
        for case in other:
            power[case] = self.solve(cases[case]).project
        return power, (self.solve(rest) if other.size else built).farms

    def _level(self, standing: np.ndarray) -> np.ndarray:
        if self.request.spread or "yaw" in self.request.operation:  # its mean wind tells too little
            return np.zeros(self.shares.size, bool)
        own = self.farm == self.request.project
        return level_steps(self.inputs, own, self.solve(standing).speed)

    def _together(self, standing: np.ndarray, cases: np.ndarray) -> list[np.ndarray]:
        """The flags, the project's power, and the neighbours' alone if a lane is left for that."""
        level, own = self._level(standing), self.farm == self.request.project
        operation, spread, rest = self.request.operation, self.request.spread, standing & ~own
        steps = self._steps(standing, operation, np.where(level, np.nan, 1))
        built, spare = self.solve(standing).project, len(cases) % LANES > 0
        # A mean over directions has its own rounding, which must cancel.
        lanes = np.vstack([cases, *[standing] * bool(spread), *[rest] * (spare and not spread)])
        quality, power = np.zeros(level.size, np.int32), np.zeros((level.size, len(lanes)))
        for turn, weight in zip(*direction_spread(spread)[1:], strict=True):
            turned = replace(steps, inputs=steps.inputs.turned(turn))
            flags, made, farms = together(turned, lanes, own, self._member)
            quality, power = quality | np.bitwise_or.reduce(flags, axis=1), power + weight * made
        if spread:
            return [quality, built + (power.T[:-1] - power.T[-1])]
        if not spare:
            return [quality, np.where(level, built, power.T)]
        others = Solution(*self._solve(rest, operation, np.where(level, 1, np.nan)))
        farms = np.where(level[:, None], others.farms, farms)
        return [quality | others.quality, np.where(level, built, power.T[:-1]), farms]

    def _steps(self, standing: np.ndarray, options: dict[str, Any], wind: Any) -> Steps:
        inputs = self.inputs
        share = operating(inputs.turbines, inputs.air, False, options.get("availability"))
        options = options | {"availability": share * _availability(standing)}
        steps = Steps.of(inputs.scaled(wind), replace(self.request.model, **options))
        # The blockage is read only of the project alone, and flags only in the wind as it is.
        alone, as_given = (self.farm[standing] == self.request.project).all(), np.ndim(wind) == 0
        site = steps.site._replace(standing=standing if alone or not as_given else None)
        return replace(steps, site=site, matrices=0, split=alone and as_given, lift=as_given)

    def _solve(
        self, standing: np.ndarray, options: dict[str, Any], wind: Any = 1.0
    ) -> list[np.ndarray]:
        steps = self._steps(standing, options, wind)
        return self._read(smoothed_powers(steps, self.request.spread))

    def _read(self, powers: xr.Dataset) -> list[np.ndarray]:
        own = np.flatnonzero(self.farm == self.request.project)
        member = self._member
        powers = dequantify(powers[["quality", *_BY_TURBINE]])
        power = da.asarray(powers["power"].data).rechunk({1: -1})
        quality, *found = dask.compute(
            powers["quality"].data,
            power.map_blocks(
                np.dot, member, chunks=(power.chunks[0], member.shape[1]), dtype=float
            ),
            *(powers[name].data[:, own] for name in _BY_TURBINE),
        )
        missing = (quality & Quality.MISSING != 0)[:, None]
        return [quality, *(np.where(missing, 0, values) for values in found)]

    def trials(self, standing: np.ndarray, taken: bool = False) -> Trials:
        """What the ranges rest on: the project's ``loss_fraction``, ``lost_to`` and its total.

        With `taken` there are ``taken_from`` and its total too. ``lost_to`` is here a row of the
        loss matrix, which varies as the differences do and needs no solution for each neighbour.
        """
        (members, error), fraction, lost, *gained = self._trials(standing)
        found = xr.Dataset({"loss_fraction": ("run", fraction), "lost_to": (("run", "farm"), lost)})
        if taken:
            found["taken_from"] = ("run", "farm"), gained[0]
        for name in {"lost_to", "taken_from"} & set(found):
            found[f"total_{name}"] = found[name].sum("farm")
        runs = [found.isel(run=run) for run in range(int(members), fraction.size)]
        varied = found.isel(run=slice(int(members))).rename(run="member")
        return Trials(varied, [runs[first : first + 2] for first in range(0, len(runs), 2)], error)

    def _trials(self, standing: np.ndarray) -> list[np.ndarray]:
        key = ("range", repr(self.request.model.constants), standing.tobytes())
        return self.kept(key, partial(self._tried, standing))

    def _tried(self, standing: np.ndarray) -> list[np.ndarray]:
        """The number of members and the error, then figures by run: the members, then the pairs."""
        request, names = self.request, ["farm_loss_fraction", "loss_matrix", "farm_net_energy"]
        settings = replace(request.model, availability=_availability(standing))
        own, scenarios = self.farm == request.project, request.scenarios.values()
        # What the project takes is wanted of a scenario, but not of a part of the project's life.
        taken = any((standing == own | self.stands(each)).all() for each in scenarios)
        names += ["farm_net_energy_without"] * taken
        asked: Any = {"direction_uncertainty": request.spread, "asked": names}
        solve = partial(annual, **asked, absent=own if taken else None)
        # A calibration's errors stand in for the members, unless a neighbour is too far for that.
        needless = settings.constants.deviations and not (self.gaps > TESTED).any()
        factors = dict.fromkeys(FACTORS, 1) if needless else FACTORS
        trials = Trials.of(solve, self.few(_RANGE_STATES), settings, factors=factors)
        runs = [trials.members, *(each.expand_dims("member") for each in chain(*trials.tried))]
        found = []
        for run in (each[names].compute().transpose("member", ...) for each in runs):
            ours, theirs = (run.sel(farm=farms) for farms in (request.project, request.neighbours))
            lost = ours["loss_matrix"].sel(source_farm=request.neighbours)
            gained = [theirs[name] - theirs["farm_net_energy"] for name in names[3:]]
            found.append([ours["farm_loss_fraction"], lost, *gained])
        about = np.array([trials.members.sizes["member"], trials.error])
        return [about, *(np.nan_to_num(np.concatenate(each)) for each in zip(*found, strict=True))]


def _availability(standing: np.ndarray) -> xr.DataArray:
    return xr.DataArray(standing.astype(float), dims="turbine")


def _stored(path: Path, compute: Callable[[], list[np.ndarray]]) -> list[np.ndarray]:
    """The arrays in the file, which is first written, whole or not at all, if it is not there."""
    if not path.exists():
        arrays = compute()
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez(file, *arrays)
    with np.load(path) as found:
        return list(found.values())
