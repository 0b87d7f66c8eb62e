"""What the readers of a farm hand on: rows of turbines, and their checked curves."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS

from wakexr.core.constants import STANDARD_AIR_DENSITY
from wakexr.core.errors import InputError
from wakexr.io import limits
from wakexr.io.records.table import Table
from wakexr.io.vocabulary.cells import is_fill
from wakexr.io.vocabulary.exclusions import Mark

_BLANK = {
    "label": "",
    "farm": "",
    "turbine_type": "",
    "hub_height": np.nan,
    "rotor_diameter": np.nan,
    "rated_power": np.nan,
    "commissioning_date": np.datetime64("NaT", "ns"),
    "decommissioning_date": np.datetime64("NaT", "ns"),
    "curve": None,
    "generated": False,
    "speed_up": None,
}
WGS84 = CRS(4326)
Shapes = list[tuple[Any, dict[str, Any]]]
Names = Mapping[str, str | None]
_RUNNING_THRUST = 0.3  # a parked rotor has about 0.05
_WIDEST_STEP, _MOST_AT_CUT_IN = 1.0, 0.15
"""A first power over this share of the peak, this many m/s after none, ends a ramp: no cut-in."""
_MOST_THRUST = 2.5  # some curves pass 1 near cut-in
_LOW_THRUST = 0.6  # below rated power, about 0.8 is usual
_FORCE_RISE = 1.4
"""From 20% to 80% of the peak power a force grows about 2.5 times, and a coefficient not at all."""


class Origin(NamedTuple):
    """Where a quantity was read, and in what unit."""

    header: str
    unit: str | None = None


class Outline(NamedTuple):
    """A feature that bounds a lease, or that turbines keep away from."""

    place: str
    shape: shapely.Geometry
    crs: CRS | None = None
    said: Mapping[str, str] = {}
    """Its attributes as text."""
    own_mark: Mark = Mark.NONE
    group_mark: Mark = Mark.NONE
    """That of its layer or its folders."""
    distance: float = 0.0
    """The metres that it asks turbines to keep. NaN is a distance that cannot be read."""

    @property
    def mark(self) -> Mark:
        return max(self.own_mark, self.group_mark)

    def __str__(self) -> str:
        said = ", ".join(f"{name}: {text[:30]}" for name, text in list(self.said.items())[:3])
        place = re.sub(r"^.*[/\\]", "", self.place)  # notes go into reports, where no path belongs
        return f"{place} ({said})" if said else place


def listed(items: Sequence[object]) -> str:
    """The first few, for a message."""
    return "; ".join(map(str, items[:3])) + f"; and {len(items) - 3:,} more" * (len(items) > 3)


@dataclass
class Layout:
    """Turbines or leases of one source, as made by :func:`make_rows`.

    x and y are in `crs`, so they are longitude and latitude in a geographic one. Lengths are in
    m. Rated power is in W, unless the source names no unit. Leases have a column ``polygon``.
    """

    name: str
    rows: pd.DataFrame
    crs: CRS | None = None
    power_has_unit: bool = True
    patchy: bool = False
    """Whether the source is a public register, in which farms and types are often left out."""
    read: dict[str, Origin] = field(default_factory=dict)
    table: Table | None = None
    """The table behind it. It matches the rows one for one."""
    chosen: Names = field(default_factory=dict)
    """The headers that the user, or a known format, has chosen for our names."""
    spare: Collection[str] = ()
    """Headers that only repeat what is read."""
    hints: dict[str, str] = field(default_factory=dict)
    """By our name, a sentence about an unread column that may hold it."""
    exclusions: Sequence[Outline] = ()
    """What the source marks as closed to the turbines of its leases."""

    def select(self, kept: np.ndarray) -> Self:
        table = self.table and self.table.select(kept)
        return replace(self, rows=self.rows[kept].reset_index(drop=True), table=table)

    def other_headers(self) -> list[str]:
        used = {origin.header for origin in self.read.values()}
        headers = self.table.columns if self.table else ()
        return [h for h in headers if h not in used and not h.startswith("Unnamed: ")]


def make_rows(place: Any, x: Any, y: Any, **columns: Any) -> pd.DataFrame:
    """Rows with every column, blank where not given. `place` begins a message about a row."""
    rows = pd.DataFrame({"place": place, "x": x, "y": y, **_BLANK, **columns})
    return rows.assign(number=np.arange(len(rows)))


def refuse(rows: pd.DataFrame, wrong: ArrayLike, message: str) -> None:
    """Raise for the first wrong row, if any. `message` may name its columns in braces."""
    wrong = np.asarray(wrong)
    if wrong.any():
        row = rows.iloc[int(wrong.argmax())]
        more = f" (and {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
        raise InputError(f"{row['place']}{more}: {message.format_map(row)}")


@dataclass(frozen=True, eq=False)
class Curve:
    """Curves for standard air in SI units, from cut-in to cut-out. NaN is "not stated"."""

    name: str
    source: str
    speed: np.ndarray
    power: np.ndarray
    thrust: np.ndarray
    hub_height: float = np.nan
    rotor_diameter: float = np.nan
    rated_power: float = np.nan
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    read: Mapping[str, Origin] = field(default_factory=dict)
    unread: tuple[str, ...] = ()
    """The parts of its file that were left out, unless they are columns of its `table`."""
    table: Table | None = None

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def cautioning(self, *cautions: str) -> Self:
        return replace(self, cautions=(*self.cautions, *cautions))

    def thrust_is_force(self) -> bool:
        """Whether the thrust rises with the power, as a force does and a coefficient does not."""
        rising = slice(int((self.power > 0).argmax()), int(self.power.argmax()) + 1)
        share = np.maximum.accumulate(self.power[rising]) / self.power.max()
        low, high = np.interp([0.2, 0.8], share, self.thrust[rising])
        return bool(high > _FORCE_RISE * low)

    def lacks_thrust(self, diameter: float) -> bool:
        """Whether, below rated power, it makes more than an ideal disc of so low a thrust can."""
        rising = (self.speed >= 5) & (self.speed <= 9) & (self.power < 0.9 * self.power.max())
        speed, power, thrust = (v[rising] for v in (self.speed, self.power, self.thrust))
        if not rising.any() or thrust.max() > _LOW_THRUST:
            return False
        ideal = thrust * (1 + np.sqrt(1 - thrust)) / 2 * wind_power(speed, diameter)
        return bool(np.median(power - 1.05 * ideal) > 0)

    def at(self, speed: np.ndarray) -> Self:
        """The curve at other speeds, level beyond its ends."""
        power, thrust = (np.interp(speed, self.speed, v) for v in (self.power, self.thrust))
        return replace(self, speed=speed, power=power, thrust=thrust)

    def between(self, cut_in: float, cut_out: float) -> Self:
        """The curve with a stated cut-in and cut-out, either of which may be NaN."""
        low, high = np.fmax(cut_in, self.speed[0]), self.speed[-1]
        # A curve that ends at full power has only been cut short.
        level = self.power[-1] > 0.98 * self.power.max()
        if cut_out < high or (level and cut_out > high + 1e-3):
            high = cut_out
        if low >= high:
            raise InputError(
                f"{self.source}: cut-in at {low:g} m/s is not below cut-out at {high:g} m/s. "
                "Correct them."
            )
        curve = self.at(np.r_[low, self.speed[(self.speed > low) & (self.speed < high)], high])
        if high > self.speed[-1]:
            return curve.noting(f"the last values are held up to cut-out at {high:g} m/s")
        return curve

    def in_standard_air(self, density: float) -> Self:
        """A curve stated for `density`, moved to the speeds of equal power (IEC 61400-12-1)."""
        if not 0.7 < density < 1.6:
            raise InputError(f"{self.source}: the air density is {density:g}. Give it in kg/m3.")
        if abs(density - STANDARD_AIR_DENSITY) < 1e-3:
            return self
        moved = replace(self, speed=self.speed * np.cbrt(density / STANDARD_AIR_DENSITY))
        low, high = self.speed[[0, -1]]
        inside = moved.speed[(moved.speed > low) & (moved.speed < high)]
        note = f"converted from {density:g} kg/m3 to standard air"
        return moved.at(np.r_[low, inside, high]).noting(note)

    def peak_power_coefficient(self, diameter: float) -> float:
        moving = self.speed >= min(3.0, self.speed[-1])
        return float(np.max(self.power[moving] / wind_power(self.speed[moving], diameter)))


def wind_power(speed: np.ndarray, diameter: float) -> np.ndarray:
    """The power in W of standard air that passes a rotor's disc."""
    return STANDARD_AIR_DENSITY / 2 * np.pi / 4 * diameter**2 * speed**3


def check_points(count: int, source: str) -> None:
    limits.check_limit(count, limits.MAX_CURVE_POINTS, "curve points", source, "Thin the curve.")


def make_curve(
    name: str,
    source: str,
    speed: np.ndarray,
    power: np.ndarray,
    thrust: np.ndarray,
    where: Callable[[int], str] | None = None,
) -> Curve:
    """A checked curve from points in any order, without those at which the rotor is parked."""
    check_points(len(speed), source)

    def refuse(wrong: np.ndarray, rows: np.ndarray, cause: str) -> None:
        if wrong.any():
            row = int(rows[wrong][0])
            place = where(row) if where else f"{source}, at {speed[row]:g} m/s"
            raise InputError(f"{place}: {cause.format(power=power[row] / 1e3, ct=thrust[row])}")

    rows = np.arange(len(speed))
    refuse(~((speed >= 0) & (speed <= 200)), rows, "the wind speed is missing or wrong. Give m/s.")
    refuse(~np.isfinite(power), rows, "the power is missing or a fill value. Give it.")
    peak = power[~is_fill(power / 1e3)].max(initial=0)
    if peak <= 0:
        raise InputError(f"{source}: the power is never above zero. Check the curve.")
    odd = (power < -0.05 * peak) | (power > 1.05 * peak) | (is_fill(power / 1e3) & (power < 0))
    refuse(odd, rows, "the power {power:g} kW looks like a fill value. Give the true one.")

    rows = np.argsort(speed, kind="stable")
    if speed[0] > speed[-1]:
        rows = rows[np.lexsort((-rows, speed[rows]))]
    first, last = np.flatnonzero(power[rows] > 0)[[0, -1]]
    before = rows[max(first - 1, 0)]
    gap = speed[rows[first]] - speed[before]
    rising = gap > _WIDEST_STEP and power[rows[first]] > _MOST_AT_CUT_IN * peak
    if rising or (gap > 0 and thrust[before] > _RUNNING_THRUST):
        first -= 1
    rows = rows[first : last + 1]
    refuse(~(thrust[rows] >= 0), rows, "the thrust coefficient is missing or negative. Give it.")
    refuse(
        thrust[rows] > _MOST_THRUST,
        rows,
        "the thrust coefficient is {ct:g}, which looks like percent or a force. Give a fraction "
        "such as 0.8, or head the column 'ct (%)'.",
    )
    again = np.r_[False, np.diff(speed[rows]) == 0]
    differs = np.r_[False, (np.diff(power[rows]) != 0) | (np.diff(thrust[rows]) != 0)]
    refuse(again & differs, rows, "this wind speed stands twice, with other values. Keep one.")
    rows = rows[~again]
    if len(rows) < 2:
        raise InputError(f"{source}: the turbine runs at only one wind speed. Give a whole curve.")
    refuse(power[rows[1:]] <= 0, rows[1:], "no power between cut-in and cut-out. Fill the gap.")
    return Curve(name, source, speed[rows], np.maximum(power[rows], 0), thrust[rows])


def typed_rows(
    source: str, xy: Sequence[np.ndarray], kinds: list[Any], curves: list[Curve | None]
) -> pd.DataFrame:
    """The turbines of a file that defines some of their types, and only names the others."""
    return make_rows(
        [f"{source}, turbine {index + 1}" for index in range(len(curves))],
        *xy,
        turbine_type=[c.name if c else str(kind) for c, kind in zip(curves, kinds, strict=True)],
        hub_height=[curve.hub_height if curve else np.nan for curve in curves],
        rotor_diameter=[curve.rotor_diameter if curve else np.nan for curve in curves],
        curve=curves,
    )
