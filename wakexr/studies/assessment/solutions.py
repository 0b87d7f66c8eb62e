"""The solutions that an assessment compares. All are of one map and one atmosphere.

A farm that does not stand in one is stopped, not removed, so that nothing else differs.
"""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray as xr

from wakexr.core.quality import Quality
from wakexr.core.units import take
from wakexr.io.atomic import replacing
from wakexr.studies.assessment.request import Request
from wakexr.studies.checkpoint import Checkpoint, fingerprint
from wakexr.studies.condensing.states import condense
from wakexr.studies.energy.loss_range import loss_range
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.operation import operating
from wakexr.studies.engine.smoothing import smoothed_powers
from wakexr.studies.engine.steps import Steps

_RANGE_STATES = 300
"""The model's range is a difference of like solutions, so a few states give it."""


class Solution(NamedTuple):
    """The steps' flags and powers in W, 0 if missing: by farm, and by turbine of the project.

    `turbulence` is the intensity with wakes.
    """

    quality: np.ndarray
    farms: np.ndarray
    power: np.ndarray
    free_power: np.ndarray
    blockage: np.ndarray
    turbulence: np.ndarray

    @property
    def project(self) -> np.ndarray:
        return self.power.sum(axis=1, dtype=float)


@dataclass
class Solutions:
    """`farm` names each turbine's farm, and `shares` weigh the steps.

    `quality` gathers the flags of all that was solved. A `store` keeps each solution as a file.
    """

    inputs: Inputs
    request: Request
    farm: np.ndarray
    shares: np.ndarray
    bar: Any
    store: Path | None = None
    quality: Any = 0
    _known: dict[tuple, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.store is None:
            return
        inputs, request = self.inputs, self.request
        owners = {"the turbines'": inputs.turbines, "the atmosphere's": inputs.air}
        asked = {"project": request.project, "direction_uncertainty": request.spread}
        asked |= request.model.described | request.operation
        # It starts the store, or refuses one of other inputs.
        Checkpoint(self.store, fingerprint(owners, asked | {"weights": xr.DataArray(self.shares)}))

    def _kept(self, key: tuple, compute: Callable[[], list[np.ndarray]]) -> list[np.ndarray]:
        """The arrays of this `key`, which are computed only if no earlier call has them."""
        if key not in self._known:
            name = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
            self._known[key] = (
                _stored(self.store / f"{name}.npz", compute) if self.store else compute()
            )
            self.bar.update()
        return self._known[key]

    def stands(self, farms: Collection[str]) -> np.ndarray:
        """Which turbines belong to these farms."""
        return np.isin(self.farm, list(farms))

    def solve(
        self, standing: np.ndarray, operation: int | None = None, wind: float = 1.0
    ) -> Solution:
        """With these turbines, the first of the `operation` keywords, and winds times `wind`."""
        options = dict(list(self.request.operation.items())[:operation])
        key = (len(options), wind, standing.tobytes())
        solution = Solution(*self._kept(key, partial(self._solve, standing, options, wind)))
        if wind == 1:
            self.quality |= solution.quality
        return solution

    def _solve(
        self, standing: np.ndarray, options: dict[str, Any], wind: float
    ) -> list[np.ndarray]:
        inputs, own = self.inputs, np.flatnonzero(self.farm == self.request.project)
        share = operating(inputs.turbines, inputs.air, False, options.get("availability"))
        options = options | {"availability": share * _availability(standing)}
        steps = Steps.of(inputs.scaled(wind), replace(self.request.model, **options))
        powers = smoothed_powers(steps, self.request.spread)
        member = (self.farm[:, None] == np.array(self.request.neighbours, str)).astype(float)
        power = powers["power"].data
        names = ("power", "free_power", "own_blockage_power_loss", "turbulence_intensity")
        quality, *found = dask.compute(
            powers["quality"].data,
            power.map_blocks(
                np.dot, member, chunks=(power.chunks[0], member.shape[1]), dtype=float
            ),
            *(powers[name].data[:, own] for name in names),
        )
        missing = (quality & Quality.MISSING != 0)[:, None]
        return [quality, *(np.where(missing, 0, values) for values in found)]

    def loss_range(self, standing: np.ndarray) -> np.ndarray:
        """How much less and more of its gross energy the project may lose: see `wx.loss_range`."""
        key = ("range", repr(self.request.model.constants), standing.tobytes())
        return self._kept(key, partial(self._range, standing))[0]

    def _range(self, standing: np.ndarray) -> list[np.ndarray]:
        weights = xr.DataArray(self.shares, dims=self.inputs.along)
        air = condense(self.inputs.air, states=_RANGE_STATES, weights=weights)
        settings = replace(self.request.model, availability=_availability(standing))
        names = [f"farm_loss_fraction{end}" for end in ("_low", "", "_high")]
        asked: dict[str, Any] = {**vars(settings), "direction_uncertainty": self.request.spread}
        if settings.constants.deviations:  # the calibration's errors stand in for these members
            asked |= dict.fromkeys(("friction_factor", "depth_factor", "stability_factor"), 1)
        spread = loss_range(self.inputs.turbines, air, **asked, variables=names).compute()
        own = spread.sel(farm=self.request.project)
        low, middle, high = np.nan_to_num([take(own, name, "1", "The range") for name in names])
        return [np.array([low, high]) - middle]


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
