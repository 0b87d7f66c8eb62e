"""Winds and temperatures on one time axis, with their levels at heights above the ground."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wakexr.air import laws, profiles
from wakexr.core.constants import GRAVITY
from wakexr.core.errors import InputError
from wakexr.core.wind import components, speed_and_direction
from wakexr.io.checks.plausible import too_fast
from wakexr.io.checks.stuck import (
    frozen_cups,
    frozen_vanes,
    nearest_working,
    stuck_cups,
    stuck_vanes,
    without,
)
from wakexr.io.log import Log
from wakexr.io.vocabulary.quantities import WINDS
from wakexr.io.weather.series import Records, aligned

CLEARANCE = 10.0
"""A pressure level closer to the ground than this holds extrapolated values."""
_MEASURED = ("height", "surface")
"""The kinds of level on which a wind may be from a sensor."""
_LAST = 1e7
"""Added to the level of a direction that serves only when the vanes with a height have none."""


class Vectors(NamedTuple):
    """Winds as u + iv over (step, point, level), and the names that they came from."""

    levels: np.ndarray
    values: np.ndarray
    names: str


class Profile(NamedTuple):
    """Profiles over (step, point, level). `fixed` holds the heights if they never change."""

    height: np.ndarray
    values: np.ndarray
    names: str
    fixed: np.ndarray | None = None


def _anemometers(levels: np.ndarray) -> list[str]:
    return [f"anemometer at {level:g} m" if level else "anemometer" for level in levels]


@dataclass
class Profiles:
    """Values are (step, point, level) arrays, or (step, point) at the surface."""

    records: Records
    steps: np.ndarray
    elevation: np.ndarray
    """Of each point, where the user gave it or the point is known to be sea; else NaN."""
    log: Log
    chosen: Collection[str] = ()
    """The variables that the user named."""
    spoiled: np.ndarray = field(init=False)
    """The steps in which a wind speed was impossible."""

    def __post_init__(self) -> None:
        winds = [series for (name, _), series in self.records.items() if name in WINDS[:3]]
        spoiled = np.array([step for series in winds for step in series.spoiled], self.steps.dtype)
        self.spoiled = np.isin(self.steps, spoiled)

    def get(self, quantity: str, kind: str) -> Any:
        series = self.records.get((quantity, kind))
        return None if series is None else series.on(self.steps).transpose(0, 2, 1)

    def surface(self, quantity: str) -> Any:
        values = self.get(quantity, "surface")
        return None if values is None else values[..., 0]

    def source(self, *quantities: str) -> str:
        found = [self.records.get((quantity, "surface")) for quantity in quantities]
        names = [series.name for series in found if series]
        return f"given: {', '.join(names)}"

    def _on(self, quantity: str, kind: str, levels: np.ndarray) -> np.ndarray:
        """A quantity on these levels, NaN on those that it lacks."""
        return aligned(self.get(quantity, kind), self.records[quantity, kind].levels, levels)

    def vectors(self, kind: str) -> Vectors | None:
        """The winds on one kind of level, from components or from speeds and directions."""
        paired = self._components(kind)
        measured = self._measured(kind, paired)
        if paired is None or measured is None:
            return paired or measured
        if self.records["wind_speed", kind].name in self.chosen:
            paired, measured = measured, paired
        levels = np.union1d(paired.levels, measured.levels)
        first, second = (aligned(each.values, each.levels, levels) for each in (paired, measured))
        # A mean of speeds exceeds the size of the mean vector a little.
        apart = abs(abs(first) - abs(second)) > np.fmax(0.05 * abs(first), 0.3)
        rival = apart.sum(axis=(0, 1)) > np.isfinite(first + second).sum(axis=(0, 1)) / 10
        fills = np.isnan(first) & np.isfinite(second)
        if rival.any() and not {*paired.names.split(", ")} & {*self.chosen}:
            text = f"{self.records['wind_speed', kind].label}: two winds at one height disagree"
            remedy = "Choose one with names=, or open each by itself."
            if (fills & rival).any():
                raise InputError(
                    f"{text} ({paired.names}; {measured.names}), and two sources cannot be woven "
                    f"into one series. {remedy}"
                )
            self.log.caution(f"{text}, so {paired.names} was used, not {measured.names}. {remedy}")
        values = np.where(fills & ~rival, second, first)
        return Vectors(levels, values, f"{measured.names}, {paired.names}")

    def _components(self, kind: str) -> Vectors | None:
        east, north = (self.records.get((name, kind)) for name in WINDS[:2])
        if not (east and north and (levels := np.intersect1d(east.levels, north.levels)).size):
            return None
        wind = self._on(WINDS[0], kind, levels) + 1j * self._on(WINDS[1], kind, levels)
        if kind in _MEASURED:
            stuck = frozen_cups(abs(wind), self.steps)
            wind = without(wind, stuck, _anemometers(levels), self.steps, self.log)
        cos, sin = self.surface("cos_rotation"), self.surface("sin_rotation")
        if cos is not None and sin is not None:
            if east.true_north & east.turned:
                raise InputError(
                    f"{east.label}: '{east.name}' follows the grid in some files and true north "
                    "in others. Open each kind by itself."
                )
            turned = np.isin(levels, list(east.turned))
            wind = np.where(turned, wind * (cos + 1j * sin)[..., None], wind)
        return Vectors(levels, wind, f"{east.name}, {north.name}")

    def _measured(self, kind: str, paired: Vectors | None) -> Vectors | None:
        """Each speed with the direction of the nearest vane that works in that step."""
        if (cups := self.records.get(("wind_speed", kind))) is None:
            return None
        kinds = (kind, "surface") if kind == "height" else (kind,)
        keys = [(name, k) for k in kinds for name in WINDS[3:] if (name, k) in self.records]
        angles = [self.get(*key) + 180 * (key[0] == "wind_to_direction") for key in keys]
        heights = [self.records[key].levels + (key[1] != kind) * _LAST for key in keys]
        if paired is not None:
            angles.append(speed_and_direction(paired.values.real, paired.values.imag)[1])
            heights.append(paired.levels + 2 * _LAST)
        if not angles:
            return None
        speed, direction = self.get("wind_speed", kind), np.concatenate(angles, axis=-1)
        vanes = np.concatenate(heights)
        called = [f"vane at {z % _LAST:g} m" if z % _LAST else "vane with no height" for z in vanes]
        if kind in _MEASURED:
            stuck = stuck_cups(speed) | frozen_cups(speed, self.steps)
            speed = without(speed, stuck, _anemometers(cups.levels), self.steps, self.log)
            stuck = stuck_vanes(direction) | frozen_vanes(direction, speed, self.steps)
            direction = without(direction, stuck, called, self.steps, self.log)
        winds = []
        for own_speed, level in zip(np.moveaxis(speed, -1, 0), cups.levels, strict=True):
            order = np.argsort(vanes // _LAST * _LAST + abs(vanes % _LAST - level), kind="stable")
            angle, used = nearest_working(direction, order[: None if kind == "height" else 1])
            if (other := (used != order[0]) & (own_speed > 0)).any():
                usual = called[np.bincount(used[other]).argmax()]
                self.log.caution(
                    f"The {called[order[0]]} has no value in {other.any(axis=1).sum():,} of "
                    f"{self.steps.size:,} steps, so the speed at {level:g} m has the direction of "
                    f"the nearest working one, mostly the {usual}."
                )
            u, v = components(own_speed, np.where(own_speed == 0, 0, angle))
            winds.append(u + 1j * v)
        names = ", ".join([cups.name, *(self.records[key].name for key in keys)])
        return Vectors(cups.levels, np.stack(winds, axis=-1), names)

    def wind(self, kind: str) -> Profile | None:
        """The winds at their heights. Those of the kind "surface" have none, and are put at 0."""
        if (vectors := self.vectors(kind)) is None:
            return None
        if (height := self._heights(kind, vectors.levels)) is None:
            if kind == "model":
                self.log.caution(
                    f"{vectors.names} were not used: their levels have no 'height'.", vectors.names
                )
            return None
        label = next(
            s.label for (name, k), s in self.records.items() if name in WINDS and k == kind
        )
        wrong = too_fast(vectors.values, height, self.steps, f"{label}: {vectors.names}", self.log)
        self.spoiled |= wrong.any(axis=(1, 2))
        values = np.where(wrong, complex(np.nan, np.nan), vectors.values)
        fixed = vectors.levels if kind == "height" else None
        return Profile(np.broadcast_to(height, values.shape), values, vectors.names, fixed)

    def _heights(self, kind: str, levels: np.ndarray) -> np.ndarray | None:
        """Heights above the ground, NaN for levels under it."""
        if kind in ("height", "surface"):
            return levels
        if kind == "model":
            return self._on("height", kind, levels) if ("height", kind) in self.records else None
        if self._ground is None:
            return None
        height = self._altitude(levels) - self._ground[..., None]
        buried = height <= CLEARANCE
        if (pressure := self.surface("surface_pressure")) is not None:
            buried |= levels >= pressure[..., None]
        if buried.any():
            self.log.note("Pressure levels under the ground were ignored.")
        return np.where(buried, np.nan, height)

    def _altitude(self, levels: np.ndarray) -> np.ndarray:
        if ("altitude", "pressure") in self.records:
            return self._on("altitude", "pressure", levels)
        return self._on("geopotential", "pressure", levels) / GRAVITY

    @cached_property
    def _ground(self) -> np.ndarray | None:
        """The altitude of the surface, if the pressure levels can be placed above it."""
        known = [self.records.get((name, "pressure")) for name in ("altitude", "geopotential")]
        if (aloft := known[0] or known[1]) is None:
            return self._unplaced("their geopotential 'z'. Add it to the download")
        if (altitude := self.surface("altitude")) is not None:
            return altitude
        if (geopotential := self.surface("geopotential")) is not None:
            return geopotential / GRAVITY
        if (pressure := self.surface("surface_pressure")) is not None:
            lowest = (aloft.levels < pressure[..., None]).sum(axis=-1) - 1
            temperature: Any = 283.0
            if ("air_temperature", "pressure") in self.records:
                column = self._on("air_temperature", "pressure", aloft.levels)
                temperature = profiles.pick(column, lowest)
            gap = laws.thickness(temperature, pressure, aloft.levels[lowest.clip(0)])
            return profiles.pick(self._altitude(aloft.levels), lowest) - gap
        if np.isfinite(self.elevation).all():
            return self.elevation[None]
        return self._unplaced(
            "the height of the ground. Add the single-level 'sp' or 'z' (surface pressure or "
            "geopotential), or pass elevation='0 m' for the sea"
        )

    def _unplaced(self, lack: str) -> Any:
        if not any(self.vectors(kind) for kind in ("height", "model", "surface")):
            label = next(s.label for (_, kind), s in self.records.items() if kind == "pressure")
            raise InputError(f"{label} has wind only on pressure levels, and lacks {lack}.")
        self.log.caution(
            f"The pressure levels were not used, for lack of {lack}.",
            *(s.name for (_, kind), s in self.records.items() if kind == "pressure"),
        )

    def theta(self, kind: str) -> Profile | None:
        given = ("potential_temperature", kind) in self.records
        quantity = "potential_temperature" if given else "air_temperature"
        series, values = self.records.get((quantity, kind)), self.get(quantity, kind)
        if series is None or series.levels.size < 3:
            return None
        if (height := self._heights(kind, series.levels)) is None:
            return None
        if not given and kind == "pressure":
            values = laws.potential_temperature(values, series.levels)
        elif not given:
            values = values + laws.DRY_LAPSE_RATE * height
        return Profile(np.broadcast_to(height, values.shape), values, series.name)
