"""The levels of each field: from its coordinates, its attributes, its name or ``height=``."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from wakexr.air.derivation import SCREEN_HEIGHT
from wakexr.core.constants import GRAVITY, STANDARD_TEMPERATURE
from wakexr.core.errors import InputError
from wakexr.core.units import scalar
from wakexr.io.conventions.heights import LIKELY_A_HEIGHT, read_numbers
from wakexr.io.log import Log
from wakexr.io.records.part import Field, Part, Reading, Sensor
from wakexr.io.vocabulary.quantities import ALOFT, BY_LEVEL, SI_NAMES, WINDS
from wakexr.io.vocabulary.units import fits, in_unit, unit_of
from wakexr.io.vocabulary.words import number

_PRESSURE_NAMES = ("level", "pressure_level", "isobaricInhPa")
_AT_THE_GROUND = re.compile(r"(?<!above )(?<!above the )surface|^rhoa\b|(?<![\d.])0 ?m\b", re.I)
INVERSION = {
    "capping_inversion_strength": ("reduced_gravity", 1),
    "lapse_rate": ("buoyancy_frequency", 0.5),
}


def find_levels(entry: Field, part: Part) -> None:
    """Set the field's kind and levels, as far as the variable itself shows them."""
    if entry.quantity not in BY_LEVEL:
        return
    array, chosen = entry.array, entry.basis == "user" and entry.height
    dims = [d for d in array.dims if d not in part.dims and (array.sizes[d] > 1 or not chosen)]
    own = chosen or (entry.height and entry.height_named)
    for name in [*dims, *([] if own else _scalars(array))]:
        if found := _levels_along(name, name in dims, entry, part):
            entry.kind, entry.levels = found
            entry.level_dim, entry.height_stated = name if name in dims else None, True
            return
    if entry.quantity in (*WINDS, "air_density") and not entry.height and entry.basis != "user":
        entry.height = _attribute(array)
    said = f"{entry.name} {array.attrs.get('long_name', '')}"
    if entry.quantity == "air_density" and not entry.height and _AT_THE_GROUND.search(said):
        entry.height = SCREEN_HEIGHT
    if entry.height and entry.quantity in ALOFT:
        _place(entry, entry.height)


def _levels_along(
    name: Hashable, is_dim: bool, entry: Field, part: Part
) -> tuple[str, np.ndarray] | None:
    heights = part.ds.variables.get("height")
    if is_dim and heights is not None and name in heights.dims and heights.ndim > 1:
        return "model", np.arange(float(entry.array.sizes[name]))
    found = vertical(part.ds[name], part) if name in part.ds.variables else None
    # The ground's own height is not at the height of the wind that it was merged with.
    ground = entry.quantity in ("geopotential", "altitude") and not is_dim
    return None if ground and found and found[0] == "height" else found


def _place(entry: Field, height: float | None) -> None:
    entry.kind, entry.levels = "height" if height else "surface", np.array([height or 0.0])


def _scalars(array: xr.DataArray) -> list[Hashable]:
    text = array.encoding.get("coordinates", array.attrs.get("coordinates"))
    listed = text.split() if isinstance(text, str) else []
    return [n for n, c in array.coords.items() if not c.dims and (not listed or n in listed)]


def _attribute(array: xr.DataArray) -> float | None:
    """A sensor's height in its attributes. A plain number is in metres."""
    text = str(array.attrs.get("height", array.attrs.get("sensor_height")))
    try:
        return scalar(text + " m" * text[-1:].isdigit(), "m", "height", positive=True)
    except InputError:
        return None


def vertical(axis: xr.DataArray, part: Part) -> tuple[str, np.ndarray] | None:
    """The kind and the SI values of a vertical coordinate."""
    if axis.dtype.kind not in "fiu" or axis.ndim > 1 or "model" in str(axis.attrs.get("long_name")):
        return None
    name, values = str(axis.name), np.atleast_1d(axis.values).astype(float)
    if not values.size or not np.isfinite(values).all():
        return None
    unit = (
        (unit_of(axis.attrs["units"]) or "1") if "units" in axis.attrs else _bare_unit(name, values)
    )
    if unit and fits(unit, "Pa"):
        return ("pressure", in_unit(values, unit, "Pa", name)) if (values > 0).all() else None
    counted = unit is None and values[0] in (0, 1) and (np.diff(values) == 1).all()
    if counted or not _is_height(axis, unit):
        return None
    return "height", in_unit(values, unit or "m", "m", f"{part.label}: '{name}'")


def _bare_unit(name: str, values: np.ndarray) -> str | None:
    """Round levels of some hundreds under one of ECMWF's names are pressures."""
    if name in _PRESSURE_NAMES and (values % 25 == 0).any() and values.max() > 200:
        return "hPa" if values.max() < 2e3 else "Pa"
    return None


def _is_height(axis: xr.DataArray, unit: str | None) -> bool:
    name, standard = str(axis.name), str(axis.attrs.get("standard_name", ""))
    upward = "up" in str(axis.attrs.get("positive")) or str(axis.attrs.get("axis")) == "Z"
    plain = not standard and (upward or name in ("z", "lev", "level")) and fits(unit, "m")
    return name.lower().startswith("height") or standard == "height" or bool(plain)


def settle_heights(parts: list[Part], reading: Reading) -> None:
    """Correct the heights that names suggest, where the other winds or the user say otherwise."""
    winds = [(p, f) for p in parts for f in p.fields if f.quantity in WINDS]
    _drop_channels([entry for _, entry in winds], reading.log)
    for part in parts:
        _by_coordinate(part, reading)
    if reading.height is None:
        return
    bare = [entry for _, entry in winds if entry.kind == "surface"]
    for entry in bare:
        _place(entry, reading.height)
    if not any(entry.quantity in WINDS[:3] for entry in bare):
        _overrule(winds, reading.height, reading.log)


def _drop_channels(winds: list[Field], log: Log) -> None:
    """A number in a variable's name is a channel or a height by the same rule as in a header."""
    sensors, guessed = {}, []
    for entry in winds:
        bare = entry.label.bare * (entry.basis != "user" and not entry.height_stated)
        level = None if bare or entry.kind == "surface" else entry.levels.max(initial=0)
        sensors[entry.name] = Sensor(entry.name, entry.name, entry.quantity, "", level, bare)
        guessed += [entry] * bool(bare)
    # With no higher wind beside it, a doubtful number is a channel, and the user is asked.
    low = all((s.height or number(s.bare)) < LIKELY_A_HEIGHT for s in sensors.values())
    read_numbers(list(sensors.values()), low, log)
    for entry in guessed:
        _place(entry, sensors[entry.name].height)


def _overrule(winds: list[tuple[Part, Field]], height: float, log: Log) -> None:
    """``height=`` moves the only wind, unless its height is beyond doubt."""
    speeds = [(part, entry) for part, entry in winds if entry.quantity in WINDS[:3]]
    heights = {level for _, f in speeds if f.kind == "height" for level in f.levels}
    if not speeds or height in heights:
        return
    first = speeds[0][1]
    if len(heights) != 1 or any(f.basis == "user" or _by_definition(f, p) for p, f in speeds):
        log.caution(
            "height= is not used: the winds have heights of their own. To change one, name it, as "
            f"in names={{'{first.quantity}_{height:g}m': '{first.name}'}}."
        )
        return
    (old,) = heights
    for _, entry in winds:
        if entry.kind == "height" and entry.levels.tolist() == [old]:
            _place(entry, height)
    log.caution(
        f"'{first.name}' was taken to be at {height:g} m, as height= says, and not at {old:g} m. "
        "Leave height= out if it is there: the wind is brought to the hubs anyway."
    )


def _by_definition(entry: Field, part: Part) -> bool:
    """Whether this is a model's standard output, such as ``u10``, which has only one height."""
    names = (entry.name, part.parameters.get(entry.name, ""), part.aliases.get(entry.name, ""))
    return any(name.lower() in SI_NAMES for name in names)


def _by_coordinate(part: Part, reading: Reading) -> None:
    """A scalar height beats a name, unless it may belong to another variable, as after a merge."""
    fields = [entry for entry in part.fields if entry.kind == "height"]
    winds = [entry for entry in fields if entry.quantity in WINDS]
    named = {level for entry in winds for level in entry.levels}
    for entry in winds if len(named) == 1 and len(winds) == len(fields) else ():
        if entry.basis == "user" or entry.height_stated or _by_definition(entry, part):
            continue
        axes = filter(None, (vertical(part.ds[name], part) for name in _scalars(entry.array)))
        heights = [values[0] for kind, values in axes if kind == "height" and values[0] > 0]
        if heights and entry.levels[0] not in heights:
            _place(entry, heights[0])
            reading.log.caution(
                f"{part.label}: '{entry.name}' was placed at {heights[0]:g} m, as its coordinate "
                "says and its name does not. If the name is right, pass it in names=."
            )


def from_inversion(quantity: str, values: Any) -> tuple[str, Any]:
    """g' = g Δθ/θ and N² = g Γ/θ, from the inversion's strength and the lapse rate above it."""
    name, power = INVERSION[quantity]
    return name, (GRAVITY * values / STANDARD_TEMPERATURE) ** power
