"""What a file says of a wind climate, in one form for all formats."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.schema import PROFILES, QUANTITIES, VARIABLES, Variable

_SPEED = QUANTITIES["wind_speed"]
TERMS = {
    "probability": Variable("1", "probability"),
    "sector_probability": Variable("1", "probability of the sector"),
    "direction": QUANTITIES["wind_direction"],
    "speed": _SPEED,
    "speed_from": _SPEED._replace(long_name="lower edge of the speed bin"),
    "speed_to": _SPEED._replace(long_name="upper edge of the speed bin"),
    "weibull_a": Variable("m s-1", "Weibull scale A", 0.1, 40),
    "weibull_k": Variable("1", "Weibull shape k", 0.5, 20),
}
"""What makes up a climate. Anything else in it has a name of the atmosphere."""
KNOWN = {**VARIABLES, **PROFILES, **TERMS}
NAMES = ("probability", "sector_probability", "weibull_a", "weibull_k", "speed_from", "speed_to")
"""The terms that ``names=`` takes, besides the weather's own."""

SECTORS = ("direction", "sector_from", "sector_to", "sector")
"""The terms that may give the sectors of a table, the best first."""

MOST_ROUNDING = 0.02


@dataclass
class Climate:
    """`cells` holds bare SI numbers along ``cell`` and, if they vary in space, ``point``.

    A cell has a ``direction``, a ``probability`` as the file gives it, and either a ``speed``, a
    bin from ``speed_from`` to ``speed_to``, or ``weibull_a`` and ``weibull_k``. Points have ``x``
    and ``y``. With Weibull distributions, other variables may also run along ``at_speed``.
    """

    label: str
    cells: xr.Dataset
    names: dict[str, str] = field(default_factory=dict)
    """The file's name for each variable."""
    unit: str | None = None
    """That of the probabilities, if the file or the user states it."""
    calm: float = 0.0
    """The probability, in that unit, of calms that belong to no sector."""
    rounded: np.ndarray | None = None
    """The sectors' probabilities, where it is their rounding that keeps the sum from a whole."""
    place: tuple[float, float] | None = None
    has_states: bool = False
    """Whether the cells are states already, and so are divided only on request."""
    where: Callable[[int], str] | None = None
    """The place of a cell in the file."""
    title: tuple[str, ...] = ()
    """The lines of a title that its format leaves to the conventions."""

    def name(self, ours: str) -> str:
        return self.names.get(ours, ours)

    def check(self, cells: xr.Dataset) -> None:
        """Refuse values of one point that cannot be true. A cell that never occurs may hold any."""
        occurs = cells["probability"] != 0
        for name in (name for name in KNOWN if name in cells):
            unit, _, low, high, _ = KNOWN[name]
            values = cells[name]
            wrong = (values < low) | (values > high)
            if name in (*TERMS, "reference_height"):
                wrong |= np.isnan(values) if name == "speed_to" else ~np.isfinite(values)
            if name == "speed_to":
                wrong = (wrong & (values != np.inf)) | (values < cells["speed_from"])
            wrong, values = xr.broadcast(occurs & wrong, values)
            if wrong.any():
                index = tuple(np.argwhere(wrong.values)[0])
                value = values.values[index]
                place = self.where(index[0]) if self.where else self.label
                cause = "has no value" if np.isnan(value) else f"cannot be {value:g} {unit}"
                raise InputError(
                    f"{place}: '{self.name(name)}' {cause.removesuffix(' 1')}. Correct it, or give "
                    "its unit with units=."
                )


def is_climate(terms: set) -> bool:
    """Whether these terms say how often each wind blows."""
    speeds = {"speed", "speed_from", "speed_to", "weibull_a", "weibull_k"}
    needs = ({"probability", "sector_probability"}, {*SECTORS}, speeds)
    return all(terms & need for need in needs)


def require_weibull(names: dict[str, str], label: str) -> bool:
    """Whether both Weibull parameters are among `names`. One alone is refused."""
    found = [name for name in ("weibull_a", "weibull_k") if name in names]
    if len(found) == 1 and not names.keys() & {"speed", "speed_from", "speed_to"}:
        other = "weibull_k" if found == ["weibull_a"] else "weibull_a"
        raise InputError(
            f"{label} has '{names[found[0]]}' but no '{other}'. Add it, or map it with names=."
        )
    return len(found) == 2


def rounding(values: np.ndarray, whole: float) -> float:
    """The share of `whole` by which rounding may have changed the sum of `values`."""
    steps = (10.0**-digits for digits in range(7))
    fits = (step for step in steps if np.allclose(values / step, np.round(values / step), 0, 1e-3))
    error = next(fits, 0) * min(values.size / 2, 2 * np.sqrt(values.size))
    return float(np.clip(error / whole, 1e-4, MOST_ROUNDING))


def common_whole(sums: np.ndarray) -> float | None:
    """1, 100 or 1000, if that is what each of these sectors adds up to."""
    fitting = (w for w in (1.0, 100.0, 1000.0) if (abs(sums / w - 0.91) <= 0.11).all())
    return next(fitting, None)
