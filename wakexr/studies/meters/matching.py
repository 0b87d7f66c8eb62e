"""The model by metered unit, in the weather's wind or in that which gives the metered total."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import dask
import numpy as np
import xarray as xr
from scipy.special import ndtri

from wakexr.air.atmosphere import atmosphere
from wakexr.air.given import read_given
from wakexr.core.units import dequantify
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.rotor_wind import rotor_wind
from wakexr.studies.engine.settings import Settings
from wakexr.studies.engine.steps import Steps

_POWER_OF_WIND = {
    **dict.fromkeys(("reference_wind_speed", "wind_speed", "geostrophic_wind_speed"), 1),
    **{"eastward_wind": 1, "northward_wind": 1, "friction_velocity": 1, "surface_stress": 2},
}
_PART_LOAD_WIND, _ROUNDS = 7.5, 4
_GOLDEN = (5**0.5 - 1) / 2


class Made(NamedTuple):
    """Powers in W by (turn, step, unit), or without the turns once they are averaged."""

    power: np.ndarray
    free_power: np.ndarray
    quality: np.ndarray

    def mean(self, weights: np.ndarray) -> "Made":
        power, free = (np.tensordot(weights, each, 1) for each in self[:2])
        return Made(power, free, self.quality)


@dataclass(frozen=True)
class Trial:
    """The steps of `air`, with each one's winds times its `factor` and turned by `offset` degrees.

    `member` (turbine, unit) says what each meter covers.
    """

    turbines: xr.Dataset
    air: xr.Dataset
    settings: Settings
    member: np.ndarray
    factor: np.ndarray | None = None
    offset: float = 0.0

    @cached_property
    def inputs(self) -> Inputs:
        air = self.air if self.factor is None else windier(self.air, self.factor)
        return Inputs.of(self.turbines, air).turned(self.offset)

    def at(self, steps: np.ndarray) -> Self:
        factor = None if self.factor is None else self.factor[steps]
        return replace(self, air=self.air.isel(time=steps), factor=factor)

    def steps(self, **changes: Any) -> Steps:
        return Steps.of(self.inputs, replace(self.settings, **changes))

    def made(self, turns: Iterable[Any] = (0.0,), **changes: Any) -> Made:
        """At each of these further `turns`: an angle, or one for each step."""
        steps, member = self.steps(**changes), self.member.astype(np.float32)

        def by_unit(power: Any) -> Any:
            chunks = (power.chunks[0], member.shape[1])
            return power.map_blocks(np.dot, member, chunks=chunks, dtype=np.float32)

        solved = (replace(steps, inputs=steps.inputs.turned(turn)).powers() for turn in turns)
        parts = [
            (by_unit(one["power"].data), by_unit(one["free_power"].data), one["quality"].data)
            for one in solved
        ]
        power, free, quality = map(np.array, zip(*dask.compute(*parts), strict=True))
        return Made(power, free, np.bitwise_or.reduce(quality))

    def smoothed(self, spread: float) -> Made:
        """By Gauss and Hermite's rule of three turns. A total varies too little to need more."""
        if not spread:
            return self.made().mean(np.ones(1))
        return self.made(3**0.5 * spread * np.arange(-1, 2)).mean(np.array([1, 4, 1]) / 6)

    def at_part_load(self) -> Self:
        inputs, metered = self.inputs, self.member.any(axis=1)
        hubs = inputs.fleet.hub_height[metered], inputs.cluster[metered]
        speed = rotor_wind(inputs.weather.values, *hubs).speed.mean(axis=1)
        return replace(self, factor=_PART_LOAD_WIND / speed)

    def matched(self, total: np.ndarray, valid: np.ndarray, spread: float) -> Self:
        """In the wind at which the `valid` (step, unit) units make this `total` in W."""
        # The secant method in logarithms, from the slope of a power that goes as the wind cubed.
        trial, slope, before = self, np.full(total.shape, 3.0), None
        for _ in range(_ROUNDS):
            made = (trial.smoothed(spread).power * valid).sum(axis=1)
            miss = np.log(np.maximum(made / total, 0.1))
            if before is not None:
                last, moved = before
                np.divide(miss - last, moved, out=slope, where=abs(moved) > 1e-3)
            before = miss, -miss / slope.clip(1.5, 6)
            trial = trial.scaled(np.exp(before[1]))
        return trial

    def scaled(self, gain: np.ndarray) -> Self:
        return replace(self, factor=gain * (1 if self.factor is None else self.factor))


def drawn_turns(spread: float, direction: np.ndarray, count: int) -> np.ndarray:
    """For each step, `count` equally likely turns (turn, step) from a normal `spread`.

    Steps of like `direction` get different ones, so that together they sample the spread evenly.
    """
    place = (0.5 + _GOLDEN * np.argsort(np.argsort(direction))) % 1
    return spread * ndtri((np.arange(count)[:, None] + place) / count)


def windier(air: xr.Dataset, factor: np.ndarray) -> xr.Dataset:
    """`air` with each step's winds times `factor`, at the same Obukhov length.

    What was given stays, such as a layer's depth, and what was estimated follows the wind.
    """
    air, gain = dequantify(air), xr.Variable("time", factor)
    for name, power in _POWER_OF_WIND.items():
        if name in air and ("level" in air[name].dims or read_given(air, name)):
            for each in {name, f"derived_{name}"} & set(air.variables):
                scaled = air[each].variable * gain**power
                air[each] = (scaled.dims, scaled.data, air[each].attrs)
    if (name := "inverse_obukhov_length") in air:
        air[name].attrs.pop("derived_value", None)
    return atmosphere(air.drop_vars(f"derived_{name}", errors="ignore"))
