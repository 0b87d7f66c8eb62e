"""Climates in Datasets: windIO's wind resources, and states with a probability."""

from collections.abc import Collection, Hashable

import numpy as np
import xarray as xr

from wakexr.core.errors import InputError
from wakexr.core.schema import PROFILES, QUANTITIES, VARIABLES
from wakexr.core.units import plain
from wakexr.io import limits
from wakexr.io.climates.sectors import count_once
from wakexr.io.climates.shares import within_sectors
from wakexr.io.conventions.direction import variable_blows_to
from wakexr.io.conventions.levels import INVERSION, from_inversion
from wakexr.io.records.climate import KNOWN, TERMS, Climate, is_climate, require_weibull
from wakexr.io.records.part import Part, Reading
from wakexr.io.vocabulary.farms import PLACE_NAMES
from wakexr.io.vocabulary.labels import Label, read_header
from wakexr.io.vocabulary.quantities import TIME_NAMES, quantity_of
from wakexr.io.vocabulary.roses import named_height, term
from wakexr.io.vocabulary.units import unit_of_shares, unscaled

_MAP = {"x": "x", "y": "y", "west_east": "x", "south_north": "y"}
_SHARES = ("probability", "sector_probability")
Sizes = dict[Hashable, int]


def _terms(ds: xr.Dataset, reading: Reading) -> dict[str, str]:
    """The variable that holds each term. Beside a reference wind, ``wind_speed`` is the layer's."""
    pairs = [(str(name), str(name)) for name in ds.variables if name not in reading.names.values()]
    pairs.sort(key=lambda pair: (not pair[0].startswith("reference_"), pair[0] not in TERMS))
    names: dict[str, str] = {}
    for spelling, name in [*reading.names.items(), *pairs]:
        ours = _MAP.get(spelling) or term(spelling)
        ours = name if ours in names and name in VARIABLES else ours
        if ours and name in ds.variables and _can_be(ours, spelling, ds[name]):
            names.setdefault(ours, name)
    for other in (other for other in ("sector", "wind_to_direction") if other in names):
        names.setdefault("direction", names.pop(other))
    return {ours: name for ours, name in names.items() if ours in (*KNOWN, *INVERSION, "x", "y")}


def _can_be(ours: str, spelling: str, array: xr.DataArray) -> bool:
    if array.dtype.kind not in "fiu" or (ours in _MAP and "deg" in str(array.attrs.get("units"))):
        return False
    letter = ours == "probability" and len(spelling) == 1  # p and f mean other things too
    return not letter or bool(array.size < 1e6 and abs(array.sum() - 1) < 0.2)


def find_climate(part: Part, reading: Reading) -> Climate | None:
    """The climate in a part that has probabilities and no times."""
    ds, label = part.ds, part.label
    timed = [n for n in ds.variables if str(n).lower() in TIME_NAMES and "state" not in ds[n].dims]
    if any(ds[name].ndim for name in timed) or "time" in (*ds.dims, *reading.names):
        return None
    if not (names := _chosen(_terms(ds, reading), label)):
        return None
    has_states = ds[names["probability"]].dims == ("state",) and "weibull_a" not in names
    if not (has_states and "height" in names and "level" in ds[names["height"]].dims):
        _settle_height(ds, names)
    part.si |= _is_windio(ds, names)
    size, remedy = (
        max(ds[name].size for name in names.values()),
        "Keep only the part around the farms.",
    )
    limits.check_limit(size, limits.MAX_TABLE_CELLS, "values", label, remedy)
    found = {ours: _values(ds, ours, name, part, reading) for ours, name in names.items()}
    for quantity in found.keys() & INVERSION:
        found.setdefault(*from_inversion(quantity, found.pop(quantity)))
    cells = _as_cells(found, ds) if has_states else _stacked(found, names, part)
    climate = Climate(label, cells, names, has_states=has_states)
    _add_facts(climate, part, reading)
    return climate


def _is_windio(ds: xr.Dataset, names: dict[str, str]) -> bool:
    """windIO's resources have its names and no units, since it defines them."""
    bare = not any("units" in variable.attrs for variable in ds.variables.values())
    return bare and names["probability"] in _SHARES and "wind_direction" in ds.dims


def _chosen(names: dict[str, str], label: str) -> dict[str, str]:
    """The terms of one form, or none. Weibull parameters beat bins, and bins beat their middles."""
    if not is_climate(set(names)):
        return {}
    if "probability" not in names:
        names["probability"] = names.pop("sector_probability")
    if require_weibull(names, label):
        return names
    binned = {"speed_from", "speed_to"} <= names.keys()
    spare = {"weibull_a", "weibull_k", *(["speed"] if binned else ["speed_from", "speed_to"])}
    kept = {ours: name for ours, name in names.items() if ours not in spare}
    return kept if binned or "speed" in names else {}


def _as_cells(found: dict[str, xr.Variable], ds: xr.Dataset) -> xr.Dataset:
    cells = xr.Dataset({ours: v for ours, v in found.items() if ours not in _MAP}, attrs=ds.attrs)
    cells = cells.assign_coords({n: ds[n].variable for n in ("cluster",) if n in ds.dims})
    for name in cells.keys() & TERMS.keys():
        cells[name] = cells[name].broadcast_like(cells["probability"])
    return cells.rename_dims(state="cell").transpose("cell", ...).load()


def _add_facts(climate: Climate, part: Part, reading: Reading) -> None:
    """The unit of the shares, the height and the place. `part` learns what is left over."""
    ds, names, variables = part.ds, climate.names, set(map(str, climate.cells.variables))
    given = reading.units.get(names["probability"], ds[names["probability"]].attrs.get("units"))
    climate.unit = unit_of_shares(str(given)) if given else "fractions" if part.si else None
    count_once(climate, reading.log)
    within_sectors(climate)
    height = named_height([*reading.names, names.get("weibull_a") or names.get("speed", "")])
    if height and "reference_height" not in variables:
        climate.cells["reference_height"] = height
    place = [ds[n] for axis in PLACE_NAMES.values() for n in axis if n in ds and ds[n].size == 1]
    climate.place = (float(place[0].item()), float(place[1].item())) if len(place) == 2 else None
    used = {*names.values(), *variables, "quality"}
    part.unused |= {str(n): "" for n in ds.data_vars if n not in used and "derived_" not in str(n)}


def _settle_height(ds: xr.Dataset, names: dict[str, str]) -> None:
    """``height`` is that of the wind if the wind varies along it, or if there is no other."""
    wind = {dim for ours in names.keys() & TERMS.keys() for dim in ds[names[ours]].dims}
    height = names.pop("height", None)
    if height and ("reference_height" not in names or wind & set(ds[height].dims)):
        names["reference_height"] = height
    for ours in names.keys() & PROFILES.keys():
        del names[ours]


def _values(ds: xr.Dataset, ours: str, name: str, part: Part, reading: Reading) -> xr.Variable:
    array, (label, in_name) = ds[name], read_header(name)
    if ours in _SHARES:
        return xr.Variable(array.dims, array.values.astype(float))
    unit = "m" if ours in _MAP else (QUANTITIES | KNOWN)[ours].unit
    if stated := reading.units.get(name, array.attrs.get("units") or in_name):
        factor, stated = unscaled(stated)
        array = (array if factor == 1 else array * factor).assign_attrs(array.attrs, units=stated)
    sure = part.si or name in ds.dims or "weibull" in ours
    values = plain(array, unit, f"{part.label}: '{name}'", default=unit if sure else None).values
    if ours == "direction" and _blows_to(name, label, array, reading):
        reading.log.note(f"'{name}' was read as where the wind blows to.")
        values = (values + 180) % 360
    source = {"source": array.attrs["source"]} if "source" in array.attrs else {}
    return xr.Variable(array.dims, values.astype(float), source)


def _blows_to(name: str, label: Label, array: xr.DataArray, reading: Reading) -> bool:
    """As in a series, the user's word counts first, and then a standard name."""
    told = [quantity_of(ours) for ours, theirs in reading.names.items() if theirs == name]
    if stated := told or list(filter(None, [quantity_of(str(array.attrs.get("standard_name")))])):
        return stated[0] == "wind_to_direction"
    return label.quantity == "wind_to_direction" or variable_blows_to(array.attrs)


def _stacked(found: dict[str, xr.Variable], names: dict[str, str], part: Part) -> xr.Dataset:
    """The variables along ``point`` and ``cell``, whatever dimensions they had."""
    speeds = found.pop("speed", None) if "weibull_a" in found else None
    found = {ours: values.squeeze() for ours, values in found.items()}
    spatial = _dims(found, ("x", "y", "reference_height")).keys() | {"wind_turbine"}
    spatial -= set(found["direction"].dims)
    groups, ds = _groups(found, spatial, names["probability"], part.label), xr.Dataset()
    if speeds is not None and speeds.size > 1:
        groups["at_speed"], ds.coords["at_speed"] = dict(speeds.sizes), speeds.values
    for ours, values in found.items():
        if others := [dim for dim in values.dims if all(dim not in g for g in groups.values())]:
            if ours in _MAP:
                continue
            if not set(others) <= spatial or (ours == "reference_height" and np.ptp(values.values)):
                part.leave_out(names.get(ours, ours), f"the wind does not run along '{others[0]}'")
                continue
            values = values.mean(others)
        ds[ours] = _flat(values, groups, "cell" if ours in TERMS else "point" * (ours in _MAP))
    if ("x" in ds) != ("y" in ds):
        raise InputError(f"{part.label} gives only one of x and y. Add the other.")
    return ds


def _dims(found: dict[str, xr.Variable], among: Collection[str]) -> Sizes:
    return {dim: size for n, v in found.items() if n in among for dim, size in v.sizes.items()}


def _groups(
    found: dict[str, xr.Variable], spatial: set[Hashable], shares: str, label: str
) -> dict[str, Sizes]:
    """The climate's own dimensions, as those that make up ``point`` and those of ``cell``."""
    own = {dim: size for dim, size in _dims(found, found).items() if dim in _dims(found, TERMS)}
    points = {dim: size for dim, size in own.items() if dim in spatial}
    cells = {dim: size for dim, size in own.items() if dim not in spatial}
    if lacking := [dim for dim in cells if dim not in _dims(found, _SHARES)]:
        raise InputError(
            f"{label}: '{shares}' does not run along '{lacking[0]}', so it does not say how often "
            "each of its values occurs. Add that dimension, or keep one value."
        )
    count = np.prod([*own.values()], dtype=float)
    limits.check_limit(count, limits.MAX_TABLE_CELLS, "values", label, "Keep fewer points.")
    return {"point": points, "cell": cells}


def _flat(values: xr.Variable, groups: dict[str, Sizes], needed: str) -> xr.Variable:
    """A variable with one dimension for each group that it runs along, and for the one `needed`."""
    groups = {n: g for n, g in groups.items() if n == needed or g.keys() & set(values.dims)}
    values = values.set_dims({dim: size for g in groups.values() for dim, size in g.items()})
    shape = [int(np.prod(list(group.values()))) for group in groups.values()]
    return xr.Variable(list(groups), values.values.reshape(shape))
