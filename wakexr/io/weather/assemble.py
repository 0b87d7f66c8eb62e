"""From the series that were read to the variables of the weather Dataset."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wakexr.air import laws, profiles
from wakexr.core.constants import STANDARD_TEMPERATURE
from wakexr.core.errors import InputError
from wakexr.core.schema import FROM_TWO_WINDS, VARIABLES
from wakexr.core.wind import speed_and_direction
from wakexr.io.checks.plausible import listed
from wakexr.io.checks.stuck import nearest_working
from wakexr.io.conventions.levels import INVERSION, from_inversion
from wakexr.io.vocabulary.quantities import WINDS
from wakexr.io.weather.series import aligned
from wakexr.io.weather.surface import Variables, add_surface
from wakexr.io.weather.wind_profiles import Profile, Profiles

ROTOR_LEVEL = 100.0
"""The hub height assumed when the turbines are not known."""
HIGHEST_REFERENCE = 400.0
"""A wind that starts higher above the ground says too little about the rotors."""
HIGHEST_LEVEL = 8e3
_DEEP_PROFILE = 2e3
_SHEAR_RANGE = (-0.5, 1.0)
_WINDIEST, _LONG_RECORD = 20.0, 500
"""No median speed is this high over so many steps."""
_LOWEST_WIND = 3.0
"""Not even a buoy measures lower."""
_REACH = 4.0
"""An anemometer stands in for one that is up to this many times as high, or as low."""


@dataclass
class Assembly:
    """``variables`` holds (step, point) arrays, or (step, point, level), and their sources."""

    columns: Profiles
    hub: float
    hub_known: bool
    variables: Variables = field(default_factory=dict)

    def run(self) -> Variables:
        for name in VARIABLES:
            if (values := self.columns.surface(name)) is not None:
                steady = self.columns.records[name, "surface"].steps is None
                self.variables[name] = values[0] if steady else values, self.columns.source(name)
        winds = [
            wind for kind in ("height", "model", "pressure") if (wind := self.columns.wind(kind))
        ]
        if winds and "reference_wind_speed" not in self.variables:
            self._reference(winds)
            self.variables.pop("wind_direction", None)  # a vane, not the layer's direction
            self.variables.pop("wind_speed", None)
            bare = (self.columns.records.get((name, "surface")) for name in WINDS[:3])
            for name in (series.name for series in bare if series):
                self.columns.log.caution(
                    f"'{name}' has no height and was left out, since other winds have one. Pass "
                    "height=, or give the layer's mean to wx.atmosphere as wind_speed=.",
                    name,
                )
        elif "reference_wind_speed" not in self.variables:
            self._heightless_wind()
        self._profiles(winds)
        self._turbulence()
        self._density()
        self._inversion()
        add_surface(self.variables, self.columns)
        self._review_wind()
        stress = [self.columns.surface(f"{way}ward_stress") for way in ("east", "north")]
        if stress[0] is not None and stress[1] is not None:
            source = self.columns.source("eastward_stress", "northward_stress")
            self.variables["surface_stress"] = np.hypot(stress[0], stress[1]), source
        return self.variables

    @property
    def _label(self) -> str:
        return next(s.label for (name, _), s in self.columns.records.items() if name in WINDS)

    def _review_wind(self) -> None:
        speed = self.variables.get("reference_wind_speed") or self.variables["wind_speed"]
        count, steps = np.isnan(speed[0]).any(axis=-1).sum(), len(speed[0])
        log = self.columns.log
        if count:
            log.tell(
                count > steps / 10,
                f"The wind is missing in {count:,} of {steps:,} steps, which studies leave out.",
            )
        if steps - count > _LONG_RECORD and (usual := np.nanmedian(speed[0])) > _WINDIEST:
            log.caution(
                f"The wind's median is {usual:.0f} m/s, more than any site has for long. If it is "
                "in km/h or knots, say so with units=."
            )

    def _inversion(self) -> None:
        for quantity in INVERSION:
            if (values := self.columns.surface(quantity)) is not None:
                name, values = from_inversion(quantity, values)
                self.variables.setdefault(name, (values, self.columns.source(quantity)))

    def _heightless_wind(self) -> None:
        """Wind with no height is at ``reference_height`` if there is one, else the layer's."""
        vectors = self.columns.wind("surface")
        if vectors is None:
            raise InputError(
                "The files have no complete wind at the place and in the period chosen. Check that "
                "its two halves cover the same times and levels, or change start and end."
            )
        speed, direction = speed_and_direction(vectors[1][..., 0].real, vectors[1][..., 0].imag)
        prefix = "reference_" if "reference_height" in self.variables else ""
        if prefix and (np.asarray(self.variables["reference_height"][0]) < _LOWEST_WIND).all():
            name = self.columns.records["reference_height", "surface"].name
            if name not in ("reference_height", *self.columns.chosen):
                raise InputError(
                    f"{self._label}: '{name}' is under {_LOWEST_WIND:g} m, too low to be the "
                    "height of a wind for the rotors. Pass the wind's height as height=."
                )
        for name, values in (("wind_speed", speed), ("wind_direction", direction)):
            self.variables.pop(name, None)
            self.variables[prefix + name] = values, f"given: {vectors[2]}"
        if not prefix:
            self.columns.log.note(
                "The wind has no height, so it serves as the layer's mean and at the rotors. If "
                "it belongs to one height, pass height=, or name it like 'wind_speed_100m'."
            )

    def _reference(self, winds: list[Profile]) -> None:
        """The given level nearest the hubs, or the hub height itself if the levels move."""
        height, wind = profiles.ordered(
            *(np.concatenate([column[i] for column in winds], axis=-1) for i in (0, 1))
        )
        names = ", ".join(column.names for column in winds)
        lowest = height[..., 0][np.isfinite(height[..., 0])]
        if not lowest.size:
            raise InputError(
                f"{self._label}: the wind ({names}) is missing at all times at the point chosen. "
                "Check the file, or choose another place."
            )
        if np.median(lowest) > HIGHEST_REFERENCE:
            raise InputError(
                f"{self._label}: the lowest wind ({names}) is {np.median(lowest):.0f} m above the "
                "ground, too high for the rotors. Add the 100 m or 10 m wind ('u100' and 'v100', "
                "'u10' and 'v10')."
            )
        fixed = winds[0].fixed
        level, source = self.hub, f"interpolated in log height: {names}"
        if fixed is not None and np.isfinite(winds[0].values).any():
            share = np.isfinite(winds[0].values).mean(axis=(0, 1))
            fixed = self._working(fixed, share, "wind")
            nearest = fixed[abs(np.log(fixed / self.hub)).argmin()]
            if len(winds) == 1 or self.hub / 2 < nearest < self.hub * 2:
                level, source = nearest, f"given: {winds[0].names}"
        target = np.full(height.shape[:-1], float(level))
        if fixed is None:
            target = np.where(
                height[..., 0] > 2 * HIGHEST_REFERENCE, np.nan, np.fmax(target, height[..., 0])
            )
        elif source.startswith("interpolated"):  # an hour with no levels aloft keeps its low wind
            target = np.fmin(target, np.fmax.reduce(height, axis=-1))
        else:
            target, lost = self._stand_in(winds[0], height, level)
            wind = np.where(lost[..., None], np.nan, wind)

        speed = profiles.interpolate(height, abs(wind), target)
        vector = profiles.interpolate(height, wind, target)
        direction = speed_and_direction(vector.real, vector.imag)[1]
        self.variables |= {
            "reference_wind_speed": (speed, source),
            "reference_wind_direction": (direction, source),
            "reference_height": (level if (target == level).all() else target, source),
        }
        other = level * 1.5 ** (1 if self.hub >= level else -1)
        if fixed is not None and len(winds) == 1:
            others = fixed[abs(np.log(fixed / level)) > 0.1]  # close levels give only noise
            other = others[abs(np.log(others / self.hub)).argmin()] if others.size else np.nan
        second = profiles.interpolate(height, abs(wind), np.full(speed.shape, other))
        with np.errstate(divide="ignore", invalid="ignore"):
            exponent = np.log(second / speed) / np.log(other / level)
        usable = (exponent >= _SHEAR_RANGE[0]) & (exponent <= _SHEAR_RANGE[1]) & (target == level)
        if usable.any():
            text = f"{FROM_TWO_WINDS} {min(level, other):g} and {max(level, other):g} m"
            self.variables.setdefault("shear_exponent", (np.where(usable, exponent, np.nan), text))
        if level < self.hub / 3:
            self.columns.log.tell(
                level < _LOWEST_WIND, f"The only wind is at {level:g} m, far below the rotors."
            )

    def _working(self, levels: np.ndarray, share: np.ndarray, what: str) -> np.ndarray:
        """The levels that have at least half as many values as the best."""
        levels, share = levels[levels > 0], share[levels > 0]
        working, nearest = share >= share.max() / 2, abs(np.log(levels / self.hub)).argmin()
        if not working[nearest]:
            self.columns.log.caution(
                f"The {what} at {levels[nearest]:g} m has a value in only {share[nearest]:.0%} of "
                "the steps, so the nearest working height serves for the rotors in all of them."
            )
        return levels[working]

    def _stand_in(self, column: Profile, height: np.ndarray, level: float) -> tuple[Any, Any]:
        """The height of each step's wind, which is `level` unless its anemometer is dead.

        Also the steps that stay missing, since they held an impossible value.
        """
        assert column.fixed is not None
        gap = np.isnan(column.values[..., column.fixed == level][..., 0])
        dead = gap & ~self.columns.spoiled[:, None]
        between = dead & (height < level).any(axis=-1) & (height > level).any(axis=-1)
        cups = self.columns.records.get(("wind_speed", "height"))
        heights = cups.levels if cups and level in cups.levels else np.array([level])
        heights = heights[(heights >= level / _REACH) & (heights <= level * _REACH)]
        present = np.where(
            np.isfinite(aligned(column.values, column.fixed, heights)), heights, np.nan
        )
        nearest = nearest_working(present, np.argsort(abs(np.log(heights / level))))[0]
        moved = dead & ~between & np.isfinite(nearest)
        for steps, remedy in (
            (between, "it was interpolated between the heights above and below"),
            (moved, "the nearest working anemometer serves, as reference_height shows"),
        ):
            if (when := self.columns.steps[steps.any(axis=1)]).size:
                self.columns.log.caution(
                    f"The wind at {level:g} m has no value in {when.size:,} of {len(gap):,} "
                    f"steps, where {remedy}: {listed(when)}."
                )
        return np.where(moved, nearest, level), gap & ~dead

    def _profiles(self, winds: list[Profile]) -> None:
        """All levels side by side. Wind and temperature share those that they have in common."""
        theta = next(filter(None, map(self.columns.theta, ("pressure", "model", "height"))), None)
        if theta is not None and np.nanmax(theta.height, initial=0) < 300:
            theta = None  # a mast does not reach the inversion
        windy = sum(column.height.shape[-1] for column in winds) > 1
        blocks = [[c.height, c.values, np.full(c.height.shape, np.nan)] for c in winds if windy]
        if theta is not None:
            same = [b for b in blocks if np.array_equal(b[0], theta.height, equal_nan=True)]
            if same:
                same[0][2] = theta.values
            else:
                blank = np.full(theta.height.shape, complex(np.nan, np.nan))
                blocks.append([theta.height, blank, theta.values])
        if not blocks:
            return
        height, wind, potential = (np.concatenate(a, axis=-1) for a in zip(*blocks, strict=True))
        typical = np.nansum(height, axis=(0, 1)) / np.isfinite(height).sum(axis=(0, 1)).clip(1)
        keep = np.argsort(typical)[np.sum(typical <= 0) : np.sum(typical < HIGHEST_LEVEL)]
        above = height[..., keep] > 0
        self.variables["height"] = height[..., keep], "the heights of the levels"
        if windy:
            source = f"given: {', '.join(column.names for column in winds)}"
            for name, part in (("eastward_wind", wind.real), ("northward_wind", wind.imag)):
                self.variables[name] = np.where(above, part[..., keep], np.nan), source
        if theta is not None:
            values = np.where(above, potential[..., keep], np.nan)
            self.variables["potential_temperature"] = values, f"from {theta.names}"
            if (top := typical.max()) < _DEEP_PROFILE:
                self.columns.log.note(
                    f"The profile ends near {top:.0f} m, so only low inversions can be fitted, and "
                    "roughly. Levels up to 650 hPa would show the rest."
                )

    def _at_rotors(self, quantity: str) -> float | None:
        """Take a quantity at the height nearest the hubs, and give that if it is not theirs."""
        series = self.columns.records.get((quantity, "height"))
        if not series or quantity in self.variables:
            return None
        levels = series.levels
        if (levels > 0).any():
            share = np.isfinite(series.values).mean(axis=(0, 2))
            levels = self._working(levels, share, quantity.replace("_", " "))
        level = levels[abs(levels - self.hub).argmin()]
        values = self.columns.get(quantity, "height")[..., np.searchsorted(series.levels, level)]
        self.variables[quantity] = values, f"given: {series.name} at {level:g} m"
        # With no turbines, any height of a rotor may be that of their hubs.
        return (
            None if level == self.hub or (not self.hub_known and level >= self.hub / 2) else level
        )

    def _turbulence(self) -> None:
        level = self._at_rotors("turbulence_intensity")
        if level is not None and level < self.hub / 3:
            self.columns.log.caution(
                f"The turbulence intensity at {level:g} m serves for the rotors, where it is "
                "usually lower. To have it estimated there instead, drop it from the weather."
            )

    def _density(self) -> None:
        if (level := self._at_rotors("air_density")) is not None:
            values, source = self.variables["air_density"]
            values = laws.density_aloft(values, STANDARD_TEMPERATURE, self.hub - level)
            self.variables["air_density"] = values, f"{source}, brought to {self.hub:g} m"
            self.columns.log.note(f"The air density was brought from {level:g} to {self.hub:g} m.")
        pressure = self.columns.surface("surface_pressure")
        kinds = [k for k in ("height", "surface") if ("air_temperature", k) in self.columns.records]
        if "air_density" in self.variables or pressure is None or not kinds:
            return
        series = self.columns.records["air_temperature", kinds[0]]
        dewpoint = self.columns.surface("dewpoint")
        temperature = self.columns.get("air_temperature", kinds[0])[..., 0]
        temperature = temperature + laws.LAPSE_RATE * series.levels[0]
        moisture = np.nan if dewpoint is None else dewpoint
        names = self.columns.source("surface_pressure", "dewpoint").removeprefix("given: ")
        self.variables["air_density"] = (
            laws.air_density(temperature, pressure, moisture, self.hub),
            f"the gas law at {self.hub:g} m, from {series.name}, {names}",
        )
